//! Training the steps of the relaxation, and putting them in a layer.

use upom::burn::tensor::{Tensor, TensorData};
use upom::checkpoint::{Checkpoint, Recipe};
use upom::format;
use upom::layer::LayerConfig;
use upom::relax::Step;
use upom::train::{Backend, Run};

use crate::{Sandbox, project};

const RECIPE: &str = "tests/fixtures/recipe-v3.toml";

fn holding_a_model() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .run(&[
            "generate",
            "--dataset",
            "multidimensional",
            "--items",
            "20",
            "--count",
            "1",
            "--out",
            "model",
        ])
        .ok();
    sandbox
}

#[test]
fn steps_train_on_a_model_resume_exactly_and_settle_its_rows_sooner() {
    let (sandbox, recipe) = (holding_a_model(), project(RECIPE));
    let text = sandbox.run(&["train", "--model", &recipe, "--data", "model", "--out", "whole"]).ok();
    assert!(
        text.contains("Newton steps")
            && text.contains("Training helped")
            && sandbox.read("whole/report.html").contains("Learned steps"),
        "{text}"
    );
    let checkpoint = Checkpoint::load(sandbox.path("whole")).unwrap();
    assert_eq!(checkpoint.history().iter().map(|done| done.layers).collect::<Vec<_>>(), [1, 2, 3, 4, 4, 4]);

    let models = format::read_formulations(&sandbox.path("model"), &Default::default()).unwrap().formulations;
    let mut cut = Run::new(Recipe::load(&recipe).unwrap()).with_models(models.clone()).unwrap();
    cut.folder = Some(sandbox.path("cut"));
    cut.train(|so_far| so_far.history().iter().skip(1).for_each(|_| cut.stop.interrupt())).unwrap();
    sandbox.run(&["train", "--out", "cut", "--data", "model", "--resume", "--threads", "1"]).ok();
    assert!(Checkpoint::load(sandbox.path("cut")).unwrap() == checkpoint);

    let (device, mut config) = (Backend::ndarray().device(), LayerConfig::default());
    let profits: Vec<f64> = models[0].objective().linear.iter().map(|term| term.1).collect();
    let profits = Tensor::from_data(TensorData::new(profits, [1, 20]), &device);
    config.settings = checkpoint.layer_settings().unwrap();
    config.settings.newton_steps = 0;
    let [learned, untrained] = [config.settings.steps.clone(), Step::ramp(4, 16.0)].map(|steps| {
        config.settings.steps = steps;
        config.init(&models[0], &device).unwrap().forward(profits.clone()).unwrap().residuals[0]
    });
    assert!(learned < 0.5 * untrained, "{learned} and {untrained}");
}

#[test]
fn stored_steps_open_whole_and_are_no_solver() {
    let (sandbox, path) = (holding_a_model(), project("tests/fixtures/steps-v3.json"));
    let (checkpoint, text) = (Checkpoint::load(&path).unwrap(), std::fs::read_to_string(&path).unwrap());
    assert!(checkpoint.to_json() == text && checkpoint.recipe() == &Recipe::load(project(RECIPE)).unwrap());
    let (last, learned) = (checkpoint.layer_settings().unwrap().steps[3], checkpoint.learned());
    let stored = |name: &str| learned[name][1] + 0.5 * learned[name][2 + 3];
    assert_eq!([last.beta, last.momentum], [stored("log_beta").exp(), stored("momentum")]);
    assert!(Checkpoint::load("paper").unwrap().layer_settings().is_none());
    assert!(sandbox.run(&["inspect", &path]).ok().contains("Learned steps"));

    sandbox.run(&["solve", "model", "--checkpoint", &path]).fails_with("steps of a layer");
    sandbox.run(&["evaluate", "--checkpoint", &path, "--data", "model"]).fails_with("steps of a layer");
    sandbox.run(&["train", "--from", &path, "--data", "model"]).fails_with("not fine-tuned");
}

#[test]
fn a_model_that_the_steps_cannot_train_on_is_refused_before_the_run() {
    let sandbox = Sandbox::new();
    sandbox.run(&["generate", "--dataset", "quadratic", "--count", "1", "--out", "coupled"]).ok();
    for (data, words) in
        [("coupled", "has products"), (&project("datasets/examples/portfolio.lp"), "'risk' is quadratic")]
    {
        sandbox.run(&["train", "--model", "relaxation", "--data", data, "--out", "never"]).fails_with(words);
    }
    sandbox.run(&["train", "--model", &project(RECIPE), "--out", "never"]).fails_with("names no data");
    assert!(!sandbox.path("never").exists());
}
