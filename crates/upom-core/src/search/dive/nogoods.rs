//! What dead ends have taught a dive: sets of bounds that cannot all hold.

use crate::propagation::{Bound, Reason, Trail};

struct Nogood {
    /// The first two are watched.
    bounds: Vec<Bound>,
    /// The depths that they came from. With few, it is likely to serve again.
    depths: usize,
}

#[derive(Clone, Copy)]
struct Watch {
    nogood: u32,
    /// While this holds, one of its bounds cannot.
    escape: Bound,
}

pub(super) struct Nogoods {
    list: Vec<Nogood>,
    /// For each view, the nogoods that watch a bound on it.
    watches: Vec<Vec<Watch>>,
    /// The bounds in all of them.
    pub size: usize,
    pub work: usize,
}

impl Nogoods {
    pub fn new(views: usize) -> Self {
        Self { list: Vec::new(), watches: vec![Vec::new(); views], size: 0, work: 0 }
    }

    /// Keeps two or more `bounds`, of which the first two were the last to hold.
    pub fn add(&mut self, bounds: Vec<Bound>, depths: usize) -> Reason {
        let nogood = self.list.len() as u32;
        for (own, other) in [(0, 1), (1, 0)] {
            self.watches[bounds[own].view].push(Watch { nogood, escape: bounds[other].negated() });
        }
        self.size += bounds.len();
        self.list.push(Nogood { bounds, depths });
        Reason::Nogood(nogood)
    }

    #[cfg(test)]
    pub fn all(&self) -> impl Iterator<Item = &[Bound]> {
        self.list.iter().map(|nogood| &nogood.bounds[..])
    }

    /// Drops the less promising half. No choice may stand.
    pub fn thin(&mut self) {
        let mut list = std::mem::take(&mut self.list);
        list.reverse();
        list.sort_by_key(|nogood| nogood.depths);
        self.watches.iter_mut().for_each(Vec::clear);
        self.work += self.watches.len() + 40 * list.len();
        let room = std::mem::take(&mut self.size) / 2;
        for Nogood { bounds, depths } in list {
            if self.size < room {
                self.add(bounds, depths);
            }
        }
    }

    /// After `view` has risen, denies the last bound of each nogood whose others hold.
    ///
    /// # Errors
    /// With a nogood whose bounds all hold.
    #[inline]
    pub fn follow(&mut self, trail: &mut Trail, view: usize) -> Result<(), Reason> {
        let mut at = 0;
        while let Some(&Watch { nogood, escape }) = self.watches[view].get(at) {
            (at, self.work) = (at + 1, self.work + 2);
            if trail.holds(escape) {
                continue;
            }
            let bounds = &mut self.list[nogood as usize].bounds;
            if bounds[0].view == view {
                bounds.swap(0, 1);
            }
            let escape = bounds[0].negated();
            self.watches[view][at - 1].escape = escape;
            self.work += 8;
            if trail.holds(escape) || !trail.holds(bounds[1]) {
                continue;
            }
            let open = (2..bounds.len()).find(|&other| !trail.holds(bounds[other]));
            self.work += open.unwrap_or(bounds.len());
            match open {
                Some(other) => {
                    bounds.swap(1, other);
                    at -= 1;
                    let watch = self.watches[view].swap_remove(at);
                    self.watches[bounds[1].view].push(watch);
                }
                None if trail.holds(bounds[0]) => return Err(Reason::Nogood(nogood)),
                None => trail.narrow(escape, Reason::Nogood(nogood)),
            }
        }
        Ok(())
    }

    /// Calls `name` with the changes that made a nogood's bounds hold.
    pub fn explain(&mut self, trail: &Trail, nogood: usize, name: impl FnMut(usize)) {
        let bounds = &self.list[nogood].bounds;
        self.work += 10 + 3 * bounds.len();
        bounds
            .iter()
            .filter(|&&bound| trail.holds(bound))
            .filter_map(|&bound| trail.cause_of(bound))
            .for_each(name);
    }
}
