void settle(float x) { while (x > 1) x /= 2; }
