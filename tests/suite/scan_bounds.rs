//! The bounds of a scan, its notes, and its limit on iterations.

use crate::common::Sandbox;
use fastrand::Rng;
use serde_json::Value;

const HEADER: &str = "#include <stddef.h>\n#include <string.h>\nvoid use(int); int more(void);\n";

/// Each verdict, with what follows `//` on its line.
fn labelled(sandbox: &Sandbox, options: &str) -> Vec<(Value, String)> {
    let verdicts = sandbox.run(&format!("rankcert scan . --json {options}")).json();
    let label = |verdict: &Value| {
        let text = sandbox.read(verdict["file"].as_str().unwrap());
        let line = text.lines().nth(verdict["line"].as_u64().unwrap() as usize - 1).unwrap();
        line.split_once("// ").map(|(_, label)| label.to_owned())
    };
    verdicts.into_iter().filter_map(|verdict| Some((verdict.clone(), label(&verdict)?))).collect()
}

/// A label is the loop's number, and perhaps after a colon its expression. Each certificate binds to its id.
#[track_caller]
fn assert_bounds(files: &[(&str, &str)], entries: &str) -> Sandbox {
    let sandbox = Sandbox::with(&[]);
    files.iter().for_each(|(name, text)| sandbox.write(name, format!("{HEADER}{text}")));
    let all = labelled(&sandbox, &format!("--bounds {entries}"));
    assert_eq!(all.len(), files.iter().map(|(_, text)| text.matches("// ").count()).sum::<usize>());
    for (verdict, label) in all {
        let bound = &verdict["bound"];
        let (most, expression) = label.split_once(": ").unwrap_or((&label, ""));
        let said = bound["expression"].as_str().unwrap_or("none");
        assert!(bound["most"] == most && (expression.is_empty() || said == expression), "{label}\n{verdict}");
        let (id, certificate) = (&bound["id"], &bound["certificate"]);
        let export = format!("rankcert export . {entries} --verdict {id}");
        sandbox.expect(&format!("{export} | rankcert-check {certificate} --claim bounded --problem -"), 0, "");
    }
    sandbox
}

#[test]
fn small_numbers_are_exact() {
    let text = "
        void stride(void) { for (int i = 2; i < 50; i += 7) use(i); } // 7: ceil(max(0, (50 - i)/7))
        void last(int n) { if (n < 9) do use(n); while (--n > 0); } // 8: max(1, n)
        void once(void) { do use(0); while (more() && 0); for (int i = 0; i < 1; i++) use(i); }
        void halve(unsigned short x) { while (x) x /= 2; } // 16: ceil(log2(max(1, x + 1)))
        void hex(unsigned x) { do use(x & 15); while (x >>= 4); } // 8
        void sign(signed char x) { while (x != 0) x /= 10; } // 3
        void triple(void) { for (int x = 1; x < 100; x *= 3) use(x); } // 5
        void early(int n) { for (int i = 0; i < n; i++) if (i == 6) return; } // 7: max(0, n - i)
        void both(int n) { for (int i = 0; i < n && i < 12 && more(); i++) use(i); } // 12
        void endless(void) { int i = 0; for (;;) if (++i > 3) break; } // 4
        void truth(void) { int i = 0; while (1) { if (i++ == 5) break; } } // 6
        void never(void) { for (int i = 5; i < 5; i++) use(i); } // 0
        void triangle(void) {
            for (int i = 0; i < 10; i++) // 10
                for (int j = i + 1; j < 10; j++) use(j); // 9
        }
        void jumps(void) { int i = 0;
            again: if (++i < 4) goto again; // 4
        }
        void skips(void) { for (int i = 0; i < 6; i++) { if (more()) continue; use(i); } } // 6";
    let sandbox = assert_bounds(&[("a.c", text)], "");
    sandbox.expect("rankcert crosscheck rankcert-out/*.bound.cert.json --claim bounded", 0, "");
}

/// In each, the body begins once more than the loop goes round.
#[test]
fn the_last_iteration_counts_though_it_leaves() {
    let text = "
        _Noreturn void die(void);
        static void fail(void) { die(); }
        void dies(void) { for (int i = 0; i < 9; i++) if (i == 2) die(); } // 3
        void always(int n) { while (n > 0) { fail(); n--; } } // 1
        void inner(int c) { int i = 0; for (;;) { for (; i < 3;) { i++; goto next; } break; next:; } }
        void tested(void) { int i = 0; while (({ while (1) { i++; break; } i < 4; })) use(i); }";
    let sandbox = assert_bounds(&[("a.c", text)], "");
    let verdicts = sandbox.run("rankcert scan . --json --bounds").json();
    // The body of another loop is not taken for their own, so each arrival at the head counts.
    for function in ["inner", "tested"] {
        let outermost = verdicts.iter().find(|verdict| verdict["function"] == function).unwrap();
        assert_eq!(outermost["bound"]["most"], "4", "{outermost}");
    }
}

#[test]
fn an_expression_has_only_what_the_source_can_say() {
    let text = "
        struct buffer { unsigned char used; }; struct stack { int *top; };
        void member(struct buffer *b) { while (b->used) b->used--; } // 255: max(0, b->used)
        void bytes(char *p, char *end) { while (p < end) *p++ = 0; } // 18446744073709551615: max(0, end - p)
        void local(void) { char a[12]; for (char *p = a; p < a + 12; p++) use(*p = 0); } // 12: none
        static void drop(struct buffer *inner) { inner->used--; }
        static int left(struct buffer *inner) { return inner->used; }
        void unseen(struct buffer *all) { while (left(all + 300)) drop(all + 300); }
        void wraps(unsigned n) { do use(n); while (--n); } // 4294967296: none";
    let sandbox = assert_bounds(&[("a.c", text)], "");
    assert!(!sandbox.run("rankcert scan . --bounds").out.contains("inner->"));
}

#[test]
fn an_entry_gives_the_numbers_that_callers_pass() {
    let main = "
        void fill(int *p, unsigned n); void filter(int n, int taps); int width, data[64];
        static void set_up(void) { for (int i = 0; i < 64; i++) data[i] = 0; width = 11; } // 64
        static void row(void) { for (int x = 0; x < width; x++) data[x]++; } // 11: max(0, width - x)
        int main(void) { set_up(); row(); fill(data, 12); fill(data, 40); filter(64, 8); }";
    let library = "
        void fill(int *p, unsigned n) { while (n--) *p++ = 0; } // 40: max(0, n)
        void filter(int n, int taps) {
            for (int i = taps - 1; i < n; i++) // 57: max(0, n - i)
                for (int k = 0; k < taps; k++) ; // 8: max(0, taps - k)
        }";
    let sandbox = assert_bounds(&[("main.c", main), ("library.c", library)], "--entry main");
    let scan = "rankcert -v scan . --bounds --entry main --json --resume";
    let resumed = sandbox.run(scan);
    assert!(resumed.out.contains("\"most\":\"40\"") && !resumed.err.contains(":bound"), "{}", resumed.err);
    // Any caller may pass more.
    assert!(sandbox.run("rankcert scan . --bounds --json --resume").out.contains("\"most\":\"4294967295\""));
    sandbox.run("rankcert scan .");
    assert!(sandbox.list("rankcert-out").iter().all(|name| !name.contains(".bound.")));
}

#[test]
fn a_note_is_for_a_loop_that_ends_by_wrapping_or_by_leaving_its_object() {
    let text = "
        void a(size_t size) { for (size_t i = 0; i < size - 1; i++) use(i); } // wraps-around
        void b(const char *s) { size_t last = strlen(s) - 1; for (size_t i = 0; i < last; i++) use(s[i]); } // wraps-around
        void c(unsigned n) { do use(n); while (--n); } // wraps-around
        void d(unsigned i, unsigned n) { for (; i != n; i++) use(i); } // wraps-around
        void e(size_t size) { if (size) for (size_t i = 0; i < size - 1; i++) use(i); } // none
        void f(unsigned n) { for (unsigned i = 0; i != n; i++) use(i); } // none
        void g(size_t n) { for (size_t i = n - 1; i != (size_t)-1; i--) use(i); } // none
        void h(void) { for (unsigned i = 0; i < 4000000000u; i++) use(i); } // none
        void i(const char *p) { while (*p != ',') p++; } // reads-past-object
        void j(const char *p, char c) { for (size_t i = 0; p[i] != c; i++) use(p[i]); } // reads-past-object
        void k(const char *p) { while (*p && *p != ',') p++; } // none
        void l(const char *p) { while (*p == ' ') p++; } // none
        int is_end(int); void m(const char *p) { while (!is_end(*p)) p++; } // none
        void n(int *p, int *end) { for (; p != end; p++) *p = 0; } // none
        static void o(unsigned n) { do use(n); while (--n); } void with_eight(void) { o(8); } // none
        static void p(unsigned n) { do use(n); while (--n); } void with_any(unsigned n) { p(n); } // wraps-around";
    let sandbox = Sandbox::with(&[("a.c", &format!("{HEADER}{text}"))]);
    let all = labelled(&sandbox, "");
    assert_eq!(all.len(), 16);
    for (verdict, label) in all {
        assert!(verdict["answer"] == "YES" && verdict["note"]["kind"].as_str().unwrap_or("none") == label, "{verdict}");
    }
    sandbox.expect("rankcert scan . --sarif a.sarif --html a.html", 0, "`c` may end only after a counter has wrapped");
    assert!(sandbox.read("a.sarif").contains("\"ruleId\": \"reads-past-object\""));
    assert!(sandbox.read("a.html").contains("past the end of its object"));
}

#[test]
fn a_limit_fails_what_is_not_accepted_or_known() {
    let small = "void small(void) { for (int i = 0; i < 10; i++) ; }\n";
    let large = "void large(int n) { for (int i = 0; i < n; i++) ; }\n";
    let sandbox = Sandbox::with(&[("a.c", small)]);
    sandbox.expect("rankcert scan a.c --max-iterations 10 --sarif a.sarif", 0, "at most max(0, 10 - i) times");
    assert!(sandbox.read("a.sarif").contains("\"ruleId\": \"bounded\""));
    sandbox.expect(
        "rankcert scan a.c --max-iterations 9 --sarif a.sarif --html a.html",
        1,
        "has no bound of at most 9",
    );
    assert!(sandbox.read("a.sarif").contains("\"ruleId\": \"over-the-limit\""));
    assert!(sandbox.read("a.html").contains("never more than 10"));
    sandbox.expect("rankcert scan a.c --max-iterations ten", 2, "--max-iterations");

    sandbox.expect("rankcert scan a.c --json > plain; rankcert scan a.c --json --bounds > known", 0, "");
    sandbox.expect("rankcert scan a.c --max-iterations 9 --baseline known", 0, "1 in the baseline");
    sandbox.expect("rankcert scan a.c --max-iterations 9 --baseline plain", 1, "1 over the limit");
    sandbox.write("a.c", format!("{small}{large}"));
    sandbox.expect("rankcert scan a.c --max-iterations 9 --baseline known", 1, "`large` has no bound");
    sandbox.write("a.c", format!("{small}/* rankcert: accept n is at most 8 */\n{large}"));
    sandbox.expect("rankcert scan a.c --max-iterations 10", 0, "1 accepted");

    sandbox.write("a.c", "void poll(void); void serve(void) { for (;;) poll(); }");
    sandbox.expect("rankcert scan a.c --bounds", 0, "");
    sandbox.expect("rankcert scan a.c --max-iterations 10", 1, "`serve` has no bound");
}

/// A loop over narrow variables, whose arithmetic cannot overflow. Its body begins with `TICK`.
fn random_loop(random: &mut Rng) -> String {
    let mut pick =
        |options: &[&str]| options[random.usize(..options.len())].replace('K', &random.u8(1..40).to_string());
    let kind = pick(&["int", "unsigned", "unsigned char", "signed char", "short"]);
    let first = pick(&["0", "1", "K", "a", "b", "a % K", "a - K"]);
    let test = pick(&[
        "i < K",
        "i <= b",
        "i < a",
        "i != a",
        "i > 0",
        "i",
        "i > b && a",
        "i-- > K",
        "++i < K",
        "i < a || i < K",
    ]);
    let step = pick(&["i++", "i += K", "i--", "i -= 3", "i /= 2", "i >>= 1", "i = (i & 127) * 2 + 1", "i++, a--"]);
    let body =
        pick(&["", "if (i == K) break;", "if (a & 1) i++;", "if (b > K) return;", "for (int j = 0; j < 3; j++) b--;"]);
    let guard = pick(&["", "if (a > K) return;", "if (b < 0) return;"]);
    let forms = [
        format!("for ({kind} i = {first}; {test}; {step}) {{ TICK {body} }}"),
        format!("{kind} i = {first}; do {{ TICK {body} {step}; }} while ({test});"),
        format!("{kind} i = {first}; while (1) {{ TICK if (!({test})) break; {body} {step}; }}"),
    ];
    format!("{guard} {}", forms[random.usize(..forms.len())])
}

/// Each function is run on all its arguments.
#[test]
fn no_native_run_exceeds_its_number() {
    /// A greater number would take too long to reach.
    const TRIED: u64 = 300;
    let mut random = Rng::with_seed(23);
    let count = std::env::var("RANKCERT_SAMPLES").map_or(150, |count| count.parse().unwrap());
    let function =
        |number| format!("void f{number}(unsigned char a, signed char b) {{ {} }}\n", random_loop(&mut random));
    let sandbox = Sandbox::with(&[("a.c", &String::from_iter((0..count).map(function)))]);
    let mut verdicts = sandbox.run("rankcert scan a.c -D TICK= --bounds --json").json();
    verdicts.dedup_by_key(|verdict| verdict["function"].clone());
    let call = |verdict: &Value| {
        let most = verdict["bound"]["most"].as_str()?.parse::<u64>().ok().filter(|most| *most <= TRIED)?;
        Some(format!("run({}, {most}, {});", verdict["function"].as_str()?, verdict["function"]))
    };
    let calls = String::from_iter(verdicts.iter().filter_map(call));
    let main = format!(
        r#"#include <stdio.h>
        static int count, most;
        #define TICK if (++count > most) return;
        #include "a.c"
        static void run(void (*function)(unsigned char, signed char), int number, const char *name) {{
            int seen = 0;
            most = number;
            for (int both = 0; both < 65536; both++) {{ count = 0; function(both >> 8, both); seen = count > seen ? count : seen; }}
            printf("%s %s\n", seen > most ? "exceeded" : seen == most ? "exact" : "below", name);
        }}
        int main(void) {{ {calls} }}"#
    );
    sandbox.write("main.c", main);
    let said = sandbox.expect("clang -w -O1 main.c -o main && ./main", 0, "").out;
    let (exact, ran) = (said.matches("exact").count(), said.lines().count());
    println!("{exact} of {ran} numbers are exact");
    assert!(!said.contains("exceeded") && ran > count / 4 && 2 * exact > ran, "{said}\n{}", sandbox.read("a.c"));
}
