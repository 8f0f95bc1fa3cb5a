//! A set of small numbers that can be changed, and drawn from, in constant time.

const ABSENT: u32 = u32::MAX;

#[derive(Clone)]
pub(crate) struct IndexSet {
    members: Vec<u32>,
    places: Vec<u32>,
}

impl IndexSet {
    pub fn new(limit: usize) -> Self {
        Self { members: Vec::new(), places: vec![ABSENT; limit] }
    }

    #[inline(always)]
    pub fn contains(&self, index: usize) -> bool {
        self.places[index] != ABSENT
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, present: bool) {
        let place = self.places[index];
        if present == (place != ABSENT) {
            return;
        }
        if present {
            self.places[index] = self.members.len() as u32;
            self.members.push(index as u32);
        } else {
            self.members.swap_remove(place as usize);
            self.places[index] = ABSENT;
            if let Some(&moved) = self.members.get(place as usize) {
                self.places[moved as usize] = place;
            }
        }
    }

    pub fn clear(&mut self) {
        self.members.drain(..).for_each(|index| self.places[index as usize] = ABSENT);
    }
}

impl std::ops::Deref for IndexSet {
    type Target = [u32];

    #[inline(always)]
    fn deref(&self) -> &[u32] {
        &self.members
    }
}
