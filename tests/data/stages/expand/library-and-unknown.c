void *memset(void *, int, unsigned long);
void tell(int *);
int main(void) { int a[4]; memset(a, 0, sizeof a); tell(a); return a[1]; }
