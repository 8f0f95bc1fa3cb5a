//! Sparse Gaussian elimination, with Markowitz's choice of pivots among those that are large enough.

use crate::instance::Sparse;
use crate::lp::lists::Lists;
use crate::presolve::NONE;

/// A pivot is at least this share of the largest entry in its column, and this large.
const THRESHOLD: f64 = 0.1;
const SMALLEST_PIVOT: f64 = 1e-10;
/// The search for a pivot ends after so many rows and columns that have one.
const SEARCHED: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Pivot {
    pub row: u32,
    /// The column's position in the basis.
    pub position: u32,
    pub value: f64,
}

/// The lines that are still to be eliminated, in a linked list for each length.
#[derive(Clone, Default)]
struct ByLength {
    firsts: Vec<u32>,
    /// For each line, the one before, the one after, and its length.
    links: Vec<[u32; 3]>,
}

impl ByLength {
    fn reset(&mut self, lines: usize) {
        self.firsts.clear();
        self.firsts.resize(lines + 2, NONE);
        self.links.resize(lines, [NONE; 3]);
    }

    fn insert(&mut self, line: u32, length: usize) {
        let next = std::mem::replace(&mut self.firsts[length], line);
        self.links[line as usize] = [NONE, next, length as u32];
        if let Some(link) = self.links.get_mut(next as usize) {
            link[0] = line;
        }
    }

    fn remove(&mut self, line: u32) {
        let [before, after, length] = self.links[line as usize];
        match self.links.get_mut(before as usize) {
            Some(link) => link[1] = after,
            None => self.firsts[length as usize] = after,
        }
        if let Some(link) = self.links.get_mut(after as usize) {
            link[0] = before;
        }
    }

    fn refile(&mut self, line: u32, length: usize) {
        self.remove(line);
        self.insert(line, length);
    }

    fn of(&self, length: usize) -> impl Iterator<Item = u32> {
        let listed = |line: u32| (line != NONE).then_some(line);
        std::iter::successors(listed(self.firsts[length]), move |&line| listed(self.links[line as usize][1]))
    }
}

#[derive(Clone, Default)]
pub(super) struct Elimination {
    /// In order. With fewer than there are rows, the basis is singular.
    pub pivots: Vec<Pivot>,
    /// The pivot's row, the row that it was taken from, and the factor.
    pub lower: Vec<(u32, u32, f64)>,
    /// The position, the row and the value of each entry above a pivot.
    pub upper: Vec<(u32, u32, f64)>,
    pub work: usize,
    /// What is left to eliminate.
    columns: Lists,
    rows: Lists<()>,
    short_columns: ByLength,
    short_rows: ByLength,
    /// The pivot column's factor for each row, and the last column in which that row was met.
    factors: Vec<(f64, u32)>,
}

impl Elimination {
    /// Eliminates the `basis`. A variable past the last of `columns` is its row's slack, with a coefficient of 1.
    /// It counts the slacks of dormant rows, which are the first pivots, and all slacks.
    pub fn run(&mut self, columns: &Sparse, basis: &[u32], is_dormant: &[bool]) -> [usize; 2] {
        let slacks = self.load(columns, basis, is_dormant);
        let open = basis.len() - slacks[1];
        while let Some(pivot) = (self.pivots.len() < basis.len()).then(|| self.choose(open)).flatten() {
            self.eliminate(pivot);
        }
        slacks
    }

    /// Takes the slacks for pivots.
    fn load(&mut self, columns: &Sparse, basis: &[u32], is_dormant: &[bool]) -> [usize; 2] {
        let (size, first_slack) = (basis.len(), columns.line_count() as u32);
        let (mut is_done, mut lengths) = (vec![false; size], vec![0; size]);
        self.pivots.clear();
        self.lower.clear();
        self.upper.clear();
        let slacks = [true, false].map(|takes_dormant| {
            let rows =
                (0..).zip(basis).filter_map(|(position, j)| Some((position, j.checked_sub(first_slack)?)));
            for (position, row) in rows.filter(|pair| is_dormant[pair.1 as usize] == takes_dormant) {
                is_done[row as usize] = true;
                self.pivots.push(Pivot { row, position, value: 1.0 });
            }
            self.pivots.len()
        });
        let others = || (0..).zip(basis).filter(|pair| *pair.1 < first_slack);
        let length = |&j: &u32| if j < first_slack { columns.span(j as usize).len() as u32 } else { 0 };
        self.columns.reset(basis.iter().map(length));
        self.short_columns.reset(size);
        self.short_rows.reset(size);
        self.factors.resize(size, (0.0, NONE));
        self.work = 12 * size;
        for (position, &variable) in others() {
            for (row, value) in columns.line(variable as usize).filter(|entry| !is_dormant[entry.0]) {
                if is_done[row] {
                    self.upper.push((position, row as u32, value));
                } else {
                    self.columns.push(position as usize, row as u32, value);
                    lengths[row] += 1;
                }
            }
            self.short_columns.insert(position, self.columns.len(position as usize));
            self.work += 40 + 10 * columns.span(variable as usize).len();
        }
        self.rows.reset(lengths.iter().copied());
        for (position, _) in others() {
            for &(row, _) in self.columns.get(position as usize) {
                self.rows.push(row as usize, position, ());
            }
        }
        for row in (0..size).filter(|&row| !is_done[row]) {
            self.short_rows.insert(row as u32, lengths[row] as usize);
        }
        slacks
    }

    fn choose(&mut self, longest: usize) -> Option<Pivot> {
        let (mut best, mut least_fill, mut searched) = (None, usize::MAX, 0);
        let least = |column: &[(u32, f64)]| {
            (THRESHOLD * column.iter().fold(0.0, |most, entry| entry.1.abs().max(most))).max(SMALLEST_PIVOT)
        };
        for length in 1..=longest {
            for position in self.short_columns.of(length) {
                let column = self.columns.get(position as usize);
                let least = least(column);
                for &(row, value) in column.iter().filter(|entry| entry.1.abs() >= least) {
                    let fill = (length - 1) * (self.rows.len(row as usize) - 1);
                    if fill < least_fill {
                        (best, least_fill) = (Some(Pivot { row, position, value }), fill);
                    }
                }
                (searched, self.work) = (searched + 1, self.work + 3 * length);
                if best.is_some() && (searched >= SEARCHED || least_fill <= (length - 1).pow(2)) {
                    return best;
                }
            }
            for row in self.short_rows.of(length) {
                for &(position, _) in self.rows.get(row as usize) {
                    let column = self.columns.get(position as usize);
                    let fill = (length - 1) * (column.len() - 1);
                    if fill < least_fill {
                        let value = column.iter().find(|entry| entry.0 == row).map_or(0.0, |entry| entry.1);
                        if value.abs() >= if length == 1 { 1e-3 * least(column) } else { least(column) } {
                            (best, least_fill) = (Some(Pivot { row, position, value }), fill);
                        }
                        self.work += 2 * column.len();
                    }
                }
                (searched, self.work) = (searched + 1, self.work + 2 * length);
                if best.is_some() && (searched >= SEARCHED || least_fill <= length * (length - 1)) {
                    return best;
                }
            }
        }
        best
    }

    fn eliminate(&mut self, pivot @ Pivot { row, position, value }: Pivot) {
        self.pivots.push(pivot);
        self.short_columns.remove(position);
        self.short_rows.remove(row);
        let first = self.lower.len();
        for &(other, entry) in self.columns.get(position as usize) {
            self.work += 10 + self.rows.len(other as usize) / 4;
            self.rows.remove(other as usize, position);
            if other != row {
                self.lower.push((row, other, entry / value));
                self.factors[other as usize] = (entry / value, NONE);
            }
        }
        for at in 0..self.rows.len(row as usize) {
            let column = self.rows.get(row as usize)[at].0;
            let above = self.columns.remove(column as usize, row);
            self.upper.push((column, row, above));
            if first < self.lower.len() {
                self.subtract(column, above, first);
            }
            self.short_columns.refile(column, self.columns.len(column as usize));
            self.work += 15 + self.columns.len(column as usize) / 4;
        }
        for &(_, other, _) in &self.lower[first..] {
            self.factors[other as usize].0 = 0.0;
            self.short_rows.refile(other, self.rows.len(other as usize));
        }
    }

    /// Takes from a `column` the factors from `first` on, times its entry in the pivot's row.
    fn subtract(&mut self, column: u32, above: f64, first: usize) {
        for (row, value) in self.columns.get_mut(column as usize) {
            let (factor, met_in) = &mut self.factors[*row as usize];
            *value -= *factor * above;
            *met_in = column;
        }
        for &(_, row, factor) in &self.lower[first..] {
            if self.factors[row as usize].1 != column {
                self.columns.push(column as usize, row, -factor * above);
                self.rows.push(row as usize, column, ());
            }
        }
        self.work += self.columns.len(column as usize) + self.lower.len() - first;
    }
}
