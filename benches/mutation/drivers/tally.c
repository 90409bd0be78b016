#include "tally.h"
#include <stdio.h>

enum { LOOPS = 4096 };

/* For the entry of a loop with the most iterations. */
static struct {
    unsigned long count;
    long double bound;
    int is_exceeded;
} tallies[LOOPS];

void tally_iteration(int loop, unsigned long count, long double bound)
{
    tallies[loop].is_exceeded |= count > bound;
    if (count > tallies[loop].count) {
        tallies[loop].count = count;
        tallies[loop].bound = bound;
    }
}

long double tally_log(long double base, long double value)
{
    int exponent = 0;
    for (long double power = 1; power < value; power *= base) {
        exponent++;
    }
    return exponent;
}

long double tally_max(const long double *values, unsigned long count)
{
    long double greatest = values[0];
    for (unsigned long at = 1; at < count; at++) {
        greatest = values[at] > greatest ? values[at] : greatest;
    }
    return greatest;
}

__attribute__((destructor)) static void report(void)
{
    for (int loop = 0; loop < LOOPS; loop++) {
        if (tallies[loop].count) {
            printf("tally %d %lu %.0Lf %d\n", loop, tallies[loop].count, tallies[loop].bound, tallies[loop].is_exceeded);
        }
    }
}
