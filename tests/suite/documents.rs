//! Runs the commands of the tutorials and of the manual.

use crate::common::{Sandbox, repository};

/// Runs the `sh` blocks of a page as one script, whose output must have each line of the `text` blocks.
fn run(page: &str) {
    let text = std::fs::read_to_string(repository(page)).unwrap();
    let blocks = |kind: &str| text.split("```").filter_map(|block| block.strip_prefix(kind)).collect::<String>();
    let script = format!("set -euo pipefail\nCHECKOUT='{}'\n{}", repository("").display(), blocks("sh\n"));
    let ran = Sandbox::with(&[]).expect(&script, 0, "");
    assert!(!blocks("text\n").is_empty());
    for line in blocks("text\n").lines() {
        assert!(ran.out.contains(line) || ran.err.contains(line), "{page}: {line}\n{}{}", ran.out, ran.err);
    }
}

#[test]
fn generate() {
    run("docs/tutorial-generate.md");
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang: run tests/run")]
fn architecture() {
    run("docs/architecture.md");
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang: run tests/run")]
fn the_manual_for_c() {
    run("docs/c.md");
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang: run tests/run")]
fn the_manual_for_scans() {
    run("docs/scan.md");
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang: run tests/run")]
fn the_manual_for_conditions() {
    run("docs/conditions.md");
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang: run tests/run")]
fn the_manual_for_hangs() {
    run("docs/hangs.md");
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang: run tests/run")]
fn the_manual_for_bounds() {
    run("docs/bounds.md");
}

#[test]
fn each_loop_of_the_method_gets_the_answer_in_its_comment() {
    let text = std::fs::read_to_string(repository("docs/method.md")).unwrap();
    let loops: Vec<&str> = text.split("```").filter_map(|block| block.strip_prefix("loop\n")).collect();
    assert!(loops.len() > 10);
    for text in loops {
        assert!(text.starts_with(&format!("# {}\n", crate::common::prove(text).answer())), "{text}");
    }
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang and CMake: run tests/run")]
fn scan() {
    run("docs/tutorial-scan.md");
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs Coq: run tests/run")]
fn recheck() {
    run("docs/tutorial-recheck.md");
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs z3 and cvc5: run tests/run")]
fn crosscheck() {
    run("docs/tutorial-crosscheck.md");
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs GNU parallel: run tests/run")]
fn many_machines() {
    run("docs/many-machines.md");
}

#[test]
fn the_example_in_the_specification_is_accepted() {
    let text = std::fs::read_to_string(repository("docs/certificate.md")).unwrap();
    let example = text.split("```").find_map(|block| block.strip_prefix("json\n")).unwrap();
    assert_eq!(rankcert::Certificate::check(example).unwrap().claim(), "Over the rationals, every run ends.");
}
