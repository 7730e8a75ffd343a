//! The occurs check, made once after unification so that it takes linear time.

use index_vec::{IndexVec, index_vec};
use lampi_ir::Span;

use super::TypeError;
use super::store::{Node, Store, Ty};

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Never,
    Open,
    Done,
}

/// An arrow on the path of the search.
struct Frame {
    ty: Ty,
    /// The parts that are still to visit; each but the result has the place of its argument.
    parts: Vec<(Ty, Option<Span>)>,
    /// The place of the part that is being visited.
    argument: Option<Span>,
}

impl Store {
    pub(super) fn check_occurs(&mut self) -> Result<(), TypeError> {
        for ty in self.nodes.indices() {
            self.find(ty);
        }
        let mut visits: IndexVec<Ty, Visit> = index_vec![Visit::Never; self.nodes.len()];
        let roots = self.nodes.indices().rev().map(|ty| (ty, None)).collect();
        let mut path = vec![Frame { ty: Ty::new(0), parts: roots, argument: None }];
        while let Some(frame) = path.last_mut() {
            let Some((part, argument)) = frame.parts.pop() else {
                visits[frame.ty] = Visit::Done;
                path.pop();
                continue;
            };
            frame.argument = argument;
            let ty = self.root(part);
            let Node::Arrow(arrow) = &self.nodes[ty] else { continue };
            match visits[ty] {
                Visit::Done => {}
                Visit::Open => return Err(self.cycle(ty, arrow.origin, &path[1..])),
                Visit::Never => {
                    visits[ty] = Visit::Open;
                    let live =
                        arrow.members().filter(|&(at, _)| arrow.is_live(at, self.discipline));
                    let arguments = live.map(|(_, member)| (member.ty, Some(member.place)));
                    let parts = arguments.chain([(arrow.result, None)]).collect();
                    path.push(Frame { ty, parts, argument: None });
                }
            }
        }
        Ok(())
    }

    /// Names a function on the cycle through `ty`, for choice one whose argument closes it.
    fn cycle(&self, ty: Ty, origin: Span, path: &[Frame]) -> TypeError {
        let mut cycle = path.iter().skip_while(|frame| frame.ty != ty);
        let (function, argument) = cycle
            .find_map(|frame| Some((self.arrow(frame.ty)?.origin, Some(frame.argument?))))
            .unwrap_or((origin, None));
        TypeError::Occurs { function, argument }
    }
}
