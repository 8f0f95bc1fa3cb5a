//! Fine-tuning on a user's problems.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};
use upom::checkpoint::Checkpoint;
use upom::generate::Family;
use upom::policy::Policy;
use upom::problem::Formulation;
use upom::solver::Stop;
use upom::train::{Executor, Run, run_job};

use crate::{Sandbox, project};

fn models(family: Family, size: usize, count: u64) -> Vec<Formulation> {
    (0..count).map(|seed| family.formulation(size, seed).unwrap()).collect()
}

/// The untrained policy, but with nearly all work given to the dive, which is poor at independent sets.
fn misguided() -> Checkpoint {
    let mut stored: Value =
        serde_json::from_str(&Checkpoint::load("general-untrained").unwrap().to_json()).unwrap();
    let claim = Policy::setting_names().position(|name| name == "mix.dive").unwrap();
    stored["learned"]["weights"][claim * Policy::feature_names().len()] = json!(2.5);
    Checkpoint::from_json(&stored.to_string(), "misguided").unwrap()
}

/// The work of `seconds`, but with no clock, so that a slow machine gives the same result.
fn tuning(start: Checkpoint, models: Vec<Formulation>, seconds: f64) -> Run {
    let mut run =
        Run::tuning(start, models, Duration::from_secs_f64(seconds), Duration::from_millis(2)).unwrap();
    run.time_limit = None;
    run
}

#[test]
fn tuning_mends_a_poor_start_and_reports_it() {
    let (sandbox, mut run) =
        (Sandbox::new(), tuning(misguided(), models(Family::Independent, 3000, 10), 1.5));
    run.folder = Some(sandbox.path("run"));
    let tuned =
        run.train(|so_far| assert!(so_far.verdict().is_some() || so_far.learned() == misguided().learned()));
    let (tuned, start) = (tuned.unwrap(), misguided());
    let verdict = tuned.verdict().unwrap();
    assert!(verdict.helped && verdict.problems == 2 && verdict.wins > 2 * verdict.losses, "{verdict:?}");
    assert_ne!(tuned.method().unwrap().policy(), start.method().unwrap().policy());
    assert_eq!(tuned.untrained_method().unwrap().policy(), start.method().unwrap().policy());
    assert_eq!(Checkpoint::load(sandbox.path("run")).unwrap(), tuned);

    let counts = format!("{} wins, {} ties and {} losses", verdict.wins, verdict.ties, verdict.losses);
    assert!(run.report(&tuned, &sandbox.path("run")).unwrap().contains(&counts));
    let page = sandbox.read("run/report.html");
    assert!(page.contains(&counts) && page.contains("Anytime curves") && page.contains("Mean gap (%)"));
    assert!(sandbox.run(&["inspect", "run"]).ok().contains("Tuning helped"));

    // With more generations to come, as after a cut, a resume that is stopped loses nothing.
    let mut stored: Value = serde_json::from_str(&tuned.to_json()).unwrap();
    (run.resume, run.recipe.training.generations) = (true, tuned.history().len() + 2);
    stored["recipe"]["training"]["generations"] = json!(run.recipe.training.generations);
    sandbox.write("run/checkpoint.json", stored.to_string());
    let stop_if_on = |so_far: &Checkpoint| {
        so_far.history().iter().skip(tuned.history().len()).for_each(|_| run.stop.interrupt())
    };
    let stopped = run.train(stop_if_on).unwrap();
    assert!(stopped.history().len() > tuned.history().len() && !stopped.is_finished());
    assert!(stopped.learned() == tuned.learned() && stopped.verdict() == tuned.verdict());
}

/// Sends every job through its text, as another process would get it.
struct ByText;

impl Executor for ByText {
    fn run(&self, jobs: Vec<String>, stop: &Stop) -> Vec<Option<String>> {
        jobs.iter().map(|job| Some(run_job(job, stop).unwrap())).collect()
    }
}

/// Has the same version number as this build, and other sources.
struct OtherBuild;

impl Executor for OtherBuild {
    fn run(&self, jobs: Vec<String>, stop: &Stop) -> Vec<Option<String>> {
        let Some(first) = jobs.first() else { return Vec::new() };
        let mut job: Value = serde_json::from_str(first).unwrap();
        let version = job["version"].as_str().unwrap().to_owned();
        assert!(version.contains(upom_core::SOURCE_DIGEST), "{version}");
        for other in [version.replace(upom_core::SOURCE_DIGEST, "0"), env!("CARGO_PKG_VERSION").to_owned()] {
            job["version"] = json!(other);
            assert!(
                run_job(&job.to_string(), stop).unwrap_err().to_string().contains("install the same build")
            );
        }
        ByText.run(jobs, stop)
    }
}

#[test]
fn a_worker_refuses_the_job_of_another_build() {
    let mut run = tuning(Checkpoint::load("general").unwrap(), models(Family::Knapsack, 500, 5), 0.01);
    run.executor = Some(Arc::new(OtherBuild));
    assert!(run.train(|_| ()).unwrap().is_finished());
}

#[test]
fn one_seed_gives_one_file_on_an_executor_and_after_a_resume() {
    let kinds = [Family::Roster, Family::JobShop, Family::Portfolio, Family::Cutting, Family::Knapsack];
    let data: Vec<_> = kinds.into_iter().flat_map(|family| models(family, 500, 1)).collect();
    let planned = || tuning(Checkpoint::load("general").unwrap(), data.clone(), 0.15);
    let whole = planned().train(|_| ()).unwrap();
    assert!(whole.is_finished() && whole.history().len() > 2);

    let (sandbox, mut cut) = (Sandbox::new(), planned());
    (cut.folder, cut.executor) = (Some(sandbox.path("run")), Some(Arc::new(ByText) as _));
    let stopped =
        cut.train(|so_far| so_far.history().iter().skip(1).for_each(|_| cut.stop.interrupt())).unwrap();
    assert_eq!((stopped.history().len(), stopped.verdict()), (2, None));
    (cut.resume, cut.stop) = (true, Stop::default());
    assert!(cut.train(|_| ()).unwrap() == whole);

    cut.start = Some(misguided());
    assert!(cut.train(|_| ()).unwrap_err().to_string().contains("another start"));
}

#[test]
fn where_there_is_nothing_to_gain_it_says_so_and_keeps_the_start() {
    let (sandbox, tiny) = (Sandbox::new(), project("datasets/examples/tiny.json"));
    let train = |count: usize| {
        let flags = ["train", "--from", "general", "--time-limit", "0.5", "--out", "run", "--data"];
        sandbox.run(&[&flags[..], &vec![&*tiny; count]].concat())
    };
    train(4).fails_with("at least 5 problems");
    assert!(train(5).ok().contains("Tuning did not help"));
    let [kept, start] = [sandbox.path("run"), "general".into()].map(|path| Checkpoint::load(path).unwrap());
    assert!(kept.learned() == start.learned() && !kept.verdict().unwrap().helped);
    assert!(sandbox.read("run/report.html").contains("keeps the values of its start"));
}

#[test]
fn a_run_that_the_clock_cuts_short_is_resumed_to_the_end() {
    let (sandbox, recipe) = (Sandbox::new(), project("tests/fixtures/recipe-v1.toml"));
    sandbox
        .run(&["generate", "--dataset", "quadratic", "--items", "12", "--count", "5", "--out", "mine"])
        .ok();
    let ended = sandbox.run(&["train", "--model", &recipe, "--time-limit", "1e-9", "--out", "start"]);
    assert!(
        ended.err.contains("the time limit came after generation 0") && ended.code == Some(0),
        "{}",
        ended.err
    );

    let tune = ["train", "--from", "start", "--data", "mine", "--out", "tuned"];
    assert!(
        sandbox
            .run(&[&tune[..], &["--time-limit", "1e-9"]].concat())
            .ok()
            .contains("after 0 of 4 generations")
    );
    let text = sandbox.run(&["train", "--out", "tuned", "--resume", "--data", "mine"]).ok();
    assert!(text.contains("128 runs of about 3 sampler calls on 2 held-out problems"), "{text}");
    assert!(Checkpoint::load(sandbox.path("tuned")).unwrap().is_finished());
    assert_eq!(sandbox.run(&[&tune[..], &["--solve-time", "1"]].concat()).code, Some(2));
    let before = sandbox.read("tuned/checkpoint.json");
    sandbox.run(&[&tune[..], &["--resume", "--time-limit", "77"]].concat()).ok();
    assert_eq!(sandbox.read("tuned/checkpoint.json"), before);
    let unlike = ["train", "--from", "covering", "--model", "packing", "--data", "mine"];
    sandbox.run(&unlike).fails_with("the start does not fit the recipe: model.scale_free.");
}

#[test]
fn the_stored_format_opens_whole() {
    let text = std::fs::read_to_string(project("tests/fixtures/tuned-v2.json")).unwrap();
    let checkpoint = Checkpoint::from_json(&text, "fixture").unwrap();
    let value = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    assert_eq!(value(&checkpoint.to_json()), value(&text));
    assert_eq!(checkpoint.verdict().unwrap().problems, 1);
}

/// Runs the page's shell commands as they stand, but for its time limits and its size.
#[cfg(unix)]
#[test]
fn the_tutorial_runs() {
    let page = std::fs::read_to_string(project("docs/tutorial.md")).unwrap();
    let script: String =
        page.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap()).collect();
    let script = script
        .replace("--time-limit 300", "--time-limit 10 --solve-time 0.05")
        .replace("--time-limit 1 ", "--restarts 64 ")
        .replace("30000", "1000");
    let (sandbox, program) = (Sandbox::new(), std::path::Path::new(env!("CARGO_BIN_EXE_upom")));
    let path = format!("{}:{}", program.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let output = std::process::Command::new("sh")
        .args(["-ec", &script])
        .env("PATH", path)
        .current_dir(sandbox.path(""))
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(text.contains(" held-out problem") && text.contains("Against its start"), "{text}");
    let answer: Value = serde_json::from_str(&sandbox.read("today.json")).unwrap();
    assert!(answer["objective"].is_number() && answer["checkpoint"] == "mine");
}
