/* Calls each generated function with arguments that alias in many ways, and prints the number of each whose loop comes
   back to a state that it has been in. A call in which a sanitizer finds a fault counts for nothing. */
#include "shared.h"
#include <sanitizer/asan_interface.h>
#include <setjmp.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

/* The calls of each function, and the iterations after which one is given up. A byte wraps twice in that many. */
enum { CALLS = 150, MOST_ITERATIONS = 1100 };
/* A stray store that the sanitizer misses can lock it up. A call that is still busy after this long is ended. */
enum { SECONDS = 5 };
enum { SPINS = 42, REPEATED = 1, GIVEN_UP = 2 };

extern void (*const subjects[])(PARAMETERS);
extern const int subject_count;
extern int *const statics[2];

int outside;
extern int outside_twin __attribute__((alias("outside")));

static struct job jobs[2];
static int numbers[3];
static unsigned char text[6];

struct state {
    long locals[7];
    int globals[7];
    struct job jobs[2], copy;
    int numbers[3];
    unsigned char text[6];
};

static jmp_buf stop;
static struct state saved;
static int iterations;

/* By Brent's method: the state is saved after each power of two. */
void watch(long i, long u, long n, const void *q, const void *a, const void *p, const void *c, const struct job *copy)
{
    const long locals[] = {i, u, n, (long)q, (long)a, (long)p, (long)c};
    const int globals[] = {shared, alone, replaced, outside, *statics[0], *statics[1], errno};
    static struct state now;
    memcpy(now.locals, locals, sizeof locals);
    memcpy(now.globals, globals, sizeof globals);
    memcpy(now.jobs, jobs, sizeof jobs);
    memcpy(&now.copy, copy, sizeof *copy);
    memcpy(now.numbers, numbers, sizeof numbers);
    memcpy(now.text, text, sizeof text);
    if (iterations > 0 && memcmp(&now, &saved, sizeof now) == 0)
        longjmp(stop, REPEATED);
    if (++iterations > MOST_ITERATIONS)
        longjmp(stop, GIVEN_UP);
    if ((iterations & (iterations - 1)) == 0)
        memcpy(&saved, &now, sizeof now);
}

#define ONE_OF(choices) choices[rand() % (sizeof choices / sizeof *choices)]

static int any_number(void)
{
    static const int choices[] = {0, 1, 1, 2, 3, 3, 4, 5, 9, -1, 300};
    return ONE_OF(choices);
}

static int *any_int(void)
{
    struct job *job = &ONE_OF(jobs);
    int *const choices[] = {&job->count, &job->count, &job->limit, &ONE_OF(job->items), job->tail, numbers,
                            &shared, &alone, &replaced, &outside, __start_marks, &errno};
    return ONE_OF(choices);
}

static unsigned char *any_byte(void)
{
    struct job *job = &ONE_OF(jobs);
    unsigned char *const choices[] = {text, &job->small, job->either.bytes, (unsigned char *)any_int()};
    return ONE_OF(choices);
}

static void idle(PARAMETERS) {}
static void refill(PARAMETERS) { a->count = *p = shared = 3; }

static void call(int subject)
{
    int *const globals[] = {&shared, &alone, &replaced, &outside, statics[0], statics[1], numbers, numbers + 1, &errno};
    for (size_t at = 0; at < sizeof globals / sizeof *globals; at++)
        *globals[at] = any_number();
    for (size_t at = 0; at < sizeof text; at++)
        text[at] = any_number();
    for (struct job *job = jobs; job < jobs + 2; job++) {
        *job = (struct job){{any_number(), any_number(), any_number(), any_number()}, any_number(), any_number(),
                            any_number(), any_number(), {any_number()}, &ONE_OF(jobs), any_int(),
                            rand() % 2 ? idle : refill, {any_number(), any_number()}};
    }
    iterations = 0;
    switch (setjmp(stop)) {
    case 0: subjects[subject](&ONE_OF(jobs), &ONE_OF(jobs), any_int(), any_byte(), any_number()); break;
    case REPEATED: _exit(SPINS);
    }
}

/* Its report would take longer than all the calls. */
void __asan_on_error(void) { _exit(1); }

/* The sanitizer puts no guard behind a variable that is thread-local or has a section of its own. */
static int behind_marks[4] __attribute__((section("marks"), used));
static void guard(int *variable) { ASAN_POISON_MEMORY_REGION(variable + 1, 3 * sizeof(int)); }

int main(void)
{
    guard(&errno);
    guard(__start_marks);
    /* A fault ends a child, and the next one goes on from there. */
    int *calls = mmap(NULL, sizeof *calls, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    for (int subject = 0; subject < subject_count; subject++) {
        int status = 0;
        for (*calls = 0; *calls < CALLS && !(WIFEXITED(status) && WEXITSTATUS(status) == SPINS);) {
            pid_t child = fork();
            if (child < 0)
                return 1;
            while (child == 0 && *calls < CALLS) {
                srand(subject * CALLS + ++*calls);
                alarm(SECONDS);
                call(subject);
            }
            if (child == 0)
                _exit(0);
            waitpid(child, &status, 0);
        }
        if (WIFEXITED(status) && WEXITSTATUS(status) == SPINS)
            printf("%d\n", subject);
    }
    fflush(stdout);
    _exit(0);
}
