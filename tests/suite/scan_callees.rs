//! What a scan knows of callees: those of other files, those behind pointers, those of the libraries, and what the user
//! says of entries and of likes.

use crate::common::Sandbox;
use crate::scan_verdicts::assert_verdicts;

#[test]
fn callees_are_followed_into_other_files() {
    let loops = "
        struct cursor { const char *data; unsigned size, at; };
        int take(struct cursor *), take_word(struct cursor *), skip_zeros(struct cursor *), odd(unsigned), stuck(int);
        extern const int one, none;
        void bytes(struct cursor *c) { while (take(c) >= 0) {} } // YES
        void words(struct cursor *c) { while (take_word(c)) {} } // YES
        void zeros(struct cursor *c) { while (skip_zeros(c)) {} } // OPEN
        void by_one(int n) { while (n > 0) n -= one; } // YES
        void by_none(int n) { while (n > 0) n -= none; } // NO
        int even(unsigned n) { return n == 0 || odd(n - 1); } // YES
        int sticks(int n) { return n == 0 || stuck(n - 1); } // NO
    ";
    let callees = "
        struct cursor { const char *data; unsigned size, at; };
        int even(unsigned), sticks(int);
        const int one = 1, none = 0;
        int take(struct cursor *c) { return c->at < c->size ? c->data[c->at++] & 127 : -1; }
        int take_word(struct cursor *c) { int b = take(c); if (b < 0) return 0; while (b > 32) b = take(c); return 1; } // YES
        int skip_zeros(struct cursor *c) { while (c->at < c->size && !c->data[c->at]) c->at++; return c->at < c->size; } // YES
        int odd(unsigned n) { return n != 0 && even(n - 1); }
        int stuck(int n) { return sticks(n + 1); }
    ";
    assert_verdicts("-O2", &[("a.c", loops), ("b.c", callees)]);
}

#[test]
fn a_name_with_two_bodies_gets_neither() {
    let user = "int step(int); void f(int n) { while (n > 0) n = step(n); } // MAYBE";
    let body = |result| format!("int step(int n) {{ return {result}; }}");
    assert_verdicts("", &[("a.c", user), ("b.c", &body("n - 1")), ("c.c", &body("n"))]);
}

#[test]
fn a_pointer_reaches_what_the_code_base_stores_there_unless_others_can() {
    let header = "struct shown { int (*step)(int); };";
    let source = "
        #include <string.h>
        #include \"shown.h\"
        static int down(int n) { return n - 1; }
        static int half(int n) { return n / 2; }
        static int same(int n) { return n; }
        static int (*const good[])(int) = { down, half }, (*const bad[])(int) = { down, same };
        void table(int n, int k) { while (n > 0) n = good[k](n); } // YES
        void other_table(int n, int k) { while (n > 0) n = bad[k](n); } // OPEN

        static int (*kept)(int) = down, (*settable)(int) = down, (*lent)(int) = down;
        int (*exported)(int) = down;
        void choose(void) { kept = half; }
        void set(int (*f)(int)) { settable = f; }
        void *lend(void) { return &lent; }
        void a(int n) { while (n > 0) n = kept(n); } // YES
        void b(int n) { while (n > 0) n = settable(n); } // OPEN
        void c(int n) { while (n > 0) n = lent(n); } // OPEN
        void d(int n) { while (n > 0) n = exported(n); } // OPEN

        struct own { int (*step)(int); }; struct given { int (*step)(int); }; struct copied { int (*step)(int); };
        struct unset { int (*step)(int); };
        void make(struct own *o, struct shown *s, struct given *g, struct copied *c, int (*f)(int), void *bytes) {
            o->step = down; s->step = down; c->step = down;
            g->step = f;
            memcpy(c, bytes, sizeof *c);
        }
        void e(struct own *o, int n) { while (n > 0) n = o->step(n); } // YES
        void f(struct shown *o, int n) { while (n > 0) n = o->step(n); } // OPEN
        void g(struct given *o, int n) { while (n > 0) n = o->step(n); } // OPEN
        void h(struct copied *o, int n) { while (n > 0) n = o->step(n); } // OPEN
        void i(struct unset *o, int n) { while (n > 0) n = o->step(n); } // OPEN
    ";
    assert_verdicts("", &[("shown.h", header), ("a.c", source)]);
}

#[test]
fn fresh_memory_and_calls_that_never_return_lose_no_counter() {
    let loops = "
        struct job { int id, todo; };
        char *cleared(unsigned), *kept(unsigned); void die(struct job *), check(struct job *, int);
        void a(struct job *j) { while (j->todo > 0) { j->todo--; cleared(9); } } // YES
        void b(struct job *j) { while (j->todo > 0) { j->todo--; kept(9); } } // MAYBE `kept`
        void c(struct job *j, int bad) { while (j->todo > 0) { if (bad) die(j); else j->todo--; } } // YES
        void d(struct job *j, int bad) { while (j->todo > 0) { j->todo--; check(j, bad); } } // YES
    ";
    let callees = "
        #include <stdlib.h>
        struct job { int id, todo; };
        char *pool; void report(struct job *);
        static char *grab(unsigned n) { char *p = malloc(n); if (!p) abort(); return p; }
        char *cleared(unsigned n) { char *p = grab(n); for (unsigned i = 0; i < n; i++) p[i] = 0; return p; } // YES
        char *kept(unsigned n) { char *p = pool; for (unsigned i = 0; i < n; i++) p[i] = 1; return p; } // YES
        void die(struct job *j) { for (int i = 0; i < 2; i++) report(j); exit(1); } // YES
        void check(struct job *j, int bad) { for (int i = 0; i < 2; i++) if (bad) die(j); } // YES
    ";
    assert_verdicts("", &[("a.c", loops), ("b.c", callees)]);
}

#[test]
fn what_a_callee_writes_before_it_throws_is_kept() {
    let source = "
        struct job { int todo; };
        void refill(job *j, int k) { for (int i = 0; i < 1; i++) if (k) { j->todo = 9; throw 1; } } // YES
        void f(job *j, int k) { while (j->todo > 0) { j->todo--; try { refill(j, k); } catch (...) {} } } // OPEN
    ";
    assert_verdicts("", &[("a.cpp", source)]);
}

#[test]
fn the_c_library_keeps_its_promises() {
    let source = "
        #include <stdio.h>
        #include <stdlib.h>
        #include <string.h>
        #include <sys/socket.h>
        #include <unistd.h>
        void a(int d, char *b, size_t n) { while (n) { long r = write(d, b, n); if (r <= 0) return; n -= r; } } // YES
        void b(int d, char *b, size_t n) { while (n) { long r = write(d, b, n); if (r < 0) return; n -= r; } } // OPEN
        void c(FILE *f, char *b, size_t n) { while (n) { size_t r = fread(b, 1, n, f); if (!r) return; n -= r; } } // YES
        void d(const char *p) { while ((p = strchr(p, ','))) p++; } // YES
        void e(const char *p) { while ((p = strchr(p, ','))) {} } // OPEN
        void f(const char *p) { while ((p = strstr(p, \"ab\"))) p += 2; } // YES
        void g(const char *p) { while (*p) p += strspn(p, \" \") + 1; } // YES
        void h(const char *p) { while (*p) p += strspn(p, \" \"); } // OPEN
        void i(const char *s) { for (char *end; ; s = end) { strtol(s, &end, 10); if (end == s) return; } } // YES
        void j(const char *s) { for (char *end; *s; s = end) strtol(s, &end, 10); } // OPEN
        void k(char *s) { char *r; for (char *t = strtok_r(s, \" \", &r); t; t = strtok_r(0, \" \", &r)) {} } // YES
        void l(char *s) { char *r; while (strtok_r(s, \" \", &r)) {} } // OPEN
        void m(char *p, size_t n) { char *q; while ((q = memchr(p, 0, n))) { n -= q + 1 - p; p = q + 1; } } // YES
        void n(unsigned long m) { while (m) m ^= 1ul << __builtin_ctzl(m); } // YES
        void o(unsigned long m) { while (m) m |= 1ul << __builtin_ctzl(m); } // OPEN
        void p(unsigned m, int n) { while (n > 0) n -= __builtin_popcount(m) + 1; } // YES
        void q(unsigned m, int n) { while (n > 0) n -= __builtin_popcount(m); } // OPEN
    ";
    assert_verdicts("", &[("a.c", source)]);
}

#[test]
fn iterators_reach_the_end_unless_the_container_grows() {
    let source = "
        #include <list>
        #include <map>
        #include <string>
        #include <unordered_map>
        #include <vector>
        void unseen();
        int a(const std::vector<int> &v) { int s = 0; for (int x : v) s += x; return s; } // YES
        int b(const std::string &t) { int s = 0; for (char c : t) s += c; return s; } // YES
        int c(std::vector<int> &v) { int s = 0; for (auto i = v.begin(); i != v.end(); ++i) s += *i; return s; } // YES
        int d(const std::list<int> &l) { int s = 0; for (int x : l) s += x; return s; } // YES
        int e(std::list<int> &l) { int s = 0; for (auto i = l.rbegin(); i != l.rend(); ++i) s += *i; return s; } // YES
        int f(const std::map<int, int> &m) { int s = 0; for (auto &p : m) s += p.second; return s; } // YES
        int g(std::unordered_map<int, int> &m) { int s = 0; for (auto &p : m) s += p.second; return s; } // YES
        void h(std::list<int> &l) { for (int x : l) l.push_back(x); } // OPEN
        void i(std::map<int, int> &m) { for (auto &p : m) m[p.first + 1] = 0; } // OPEN
        void j(std::list<int> &l) { for (int x : l) unseen(); } // OPEN
        void k(std::list<int> &l) { for (auto i = l.begin(); i != l.end(); ++i) if (*i) --i; } // OPEN
        void l(std::map<int, int> &m) { for (auto i = m.begin(); i != m.end(); ++i) if (i->second) --i; } // OPEN
        void m(std::list<int> &l) { for (auto i = l.begin(); i != l.end();) i = *i ? l.begin() : std::next(i); } // OPEN
    ";
    assert_verdicts("", &[("a.cpp", source)]);
}

#[test]
fn a_float_counts_only_where_it_cannot_absorb_its_step() {
    let source = "
        #include <math.h>
        void a(void) { for (double x = 0; x < 10; x += 0.25) {} } // YES
        void b(void) { for (float x = 1; x >= -1; x -= 0.1) {} } // YES
        void c(int n) { for (double x = 0; x < n; x++) {} } // YES
        void d(double h) { if (fabs(h) <= 1e6) while (h >= 360) h -= 360; } // YES
        void e(int n) { for (float x = 0; x < n; x++) {} } // OPEN
        void f(void) { for (float x = 0; x < 1e8; x += 1.0) {} } // OPEN
        void g(double h) { while (h >= 360) h -= 360; } // OPEN
        void h(double x) { while (x < 10) x += 1; } // OPEN
        void i(void) { for (double x = 0; x != 1; x += 0.1) {} } // OPEN
        void j(double n) { if (n > 9) return; for (double x = 0; !(x >= n); x += 1) {} } // OPEN
        void k(void) { for (double x = 0; x < 10; x += 1) x -= 1; } // OPEN
    ";
    assert_verdicts("", &[("a.c", source)]);
}

#[test]
fn entries_carry_constants_across_files() {
    let library = "
        int gap = 2;
        void rows(int w, int step) { for (int x = 0; x < w; x += step) {} } // YES
        void gaps(int w) { for (int x = 0; x < w; x += gap) {} } // YES
        void columns(int h, int step) { for (int y = 0; y < h; y += step) {} } // NO `main`
        void unused(int n) { while (n) {} } // MAYBE no entry reaches it
        void by_pointer(int w, int step) { for (int x = 0; x < w; x += step) {} } // MAYBE
    ";
    let program = "
        void rows(int, int), gaps(int), columns(int, int), by_pointer(int, int), keep(void (*)(int, int));
        int main(int n, char **words) { columns(n, n == 3 ? 0 : 1); rows(n, 4); rows(n, 1); gaps(n); by_pointer(n, 1); keep(by_pointer); }
    ";
    assert_verdicts("", &[("a.c", library), ("main.c", program), ("rankcert.toml", "entry = [\"main\"]")]);
    let sandbox = Sandbox::with(&[("a.c", library), ("main.c", program)]);
    sandbox.expect("rankcert scan . --entry main", 1, "Not reached from the entries");
    sandbox.expect("rankcert export . --verdict a.c:rows:1:calls --entry main", 0, "rankcert-problem");
    sandbox.expect("rankcert scan . --entry mian", 2, "no scanned file defines the entry `mian`");
}

#[test]
fn a_like_is_believed_and_listed() {
    let source = "
        struct port; struct source { long (*pull)(void *, char *, unsigned long), (*other)(void *, char *, unsigned long); };
        long port_read(struct port *, char *, unsigned long); void die(const char *);
        void a(struct port *p, char *b) { while (port_read(p, b, 9) > 0) {} } // IF finite-stream
        void b(struct source *s, char *b) { while (s->pull(s, b, 9) > 0) {} } // IF finite-stream
        void c(struct source *s, char *b) { while (s->other(s, b, 9) > 0) {} } // OPEN
        void d(int n, int step) { while (n > 0) { if (step < 1) die(\"step\"); n -= step; } } // YES
    ";
    let settings = "[like]\nport_read = \"read\"\n\"source.pull\" = \"read\"\ndie = \"abort\"\n";
    let found = assert_verdicts("", &[("a.c", source), ("rankcert.toml", settings)]);
    assert!(found[3]["assumptions"].to_string().contains("`die` behaves as `abort` does"));
}
