//! Reads the sections of an LP file.

use super::keyword::{self, Section};
use super::lexer::{Lexer, Token};
use super::notes;
use crate::format::fault::{Fault, Parsed};
use crate::format::model::{Constraint, Kind, Model, set_sides};
use crate::format::number::is_number;
use crate::{Problem, Relation};

pub(super) struct Reader<'a> {
    pub lexer: Lexer<'a>,
    pub model: Model<'a>,
    pub section: Section,
    heading_indent: Option<usize>,
}

pub(in crate::format) fn starts_like_lp(text: &str) -> bool {
    text.trim_start().starts_with('\\')
        || matches!(keyword::heading(text.trim_start()), Some((Section::Objective(_), _)))
}

pub(in crate::format) fn read(text: &str) -> Parsed<Problem> {
    let lexer = Lexer::new(text);
    let Some((section @ Section::Objective(sense), rest)) = keyword::heading(lexer.rest) else {
        return Err(lexer.expected("'Minimize' or 'Maximize'"));
    };
    let mut reader = Reader { lexer, model: Model::default(), section, heading_indent: None };
    reader.model.sense = sense;
    notes::apply(text, &mut reader.model);
    reader.enter(section, rest);
    reader.objective()?;
    reader.sections()?;
    reader.model.into_problem()
}

impl<'a> Reader<'a> {
    fn enter(&mut self, section: Section, rest: &'a str) {
        (self.section, self.heading_indent) = (section, self.lexer.indent);
        self.lexer.resume_at(rest);
    }

    fn objective(&mut self) -> Parsed<()> {
        self.lexer.take_label();
        let objective = self.expression()?;
        self.model.constant = objective.constant();
        for (index, value) in objective.terms {
            self.model.columns[index].cost += value;
        }
        match keyword::heading(self.lexer.rest) {
            None | Some((Section::Objective(_), _)) => {
                return Err(self.lexer.expected("'+', '-' or 'Subject To'"));
            }
            Some((section, rest)) => self.enter(section, rest),
        }
        Ok(())
    }

    fn sections(&mut self) -> Parsed<()> {
        loop {
            if let Some((section, rest)) = self.heading().filter(|_| self.section != Section::End) {
                self.enter(section, rest);
                continue;
            }
            match (self.section, self.lexer.token) {
                (Section::End, Token::EndOfText) => return Ok(()),
                (Section::End, _) => return Err(self.lexer.expected("nothing after 'End'")),
                (_, Token::EndOfText) => return Err(self.lexer.expected("'End'")),
                (Section::Unsupported(feature), _) => {
                    return Err(Fault::unsupported(self.lexer.line, feature));
                }
                (Section::Bounds, _) => self.bound()?,
                (Section::Binary, _) => self.declare(Kind::Binary)?,
                (Section::General, _) => self.declare(Kind::Integer)?,
                (Section::Objective(_) | Section::Rows | Section::MoreRows, _) => self.row()?,
            }
        }
    }

    /// The heading that starts here. A keyword is a name when it is not first on its line, when its
    /// section cannot come next, or when what follows shows it to be one.
    pub fn heading(&self) -> Option<(Section, &'a str)> {
        self.lexer.indent?;
        let (section, rest) = keyword::heading(self.lexer.rest)?;
        let mut next = self.lexer;
        next.resume_at(rest);
        let may_open_with_sign = matches!(section, Section::Rows | Section::MoreRows | Section::Bounds);
        let is_name = match (section, next.token) {
            (Section::Objective(_), _) => true,
            (Section::Rows, _) if !matches!(self.section, Section::Objective(_)) => true,
            (_, Token::Symbol(':' | '*' | '^')) => true,
            (_, Token::Sign(_) | Token::Relation(_)) => !(may_open_with_sign && next.follows_line_end()),
            (_, Token::EndOfText) => false,
            _ => self.is_variable_in_list(section, &next),
        };
        (!is_name).then_some((section, rest))
    }

    /// Whether a keyword is a variable of that name which is being bounded or declared.
    fn is_variable_in_list(&self, section: Section, next: &Lexer<'_>) -> bool {
        let Some(index) = self.model.find(self.lexer.word) else { return false };
        let comes_again = || next.rest.split_whitespace().any(|word| word == self.lexer.word);
        match self.section {
            Section::Bounds => next.word.eq_ignore_ascii_case("free") && !next.follows_line_end(),
            Section::Binary | Section::General => {
                self.model.columns[index].kind == Kind::Continuous
                    && (section == Section::End || self.lexer.indent > self.heading_indent || !comes_again())
            }
            _ => false,
        }
    }

    fn row(&mut self) -> Parsed<()> {
        let line = self.lexer.line;
        let mut row = Constraint::unbounded(self.lexer.take_label().unwrap_or_default(), line);
        let opening = self.opening_side();
        let mut expression = self.expression()?;
        let closing = self.closing_side(opening)?;
        for (relation, value) in opening.into_iter().chain(closing) {
            row.require(relation, expression.moved_across(value));
        }
        expression.terms.shrink_to_fit();
        row.terms = expression.terms;
        self.end_row()?;
        self.model.add_row(row)
    }

    fn end_row(&self) -> Parsed<()> {
        if self.lexer.token == Token::Arrow {
            return Err(Fault::unsupported(self.lexer.line, "indicator constraints"));
        }
        let mut next = self.lexer;
        if next.follows_line_end() || next.take_label().is_some() {
            return Ok(());
        }
        Err(self.lexer.expected("a new line after the right side, which is one number"))
    }

    /// Takes the `2 <=` of `2 <= x + y`, and gives it as seen from the variables: `>= 2`.
    fn opening_side(&mut self) -> Option<(Relation, f64)> {
        let start = self.lexer;
        let side = self.number_and_relation().filter(|_| !self.at_closing_number());
        if side.is_none() {
            self.lexer = start;
        }
        side
    }

    fn number_and_relation(&mut self) -> Option<(Relation, f64)> {
        let mut unsigned = self.lexer;
        unsigned.take_signs();
        if !is_number(unsigned.word) {
            return None;
        }
        let value = self.signed_bound().ok()?;
        let relation = match self.lexer.take_relation()? {
            Relation::AtMost => Relation::AtLeast,
            Relation::AtLeast => Relation::AtMost,
            Relation::Equal => Relation::Equal,
        };
        Some((relation, value))
    }

    fn at_closing_number(&self) -> bool {
        let mut next = self.lexer;
        next.take_signs();
        next.take(Token::Number) && next.follows_line_end()
    }

    /// Takes the `<= 5` of `x + y <= 5`. After an opening side it is optional, and must point the other way.
    fn closing_side(&mut self, opening: Option<(Relation, f64)>) -> Parsed<Option<(Relation, f64)>> {
        let line = self.lexer.line;
        match (opening.map(|side| side.0), self.lexer.take_relation()) {
            (None, None) => Err(self.lexer.expected("'+', '-', '<=', '>=' or '='")),
            (Some(_), None) => Ok(None),
            (Some(first), Some(second)) if first == second || [first, second].contains(&Relation::Equal) => {
                Err(Fault::at(line, "a range must be written 'lower <= ... <= upper'"))
            }
            (_, Some(relation)) => Ok(Some((relation, self.signed_bound()?))),
        }
    }

    fn bound(&mut self) -> Parsed<()> {
        let line = self.lexer.line;
        let opening = self.opening_side();
        let index = self.variable()?;
        let sides = if opening.is_none() && self.lexer.word.eq_ignore_ascii_case("free") {
            self.lexer.advance();
            [Some((Relation::AtLeast, f64::NEG_INFINITY)), Some((Relation::AtMost, f64::INFINITY))]
        } else {
            [opening, self.closing_side(opening)?]
        };
        let column = &mut self.model.columns[index];
        column.line = line;
        for (relation, value) in sides.into_iter().flatten() {
            set_sides(&mut column.lower, &mut column.upper, relation, value);
        }
        Ok(())
    }

    fn declare(&mut self, kind: Kind) -> Parsed<()> {
        let line = self.lexer.line;
        let index = self.variable()?;
        let column = &mut self.model.columns[index];
        if column.kind != Kind::Binary {
            (column.kind, column.line) = (kind, line);
        }
        Ok(())
    }
}
