//! Turns the simplified tree into blocks.

use hashbrown::HashMap;
use index_vec::IndexVec;
use lampi_ir::deeper;
use lampi_ir::outcome::Occurrence;

use super::block::{
    Block, BlockId, Closure, Exit, FULL_BLOCK, MAX_ARITY, Operand, Reg, Role, Static, Step,
    THUNK_FIELDS,
};
use super::builtin::{self, STATIC_FAIL, STATIC_OK, Shape};
use super::storage::Storage;
use super::tree::{Argument, Binding, Expr, ExprId, Lambda, Tree, Var};
use crate::heap::{Header, Tag};

#[derive(Clone, Copy)]
enum Place {
    Reg(Reg),
    /// At this depth of the linked environment.
    Far(u32),
}

/// The linked environment: a register, or a static object where it is still empty.
#[derive(Clone, Copy)]
struct Environment {
    reg: Reg,
    depth: u32,
}

/// A block that is being written. The registers below `first` belong to the blocks around it.
struct Draft {
    first: Reg,
    next: Reg,
    environment: Environment,
    captures: Vec<Reg>,
    steps: Vec<Step>,
    frames: Vec<Closure>,
}

impl Draft {
    fn inner(&self) -> Box<Self> {
        let (first, environment) = (self.next, self.environment);
        Box::new(Self {
            first,
            next: first,
            environment,
            captures: Vec::new(),
            steps: Vec::new(),
            frames: Vec::new(),
        })
    }

    fn fresh(&mut self) -> Reg {
        self.next = self.next.plus(1);
        Reg(self.next.0 - 1)
    }

    fn read(&mut self, reg: Reg) -> Reg {
        if !reg.is_static() && reg < self.first && !self.captures.contains(&reg) {
            self.captures.push(reg);
        }
        reg
    }

    fn is_full(&self) -> bool {
        self.steps.len() + self.frames.len() >= FULL_BLOCK
    }
}

pub(super) struct Lowering<'a> {
    tree: &'a Tree,
    storage: IndexVec<Var, Storage>,
    places: IndexVec<Var, Place>,
    /// The block and the arity of each variable that is bound to a plain function.
    functions: IndexVec<Var, Option<(BlockId, usize)>>,
    constructors: HashMap<Shape, Header>,
    pub(super) blocks: IndexVec<BlockId, Block>,
    pub(super) statics: Vec<Static>,
    pub(super) registers: usize,
}

impl<'a> Lowering<'a> {
    pub(super) fn new(
        tree: &'a Tree,
        storage: IndexVec<Var, Storage>,
        free: &[(Var, Occurrence)],
    ) -> Self {
        let mut lowering = Self {
            tree,
            storage,
            places: index_vec::index_vec![Place::Reg(STATIC_FAIL); tree.vars()],
            functions: index_vec::index_vec![None; tree.vars()],
            constructors: builtin::CONSTRUCTORS.into(),
            blocks: builtin::blocks(),
            statics: builtin::statics(),
            registers: 0,
        };
        lowering.places[Tree::OK] = Place::Reg(STATIC_OK);
        for &(var, occurrence) in free {
            lowering.places[var] = Place::Reg(lowering.add_static(Static::Free(occurrence)));
        }
        lowering
    }

    pub(super) fn main(&mut self, root: ExprId) -> BlockId {
        let (first, environment) =
            (builtin::FIRST_FREE_REGISTER, Environment { reg: STATIC_FAIL, depth: 0 });
        let mut top = Draft {
            first,
            next: first,
            environment,
            captures: vec![],
            steps: vec![],
            frames: vec![],
        };
        let id = self.reserve();
        self.function(&mut top, id, Role::Function, (&[Tree::INPUT], root), None);
        id
    }

    fn add_static(&mut self, object: Static) -> Reg {
        self.statics.push(object);
        Reg::of_static(self.statics.len() - 1)
    }

    /// A number for a block that is still to be written.
    fn reserve(&mut self) -> BlockId {
        let placeholder = builtin::constructor(builtin::CONSTRUCTORS[0].0, BlockId::new(0));
        self.blocks.push(placeholder)
    }

    /// Completes a block, and gives the closure or frame by which `outer` makes it.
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
        self.registers = self.registers.max(next.0 as usize);
        let (captures, steps, frames) = (captures.into(), steps.into(), frames.into());
        self.blocks[id] = Block {
            header,
            role,
            captures,
            params: first,
            arity: arity as u8,
            steps,
            frames,
            exit,
        };
        Closure { header, fields: fields.into() }
    }

    fn frame(
        &mut self,
        outer: &mut Draft,
        write: impl FnOnce(&mut Self, &mut Draft) -> Exit,
    ) -> Closure {
        let (id, mut draft) = (self.reserve(), outer.inner());
        draft.fresh();
        let exit = deeper(|| write(self, &mut draft));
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
        let regs: Vec<(Var, Reg)> = now.iter().rev().map(|&param| (param, draft.fresh())).collect();
        regs.into_iter().chain(itself).for_each(|(var, reg)| self.bind(&mut draft, var, reg));
        let exit = deeper(|| {
            if later.is_empty() {
                return self.tail(&mut draft, body);
            }
            let id = self.reserve();
            let rest = self.function(&mut draft, id, Role::Function, (later, body), None);
            Exit::Return(self.allocate(&mut draft, Operand::Closure(rest)))
        });
        self.finish(outer, *draft, id, (role, now.len()), exit)
    }

    fn bind(&mut self, draft: &mut Draft, var: Var, reg: Reg) {
        self.places[var] = Place::Reg(reg);
        if self.storage[var] == Storage::Far && !reg.is_static() {
            let Environment { reg: outer, depth } = draft.environment;
            let (outer, value, to) = (draft.read(outer), draft.read(reg), draft.fresh());
            draft.steps.push(Step::Link { to, outer, value });
            draft.environment = Environment { reg: to, depth: depth + 1 };
            self.places[var] = Place::Far(depth + 1);
        }
    }

    fn read(&mut self, draft: &mut Draft, var: Var) -> Reg {
        match self.places[var] {
            Place::Reg(reg) => draft.read(reg),
            Place::Far(depth) => {
                let (environment, to) = (draft.read(draft.environment.reg), draft.fresh());
                draft.steps.push(Step::Lookup { to, environment, depth });
                to
            }
        }
    }

    fn tail(&mut self, draft: &mut Draft, id: ExprId) -> Exit {
        match &self.tree.exprs[id] {
            Expr::Var(var) if self.functions[*var].is_some() => {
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
        deeper(|| self.tail(draft, body))
    }

    fn binding(&mut self, draft: &mut Draft, &Binding { var, value, recursive }: &Binding) {
        let is_static = self.storage[var] == Storage::Static;
        let reg = if is_static || recursive {
            let placeholder = Static::Closure(Closure { header: builtin::FAIL, fields: [].into() });
            let reg = if is_static { self.add_static(placeholder) } else { draft.fresh() };
            self.places[var] = Place::Reg(reg);
            let closure = self.closure(draft, value, Some(var), (!is_static).then_some((var, reg)));
            match is_static {
                true => self.statics[reg.static_number()] = Static::Closure(closure),
                false => draft.steps.push(Step::Allocate(reg, closure)),
            }
            reg
        } else if let Some(original) = self.tree.as_var(value) {
            self.read(draft, original)
        } else {
            let closure = self.closure(draft, value, Some(var), None);
            self.allocate(draft, Operand::Closure(closure))
        };
        self.bind(draft, var, reg);
    }

    fn closure(
        &mut self,
        outer: &mut Draft,
        id: ExprId,
        name: Option<Var>,
        itself: Option<(Var, Reg)>,
    ) -> Closure {
        let Expr::Lambda(lambda) = &self.tree.exprs[id] else {
            let (block, mut draft) = (self.reserve(), outer.inner());
            let exit = deeper(|| self.tail(&mut draft, id));
            return self.finish(outer, *draft, block, (Role::Thunk, 0), exit);
        };
        let constructor = self.constructor(outer, lambda);
        let block = constructor
            .as_ref()
            .map_or_else(|| self.reserve(), |closure| BlockId::of(closure.header));
        if let (Some(name), None) = (name, &lambda.demand) {
            self.functions[name] = Some((block, lambda.params.len().min(MAX_ARITY)));
        }
        let role = lambda.demand.clone().map_or(Role::Function, Role::Binder);
        constructor.unwrap_or_else(|| {
            self.function(outer, block, role, (&lambda.params, lambda.body), itself)
        })
    }

    fn constructor(&mut self, outer: &mut Draft, lambda: &Lambda) -> Option<Closure> {
        let (head, bags) = match &self.tree.exprs[lambda.body] {
            Expr::Apply(head, bags) => (*head, &bags[..]),
            _ => (lambda.body, &[][..]),
        };
        if lambda.demand.is_some() || lambda.params.len().max(bags.len()) > MAX_ARITY {
            return None;
        }
        let head = self.tree.as_var(head)?;
        let chosen = lambda.params.iter().rev().position(|&param| param == head)?;
        let field = |bag: &Argument| match bag {
            Argument::Plain(slot) => {
                self.tree.as_var(*slot).filter(|var| !lambda.params.contains(var))
            }
            Argument::Bag { .. } => None,
        };
        let fields: Vec<Var> = bags.iter().map(field).collect::<Option<_>>()?;
        let shape = Shape { arity: lambda.params.len(), chosen, fields: fields.len() };
        let header = *self.constructors.entry(shape).or_insert_with(|| {
            let id = self.blocks.push(builtin::constructor(shape, self.blocks.next_idx()));
            self.blocks[id].header
        });
        Some(Closure {
            header,
            fields: fields.into_iter().map(|var| self.read(outer, var)).collect(),
        })
    }

    fn operand(&mut self, draft: &mut Draft, id: ExprId) -> Operand {
        if let Some(var) = self.tree.as_var(id) {
            return Operand::Reg(self.read(draft, var));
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
                Operand::Reg(self.add_static(Static::Closure(closure)))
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
        let is_plain = |bag: &Argument| matches!(bag, Argument::Plain(_));
        let var = self.tree.as_var(head);
        let known = var.and_then(|var| self.functions[var]);
        let known = known
            .filter(|&(_, arity)| bags.get(..arity).is_some_and(|args| args.iter().all(is_plain)));
        let (args, mut rest) = bags.split_at(known.map_or(0, |(_, arity)| arity));
        while !rest.is_empty() {
            if draft.is_full() {
                let left = &bags[..args.len() + rest.len()];
                return self.overflow(draft, |this, draft| this.apply(draft, head, left));
            }
            // Groups are cut from the left, where the head's own arity is most likely to end.
            let plain =
                rest.iter().rev().take(4 * MAX_ARITY).take_while(|bag| is_plain(bag)).count();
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
            _ => deeper(|| self.tail(draft, head)),
        }
    }
}
