//! The processes by which the observer speaks the encoding's protocol. Their exchanges are not counted.

use lampi_ir::bytecode::{Label, Level};

use super::assemble::Assembler;
use super::op::{Op, Report};
use crate::core::layout::Pc;

/// Where each process starts. It takes its parameters as the first fields of its frame.
pub(in crate::core) struct ObserverCode {
    /// `(l, variable, count)`: a linear bag with as many resources as are asked for.
    pub resources: Pc,
    /// `(s, variable)`: a server with every slot.
    pub slots: Pc,
    /// `(u, variable, 0)`: gives the abstraction on `u` a bag that stands for the variable.
    pub open: Pc,
    /// `(v)`: takes the bag that waits on `v`.
    pub take_bag: Pc,
    /// `(l, s)`: takes the next resource of such a bag.
    pub take_resource: Pc,
    /// `(r)`: runs a resource.
    pub run_resource: Pc,
    /// `(s, index, u)`: runs a slot on `u`.
    pub run_slot: Pc,
    /// `(v, input, u)`: offers on `u` the term on `v`, applied to the input.
    pub apply_to_input: Pc,
    /// `(u)`: `\x y. x` and `\x y. y`.
    pub bits: [Pc; 2],
    /// `(u, head, tail)`: `\z. z head tail`.
    pub cell: Pc,
}

impl ObserverCode {
    pub(super) fn write(out: &mut Assembler) -> Self {
        Self {
            resources: out.process(|out, [l, variable, count]| out.resources(l, variable, count)),
            slots: out.process(|out, [s, variable]| out.slots(s, variable)),
            open: out.process(|out, [u, variable, zero]| {
                out.awaits(u, None);
                let b = out.binding(Op::Send, u, None);
                out.give_bag(
                    b,
                    |out, l| out.resources(l, variable, zero),
                    |out, s| out.slots(s, variable),
                );
            }),
            take_bag: out.process(|out, [v]| {
                let (l, s) = out.open_bag(v);
                out.take_resource(l, s);
            }),
            take_resource: out.process(|out, [l, s]| out.take_resource(l, s)),
            run_resource: out.process(|out, [r]| {
                out.prefix(r, Op::Some);
                out.push(Op::Zero);
            }),
            run_slot: out.process(|out, [s, index, u]| {
                let (c, index) = (out.binding(Op::Call, s, None), out.location(index).field);
                out.prefix(c, |c| Op::SelectNumber(c, index));
                out.forward(c, u);
            }),
            apply_to_input: out.process(|out, [v, input, u]| out.apply(v, input, u)),
            bits: [0, 1].map(|bit| {
                out.process(|out, [u]| {
                    let variables = [out.abstraction(u), out.abstraction(u)];
                    out.fetch(variables[bit], u);
                })
            }),
            cell: out.process(|out, [u, head, tail]| {
                let z = out.abstraction(u);
                let [v, w] = [(); 2].map(|()| out.binder(None, |_, field| Op::New(field)));
                out.fork(|out| out.fetch(z, v));
                out.fork(|out| out.apply(v, head, w));
                out.apply(w, tail, u);
            }),
        }
    }
}

impl Assembler {
    fn process<const N: usize>(&mut self, body: impl FnOnce(&mut Self, [Level; N])) -> Pc {
        let start = self.start_root(true);
        let parameters = [(); N].map(|()| self.parameter(None));
        body(self, parameters);
        start
    }

    /// Writes the first part of the operation at `parent`; the second is what follows.
    fn first_part(&mut self, parent: Pc, part: impl FnOnce(&mut Self)) {
        let visible = self.visible;
        part(self);
        self.return_to(parent, visible);
        self.attach(parent, Label::Number(0));
    }

    /// `beside | ...`
    fn fork(&mut self, beside: impl FnOnce(&mut Self)) {
        let par = self.push(Op::Par { right: self.here() });
        self.first_part(par, beside);
    }

    /// After a `none` on `channel`, `refused`; after a `some`, what follows.
    fn ask(&mut self, channel: Level, refused: impl FnOnce(&mut Self)) {
        let ask = self.prefix(channel, |channel| Op::Ask { channel, refused: Pc::new(0) });
        // `0 | ...` leads past the code for a refusal.
        let skip = self.push(Op::Par { right: ask });
        self.push(Op::Zero);
        self.attach(ask, Label::Number(0));
        self.first_part(skip, refused);
    }

    /// `await channel(dependent).`
    fn awaits(&mut self, channel: Level, dependent: Option<Level>) {
        self.ask(channel, |out| {
            match dependent {
                Some(dependent) => out.prefix(dependent, Op::None),
                None => out.push(Op::Zero),
            };
        });
    }

    fn report(&mut self, report: Report, words: [Level; 3]) {
        let words = words.map(|word| self.location(word));
        let words = self.tables.names.push(words.into());
        self.push(Op::Report(report, words));
    }

    /// `some y. close y`, which says that a bag is empty.
    fn is_empty(&mut self, y: Level) {
        self.prefix(y, Op::Some);
        self.prefix(y, Op::Close);
    }

    fn resources(&mut self, l: Level, variable: Level, count: Level) {
        self.awaits(l, None);
        let y = self.binding(Op::Recv, l, None);
        self.ask(l, |out| out.is_empty(y));
        self.prefix(l, Op::Some);
        let r = self.binding(Op::Send, l, None);
        self.fork(|out| _ = out.prefix(y, Op::None));
        self.fork(|out| out.report(Report::Shared, [l, variable, count]));
        self.awaits(r, None);
        // A field that nothing has written holds 0.
        let zero = self.parameter(None);
        self.report(Report::Head, [variable, zero, r]);
    }

    fn slots(&mut self, s: Level, variable: Level) {
        let c = self.serve(s, None);
        let index = self.binding(Op::CaseNumber, c, None);
        self.report(Report::Head, [variable, index, c]);
    }

    /// `await b(). send b(l). (linear | send b(s). (slots | close b))`
    fn give_bag(
        &mut self,
        b: Level,
        linear: impl FnOnce(&mut Self, Level),
        slots: impl FnOnce(&mut Self, Level),
    ) {
        self.awaits(b, None);
        let l = self.binding(Op::Send, b, None);
        self.fork(|out| linear(out, l));
        let s = self.binding(Op::Send, b, None);
        self.fork(|out| slots(out, s));
        self.prefix(b, Op::Close);
    }

    /// `some u. recv u(b). some b. recv b(l). recv b(s). wait b.`
    fn open_bag(&mut self, u: Level) -> (Level, Level) {
        self.prefix(u, Op::Some);
        let b = self.binding(Op::Recv, u, None);
        self.prefix(b, Op::Some);
        let parts = (self.binding(Op::Recv, b, None), self.binding(Op::Recv, b, None));
        self.prefix(b, Op::Wait);
        parts
    }

    fn take_resource(&mut self, l: Level, s: Level) {
        self.prefix(l, Op::Some);
        self.binding(Op::Send, l, None);
        self.prefix(l, Op::Some);
        self.ask(l, |out| {
            let session = out.binding(Op::Call, s, None);
            out.report(Report::Slots, [s, session, session]);
        });
        let r = self.binding(Op::Recv, l, None);
        self.report(Report::Resource, [l, s, r]);
    }

    /// `\x.` on `u`, with no linear occurrence. Gives `x^!`.
    fn abstraction(&mut self, u: Level) -> Level {
        let (l, s) = self.open_bag(u);
        self.prefix(l, Op::Some);
        let y = self.binding(Op::Send, l, None);
        self.fork(|out| _ = out.prefix(l, Op::None));
        self.awaits(y, Some(u));
        self.prefix(y, Op::Wait);
        s
    }

    /// `x[1]` on `u`.
    fn fetch(&mut self, x: Level, u: Level) {
        let c = self.binding(Op::Call, x, None);
        self.prefix(c, |c| Op::Select(c, Label::Number(1)));
        self.forward(c, u);
    }

    /// The term on `v`, applied to a part of the input, on `u`.
    fn apply(&mut self, v: Level, input: Level, u: Level) {
        self.awaits(v, Some(u));
        let b = self.binding(Op::Send, v, None);
        self.fork(|out| out.forward(v, u));
        let no_resources = |out: &mut Self, l| {
            out.awaits(l, None);
            let y = out.binding(Op::Recv, l, None);
            out.fork(|out| out.is_empty(y));
            out.awaits(l, None);
            out.prefix(l, Op::None);
        };
        self.give_bag(b, no_resources, |out, s| {
            let (c, table) = (out.serve(s, None), out.table());
            let case = out.prefix(c, |c| Op::Case(c, table));
            out.attach(case, Label::Number(1));
            out.report(Report::Input, [input, c, c]);
        });
    }
}
