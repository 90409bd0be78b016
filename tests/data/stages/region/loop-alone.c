// --verdict loop-alone.c:twice:2:alone
void twice(int n) { for (int i = 0; i < n; i++) {} while (n > 0) n--; }
