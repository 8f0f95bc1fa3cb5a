//! Reads the sums of terms in an LP file's objective and rows.

use super::keyword::Section;
use super::lexer::{Lexer, Token};
use super::reader::Reader;
use crate::format::fault::{Fault, Parsed};
use crate::format::number;
use crate::problem::accurate_sum;

#[derive(Default)]
pub(super) struct Expression {
    pub terms: Vec<(usize, f64)>,
    constants: Vec<f64>,
}

impl Expression {
    pub fn constant(&self) -> f64 {
        accurate_sum(self.constants.iter().copied())
    }

    /// The right side `value` once the constants have moved across. What is left of numbers that
    /// cancel, as in `0.3 - 0.1 - 0.2`, is rounding, and counts as zero.
    pub fn moved_across(&self, value: f64) -> f64 {
        let moved = value - self.constant();
        let rounding = f64::EPSILON * self.constants.iter().map(|constant| constant.abs()).sum::<f64>();
        if moved.abs() <= rounding { 0.0 } else { moved }
    }
}

impl Reader<'_> {
    /// Reads terms for as long as signs join them. There may be none.
    pub(super) fn expression(&mut self) -> Parsed<Expression> {
        let mut expression = Expression::default();
        let mut sign = self.lexer.take_signs();
        if sign.is_none()
            && (self.at_variable() || matches!(self.lexer.token, Token::Number | Token::Symbol('[')))
        {
            sign = Some(1.0);
        }
        while let Some(factor) = sign {
            self.term(factor, &mut expression)?;
            sign = self.lexer.take_signs();
        }
        Ok(expression)
    }

    /// Reads a signed number, which may be `inf` or `infinity`.
    pub(super) fn signed_bound(&mut self) -> Parsed<f64> {
        let sign = self.lexer.take_signs().unwrap_or(1.0);
        if self.lexer.token == Token::EndOfText {
            return Err(self.lexer.expected("a number"));
        }
        let value = number::bound(self.lexer.word, self.lexer.line)?;
        self.lexer.advance();
        Ok(sign * value)
    }

    pub(super) fn variable(&mut self) -> Parsed<usize> {
        if self.lexer.token != Token::Name {
            return Err(self.lexer.expected("a variable"));
        }
        let index = self.model.column(self.lexer.word, self.lexer.line)?;
        self.lexer.advance();
        Ok(index)
    }

    fn term(&mut self, sign: f64, expression: &mut Expression) -> Parsed<()> {
        if self.lexer.token == Token::Symbol('[') {
            return self.quadratic_part(sign);
        }
        match self.coefficient()? {
            Some(value) if !self.at_variable() => expression.constants.push(sign * value),
            value => expression.terms.push((self.variable()?, sign * value.unwrap_or(1.0))),
        }
        match self.lexer.token {
            Token::Symbol('*' | '^') => Err(self.misplaced_product()),
            _ => Ok(()),
        }
    }

    /// Takes a number and any `*` after it. `nan` and `inf` are numbers only before a variable.
    fn coefficient(&mut self) -> Parsed<Option<f64>> {
        let (word, line) = (self.lexer.word, self.lexer.line);
        let scales_variable = |next: Lexer<'_>| next.token == Token::Name && !next.follows_line_end();
        if self.lexer.token != Token::Number
            && !(number::is_number(word) && scales_variable(self.lexer.ahead()))
        {
            return Ok(None);
        }
        let value = number::coefficient(word, line)?;
        self.lexer.advance();
        if self.lexer.token == Token::Symbol('*') && self.lexer.ahead().token == Token::Name {
            self.lexer.advance();
        }
        Ok(Some(value))
    }

    fn at_variable(&self) -> bool {
        self.lexer.token == Token::Name && self.heading().is_none()
    }

    fn in_objective(&self) -> bool {
        matches!(self.section, Section::Objective(_))
    }

    fn misplaced_product(&self) -> Fault {
        if self.in_objective() {
            return Fault::at(self.lexer.line, "a product of variables belongs inside '[ ... ]/2'");
        }
        Fault::unsupported(self.lexer.line, "quadratic rows")
    }

    /// Reads `[ ... ]/2`.
    fn quadratic_part(&mut self, outer_sign: f64) -> Parsed<()> {
        if !self.in_objective() {
            return Err(self.misplaced_product());
        }
        self.lexer.advance();
        let mut sign = self.lexer.take_signs().or((self.lexer.token != Token::Symbol(']')).then_some(1.0));
        while let Some(factor) = sign {
            self.product(outer_sign * factor / 2.0)?;
            sign = self.lexer.take_signs();
        }
        if !self.lexer.take(Token::Symbol(']')) {
            return Err(self.lexer.expected("'+', '-' or ']'"));
        }
        if !(self.lexer.take(Token::Symbol('/')) && self.take_two()) {
            return Err(self.lexer.expected("'/2' after the objective's ']'"));
        }
        Ok(())
    }

    fn product(&mut self, factor: f64) -> Parsed<()> {
        let value = factor * self.coefficient()?.unwrap_or(1.0);
        let first = self.variable()?;
        let second = if self.lexer.take(Token::Symbol('*')) {
            self.variable()?
        } else if self.lexer.take(Token::Symbol('^')) && self.take_two() {
            first
        } else {
            return Err(self.lexer.expected("a product like 'x * y' or 'x^2'"));
        };
        self.model.quadratic.push((first, second, value));
        Ok(())
    }

    fn take_two(&mut self) -> bool {
        self.lexer.word.parse() == Ok(2.0) && self.lexer.take(Token::Number)
    }
}
