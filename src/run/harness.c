#include <stdarg.h>

#ifdef __cplusplus
extern "C"
#endif
void exit(int);

#ifdef __SIZEOF_INT128__
typedef __int128 number;
#else
typedef long long number;
#endif

#define QUOTED(prefix) #prefix
#define PREFIXED(prefix, name) QUOTED(prefix) name
#define SYMBOL(name) __asm__(PREFIXED(__USER_LABEL_PREFIX__, name))
#define WEAK __attribute__((weak))
#define PERHAPS_UNUSED __attribute__((unused))

/* The state of the certificate's run. */
static PERHAPS_UNUSED number x[VARIABLES], t[TEMPORARIES], later[VARIABLES + TEMPORARIES];
static int piece = -1;

/* The inputs that are due. `together` counts those that are arguments of one call. */
static struct { number value; int together; } queue[2 * MOST_INPUTS];
static int first, count;
#define QUEUED(at) queue[(first + (at)) % (2 * MOST_INPUTS)]

static void advance(void);

static PERHAPS_UNUSED number floor_of(number dividend, number divisor)
{
    return dividend / divisor - (dividend % divisor < 0);
}

static PERHAPS_UNUSED void give(number value, int together)
{
    QUEUED(count).value = value;
    QUEUED(count).together = together;
    count++;
}

static PERHAPS_UNUSED number take(void)
{
    number value;
    while (count == 0 || count < QUEUED(0).together)
        advance();
#if !defined(__clang__) && (defined(__x86_64__) || defined(__i386__))
    /* Here GCC evaluates arguments from the last to the first. */
    {
        int low = 0, high = QUEUED(0).together - 1;
        for (; low < high; low++, high--) {
            value = QUEUED(low).value;
            QUEUED(low).value = QUEUED(high).value;
            QUEUED(high).value = value;
        }
    }
#endif
    value = QUEUED(0).value;
    first = (first + 1) % (2 * MOST_INPUTS);
    count--;
    return value;
}

/* `scanf` takes its result, and then a size and a value for each item. */
static PERHAPS_UNUSED int scan(va_list targets)
{
    int items = take(), item;
    for (item = 0; item < items; item++) {
        void *target = va_arg(targets, void *);
        switch ((int)take()) {
        case 1: *(char *)target = take(); break;
        case 2: *(short *)target = take(); break;
        case 4: *(int *)target = take(); break;
        default: *(long long *)target = take();
        }
    }
    return items;
}

#define SCAN(format) va_list targets; int items; va_start(targets, format); items = scan(targets); va_end(targets); return items
