void drain(int *n, int *other) { while (*n > 0) { --*n; *other = 5; } }
