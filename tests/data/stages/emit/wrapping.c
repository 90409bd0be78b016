void spin(unsigned n) { while (n != 0) n -= 2; }
