//! The words that open the sections of an LP file.

use super::lexer::ends_name;
use crate::problem::Sense;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Objective(Sense),
    Rows,
    /// Lazy constraints and user cuts, which are rows like any other.
    MoreRows,
    Bounds,
    Binary,
    General,
    Sets,
    Functions,
    SemiContinuous,
    Unsupported(&'static str),
    End,
}

/// Opens one of Gurobi's variants of a model. It is a heading only where it cannot be a name.
pub(super) const SCENARIO: &str = "scenario";

/// A phrase comes before any shorter one that it starts with.
const HEADINGS: [(Section, &[&str]); 12] = [
    (Section::Objective(Sense::Min), &["minimize", "minimise", "minimum", "min"]),
    (Section::Objective(Sense::Max), &["maximize", "maximise", "maximum", "max"]),
    (Section::Rows, &["subject to", "such that", "s.t.", "st.", "st"]),
    (Section::MoreRows, &["lazy constraints", "user cuts"]),
    (Section::Bounds, &["bounds", "bound"]),
    (Section::Functions, &["general constraints", "general constraint", "gencons", "g.c."]),
    (Section::Binary, &["binaries", "binary", "bin"]),
    (Section::General, &["generals", "general", "gen", "integers", "integer", "int"]),
    (Section::SemiContinuous, &["semi-continuous", "semis", "semi"]),
    (Section::Sets, &["sos"]),
    (Section::Unsupported("piecewise-linear terms"), &["pwlobj", "pwl"]),
    (Section::End, &["end"]),
];

fn phrases() -> impl Iterator<Item = (Section, &'static str)> {
    HEADINGS.iter().flat_map(|&(section, phrases)| phrases.iter().map(move |&phrase| (section, phrase)))
}

/// The section whose heading `text` starts with, and the text after the heading.
pub(super) fn heading(text: &str) -> Option<(Section, &str)> {
    // Most lines of a large file start with a sign, or with a name that has a digit early on.
    if !matches!(text.as_bytes(), [first, second, ..] if first.is_ascii_alphabetic() && !second.is_ascii_digit())
    {
        return None;
    }
    phrases().find_map(|(section, phrase)| Some((section, strip_phrase(text, phrase)?)))
}

/// Whether a reader could take `name` for a keyword, or for the start of one.
pub(super) fn is_reserved(name: &str) -> bool {
    let first_words = phrases().filter_map(|(_, phrase)| phrase.split(' ').next());
    first_words.chain(["free", SCENARIO]).any(|word| word.eq_ignore_ascii_case(name))
}

fn strip_phrase<'a>(text: &'a str, phrase: &str) -> Option<&'a str> {
    if !text.as_bytes().first()?.eq_ignore_ascii_case(phrase.as_bytes().first()?) {
        return None;
    }
    phrase.split(' ').try_fold(text, |text, word| {
        let (start, rest) = text.trim_start_matches([' ', '\t']).split_at_checked(word.len())?;
        (start.eq_ignore_ascii_case(word) && rest.chars().next().is_none_or(ends_name)).then_some(rest)
    })
}
