void mix(unsigned u, signed char c) { while (u > 7) u = u / 2 + c; }
