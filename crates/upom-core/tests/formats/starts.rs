//! Starts, from the files that HiGHS, CBC, CPLEX, Gurobi and SCIP wrote for one model.

use std::path::Path;

use upom_core::Result;
use upom_core::format::Start;
use upom_core::problem::Formulation;

use crate::{as_lp, formulation};

const MODEL: &str = "Maximize\n 3 a + 4 b + 2 lots - c\nSubject To\n room: a + b + lots <= 4\n a: a + b + c <= 1\nBinary\n a b c\nGeneral\n lots\nEnd";
const OPTIMUM: [f64; 4] = [0.0, 1.0, 3.0, 0.0];

fn start(text: &str, model: &Formulation) -> Result<Vec<f64>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Ok(Start::read(file.path(), model)?.values.iter().map(|value| value.unwrap_or(0.0)).collect())
}

#[test]
fn each_solvers_file_gives_its_solution_and_no_part_of_one_panics() {
    let (folder, model) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/starts"), formulation(MODEL));
    let paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(paths.len() >= 15);
    for path in paths {
        let text = std::fs::read_to_string(&path).unwrap();
        for text in [text.replace('\n', "\r\n"), text.clone()] {
            assert_eq!(start(&text, &model).unwrap(), OPTIMUM, "{path:?}");
        }
        (0..text.len()).step_by(7).for_each(|end| _ = start(&text[..end], &model));
    }
}

#[test]
fn other_spellings_are_read() {
    for text in [
        "Stopped on time - objective value 10\n 0 room 4 0\n** 1 b 1 4\n** 2 lots 3 2\n",
        r#"{"SolutionInfo": {"ObjVal": "10"}, "Vars": [{"VarName": "b", "X": "1"}, {"VTag": ["lots"], "X": "3"}]}"#,
        "<CPLEXSolution><variables><variable value='1' name='&#98;'/><variable name='lots' value='3'></variable></variables></CPLEXSolution>",
        "Model status\nOptimal\n# Primal solution values\nFeasible\n# Columns 2\nb 1\nlots 3\n# Dual solution values\n# Columns 1\nb 7",
        "Columns\nIndex Status Lower Upper Primal Dual Name\n1 UB -inf 1 1 4 b\n2 BS 0 inf 3 0 lots\nRows",
        "Problem:\nNo. Column name St Activity\n------\n2 b\n  NU 1 0 1 4\n3 lots B 3 0\n\nKarush-Kuhn-Tucker",
    ] {
        assert_eq!(start(text, &formulation(MODEL)).unwrap(), OPTIMUM, "{text}");
    }
    assert_eq!(start(r#"{"SolutionInfo": {"ObjVal": 0}}"#, &formulation(MODEL)).unwrap(), [0.0; 4]);
}

#[test]
fn a_file_without_a_solution_for_this_model_is_refused() {
    for (text, words) in [
        (
            "Model status\nInfeasible\n# Primal solution values\nNone\n# Dual solution values\n# Columns 1\nb 7",
            "no solution",
        ),
        ("solution status: infeasible\nno solution available", "no solution"),
        (r#"{"SolutionInfo": {"Status": 3}}"#, "no solution"),
        ("Model status\n# Primal solution values\n# Columns 4\na 0", "line 3: the file ends before"),
        ("<?xml?>\n<CPLEXSolution>\n<variable name='b' value='1'/>", "truncated"),
        (
            "<?xml?>\n<CPLEXSolution>\n<variable name='z' value='1'/></CPLEXSolution>",
            "line 3: the model has no variable 'z'",
        ),
        ("Optimal - objective value 1\n 0 z 1 0", "line 2: the model has no variable 'z'"),
        ("c Problem:\nj 1 0", "1 values without names, for 4 variables"),
        ("_x0 1", "the model has no variable '_x0'"),
    ] {
        let message = start(text, &formulation(MODEL)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_variable_that_the_model_lacks_is_skipped_unless_nearly_all_are() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let read = |text: &str, model: &str| {
        std::fs::write(&file, text).unwrap();
        Start::read(file.path(), &formulation(model))
    };
    assert_eq!(read("b 1\nlots 3", MODEL).unwrap().warning, None);
    let names = |letter: char| (0..30).map(move |i| format!("{letter}{i}"));
    let gone: String = names('z').map(|name| format!("{name} 1\n")).collect();
    let start = read(&format!("b 1\n{gone}lots 3"), MODEL).unwrap();
    assert_eq!(start.values, [None, Some(1.0), Some(3.0), None]);
    assert!(start.warning.unwrap().ends_with("skipped 'z0' and 29 more, which the model lacks"));
    let another = format!("min\n b + {}\nst\n b >= 0\nend", names('y').collect::<Vec<_>>().join(" + "));
    let message = read(&format!("b 1\n{gone}"), &another).unwrap_err().to_string();
    assert!(
        message.contains("line 2: the model has no variable 'z0'. It has 1 of the file's 31"),
        "{message}"
    );
}

#[test]
fn the_names_in_a_converted_file_stand_for_the_models_own() {
    let original = formulation(crate::solvers::saved("version-2.cqm"));
    let text = as_lp(&original);
    assert!(text.contains("alias _x2 \"('s', 0)\"") && text.contains("constant Constant"), "{text}");
    let converted = formulation(&text);
    let helper = &converted.variables()[5].name;
    let solution = format!("_x0 1\n_x2 -1\nn 4\nConstant 1\n{helper} 0");
    for model in [original, converted.clone()] {
        assert_eq!(start(&solution, &model).unwrap()[..4], [1.0, 0.0, -1.0, 4.0]);
    }
}
