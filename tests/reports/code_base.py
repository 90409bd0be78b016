"""A code base with each sort of finding, and the reports of its scan."""

import subprocess

FILES = 12
# For each file: one that ends, one on a condition, and one that is open.
PART = """struct node { struct node *next; };
int ready(void);
void count_N(int n) { while (n > 0) n--; }
void walk_N(struct node *p) { while (p) p = p->next; }
void wait_N(void) { while (!ready()) {} }
"""
FAULTS = """struct grid { int width, stride; };
struct grid *new_grid(void) { static struct grid only = {8, 1}; return &only; }
void visit(struct grid *g) { for (int x = 0; x < g->width; x += g->stride) {} }
void skip(unsigned size) {
    /* é <script>{1}[a](b) */ while (size != 0) size -= 8;
}
void serve(void) { for (;;) {} }
void spin(volatile int *flag) { while (!*flag) {} } // rankcert: accept a device sets it
"""


def scan(folder):
    """Writes scan.html and scan.sarif."""
    sources = folder / "library" / "src"
    sources.mkdir(parents=True)
    for number in range(FILES):
        (sources / f"part{number}.c").write_text(PART.replace("_N", f"_{number}"))
    (sources / "the faults.c").write_text(FAULTS, "utf-8")
    (sources / "broken.c").write_text("void f( {")
    command = ["rankcert", "scan", "library", "--bounds", "--replay"]
    command += ["--html", "scan.html", "--sarif", "scan.sarif"]
    ran = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    assert ran.returncode == 2, ran.stderr
