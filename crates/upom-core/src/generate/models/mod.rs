//! Families of random formulations, of the shapes that people write, for training the general policy.
//!
//! Each takes a size, about its number of non-zeros, and draws all else from wide ranges. Where
//! rows could contradict each other, they are written around a hidden solution.

mod amounts;
mod choices;
mod flows;
mod graphs;
mod orders;
mod packings;
mod products;
mod schedules;
mod series;
mod sketch;

use serde::{Deserialize, Serialize};
pub use series::Series;
use sketch::Sketch;

use crate::error::Result;
use crate::problem::Formulation;

macro_rules! families {
    ($($(#[$doc:meta])* $family:ident = $draw:path;)*) => {
        /// A family of random formulations.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Family { $($(#[$doc])* $family),* }

        impl Family {
            /// Every family.
            pub const ALL: &'static [Self] = &[$(Self::$family),*];

            fn fill(self, sketch: &mut Sketch) {
                match self { $(Self::$family => $draw(sketch)),* }
            }
        }
    };
}

families! {
    /// Items under one to thirty dense capacity rows.
    Knapsack = packings::knapsack;
    /// The same, with demands to meet as well.
    Demands = packings::demands;
    /// A knapsack in which pairs of items have a profit.
    QuadraticKnapsack = packings::quadratic_knapsack;
    /// Set covering, at equal or unequal costs.
    Covering = packings::covering;
    /// Set partitioning, as in crew pairing.
    Partitioning = packings::partitioning;
    /// A knapsack whose items need others first.
    Precedence = packings::precedence;
    /// Whole numbers of pieces cut from rolls that must be opened.
    Cutting = packings::cutting;
    /// Rows of mixed signs and senses over bits and integers.
    Mixed = packings::mixed;
    /// An independent set, or a packing of larger sets.
    Independent = graphs::independent;
    /// A maximum cut, or a dense objective with no rows.
    Cut = graphs::cut;
    /// A colouring with the fewest conflicts.
    Colouring = graphs::colouring;
    /// Clauses of three literals, with or without an objective.
    Clauses = graphs::clauses;
    /// An order of items, held together by a row for each three.
    Ordering = graphs::ordering;
    /// Paths for several goods over arcs that must be paid for.
    Network = graphs::network;
    /// A smallest set that every vertex of a geometric graph is next to.
    Domination = graphs::domination;
    /// Each job to one agent, within capacities.
    Assignment = choices::assignment;
    /// Facilities to places, at the cost of flow times distance.
    Layout = choices::layout;
    /// A round trip, with a bit for each city and position.
    Tour = choices::tour;
    /// Points to clusters, or a given number of points that lie far apart.
    Clustering = choices::clustering;
    /// Customers to facilities that must be opened.
    Facilities = choices::facilities;
    /// Assets under a budget and a quadratic limit on risk.
    Portfolio = choices::portfolio;
    /// A tournament in which each pair meets once, under limits on who plays when.
    Timetable = schedules::timetable;
    /// Shifts for staff, with soft cover and rest rules.
    Roster = schedules::roster;
    /// A Latin square to complete.
    Square = schedules::square;
    /// Tasks in an order that share resources, with a bit for each task and start.
    Project = schedules::project;
    /// Inputs that give a circuit of gates its outputs.
    Circuit = graphs::circuit;
    /// Jobs through machines, with whole start times and a makespan.
    JobShop = schedules::job_shop;
    /// Costs for pairs of bits, under the rows of classes, a packing, a cover or an assignment.
    Interactions = products::interactions;
    /// Bits under several quadratic rows.
    Interference = products::interference;
    /// Whole lots to make and to keep over some periods, with a cost for each set-up.
    Lots = flows::lots;
    /// Whole amounts of goods from makers to buyers, in trucks that must be paid for.
    Shipping = flows::shipping;
    /// Continuous batches to make and to keep, on a machine that each set-up takes time from.
    Batches = amounts::batches;
    /// Continuous flows through pipes that must be paid for.
    Pipes = amounts::pipes;
    /// Depots to open, among which each customer's demand may be split.
    Depots = amounts::depots;
    /// Power stations to switch on and off, under a load that changes by the hour.
    Power = amounts::power;
    /// A plane between two sets of points, with the fewest on the wrong side.
    Outliers = amounts::outliers;
    /// Routes for trucks, with a continuous load at each stop.
    Routes = orders::routes;
    /// Jobs through machines, with continuous start times and a makespan or due dates.
    Machines = orders::machines;
    /// Rectangles to pack into a strip.
    Strips = orders::strips;
}

impl Family {
    /// The sizes that a family can be asked for.
    pub const SIZES: std::ops::RangeInclusive<usize> = 100..=10_000_000;

    /// The formulation for `seed`, with about `size` non-zeros: the nearest of [`Family::SIZES`].
    ///
    /// # Errors
    /// Only if the program itself is damaged.
    pub fn formulation(self, size: usize, seed: u64) -> Result<Formulation> {
        let mut sketch = Sketch::new(size.clamp(*Self::SIZES.start(), *Self::SIZES.end()), seed);
        self.fill(&mut sketch);
        sketch.builder.name(format!("{self:?}-{seed:016x}").to_lowercase());
        sketch.builder.build()
    }
}
