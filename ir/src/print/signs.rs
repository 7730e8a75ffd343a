//! The signs of the two λ-calculi, in each notation.

use super::Sign;

pub const LAMBDA: Sign = Sign("\\", "λ", r"\lambda ");
pub const DOT: Sign = Sign::plain(". ", r".\,\allowbreak ");
pub const SPACE: Sign = Sign::plain(" ", r"\,\allowbreak ");
pub const COMMA: Sign = Sign::plain(", ", r",\allowbreak ");
pub const SEMICOLON: Sign = Sign::plain("; ", r";\allowbreak ");
pub const PLUS: Sign = Sign::plain(" + ", " + ");
pub const OPEN_BAG: Sign = Sign("<", "⟨", r"\langle ");
pub const CLOSE_BAG: Sign = Sign(">", "⟩", r"\rangle ");
pub const OPEN_BRACE: Sign = Sign::plain("{", r"\{");
pub const CLOSE_BRACE: Sign = Sign::plain("}", r"\}");
pub const EMPTY_SLOT: Sign = Sign::plain("_", r"\_");
pub const OK: Sign = Sign("ok", "✓", r"\checkmark ");
pub const FAIL: Sign = Sign::plain("fail", r"\mathtt{fail}");
pub const LET: Sign = Sign::plain("let ", r"\mathtt{let}\;");
pub const SHARES: Sign = Sign(" <- ", " ← ", r" \leftarrow ");
pub const SHARES_NONE: Sign = Sign("<- ", "← ", r"\leftarrow ");

/// What only [`Notation::Paper`](crate::Notation::Paper) has.
pub mod paper {
    pub const NO_RESOURCES: &str = r"\mathtt{1}";
    pub const OPEN_ITEM: &str = r"{\lbag}";
    pub const CLOSE_RESOURCE: &str = r"{\rbag}";
    pub const BETWEEN_RESOURCES: &str = r"\cdot ";
    pub const STAR: &str = r" \star ";
    pub const EMPTY_SLOT: &str = r"\mathtt{1}^{!}";
    pub const CLOSE_SLOT: &str = r"{\rbag}^{!}";
    pub const BETWEEN_SLOTS: &str = r" \diamond ";
    pub const NOTHING_HELD: &str = r"^{\emptyset}";
    pub const OPEN_SUBSTITUTION: &str = r"\allowbreak \langle\!\langle ";
    pub const CLOSE_SUBSTITUTION: &str = r"\rangle\!\rangle ";
}
