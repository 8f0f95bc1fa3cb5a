//! Sums whose rounding does not grow with their terms, and that are exact for whole numbers.

/// Up to here an `f64` holds every whole number.
pub(crate) const EXACT_WHOLES: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// Whether `value` is a whole number that cannot have been rounded.
#[inline(always)]
pub(crate) fn is_exact_whole(value: f64) -> bool {
    value.abs() <= EXACT_WHOLES && value as i64 as f64 == value
}

/// A sum that carries along what each addition loses.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    /// What plain additions give, and what that lacks.
    pub plain: f64,
    pub lost: f64,
}

impl Sum {
    #[inline(always)]
    pub fn plus(self, term: f64) -> Self {
        let plain = self.plain + term;
        let added = plain - self.plain;
        Self { plain, lost: self.lost + ((self.plain - (plain - added)) + (term - added)) }
    }

    /// Adds `a * b` in full, even where whole factors make more digits than an `f64` has.
    #[inline(always)]
    pub fn plus_product(self, a: f64, b: f64) -> Self {
        let (product, lost) = split_product(a, b);
        let sum = self.plus(product);
        Self { lost: sum.lost + lost, ..sum }
    }

    /// The same for `a * b * c`.
    #[inline(always)]
    pub fn plus_triple(self, a: f64, b: f64, c: f64) -> Self {
        let (product, lost) = split_product(a, b);
        let sum = self.plus_product(product, c);
        if lost == 0.0 { sum } else { sum.plus_product(lost, c) }
    }

    #[inline(always)]
    pub fn value(self) -> f64 {
        self.plain + self.lost
    }
}

/// `a * b`, and the whole units that it lost.
#[inline(always)]
fn split_product(a: f64, b: f64) -> (f64, f64) {
    let product = a * b;
    (product, if product.abs() < EXACT_WHOLES { 0.0 } else { a.mul_add(b, -product) })
}

pub(crate) fn accurate_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    terms.into_iter().fold(Sum::default(), Sum::plus).value()
}
