//! What is printed must not mislead.

use crate::common::{certificate, in_suite};
use rankcert_check::check;
use serde_json::json;
use std::collections::HashSet;

fn printed(bytes: &[u8]) -> String {
    let accepted = check(bytes).unwrap();
    format!("{}\n{}", accepted.claim(), accepted.problem(usize::MAX))
}

#[test]
fn misleading_certificates_read_as_what_they_are() {
    for (name, expected) in [
        ("bars", r"|a\u{7c}\u{20}\u{3c}\u{20}0\u{2c}\u{20}\u{7c}a| >= 0"),
        ("homoglyph", r"loop -> |l\u{43e}op|:"),
        ("space", r"loop -> |loop\u{20}|:"),
        ("sentence", r"within: |end.\u{20}Over\u{20}the"),
        ("shadow", "x@t0 >= 0, x' = x - 1"),
        ("vacuous", "It shows nothing"),
        ("pair-has-no", "The integer loop may have one."),
    ] {
        let text = printed(&std::fs::read(in_suite(&format!("accept/misleading-{name}"))).unwrap());
        assert!(text.contains(expected), "{text}");
    }
}

#[test]
fn different_things_never_print_alike() {
    let long = "a".repeat(300);
    let (longer, longest) = (long.clone() + "b", long.clone() + "c");
    let names = [
        "x",
        "x'",
        "|x|",
        "x ",
        "",
        "х",
        "χ",
        "é",
        "e\u{301}",
        "x\u{3164}",
        "x\u{200b}",
        r"x\u{20}",
        "x@t0",
        "p->n",
        r"p-\u{3e}n",
        "#t0",
        "счёт",
        "cчёт",
        "line 3",
        "line  3",
        "every run ends",
        &long,
        &longer,
        &longest,
    ];
    let row = |key: String| json!({">=": {key: "1"}});
    let keys = (0..names.len())
        .flat_map(|at| [format!("x{at}"), format!("x{at}'"), format!("t{at}"), format!("t{}", at + names.len())]);
    let (writes, temporaries) = (Vec::from_iter(0..names.len()), [names, names].concat());
    let transitions = keys.enumerate().map(|(at, key)| {
        json!({"from": at % names.len(), "to": 0, "writes": writes, "temporaries": temporaries, "rows": [row(key)]})
    });
    let mut all = certificate("integer", 0, transitions.collect(), json!({"leaves": []}), json!([]));
    (all["problem"]["variables"], all["problem"]["locations"]) = (json!(names), json!(names));
    let text = printed(all.to_string().as_bytes());
    assert!(text.contains("|p->n| >= 0"), "{text}");
    let lines = || text.lines().skip(2).map(|line| line.split(": ").collect::<Vec<_>>());
    let variables: HashSet<&str> = lines().map(|parts| parts[2].split_once(" >= 0").unwrap().0).collect();
    let locations: HashSet<&str> = lines().map(|parts| parts[1]).collect();
    assert_eq!((variables.len(), locations.len()), (4 * names.len(), names.len()));
    assert!(["x", "é", "счёт"].iter().all(|name| variables.contains(name)) && locations.contains("line 3 -> x"));
    assert!(!text.contains("every run ends") && !text.contains(['х', 'χ', '\u{301}', '\u{3164}', '\u{200b}']));
}
