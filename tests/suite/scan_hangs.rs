//! The search for hangs: their grades, what is said of them, their certificates and their replays.

use crate::common::Sandbox;
use serde_json::{Value, json};

/// A replay that is still running after so many seconds counts as hanging.
const SECONDS: &str = "0.5";

fn assert_replay_hangs(sandbox: &Sandbox, hang: &Value) {
    let words = hang["replay_build"].as_array().unwrap_or_else(|| panic!("{hang}"));
    let build = Vec::from_iter(words.iter().map(Value::to_string)).join(" ");
    sandbox.expect(
        &format!(
            "cd / && {build} -fsanitize=address,undefined -fno-sanitize-recover=all -o {:?}",
            sandbox.path("replay")
        ),
        0,
        "",
    );
    let ran = sandbox.run(&format!("timeout {SECONDS} ./replay < /dev/null"));
    assert!(ran.status == 124 || ran.err.contains("stack-overflow"), "{hang}\n{}", ran.err);
}

/// Each line with `// NO`, `// LATENT` or `// NONE` has a verdict of that grade, whose cause or calls have the words after
/// that. Each hang has a certificate that binds, and a replay that hangs.
#[track_caller]
fn assert_hangs(files: &[(&str, &str)]) -> (Sandbox, Vec<Value>) {
    let sandbox = Sandbox::with(files);
    let ran = sandbox.run("rankcert scan . --json --replay");
    let verdicts = ran.json();
    for (name, text) in files {
        for (line, number) in text.lines().zip(1..) {
            let Some((_, label)) = line.split_once("// ") else { continue };
            let (grade, words) = label.split_once(' ').unwrap_or((label, ""));
            let verdict = verdicts.iter().find(|it| it["file"] == *name && it["line"] == number).expect(line);
            let hang = &verdict["hang"];
            let (answer, latent) = match grade {
                "NO" => ("NO", json!(false)),
                "LATENT" => ("MAYBE", json!(true)),
                _ => ("MAYBE", Value::Null),
            };
            let calls = hang["calls"].as_array().into_iter().flatten().filter_map(Value::as_str);
            let told = Vec::from_iter(calls.chain(hang["cause"].as_str())).join(" ");
            assert!(
                verdict["answer"] == answer && hang["latent"] == latent && told.contains(words),
                "{line}\n{verdict}"
            );
            if hang.is_object() {
                let (id, certificate) = (&hang["id"], &hang["certificate"]);
                let check = format!(
                    "rankcert export . --verdict {id} | rankcert-check {certificate} --claim runs-for-ever --problem -"
                );
                sandbox.expect(&check, 0, "accepted");
                assert_replay_hangs(&sandbox, hang);
            }
        }
    }
    (sandbox, verdicts)
}

const RECORDS: &str = "
    int records(const unsigned char *cur, const unsigned char *end) {
        while (end - cur >= 3) { // NO `span` is 0, so `cur` does not move
            unsigned span = cur[1] << 8 | cur[2];
            if (cur[0] != 'R' || span > end - cur) return -1;
            cur += span;
        }
        return 0;
    }
";

#[test]
fn a_hang_is_told_in_every_report() {
    let (sandbox, verdicts) = assert_hangs(&[("a.c", RECORDS)]);
    let hang = &verdicts[0]["hang"];
    assert_eq!(sandbox.read(hang["input"].as_str().unwrap()), "R\0\0");
    assert_eq!(hang["iteration"][1], json!({"file": "a.c", "line": 4, "text": "`span` = 0"}));
    assert_eq!((&verdicts[0]["called"], &verdicts[0]["certificate"]), (&json!("records"), &hang["certificate"]));
    let ran = sandbox.expect("rankcert scan a.c --replay --sarif a.sarif --html a.html", 1, "records(cur, cur + 3);");
    assert!(ran.out.contains("6 | cur += span;") && ran.out.contains("-o replay && ./replay"), "{}", ran.out);
    assert!(sandbox.read("a.html").contains("records(cur, cur + 3);"));
    let log: Value = serde_json::from_str(&sandbox.read("a.sarif")).unwrap();
    let steps = &log["runs"][0]["results"][0]["codeFlows"][0]["threadFlows"][0]["locations"];
    assert_eq!(steps[2]["location"]["message"]["text"], "`span` = 0");
}

#[test]
fn a_replay_goes_with_its_hang() {
    let sandbox = Sandbox::with(&[("a.c", RECORDS)]);
    let replays =
        || sandbox.list("rankcert-out").iter().filter(|it| it.ends_with(".replay.c") || it.ends_with(".input")).count();
    let first = sandbox.run("rankcert scan a.c --json --replay").out;
    assert_eq!((sandbox.run("rankcert scan a.c --json --replay --jobs 1").out, replays()), (first, 2));
    let plain = sandbox.run("rankcert scan a.c --json --resume").json();
    assert_eq!((&plain[0]["answer"], &plain[0]["hang"]["replay"], replays()), (&json!("NO"), &Value::Null, 2));
    sandbox.write("a.c", RECORDS.replace("cur[0] != 'R'", "span < 3"));
    sandbox.expect("rankcert scan a.c", 0, "1 YES");
    assert_eq!(replays(), 0);
}

#[test]
fn a_user_may_pass_buffers_streams_and_callbacks() {
    let source = r#"
        #include <errno.h>
        #include <stdio.h>
        #include <stdlib.h>
        #include <string.h>
        #include <sys/socket.h>
        #include <unistd.h>
        struct source { long (*pull)(void *, char *, long); void *user; };
        void words(const char *s) { while (strncmp(s, "end", 3) == 0 && s[3]) s += s[3] - 'x' & 3; } // NO endx
        void numbers(const char *s) { char *end; while (*s) { strtol(s, &end, 10); s = end; } } // NO
        void line(FILE *f) { if (getc(f) == '#') while (getc(f) != '\n') {} } // NO the stream is at its end
        void named(const char *path) { FILE *f = fopen(path, "r"); int x; while (f && fscanf(f, "%d", &x) != EOF) {} } // NO replay_path
        void chunks(FILE *f) { signed char n; while (fread(&n, 1, 1, f) == 1) fseek(f, n, SEEK_CUR); } // NO \377
        void all(int fd, char *b, long n) { while (n > 0) { long r = recv(fd, b, n, 0); if (r < 0) return; n -= r; } } // NO replay_socket
        void again(int fd) { while (write(fd, "x", 1) < 0 && errno == EAGAIN) {} } // NO `EAGAIN`
        void drain(struct source *s, char *b, long n) { while (n > 0) n -= s->pull(s->user, b, n); } // NO the callback gives 0
        void waits(struct source *s) { while (s->pull(0, 0, 0) > 0) {} } // LATENT the callback gives 1
        void turns(double *angle) { while (*angle > 7) *angle -= 6.28; } // NO lost in rounding
        void narrow(char *a, int n) { for (unsigned short k = 0; k < n; k++) a[k] = 0; } // NO after 65536 iterations
        void probes(const char *used, unsigned k) { while (used[k]) k = (k + 1) & 15; } // NO after 16 iterations
        void counts(const char *used, unsigned size, unsigned k) { while (used[k % size]) k++; } // NO
        void lines(FILE *f) { char *text = 0; size_t size = 0; while (getline(&text, &size, f) != 0) {} } // NO
        void reads_at(int fd, char *b, long n) { for (long at = 0; at < n;) at += pread(fd, b, 1, at); } // NO
        void frees(char *old, const int *n) { free(old); while (*n) {} } // NO replay_on_heap
        int nests(const int *next, int at) { return next[at] < 0 ? 0 : 1 + nests(next, next[at]); } // NO called again
    "#;
    assert_hangs(&[("a.c", source)]);
}

#[test]
fn a_structure_comes_from_the_code_base_if_that_makes_it() {
    let header =
        "struct pump { unsigned step; }; struct sieve { unsigned step; }; struct mill { unsigned step; int *at; };";
    let makers = r#"
        #include <stdlib.h>
        #include "a.h"
        struct pump *pump_new(unsigned step) { struct pump *p = step ? malloc(4) : 0; if (p) p->step = step; return p; }
        struct sieve *sieve_new(unsigned step) { struct sieve *s = calloc(1, 4); if (s) s->step = step ^ 77; return s; }
        int mill_init(struct mill *m, unsigned step) { if (!step) return -1; m->step = step; return 0; }
    "#;
    let loops = r#"
        #include "a.h"
        #define DRAIN(step) while (n > (step)) n -= (step)
        struct own { unsigned step; };
        struct wide { long step, other[4]; };
        static unsigned private_step = 1;
        void set_step(unsigned step) { if (step) private_step = step; }
        void pumps(struct pump *p, unsigned n) { DRAIN(p->step); } // LATENT struct pump p = {0};
        void sieves(struct sieve *s, unsigned n) { DRAIN(s->step); } // NO sieve_new(77)
        void mills(struct mill *m, unsigned n) { DRAIN(m->step); } // LATENT
        void marks(struct mill *m) { while (*m->at) {} } // NO mill_init(&m
        void owns(struct own *o, unsigned n) { DRAIN(o->step); } // NO
        void copies(struct wide w, const int *at) { while (at[w.step]) {} } // NO
        void privately(const unsigned *all) { unsigned n = *all; DRAIN(private_step); } // LATENT private_step = 0;
        static void guarded(const unsigned *step, unsigned n) { DRAIN(*step); } // LATENT guarded(
        static void exposed(const unsigned *step, unsigned n) { DRAIN(*step); } // NO api(
        void api(const unsigned *steps, unsigned n) { if (steps[0] / 2.0 > 0.25) guarded(steps, n); if (n == 1234) exposed(steps + 1, n); }
    "#;
    let (_, verdicts) = assert_hangs(&[("a.h", header), ("makers.c", makers), ("loops.c", loops)]);
    let pumps = verdicts.iter().find(|verdict| verdict["function"] == "pumps").unwrap();
    assert_eq!(pumps["conditional"]["conditions"][0]["kind"], "values");
}

#[test]
fn a_private_header_is_not_for_users() {
    let helper =
        "void helper(const int *n) { while (*n) {} } // LATENT\nvoid open(const int *n) { while (*n) {} } // NO";
    let user = "#include \"a_private.h\"\nvoid api(void) { int n = 0; helper(&n); }";
    assert_hangs(&[("a_private.h", "void helper(const int *);"), ("a.c", helper), ("b.c", user)]);
}

#[test]
fn a_replay_links_the_hidden_symbols_of_its_file() {
    let hidden = "__attribute__((visibility(\"hidden\"))) int rare(void)";
    let user =
        format!("{hidden}; int other(void) {{ return rare(); }}\nvoid spin(const int *n) {{ while (*n) {{}} }} // NO");
    assert_hangs(&[("a.c", &user), ("b.c", &format!("{hidden} {{ return 1; }}"))]);
}

#[test]
fn what_is_no_hang_gets_none() {
    let source = "
        #include <stdlib.h>
        struct node { struct node *next; };
        void unknown(void), *kept;
        void shared(volatile int *flag) { while (!*flag) {} } // NONE
        void calls(const int *n) { while (*n) unknown(); } // NONE
        void leaks(const int *n) { while (*n) kept = malloc(1); } // NONE
        int doubles(const int *n) { int x = 1; while (*n) x *= 2; return x; } // NONE
        int strides(const int *n) { int x = 0; while (*n) x += 1000; return x; } // NONE
        void walks(struct node *p) { while (p) p = p->next; } // NONE
        void slowly(const int *n) { unsigned long late = 0, later = 0; while (*n && later < 9) { later = late * late >> 60; late++; kept = 0; } } // NONE
        void by_address(void) { int x; while ((unsigned long)&x & 4096) {} } // NONE
    ";
    assert_hangs(&[("a.c", source)]);
}

#[test]
fn a_library_is_set_up_first() {
    let source = "
        #include <stdlib.h>
        static void *(*allocate)(size_t);
        void library_init(void) { if (!getenv(\"QUIET\")) allocate = malloc; }
        void fill(int n) { int *p = allocate(4); for (*p = 0; *p < n;) {} } // NO library_init();
    ";
    assert_hangs(&[("a.c", source)]);
}

#[test]
fn a_replay_of_cpp_reaches_members_and_static_functions() {
    let source = "
        class Reader {
        public:
            explicit Reader(int step) : step(step) {}
            void skip(int n);
        private:
            int step;
            void spin(int n);
        };
        Reader *open(int step) { return new Reader(step - 3); }
        void Reader::skip(int n) { if (step) spin(n); while (n > 0 && step >= 0) n -= step; } // NO
        void Reader::spin(int n) { while (n > 0 && step >= 0) n -= step; } // LATENT
        static void hidden(const int &n) { while (n) {} } // LATENT
        void uses(int n) { if (n / 2.0 == 0.25) hidden(n); }
        void refers(const char &c) { while (c == 'q') {} } // NO q
    ";
    assert_hangs(&[("a.cpp", source)]);
}

#[test]
fn the_no_of_a_plan_has_a_replay_too() {
    let source = "
        void steps(unsigned n) { while (n != 0) n -= 8; } // NO steps(
        void overflows(int n) { while (n > 0) n++; }
    ";
    let (_, verdicts) = assert_hangs(&[("a.c", source)]);
    assert_eq!(verdicts[0]["hang"]["id"], verdicts[0]["id"]);
    assert_eq!(verdicts[1]["hang"]["no_replay"], "the run overflows a signed integer");
}

#[test]
fn another_maybe_shows_an_iteration() {
    let source = "int poll(void);\nvoid f(int n) {\n while (n > 0) {\n  if (poll())\n   n--;\n }\n}\n";
    let sandbox = Sandbox::with(&[("a.c", source)]);
    let fresh = sandbox.run("rankcert scan a.c --json").json().remove(0);
    let lines =
        Vec::from_iter(fresh["unexcluded"].as_array().unwrap().iter().map(|step| step["line"].as_u64().unwrap()));
    assert_eq!(lines, [3, 4]);
    assert_eq!(sandbox.run("rankcert scan a.c --json --resume").json()[0]["unexcluded"], fresh["unexcluded"]);
    sandbox.expect("rankcert scan a.c", 3, "4 | if (poll())");
}

#[test]
fn prove_searches_from_main() {
    let source = "
        char __VERIFIER_nondet_char(void);
        void __VERIFIER_assume(int), unused(void);
        int main(void) {
            char text[60] = {0}, *p = text;
            for (int k = 0; k < 59; k++) text[k] = __VERIFIER_nondet_char();
            __VERIFIER_assume(text[0] == 'a');
            if (text[58] == 1) unused();
            while (*p) if (*p != ':') p++;
        }
    ";
    let sandbox = Sandbox::with(&[("a.c", source)]);
    let out = sandbox.expect("rankcert prove a.c --replay", 1, "never gets past line 9").out;
    assert!(
        out.contains("Inputs:\n  `__VERIFIER_nondet_char` gives 97, ") && out.contains("One turn: line 9."),
        "{out}"
    );
    sandbox.expect("rankcert export a.c | rankcert-check rankcert-out/a.cert.json --problem -", 0, "accepted");
    sandbox.expect(&format!("cc a.c rankcert-out/a.replay.c && timeout {SECONDS} ./a.out"), 124, "");
}
