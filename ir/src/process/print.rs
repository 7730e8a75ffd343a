//! Processes as `.spi` text, or in the paper's notation for LaTeX.

mod additions;
mod marks;

use std::ops::Range;

use hashbrown::HashMap;
use index_vec::{IndexVec, index_vec};

use super::{Binding, Label, Name, NameSets, Node, NodeId, Process, Spelling, Suffix};
use crate::print::{
    Chosen, Layout, Mapped, Names, Page, Print, PrintError, Printed, Sign, Style, Surroundings,
    signs,
};
use crate::{Notation, deeper};

/// A row of processes with more nodes than this has a line for each of them.
const NODES_ON_A_LINE: u32 = 9;

const TERM: Sign = Sign::plain("term ", r"\mathtt{term}\;");
const ZERO: Sign = Sign::plain("0", r"\mathbf{0}");
const PAR: Sign = Sign::plain("| ", r"\mid ");
const CHOICE: Sign = Sign("+ ", "⊕ ", r"\oplus ");
const LINK: Sign = Sign(" <-> ", " ↔ ", r" \leftrightarrow ");
const GAP: Sign = Sign::plain(" ", " ");
const THEN: Sign = Sign::plain(". ", r";\allowbreak ");

/// What stands before and after the channel of an action.
struct Action(Sign, Sign);

const fn action(
    keyword: &'static str,
    before: &'static str,
    gap: &'static str,
    after: &'static str,
) -> Action {
    Action(Sign::plain(keyword, before), Sign::plain(gap, after))
}

const NEW: Action = Action(Sign("new ", "ν", r"(\nu "), Sign::plain(". ", r")\allowbreak "));
const SEND: Action = action("send ", r"\overline{", "(", "}(");
const RECV: Action = action("recv ", "", "(", "(");
const SERVE: Action = action("serve ", "{!}", "(", "(");
const CALL: Action = action("call ", r"\overline{", "(", "}?(");
const SELECT: Action = action("select ", "", " ", ".");
const CASE: Action = action("case ", "", "", r".\mathtt{case}");
const BRANCHES: Sign = Sign::plain(" {", r"\{");
const CLOSE: Action = action("close ", "", "", r".\overline{\mathtt{close}}");
const WAIT: Action = action("wait ", "", "", r".\mathtt{close}");
const SOME: Action = action("some ", "", "", r".\overline{\mathtt{some}}");
const NONE: Action = action("none ", "", "", r".\overline{\mathtt{none}}");
const AWAIT: Action = action("await ", "", "(", r".\mathtt{some}_{(");
const AWAIT_ALONE: Action = action("await ", "", "()", r".\mathtt{some}");
const AWAITED: Sign = Sign::plain(")", ")}");
const PERMUTE: Action = action("permute ", r"\bigoplus_{\mathrm{PER}(", ". ", ")} ");

impl Process {
    /// In ASCII and in Unicode, the text reads back as the same process.
    pub fn print(&self, style: impl Into<Style<NodeId>>) -> Result<Printed, PrintError> {
        let mut printer = Printer::new(None, self, style.into());
        printer.program()?;
        printer.finish()
    }

    pub fn print_mapped(
        &self,
        style: impl Into<Style<NodeId>>,
    ) -> Result<Mapped<NodeId, Name>, PrintError> {
        let mut printer = Printer::new(None, self, style.into());
        printer.ranges = index_vec![None; self.nodes.len()];
        printer.spellings = index_vec![String::new(); self.names.len()];
        printer.program()?;
        let Printer { page, ranges, spellings, .. } = printer;
        Ok(Mapped { text: page.finish()?.text, ranges, names: spellings })
    }

    /// Without the `term` line and the declarations.
    pub fn print_root(&self, style: impl Into<Style<NodeId>>) -> Result<Printed, PrintError> {
        self.print_state(&self.surroundings(), style.into())
    }

    /// The same, in time that follows the root and not the tables.
    pub(super) fn print_state(
        &self,
        program: &Surroundings,
        style: Style<NodeId>,
    ) -> Result<Printed, PrintError> {
        let mut printer = Printer::new(Some(program), self, style);
        printer.node(self.root, Precedence::Sum)?;
        printer.finish()
    }

    pub fn label(&self, label: Label) -> String {
        match label {
            Label::Number(number) => number.to_string(),
            Label::Word(word) => self.symbols[word].to_string(),
        }
    }

    /// `x`, `x^l` or `x^!`, as it was written.
    pub fn spell(&self, name: Name) -> String {
        self.names[name].text(&self.symbols)
    }
}

impl Suffix {
    fn sign(self) -> Sign {
        match self {
            Self::Plain => Sign::plain("", ""),
            Self::Linear => Sign::plain("^l", r"^{\ell}"),
            Self::Unrestricted => Sign::plain("^!", "^{!}"),
        }
    }
}

/// How tightly a form binds, or the loosest form that may stand somewhere without brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Sum,
    Par,
    Prefix,
}

struct Printer<'a> {
    process: &'a Process,
    page: Page,
    /// The threads whose prefixes are to be marked.
    marked: Vec<NodeId>,
    /// The start of the marked prefix that is being written.
    mark_start: Option<usize>,
    channel: Option<String>,
    names: Names<'a>,
    /// The binders that are in scope.
    chosen: HashMap<Name, Chosen>,
    /// Both are empty, unless the way back from the text is wanted.
    ranges: IndexVec<NodeId, Option<Range<usize>>>,
    spellings: IndexVec<Name, String>,
    /// The nodes in each process, or nothing if all is printed on one line.
    sizes: IndexVec<NodeId, u32>,
    level: usize,
}

impl<'a> Printer<'a> {
    fn new(
        surroundings: Option<&'a Surroundings>,
        process: &'a Process,
        style: Style<NodeId>,
    ) -> Self {
        let mut sizes: IndexVec<NodeId, u32> = IndexVec::new();
        if style.layout == Layout::Lines {
            for node in &process.nodes {
                sizes
                    .push(node.children().fold(1, |size, child| sizes[child].saturating_add(size)));
            }
        }
        let is_legal = |name: &str| !name.starts_with(char::is_numeric);
        let symbols = if surroundings.is_some() { &[][..] } else { &process.symbols.raw };
        let marked = style.mark.map(|mark| match process.nodes[mark] {
            Node::Par(output, input) => vec![output, input],
            _ => vec![mark],
        });
        let mut printer = Self {
            process,
            page: Page::new(style.notation),
            marked: marked.unwrap_or_default(),
            mark_start: None,
            channel: None,
            names: Names::new(surroundings, symbols.iter().map(|symbol| &**symbol), is_legal),
            chosen: HashMap::new(),
            ranges: IndexVec::new(),
            spellings: IndexVec::new(),
            sizes,
            level: 0,
        };
        let known = surroundings.map_or(0, |program| program.free);
        process.free[known..].iter().for_each(|&name| printer.bind(name));
        printer
    }

    fn program(&mut self) -> Print {
        if let Some(term) = self.process.term {
            self.page.sign(TERM);
            self.name(term)?;
            self.end_declaration();
        }
        self.declarations()?;
        self.node(self.process.root, Precedence::Sum)
    }

    fn finish(self) -> Result<Printed, PrintError> {
        Ok(Printed { channel: self.channel, ..self.page.finish()? })
    }

    fn node(&mut self, id: NodeId, loosest: Precedence) -> Print {
        let is_bracketed = match self.process.nodes[id] {
            Node::Sum(_) => loosest > Precedence::Sum,
            Node::Par(..) => loosest > Precedence::Par,
            _ => false,
        };
        if is_bracketed {
            self.open(id, "(");
        }
        let start = self.page.position();
        if self.marked.contains(&id) {
            self.start_mark(id)?;
        }
        deeper(|| self.form(id))?;
        self.end_mark();
        if let Some(range) = self.ranges.get_mut(id) {
            *range = Some(start..self.page.position());
        }
        if is_bracketed {
            self.level -= 1;
            self.page.text(")");
        }
        self.page.check_size()
    }

    fn form(&mut self, id: NodeId) -> Print {
        match self.process.nodes[id] {
            Node::Zero => self.page.sign(ZERO),
            Node::Ok => self.page.sign(signs::OK),
            Node::Par(left, right) => {
                self.node(left, Precedence::Prefix)?;
                self.operator(id, PAR);
                self.node(right, Precedence::Par)?;
            }
            Node::Sum(ref summands) => {
                for (position, &summand) in summands.iter().enumerate() {
                    if position > 0 {
                        self.operator(id, CHOICE);
                    }
                    self.node(summand, Precedence::Par)?;
                }
            }
            Node::New(name, next) => {
                self.bind(name);
                self.action(&NEW, name)?;
                self.node(next, Precedence::Prefix)?;
                self.unbind(name);
            }
            Node::Forward(left, right) => self.forwarder(left, right)?,
            Node::Send(binding) => self.binding(&SEND, binding)?,
            Node::Recv(binding) => self.binding(&RECV, binding)?,
            Node::Serve(binding) => self.binding(&SERVE, binding)?,
            Node::Call(binding) => self.binding(&CALL, binding)?,
            Node::Select(channel, label, next) => {
                self.action(&SELECT, channel)?;
                self.label(label)?;
                self.continuation(THEN, next)?;
            }
            Node::Case(channel, ref branches) => self.case(id, channel, branches)?,
            Node::Close(channel) => self.action(&CLOSE, channel)?,
            Node::Wait(channel, next) => self.prefix(&WAIT, channel, next)?,
            Node::Some(channel, next) => self.prefix(&SOME, channel, next)?,
            Node::None(channel) => self.action(&NONE, channel)?,
            Node::Await(channel, NameSets::EMPTY, next)
                if self.page.notation == Notation::Paper =>
            {
                self.prefix(&AWAIT_ALONE, channel, next)?;
            }
            Node::Await(channel, dependencies, next) => {
                self.action(&AWAIT, channel)?;
                self.list(&self.process.sets.names(dependencies))?;
                self.page.sign(AWAITED);
                self.continuation(THEN, next)?;
            }
            Node::Permute(ref names, next) => {
                self.page.sign(PERMUTE.0);
                self.list(names)?;
                self.page.sign(PERMUTE.1);
                self.node(next, Precedence::Prefix)?;
            }
            Node::Instance(definition, ref arguments) => self.instance(definition, arguments)?,
            Node::Put(channel, ref value, next) => self.put(channel, value, next)?,
            Node::Get(binding) => self.get(binding)?,
            Node::If(ref condition, then, otherwise) => {
                self.conditional(id, condition, [then, otherwise])?;
            }
        }
        Ok(())
    }

    fn is_large(&self, id: NodeId) -> bool {
        self.sizes.get(id).is_some_and(|&size| size > NODES_ON_A_LINE)
    }

    fn open(&mut self, id: NodeId, bracket: &str) {
        self.page.text(bracket);
        self.level += 1;
        if self.is_large(id) {
            self.page.new_line(self.level);
        }
    }

    /// An operator that starts a line hangs to the left of its operand.
    fn operator(&mut self, id: NodeId, operator: Sign) {
        if self.is_large(id) {
            self.page.new_line(self.level.saturating_sub(1));
        } else {
            self.page.sign(GAP);
        }
        self.page.sign(operator);
    }

    #[inline(never)]
    fn case(&mut self, id: NodeId, channel: Name, branches: &[(Label, NodeId)]) -> Print {
        self.action(&CASE, channel)?;
        self.end_mark();
        self.page.sign(BRANCHES);
        let has_lines = branches.len() > 1 && self.is_large(id);
        self.level += usize::from(has_lines);
        for (position, &(label, branch)) in branches.iter().enumerate() {
            if has_lines {
                self.page.text(if position > 0 { "," } else { "" });
                self.page.new_line(self.level);
            } else if position > 0 {
                self.page.sign(signs::COMMA);
            }
            self.label(label)?;
            self.page.text(": ");
            self.node(branch, if has_lines { Precedence::Prefix } else { Precedence::Sum })?;
        }
        self.level -= usize::from(has_lines);
        self.page.sign(signs::CLOSE_BRACE);
        Ok(())
    }

    fn forwarder(&mut self, left: Name, right: Name) -> Print {
        self.page.text("[");
        self.name(left)?;
        self.page.sign(LINK);
        self.name(right)?;
        self.page.text("]");
        Ok(())
    }

    fn binding(&mut self, action: &Action, Binding { channel, bound, next }: Binding) -> Print {
        self.action(action, channel)?;
        self.bind(bound);
        self.name(bound)?;
        self.page.text(")");
        self.continuation(signs::DOT, next)?;
        self.unbind(bound);
        Ok(())
    }

    fn prefix(&mut self, action: &Action, channel: Name, next: NodeId) -> Print {
        self.action(action, channel)?;
        self.continuation(THEN, next)
    }

    fn continuation(&mut self, separator: Sign, next: NodeId) -> Print {
        self.end_mark();
        self.page.sign(separator);
        self.node(next, Precedence::Prefix)
    }

    #[inline(never)]
    fn action(&mut self, Action(before, after): &Action, channel: Name) -> Print {
        self.page.sign(*before);
        self.name(channel)?;
        self.page.sign(*after);
        Ok(())
    }

    #[inline(never)]
    fn label(&mut self, label: Label) -> Print {
        match label {
            Label::Word(word) => return self.page.name(&self.process.symbols[word]),
            Label::Number(number) if self.page.notation == Notation::Paper => {
                self.page.number(format_args!(r"\mathtt{{l}}_{{{number}}}"));
            }
            Label::Number(number) if self.page.notation == Notation::Latex => {
                self.page.number(format_args!("l_{{{number}}}"));
            }
            Label::Number(number) => self.page.number(number),
        }
        Ok(())
    }

    #[inline(never)]
    fn list(&mut self, names: &[Name]) -> Print {
        names.iter().enumerate().try_for_each(|(position, &name)| {
            if position > 0 {
                self.page.sign(signs::COMMA);
            }
            self.name(name)
        })
    }

    #[inline(never)]
    fn name(&mut self, name: Name) -> Print {
        let Spelling { stem, suffix } = self.process.names[name];
        let (start, chosen) = (self.page.position(), self.chosen.get(&name).copied());
        let chosen = chosen.unwrap_or_else(|| self.names.outermost(&self.process.symbols[stem]));
        self.page.name(self.names.text(chosen))?;
        self.page.sign(suffix.sign());
        if let Some(spelling) = self.spellings.get_mut(name).filter(|it| it.is_empty()) {
            spelling.push_str(self.page.since(start));
        }
        Ok(())
    }

    #[inline(never)]
    fn bind(&mut self, name: Name) {
        let Spelling { stem, suffix } = self.process.names[name];
        self.chosen.insert(name, self.names.bind(&self.process.symbols[stem], suffix));
    }

    fn unbind(&mut self, name: Name) {
        if let Some(chosen) = self.chosen.remove(&name) {
            self.names.unbind(chosen, self.process.names[name].suffix);
        }
    }
}
