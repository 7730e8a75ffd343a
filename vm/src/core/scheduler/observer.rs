//! Sees a process as a term. Once no reduction is left, its head shows on the channel in focus.

use lampi_ir::bytecode::{CoreCode, FreeVariable, Label};
use lampi_ir::outcome::{BagShape, Occurrence, Variable};
use lampi_ir::{SlotIndex, limits};

use super::Scheduler;
use super::errors::protocol_error;
use crate::core::code::{Field, Op, Report, TableId};
use crate::core::layout::{Pc, State, Thread};
use crate::heap::Word;
use crate::heap::chain::FIRST_SLOT;
use crate::run::Io;
use crate::run::machine::{Fault, Stop};

/// What the observer has learnt of the term in focus. All its lists are on the heap, newest first.
#[derive(Clone, Copy)]
pub(super) struct Observation {
    focus: Word,
    /// The words of a [`Report::Head`], if there has been one.
    head: Word,
    /// The terms in the bags that wait on the head: each a channel, a slot or else 0, and the rest.
    contents: Word,
    /// The shapes of those bags: each two counts, and the rest.
    shapes: Word,
    /// While a bag is being taken, the number of its resources so far.
    resources: Option<u32>,
    /// The words of that bag's [`Report::Slots`], once it has come.
    slots: Word,
    /// Terms in the form of `contents`.
    deferred: Word,
    /// The part of the input that a thread waits for.
    wanted: Word,
}

impl Observation {
    pub const NOTHING: Self = Self {
        focus: Word::NIL,
        head: Word::NIL,
        contents: Word::NIL,
        shapes: Word::NIL,
        resources: None,
        slots: Word::NIL,
        deferred: Word::NIL,
        wanted: Word::NIL,
    };

    pub fn roots(&mut self) -> [&mut Word; 7] {
        let Self { focus, head, contents, shapes, slots, deferred, wanted, .. } = self;
        [focus, head, contents, shapes, slots, deferred, wanted]
    }

    #[inline(always)]
    pub fn is_in_a_bag(&self) -> bool {
        self.resources.is_some()
    }

    pub fn wants_input(&self) -> bool {
        self.wanted != Word::NIL
    }
}

/// The variable that a free name is a part of, and whether it is the linear part.
pub(super) fn variable_of(name: &str) -> Option<(&str, bool)> {
    let linear = name.strip_suffix("^l").map(|stem| (stem, true));
    linear.or(name.strip_suffix("^!").map(|stem| (stem, false)))
}

pub(super) fn free_variables(core: &CoreCode) -> Vec<FreeVariable> {
    let names = core.free.iter().filter_map(|&name| variable_of(core.text(name)));
    let mut stems: Vec<_> = names.map(|(stem, _)| stem).filter(|_| core.term.is_some()).collect();
    stems.sort_unstable();
    stems.dedup();
    stems.into_iter().map(|name| FreeVariable { name: name.into(), shared: 0 }).collect()
}

fn packed(variable: Variable) -> Word {
    Word::int(match variable {
        Variable::Free(number) => 2 * number as usize,
        Variable::Bound(number) => 2 * number as usize + 1,
    })
}

fn unpacked(word: Word) -> Variable {
    let number = (word.as_int() / 2) as u32;
    if word.as_int().is_multiple_of(2) { Variable::Free(number) } else { Variable::Bound(number) }
}

fn broken(what: impl std::fmt::Display) -> Fault {
    protocol_error(format!("the process does not behave as a term: {what}"), Vec::new())
}

impl Scheduler<'_> {
    fn spawn<const N: usize>(&mut self, start: Pc, words: [Word; N]) -> Result<(), Fault> {
        let thread = self.start_frame(Thread { pc: start, frame: Word::NIL })?;
        for (field, word) in (FIRST_SLOT as u32..).zip(words) {
            self.bind(thread, Field(field), word);
        }
        self.ready.push(thread);
        Ok(())
    }

    fn focus_on(&mut self, focus: Word) {
        self.summand.is_ok = false;
        self.summand.observation = Observation {
            focus,
            deferred: self.summand.observation.deferred,
            ..Observation::NOTHING
        };
    }

    /// Stands for the free variables and the input of the term on the free name at `term`.
    pub(super) fn observe_term(&mut self, term: usize) -> Result<(), Fault> {
        let (core, observer) = (self.code.core, &self.code.observer);
        for (level, &name) in core.free.iter().enumerate().filter(|name| name.0 != term) {
            let Some((stem, is_linear)) = variable_of(core.text(name)) else { continue };
            let number = self.variables.partition_point(|variable| *variable.name < *stem);
            let start = if is_linear { observer.resources } else { observer.slots };
            self.spawn(start, [self.free_channel(level).0, packed(Variable::Free(number as u32))])?;
        }
        let mut focus = self.free_channel(term).0;
        if self.io.is_some() {
            let (input, applied) = (self.unread()?, self.new_channel()?.0);
            self.spawn(observer.apply_to_input, [focus, input, applied])?;
            focus = applied;
        }
        self.focus_on(focus);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn report(
        &mut self,
        report: Report,
        words: TableId,
        by: Thread,
    ) -> Result<(), Fault> {
        let words =
            [0, 1, 2].map(|position| self.code.lookup(by, self.code.tables.names[words][position]));
        let observation = self.summand.observation;
        match (report, words) {
            (Report::Head, _) if observation.head != Word::NIL => {
                return Err(broken("it asks for two variables at once"));
            }
            (Report::Head, _) => self.summand.observation.head = self.heap.record(words)?,
            (Report::Shared, [l, variable, count]) => {
                let count = count.as_int() + 1;
                if let Variable::Free(number) = unpacked(variable) {
                    let shared = &mut self.variables[number as usize].shared;
                    *shared = (count as u32).max(*shared);
                }
                self.spawn(self.code.observer.resources, [l, variable, Word::int(count)])?;
            }
            (Report::Resource, _) if observation.resources >= Some(limits::BAG_SIZE) => {
                return Err(broken(format!("a bag has more than {} resources", limits::BAG_SIZE)));
            }
            (Report::Resource, [l, s, r]) => {
                self.summand.observation.contents =
                    self.heap.record([r, Word::NIL, observation.contents])?;
                self.summand.observation.resources = observation.resources.map(|count| count + 1);
                self.spawn(self.code.observer.take_resource, [l, s])?;
            }
            (Report::Slots, _) => self.summand.observation.slots = self.heap.record(words)?,
            (Report::Input, [part, u, _]) => self.offer_input(part, u, by)?,
        }
        Ok(())
    }

    /// The head of the term in focus, or nothing if the observer has more to ask first.
    pub(super) fn head(&mut self) -> Result<Option<Stop>, Fault> {
        if self.summand.is_ok {
            return Ok(Some(Stop::Ok));
        }
        let focus = self.find(self.summand.observation.focus);
        let head = self.summand.observation.head;
        if head == Word::NIL {
            return match focus.state() {
                State::None => Ok(Some(Stop::Fail)),
                State::Some => Ok(Some(Stop::Abstraction)),
                State::Idle | State::Unordered | State::Refused | State::Clients => Err(broken(
                    "no reduction is left, and its channel offers neither `some` nor `none`",
                )),
                state => {
                    let action = self.describe(state, focus.waiter());
                    let message = format!("{action} stands where a term has `some` or `none`");
                    Err(protocol_error(
                        message,
                        self.remark(focus.waiter().pc, "").into_iter().collect(),
                    ))
                }
            };
        }
        self.finish_bag()?;
        let channel = self.find(head.field(2));
        if channel != focus {
            if channel.state() != State::Await {
                return Err(broken("it asks for a variable, and neither applies nor returns it"));
            }
            self.summand.observation.resources = Some(0);
            return self.spawn(self.code.observer.take_bag, [channel.0]).map(|()| None);
        }
        self.bags.clear();
        let mut shapes = self.summand.observation.shapes;
        while shapes != Word::NIL {
            let [linear, slots] = [0, 1].map(|field| shapes.field(field).as_int() as u32);
            self.bags.push(BagShape { linear, slots });
            shapes = shapes.field(2);
        }
        self.bags.reverse();
        let slot = Some(SlotIndex(head.field(1).as_int() as u32)).filter(|slot| slot.0 > 0);
        Ok(Some(Stop::Variable(Occurrence { variable: unpacked(head.field(0)), slot })))
    }

    /// The slots of a bag are the labels that its server offers.
    fn finish_bag(&mut self) -> Result<(), Fault> {
        let Observation { resources: Some(resources), slots, shapes, mut contents, .. } =
            self.summand.observation
        else {
            return Ok(());
        };
        let session = (slots != Word::NIL).then(|| self.find(slots.field(1)));
        let case =
            session.filter(|it| it.state() == State::Case).map(|it| self.code.ops[it.waiter().pc]);
        let count = match case {
            Some(Op::Case(_, table)) => {
                let numbers =
                    self.code.tables.branches[table].iter().map(|branch| match branch.0 {
                        Label::Number(index @ ..=limits::BAG_SIZE) => index,
                        _ => 0,
                    });
                numbers.max().unwrap_or(0).max(1) as usize
            }
            Some(_) => 1,
            None => return Err(broken("it applies a variable to something that is no bag")),
        };
        for index in 1..=count {
            contents = self.heap.record([slots.field(0), Word::int(index), contents])?;
        }
        let shapes = self.heap.record([Word::int(resources as usize), Word::int(count), shapes])?;
        self.summand.observation = Observation {
            contents,
            shapes,
            resources: None,
            slots: Word::NIL,
            ..self.summand.observation
        };
        Ok(())
    }

    pub(super) fn open_abstraction(&mut self, depth: u32) -> Result<(), Fault> {
        let focus = self.summand.observation.focus;
        self.focus_on(focus);
        self.spawn(self.code.observer.open, [focus, packed(Variable::Bound(depth))])
    }

    pub(super) fn defer_contents(&mut self) -> Result<(), Fault> {
        let observation = &mut self.summand.observation;
        while observation.contents != Word::NIL {
            let term = observation.contents;
            observation.deferred =
                self.heap.record([term.field(0), term.field(1), observation.deferred])?;
            observation.contents = term.field(2);
        }
        Ok(())
    }

    pub(super) fn resume(&mut self) -> Result<(), Fault> {
        let term = self.summand.observation.deferred;
        self.summand.observation.deferred = term.field(2);
        self.ready.clear();
        let (channel, slot) = (term.field(0), term.field(1));
        if slot == Word::NIL {
            self.focus_on(channel);
            return self.spawn(self.code.observer.run_resource, [channel]);
        }
        let focus = self.new_channel()?.0;
        self.focus_on(focus);
        self.spawn(self.code.observer.run_slot, [channel, slot, focus])
    }

    /// A part of the input is a bit, a pair, or a box that is filled with one of those once it is read.
    fn unread(&mut self) -> Result<Word, Fault> {
        let unread = self.heap.record([Word::NIL])?;
        self.heap.set(unread, 0, unread);
        Ok(unread)
    }

    fn offer_input(&mut self, mut part: Word, u: Word, by: Thread) -> Result<(), Fault> {
        if part.is_pointer() && part.header().fields() == 1 {
            if part.field(0) == part {
                self.summand.observation.wanted = part;
                self.need_attention();
                self.ready.push(by);
                return Ok(());
            }
            part = part.field(0);
        }
        match part.is_pointer() {
            true => self.spawn(self.code.observer.cell, [u, part.field(0), part.field(1)]),
            false => self.spawn(self.code.observer.bits[part.as_int()], [u]),
        }
    }

    pub(super) fn read_input(&mut self, element: Option<u8>) -> Result<(), Fault> {
        const END: Word = Word::int(1);
        let mut list = END;
        if let Some(element) = element {
            let bit = |place: u32| Word::int(usize::from(element >> place & 1));
            let head = match self.io {
                Some(Io::Bytes) => {
                    (0..u8::BITS).try_fold(END, |low, at| self.heap.record([bit(at), low]))?
                }
                _ => bit(0),
            };
            let tail = self.unread()?;
            list = self.heap.record([head, tail])?;
        }
        let wanted = std::mem::replace(&mut self.summand.observation.wanted, Word::NIL);
        self.heap.set(wanted, 0, list);
        Ok(())
    }
}
