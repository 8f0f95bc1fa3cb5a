//! Many short lists that grow and shrink, in one allocation.

/// Room for so many entries is never given back.
const KEPT_ROOM: usize = 1 << 15;

#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    length: u32,
    capacity: u32,
}

#[derive(Clone, Default)]
pub(super) struct Lists<T = f64> {
    spans: Vec<Span>,
    entries: Vec<(u32, T)>,
}

impl<T: Copy + Default> Lists<T> {
    /// Empties it, and makes a list with room for each of `capacities`.
    pub fn reset(&mut self, capacities: impl Iterator<Item = u32>) {
        let mut end = 0;
        self.spans.clear();
        self.spans.extend(capacities.map(|capacity| {
            end += capacity;
            Span { start: end - capacity, length: 0, capacity }
        }));
        self.entries.resize(end as usize, Default::default());
        self.entries.shrink_to(2 * end as usize + KEPT_ROOM);
    }

    /// Becomes `count` lists of `entries`, each of which is its list, its index and its value.
    pub fn fill(&mut self, count: usize, entries: impl Iterator<Item = (u32, u32, T)> + Clone) {
        let mut lengths = vec![0; count];
        entries.clone().for_each(|entry| lengths[entry.0 as usize] += 1);
        self.reset(lengths.into_iter());
        entries.for_each(|(list, index, value)| self.push(list as usize, index, value));
    }

    /// The entries that it has room for, those that lists have moved away from included.
    pub fn size(&self) -> usize {
        self.entries.len()
    }

    /// Adds a last list.
    pub fn append(&mut self, entries: impl Iterator<Item = (u32, T)>) {
        let start = self.entries.len();
        self.entries.extend(entries);
        let length = (self.entries.len() - start) as u32;
        self.spans.push(Span { start: start as u32, length, capacity: length });
    }

    #[inline(always)]
    pub fn get(&self, list: usize) -> &[(u32, T)] {
        let Span { start, length, .. } = self.spans[list];
        &self.entries[start as usize..(start + length) as usize]
    }

    #[inline(always)]
    pub fn get_mut(&mut self, list: usize) -> &mut [(u32, T)] {
        let Span { start, length, .. } = self.spans[list];
        &mut self.entries[start as usize..(start + length) as usize]
    }

    #[inline(always)]
    pub fn len(&self, list: usize) -> usize {
        self.spans[list].length as usize
    }

    #[inline(always)]
    pub fn push(&mut self, list: usize, index: u32, value: T) {
        if self.spans[list].length == self.spans[list].capacity {
            self.move_to_the_end(list);
        }
        let span = &mut self.spans[list];
        self.entries[(span.start + span.length) as usize] = (index, value);
        span.length += 1;
    }

    /// Takes out the entry with this `index`, and gives its value, or 0 if there is none.
    #[inline]
    pub fn remove(&mut self, list: usize, index: u32) -> T {
        let entries = self.get_mut(list);
        let Some(at) = entries.iter().position(|entry| entry.0 == index) else { return T::default() };
        let value = entries[at].1;
        entries[at] = entries[entries.len() - 1];
        self.spans[list].length -= 1;
        value
    }

    /// Keeps the entries with these values, in their order.
    pub fn retain(&mut self, list: usize, is_kept: impl Fn(T) -> bool) {
        let (entries, mut length) = (self.get_mut(list), 0);
        for at in 0..entries.len() {
            entries[length] = entries[at];
            length += usize::from(is_kept(entries[at].1));
        }
        self.spans[list].length = length as u32;
    }

    pub fn clear(&mut self, list: usize) {
        self.spans[list].length = 0;
    }

    fn move_to_the_end(&mut self, list: usize) {
        let (Span { start, length, .. }, end) = (self.spans[list], self.entries.len());
        let capacity = 2 * length + 4;
        self.entries.extend_from_within(start as usize..(start + length) as usize);
        self.entries.resize(end + capacity as usize, Default::default());
        self.spans[list] = Span { start: end as u32, length, capacity };
    }
}
