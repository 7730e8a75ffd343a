//! Processes as `.spi` text, or in the paper's notation for LaTeX.

mod additions;

use index_vec::{IndexVec, index_vec};

use super::{Binding, Label, Name, Node, NodeId, Process, Spelling, Suffix};
use crate::print::{Chosen, Layout, Names, Page, Print, PrintError, Printed, Sign, Style, signs};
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
const CASE: Action = action("case ", "", " {", r".\mathtt{case}\{");
const CLOSE: Action = action("close ", "", "", r".\overline{\mathtt{close}}");
const WAIT: Action = action("wait ", "", ". ", r".\mathtt{close};\allowbreak ");
const SOME: Action = action("some ", "", ". ", r".\overline{\mathtt{some}};\allowbreak ");
const NONE: Action = action("none ", "", "", r".\overline{\mathtt{none}}");
const AWAIT: Action = action("await ", "", "(", r".\mathtt{some}_{(");
const AWAITED: Sign = Sign::plain("). ", r")};\allowbreak ");
const PERMUTE: Action = action("permute ", r"\bigoplus_{\mathrm{PER}(", ". ", ")} ");

impl Process {
    /// In ASCII and in Unicode, the text reads back as the same process.
    pub fn print(&self, style: impl Into<Style<NodeId>>) -> Result<Printed, PrintError> {
        let mut printer = Printer::new(self, style.into());
        if let Some(term) = self.term {
            printer.page.sign(TERM);
            printer.name(term)?;
            printer.end_declaration();
        }
        printer.declarations()?;
        printer.node(self.root, Place::Sum)?;
        printer.page.finish()
    }

    /// Without the `term` line and the declarations.
    pub fn print_root(&self, style: impl Into<Style<NodeId>>) -> Result<Printed, PrintError> {
        let mut printer = Printer::new(self, style.into());
        printer.node(self.root, Place::Sum)?;
        printer.page.finish()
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

/// The loosest form that may stand in a place without brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Sum,
    Par,
    Prefix,
}

struct Printer<'a> {
    process: &'a Process,
    page: Page,
    mark: Option<NodeId>,
    names: Names<'a>,
    chosen: IndexVec<Name, Option<Chosen>>,
    /// The nodes in each process, or nothing if all is printed on one line.
    sizes: IndexVec<NodeId, u32>,
    level: usize,
}

impl<'a> Printer<'a> {
    fn new(process: &'a Process, style: Style<NodeId>) -> Self {
        let mut sizes: IndexVec<NodeId, u32> = IndexVec::new();
        if style.layout == Layout::Lines {
            for node in &process.nodes {
                sizes
                    .push(node.children().fold(1, |size, child| sizes[child].saturating_add(size)));
            }
        }
        let is_legal = |name: &str| !name.starts_with(char::is_numeric);
        let mut printer = Self {
            process,
            page: Page::new(style.notation),
            mark: style.mark,
            names: Names::new(process.symbols.iter().map(|symbol| &**symbol), is_legal),
            chosen: index_vec![None; process.names.len()],
            sizes,
            level: 0,
        };
        process.free.iter().for_each(|&name| printer.bind(name));
        printer
    }

    fn node(&mut self, id: NodeId, place: Place) -> Print {
        let is_bracketed = match self.process.nodes[id] {
            Node::Sum(_) => place > Place::Sum,
            Node::Par(..) => place > Place::Par,
            _ => false,
        };
        if is_bracketed {
            self.open(id, "(");
        }
        let start = self.page.position();
        deeper(|| self.form(id))?;
        if self.mark == Some(id) {
            self.page.mark_from(start);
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
                self.node(left, Place::Prefix)?;
                self.operator(id, PAR);
                self.node(right, Place::Par)?;
            }
            Node::Sum(ref summands) => {
                for (position, &summand) in summands.iter().enumerate() {
                    if position > 0 {
                        self.operator(id, CHOICE);
                    }
                    self.node(summand, Place::Par)?;
                }
            }
            Node::New(name, next) => {
                self.bind(name);
                self.prefix(&NEW, name, next)?;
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
                self.page.sign(THEN);
                self.node(next, Place::Prefix)?;
            }
            Node::Case(channel, ref branches) => self.case(id, channel, branches)?,
            Node::Close(channel) => self.action(&CLOSE, channel)?,
            Node::Wait(channel, next) => self.prefix(&WAIT, channel, next)?,
            Node::Some(channel, next) => self.prefix(&SOME, channel, next)?,
            Node::None(channel) => self.action(&NONE, channel)?,
            Node::Await(channel, dependencies, next) => {
                self.action(&AWAIT, channel)?;
                self.list(&self.process.sets.names(dependencies))?;
                self.page.sign(AWAITED);
                self.node(next, Place::Prefix)?;
            }
            Node::Permute(ref names, next) => {
                self.page.sign(PERMUTE.0);
                self.list(names)?;
                self.page.sign(PERMUTE.1);
                self.node(next, Place::Prefix)?;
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
            self.node(branch, if has_lines { Place::Prefix } else { Place::Sum })?;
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
        self.page.sign(signs::DOT);
        self.node(next, Place::Prefix)?;
        self.unbind(bound);
        Ok(())
    }

    fn prefix(&mut self, action: &Action, channel: Name, next: NodeId) -> Print {
        self.action(action, channel)?;
        self.node(next, Place::Prefix)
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
        match self.chosen[name] {
            Some(chosen) => self.page.name(self.names.text(chosen))?,
            None => self.page.name(&self.process.symbols[stem])?,
        }
        self.page.sign(suffix.sign());
        Ok(())
    }

    #[inline(never)]
    fn bind(&mut self, name: Name) {
        let Spelling { stem, suffix } = self.process.names[name];
        self.chosen[name] = Some(self.names.bind(&self.process.symbols[stem], suffix));
    }

    fn unbind(&mut self, name: Name) {
        if let Some(chosen) = self.chosen[name] {
            self.names.unbind(chosen, self.process.names[name].suffix);
        }
    }
}
