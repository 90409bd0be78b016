#include <stdlib.h>
unsigned __VERIFIER_nondet_uint(void);
static unsigned depth(unsigned n) { return n ? 1 + depth(n - 1) : 0; }
int main(void) {
    unsigned *left = malloc(sizeof *left);
    if (!left) return 1;
    for (*left = __VERIFIER_nondet_uint(); *left > 0; --*left) depth(*left);
}
