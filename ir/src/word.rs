//! What names are made of, for the readers and for the verifier of bytecode.

pub fn is_word_char(char: char) -> bool {
    char.is_alphanumeric() || char == '\'' || unicode_ident::is_xid_continue(char)
}

/// Whether a reader can take `text` as one name. A `λ` at its start would be an abstraction.
pub fn is_word(text: &str) -> bool {
    !text.is_empty() && !text.starts_with('λ') && text.chars().all(is_word_char)
}
