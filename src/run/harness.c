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

/* The inputs that are due. Markers stand before, between and after the arguments of a call, if several take inputs. */
enum kind { VALUE, OPEN, NEXT, CLOSE };
#define ROOM (MOST_INPUTS + 4096)
static struct entry { number value; enum kind kind; } queue[ROOM];
static int first, count;
#define QUEUED(at) queue[(first + (at)) % ROOM]

static void advance(void);

static PERHAPS_UNUSED number floor_of(number dividend, number divisor)
{
    return dividend / divisor - (dividend % divisor < 0);
}

static PERHAPS_UNUSED void give(number value)
{
    QUEUED(count).value = value;
    QUEUED(count).kind = VALUE;
    count++;
}

static PERHAPS_UNUSED void mark(enum kind kind)
{
    QUEUED(count).kind = kind;
    count++;
}

#if !defined(__clang__) && (defined(__x86_64__) || defined(__i386__))
static void reverse(int low, int high)
{
    for (; low < high; low++, high--) {
        struct entry entry = QUEUED(low);
        QUEUED(low) = QUEUED(high);
        QUEUED(high) = entry;
    }
}

/* Here GCC evaluates arguments from the last to the first. Each is reversed, and then all of them together. */
static void order_arguments(void)
{
    int at, start = 1, depth = 0;
    for (at = 0; at == 0 || depth > 0; at++) {
        while (at == count && count + MOST_INPUTS <= ROOM)
            advance();
        if (at == count)
            return;
        depth += (QUEUED(at).kind == OPEN) - (QUEUED(at).kind == CLOSE);
    }
    for (at = 0; at == 0 || depth > 0; at++) {
        enum kind kind = QUEUED(at).kind;
        depth += (kind == OPEN) - (kind == CLOSE);
        if ((kind == NEXT && depth == 1) || depth == 0) {
            reverse(start, at - 1);
            start = at + 1;
        }
    }
    reverse(1, at - 2);
}
#else
static void order_arguments(void) {}
#endif

static PERHAPS_UNUSED number take(void)
{
    struct entry entry;
    do {
        while (count == 0)
            advance();
        if (QUEUED(0).kind == OPEN)
            order_arguments();
        entry = QUEUED(0);
        first = (first + 1) % ROOM;
        count--;
    } while (entry.kind != VALUE);
    return entry.value;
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
