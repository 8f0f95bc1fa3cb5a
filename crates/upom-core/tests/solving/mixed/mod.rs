//! Models that keep continuous variables, or variables with no bounds. `UPOM_SEEDS` runs more random ones.

mod convex;
mod elimination;
mod prices;
mod random;
mod units;

use elimination::Exact;
use upom_core::format;
use upom_core::generate::Family;
use upom_core::policy::Policy;
use upom_core::problem::{Condition, Formulation, FormulationBuilder, Sense};
use upom_core::solver::{Solution, Status, Stop, StoppedBy, solve_formulation};

use crate::ways::options;

fn read(text: &str) -> Formulation {
    format::parse_formulations(text.as_bytes(), "model", &Default::default()).unwrap().formulations.remove(0)
}

fn solved(model: &Formulation, restarts: usize) -> Solution<f64> {
    solve_formulation(model, &Policy::default(), &options(restarts, true), &Stop::default()).unwrap()
}

fn assert_near(found: Option<f64>, wanted: f64) {
    assert!(
        found.is_some_and(|found| (found - wanted).abs() < 1e-6 * (1.0 + wanted.abs())),
        "{found:?}, not {wanted}"
    );
}

#[test]
fn random_models_agree_with_exact_arithmetic() {
    let seeds = std::env::var("UPOM_SEEDS").map_or(400, |count| count.parse().unwrap());
    let (mut faults, mut proved) = (Vec::new(), [0; 3]);
    for seed in 0..seeds {
        let (model, options) = (random::draw(seed), options(40, seed % 4 > 0));
        let solution = solve_formulation(&model, &Policy::default(), &options, &Stop::default()).unwrap();
        let (exact, sign) = (random::answer(&model), if model.sense() == Sense::Max { -1.0 } else { 1.0 });
        // A logical constraint on a variable with no bound is written with its box, and then nothing is proved.
        let is_open = model.variables().iter().any(|own| (own.upper - own.lower).is_infinite());
        let is_boxed = is_open
            && model
                .constraints()
                .iter()
                .any(|own| !matches!(own.condition, Condition::Hard(_) | Condition::Soft { .. }));
        let is_right = match (&exact, solution.status) {
            (Exact::Unbounded, Status::Unbounded) | (Exact::Infeasible, Status::Infeasible) => true,
            (Exact::Infeasible, Status::NoFeasibleFound) => is_boxed,
            (Exact::Optimum(value), status @ (Status::Optimal | Status::Feasible)) => {
                let (value, found) = (value.to_f64().value(), sign * solution.objective.unwrap());
                let is_bounded = solution.bound.is_none_or(|bound| sign * bound <= value + 1e-6);
                (found - value).abs() < 1e-4 * (1.0 + value.abs())
                    && is_bounded
                    && (is_boxed || status == Status::Optimal)
            }
            _ => false,
        };
        if !is_right || solution.x.as_ref().is_some_and(|x| !model.is_feasible(x)) {
            let (Solution { status, objective, bound, .. }, mut text) = (&solution, Vec::new());
            format::write_formulation_json(&model, &mut text).unwrap();
            faults.push(format!(
                "seed {seed}: {status:?} {objective:?} {bound:?}, not {exact:?}\n{}",
                String::from_utf8_lossy(&text)
            ));
        }
        let kinds = [Status::Optimal, Status::Infeasible, Status::Unbounded];
        kinds.iter().zip(&mut proved).for_each(|(&kind, count)| *count += u64::from(solution.status == kind));
    }
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
    assert!(proved.iter().all(|&count| count > seeds / 25), "{proved:?}");
}

#[test]
fn a_linear_program_is_proved_with_its_shadow_prices() {
    let solution =
        solved(&read("max\n 3 x + 5 y\nst\n a: x <= 4\n b: 2 y <= 12\n c: 3 x + 2 y <= 18\nend"), 16);
    assert_eq!((solution.status, solution.x), (Status::Optimal, Some(vec![2.0, 6.0])));
    solution
        .rows
        .iter()
        .zip([0.0, 1.5, 1.0])
        .for_each(|(row, price)| assert_near(Some(row.multiplier), price));
}

#[test]
fn a_distant_bound_does_not_cost_a_linear_program_its_proof() {
    for bounds in ["z <= 1e12", "-1e12 <= z <= 1e12", "-1e15 <= z <= 50"] {
        let rows = "a: 0.7 z - 1.3 x >= 0.1\n b: 0.9 z + 1.7 x >= 3.1";
        let solution = solved(&read(&format!("min\n z\nst\n {rows}\nbounds\n x <= 1\n {bounds}\nend")), 16);
        assert_eq!(solution.status, Status::Optimal, "{bounds}");
        assert_near(solution.objective, 4.2 / 2.36);
    }
}

#[test]
fn an_unbounded_model_gives_no_solution_and_no_bound() {
    for text in [
        "max\n x + y\nst\n x - y <= 1\nend",
        "max\n x + y\nst\n 2 x - 3 y = 1\ngeneral\n x y\nend",
        "max\n x\nst\n x - y >= 0\nbounds\n x <= 9007199254740991\ngeneral\n x\nbinary\n y\nend",
        "min\n - x + [ 2 y ^ 2 ] / 2\nst\n x + y >= 1\nend",
        "min\n [ -2 x ^ 2 ] / 2\nst\n x + y >= 1\nend",
    ] {
        let solution = crate::conflicts::diagnosed(&read(text), 32);
        assert_eq!(
            (solution.status, solution.stopped_by, solution.bound),
            (Status::Unbounded, StoppedBy::Proof, None),
            "{text}"
        );
        assert_eq!((&solution.x, solution.objective), (&None, None), "{text}");
        assert!(solution.samples.is_empty() && solution.rows.is_empty(), "{text}");
    }
}

#[test]
fn a_bound_beyond_the_exact_whole_numbers_is_still_a_bound() {
    for (sense, bounds) in [("max", "n <= 1e16"), ("max", "n <= 9e19"), ("min", "-1e16 <= n <= 9")] {
        let model =
            read(&format!("{sense}\n n\nst\n m - b >= 3\nbounds\n {bounds}\ngeneral\n n m\nbinary\n b\nend"));
        let solution = solved(&model, 32);
        assert_eq!((solution.status, solution.bound), (Status::Feasible, None), "{bounds}");
    }
}

#[test]
fn a_ray_without_a_solution_is_not_unbounded() {
    let model =
        read("max\n x + y\nst\n x - y <= 1\n 2 a + 2 b - 0.5 z = 1\nbounds\n z <= 1\nbinary\n a b\nend");
    assert_eq!(solved(&model, 32).status, Status::Infeasible);
}

#[test]
fn a_box_grows_until_it_holds_the_optimum_and_proves_nothing() {
    // Each is 30 times the last, which no single row shows.
    let chain = "st\n a >= 1\n b - 30 a >= 0\n c - 30 b >= 0\n d - 30 c >= 0\n";
    let model = read(&format!(
        "min\n d\n{chain} s = 1 -> d - e <= 0\n s = 0 -> e - d <= -5\ngeneral\n a b c d e\nbinary\n s\nend"
    ));
    assert_near(solved(&model, 64).objective, 27000.0);
    // The least solution is far outside the first box.
    let model = read("min\n x\nst\n 1000 x - 1001 y = 1\n 997 z - x = 0\ngeneral\n x y z\nend");
    let solution = solved(&model, 64);
    assert_ne!(solution.status, Status::Infeasible);
    assert!(solution.bound.is_none_or(|bound| bound <= 749_748.0));
}

#[test]
fn a_quadratic_objective_over_continuous_variables_is_minimised() {
    // (x - 1)^2 + (y - 2)^2 - 5, where y may pass 0.5 only at a price of 1.
    let text = "min\n -2 x - 4 y + b + [ 2 x ^ 2 + 2 y ^ 2 ] / 2\nst\n x + y <= 2.5\n y - 9 b <= 0.5\nbinary\n b\nend";
    assert_near(solved(&read(text), 32).objective, 0.125 - 5.0 + 1.0);
}

#[test]
fn a_long_search_gains_nothing_from_the_tolerance() {
    // Two of three plants meet a demand, and a running one costs 10, 30 or 60 times the square of its output.
    let text = "min\n [ 20 a ^ 2 + 60 b ^ 2 + 120 c ^ 2 ] / 2\nst\n a + b + c = 1\n 2 a + 5 b + 7 c >= 4\n\
                a - p <= 0\n b - q <= 0\n c - r <= 0\n p + q + r <= 2\nbinary\n p q r\nend";
    let found = solved(&read(text), 150).objective.unwrap();
    assert!((found - 13.2).abs() < 2e-7 * 13.2, "{found}");
}

#[test]
fn flows_with_whole_data_are_whole_and_others_are_not() {
    let flows = |demand: f64| {
        let rows = format!(
            " a + b = 9\n c + d = 7\n a + c = {demand}\n b + d + e = 12\n a - 8 s <= 0\n d - 6 t <= 0\n"
        );
        read(&format!("min\n a + 3 b + 4 c + d + 2 e + 5 s + 5 t\nst\n{rows}binary\n s t\nend"))
            .reductions()
            .unwrap()
    };
    assert_eq!((flows(6.0).continuous, flows(6.5).implied_integers), (0, 0));
}

/// Four jobs through two machines, whose best makespan by Johnson's rule is 18.
fn shop(order: impl Fn(&str, u8, String) -> String) -> Formulation {
    let lengths = [[3, 6], [5, 2], [1, 2], [6, 6]];
    let (mut rows, mut bits) = (String::new(), String::new());
    for (j, own) in lengths.iter().enumerate() {
        rows += &format!(" s{j}_1 - s{j}_0 >= {}\n span - s{j}_1 >= {}\n", own[0], own[1]);
        for (i, m) in (0..j).flat_map(|i| [(i, 0), (i, 1)]) {
            let bit = format!("b{i}_{j}_{m}");
            rows += &order(&bit, 1, format!("s{i}_{m} - s{j}_{m} | {}", lengths[i][m]));
            rows += &order(&bit, 0, format!("s{j}_{m} - s{i}_{m} | {}", own[m]));
            bits += &format!(" {bit}");
        }
    }
    let bounds: String = (0..8).map(|task| format!(" s{}_{} <= 40\n", task / 2, task % 2)).collect();
    read(&format!("min\n span\nst\n{rows}bounds\n{bounds}binary\n{bits}\nend"))
}

#[test]
fn start_times_are_found_in_big_m_rows_and_in_indicators() {
    let big_m = |bit: &str, value: u8, row: String| {
        let (terms, length) = row.split_once(" | ").unwrap();
        let side = 99 * i32::from(value) - length.parse::<i32>().unwrap();
        format!(" {terms} {} 99 {bit} <= {side}\n", ["-", "+"][usize::from(value)])
    };
    let indicator =
        |bit: &str, value: u8, row: String| format!(" {bit} = {value} -> {}\n", row.replace("| ", "<= -"));
    for model in [shop(big_m), shop(indicator)] {
        assert!(model.reductions().unwrap().ordered_tasks >= 8);
        assert_near(solved(&model, 16).objective, 18.0);
    }
}

/// Six stops on a line, with a demand of 1 each, and trucks that take 3. Going out to the third and to the sixth costs 18.
fn tours(has_flows: bool) -> Formulation {
    let arcs = || (0..7).flat_map(|i| (0..7).map(move |j| (i, j))).filter(|arc: &(i32, i32)| arc.0 != arc.1);
    let sum = |term: &dyn Fn(i32, i32) -> Option<String>| {
        arcs().filter_map(|(i, j)| term(i, j)).collect::<Vec<_>>().join(" ")
    };
    let mut rows = String::new();
    for stop in 1..7 {
        rows += &format!(" {} = 1\n", sum(&|i, j| (i == stop).then(|| format!("+ x{i}{j}"))));
        rows += &format!(" {} = 1\n", sum(&|i, j| (j == stop).then(|| format!("+ x{i}{j}"))));
        let balance = sum(&|i, j| {
            (j > 0 && (i == stop || j == stop))
                .then(|| format!("{} f{i}{j}", if j == stop { '+' } else { '-' }))
        });
        rows +=
            &if has_flows { format!(" {balance} = 1\n") } else { format!(" u{stop} >= 1\n u{stop} <= 3\n") };
    }
    rows += &sum(&|i, j| match has_flows {
        true => (j > 0).then(|| format!("f{i}{j} - 3 x{i}{j} <= 0\n")),
        false => (i > 0 && j > 0).then(|| format!("u{i} - u{j} + 3 x{i}{j} <= 2\n")),
    });
    let (costs, bits) =
        (sum(&|i, j| Some(format!("+ {} x{i}{j}", (i - j).abs()))), sum(&|i, j| Some(format!("x{i}{j}"))));
    read(&format!("min\n {costs}\nst\n{rows}binary\n {bits}\nend"))
}

#[test]
fn routes_are_found_in_loads_and_in_flows() {
    for model in [tours(false), tours(true)] {
        assert_eq!(model.reductions().unwrap().route_stops, 6);
        assert_near(solved(&model, 16).objective, 18.0);
    }
}

#[test]
fn a_seed_fixes_the_result_whatever_the_threads() {
    for family in [Family::Batches, Family::Depots, Family::Power] {
        let model = family.formulation(1500, 1).unwrap();
        let on = |threads: usize| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| solved(&model, 24))
        };
        let (one, three) = (on(1), on(3));
        assert!(one.x.is_some());
        assert_eq!((one.x, one.work), (three.x, three.work), "{family:?}");
    }
}

#[test]
fn the_bound_of_a_model_with_positive_costs_is_not_negative() {
    for family in [Family::Partitioning, Family::Covering, Family::Pipes, Family::Depots] {
        let solution = solved(&family.formulation(20_000, 2).unwrap(), 1);
        assert!(solution.bound.is_some_and(|bound| bound >= 0.0), "{family:?} {:?}", solution.bound);
    }
}

#[test]
fn conflicts_of_random_models_are_infeasible_and_minimal_in_exact_arithmetic() {
    let mut minimal = 0;
    for (seed, model) in (0..400).map(|seed| (seed, random::draw(seed))) {
        let is_infeasible = |rows: &[usize]| {
            let mut builder = FormulationBuilder::new(Sense::Min);
            model.variables().iter().for_each(|variable| _ = builder.variable(variable.clone()));
            rows.iter().for_each(|&k| _ = builder.constraint(model.constraints()[k].clone()));
            matches!(random::answer(&builder.build().unwrap()), Exact::Infeasible)
        };
        let solution = crate::conflicts::diagnosed(&model, 12);
        assert_eq!(solution.conflict.is_some(), solution.status == Status::Infeasible, "seed {seed}");
        assert_eq!(solution.x.is_some(), solution.relaxation().is_empty() && !solution.samples.is_empty());
        let Some(conflict) = solution.conflict else { continue };
        assert!(is_infeasible(&conflict.rows), "seed {seed}");
        for at in (0..conflict.rows.len()).filter(|_| conflict.is_minimal) {
            assert!(
                !is_infeasible(&[&conflict.rows[..at], &conflict.rows[at + 1..]].concat()),
                "seed {seed}"
            );
        }
        minimal += usize::from(conflict.is_minimal && conflict.rows.len() > 1);
    }
    assert!(minimal >= 8, "{minimal}");
}
