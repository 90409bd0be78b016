int main(void) { int n = __VERIFIER_nondet_int(), unused = __VERIFIER_nondet_int(); while (n > 0) n--; return n ? unused : 2; }
