//! The checker that is proved in Coq, against the one in Rust.

use crate::common::{Sandbox, files, repository};
use fastrand::Rng;
use rankcert_check::Error;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::Command;

/// Builds the proof, unless it is up to date.
fn binary() -> String {
    let built = Command::new(repository("checker/verified/build")).output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    String::from_utf8(built.stdout).unwrap().lines().last().unwrap().to_owned()
}

fn read_all(folder: &str) -> Vec<Value> {
    files(folder, ".cert.json").iter().map(|path| serde_json::from_slice(&fs::read(path).unwrap()).unwrap()).collect()
}

/// With the next test, this keeps a rule from being added to the Rust checker alone.
#[test]
fn each_rule_is_in_the_conformance_suite_and_in_the_verified_reader() {
    let accepted = read_all("checker/conformance/accept");
    let mut unknown = read_all("tests/format-v1").remove(0);
    unknown["proof"] = json!([{"rule": {"unknown": null}}]);
    let message = rankcert_check::check(unknown.to_string().as_bytes()).unwrap_err().to_string();
    let rules: Vec<&str> = message.split_once("one of").unwrap().1.split('`').skip(1).step_by(2).collect();
    assert!(rules.len() >= 12 && message.contains(" at line "), "the list is cut short: {message}");
    let reader = fs::read_to_string(repository("checker/verified/reader/proof.ml")).unwrap();
    for rule in rules {
        let mut steps = accepted.iter().flat_map(|certificate| certificate["proof"].as_array().into_iter().flatten());
        assert!(
            steps.any(|step| step["rule"].get(rule).is_some() || step["rule"] == rule),
            "no certificate to accept has `{rule}`"
        );
        assert!(reader.contains(&format!("| \"{rule}\",")), "the verified checker lacks `{rule}`");
    }
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs Coq: run tests/run")]
fn it_passes_the_conformance_suite() {
    let ran = Command::new(repository("checker/conformance/run")).args(["--exact", &binary()]).output().unwrap();
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stdout));
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs Coq: run tests/run")]
fn its_command_has_the_statuses_of_the_rust_checker() {
    let sandbox = Sandbox::with(&[("a.loop", "while x >= 0 do x' <= x - 1"), ("b.loop", "while x >= 0 do x' = x + 1")]);
    sandbox.expect("rankcert prove a.loop b.loop --out out; mkdir empty; echo '{' > broken", 0, "");
    let binary = binary();
    for (arguments, status) in [
        ("out", 0),
        ("- --claim runs-for-ever < out/b.cert.json", 0),
        ("out/a.cert.json --claim=terminates --problem <(rankcert export a.loop)", 0),
        ("out --claim terminates", 1),
        ("out/a.cert.json --problem <(rankcert export b.loop)", 1),
        ("out/a.cert.json --problem <(rankcert export a.loop | sed 's/\"x\"/\"y\"/')", 1),
        ("out/a.cert.json --problem broken", 2),
        ("out --claim ends", 2),
        ("broken out --claim terminates", 2),
        ("empty", 2),
        ("missing", 2),
        ("", 2),
    ] {
        sandbox.expect(&format!("rankcert-check {arguments}"), status, "");
        sandbox.expect(&format!("'{binary}' {arguments}"), status, "");
    }
}

/// The JSON pointer of each value within a value.
fn pointers(value: &Value, at: String, found: &mut Vec<String>) {
    match value {
        Value::Array(items) => items.iter().zip(0..).for_each(|(item, i)| pointers(item, format!("{at}/{i}"), found)),
        Value::Object(fields) => fields.iter().for_each(|(key, item)| pointers(item, format!("{at}/{key}"), found)),
        _ => {}
    }
    found.push(at);
}

/// Words that may stand for each other, as keys or as values.
const KINDS: &[&[&str]] = &[
    &["0", "1", "-1", "2", "1/2", "-2/3", "3"],
    &["x0", "x1", "x2", "x0'", "x1'", "t0", "t1", "1"],
    &[">=", ">", "="],
    &["integer", "rational"],
    &["terminates", "runs-for-ever"],
    &["has-function", "has-no-function"],
    &["linear", "affine", "eventual-linear", "eventual-linear-relaxed", "eventual-affine"],
    &["invariant", "summary"],
    &["drop", "chain"],
    &["left", "right"],
];

fn another(kinds: &[&[&str]], word: &str, rng: &mut Rng) -> Option<String> {
    kinds.iter().find(|kind| kind.contains(&word)).map(|kind| kind[rng.usize(..kind.len())].to_owned())
}

/// A small change, which mostly leaves a certificate that can be read.
fn alter(certificate: &mut Value, rng: &mut Rng) {
    let mut places = Vec::new();
    pointers(certificate, String::new(), &mut places);
    match certificate.pointer_mut(&places[rng.usize(..places.len())]).unwrap() {
        Value::String(word) => *word = another(KINDS, word, rng).unwrap_or_else(|| rng.i8(-3..4).to_string()),
        Value::Number(index) => *index = index.as_u64().unwrap().saturating_add_signed(rng.i64(-2..3)).into(),
        Value::Bool(flag) => *flag ^= true,
        Value::Array(items) if !items.is_empty() => {
            let (a, b) = (rng.usize(..items.len()), rng.usize(..items.len()));
            match rng.u8(..3) {
                0 => drop(items.remove(a)),
                1 => items.insert(a, items[b].clone()),
                _ => items.swap(a, b),
            }
        }
        Value::Array(items) => items.push(json!(0)),
        Value::Object(fields) if !fields.is_empty() => {
            let key = fields.keys().nth(rng.usize(..fields.len())).unwrap().clone();
            let kept = if rng.bool() { fields.remove(&key) } else { Some(json!(rng.i8(-1..2).to_string())) };
            match another(&KINDS[1..], &key, rng) {
                Some(other) => drop(fields.insert(other, kept.unwrap())),
                None if fields.contains_key("from") => drop(fields.insert("approximate".into(), json!(true))),
                None => {}
            }
        }
        Value::Object(fields) => drop(fields.insert("x0".into(), json!("1"))),
        null @ Value::Null => *null = json!(0),
    }
}

/// `RANKCERT_ALTERATIONS` asks for more of them.
#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs Coq: run tests/run")]
fn the_checkers_agree_on_altered_certificates() {
    let count = std::env::var("RANKCERT_ALTERATIONS").map_or(12_000, |count| count.parse().unwrap());
    let good =
        ["checker/conformance/accept", "tests/format-v1", "tests/format-v2", "tests/format-v3"].map(read_all).concat();
    let (folder, mut rng, mut cases) = (tempfile::tempdir().unwrap(), Rng::with_seed(16), BTreeMap::new());
    for index in 0..count {
        let mut altered = good[index % good.len()].clone();
        (0..rng.usize(1..3)).for_each(|_| alter(&mut altered, &mut rng));
        let verdict = match rankcert_check::check(altered.to_string().as_bytes()) {
            _ if altered == good[index % good.len()] => continue,
            Ok(_) => "accepted",
            Err(Error::Unreadable(reason)) if reason.contains("limit") => continue,
            Err(Error::Unreadable(_)) => "error",
            Err(_) => "rejected",
        };
        fs::write(folder.path().join(format!("{index}.cert.json")), altered.to_string()).unwrap();
        cases.insert(format!("./{index}.cert.json"), verdict);
    }
    let ran = Command::new(binary()).arg(".").current_dir(&folder).output().unwrap();
    let said = String::from_utf8([ran.stdout, ran.stderr].concat()).unwrap();
    let said: BTreeMap<&str, &str> = said.lines().filter_map(|line| line.split_once(": ")).collect();
    assert_eq!(BTreeSet::from_iter(cases.values()).len(), 3);
    let differing = cases.iter().filter(|(name, verdict)| !said[name.as_str()].starts_with(**verdict));
    let shown = differing.map(|(name, verdict)| {
        let text = fs::read_to_string(folder.path().join(name)).unwrap();
        format!(
            "Rust: {:?} ({verdict})\nCoq: {}\n{text}",
            rankcert_check::check(text.as_bytes()).err(),
            said[name.as_str()]
        )
    });
    let shown: Vec<String> = shown.collect();
    assert!(shown.is_empty(), "{} of {} differ:\n{}", shown.len(), cases.len(), shown.join("\n"));
}
