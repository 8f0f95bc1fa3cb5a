//! Reads the sections of an LP file.

use super::keyword::{self, Section};
use super::lexer::{Lexer, Names, Token};
use super::notes;
use crate::format::fault::{Fault, Parsed};
use crate::format::model::{Model, set_sides};
use crate::problem::{Domain, Relation};

pub(super) struct Reader<'a> {
    pub lexer: Lexer<'a>,
    pub model: Model<'a>,
    pub section: Section,
    heading_indent: Option<usize>,
    /// Whether the last row or list of variables was indented past its heading.
    indents_content: bool,
}

/// A model with no objective starts with its rows.
pub(in crate::format) fn starts_like_lp(text: &str) -> bool {
    text.trim_start().starts_with('\\')
        || matches!(keyword::heading(text.trim_start()), Some((Section::Objective(_) | Section::Rows, _)))
}

pub(super) fn read(text: &str, names: Names) -> Parsed<Model<'_>> {
    let lexer = Lexer::new(text, names);
    let Some((section @ (Section::Objective(_) | Section::Rows), rest)) = keyword::heading(lexer.rest) else {
        return Err(lexer.expected("'Minimize', 'Maximize' or 'Subject To'"));
    };
    let mut reader =
        Reader { lexer, model: Model::default(), section, heading_indent: None, indents_content: false };
    let constant_variable = notes::apply(text, &mut reader.model);
    reader.enter(section, rest);
    if let Section::Objective(sense) = section {
        reader.model.sense = sense;
        reader.objective()?;
    }
    reader.sections()?;
    if let Some(name) = constant_variable {
        reader.model.fold_into_constant(name);
    }
    Ok(reader.model)
}

impl<'a> Reader<'a> {
    fn enter(&mut self, section: Section, rest: &'a str) {
        (self.section, self.heading_indent) = (section, self.lexer.indent);
        self.lexer.resume_at(rest);
        if section == Section::MoreRows && !self.lexer.follows_line_end() && self.at_closing_number() {
            // Gurobi's level says when a lazy row is checked, not whether it holds.
            self.lexer.take_signs();
            self.lexer.advance();
        }
    }

    fn objective(&mut self) -> Parsed<()> {
        let first_word = self.lexer.rest.split_whitespace().next().unwrap_or_default();
        if ["multi-objectives", "multi-objective"].iter().any(|word| word.eq_ignore_ascii_case(first_word)) {
            return Err(Fault::unsupported(self.lexer.line, "", "", "multiple objectives"));
        }
        self.lexer.take_label();
        let objective = self.sum()?;
        (self.model.constant, self.model.objective) = (objective.constant(), objective.terms);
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
            let Lexer { token, word, line, indent, .. } = self.lexer;
            if self.at_scenario() {
                return Err(Fault::unsupported(line, "", "", "scenarios"));
            }
            if indent.is_some() && self.section != Section::Bounds {
                self.indents_content = indent > self.heading_indent;
            }
            match (self.section, token) {
                (Section::End, Token::EndOfText) => return Ok(()),
                (Section::End, _) => return Err(self.lexer.expected("nothing after 'End'")),
                (_, Token::EndOfText) => return Err(self.lexer.expected("'End'")),
                (Section::SemiContinuous, _) => {
                    let index = self.variable()?;
                    self.model.columns[index].is_semi = true;
                }
                (Section::Unsupported(feature), _) => {
                    return Err(Fault::unsupported(line, "entry", word, feature));
                }
                (Section::Bounds, _) => self.bound()?,
                (Section::Binary, _) => self.declare(Domain::Binary)?,
                (Section::General, _) => self.declare(Domain::Integer)?,
                (Section::Sets, _) => self.set()?,
                (Section::Functions, _) => self.function()?,
                (Section::Objective(_) | Section::Rows | Section::MoreRows, _) => self.row()?,
            }
        }
    }

    /// Gurobi's `Scenario name`, on a line of its own. A variable may have that name too.
    fn at_scenario(&self) -> bool {
        let Lexer { word, indent, .. } = self.lexer;
        word.eq_ignore_ascii_case(keyword::SCENARIO)
            && indent == Some(0)
            && self.indents_content
            && self.model.find(word).is_none()
            && matches!(self.lexer.ahead().token, Token::Name | Token::Number)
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
            (Section::Rows, _) if !matches!(self.section, Section::Objective(_) | Section::MoreRows) => true,
            (_, Token::Symbol(':' | '*' | '^')) => true,
            (Section::MoreRows, Token::Sign(_)) => false,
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
                self.model.columns[index].domain == Domain::Continuous
                    && (section == Section::End
                        || self.lexer.indent > self.heading_indent
                        || !(self.indents_content || comes_again()))
            }
            _ => false,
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

    fn declare(&mut self, domain: Domain) -> Parsed<()> {
        let line = self.lexer.line;
        let index = self.variable()?;
        self.model.columns[index].declare(domain, line);
        Ok(())
    }
}
