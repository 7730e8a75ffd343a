//! Breaks printed terms, processes and types into indented lines.
//!
//! It works on the finished text, whose brackets and separators show all the structure that is needed.
//! So no printer knows of widths, and since only white space changes, the text still reads back in.
//!
//! A stretch that does not fit is split at its loosest separators:
//!
//! ```text
//! new v. (
//!   some v. recv v(x).       prefixes fill their lines
//!   wait x. [x <-> u]
//! | await v(u). close v)     threads, summands and resources get a line each
//! ```

mod tokens;

use std::ops::Range;

use hashbrown::HashMap;

use crate::deeper;
use tokens::{CLOSERS, Gap, can_close, closer, columns};

const STEP: usize = 2;

/// An argument that needs several lines starts beside its function if that is no wider than this.
const SHORT_FUNCTION: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Wrap {
    pub width: usize,
    /// The columns that the caller has filled before the text. Later lines keep that margin.
    pub margin: usize,
    /// Whether the outermost threads of a process get a line each, even if they would fit on one.
    pub splits_threads: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Wrapped {
    pub text: String,
    /// Where each line's first word stood in the old text, and where it stands now.
    line_starts: Vec<(usize, usize)>,
}

impl From<String> for Wrapped {
    /// A text that stays as it is.
    fn from(text: String) -> Self {
        Self { text, line_starts: Vec::new() }
    }
}

impl Wrapped {
    /// Where these bytes of the old text have gone.
    pub fn moved(&self, old: Range<usize>) -> Range<usize> {
        let moved = |position: usize, byte_on_its_line: usize| {
            let lines = self.line_starts.partition_point(|line| line.0 <= byte_on_its_line);
            let (old_start, new_start) = self.line_starts[..lines].last().unwrap_or(&(0, 0));
            position - old_start + new_start
        };
        moved(old.start, old.start)..moved(old.end, old.end.saturating_sub(1).max(old.start))
    }
}

impl Wrap {
    pub fn new(width: usize) -> Self {
        Self { width, margin: 0, splits_threads: false }
    }

    pub fn text(self, text: &str) -> String {
        self.apply(text).text
    }

    /// Only a word that is longer than the room left for it passes the width.
    pub fn apply(self, text: &str) -> Wrapped {
        let mut writer = Writer {
            wrap: self,
            text,
            brackets: HashMap::new(),
            forced: Vec::new(),
            out: Wrapped::default(),
            copied: 0,
            column: self.margin,
            indent: self.margin,
        };
        let mut start = 0;
        for line in text.split('\n') {
            writer.line(start..start + line.len());
            start += line.len() + 1;
        }
        writer.out
    }
}

/// A stretch of the text, and what surrounds it.
#[derive(Clone, Copy)]
struct Stretch {
    start: usize,
    end: usize,
    /// The columns that follow it before a line can end.
    trailing: usize,
    /// Whether its commas separate terms or branches, and not just names.
    is_list: bool,
    /// Whether it is a thread, whose lines need no indentation beside the `|` that hangs before it.
    is_thread: bool,
}

struct Writer<'a> {
    wrap: Wrap,
    text: &'a str,
    /// The position of each opening bracket of this line, and that of its match.
    brackets: HashMap<usize, usize>,
    /// The gaps at which a line must end, in order.
    forced: Vec<usize>,
    out: Wrapped,
    /// The text before this position has been written.
    copied: usize,
    column: usize,
    /// The column of this line's first operand.
    indent: usize,
}

impl Writer<'_> {
    fn line(&mut self, line: Range<usize>) {
        let words = self.text[line.clone()].trim_start_matches(' ');
        self.copied = line.end - words.len();
        if line.start > 0 {
            self.new_line(self.wrap.margin + self.copied - line.start);
        } else {
            self.column += self.copied;
            self.indent = self.column;
            self.out.text.push_str(&self.text[..self.copied]);
        }
        if let Some((Gap::Plus | Gap::Bar, length)) = Gap::before_operator(words) {
            self.copy_to(self.copied + length + 1);
            self.indent = self.column;
        }
        self.match_brackets(self.copied..line.end);
        let (start, is_thread) = (self.copied, words.starts_with("| "));
        self.stretch(Stretch { start, end: line.end, trailing: 0, is_list: false, is_thread });
    }

    fn match_brackets(&mut self, line: Range<usize>) {
        self.brackets.clear();
        let mut open: Vec<(usize, char)> = Vec::new();
        for (offset, char) in self.text[line.clone()].char_indices() {
            let position = line.start + offset;
            let (before, from) = self.text.split_at(position);
            if let Some(closer) = closer(from) {
                open.push((position, closer));
            } else if let Some((start, _)) = open.pop_if(|it| it.1 == char && can_close(before)) {
                self.brackets.insert(start, position);
            } else if self.wrap.splits_threads && open.len() <= 1 && from.starts_with(" | ") {
                self.forced.push(position);
            }
        }
    }

    fn stretch(&mut self, stretch: Stretch) {
        if self.fits(stretch, self.column) {
            return self.copy_to(stretch.end);
        }
        let gaps = self.gaps(stretch);
        let Some(loosest) = gaps.iter().map(|gap| gap.1).min() else { return self.word(stretch) };
        let ends = gaps.iter().filter(|gap| gap.1 == loosest).map(|gap| gap.0);
        let (mut start, indent) = (stretch.start, self.indent);
        for end in ends.chain([stretch.end]) {
            let trailing = if end == stretch.end { stretch.trailing } else { 0 };
            let is_thread = loosest == Gap::Bar || stretch.is_thread;
            let piece = Stretch { start, end, trailing, is_thread, ..stretch };
            if start > stretch.start {
                self.gap(loosest, piece, indent);
            }
            self.stretch(Stretch { start: self.copied, ..piece });
            start = end + 1;
        }
    }

    /// Writes the space before `next`, or ends the line there.
    fn gap(&mut self, gap: Gap, next: Stretch, indent: usize) {
        let indent = match gap {
            Gap::Plus | Gap::Bar => indent.saturating_sub(STEP),
            Gap::Semicolon | Gap::Comma => indent.max(STEP),
            Gap::Dot if next.is_thread => indent.max(STEP),
            _ => indent + STEP,
        };
        if !gap.is_listing() && self.starts_here(gap, next, indent) {
            return self.copy_to(next.start);
        }
        self.copied = next.start;
        self.new_line(indent);
        if let Some((Gap::Plus | Gap::Bar, length)) = Gap::before_operator(&self.text[next.start..])
        {
            self.copy_to(next.start + length + 1);
            self.indent = self.column;
        }
    }

    /// A stretch that needs several lines anyway may start on this one, if its beginning fits.
    fn starts_here(&self, gap: Gap, next: Stretch, indent: usize) -> bool {
        if self.fits(next, self.column + 1) {
            return true;
        }
        let text = &self.text[next.start..next.end];
        let text = &text[..text.floor_char_boundary(self.wrap.width)];
        let operator = Gap::before_operator(text).map_or(0, |(_, length)| length + 1);
        let first_word = text[operator..].find(' ').map_or(text.len(), |end| operator + end);
        // In `send x(y). (P | Q)`, the bracket is broken rather than the prefix.
        let bracket = text.find(". (").filter(|&dot| gap == Gap::Dot || dot < first_word);
        let length = bracket.map_or(first_word, |dot| dot + ". (".len());
        let beginning = Stretch { end: next.start + length, trailing: 0, ..next };
        let ends_prefix = gap == Gap::Space && bracket.is_some();
        let is_far = gap == Gap::Space && self.column > self.indent + SHORT_FUNCTION;
        self.fits(beginning, self.column + 1)
            && (ends_prefix || !is_far && !self.fits(next, self.capped(indent)))
    }

    /// A stretch with no gap outside its brackets.
    fn word(&mut self, word: Stretch) {
        let (mut position, indent) = (word.start, self.indent + STEP);
        self.make_room(word, indent);
        while position < word.end {
            let Some(&end) = self.brackets.get(&position) else {
                position += 1;
                continue;
            };
            let from = &self.text[position..end];
            let opener = from.ceil_char_boundary(1);
            let opener = opener + if from[opener..].starts_with("; ") { "; ".len() } else { 0 };
            let rest = self.text[end..word.end].chars().take(self.wrap.width);
            let inside = Stretch {
                start: position + opener,
                end,
                trailing: word.trailing
                    + rest.take_while(|char| !matches!(char, ' ' | '[')).count(),
                is_list: !from.starts_with(['(', '[']),
                is_thread: false,
            };
            // Sharing constructs follow a term and each other with no space.
            if from.starts_with('[') && self.text[..position].ends_with(CLOSERS) {
                self.copy_to(position);
                self.make_room(Stretch { start: position, ..inside }, indent);
            }
            self.copy_to(inside.start);
            if !self.fits(inside, self.column)
                && self.gaps(inside).iter().any(|it| it.1.is_listing())
            {
                self.new_line(self.indent + STEP);
            }
            deeper(|| self.stretch(inside));
            position = end;
        }
        self.copy_to(word.end);
    }

    /// Ends the line unless `word` fits, as far as its first bracket that will be broken anyway.
    fn make_room(&mut self, word: Stretch, indent: usize) {
        let is_long = |start: &usize| {
            let bracket =
                self.brackets.get(start).map(|&end| Stretch { start: *start, end, ..word });
            bracket.is_some_and(|bracket| {
                self.text[..*start].ends_with(". ") || !self.fits(bracket, self.capped(indent))
            })
        };
        let beginning = match (word.start..word.end).take(self.wrap.width).find(is_long) {
            Some(start) => {
                Stretch { end: self.text.ceil_char_boundary(start + 1), trailing: 0, ..word }
            }
            None => word,
        };
        if self.column > self.capped(indent) && !self.fits(beginning, self.column) {
            self.new_line(indent);
        }
    }

    /// The gaps outside its brackets. An operator stays with the operand after it.
    fn gaps(&self, stretch: Stretch) -> Vec<(usize, Gap)> {
        let (bytes, mut gaps) = (self.text.as_bytes(), Vec::new());
        let first = Gap::before_operator(&self.text[stretch.start..stretch.end]);
        let mut position = stretch.start + first.map_or(0, |(_, length)| length + 1);
        while position < stretch.end {
            if bytes[position] != b' ' || position == stretch.start {
                position = self.brackets.get(&position).copied().unwrap_or(position) + 1;
                continue;
            }
            let operator = Gap::before_operator(&self.text[position + 1..stretch.end]);
            let gap = operator.map(|it| it.0).unwrap_or(match bytes[position - 1] {
                b';' => Gap::Semicolon,
                b',' if stretch.is_list => Gap::Comma,
                b',' | b'.' => Gap::Dot,
                _ => Gap::Space,
            });
            // A prefix keeps the bracket of its continuation.
            if bytes[position - 1] != b'.' || bytes.get(position + 1) != Some(&b'(') {
                gaps.push((position, gap));
            }
            position += 1 + operator.map_or(0, |(_, length)| length + 1);
        }
        gaps
    }

    fn fits(&self, Stretch { start, end, trailing, .. }: Stretch, column: usize) -> bool {
        let next_forced = self.forced.get(self.forced.partition_point(|&gap| gap < start));
        // A long run of closing brackets is broken by `copy_to`, and need not follow on this line.
        let trailing = if trailing > self.wrap.width / 4 { 0 } else { trailing };
        let room = self.wrap.width.saturating_sub(column + trailing);
        let take_room = |room: usize, char| room.checked_sub(columns(char));
        next_forced.is_none_or(|&gap| gap >= end)
            && (end - start <= room
                || self.text[start..end].chars().try_fold(room, take_room).is_some())
    }

    /// Ends a full line only inside a run of brackets.
    fn copy_to(&mut self, end: usize) {
        for char in self.text[self.copied..end].chars() {
            let (before, from) = self.text.split_at(self.copied);
            let can_start_line = match char {
                ')' | '>' | '}' | '⟩' => can_close(before) && !before.ends_with('|'),
                '(' => before.ends_with('('),
                _ => false,
            };
            let is_followed = from[char.len_utf8()..].starts_with([',', ';', '.']);
            if can_start_line && self.column + usize::from(is_followed) >= self.wrap.width {
                self.new_line(self.indent);
            }
            self.out.text.push(char);
            self.copied += char.len_utf8();
            self.column += columns(char);
        }
    }

    fn new_line(&mut self, indent: usize) {
        self.indent = self.capped(indent.max(usize::from(self.is_inside_a_word()) * STEP));
        self.column = self.indent;
        self.out.text.truncate(self.out.text.trim_end_matches(' ').len());
        self.out.text.push('\n');
        self.out.text.extend(std::iter::repeat_n(' ', self.indent));
        self.out.line_starts.push((self.copied, self.out.text.len()));
    }

    fn is_inside_a_word(&self) -> bool {
        !self.text[..self.copied].ends_with([' ', '\n'])
    }

    /// Deeper levels are not indented further, which leaves room and keeps the text linear in size.
    fn capped(&self, indent: usize) -> usize {
        indent.min((self.wrap.width / 2).max(STEP))
    }
}
