//! Procedures: programs of several clauses, and recursion in C.

use crate::common::{Sandbox, assert_answers, assert_refused, parse, prove, prove_briefly};
use fastrand::Rng;
use rankcert::Answer::{self, Maybe, No, Yes};
use rankcert::Problem;

const DOWN: &str = "down(X, Y) :- {X =< 0, Y = X - 1}.\ndown(X, Y) :- {X > 0, Z = X - 1}, down(Z, Y).\n";

#[test]
fn programs_of_clauses() {
    assert_answers(
        &[
            ("p(x) <- x >= 0, x' = x - 1, q(x'). q(x) <- p(x).", Yes),
            ("p(x) <- x >= 0, q(x + 1, 0). q(x, y) <- p(x - y).", No),
            ("p(0).", Yes),
            ("p(X) :- {X > 0}, p(X - 1).\np(X) :- {X < 0}, p(X).", No),
            ("?- p(5).\np(X) :- {X >= 1}, p(X - 1).\np(X) :- {X < 0}, p(X).", Yes),
            ("go :- go.", No),
            ("p(X, X) :- p(X, X + 1).\np(0, 0).", Yes),
            ("fib(0, 0). fib(1, 1).\nfib(N, F) :- {N >= 2, F = A + B}, fib(N - 1, A), fib(N - 2, B).", Yes),
            // The second call is made only if the first succeeds, and with what that allows.
            (&format!("p(X) :- {{X >= 0}}, down(X, Y), p(Y).\n{DOWN}"), Yes),
            (&format!("p(X) :- {{X =< 5}}, down(X, Y), p(Y).\n{DOWN}"), No),
            ("p(X) :- never(X), p(X).\nnever(X) :- {X > X}.", Yes),
            // Prolog calls `q` for ever before it looks at the constraint, and the paper's clause is never entered.
            ("p(X) :- q(X), {X < 0}.\nq(X) :- {X > 0}, q(X).", Maybe),
        ],
        str::to_owned,
    );
}

#[test]
fn what_is_no_program_is_refused() {
    assert_refused(
        &[
            ("p(x) <- q(x).", "no clause defines `q` with 1 arguments"),
            ("p(x) <- p(x, x). p(0).", "no clause defines `p` with 2 arguments"),
            ("p(0). p(x) <- (x > 0 or q(x)).", "a call may not stand within brackets"),
            ("p(0). p(x) <- x > 0 or p(x).", "put `or` in parentheses"),
            ("p(0). ?- p(1). ?- p(2).", "a second query"),
            ("p(0). p(X) :- p(X * X).", "not linear"),
            (":- use_module(library(clpfd)). p(0).", "no other directive"),
            ("p(0). p(1) p(2).", "expected `.`"),
        ],
        str::to_owned,
    );
    let sandbox = Sandbox::with(&[
        ("good.pl", ":- use_module(library(clpq)).\n/* counts */ p(X) :- {X > 0, Y =:= X - 1}, p(Y). % down"),
        ("atom.pl", "p(a) :- p(b)."),
        ("finite.pl", "p(X) :- X #> 0,\n p(X)."),
    ]);
    sandbox.expect("rankcert prove good.pl", 0, "YES");
    sandbox.expect("rankcert prove atom.pl", 2, "`a` is an atom");
    sandbox.expect("rankcert prove finite.pl", 2, "unexpected character `#`");
}

#[test]
fn version_1_is_written_wherever_it_is_enough() {
    let binary = prove("p(x) <- x >= 0, q(x - 1). q(x) <- p(x).");
    assert!(!binary.certificate().unwrap().to_json().contains("\"version\": 2"));
    let source = format!("p(X) :- {{X >= 0}}, down(X, Y), p(Y).\n{DOWN}");
    let outcome = prove(&source);
    assert_eq!(outcome.certificate().unwrap().to_json().matches("\"version\": 2").count(), 2);
    assert!(outcome.explain().contains("at the return from down: "), "{}", outcome.explain());
    outcome.certificate().unwrap().bind(&parse(&parse(&source).to_json())).unwrap();
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang and z3: run tests/run")]
fn recursion_in_c() {
    let ackermann = "int f(int m, int n) { return m == 0 ? n + 1 : n == 0 ? f(m - 1, 1) : f(m - 1, f(m, n - 1)); }";
    let sum = "int f(int n) { return n <= 0 ? 0 : n + f(n - 1); }";
    let doubling: String =
        (1..40).map(|at| format!("int f{at}(int n) {{ return f{0}(f{0}(n)); }}\n", at - 1)).collect();
    for (functions, body, status) in [
        (ackermann, "if (a >= 0 && b >= 0) f(a, b);", 0),
        (ackermann, "f(a, b);", 1),
        ("int f(int n) { return n > 100 ? n - 10 : f(f(n + 11)); }", "f(a);", 0),
        (
            "int odd(int); int even(int n) { return !n || odd(n - 1); } int odd(int n) { return n && even(n - 1); }",
            "if (a >= 0) even(a);",
            0,
        ),
        (
            "void f(int low, int high) { if (high - low > 1) { int mid = (low + high) / 2; f(low, mid); f(mid, high); } }",
            "if (a >= 0) f(a, b);",
            0,
        ),
        ("int left; void f(int n) { left--; if (n > 0) f(n - 1); }", "for (left = a; left > 0;) f(b);", 0),
        ("void f(int *p, int n) { if (n > 0) f(p, n - 1); else --*p; }", "while (a > 0) f(&a, b);", 0),
        ("void f(int *p, int n) { if (n > 0) { f(p, n - 1); --*p; } }", "while (a > 0) f(&a, b);", 1),
        (sum, "while (f(a) == 55) {}", 1),
        (sum, "while (f(a) < 0) {}", 0),
        ("void exit(int); void f(int n) { if (n > 0) f(n - 1); else exit(0); }", "f(a); for (;;);", 0),
        (&format!("int f0(int n) {{ return n - 1; }}\n{doubling}"), "while (a > 0) a = f39(a);", 0),
    ] {
        let source = format!(
            "int nondet_int(void);\n{functions}\nint main(void) {{ int a = nondet_int(), b = nondet_int(); {body} }}"
        );
        let sandbox = Sandbox::with(&[("a.c", &source)]);
        assert_eq!(sandbox.run("rankcert prove a.c --out . --timeout 600").status, status, "{source}");
        sandbox.expect("rankcert explain a.cert.json --steps && z3 a.proof.smt2", 0, "\nunsat\n");
    }
}

/// `f(n)` is `base` if `n <= 0`, and else one or two calls with something added.
#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang: run tests/run")]
fn answers_about_results_agree_with_running_the_function() {
    let (mut random, mut confirmed) = (Rng::with_seed(31), [0, 0]);
    for _ in 0..60 {
        let [base, step, added] = [random.i64(-2..=2), random.i64(1..=2), random.i64(-2..=2)];
        // Either makes the result non-linear, which summaries only approximate, so both are rare.
        let (times, second) = (i64::from(random.u8(..4) == 0), random.u8(..4) == 0);
        // The value and the number of calls, by argument.
        let mut table = vec![(base, 1); 3];
        for n in 1..=5 {
            let (first, other) = (table[(n + 2 - step) as usize], if second { table[n as usize] } else { (0, 0) });
            table.push((first.0 + other.0 + added + times * n, 1 + first.1 + other.1));
        }
        let (wanted, calls) = (table[random.usize(2..8)].0 + random.i64(0..=1), random.i64(1..=4));
        let source = format!(
            "int nondet_int(void), calls;\nint f(int n) {{ calls++; if (n <= 0) return {base}; int r = f(n - {step}); return r + {} + {added} + {times} * n; }}\n\
            int main(void) {{ int n = nondet_int(); if (n >= 0 && n <= 5 && f(n) == {wanted} && calls >= {calls}) for (;;); }}",
            if second { "f(n - 2)" } else { "0" }
        );
        let hangs = table[2..].iter().any(|entry| entry.0 == wanted && entry.1 >= calls);
        let answer: Answer = prove_briefly(&Problem::parse(&source).unwrap()).answer();
        assert_ne!(answer, if hangs { Yes } else { No }, "{source}");
        confirmed[usize::from(hangs)] += usize::from(answer != Maybe);
    }
    assert!(confirmed.iter().all(|&count| count > 5), "{confirmed:?}");
}
