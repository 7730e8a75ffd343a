//! Spellings for binders that capture nothing.
//!
//! A binder keeps its spelling unless a name in scope has it. Then it gets the first numbered form of
//! that spelling that is not in scope and that the program does not use itself.

use std::borrow::Cow;

use hashbrown::{HashMap, HashSet};

use crate::process::Suffix;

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
}

impl<'a> Names<'a> {
    /// `spellings` are all that will be asked for.
    pub fn new(spellings: impl Iterator<Item = &'a str>, is_legal: fn(&str) -> bool) -> Self {
        let (mut families, mut by_spelling) = (Vec::new(), HashMap::new());
        for spelling in spellings {
            by_spelling.entry(spelling).or_insert_with(|| {
                families.push(Family {
                    forms: vec![spelling.into()],
                    last_number: 0,
                    in_scope: [0; 3],
                });
                families.len() as u32 - 1
            });
        }
        let mut names = Self { families, by_spelling, made_up: HashSet::new() };
        for family in 0..names.families.len() {
            if !is_legal(&names.families[family].forms[0]) {
                names.make_legal(family);
            }
        }
        names
    }

    fn make_legal(&mut self, family: usize) {
        let mut legal = format!("_{}", self.families[family].forms[0]);
        while !self.claim(&legal) {
            legal.push('\'');
        }
        self.families[family].forms[0] = legal.into();
    }

    fn claim(&mut self, spelling: &str) -> bool {
        !self.by_spelling.contains_key(spelling) && self.made_up.insert(spelling.to_owned())
    }

    pub fn bind(&mut self, spelling: &str, suffix: Suffix) -> Chosen {
        let id = self.by_spelling[spelling];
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
