//! Session types as text: `&(A * 1 | ?+{go: bot})`.

use hashbrown::HashMap;
use lampi_ir::print::PrintError;
use lampi_ir::process::connective::{AVAILABILITY, CHOICE, DUAL, EXPONENTIAL, PAIR, UNIT};
use lampi_ir::process::{Label, Name, Suffix};
use lampi_ir::{Notation, deeper};

use super::Sequent;
use super::store::{Form, Ty};
use crate::types::print::{Assignment, Layout, Piece, Sign, Typing};

const VARIABLE: [[Sign; 2]; 2] = [[[""; 3]; 2], DUAL];

impl Sequent<'_> {
    pub fn print(&mut self, notation: Notation) -> Result<Typing, PrintError> {
        let offers = self.store.has_cycle(true).is_none();
        let mut reader = Reader {
            sequent: self,
            offers,
            parts: Vec::new(),
            done: HashMap::new(),
            first_met: HashMap::new(),
        };
        let mut linear: Vec<_> = self.linear.iter().collect();
        linear.sort_by_key(|(name, _)| Some(*name) != self.process.term);
        let linear = linear.into_iter().map(|&(name, ty)| reader.assignment(name, ty)).collect();
        let unrestricted =
            self.unrestricted.iter().map(|&(name, ty)| reader.assignment(name, ty)).collect();
        Layout { parts: reader.parts, result: None, linear, unrestricted, alphabet: b'A' }
            .print(notation)
    }
}

struct Reader<'a> {
    sequent: &'a Sequent<'a>,
    /// Whether to list the labels that are offered and never selected.
    offers: bool,
    parts: Vec<Vec<Piece>>,
    done: HashMap<Ty, usize>,
    /// The polarity in which each variable first shows, which prints without a bar.
    first_met: HashMap<usize, bool>,
}

impl Reader<'_> {
    fn assignment(&mut self, name: Name, ty: Ty) -> Assignment {
        let process = self.sequent.process;
        let suffix = match process.names[name].suffix {
            Suffix::Plain => [""; 3],
            Suffix::Linear => ["^l", "^l", r"^{\ell}"],
            Suffix::Unrestricted => ["^!", "^!", "^{!}"],
        };
        (process.symbols[process.names[name].stem].to_string(), suffix, vec![self.part(ty, false)])
    }

    /// An operand that is itself a pair has brackets.
    fn part(&mut self, ty: Ty, is_operand: bool) -> Piece {
        let store = &self.sequent.store;
        let ty = store.root(ty);
        let part = self.done.get(&ty).copied().unwrap_or_else(|| {
            let pieces = deeper(|| self.pieces(ty));
            self.parts.push(pieces);
            self.done.insert(ty, self.parts.len() - 1);
            self.parts.len() - 1
        });
        Piece::Part(part, is_operand && matches!(store.nodes[ty.node].0, Form::Tensor(..)))
    }

    fn pieces(&mut self, Ty { node, is_dual }: Ty) -> Vec<Piece> {
        let sign = |signs: [Sign; 2]| Piece::Sign(signs[usize::from(is_dual)]);
        match self.sequent.store.nodes[node].0 {
            Form::One => vec![sign(UNIT)],
            Form::Tensor(a, b) => {
                vec![
                    self.part(a.dual_if(is_dual), true),
                    sign(PAIR),
                    self.part(b.dual_if(is_dual), true),
                ]
            }
            Form::Client(a) => vec![sign(EXPONENTIAL), self.part(a.dual_if(is_dual), true)],
            Form::Maybe(a) => vec![sign(AVAILABILITY), self.part(a.dual_if(is_dual), true)],
            Form::Select(ref labels) => {
                let mut pieces = vec![sign(CHOICE)];
                for (label, ty) in labels.listed(self.offers) {
                    let comma =
                        if pieces.len() > 1 { [", ", ", ", r",\allowbreak "] } else { [""; 3] };
                    let stem = if matches!(label, Label::Number(_)) {
                        ["", "", r"\mathtt{l}_{"]
                    } else {
                        [""; 3]
                    };
                    let colon = if matches!(label, Label::Number(_)) {
                        [": ", ": ", "} : "]
                    } else {
                        [": "; 3]
                    };
                    let word = Piece::Word(self.sequent.process.label(label));
                    pieces.extend([
                        Piece::Sign(comma),
                        Piece::Sign(stem),
                        word,
                        Piece::Sign(colon),
                    ]);
                    pieces.push(self.part(ty.dual_if(is_dual), false));
                }
                pieces.push(Piece::Sign(["}", "}", r"\}"]));
                pieces
            }
            Form::Same(_) | Form::Unknown | Form::Rigid => {
                let is_barred = *self.first_met.entry(node.index()).or_insert(is_dual) != is_dual;
                let [before, after] = VARIABLE[usize::from(is_barred)];
                vec![Piece::Sign(before), Piece::Variable(node.index()), Piece::Sign(after)]
            }
        }
    }
}
