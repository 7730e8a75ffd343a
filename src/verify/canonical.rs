//! Canonical forms of a multiset of parts that share restricted names.
//!
//! A process is such a multiset of threads, and a sharing term one of a head and its substitutions.
//! Two forms are equal only if the parts are the same up to their order, the choice of bound and
//! restricted names, the order within a set of names, and servers that nothing can call.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

index_vec::define_index_type! {
    /// A part with its restricted names left out.
    pub(crate) struct Shape = u32;
}

/// A name or a variable, by its number in the tree that it comes from.
type Name = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Token {
    Construct(&'static str),
    Number(usize),
    Word(usize),
    /// A name that the part itself binds, by the position of its binder.
    Bound(usize),
    Restricted,
}

/// The shapes and words seen so far. Only forms that were made with the same table compare.
#[derive(Default)]
pub(crate) struct Shapes {
    shapes: HashMap<Vec<Token>, Shape>,
    words: HashMap<String, usize>,
}

/// Each part's shape, with the rank of the restricted name at each position, in sorted order.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Form(Vec<(Shape, Vec<(usize, usize)>)>);

pub(crate) struct Canonical {
    pub form: Form,
    /// The number of each part of `form`, counted in the order of writing.
    pub order: Vec<usize>,
    /// The servers that `form` leaves out.
    pub unused: Vec<(Shape, usize)>,
}

pub(super) enum Mention {
    /// A name that means the same on both sides of a comparison.
    Free(String),
    Local(Name),
}

struct Part {
    number: usize,
    shape: Shape,
    /// The position of each restricted name. The members of a set share one.
    uses: Vec<(usize, Name)>,
    serves: Option<Name>,
}

/// Takes the parts one by one, each in prefix order.
pub(super) struct Writer<'a> {
    table: &'a mut Shapes,
    parts: Vec<Part>,
    tokens: Vec<Token>,
    uses: Vec<(usize, Name)>,
    binders: HashMap<Name, usize>,
}

impl<'a> Writer<'a> {
    pub fn new(table: &'a mut Shapes) -> Self {
        let (parts, tokens, uses, binders) = Default::default();
        Self { table, parts, tokens, uses, binders }
    }

    pub fn construct(&mut self, name: &'static str) -> &mut Self {
        self.tokens.push(Token::Construct(name));
        self
    }

    pub fn number(&mut self, number: usize) -> &mut Self {
        self.tokens.push(Token::Number(number));
        self
    }

    pub fn bind(&mut self, name: Name) -> &mut Self {
        self.binders.insert(name, self.tokens.len());
        self.construct("binder")
    }

    pub fn name(&mut self, name: Mention) -> &mut Self {
        let token = self.token(name, self.tokens.len());
        self.tokens.push(token);
        self
    }

    pub fn set(&mut self, names: impl ExactSizeIterator<Item = Mention>) -> &mut Self {
        let start = self.number(names.len()).tokens.len();
        let tokens: Vec<_> = names.map(|name| self.token(name, start)).sorted().collect();
        self.tokens.extend(tokens);
        self
    }

    fn token(&mut self, name: Mention, position: usize) -> Token {
        match name {
            Mention::Free(word) => {
                let next = self.table.words.len();
                Token::Word(*self.table.words.entry(word).or_insert(next))
            }
            Mention::Local(name) => match self.binders.get(&name) {
                Some(&binder) => Token::Bound(binder),
                None => {
                    self.uses.push((position, name));
                    Token::Restricted
                }
            },
        }
    }

    /// Ends a part. One that `serves` a name counts only while another part can call it.
    pub fn end_part(&mut self, serves: Option<Name>) {
        let next = Shape::new(self.table.shapes.len());
        let shape = *self.table.shapes.entry(std::mem::take(&mut self.tokens)).or_insert(next);
        let uses = std::mem::take(&mut self.uses);
        self.parts.push(Part { number: self.parts.len(), shape, uses, serves });
        self.binders.clear();
    }

    pub fn finish(self) -> Canonical {
        let (parts, unused) = split_off_unused(self.parts);
        let ranks = rank_names(&parts);
        let ranked = |part: &Part| {
            let uses = part.uses.iter().map(|(position, name)| (*position, ranks[name]));
            ((part.shape, uses.sorted().collect()), part.number)
        };
        let (form, order) = parts.iter().map(ranked).sorted().unzip();
        let unused = unused.iter().map(|part| (part.shape, part.number)).collect();
        Canonical { form: Form(form), order, unused }
    }
}

fn split_off_unused(parts: Vec<Part>) -> (Vec<Part>, Vec<Part>) {
    let servers = parts.iter().filter_map(|part| Some((part.serves?, part))).into_group_map();
    let mut todo: Vec<_> = parts.iter().filter(|part| part.serves.is_none()).collect();
    let mut called = HashSet::new();
    while let Some(part) = todo.pop() {
        let new = part.uses.iter().filter(|(_, name)| called.insert(*name));
        todo.extend(new.filter_map(|(_, name)| servers.get(name)).flatten());
    }
    parts.into_iter().partition(|part| part.serves.is_none_or(|name| called.contains(&name)))
}

/// Numbers the restricted names by how they are used, and not by what they are called.
///
/// This is colour refinement. Names that it cannot tell apart are interchangeable in an encoding, so
/// any one of them may be singled out. A wrong guess could only make equal things look different.
fn rank_names(parts: &[Part]) -> HashMap<Name, usize> {
    let names = parts.iter().flat_map(|part| &part.uses);
    let mut colours: HashMap<Name, u64> = names.map(|&(_, name)| (name, 0)).collect();
    let mut classes = 0;
    while classes < colours.len() {
        colours = refined(parts, &colours);
        let before = std::mem::replace(&mut classes, colours.values().unique().count());
        if classes <= before
            && let Some(&tied) = colours.values().duplicates().min()
            && let Some(first) = colours.iter().filter(|it| *it.1 == tied).map(|it| *it.0).min()
        {
            colours.insert(first, hash(tied));
        }
    }
    colours.into_iter().sorted_by_key(|it| it.1).zip(0..).map(|(it, rank)| (it.0, rank)).collect()
}

/// Each name's colour, mixed with those of the parts that use it.
fn refined(parts: &[Part], colours: &HashMap<Name, u64>) -> HashMap<Name, u64> {
    let mut next = colours.clone();
    for part in parts {
        let uses = part.uses.iter().map(|(position, name)| hash((position, colours[name])));
        let colour = uses.fold(hash(part.shape), u64::wrapping_add);
        for (position, name) in &part.uses {
            next.entry(*name).and_modify(|it| *it = it.wrapping_add(hash((colour, position))));
        }
    }
    next
}

fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A part is a construct and its names; `serve` serves the first of them.
    fn form(table: &mut Shapes, parts: &[(&'static str, &[Name])]) -> Form {
        let mut out = Writer::new(table);
        for &(construct, names) in parts {
            out.construct(construct);
            names.iter().for_each(|&name| _ = out.name(Mention::Local(name)));
            out.end_part((construct == "serve").then(|| names[0]));
        }
        out.finish().form
    }

    #[test]
    fn forms_ignore_order_names_and_unused_servers_but_not_wiring() {
        let table = &mut Shapes::default();
        let chain = form(table, &[("a", &[1]), ("b", &[1, 2]), ("b", &[2, 3]), ("c", &[3])]);
        let renamed = [("b", &[4, 7][..]), ("c", &[7]), ("a", &[9]), ("b", &[9, 4])];
        assert_eq!(form(table, &renamed), chain);
        assert_eq!(form(table, &[&renamed[..], &[("serve", &[5, 4])]].concat()), chain);
        assert_ne!(form(table, &[&renamed[..], &[("serve", &[4, 5])]].concat()), chain);
        assert_ne!(form(table, &[("a", &[1]), ("b", &[2, 1]), ("b", &[2, 3]), ("c", &[3])]), chain);
    }

    #[test]
    fn interchangeable_names_get_one_form() {
        let table = &mut Shapes::default();
        let one = form(table, &[("a", &[1]), ("a", &[2]), ("b", &[1, 3]), ("b", &[2, 4])]);
        let other = form(table, &[("a", &[1]), ("a", &[2]), ("b", &[1, 4]), ("b", &[2, 3])]);
        assert_eq!(one, other);
    }
}
