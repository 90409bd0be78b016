//! Code that a scan gets wrong if it misplaces a loop, or passes over linkage, a flag or an effect of the library.

use crate::common::Sandbox;
use crate::scan_verdicts::assert_verdicts;
use serde_json::json;

#[test]
fn a_loop_has_the_blocks_of_its_cycle() {
    let source = "
        int dispatched(const unsigned char *code) {
            static void *labels[] = { &&next, &&done };
            if (!code) { done: return 0; }
            for (;;) { goto *labels[*code & 1]; next: continue; } // MAYBE
        }
        void then_another(int n, unsigned x) {
            for (int i = 0; i < n; i++) {} // YES
            while (x != 0) x -= 2; // NO
        }
        void left_from_inside(int n, unsigned x) {
            for (int i = 0; i < n; i++) // MAYBE inner loop
                if (i == 3) {
                    while (x != 0) x -= 2; // NO
                    return;
                }
        }
        void entered_again(int n, int again) {
            int i = 0;
            while (i < n) { // YES
                middle: // NO
                i += i < n;
            }
            if (again) goto middle;
        }
    ";
    assert_verdicts("", &[("a.c", source)]);
}

#[test]
fn line_directives_move_no_hang() {
    let source = "void f(int n, unsigned x) {\n#line 10\nfor (int i = 0; i < n; i++) {\n#line 90\n if (x == 1) i--;\n}\n}\n\
        void g(int n, unsigned x) {\n#line 200\nfor (int i = 0; i < n; i++) {\n#line 220\n}\n#line 210\nwhile (x) x -= 2;\n}\n";
    let verdicts = Sandbox::with(&[("a.c", source)]).run("rankcert scan a.c --json").json();
    let answers = Vec::from_iter(verdicts.iter().map(|verdict| json!([verdict["line"], verdict["answer"]])));
    assert_eq!(answers, [json!([10, "NO"]), json!([200, "YES"]), json!([210, "NO"])]);
}

#[test]
fn exceptions_move_no_hang_and_only_the_sources_loops_are_listed() {
    let source = "
        #include <algorithm>
        struct item { item(); ~item(); };
        void g(), h();
        void retries(int n) {
            bool again;
            do { again = false; try { if (n > 0) g(); else h(); again = true; } catch (...) {} } while (again); // MAYBE
        }
        void before(int n, unsigned x) {
            try { for (int i = 0; i < n; i++) if (i & 1) g(); } catch (...) {} // YES
            while (x != 0) x -= 2; // NO
        }
        char *allocates(unsigned long n) { for (;;) try { return new char[n]; } catch (...) {} } // MAYBE
        void is_null(int &r) { int *p = &r; while (!p) {} } // MAYBE
        void no_loop(int *a, int n) { item items[3]; std::sort(a, a + n); delete[] new item[n]; }
    ";
    assert_verdicts("", &[("a.cpp", source)]);
}

#[test]
fn other_files_decide_what_a_name_means() {
    let first = "
        extern int one, twin, other, foreign, stranger;
        extern const int block;
        extern struct { int n; char bytes[]; } table;
        extern char __start_s[], __stop_s[];
        __attribute__((weak)) void hook(void) {}
        __attribute__((weak)) void replaced(void) {}
        void aliased(void) { while (one > 0) { one--; twin++; } } // MAYBE
        void distinct(void) { while (one > 0) { one--; other++; } } // YES
        void undefined(void) { while (foreign > 0) { foreign--; stranger++; } } // MAYBE
        void weak(void) { while (one > 0) { one--; hook(); } } // MAYBE
        void overridden(void) { while (one > 0) { one--; replaced(); } } // YES
        void constant(int n) { while (n > 0) n -= block; } // YES
        void flexible(void) { for (unsigned char i = 0; i < table.n; i++) table.bytes[i] = 0; } // NO
        void section(void) { for (char *p = __start_s; p != __stop_s; p++) {} } // MAYBE
    ";
    let second = "int one, other; extern int twin __attribute__((alias(\"one\"))); const int block = 8;
        struct { int n; char bytes[]; } table = { 300, { [299] = 1 } }; void replaced(void) { other = 1; }";
    assert_verdicts("", &[("a.c", first), ("b.c", second)]);
}

#[test]
fn a_hang_needs_nothing_that_no_caller_can_bring_about() {
    let source = "
        #include <stdio.h>
        #include <stdlib.h>
        void fatal(void);
        static struct { int step; } settings = { 4 };
        static int step = 1, unset;
        int public_step = 1;
        void set(int n) { if (n > 0) step = unset = n; }
        void never_written(int n) { while (n > 0) n -= settings.step; } // YES
        void guarded(int n) { while (n > 0) n -= step; } // MAYBE
        void at_first(int n) { while (n > 0) n -= unset; } // NO
        void exported(int n) { while (n > 0) n -= public_step; } // NO
        void past_a_call(int n) { while (n != 0) if (n < 0) fatal(); else n--; } // MAYBE
        void to_the_end(FILE *f) { while (getc(f) != EOF) {} } // MAYBE
        void numbers(FILE *f) { int x; while (fscanf(f, \"%d\", &x) == 1) {} } // MAYBE
        void past_the_end(FILE *f) { while (getc(f) != '\\n') {} } // NO
        void comment(void) { if (getchar() == '#') while (getchar() != '\\n') {} } // NO
        void mismatch(FILE *f) { int x; while (fscanf(f, \"%d\", &x) != EOF) {} } // NO
        void dice(void) { while (rand() % 6) {} } // MAYBE
        void misaligned(int *p, int *end) { for (; p != end; p++) {} } // MAYBE
        __attribute__((nonnull)) void promised(int *p) { while (!p) {} } // MAYBE
    ";
    assert_verdicts("", &[("a.c", source)]);
}

#[test]
fn a_library_model_needs_the_librarys_function() {
    let source = "
        #include <stdio.h>
        struct ring { int used; };
        int write(struct ring *, int), close(int), assume(int);
        static void flush(FILE *f) { for (int i = 0; i < 2; i++) fflush(f); } // YES
        static void report(void) { for (int i = 0; i < 2; i++) fputs(\"\", stderr); } // YES
        void own(struct ring *r) { while (r->used > 0) { r->used--; write(r, 1); } } // MAYBE
        void stream(struct ring *r, FILE *f) { while (r->used > 0) { r->used--; flush(f); } } // MAYBE
        void standard(struct ring *r) { while (r->used > 0) { r->used--; report(); } } // YES
        void assumes(int n) { while (n) assume(!n); } // MAYBE
    ";
    let verdicts = assert_verdicts("-O2", &[("a.c", source)]);
    let assumptions =
        verdicts.iter().find(|verdict| verdict["function"] == "standard").unwrap()["assumptions"].to_string();
    for part in ["C library says: fputs.", "The standard streams", "strict aliasing"] {
        assert!(assumptions.contains(part), "{assumptions}");
    }
    let closes = "int close(int); int left; void f(void) { while (left > 0) { left--; close(1); } } // ";
    assert_verdicts("", &[("a.c", &format!("{closes}YES"))]);
    assert_verdicts("-ffreestanding", &[("a.c", &format!("{closes}MAYBE"))]);
}

#[test]
fn flags_change_the_meaning() {
    let by_macro = |name: &str| {
        format!(
            "#ifdef {name}\n#define STEP 0\n#else\n#define STEP 1\n#endif\nvoid f(int n) {{ while (n > 0) n -= STEP; }}"
        )
    };
    for (flags, source, answer) in [
        ("-O2", by_macro("__OPTIMIZE__"), "NO"),
        ("-O2 -O0", by_macro("__OPTIMIZE__"), "YES"),
        ("-fopenmp", by_macro("_OPENMP"), "NO"),
        ("--std c99", by_macro("__STRICT_ANSI__"), "NO"),
        ("-Xclang -fwrapv", "void f(int n) { for (int i = n; i <= n; i++) {} }".into(), "NO"),
        ("-fno-strict-overflow", "void f(char *p, char *end) { for (; p <= end; p += 8) {} }".into(), "MAYBE"),
        ("", "void f(char *p, char *end) { for (; p <= end; p += 8) {} }".into(), "YES"),
        ("-funsigned-bitfields", "void f(int n) { while (n > 0) n--; }".into(), "MAYBE `-funsigned-bitfields`"),
    ] {
        assert_verdicts(flags, &[("a.c", &format!("{source} // {answer}"))]);
    }
}

#[test]
fn an_unknown_flag_is_named_once() {
    let source = "void f(int n) { while (n > 0) n--; }";
    let entry =
        |file: &str, flags: &str| json!({"directory": ".", "file": file, "command": format!("cc {flags} -c {file}")});
    let database = json!([entry("a.c", "-fnovel -Wall"), entry("b.c", "-fnovel -DNAME=it's")]).to_string();
    let sandbox = Sandbox::with(&[("a.c", source), ("b.c", source), ("compile_commands.json", &database)]);
    let ran = sandbox.expect("rankcert scan . --json", 0, "does not depend on the flag `-fnovel`");
    assert_eq!((ran.err.matches("warning").count(), ran.err.matches("`-fnovel`").count()), (1, 1), "{}", ran.err);
}

#[test]
fn a_verdict_lists_what_its_callees_rest_on() {
    let entry =
        |file: &str, flags: &str| json!({"directory": ".", "file": file, "command": format!("cc {flags} -c {file}")});
    let database = json!([entry("a.c", ""), entry("b.c", "-fnovel")]).to_string();
    let caller = "void note(void); int left;
        void calls(void) { while (left > 0) { left--; note(); } }
        void does_not(void) { while (left > 0) left--; }";
    let callee = "int puts(const char *); inline void show(void) { puts(\"\"); } void note(void) { show(); }";
    let sandbox = Sandbox::with(&[("a.c", caller), ("b.c", callee), ("compile_commands.json", &database)]);
    let verdicts = sandbox.expect("rankcert scan . --json", 0, "").json();
    assert_eq!(verdicts.len(), 2);
    for verdict in verdicts {
        let assumptions = verdict["assumptions"].to_string();
        for part in ["`-fnovel`", "C library says: puts.", "The standard streams", "inline definitions say: show."] {
            assert_eq!(assumptions.contains(part), verdict["function"] == "calls", "{part}: {verdict}");
        }
    }
}

#[test]
fn headers_are_found_where_the_compiler_finds_them() {
    let database = json!([{"directory": "build", "file": "../linked/a.c", "command": "cc -I../include -include config.h -c ../linked/a.c"}]);
    let sandbox = Sandbox::with(&[
        ("real/a.c", "#include \"step.h\"\nvoid f(int n) { while (n > 0) n -= STEP + MORE; }"),
        ("real/step.h", "#define STEP 1"),
        ("linked/step.h", "#define STEP 0"),
        ("linked/config.h", "#define MORE 1"),
        ("include/config.h", "#define MORE 0"),
        ("compile_commands.json", &database.to_string()),
    ]);
    sandbox.expect("mkdir build && ln -s ../real/a.c linked/a.c && rankcert scan . --json", 1, "\"answer\":\"NO\"");
}
