//! What `prove` prints for C by default.

use crate::common::Sandbox;

const INPUTS: &str = "int __VERIFIER_nondet_int(void);\n";

fn prove(source: &str, status: i32, text: &str) -> String {
    let sandbox = Sandbox::with(&[("a.c", &format!("{INPUTS}{source}"))]);
    sandbox.expect("rankcert prove a.c --reader clang", status, text).out
}

#[test]
fn each_loop_gets_a_line_with_small_factors() {
    let source = "int main(void) {
        int *x = __builtin_alloca(4), *y = __builtin_alloca(4), rows = __VERIFIER_nondet_int();
        *x = __VERIFIER_nondet_int(); *y = __VERIFIER_nondet_int();
        for (int row = 0; row < rows; row++)
            for (int column = row; column < rows; column += 2) {}
        while (*x > 0 && *y > 0)
            if (__VERIFIER_nondet_int()) (*x)--; else { *x = __VERIFIER_nondet_int(); (*y)--; }
    }";
    let out = prove(source, 0, "The loop at line 5 ends: ρ = rows - row\n");
    assert!(out.contains("The loop at line 6 ends: ρ = rows - column\n"), "{out}");
    assert!(out.contains("The loop at line 7 ends: ρ = (*y); then ρ = (*x)\n"), "{out}");
    assert!(out.lines().count() < 20, "{out}");
}

#[test]
fn all_of_the_proof_is_one_flag_away() {
    let sandbox = Sandbox::with(&[("a.c", "int main(void) { int n = __VERIFIER_nondet_int(); while (n > 0) n--; }")]);
    let summary = sandbox.expect("rankcert prove a.c", 0, "rankcert explain rankcert-out/a.cert.json").out;
    assert!(!summary.contains("(step "));
    sandbox.expect("rankcert prove a.c --all", 0, "before line 1: /*@ loop variant n; */");
    assert_eq!(sandbox.expect("rankcert prove a.c --resume", 0, "").out, summary);
}

#[test]
fn a_recursion_goes_by_its_parameters() {
    let source =
        "int sum(int n) { return n > 0 ? sum(n - 1) + 1 : 0; }\nint main(void) { sum(__VERIFIER_nondet_int()); }";
    prove(source, 0, "ends: ρ = n\n");
}

#[test]
fn an_input_has_its_own_line_and_repeats_are_folded() {
    let source = "int main(void) {
        int unset, table[4];
        int first = __VERIFIER_nondet_int();
        int second = __VERIFIER_nondet_int();
        for (int i = 0; i < 20; i++)
            if (__VERIFIER_nondet_int() != 7) return 0;
        while (first == 3 && second == 4 && unset == 5 && table[unset & 3]) {}
    }";
    let out = prove(source, 1, "A run never leaves the loop at line 8.");
    for line in [
        "unset starts as 5",
        "line 4: first = 3",
        "line 5: second = 4",
        "20 times: line 7: `__VERIFIER_nondet_int` gives 7",
    ] {
        assert!(out.contains(&format!("\n  {line}\n")), "{line}\n{out}");
    }
    assert!(["value", "array.", "element.", "@t"].iter().all(|name| !out.contains(name)), "{out}");
}

#[test]
fn a_made_up_name_is_explained_wherever_it_is_shown() {
    let source = "int main(void) { int a[9], i = __VERIFIER_nondet_int(); while (a[i] > 0) a[i]--; }";
    let sandbox = Sandbox::with(&[("a.c", source)]);
    for command in ["prove a.c", "prove a.c --all", "explain rankcert-out/a.cert.json"] {
        sandbox.expect(&format!("rankcert {command}"), 0, "`element.value` is the value of an array's element");
    }
}

#[test]
fn a_line_in_a_header_has_its_name() {
    let header = "void tell(int *);\nstatic inline void drain(int n) {\n    while (n > 0) n--;\n}\n\
        static inline void report(int *n) {\n    tell(n);\n}\n";
    let sandbox = Sandbox::with(&[("util.h", header)]);
    let write =
        |body: &str| sandbox.write("a.c", format!("#include \"util.h\"\nint main(int n, char **w) {{ {body} }}"));
    write("drain(n);");
    sandbox.expect("rankcert prove a.c", 0, "The loop at line 3 in util.h ends");
    write("while (n > 0) { n--; report(&n); }");
    sandbox.expect("rankcert prove a.c --timeout 5", 3, "line 6 in util.h: a call of `tell`");
    sandbox.expect("rankcert scan a.c", 3, "a call of `tell` at line 6 in util.h");
}

#[test]
fn no_assumption_is_denied_by_the_warning() {
    let sandbox = Sandbox::with(&[("a.c", "int main(void) { for (int i = 1; i > 0; i++) {} }")]);
    for command in ["prove a.c --integers machine", "prove a.c --integers machine --json", "scan a.c --json"] {
        let out = sandbox.expect(&format!("rankcert {command}"), 1, "overflows").out;
        assert!(out.contains("goes on past the limit of its type"), "{out}");
        assert!(!out.contains("does not overflow") && !out.contains("no undefined behaviour"), "{out}");
    }
}

#[test]
fn a_maybe_has_an_obstacle() {
    let sandbox = Sandbox::with(&[("a.c", "void f(int *);\nint main(void) { for (int i = 0; i < 9; i++) f(&i); }")]);
    assert_eq!(sandbox.expect("rankcert prove a.c --json", 3, "").json()[0]["obstacle"], "unknown-call");
    assert_eq!(sandbox.expect("rankcert prove a.c --json --timeout 0", 3, "").json()[0]["obstacle"], "out-of-time");
}
