/* Each loop of a library works out its bound when it begins, and reports each of its iterations. */
void tally_iteration(int loop, unsigned long count, long double bound);
/* The least n for which base^n is at least the value. */
long double tally_log(long double base, long double value);
long double tally_max(const long double *values, unsigned long count);

#define GREATEST(...) tally_max((long double[]){__VA_ARGS__}, sizeof (long double[]){__VA_ARGS__} / sizeof(long double))
#define VALUE(name) ((long double)(__int128)(name))
#define ENTERED(loop) for (long double count##loop = 0, bound##loop = -1, once##loop = 1; once##loop; once##loop = 0)
#define BEGUN(loop, value) (bound##loop < 0 ? bound##loop = (value) : 0)
#define ITERATED(loop) tally_iteration(loop, ++count##loop, bound##loop)
