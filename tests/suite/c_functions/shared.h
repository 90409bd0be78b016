/* What the generated files and their driver have in common. */
#include <errno.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

struct job {
    int items[4];
    int count, limit;
    unsigned char small;
    unsigned bits : 3;
    union { int whole; unsigned char bytes[4]; } either;
    struct job *next;
    int *target;
    void (*hook)(struct job *, struct job *, int *, unsigned char *, int);
    int tail[2];
};

#define PARAMETERS struct job *a, struct job *b, int *p, unsigned char *c, int n
#define OWNER(member, pointer) ((struct job *)((char *)(pointer) - offsetof(struct job, member)))

/* The second file defines these. `twin` is another name of `shared`. */
extern int shared, twin, alone, replaced;
extern const int stride;
/* Only the driver defines these, as two names of one variable. */
extern int outside, outside_twin;
/* The linker defines the first, and nothing the second. */
extern int __start_marks[];
extern void absent(void) __attribute__((weak));

#ifdef DRIVER
void watch(long i, long u, long n, const void *q, const void *a, const void *p, const void *c, const struct job *copy);
#define WATCH watch(i, u, n, q, a, p, c, &copy)
#else
#define WATCH
#endif
