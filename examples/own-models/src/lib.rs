//! Models from outside upom. They train, resume, load and solve as the shipped ones do.

pub mod momentum;
pub mod perceptron;

use upom::checkpoint::Catalog;

/// The models, and a recipe for each.
pub fn catalog() -> Catalog {
    Catalog::default()
        .with_policy("perceptron", perceptron::Settings::init)
        .with_recipe("perceptron", include_str!("../perceptron.toml"))
        .with_model("momentum", momentum::Settings::init)
        .with_recipe("momentum", include_str!("../momentum.toml"))
}
