//! The second translation's completeness: if `N -> M` with sharing, then `[[N]] ->* Q ≡ [[M]]`.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use index_vec::IndexVec;
use lampi_ir::process::{self, Name, Node, Observer};
use lampi_ir::reduction::{Calculus, Reduced, Rule, TooLarge};
use lampi_ir::sharing::{self, Shared};
use lampi_ir::{Notation, limits};
use num_bigint::BigUint;

use super::canonical::Form;
use super::congruence::{process_form, sharing_form};
use super::{Comparer, Failure, Mismatch};

type SharingSummand = <sharing::Reducer as Calculus>::Summand;

index_vec::define_index_type! {
    pub(crate) struct PassageId = u32;
}

/// How one summand of the process matched one sharing step.
pub(crate) struct Passage {
    pub route: Route,
    /// The sharing summand that it arrived at.
    pub reduct: Rc<Shared>,
    /// Where the next sharing step applies in that.
    pub redex: Option<sharing::NodeId>,
}

pub(crate) enum Route {
    /// The position among the summands that [`opened`] gives.
    Start(usize),
    Step {
        after: PassageId,
        rule: Rule,
        moves: Vec<Move>,
    },
}

/// An sπ reduction, in a form that any reducer of the same process can repeat.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub rule: Rule,
    /// The position among the enabled redexes.
    pub redex: usize,
    /// The position among the summands of the reduct.
    pub summand: usize,
}

/// A summand of the sharing term, with the summands of the process that are its encoding.
#[derive(Clone)]
pub(super) struct State {
    summand: SharingSummand,
    pub term: Rc<Shared>,
    redex: Option<sharing::NodeId>,
    pub form: Form,
    pub copies: BigUint,
    pub processes: Vec<Running>,
}

#[derive(Clone)]
pub(super) struct Running {
    summand: process::Summand,
    pub form: Form,
    pub passage: PassageId,
}

/// A sharing term and its encoding, reduced side by side.
pub(super) struct Simulation {
    sharing: sharing::Reducer,
    spi: process::Reducer,
    pub passages: IndexVec<PassageId, Passage>,
}

/// The summands of a sharing reduct, and of their encodings.
struct Target {
    states: Vec<State>,
    /// For each form of a process, the states whose encoding has it, once for each such summand.
    wanted: HashMap<Form, Vec<usize>>,
    /// The numbers of threads in those forms, which spares most comparisons.
    sizes: HashSet<usize>,
}

/// A summand of the process on its way to a target.
struct Path {
    summand: process::Summand,
    moves: Vec<Move>,
}

impl State {
    pub fn with_copies(&self, copies: BigUint) -> Self {
        Self { copies, ..self.clone() }
    }
}

impl Simulation {
    pub fn start(
        shared: Shared,
        comparer: &mut Comparer<'_>,
    ) -> Result<(Self, Vec<State>), Failure> {
        let mut spi = comparer.reducer(&shared)?;
        let summands = opened(&mut spi)?;
        let mut sharing = sharing::Reducer::new(shared);
        let start = sharing.start();
        let mut this = Self { sharing, spi, passages: IndexVec::new() };
        let target = this.target(vec![start], &1u32.into(), comparer)?;
        let arrivals = summands.into_iter().enumerate().map(|(position, summand)| {
            let form = process_form(&this.spi, &summand, &mut comparer.shapes).form;
            (summand, form, Route::Start(position))
        });
        let arrivals = arrivals.collect();
        let states = this.share_out(arrivals, target, &1u32.into());
        Ok((this, states.ok_or(Mismatch::Summands)?))
    }

    /// The rule of the next sharing step.
    pub fn rule(&self, state: &State) -> Option<Rule> {
        self.sharing.redex(&state.summand).map(|redex| self.sharing.rule(redex))
    }

    pub fn process_can_reduce(&self, state: &State) -> bool {
        state.processes.iter().any(|process| self.spi.redex(&process.summand).is_some())
    }

    /// Takes the next sharing step, and the sπ reductions that match it in each summand.
    pub fn step(
        &mut self,
        state: &State,
        comparer: &mut Comparer<'_>,
    ) -> Result<(Vec<State>, Vec<Vec<Rule>>), Failure> {
        let Some(redex) = self.sharing.redex(&state.summand) else {
            return Ok((vec![state.clone()], Vec::new()));
        };
        let rule = self.sharing.rule(redex);
        let unmatched = || Mismatch::Reductions { rule: rule.0, term: printed(&state.term) };
        let sum = self.sharing.contract(state.summand.clone(), redex)?;
        let target = self.target(sum.summands, &(&state.copies * &sum.copies), comparer)?;
        let (mut arrivals, mut reductions) = (Vec::new(), Vec::new());
        for process in &state.processes {
            let paths = self.reach(process, &target, comparer)?.ok_or_else(unmatched)?;
            for (Path { summand, moves }, form) in paths {
                reductions.push(moves.iter().map(|it| it.rule).collect());
                arrivals.push((summand, form, Route::Step { after: process.passage, rule, moves }));
            }
        }
        Ok((self.share_out(arrivals, target, &sum.copies).ok_or_else(unmatched)?, reductions))
    }

    /// Translates each summand afresh, to have something to compare the running process with.
    fn target(
        &mut self,
        summands: Vec<SharingSummand>,
        copies: &BigUint,
        comparer: &mut Comparer<'_>,
    ) -> Result<Target, Failure> {
        let (states, wanted, sizes) = Default::default();
        let mut target = Target { states, wanted, sizes };
        for summand in exposed(&mut self.sharing, summands)? {
            let (term, redex) = self.sharing.plug(&summand, self.sharing.redex(&summand))?;
            let mut encoding = comparer.reducer(&term)?;
            for process in opened(&mut encoding)? {
                comparer.poll()?;
                let form = process_form(&encoding, &process, &mut comparer.shapes).form;
                target.wanted.entry(form).or_default().push(target.states.len());
                target.sizes.insert(size(&encoding, &process));
            }
            let (form, copies) = (sharing_form(&term, &mut comparer.shapes), copies.clone());
            let term = Rc::new(term);
            target.states.push(State { summand, term, redex, form, copies, processes: Vec::new() });
        }
        Ok(target)
    }

    /// Gives each state its processes, if the arrivals are exactly `copies` times what is wanted.
    fn share_out(
        &mut self,
        arrivals: Vec<(process::Summand, Form, Route)>,
        Target { mut states, wanted, .. }: Target,
        copies: &BigUint,
    ) -> Option<Vec<State>> {
        let mut found = HashMap::<Form, usize>::new();
        for (summand, form, route) in arrivals {
            let count = found.entry(form.clone()).or_default();
            if let Some(&owner) = wanted.get(&form)?.get(*count) {
                let (reduct, redex) = (Rc::clone(&states[owner].term), states[owner].redex);
                let passage = self.passages.push(Passage { route, reduct, redex });
                states[owner].processes.push(Running { summand, form, passage });
            }
            *count += 1;
        }
        let is_met = |(form, owners): (&Form, &Vec<usize>)| {
            found.get(form).is_some_and(|&count| copies * owners.len() == count.into())
        };
        wanted.iter().all(is_met).then_some(states)
    }

    /// A failure can spread along several channels at once, so each first reduction is tried.
    fn reach(
        &mut self,
        start: &Running,
        target: &Target,
        comparer: &mut Comparer<'_>,
    ) -> Result<Option<Vec<(Path, Form)>>, Failure> {
        let path = || Path { summand: start.summand.clone(), moves: Vec::new() };
        if target.wanted.contains_key(&start.form) {
            return Ok(Some(vec![(path(), start.form.clone())]));
        }
        for first in 0..self.spi.redexes(&start.summand).count() {
            if let Some(arrivals) = self.reach_from(path(), first, target, comparer)? {
                return Ok(Some(arrivals));
            }
        }
        Ok(None)
    }

    fn reach_from(
        &mut self,
        start: Path,
        first: usize,
        target: &Target,
        comparer: &mut Comparer<'_>,
    ) -> Result<Option<Vec<(Path, Form)>>, Failure> {
        let mut context = self.waiting_channels(&start.summand);
        let redex = self.spi.redexes(&start.summand).nth(first);
        let channel = redex.and_then(|redex| self.spi.meeting(&start.summand, redex).1);
        context.retain(|&name| Some(name) != channel);
        let (mut todo, mut arrivals) = (self.reduce(start, first)?, Vec::new());
        while let Some(path) = todo.pop() {
            comparer.poll()?;
            if target.sizes.contains(&size(&self.spi, &path.summand)) {
                let form = process_form(&self.spi, &path.summand, &mut comparer.shapes).form;
                if target.wanted.contains_key(&form) {
                    arrivals.push((path, form));
                    continue;
                }
            }
            let Some(next) = self.next_redex(&path.summand, &context) else { return Ok(None) };
            todo.extend(self.reduce(path, next)?);
        }
        Ok(Some(arrivals))
    }

    fn waiting_channels(&self, summand: &process::Summand) -> HashSet<Name> {
        let channels =
            summand.threads().filter_map(|thread| self.spi.tables().nodes[thread].channel());
        channels.map(|name| summand.resolve(name)).collect()
    }

    /// A forwarder, or else the oldest reduction that leaves the threads of the `context` waiting.
    /// It is never a call: only a step's first reduction is, and so every search ends.
    fn next_redex(&self, summand: &process::Summand, context: &HashSet<Name>) -> Option<usize> {
        let redexes: Vec<_> = self.spi.redexes(summand).collect();
        let is_inside = |&redex: &_| {
            let channel = self.spi.meeting(summand, redex).1;
            self.spi.rule(redex) != Rule("Repl") && channel.is_none_or(|it| !context.contains(&it))
        };
        let forwarder = redexes.iter().position(|&redex| self.spi.rule(redex) == Rule("Forw"));
        forwarder.or_else(|| redexes.iter().position(is_inside))
    }

    /// The summands of the reduct, the first one last.
    fn reduce(&mut self, Path { summand, moves }: Path, redex: usize) -> Reduced<Vec<Path>> {
        let Some(chosen) = self.spi.redexes(&summand).nth(redex) else { return Ok(Vec::new()) };
        let rule = self.spi.rule(chosen);
        let path = |(position, summand)| {
            let last = Move { rule, redex, summand: position };
            Path { summand, moves: [&moves[..], &[last]].concat() }
        };
        Ok(reducts(&mut self.spi, summand, chosen)?
            .into_iter()
            .enumerate()
            .map(path)
            .rev()
            .collect())
    }
}

/// The threads that are no server.
fn size(reducer: &process::Reducer, summand: &process::Summand) -> usize {
    let is_server = |thread| matches!(reducer.tables().nodes[thread], Node::Serve(_));
    summand.threads().filter(|&thread| !is_server(thread)).count()
}

pub(super) fn printed(term: &Shared) -> String {
    term.print(Notation::Ascii).map_or_else(|error| error.to_string(), |printed| printed.text)
}

/// `summands`, with every sum that the congruences bring to the top taken apart.
pub(crate) fn exposed<C: Calculus>(
    calculus: &mut C,
    mut todo: Vec<C::Summand>,
) -> Reduced<Vec<C::Summand>> {
    let mut summands = Vec::new();
    todo.reverse();
    while let Some(mut summand) = todo.pop() {
        match calculus.expose(&mut summand)? {
            Some(parts) => todo.extend(parts.into_iter().rev()),
            None => summands.push(summand),
        }
        if summands.len() + todo.len() > limits::STATE_SUMMANDS {
            return Err(TooLarge::Summands);
        }
    }
    Ok(summands)
}

/// The exposed summands that a process reduces to.
pub(crate) fn reducts(
    reducer: &mut process::Reducer,
    summand: process::Summand,
    redex: process::Redex,
) -> Reduced<Vec<process::Summand>> {
    let sum = reducer.contract(summand, redex)?;
    exposed(reducer, sum.summands)
}

/// The summands of an encoding, once the outside has handed it the resources of its free variables.
/// The reducer's observer must be [`Observer::Quiet`].
pub(crate) fn opened(reducer: &mut process::Reducer) -> Reduced<Vec<process::Summand>> {
    let start = reducer.start();
    let (mut todo, mut summands) = (exposed(reducer, vec![start])?, Vec::new());
    todo.reverse();
    while let Some(summand) = todo.pop() {
        let exchange = reducer.redexes(&summand).find(|&it| reducer.rule(it) == Rule::OUTSIDE);
        match exchange {
            Some(exchange) => todo.extend(reducts(reducer, summand, exchange)?.into_iter().rev()),
            None => summands.push(summand),
        }
    }
    Ok(summands)
}

impl Comparer<'_> {
    fn reducer(&self, shared: &Shared) -> Result<process::Reducer, Failure> {
        Ok(process::Reducer::new((self.translations.encode)(shared)?, Observer::Quiet))
    }
}
