//! The exact knapsack, by dynamic programming over a core that expands from the break item, as in Pisinger's minknap.
//!
//! Bounds end it while most items have yet to enter the core, so its work hardly grows with their number.

use super::grain;

/// It gives up after this many list entries, about a second's work.
const MOST_ENTRIES: usize = 100_000_000;
/// It also gives up when it has made this many distinct packings, to bound its memory.
const MOST_PACKINGS: usize = 20_000_000;
/// After this many entries for each item, it is worth finding the bound that counts the items.
const ENTRIES_BEFORE_COUNTING: usize = 100;
const BISECTIONS: usize = 60;

#[derive(Clone, Copy)]
struct Item {
    index: usize,
    profit: f64,
    weight: i64,
}

impl Item {
    fn efficiency(&self) -> f64 {
        self.profit / self.weight as f64
    }
}

/// The greedy packing with some items flipped. `last` indexes the record of the latest.
#[derive(Clone, Copy)]
struct Packing {
    /// Its weight less the capacity, and its profit less the greedy packing's.
    excess: i64,
    gain: f64,
    last: Option<u32>,
}

/// An item that was flipped, and the record of the flip before.
type Record = (u32, Option<u32>);

/// The most profitable choice within `capacity`, unless that takes too long to find. No weight is negative.
pub(super) fn best_packing(profits: &[f64], weights: &[i64], capacity: i64) -> Option<Vec<bool>> {
    let all = (0..profits.len()).map(|index| Item { index, profit: profits[index], weight: weights[index] });
    let mut x: Vec<bool> = all.clone().map(|item| item.profit > 0.0 && item.weight == 0).collect();
    let mut items: Vec<Item> =
        all.filter(|item| item.profit > 0.0 && (1..=capacity).contains(&item.weight)).collect();
    let (split, room) = fill(&mut items, capacity);
    items[..split].iter().for_each(|item| x[item.index] = true);
    let least_gain = 0.5 * grain(items.iter().map(|item| item.profit)).unwrap_or(0.0);

    let mut best = Packing { excess: -room, gain: 0.0, last: None };
    let (mut front, mut records) = (vec![best], Vec::new());
    let (mut core, mut entries, mut ceiling) = (split..split, 0, None);
    while !front.is_empty() && core.len() < items.len() {
        let adds = core.start == 0 || (core.end < items.len() && core.len() % 2 == 0);
        core = if adds { core.start..core.end + 1 } else { core.start - 1..core.end };
        front = with_flip(&front, items[if adds { core.end - 1 } else { core.start }], adds, &mut records);
        best = front.iter().copied().rfind(|own| own.excess <= 0 && own.gain > best.gain).unwrap_or(best);
        // Room can be filled, and an excess shed, at no better rate than the next item's.
        let filling = items.get(core.end).map_or(0.0, Item::efficiency);
        let shedding = items[..core.start].last().map_or(f64::INFINITY, Item::efficiency);
        let bound =
            |own: &Packing| own.gain - own.excess as f64 * if own.excess > 0 { shedding } else { filling };
        entries += front.len();
        if entries > ENTRIES_BEFORE_COUNTING * items.len() && ceiling.is_none() {
            let greedy: f64 = items[..split].iter().map(|item| item.profit).sum();
            ceiling = Some(cardinality_bound(&items, capacity) * (1.0 + 1e-12) - greedy);
        }
        front.retain(|own| bound(own).min(ceiling.unwrap_or(f64::INFINITY)) > best.gain + least_gain);
        if entries > MOST_ENTRIES || records.len() > MOST_PACKINGS {
            return None;
        }
    }
    while let Some((item, before)) = best.last.map(|record| records[record as usize]) {
        x[item as usize] ^= true;
        best.last = before;
    }
    Some(x)
}

/// Sorts `items` by efficiency, and gives how many of the first fit and the room that they leave.
fn fill(items: &mut [Item], capacity: i64) -> (usize, i64) {
    items.sort_by(|a, b| b.efficiency().total_cmp(&a.efficiency()));
    let mut room = capacity;
    let fits = |item: &&Item| {
        let fits = item.weight <= room;
        room -= i64::from(fits) * item.weight;
        fits
    };
    (items.iter().take_while(fits).count(), room)
}

/// The packings of `front` with and without the flip, by weight, and only those that no lighter one beats.
fn with_flip(front: &[Packing], item: Item, adds: bool, records: &mut Vec<Record>) -> Vec<Packing> {
    let (weight, profit) = if adds { (item.weight, item.profit) } else { (-item.weight, -item.profit) };
    let flip = |own: &Packing| Packing { excess: own.excess + weight, gain: own.gain + profit, ..*own };
    let mut flipped = front.iter().map(flip).peekable();
    let mut kept = front.iter().copied().peekable();
    let mut merged: Vec<Packing> = Vec::with_capacity(2 * front.len());
    loop {
        let first = |a: &Packing, b: &Packing| (a.excess, b.gain) < (b.excess, a.gain);
        let with_item = flipped.next_if(|flipped| kept.peek().is_none_or(|kept| first(flipped, kept)));
        let Some(mut packing) = with_item.or_else(|| kept.next()) else { return merged };
        if merged.last().is_none_or(|lighter| packing.gain > lighter.gain) {
            if with_item.is_some() {
                records.push((item.index as u32, packing.last));
                packing.last = Some(records.len() as u32 - 1);
            }
            merged.push(packing);
        }
    }
}

/// The LP's bound under a limit on the number of items, by bisection on that limit's multiplier. Where profits
/// follow the weights closely, nothing else ends the search.
fn cardinality_bound(items: &[Item], capacity: i64) -> f64 {
    let mut alike: Vec<Item> = items.iter().map(|&item| Item { profit: 1.0, ..item }).collect();
    let most = fill(&mut alike, capacity).0 as f64;
    let mut range = [0.0, items.iter().map(|item| item.profit).fold(0.0, f64::max)];
    let mut least = f64::INFINITY;
    for _ in 0..BISECTIONS {
        let price = 0.5 * (range[0] + range[1]);
        let priced = items.iter().map(|&item| Item { profit: item.profit - price, ..item });
        let mut priced: Vec<Item> = priced.filter(|item| item.profit > 0.0).collect();
        let (split, room) = fill(&mut priced, capacity);
        let [share, part] =
            priced.get(split).map_or([0.0; 2], |item| [room as f64 / item.weight as f64, item.profit]);
        least = least
            .min(price * most + priced[..split].iter().map(|item| item.profit).sum::<f64>() + share * part);
        range[usize::from(split as f64 + share < most)] = price;
    }
    least
}

#[cfg(test)]
mod tests {
    use super::best_packing;
    use crate::seed::split_seed;

    /// Profits that are random, that follow the weights at a distance, and that are the weights.
    fn items(count: u64, seed: u64, heaviest: u64) -> (Vec<f64>, Vec<i64>) {
        let draw = |at: u64| 1 + (split_seed(seed, at) % heaviest) as i64;
        let profit =
            |i: u64| [draw(count + i), draw(i) + heaviest as i64 / 10, draw(i)][seed as usize % 3] as f64;
        ((0..count).map(profit).collect(), (0..count).map(draw).collect())
    }

    #[test]
    fn it_matches_the_plain_table() {
        for seed in 0..90 {
            let (profits, weights) = items(80, seed, 200);
            let mut table = vec![0.0_f64; 100 + 60 * seed as usize];
            for (profit, &weight) in profits.iter().zip(&weights) {
                for room in (weight as usize..table.len()).rev() {
                    table[room] = table[room].max(table[room - weight as usize] + profit);
                }
            }
            let x = best_packing(&profits, &weights, table.len() as i64 - 1).unwrap();
            let chosen = || (0..x.len()).filter(|&i| x[i]);
            assert!(chosen().map(|i| weights[i]).sum::<i64>() < table.len() as i64, "seed {seed}");
            assert_eq!(Some(&chosen().map(|i| profits[i]).sum::<f64>()), table.last(), "seed {seed}");
        }
    }

    /// The plain table would have 1e11 entries.
    #[test]
    fn many_items_stay_within_its_limit_of_work() {
        for seed in 0..3 {
            let (profits, weights) = items(30_000, seed, 1000);
            assert!(best_packing(&profits, &weights, 3_456_789).is_some(), "seed {seed}");
        }
    }
}
