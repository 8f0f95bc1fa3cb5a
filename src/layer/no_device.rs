//! What stands for the device's kernels in a build without the feature `wgpu`.

use burn::tensor::Tensor;
use upom_core::Result;
use upom_core::relax::Loss;

use super::compiled::Job;
use super::inputs::Checked;
use super::{Lines, Truth};

pub(super) enum Kernels {}

impl Kernels {
    pub fn new(_: &Job, _: &Tensor<2>, _: &Checked) -> Result<Self, &'static str> {
        Err("upom has kernels only for wgpu, and only with its feature `wgpu`")
    }

    pub fn forward(&self, _: Tensor<2>) -> Result<Lines> {
        match *self {}
    }

    pub fn losses(&self, _: Loss, _: Tensor<2>, _: &Truth) -> Option<(Tensor<2>, f64)> {
        match *self {}
    }
}
