//! A variable of a formulation: its name, its type and its bounds.

use serde::{Deserialize, Serialize};

/// The type of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Domain {
    /// 0 or 1.
    Binary,
    /// -1 or 1.
    Spin,
    /// A whole number.
    Integer,
    /// Any number.
    Continuous,
}

/// A variable as its user declared it. Its values are those of its domain that lie within its bounds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// Its name. An empty one becomes `x0`, `x1` and so on, by position.
    pub name: String,
    /// Its type.
    pub domain: Domain,
    /// Its least value, which may be minus infinity.
    pub lower: f64,
    /// Its greatest value, which may be infinity.
    pub upper: f64,
    /// For a semi-continuous or semi-integer variable, its value nearest 0 other than 0 itself; see [`Self::or_zero`].
    /// It is 0 for any other.
    pub threshold: f64,
    /// The line of its file that declares it, for messages.
    pub line: Option<usize>,
}

impl Variable {
    /// A bound this close to a whole number is that number, written with too few digits.
    const WHOLE_WITHIN: f64 = 1e-6;
    /// Solvers write a missing bound as 1e20 or 1e30.
    const NO_BOUND_FROM: f64 = 1e20;

    /// A variable of any type.
    pub fn new(name: impl Into<String>, domain: Domain, lower: f64, upper: f64) -> Self {
        Self { name: name.into(), domain, lower, upper, threshold: 0.0, line: None }
    }

    /// A variable that is 0 or 1.
    pub fn binary(name: impl Into<String>) -> Self {
        Self::new(name, Domain::Binary, 0.0, 1.0)
    }

    /// A whole number from `lower` to `upper`. Either may be infinite.
    pub fn integer(name: impl Into<String>, lower: f64, upper: f64) -> Self {
        Self::new(name, Domain::Integer, lower, upper)
    }

    /// Any number from `lower` to `upper`. Either may be infinite.
    pub fn continuous(name: impl Into<String>, lower: f64, upper: f64) -> Self {
        Self::new(name, Domain::Continuous, lower, upper)
    }

    /// The same variable, which may also be 0: semi-continuous, or semi-integer. Its bounds then include 0.
    ///
    /// ```
    /// let kiln = upom_core::problem::Variable::continuous("kiln", 15.0, 30.0).or_zero();
    /// assert_eq!((kiln.lower, kiln.threshold, kiln.upper), (0.0, 15.0, 30.0));
    /// ```
    pub fn or_zero(self) -> Self {
        match (self.lower > 0.0, self.upper < 0.0) {
            (true, _) => Self { threshold: self.lower, lower: 0.0, ..self },
            (_, true) => Self { threshold: self.upper, upper: 0.0, ..self },
            _ => self,
        }
    }

    /// The bounds that [`Self::or_zero`] was given.
    pub(crate) fn stated_bounds(&self) -> [f64; 2] {
        let end = |bound: f64| if bound == 0.0 { self.threshold } else { bound };
        [end(self.lower), end(self.upper)]
    }

    /// Gives it other bounds. A bit becomes an integer, which they may widen; a threshold stays if one of them is 0.
    pub(crate) fn set_bounds(&mut self, lower: f64, upper: f64) {
        [self.lower, self.upper] = [lower, upper];
        if self.domain == Domain::Binary {
            self.domain = Domain::Integer;
        }
        if self.threshold > 0.0 && lower > 0.0 {
            self.lower = lower.max(std::mem::take(&mut self.threshold));
        } else if self.threshold < 0.0 && upper < 0.0 {
            self.upper = upper.min(std::mem::take(&mut self.threshold));
        }
    }

    /// Whether its values are whole numbers.
    pub fn is_whole(&self) -> bool {
        self.domain != Domain::Continuous
    }

    /// Combines type and bounds, so that the bounds are the least and the greatest value. An
    /// integer within 0 and 1 is binary. Every reader's variables pass through here.
    pub(super) fn tidy(&mut self) -> Result<(), String> {
        let widened =
            |bound: f64| if bound.abs() >= Self::NO_BOUND_FROM { bound * f64::INFINITY } else { bound };
        let (lower, upper) = (widened(self.lower), widened(self.upper));
        let (least, most) = ((lower - Self::WHOLE_WITHIN).ceil(), (upper + Self::WHOLE_WITHIN).floor());
        let (least, most) = match self.domain {
            Domain::Continuous => (lower, upper),
            Domain::Integer => (least, most),
            Domain::Binary => (least.max(0.0), most.min(1.0)),
            Domain::Spin => (
                if least > -1.0 { least.max(1.0) } else { -1.0 },
                if most < 1.0 { most.min(-1.0) } else { 1.0 },
            ),
        };
        if !(lower <= upper && least <= most && least < f64::INFINITY && most > f64::NEG_INFINITY) {
            return Err(format!("has no value within its bounds {} and {}", self.lower, self.upper));
        }
        (self.lower, self.upper) = (least + 0.0, most + 0.0);
        self.tidy_threshold()?;
        if self.domain == Domain::Integer && self.lower >= 0.0 && self.upper <= 1.0 {
            self.domain = Domain::Binary;
        }
        Ok(())
    }

    /// Leaves a threshold only where it rules out some value within the bounds, and leaves some other than 0.
    fn tidy_threshold(&mut self) -> Result<(), String> {
        if self.threshold == 0.0 {
            return Ok(());
        }
        let (way, mut size) = (self.threshold.signum(), self.threshold.abs());
        let [near, far] = if way > 0.0 { [self.lower, self.upper] } else { [-self.upper, -self.lower] };
        if near != 0.0 || size.is_nan() || size >= Self::NO_BOUND_FROM || self.domain == Domain::Spin {
            return Err(format!(
                "cannot be 0 or beyond {} within {} and {}",
                self.threshold, self.lower, self.upper
            ));
        }
        if self.is_whole() {
            size = (size - Self::WHOLE_WITHIN).ceil();
        }
        if size > far {
            (self.lower, self.upper) = (0.0, 0.0);
        }
        self.threshold = if size > far || (self.is_whole() && size <= 1.0) { 0.0 } else { way * size };
        Ok(())
    }
}
