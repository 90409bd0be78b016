void root(int n) { for (int r = 0; r * r < n; r++) {} }
