//! The conditions of a scan: each is found where it is all that a loop needs, and none hides what the code itself does.

use crate::common::Sandbox;
use crate::scan_verdicts::assert_verdicts;

const NODES: &str = "
    #include <stddef.h>
    #include <stdint.h>
    #include <stdlib.h>
    #include <string.h>
    struct item { struct item *next, *prev; int marked; char *name; };
    struct queue { int size; struct item *first; void (*hook)(struct item *); };
    void unseen(struct item *), append(struct item *), mark(struct item *), copy(void *, const void *, size_t);
    void put(struct item **, struct item *), push_new(struct queue *);
    struct item *next_of(struct item *);
";

#[test]
fn a_walk_along_links_ends_if_they_form_no_circle() {
    let walks = "
        #include \"nodes.h\"
        struct tree { struct tree *left, *right, **kids; int key, count; };
        struct hook { struct hook *next; };
        struct job { int id; struct hook hook; };
        #define JOB(at) ((struct job *)((char *)(at) - offsetof(struct job, hook)))
        void each(struct item *p) { for (; p; p = p->next) unseen(p); } // IF acyclic the `item.next` links form no circle
        void back(struct item *p) { for (; p; p = p->prev) mark(p); } // IF acyclic `item.prev`
        void by_getter(struct item *p) { while (p) p = next_of(p); } // IF acyclic
        void drop(struct item *p) { while (p) { struct item *n = p->next; free(p->name); free(p); p = n; } } // IF acyclic
        void turn(struct item *p, struct item *d) { while (p) { struct item *n = p->next; p->next = d; d = p; p = n; } } // IF acyclic
        void unlink(struct item **at) { while (*at) { if ((*at)->marked) *at = (*at)->next; else at = &(*at)->next; } } // IF acyclic
        void pop_all(struct queue *q) { while (q->first) q->first = q->first->next; } // IF acyclic
        void clone(struct item *p, struct queue *q) { for (; p; p = p->next) push_new(q); } // IF acyclic
        void name(struct item *p, const char *s) { for (; p; p = p->next) strcpy(p->name, s); } // IF acyclic
        void jobs(struct job *j) { while (j->hook.next) j = JOB(j->hook.next); } // IF acyclic `hook.next`
        void find(struct tree *t, int k) { while (t) t = k < t->key ? t->left : t->right; } // IF acyclic `tree.left` and `tree.right`
        int size(struct tree *t) { return t ? 1 + size(t->left) + size(t->right) : 0; } // IF acyclic
        void visit(struct tree *t) { // IF acyclic `tree.kids[]`
            for (int i = 0; i < t->count; i++) // YES
                visit(t->kids[i]);
        }
        void bounded(struct item *p, int n) { for (; p && n > 0; n--) p = p->next; } // YES
    ";
    assert_verdicts("-O2", &[("nodes.h", NODES), ("a.c", walks), ("b.c", CALLEES)]);
}

/// Their loops keep them from being inlined.
const CALLEES: &str = "
    #include \"nodes.h\"
    struct item *next_of(struct item *p) { return p->next; }
    void mark(struct item *p) { p->marked = 1; }
    void append(struct item *p) { struct item *n = calloc(1, sizeof *n); for (int i = 0; i < 1; i++) p->next = n; } // YES
    void push_new(struct queue *q) {
        struct item *n = malloc(sizeof *n);
        for (int i = 0; i < 1; i++) n->next = q->first; // YES
        q->first = n;
    }
    void put(struct item **at, struct item *p) { for (int i = 0; i < 1; i++) *at = p; } // YES
    void copy(void *to, const void *from, size_t n) { while (n--) ((char *)to)[n] = ((const char *)from)[n]; } // YES
    void install(struct queue *q) { q->hook = append; }
";

#[test]
fn an_address_from_outside_may_be_that_of_a_link() {
    let walks = "
        struct item { struct item *next; };
        struct queue { struct item **tail; char **text; };
        struct item *some(void);
        static void put(struct item **at) { for (int i = 0; i < 1; i++) *at = some(); } // YES
        static void say(char **text) { for (int i = 0; i < 1; i++) *text = \"none\"; } // YES
        void passed_on(struct item *p, struct item **at) { for (; p; p = p->next) put(at); } // OPEN
        void in_a_field(struct item *p, struct queue *q) { for (; p; p = p->next) *q->tail = p; } // OPEN
        void no_node(struct item *p, struct queue *q) { for (; p; p = p->next) say(q->text); } // IF acyclic
    ";
    assert_verdicts("", &[("a.c", walks)]);
}

#[test]
fn what_the_code_does_to_a_link_is_not_assumed_away() {
    let walks = "
        #include \"nodes.h\"
        void own(struct item *p) { for (; p; p = p->next) p->next = p; } // OPEN
        void grows(struct item *p) { for (; p; p = p->next) append(p); } // OPEN
        void hooked(struct queue *q) { for (struct item *p = q->first; p; p = p->next) q->hook(p); } // OPEN
        void given(struct item *p, struct item **at) { for (; p; p = p->next) *at = p; } // OPEN
        void passed(struct item *p) { for (; p; p = p->next) put(&p->next, p); } // OPEN
        void assigned(struct item *p, struct item *q) { for (; p; p = p->next) *p = *q; } // OPEN
        void copied(struct item *p) { for (; p; p = p->next) memcpy(&p->next, &p, sizeof p); } // OPEN
        void by_bytes(struct item *p, struct item *q) { for (; p; p = p->next) copy(p, q, sizeof *p); } // OPEN
        void as_number(struct item *p) { for (; p; p = p->next) *(uintptr_t *)&p->next = (uintptr_t)p; } // OPEN
        void called_back(struct item *p) { void each(void (*)(struct item *)); for (; p; p = p->next) each(append); } // OPEN
        void again(struct queue *q) { for (struct item *p = q->first; p;) p = p->marked ? q->first : p->next; } // OPEN
        void to_and_fro(struct item *p) { while (p) p = p->marked ? p->prev : p->next; } // OPEN
        void stays(struct item *p) { while (p) if (!p->marked) p = p->next; } // OPEN
        void in_pool(struct item *p) { while (p->next) p = p->next - 1; } // OPEN
        void fresh_ring(struct item *p) { while (p) { struct item *n = malloc(sizeof *n); n->next = n; p->next = n; p = p->next; } } // OPEN
        void same_node(struct item *p) { if (p) { same_node(p->next); same_node(p); } } // OPEN
        void relinked(struct item *p) { if (p) { p->next = p; relinked(p->next); } } // OPEN
    ";
    assert_verdicts("-O2", &[("nodes.h", NODES), ("a.c", walks), ("b.c", CALLEES)]);
    let punned = "
        struct item { struct item *next; }; struct header { void *link; };
        void f(struct item *p) { for (; p; p = p->next) ((struct header *)p)->link = p; } // OPEN
    ";
    assert_verdicts("", &[("a.c", punned)]);
}

#[test]
fn two_fields_that_the_code_points_at_each_other_are_no_condition() {
    let source = "
        struct cell { struct cell *east, *west; int turns; };
        void join(struct cell *a, struct cell *b) { a->east = b; b->west = a; }
        void f(struct cell *c) { while (c) c = c->turns ? c->west : c->east; } // OPEN
    ";
    assert_verdicts("-O2", &[("a.c", source)]);
}

#[test]
fn a_read_to_the_end_ends_if_the_stream_does() {
    let reads = "
        #include <ctype.h>
        #include <dirent.h>
        #include <errno.h>
        #include <stdio.h>
        #include <sys/socket.h>
        #include <sys/wait.h>
        #include <unistd.h>
        int next_word(FILE *); void start_again(FILE *); void unseen(FILE *);
        void bytes(FILE *f) { while (getc(f) != EOF) unseen(f); } // IF finite-stream
        void spaces(FILE *f) { while (isspace(getc(f))) {} } // IF finite-stream
        void digits(FILE *f) { while ((isdigit)(getc(f))) {} } // IF finite-stream
        void lines(FILE *f, char *b) { while (fgets(b, 80, f)) {} } // IF finite-stream
        void blocks(FILE *f, FILE *g, char *b) { size_t n; while ((n = fread(b, 1, 9, f))) fwrite(b, 1, n, g); } // IF finite-stream
        void records(FILE *f) { int n; while ((n = getc(f)) != EOF) fseek(f, n, SEEK_CUR); } // IF finite-stream
        void peeks(FILE *f) { while (getc(f) != EOF) { int c = getc(f); if (c == EOF) break; ungetc(c, f); } } // IF finite-stream
        void words(FILE *f) { while (next_word(f)) {} } // IF finite-stream
        void entries(DIR *d) { while (readdir(d)) {} } // IF finite-stream
        void waits(int id) { while (waitpid(id, 0, 0) < 0 && errno == EINTR) {} } // IF finite-stream

        void puts_back(FILE *f, FILE *g) { int c; while ((c = getc(f)) != EOF) ungetc(c, g); } // OPEN
        void seeks(FILE *f, long by) { while (getc(f) != EOF) fseek(f, by, SEEK_CUR); } // OPEN
        void seeks_from_start(FILE *f) { while (getc(f) != EOF) fseek(f, 0, SEEK_SET); } // OPEN
        void rewinds(FILE *f) { while (getc(f) != EOF) start_again(f); } // OPEN
        void reopens(const char *s) { for (;;) { FILE *f = fopen(s, \"r\"); if (getc(f) == EOF) break; fclose(f); } } // OPEN
        void no_room(FILE *f, char *b, int n) { while (fgets(b, n, f)) {} } // OPEN
        void only_looks(int s, char *b) { while (recv(s, b, 1, MSG_PEEK) > 0) {} } // OPEN
        void past_the_end(int d, char *b) { while (read(d, b, 1) >= 0) {} } // OPEN
        void any_error(int d, char *b) { while (read(d, b, 1) < 0 && errno == EAGAIN) {} } // OPEN
        void old_error(int d, char *b) { while (read(d, b, 1) <= 0 && errno == EINTR) {} } // OPEN
        void not_spaces(FILE *f) { while (!isspace(getc(f))) {} } // OPEN
        void as_byte(FILE *f) { unsigned char c; do c = getc(f); while (c != EOF && c != 0); } // OPEN
    ";
    let callees = "
        #include <stdio.h>
        int next_word(FILE *f) {
            int c = getc(f);
            if (c == EOF) return 0;
            while (c > ' ') c = getc(f); // IF finite-stream
            return 1;
        }
        void start_again(FILE *f) { for (int i = 0; i < 1; i++) rewind(f); } // YES
    ";
    assert_verdicts("", &[("a.c", reads), ("b.c", callees)]);
}

#[test]
fn a_condition_on_values_allows_several_iterations() {
    let source = "
        struct grid { int stride; };
        void rows(struct grid *g, int size) { for (int at = 0; at < size; at += g->stride) {} } // IF values `g->stride >= 1`
        void steps(int n, int step) { while (n > 0) n -= step; } // IF values `step >= 1`
        void narrow(int n) { for (unsigned char i = 0; i < n; i++) {} } // IF values `n <= 255`
        void sticks(long x) { while (x != 0) x >>= 1; } // IF values `x >= 0`
        void doubles(unsigned room, unsigned goal) { while (room < goal) room *= 2; } // IF values+values `room >= 1`
    ";
    assert_verdicts("", &[("a.c", source)]);
    // It ends if `n >= 1`, but only because it then does not go round.
    let found = assert_verdicts("", &[("a.c", "void f(int n) { while (n <= 0) {} } // NO")]);
    assert!(found[0]["conditional"].is_null());
}

const LIST_IN_LOOP: &str = "
    #include <stdio.h>
    struct item { struct item *next; };
    void f(FILE *in, struct item *first) {
        while (getc(in) != EOF)
            for (struct item *p = first; p; p = p->next) {}
    }
";

#[test]
fn granted_conditions_give_yes_and_are_listed() {
    let sandbox = Sandbox::with(&[("a.c", LIST_IN_LOOP)]);
    sandbox.expect("rankcert scan a.c", 3, "a.c:6:13: the loop in `f` ends if the `item.next` links form no circle");
    let found = sandbox.expect("rankcert scan a.c --assume acyclic --json", 3, "").json();
    assert_eq!((conditions(&found[0]), &found[1]["answer"]), (vec!["finite-stream"], &"YES".into()));
    let found = sandbox.expect("rankcert scan a.c --assume finite-stream,acyclic --json", 0, "").json();
    let assumptions = found[0]["assumptions"].to_string();
    assert!(assumptions.contains("As `acyclic` grants") && assumptions.contains("As `finite-stream` grants"));
    let (id, certificate) = (&found[0]["id"], &found[0]["certificate"]);
    let check = format!(
        "rankcert export a.c --verdict {id} --assume finite-stream,acyclic | rankcert-check {certificate} --problem -"
    );
    sandbox.expect(&check, 0, "accepted");
    sandbox.expect("rankcert scan a.c --assume values", 2, "finite-stream, acyclic");
}

fn conditions(verdict: &serde_json::Value) -> Vec<&str> {
    verdict["conditional"]["conditions"].as_array().unwrap().iter().map(|it| it["kind"].as_str().unwrap()).collect()
}

#[test]
fn conditions_are_resumed_and_reported() {
    let sandbox = Sandbox::with(&[("a.c", LIST_IN_LOOP)]);
    sandbox.expect("rankcert scan a.c --json > known.jsonl", 3, "2 on a condition");
    sandbox.expect("rankcert scan a.c --resume --sarif a.sarif --html a.html", 3, "2 resumed");
    sandbox.expect("cat a.sarif", 0, "\"ruleId\": \"ends-if\"");
    sandbox.expect("cat a.html", 0, "ends if the <code>item.next</code> links form no circle");
    sandbox.expect("rankcert scan a.c --baseline known.jsonl", 0, "2 in the baseline");
    sandbox.expect("rankcert-check rankcert-out --claim terminates", 0, ".if.cert.json");
}

#[test]
fn prove_grants_them_too() {
    let sandbox = Sandbox::with(&[("a.c", LIST_IN_LOOP)]);
    sandbox.expect("rankcert prove a.c --function f --assume acyclic --timeout 3 | head -1 | grep -v YES", 0, "");
    let options = "--function f --assume finite-stream,acyclic";
    sandbox.expect(&format!("rankcert prove a.c {options}"), 0, "As `acyclic` grants");
    sandbox.expect(
        &format!("rankcert export a.c {options} | rankcert-check rankcert-out/a.cert.json --problem -"),
        0,
        "accepted",
    );
}

#[test]
fn a_list_that_the_program_builds_needs_no_condition() {
    let program = |relink: &str| {
        format!(
            "#include <stdlib.h>\n#include <string.h>\nint __VERIFIER_nondet_int(void);
            struct node {{ int value; struct node *next; }};
            int main(void) {{
                struct node *head = 0;
                for (int i = __VERIFIER_nondet_int(); i > 0; i--) {{
                    struct node *n = malloc(sizeof *n);
                    n->value = i; n->next = head; head = n;
                }}
                if (head) {{ {relink} }}
                while (head) head = head->next;
            }}"
        )
    };
    let sandbox = Sandbox::with(&[("a.c", &program(""))]);
    sandbox.expect("rankcert prove a.c", 0, "YES");
    for circle in [
        "head->next = head;",
        "memcpy(&head->next, &head, sizeof head);",
        "((long *)head)[1] = (long)head;",
        "static struct node ring = {0, &ring}; head->next = &ring;",
        "struct node **at = &head->next; *at = head;",
    ] {
        sandbox.write("a.c", program(circle));
        assert!(!sandbox.run("rankcert prove a.c --timeout 2").out.starts_with("YES"), "{circle}");
    }
}

#[test]
fn a_loop_around_an_open_one_is_counted_apart() {
    let source = "
        int ready(void);
        void f(int n) {
            for (int i = 0; i < n; i++) // MAYBE only the inner loop at line 6 is open
                for (int j = 0; j < n; j++) // MAYBE only the inner loop at line 6 is open
                    while (!ready()) {} // MAYBE `ready`
        }
    ";
    assert_verdicts("", &[("a.c", source)]);
    let sandbox = Sandbox::with(&[("a.c", source)]);
    let ran = sandbox.expect("rankcert scan a.c", 3, "3 loops: 1 MAYBE, 2 around an open loop");
    assert_eq!(ran.out.matches("warning:").count(), 1);
}
