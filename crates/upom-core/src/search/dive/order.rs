//! The order in which a dive sets variables: those of recent dead ends first.

use std::collections::BinaryHeap;

/// Old activity fades by new activity being larger. Past this size all of it is scaled down.
const LARGEST_ACTIVITY: f64 = 1e100;

pub(super) struct VariableOrder {
    activity: Vec<f64>,
    increment: f64,
    /// Variables by the bits of their activity. An entry counts while that is the activity at which it is `listed`.
    heap: BinaryHeap<(u64, u32)>,
    listed: Vec<Option<u64>>,
    pub work: usize,
}

impl VariableOrder {
    /// From each variable's first activity, where a dead end gives 1.
    pub fn new(activity: Vec<f64>) -> Self {
        let mut order =
            Self { activity, increment: 1.0, heap: BinaryHeap::new(), listed: Vec::new(), work: 0 };
        order.list_all();
        order
    }

    fn list_all(&mut self) {
        self.listed = self.activity.iter().map(|activity| Some(activity.to_bits())).collect();
        self.heap = self.activity.iter().map(|activity| activity.to_bits()).zip(0..).collect();
        self.work += 8 * self.activity.len();
    }

    /// Raises a variable's activity by this `share` of what a dead end gives.
    #[inline]
    pub fn bump(&mut self, variable: usize, share: f64) {
        self.activity[variable] += share * self.increment;
    }

    /// Lets the share `fading` of all activity so far go.
    pub fn fade(&mut self, fading: f64) {
        self.increment *= 1.0 + fading;
        if self.increment > LARGEST_ACTIVITY || self.heap.len() > 4 * self.activity.len() {
            let increment = std::mem::replace(&mut self.increment, 1.0);
            self.activity.iter_mut().for_each(|activity| *activity /= increment);
            self.list_all();
        }
    }

    /// Lists a variable that is open again.
    #[inline]
    pub fn reopen(&mut self, variable: usize) {
        let key = self.activity[variable].to_bits();
        if self.listed[variable].replace(key) != Some(key) {
            self.heap.push((key, variable as u32));
            self.work += 8;
        }
    }

    /// The open variable with the most activity.
    pub fn next(&mut self, is_open: impl Fn(usize) -> bool) -> Option<usize> {
        while let Some(&(key, variable)) = self.heap.peek() {
            let listed = &mut self.listed[variable as usize];
            if *listed == Some(key) && is_open(variable as usize) {
                return Some(variable as usize);
            }
            listed.take_if(|listed| *listed == key);
            self.heap.pop();
            self.work += 25;
        }
        None
    }
}
