struct job { int id, todo; };
int main(void) { struct job job; job.todo = 3; while (job.todo > 0) job.todo--; }
