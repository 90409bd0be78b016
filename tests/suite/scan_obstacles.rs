//! Each example in the manual of obstacles gets the obstacle that it stands under.

use crate::common::Sandbox;
use rankcert::ObstacleKind;

#[test]
fn each_example_gets_its_obstacle() {
    let mut missed = Vec::new();
    for kind in ObstacleKind::all().filter(|&kind| kind != ObstacleKind::Fault) {
        let sources = Vec::from_iter(kind.help().split("```").filter_map(|block| block.strip_prefix("c\n")));
        let flags = sources[0].lines().find_map(|line| line.strip_prefix("// ")).unwrap_or_default();
        let sandbox = Sandbox::with(&[]);
        sources.iter().enumerate().for_each(|(number, source)| sandbox.write(&format!("{number}.c"), source));
        let ran = sandbox.run(&format!("rankcert scan . --json {flags}"));
        if !ran.json().iter().any(|it| it["answer"] == "MAYBE" && it["obstacle"] == kind.name()) {
            missed.push(format!("{}: {}{}", kind.name(), ran.out, ran.err));
        }
    }
    assert!(missed.is_empty(), "{}", missed.join("\n"));
}

#[test]
fn only_a_maybe_has_an_obstacle() {
    let source = "void good(int n) { while (n > 0) n--; }\nvoid bad(char n) { while (n) n += 2; }\n";
    let found = Sandbox::with(&[("a.c", source)]).expect("rankcert scan a.c --json", 1, "").json();
    assert_eq!(Vec::from_iter(found.iter().map(|it| it.get("obstacle").unwrap().is_null())), [true, true]);
}
