//! Second opinions: scripts against z3 and cvc5, Algorithm 2 against the paper's formula, and forgeries.

use crate::common::{Sandbox, TestLoop, deadline, files, parse, repository, samples};
use fastrand::Rng;
use rankcert::{Answer, Certificate, Class, Problem, Query};
use serde_json::Value;

/// `Some(true)` for satisfiable, by z3 in this process.
#[cfg(feature = "z3")]
fn satisfiable(script: &str) -> Option<bool> {
    let (solver, mut parameters) = (z3::Solver::new(), z3::Params::new());
    parameters.set_u32("timeout", 5_000);
    solver.set_params(&parameters);
    solver.from_string(script);
    assert!(!solver.get_assertions().is_empty(), "z3 cannot read {script}");
    Some(solver.check()).filter(|result| *result != z3::SatResult::Unknown).map(|result| result == z3::SatResult::Sat)
}

#[cfg(not(feature = "z3"))]
fn satisfiable(_: &str) -> Option<bool> {
    panic!("this test needs the feature z3")
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs z3 and cvc5: run tests/run")]
fn both_solvers_confirm_every_script() {
    let sandbox = Sandbox::with(&[]);
    let mut count = 0;
    for problem in samples().iter().filter_map(|sample| Problem::read(&sample.0, &Default::default()).ok()) {
        let queries = [Class::Linear, Class::EventualLinear, Class::EventualLinearRelaxed].map(Query::new);
        let found = queries.iter().filter_map(|query| rankcert::find(&problem, query, deadline()).ok());
        for outcome in found.chain([rankcert::prove(&problem, deadline()).unwrap()]) {
            count += 1;
            sandbox.write(&format!("{count}.smt2"), outcome.smtlib().unwrap());
        }
    }
    let ran = sandbox.run("for script in *.smt2; do z3 $script; cvc5 $script; done");
    assert_eq!((ran.out, ran.err), ("unsat\n".repeat(2 * count), String::new()));
    sandbox.expect(&format!("rankcert crosscheck '{}'", repository("tests/format-v1").display()), 0, "confirmed");
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs z3: run tests/run")]
fn a_script_is_satisfiable_when_its_claim_or_its_reading_is_wrong() {
    let text = std::fs::read_to_string(repository("certs/eventual.cert.json")).unwrap();
    assert_eq!(
        satisfiable(&rankcert::smtlib(text.replace("\"threshold\":\"1\"", "\"threshold\":\"0\"")).unwrap()),
        Some(true)
    );
    let script = crate::common::prove(
        "(format LCTRS) (fun f (-> Int Int)) (entrypoint f) (rule (f n) (f (- n 1)) :guard (> n 7))",
    );
    assert_eq!(satisfiable(&script.smtlib().unwrap().replace("(> $n 7)", "(> $n 6)")), Some(true));
    // The script for NONE, with the loop's bound moved to where the class has a function.
    let none = rankcert::find(&parse("while x >= -77 do x' = x - 1"), &Query::new(Class::Linear), deadline()).unwrap();
    assert_eq!(satisfiable(&none.smtlib().unwrap().replace("(* (- 77) ", "(* 0 ")), Some(true));
}

/// The paper's DEC, POS and INC before linearisation, with their products of unknowns.
fn literal_formula(sample: &TestLoop) -> String {
    let count = sample.variables;
    let mut text: String =
        (0..count).map(|at| format!("(declare-const a{at} Real) (declare-const b{at} Real)\n")).collect();
    text += "(declare-const k Real)\n";
    let number = |value: i64| if value < 0 { format!("(- {})", -value) } else { value.to_string() };
    for (name, now, next, constant) in
        [("dec", "a#", "(- a#)", "(- 1)"), ("pos", "a#", "0", "0"), ("inc", "(- b#)", "b#", "(- 1)")]
    {
        text +=
            &format!("(declare-const {name} Real) (assert ({} {name} 0))\n", if name == "inc" { "=" } else { ">=" });
        for (at, row) in sample.rows.iter().enumerate() {
            text += &format!("(declare-const {name}{at} Real)\n");
            text.extend((row.relation != "=").then(|| format!("(assert (>= {name}{at} 0))\n")));
        }
        let sum = |entry: &dyn Fn(usize) -> i64| {
            (0..sample.rows.len()).map(|at| format!(" (* {} {name}{at})", number(entry(at)))).collect::<String>()
        };
        for column in 0..count {
            let [now, next] = [now, next].map(|term| term.replace('#', &column.to_string()));
            text += &format!(
                "(assert (= {now} (+ (* {name} b{column}){})))\n",
                sum(&|at| sample.rows[at].coefficients[column])
            );
            text += &format!("(assert (= {next} (+ 0{})))\n", sum(&|at| sample.rows[at].coefficients[count + column]));
        }
        text += &format!("(assert (>= {constant} (+ (- (* {name} k)){})))\n", sum(&|at| sample.rows[at].constant));
    }
    text
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs z3: run tests/run")]
fn algorithm_2_agrees_with_the_literal_formula() {
    let (mut random, mut cases, mut refuted) = (Rng::with_seed(31), Vec::new(), 0);
    for round in 0..6_000 {
        let sample = TestLoop::random(&mut random, 2 + round % 2);
        let problem = parse(&sample.text("rational"));
        let find = |class| rankcert::find(&problem, &Query::new(class), deadline()).unwrap();
        let outcome = find(Class::EventualLinear);
        // The paper assumes that the loop has a step. Past the first rounds only the rare, hard kinds are compared.
        let is_empty = outcome.rank() == Some("0") && outcome.increasing() == Some("0");
        let is_hard =
            outcome.case() == Some("phi22") || (outcome.answer() == Answer::None && outcome.certificate().is_none());
        let Some(expected) =
            (!is_empty && (round < 150 || is_hard)).then(|| satisfiable(&literal_formula(&sample))).flatten()
        else {
            continue;
        };
        assert_eq!(outcome.answer() == Answer::Found, expected, "{}", sample.text("rational"));
        cases.extend(outcome.case().map(str::to_owned));
        if !expected {
            assert_eq!(satisfiable(outcome.smtlib().unwrap()), Some(false));
            refuted += usize::from(is_hard);
        }
    }
    assert!(
        refuted > 10 && ["phi11", "phi21", "phi22"].iter().all(|case| cases.iter().any(|seen| seen == case)),
        "{refuted} {cases:?}"
    );
}

/// Every way to change one number, sign, index, relation or domain.
fn forgeries(value: &Value) -> Vec<Value> {
    match value {
        Value::String(text) if text == "integer" => vec!["rational".into()],
        Value::String(text) if text == "rational" => vec!["integer".into()],
        Value::String(text) => {
            text.parse::<i64>().map_or(Vec::new(), |it| [it + 1, it - 1, -it].map(|it| it.to_string().into()).into())
        }
        Value::Number(index) => {
            index.as_u64().into_iter().flat_map(|it| [it + 1, it.saturating_sub(1)]).map(Value::from).collect()
        }
        Value::Array(items) => {
            let replaced = |at: usize, item| Value::Array([&items[..at], &[item], &items[at + 1..]].concat());
            items
                .iter()
                .enumerate()
                .flat_map(|(at, item)| forgeries(item).into_iter().map(move |item| replaced(at, item)))
                .collect()
        }
        Value::Object(fields) => {
            let relations = [">=", ">", "="];
            let mut all = Vec::new();
            for (key, field) in fields {
                all.extend(
                    relations
                        .iter()
                        .filter(|_| relations.contains(&key.as_str()))
                        .map(|relation| serde_json::json!({*relation: field})),
                );
                all.extend(forgeries(field).into_iter().map(|field| {
                    let mut forged = value.clone();
                    forged[key] = field;
                    forged
                }));
            }
            all
        }
        _ => Vec::new(),
    }
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs z3: run tests/run")]
fn a_forgery_that_the_checker_accepts_is_true() {
    let mut random = Rng::with_seed(32);
    for path in files("tests/format-v1", ".cert.json") {
        let good: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        let forged: Vec<String> = forgeries(&good).iter().filter(|it| **it != good).map(Value::to_string).collect();
        let mut accepted: Vec<&String> = forged.iter().filter(|text| Certificate::check(text).is_ok()).collect();
        assert!(accepted.len() < forged.len() * 2 / 3, "{}: {} of {}", path.display(), accepted.len(), forged.len());
        random.shuffle(&mut accepted);
        for text in accepted.into_iter().take(100) {
            assert_eq!(satisfiable(&rankcert::smtlib(text).unwrap()), Some(false), "{text}");
        }
    }
}
