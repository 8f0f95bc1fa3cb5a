//! A list of numbers with gaps, in which a run of one number stands once.

use std::fmt::Write;

use serde::{Deserialize, Serialize};

/// Each number, with how often it repeats. It is stored as in `0*120 1 -*3 2.5`, where `-` is a gap.
/// A solution is mostly zeros, and is read at every solve.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(super) struct Runs(Vec<(Option<f64>, u32)>);

impl Runs {
    pub fn new(numbers: &[Option<f64>]) -> Self {
        Self(numbers.chunk_by(PartialEq::eq).map(|run| (run[0], run.len() as u32)).collect())
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|run| run.1 as usize).sum()
    }

    /// Puts the whole list in place of what `numbers` holds, with NaN in its gaps.
    pub fn expand(&self, numbers: &mut Vec<f64>) {
        numbers.clear();
        for &(number, count) in &self.0 {
            numbers.extend(std::iter::repeat_n(number.unwrap_or(f64::NAN), count as usize));
        }
    }
}

impl From<Runs> for String {
    fn from(Runs(runs): Runs) -> Self {
        let mut text = Self::new();
        for (number, count) in runs {
            let _ = match number {
                Some(number) => write!(text, " {number}"),
                None => write!(text, " -"),
            };
            if count != 1 {
                let _ = write!(text, "*{count}");
            }
        }
        text.trim_start().to_owned()
    }
}

impl TryFrom<String> for Runs {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let run = |word: &str| {
            let (number, count) = word.split_once('*').unwrap_or((word, "1"));
            let number = match number {
                "-" => None,
                _ => Some(number.parse().ok().filter(|own: &f64| own.is_finite())?),
            };
            Some((number, count.parse().ok()?))
        };
        let runs = text
            .split_ascii_whitespace()
            .map(|word| run(word).ok_or_else(|| format!("'{word}' is no run of numbers")));
        runs.collect::<Result<_, _>>().map(Self)
    }
}
