//! A user's models, from a recipe to a solve, through the public interface and the command line.

use std::path::Path;
use std::process::{Command, Output};

use own_models::{catalog, momentum, perceptron};
use serde_json::Value;
use upom::Error;
use upom::checkpoint::{Catalog, Checkpoint, load_dataset};
use upom::evaluate::Evaluation;
use upom::generate::{Family, Source};
use upom::policy::Policy;
use upom::sampler::NativeSampler;
use upom::solver::{SolveOptions, Stop, solve_formulation};
use upom::train::Run;

fn run(folder: &Path, arguments: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_own-models"))
        .current_dir(folder)
        .args(arguments.split(' '))
        .output()
        .unwrap()
}

fn succeed(folder: &Path, arguments: &str) -> String {
    let output = run(folder, arguments);
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Writes a short form of a recipe to `recipe.toml`.
fn write_short_recipe(name: &str, folder: &Path) {
    let mut recipe = catalog().recipe(name).unwrap();
    let schedule = &mut recipe.training;
    (schedule.generations, schedule.updates, schedule.batch_size, schedule.validation_size) = (3, 1, 4, 2);
    let text = recipe
        .to_toml()
        .replace("[5000000.0, 20000000.0]", "[2e5, 4e5]")
        .replace("[1500.0, 10000.0]", "[200, 400]");
    std::fs::write(folder.join("recipe.toml"), text).unwrap();
}

/// Trains the short recipe whole, and again with a stop after one generation and a resume.
fn trained(name: &str, folder: &Path) -> Checkpoint {
    write_short_recipe(name, folder);
    assert!(succeed(folder, "train --model recipe.toml --seed 4 --out whole").contains("own-models"));
    let mut cut = Run::new(catalog().recipe(folder.join("recipe.toml")).unwrap());
    (cut.seed, cut.folder) = (4, Some(folder.join("cut")));
    let stopped = cut.train(|so_far| so_far.history().iter().for_each(|_| cut.stop.interrupt())).unwrap();
    assert_eq!(stopped.history().len(), 1);
    succeed(folder, "train --out cut --resume --threads 1");

    let [whole, resumed] = ["whole", "cut"].map(|run| catalog().checkpoint(folder.join(run)).unwrap());
    assert!(whole == resumed && whole.is_finished());
    assert!(whole.history().iter().all(|generation| generation.validation_gap.is_some()));
    let latest = |checkpoint: &Checkpoint| {
        serde_json::from_str::<Value>(&checkpoint.to_json()).unwrap()["training"]["latest"].clone()
    };
    let (before, after) = (latest(&stopped), latest(&whole));
    assert!(before.as_object().unwrap().keys().filter(|&name| before[name] != after[name]).count() >= 4);
    whole
}

#[test]
fn a_neural_policy_trains_resumes_solves_and_is_fine_tuned() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, checkpoint) = (folder.path(), trained("perceptron", folder.path()));
    assert!(
        std::fs::read_to_string(folder.join("whole/report.html"))
            .unwrap()
            .contains(&format!("hidden.weight [{}, 16]", Policy::feature_names().len()))
    );

    let (model, mut options) = (Family::Independent.formulation(3000, 0).unwrap(), SolveOptions::default());
    options.restarts = Some(8);
    let [trained, untrained, hand_set] = [
        checkpoint.method(),
        checkpoint.untrained_method(),
        Checkpoint::load("general-untrained").unwrap().method(),
    ]
    .map(|method| solve_formulation(&model, &*method.unwrap(), &options, &Stop::default()).unwrap());
    assert!(model.is_feasible(trained.x.as_ref().unwrap()));
    assert_eq!(untrained.moves, hand_set.moves, "an output of 0 is the hand-set search");
    assert_ne!(trained.moves, hand_set.moves, "the network steers the search");

    succeed(folder, "generate --family covering --size 500 --count 5 --out mine.jsonl");
    let answer: Value =
        serde_json::from_str(&succeed(folder, "solve mine.jsonl --index 0 --checkpoint whole --json"))
            .unwrap();
    assert!(answer["objective"].is_number());
    let text = succeed(folder, "train --from whole --model recipe.toml --data mine.jsonl --out tuned");
    assert!(text.contains("2 held-out problems"), "{text}");
    assert!(succeed(folder, "inspect tuned").contains("output.bias"));
}

#[test]
fn a_network_from_before_a_control_and_a_feature_were_added_gives_them_no_weight() {
    let run = Run::new(catalog().recipe("perceptron").unwrap());
    run.stop.interrupt();
    let mut stored: Value = serde_json::from_str(&run.train(|_| ()).unwrap().to_json()).unwrap();
    let (controls, features) = (Policy::setting_names().len(), Policy::feature_names().len());
    for list in ["controls", "starts", "spreads", "features"] {
        stored["layout"][list].as_array_mut().unwrap().remove(0);
    }
    let older = serde_json::json!({
        format!("hidden.weight [{}, 16]", features - 1): vec![1; 16 * (features - 1)],
        "hidden.bias [16]": vec![2; 16],
        format!("output.weight [16, {}]", controls - 1): vec![3; 16 * (controls - 1)],
        format!("output.bias [{}]", controls - 1): vec![4; controls - 1],
    });
    (stored["learned"], stored["training"]["latest"]) = (older.clone(), older);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, stored.to_string()).unwrap();
    let checkpoint = catalog().checkpoint(&file).unwrap();
    let after = |zeros: usize, value: f64, count: usize| [vec![0.0; zeros], vec![value; count]].concat();
    let values: Vec<_> = checkpoint.learned().values().cloned().collect();
    let output = [after(1, 4.0, controls - 1), after(1, 3.0, controls - 1).repeat(16)];
    assert_eq!(values, [[vec![2.0; 16], after(16, 1.0, 16 * (features - 1))], output].concat());
}

#[test]
fn a_layer_trains_resumes_and_is_evaluated() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, checkpoint) = (folder.path(), trained("momentum", folder.path()));
    assert!(checkpoint.recipe().is_penalty_free() && checkpoint.recipe().layers() == 8);

    let problems = load_dataset("paper").unwrap().problems(3, 0).unwrap();
    let (sampler, method) = (NativeSampler::default(), checkpoint.method().unwrap());
    let comparison = Evaluation::new(&sampler, 9).compare(&[("du-upom", &*method)], &problems).unwrap();
    let printed = succeed(folder, "evaluate --checkpoint whole --methods du-upom --instances 3 --json");
    assert_eq!(serde_json::from_str::<Value>(&printed).unwrap(), serde_json::to_value(&comparison).unwrap());
    assert_eq!(comparison.methods[0].feasible_rate[8], 1.0);
}

#[test]
fn the_wrong_architecture_is_refused_by_the_name_of_the_parameter() {
    let folder = tempfile::tempdir().unwrap();
    let untrained = |name: &str| {
        let run = Run::new(catalog().recipe(name).unwrap());
        run.stop.interrupt();
        let path = folder.path().join(name);
        run.train(|_| ()).unwrap().save(&path).map(|()| path).unwrap()
    };
    let (policy, layers) = (untrained("perceptron"), untrained("momentum"));
    assert!(
        matches!(Checkpoint::load(&policy), Err(Error::UnknownModel { name, .. }) if name == "perceptron")
    );

    let narrower = Catalog::default().with_policy("perceptron", |_: &perceptron::Settings, device| {
        perceptron::Settings { width: 8.try_into().unwrap() }.init(device)
    });
    let with_layers = |layers| {
        Catalog::default().with_model("momentum", move |given: &momentum::Settings, device| {
            momentum::Settings { layers, ..*given }.init(device)
        })
    };
    for (catalog, path, wanted, words) in [
        (narrower, &policy, "hidden.weight", ", 8], but the given one has ["),
        (with_layers(9), &layers, "layers.8.step_size", "no values are given"),
        (with_layers(7), &layers, "layers.7.momentum", "has no parameter"),
    ] {
        let Err(Error::Mismatch { parameter, message, .. }) = catalog.checkpoint(path) else {
            panic!("{wanted}")
        };
        assert_eq!(parameter, wanted);
        assert!(message.starts_with(&path.display().to_string()) && message.contains(words), "{message}");
    }
}

#[test]
fn a_wrong_recipe_names_its_file_and_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    for (name, right, wrong, words) in [
        ("perceptron", "width", "Width", "the settings of 'perceptron': unknown field `Width`"),
        ("momentum", "layers = 8", "layers = 0", "layers must be 1 to"),
        ("momentum", "\"momentum\"", "\"inertia\"", "has no model 'inertia'"),
    ] {
        let text = catalog().recipe(name).unwrap().to_toml().replace(right, wrong);
        std::fs::write(folder.path().join("wrong.toml"), text).unwrap();
        let output = run(folder.path(), "train --model wrong.toml");
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && message.contains("wrong.toml") && message.contains(words),
            "{message}"
        );
    }
}
