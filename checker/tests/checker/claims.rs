//! What an acceptance says: which claim, and about which problem.

use crate::common::{in_suite, ranked};
use rankcert_check::{Claim, ClaimKind, Error, ExportedProblem, check};
use serde_json::{Value, json};
use std::process::Command;

#[test]
fn a_certificate_binds_to_its_own_problem_alone() {
    let accepted = check(ranked().to_string().as_bytes()).unwrap();
    let bind = |problem: &Value| accepted.bind(&ExportedProblem::parse(problem.to_string().as_bytes()).unwrap());
    let mut problem = ranked()["problem"].take();
    assert_eq!(bind(&problem), Ok(()));
    problem["transitions"][0]["rows"][0][">="]["1"] = json!("1");
    assert_eq!(bind(&problem), Err(Error::OtherProblem("transition 0".into())));
    problem["domain"] = json!("integer");
    assert_eq!(bind(&problem), Err(Error::OtherProblem("the domain".into())));
}

#[test]
fn the_claim_is_a_typed_value() {
    let accepted = check(ranked().to_string().as_bytes()).unwrap();
    assert_eq!((accepted.claimed(), accepted.require(ClaimKind::Terminates)), (&Claim::Terminates, Ok(())));
    let error = accepted.require(ClaimKind::Leaves).unwrap_err();
    assert_eq!(error.to_string(), "the claim is `terminates`, not `leaves`");
    for name in ["terminates", "runs-for-ever", "leaves", "has-function", "has-no-function"] {
        assert_eq!(name.parse::<ClaimKind>().unwrap().to_string(), name);
    }
}

#[test]
fn the_command_accepts_only_the_claim_that_is_named() {
    for (name, asked, status, claim) in [
        ("accept/rank", "terminates", 0, json!("terminates")),
        ("accept/recurrent-set", "terminates", 1, json!("runs-for-ever")),
        ("accept/misleading-vacuous", "terminates", 1, json!({"leaves": []})),
        ("accept/eventual", "has-function", 0, json!({"has-function": "eventual-linear"})),
        ("reject/false-kneg", "terminates", 1, json!("terminates")),
        ("malformed/syntax-duprow", "terminates", 2, json!(null)),
    ] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rankcert-check"));
        let output = command.arg(in_suite(name)).args(["--json", "--claim", asked]).output().unwrap();
        let line: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(
            (output.status.code(), &line["claim"], &line["accepted"]),
            (Some(status), &claim, &json!(status == 0))
        );
        assert_eq!(line["file"], json!(in_suite(name)));
    }
}

#[test]
fn the_conformance_suite_passes_and_catches_a_lax_checker() {
    let run = |arguments: &[&str]| {
        Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/conformance/run")).args(arguments).output().unwrap()
    };
    let ours = run(&["--exact", env!("CARGO_BIN_EXE_rankcert-check")]);
    assert!(ours.status.success(), "{}", String::from_utf8_lossy(&ours.stdout));
    assert!(!run(&["true"]).status.success() && !run(&["false"]).status.success());
}
