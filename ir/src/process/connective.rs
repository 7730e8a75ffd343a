//! How the connectives of session types are written, whether they were declared or inferred.

/// A sign in ASCII, Unicode and LaTeX, for each [`super::Polarity`].
pub type Connective = [[&'static str; 3]; 2];

pub const UNIT: Connective = [["1", "1", r"\mathbf{1}"], ["bot", "⊥", r"\bot "]];
pub const PAIR: Connective =
    [[" * ", " ⊗ ", r" \otimes "], [" | ", " ⅋ ", r" \mathbin{\rotatebox[origin=c]{180}{\&}} "]];
pub const EXPONENTIAL: Connective = [["?", "?", "{?}"], ["!", "!", "{!}"]];
pub const AVAILABILITY: Connective = [["&", "&", r"\&"], ["+", "⊕", r"{\oplus}"]];
pub const CHOICE: Connective = [["+{", "⊕{", r"{\oplus}\{"], ["&{", "&{", r"\&\{"]];

pub const INTEGER: [&str; 3] = ["int", "int", r"\mathtt{int}"];
/// What stands before and after a type to make its dual.
pub const DUAL: [[&str; 3]; 2] = [["~", "~", r"\overline{"], ["", "", "}"]];
