//! A map from the names in a text, built for one look-up a coefficient.

use std::collections::HashMap;

use foldhash::fast::RandomState;

const INLINE_BYTES: usize = 12;
/// So many stems are told apart by comparing them. A number may leave so many places empty for each name, beside a few.
const MOST_STEMS: usize = 4;
const PLACES_A_NAME: usize = 4;
const SPARE_PLACES: usize = 1024;

/// In a large file, a look-up's time is that of its cache misses. So a name such as `x123` is found by its
/// number, in a list a fraction of a table's size, and other short names are held in the table itself.
pub(super) struct NameMap<'a, V> {
    numbered: Vec<(&'a str, Vec<Option<V>>)>,
    short: HashMap<[u8; INLINE_BYTES], V, RandomState>,
    long: HashMap<&'a str, V, RandomState>,
    count: usize,
}

impl<V> Default for NameMap<'_, V> {
    fn default() -> Self {
        Self { numbered: Vec::new(), short: HashMap::default(), long: HashMap::default(), count: 0 }
    }
}

impl<'a, V: Copy> NameMap<'a, V> {
    pub fn get(&self, name: &str) -> Option<V> {
        let by_number = |(stem, number): (&str, usize)| {
            *self.numbered.iter().find(|list| list.0 == stem)?.1.get(number)?
        };
        numbered(name).and_then(by_number).or_else(|| self.get_from_table(name))
    }

    /// Gives the value that `name` had before.
    pub fn insert(&mut self, name: &'a str, value: V) -> Option<V> {
        self.count += 1;
        match (self.place(name), padded(name)) {
            (Some(place), _) => place.replace(value),
            (None, Some(key)) => self.short.insert(key, value),
            (None, None) => self.long.insert(name, value),
        }
    }

    fn get_from_table(&self, name: &str) -> Option<V> {
        match padded(name) {
            Some(key) => self.short.get(&key).copied(),
            None => self.long.get(name).copied(),
        }
    }

    /// The place of a name that is kept by its number.
    fn place(&mut self, name: &'a str) -> Option<&mut Option<V>> {
        let (stem, number) =
            numbered(name).filter(|split| split.1 < PLACES_A_NAME * self.count + SPARE_PLACES)?;
        // When it first came, its number may have been too far ahead.
        if self.get_from_table(name).is_some() {
            return None;
        }
        if self.numbered.len() < MOST_STEMS && self.numbered.iter().all(|list| list.0 != stem) {
            self.numbered.push((stem, Vec::new()));
        }
        let (_, list) = self.numbered.iter_mut().find(|list| list.0 == stem)?;
        list.resize(list.len().max(number + 1), None);
        list.get_mut(number)
    }
}

/// A name's stem, and the number that it ends in. Leading zeros belong to the stem, so no two names give the same.
fn numbered(name: &str) -> Option<(&str, usize)> {
    let digits = name.bytes().rev().take(9).take_while(u8::is_ascii_digit).count();
    let zeros = name.as_bytes()[name.len() - digits..].iter().take_while(|&&digit| digit == b'0').count();
    let (stem, number) = name.split_at(name.len() - digits + zeros.min(digits.checked_sub(1)?));
    Some((stem, number.bytes().fold(0, |number, digit| 10 * number + usize::from(digit - b'0'))))
}

/// Decoded text holds no NUL, so padding with it keeps names apart.
fn padded(name: &str) -> Option<[u8; INLINE_BYTES]> {
    let mut key = [0; INLINE_BYTES];
    key.get_mut(..name.len())?.copy_from_slice(name.as_bytes());
    Some(key)
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::NameMap;
    use crate::seed::split_seed;

    #[test]
    fn it_agrees_with_a_plain_map() {
        let stems = ["x", "x0", "", "é", "x00", "a_rather_long_stem_", "x12345678"];
        let name = |draw: u64| {
            format!("{}{}", stems[draw as usize % 7], (draw >> 8) % [3, 50, 9000][(draw >> 40) as usize % 3])
        };
        let names: Vec<String> =
            (0..20_000).map(|at| name(split_seed(0, at))).chain(stems.map(String::from)).collect();
        let (mut map, mut plain) = (NameMap::default(), HashMap::new());
        for (at, name) in names.iter().enumerate() {
            assert_eq!(map.get(name), plain.get(name).copied(), "{name}");
            assert_eq!(map.insert(name, at), plain.insert(name, at), "{name}");
        }
    }
}
