//! The paper's own results, the cases that its text leaves out, and the labelled samples.

use crate::common::{RUNNING_EXAMPLE, deadline, files, load, parse, prove, samples};
use rankcert::{Answer, Candidate, Class, Outcome, Problem, Query, Space};
use std::fs;

fn find(problem: &Problem, query: Query) -> Outcome {
    rankcert::find(problem, &query, deadline()).unwrap()
}

fn verify(text: &str, candidate: Candidate) -> Outcome {
    rankcert::verify(&parse(text), &candidate, deadline()).unwrap()
}

fn numbers(pairs: &[(String, String)]) -> Vec<i64> {
    pairs.iter().map(|pair| pair.1.parse().expect("an integer")).collect()
}

#[test]
fn the_artefacts_in_certs_are_current() {
    for path in files("certs", ".loop") {
        let outcome = prove(&fs::read_to_string(&path).unwrap());
        let stored =
            ["cert.json", "proof.smt2"].map(|extension| fs::read_to_string(path.with_extension(extension)).unwrap());
        assert_eq!(stored, [outcome.certificate().unwrap().to_json(), outcome.smtlib().unwrap()], "run certs/update");
    }
}

#[test]
fn the_running_example_has_threshold_one() {
    let candidate = Candidate::new("x").increasing("-y");
    let valid = verify(RUNNING_EXAMPLE, candidate.clone());
    assert_eq!((valid.answer(), valid.threshold()), (Answer::Valid, Some("1")));
    assert_eq!(verify(RUNNING_EXAMPLE, candidate.clone().threshold("7/2")).threshold(), Some("7/2"));
    let invalid = verify(RUNNING_EXAMPLE, candidate.threshold("0"));
    let [x, y, next_x, next_y] = numbers(invalid.counterexample())[..] else { panic!() };
    assert!(x >= 0 && next_x <= x + y && next_y < y && -y >= 0 && x - next_x < 1);
    assert_eq!(verify(RUNNING_EXAMPLE, Candidate::new("x")).answer(), Answer::Invalid);
    let found = find(&parse(RUNNING_EXAMPLE), Query::new(Class::EventualLinear).increasing("-y"));
    assert_eq!((found.rank(), found.threshold(), found.case()), (Some("x"), Some("1"), Some("phi21")));
}

#[test]
fn the_affine_example_has_no_linear_function() {
    let problem = load("certs/eventual-affine.loop");
    let none = find(&problem, Query::new(Class::EventualLinear).increasing("-y"));
    assert!(none.answer() == Answer::None && none.certificate().is_none() && none.smtlib().is_some());
    assert!(none.explain().contains("has not checked"));
    let valid = rankcert::verify(&problem, &Candidate::new("x + 1").increasing("-y"), deadline()).unwrap();
    assert_eq!((valid.answer(), valid.threshold()), (Answer::Valid, Some("1")));
}

#[test]
fn spaces() {
    let space = |problem: Problem, of| rankcert::space(&problem, of, deadline()).unwrap();
    assert_eq!(space(load("certs/linear.loop"), Space::Ranking), ["a_x >= 1", "a_y = 0"]);
    assert_eq!(space(load("certs/full-detection.loop"), Space::Increasing), ["b_x <= -2", "b_x - 2*b_y = 0"]);
    assert_eq!(space(parse(RUNNING_EXAMPLE), Space::Ranking), ["0 >= 1"]);
    assert_eq!(
        space(parse("while x >= 0, x >= -5, 2x >= 0 do x' <= x - 2, x' <= x - 1"), Space::Ranking),
        ["a_x >= 1/2"]
    );
    assert_eq!(space(parse("while x > 0, x <= 0 do x' = x"), Space::Increasing), [""; 0]);
}

#[test]
fn a_function_that_is_not_increasing_is_shown_a_step() {
    let error = rankcert::find(&parse(RUNNING_EXAMPLE), &Query::new(Class::EventualAffine).increasing("y"), deadline())
        .unwrap_err();
    assert!(error.to_string().contains("not increasing") && error.to_string().contains("y' = "), "{error}");
    let invalid = verify(RUNNING_EXAMPLE, Candidate::new("x").increasing("x"));
    assert!(invalid.answer() == Answer::Invalid && invalid.explain().contains("not increasing"));
}

#[test]
fn every_threshold_fails_along_the_direction() {
    let invalid = verify(RUNNING_EXAMPLE, Candidate::new("y").increasing("-y"));
    let far =
        numbers(invalid.counterexample()).into_iter().zip(numbers(invalid.direction())).map(|(at, by)| at + 1000 * by);
    let [x, y, next_x, next_y] = far.collect::<Vec<_>>()[..] else { panic!() };
    assert!(x >= 0 && next_x <= x + y && next_y < y && -y >= 1000);
}

#[test]
fn thresholds_where_the_paper_is_silent() {
    let threshold = |text, rank, f| verify(text, Candidate::new(rank).increasing(f)).threshold().map(str::to_owned);
    assert_eq!(threshold("while x <= 10 do x' = x + 1", "0", "x").as_deref(), Some("11"), "f is bounded above");
    assert_eq!(threshold("while x < 10 do x' = x + 1", "0", "x").as_deref(), Some("10"));
    assert_eq!(threshold("while x >= 1, x <= 0 do x' = x", "-x", "x").as_deref(), Some("0"), "the loop is empty");
    assert_eq!(threshold("while x >= 0 do x' <= x + 3y, y' <= y - 1", "x", "-y").as_deref(), Some("1/3"));
    assert_eq!(
        threshold("domain integer while x >= 0 do x' <= x + 3y, y' <= y - 1", "x", "5 - y").as_deref(),
        Some("6")
    );
}

#[test]
fn integer_loops_get_integer_counterexamples_only() {
    let text = "while x >= y, x + y >= 1 do x' = x, y' = y - 2*x + 1";
    assert_eq!(verify(text, Candidate::new("x + y")).answer(), Answer::Invalid);
    let valid = verify(&format!("domain integer {text}"), Candidate::new("x + y"));
    assert!(valid.answer() == Answer::Valid && valid.smtlib().unwrap().contains(" Int)"));
    let invalid = verify("domain integer while 3x >= 1 do 2x' = x + 1", Candidate::new("x"));
    assert_eq!(numbers(invalid.counterexample()), [1, 1]);
}

#[test]
fn the_fourth_case_and_its_relaxation() {
    let case = |name: &str, class| find(&load(&format!("tests/data/edge/{name}.loop")), Query::new(class));
    assert_eq!(case("only-phi22", Class::EventualLinear).case(), Some("phi22"));
    assert_eq!(case("only-phi22-small-ratio", Class::EventualLinear).case(), Some("phi22"));
    let relaxed = case("only-relaxed", Class::EventualLinearRelaxed);
    assert_eq!(relaxed.case(), Some("phi22-relaxed"));
    let again = Candidate::new(relaxed.rank().unwrap()).increasing(relaxed.increasing().unwrap());
    assert_eq!(
        rankcert::verify(&load("tests/data/edge/only-relaxed.loop"), &again, deadline()).unwrap().threshold(),
        relaxed.threshold()
    );
}

#[test]
fn the_samples_get_their_labels() {
    let classes =
        [Class::Linear, Class::Affine, Class::EventualLinear, Class::EventualLinearRelaxed, Class::EventualAffine];
    for (path, labels) in samples() {
        let read = Problem::read(&path, &Default::default());
        let answer =
            read.as_ref().map_or("ERROR".into(), |it| rankcert::prove(it, deadline()).unwrap().answer().to_string());
        assert!(answer != "MAYBE" && labels[0].split('|').any(|label| label == answer), "{}: {answer}", path.display());
        let Ok(problem) = read else { continue };
        let answer = |class| find(&problem, Query::new(class)).answer().to_string();
        for (class, label) in classes.iter().zip(&labels[1..]).filter(|pair| pair.1 != "?") {
            assert_eq!(answer(*class), *label, "{}: {class:?}", path.display());
        }
        if let Some(label) = labels.get(6).filter(|label| *label != "?") {
            let least = (1..=8).find(|&depth| answer(Class::Multiphase(depth)) == "FOUND");
            assert_eq!(least, label.parse().ok(), "{}", path.display());
        }
    }
}

#[test]
fn maybe_says_why() {
    let open = prove(crate::common::TOO_HARD);
    assert!(open.answer() == Answer::Maybe && open.certificate().is_none() && !open.timed_out());
    assert!(
        ["time did not run out", "up to depth 12", "Tried"].iter().all(|part| open.explain().contains(part)),
        "{}",
        open.explain()
    );
    let late = rankcert::prove(&parse(crate::common::TOO_HARD), std::time::Instant::now()).unwrap();
    assert!(late.timed_out() && late.explain().contains("Time ran out"));
}
