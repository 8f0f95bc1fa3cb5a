//! The closed-form moments on tensors, through which the steps are trained.
//!
//! They work on `[slots, examples]`. The slots are the bits, then the other single variables, and then
//! the groups, each padded to a power of two so that those of one length are one tensor.

use burn::tensor::{Device, Tensor};
use upom_core::relax::{Column, Group, Parts};

use crate::unfold::{bit_moments, sign_and_size, tensor};

/// The field of a slot that only pads a group.
const NEVER: f64 = -1e30;
/// Under this product of field and span the closed forms cancel in single precision, and their series take over.
const SERIES_BELOW: f64 = 0.5;

pub(super) struct Blocks {
    /// The variable in each slot. A group's choice of nothing has none, nor has its padding.
    pub variables: Vec<Option<usize>>,
    /// Each kind, with its number of slots.
    kinds: Vec<(Kind, usize)>,
}

enum Kind {
    Bits,
    Ranges(Box<Ranges>),
    /// [`NEVER`] for the padding, and else 0: `[groups, length, 1]`.
    Groups(Box<Tensor<3>>),
}

/// Each tensor is `[slots, 1]`. The span is the width plus the spacing.
struct Ranges {
    lower: Tensor<2>,
    upper: Tensor<2>,
    spacing: Tensor<2>,
    span: Tensor<2>,
}

pub(super) struct Moments {
    pub means: Tensor<2>,
    pub variances: Tensor<2>,
}

impl Blocks {
    pub fn new(Parts { columns, groups, .. }: &Parts, device: &Device) -> Self {
        let mut is_single = vec![true; columns.len()];
        groups.iter().flat_map(|group| &group.members).for_each(|&i| is_single[i] = false);
        let (bits, ranges): (Vec<usize>, Vec<usize>) =
            (0..columns.len()).filter(|&i| is_single[i]).partition(|&i| columns[i] == Column::BIT);
        let mut kinds = Vec::from_iter((!bits.is_empty()).then_some((Kind::Bits, bits.len())));
        if !ranges.is_empty() {
            let each = |of: fn(&Column) -> f64| {
                tensor(ranges.iter().map(|&i| of(&columns[i])).collect(), [ranges.len(), 1], device)
            };
            let kind = Ranges {
                lower: each(|column| column.lower),
                upper: each(|column| column.upper),
                spacing: each(|column| column.spacing),
                span: each(|column| column.upper - column.lower + column.spacing),
            };
            kinds.push((Kind::Ranges(Box::new(kind)), ranges.len()));
        }
        let mut variables: Vec<_> = bits.into_iter().chain(ranges).map(Some).collect();
        let choices = |group: &Group| group.members.len() + usize::from(group.optional);
        let (length, mut groups) =
            (|group: &&Group| choices(group).next_power_of_two(), Vec::from_iter(groups));
        groups.sort_by_key(length);
        for class in groups.chunk_by(|a, b| length(a) == length(b)) {
            let (length, mut offsets) = (length(&class[0]), Vec::new());
            for group in class {
                variables.extend((0..length).map(|at| group.members.get(at).copied()));
                offsets.extend((0..length).map(|at| if at < choices(group) { 0.0 } else { NEVER }));
            }
            kinds.push((
                Kind::Groups(Box::new(tensor(offsets, [class.len(), length, 1], device))),
                class.len() * length,
            ));
        }
        Self { variables, kinds }
    }

    /// The moments under `exp(fields . x)`.
    pub fn moments(&self, fields: &Tensor<2>) -> Moments {
        let (means, variances) = self.parts(fields).map(|(kind, fields)| kind.moments(fields)).unzip();
        Moments { means: joined(means), variances: joined(variances) }
    }

    fn parts<'a>(&'a self, all: &'a Tensor<2>) -> impl Iterator<Item = (&'a Kind, Tensor<2>)> {
        self.kinds.iter().scan(0, |first, (kind, slots)| {
            *first += slots;
            Some((
                kind,
                if self.kinds.len() == 1 {
                    all.clone()
                } else {
                    all.clone().narrow(0, *first - slots, *slots)
                },
            ))
        })
    }
}

impl Kind {
    fn moments(&self, fields: Tensor<2>) -> (Tensor<2>, Tensor<2>) {
        match self {
            Self::Bits => bit_moments(fields),
            Self::Ranges(ranges) => {
                let Ranges { lower, upper, spacing, span } = &**ranges;
                let (is_positive, rates) = sign_and_size(fields);
                let [wide, narrow] = [span, spacing].map(|width| {
                    let (mean, variance) = unit_moments(rates.clone() * width.clone());
                    (mean * width.clone(), variance * width.clone().square())
                });
                let distance = wide.0 - narrow.0;
                let means =
                    (distance.clone() + lower.clone()).mask_where(is_positive, upper.clone() - distance);
                (means, (wide.1 - narrow.1).clamp_min(0.0))
            }
            Self::Groups(offsets) => {
                let [groups, length, _] = offsets.dims();
                let fields = fields.clone().reshape([groups, length, fields.dims()[1]]) + (**offsets).clone();
                let weights = (fields.clone() - fields.inner().max_dim(1)).exp();
                let means: Tensor<2> = (weights.clone() / weights.sum_dim(1)).flatten(0, 1);
                (means.clone(), means.clone() - means.square())
            }
        }
    }
}

/// The mean and the variance on 0 to 1 under `exp(-rate * x)`. A range is that at its span, less that at its spacing.
fn unit_moments(rates: Tensor<2>) -> (Tensor<2>, Tensor<2>) {
    let (is_small, small, large) = split_at_series(rates);
    let (inverse, decay) = (large.clone().recip(), (-large).exp());
    let tail = decay.clone() / (-decay + 1.0);
    let mean = small.clone()
        * even_series(&small, [-1.0 / 12.0, 1.0 / 720.0, -1.0 / 30240.0, 1.0 / 1_209_600.0])
        + 0.5;
    let variance = even_series(&small, [1.0 / 12.0, -1.0 / 240.0, 1.0 / 6048.0, -1.0 / 172_800.0]);
    (
        (inverse.clone() - tail.clone()).mask_where(is_small.clone(), mean),
        (inverse.square() - tail.clone() * (tail + 1.0)).mask_where(is_small, variance),
    )
}

/// Where the series hold, and the rates for them and for the closed forms. Each is harmless where the other counts.
fn split_at_series(rates: Tensor<2>) -> (Tensor<2, burn::tensor::Bool>, Tensor<2>, Tensor<2>) {
    let is_small = rates.clone().lower_elem(SERIES_BELOW);
    (
        is_small.clone(),
        rates.clone().mask_fill(is_small.clone().bool_not(), 0.0),
        rates.mask_fill(is_small, 1.0),
    )
}

fn even_series(x: &Tensor<2>, [first, second, third, fourth]: [f64; 4]) -> Tensor<2> {
    let square = x.clone().square();
    ((square.clone() * fourth + third) * square.clone() + second) * square + first
}

/// One part after another. A single one is not copied.
pub(super) fn joined(mut parts: Vec<Tensor<2>>) -> Tensor<2> {
    if parts.len() == 1 { parts.remove(0) } else { Tensor::cat(parts, 0) }
}
