//! `loop variant` and `loop prevariant` in C.

use crate::common::{deadline, parse, prove};
use rankcert::{Answer, Candidate, Error, Outcome};

fn program(annotation: &str, repetition: &str) -> String {
    format!(
        "int main(void) {{\nint x = __VERIFIER_nondet_int(), y = __VERIFIER_nondet_int(), one = 1;\n{annotation}\n{repetition}\n}}"
    )
}

fn verify(source: &str) -> Result<Outcome, Error> {
    rankcert::verify(&parse(source), &Candidate::annotations(), deadline())
}

const EVENTUAL: &str = "while (x >= 0) { x += y; y--; }";

#[test]
fn annotations_are_judged() {
    let nested = "while (x > 0) { for (y = 0; y < x; y++) {} x--; }";
    for (annotation, repetition, expected) in [
        ("/*@ loop variant x; loop prevariant -y; */", EVENTUAL, Answer::Valid),
        ("//@ loop prevariant -y;\n//@ loop invariant \\true; loop variant 2*x;", EVENTUAL, Answer::Valid),
        ("/*@ loop variant x; */", EVENTUAL, Answer::Invalid),
        ("/*@ loop variant x; loop prevariant y; */", EVENTUAL, Answer::Invalid),
        ("/*@ loop variant y; loop prevariant -y; */", EVENTUAL, Answer::Invalid),
        ("/*@ loop variant x; */", "while (x > 0) x -= one;", Answer::Valid),
        ("/*@ loop variant x - 2; */", "while (x > 0) x -= one;", Answer::Invalid),
        ("/*@ loop variant x - i; */", "for (int i = 0; i < x; i++) {}", Answer::Valid),
        ("/*@ loop variant x; */", nested, Answer::Valid),
        ("/*@ loop variant -x; */", nested, Answer::Invalid),
        (
            "/*@ loop variant x; loop prevariant -y; */",
            "while (x >= 0) { for (one = 0; one < 9; one++) {} x += y; y--; }",
            Answer::Valid,
        ),
        ("while (1)\n/*@ loop variant y; */", "for (y = 5; y > 0; y--) {}", Answer::Valid),
        ("/*@ loop variant x; */", "while (x > 0) { x--; while (y > 0) {} }", Answer::Maybe),
    ] {
        let outcome = verify(&program(annotation, repetition)).unwrap();
        assert_eq!(outcome.answer(), expected, "{annotation} {repetition}\n{}", outcome.explain());
        assert_eq!(outcome.certificate().is_some(), expected == Answer::Valid);
    }
    assert_eq!(
        verify(&program("/*@ loop variant x; loop prevariant -y; */", EVENTUAL)).unwrap().threshold(),
        Some("1")
    );
}

#[test]
fn a_counterexample_is_an_iteration_that_is_reached() {
    let outcome = verify(&program("x = 9; /*@ loop variant x - 4; */", "while (x > 0) x -= 6;")).unwrap();
    assert_eq!(outcome.counterexample(), [("x".into(), "3".into()), ("x'".into(), "-3".into())]);
}

#[test]
fn faulty_annotations_are_refused() {
    for (annotation, expected) in [
        ("", "no loop"),
        ("/*@ loop variant z; */", "line 4: there is no variable `z`"),
        ("{ int z; } /*@ loop variant z; */", "no variable `z`"),
        ("/*@ loop variant x*y; */", "not linear"),
        ("/*@ loop prevariant x; */", "a prevariant but no variant"),
        ("/*@ loop varaint x; */", "unknown clause"),
        ("/*@ loop variant x; */ x++;", "does not stand before a loop"),
    ] {
        let error = verify(&program(annotation, EVENTUAL)).unwrap_err();
        assert!(error.to_string().contains(expected), "{annotation}: {error}");
    }
}

#[test]
fn what_prove_prints_verify_accepts() {
    let lines = ["for (int i = 0; i < x; i++)", "for (int x = i; x > 0; x--) {}", EVENTUAL];
    let outcome = prove(&program("", &lines.join("\n")));
    let texts: Vec<_> = outcome.annotations().iter().map(|it| (it.line, it.text.as_str())).collect();
    assert_eq!(texts.iter().map(|text| text.0).collect::<Vec<_>>(), [4, 5, 6], "{}", outcome.explain());
    assert_eq!(texts[2].1, "/*@ loop variant x; loop prevariant -y; */");
    let annotated: String = texts.iter().zip(lines).map(|(text, line)| format!("{} {line}\n", text.1)).collect();
    assert_eq!(verify(&program("", &annotated)).unwrap().answer(), Answer::Valid);
}
