//! Reads the special ordered sets and the general constraints of an LP file.

use super::lexer::Token;
use super::reader::Reader;
use crate::format::fault::Parsed;
use crate::format::model::{Call, function_named};
use crate::format::number;
use crate::problem::Relation;

impl<'a> Reader<'a> {
    /// Reads `name: S1:: a:1 b:2`.
    pub(super) fn set(&mut self) -> Parsed<()> {
        let line = self.lexer.line;
        let Some((name, kind)) = self.take_set_opening() else {
            return Err(self.lexer.expected("a set like 'name: S1:: a:1 b:2'"));
        };
        let mut members = Vec::new();
        loop {
            let start = self.lexer;
            let member = self
                .lexer
                .take_label()
                .filter(|_| matches!(self.lexer.token, Token::Number | Token::Sign(_)));
            let Some(member) = member else {
                self.lexer = start;
                return self.model.add_set(name, line, kind, members);
            };
            members.push((self.model.column(member, start.line)?, self.signed_bound()?));
        }
    }

    /// The name, which is optional, and the type.
    fn take_set_opening(&mut self) -> Option<(&'a str, &'a str)> {
        let first = self.lexer.take_label()?;
        if self.lexer.take(Token::Symbol(':')) {
            return Some(("", first));
        }
        let kind = self.lexer.take_label()?;
        self.lexer.take(Token::Symbol(':')).then_some((first, kind))
    }

    /// Reads `name: r = MAX ( a , b , 3 )`, or an indicator constraint, which Gurobi allows here too.
    pub(super) fn function(&mut self) -> Parsed<()> {
        let start = self.lexer;
        let name = self.lexer.take_label().unwrap_or_default();
        let mut after = self.lexer.ahead();
        let is_equation = after.take(Token::Relation(Relation::Equal));
        if is_equation && after.token == Token::Number {
            self.lexer = start;
            return self.row();
        }
        let text = if is_equation { after.rest } else { "" };
        let (word, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric()).unwrap_or(text.len()));
        let function = function_named(word, name, start.line)?;
        let mut call =
            Call { result: self.variable()?, function, operands: Vec::new(), constants: Vec::new() };
        self.lexer = after;
        self.lexer.resume_at(rest);
        if !self.lexer.take_text("(") {
            return Err(self.lexer.expected("'('"));
        }
        let mut closed = self.lexer.take_text(")");
        while !closed {
            self.operand(&mut call)?;
            closed = self.lexer.take_text(")");
            if !closed && !self.lexer.take_text(",") {
                return Err(self.lexer.expected("',' or ')'"));
            }
        }
        self.end_row()?;
        self.model.add_function(name, start.line, call)
    }

    /// A name may hold commas and parentheses, so a known one runs to the next space.
    fn operand(&mut self, call: &mut Call) -> Parsed<()> {
        let (rest, line) = (self.lexer.rest, self.lexer.line);
        let word = rest.split_whitespace().next().unwrap_or_default();
        let word = if self.model.find(word).is_some() { word } else { up_to_separator(word) };
        if self.model.find(word).is_none() && number::is_number(word) {
            call.constants.push(number::bound(word, line)?);
        } else if self.lexer.token == Token::Name && !word.is_empty() {
            call.operands.push(self.model.column(word, line)?);
        } else {
            return Err(self.lexer.expected("a variable or a number"));
        }
        self.lexer.resume_at(&rest[word.len()..]);
        Ok(())
    }
}

/// `word` up to the first comma or closing parenthesis that no bracket of its own encloses.
fn up_to_separator(word: &str) -> &str {
    let mut depth = 0_usize;
    for (at, c) in word.char_indices() {
        match c {
            '(' | '[' => depth += 1,
            ')' | ']' if depth > 0 => depth -= 1,
            ',' | ')' if depth == 0 => return &word[..at],
            _ => {}
        }
    }
    word
}
