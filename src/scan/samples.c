/* For the test of random plans. A loop or a recursion is marked `hangs` if some call never leaves it, and else `ends`.
   Each hang is hidden from a plan that leaves something out, and each end from a plan that makes up runs. */
#include <setjmp.h>

/* Only some callers make it hang. */
static void stride(int n, int step) {
    for (int i = 0; i < n; i += step) {} /* hangs */
}
static void relay(int n, int step) { stride(n, step); }
void good_caller(int n) { stride(n, 1); }
void good_relay(int n) { relay(n, 2); }
void bad_relay(int n) { relay(n, 0); }

/* The callers in the file are good, but there can be others. */
void exported(int n, int step) {
    for (int i = 0; i < n; i += step) {} /* hangs */
}
static void pointed_to(int n, int step) {
    for (int i = 0; i < n; i += step) {} /* hangs */
}
void (*hook)(int, int) = pointed_to;
void calls_both(int n) { exported(n, 1); pointed_to(n, 1); }

/* Only a call of itself makes it hang. */
static void again(int n, int step) { /* ends */
    for (int i = 0; i < n; i += step) {} /* hangs */
    if (step > 0) again(n, 0);
}
void calls_again(int n) { again(n, 1); }

/* The body in the file need not be the one that runs. */
__attribute__((weak)) int weak_step(void) { return 1; }
void by_weak_step(int n) {
    while (n > 0) n -= weak_step(); /* hangs */
}

/* A jump leads back to the code before the loop, with another value. */
static jmp_buf back;
void may_jump(jmp_buf);
void reentered(int n) {
    volatile int first = 1;
    int step = 1;
    if (setjmp(back)) step = first;
    while (n > 0) n -= step; /* hangs */
    first = 0;
    may_jump(back);
}

/* It hangs only in its inner loop, or only around one that ends. */
void within(int n, int step) {
    for (int i = 0; i < n; i++) /* hangs */
        for (int j = 0; j < n; j += step) {} /* hangs */
}
void around(int n) {
    while (n > 0) /* hangs */
        for (int j = 0; j < 3; j++) {} /* ends */
}

static int descend(int n, int step) { return n <= 0 ? 0 : descend(n - step, step) + 1; } /* hangs */
int good_descent(int n) { return descend(n, 1); }
int bad_descent(int n) { return descend(n, 0); }

/* It would hang with arguments that no caller passes. */
static void guarded(int n, int step) {
    for (int i = 0; i < n; i += step) {} /* ends */
}
static void guarded_relay(int n, int step) { guarded(n, step); }
void calls_guarded(int n) { guarded_relay(n, 1); }

/* It would hang without a test of an input, or without an assumption. */
int __VERIFIER_nondet_int(void);
void __VERIFIER_assume(int);
void tested(int n) {
    while (n > 0) { /* ends */
        int step = __VERIFIER_nondet_int();
        if (step < 1) break;
        n -= step;
    }
}
void assumed(int n, int step) {
    __VERIFIER_assume(step > 0);
    while (n > 0) n -= step; /* ends */
}

/* With links that form no circle at first, and with streams that end. */
struct item { struct item *next; int marked; };
static void close_circle(struct item *item) { item->next = item; }
void walks(struct item *item) {
    while (item) item = item->next; /* ends */
}
void relinks(struct item *item) {
    for (; item; item = item->next) close_circle(item); /* hangs */
}
