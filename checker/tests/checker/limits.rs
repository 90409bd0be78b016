//! Each limit, by the command and with 1 GB of address space.

use crate::common::{certificate, countdown, ranked, sum};
use serde_json::{Value, json};
use std::io::Write;
use std::process::{Command, Stdio};

#[track_caller]
fn expect(certificate: impl ToString, status: i32, expected: &str) {
    let mut command = Command::new("bash");
    command.args(["-c", "ulimit -v 1000000; exec \"$0\" --full -", env!("CARGO_BIN_EXE_rankcert-check")]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The checker stops reading a file that is too large.
    let _ = child.stdin.take().unwrap().write_all(certificate.to_string().as_bytes());
    let output = child.wait_with_output().unwrap();
    let text = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    assert!(output.status.code() == Some(status) && text.contains(expected), "{}: {text:.300}", output.status);
}

fn terminates(transitions: Value, proof: Value) -> Value {
    certificate("integer", 1, transitions, json!("terminates"), proof)
}

fn idle(rows: Vec<Value>) -> Value {
    json!([{"from": 0, "to": 0, "writes": [], "rows": rows}])
}

fn chains(ids: impl Iterator<Item = usize>) -> Value {
    ids.map(|id| json!({"rule": {"chain": id}})).collect()
}

#[test]
fn the_file() {
    expect(" ".repeat((32 << 20) + 1), 2, "larger than 32 MiB");
    expect(format!("[{}]", "[],".repeat(3_000_000)), 2, "objects and arrays");
    expect(ranked().to_string().replace("\"-1\"", &format!("\"{}\"", "9".repeat(2_001))), 2, "more than 2000 digits");
    let nested = r#"{"combine":[],"split":[{"on":{},"below":"#.repeat(100);
    expect(ranked().to_string().replacen("{\"combine\"", &nested, 1), 2, "recursion limit");
}

#[test]
fn the_problem() {
    let mut wide = ranked();
    wide["problem"]["variables"] = (0..100_001).map(|at| format!("v{at}")).collect();
    expect(wide, 2, "100000 variables");
    expect(certificate("integer", 200_001, json!([]), json!("terminates"), json!([])), 2, "200000 locations");
    let many = format!("\"transitions\":[{}", r#"{"from":0,"to":0,"writes":[],"rows":[]},"#.repeat(200_000));
    expect(ranked().to_string().replace("\"transitions\":[", &many), 2, "or transitions");
}

#[test]
fn what_the_steps_build() {
    expect(terminates(json!([countdown(0)]), chains([0].into_iter().chain(2..30))), 2, "the size of a transition");
    let many = json!(vec![idle(Vec::new())[0].take(); 2_000]);
    expect(terminates(many, chains(0..100)), 2, "the size of the program");
}

/// Each start gets a row for each form.
#[test]
fn the_problem_with_fuel() {
    let transitions = json!(vec![idle(Vec::new())[0].take(); 5_000]);
    let bound =
        json!({"counted": [], "starts": Vec::from_iter(0..5_000), "forms": vec![json!({"x0": "1"}); 5_000], "base": 1});
    let mut bounded = certificate("integer", 1, transitions, json!({"bounded": [bound]}), json!([]));
    bounded["version"] = json!(3);
    expect(bounded, 2, "the size of an obligation");
}

#[test]
fn the_goals_of_one_obligation() {
    let path = |count| json!({"hops": vec![json!({"transition": 0}); count], "piece": 0, "parameters": []});
    let piece = json!({"location": 0, "parameters": 0, "rows": [], "move": {"go": path(1)}});
    let proof = json!([{"rule": {"recurrent-set": {"start": ["0", "0"], "stem": path(5_000), "pieces": [piece]}}}]);
    let transitions = idle(vec![json!({"=": {"1": "1"}}); 5_000]);
    expect(certificate("integer", 1, transitions, json!("runs-for-ever"), proof), 2, "the size of an obligation");
}

#[test]
fn a_long_threshold_for_each_of_many_functions() {
    let threshold = format!("{}/{}", "7".repeat(1_990), "3".repeat(1_983) + "1");
    let proof = |count: usize| {
        let rule = json!({"location": 0, "rank": {}, "increasing": vec![json!({}); count], "threshold": threshold});
        json!([{"rule": {"eventual": rule}, "evidence": vec![sum(&[0]); count + 1]}])
    };
    let empty = || idle(vec![json!({">=": {"1": "-1"}})]);
    expect(terminates(empty(), proof(10_000)), 0, "every run ends");
    expect(terminates(empty(), proof(300_000)), 2, "the size of an obligation");
}

#[test]
fn the_arithmetic() {
    let refuted = |combine: Vec<Value>| {
        let proof = json!([{"rule": {"drop": 0}, "evidence": [{"combine": combine}]}]);
        terminates(idle(vec![json!({"=": {"1": "1"}})]), proof)
    };
    expect(refuted(vec![json!([0, "9".repeat(2_000)]); 10_000]), 2, "the arithmetic that the proof asks for");
    let coprime = (1..40).map(|at| json!([0, format!("1/1{:01999}", 2 * at + 1)]));
    expect(refuted(coprime.collect()), 2, "the size of a number");
}

#[test]
fn the_output() {
    let mut named = certificate("integer", 1, json!([]), json!({"leaves": vec![0; 30_000]}), json!([]));
    named["problem"]["locations"][0] = json!("a".repeat(100_000));
    expect(named, 0, &format!("within: |{}|…@0.\n", "a".repeat(128)));
    let mut long =
        certificate("integer", 1, idle(vec![json!({">": {"x0": "1"}}); 300_000]), json!({"leaves": []}), json!([]));
    long["problem"]["variables"][0] = json!("a".repeat(100_000));
    expect(long, 0, "(the rest is left out for its size)");
}
