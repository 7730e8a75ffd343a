//! A derivation as proof trees for `bussproofs`, each of which fits a page.
//!
//! It does what the paper does by hand. A long context, term or type gets a name, which is explained
//! under the first tree that has it. A premise that would make its tree too wide or too tall becomes a
//! part `Π_n` of its own. Widths are estimates, so a tree that still passes the margin is scaled down.

use std::cmp::Reverse;
use std::fmt::Write;

use hashbrown::HashMap;
use index_vec::{IndexVec, index_vec};
use itertools::Itertools;
use lampi_ir::Notation;

use super::{Derivation, Step, StepId, Turnstile};

/// Widths are in letters of a formula in small type.
const PAGE_WIDTH: usize = 118;
const JUDGEMENT_WIDTH: usize = 92;
const CONTEXT_WIDTH: usize = 28;
const NAME_WIDTH: usize = 3;
const GAP_WIDTH: usize = 3;
/// In rules, one above the other.
const PAGE_HEIGHT: usize = 16;

/// By the number of premises.
const INFERENCES: [&str; 5] =
    ["UnaryInfC", "BinaryInfC", "TrinaryInfC", "QuaternaryInfC", "QuinaryInfC"];

pub(super) fn print(derivation: &Derivation) -> String {
    let Some(root) = derivation.steps.indices().next_back() else { return String::new() };
    let mut writer = Writer {
        derivation,
        is_apart: premises_set_apart(derivation),
        parts: vec![root],
        names: HashMap::new(),
        counts: HashMap::new(),
        unexplained: Vec::new(),
        text: String::new(),
    };
    let mut number = 0;
    while let Some(&part) = writer.parts.get(number) {
        writer.part(number, part);
        number += 1;
    }
    let types = derivation.abbreviations.iter().map(|(name, ty)| format!("{name} = {ty}"));
    writer.unexplained.extend(types);
    writer.explain_names();
    writer.text.truncate(writer.text.trim_end().len());
    writer.text
}

/// About how many letters wide a formula is.
fn width(formula: &str) -> usize {
    let (mut halves, mut rest) = (0, formula);
    while let Some(first) = rest.chars().next() {
        let word = rest[first.len_utf8()..].bytes().take_while(u8::is_ascii_alphabetic).count();
        let length =
            if first == '\\' { rest.ceil_char_boundary(1 + word.max(1)) } else { first.len_utf8() };
        halves += match &rest[..length] {
            " " | "\n" | "{" | "}" | "^" | "_" | r"\!" | r"\allowbreak" | r"\overline" => 0,
            command if command.starts_with(r"\math") || command.starts_with(r"\mbox") => 0,
            "[" | "]" | "!" | "." | r"\," | r"\;" => 1,
            ":" | "+" | r"\cdot" | r"\star" | r"\diamond" | r"\mid" => 4,
            r"\rightarrow" | r"\leftarrow" | r"\leftrightarrow" | r"\oplus" | r"\otimes" => 6,
            _ => 2,
        };
        rest = &rest[length..];
    }
    halves / 2
}

/// The parts of a judgement with their widths, or with no width if they are to be named.
fn fitted_parts(derivation: &Derivation, step: &Step) -> [(String, Option<usize>); 4] {
    let parts = step.judgement.parts(derivation.turnstile, derivation.notation);
    let mut widths = parts.each_ref().map(|part| Some(width(part)));
    for context in &mut widths[..2] {
        context.take_if(|width| *width > CONTEXT_WIDTH);
    }
    while judgement_width(widths) > JUDGEMENT_WIDTH {
        widths.iter_mut().max().map(Option::take);
    }
    let mut widths = widths.into_iter();
    parts.map(|part| (part, widths.next().flatten()))
}

fn judgement_width(parts: [Option<usize>; 4]) -> usize {
    const SIGNS: usize = 7;
    SIGNS + parts.iter().map(|width| width.unwrap_or(NAME_WIDTH)).sum::<usize>()
}

fn is_long(condition: &str) -> bool {
    width(condition) > JUDGEMENT_WIDTH / 2
}

#[derive(Clone, Copy)]
struct Extent {
    width: usize,
    height: usize,
    /// The width of the conclusion.
    foot: usize,
}

/// From the leaves down, sets apart the widest premises of each rule until the rest fit.
fn premises_set_apart(derivation: &Derivation) -> IndexVec<StepId, bool> {
    const NAME: Extent = Extent { width: NAME_WIDTH, height: 1, foot: NAME_WIDTH };
    let mut is_apart = index_vec![false; derivation.steps.len()];
    let mut extents: IndexVec<StepId, Extent> = IndexVec::new();
    for step in &derivation.steps {
        let foot = judgement_width(fitted_parts(derivation, step).map(|part| part.1));
        let label = width(step.rule[2]) + 2;
        let condition = |it: &String| GAP_WIDTH + if is_long(it) { NAME_WIDTH } else { width(it) };
        let conditions: usize = step.conditions.iter().map(condition).sum();
        let extent = |extents: &IndexVec<StepId, Extent>| {
            let premises = step.premises.iter().map(|&premise| extents[premise]);
            let row = conditions + premises.clone().map(|it| it.width + GAP_WIDTH).sum::<usize>();
            let line = match step.premises[..] {
                [only] if conditions == 0 => extents[only].foot,
                _ => row,
            };
            let height = 1 + premises.map(|it| it.height).max().unwrap_or(0);
            Extent {
                width: row.saturating_sub(GAP_WIDTH).max(label + line.max(foot)),
                height,
                foot,
            }
        };
        let widest_first = step.premises.iter().sorted_by_key(|&&it| Reverse(extents[it].width));
        for &premise in widest_first {
            if is_crowded(step)
                || extents[premise].height >= PAGE_HEIGHT
                || extent(&extents).width > PAGE_WIDTH
            {
                (is_apart[premise], extents[premise]) = (true, NAME);
            }
        }
        extents.push(extent(&extents));
    }
    is_apart
}

/// Whether it has more premises than `bussproofs` can set.
fn is_crowded(step: &Step) -> bool {
    step.premises.len() + step.conditions.len() > INFERENCES.len()
}

struct Writer<'a> {
    derivation: &'a Derivation,
    is_apart: IndexVec<StepId, bool>,
    /// The root of each part that has been mentioned, by its number.
    parts: Vec<StepId>,
    /// The name of each long formula.
    names: HashMap<String, String>,
    /// How many names have each letter.
    counts: HashMap<&'static str, usize>,
    unexplained: Vec<String>,
    text: String,
}

// Writing to a string cannot fail.
impl Writer<'_> {
    fn part(&mut self, number: usize, root: StepId) {
        if number > 0 {
            _ = writeln!(self.text, r"\par\noindent$\Pi_{{{number}}}$:\nopagebreak");
        }
        self.text.push_str("\\begin{center}\\small\n");
        self.text.push_str(r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%");
        self.text.push('\n');
        self.step(root);
        self.text.push_str("\\DisplayProof}\n\\end{center}\n");
        self.explain_names();
    }

    /// It goes no deeper than [`PAGE_HEIGHT`].
    fn step(&mut self, id: StepId) {
        let Derivation { steps, turnstile, notation, .. } = self.derivation;
        let step = &steps[id];
        let premises = self.premises(step);
        let linear = if *turnstile == Turnstile::Process { r"\Delta" } else { r"\Gamma" };
        let subject =
            if *turnstile == Turnstile::Process { r"\mathcal{P}" } else { r"\mathcal{M}" };
        let mut letters = [r"\Theta", linear, subject, r"\mathcal{T}"].into_iter();
        let parts = fitted_parts(self.derivation, step).map(|(part, width)| match letters.next() {
            Some(letter) if width.is_none() => self.name(letter, part),
            _ => part,
        });
        _ = writeln!(
            self.text,
            r"\LeftLabel{{$\mathtt{{[{}]}}$}}",
            Notation::Paper.choose(step.rule)
        );
        let conclusion = turnstile.join(&parts, *notation);
        _ = writeln!(self.text, r"\{}{{${conclusion}$}}", INFERENCES[premises - 1]);
    }

    /// Gives the number of premises that it wrote, which is at least one.
    fn premises(&mut self, step: &Step) -> usize {
        let first_part = self.parts.len();
        for &premise in &step.premises {
            if !self.is_apart[premise] {
                self.step(premise);
                continue;
            }
            if !is_crowded(step) {
                self.axiom(&format!(r"\Pi_{{{}}}", self.parts.len()));
            }
            self.parts.push(premise);
        }
        let condition = |it: &String| match is_long(it) {
            true => self.name(r"\mathcal{C}", it.clone()),
            false => it.clone(),
        };
        let conditions: Vec<_> = step.conditions.iter().map(condition).collect();
        if is_crowded(step) {
            let parts = format!(r"\Pi_{{{first_part}}} \cdots \Pi_{{{}}}", self.parts.len() - 1);
            self.axiom(&[parts].iter().chain(&conditions).join(r" \quad "));
            return 1;
        }
        conditions.iter().for_each(|condition| self.axiom(condition));
        let count = step.premises.len() + conditions.len();
        if count == 0 {
            self.text.push_str("\\AxiomC{}\n");
        }
        count.max(1)
    }

    fn axiom(&mut self, formula: &str) {
        _ = writeln!(self.text, r"\AxiomC{{${formula}$}}");
    }

    fn name(&mut self, letter: &'static str, formula: String) -> String {
        let new_name = |formula: &String| {
            let count = self.counts.entry(letter).or_default();
            *count += 1;
            let name = format!("{letter}_{{{count}}}");
            self.unexplained.push(format!("{name} = {formula}"));
            name
        };
        self.names.entry(formula).or_insert_with_key(new_name).clone()
    }

    fn explain_names(&mut self) {
        if !self.unexplained.is_empty() {
            let equations = self.unexplained.drain(..).map(|it| format!("${it}$")).join(",\\\\\n");
            _ = writeln!(
                self.text,
                "\\begin{{flushleft}}\\small where {equations}.\\end{{flushleft}}"
            );
        }
    }
}
