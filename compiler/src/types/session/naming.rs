//! Which parts of finished types are printed by a name: the declared, the recursive and the repeated.

use hashbrown::{HashMap, HashSet};
use index_vec::IndexVec;
use lampi_ir::deeper;
use lampi_ir::process::Process;

use super::graph::{Graph, Session, Shape, ShapeId};

/// A part with more nodes than this is named where it would be written twice.
const REPEATED_NODES: usize = 40;

/// Variables go from `A` to `S`, which leaves `T` to the names of types.
const VARIABLE_LETTERS: u8 = 19;

pub(super) struct Naming<'a> {
    graph: &'a Graph,
    representatives: IndexVec<ShapeId, ShapeId>,
    declared: HashMap<Session, &'a str>,
    /// The other nodes that need a name, each with whether that stands for its dual.
    needed: HashMap<ShapeId, bool>,
    /// The nodes in each visited part as it is printed, or none while it is being visited.
    sizes: HashMap<ShapeId, Option<usize>>,
    made_up: HashMap<ShapeId, String>,
    /// The words of the program, which no made-up name may be.
    taken: HashSet<&'a str>,
    types_tried: usize,
    variables_tried: usize,
}

impl<'a> Naming<'a> {
    pub fn new(process: &'a Process, graph: &'a Graph, roots: &[Session]) -> Self {
        let (declared, needed, sizes, made_up) = Default::default();
        let mut naming = Self {
            graph,
            representatives: graph.representatives(),
            declared,
            needed,
            sizes,
            made_up,
            taken: process.symbols.iter().map(|symbol| &**symbol).collect(),
            types_tried: 0,
            variables_tried: 0,
        };
        let mut bodies = Vec::new();
        for &(name, body) in &process.types.named {
            let Some(body) = graph.declared(body).map(|it| naming.representative(it)) else {
                continue;
            };
            let parts = graph.unfold(body).parts();
            if !parts.is_empty() {
                naming.declared.entry(body).or_insert(&process.symbols[name]);
                bodies.extend(parts);
            }
        }
        roots.iter().chain(&bodies).for_each(|&root| _ = naming.visit(root));
        naming
    }

    pub fn representative(&self, session: Session) -> Session {
        Session { node: self.representatives[session.node], ..session }
    }

    /// Gives the size of `session` as it is printed.
    fn visit(&mut self, session: Session) -> usize {
        let session = self.representative(session);
        if [session, session.dual()].iter().any(|it| self.declared.contains_key(it)) {
            return 1;
        }
        match self.sizes.get(&session.node) {
            Some(&Some(small @ ..=REPEATED_NODES)) => return small,
            Some(_) => _ = self.needed.entry(session.node).or_insert(session.is_dual),
            None => {
                self.sizes.insert(session.node, None);
                let parts = self.graph.unfold(session).parts().into_iter();
                let size = deeper(|| parts.map(|part| self.visit(part)).sum::<usize>()) + 1;
                let size = if self.needed.contains_key(&session.node) { 1 } else { size };
                self.sizes.insert(session.node, Some(size));
                return size;
            }
        }
        1
    }

    /// The name of a representative or of its dual, with the type that the name stands for.
    pub fn name(&mut self, session: Session) -> Option<(String, Session)> {
        let declared = [session, session.dual()]
            .into_iter()
            .find_map(|it| Some((self.declared.get(&it)?, it)));
        if let Some((name, meaning)) = declared {
            return Some((name.to_string(), meaning));
        }
        let meaning = Session { is_dual: *self.needed.get(&session.node)?, ..session };
        let name = self.made_up.entry(session.node).or_insert_with(|| {
            unused(&self.taken, &mut self.types_tried, |number| format!("T{}", number + 1))
        });
        Some((name.clone(), meaning))
    }

    pub fn variable(&mut self, node: ShapeId, process: &Process) -> String {
        if let Shape::Variable(Some(name)) = self.graph.unfold(Session { node, is_dual: false }) {
            return process.symbols[name].to_string();
        }
        let spell = |number: usize| {
            let letters = usize::from(VARIABLE_LETTERS);
            let letter = char::from(b'A' + (number % letters) as u8);
            if number < letters { letter.into() } else { format!("{letter}{}", number / letters) }
        };
        self.made_up
            .entry(node)
            .or_insert_with(|| unused(&self.taken, &mut self.variables_tried, spell))
            .clone()
    }
}

fn unused(taken: &HashSet<&str>, tried: &mut usize, spell: impl Fn(usize) -> String) -> String {
    loop {
        let name = spell(*tried);
        *tried += 1;
        if !taken.contains(&*name) {
            return name;
        }
    }
}
