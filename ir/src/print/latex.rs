//! The frame of a LaTeX document, and users' names in forms that pdflatex sets with its own fonts.

use std::fmt::Write;

/// What precedes any LaTeX that lampi prints, to make it a document.
pub const DOCUMENT_START: &str = r"\documentclass[a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amssymb,stmaryrd,graphicx,bussproofs}
\setlength{\parskip}{1ex}
\begin{document}
\raggedright";

pub const DOCUMENT_END: &str = r"\end{document}";

/// The accented letters that LaTeX's default font encoding can set.
const LATIN: &str =
    "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿĆćČčĚěĞğıŃńŇňŐőŒœŘřŚśŞşŠšŮůŰűŹźŻżŽž";

/// From α to ω, with the final sigma before σ. Omicron is a Latin letter in TeX.
const GREEK: [&str; 25] = [
    r"\alpha",
    r"\beta",
    r"\gamma",
    r"\delta",
    r"\epsilon",
    r"\zeta",
    r"\eta",
    r"\theta",
    r"\iota",
    r"\kappa",
    r"\lambda",
    r"\mu",
    r"\nu",
    r"\xi",
    "o",
    r"\pi",
    r"\rho",
    r"\varsigma",
    r"\sigma",
    r"\tau",
    r"\upsilon",
    r"\phi",
    r"\chi",
    r"\psi",
    r"\omega",
];

const GREEK_CAPITALS: [(char, &str); 11] = [
    ('Γ', r"\Gamma"),
    ('Δ', r"\Delta"),
    ('Θ', r"\Theta"),
    ('Λ', r"\Lambda"),
    ('Ξ', r"\Xi"),
    ('Π', r"\Pi"),
    ('Σ', r"\Sigma"),
    ('Υ', r"\Upsilon"),
    ('Φ', r"\Phi"),
    ('Ψ', r"\Psi"),
    ('Ω', r"\Omega"),
];

/// A formula that can stand both in running text and inside another formula.
pub fn latex_formula(inside: &str) -> String {
    format!(r"\ensuremath{{{inside}}}")
}

/// `name` as part of a formula. Its last digits become a subscript, and a letter that has no glyph is
/// shown by its code point.
pub fn latex_name(name: &str) -> String {
    let stem = name.trim_end_matches(|char: char| char.is_ascii_digit());
    let (stem, digits) = if stem.is_empty() { (name, "") } else { name.split_at(stem.len()) };
    let mut text = String::new();
    stem.chars().for_each(|char| letter(char, &mut text));
    match (text.len(), digits) {
        (1, "") => text,
        (1, _) => format!("{text}_{{{digits}}}"),
        (_, "") => format!(r"\mathit{{{text}}}"),
        (_, _) => format!(r"\mathit{{{text}}}_{{{digits}}}"),
    }
}

fn letter(char: char, text: &mut String) {
    let capital = GREEK_CAPITALS.iter().find(|capital| capital.0 == char);
    // Writing to a string cannot fail.
    let _ = match char {
        'a'..='z' | 'A'..='Z' | '0'..='9' => write!(text, "{char}"),
        '_' => write!(text, r"\_"),
        '\'' => write!(text, "{{}}'"),
        'α'..='ω' => write!(text, "{{{}}}", GREEK[char as usize - 'α' as usize]),
        '₀'..='₉' => write!(text, "{{}}_{}", char as u32 - '₀' as u32),
        _ if let Some((_, command)) = capital => write!(text, "{{{command}}}"),
        _ if LATIN.contains(char) => write!(text, r"\textit{{{char}}}"),
        _ => write!(text, r"\mathtt{{[U{{+}}{:04X}]}}", u32::from(char)),
    };
}
