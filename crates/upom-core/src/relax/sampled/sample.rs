//! The states that a backward pass takes its covariances from.

#[derive(Clone, Debug, Default)]
pub(in crate::relax) struct Sample {
    /// State after state and, once it is finished, less their mean.
    states: Vec<f64>,
    energies: Vec<f64>,
    /// The mean of the objective's products.
    pub energy: f64,
    /// The covariance of each variable with the products.
    pub with_energy: Vec<f64>,
}

impl Sample {
    pub(super) fn push(&mut self, state: &[f64], energy: f64) {
        self.states.extend(state);
        self.energies.push(energy);
    }

    pub(super) fn finish(&mut self) {
        let count = self.energies.len() as f64;
        let width = self.states.len() / self.energies.len();
        let mut means = vec![0.0; width];
        self.states.chunks(width).for_each(|state| add(&mut means, 1.0 / count, state));
        self.states.chunks_mut(width).for_each(|state| add(state, -1.0, &means));
        self.energy = self.energies.iter().sum::<f64>() / count;
        self.with_energy = vec![0.0; width];
        for (state, energy) in self.states.chunks(width).zip(&self.energies) {
            add(&mut self.with_energy, (energy - self.energy) / count, state);
        }
    }

    /// Multiplies `vector` by the covariance. A few samples leave most directions without any, so it
    /// is shrunk towards that of `independent` variables, by a share that falls as they grow in number.
    pub fn covary(&self, vector: &mut [f64], independent: impl FnOnce(&mut [f64])) {
        let (given, count) = (vector.to_vec(), self.energies.len() as f64);
        let shrinkage = 1.0 / count.sqrt();
        independent(vector);
        vector.iter_mut().for_each(|value| *value *= shrinkage);
        for state in self.states.chunks(given.len()) {
            add(vector, (1.0 - shrinkage) / count * crate::relax::dot(state, &given), state);
        }
    }
}

fn add(sums: &mut [f64], factor: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
