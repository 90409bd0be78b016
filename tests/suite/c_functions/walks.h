/* What the generated walks and their driver share. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct node {
    struct node *next, *other;
    int marked;
};
/* Another view of a node, for builds without strict aliasing. */
struct header {
    void *link;
};
struct queue {
    int size;
    struct node *first;
};

#define PARAMETERS struct node *p, struct node *q, struct node **at, struct queue *all, FILE *f
#define ARGUMENTS p, q, at, all, f

/* The scan does not see this. It keeps to the conditions: it adds no link, and moves no stream back. */
void unseen(PARAMETERS);

#ifdef DRIVER
void watch(void);
#define WATCH watch()
#else
#define WATCH
#endif
