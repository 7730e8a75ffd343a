//! Normal forms with numbers for their Church numerals, and names for the parts that have one.
//!
//! A named part becomes a new free variable of that name, so every printer can print the result.

use hashbrown::HashMap;

use super::{BagShape, NormalForm, Occurrence, Outcome, Outcomes, Token, Tokens, Variable};
use crate::SlotIndex;
use crate::bytecode::FreeVariable;

/// A name, with the normal form of its definition if that is known.
#[derive(Clone, Debug)]
pub struct Known {
    pub name: String,
    /// With the free variables that it refers to.
    pub form: Option<(NormalForm, Vec<FreeVariable>)>,
}

impl Outcomes {
    /// Of two names for one part, the earlier in `known` is taken. Also gives all the names of each
    /// outcome that has several as a whole.
    pub fn abbreviated(&self, known: &[Known]) -> (Self, Vec<Vec<String>>) {
        let (mut table, mut synonyms) = (Table::new(known, &self.free), Vec::new());
        let counts = self.counts.iter().map(|(outcome, count)| {
            let Outcome::Normal(form) = outcome else { return (outcome.clone(), count.clone()) };
            let names = table.names(&mut form.tokens(), 0);
            synonyms.extend((names.len() > 1).then_some(names));
            (Outcome::Normal(table.abbreviate(form)), count.clone())
        });
        let counts = counts.collect();
        (Self { counts, free: table.free, dialect: self.dialect }, synonyms)
    }
}

/// A node of the trie. The root is 0.
type Prefix = usize;

struct Table<'a> {
    known: &'a [Known],
    /// The tokens of the known forms.
    trie: HashMap<(Prefix, Token), Prefix>,
    /// The names of each whole form in the trie.
    whole: HashMap<Prefix, Vec<&'a str>>,
    /// The outcomes' own free variables, and then the names that have been used.
    free: Vec<FreeVariable>,
    own_free: u32,
    positions: HashMap<String, u32>,
}

impl<'a> Table<'a> {
    fn new(known: &'a [Known], free: &[FreeVariable]) -> Self {
        let positions = free.iter().map(|it| it.name.clone()).zip(0..).collect();
        let (trie, whole, own_free) = (HashMap::new(), HashMap::new(), free.len() as u32);
        let mut table = Self { known, trie, whole, free: free.to_vec(), own_free, positions };
        known.iter().for_each(|known| _ = table.insert(known));
        table
    }

    /// Leaves out a form of one token, and a name that a free variable has too.
    fn insert(&mut self, Known { name, form }: &'a Known) -> Option<()> {
        let (form, free) = form.as_ref().filter(|_| !self.positions.contains_key(name))?;
        form.tokens().nth(1)?;
        let mut prefix = 0;
        for mut token in form.tokens() {
            if let Token::Variable(Occurrence { variable: Variable::Free(position), .. }) =
                &mut token
            {
                *position = *self.positions.get(&free[*position as usize].name)?;
            }
            let next = self.trie.len() + 1;
            prefix = *self.trie.entry((prefix, token)).or_insert(next);
        }
        self.whole.entry(prefix).or_default().push(name);
        Some(())
    }

    fn abbreviate(&mut self, form: &NormalForm) -> NormalForm {
        let (mut tokens, mut abbreviated) = (form.tokens(), NormalForm::default());
        // The parts that are still to come: how many, and under how many abstractions.
        let mut parts = vec![(1, 0)];
        while let Some((count, depth)) = parts.pop() {
            parts.extend((count > 1).then(|| (count - 1, depth)));
            let name = self.names(&mut tokens, depth).into_iter().next();
            let Some(token) = name.map(|name| self.variable(name)).or_else(|| tokens.next()) else {
                break;
            };
            abbreviated.push(token);
            let depth = depth + u32::from(token == Token::Abstraction);
            let waiting =
                parts.pop_if(|top| top.1 == depth).map_or(0, |top| top.0) + token.operands();
            parts.extend((waiting > 0).then_some((waiting, depth)));
        }
        abbreviated
    }

    /// The names of the part that `tokens` start with, its number first. If it has any, it is taken.
    fn names(&self, tokens: &mut Tokens<'_>, depth: u32) -> Vec<String> {
        let (mut after_numeral, mut after_known) = (tokens.clone(), tokens.clone());
        let known = self.definitions(&mut after_known, depth).unwrap_or_default();
        let number = numeral(&mut after_numeral, depth).map(|number| number.to_string());
        // A number that the program uses as the name of something else would mislead.
        let number = number.filter(|number| known.contains(&&**number) || !self.is_taken(number));
        let others = known
            .iter()
            .filter(|&&name| Some(name) != number.as_deref())
            .map(|&name| name.to_owned());
        let names = number.iter().cloned().chain(others).collect();
        if number.is_some() {
            *tokens = after_numeral;
        } else if !known.is_empty() {
            *tokens = after_known;
        }
        names
    }

    fn definitions(&self, tokens: &mut Tokens<'_>, depth: u32) -> Option<&[&'a str]> {
        let mut prefix = 0;
        loop {
            let mut token = tokens.next()?;
            if let Token::Variable(Occurrence { variable: Variable::Bound(level), .. }) = &mut token
            {
                *level = level.checked_sub(depth)?;
            }
            prefix = *self.trie.get(&(prefix, token))?;
            if let Some(names) = self.whole.get(&prefix) {
                return Some(names);
            }
        }
    }

    fn is_taken(&self, name: &str) -> bool {
        self.positions.get(name).is_some_and(|&position| position < self.own_free)
            || self.known.iter().any(|known| known.name == name)
    }

    /// A bare name, as a definition is written in either dialect.
    fn variable(&mut self, name: String) -> Token {
        let position = *self.positions.entry(name).or_insert_with_key(|name| {
            self.free.push(FreeVariable { name: name.clone(), shared: 0 });
            self.free.len() as u32 - 1
        });
        Token::Variable(Occurrence { variable: Variable::Free(position), slot: None })
    }
}

/// The n of `\f x. f^n x`, under `depth` abstractions.
fn numeral(tokens: &mut Tokens<'_>, depth: u32) -> Option<u64> {
    let variable = |level| {
        Token::Variable(Occurrence {
            variable: Variable::Bound(level),
            slot: Some(SlotIndex::FIRST),
        })
    };
    if [tokens.next()?, tokens.next()?] != [Token::Abstraction; 2] {
        return None;
    }
    let mut number = 0;
    loop {
        match tokens.next()? {
            Token::Apply(BagShape::ORDINARY) if tokens.next()? == variable(depth) => number += 1,
            last => return (last == variable(depth + 1)).then_some(number),
        }
    }
}
