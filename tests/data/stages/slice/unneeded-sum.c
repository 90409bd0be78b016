int total(int n) { int sum = 0; while (n > 0) { if (n & 1) sum += n; n--; } return sum; }
