struct queue { int used, slots[8], limit; };
struct table { int count, items[]; };
extern struct table table;
int ready(void), step(void);
void drain(struct queue *q) { while (q->used > 0) q->used--; }
void blocks(unsigned size) { while (size != 0) size -= 8; }
void await(void) { while (!ready()) {} }
static void stride(int n, int by) { for (int i = 0; i < n; i += by) step(); }
void rows(int n) { stride(n, 4); }
int depth(int n) { return n <= 0 ? 0 : 1 + depth(n - 1); }
int sum(void) { int all = 0; for (int i = 0; i < table.count; i++) all |= table.items[i]; return all; }
void wrapped(void) { while (table.count > 0) table.count -= 1 + (table.items[1] & 1); }
