//! Intersection types as text: `(a^2, b * c) -> d`.

use lampi_ir::Notation;
use lampi_ir::print::PrintError;

use super::proof::PhraseType;
use super::{Judgement, Multiset, Type, TypeId};
use crate::types::print::{CLOSE, Layout, OPEN, Piece, Sign, Typing};

pub(super) const UNRESTRICTED: Sign = ["^!", "^!", "^{!}"];
const UNIT: Sign = ["unit", "unit", r"\mathbf{unit}"];
const OMEGA: Sign = ["omega", "ω", r"\omega "];
const COMMA: Sign = [", ", ", ", r",\allowbreak "];
const CONCATENATION: Sign = [" * ", " ⋄ ", r" \diamond "];
const ARROW: Sign = [" -> ", " → ", r" \rightarrow "];
const EXPONENT: [Sign; 2] = [["^", "^", "^{"], ["", "", "}"]];

/// Names with what they stand for.
type Abbreviations = Vec<(String, String)>;

impl Judgement {
    pub fn print(&self, notation: Notation) -> Result<Typing, PrintError> {
        let linear =
            self.linear.iter().map(|(name, ty)| (name.to_string(), [""; 3], self.multiset(ty)));
        let unrestricted = self
            .unrestricted
            .iter()
            .map(|(name, ty)| (name.to_string(), UNRESTRICTED, self.list(ty)));
        let layout = Layout {
            result: Some(vec![Piece::Part(self.result.index(), false)]),
            linear: linear.collect(),
            unrestricted: unrestricted.collect(),
            ..self.layout()
        };
        layout.print(notation)
    }

    /// Types over this judgement's table, with the same names for variables and parts in all.
    pub(super) fn print_together(
        &self,
        types: &[PhraseType],
        notation: Notation,
    ) -> Result<(Vec<String>, Abbreviations), PrintError> {
        let pieces = |ty: &PhraseType| match ty {
            PhraseType::Strict(ty) => vec![Piece::Part(ty.index(), false)],
            PhraseType::Multiset(linear) => self.multiset(linear),
            PhraseType::List(slots) => self.list(slots),
            PhraseType::Tuple(linear, slots) => self.tuple(linear, slots),
        };
        let linear = types.iter().map(|ty| (String::new(), [""; 3], pieces(ty))).collect();
        let typing = Layout { linear, ..self.layout() }.print(notation)?;
        Ok((typing.linear.into_iter().map(|it| it.1).collect(), typing.abbreviations))
    }

    fn layout(&self) -> Layout {
        let part = |(id, ty): (TypeId, &Type)| match ty {
            Type::Variable => vec![match self.spellings.variable(id) {
                Some("unit") => Piece::Sign(UNIT),
                Some(name) => Piece::Given(name.to_owned()),
                None => Piece::Variable(id.index()),
            }],
            Type::Arrow(linear, slots, result) => {
                let mut pieces = self.tuple(linear, slots);
                pieces.extend([Piece::Sign(ARROW), Piece::Part(result.index(), false)]);
                pieces
            }
        };
        let parts = self.types.iter_enumerated().map(part).collect();
        Layout { parts, alphabet: b'a', ..Layout::default() }
    }

    fn tuple(&self, linear: &Multiset, slots: &[TypeId]) -> Vec<Piece> {
        [vec![OPEN], self.multiset(linear), vec![Piece::Sign(COMMA)], self.list(slots), vec![CLOSE]]
            .concat()
    }

    fn operand(&self, ty: TypeId) -> Piece {
        Piece::Part(ty.index(), self.types[ty] != Type::Variable)
    }

    fn multiset(&self, multiset: &Multiset) -> Vec<Piece> {
        match (multiset.element, multiset.arity) {
            (None, _) | (_, 0) => vec![Piece::Sign(OMEGA)],
            (Some(element), 1) => vec![Piece::Part(element.index(), false)],
            (Some(element), arity) => match self.spellings.arity(arity) {
                Some(name) => {
                    let [open, close] = EXPONENT.map(Piece::Sign);
                    vec![self.operand(element), open, Piece::Given(name.to_owned()), close]
                }
                None => vec![self.operand(element), Piece::Power(arity)],
            },
        }
    }

    fn list(&self, list: &[TypeId]) -> Vec<Piece> {
        match list {
            [only] => vec![Piece::Part(only.index(), false)],
            _ => itertools::intersperse(
                list.iter().map(|&ty| self.operand(ty)),
                Piece::Sign(CONCATENATION),
            )
            .collect(),
        }
    }
}
