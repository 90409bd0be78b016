//! Small certificates, and the assertions that also keep them in the conformance suite.

use rankcert_check::{Error, check};
use serde_json::{Value, json};
use std::fs;
use std::path::{Path, PathBuf};

pub fn certificate(domain: &str, locations: usize, transitions: Value, claim: Value, proof: Value) -> Value {
    let locations: Vec<String> = (0..locations).map(|index| format!("l{index}")).collect();
    let problem = json!({"format": "rankcert-problem", "version": 1, "domain": domain, "variables": ["x", "y"],
        "locations": locations, "start": 0, "transitions": transitions});
    json!({"format": "rankcert-certificate", "version": 1, "problem": problem, "claim": claim, "proof": proof})
}

/// Evidence that takes each of these rows once.
pub fn sum(rows: &[usize]) -> Value {
    json!({"combine": rows.iter().map(|row| json!([row, "1"])).collect::<Vec<_>>()})
}

pub fn rank(location: usize, phase: Value, falls: usize, evidence: Value) -> Value {
    json!({"rule": {"rank": {"functions": [{"location": location, "phases": [phase]}], "falls": [falls]}}, "evidence": evidence})
}

/// `x >= 0, x' <= x - 1` at a location.
pub fn countdown(location: usize) -> Value {
    json!({"from": location, "to": location, "writes": [0], "rows": [{">=": {"x0": "1"}}, {">=": {"x0": "1", "x0'": "-1", "1": "-1"}}]})
}

pub fn ranked() -> Value {
    let proof = json!([rank(0, json!({"x0": "1"}), 0, json!([sum(&[1]), sum(&[0])]))]);
    certificate("rational", 1, json!([countdown(0)]), json!("terminates"), proof)
}

/// `x >= 0, x' <= x + y, y' <= y - 1`.
pub fn running_example() -> Value {
    json!([{"from": 0, "to": 0, "writes": [0, 1], "rows": [{">=": {"x0": "1"}}, {">=": {"x0": "1", "x1": "1", "x0'": "-1"}},
        {">=": {"x1": "1", "x1'": "-1", "1": "-1"}}]}])
}

pub fn verdict(certificate: &Value) -> Result<String, Error> {
    check(certificate.to_string().as_bytes()).map(|accepted| accepted.claim())
}

pub fn in_suite(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("conformance/{name}.cert.json"))
}

/// Demands that the conformance suite has this case, or with `UPDATE_CONFORMANCE=1` puts it there.
pub fn keep(name: &str, text: &str) {
    if std::env::var_os("UPDATE_CONFORMANCE").is_some() {
        fs::write(in_suite(name), format!("{text}\n")).unwrap();
    }
    let kept = fs::read_to_string(in_suite(name)).unwrap_or_default();
    assert_eq!(kept.trim_end(), text, "{name}: run the tests with UPDATE_CONFORMANCE=1");
}

#[track_caller]
pub fn accepts(name: &str, certificate: &Value) {
    verdict(certificate).unwrap_or_else(|error| panic!("{name}: {error}"));
    keep(&format!("accept/{name}"), &certificate.to_string());
}

#[track_caller]
pub fn is_rejected(name: &str, certificate: &Value, expected: &str) {
    match verdict(certificate) {
        Err(error @ Error::Rejected { .. }) => assert!(error.to_string().contains(expected), "{name}: {error}"),
        other => panic!("{name}: expected a rejection, got {other:?}"),
    }
    keep(&format!("reject/{name}"), &certificate.to_string());
}

/// Each case puts a value at a JSON pointer, and expects a rejection with this text.
#[track_caller]
pub fn rejects(name: &str, good: &Value, cases: &[(&str, Value, &str)]) {
    accepts(name, good);
    for (index, (pointer, value, expected)) in cases.iter().enumerate() {
        let mut forged = good.clone();
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        match forged.pointer_mut(parent).unwrap_or_else(|| panic!("no {parent}")) {
            Value::Array(items) if key == "-" => items.push(value.clone()),
            Value::Array(items) => items[key.parse::<usize>().unwrap()] = value.clone(),
            object => object[key] = value.clone(),
        }
        let words = expected.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        is_rejected(&format!("{name}-{index:02}-{}", words.take(6).collect::<Vec<_>>().join("-")), &forged, expected);
    }
}
