int a[4], b[4], __VERIFIER_nondet_int(void);
int main(void) {
    int *past = a + 4, *other = b;
    for (int n = __VERIFIER_nondet_int(); n > 0; n -= past == other ? 2 : 1) {}
}
