//! A map from the names in a text, built for one look-up a coefficient.

use std::collections::HashMap;

const INLINE_BYTES: usize = 12;

/// Short names are held in the table itself, which saves a cache miss on each look-up in a large file.
pub(super) struct NameMap<'a, V> {
    short: HashMap<[u8; INLINE_BYTES], V>,
    long: HashMap<&'a str, V>,
}

impl<V> Default for NameMap<'_, V> {
    fn default() -> Self {
        Self { short: HashMap::new(), long: HashMap::new() }
    }
}

impl<'a, V: Copy> NameMap<'a, V> {
    pub fn get(&self, name: &str) -> Option<V> {
        match padded(name) {
            Some(key) => self.short.get(&key).copied(),
            None => self.long.get(name).copied(),
        }
    }

    /// Gives the value that `name` had before.
    pub fn insert(&mut self, name: &'a str, value: V) -> Option<V> {
        match padded(name) {
            Some(key) => self.short.insert(key, value),
            None => self.long.insert(name, value),
        }
    }
}

/// Decoded text holds no NUL, so padding with it keeps names apart.
fn padded(name: &str) -> Option<[u8; INLINE_BYTES]> {
    let mut key = [0; INLINE_BYTES];
    key.get_mut(..name.len())?.copy_from_slice(name.as_bytes());
    Some(key)
}
