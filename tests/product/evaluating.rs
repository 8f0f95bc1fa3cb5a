//! The paper's results, the metrics' definitions, and the reports.

use serde_json::{Value, json};

use crate::Sandbox;

fn rate(results: &Value, method: usize, iteration: usize) -> f64 {
    results["methods"][method]["optimal_rate"][iteration - 1].as_f64().unwrap()
}

#[test]
fn training_with_no_arguments_reproduces_the_paper() {
    let sandbox = Sandbox::new();
    assert!(sandbox.run(&["train"]).ok().contains("evaluate --checkpoint checkpoints"));
    assert_eq!(sandbox.read("checkpoints/paper-1/metrics.csv").lines().count(), 51);
    assert!(sandbox.read("checkpoints/paper-1/report.html").contains("Training loss"));
    let arguments =
        ["--checkpoint", "checkpoints/paper-1", "--methods", "du-upom,upom", "--iterations", "30", "--json"];
    let results = sandbox.run(&[&["evaluate"], &arguments[..]].concat()).json();
    assert!(rate(&results, 0, 10) >= 0.97 && rate(&results, 0, 15) >= 0.994);
    assert!(rate(&results, 1, 15) < 0.05 && rate(&results, 1, 30) >= 0.98);
}

fn evaluate(arguments: &str) -> Value {
    Sandbox::new().run(&format!("evaluate --json {arguments}").split(' ').collect::<Vec<_>>()).json()
}

#[test]
fn the_other_shipped_schedules_earn_their_place() {
    let knapsack = evaluate("--checkpoint knapsack --dataset paper --methods du-upom --iterations 4");
    let paper = evaluate("--checkpoint paper --methods du-upom,upom --iterations 4 --instances 100");
    assert!(rate(&knapsack, 0, 4) >= 0.98 && rate(&paper, 0, 4).max(rate(&paper, 1, 4)) < 0.9);
    let duom = evaluate("--checkpoint duom --methods duom,ohzeki --iterations 5 --instances 200");
    assert!(rate(&duom, 0, 5) >= 0.96 && rate(&duom, 1, 5) <= 0.05);
    let [itself, paired] = [0, 1].map(|method| &duom["methods"][method]["paired"][4]);
    assert_eq!(itself, &json!({"wins": 0, "ties": 200, "losses": 0, "p_value": 1.0}));
    assert!(paired["wins"].as_u64() >= Some(180) && paired["p_value"].as_f64() < Some(1e-30), "{paired}");
}

/// Untrained, the knapsack schedule is as good as trained, so only these can tell learned values from none.
#[test]
fn trained_schedules_beat_their_untrained_starts_and_greedy() {
    for (checkpoint, most_of_untrained_gap) in
        [("multidimensional --items 50", 0.5), ("multidimensional-free --items 200", 0.8)]
    {
        let results = evaluate(&format!(
            "--checkpoint {checkpoint} --methods du-upom,untrained,greedy --iterations 10 --instances 60"
        ));
        // Gaps to the best of the three, which leaves out what none of them finds.
        let value = |method: usize, problem: usize| results["methods"][method]["best"][problem][9].as_f64();
        let gap = |method: usize, problem: usize| {
            let best = (0..3).filter_map(|other| value(other, problem)).fold(0.0, f64::max);
            Some(1.0 - value(method, problem)? / best)
        };
        let [trained, untrained, greedy] = [0, 1, 2].map(|method| {
            let gaps: Vec<f64> = (0..60).filter_map(|problem| gap(method, problem)).collect();
            gaps.iter().sum::<f64>() / gaps.len() as f64
        });
        assert!(
            trained < most_of_untrained_gap * untrained && untrained < greedy,
            "{checkpoint}: {trained}, {untrained}, {greedy}"
        );
        assert_eq!(results["methods"][0]["feasible_rate"][9], 1.0);
    }
}

#[test]
fn any_optimal_state_has_no_error_and_no_state_counts_as_zeros() {
    let sandbox = Sandbox::new();
    let knapsack = |items: usize, capacity: usize| {
        let row = json!({"coefficients": vec![1; items], "sense": "<=", "rhs": capacity});
        json!({"sense": "max", "objective": {"linear": vec![1; items]}, "constraints": [row]}).to_string()
    };
    sandbox.write("ties.json", knapsack(12, 6));
    let results = sandbox
        .run(&[
            "evaluate",
            "--checkpoint",
            "knapsack",
            "--methods",
            "du-upom",
            "--data",
            "ties.json",
            "--json",
        ])
        .json();
    assert_eq!((rate(&results, 0, 3), &results["methods"][0]["mse"][2]), (1.0, &json!(0.0)));

    // The paper's first multiplier packs everything, so nothing is feasible yet.
    sandbox.write("tight.json", knapsack(100, 25));
    let results = sandbox
        .run(&["evaluate", "--methods", "upom", "--iterations", "1", "--data", "tight.json", "--json"])
        .json();
    assert_eq!(
        [&results["methods"][0]["best"], &results["methods"][0]["mse"]],
        [&json!([[null]]), &json!([0.25])]
    );
}

#[test]
fn generated_problems_evaluate_as_drawn_ones_do_on_any_number_of_threads() {
    let sandbox = Sandbox::new();
    sandbox.run(&["generate", "--count", "4", "--seed", "5", "--optima", "--out", "four.jsonl"]).ok();
    let common = ["evaluate", "--iterations", "12", "--sweeps", "100", "--seed", "5", "--json"];
    let drawn = sandbox.run(&[&common[..], &["--instances", "4", "--threads", "1"]].concat()).json();
    assert_eq!(
        drawn,
        sandbox.run(&[&common[..], &["--data", "four.jsonl", "--threads", "3"]].concat()).json()
    );
    let first: Value = serde_json::from_str(sandbox.read("four.jsonl").lines().next().unwrap()).unwrap();
    assert_eq!(first["optimum"], drawn["reference_values"][0]);
    let thousandths =
        first["objective"]["linear"].as_array().unwrap().iter().map(|value| 1000.0 * value.as_f64().unwrap());
    assert!(thousandths.into_iter().all(|value| (value - value.round()).abs() < 1e-9));
}

#[test]
fn an_evaluation_leaves_five_figures_and_a_page_in_which_names_stay_text() {
    let sandbox = Sandbox::new();
    upom::checkpoint::Checkpoint::load("paper").unwrap().save(sandbox.path("a&amp;'b.json")).unwrap();
    sandbox
        .run(&[
            "evaluate",
            "--checkpoint",
            "a&amp;'b.json",
            "--instances",
            "3",
            "--iterations",
            "4",
            "--out",
            "e",
        ])
        .ok();
    let files = std::fs::read_dir(sandbox.path("e")).unwrap().map(|entry| entry.unwrap().path());
    assert_eq!(files.filter(|path| path.extension().unwrap() == "svg").count(), 5);
    assert_eq!(sandbox.read("e/results.csv").lines().count(), 1 + 5 * 4);
    let page = sandbox.read("e/report.html");
    assert!(page.contains("a&amp;amp;'b.json") && !page.contains("src=") && !page.contains("href="));
}

#[test]
fn tuning_finds_a_step_near_the_papers_and_working_coefficients_for_up() {
    let tuned = Sandbox::new()
        .run(&[
            "tune",
            "--methods",
            "upom,up",
            "--instances",
            "5",
            "--sweeps",
            "100",
            "--trials",
            "20",
            "--json",
        ])
        .json();
    assert!(tuned["step_sizes"]["upom"][0]["step_size"].as_f64().unwrap() >= 0.05);
    assert_eq!((tuned["up"].as_array().unwrap().len(), &tuned["up"][0]["feasible_rate"]), (20, &json!(1.0)));
    assert!(tuned["up"][0]["objective"].as_f64() > tuned["up"][19]["objective"].as_f64());
}

#[test]
fn a_stated_optimum_that_is_beaten_is_no_longer_the_reference() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "low.json",
        json!({"sense": "max", "optimum": 3, "objective": {"linear": vec![1; 20]}}).to_string(),
    );
    let results = sandbox.run(&["evaluate", "--methods", "greedy", "--data", "low.json", "--json"]).json();
    assert_eq!(
        (&results["references"], &results["reference_values"]),
        (&json!(["best_found"]), &json!([20.0]))
    );
}
