//! Reads the logical constraints of an MPS file: SOS, GENCONS and INDICATORS.

use super::reader::{Group, Kind, Reader, Target};
use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::model::{Call, Link, Trigger, function_named};
use crate::format::number;

impl<'a> Reader<'a> {
    pub(super) fn open_set(&mut self, kind: &'a str, name: &'a str) -> Parsed<()> {
        self.open_group(name, Kind::Set(kind))
    }

    fn open_group(&mut self, name: &'a str, kind: Kind<'a>) -> Parsed<()> {
        self.close_group()?;
        self.group = Some(Group {
            name,
            line: self.line,
            indent: self.indent,
            kind,
            members: Vec::new(),
            weights: Vec::new(),
        });
        Ok(())
    }

    pub(super) fn close_group(&mut self) -> Parsed<()> {
        let Some(Group { name, line, kind, members, mut weights, .. }) = self.group.take() else {
            return Ok(());
        };
        match (kind, members.split_first()) {
            (Kind::Set(kind), _) => {
                if weights.len() < members.len() {
                    if kind.eq_ignore_ascii_case("S2") && (self.has_reference_row || !weights.is_empty()) {
                        return Err(Fault::at(
                            line,
                            format!("the set {} needs a weight beside each member", quoted(name)),
                        ));
                    }
                    weights = (0..members.len()).map(|place| place as f64).collect();
                }
                self.model.add_set(name, line, kind, members.into_iter().zip(weights).collect())
            }
            (Kind::Function(function, constants), Some((&result, operands))) => {
                let call = Call { result, function, operands: operands.to_vec(), constants };
                self.model.add_function(name, line, call)
            }
            (Kind::Function(..), None) => {
                Err(Fault::at(line, format!("the constraint {} lists no variable", quoted(name))))
            }
        }
    }

    /// A set opens with `S1 [SOS] [name] [priority]`. A member is `[set] variable [weight]`, where a
    /// colon may join the last two.
    pub(super) fn set_line(&mut self, first: &'a str, rest: &[&'a str]) -> Parsed<()> {
        let is_type = ["S1", "S2", "S3"].iter().any(|kind| kind.eq_ignore_ascii_case(first));
        let Some(set) = self.group.as_ref().filter(|set| !is_type || self.is_member_line(set, first, rest))
        else {
            return match rest {
                _ if !is_type => Err(self.fault("expected a set's type, such as S1, before its members")),
                ["SOS", name, ..] | [name, ..] => self.open_set(first, name),
                [] => self.open_set(first, ""),
            };
        };
        let (member, weight) = match *rest {
            [member, weight] if first == set.name => (member, Some(weight)),
            [member] if first == set.name && !number::is_number(member) => (member, None),
            [weight] => (first, Some(weight)),
            [] => (first, None),
            [_, _] => return Err(self.fault(format!("the open set is not {}", quoted(first)))),
            _ => return Err(self.wrong_fields()),
        };
        let (member, weight) = match member.rsplit_once(':').filter(|_| self.model.find(member).is_none()) {
            Some((member, weight)) => (member, Some(weight)),
            None => (member, weight),
        };
        let weight = weight.map(|weight| number::bound(weight, self.line)).transpose()?;
        let index = self.known_column(member)?;
        if let Some(set) = &mut self.group {
            set.members.push(index);
            set.weights.extend(weight);
        }
        Ok(())
    }

    /// Whether a line that starts like a set's type is about a variable, or a set, of that name.
    fn is_member_line(&self, set: &Group<'_>, first: &str, rest: &[&str]) -> bool {
        let is_variable = self.model.find(first).is_some();
        (self.indent > set.indent && (is_variable || first == set.name))
            || (is_variable && matches!(rest, [weight] if number::is_number(weight)))
    }

    /// A general constraint opens with `FUNCTION [name]`. Each member has a line of its own.
    pub(super) fn function_line(&mut self, first: &'a str, rest: &[&'a str]) -> Parsed<()> {
        let (line, variable) = (self.line, self.model.find(first));
        if let (Some(Group { kind: Kind::Function(_, constants), members, indent, .. }), []) =
            (&mut self.group, rest)
        {
            let is_opening = self.indent <= *indent && function_named(first, "", line).is_ok();
            match variable {
                _ if is_opening => {}
                Some(index) => {
                    members.push(index);
                    return Ok(());
                }
                None if number::is_number(first) && !members.is_empty() => {
                    constants.push(number::bound(first, line)?);
                    return Ok(());
                }
                None => return self.known_column(first).map(drop),
            }
        }
        let name = rest.first().copied().unwrap_or_default();
        self.open_group(name, Kind::Function(function_named(first, name, line)?, Vec::new()))
    }

    pub(super) fn indicator(&mut self, kind: &str, row: &str, variable: &str, value: &str) -> Parsed<()> {
        let link = match kind.to_ascii_uppercase().as_str() {
            "IF" => Link::Forward,
            "OI" => Link::Backward,
            "FF" => Link::Both,
            _ => return Err(self.fault(format!("the indicator type {} is not IF, OI or FF", quoted(kind)))),
        };
        let value = match number::bound(value, self.line)? {
            bit @ (0.0 | 1.0) => bit == 1.0,
            other => return Err(self.fault(format!("an indicator's value is 0 or 1, not {other}"))),
        };
        let trigger = Trigger { variable: self.known_column(variable)?, value, link };
        let Some(index) = self.target(row)?.and_then(Target::row) else {
            return Err(self.fault(format!("the N row {} cannot have an indicator", quoted(row))));
        };
        self.model.rows[index].line = self.line;
        match self.model.rows[index].trigger.replace(trigger) {
            Some(_) => Err(self.fault(format!("the row {} has two indicators", quoted(row)))),
            None => Ok(()),
        }
    }
}
