//! The first translation's completeness: if `M -> M'`, then the translation of `M` reduces to a term
//! that is congruent to the translation of `M'`, or to a reduct of it.
//!
//! A reduct is needed because the source calculus takes resources from a bag one by one, whereas
//! RS:Ex-Sub deals them out at once. The translation of `M'` must do that too for the two to meet.

use std::collections::VecDeque;
use std::rc::Rc;

use hashbrown::HashMap;
use itertools::Itertools;
use lampi_ir::limits;
use lampi_ir::reduction::{Calculus, Rule, TooLarge};
use lampi_ir::term::{self, Term};
use num_bigint::BigUint;

use super::canonical::Form;
use super::simulation::{Passage, PassageId, Simulation, State, exposed, printed};
use super::{Comparer, Failure, Mismatch};

type TermSummand = <term::Reducer as Calculus>::Summand;

/// The steps that the running term may take besides the counterpart of the source step.
const PREPARATORY: [Rule; 2] = [Rule("RS:Ex-Sub"), Rule("RS:Cons3")];

/// The steps that the translation of the reduct may take. Both open an explicit substitution.
const CATCHING_UP: [Rule; 2] = [Rule("RS:Ex-Sub"), Rule("RS:Cons2")];

/// `R:Beta` has `RS:Beta`, and so on. A substitution that was dealt out ends with `RS:Cons4`.
fn is_counterpart(source: Rule, sharing: Rule) -> bool {
    source.0.strip_prefix("R:") == sharing.0.strip_prefix("RS:")
        || (source, sharing) == (Rule("R:Cons2"), Rule("RS:Cons4"))
}

/// A term, its translation into the sharing calculus, and the encoding of that, reduced side by side.
pub(crate) struct Correspondence<'a> {
    source: term::Reducer,
    simulation: Simulation,
    comparer: Comparer<'a>,
}

/// A summand of the term, with the summands of its translations.
pub(crate) struct Aligned {
    summand: TermSummand,
    pub term: Rc<Term>,
    /// Where the next step applies in `term`.
    pub redex: Option<term::NodeId>,
    states: Vec<State>,
}

/// A source step that was matched.
pub(crate) struct Step {
    /// There is none for the sums of the term as it is written, and after a result.
    pub rule: Option<Rule>,
    pub reducts: Vec<Aligned>,
    /// How often each reduct is there.
    pub copies: BigUint,
    pub matched: Log,
    /// What the translations of the reducts did. It is empty if they were reached as they stand.
    pub catching_up: Log,
}

/// Sharing steps in the order that a summand takes them, each with the sπ reductions that match it.
#[derive(Default)]
pub(crate) struct Log(pub Vec<LogEntry>);

pub(crate) struct LogEntry {
    /// The sharing steps before this one.
    depth: usize,
    pub rule: Rule,
    pub reductions: Vec<Rule>,
    /// The summands of the process that took them.
    pub summands: usize,
}

/// A state, and the sharing steps that led to it in this source step.
type Reached = (State, usize);

/// The translation of a reduct, or what it has been reduced to so far.
struct Goal {
    reduct: usize,
    reached: Reached,
    next: Option<(Log, Vec<Goal>)>,
}

/// The running states, as they are shared out among the goals.
struct Cover<'a> {
    states: &'a [Reached],
    by_form: HashMap<&'a Form, Vec<usize>>,
    /// The copies of each state that no goal has taken.
    left: Vec<BigUint>,
    /// For each goal that is met: its reduct, and a running state with the goal's copies.
    met: Vec<(usize, State)>,
    is_short: bool,
    catching_up: Log,
}

impl Aligned {
    /// How each summand of the process came here.
    pub fn passages(&self) -> impl Iterator<Item = PassageId> {
        self.states.iter().flat_map(|state| &state.processes).map(|process| process.passage)
    }
}

impl Log {
    fn add(&mut self, depth: usize, rule: Rule, reductions: &[Rule], summands: usize) {
        let is_same =
            |it: &&mut LogEntry| (it.depth, it.rule, &*it.reductions) == (depth, rule, reductions);
        if let Some(entry) = self.0.iter_mut().find(is_same) {
            entry.summands += summands;
            return;
        }
        let position = self.0.partition_point(|entry| entry.depth <= depth);
        self.0.insert(position, LogEntry { depth, rule, reductions: reductions.into(), summands });
    }
}

impl<'a> Correspondence<'a> {
    /// The step takes apart the sums that `term`, which has no definitions, starts with.
    pub fn start(term: Term, mut comparer: Comparer<'a>) -> Result<(Self, Step), Failure> {
        let (simulation, states) =
            Simulation::start((comparer.translations.share)(&term), &mut comparer)?;
        let mut this = Self { source: term::Reducer::new(term), simulation, comparer };
        let (start, states) = (this.source.start(), states.into_iter().map(|it| (it, 0)).collect());
        let step = this.meet(None, vec![start], 1u32.into(), states, Log::default())?;
        Ok((this, step))
    }

    pub fn passage(&self, id: PassageId) -> &Passage {
        &self.simulation.passages[id]
    }

    /// How often a result counts, for the orders of the bags that it still holds.
    pub fn orders(&self, result: &Aligned) -> BigUint {
        self.source.outcome(&result.summand).map_or(1u32.into(), |outcome| outcome.times)
    }

    /// Matches the next source step. After a result, checks that the translations come to rest too.
    pub fn step(&mut self, from: &Aligned) -> Result<Step, Failure> {
        let redex = self.source.redex(&from.summand);
        let rule = redex.map(|redex| self.source.rule(redex));
        let (states, matched) = self.through_counterpart(rule, &from.states)?;
        if let Some(redex) = redex {
            let sum = self.source.contract(from.summand.clone(), redex)?;
            return self.meet(rule, sum.summands, sum.copies, states, matched);
        }
        let states: Vec<_> = states.into_iter().map(|reached| reached.0).collect();
        if states.iter().any(|state| self.simulation.process_can_reduce(state)) {
            return Err(Mismatch::GoesOn.into());
        }
        let (summand, term) = (from.summand.clone(), Rc::clone(&from.term));
        let rest = Aligned { summand, term, redex: None, states };
        let (copies, catching_up) = (1u32.into(), Log::default());
        Ok(Step { rule, reducts: vec![rest], copies, matched, catching_up })
    }

    /// Reduces each state until it has taken the counterpart of `source`, or with none, has no step.
    fn through_counterpart(
        &mut self,
        source: Option<Rule>,
        states: &[State],
    ) -> Result<(Vec<Reached>, Log), Failure> {
        let mut todo: VecDeque<_> = states.iter().map(|state| (state.clone(), 0)).collect();
        let (mut done, mut log) = (Vec::new(), Log::default());
        while let Some(reached) = todo.pop_front() {
            let (simulation, comparer) = (&mut self.simulation, &mut self.comparer);
            match (source, simulation.rule(&reached.0)) {
                (None, None) => done.push(reached),
                (Some(source), Some(rule)) if is_counterpart(source, rule) => {
                    done.extend(advance(simulation, &reached, &mut log, comparer)?);
                }
                (_, Some(rule)) if PREPARATORY.contains(&rule) => {
                    todo.extend(advance(simulation, &reached, &mut log, comparer)?);
                }
                (_, rule) => {
                    let next = rule.map_or("no step", |rule| rule.0);
                    return Err(Mismatch::Rule { next, term: printed(&reached.0.term) }.into());
                }
            }
            if todo.len() + done.len() > limits::STATE_SUMMANDS {
                return Err(TooLarge::Summands.into());
            }
        }
        Ok((done, log))
    }

    /// Finds where `states` meet the translations of `summands`, each of which is there `copies` times.
    fn meet(
        &mut self,
        rule: Option<Rule>,
        summands: Vec<TermSummand>,
        copies: BigUint,
        mut states: Vec<Reached>,
        mut matched: Log,
    ) -> Result<Step, Failure> {
        let (mut reducts, mut simulations, mut goals) = (Vec::new(), Vec::new(), Vec::new());
        for (reduct, summand) in exposed(&mut self.source, summands)?.into_iter().enumerate() {
            let (term, redex) = self.source.plug(&summand, self.source.redex(&summand))?;
            let shared = (self.comparer.translations.share)(&term);
            let (simulation, starts) = Simulation::start(shared, &mut self.comparer)?;
            goals.extend(starts.into_iter().map(|it| Goal {
                reduct,
                reached: (it, 0),
                next: None,
            }));
            simulations.push(simulation);
            reducts.push(Aligned { summand, term: Rc::new(term), redex, states: Vec::new() });
        }
        loop {
            let mut cover = Cover::new(&states);
            for goal in &mut goals {
                let simulation = &mut simulations[goal.reduct];
                cover.meet(goal, &copies, simulation, &mut self.comparer)?;
            }
            let Cover { left, met, is_short, catching_up, .. } = { cover };
            if left.iter().any(|copies| *copies != BigUint::ZERO) {
                states = self.advance_surplus(states, left, &mut matched)?;
            } else if is_short {
                return Err(Mismatch::Count.into());
            } else {
                met.into_iter().for_each(|(reduct, state)| reducts[reduct].states.push(state));
                return Ok(Step { rule, reducts, copies, matched, catching_up });
            }
        }
    }

    /// One more step for the copies of each state that are `left`, as no goal has taken them.
    fn advance_surplus(
        &mut self,
        states: Vec<Reached>,
        left: Vec<BigUint>,
        log: &mut Log,
    ) -> Result<Vec<Reached>, Failure> {
        let mut next = Vec::new();
        for ((state, depth), left) in states.into_iter().zip(left) {
            let taken = &state.copies - &left;
            if left != BigUint::ZERO {
                if !self.simulation.rule(&state).is_some_and(|rule| PREPARATORY.contains(&rule)) {
                    return Err(Mismatch::Reduct { term: printed(&state.term) }.into());
                }
                let surplus = (state.with_copies(left), depth);
                next.extend(advance(&mut self.simulation, &surplus, log, &mut self.comparer)?);
            }
            next.extend((taken != BigUint::ZERO).then(|| (state.with_copies(taken), depth)));
        }
        Ok(next)
    }
}

fn advance(
    simulation: &mut Simulation,
    (state, depth): &Reached,
    log: &mut Log,
    comparer: &mut Comparer<'_>,
) -> Result<Vec<Reached>, Failure> {
    let (states, reductions) = simulation.step(state, comparer)?;
    if let Some(rule) = simulation.rule(state) {
        reductions.iter().for_each(|reductions| log.add(*depth, rule, reductions, 1));
    }
    Ok(states.into_iter().map(|state| (state, depth + 1)).collect())
}

impl<'a> Cover<'a> {
    fn new(states: &'a [Reached]) -> Self {
        let mut by_form = HashMap::<_, Vec<_>>::new();
        for (position, (state, _)) in states.iter().enumerate() {
            by_form.entry(&state.form).or_default().push(position);
        }
        let left = states.iter().map(|reached| reached.0.copies.clone()).collect();
        let (met, is_short, catching_up) = Default::default();
        Self { states, by_form, left, met, is_short, catching_up }
    }

    /// Meets `goal` as it stands if that can be done, and otherwise its reducts.
    fn meet(
        &mut self,
        goal: &mut Goal,
        copies: &BigUint,
        simulation: &mut Simulation,
        comparer: &mut Comparer<'_>,
    ) -> Result<(), Failure> {
        let mut todo = vec![goal];
        while let Some(Goal { reduct, reached, next }) = todo.pop() {
            let wanted = &reached.0;
            if let Some(state) = self.take(&wanted.form, &wanted.copies * copies) {
                if process_forms(state) != process_forms(wanted) {
                    return Err(Mismatch::Encodings { term: printed(&state.term) }.into());
                }
                self.met.push((*reduct, state.with_copies(wanted.copies.clone())));
                continue;
            }
            if next.is_none() && simulation.rule(wanted).is_some_and(|it| CATCHING_UP.contains(&it))
            {
                let mut log = Log::default();
                let reducts = advance(simulation, reached, &mut log, comparer)?.into_iter();
                let goal = |reached| Goal { reduct: *reduct, reached, next: None };
                *next = Some((log, reducts.map(goal).collect()));
            }
            let Some((log, goals)) = next else {
                self.is_short = true;
                continue;
            };
            for LogEntry { depth, rule, reductions, summands } in &log.0 {
                self.catching_up.add(*depth, *rule, reductions, *summands);
            }
            todo.extend(goals.iter_mut().rev());
        }
        Ok(())
    }

    /// One of the states of this form, if so many copies of them are left.
    fn take(&mut self, form: &Form, mut copies: BigUint) -> Option<&'a State> {
        let positions = self.by_form.get(form)?;
        if positions.iter().map(|&position| &self.left[position]).sum::<BigUint>() < copies {
            return None;
        }
        let first = *positions.iter().find(|&&position| self.left[position] != BigUint::ZERO)?;
        for &position in positions {
            let taken = copies.clone().min(self.left[position].clone());
            self.left[position] -= &taken;
            copies -= taken;
        }
        Some(&self.states[first].0)
    }
}

fn process_forms(state: &State) -> Vec<&Form> {
    state.processes.iter().map(|process| &process.form).sorted().collect()
}
