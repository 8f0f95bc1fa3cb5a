//! Adds up rows, and compares another row with their sums and means.

/// What rounding in f64 may change, relative to a sum.
const ROUNDING: f64 = 1e-9;
/// What rounding the cells to their printed decimals may change, relative to a sum.
const PRINTING: f64 = 1e-3;

/// A number as a cell shows it.
#[derive(Clone, Copy)]
pub(super) struct Figure {
    pub value: f64,
    /// What its last digit is worth.
    pub step: f64,
}

#[derive(Clone, Copy, Default)]
struct Column {
    sum: f64,
    /// The sum with each item taken as often as its quantity says.
    stock: f64,
    last: f64,
    varies: bool,
}

/// The sums of some rows.
#[derive(Clone, Default)]
pub(super) struct Tally {
    rows: usize,
    columns: Vec<Column>,
}

/// How many of a row's figures agree with a tally, and in which way.
#[derive(Clone, Copy, Default)]
pub(super) struct Agreement {
    /// The number of rows in the tally.
    pub rows: usize,
    figures: usize,
    /// Sums other than 0.
    pub sums: usize,
    means: usize,
    /// Means that are no sums.
    mere_means: usize,
    /// Figures that are neither sum nor mean.
    others: usize,
    /// Whether the tally's rows differ.
    pub varies: bool,
}

impl Agreement {
    /// Whether the row holds sums, with perhaps a blank in some columns or, of more than two rows, a mean.
    pub fn is_total(self) -> bool {
        self.sums > 0 && self.others == 0 && (self.mere_means == 0 || self.rows > 2)
    }

    pub fn is_average(self) -> bool {
        self.figures > 0 && self.means == self.figures
    }
}

impl Tally {
    pub fn add(&mut self, figures: &[Option<Figure>], quantity: f64) {
        self.columns.resize(figures.len(), Column::default());
        for (column, figure) in self.columns.iter_mut().zip(figures) {
            let value = figure.map_or(0.0, |figure| figure.value);
            column.sum += value;
            column.stock += quantity * value;
            column.varies |= self.rows > 0 && value != column.last;
            column.last = value;
        }
        self.rows += 1;
    }

    pub fn compare(&self, figures: &[Option<Figure>]) -> Agreement {
        let mut found = Agreement { rows: self.rows, ..Agreement::default() };
        let rows = self.rows as f64;
        for (column, figure) in self.columns.iter().zip(figures) {
            let Some(Figure { value, step }) = *figure else { continue };
            let printing = if step < 1.0 { (step * rows.sqrt()).min(PRINTING * value.abs()) } else { 0.0 };
            let is_near = |target: f64, slack: f64| (value - target).abs() <= slack + ROUNDING * value.abs();
            let is_sum = is_near(column.sum, printing) || is_near(column.stock, printing);
            let is_mean = is_near(column.sum / rows, step / 2.0);
            found.figures += 1;
            found.sums += usize::from(is_sum && value != 0.0);
            found.means += usize::from(is_mean);
            found.mere_means += usize::from(is_mean && !is_sum);
            found.others += usize::from(!is_sum && !is_mean);
            found.varies |= column.varies;
        }
        found
    }
}
