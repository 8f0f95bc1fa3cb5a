//! Reads the quadratic sections of an MPS file: QUADOBJ, QSECTION, QMATRIX and QCMATRIX.

use super::fields::Form;
use super::reader::{Entry, Reader, Target};
use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::number;

impl Entry {
    /// An entry and its mirror image have one place.
    fn place(&self) -> (Target, u32, u32) {
        let (i, j) = self.variables;
        (self.target, i.min(j), i.max(j))
    }

    fn is_diagonal(&self) -> bool {
        self.variables.0 == self.variables.1
    }

    /// What the entry adds to the coefficient of its product.
    fn share(&self) -> f64 {
        match self.form {
            Form::Triangle if !self.is_diagonal() => self.value,
            Form::Triangle | Form::Matrix => self.value / 2.0,
            Form::RowMatrix => self.value,
        }
    }
}

impl Reader<'_> {
    pub(super) fn open_products(&mut self, form: Form, row: &str) -> Parsed<()> {
        self.products.target = if row.is_empty() { Some(Target::OBJECTIVE) } else { self.target(row)? };
        if form == Form::RowMatrix && self.products.target == Some(Target::OBJECTIVE) {
            return Err(self.fault("QCMATRIX must name a constraint; the objective's matrix is QMATRIX"));
        }
        Ok(())
    }

    pub(super) fn product(&mut self, form: Form, first: &str, second: &str, value: &str) -> Parsed<()> {
        let variables = (self.known_column(first)? as u32, self.known_column(second)? as u32);
        let value = number::coefficient(value, self.line)?;
        if let Some(target) = self.products.target.filter(|_| value != 0.0) {
            self.products.entries.push(Entry { target, form, variables, value, line: self.line });
        }
        Ok(())
    }

    /// SCIP writes each term of a row as two halves, even a square, so in a file `by_scip` they add up.
    pub(super) fn finish_products(&mut self, by_scip: bool) -> Parsed<()> {
        let mut entries = std::mem::take(&mut self.products.entries);
        entries.sort_unstable_by_key(|entry| (entry.place(), entry.line));
        for entries in entries.chunk_by(|a, b| a.place() == b.place()) {
            let (target, i, j) = entries[0].place();
            let (i, j) = (i as usize, j as usize);
            if !(by_scip && entries.iter().all(|entry| entry.form == Form::RowMatrix)) {
                check_place(entries).map_err(|(line, cause)| {
                    let [first, second] = [i, j].map(|index| quoted(self.model.columns[index].name));
                    Fault::at(line, format!("the entry of {first} and {second} {cause}"))
                })?;
            }
            target.terms(&mut self.model).quadratic.push((i, j, entries.iter().map(Entry::share).sum()));
        }
        Ok(())
    }
}

/// Checks the entries of one place. Fails with the line and the cause.
fn check_place(entries: &[Entry]) -> Result<(), (usize, &'static str)> {
    const REPEATED: &str = "is repeated: keep one";
    const ASYMMETRIC: &str =
        "has no equal mirror image: QMATRIX must be symmetric; for one triangle, use QUADOBJ";
    match entries {
        [only] if only.form == Form::Matrix && !only.is_diagonal() => Err((only.line, ASYMMETRIC)),
        [] | [_] => Ok(()),
        [a, b, ..] if a.variables == b.variables || a.form != b.form => Err((b.line, REPEATED)),
        [_, b, ..] if b.form == Form::Triangle => {
            Err((b.line, "is given in both orders: that is QMATRIX, not QUADOBJ"))
        }
        [a, b] if a.form == Form::Matrix && a.value != b.value => Err((a.line, ASYMMETRIC)),
        [_, _] => Ok(()),
        [_, _, third, ..] => Err((third.line, REPEATED)),
    }
}
