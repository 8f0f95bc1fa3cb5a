//! A `.sol` file has the names by which another solver knows the model.

use upom_core::format::write_solution;
use upom_core::problem::Formulation;

use crate::{as_lp, formulation};

fn solution(model: &Formulation, x: &[f64]) -> Vec<(String, f64)> {
    let mut text = Vec::new();
    write_solution(model, x, &mut text).unwrap();
    let pair = |line: &str| {
        line.trim().split_once(' ').map(|(name, value)| (name.to_owned(), value.parse().unwrap()))
    };
    String::from_utf8(text).unwrap().lines().skip(1).filter_map(pair).collect()
}

#[test]
fn it_is_a_whole_solution_of_the_converted_file() {
    let model = formulation(
        r#"{"variables": ["first-aid", "water filter", {"name": "s", "type": "spin"}, "e1"],
            "objective": {"linear": [1, 2, 3, 4], "constant": 5},
            "constraints": [{"terms": [[0, 1], [1, 1]], "sense": "=", "rhs": 0.5, "weight": 4},
                            {"terms": [[3, 1]], "sense": ">=", "rhs": 2, "weight": 3, "penalty": "quadratic"},
                            {"terms": [], "quadratic": [[0, 1, 2]], "sense": "<=", "rhs": 3, "when": [3, 1]}]}"#,
    );
    let text = as_lp(&model);
    // Other solvers skip the comments, and so see the aliases and the variable for the constant.
    let seen =
        formulation(text.lines().filter(|line| !line.starts_with('\\')).collect::<Vec<_>>().join("\n"));
    let converted = formulation(&text);
    for x in [[1.0, 1.0, 1.0, 1.0], [0.0, 0.0, -1.0, 0.0]] {
        let (names, values): (Vec<String>, Vec<f64>) = solution(&model, &x).into_iter().unzip();
        assert!(names.iter().eq(seen.variables().iter().map(|variable| &variable.name)), "{names:?}");
        assert!(
            seen.is_feasible(&values) && seen.objective_at(&values) == model.objective_at(&x),
            "{values:?}"
        );
        assert_eq!(solution(&converted, &values[..values.len() - 1]), solution(&model, &x));
    }
}

#[test]
fn a_model_from_another_solvers_file_keeps_that_files_names() {
    let model = formulation("NAME m\nROWS\n N c\nCOLUMNS\n x[1] c 1\n e1 c 2\nRHS\n r c -5\nENDATA\n");
    assert_eq!(solution(&model, &[1.0, 2.0]), [("x[1]".to_owned(), 1.0), ("e1".to_owned(), 2.0)]);
}
