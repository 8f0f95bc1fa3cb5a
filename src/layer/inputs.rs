//! What a batch may bring beside its costs, as tensors.

use burn::tensor::Tensor;
use upom_core::relax::{self, Batch, Table};
use upom_core::{Error, Result};

use super::{Layer, check_shape};
use crate::unfold::try_numbers;

/// What is known of a batch after the fact. Each tensor has a line for each example, and gets no gradient.
#[derive(Clone, Debug, Default)]
pub struct Truth {
    /// The true costs. Only the Fenchel-Young loss does without, if it has solutions.
    pub costs: Option<Tensor<2>>,
    /// Solutions under them. Default: the means under them.
    pub solutions: Option<Tensor<2>>,
    /// For a movable layer, other right sides than the model's.
    pub right_sides: Option<Tensor<2>>,
}

impl Truth {
    /// The costs and the solutions, without autodiff.
    pub(super) fn parts(&self) -> [Option<Tensor<2>>; 2] {
        [&self.costs, &self.solutions].map(|part| part.clone().map(Tensor::inner))
    }
}

/// What differs from the model. Each tensor has a line for each example, or one for all, and gets a gradient.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// `[examples, rows]`. The layer must be [movable](super::LayerConfig::movable).
    pub right_sides: Option<Tensor<2>>,
    /// `[examples, rows, variables]`, with 0 where the model has no term; or `[examples, 1, terms]`, with the rows' terms
    /// in turn.
    pub coefficients: Option<Tensor<3>>,
    /// The variables' least values: `[examples, variables]`.
    pub lower: Option<Tensor<2>>,
    /// Their greatest.
    pub upper: Option<Tensor<2>>,
    /// `[examples, variables, variables]`: the objective's products are then `x' Q x`.
    pub quadratic: Option<Tensor<3>>,
    /// The multipliers to start from, such as the examples' last: `[examples, rows]`. A line of zeros is no start.
    pub start: Option<Tensor<2>>,
}

/// [`Inputs`] of the right shapes, each as lines of numbers.
pub(super) type Checked = relax::Inputs<Tensor<2>>;

/// Costs and inputs, read from their device.
pub(super) struct Numbers {
    costs: Vec<f64>,
    inputs: relax::Inputs<(Vec<f64>, usize)>,
}

impl Numbers {
    pub fn read(costs: &Tensor<2>, inputs: &Checked) -> Result<Self> {
        let mut read: [Option<_>; 6] = Default::default();
        for (place, tensor) in read.iter_mut().zip(inputs.clone().into_array()) {
            *place = tensor
                .map(|tensor| Ok::<_, Error>((try_numbers(tensor.clone())?, tensor.dims()[0])))
                .transpose()?;
        }
        Ok(Self { costs: try_numbers(costs.clone())?, inputs: read.into() })
    }

    pub fn batch(&self) -> Batch<'_> {
        Batch::new(&self.costs, self.inputs.map(|(numbers, lines)| Table { numbers, lines: *lines }))
    }
}

impl Layer {
    /// Checks the `inputs` beside `costs`, which it calls `name`.
    pub(super) fn checked(&self, name: &str, costs: &Tensor<2>, inputs: &Inputs) -> Result<Checked> {
        if inputs.right_sides.is_some() && !self.config.movable {
            return Err(Error::invalid("to take right sides, a layer must be made with `movable`"));
        }
        self.in_shape(name, costs, inputs)
    }

    /// The same for any layer, movable or not.
    pub(super) fn in_shape(&self, name: &str, costs: &Tensor<2>, inputs: &Inputs) -> Result<Checked> {
        self.check_costs(name, costs)?;
        let [examples, variables] = costs.dims();
        let rows = self.prepared.relaxation.row_count();
        let lines = |given: usize| if given == 1 { 1 } else { examples };
        let vectors = |name: &str, tensor: &Option<Tensor<2>>, width: usize| {
            let check = |tensor: Tensor<2>| {
                check_shape(name, &tensor, [lines(tensor.dims()[0]), width]).map(|()| tensor)
            };
            tensor.clone().map(check).transpose()
        };
        let matrices = |name: &str, tensor: &Option<Tensor<3>>, [height, width]: [usize; 2]| {
            let check = |tensor: Tensor<3>| {
                let lines = lines(tensor.dims()[0]);
                check_shape(name, &tensor, [lines, height, width])
                    .map(|()| tensor.reshape([lines, height * width]))
            };
            tensor.clone().map(check).transpose()
        };
        let terms = [1, self.prepared.model.sparse().term_count()];
        let is_listed = inputs.coefficients.as_ref().is_some_and(|tensor| tensor.dims()[1..] == terms);
        let checked = Checked {
            right_sides: vectors("right sides", &inputs.right_sides, rows)?,
            coefficients: matrices(
                "coefficients",
                &inputs.coefficients,
                if is_listed { terms } else { [rows, variables] },
            )?,
            lower: vectors("lower bounds", &inputs.lower, variables)?,
            upper: vectors("upper bounds", &inputs.upper, variables)?,
            quadratic: matrices("products", &inputs.quadratic, [variables; 2])?,
            start: vectors("starting multipliers", &inputs.start, rows)?,
        };
        let is_apart = checked.map(|tensor| tensor.device() != costs.device()).into_array();
        match is_apart.iter().position(|&own| own == Some(true)) {
            Some(at) => {
                Err(Error::invalid(format!("the {} must be on the device of the costs", Checked::NAMES[at])))
            }
            None => Ok(checked),
        }
    }
}
