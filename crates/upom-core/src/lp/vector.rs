//! A dense vector that knows where it is not zero.

/// Stands in for a sum that has cancelled, so that its place is not listed twice.
const CANCELLED: f64 = 1e-100;

#[derive(Clone, Default)]
pub(super) struct Vector {
    pub values: Vec<f64>,
    pub places: Vec<u32>,
    /// How many places it has had of late.
    usual_length: f64,
}

impl Vector {
    pub fn new(length: usize) -> Self {
        Self { values: vec![0.0; length], ..Self::default() }
    }

    pub fn clear(&mut self) {
        if 6 * self.len() > self.values.len() {
            self.values.fill(0.0);
        } else {
            self.places.iter().for_each(|&place| self.values[place as usize] = 0.0);
        }
        self.places.clear();
    }

    /// Clears it, and gives the length that it has had of late.
    pub fn start_anew(&mut self) -> f64 {
        self.usual_length += 0.2 * (self.len() as f64 - self.usual_length);
        self.clear();
        self.usual_length
    }

    /// Gives a value to a place that has none.
    #[inline(always)]
    pub fn insert(&mut self, place: u32, value: f64) {
        self.values[place as usize] = value;
        self.places.push(place);
    }

    #[inline(always)]
    pub fn add(&mut self, place: usize, amount: f64) {
        let value = &mut self.values[place];
        if *value == 0.0 {
            self.places.push(place as u32);
        }
        let sum = *value + amount;
        *value = if sum == 0.0 { CANCELLED } else { sum };
    }

    #[inline(always)]
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.places.iter().map(|&place| (place as usize, self.values[place as usize]))
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }
}
