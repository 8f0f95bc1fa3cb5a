//! What stands for the device's kernels in a build without the feature `wgpu`.

use std::sync::Arc;

use burn::tensor::{Device, Tensor};
use upom_core::Result;
use upom_core::relax::{Loss, Settings};

use super::{Lines, Prepared, Truth};

pub(super) struct Kernels {
    pub marks_conflicts: bool,
    never: std::convert::Infallible,
}

impl Kernels {
    pub fn new(_: &Arc<Prepared>, _: &Device) -> Result<Self, &'static str> {
        Err("upom has kernels only for wgpu, and only with its feature `wgpu`")
    }

    pub fn forward(&self, _: Tensor<2>, _: Option<Tensor<2>>, _: &Settings) -> Result<Lines> {
        match self.never {}
    }

    pub fn losses(&self, _: Loss, _: Tensor<2>, _: &Truth, _: &Settings) -> Option<(Tensor<2>, f64)> {
        match self.never {}
    }
}
