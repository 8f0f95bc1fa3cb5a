//! Many short lists that grow and shrink, in one allocation.

#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    length: u32,
    capacity: u32,
}

#[derive(Clone, Default)]
pub(super) struct Lists {
    spans: Vec<Span>,
    entries: Vec<(u32, f64)>,
}

impl Lists {
    /// Empties it, and makes a list with room for each of `capacities`.
    pub fn reset(&mut self, capacities: impl Iterator<Item = u32>) {
        let mut end = 0;
        self.spans.clear();
        self.spans.extend(capacities.map(|capacity| {
            end += capacity;
            Span { start: end - capacity, length: 0, capacity }
        }));
        self.entries.resize(end as usize, (0, 0.0));
    }

    /// Becomes `count` lists of `entries`, each of which is its list, its index and its value.
    pub fn fill(&mut self, count: usize, entries: impl Iterator<Item = (u32, u32, f64)> + Clone) {
        let mut lengths = vec![0; count];
        entries.clone().for_each(|entry| lengths[entry.0 as usize] += 1);
        self.reset(lengths.into_iter());
        entries.for_each(|(list, index, value)| self.push(list as usize, index, value));
    }

    #[inline(always)]
    pub fn get(&self, list: usize) -> &[(u32, f64)] {
        let Span { start, length, .. } = self.spans[list];
        &self.entries[start as usize..(start + length) as usize]
    }

    #[inline(always)]
    pub fn get_mut(&mut self, list: usize) -> &mut [(u32, f64)] {
        let Span { start, length, .. } = self.spans[list];
        &mut self.entries[start as usize..(start + length) as usize]
    }

    #[inline(always)]
    pub fn len(&self, list: usize) -> usize {
        self.spans[list].length as usize
    }

    #[inline(always)]
    pub fn push(&mut self, list: usize, index: u32, value: f64) {
        if self.spans[list].length == self.spans[list].capacity {
            self.move_to_the_end(list);
        }
        let span = &mut self.spans[list];
        self.entries[(span.start + span.length) as usize] = (index, value);
        span.length += 1;
    }

    /// Takes out the entry with this `index`, and gives its value, or 0 if there is none.
    #[inline]
    pub fn remove(&mut self, list: usize, index: u32) -> f64 {
        let entries = self.get_mut(list);
        let Some(at) = entries.iter().position(|entry| entry.0 == index) else { return 0.0 };
        let value = entries[at].1;
        entries[at] = entries[entries.len() - 1];
        self.spans[list].length -= 1;
        value
    }

    pub fn clear(&mut self, list: usize) {
        self.spans[list].length = 0;
    }

    fn move_to_the_end(&mut self, list: usize) {
        let (Span { start, length, .. }, end) = (self.spans[list], self.entries.len());
        let capacity = 2 * length + 4;
        self.entries.extend_from_within(start as usize..(start + length) as usize);
        self.entries.resize(end + capacity as usize, (0, 0.0));
        self.spans[list] = Span { start: end as u32, length, capacity };
    }
}
