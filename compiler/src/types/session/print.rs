//! Session types as text: `&(A * 1 | ?+{go: bot})`.

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;
use lampi_ir::print::{PrintError, latex_name};
use lampi_ir::process::connective::{AVAILABILITY, CHOICE, DUAL, EXPONENTIAL, INTEGER, PAIR, UNIT};
use lampi_ir::process::{Label, Name, Process, Suffix};
use lampi_ir::{Notation, deeper};

use super::Sequent;
use super::graph::{Graph, Session, Shape, ShapeId};
use super::naming::Naming;
use crate::types::print::{Layout, Piece, Sign, Typing};

const NOTHING: Sign = [""; 3];

impl Sequent<'_> {
    /// Its declarations can take the place of the program's `type` lines and the heads of its `def`s.
    pub fn print(&self, notation: Notation) -> Result<Typing, PrintError> {
        let (process, known) = (self.process, &self.signatures.parameters);
        let parameters = process.definitions.iter().flat_map(|definition| &definition.parameters);
        let linear = self.linear.iter().sorted_by_key(|(name, _)| Some(*name) != process.term);
        let free: Vec<_> = linear.chain(&self.unrestricted).collect();
        let sessions = parameters.filter_map(|it| Some(known.get(&it.name)?.session));
        let sessions: Vec<_> = sessions.chain(free.iter().map(|it| it.1)).collect();
        let printed = TypePrinter::print(process, &self.signatures.graph, &sessions, notation)?;

        let (mut typing, mut types) = (Typing::default(), printed.types.into_iter());
        let [type_, def] = notation.choose([
            ["type ", "def "],
            ["type ", "def "],
            [r"\mathtt{type}\;", r"\mathtt{def}\;"],
        ]);
        if has_declarations(process) {
            typing
                .declarations
                .extend(printed.named.iter().map(|(name, ty)| format!("{type_}{name} = {ty};")));
        } else {
            typing.abbreviations = printed.named;
        }
        for definition in &process.definitions {
            let mut parameters = definition.parameters.iter().map(|parameter| {
                let session = known.contains_key(&parameter.name).then(|| types.next()).flatten();
                let ty = session.unwrap_or_else(|| notation.choose(INTEGER).to_owned());
                format!("{}: {ty}", self.name(parameter.name, notation))
            });
            let name = word(&process.symbols[definition.name], notation);
            typing.declarations.push(format!("{def}{name}({})", parameters.join(", ")));
        }
        typing.linear = free.iter().map(|it| self.name(it.0, notation)).zip(types).collect();
        typing.unrestricted = typing.linear.split_off(self.linear.len());
        Ok(typing)
    }

    fn name(&self, name: Name, notation: Notation) -> String {
        let spelling = self.process.names[name];
        let suffix = match spelling.suffix {
            Suffix::Plain => NOTHING,
            Suffix::Linear => ["^l", "^l", r"^{\ell}"],
            Suffix::Unrestricted => ["^!", "^!", "^{!}"],
        };
        word(&self.process.symbols[spelling.stem], notation) + notation.choose(suffix)
    }
}

fn word(word: &str, notation: Notation) -> String {
    if notation.is_latex() { latex_name(word) } else { word.to_owned() }
}

/// Without them no type is recursive, and no name of a type is the program's own.
fn has_declarations(process: &Process) -> bool {
    !(process.definitions.is_empty() && process.types.nodes.is_empty())
}

pub(super) struct PrintedTypes {
    pub types: Vec<String>,
    /// The names that they use, each with what it stands for.
    pub named: Vec<(String, String)>,
}

pub(super) struct TypePrinter<'a> {
    process: &'a Process,
    graph: &'a Graph,
    naming: Option<Naming<'a>>,
    /// The names of types in the order of their first use, and the set of their meanings.
    named: Vec<(String, Session)>,
    meanings: HashSet<Session>,
    parts: Vec<Vec<Piece>>,
    done: HashMap<Session, usize>,
    /// The polarity in which each variable first shows, which prints without a bar.
    first_met: HashMap<ShapeId, bool>,
}

impl<'a> TypePrinter<'a> {
    pub fn print(
        process: &'a Process,
        graph: &'a Graph,
        sessions: &[Session],
        notation: Notation,
    ) -> Result<PrintedTypes, PrintError> {
        let naming = has_declarations(process).then(|| Naming::new(process, graph, sessions));
        let (named, meanings, parts, done, first_met) = Default::default();
        let mut printer = Self { process, graph, naming, named, meanings, parts, done, first_met };
        let mut linear: Vec<_> =
            sessions.iter().map(|&it| (String::new(), NOTHING, printer.part(it, false))).collect();
        while let Some((name, meaning)) = printer.named.get(linear.len() - sessions.len()).cloned()
        {
            linear.push((name, NOTHING, printer.pieces(meaning)));
        }
        let layout = Layout { parts: printer.parts, linear, alphabet: b'A', ..Layout::default() };
        let mut typing = match printer.naming {
            Some(_) => layout.print_in_full(notation)?,
            None => layout.print(notation)?,
        };
        let named = [typing.linear.split_off(sessions.len()), typing.abbreviations].concat();
        Ok(PrintedTypes { types: typing.linear.into_iter().map(|it| it.1).collect(), named })
    }

    /// An operand that is itself a pair has brackets.
    fn part(&mut self, session: Session, is_operand: bool) -> Vec<Piece> {
        let session = self.naming.as_ref().map_or(session, |naming| naming.representative(session));
        if let Some((name, meaning)) = self.naming.as_mut().and_then(|naming| naming.name(session))
        {
            if self.meanings.insert(meaning) {
                self.named.push((name.clone(), meaning));
            }
            return dual_if(meaning != session, Piece::Word(name));
        }
        let part = self.done.get(&session).copied().unwrap_or_else(|| {
            let pieces = deeper(|| self.pieces(session));
            self.parts.push(pieces);
            self.done.insert(session, self.parts.len() - 1);
            self.parts.len() - 1
        });
        let is_pair = || matches!(self.graph.unfold(session), Shape::Tensor(..) | Shape::Put(_));
        vec![Piece::Part(part, is_operand && is_pair())]
    }

    fn pieces(&mut self, session: Session) -> Vec<Piece> {
        let sign = |signs: [Sign; 2]| vec![Piece::Sign(signs[usize::from(session.is_dual)])];
        match self.graph.unfold(session) {
            Shape::One => sign(UNIT),
            Shape::Tensor(a, b) => [self.part(a, true), sign(PAIR), self.part(b, true)].concat(),
            Shape::Put(a) => [vec![Piece::Sign(INTEGER)], sign(PAIR), self.part(a, true)].concat(),
            Shape::Client(a) => [sign(EXPONENTIAL), self.part(a, true)].concat(),
            Shape::Maybe(a) => [sign(AVAILABILITY), self.part(a, true)].concat(),
            Shape::Select(branches) => [sign(CHOICE), self.branches(branches)].concat(),
            Shape::Variable(declared) => {
                let Session { node, is_dual } = session;
                let is_barred =
                    *self.first_met.entry(node).or_insert(is_dual && declared.is_none()) != is_dual;
                let name = self.naming.as_mut().map(|naming| naming.variable(node, self.process));
                dual_if(is_barred, name.map_or(Piece::Variable(node.index()), Piece::Word))
            }
        }
    }

    /// `l: A, ...}`
    fn branches(&mut self, branches: Vec<(Label, Session)>) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for (label, next) in branches {
            let comma = if pieces.is_empty() { NOTHING } else { [", ", ", ", r",\allowbreak "] };
            let (stem, colon) = match label {
                Label::Number(_) => (["", "", r"\mathtt{l}_{"], [": ", ": ", "} : "]),
                Label::Word(_) => (NOTHING, [": "; 3]),
            };
            let word = Piece::Word(self.process.label(label));
            pieces.extend([Piece::Sign(comma), Piece::Sign(stem), word, Piece::Sign(colon)]);
            pieces.extend(self.part(next, false));
        }
        pieces.push(Piece::Sign(["}", "}", r"\}"]));
        pieces
    }
}

fn dual_if(is_dual: bool, piece: Piece) -> Vec<Piece> {
    let [before, after] = if is_dual { DUAL } else { [NOTHING; 2] };
    vec![Piece::Sign(before), piece, Piece::Sign(after)]
}
