//! The formats other than C, encodings, and limits.

use crate::common::{RUNNING_EXAMPLE, assert_answers, assert_refused, files, parse, prove, samples};
use rankcert::Answer::{Maybe, No, Yes};
use rankcert::{Certificate, Error, Format, Problem, ReadOptions};
use std::fs;

fn ari(guard: &str) -> String {
    format!("(format LCTRS) (theory Ints) (fun f (-> Int Int)) (entrypoint f)\n(rule (f x) (f x) :guard {guard})")
}

fn koat(rules: &str) -> String {
    format!("(GOAL COMPLEXITY) (STARTTERM (FUNCTIONSYMBOLS f)) (VAR A B)\n(RULES {rules})")
}

#[test]
fn notations_of_one_loop() {
    let expected = parse(RUNNING_EXAMPLE).to_json();
    for text in [
        "while x ≥ 0 do x′ ≤ x + y ∧ y’ ≤ y − 1",
        "# a\n// b\n% c\ndomain rational\nwhile (0 =< x)\ndo x' <= 2x - x/2 - 0.5*x + (y) && y' + 1e0 <= --y and true",
        "p(x, y) <- x >= 0, x' <= x + y, y' <= y - 1, p(x', y').",
        "p(x, y) ← x >= 0, p(a, b), a <= x + y, b <= y - 1",
        "p(x, y) :- {x >= 0, X1 =< x + y, Y1 =< y - 1}, p(X1, Y1).",
        &expected,
    ] {
        assert_eq!(parse(text).to_json(), expected, "{text}");
    }
}

#[test]
fn meanings_in_loops() {
    assert_answers(
        &[
            ("while x<-1 do x' = x + 1", Yes),
            ("while x > 0 do 1 <= x - x' <= 2", Yes),
            ("p(x) <- x > 0, d >= 0, p(x - d).", No),
            ("p(x, x) <- p(x, x + 1).", Yes),
            ("while false do x' = x", Yes),
            ("while true do true", No),
            ("while x > 0 do x' = x - 1 or x' = x", No),
            ("while x > 0 do x' = x - 1, x > 5 or x' = x - 2", Yes),
            ("assume y >= 1 while x > 0 do x' = x - y, y' = y", Yes),
            ("assume y >= 1 or y = 0 while x > 0 do x' = x - y, y' = y", No),
        ],
        str::to_owned,
    );
}

#[test]
fn doubtful_loops_get_warnings() {
    assert!(parse("while x <= n do x' = x + 1").warnings()[0].contains("n' = n"));
    assert!(parse("while x > 0 do x' = x % 2").warnings()[0].contains("starts a comment"));
    assert_eq!(parse(RUNNING_EXAMPLE).warnings(), [""; 0]);
}

#[test]
fn errors_show_the_place_and_what_was_expected() {
    let error = Problem::parse("while x >= 0\ndo x' = é +, y' = 1").unwrap_err();
    assert_eq!(
        error.to_string(),
        "2:12: expected a number, a variable or `(`, found `,`\n  do x' = é +, y' = 1\n             ^"
    );
    assert_refused(
        &[
            ("while x > 0 do x' = (x + 1)*y", "the term `(x + 1)*y` is not linear"),
            ("while x > 0 do x' = 1/x", "the term `1/x` is not linear"),
            ("while x > 0 do x' = x^2", "the term `x^2` is not linear"),
            ("while x > 0 do x' = sin(x)", "`sin(...)` is not linear"),
            ("while x > 0 do x' = x/0", "division by zero"),
            ("while x > 0 y > 0 do x' = x", "expected `,` or `do`"),
            ("while x > 0 do x' = 0,5", "expected a relation"),
            ("while x > 0 do x'' = x", "at most one prime"),
            ("while e > 0 do e' = 2e-1", "may be an exponent or the variable e"),
            ("domain real while x > 0 do x' = x", "`integer` or `rational`"),
            ("p(x) <- x > 0, p(x, y).", "has 2 arguments here, and 1 before"),
            ("p(x) <- x > 0, q(x).", "no clause defines `q`"),
            ("", "the file is empty"),
            ("\u{7f}ELF\u{2}\u{1}\u{1}\0\0", "binary"),
        ],
        str::to_owned,
    );
}

/// The rule repeats for ever exactly if its guard can hold.
#[test]
fn meanings_of_guards() {
    assert_answers(
        &[
            ("(and (= x -7) (= (div x 2) (- 4)) (= (mod x 2) 1) (= (div x -2) 4) (= (mod x (- 2)) 1))", No),
            ("(< (mod x 3) 0)", Yes),
            ("(and (< y 0) (>= (mod x y) (- y)))", Yes),
            ("(and (= x 9) (= y 3) (= (div x y) 2))", Maybe),
            ("(= (- 10 3 2) 5)", No),
            ("(< 0 x 1)", Yes),
            ("(distinct x 1 x)", Yes),
            ("(=> false false false)", No),
            ("(not (=> (> x 1) (> x 0)))", Yes),
            ("(= (ite (> x 0) x (- x)) (- 1))", Yes),
            ("(ite (> x 0) (< x 0) (> x 0))", Yes),
            ("(= (> x 0) (<= x 0))", Yes),
            ("(and (= x 1) (let ((x 2) (y x)) (and (= x 2) (= y 1))))", No),
            ("(and (exists ((x Int)) (= x 1)) (exists ((x Int)) (= x 2)) (= |x| 3))", No),
            ("(< (* 2 x x) 0)", Yes),
            ("(not (exists ((y Int)) (> y x)))", Maybe),
        ],
        ari,
    );
    assert_answers(
        &[
            ("f(A) -> f(A) :|: 0 - 2^2 = -2^2 && 7 - 2 - 1 = 4", No),
            ("f(A) -> f(A) :|: A^4 < 0", Yes),
            ("f(A) -> Com_2(f(A - 1), f(A - 2)) :|: A > 0", Yes),
            ("f(A) -> Com_2(f(A - 1), f(A)) :|: A > 0", No),
            ("f(A) -> f(A - B) :|: A > 0 /\\ B > 0", Yes),
            ("f(A, B) -{A}> Com_1(f(B, A)) [A != B]", No),
        ],
        koat,
    );
}

#[test]
fn many_disjunctions_are_over_approximated() {
    let cases: String = (0..40).map(|index| format!(" (distinct y{index} 0)")).collect();
    let problem = parse(&ari(&format!("(and{cases})")));
    assert!(problem.warnings()[0].contains("over-approximated") && problem.to_json().contains("\"approximate\":true"));
    assert_eq!(problem.to_json().matches("\"from\"").count(), 1024);
}

#[test]
fn faults_in_transition_systems() {
    assert_refused(
        &[
            ("(> x 0", "the text ends before"),
            ("(> x 0.5)", "expected an integer"),
            ("(forall ((y Int)) true)", "`forall` is not supported"),
            ("(+ x 1)", "expected a condition"),
            ("(exists ((b Bool)) b)", "the sort `Int`"),
            ("true) (rule (f x) (g x)", "`g` is not declared"),
        ],
        ari,
    );
    assert_refused(
        &[
            ("f(A) -> Com_2(f(A))", "expected `,`"),
            ("f(A) -> f(A, A)", "2 arguments"),
            ("g(A) -> g(A)", "start location"),
        ],
        koat,
    );
    let older = fs::read_to_string(crate::common::repository("tests/data/features/countdown.smt2")).unwrap();
    assert_refused(
        &[
            (&older.replace("(= pc1 dst) rel", "(= pc1 dst) (not rel)"), "standard definition"),
            (&older.replace("(> n 0)", "(> m 0)"), "`m` is not an integer parameter"),
            (&older.replace("(cfg_trans2 pc begin", "(cfg_trans3 pc begin"), "`cfg_trans3`"),
        ],
        str::to_owned,
    );
}

#[test]
fn limits() {
    let doubling = format!("(let ((a (> x 0))) {}a{}", "(let ((a (and a a))) ".repeat(80), ")".repeat(81));
    let squaring = format!("(let ((a 9)) {}(> x a){}", "(let ((a (* a a))) ".repeat(80), ")".repeat(81));
    let macros: String = (0..60).map(|level| format!("#define A{} A{level} + A{level}\n", level + 1)).collect();
    let calls: String = (0..40).map(|level| format!("void f{}() {{ f{level}(); f{level}(); }}\n", level + 1)).collect();
    assert_refused(
        &[
            ("while x > 0 do x' = 1e999999999", "limit"),
            (&format!("while x > 0 do x' = {}", "9".repeat(1001)), "limit"),
            (&format!("while {}", "(".repeat(1_000_000)), "limit"),
            (&ari(&"(".repeat(1_000_000)), "limit"),
            (&koat(&"(".repeat(1_000_000)), "limit"),
            (&format!("int main() {{ return {}", "(".repeat(100_000)), "limit"),
            (&format!("int main() {{ return {}1; }}", "- ".repeat(100_000)), "limit"),
            (&format!("int main() {{ int x = {}); }}", "+".repeat(70)), "limit"),
            (&format!("int main() {{ int x = {}); }}", "- ++ ".repeat(70)), "limit"),
            (&format!("typedef int T; int f({}?", "T (*)(".repeat(70)), "limit"),
            (&"struct a { ".repeat(70), "limit"),
            (&ari(&doubling), "limit"),
            (&ari(&squaring), "limit"),
            (&koat("f(A) -> f(9^4096)"), "limit"),
            (&format!("{macros}int main() {{ return A60; }}"), "limit"),
            (&format!("void f0() {{}}\n{calls}int main() {{ f40(); }}"), "limit"),
            (&"#".repeat((32 << 20) + 1), "limit"),
        ],
        str::to_owned,
    );
}

/// A test thread has a small stack, like that of a program which embeds the library.
#[test]
fn nesting_up_to_the_limit_is_read() {
    assert_answers(
        &[
            (&format!("while {}x{} > 0 do x' = x - 1", "(".repeat(9_990), ")".repeat(9_990)), Yes),
            (&ari(&format!("{}false{}", "(and (> x 0) ".repeat(9_990), ")".repeat(9_990))), Yes),
            (&format!("int main() {{ int x = {}1; }}", "- ".repeat(9_000)), Yes),
            (&format!("int main() {{ int x = {}1{}; }}", "(".repeat(250), ")".repeat(250)), Yes),
        ],
        str::to_owned,
    );
}

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let wide = |mark: &str, bytes: fn(u16) -> [u8; 2]| format!("{mark}{text}").encode_utf16().flat_map(bytes).collect();
    let spaced = |space: &str| text.replace("\n ", &format!("\n{space}")).replace(") ", &format!("){space}"));
    let texts =
        [format!("\u{feff}{text}"), text.replace('\n', "\r\n"), text.trim_end().into(), spaced("\t"), spaced("\u{a0}")];
    let wides = [wide("\u{feff}", u16::to_le_bytes), wide("\u{feff}", u16::to_be_bytes), wide("", u16::to_le_bytes)];
    texts.map(String::into_bytes).into_iter().chain(wides).collect()
}

#[test]
fn encodings_make_no_difference() {
    for (path, _) in samples().into_iter().filter(|sample| sample.0.parent().unwrap().ends_with("features")) {
        let text = fs::read_to_string(&path).unwrap();
        let comment: &[u8] = if text.starts_with(['(', ';']) && path.extension().unwrap() != "koat" {
            b"; caf\xe9"
        } else {
            b"// caf\xe9"
        };
        for bytes in encodings(&text).into_iter().chain([[text.as_bytes(), comment].concat()]) {
            assert_eq!(Problem::parse(bytes).unwrap().to_json(), parse(&text).to_json(), "{}", path.display());
        }
    }
    let outcome = prove("while é > 0 do é' = é - 1");
    let json = outcome.certificate().unwrap().to_json();
    assert!(json.is_ascii());
    encodings(json).into_iter().for_each(|bytes| {
        assert_eq!(Certificate::check(bytes).unwrap().claim(), "Over the rationals, every run ends.")
    });
}

#[test]
fn a_truncated_file_is_an_error_or_another_problem() {
    for path in files("tests/data/features", "").into_iter().filter(|path| path.extension().unwrap() != "tsv") {
        let bytes = fs::read(&path).unwrap();
        let refused =
            (0..bytes.len()).filter(|&end| matches!(Problem::parse(&bytes[..end]), Err(Error::Input(_)))).count();
        assert!(refused > bytes.len() / 2, "{}", path.display());
    }
}

#[test]
fn the_format_can_be_forced() {
    let mut options = ReadOptions::default();
    options.format = Some(Format::Koat);
    assert!(Problem::parse_with(RUNNING_EXAMPLE, &options).unwrap_err().to_string().contains("expected `(`"));
    assert_eq!(Format::from_extension("ARI"), Some(Format::Ari));
}

#[test]
fn each_format_has_its_own_comments_names_and_literals() {
    assert_answers(
        &[
            ("f(x!1) -> f(x!1 - 1) :|: x!1 > 0 # a comment\n", Yes),
            ("f(x) -> f(x) :|: x!=0 && x = 0", Yes),
            ("f(_) -x^2> f(_ - 1) :|: _ > 0", Yes),
            ("f(COMMENT) -> f(COMMENT - 1) :|: (COMMENT > 0)", Yes),
            ("# (COMMENT \n f(x) -> f(x)", No),
        ],
        koat,
    );
    assert_refused(
        &[
            ("f(x) -> f(x + 2) :|: 0 = x % 2\n", "no division or remainder"),
            ("f(x) -> f(x) :|: 0 = x\n // 2\n", "no division or remainder"),
            ("f(x) -> f(x - 0x10)", "plain decimal digits"),
            ("f(x) -> f(x - 1e3)", "plain decimal digits"),
            ("f(x) -> f(|x|)", "unexpected character `|`"),
            ("f(x!) -> f(x!) :|: x!=0", "may be `!=` or the variable `x!`"),
            ("f(x) -{1> f(x) f(x) -{1}> f(x - 1)", "expected `}`"),
            (") (COMMENT (RULES f(x) -> f(x)", "not closed"),
        ],
        koat,
    );
    assert_refused(
        &[
            ("(> x #b01)", "found `#b01`"),
            ("(> x +1)", "found `+1`"),
            ("(> x :var)", "found `:var`"),
            ("(let ((|true| false)) true)", "expected a variable"),
            ("true :var ((x Bool))", "the sort `Int`"),
            ("(> x end)) (fun end Int", "the location `end` cannot stand in a term"),
        ],
        ari,
    );
    assert_answers(&[("(and (= x 17) (= (div x 2 3) 2))", No), ("|false|", Yes)], ari);
    assert_refused(
        &[
            ("while x > 0 do x' = x - 0x10", "plain decimal digits"),
            ("while x > 0 do x' = x - 1_000", "plain decimal digits"),
            ("p(x) <- x > 0, p(x - 1) or x < 0.", "put `or` in parentheses"),
        ],
        str::to_owned,
    );
    for text in ["while x > n do n' = n, x' = x % n", "while x > 0 do x' = x // 2"] {
        assert!(parse(text).warnings()[0].contains("starts a comment"), "{text}");
    }
}

#[test]
fn the_extension_wins_unless_the_file_does_not_parse_that_way() {
    let sandbox = crate::common::Sandbox::with(&[
        ("a.loop", "int(x) <- x > 0, int(x - 1)."),
        ("b.c", RUNNING_EXAMPLE),
        ("c.ari", "while x > 0 do x' = x*x"),
    ]);
    assert_eq!(sandbox.expect("rankcert prove a.loop", 0, "YES").err, "");
    sandbox.expect("rankcert prove b.c", 0, "it is not C, as its extension says, and was read as a loop");
    sandbox.expect("rankcert prove c.ari", 2, "is not linear");
}

#[test]
fn a_function_as_printed_can_be_verified() {
    let text = "while |a b| >= 0, х >= 0 do |a b|' + х' <= |a b| + х - 1";
    let candidate = rankcert::Candidate::new(prove(text).rank().unwrap());
    let verify = |candidate| rankcert::verify(&parse(text), candidate, crate::common::deadline());
    assert_eq!(verify(&candidate).unwrap().answer(), rankcert::Answer::Valid);
    assert!(verify(&rankcert::Candidate::new("х % 2")).unwrap_err().to_string().contains("unexpected character `%`"));
}
