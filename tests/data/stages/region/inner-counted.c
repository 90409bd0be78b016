// --verdict inner-counted.c:rows:1:outer-counters
void rows(int n, int m) { while (n-- > 0) for (int j = 0; j < m; j++) {} }
