//! Spellings for binders that capture nothing.
//!
//! A binder keeps its spelling unless a name in scope has it. Then it gets the first numbered form of
//! that spelling that is not in scope and that the program does not use itself.

use std::borrow::Cow;

use hashbrown::{HashMap, HashSet};

use super::Surroundings;
use crate::vocabulary::Suffix;

/// Whether a word of letters, digits, `_` and `'` is a name in `.rlam`.
pub fn is_term_name(word: &str) -> bool {
    !word.starts_with(char::is_numeric) && !matches!(word, "" | "_" | "ok" | "fail" | "let")
}

/// `x2`, or `x1_2` where the digits would run together.
pub fn numbered(name: &str, number: usize) -> String {
    let gap = if name.ends_with(char::is_numeric) { "_" } else { "" };
    format!("{name}{gap}{number}")
}

/// A spelling that has been handed out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Chosen {
    family: u32,
    form: u32,
}

/// The names that would like one spelling.
#[derive(Debug)]
struct Family<'a> {
    /// That spelling, then its numbered forms.
    forms: Vec<Cow<'a, str>>,
    last_number: usize,
    /// How many forms are in scope, for each [`Suffix`].
    in_scope: [u32; 3],
}

#[derive(Debug)]
pub(crate) struct Names<'a> {
    families: Vec<Family<'a>>,
    by_spelling: HashMap<&'a str, u32>,
    made_up: HashSet<String>,
    surroundings: Option<&'a Surroundings>,
    is_legal: fn(&str) -> bool,
}

impl<'a> Names<'a> {
    /// All that will be asked for are in `spellings` or in the surroundings.
    pub fn new(
        surroundings: Option<&'a Surroundings>,
        spellings: impl Iterator<Item = &'a str>,
        is_legal: fn(&str) -> bool,
    ) -> Self {
        let (families, by_spelling, made_up) = Default::default();
        let mut names = Self { families, by_spelling, made_up, surroundings, is_legal };
        spellings.for_each(|spelling| _ = names.add_family(spelling));
        (0..names.families.len()).for_each(|family| names.make_legal(family));
        names
    }

    fn add_family(&mut self, spelling: &'a str) -> u32 {
        *self.by_spelling.entry(spelling).or_insert_with(|| {
            let outside = self.surroundings.and_then(|it| it.in_scope(spelling));
            let in_scope = outside.unwrap_or_default().map(u32::from);
            self.families.push(Family { forms: vec![spelling.into()], last_number: 0, in_scope });
            self.families.len() as u32 - 1
        })
    }

    /// The spelling of a name that is in scope from the surroundings.
    pub fn outermost(&mut self, spelling: &'a str) -> Chosen {
        let (known, family) = (self.families.len(), self.add_family(spelling));
        (known..self.families.len()).for_each(|new| self.make_legal(new));
        Chosen { family, form: 0 }
    }

    fn make_legal(&mut self, family: usize) {
        if (self.is_legal)(&self.families[family].forms[0]) {
            return;
        }
        let mut legal = format!("_{}", self.families[family].forms[0]);
        while !self.claim(&legal) {
            legal.push('\'');
        }
        self.families[family].forms[0] = legal.into();
    }

    fn claim(&mut self, spelling: &str) -> bool {
        !self.by_spelling.contains_key(spelling)
            && self.surroundings.is_none_or(|outside| outside.in_scope(spelling).is_none())
            && self.made_up.insert(spelling.to_owned())
    }

    pub fn bind(&mut self, spelling: &'a str, suffix: Suffix) -> Chosen {
        let id = self.outermost(spelling).family;
        let family = id as usize;
        let form = self.families[family].in_scope[suffix as usize];
        self.families[family].in_scope[suffix as usize] += 1;
        while self.families[family].forms.len() <= form as usize {
            self.families[family].last_number += 1;
            let next = numbered(&self.families[family].forms[0], self.families[family].last_number);
            if self.claim(&next) {
                self.families[family].forms.push(next.into());
            }
        }
        Chosen { family: id, form }
    }

    /// Binders close from the inside out.
    pub fn unbind(&mut self, chosen: Chosen, suffix: Suffix) {
        self.families[chosen.family as usize].in_scope[suffix as usize] -= 1;
    }

    pub fn text(&self, chosen: Chosen) -> &str {
        &self.families[chosen.family as usize].forms[chosen.form as usize]
    }
}
