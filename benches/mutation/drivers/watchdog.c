#include "watchdog.h"
#include <stdio.h>
#include <stdlib.h>

unsigned long mutant_limit;
int mutant_skips = 1;

__attribute__((constructor)) static void read_limit(void)
{
    mutant_limit = strtoul(getenv("MUTANT_LIMIT"), NULL, 10);
}

void mutant_spins(int loop)
{
    printf("spins %d\n", loop);
    fflush(stdout);
    _Exit(1);
}
