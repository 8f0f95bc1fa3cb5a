//! Walks through the numbers of a benchmark file and keeps count of the line.

use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::limits::Limit;
use crate::format::number;

#[derive(Clone, Copy)]
pub(super) struct Words<'a> {
    rest: &'a str,
    /// The line of the last word taken.
    pub line: usize,
    commas_separate: bool,
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let separates = |byte: u8| byte.is_ascii_whitespace() || (self.commas_separate && byte == b',');
        let start = self.rest.bytes().position(|byte| !separates(byte))?;
        let (gap, rest) = self.rest.split_at(start);
        let (word, rest) = rest.split_at(rest.bytes().position(separates).unwrap_or(rest.len()));
        self.line += gap.bytes().filter(|&byte| byte == b'\n').count();
        self.rest = rest;
        Some(word)
    }
}

impl<'a> Words<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1, commas_separate: false }
    }

    pub fn also_split_at_commas(self) -> Self {
        Self { commas_separate: true, ..self }
    }

    pub fn peek(mut self) -> Option<&'a str> {
        self.next()
    }

    /// Takes the next line that is not blank.
    pub fn whole_line(&mut self) -> Option<&'a str> {
        let before = self.rest;
        let first = self.next()?;
        let start = before.len() - self.rest.len() - first.len();
        self.rest = &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..];
        Some(before[start..before.len() - self.rest.len()].trim())
    }

    fn word(&mut self, what: &str) -> Parsed<&'a str> {
        self.next().ok_or_else(|| Fault::truncated(self.line, what).noting("or a count is too large"))
    }

    pub fn keyword(&mut self, keyword: &str) -> Parsed<&mut Self> {
        match self.word(&quoted(keyword))? {
            word if word.eq_ignore_ascii_case(keyword) => Ok(self),
            word => Err(Fault::at(self.line, format!("expected '{keyword}', found {}", quoted(word)))),
        }
    }

    pub fn number(&mut self, what: &str) -> Parsed<f64> {
        let word = self.word(what)?;
        number::coefficient(word, self.line).map_err(|fault| fault.noting(format!("in {what}")))
    }

    /// Memory grows with the numbers that are there, not with `count`.
    pub fn numbers(&mut self, count: usize, what: &str) -> Parsed<Vec<f64>> {
        (0..count).map(|_| self.number(what)).collect()
    }

    pub fn whole_number(&mut self, what: &str) -> Parsed<usize> {
        let value = self.number(what)?;
        number::whole(value)
            .ok_or_else(|| Fault::at(self.line, format!("{what} must be a whole number, not {value}")))
    }

    pub fn size(&mut self, what: &str, limit: &Limit) -> Parsed<usize> {
        let count = self.whole_number(what)?;
        limit.check(count, Some(self.line))
    }

    /// Takes a line of exactly `N` numbers.
    pub fn record<const N: usize>(&mut self, what: &str) -> Parsed<[f64; N]> {
        let mut record = [0.0; N];
        let mut first_line = None;
        for value in &mut record {
            *value = self.number(what)?;
            first_line.get_or_insert(self.line);
        }
        let line = first_line.unwrap_or(self.line);
        let mut ahead = *self;
        if line != self.line || (ahead.next().is_some() && ahead.line == line) {
            return Err(Fault::at(
                line,
                format!("expected {what} on this line, or a count disagrees with the data"),
            ));
        }
        Ok(record)
    }

    /// Checks that the data is over: nothing follows, or a word that `may_follow`.
    pub fn end(mut self, may_follow: impl Fn(&str) -> bool) -> Parsed<()> {
        match self.next() {
            Some(word) if !may_follow(word) => Err(Fault::at(
                self.line,
                format!("{} is left over: a count disagrees with the data", quoted(word)),
            )),
            _ => Ok(()),
        }
    }
}
