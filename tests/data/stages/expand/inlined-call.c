static int half(int n) { return n / 2; }
int main(void) { int n = __VERIFIER_nondet_int(); while (n > 0) n = half(n); }
