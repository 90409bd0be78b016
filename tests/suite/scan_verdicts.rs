//! What `scan` answers. Each loop and each recursive function has its answer in a comment, with a part of the reason.

use crate::common::Sandbox;
use serde_json::{Value, json};

/// The kinds of a verdict's conditions, and their texts.
fn conditions_of(verdict: &Value) -> [String; 2] {
    let conditions = verdict["conditional"]["conditions"].as_array().cloned().unwrap_or_default();
    ["kind", "text"].map(|field| Vec::from_iter(conditions.iter().map(|it| it[field].as_str().unwrap())).join("+"))
}

/// A label is an answer with a part of the reason, or `IF KINDS` with a part of the conditions. `OPEN` is for a loop that
/// can hang in sane surroundings: it has neither YES nor a standard condition.
fn has_label(verdict: &Value, label: &str) -> bool {
    let (answer, words) = label.split_once(' ').unwrap_or((label, ""));
    let [kinds, texts] = conditions_of(verdict);
    match answer {
        "IF" => {
            let (wanted, words) = words.split_once(' ').unwrap_or((words, ""));
            verdict["answer"] != "YES" && kinds == wanted && texts.contains(words)
        }
        "OPEN" => verdict["answer"] != "YES" && (kinds.is_empty() || kinds.contains("values")),
        _ => verdict["answer"] == answer && verdict["reason"].as_str().unwrap_or("").contains(words),
    }
}

/// Demands one verdict for each line with `// LABEL` and no other, each with certificates that bind.
#[track_caller]
pub fn assert_verdicts(flags: &str, files: &[(&str, &str)]) -> Vec<Value> {
    let sandbox = Sandbox::with(files);
    let sources = files.iter().map(|file| file.0).filter(|name| name.ends_with(".c") || name.ends_with(".cpp"));
    let entry = |name| json!({"directory": ".", "file": name, "command": format!("gcc {flags} -c {name}")});
    sandbox.write("compile_commands.json", Value::from_iter(sources.map(entry)).to_string());
    let ran = sandbox.run("rankcert scan compile_commands.json --json");
    let (found, mut expected, mut wrong) = (ran.json(), 0, String::new());
    for (name, text) in files {
        for (line, number) in text.lines().zip(1..).filter(|line| line.0.contains("// ")) {
            let label = line.split_once("// ").unwrap().1;
            let own = found.iter().find(|it| it["file"] == *name && it["line"] == number);
            if !own.is_some_and(|it| has_label(it, label)) {
                let seen = own.map(|it| format!("{} {} {:?}", it["answer"], it["reason"], conditions_of(it)));
                wrong += &format!("{line}\n    {seen:?}\n");
            }
            expected += 1;
        }
    }
    assert!(wrong.is_empty(), "{wrong}{}", ran.err);
    assert_eq!(found.len(), expected, "{}", ran.out);
    let proofs = found.iter().flat_map(|it| [it, &it["conditional"]]);
    for verdict in proofs.filter(|it| it["id"].is_string()) {
        let claim = if verdict["answer"] == "NO" { "runs-for-ever" } else { "terminates" };
        let (id, certificate) = (&verdict["id"], &verdict["certificate"]);
        let check =
            format!("rankcert export . --verdict {id} | rankcert-check {certificate} --claim {claim} --problem -");
        sandbox.expect(&check, 0, "accepted");
    }
    found
}

/// Statements with so many paths that a loop around them is proved only by its counters.
fn many_tests_of_memory() -> String {
    (0..40).map(|at| format!("if (p[{at}] > low) low = p[{at}] - high; else high += p[i]; ")).collect()
}

#[test]
fn each_loop_has_a_verdict_of_its_own() {
    let source = "
        #define ONCE(x) do { x; } while (0)
        struct node { struct node *next; };
        int poll(void);
        int length(const char *s) { int n = 0; ONCE(n++); while (*s++) n++; return n; } // YES
        void after(unsigned n, int m) {
            while (n != 0) n -= 2; // NO
            for (int i = 0; i < m; i++) poll(); // YES
        }
        void within(int n, int step) {
            for (int i = 0; i < n; i++) // NO
                for (int j = 0; j < n; j += step) {} // NO
        }
        void around(int n) {
            while (poll()) // MAYBE `poll`
                for (int j = 0; j < n; j++) {} // YES
        }
        void lists(struct node **heads, int n) {
            for (int i = 0; i < n; i++) // IF acyclic when the loop at line 20 begins
                for (struct node *p = heads[i]; p; p = p->next) {} // MAYBE follows a linked list
        }
        void jumps(int n) { again: if (n-- > 0) goto again; } // YES
        void aliased(int *n, int *p) { while (*n > 0) { --*n; *p = 5; } } // MAYBE may be changed through `p`
        void waits(volatile int *flag) { while (!*flag) {} } // MAYBE volatile
        void only_overflow_ends_it(int i) { while (i > 0) i++; } // NO overflows a signed integer
        int down(int n) { return n <= 0 ? 0 : down(n - 1) + 1; } // YES
        int past(int n) { return n == 0 ? 0 : past(n - 2) + 1; } // NO
    ";
    assert_verdicts("", &[("a.c", source)]);
}

#[test]
fn a_static_function_is_judged_on_what_its_callers_pass() {
    let source = "
        static void good(int n, int step) { for (int i = 0; i < n; i += step) {} } // YES
        static void bad(int n, int step) { for (int i = 0; i < n; i += step) {} } // NO `api` (exported)
        static void taken(int n, int step) { for (int i = 0; i < n; i += step) {} } // NO
        void open(int n, int step) { for (int i = 0; i < n; i += step) {} } // NO
        void (*hook)(int, int) = taken;
        void api(int n, int k) { good(n, 1); good(n, 4); taken(n, 1); open(n, 1); bad(n, 1); if (k == 7) bad(n, k - 7); }
    ";
    let found = assert_verdicts("", &[("a.c", source)]);
    assert_eq!((&found[1]["arguments"]["k"], &found[1]["exported"]), (&json!("7"), &json!(false)));
}

#[test]
fn what_a_callee_writes_is_known_across_files() {
    let loops = "
        struct job { int todo, done; };
        int level, other;
        void note(struct job *), refill(struct job *), deep(void), harmless(void), unknown(void);
        void a(struct job *j) { while (j->todo > 0) { j->todo--; note(j); } } // YES
        void b(struct job *j) { while (j->todo > 0) { j->todo--; refill(j); } } // NO
        void c(void) { while (level > 0) { level--; harmless(); } } // YES
        void d(void) { while (level > 0) { level--; deep(); } } // NO
        void e(void) { while (level > 0) { level--; unknown(); } } // MAYBE `unknown`
        void f(void (*call)(void)) { while (level > 0) { level--; call(); } } // MAYBE through a pointer
    ";
    let callees = "
        struct job { int todo, done; };
        extern int level, other;
        void note(struct job *j) { j->done++; }
        void refill(struct job *j) { int *p = &j->todo; *p = 9; }
        void harmless(void) { other++; }
        static void lift(int *p) { ++*p; }
        void deep(void) { lift(&level); }
    ";
    assert_verdicts("", &[("a.c", loops), ("b.c", callees)]);
}

#[test]
fn types_keep_stores_apart_only_under_strict_aliasing() {
    let source = |answer| {
        format!(
            "void f(int *n, short *p) {{ while (*n > 0) {{ --*n; *p = 5; }} }} // {answer}
             void g(int *n, char *p) {{ while (*n > 0) {{ --*n; *p = 5; }} }} // MAYBE"
        )
    };
    assert_verdicts("-O2", &[("a.c", &source("YES"))]);
    assert_verdicts("-O2 -fno-strict-aliasing", &[("a.c", &source("MAYBE"))]);
}

#[test]
fn a_loop_in_a_header_is_reported_once_with_its_gravest_answer() {
    let header = "static inline void walk(int n) { for (int i = 0; i < n; i += STEP) {} } // NO";
    let user = |step, name| format!("#define STEP {step}\n#include \"walk.h\"\nvoid {name}(int n) {{ walk(n); }}");
    assert_verdicts("", &[("walk.h", header), ("a.c", &user(1, "a")), ("b.c", &user(0, "b")), ("c.c", &user(2, "c"))]);
}

#[test]
fn a_counter_is_found_among_many_tests_of_memory() {
    let tests = many_tests_of_memory();
    let source = |step, answer| {
        format!(
            "void f(volatile int *p, unsigned tries, int i) {{ int low = 0, high = 0;
            do {{ {tests} }} while (low < high && (tries -= {step}) != 0); }} // {answer}"
        )
    };
    assert_verdicts("", &[("a.c", &source(1, "YES"))]);
    assert_verdicts("", &[("a.c", &source(2, "MAYBE"))]);
}

#[test]
fn a_weak_function_may_be_replaced() {
    let loops = "
        __attribute__((weak)) int step(void) { return 1; }
        __attribute__((weak)) int stop(void) { return 0; }
        void f(int n) { while (n > 0) n -= step(); } // MAYBE `step`
        void g(void) { while (!stop()) {} } // MAYBE `stop`
    ";
    assert_verdicts("", &[("a.c", loops), ("b.c", "int step(void) { return 0; } int stop(void) { return 1; }")]);
}

#[test]
fn a_callee_with_a_loop_is_followed_where_the_loop_waits_for_it() {
    let source = |least, answer| {
        format!(
            "int next(void);
            static int width(void) {{ int w = {least}; while (w < 8 && next()) w++; return w; }} // YES
            void f(int n) {{ while (n > 0) n -= width(); }} // {answer}"
        )
    };
    let found = assert_verdicts("", &[("a.c", &source(1, "YES"))]);
    assert_eq!(found[1]["id"], "a.c:f:1:with-width");
    assert_verdicts("", &[("a.c", &source(0, "MAYBE"))]);
}

#[test]
fn only_an_inner_loop_that_is_proved_is_taken_to_end() {
    let source = |outer_step, inner_step, answer| {
        format!(
            "void f(int n, volatile int *p) {{
                while (n > 0) {{ n -= {outer_step}; // {answer}
                    for (int i = 0; i < 100; i += {inner_step}) {{}} // {answer}
                }}
            }}"
        )
    };
    assert_verdicts("", &[("a.c", &source(1, "*p", "MAYBE"))]);
    let outer = "rankcert export a.c --verdict a.c:f:1:outer-counters > p.json && rankcert prove p.json";
    Sandbox::with(&[("a.c", &source(1, "1", ""))]).expect(outer, 0, "inner.left!");
    // Were the counter not drawn anew at each entry, it would end the outer loop too.
    assert!(Sandbox::with(&[("a.c", &source(0, "1", ""))]).run(outer).out.starts_with("MAYBE"));
}

#[test]
fn an_index_stays_in_an_array_within_a_structure() {
    let source = "
        struct pair { int key, value; };
        struct table { int inner[8]; struct pair pairs[8]; int count, last[2]; };
        void keep(int *);
        void a(struct table *t, unsigned n) { for (unsigned i = 0; i <= n; i++) t->inner[i] = 0; } // YES
        void b(struct table *t, unsigned n) { for (unsigned i = 0; i <= n; i++) t->pairs[i].value = 0; } // YES
        void runs_on(struct table *t, unsigned n) { for (unsigned i = 0; i <= n; i++) t->last[i] = 0; } // MAYBE
        void no_access(struct table *t, unsigned n) { for (unsigned i = 0; i <= n; i++) keep(&t->inner[i]); } // MAYBE
        void highest(struct table *t, int i) { while (i == 7 && t->count) t->inner[i] = 0; } // NO
        void blamed(struct table *t, char *p) { while (t->count < 2) { t->inner[t->count++] = 0; *p = 1; } } // MAYBE through `p`
        void behind(struct table *t, int i) { while (i == 8 && t->count) (&t->inner[i])[-1] = 0; } // NO
    ";
    assert_verdicts("", &[("a.c", source)]);
}

#[test]
fn a_counter_among_many_tests_is_known_from_before_the_loop_and_from_callers() {
    let tests = many_tests_of_memory();
    let source = |least, answer| {
        format!(
            "void f(volatile int *p, int tries, int i) {{ int low = 0, high = 0;
                if (tries >= {least}) while (tries--) {{ {tests} if (low > high) break; }} }} // {answer}
            static void g(volatile int *p, int tries, int i) {{ int low = 0, high = 0;
                while (tries--) {{ {tests} if (low > high) break; }} }} // {answer}
            void h(volatile int *p, int tries) {{ if (tries >= {least}) g(p, tries, 3); }}"
        )
    };
    let found = assert_verdicts("", &[("a.c", &source(0, "YES"))]);
    assert_eq!([&found[0]["id"], &found[1]["id"]], ["a.c:f:1:near-counters", "a.c:g:1:calls-counters"]);
    assert_verdicts("", &[("a.c", &source(-1, "MAYBE"))]);
}
