unsigned __VERIFIER_nondet_uint(void);
int main(void) { for (unsigned n = __VERIFIER_nondet_uint(); n != 0; n -= 2) {} }
