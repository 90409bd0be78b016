//! `loop variant` and `loop prevariant` in C.

use crate::common::{deadline, files, parse, prove};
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
    let grid = "while (x > 0) if (y > 0) y--; else { x--; y = __VERIFIER_nondet_int(); }";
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
        ("/*@ loop variant (x, y); */", grid, Answer::Valid),
        ("/*@ loop variant y, x; */", grid, Answer::Invalid),
        ("/*@ loop variant x, y - 9; */", grid, Answer::Invalid),
        (
            "/*@ loop variant x, y; */",
            "while (x > 0) { for (one = 0; one < 9; one++) {} if (y > 0) y--; else { x--; y = x; } }",
            Answer::Valid,
        ),
        ("/*@ loop variant 010 * x - 0x8 + 7 / 2 - 7 % 4; */", "while (x > 0) x--;", Answer::Valid),
        ("/*@ loop variant 1 / 2 * x; */", "while (x > 0) x -= 2;", Answer::Invalid),
        ("/*@ loop invariant \\forall integer k; k == k; loop variant y; */", "while (x > 0) x--;", Answer::Invalid),
        (
            "again: /*@ loop variant x; */",
            "while (x > 0) { if (y > 0) goto out; x--; } return 0; out: goto again;",
            Answer::Valid,
        ),
        ("goto in; /*@ loop variant x; */", "while (x > 0) { in: goto in; }", Answer::Maybe),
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
        ("/*@ loop variant x / 2; */", "`/` rounds in C"),
        ("/*@ loop variant 2x; */", "`2x` is not understood"),
        ("/*@ loop variant 0.5 * x; */", "`0.5` is not understood"),
        ("/*@ loop variant (char) x; */", "no variable `char`"),
        ("/*@ loop variant x for R; */", "`for` is not understood"),
        ("/*@ for b: loop variant x; */", "unknown clause"),
        ("/*@ variant x; */", "unknown clause"),
        ("/*@ loop invariant x > 0 loop variant x; */", "lacks its `;`"),
        ("/*@ loop variant x, y; loop prevariant y; */", "a tuple takes no prevariant"),
        ("#define F(a) a\n/*@ loop variant F(x); */", "a call of `F`"),
        ("{ /*@ loop variant x; */ }", "does not stand before a loop"),
        ("do {} /*@ loop variant x; */ while (0);", "does not stand before a loop"),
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

/// The first line of each file gives the answer. The one with a contract needs clang, and is tried in `c_compiled`.
#[test]
fn the_samples_get_their_answers() {
    for path in files("tests/data/annotations", ".c").iter().filter(|path| !path.ends_with("requires.c")) {
        let source = std::fs::read_to_string(path).unwrap();
        let label = source.lines().next().unwrap();
        match verify(&source) {
            Ok(outcome) => assert!(label.contains(&format!("verify: {}", outcome.answer())), "{}", path.display()),
            Err(error) => {
                assert!(label.contains("refused") || label.contains("an error"), "{}: {error}", path.display())
            }
        }
    }
}

#[test]
fn what_is_not_checked_is_said() {
    let unused = "void unused(int n) { /*@ loop variant n; */ while (n) {} }\n";
    let source = unused.to_owned() + &program("/*@ loop invariant one > 0; loop variant x; */", "while (x > 0) x--;");
    assert!(verify(&source).unwrap().explain().contains("line 1 is never reached, and was not checked"));
    assert_eq!(parse(&source).warnings(), ["line 5: the clause `loop invariant` is passed over"]);
    assert!(verify(&(source + "/*@ loop variant x; */")).unwrap_err().to_string().contains("before a loop"));
}
