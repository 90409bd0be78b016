/* Calls each generated walk with nodes that form no circle and a stream that ends. Prints the numbers of those that spin. */
#include "walks.h"
#include <setjmp.h>

/* A walk that ends does so long before it has this many iterations. */
enum { NODES = 6, SPINNING = 1000, CALLS = 60 };

extern void (*const subjects[])(PARAMETERS);
extern const int subject_count;

static jmp_buf spins;
static int iterations;

void watch(void) {
    if (++iterations > SPINNING) longjmp(spins, 1);
}

void unseen(PARAMETERS) {
    if (p) p->marked = !p->marked;
    if (q) q->other = NULL;
}

/* A node after the one with this number, or null. */
static struct node *later(struct node *nodes, int number) {
    int chosen = number + 1 + rand() % 2;
    return chosen < NODES ? &nodes[chosen] : NULL;
}

static int does_spin(int subject, FILE *f) {
    static struct node nodes[NODES], *loose;
    static struct queue all;
    for (int number = 0; number < NODES; number++)
        nodes[number] = (struct node){later(nodes, number), later(nodes, number), rand() % 2};
    all.first = loose = &nodes[rand() % 2];
    struct node **places[] = {&loose, &all.first, &nodes[rand() % NODES].next};
    rewind(f);
    iterations = 0;
    if (setjmp(spins)) return 1;
    subjects[subject](&nodes[rand() % 2], &nodes[rand() % NODES], places[rand() % 3], &all, f);
    return 0;
}

int main(void) {
    FILE *f = tmpfile();
    if (!f || fputs("12 apples\n  3 pears\n", f) < 0) return 1;
    for (int subject = 0; subject < subject_count; subject++) {
        int call = 0;
        while (call < CALLS && !does_spin(subject, f)) call++;
        if (call < CALLS) printf("%d\n", subject);
    }
    return 0;
}
