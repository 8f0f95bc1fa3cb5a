//! A guide, from past models to today's solve.

use std::fs;

use serde_json::{Value, json};
use upom::burn::tensor::Tensor;
use upom::checkpoint::{Checkpoint, Recipe};
use upom::generate::Series;
use upom::solver::{SolveOptions, Stop, solve_formulation};
use upom::train::{Backend, Executor, Run, run_job};

use crate::{Sandbox, fruitless, project};

const FOURTH: &str = "tests/fixtures/guide-v4.json";
const FIFTH: &str = "tests/fixtures/guide-v5.json";
const SHORT: &str = "--time-limit 60 --solve-time 0.02 --set training.generations=2 --set model.layers=2 --set training.updates=20";

fn words(text: &str) -> Vec<&str> {
    text.split(' ').collect()
}

/// It holds `0.lp` to `6.lp`, of one series.
fn with_days() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(&words("generate --series commitment --size 1500 --count 7 --out days.jsonl")).ok();
    for day in 0..7 {
        sandbox.run(&words(&format!("convert days.jsonl --index {day} --out {day}.lp"))).ok();
    }
    sandbox
}

fn train(sandbox: &Sandbox, more: &str) -> crate::Ended {
    sandbox.run(&words(
        format!("train --data 0.lp 1.lp 2.lp 3.lp 4.lp 5.lp --out mine {SHORT} {more}").trim_end(),
    ))
}

fn labels(sandbox: &Sandbox) -> Vec<Value> {
    sandbox.read("mine/labels.jsonl").lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
}

#[test]
fn data_alone_trains_a_guide_that_serves_its_own_kind_and_says_when_it_does_not() {
    let sandbox = with_days();
    let ended = train(&sandbox, "");
    assert!(ended.err.contains("recipe: guide"), "{}", ended.err);
    let text = ended.ok();
    assert!(text.contains("on 2 held-out problems") && text.contains(" times as soon"), "{text}");
    assert!(sandbox.read("mine/report.html").contains("Anytime curves"));
    let checkpoint = Checkpoint::load(sandbox.path("mine")).unwrap();
    assert!(checkpoint.is_finished() && checkpoint.history()[1].layers == 2);
    assert_eq!(checkpoint.guide().unwrap().unwrap().memory.size()[1], 4);
    assert!(checkpoint.learned()["output"].iter().any(|&weight| weight != 0.0));

    let answer = sandbox.run(&words("solve 6.lp --checkpoint mine --restarts 8 --json")).json();
    assert!(answer["guided"] == true && answer["objective"].is_number(), "{answer}");
    sandbox.run(&words("generate --family roster --size 300 --out other.json")).ok();
    let text = sandbox.run(&words("solve other.json --checkpoint mine --restarts 2")).ok();
    assert!(text.contains("Solved as if untrained: the model's "), "{text}");
    assert!(sandbox.run(&words("inspect mine")).ok().contains("and 4 past solutions"));
    let verdict = sandbox.run(&words("evaluate --checkpoint mine --data 6.lp --json")).json();
    assert!(verdict["problems"] == 1 && verdict["speedup"].is_number(), "{verdict}");

    sandbox.run(&words("export mine --out mine.safetensors")).ok();
    assert_eq!(Checkpoint::load(sandbox.path("mine.safetensors")).unwrap(), checkpoint);
    sandbox
        .run(&words("train --from mine --data days.jsonl --out next"))
        .fails_with("a guide is not fine-tuned");
}

#[test]
fn a_solution_beside_a_model_is_its_first_label_and_a_resume_loses_none() {
    let sandbox = with_days();
    let answer = sandbox.run(&words("solve 0.lp --restarts 16 --json --out 0.sol")).json();
    sandbox.write("1.sol", "on_0_0 0\n");
    let ended = train(&sandbox, "--model guide");
    assert!(ended.err.contains("1.sol: it is no solution of its model"), "{}", ended.err);
    ended.ok();
    let numbers = |list: &Value| serde_json::from_value::<Vec<f64>>(list.clone()).unwrap();
    let before = labels(&sandbox);
    assert_eq!((&before[0]["model"], numbers(&before[0]["x"])), (&json!(0), numbers(&answer["x"])));

    // As a kill leaves it: with labels, half of one more, and no generation.
    let mut stored: Value = serde_json::from_str(&sandbox.read("mine/checkpoint.json")).unwrap();
    stored["training"] = json!({"history": [], "latest": stored["training"]["latest"], "optimizer": []});
    stored.as_object_mut().unwrap().remove("verdict");
    sandbox.write("mine/checkpoint.json", stored.to_string());
    sandbox.write("mine/labels.jsonl", sandbox.read("mine/labels.jsonl") + "{\"training_data\":\"0");
    train(&sandbox, "--resume").ok();
    let after = labels(&sandbox);
    assert_eq!(after[..before.len()], before);
    for new in &after[before.len()..] {
        let last = before.iter().rfind(|old| old["model"] == new["model"]).unwrap();
        assert!(
            last["is_proved"] == false && (new["is_proved"] == true || new["x"] != last["x"]),
            "it was solved again for nothing"
        );
    }
}

#[test]
fn what_a_guide_cannot_train_on_is_said() {
    let sandbox = Sandbox::new();
    sandbox.run(&words("train --model guide --out a")).fails_with("your own past models");
    sandbox.write("none.lp", "min\n x\nst\n x + y >= 3\nbinary\n x y\nend\n");
    sandbox.run(&words("train --model guide --data none.lp --out b")).fails_with("infeasible or unbounded");
    sandbox.write("hard.json", fruitless("row"));
    let ended = sandbox.run(&words("train --model guide --data hard.json --time-limit 0.5 --out c"));
    assert!(ended.err.contains("after generation 0") || ended.err.contains("infeasible"), "{}", ended.err);
}

#[test]
fn an_executor_makes_the_solves() {
    struct Counting(std::sync::atomic::AtomicUsize);
    impl Executor for Counting {
        fn run(&self, jobs: Vec<String>, stop: &Stop) -> Vec<Option<String>> {
            self.0.fetch_add(jobs.len(), std::sync::atomic::Ordering::Relaxed);
            jobs.iter().map(|job| Some(run_job(job, stop).unwrap())).collect()
        }
    }
    let mut run = Run::new(Recipe::load(project("tests/fixtures/recipe-v4.toml")).unwrap());
    run.formulations = (0..5).map(|day| Series::Deliveries.formulation(300, 0, day).unwrap()).collect();
    let executor = std::sync::Arc::new(Counting(0.into()));
    run.executor = Some(executor.clone());
    let checkpoint = run.train(|_| ()).unwrap();
    assert_eq!(checkpoint.guide().unwrap().unwrap().memory.size()[1], 3);
    assert!(executor.0.load(std::sync::atomic::Ordering::Relaxed) >= 3 + 18);
}

#[test]
fn a_guide_of_version_4_gets_weights_of_0_for_the_lp_and_keeps_all_else() {
    let old: Value = serde_json::from_str(&fs::read_to_string(project(FOURTH)).unwrap()).unwrap();
    let mut new: Value = serde_json::from_str(&Checkpoint::load(project(FOURTH)).unwrap().to_json()).unwrap();
    let mut narrow = |path: &str, width: usize, layer: usize| {
        let numbers = new.pointer_mut(path).unwrap().as_array_mut().unwrap();
        for first in (0..numbers.len()).step_by(layer).rev() {
            assert!(
                numbers.drain(first + 14 * width..first + 17 * width).all(|added| added == 0.0),
                "{path}"
            );
        }
    };
    for (name, place, width, layer) in [("hidden", 2, 16, 24 * 16), ("output", 3, 1, 24 + 16)] {
        narrow(&format!("/learned/{name}"), width, layer);
        narrow(&format!("/training/latest/{name}"), width, layer);
        for (place, moment) in [place, place + 4].into_iter().flat_map(|at| [(at, "first"), (at, "second")]) {
            narrow(&format!("/training/optimizer/{place}/{moment}"), width, layer);
        }
    }
    assert_eq!(std::mem::replace(&mut new["format_version"], json!(4)), 5);
    assert_eq!(new, old);
}

#[test]
fn a_guide_of_version_5_opens_whole_and_is_followed() {
    let checkpoint = Checkpoint::load(project(FIFTH)).unwrap();
    let stored: Value = serde_json::from_str(&fs::read_to_string(project(FIFTH)).unwrap()).unwrap();
    assert_eq!(serde_json::from_str::<Value>(&checkpoint.to_json()).unwrap(), stored);
    let mut options = SolveOptions::default();
    options.restarts = Some(4);
    let today = Series::Deliveries.formulation(300, 0, 9).unwrap();
    let solution =
        solve_formulation(&today, &*checkpoint.method().unwrap(), &options, &Stop::default()).unwrap();
    assert!(solution.guidance.unwrap().reason().is_none() && solution.x.is_some());

    let mut damaged = stored;
    damaged["training"]["memory"]["names"].as_array_mut().unwrap().pop();
    let refusal = Checkpoint::from_json(&damaged.to_string(), "stored").unwrap_err();
    assert!(refusal.to_string().contains("wrong length"), "{refusal}");
}

#[test]
fn a_layer_says_when_its_guide_is_for_other_models() {
    let mut limits = upom::decision::Limits::default();
    limits.guide = Checkpoint::load(project(FOURTH)).unwrap().guide().unwrap().map(Into::into);
    for (series, notices) in [(Series::Deliveries, 0), (Series::Commitment, 1)] {
        let model = series.formulation(300, 0, 9).unwrap();
        let layer = upom::layer::Layer::new(&model, &Backend::ndarray().device()).unwrap();
        let mut costs = vec![0.0; model.variables().len()];
        model.objective().linear.iter().for_each(|&(i, cost)| costs[i] = cost);
        let costs = Tensor::<1>::from_floats(&costs[..], &Backend::ndarray().device()).unsqueeze();
        layer.decide_with(costs, &Default::default(), &limits, &Stop::default()).unwrap();
        assert_eq!(layer.notices().iter().filter(|own| own.contains("as if untrained")).count(), notices);
    }
}
