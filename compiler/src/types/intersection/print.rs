//! Intersection types as text: `(a^2, b * c) -> d`.

use lampi_ir::Notation;
use lampi_ir::print::PrintError;

use super::{Judgement, Multiset, Type, TypeId};
use crate::types::print::{Layout, OPEN, Piece, Sign, Typing};

const OMEGA: Sign = ["omega", "ω", r"\omega "];
const COMMA: Sign = [", ", ", ", r",\allowbreak "];
const CONCATENATION: Sign = [" * ", " ⋄ ", r" \diamond "];
const ARROW: Sign = [") -> ", ") → ", r") \rightarrow "];

impl Judgement {
    pub fn print(&self, notation: Notation) -> Result<Typing, PrintError> {
        let part = |(id, ty): (TypeId, &Type)| match ty {
            Type::Variable => vec![Piece::Variable(id.index())],
            Type::Arrow(linear, slots, result) => {
                let end = [Piece::Sign(ARROW), Piece::Part(result.index(), false)];
                [
                    &[OPEN][..],
                    &self.multiset(linear),
                    &[Piece::Sign(COMMA)],
                    &self.list(slots),
                    &end,
                ]
                .concat()
            }
        };
        let linear =
            self.linear.iter().map(|(name, ty)| (name.to_string(), [""; 3], self.multiset(ty)));
        let unrestricted = self.unrestricted.iter();
        let layout = Layout {
            parts: self.types.iter_enumerated().map(part).collect(),
            result: Some(vec![Piece::Part(self.result.index(), false)]),
            linear: linear.collect(),
            unrestricted: unrestricted
                .map(|(name, ty)| (name.to_string(), ["^!", "^!", "^{!}"], self.list(ty)))
                .collect(),
            alphabet: b'a',
        };
        layout.print(notation)
    }

    fn operand(&self, ty: TypeId) -> Piece {
        Piece::Part(ty.index(), self.types[ty] != Type::Variable)
    }

    fn multiset(&self, multiset: &Multiset) -> Vec<Piece> {
        match (multiset.element, multiset.arity) {
            (None, _) | (_, 0) => vec![Piece::Sign(OMEGA)],
            (Some(element), 1) => vec![Piece::Part(element.index(), false)],
            (Some(element), arity) => vec![self.operand(element), Piece::Power(arity)],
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
