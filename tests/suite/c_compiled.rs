//! C as clang reads it: types, memory, the outside, the options, and replays.

use crate::common::{Sandbox, built_in, prove_within_work, repository};
use rankcert::Answer::{self, Maybe, No, Yes};
use rankcert::{COptions, DataModel, Format, Integers, Outcome, Problem, ReadOptions, Reader};

const DECLARATIONS: &str = "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n\
    int __VERIFIER_nondet_int(void), elsewhere(void *); unsigned __VERIFIER_nondet_uint(void);\n#define ANY __VERIFIER_nondet_int()\n";

fn read(source: &str, change: impl FnOnce(&mut COptions)) -> Problem {
    let (mut reading, mut options) = (ReadOptions::default(), COptions::default());
    (reading.format, options.reader) = (Some(Format::C), Some(Reader::Clang));
    change(&mut options);
    Problem::parse_c(source, &reading, &options).unwrap_or_else(|error| panic!("{error}\nin {source}"))
}

fn prove(source: &str, change: impl FnOnce(&mut COptions)) -> Outcome {
    prove_within_work(&read(source, change), 30_000_000)
}

/// Each case is the body of `main`, or all the rest of the file if it has a `main`.
#[track_caller]
pub fn assert_answers(cases: &[(&str, Answer)]) {
    let wrong = cases.iter().filter_map(|&(text, expected)| {
        let source = if text.contains("main(") { text.into() } else { format!("int main(void) {{\n{text}\n}}") };
        let outcome = prove(&format!("{DECLARATIONS}{source}"), |_| {});
        (outcome.answer() != expected).then(|| format!("{text}\n{}: {}\n", outcome.answer(), outcome.explain()))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn types() {
    assert_answers(&[
        ("for (unsigned n = __VERIFIER_nondet_uint(); n != 0; n--) {}", Yes),
        ("for (unsigned n = 9; n >= 0; n--) {}", No),
        ("unsigned n = __VERIFIER_nondet_uint(); for (unsigned i = 0; i <= n; i++) {}", No),
        ("for (unsigned char c = 1; c; c++) {}", Yes),
        ("int n = ANY; for (short i = 0; i < n; i++) {}", No),
        ("int n = -1; while (n < 1u) {}", Yes),
        ("unsigned __int128 n = __VERIFIER_nondet_uint(); n <<= 64; while (n > 0) n--;", Yes),
        ("struct { unsigned a : 3, b : 2; } s = {0, 1}; while (s.a < 8) s.a++;", No),
        ("for (unsigned n = __VERIFIER_nondet_uint(); n; n >>= 1) {}", Yes),
        ("int n = ANY, d = ANY; if (d > 1) while (n > 0) n /= d;", Yes),
        ("int n = ANY, d = ANY; if (d > 0) while (n > 0) n /= d;", No),
        ("int a = ANY, b = ANY; while (a > 0 && b > 0) { int r = a % b; a = b; b = r; }", Yes),
        ("double x = 1; for (int i = 0; i < 9 && x > 0.1; i++) x /= 2;", Yes),
        // It ends, and an unknown value must not make it NO.
        ("float x = 1; while (x > 0.1) x /= 2;", Maybe),
    ]);
}

#[test]
fn the_integer_models_and_the_data_models() {
    let answer = |body: &str, integers, model| {
        let source =
            format!("int __VERIFIER_nondet_int(void);\nint main(void) {{ int n = __VERIFIER_nondet_int(); {body} }}");
        prove(&source, |options| (options.integers, options.data_model) = (Some(integers), Some(model))).answer()
    };
    let models =
        |body| [Integers::Unbounded, Integers::Machine, Integers::Wrap].map(|it| answer(body, it, DataModel::Lp64));
    assert_eq!(models("while (n > 2147483647L) {}"), [No, Yes, Yes]);
    assert_eq!(models("while (n > 0) n++;"), [No, No, Yes]);
    assert_eq!(models("for (int i = 0; i <= n && n < 2147483647; i++) {}"), [Yes, Yes, Yes]);
    let shifted = "for (unsigned long i = 1; i <= 0xFFFFFFFF; i += 0x80000000) {}";
    assert_eq!([DataModel::Ilp32, DataModel::Lp64].map(|it| answer(shifted, Integers::Machine, it)), [No, Yes]);
}

#[test]
fn memory() {
    assert_answers(&[
        ("int *n = malloc(sizeof *n); if (!n) return 1; *n = ANY; while (*n > 0) --*n; free(n);", Yes),
        ("int *n = __builtin_alloca(sizeof *n); *n = ANY; while (*n != 0) --*n;", No),
        ("int n = ANY; char *s = malloc(n); while (*s) s++;", Yes),
        ("int a[9], k = ANY; while (a[k] > 0) a[k]--;", Yes),
        ("int a[9], k = ANY, j = ANY; a[k] = 1; while (a[k] > 0) { a[k]--; a[j]++; }", No),
        ("struct { char text[8]; int n; } s; for (s.n = 0; s.n < 8; s.n++) s.text[s.n] = 0;", Yes),
        ("char text[8]; for (char *p = text; p != text + 8; p++) *p = 0;", Yes),
        ("struct pair { int a, b; } x = {ANY, 0}, y; y = x; while (y.b) {}", Yes),
        ("int *a = calloc(5, sizeof *a), k = ANY; if (a && k > 0 && k < 5) while (!a[k]) {}", No),
        ("static const int steps[] = {1, 2, 5}; for (int n = ANY; n > 0;) n -= steps[n % 3];", Yes),
        ("static const int steps[] = {1, 0, 5}; for (int n = ANY; n > 0;) n -= steps[n % 3];", No),
        ("int x, y, *p = ANY ? &x : &y; for (x = 0; x < 5; x++) *p = 0;", No),
        (
            "int down(int n) { return n - 1; } int main(void) { int (*f)(int) = down; for (int n = ANY; n > 0;) n = f(n); }",
            Yes,
        ),
        (
            "int down(int n) { return n - 1; } int same(int n) { return n; }\n\
          int main(void) { int (*f)(int) = ANY ? down : same; for (int n = 3; n > 0;) n = f(n); }",
            No,
        ),
        // No run gets round these without undefined behaviour, so they are no NO.
        ("int *p = malloc(sizeof *p); *p = 1; free(p); while (*p) {}", Maybe),
        ("int n = 2; int *a = malloc(n * ANY % 2); while (a[5] == 1) {}", Maybe),
        // These never end, by a way that is not followed.
        ("int n = 0; long hidden = (long)&n ^ 1; for (; n < 5; n++) *(int *)(hidden ^ 1) = 0;", Maybe),
        ("for (int i = 0; i < 2; i++) { if (i) goto use; int x; x = 0; use: while (x) {} }", Maybe),
        ("for (int i = 0; i < 2; i++) { int x; if (!i) x = 0; while (x) {} }", No),
        ("union { int n; char c; } u; for (u.n = 0; u.n < 5; u.n++) u.c = 0;", No),
    ]);
}

#[test]
fn a_product_that_changes_linearly_is_followed() {
    assert_answers(&[
        ("int k = ANY, y = 0, x = 0; while (x - y * y + y < k) { x += 2 * y + 1; y++; }", Yes),
        ("int k = ANY, y = 0, x = 0; while (x - y * y < k) { x += 2 * y + 1; y++; }", Maybe),
    ]);
}

#[test]
fn a_program_without_input_is_run() {
    let list = |link: &str| {
        format!(
            "struct node {{ struct node *next; }} *head = 0, *last = 0;
            for (int i = 0; i < 9; i++) {{ struct node *n = malloc(sizeof *n); n->next = head; head = n; if (!last) last = n; }}
            {link} while (head) head = head->next;"
        )
    };
    assert_answers(&[
        (&list(""), Yes),
        (&list("last->next = head;"), Maybe),
        (&list("if (ANY) last->next = head;"), Maybe),
        ("unsigned x = 1; do x = x * x + 2 * x + 2 ^ x >> 3; while (x % 64 != 0);", Yes),
    ]);
}

#[test]
fn the_outside() {
    assert_answers(&[
        ("for (int i = 0; i < 9; i++) elsewhere(0);", Yes),
        ("for (int i = 0; i < 9; i++) elsewhere(&i);", Maybe),
        ("int n; int main(void) { for (n = 0; n < 9; n++) elsewhere(0); }", Maybe),
        ("static int n; int main(void) { for (n = 0; n < 9; n++) elsewhere(0); }", Yes),
        ("int n; int main(void) { for (n = 0; n < 9; n++) printf(\"%d\", n); }", Yes),
        ("while (elsewhere(0)) {}", Maybe),
        ("while (rand() != 7) {}", No),
        ("while (getchar() > 255) {}", Yes),
        ("int n; if (scanf(\"%d\", &n) == 1) while (n != 3) {}", No),
        ("int main(int count, char **words) { for (size_t i = 0, n = strlen(*words); i < n; i++) {} }", Yes),
        (
            "int nondet_int(void); void __ESBMC_assume(_Bool); int main(void) { int n = nondet_int(); __ESBMC_assume(n >= 0); while (n) n--; }",
            Yes,
        ),
        (
            "int hang(const void *a, const void *b) { for (;;); } int main(void) { int a[2]; qsort(a, 2, 4, hang); }",
            Maybe,
        ),
        ("__attribute__((constructor)) void early(void) { for (;;); } int main(void) {}", Maybe),
        ("void again(void) { again(); } int main(void) { again(); }", No),
    ]);
}

#[test]
fn maybe_names_the_construct_and_an_answer_its_assumptions() {
    let source = "int poll(void);\nint main(void) {\n  while (poll()) {}\n}";
    assert!(prove(source, |_| {}).explain().contains("line 3: a call of `poll`, which the file does not define"));
    assert!(read(source, |_| {}).assumptions().iter().any(|it| it.ends_with("all that they can reach: poll.")));
}

#[test]
fn a_function_is_entered_with_any_arguments_that_its_contract_allows() {
    let source = "static int step = 1;\nint bound;\nstruct job { int todo; };\n\
        /*@ requires n >= 0 && n * n < 9; ensures \\result == 0; */\nint count(int n) { while (n) n -= step; return n; }\n\
        void any(int n) { while (n) n -= step; }\nvoid global(void) { while (bound) {} }\n\
        /*@ requires job->todo >= 0; */\nvoid work(struct job *job) { while (job->todo) job->todo--; }\n\
        void two(int *a, int *b) { while (*a > 0) { --*a; ++*b; } }";
    let at = |name: &str| read(source, |options| options.function = Some(name.into()));
    let answers =
        ["count", "any", "global", "work", "two"].map(|name| prove_within_work(&at(name), 30_000_000).answer());
    assert_eq!(answers, [Yes, No, No, Yes, Maybe]);
    let warnings = at("count").warnings().join("\n");
    assert!(
        warnings.contains("`requires n * n < 9` is passed over") && warnings.contains("`ensures` is passed over"),
        "{warnings}"
    );
    let sandbox = Sandbox::with(&[("all.c", source), ("one.c", "static void only(int n) { while (n > 0) n--; }")]);
    sandbox.expect("rankcert prove all.c", 2, "`--function`: count, any, global, work, two");
    sandbox.expect("rankcert prove one.c", 0, "Runs start at `only`");
}

#[test]
fn annotations_are_read_and_proposed() {
    let sandbox = Sandbox::with(&[(
        "wrong.c",
        "#define TOP 9u\nint main(void) { unsigned n = 0;\n/*@ loop variant n - TOP; */\nwhile (n < TOP) n++; }",
    )]);
    let data = repository("tests/data").display().to_string();
    sandbox.expect(&format!("rankcert verify {data}/annotations/requires.c --function count"), 0, "VALID");
    sandbox.expect(&format!("rankcert verify {data}/c-traps/struct-field-countdown.c"), 0, "VALID");
    sandbox.expect(
        &format!("rankcert prove {data}/c-traps/struct-field-countdown.c --all"),
        0,
        "/*@ loop variant job.todo; */",
    );
    sandbox.expect("rankcert verify wrong.c", 1, "INVALID");
    sandbox.expect("rankcert prove wrong.c --all", 0, "loop variant 8 - n;");
}

#[test]
fn each_trap_gets_its_answer() {
    let folder = repository("tests/data/c-traps");
    for line in std::fs::read_to_string(folder.join("expected.tsv")).unwrap().lines().skip(1) {
        let cells: Vec<&str> = line.split('\t').collect();
        let mut options = COptions::default();
        match cells[2].split_once(' ') {
            Some(("--function", name)) => options.function = Some(name.into()),
            Some((_, model)) => {
                options.integers = Some(if model == "wrap" { Integers::Wrap } else { Integers::Machine })
            }
            None => {}
        }
        let problem = Problem::read_c(folder.join(cells[0]), &Default::default(), &options).unwrap();
        let answer =
            prove_within_work(&problem, if cells[1].contains("MAYBE") { 5_000_000 } else { 200_000_000 }).answer();
        assert!(cells[1].split('|').any(|word| word == answer.to_string()), "{}: {answer}", cells[0]);
    }
}

#[test]
fn the_compiler_and_its_flags() {
    let sandbox = Sandbox::with(&[
        ("a.c", "#include \"step.h\"\nint main(void) { for (int n = 9; n > 0; n -= STEP) {} }"),
        ("headers/step.h", "#ifndef STEP\n#define STEP 1\n#endif"),
        ("b.cpp", "struct Down { int n; void go() { while (n > 0) --n; } };\nint main() { Down d{9}; d.go(); }"),
        ("bad.c", "int main(void) {\n  unsigned n = nothing;\n}"),
        ("old.c", "main() { unsigned n = later(); while (n) n--; }"),
        ("slow", "#!/bin/sh\nexec sleep 600"),
    ]);
    let json = sandbox.expect("rankcert prove a.c -I headers --json", 0, "").json().remove(0);
    assert!(json["reader"] == "clang" && json["integers"] == "machine" && json["assumptions"].is_array(), "{json}");
    sandbox.expect("rankcert prove a.c -Iheaders -D STEP=0", 1, "NO");
    sandbox.expect("rankcert prove a.c -Iheaders -DSTEP=0 -USTEP --std c99", 0, "YES");
    sandbox.expect("rankcert prove a.c -Iheaders --std c89x", 2, "c89x");
    sandbox.expect("rankcert prove b.cpp", 0, "YES");
    sandbox.expect("rankcert prove bad.c", 2, "bad.c:2:16: error: use of undeclared identifier 'nothing'");
    sandbox.expect("rankcert prove old.c", 0, "warning: old.c: clang: old.c:1:");
    sandbox.expect("clang -S -emit-llvm b.cpp && env PATH=/none $(which rankcert) prove b.ll", 0, "YES");
    sandbox.expect("rankcert prove b.ll -DX", 2, "compiled already");
    let without = sandbox.expect(
        "env PATH=/none $(which rankcert) prove old.c bad.c",
        2,
        "`n`, an `unsigned` value, is not supported",
    );
    assert!(without.err.contains("bad.c:2:12") && without.err.contains("apt install clang"), "{}", without.err);
    sandbox.expect("RANKCERT_CLANG=no-such-compiler rankcert prove b.cpp", 2, "`no-such-compiler` was not found");
    sandbox.expect("chmod +x slow && rankcert prove b.cpp --clang ./slow --timeout 0.2", 3, "Time ran out");
    sandbox.expect(
        "mkdir there && cp b.cpp there && cmp <(rankcert export b.cpp) <(rankcert export $PWD/there/b.cpp)",
        0,
        "",
    );
}

#[test]
fn a_replay_hangs_or_says_why_there_is_none() {
    let program = |body: &str| {
        format!("{DECLARATIONS}int differ(int a, int b) {{ return a - b; }}\nint main(void) {{\n{body}\n}}")
    };
    for body in [
        "int a = ANY; ANY; int b = ANY; while (a == 41 && b == -a) {}",
        "int n = 0; while (ANY) n++; if (n == 500) while (getchar() == 'x' && rand() == 12) {}",
        "while (differ(ANY, ANY) == 5) {}",
        "short s; long l; if (scanf(\"%hd %ld\", &s, &l) == 2) while (s == -7 && l == 1L << 40) {}",
        "for (unsigned n = __VERIFIER_nondet_uint(); n > 4000000000u;) {}",
        "while (differ(ANY + 1, 2 * differ(ANY, ANY ? 3 : ANY)) == 5 && differ(1, ANY) == 3) {}",
        "while (differ(ANY > 7 && ANY < 0, differ(4, rand())) == 3) {}",
        "void __VERIFIER_assume(long); long x = ANY * 4294967296; __VERIFIER_assume(x); while (x == 4294967296) {}",
    ] {
        // A wrong input ends each of these at once.
        let sandbox = Sandbox::with(&[("a.c", &program(body))]);
        sandbox.expect("rankcert prove a.c --replay --json --out .", 1, "\"replay\":\"./a.replay.c\"");
        sandbox.expect("for cc in cc clang; do $cc -Wall -Werror -c a.replay.c && $cc a.c a.replay.o && timeout 0.3 ./a.out; echo -n $?; done", 0, "124124");
    }
    for (body, reason) in
        [("int n = ANY; while (n > 0) n++;", "an overflow"), ("unsigned n; while (n) {}", "an uninitialised value")]
    {
        let json = Sandbox::with(&[("a.c", &program(body))])
            .expect("rankcert prove a.c --replay --json", 1, reason)
            .json()
            .remove(0);
        assert!(json["replay"].is_null() && json.get("replay").is_some(), "{json}");
    }
}

#[test]
fn the_built_in_reader_knows_the_macros_of_its_headers() {
    let headers: String = ["assert", "limits", "stdbool", "stddef", "stdint", "stdio", "stdlib"]
        .map(|it| format!("#include <{it}.h>\n"))
        .concat();
    let macros = Sandbox::with(&[("all.c", &headers)]).expect("clang -dM -E all.c", 0, "EOF").out;
    for name in macros.lines().filter_map(|line| line.split([' ', '(']).nth(1)) {
        let source = format!("{headers}int main(void) {{\n#ifndef {name}\nwhile (1) {{}}\n#endif\n}}");
        assert!(
            Problem::parse_c(source, &Default::default(), &built_in())
                .map_or(true, |it| !it.to_json().contains("loop at")),
            "{name}"
        );
    }
}

/// Each way has its own copy of the array. Line 4 would be where they are too many.
#[test]
fn a_dry_run_gives_up_when_its_copies_get_large() {
    let source = "int __VERIFIER_nondet_int(void); char a[600000];
        int main(void) { __builtin_memset(a, 1, sizeof a);
            for (int i = 0; i < 100; i++)
                if (__VERIFIER_nondet_int())
                    a[i] = 2; }";
    Sandbox::with(&[("a.c", source)]).expect("rankcert -v export a.c --reader clang", 0, "no dry run past line 5");
}
