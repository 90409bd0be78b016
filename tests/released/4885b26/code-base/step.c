static int steps;
int step(void) { for (int i = 0; i < 3; i++) steps ^= i; return steps; }
