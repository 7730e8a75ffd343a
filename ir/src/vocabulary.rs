//! The parts of the calculi that their common printers and reductions must name too.

index_vec::define_index_type! {
    /// A variable. Each binder has its own, and so has each free name.
    pub struct Var = u32;
}
index_vec::define_index_type! {
    /// A `let` at the top of a file.
    pub struct DefinitionId = u32;
}

/// `<a, b; c, _, d>`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bag<T> {
    pub linear: Box<[T]>,
    /// Never of length 0: `<a>` has one empty slot.
    pub slots: Box<[Option<T>]>,
}

impl<T> Bag<T> {
    /// `<; argument>`, the bag of an ordinary application.
    pub fn ordinary(argument: T) -> Self {
        Self { linear: Box::default(), slots: Box::new([Some(argument)]) }
    }
}

/// A part of a term that can be the subject of a judgement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phrase<'a, Id> {
    Term(Id),
    /// A linear occurrence, which need not be in the term.
    Variable(Var),
    /// Two or more summands of a sum.
    Sum(&'a [Id]),
    /// `C ⋆ U`
    Bag(&'a Bag<Id>),
    /// `C`
    Resources(&'a [Id]),
    /// `U`, with at least one slot.
    Slots(&'a [Option<Id>]),
    /// `M[x1, ..., xk <- x]`
    Sharing(Id, &'a [Var], Var),
}

/// The end of a channel's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Suffix {
    /// `x`
    Plain,
    /// `x^l`
    Linear,
    /// `x^!`
    Unrestricted,
}
