/* Each `case_` is run by the executor and natively, with the same arguments. Each `undefined_` has to stop the executor. */
#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned long long u64;
#define CASE(name) u64 case_##name(u64 a, u64 b)
#define UNDEFINED(name) u64 undefined_##name(u64 a, u64 b)

static const char *const TEXTS[] = {"", "abc", "ABd", "  -12x", "0x1F", "017", "+.5e1z", ".", "a,b;c", "1e", "42 7 w", "\377a"};
#define TEXT(n) TEXTS[(n) % (sizeof TEXTS / sizeof *TEXTS)]
static u64 mixed(u64 all, u64 next) { return all * 1000003 + next; }
static u64 of_text(const char *s) { u64 all = 0; while (*s) all = mixed(all, (unsigned char)*s++); return all; }
static u64 of_double(double x) { u64 bits; memcpy(&bits, &x, 8); return x != x ? 1 : bits; }
static u64 sign(int x) { return x < 0 ? 2 : x > 0; }
static u64 offset(const void *found, const char *s) { return found ? (u64)((const char *)found - s) : 99; }

struct pair { long first; double second; };
struct large { char tag; short items[9]; const char *name; };
struct bits { unsigned low : 3; int middle : 9; unsigned high : 20; };
static struct pair make_pair(long n) { return (struct pair){n, n / 4.0}; }
static struct large changed(struct large own) { own.items[2]++; return own; }
static struct large table[2] = {{'a', {1, 2, 3}, "one"}, {'b', {[8] = -7}, "two"}};
/* Each run of the executor begins with the initial values. */
#define RESET (table[0] = (struct large){'a', {1, 2, 3}, "one"})
static u64 twice(u64 n) { return 2 * n; }
static u64 (*const steps[])(u64) = {twice, (u64 (*)(u64))0, twice};
static u64 depth(u64 n) { return n ? mixed(depth(n - 1), n) : 1; }
static u64 sum(int count, ...) {
    va_list list;
    va_start(list, count);
    u64 all = va_arg(list, int);
    all += of_double(va_arg(list, double));
    while (count--) all = mixed(all, va_arg(list, u64));
    va_end(list);
    return all;
}

CASE(structures) { struct pair p = make_pair(a % 99); return p.first + of_double(p.second) + changed(table[b % 2]).items[2] + table[b % 2].items[2]; }
CASE(bit_fields) { struct bits f = {0}; f.low = a; f.middle = (int)(b % 200) - 100; f.high = a >> 5; return mixed(mixed(f.low, f.middle), f.high); }
CASE(unions) { union { u64 whole; unsigned char bytes[8]; uint16_t halves[4]; } u = {a}; u.bytes[b % 8] ^= 0x5A; return u.whole + u.halves[b % 4]; }
CASE(globals) { table[0].items[a % 9] = b; return table[0].items[a % 9] + of_text(table[b % 2].name); }
CASE(pointers) { long items[8] = {0}, *p = items + a % 8, *q = &items[b % 8]; *p = 3; return mixed(mixed(p - q, p < q), *q); }
CASE(calls) { return (steps[a % 3] ? steps[a % 3](b) : 5) + depth(a % 20) + sum(3, 7, 1.5, a, b, a ^ b); }
CASE(switches) { switch ((signed char)a) { case -1: return 1; case 0: b++; case 3: return b; default: return a && b ? 7 : 8; } }
CASE(variable_arrays) { u64 all = 0; for (u64 n = 1; n < 4; n++) { u64 items[n + a % 3]; items[n - 1] = b; all += items[n - 1]; } return all; }
CASE(heap) { u64 *p = calloc(2, 8); p[1] = a; p = realloc(p, 64); p[7] = b; u64 all = p[0] + p[1] + p[7]; free(p); return all; }
CASE(floats) { float x = (int)a / 3.0f; double y = b * 0.1; return of_double(x - y) + of_double(-x / (float)(y + 1)) + (x < y) + (long)fmod(y, 7); }
CASE(rounding) { double x = (short)a / 8.0; return of_double(floor(x)) + of_double(ceil(x)) + of_double(round(x)) + of_double(sqrt(fabs(x))) + (u64)(float)(b >> 1); }
CASE(builtins) { u64 out; return __builtin_popcountll(a) + __builtin_clzll(a | 1) + __builtin_ctz((unsigned)b | 64) + __builtin_bswap32(a) + __builtin_mul_overflow(a, b, &out) + out; }
CASE(atomics) { unsigned n = a; return mixed(__atomic_fetch_add(&n, b, __ATOMIC_SEQ_CST), __atomic_exchange_n(&n, 3, __ATOMIC_SEQ_CST)) + n; }
CASE(comparing) { const char *s = TEXT(a), *t = TEXT(b); return mixed(mixed(sign(strcmp(s, t)), sign(strncasecmp(s, t, 2))), sign(memcmp(s, t, 1))) + strnlen(s, 3); }
CASE(searching) { const char *s = TEXT(a); int c = *TEXT(b); return mixed(mixed(offset(strchr(s, c), s), offset(strrchr(s, c), s)), mixed(offset(strstr(s, "b"), s), offset(memchr(s, c, strlen(s)), s))); }
CASE(spans) { const char *s = TEXT(a), *t = TEXT(b); return mixed(mixed(strspn(s, t), strcspn(s, t)), offset(strpbrk(s, t), s)); }
CASE(copying) { char s[40]; strncpy(s, TEXT(a), 9); strcat(s, TEXT(b)); strncat(s, "xyz", 2); memmove(s + 1, s, 8); char *t = strdup(s); u64 all = of_text(t); free(t); return all; }
CASE(characters) { int c = (int)(a % 257) - 1; return mixed(mixed(!!isalpha(c), !!isspace(c) + 2 * !!ispunct(c) + 4 * !!(isxdigit)(c)), toupper(c) + (tolower)(c)); }
CASE(integers_from_text) { char *end; const char *s = TEXT(a); u64 n = strtol(s, &end, (int[]){0, 10, 16, 8}[b % 4]); return mixed(mixed(n, end - s), atoi(s)); }
CASE(floats_from_text) { char *end; const char *s = TEXT(a); double x = strtod(s, &end); return mixed(of_double(x), end - s) + b; }
CASE(printing) { char s[24]; int n = snprintf(s, sizeof s, "%-4d|%05ld|%x%c%.2s%g%%", (short)a, (long)(b % 90) - 45, (unsigned)b, 'c', TEXT(a), 12.0); return mixed(of_text(s), n); }
CASE(scanning) { int x = 1, y = 2, taken = 0; char word[4] = ""; int n = sscanf(TEXT(a), "%d %d%n%3s", &x, &y, &taken, word); return mixed(mixed(n, x + 3 * y + taken), of_text(word)) + b; }
CASE(scanning_sets) { char s[9] = "", t[9] = ""; float x = 1; int n = sscanf(TEXT(a), b % 2 ? "%3[^,]%[,;b]" : "%[42]%s", s, t); return mixed(mixed(n + 9 * sscanf(TEXT(a), "%f", &x), of_text(s) + of_double(x)), of_text(t)); }
CASE(tokens) { char s[9], *rest; u64 all = of_double(strtof(TEXT(a), 0)); strcpy(s, TEXT(a)); for (char *t = strtok_r(s, TEXT(b), &rest); t; t = strtok_r(0, " ,", &rest)) all = mixed(all, of_text(t)); return all; }

UNDEFINED(overflow) { int n = 2147483647; return n + 1 + a * b; }
UNDEFINED(division) { return a / (b - b); }
UNDEFINED(shift) { return a << (64 + b % 2); }
UNDEFINED(past_the_end) { char *p = calloc(1, 4); return p[4] + a * b; }
UNDEFINED(past_a_member) { return table[0].items[9 + a % 2] + b; }
UNDEFINED(freed) { char *p = calloc(1, 4); free(p); return *p + a * b; }
UNDEFINED(uninitialised) { int x; return x ? a : b; }
UNDEFINED(not_aligned) { char *p = calloc(1, 16); return *(int *)(p + 1) + a * b; }
UNDEFINED(constant) { *(char *)TEXT(a) = b; return 0; }
UNDEFINED(order_of_objects) { return (char *)&a < (char *)&b ? twice(1) : 0; }
UNDEFINED(wrapped_address) { char s[8] = ""; return *(s + 4 + (a - a - 1)) + b; }
UNDEFINED(overlap) { char s[8] = ""; memcpy(s, s + 1, 4 + a % 2); return b; }
UNDEFINED(too_large) { return (int)(3e9 + a % 2) + b; }
