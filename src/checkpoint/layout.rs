//! What the numbers of a stored policy stand for, and their way into this program's controls and features.

use serde::{Deserialize, Serialize};
use upom_core::policy::{Policy, Scale};
use upom_core::{Error, Result};

use super::{Stored, version2};
use crate::unfold::{Naming, Parameter, Values};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Layout {
    controls: Vec<String>,
    features: Vec<String>,
    /// One of each for each control. Version 2 has none.
    #[serde(default)]
    starts: Vec<f64>,
    #[serde(default)]
    spreads: Vec<f64>,
}

impl Layout {
    /// This program's controls and features, with the scales of `policy`.
    pub fn of(policy: &Policy) -> Self {
        Self {
            controls: Policy::setting_names().map(str::to_owned).collect(),
            features: Policy::feature_names().iter().map(|&name| name.to_owned()).collect(),
            starts: policy.scales().iter().map(|scale| scale.start).collect(),
            spreads: policy.scales().iter().map(|scale| scale.spread).collect(),
        }
    }

    pub fn scales(&self) -> Vec<Scale> {
        self.starts.iter().zip(&self.spreads).map(|(&start, &spread)| Scale { start, spread }).collect()
    }

    /// The first control or feature that this program lacks.
    pub fn first_unknown(&self) -> Option<&str> {
        let own = Self::of(&Policy::default());
        let controls = self.controls.iter().filter(|name| !own.controls.contains(name));
        controls
            .chain(self.features.iter().filter(|name| !own.features.contains(name)))
            .next()
            .map(String::as_str)
    }

    /// The stored scale of each of its controls.
    fn scales_in(&self, version: u64) -> Result<Vec<Scale>> {
        let count = if version > 2 { self.controls.len() } else { 0 };
        if [self.starts.len(), self.spreads.len()] != [count; 2] {
            return Err(Error::invalid(format!("the layout must have {count} starts and spreads")));
        }
        let frozen = |name: &String| {
            version2::scale(name)
                .ok_or_else(|| Error::invalid(format!("the layout has '{name}', which version 2 did not")))
        };
        if version > 2 { Ok(self.scales()) } else { self.controls.iter().map(frozen).collect() }
    }
}

/// For each of this program's controls, or features, its place among the stored ones.
#[derive(Clone)]
pub(super) struct Axis {
    places: Vec<Option<usize>>,
    stored_length: usize,
}

impl Axis {
    /// # Errors
    /// With the first `stored` name that is not among its `own`, or is there twice.
    pub fn new<'a>(own: &[impl AsRef<str>], stored: &'a [impl AsRef<str>]) -> Result<Self, &'a str> {
        let mut places = vec![None; own.len()];
        for (at, name) in stored.iter().map(AsRef::as_ref).enumerate() {
            let place =
                own.iter().position(|own| own.as_ref() == name).filter(|&place| places[place].is_none());
            places[place.ok_or(name)?] = Some(at);
        }
        Ok(Self { places, stored_length: stored.len() })
    }

    fn unchanged(length: usize) -> Self {
        Self { places: (0..length).map(Some).collect(), stored_length: length }
    }
}

/// A stored tensor's `numbers` in this program's order along its `axes`. Those that it lacks are 0.
pub(super) fn arranged(axes: &[Axis], numbers: &[f64]) -> Vec<f64> {
    let mut sources = vec![Some(0)];
    for Axis { places, stored_length } in axes {
        let line =
            |outer: Option<usize>| places.iter().map(move |&place| Some(outer? * stored_length + place?));
        sources = sources.into_iter().flat_map(line).collect();
    }
    sources.into_iter().map(|source| source.map_or(0.0, |at| numbers[at])).collect()
}

/// How a stored parameter becomes this program's.
struct Move {
    stored_name: String,
    name: String,
    axes: Vec<Axis>,
}

impl Move {
    /// An axis is that of the controls, or of the features, if it had their number and has it now.
    /// `None` for a parameter that differs in any other way.
    fn new(parameter: &Parameter, naming: Naming, stored: &Values, named: &[Axis; 2]) -> Option<Self> {
        let (stored_name, stored_shape) = match naming {
            Naming::Field => (naming.of(parameter), named.iter().map(|axis| axis.stored_length).collect()),
            Naming::Path => stored.name_and_shape(parameter)?,
        };
        if stored_shape.len() != parameter.shape.len() {
            return None;
        }
        let axis = |(&before, &now): (&usize, &usize)| {
            let mut axes = named.iter().cloned().chain([Axis::unchanged(now)]);
            axes.find(|axis| (axis.stored_length, axis.places.len()) == (before, now))
        };
        let axes: Vec<Axis> = stored_shape.iter().zip(&parameter.shape).map(axis).collect::<Option<_>>()?;
        Some(Self { stored_name, name: naming.of(parameter), axes })
    }

    fn apply(&self, numbers: &mut Vec<f64>) -> Result<()> {
        let (name, given) = (&self.stored_name, numbers.len());
        let needed: usize = self.axes.iter().map(|axis| axis.stored_length).product();
        if given != needed {
            return Err(Error::invalid(format!(
                "'{name}' has {given} numbers where its layout has {needed}"
            )));
        }
        *numbers = arranged(&self.axes, numbers);
        Ok(())
    }
}

impl Stored {
    /// Puts a policy's weights, and Adam's moments for them, in this program's order. A control or a
    /// feature that the file lacks gets weights of 0. `parameters` are the model's.
    pub(super) fn rearrange(&mut self, parameters: &[Parameter]) -> Result<()> {
        let Some(stored) = self.layout.take() else { return Ok(()) };
        let (fresh, stored_scales) = (Policy::default(), stored.scales_in(self.format_version)?);
        let own = Layout::of(&fresh);
        let axis = |own: &[String], stored: &[String]| {
            Axis::new(own, stored)
                .map_err(|name| Error::invalid(format!("the layout has a name twice: '{name}'")))
        };
        let named = [axis(&own.controls, &stored.controls)?, axis(&own.features, &stored.features)?];
        let scale = |(place, &new): (&Option<usize>, &Scale)| place.map_or(new, |at| stored_scales[at]);
        let scales: Vec<Scale> = named[0].places.iter().zip(fresh.scales()).map(scale).collect();
        self.layout = Some(Layout::of(&fresh.with_scales(&scales)?));

        for (index, parameter) in parameters.iter().enumerate() {
            let Some(change) = Move::new(parameter, self.recipe.naming(), &self.learned, &named) else {
                continue;
            };
            for values in [&mut self.learned, &mut self.training.latest].into_iter().chain(&mut self.start) {
                if let Some(mut numbers) = values.0.remove(&change.stored_name) {
                    change.apply(&mut numbers)?;
                    values.0.insert(change.name.clone(), numbers);
                }
            }
            if let Some(Some(moments)) = self.training.optimizer.get_mut(index) {
                change.apply(&mut moments.first).and(change.apply(&mut moments.second))?;
            }
        }
        Ok(())
    }
}
