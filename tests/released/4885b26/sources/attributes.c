#include <stdlib.h>
extern int __VERIFIER_nondet_int(void) __attribute__((__nothrow__, __leaf__));
__attribute__((noinline)) static int half(int n) { return n / 2; }
int main(void) {
    int n = __VERIFIER_nondet_int();
    while (n > 0) switch (n) { case 7: n = 0; break; default: n = half(n); }
    return EXIT_SUCCESS;
}
