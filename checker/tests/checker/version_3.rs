//! The side conditions of version 3: the claim `bounded`, and the rule `countdown`. In each proof x2 is the fuel.

use crate::common::*;
use rankcert_check::Error;
use serde_json::{Value, json};

fn bounded(locations: usize, transitions: Value, bounds: Value, proof: Value) -> Value {
    let mut certificate = certificate("rational", locations, transitions, json!({"bounded": bounds}), proof);
    certificate["version"] = json!(3);
    certificate
}

/// Gives one location an invariant, and shows that no run gets to the location `exceeded`.
fn invariant(location: usize, row: Value, exceeded: usize, evidence: Value) -> Value {
    let locations = json!([{"location": location, "cases": [[row]]}, {"location": exceeded, "cases": []}]);
    json!({"rule": {"invariant": {"locations": locations, "targets": [0, 0, null]}}, "evidence": evidence})
}

/// Any x, and then at most x + 1 steps down to zero.
fn linear() -> Value {
    let transitions = json!([{"from": 0, "to": 1, "writes": [0], "rows": []}, countdown(1)]);
    let bound = json!({"counted": [1], "starts": [0], "forms": [{"x0": "1", "1": "1"}], "base": 1});
    let evidence = json!([sum(&[0]), sum(&[1, 2, 3]), sum(&[0, 2, 3])]);
    let step = invariant(1, json!({">=": {"x2": "1", "x0": "-1", "1": "-1"}}), 3, evidence);
    bounded(2, transitions, json!([bound]), json!([step]))
}

#[test]
fn linear_bounds() {
    let bound = "/claim/bounded/0";
    rejects(
        "bounded",
        &linear(),
        &[
            (&format!("{bound}/forms/0/1"), json!("0"), "transition 0, invariant"),
            (&format!("{bound}/forms"), json!([]), "transition 0, invariant"),
            (&format!("{bound}/starts"), json!([]), "transition 0, invariant"),
            // A start spends no fuel, but would need some if it counted too.
            (&format!("{bound}/counted/-"), json!(0), "transition 4, infeasibility"),
            (&format!("{bound}/counted/-"), json!(2), "transition 2 is out of range"),
            (&format!("{bound}/starts/-"), json!(3), "transition 3 is out of range"),
            (&format!("{bound}/forms/0/x2"), json!("1"), "x2 is out of range"),
            (&format!("{bound}/forms/0/x0'"), json!("1"), "x0' is out of range"),
            (&format!("{bound}/base"), json!(2), "transition 1, invariant"),
            ("/problem/transitions/1/rows/1/>=/1", json!("-1/2"), "transition 1, invariant"),
            ("/problem/transitions/1/rows/0/>=/1", json!("1"), "transition 4, infeasibility"),
            ("/proof", json!([]), "the proof ends while transition 3 is live"),
            ("/claim/bounded", json!([]), "does not have the form"),
            // The proof of a bound is none of termination, in which there is no fuel.
            ("/claim", json!("terminates"), "location 3 is out of range"),
        ],
    );
}

/// `x >= 1, 2*x' <= x`, with the same logarithm claimed twice.
fn halved() -> Value {
    let rows = json!([{">=": {"x0": "1", "1": "-1"}}, {">=": {"x0": "1", "x0'": "-2"}}]);
    let bound = json!({"counted": [0], "starts": [], "forms": [{"x0": "1"}], "base": 2});
    let evidence = json!([{"combine": [[1, "1/2"], [2, "1/2"], [3, "1/2"]]}, sum(&[0]), sum(&[0, 2, 3])]);
    let step = invariant(0, json!({">": {"x2": "1", "x0": "-1", "1": "1"}}), 2, evidence);
    let transitions = json!([{"from": 0, "to": 0, "writes": [0], "rows": rows}]);
    bounded(1, transitions, json!([bound, bound]), json!([step, {"rule": "next-bound"}, step]))
}

#[test]
fn each_bound_has_a_proof_of_its_own() {
    let good = halved();
    let (bound, step) = (&good["claim"]["bounded"][0], &good["proof"][0]);
    rejects(
        "bounded-twice",
        &good,
        &[
            ("/claim/bounded/0/base", json!(3), "step 0: transition 0, invariant"),
            ("/claim/bounded/1/forms/0/x0", json!("1/2"), "step 2: transition 1, invariant"),
            ("/claim/bounded/-", bound.clone(), "does not have the form"),
            ("/proof/-", json!({"rule": "next-bound"}), "does not have the form"),
            ("/proof/1/evidence", json!([sum(&[0])]), "does not have the form"),
            ("/proof", json!([step, {"rule": "next-bound"}]), "transition 2 is live"),
            ("/proof", json!([{"rule": "next-bound"}, step]), "transition 2 is live"),
        ],
    );
    let mut ends = ranked();
    ends["version"] = json!(3);
    rejects("version-3", &ends, &[("/proof/-", json!({"rule": "next-bound"}), "this rule proves no termination")]);
}

/// The running example has at most 2·(max(0, y + 1, x) + 1) steps.
fn counted_down() -> Value {
    let forms = json!([{"1": "2"}, {"x1": "2", "1": "4"}, {"x0": "2", "1": "2"}]);
    let bound = json!({"counted": [0], "starts": [], "forms": forms, "base": 1});
    let rule = json!({"transition": 3, "phases": [{"x1": "1", "1": "1"}, {"x0": "1"}], "fuel": {"x2": "1"}});
    let evidence = [2, 1, 3, 0, 1, 2, 0, 3].map(|row| sum(&[row]));
    let proof = json!([{"rule": {"countdown": rule}, "evidence": evidence},
        {"rule": {"invariant": {"locations": [{"location": 2, "cases": []}], "targets": []}}}]);
    bounded(1, running_example(), json!([bound]), proof)
}

#[test]
fn countdowns() {
    let (step, forms) = ("/proof/0/rule/countdown", "/claim/bounded/0/forms");
    rejects(
        "countdown",
        &counted_down(),
        &[
            (&format!("{forms}/0/1"), json!("1"), "transition 1, enough fuel"),
            (&format!("{forms}/1/1"), json!("3"), "transition 1, enough fuel"),
            (&format!("{forms}/2/x0"), json!("1"), "transition 1, enough fuel"),
            ("/problem/transitions/0/rows/2/>=/1", json!("-1/2"), "transition 0, decrease of a phase"),
            ("/problem/transitions/0/rows/1/>=/1", json!("1"), "transition 0, decrease of a phase"),
            ("/problem/transitions/0/rows/0/>=/1", json!("1"), "transition 3, lower bound"),
            ("/claim/bounded/0/base", json!(2), "transition 0, use of fuel"),
            (&format!("{step}/fuel/1"), json!("1"), "transition 3, lack of fuel"),
            (&format!("{step}/transition"), json!(0), "transition 0, lack of fuel"),
            (&format!("{step}/transition"), json!(4), "location 3 is out of range"),
            (&format!("{step}/transition"), json!(5), "transition 5 is out of range"),
            (&format!("{step}/phases"), json!([]), "needs a phase"),
            (&format!("{step}/phases/0/x3"), json!("1"), "x3 is out of range"),
            (&format!("{step}/fuel/x2'"), json!("1"), "x2' is out of range"),
        ],
    );
}

#[test]
fn what_needs_version_3_says_so() {
    let changed = |mut certificate: Value, pointer: &str, value: Value| {
        *certificate.pointer_mut(pointer).unwrap() = value;
        certificate
    };
    let countdown = counted_down()["proof"][0].clone();
    for (name, certificate, expected) in [
        ("bounded-in-version-2", changed(linear(), "/version", json!(2)), "this needs version 3"),
        ("countdown-in-version-1", changed(ranked(), "/proof/0", countdown), "this needs version 3"),
        (
            "next-bound-in-version-1",
            changed(ranked(), "/proof/0", json!({"rule": "next-bound"})),
            "this needs version 3",
        ),
        ("problem-of-version-3", changed(linear(), "/problem/version", json!(3)), "this release reads 1 to 2"),
        ("base-of-zero", changed(linear(), "/claim/bounded/0/base", json!(0)), "nonzero"),
        ("base-of-33-bits", changed(linear(), "/claim/bounded/0/base", json!(1u64 << 32)), "nonzero u32"),
    ] {
        let said = verdict(&certificate);
        assert!(matches!(&said, Err(Error::Unreadable(why)) if why.contains(expected)), "{name}: {said:?}");
        keep(&format!("malformed/{name}"), &certificate.to_string());
    }
}

#[test]
fn the_claim_is_put_into_words() {
    let words = "Over the rationals, a run takes the transitions [1] at most ceil(max(0, x + 1)) times from its beginning, or \
        from one of [0], until the next of those, in the values at that point.";
    assert_eq!(verdict(&linear()).unwrap(), words);
    assert!(verdict(&halved()).unwrap().contains("at most ceil(log2(1 + 1*max(0, x))) times, in its first values"));
}
