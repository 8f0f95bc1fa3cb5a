//! Integers, helpers, and quadratic, soft and logical rows, from the file to the answer.

#[expect(dead_code, reason = "its `main` only prints")]
#[path = "../../examples/job_shop.rs"]
mod job_shop;

use serde_json::{Value, json};
use upom::checkpoint::Checkpoint;
use upom::solver::{SolveOptions, Stop, solve_formulation};

use crate::{Sandbox, project};

/// Chairs and a lathe, with overtime at a price.
const WORKSHOP: &str = "Maximize\n 11 chairs + 4 lathe - 1.5 overtime\nSubject To\n \
    hours: 3 chairs - lathe - overtime <= 39.5\nBounds\n overtime <= 4\nGeneral\n chairs\nBinary\n lathe\nEnd\n";
const BLEND: &str = "Maximize\n oil + gas\nSubject To\n oil + 2 gas <= 4\n 3 oil + gas <= 5\nEnd\n";

fn holding(text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("model", text);
    sandbox
}

/// The optima are SCIP's.
#[test]
fn the_worked_examples_reach_their_optima() {
    let sandbox = Sandbox::new();
    for (name, optimum) in
        [("roster", 166.0), ("job-shop", 11.0), ("portfolio", 126.0), ("lot-sizing", 396.15)]
    {
        let file = project(&format!("datasets/examples/{name}.lp"));
        let answer = sandbox.run(&["solve", &file, "--restarts", "64", "--json"]).json();
        assert!((answer["objective"].as_f64().unwrap() - optimum).abs() < 1e-9, "{name}");
        assert!(answer["rows"].as_array().unwrap().iter().all(|row| row["satisfied"] == true), "{name}");
    }
}

#[test]
fn the_builder_example_has_the_optimum_of_its_lp_file() {
    let (model, method) =
        (job_shop::job_shop().unwrap(), Checkpoint::load("general").unwrap().method().unwrap());
    let mut options = SolveOptions::default();
    options.restarts = Some(64);
    assert_eq!(
        solve_formulation(&model, &*method, &options, &Stop::default()).unwrap().objective,
        Some(11.0)
    );
}

#[test]
fn the_answer_is_in_the_users_variables_and_whole_ones_have_no_fraction() {
    let sandbox = holding(WORKSHOP);
    for flags in [&[][..], &["--penalty-free"], &["--checkpoint", "general-untrained"]] {
        let answer = sandbox.run(&[&["solve", "model", "--json", "--restarts", "8"], flags].concat()).json();
        assert_eq!(answer["variables"], json!(["chairs", "lathe", "overtime"]));
        assert_eq!(
            (answer["x"].to_string(), &answer["objective"]),
            ("[14,1,1.5]".into(), &json!(155.75)),
            "{flags:?}"
        );
    }
    let text = sandbox.run(&["solve", "model"]).ok();
    assert!(text.contains("1 of 1 binary variables are 1: lathe\n"), "{text}");
    assert!(text.ends_with("variable  value\nchairs       14\novertime    1.5\n"), "{text}");
}

#[test]
fn the_cost_of_soft_rows_is_shown_and_counted() {
    let wish = json!({"name": "wish", "coefficients": [1, 1], "sense": ">=", "rhs": 2, "weight": 3});
    let model = json!({"format_version": 2, "objective": {"linear": [1, 5]}, "constraints": [wish]});
    let sandbox = holding(&model.to_string());
    let answer = sandbox.run(&["solve", "model", "--json"]).json();
    assert_eq!([&answer["objective"], &answer["rows"][0]["cost"]], [4.0, 3.0]);
    assert!(sandbox.run(&["solve", "model"]).ok().contains("1 of 1 broken, at a cost of 3 "));
}

#[test]
fn the_tolerance_decides_what_holds() {
    let sandbox = holding("Maximize\n 2 a + b\nSubject To\n a + 1.0001 b <= 2\nBinary\n a b\nEnd\n");
    let objective = |flags: &[&str]| {
        sandbox.run(&[&["solve", "model", "--json"], flags].concat()).json()["objective"].take()
    };
    assert_eq!([objective(&[]), objective(&["--tolerance", "1e-3"])], [2.0, 3.0]);
    for wrong in ["-1", "0.5", "nan"] {
        let ended = sandbox.run(&["solve", "model", "--tolerance", wrong]);
        assert!(ended.code == Some(2) && ended.err.contains("must be 0 to 0.1"), "{}", ended.err);
    }
}

#[test]
fn inspect_shows_the_kinds_and_what_presolve_does() {
    let sandbox = holding(WORKSHOP);
    let summary = sandbox.run(&["inspect", "model", "--json"]).json();
    assert_eq!(summary["variable_kinds"], json!({"binary": 1, "continuous": 1, "integer": 1}));
    assert_eq!([&summary["presolve"]["continuous_helpers"], &summary["presolve"]["inferred_bounds"]], [1, 1]);
    assert_eq!((&summary["refusal"], &summary["encodings"]), (&Value::Null, &json!([])));
    assert!(sandbox.run(&["inspect", "model"]).ok().contains(" 1 continuous helper"));

    let summary = sandbox.run(&["inspect", &project("datasets/examples/job-shop.lp"), "--json"]).json();
    assert_eq!(summary["constraint_kinds"], json!({"indicator": 36, "linear": 12}));
}

#[test]
fn inspect_describes_a_model_that_solve_refuses_or_proves_infeasible() {
    let sandbox = holding(BLEND);
    assert_eq!(sandbox.run(&["solve", "model", "--json"]).json()["status"], "optimal");
    sandbox.run(&["solve", "model", "--penalty-free"]).fails_with("line 2: variable 'oil' is continuous");
    assert!(sandbox.run(&["inspect", "model"]).ok().contains("2 continuous variables"));

    let sandbox = holding("Minimize\n n\nBounds\n n >= 1e16\nGeneral\n n\nEnd\n");
    assert!(sandbox.run(&["inspect", "model"]).ok().contains("refuses this model: model, line 6"));

    let sandbox = holding("Minimize\n n\nSubject To\n never: n >= 9\nBounds\n n <= 5\nGeneral\n n\nEnd\n");
    assert_eq!(sandbox.run(&["inspect", "model", "--json"]).json()["impossible_row"], "never");
    assert_eq!(sandbox.run(&["solve", "model", "--penalty-free"]).code, Some(3));
}

#[test]
fn a_name_stays_on_its_line() {
    let model = json!({"name": "a\nb", "variables": ["c\nd"], "objective": {"linear": [-1]}});
    let sandbox = holding(&model.to_string());
    assert!(sandbox.run(&["solve", "model"]).ok().contains("are 1: c\\nd\n"));
    assert!(sandbox.run(&["inspect", "model"]).ok().contains(" a\\nb\n"));
}

#[test]
fn an_unbounded_model_has_its_own_exit_code_and_no_plan() {
    let sandbox = holding("Maximize\n x + y\nSubject To\n x - y <= 1\nEnd\n");
    let ended = sandbox.run(&["solve", "model", "--json", "--out", "plan.sol"]);
    let answer: Value = serde_json::from_str(&ended.out).unwrap();
    assert_eq!((ended.code, &answer["status"]), (Some(4), &json!("unbounded")));
    assert!(["x", "objective", "bound", "relaxation"].iter().all(|key| answer[key].is_null()), "{answer}");
    assert!(!sandbox.path("plan.sol").exists());
    assert!(sandbox.run(&["solve", "model"]).out.contains("without end"));
}
