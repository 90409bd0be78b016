//! Programs that `prove` gets wrong if the reader passes over a word, an effect or a limit of what a run can do. Most stand
//! beside a twin that has an answer.

use crate::c_compiled::assert_answers;
use crate::common::{Sandbox, built_in, prove_briefly};
use rankcert::Answer::{self, Maybe, No, Yes};
use rankcert::{Format, Problem, ReadOptions};

#[track_caller]
fn assert_answers_in(format: Format, cases: &[(&str, Answer)]) {
    let mut reading = ReadOptions::default();
    reading.format = Some(format);
    for &(source, expected) in cases {
        let problem = Problem::parse_c(source, &reading, &Default::default()).unwrap();
        let outcome = prove_briefly(&problem);
        assert_eq!(outcome.answer(), expected, "{source}\n{}", outcome.explain());
    }
}

#[test]
fn linkage_and_sections() {
    assert_answers(&[
        ("int step(void) { return 1; } int main(void) { for (int n = 9; n > 0; n -= step()); }", Yes),
        ("__attribute__((weak)) int step(void) { return 1; } int main(void) { for (int n = 9; n > 0; n -= step()); }", Maybe),
        ("static int one(void) { return 1; } int step(void) __attribute__((weak, alias(\"one\")));
          int main(void) { for (int n = 9; n > 0; n -= step()); }", Maybe),
        ("__attribute__((weak)) const int step = 1; int main(void) { for (int n = 9; n > 0; n -= step); }", Maybe),
        ("__attribute__((common)) int stuck; int main(void) { while (stuck); }", Maybe),
        ("extern int absent __attribute__((weak)); int main(void) { while (!&absent); }", Maybe),
        ("extern int x, y; int main(void) { while (x > 0) { x--; y++; } }", Maybe),
        ("int table[2]; extern int first __attribute__((alias(\"table\")));
          int main(void) { for (first = 1; first > 0; first--) table[0]++; }", No),
        ("extern int x; int y; int main(void) { while (x > 0) { x--; y++; } }", Yes),
        ("static int flag __attribute__((section(\"s\"))); extern int __stop_s[];
          int main(void) { flag = 0; __stop_s[-1] = 1; while (flag); }", Maybe),
        ("static void spin(void) { for (;;); } static void (*entry)(void) __attribute__((used, section(\"s\"))) = spin;
          extern void (*__start_s[])(void); int main(void) { __start_s[0](); }", Maybe),
        ("static void spin(void) { for (;;); }\n#pragma clang section data=\".init_array\"\n void (*entry)(void) = spin;
          int main(void) {}", Maybe),
        ("static void *choose(void) { for (;;); } void f(void) __attribute__((ifunc(\"choose\"))); int main(void) { f(); }", Maybe),
        ("__attribute__((optimize(\"wrapv\"))) int main(void) { for (int i = 0, n = ANY; i <= n; i++); }", Maybe),
    ]);
}

#[test]
fn assembly() {
    assert_answers(&[
        ("int n; __asm__(\"lock; incl %0\\n\\tpause\" : \"=m\"(n));", Yes),
        ("__asm__(\".byte 0xeb, 0xfe\");", Maybe),
        ("__asm__(\"1: xbegin 1b\");", Maybe),
        ("__asm__(\"lea -7(%rip), %rax; notrack jmp *%rax\");", Maybe),
        ("__asm__ goto(\"jmp %l0\" :::: out); out: return 0;", Yes),
        ("__asm__ goto(\"1: jmp 1b\" :::: out); out: return 0;", Maybe),
        ("static int flag; int main(void) { flag = 0; __asm__(\"movl $1, flag(%rip)\"); while (flag); }", Maybe),
        ("__asm__(\".ident \\\"v1\\\"\"); int main(void) {}", Yes),
        ("__asm__(\"f: jmp f\"); void f(void); int main(void) { f(); }", Maybe),
        ("void spin(void) { for (;;); } void unused(void) { __asm__(\".pushsection .ctors; .quad spin; .popsection\"); }
          int main(void) {}", Maybe),
        ("__attribute__((naked)) void f(void) { __asm__(\"nop\"); } int main(void) { f(); }", Maybe),
    ]);
}

#[test]
fn words_of_llvm() {
    let counts = |linkage: &str, attribute: &str, flag: &str| {
        format!(
            "@g = {linkage} global i32 0\ndeclare i32 @llvm.abs.i32(i32, i1)\ndefine i32 @main() #0 {{\nentry:\n br label %head\n\
             head:\n %v = load i32, ptr @g\n %w = add {flag} i32 %v, 0\n %c = icmp ne i32 %w, 0\n br i1 %c, label %head, label %out\n\
             out:\n ret i32 0\n}}\nattributes #0 = {{ {attribute} }}\n"
        )
    };
    let calls = |call: &str| {
        format!(
            "declare i32 @llvm.abs.i32(i32, i1)\ndeclare i32 @llvm.novel(i32)\ndefine i32 @main() {{\nentry:\n %v = call i32 {call}\n \
             br label %head\nhead:\n %c = icmp slt i32 %v, 0\n br i1 %c, label %head, label %out\nout:\n ret i32 0\n}}\n"
        )
    };
    let steps = |flag: &str| {
        format!(
            "define void @f(ptr %p, ptr %end) {{\nentry:\n br label %head\nhead:\n %q = phi ptr [%p, %entry], [%r, %head]\n \
             %r = getelementptr {flag} i8, ptr %q, i64 8\n %c = icmp ule ptr %r, %end\n br i1 %c, label %head, label %out\n\
             out:\n ret void\n}}\n"
        )
    };
    assert_answers_in(
        Format::Llvm,
        &[
            (&counts("internal", "nounwind \"key\"=\"value\"", "nuw"), Yes),
            (&counts("novel", "", ""), Maybe),
            (&counts("", "novel", ""), Maybe),
            (&counts("", "", "novel"), Maybe),
            (&counts("addrspace(3)", "", ""), Maybe),
            (&counts("externally_initialized", "", ""), Maybe),
            (&calls("@llvm.abs.i32(i32 -5, i1 false)"), Yes),
            (&calls("@llvm.abs.i32(i32 -2147483648, i1 false)"), No),
            (&calls("@llvm.novel(i32 0)"), Maybe),
            (&steps("inbounds"), Yes),
            (&steps(""), Maybe),
        ],
    );
}

#[test]
fn objects() {
    let owner = "struct s { char tag[4]; int busy, last; } s = {\"\", 0, 0}; int k = ANY;";
    assert_answers(&[
        (&format!("{owner} s.tag[k] = 1; while (s.busy);"), Yes),
        (&format!("{owner} ((char *)(struct s *)&s.tag)[k] = 1; while (s.busy);"), Maybe),
        (&format!("{owner} (*(char (*)[12])&s.tag)[k] = 1; while (s.busy);"), Maybe),
        (&format!("{owner} ((struct s *)&s.tag[k])->busy = 1; while (s.busy);"), No),
        ("extern struct { int n, items[]; } t; int main(void) { if (t.items[2]) for (;;); }", Maybe),
        (
            "struct __attribute__((aligned(8))) { int n; char d[3]; } *s = calloc(1, 64); if (s) { s->d[9 + !ANY] = 1; for (;;); }",
            No,
        ),
        ("int a[2], b[2]; while (a + 1 == b);", Yes),
        ("int a[2], b[2], *p = a + 2; while (p == b);", Maybe),
        (
            "unsigned long a, b; { int x; a = (unsigned long)&x; } { int y; b = (unsigned long)&y; } while (a == b);",
            Maybe,
        ),
        (
            "unsigned long a = (unsigned long)malloc(4); if (a) { free((void *)a); if (a == (unsigned long)malloc(4)) for (;;); }",
            Maybe,
        ),
        ("const char *a = \"ab\", *b = \"b\"; while (a + 1 == b);", Maybe),
        ("char b[4], *p = ANY ? b : 0; while ((unsigned long)b - (unsigned long)p > 1000000);", Maybe),
        ("volatile struct t { int n; } v = {0}; struct t copy = v; while (copy.n);", Maybe),
    ]);
}

#[test]
fn effects_of_the_library() {
    let saved = "int *__errno_location(void), *e = __errno_location(); *e = 0;";
    assert_answers(&[
        (&format!("{saved} strlen(getenv(\"A\")); while (*e);"), Yes),
        (&format!("{saved} getchar(); while (*e);"), Maybe),
        (&format!("{saved} int x; scanf(\"%d\", &x); while (*e);"), Maybe),
        (&format!("{saved} void *p = calloc(-1, 2); while (*e);"), Maybe),
        ("char b[BUFSIZ]; setbuf(stdout, b); b[0] = 0; putchar('a'); while (b[0]);", Maybe),
        ("char b[9]; FILE *f = fmemopen(b, 9, \"w\"); b[0] = 0; fputc('a', f); fclose(f); while (b[0]);", Maybe),
        ("long long n = 0; printf(\"a%lld %s\", n, \"b\"); while (n);", Yes),
        ("long long n = 0; printf(\"a%1$Ln\", &n); while (n);", Maybe),
        ("int x = 0, *q; char b[40]; sprintf(b, \"%p\", &x); sscanf(b, \"%p\", &q); *q = 1; while (x);", Maybe),
        ("int x = 0, *p = &x, *q; FILE *f = fopen(\"a\", \"w+\"); fwrite(&p, 8, 1, f); fseek(f, 0, 0); fread(&q, 8, 1, f);
          *q = 1; while (x);", Maybe),
        ("int x = 0; *(int *)__builtin_bswap64(__builtin_bswap64((unsigned long)&x)) = 1; while (x);", Maybe),
        ("static void done(void) {} int main(void) { atexit(done); }", Yes),
        ("static void again(void) { at_quick_exit(again); } int main(void) { at_quick_exit(again); quick_exit(0); }", Maybe),
        ("int abs(int n) { for (;;); } int main(void) { return abs(ANY); }", No),
        ("int calls; void *malloc(size_t n) { calls++; return 0; } int main(void) { strdup(\"a\"); while (calls); }", Maybe),
        ("int again(void) __attribute__((returns_twice)); int main(void) { again(); }", Maybe),
    ]);
    let catches = |what: &str| format!("int main() {{ try {{ {what}; }} catch (...) {{ for (;;); }} }}");
    assert_answers_in(Format::Cpp, &[(&catches("delete new int"), Maybe), (&catches("char c[9] = {}"), Yes)]);
}

#[test]
fn a_run_that_no_program_can_have_is_not_shown() {
    assert_answers(&[
        ("for (;;) elsewhere(0);", Maybe),
        ("while (getchar() != '\\n');", No),
        ("while (rand() != 7);", No),
        ("char c; while (scanf(\"%c\", &c) == 0);", Maybe),
        ("char c; if (scanf(\" %c\", &c) == 1) while (c == ' ');", Maybe),
        ("int n; if (scanf(\"%d\", &n) == 1 && getchar() == '5') for (;;);", Maybe),
        ("int n; if (scanf(\"%d\", &n) == 1 && getchar() == ' ') for (;;);", No),
        ("int n; while (scanf(\"%d\", &n) != EOF);", No),
        ("if (calloc((size_t)1 << 63, 2)) for (;;);", Maybe),
        ("size_t n = (size_t)1 << 63; if (ANY) n++; if (calloc(n, 2)) for (;;);", Maybe),
        ("size_t n = 3; if (ANY) n++; if (calloc(n, 2)) for (;;);", No),
    ]);
}

#[test]
fn the_built_in_reader_hands_over_what_it_does_not_list() {
    let ends = "int main(void) { return 0; }";
    for (source, cause) in [
        (format!("void (__attribute__((constructor)) f)(void) {{}} {ends}"), "`constructor`"),
        (format!("void f(void) {{ static int x __attribute__((used, section(\"s\"))); }} {ends}"), "`section`"),
        (format!("void f(void) {{ __asm__(\".section .ctors\"); }} {ends}"), "assembly"),
        (format!("void f(void) {{ _Pragma(\"weak main\"); }} {ends}"), "`_Pragma`"),
        (format!("#pragma GCC optimize(\"wrapv\")\n{ends}"), "pragma"),
        (format!("#include <project.h>\n{ends}"), "<project.h>"),
        ("int main(void) { int (__attribute__((mode(QI))) x) = 0; return x; }".into(), "`mode`"),
        ("int step __attribute__((weak)) = 1; int main(void) { return step; }".into(), "`weak`"),
        ("typedef const int T; extern T step; int main(void) { return step; }".into(), "a constant that another file"),
        ("int main(void) { switch (1) { case 4294967297: return 1; } }".into(), "`case`"),
    ] {
        let error = Problem::parse_c(&source, &Default::default(), &built_in()).map(|_| ()).unwrap_err();
        assert!(error.to_string().contains(cause), "{source}\n{error}");
    }
    for passed_over in [
        "void f(void) __attribute__((weak)); extern const int unused;",
        "struct s { int n __attribute__((packed)); };",
        "#pragma GCC diagnostic push\n#include <unistd.h>\n",
    ] {
        Problem::parse_c(format!("{passed_over}\n{ends}"), &Default::default(), &built_in()).unwrap();
    }
}

#[test]
fn an_answer_lists_what_it_rests_on() {
    let source = "#include <stdio.h>\nvoid log_it(void); struct s { int n, a[4], last; };
        int main(int count, char **names) { struct s s; log_it(); while (count-- > 0) s.a[count] = puts(\"\"); }";
    let listed = Sandbox::with(&[("a.c", source)]).expect("rankcert prove a.c --json", 0, "YES").out;
    for part in ["C library says: puts.", "can reach: log_it.", "The standard streams", "within a structure"] {
        assert!(listed.contains(part), "{part}: {listed}");
    }
}
