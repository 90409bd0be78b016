// Runs for ever, and each step needs a quotient.
int main(void) {
    int x = 7;
    while (x > 5) x = x + x / 3;
}
