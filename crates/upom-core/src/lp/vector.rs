//! A dense vector that knows where it is not zero.

/// Stands in for a sum that has cancelled, so that its place is not listed twice.
const CANCELLED: f64 = 1e-100;

#[derive(Clone, Default)]
pub(super) struct Vector {
    pub values: Vec<f64>,
    pub places: Vec<u32>,
}

impl Vector {
    pub fn new(length: usize) -> Self {
        Self { values: vec![0.0; length], places: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.places.drain(..).for_each(|place| self.values[place as usize] = 0.0);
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
