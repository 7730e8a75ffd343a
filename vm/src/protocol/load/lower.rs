//! Turns the simplified tree into blocks.

use lampi_ir::outcome::Occurrence;

use super::block::{
    Block, BlockId, Closure, Demand, Exit, MAX_ARITY, Operand, Reg, Role, Static, Step,
    THUNK_FIELDS,
};
use super::builtin::{self, STATIC_FAIL, STATIC_OK, Shape};
use super::draft::{Draft, Environment};
use super::meter::Meter;
use super::output::{Location, Output};
use super::storage::{Placement, Storage};
use super::tree::{Argument, Binding, Expr, ExprId, Lambda, Tree, Var};
use crate::heap::{Header, Tag};

pub(super) struct Lowering<'a> {
    tree: &'a Tree<'a>,
    meter: &'a Meter<'a>,
    placement: Placement,
    out: &'a mut Output,
}

impl<'a> Lowering<'a> {
    pub(super) fn new(
        tree: &'a Tree<'a>,
        placement: Placement,
        free: &[(Var, Occurrence)],
        out: &'a mut Output,
    ) -> Self {
        let meter = tree.arena.meter;
        out.cover(tree.vars());
        for &(var, occurrence) in free {
            let reg = out.add_static(Static::Free(occurrence), meter);
            out.variables[var].location = Location::Reg(reg);
        }
        Self { tree, meter, placement, out }
    }

    /// `bindings` are closed, and so become static objects.
    pub(super) fn definitions(mut self, bindings: &[Binding]) {
        let mut outermost = Draft::outermost();
        bindings.iter().for_each(|binding| self.binding(&mut outermost, binding));
    }

    pub(super) fn main(mut self, root: ExprId) -> BlockId {
        let id = self.reserve();
        self.function(&mut Draft::outermost(), id, Role::Function, (&[Tree::INPUT], root), None);
        id
    }

    fn reserve(&mut self) -> BlockId {
        self.out.reserve(self.meter)
    }

    /// Writes the rest of a block, one level down.
    fn descend(&mut self, write: impl FnOnce(&mut Self) -> Exit) -> Exit {
        self.meter.descend(|| write(self)).unwrap_or(Exit::Return(STATIC_FAIL))
    }

    /// Completes a block, and gives the closure or frame by which `outer` makes it.
    #[inline(never)]
    fn finish(
        &mut self,
        outer: &mut Draft,
        draft: Draft,
        id: BlockId,
        (role, arity): (Role, usize),
        exit: Exit,
    ) -> Closure {
        let Draft { first, next, mut captures, steps, frames, .. } = draft;
        captures.sort_unstable();
        let mut fields: Vec<Reg> = captures.iter().map(|&reg| outer.read(reg)).collect();
        let tag = match role {
            Role::Thunk => {
                fields.resize(fields.len().max(THUNK_FIELDS), STATIC_FAIL);
                Tag::THUNK
            }
            Role::Frame => Tag::FRAME,
            Role::Binder(_) => Tag::BINDER,
            _ => Tag::function(arity),
        };
        let header = Header::new(tag, fields.len(), id.index());
        self.out.registers = self.out.registers.max(next.0 as usize);
        let (captures, steps, frames) = (captures.into(), steps.into(), frames.into());
        let arity = arity as u8;
        let block = Block { header, role, captures, params: first, arity, steps, frames, exit };
        self.out.write(block, self.meter);
        Closure { header, fields: fields.into() }
    }

    fn frame(
        &mut self,
        outer: &mut Draft,
        write: impl FnOnce(&mut Self, &mut Draft) -> Exit,
    ) -> Closure {
        let (id, mut draft) = (self.reserve(), outer.inner());
        draft.fresh();
        let exit = self.descend(|this| write(this, &mut draft));
        self.finish(outer, *draft, id, (Role::Frame, 1), exit)
    }

    /// Ends a full block, and goes on in a frame that it returns to at once.
    fn overflow(
        &mut self,
        draft: &mut Draft,
        rest: impl FnOnce(&mut Self, &mut Draft) -> Exit,
    ) -> Exit {
        let frame = self.frame(draft, rest);
        draft.frames.push(frame);
        Exit::Return(STATIC_OK)
    }

    /// A function of these parameters, last first. `itself` is its own name, if that is not static.
    fn function(
        &mut self,
        outer: &mut Draft,
        id: BlockId,
        role: Role,
        (params, body): (&[Var], ExprId),
        itself: Option<(Var, Reg)>,
    ) -> Closure {
        let (later, now) = params.split_at(params.len().saturating_sub(MAX_ARITY));
        let mut draft = outer.inner();
        draft.next = draft.first.plus(now.len());
        for (index, &param) in now.iter().rev().enumerate() {
            let reg = draft.first.plus(index);
            self.bind(&mut draft, param, reg);
        }
        itself.inspect(|&(var, reg)| self.bind(&mut draft, var, reg));
        let exit = self.descend(|this| {
            if later.is_empty() {
                return this.tail(&mut draft, body);
            }
            let id = this.reserve();
            let rest = this.function(&mut draft, id, Role::Function, (later, body), None);
            Exit::Return(this.allocate(&mut draft, Operand::Closure(rest)))
        });
        self.finish(outer, *draft, id, (role, now.len()), exit)
    }

    fn bind(&mut self, draft: &mut Draft, var: Var, reg: Reg) {
        self.out.variables[var].location = Location::Reg(reg);
        if self.placement.of(var) == Storage::Linked && !reg.is_static() {
            let Environment { reg: outer, depth } = draft.environment;
            let (outer, value, to) = (draft.read(outer), draft.read(reg), draft.fresh());
            draft.steps.push(Step::Link { to, outer, value, depth: depth + 1 });
            self.out.deepest_link = self.out.deepest_link.max(depth + 1);
            draft.environment = Environment { reg: to, depth: depth + 1 };
            self.out.variables[var].location = Location::Linked(depth + 1);
        }
    }

    fn read(&mut self, draft: &mut Draft, var: Var) -> Reg {
        match self.out.variables[var].location {
            Location::Reg(reg) => draft.read(reg),
            Location::Linked(depth) => {
                let (environment, to) = (draft.read(draft.environment.reg), draft.fresh());
                draft.steps.push(Step::Lookup {
                    to,
                    environment,
                    from: draft.environment.depth,
                    depth,
                });
                to
            }
        }
    }

    fn tail(&mut self, draft: &mut Draft, id: ExprId) -> Exit {
        match &self.tree.exprs[id] {
            Expr::Var(var) if self.out.variables[*var].function.is_some() => {
                Exit::Return(self.read(draft, *var))
            }
            Expr::Var(var) => Exit::Eval(self.read(draft, *var)),
            Expr::Lambda(_) => Exit::Return(self.register(draft, id)),
            Expr::Apply(head, bags) => self.apply(draft, *head, bags),
            Expr::Let(bindings, body) => self.bindings(draft, bindings, *body),
            Expr::Sum(summands) => Exit::Sum(self.operands(draft, summands)),
        }
    }

    fn bindings(&mut self, draft: &mut Draft, bindings: &[Binding], body: ExprId) -> Exit {
        for (done, binding) in bindings.iter().enumerate() {
            if draft.is_full() {
                return self
                    .overflow(draft, |this, draft| this.bindings(draft, &bindings[done..], body));
            }
            self.binding(draft, binding);
        }
        self.descend(|this| this.tail(draft, body))
    }

    fn binding(&mut self, draft: &mut Draft, binding: &Binding) {
        let Binding { var, value, recursive } = *binding;
        let reg = if let (Some(original), false) = (self.tree.as_var(value), recursive) {
            self.read(draft, original)
        } else if self.placement.of(var) == Storage::Static {
            // It needs nothing of the environment, and must not hold it.
            let environment = std::mem::replace(&mut draft.environment, Environment::EMPTY);
            let reg = self.static_binding(draft, binding);
            draft.environment = environment;
            reg
        } else if recursive {
            let reg = draft.fresh();
            self.out.variables[var].location = Location::Reg(reg);
            let closure = self.closure(draft, value, Some(var), Some((var, reg)));
            draft.steps.push(Step::Allocate(reg, closure));
            reg
        } else {
            let closure = self.closure(draft, value, Some(var), None);
            self.allocate(draft, Operand::Closure(closure))
        };
        self.bind(draft, var, reg);
    }

    fn static_binding(&mut self, draft: &mut Draft, binding: &Binding) -> Reg {
        let Binding { var, value, recursive } = *binding;
        if self.placement.is_constant(value) && !recursive {
            return self.constant(draft, value, Some(var));
        }
        let placeholder = Static::Closure(Closure { header: builtin::FAIL, fields: [].into() });
        let reg = self.out.add_static(placeholder, self.meter);
        self.out.variables[var].location = Location::Reg(reg);
        let closure = self.closure(draft, value, Some(var), None);
        self.out.statics[reg.static_number()] = Static::Closure(closure);
        reg
    }

    fn constant(&mut self, draft: &mut Draft, id: ExprId, name: Option<Var>) -> Reg {
        let reg = self.meter.descend(|| {
            if let Expr::Let(bindings, body) = self.tree.exprs[id] {
                bindings.iter().for_each(|binding| self.binding(draft, binding));
                return self.constant(draft, body, name);
            }
            let closure = self.closure(draft, id, name, None);
            self.out.static_closure(closure, self.meter)
        });
        reg.unwrap_or(STATIC_FAIL)
    }

    fn closure(
        &mut self,
        outer: &mut Draft,
        id: ExprId,
        name: Option<Var>,
        itself: Option<(Var, Reg)>,
    ) -> Closure {
        let Expr::Lambda(lambda) = self.tree.exprs[id] else {
            let (block, mut draft) = (self.reserve(), outer.inner());
            let exit = self.descend(|this| this.tail(&mut draft, id));
            return self.finish(outer, *draft, block, (Role::Thunk, 0), exit);
        };
        let constructor = self.constructor(outer, lambda);
        let block = constructor
            .as_ref()
            .map_or_else(|| self.reserve(), |closure| BlockId::of(closure.header));
        if let (Some(name), None) = (name, lambda.demand) {
            let arity = lambda.params.len().min(MAX_ARITY) as u8;
            self.out.variables[name].function = Some((block, arity));
        }
        let role = lambda.demand.map_or(Role::Function, |demand| {
            Role::Binder(Box::new(Demand { shared: demand.shared, slots: demand.slots.into() }))
        });
        constructor.unwrap_or_else(|| {
            self.function(outer, block, role, (lambda.params, lambda.body), itself)
        })
    }

    fn constructor(&mut self, outer: &mut Draft, lambda: Lambda) -> Option<Closure> {
        let (chosen, fields) =
            self.tree.as_constructor(lambda, |field| self.placement.is_constant(field))?;
        let shape = Shape { arity: lambda.params.len(), chosen, fields: fields.len() };
        let fields = fields.iter().map(|field| self.register(outer, field.items()[0])).collect();
        Some(Closure { header: self.out.constructor(shape), fields })
    }

    fn operand(&mut self, draft: &mut Draft, id: ExprId) -> Operand {
        if let Some(var) = self.tree.as_var(id) {
            return Operand::Reg(self.read(draft, var));
        }
        if self.placement.is_constant(id) {
            return Operand::Reg(self.constant(draft, id, None));
        }
        let closure = self.closure(draft, id, None, None);
        self.static_if_closed(Operand::Closure(closure))
    }

    fn operands(&mut self, draft: &mut Draft, ids: &[ExprId]) -> Box<[Operand]> {
        ids.iter().map(|&id| self.operand(draft, id)).collect()
    }

    fn static_if_closed(&mut self, operand: Operand) -> Operand {
        match operand {
            Operand::Closure(closure)
                if closure.header.tag().is_value()
                    && closure.fields.iter().all(|reg| reg.is_static()) =>
            {
                Operand::Reg(self.out.static_closure(closure, self.meter))
            }
            operand => operand,
        }
    }

    fn allocate(&mut self, draft: &mut Draft, operand: Operand) -> Reg {
        match self.static_if_closed(operand) {
            Operand::Reg(reg) => reg,
            Operand::Closure(closure) => {
                let reg = draft.fresh();
                draft.steps.push(Step::Allocate(reg, closure));
                reg
            }
        }
    }

    fn register(&mut self, draft: &mut Draft, id: ExprId) -> Reg {
        let operand = self.operand(draft, id);
        self.allocate(draft, operand)
    }

    fn apply(&mut self, draft: &mut Draft, head: ExprId, bags: &[Argument]) -> Exit {
        let var = self.tree.as_var(head);
        let known = var.and_then(|var| self.out.variables[var].function);
        let known =
            known.map(|(block, arity)| (block, usize::from(arity))).filter(|&(_, arity)| {
                bags.get(..arity).is_some_and(|args| args.iter().all(Argument::is_plain))
            });
        let (args, mut rest) = bags.split_at(known.map_or(0, |(_, arity)| arity));
        while !rest.is_empty() {
            if draft.is_full() {
                let left = &bags[..args.len() + rest.len()];
                return self.overflow(draft, |this, draft| this.apply(draft, head, left));
            }
            // Groups are cut from the left, where the head's own arity is most likely to end.
            let plain =
                rest.iter().rev().take(4 * MAX_ARITY).take_while(|bag| bag.is_plain()).count();
            let (before, group) =
                rest.split_at(rest.len() - (plain.saturating_sub(1) % MAX_ARITY + 1));
            let frame = self.frame(draft, |this, draft| match group {
                [Argument::Bag { linear, items }] => {
                    Exit::ApplyBag { linear: *linear, items: this.operands(draft, items) }
                }
                _ => Exit::Apply(
                    group.iter().map(|bag| this.operand(draft, bag.items()[0])).collect(),
                ),
            });
            if let (Some(var), None, []) = (var, known, before) {
                return Exit::EvalThen(self.read(draft, var), frame);
            }
            draft.frames.push(frame);
            rest = before;
        }
        match (var, known) {
            (Some(var), Some((block, _))) => {
                let args = args.iter().map(|bag| self.register(draft, bag.items()[0])).collect();
                Exit::Call { block: Some(block), function: self.read(draft, var), args }
            }
            _ => self.descend(|this| this.tail(draft, head)),
        }
    }
}
