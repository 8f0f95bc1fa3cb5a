//! Splits LP text into tokens, one at a time. A copy of the lexer serves to look ahead.

use crate::format::fault::{Fault, quoted};
use crate::problem::Relation;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token {
    Name,
    Number,
    Sign(f64),
    Relation(Relation),
    /// The `->` of an indicator constraint.
    Arrow,
    Symbol(char),
    EndOfText,
}

#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    pub token: Token,
    /// The token as it is written.
    pub word: &'a str,
    pub line: usize,
    /// How far the token is indented, if it is the first on its line.
    pub indent: Option<usize>,
    /// The text from the token on.
    pub rest: &'a str,
    names: Names,
}

/// Where a name ends.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Names {
    /// At a space or an operator.
    Plain,
    /// At a space alone, so that `x-1` and `2nd` are names, as they are to Gurobi.
    Spaced,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, names: Names) -> Self {
        let mut lexer = Self { token: Token::EndOfText, word: "", line: 1, indent: None, rest: text, names };
        lexer.scan(text, Some(0));
        lexer
    }

    pub fn advance(&mut self) {
        self.resume_at(&self.rest[self.word.len()..]);
    }

    /// Moves to the first token of `rest`, which starts on the current line.
    pub fn resume_at(&mut self, rest: &'a str) {
        self.scan(rest, None);
    }

    pub fn ahead(mut self) -> Self {
        self.advance();
        self
    }

    pub fn take(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    /// Takes any number of signs, and gives their product.
    pub fn take_signs(&mut self) -> Option<f64> {
        let mut product = None;
        while let Token::Sign(sign) = self.token {
            product = Some(sign * product.unwrap_or(1.0));
            self.advance();
        }
        product
    }

    pub fn take_relation(&mut self) -> Option<Relation> {
        let Token::Relation(relation) = self.token else { return None };
        self.advance();
        Some(relation)
    }

    /// Takes `text`, which need not be one token.
    pub fn take_text(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.resume_at(rest)).is_some()
    }

    /// Takes `name:`. The colon settles that it is a name, so it may look like anything.
    pub fn take_label(&mut self) -> Option<&'a str> {
        let (label, rest) =
            self.rest.split_at(self.rest.find(|c: char| matches!(c, ':' | '\\') || c.is_whitespace())?);
        self.resume_at(rest.trim_start_matches([' ', '\t']).strip_prefix(':')?);
        Some(label)
    }

    pub fn follows_line_end(&self) -> bool {
        self.indent.is_some() || self.token == Token::EndOfText
    }

    pub fn expected(&self, what: &str) -> Fault {
        match self.token {
            Token::EndOfText => Fault::truncated(self.line, what),
            _ => Fault::at(self.line, format!("expected {what}, found {}", quoted(self.word))),
        }
    }

    fn scan(&mut self, mut rest: &'a str, mut indent: Option<usize>) {
        let mut line = self.line;
        while let Some(c) = rest.chars().next() {
            let mut length = c.len_utf8();
            match c {
                '\n' => (line, indent) = (line + 1, Some(0)),
                '\\' => length = rest.find('\n').unwrap_or(rest.len()),
                _ if c.is_whitespace() => indent = indent.map(|depth| depth + 1),
                _ => break,
            }
            rest = &rest[length..];
        }
        let (token, length) = match self.names {
            Names::Plain => first_token(rest),
            Names::Spaced => first_spaced_token(rest),
        };
        let line = if token == Token::EndOfText { self.line } else { line };
        *self = Self { token, word: &rest[..length], line, indent, rest, names: self.names };
    }
}

pub(super) fn ends_name(c: char) -> bool {
    c.is_whitespace() || matches!(c, '+' | '-' | '<' | '>' | '=' | ':' | '*' | '^' | ']' | '\\')
}

/// Whether `name` is one name wherever it stands.
pub(super) fn is_plain_name(name: &str) -> bool {
    first_token(name) == (Token::Name, name.len())
}

fn first_spaced_token(text: &str) -> (Token, usize) {
    let (token, length) = first_token(text);
    if !matches!(token, Token::Name | Token::Number | Token::Symbol('[')) {
        return (token, length);
    }
    match text[length..].find(|c: char| c.is_whitespace() || c == ':').unwrap_or(text.len() - length) {
        0 => (token, length),
        more => (Token::Name, length + more),
    }
}

fn first_token(text: &str) -> (Token, usize) {
    match text.as_bytes() {
        [] => (Token::EndOfText, 0),
        [b'-', b'>', ..] => (Token::Arrow, 2),
        [b'+', ..] => (Token::Sign(1.0), 1),
        [b'-', ..] => (Token::Sign(-1.0), 1),
        [b'<', b'=', ..] | [b'=', b'<', ..] => (Token::Relation(Relation::AtMost), 2),
        [b'>', b'=', ..] | [b'=', b'>', ..] => (Token::Relation(Relation::AtLeast), 2),
        [b'=', b'=', ..] => (Token::Relation(Relation::Equal), 2),
        [b'<', ..] => (Token::Relation(Relation::AtMost), 1),
        [b'>', ..] => (Token::Relation(Relation::AtLeast), 1),
        [b'=', ..] => (Token::Relation(Relation::Equal), 1),
        [symbol @ (b':' | b'*' | b'^' | b'[' | b']' | b'/' | b','), ..] => {
            (Token::Symbol(char::from(*symbol)), 1)
        }
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Token::Number, number_length(text.as_bytes())),
        _ => (Token::Name, name_length(text)),
    }
}

/// An `e` is an exponent only if digits follow: `2e3` is a number, and `2east` a term.
fn number_length(bytes: &[u8]) -> usize {
    let digits_end =
        |from: usize| from + bytes[from..].iter().take_while(|b| matches!(b, b'0'..=b'9' | b'.')).count();
    let mantissa = digits_end(0);
    match bytes[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
            digits_end(mantissa + 2)
        }
        _ => mantissa,
    }
}

/// Brackets that open inside a name belong to it, as in Gurobi's `x[1,-2]`.
fn name_length(text: &str) -> usize {
    let (mut depth, plain) = (0_usize, text.bytes().take_while(u8::is_ascii_alphanumeric).count());
    for (at, c) in text[plain..].char_indices() {
        match c {
            '[' => depth += 1,
            ']' if depth > 0 => depth -= 1,
            _ if c.is_whitespace() || (depth == 0 && ends_name(c)) => return plain + at,
            _ => {}
        }
    }
    text.len()
}
