//! A checkpoint's learned values as named tensors, and those as a safetensors file.

use std::collections::{BTreeMap, HashMap};

use safetensors::tensor::{Dtype, SafeTensors, TensorView};
use upom_core::policy::Policy;
use upom_core::{Error, Result};

use super::layout::{Axis, arranged};
use super::{Checkpoint, Progress};
use crate::unfold::{Naming, Values, cpu};

pub(crate) const WEIGHTS_EXTENSION: &str = "safetensors";
/// The key of the file's metadata under which the rest of the checkpoint travels.
const CHECKPOINT_KEY: &str = "upom.checkpoint";
const POLICY_TENSOR: &str = "weights";

/// A tensor of learned values.
#[derive(Clone, Debug, PartialEq)]
pub struct Weight {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The numbers, with the last axis changing fastest.
    pub values: Vec<f64>,
}

/// Learned values by name.
pub type Weights = BTreeMap<String, Weight>;

impl Checkpoint {
    /// The learned values. A shipped kind of model has a tensor for each kind of value, such as `step_size` with an
    /// entry for each layer; a model of your own has one for each parameter, under its path.
    ///
    /// # Errors
    /// Only if the checkpoint does not fit its model.
    pub fn weights(&self) -> Result<Weights> {
        let mut values = self.values();
        let weight = |(name, (stored, shape)): (String, (String, Vec<usize>))| {
            (name, Weight { shape, values: values.0.remove(&stored).unwrap_or_default() })
        };
        Ok(self.shapes()?.into_iter().map(weight).collect())
    }

    /// The same model with other `weights`. Unless they are its own, it has no history of training.
    ///
    /// # Errors
    /// If a tensor is missing, unknown, of another shape, or not finite.
    pub fn with_weights(&self, weights: &Weights) -> Result<Self> {
        let (shapes, mut values) = (self.shapes()?, Values::default());
        if let Some(name) = weights.keys().find(|name| !shapes.contains_key(*name)) {
            let known: Vec<_> = shapes.keys().map(String::as_str).collect();
            return Err(Error::mismatch(
                name,
                format!("the model has no '{name}'; it has {}", known.join(", ")),
            ));
        }
        for (name, (stored, shape)) in shapes {
            let cause = match weights.get(&name) {
                None => "is missing".to_owned(),
                Some(given) if given.shape != shape => {
                    format!("must have the shape {shape:?}, not {:?}", given.shape)
                }
                Some(given) if !given.values.iter().all(|value| value.is_finite()) => {
                    "has a number that is not finite".to_owned()
                }
                Some(given) => {
                    values.0.insert(stored, given.values.clone());
                    continue;
                }
            };
            return Err(Error::mismatch(&name, format!("the tensor '{name}' {cause}")));
        }
        if values == self.values() {
            return Ok(self.clone());
        }
        let mut changed = Self(self.0.clone(), None);
        let stored = &mut changed.0;
        stored.training =
            Progress { latest: values.clone(), memory: stored.training.memory.take(), ..Progress::default() };
        (stored.start, stored.start_name, stored.least_held_out, stored.verdict) = (None, None, None, None);
        stored.format_version = stored.least_version();
        changed.keep(values);
        changed.validate().map(|()| changed)
    }

    /// The [weights](Self::weights) as a safetensors file, in `F64`. Its metadata has the rest of the checkpoint.
    ///
    /// # Errors
    /// Only if the checkpoint does not fit its model.
    pub fn to_safetensors(&self) -> Result<Vec<u8>> {
        let weights = self.weights()?;
        let bytes: Vec<Vec<u8>> = weights
            .values()
            .map(|own| own.values.iter().flat_map(|value| value.to_le_bytes()).collect())
            .collect();
        let views = weights
            .iter()
            .zip(&bytes)
            .map(|((name, own), bytes)| Ok((name, TensorView::new(Dtype::F64, own.shape.clone(), bytes)?)));
        let mut metadata = HashMap::from([(CHECKPOINT_KEY.to_owned(), self.to_json())]);
        if self.0.layout.is_some() {
            metadata.extend(axes().map(|(key, names)| (key.to_owned(), names.join(","))));
        }
        let views: Result<Vec<_>, safetensors::SafeTensorError> = views.collect();
        views.and_then(|views| safetensors::serialize(views, Some(metadata))).map_err(Error::invalid)
    }

    /// The same model with the weights of a safetensors file, in `F64` or `F32`.
    ///
    /// # Errors
    /// If the file is damaged, and as [`Self::with_weights`].
    pub fn with_safetensors(&self, file: &[u8]) -> Result<Self> {
        self.with_weights(&read_weights(file)?)
    }

    /// For each tensor, the name that its values are stored under, and its shape.
    fn shapes(&self) -> Result<BTreeMap<String, (String, Vec<usize>)>> {
        let (naming, mut parts) =
            (self.recipe().naming(), BTreeMap::<String, (String, Vec<usize>, usize)>::new());
        for parameter in self.learner(&self.values(), &cpu())?.parameters().list() {
            let name = if naming == Naming::Path { parameter.path.join(".") } else { naming.of(&parameter) };
            parts.entry(name).or_insert_with(|| (naming.of(&parameter), parameter.shape.clone(), 0)).2 += 1;
        }
        let shaped = |(name, (stored, shape, count)): (String, (String, Vec<usize>, usize))| {
            let is_number = naming == Naming::Field && shape.iter().all(|&length| length == 1);
            let outer = (count > 1 || is_number).then_some(count);
            (name, (stored, outer.into_iter().chain(shape.into_iter().filter(|_| !is_number)).collect()))
        };
        Ok(parts.into_iter().map(shaped).collect())
    }
}

/// The text of the checkpoint that a safetensors file was made of.
pub(super) fn embedded_text(file: &[u8]) -> Result<String> {
    let (_, header) = SafeTensors::read_metadata(file).map_err(damaged)?;
    header.metadata().as_ref().and_then(|metadata| metadata.get(CHECKPOINT_KEY)).cloned().ok_or_else(|| {
        Error::invalid(
            "it has weights alone; `upom import FILE --into CHECKPOINT` says which model they are for",
        )
    })
}

pub(super) fn read_weights(file: &[u8]) -> Result<Weights> {
    let weight = |(name, view): (String, TensorView)| {
        let values = match view.dtype() {
            Dtype::F64 => view.data().as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect(),
            Dtype::F32 => {
                view.data().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect()
            }
            other => {
                return Err(Error::invalid(format!(
                    "the tensor '{name}' is {other:?}, and must be F64 or F32"
                )));
            }
        };
        Ok((name, Weight { shape: view.shape().to_vec(), values }))
    };
    let tensors = SafeTensors::deserialize(file).map_err(damaged)?.tensors();
    let mut weights: Weights = tensors.into_iter().map(weight).collect::<Result<_>>()?;
    let (_, header) = SafeTensors::read_metadata(file).map_err(damaged)?;
    if let Some((matrix, metadata)) = weights.get_mut(POLICY_TENSOR).zip(header.metadata().as_ref()) {
        arrange(matrix, metadata)?;
    }
    Ok(weights)
}

/// For the lines and the columns of a policy's weights, their key in the metadata and their names.
fn axes() -> [(&'static str, Vec<&'static str>); 2] {
    [
        ("upom.settings", Policy::setting_names().collect()),
        ("upom.features", Policy::feature_names().to_vec()),
    ]
}

/// Puts a policy's weights in this version's order, by the names that the `metadata` gives. Those that it lacks are 0.
fn arrange(matrix: &mut Weight, metadata: &HashMap<String, String>) -> Result<()> {
    let (mut axes, mut named, mut shape) = (Vec::new(), Vec::new(), Vec::new());
    for (key, own) in self::axes() {
        let Some(given) = metadata.get(key) else { return Ok(()) };
        let given: Vec<&str> = given.split(',').collect();
        let refusal = |name| Error::invalid(format!("{key}: '{name}' is unknown, or is there twice"));
        axes.push(Axis::new(&own, &given).map_err(refusal)?);
        named.push(given.len());
        shape.push(own.len());
    }
    if matrix.shape != named {
        let shape = &matrix.shape;
        return Err(Error::invalid(format!(
            "'{POLICY_TENSOR}' has the shape {shape:?}, and its names {named:?}"
        )));
    }
    *matrix = Weight { shape, values: arranged(&axes, &matrix.values) };
    Ok(())
}

fn damaged(cause: safetensors::SafeTensorError) -> Error {
    Error::invalid(format!("not a safetensors file, or a damaged one: {cause}"))
}
