//! Training, storing and evaluating the general policy.

use serde_json::{Value, json};
use upom::checkpoint::{Checkpoint, Recipe};
use upom::generate::Family;
use upom::policy::Policy;
use upom::solver::{Score, Stop, Trial};
use upom::train::Run;

use crate::{Sandbox, project};

const RECIPE: &str = "tests/fixtures/recipe-v2.toml";
const CHECKPOINT: &str = "tests/fixtures/checkpoint-v2.json";

fn counts(tally: &Value) -> [u64; 3] {
    ["wins", "ties", "losses"].map(|key| tally[key].as_u64().unwrap())
}

#[test]
fn a_recipe_trains_to_one_file_on_any_threads_and_after_a_resume() {
    let (sandbox, recipe) = (Sandbox::new(), project(RECIPE));
    let text = sandbox.run(&["train", "--model", &recipe, "--out", "whole", "--threads", "1"]).ok();
    assert!(
        text.contains("42 fresh instances") && text.contains("trained against general-untrained"),
        "{text}"
    );
    let page = sandbox.read("whole/report.html");
    assert!(page.contains("<td>colouring</td>") && page.contains("Learned policy"));
    let checkpoint = Checkpoint::load(sandbox.path("whole")).unwrap();
    assert_ne!(checkpoint.method().unwrap().policy(), checkpoint.untrained_method().unwrap().policy());

    let mut run = Run::new(Recipe::load(&recipe).unwrap());
    run.folder = Some(sandbox.path("cut"));
    let cut = run.train(|so_far| {
        if !so_far.history().is_empty() {
            run.stop.interrupt();
        }
    });
    assert_eq!(cut.unwrap().history().len(), 1);
    sandbox.run(&["train", "--out", "cut", "--resume", "--threads", "3"]).ok();
    for file in ["checkpoint.json", "metrics.csv", "report.html"] {
        let [cut, whole] = ["cut", "whole"].map(|run| sandbox.read(&format!("{run}/{file}")));
        assert!(cut.replace("run cut", "run whole") == whole, "{file}");
    }
}

#[test]
fn training_takes_any_model_that_solve_does() {
    let (sandbox, recipe) = (Sandbox::new(), project(RECIPE));
    let [shop, portfolio] =
        ["job-shop", "portfolio"].map(|name| project(&format!("datasets/examples/{name}.lp")));
    let text = sandbox.run(&["train", "--model", &recipe, "--out", "run", "--data", &shop, &portfolio]).ok();
    assert!(text.contains("on 2 training problems") && text.contains("No gain is shown"), "{text}");
    sandbox
        .run(&["train", "--out", "run", "--resume", "--data", &shop])
        .fails_with("other training problems");
    sandbox.run(&["train", "--model", "knapsack", "--data", &portfolio]).fails_with("'risk' is quadratic");

    sandbox.write("endless.lp", "Maximize\n n\nSubject To\n n >= 2\nBounds\n n >= 1e16\nGeneral\n n\nEnd\n");
    sandbox.run(&["train", "--model", &recipe, "--out", "never", "--data", "endless.lp"]).fails_with("'n'");
    assert!(!sandbox.path("never").exists());
}

#[test]
fn evaluation_tallies_each_family_against_each_rival() {
    let sandbox = Sandbox::new();
    let evaluate = |checkpoint: &str, flags: &[&str]| {
        let common = ["evaluate", "--checkpoint", checkpoint, "--work", "1e6", "--instances", "7"];
        sandbox.run(&[&common, &["--families", "domination,portfolio"][..], flags].concat())
    };
    let untrained = evaluate("general-untrained", &["--json", "--threads", "1"]).json();
    let [itself, constants] = [0, 1].map(|rival| &untrained["rivals"][rival]);
    assert_eq!([&itself["name"], &constants["name"]], ["general-untrained", "general-constants"]);
    assert_eq!(
        [&itself["families"][0]["family"], &itself["families"][1]["family"]],
        ["domination", "portfolio"]
    );
    assert_eq!(
        [&itself["families"][0], &itself["families"][1], &itself["total"]].map(counts),
        [[0, 4, 0], [0, 3, 0], [0, 7, 0]]
    );

    let text = evaluate("general-constants", &["--out", "out", "--threads", "2"]).ok();
    let results: Value = serde_json::from_str(&sandbox.read("out/results.json")).unwrap();
    let [wins, ties, losses] = counts(&results["rivals"][0]["total"]);
    assert_eq!(counts(&constants["total"]), [losses, ties, wins], "one side's wins are the other's losses");
    let total = text.lines().find(|line| line.starts_with("all ")).unwrap();
    assert_eq!(
        total.split_whitespace().collect::<Vec<_>>()[1..4],
        [wins, ties, losses].map(|count| count.to_string())
    );
    assert!(
        sandbox.read("out/results.csv").contains(&format!("\ngeneral-untrained,all,{wins},{ties},{losses},"))
    );
    assert!(sandbox.read("out/report.html").contains(&format!("<td>all</td><td>{wins}</td><td>{ties}</td>")));
}

#[test]
fn a_generated_family_is_read_back_and_evaluated_by_file() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&["generate", "--family", "job_shop", "--size", "200", "--count", "3", "--out", "shops"])
        .ok();
    let summary = sandbox.run(&["inspect", "shops", "--json"]).json();
    assert!(summary["instances"] == 3 && summary["variable_kinds"]["integer"].as_u64() > Some(1));
    assert!((50..800).contains(&summary["row_non_zeros"].as_u64().unwrap()), "{summary}");

    let results =
        sandbox.run(&["evaluate", "--checkpoint", &project(CHECKPOINT), "--data", "shops", "--json"]).json();
    let tally = &results["rivals"][0]["families"][0];
    assert_eq!(
        (&results["work"], &tally["family"], counts(tally).iter().sum()),
        (&json!(3e5), &json!("shops"), 3_u64)
    );
}

#[test]
fn a_flag_that_would_do_nothing_is_bad_usage() {
    for arguments in [
        &["evaluate", "--checkpoint", "general", "--sweeps", "10"][..],
        &["evaluate", "--checkpoint", "general", "--families", "sudoku"],
        &["evaluate", "--checkpoint", "paper", "--work", "1e6"],
        &["generate", "--family", "tour", "--items", "5"],
        &["generate", "--size", "500"],
    ] {
        let ended = Sandbox::new().run(arguments);
        assert!(ended.code == Some(2) && ended.err.contains(arguments[arguments.len() - 2]), "{}", ended.err);
    }
}

#[test]
fn a_single_fruitless_restart_still_gives_the_closest_state() {
    let sandbox = Sandbox::new();
    sandbox.write("odd.json", crate::fruitless("odd"));
    let ended = sandbox.run(&["solve", "odd.json", "--restarts", "1", "--json"]);
    let answer: serde_json::Value = serde_json::from_str(&ended.out).unwrap();
    assert_eq!((answer["rows"][0]["activity"].as_f64(), answer["restarts"].as_u64()), (Some(55.0), Some(1)));
}

#[test]
fn the_shipped_policy_beats_the_untrained_one_at_equal_work() {
    let [trained, untrained] =
        ["general", "general-untrained"].map(|name| Checkpoint::load(name).unwrap().method().unwrap());
    let (mut wins, mut losses) = (0, 0);
    for (&family, seed) in Family::ALL.iter().flat_map(|family| (0..6).map(move |seed| (family, 7000 + seed)))
    {
        let rank = |score: Score| (score.broken, if score.broken == 0 { score.objective } else { 0.0 });
        let runs = |trial: &Trial| {
            [&trained, &untrained].map(|method| rank(trial.run(method.policy().unwrap(), seed)))
        };
        let [own, other] =
            Trial::of(&family.formulation(5000, seed).unwrap(), 1e7, &Stop::default(), runs).unwrap();
        (wins, losses) = (wins + usize::from(own < other), losses + usize::from(own > other));
    }
    // Three standard deviations of a fair coin.
    assert!(
        wins as f64 - losses as f64 > 3.0 * ((wins + losses) as f64).sqrt(),
        "{wins} wins, {losses} losses"
    );
}

#[test]
fn the_core_has_the_policy_of_the_shipped_checkpoint() {
    let method = Checkpoint::load("general").unwrap().method().unwrap();
    let shipped = method.policy().unwrap();
    let features = Policy::feature_names();
    let lines =
        Policy::setting_names().zip(shipped.scales()).zip(shipped.weights().unwrap().chunks(features.len()));
    let mut table = vec![format!("setting start spread {}", features.join(" "))];
    for ((name, scale), weights) in lines {
        let weights: Vec<String> = weights.iter().map(f64::to_string).collect();
        table.push(format!("{name} {} {} {}", scale.start, scale.spread, weights.join(" ")));
    }
    let fresh = concat!(env!("CARGO_TARGET_TMPDIR"), "/shipped.txt");
    std::fs::write(fresh, table.join("\n") + "\n").unwrap();
    assert!(Policy::general() == *shipped, "copy {fresh} to crates/upom-core/src/settings");
}
