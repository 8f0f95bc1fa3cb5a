//! Finds the word that a misspelt one was meant to be.

/// The known word closest to `word`, whatever its case, if one is close enough to be a slip.
///
/// ```
/// assert_eq!(upom_core::format::suggest("Objectiv", ["name", "objective"]), Some("objective"));
/// assert_eq!(upom_core::format::suggest("colour", ["name", "objective"]), None);
/// ```
pub fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LEAST_SIMILARITY: f64 = 0.75;
    let word = word.trim().to_lowercase();
    let scored = known.into_iter().map(|name| (strsim::jaro_winkler(&word, &name.to_lowercase()), name));
    scored.filter(|pair| pair.0 >= LEAST_SIMILARITY).min_by(|a, b| b.0.total_cmp(&a.0)).map(|pair| pair.1)
}

/// The end of a message about an unknown word: the likely one, or else all that are known.
pub(super) fn did_you_mean(word: &str, known: &[&str]) -> String {
    match suggest(word, known.iter().copied()) {
        Some(name) => format!("did you mean '{name}'?"),
        None => format!("expected one of: {}", known.join(", ")),
    }
}
