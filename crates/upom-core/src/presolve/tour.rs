//! Finds the permutations whose cost couples each place to its neighbours alone, as a tour's does.

use super::structure::{NONE, Permutation, Tour};

/// With fewer places a reversal is a swap.
const FEWEST_PLACES: usize = 4;

/// Turns and orders each matrix that has a tour, so that its places follow it.
pub(super) fn order_tours(
    permutations: &mut [Permutation],
    products: &[(usize, usize, f64)],
    variables: usize,
) {
    if permutations.is_empty() {
        return;
    }
    // For each bit its matrix, and its line and column there.
    let mut cells = vec![(NONE, [0; 2]); variables];
    for (index, Permutation { size, cells: bits, .. }) in permutations.iter().enumerate() {
        bits.iter()
            .enumerate()
            .for_each(|(at, &i)| cells[i as usize] = (index as u32, [at / size, at % size]));
    }
    let mut graphs: Vec<[Graph; 2]> =
        permutations.iter().map(|matrix| [(); 2].map(|()| Graph::new(matrix.size))).collect();
    for &(i, j, _) in products {
        let ((matrix, from), (other, to)) = (cells[i], cells[j]);
        if let Some(graphs) = graphs.get_mut(matrix as usize).filter(|_| matrix == other) {
            (0..2).for_each(|axis| graphs[axis].join(from[axis], to[axis]));
        }
    }
    for (matrix, graphs) in permutations.iter_mut().zip(graphs) {
        let Some((axis, (order, closed))) = (0..2).find_map(|axis| Some((axis, graphs[axis].walk()?))) else {
            continue;
        };
        let cell = |place: usize, item: usize| {
            if axis == 0 { matrix.cell(place, item) } else { matrix.cell(item, place) }
        };
        let cells = order
            .iter()
            .flat_map(|&place| (0..matrix.size).map(move |item| cell(place, item) as u32))
            .collect();
        (matrix.cells, matrix.tour) = (cells, Some(Tour { closed }));
    }
}

/// Which places are coupled, for as long as none has more than two neighbours.
struct Graph(Option<Vec<Vec<usize>>>);

impl Graph {
    fn new(places: usize) -> Self {
        Self((places >= FEWEST_PLACES).then(|| vec![Vec::new(); places]))
    }

    fn join(&mut self, a: usize, b: usize) {
        let Some(neighbours) = self.0.as_mut().filter(|neighbours| a != b && !neighbours[a].contains(&b))
        else {
            return;
        };
        neighbours[a].push(b);
        neighbours[b].push(a);
        if neighbours[a].len().max(neighbours[b].len()) > 2 {
            self.0 = None;
        }
    }

    /// All places in order, and whether the last is coupled to the first.
    fn walk(&self) -> Option<(Vec<usize>, bool)> {
        let neighbours = self.0.as_ref()?;
        let end = neighbours.iter().position(|list| list.len() < 2);
        let (mut order, mut previous) = (vec![end.unwrap_or(0)], usize::MAX);
        while let Some(&next) =
            neighbours[order[order.len() - 1]].iter().find(|&&next| next != previous && next != order[0])
        {
            previous = order[order.len() - 1];
            order.push(next);
        }
        (order.len() == neighbours.len()).then_some((order, end.is_none()))
    }
}
