void tell(int *);
int main(void) { int told = 1, kept = 2, *p = &kept; tell(&told); while (told < *p) {} }
