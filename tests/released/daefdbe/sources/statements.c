#include <stdbool.h>
#include <stdio.h>
#define LIMIT (5 + 5)
#ifndef STEP
#define STEP 2
#endif

extern int __VERIFIER_nondet_int(void);
enum state { IDLE, BUSY = 3, DONE };
int calls;

static int smaller(int a, int b) {
    static int seen = 0;
    seen++, calls += 1;
    return a < b ? a : b;
}

int main(int argc, char **argv) {
    enum state state = IDLE;
    bool more = argc;
    long n = __VERIFIER_nondet_int();
    do {
        switch (state) {
        case IDLE: state = BUSY; continue;
        case BUSY: if (n-- > 0) break; /* falls through */
        default: state = DONE; more = false;
        }
    } while (more);
again:
    for (int i = 0; i < smaller(n, LIMIT); i += STEP) printf("%d\n", i % 3 + (i >> 1));
    if (n > 0) { n /= 2; goto again; }
    return 0;
}
