//! What C constructs mean, and which are refused.

use crate::common::{assert_answers, assert_refused, prove};
use rankcert::Answer::{Maybe, No, Yes};

fn in_main(body: &str) -> String {
    format!("#include <stdbool.h>\nint main(void) {{\n{body}\n}}\n")
}

/// Each program sets `r`, whose value is then told from every other by two loops that test it.
#[test]
fn values() {
    let helpers = "int g, h = 4; enum { A, B = 5, C };\nint twice(int v) { return 2 * v; }\nvoid bump(void) { g++; }\n\
        int count(void) { static int n = 10; return ++n; }\nbool truth(bool b) { return b; }\n#define N 1 + 2\n#define M -1\n";
    for (body, value) in [
        ("r = -7 / 2;", -3),
        ("int x = -7; r = x / 2 * 10 + x % 2;", -31),
        ("int x = 7; r = x / -2 * 10 + x % -2;", -29),
        ("int x = -7; r = (x >> 1) * 100 + (x & 3) * 10 + (1 << 2) + ~x;", -380),
        ("int x = 1; r = x++; r = r * 10 + ++x; r = r * 10 + x--;", 133),
        ("int x = 5; x += 2; x *= 3; x -= 1; x /= 3; x %= 4; r = x;", 2),
        ("int x = 0; r = x++ && x++; r = r * 10 + x; r = r * 10 + (x++ || x++); r = r * 10 + x;", 112),
        ("r = (3 < 4) + (4 <= 3) * 2 + !0 * 4 + !7 * 8;", 5),
        ("int x = 2; r = x > 1 ? x++ : x--; r = (x++, r * 10 + x);", 24),
        ("int x = 1; { int x = 2; x++; } r = x;", 1),
        ("r = g + h + C;", 10),
        ("r = twice(twice(3)) + twice(1);", 14),
        ("int g = 7; bump(); bump(); r = g;", 7),
        ("bump(); bump(); r = g;", 2),
        ("count(); r = count();", 12),
        ("bool b = 5; r = b + truth(-3) + (bool)0;", 2),
        ("r = N * 3 -M;", 8),
        ("r = 010 + 0x10 + 'a';", 121),
        ("r = 0; switch (h) { case 3: r += 1; case 4: r += 2; case 9: r += 4; break; default: r += 8; }", 6),
        ("r = 0; switch (h) { default: r += 1; case 5: r += 2; }", 3),
        ("r = 0; for (int i = 0; i < 4; i++) { switch (i) { case 1: continue; case 2: break; } r++; }", 3),
        ("r = 0; do { r++; continue; } while (r < 0);", 1),
        ("r = 0; goto in; while (r < 3) { r += 10; in: r++; }", 12),
        ("r = 1; // a comment \\\n r = 2;\n", 1),
        ("r = 1;\n#if 0\nr = 2;\n#elif defined(N)\nr = 3;\n#else\nr = 4;\n#endif\n", 3),
        ("r = 1; printf(\"/* %d \\\" N\", r++);", 2),
        ("r = abs(-4) + abs(h);", 8),
    ] {
        for (test, expected) in [("==", No), ("!=", Yes)] {
            let source = format!(
                "#include <stdbool.h>\n{helpers}int main(void) {{\nint r;\n{body}\nwhile (r {test} {value}) {{}}\n}}"
            );
            assert_eq!(prove(&source).answer(), expected, "{body}");
        }
    }
}

#[test]
fn runs_that_end_early_and_values_that_are_open() {
    assert_answers(
        &[
            ("abort(); while (1) {}", Yes),
            ("int x; __VERIFIER_assume(x > 0); while (x <= 0) {}", Yes),
            ("int x; assert(x > 0); while (x == 3) {}", No),
            ("int x; while (x == 77) {}", No),
            ("for (int i = 0; i < 2; i++) { int x; if (i == 0) x = 0; while (x == 1) {} }", No),
            ("bool b = __VERIFIER_nondet_bool(); while (b > 1) {}", Yes),
            ("again: goto again;", No),
            ("int x, y; while (x > 1 && y > 1 && x < 1000) x = x * y;", Yes),
            ("int x, y; while (x > 0 && y > 1) x = x / y;", Yes),
            ("int x, y; while (y > 0 && x >= 0) { int t = x % y; x = y; y = t; }", Yes),
            // The true answers are YES. An unknown value must not make them NO.
            ("int x = 1, y = 2; while ((x ^ y) == 0) {}", Maybe),
            ("int x = 7, y = 7; while (x * y == 48) {}", Maybe),
            ("int x = 1, y = 4; while (x > 0) x = x * y;", No),
            ("int h = 27; while (h != 1) h = h % 2 ? 3 * h + 1 : h / 2;", Yes),
        ],
        in_main,
    );
}

#[test]
fn what_is_not_modelled_is_refused_with_its_line_and_name() {
    assert_refused(
        &[
            ("unsigned u = 1;", "3:10: `u`, an `unsigned` value, is not supported"),
            ("char c = 1;", "`c`, a `char`,"),
            ("short s;", "`s`, a `short`,"),
            ("double d;", "floating-point"),
            ("int x = 1.5;", "floating-point"),
            ("int x = (unsigned)-1;", "a conversion to an `unsigned` value"),
            ("int x = 1; while (x > -1u) {}", "`unsigned` literal"),
            ("int x = 0xFFFFFFFF;", "`unsigned` literal"),
            ("typedef unsigned U; U u;", "`u`, an `unsigned` value"),
            ("volatile int v;", "volatile"),
            ("int a[3];", "`a`, an array,"),
            ("int x, *p;", "`p`, a pointer,"),
            ("int (*f)(void);", "`f`, a pointer,"),
            ("int x; scanf(\"%d\", &x);", "`scanf`"),
            ("int x; printf(\"%n\", &x);", "a pointer"),
            ("struct { int a; } s;", "`s`, a `struct`"),
            ("int x = __VERIFIER_nondet_uint();", "`__VERIFIER_nondet_uint`"),
            ("main();", "recursion, here of `main`,"),
            ("int x = 0; x = x++ + x;", "order of evaluation"),
            ("int x = sizeof(int);", "`sizeof`"),
            ("int x = 1 / 0;", "division by zero"),
            ("y = 1;", "`y` is not declared"),
            ("goto nowhere;", "`nowhere` is not defined"),
            ("break;", "not inside a loop"),
            ("int x = 1\nx++;", "4:1: this is not C"),
            ("#define F(a) a\nint x = F(1);", "4:1: the macro `F`"),
            ("#if A > 1\n#endif", "the condition `A > 1`"),
            ("/* open", "not closed"),
        ],
        in_main,
    );
    assert_refused(
        &[
            ("int g; int f(void) { return g++; } int main(void) { return g + f(); }", "order of evaluation"),
            (
                "int f(void) { for (;;); } int h(void) { abort(); } int main(void) { return f() + h(); }",
                "order of evaluation",
            ),
            (
                "int odd(int); int even(int n) { return odd(n); } int odd(int n) { return even(n); } int main() { odd(1); }",
                "recursion",
            ),
            ("unsigned u; int main(void) { u++; }", "`u`, an `unsigned` value"),
            ("int f(short s) { return s; } int main(void) { f(70000); }", "a `short`"),
            ("int f(void) { return 0; }", "expected a function `main`"),
        ],
        str::to_owned,
    );
}

#[test]
fn a_no_gives_the_inputs_the_path_and_the_condition() {
    let text =
        prove(&in_main("int n = __VERIFIER_nondet_int();\nif (n != 42) return 0;\nwhile (n > 0)\n  n++;")).explain();
    for part in [
        "input for n (line 3) is 42",
        "line 3 -> line 4 -> line 5",
        "at loop at line 5: n >= 1",
        "mathematical integers",
    ] {
        assert!(text.contains(part), "{part}\n{text}");
    }
}

#[test]
fn a_long_stem_costs_a_few_pieces() {
    let outcome = prove(&in_main(
        "int i, j, n = 0;\nfor (i = 0; i < 1000; i++) for (j = 0; j < 1000; j++) n += 3;\nwhile (n == 3000000) {}",
    ));
    assert!(outcome.answer() == No && outcome.certificate().unwrap().to_json().len() < 30_000);
}

#[test]
fn what_could_be_misread_is_handed_over() {
    assert_refused(
        &[
            ("#include \"own.h\"", "the header \"own.h\""),
            ("#ifdef __GNUC__\n#endif", "the condition `__GNUC__`"),
            ("#include <errno.h>\n#if EINTR\n#endif", "the condition `EINTR`"),
            ("#if 0\n#elifndef A\n#endif", "`#elifndef`"),
            ("#pragma push_macro(\"A\")", "this pragma"),
            ("#define NDEBUG\n#include <assert.h>\nassert(0);", "`NDEBUG`"),
            ("int x; // \\ \nx = 1;", "a space after the backslash"),
            ("#define u 1 +\nint x = u'a';", "a literal with a prefix"),
            ("long n = 4294967296; int x = n;", "from `long` to `int`"),
            ("int x = 0; x += 4294967296;", "from `long` to `int`"),
            ("long n = __VERIFIER_nondet_long(); int x = abs(n ? n : 2);", "from `long` to `int`"),
            ("enum e { A } x = A; x--;", "an enumeration, which is unsigned"),
            ("enum e { A }; enum e x = -1; while (x < 0) {}", "an enumeration, which is unsigned"),
            ("enum e { A } x = -1; long y = x;", "an enumeration, which is unsigned"),
            ("enum { A = 2147483647, B };", "no `int`"),
            ("int x = (enum { A })0;", "an enumeration that is defined inside"),
            ("int n = 1; typedef int T[n--];", "an array"),
            ("static int x __attribute__((section(\"a\")));", "the attribute `section`"),
            (
                "for (int i = 0; i < 2; i++) switch (i) { int x; case 0: x = 0; default: while (x) {} }",
                "a jump over a declaration",
            ),
        ],
        in_main,
    );
    assert_refused(
        &[
            ("int main(int n) { while (n < 0) {} }", "an argument of `main`"),
            ("int main(int n) { while (n && n < 1) {} }", "an argument of `main`"),
            (
                "int main(void) { long n = 1; for (int i = 0; i < 32; i++) n += n; while (!(int)n) {} }",
                "from `long` to `int`",
            ),
            ("void f(void) __asm__(\"abort\"); void f(void) {} int main(void) {}", "a definition of `f`"),
            ("void exit(int) __asm__(\"pause\"); int main(void) { exit(0); }", "the way in which `exit` is declared"),
            ("char __VERIFIER_nondet_int(); int main(void) { while (__VERIFIER_nondet_int() > 200); }", "is declared"),
            ("/*@ requires \\false; */ int main(void) { for (;;); }", "a precondition of `main`"),
        ],
        str::to_owned,
    );
    // These stay with the built-in reader, so that their stored certificates still bind.
    assert_answers(
        &[
            ("#include <stdlib.h>\n#ifndef LIMIT\n#define LIMIT 3\n#endif\nwhile (LIMIT) {}", No),
            ("typedef enum { OFF, ON } mode; mode m = __VERIFIER_nondet_int(); while (m == ON) m = OFF;", Yes),
            ("enum e { DOWN = -1 }; enum e x = 5; while (x > DOWN) x--;", Yes),
            ("long n = 5; int x = 3L; while (n > x) n -= x;", Yes),
            ("goto over; int x; over: x = 0; while (x) {}", Yes),
        ],
        in_main,
    );
}

#[test]
fn a_no_that_no_machine_can_take_has_a_warning() {
    let warnings = |test: &str| {
        prove(&in_main(&format!("int n = __VERIFIER_nondet_int();\nwhile ({test}) {{}}"))).warnings().join("")
    };
    assert!(warnings("n > 2147483647").contains("`--integers machine`"));
    assert_eq!(warnings("n > 2147483647 || n == 5"), "");
}
