//! The side conditions of version 2: procedures, the rule `summary`, calls within a run, and rates.

use crate::common::*;
use rankcert_check::Error;
use serde_json::{Value, json};

/// At l0, `x = down(x)` while `x >= 0`. From l1 to l2, `down` gives `y = x - 1`, or what it gives for `x - 1`.
fn lowering(claim: Value, proof: Value) -> Value {
    let call =
        |argument: Value, result: &str| json!({"procedure": 0, "arguments": [argument], "results": [{result: "1"}]});
    let transitions = json!([
        {"from": 0, "to": 0, "writes": [0], "rows": [{">=": {"x0": "1"}}], "return": call(json!({"x0": "1"}), "x0'")},
        {"from": 1, "to": 2, "writes": [1], "rows": [{"=": {"x0": "1", "x1'": "-1", "1": "-1"}}]},
        {"from": 1, "to": 2, "writes": [1], "rows": [], "return": call(json!({"x0": "1", "1": "-1"}), "x1'")},
    ]);
    let mut certificate = certificate("integer", 3, transitions, claim, proof);
    certificate["problem"]["procedures"] =
        json!([{"name": "down", "entry": 1, "exit": 2, "parameters": [0], "results": [1]}]);
    (certificate["version"], certificate["problem"]["version"]) = (json!(2), json!(2));
    certificate
}

fn summarised() -> Value {
    // x2 is the argument. At the entry x0 <= x2, and at the exit x1 <= x2 - 1.
    let locations = json!([{"location": 1, "cases": [[{">=": {"x0": "-1", "x2": "1"}}]]},
        {"location": 2, "cases": [[{">=": {"x1": "-1", "x2": "1", "1": "-1"}}]]}]);
    let summary = json!({"rule": {"summary": {"locations": locations, "targets": [0, 0, 0]}},
        "evidence": [sum(&[0, 1]), {"combine": [[0, "-1"]]}, sum(&[0, 1])]});
    let falls = rank(0, json!({"x0": "1"}), 4, json!([sum(&[1]), sum(&[0])]));
    lowering(json!("terminates"), json!([summary, {"rule": {"trim": [1]}}, falls]))
}

#[test]
fn summaries() {
    let (step, exit) = ("/proof/0/rule/summary", "/proof/0/rule/summary/locations/1/cases");
    let twin = json!({"name": "twin", "entry": 1, "exit": 2, "parameters": [], "results": []});
    rejects(
        "summary",
        &summarised(),
        &[
            (&format!("{exit}/0/0/>=/1"), json!("-2"), "transition 1, invariant: the multipliers leave -1 over"),
            (
                "/problem/transitions/2/return/arguments/0/1",
                json!("2"),
                "transition 6, invariant: the multipliers leave",
            ),
            (
                &format!("{step}/locations/0/cases/0/0/>=/1"),
                json!("-1"),
                "transition 4, invariant: the multipliers leave",
            ),
            (&format!("{exit}/0/0/>=/x0"), json!("1"), "only arguments and results"),
            (&format!("{exit}/0/0/>=/x3"), json!("1"), "only arguments and results"),
            (&format!("{step}/locations/0/cases/0/0/>=/x3"), json!("1"), "x3 is out of range"),
            (exit, json!([]), "case 0 is out of range"),
            (&format!("{step}/targets"), json!([0, 0]), "lacks a target"),
            (&format!("{step}/targets/0"), json!(null), "infeasibility"),
            // Each procedure's calls count, also where two have one entry.
            ("/problem/procedures/-", twin, "transition 5, invariant"),
            ("/proof/2/rule/rank/functions/0/phases/0/x2", json!("1"), "x2 is out of range"),
        ],
    );
    let unsummarised = json!([{"rule": {"trim": [1]}}, rank(0, json!({"x0": "1"}), 0, json!([sum(&[0]), sum(&[0])]))]);
    is_rejected("summary-left-out", &lowering(json!("terminates"), unsummarised), "decrease of ρ");
}

/// With the guard `x <= 0` the loop goes down for ever, by calls of depth 2.
fn called() -> Value {
    let inner = json!({"transition": 1, "next": [{"x0": "1", "1": "-2"}]});
    let outer = json!({"transition": 2, "next": [{"x0": "1", "1": "-2"}], "call": [inner]});
    let path = json!({"hops": [{"transition": 0, "next": [{"x0": "1", "1": "-2"}], "call": [outer]}], "piece": 0, "parameters": []});
    let piece = json!({"location": 0, "parameters": 0, "rows": [{">=": {"x0": "-1"}}], "move": {"go": path}});
    let set = json!({"start": ["0", "0"], "stem": {"hops": [], "piece": 0, "parameters": []}, "pieces": [piece]});
    let mut certificate =
        lowering(json!("runs-for-ever"), json!([{"rule": {"recurrent-set": set}, "evidence": [sum(&[0]), sum(&[0])]}]));
    certificate["problem"]["transitions"][0]["rows"][0] = json!({">=": {"x0": "-1"}});
    certificate
}

#[test]
fn calls() {
    let hop = "/proof/0/rule/recurrent-set/pieces/0/move/go/hops/0";
    rejects(
        "call",
        &called(),
        &[
            (&format!("{hop}/call"), json!([]), "does not end at its procedure's exit"),
            (&format!("{hop}/call/0/call"), json!([]), "does not end at its procedure's exit"),
            (&format!("{hop}/next/0/1"), json!("-3"), "result of a call"),
            (&format!("{hop}/call/0/call/0/next/0/1"), json!("-1"), "row of a transition"),
            (
                &format!("{hop}/call/0/call/0/call"),
                json!([{"transition": 1, "next": [{}]}]),
                "transition 1 is no return",
            ),
            (&format!("{hop}/call/0/transition"), json!(0), "does not begin where the path is"),
            ("/problem/transitions/1/approximate", json!(true), "transition 1 is approximate"),
            ("/problem/transitions/1/to", json!(1), "enters a procedure without returning"),
        ],
    );
}

#[test]
fn procedures_are_well_formed_and_need_version_2() {
    let cases = [
        ("/version", json!(1), "needs version 2"),
        ("/problem/version", json!(1), "needs version 2"),
        ("/problem/procedures/0/exit", json!(1), "two locations"),
        ("/problem/procedures/0/entry", json!(3), "two locations"),
        ("/problem/procedures/0/parameters", json!([2]), "variables in ascending order"),
        ("/problem/procedures/0/results", json!([1, 1]), "variables in ascending order"),
        ("/problem/transitions/0/return/procedure", json!(1), "procedure 1 is out of range"),
        ("/problem/transitions/0/return/results", json!([]), "one value for each parameter and result"),
        ("/problem/transitions/0/return/arguments/0", json!({"x1'": "1"}), "x1' is out of range"),
        ("/problem/transitions/0/return/arguments/0", json!({"x0": "1/2"}), "not an integer"),
    ];
    let mut in_version_1 = ranked();
    in_version_1["proof"].as_array_mut().unwrap().push(json!({"rule": {"summary": {"locations": [], "targets": []}}}));
    let forged = cases.into_iter().map(|(pointer, value, expected)| {
        let mut forged = called();
        *forged.pointer_mut(pointer).unwrap() = value;
        (forged, expected)
    });
    for (index, (forged, expected)) in forged.chain([(in_version_1, "needs version 2")]).enumerate() {
        assert!(matches!(verdict(&forged), Err(Error::Unreadable(reason)) if reason.contains(expected)), "{forged}");
        keep(&format!("malformed/procedure-{index:02}"), &forged.to_string());
    }
}

#[test]
fn rates() {
    // x >= y, y >= 1, x' = 2*x, y' = 3*y, with -y at the rate 3 and x - y at the rate 2.
    let rows = json!([{">=": {"x0": "1", "x1": "-1"}}, {">=": {"x1": "1", "1": "-1"}},
        {"=": {"x0": "2", "x0'": "-1"}}, {"=": {"x1": "-3", "x1'": "1"}}]);
    let function = json!({"location": 0, "phases": [{"x1": "-1"}, {"x0": "1", "x1": "-1"}]});
    let proof = json!([{"rule": {"rank": {"functions": [function], "falls": [0], "rates": ["3", "2"]}},
        "evidence": [sum(&[1]), sum(&[3]), sum(&[2, 3]), sum(&[0])]}]);
    let transitions = json!([{"from": 0, "to": 0, "writes": [0, 1], "rows": rows}]);
    let mut good = certificate("rational", 1, transitions, json!("terminates"), proof);
    assert!(matches!(verdict(&good), Err(Error::Unreadable(reason)) if reason.contains("needs version 2")));
    keep("malformed/rates-in-version-1", &good.to_string());
    good["version"] = json!(2);
    let (rates, row) = ("/proof/0/rule/rank/rates", "/problem/transitions/0/rows");
    let shrinks = json!({"from": 0, "to": 0, "writes": [1], "rows": [{"=": {"x1'": "1"}}]});
    rejects(
        "rates",
        &good,
        &[
            (rates, json!(["2", "3"]), "in descending order"),
            (rates, json!(["3", "0"]), "a positive rate"),
            (rates, json!(["3"]), "each phase needs"),
            (rates, json!(["4", "2"]), "decrease of ρ: the multipliers leave"),
            (rates, json!(["3", "1"]), "decrease of a later phase"),
            (&format!("{row}/1/>=/1"), json!("0"), "sign of the first phase"),
            (&format!("{row}/0/>=/1"), json!("1"), "lower bound"),
            ("/problem/transitions/-", shrinks, "transition 1, no increase"),
            ("/claim", json!({"has-function": {"multiphase": 2}}), "does not have the form"),
        ],
    );
}

#[test]
fn lasting_rows() {
    // y >= 1 is set up at l0, the loop at l1 lowers x by y, and the way on to l2 writes y.
    let transitions = json!([{"from": 0, "to": 1, "writes": [1], "rows": [{">=": {"x1'": "1", "1": "-1"}}]},
        {"from": 1, "to": 1, "writes": [0], "rows": [{">=": {"x0": "1"}}, {"=": {"x0": "1", "x1": "-1", "x0'": "-1"}}]},
        {"from": 1, "to": 2, "writes": [1], "rows": []}, {"from": 2, "to": 3, "writes": [], "rows": []}]);
    let lasting = json!({"layers": [[1], [2]], "rows": [{">=": {"x1": "1", "1": "-1"}}], "uses": [[1, 0], [2, 0]]});
    let proof = json!([{"rule": {"lasting": lasting}, "evidence": [sum(&[0])]}, {"rule": {"trim": [0]}},
        rank(1, json!({"x0": "1"}), 1, json!([sum(&[1, 2]), sum(&[0])])), {"rule": {"trim": [2]}}]);
    let mut good = certificate("rational", 4, transitions, json!("terminates"), proof);
    assert!(matches!(verdict(&good), Err(Error::Unreadable(reason)) if reason.contains("needs version 2")));
    keep("malformed/lasting-in-version-1", &good.to_string());
    good["version"] = json!(2);
    let (step, unsure) = ("/proof/0/rule/lasting", "a row need not hold where transition");
    rejects(
        "lasting",
        &good,
        &[
            (&format!("{step}/rows/0/>=/1"), json!("-2"), "lasting row: the multipliers leave"),
            (&format!("{step}/rows/0/>=/x1'"), json!("1"), "x1' is out of range"),
            ("/problem/transitions/1/writes", json!([0, 1]), unsure),
            (&format!("{step}/layers"), json!([[1, 2]]), unsure),
            (&format!("{step}/uses/-"), json!([0, 0]), unsure),
            (&format!("{step}/uses/-"), json!([3, 0]), unsure),
            (&format!("{step}/layers"), json!([[2], [1]]), "transition 2 leads to an earlier layer"),
            (&format!("{step}/layers/-"), json!([1]), "location 1 is listed twice"),
            (&format!("{step}/layers/-"), json!([4]), "location 4 is out of range"),
            (&format!("{step}/uses/-"), json!([5, 0]), "transition 5 is out of range"),
            (&format!("{step}/uses/0/1"), json!(1), "row 1 is out of range"),
            ("/problem/transitions/3/to", json!(1), "transition 3 leads to an earlier layer"),
        ],
    );
}
