extern int __VERIFIER_nondet_int(void);

int main(void) {
    int x = __VERIFIER_nondet_int(), y = __VERIFIER_nondet_int();
    /*@ loop variant x; loop prevariant -y; */
    while (x >= 0) {
        x = x + y;
        y = y - 1;
    }
    return 0;
}
