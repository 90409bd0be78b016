//! Every side condition of every rule: a good certificate, one change that breaks just that condition, and the
//! rejection that it must get. These are the cases of the conformance suite.

use crate::common::*;
use rankcert_check::{Error, check};
use serde_json::{Value, json};

#[test]
fn combinations() {
    let first = "/proof/0/evidence/0";
    rejects(
        "combination",
        &ranked(),
        &[
            (
                "/proof/0/evidence/1/combine/0/1",
                json!("1/2"),
                "transition 0, lower bound of ρ: the multipliers leave 1/2*x over",
            ),
            ("/problem/transitions/0/rows/1/>=/1", json!("-1/2"), "decrease of ρ: the multipliers leave -1/2 over"),
            (first, json!({"combine": [[1, "1"], [0, "1"], [0, "-1"]]}), "row 0 has the negative multiplier -1"),
            (first, sum(&[2]), "out of range"),
            ("/proof/0/evidence", json!([sum(&[1])]), "the evidence is missing"),
            ("/proof/0/evidence/-", sum(&[0]), "more evidence than there are obligations"),
        ],
    );
}

#[test]
fn strictness() {
    let rows = json!([{"from": 0, "to": 0, "writes": [], "rows": [{">": {"x0": "1"}}, {">=": {"x0": "-1"}}, {">": {"x1": "1"}}]}]);
    let proof = json!([{"rule": {"weaken": {"transitions": [0], "rows": [{">": {"x0": "1"}}, {">=": {"x0": "-1"}}]}},
        "evidence": [sum(&[0]), {"combine": [[1, "1"], [2, "0"]]}]}, {"rule": {"drop": 2}, "evidence": [sum(&[0, 1])]}]);
    rejects(
        "strictness",
        &certificate("rational", 1, rows, json!("terminates"), proof),
        &[
            ("/problem/transitions/0/rows/0", json!({">=": {"x0": "1"}}), "give >= where > is needed"),
            ("/proof/0/rule/weaken/rows/1", json!({">": {"x0": "-1"}}), "give >= where > is needed"),
            (
                "/proof/0/rule/weaken/rows/0",
                json!({">=": {"x0": "1"}}),
                "transition 2, infeasibility: the multipliers leave -1 over",
            ),
        ],
    );
}

#[test]
fn integer_splits() {
    let rows = json!([{"from": 0, "to": 0, "writes": [], "rows": [{"=": {"x0": "2", "1": "-1"}}]}]);
    let split = json!({"on": {"x0": "1", "1": "-1"}, "below": {"combine": [[0, "1"], [1, "2"]]}});
    let proof = json!([{"rule": {"drop": 0}, "evidence": [{"split": [split], "combine": [[0, "-1"], [1, "2"]]}]}]);
    rejects(
        "integer-split",
        &certificate("integer", 1, rows, json!("terminates"), proof),
        &[
            ("/problem/domain", json!("rational"), "a split needs the integer domain"),
            ("/proof/0/evidence/0/split/0/on/x0", json!("1/2"), "integer coefficients"),
            ("/proof/0/evidence/0/split/0/on/1", json!("-1/2"), "integer coefficients"),
            ("/proof/0/evidence/0/split/0/on/t0", json!("1"), "t0 is out of range"),
            ("/proof/0/evidence/0/split/0/below", sum(&[]), "leave -1 over"),
            ("/proof/0/evidence/0/combine/1/0", json!(2), "out of range"),
        ],
    );
}

#[test]
fn ranking() {
    let function = "/proof/0/rule/rank/functions";
    rejects(
        "rank",
        &ranked(),
        &[
            ("/proof/0/rule/rank/functions/0/phases", json!([]), "needs a phase"),
            ("/proof/0/rule/rank/functions/0/phases/0/x0'", json!("1"), "x0' is out of range"),
            ("/proof/0/rule/rank/functions/0/phases/0/x2", json!("1"), "x2 is out of range"),
            ("/proof/0/rule/rank/functions/0/location", json!(1), "location 1 is out of range"),
            (&format!("{function}/-"), json!({"location": 0, "phases": [{"x0": "1"}]}), "listed twice"),
            (&format!("{function}/-"), json!({"location": 0, "phases": [{}, {}]}), "differ in their number of phases"),
            ("/proof/0/rule/rank/falls/-", json!(1), "not live between these locations"),
            ("/proof", json!([]), "the proof ends while transition 0 is live"),
        ],
    );
    let rises = json!({"from": 0, "to": 0, "writes": [0], "rows": [{"=": {"x0": "-1", "x0'": "1", "1": "-1"}}]});
    rejects("rank-other-transition", &ranked(), &[("/problem/transitions/-", rises, "transition 1, no increase of ρ")]);
}

#[test]
fn later_phases() {
    let step =
        json!({"rank": {"functions": [{"location": 0, "phases": [{"x1": "1", "1": "1"}, {"x0": "1"}]}], "falls": [0]}});
    let proof = json!([{"rule": step, "evidence": [sum(&[2]), sum(&[1]), sum(&[0])]}]);
    rejects(
        "rank-phases",
        &certificate("rational", 1, running_example(), json!({"has-function": {"multiphase": 2}}), proof),
        &[
            ("/proof/0/rule/rank/functions/0/phases/0/1", json!("0"), "decrease of a later phase"),
            ("/proof/0/rule/rank/functions/0/phases/1/1", json!("-1"), "lower bound"),
            ("/claim/has-function", json!({"multiphase": 1}), "does not have the form"),
            ("/claim/has-function", json!("affine"), "does not have the form"),
        ],
    );
}

#[test]
fn eventual_functions_and_classes() {
    let step =
        json!({"eventual": {"location": 0, "rank": {"x0": "1"}, "increasing": [{"x1": "-1"}], "threshold": "1"}});
    let proof = json!([{"rule": step, "evidence": [sum(&[2]), sum(&[1, 3]), sum(&[0])]}]);
    let good = certificate("rational", 1, running_example(), json!({"has-function": "eventual-linear"}), proof);
    assert!(verdict(&good).unwrap().ends_with("ρ = x, f = -y, k = 1."));
    rejects(
        "eventual",
        &good,
        &[
            ("/proof/0/rule/eventual/threshold", json!("0"), "decrease of ρ: the multipliers leave -1 over"),
            ("/problem/transitions/0/rows/2/>=/1", json!("0"), "increase of f"),
            ("/problem/transitions/0/rows/0/>=/1", json!("1"), "lower bound of ρ"),
            ("/proof/0/rule/eventual/rank/x1'", json!("1"), "out of range"),
            ("/proof/0/rule/eventual/rank/1", json!("1"), "does not have the form"),
            ("/proof/0/rule/eventual/increasing/-", json!({"x1": "-1"}), "does not have the form"),
            ("/claim/has-function", json!("linear"), "does not have the form"),
            ("/problem/locations/-", json!("other"), "does not have the form"),
            ("/claim", json!("runs-for-ever"), "does not have the form"),
        ],
    );
    let mut general = good;
    general["claim"] = json!("terminates");
    rejects(
        "eventual-terminates",
        &general,
        &[("/proof/0/rule/eventual/increasing", json!([]), "the increasing function is missing")],
    );
    let mut linear = ranked();
    linear["claim"] = json!({"has-function": "linear"});
    rejects(
        "class-linear",
        &linear,
        &[("/proof/0/rule/rank/functions/0/phases/0/1", json!("1"), "does not have the form")],
    );
}

#[test]
fn components_go_in_order() {
    let jump = json!({"from": 0, "to": 1, "writes": [], "rows": []});
    let inner = rank(1, json!({"x0": "1"}), 1, json!([sum(&[1]), sum(&[0])]));
    let good = certificate(
        "rational",
        2,
        json!([jump, countdown(1)]),
        json!("terminates"),
        json!([{"rule": {"trim": [0]}}, inner]),
    );
    rejects(
        "order",
        &good,
        &[
            ("/proof/0/rule/trim", json!([]), "the live transition 0 enters location 1 from outside"),
            ("/proof/0/rule/trim", json!([0, 1]), "a live transition enters location 1"),
            ("/proof/0/rule/trim", json!([2]), "location 2 is out of range"),
            (
                "/problem/transitions/-",
                json!({"from": 1, "to": 0, "writes": [], "rows": []}),
                "a live transition enters location 0",
            ),
        ],
    );
    let mut partial = good;
    (partial["claim"], partial["proof"]) = (json!({"leaves": [0]}), json!([]));
    rejects(
        "leaves",
        &partial,
        &[("/claim/leaves/-", json!(1), "transition 0 is live"), ("/claim/leaves/-", json!(2), "out of range")],
    );
}

#[test]
fn splitting_and_weakening() {
    let proof = json!([
        {"rule": {"split": {"transition": 0, "on": {">=": {"x1": "1"}}}}},
        {"rule": {"weaken": {"transitions": [2, 3], "rows": countdown(0)["rows"]}}, "evidence": [sum(&[0]), sum(&[1]), sum(&[0]), sum(&[1])]},
        rank(0, json!({"x0": "1"}), 4, json!([sum(&[1]), sum(&[0])])),
    ]);
    rejects(
        "split-weaken",
        &certificate("rational", 1, json!([countdown(0)]), json!("terminates"), proof),
        &[
            ("/proof/0/rule/split/on", json!({"=": {"x1": "1"}}), "a split needs an inequality"),
            ("/proof/0/rule/split/on", json!({">=": {"x1'": "1"}}), "x1' is out of range"),
            ("/proof/1/rule/weaken/transitions", json!([]), "no transition is named"),
            ("/proof/1/rule/weaken/transitions", json!([2, 2]), "transition 2 is out of range or was removed"),
            ("/proof/1/rule/weaken/transitions", json!([2, 1]), "not parallel"),
            ("/proof/1/rule/weaken/rows/0", json!({">=": {"t0": "1"}}), "t0 is out of range"),
            ("/proof/1/rule/weaken/rows/0/>=/1", json!("-1"), "transition 2, consequence"),
            ("/proof/1/rule/weaken/rows/0", json!({"=": {"x0": "1"}}), "transition 2, consequence"),
        ],
    );
}

#[test]
fn a_merged_transition_is_live_and_keeps_what_its_parts_keep() {
    let idle = json!({"from": 0, "to": 0, "writes": [], "rows": []});
    let proof = json!([
        rank(0, json!({"x0": "1"}), 0, json!([sum(&[1]), sum(&[0])])),
        {"rule": {"weaken": {"transitions": [0, 1], "rows": [{">=": {"x0": "1", "x0'": "-1"}}]}}, "evidence": [sum(&[1])]},
    ]);
    let merged = certificate("rational", 1, json!([countdown(0), idle]), json!("terminates"), proof);
    is_rejected("weaken-merged-is-live", &merged, "the proof ends while transition 3 is live");
}

#[test]
fn chaining() {
    let flip =
        json!([{"from": 0, "to": 0, "writes": [0], "rows": [{">": {"x0": "1"}}, {"=": {"x0": "-1", "x0'": "-1"}}]}]);
    let proof = json!([{"rule": {"chain": 0}}, {"rule": {"drop": 2}, "evidence": [sum(&[0, 1, 2])]}]);
    rejects(
        "chain",
        &certificate("rational", 1, flip, json!("terminates"), proof),
        &[
            ("/proof/0/rule/chain", json!(7), "transition 7 is out of range"),
            ("/proof/1/rule/drop", json!(0), "was removed"),
            ("/problem/transitions/0/rows/1", json!({"=": {"x0": "1", "x0'": "-1"}}), "infeasibility"),
            ("/proof/1", json!({"rule": {"trim": []}}), "transition 2 is live"),
        ],
    );
}

#[test]
fn invariants() {
    let transitions = json!([{"from": 0, "to": 1, "writes": [0], "rows": [{"=": {"x0'": "1"}}]},
        {"from": 1, "to": 1, "writes": [], "rows": [{">=": {"x0": "-1", "1": "-1"}}]}]);
    let rule =
        json!({"invariant": {"locations": [{"location": 1, "cases": [[{">=": {"x0": "1"}}]]}], "targets": [0, null]}});
    let proof = json!([{"rule": rule, "evidence": [sum(&[0]), sum(&[0, 1])]}, {"rule": {"trim": [1]}}]);
    let at = "/proof/0/rule/invariant";
    rejects(
        "invariant",
        &certificate("rational", 2, transitions, json!("terminates"), proof),
        &[
            (&format!("{at}/locations/0/cases/0/0/>=/1"), json!("-1"), "transition 0, invariant"),
            (&format!("{at}/locations/0/cases/0/0/>=/1"), json!("1"), "transition 1, infeasibility"),
            (&format!("{at}/locations/0/cases/0/0/>=/x0'"), json!("1"), "x0' is out of range"),
            (&format!("{at}/locations/0/cases"), json!([]), "case 0 is out of range"),
            (&format!("{at}/locations/-"), json!({"location": 1, "cases": []}), "listed twice"),
            (&format!("{at}/locations/0/location"), json!(2), "location 2 is out of range"),
            (&format!("{at}/targets"), json!([0]), "transition 1 lacks a target"),
            (&format!("{at}/targets/-"), json!(0), "more targets than transitions"),
            (&format!("{at}/targets/0"), json!(null), "transition 0, infeasibility"),
            ("/problem/start", json!(1), "transition 2 lacks a target"),
        ],
    );
}

#[test]
fn recurrent_sets() {
    let grow = json!([{"from": 0, "to": 0, "writes": [0], "rows": [{">=": {"x0": "1"}}, {">=": {"x0": "-1", "x0'": "1"}}]},
        {"from": 1, "to": 0, "writes": [0], "rows": []}]);
    let go = json!({"go": {"hops": [{"transition": 0, "next": [{"x0": "1"}]}], "piece": 0, "parameters": []}});
    let piece = json!({"location": 0, "parameters": 0, "rows": [{">=": {"x0": "1"}}], "move": go});
    let set = json!({"start": ["0", "0"], "stem": {"hops": [], "piece": 0, "parameters": []}, "pieces": [piece]});
    let proof = json!([{"rule": {"recurrent-set": set}, "evidence": [sum(&[0]), sum(&[0])]}]);
    let good = certificate("integer", 2, grow, json!("runs-for-ever"), proof);
    let [set, piece, path] = ["", "/pieces/0", "/pieces/0/move/go"]
        .map(|end| move |rest: &str| format!("/proof/0/rule/recurrent-set{end}/{rest}"));
    let branch = |on: Value| json!({"branch": {"on": on, "holds": go, "fails": go}});
    rejects(
        "recurrent-set",
        &good,
        &[
            (&set("start/0"), json!("-1"), "the stem, arrival in the next piece"),
            (&set("start/0"), json!("1/2"), "not an integer"),
            (&set("start/-"), json!("0"), "one value for each variable"),
            (&set("stem/piece"), json!(1), "piece 1 is out of range"),
            (&set("stem/parameters/-"), json!({}), "a parameter lacks its value"),
            (&set("stem/hops/-"), json!({"transition": 0, "next": [{"x0": "1"}]}), "x0 is out of range"),
            ("/problem/start", json!(1), "ends at another location"),
            ("/problem/transitions/0/approximate", json!(true), "transition 0 is approximate"),
            (&piece("rows/0/>=/t0"), json!("1"), "t0 is out of range"),
            (&piece("rows/0/>=/1"), json!("1"), "piece 0, row of a transition"),
            (&piece("quotients"), json!([{"of": {"x0": "1"}, "by": "0"}]), "a positive integer divisor"),
            (&piece("quotients"), json!([{"of": {"x0": "1"}, "by": "1/2"}]), "a positive integer divisor"),
            (&piece("quotients"), json!([{"of": {"x0": "1/2"}, "by": "2"}]), "not an integer"),
            (&piece("quotients"), json!([{"of": {"t0": "1"}, "by": "2"}]), "t0 is out of range"),
            (&piece("move"), branch(json!({"=": {"x1": "1"}})), "a branch needs an inequality"),
            (&piece("move"), branch(json!({">=": {"t0": "1"}})), "t0 is out of range"),
            (&piece("move"), branch(json!({">=": {"x1": "1"}})), "the evidence is missing"),
            (&path("hops"), json!([]), "a path without hops"),
            (&path("hops/0/transition"), json!(1), "does not begin where the path is"),
            (&path("hops/0/transition"), json!(2), "transition 2 is out of range"),
            (&path("hops/0/next"), json!([]), "one value for each"),
            (&path("hops/0/next/0/x0"), json!("3/2"), "not an integer"),
            (&path("hops/0/next/0/1"), json!("-1"), "row of a transition"),
            ("/claim", json!("terminates"), "this rule proves no termination"),
        ],
    );
    let mut rational = good.clone();
    rational["problem"]["domain"] = json!("rational");
    rejects(
        "recurrent-set-rational",
        &rational,
        &[(&piece("quotients"), json!([{"of": {"x0": "1"}, "by": "2"}]), "needs the integer domain")],
    );
    let mut temporary = good.clone();
    temporary["problem"]["transitions"][0]["temporaries"] = json!(["t"]);
    temporary.pointer_mut(&path("hops/0")).unwrap()["temporaries"] = json!([{}]);
    rejects(
        "recurrent-set-temporary",
        &temporary,
        &[
            (&path("hops/0/temporaries/0/1"), json!("1/2"), "not an integer"),
            (&path("hops/0/temporaries"), json!([]), "one value for each"),
        ],
    );
    let mut parameter = good.clone();
    *parameter.pointer_mut(&piece("parameters")).unwrap() = json!(1);
    for pointer in [set("stem/parameters"), path("parameters")] {
        *parameter.pointer_mut(&pointer).unwrap() = json!([{}]);
    }
    rejects("recurrent-set-parameter", &parameter, &[(&path("parameters/0/1"), json!("1/2"), "not an integer")]);
    let mut product = good;
    product["problem"]["transitions"][0]["products"] =
        json!([{"result": {"x0'": "1"}, "left": {"1": "1"}, "right": {"x0": "1"}}]);
    product.pointer_mut(&path("hops/0")).unwrap()["factors"] = json!([{"left": "1"}]);
    rejects(
        "recurrent-set-product",
        &product,
        &[
            (&path("hops/0/factors"), json!([]), "one value for each"),
            ("/problem/transitions/0/products/0/left/1", json!("2"), "product"),
            ("/problem/transitions/0/products/0/result/1", json!("1"), "product"),
        ],
    );
}

#[test]
fn obstructions() {
    let (step, ray) = (json!({"x1'": "-1"}), json!({"x1": "-1", "x0'": "-1", "x1'": "-1"}));
    let proof = json!([{"rule": {"no-function": {"member": step, "point": step, "rays": [ray]}}}]);
    let good = certificate("rational", 1, running_example(), json!({"has-no-function": "affine"}), proof);
    let at = |rest: &str| format!("/proof/0/rule/no-function/{rest}");
    rejects(
        "no-function",
        &good,
        &[
            (&at("member/x0"), json!("-1"), "the member gives row 0 the value -1"),
            ("/problem/transitions/0/rows/0", json!({">": {"x0": "1"}}), "the member gives row 0 the value 0"),
            (&at("point/x0"), json!("-1"), "the point gives row 0 the value -1"),
            (&at("rays/0/x0'"), json!("0"), "a ray gives row 1 the value -1"),
            (&at("rays/0/x0"), json!("1"), "not the displacement before it, in x0"),
            (&at("rays/0/t0"), json!("1"), "t0 is out of range"),
            (&at("point/1"), json!("1"), "a vector has no constant"),
            ("/claim/has-no-function", json!("eventual-affine"), "one ray for each phase"),
            ("/problem/transitions/0/approximate", json!(true), "not one exact linear loop"),
            ("/problem/transitions/-", countdown(0), "not one exact linear loop"),
            (
                "/problem/transitions/0/products",
                json!([{"result": {}, "left": {}, "right": {}}]),
                "not one exact linear loop",
            ),
        ],
    );
    let mut rayless = good.clone();
    rayless["claim"] = json!({"has-no-function": {"multiphase": 0}});
    rayless["proof"][0]["rule"]["no-function"]["rays"] = json!([]);
    is_rejected("no-function-depth-0", &rayless, "one ray for each phase");
    let mut loose = good;
    loose["problem"]["transitions"][0]["rows"][0] = json!({">=": {"x0": "2", "1": "1"}});
    loose["proof"][0]["rule"]["no-function"]["member"] = json!({"x0": "-1/2", "x0'": "-1", "x1'": "-1"});
    rejects(
        "no-function-tightened",
        &loose,
        &[("/problem/domain", json!("integer"), "the member gives row 0 the value -1/2")],
    );
}

#[test]
fn malformed_files_are_unreadable() {
    let good = ranked().to_string();
    let cases = [
        (r#""claim":"#, r#""extra":1,"claim":"#, "unknown field `extra`"),
        (r#""falls":"#, r#""extra":1,"falls":"#, "unknown field `extra`"),
        (r#""claim":"#, r#""version":1,"claim":"#, "duplicate field `version`"),
        (r#"{"x0":"1"}"#, r#"{"x0":"1","x0":"1"}"#, "duplicate key x0"),
        (r#""1":"-1""#, r#""1":"-1","1":"-1""#, "duplicate key 1"),
        (r#"{"x0":"1"}"#, r#"{"y":"1"}"#, "unknown key"),
        (r#"{"x0":"1"}"#, r#"{"x0":"1/0"}"#, "zero denominator"),
        (r#"{"x0":"1"}"#, r#"{"x0":"1e999999999"}"#, "is not a number"),
        (r#"{"x0":"1"}"#, r#"{"x0":1.5}"#, "a number in a string"),
        (r#"{"x0":"1"}"#, &format!(r#"{{"x0":"{}"}}"#, "9".repeat(2001)), "more than 2000 digits"),
        (r#"{"x0":"1"}"#, r#"{"x1'":"1"}"#, "x1' is out of range"),
        (r#""rank""#, r#""trust-me""#, "unknown variant `trust-me`"),
        (r#"}],"version":1}"#, r#"}],"novel":0,"version":4}"#, "unknown version 4"),
        (r#""start":0"#, r#""start":1"#, "start location 1 is out of range"),
        (r#""to":0"#, r#""to":1"#, "a location is out of range"),
        (r#""writes":[0]"#, r#""writes":[0,0]"#, "ascending"),
        (r#""writes":[0]"#, r#""writes":[0,2]"#, "a written variable is out of range"),
        (r#"["x","y"]"#, r#"["x","x"]"#, "declared twice"),
        ("rankcert-certificate", "other", "expected \"rankcert-certificate\""),
    ];
    for (index, (old, new, expected)) in cases.into_iter().enumerate() {
        assert!(good.contains(old), "{old}");
        match check(good.replacen(old, new, 1).as_bytes()) {
            Err(Error::Unreadable(reason)) => assert!(reason.contains(expected), "{new}: {reason}"),
            other => panic!("{new}: {other:?}"),
        }
        // Another checker may have other limits, and may know later versions.
        if !expected.contains("digits") && !expected.contains("version 4") {
            keep(&format!("malformed/syntax-{index:02}"), &good.replacen(old, new, 1));
        }
    }
    assert!((0..good.len()).all(|end| matches!(check(&good.as_bytes()[..end]), Err(Error::Unreadable(_)))));
}

#[test]
fn copies_are_live_exactly_if_their_original_is() {
    let idle = json!([{"from": 0, "to": 0, "writes": [], "rows": []}]);
    let split = json!({"split": {"transition": 0, "on": {">=": {"x0": "1"}}}});
    let cases = json!({"invariant": {"locations": [{"location": 0, "cases": [[], []]}], "targets": [1, 0, 0]}});
    for (name, rule) in [("split-copies", split), ("invariant-copies", cases), ("chain-copies", json!({"chain": 0}))] {
        let outside = certificate("rational", 2, idle.clone(), json!({"leaves": [1]}), json!([{"rule": rule}]));
        rejects(name, &outside, &[("/claim/leaves", json!([0]), "is live")]);
    }
}

#[test]
fn leaves_allows_a_run_that_keeps_coming_back() {
    let hop = |from: usize, to: usize| json!({"from": from, "to": to, "writes": [], "rows": []});
    let good = certificate("rational", 2, json!([hop(0, 1), hop(1, 0)]), json!({"leaves": [0, 0]}), json!([]));
    rejects("leaves-and-returns", &good, &[("/claim/leaves/-", json!(1), "transition 0 is live")]);
}

#[test]
fn duplicates_that_are_allowed() {
    let halves = json!({"combine": [[0, "1/2"], [0, "1/2"]]});
    let proof = json!([rank(0, json!({"x0": "1"}), 0, json!([sum(&[1]), halves])), {"rule": {"trim": [0, 0]}}]);
    let mut good = certificate("rational", 1, json!([countdown(0)]), json!("terminates"), proof);
    good["problem"]["transitions"][0]["temporaries"] = json!(["x", "x"]);
    accepts("duplicates", &good);
}

#[test]
fn a_split_under_weaken_has_the_new_temporaries_and_the_old_writes() {
    let absurd = json!({">=": {"1": "-1"}});
    let transitions = json!([{"from": 0, "to": 0, "writes": [], "rows": [absurd]},
        {"from": 0, "to": 0, "writes": [0], "temporaries": ["t"], "rows": [absurd]}]);
    let split = json!({"split": [{"on": {"t0": "1"}, "below": sum(&[0])}], "combine": [[0, "1"]]});
    let proof = json!([{"rule": {"weaken": {"transitions": [0, 1], "rows": [absurd]}}, "evidence": [split, sum(&[0])]},
        {"rule": {"drop": 3}, "evidence": [sum(&[0])]}]);
    let good = certificate("integer", 1, transitions, json!("terminates"), proof);
    rejects(
        "weaken-split-scope",
        &good,
        &[("/proof/0/evidence/0/split/0/on", json!({"x0'": "1"}), "x0' is out of range")],
    );
}

#[test]
fn each_relation_is_tightened() {
    let proof = json!([{"rule": {"no-function": {"member": {"x0": "1"}, "point": {"x0": "1"}, "rays": [{}]}}}]);
    let rows = json!([{">": {"x0": "2", "1": "-1"}}, {">": {"x0": "-1/3", "1": "2/3"}}, {"=": {"x1": "2"}}]);
    let transitions = json!([{"from": 0, "to": 0, "writes": [], "rows": rows}]);
    rejects(
        "no-function-tightening",
        &certificate("integer", 1, transitions, json!({"has-no-function": "linear"}), proof),
        &[
            ("/proof/0/rule/no-function/member/x0", json!("3/4"), "the member gives row 0 the value -1/4"),
            ("/proof/0/rule/no-function/member/x0", json!("3/2"), "the member gives row 1 the value -1/2"),
            ("/problem/transitions/0/rows/2/=/1", json!("1"), "the member gives row 2 the value -1"),
        ],
    );
}

#[test]
fn branches_and_quotients_add_their_rows() {
    // While x is not negative, x' = x + 2. The branch on y decides nothing.
    let rows = json!([{">=": {"x0": "1"}}, {"=": {"x0": "1", "x0'": "-1", "1": "2"}}, {">=": {"x0": "1", "t0": "-2"}}]);
    let transitions = json!([{"from": 0, "to": 0, "writes": [0], "temporaries": ["half"], "rows": rows}]);
    let hop = json!({"transition": 0, "next": [{"x0": "1", "1": "2"}], "temporaries": [{"t0": "1"}]});
    let go = json!({"go": {"hops": [hop], "piece": 0, "parameters": []}});
    let piece = json!({"location": 0, "parameters": 0, "rows": [{">=": {"x0": "1"}}], "quotients": [{"of": {"x0": "1"}, "by": "2"}],
        "move": {"branch": {"on": {">=": {"x1": "1"}}, "holds": go, "fails": go}}});
    let set = json!({"start": ["0", "0"], "stem": {"hops": [], "piece": 0, "parameters": []}, "pieces": [piece]});
    let evidence = [0, 1, 0, 0, 1, 0].map(|row| sum(&[row]));
    let proof = json!([{"rule": {"recurrent-set": set}, "evidence": evidence}]);
    rejects(
        "recurrent-set-branch",
        &certificate("integer", 1, transitions, json!("runs-for-ever"), proof),
        &[
            ("/proof/0/evidence/4", sum(&[2]), "row of a transition"),
            ("/proof/0/evidence/4", sum(&[4]), "out of range"),
        ],
    );
}
