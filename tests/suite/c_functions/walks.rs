//! Seeded random functions, each with one loop that follows links or reads a stream, and that something in it may relink
//! or move back: itself, a callee in any file, or a function behind a pointer.

use fastrand::Rng;
use std::fmt::Write;

/// The condition of a loop and its step.
const WALKS: &[(&str, &str)] = &[
    ("p", "if (p) p = p->next;"),
    ("p", "if (p) p = p->marked ? p->other : p->next;"),
    ("p", "p = ahead;"),
    ("*at", "if (*at) at = &(*at)->next;"),
    ("*at", "if (*at) { if ((*at)->marked) *at = (*at)->next; else at = &(*at)->next; }"),
    ("all->first", "if (all->first) all->first = all->first->next;"),
];
const READS: &[&str] = &[
    "getc(f) != EOF",
    "getc(f) > 0",
    "fgets(text, sizeof text, f)",
    "fgets(text, 1 + all->size, f)",
    "fread(text, 1, 2, f) == 2",
    "fread(text, 1, all->size, f) == (size_t)all->size",
    "fscanf(f, \"%c\", text) == 1",
    "fscanf(f, \"%d\", &all->size) != EOF",
];
/// Each runs only if `p` and `q` are not null.
const RELINKS: &[&str] = &[
    "p->next = q;",
    "q->next = p;",
    "p->other = q;",
    "p->next = NULL;",
    "p->marked = 0;",
    "p->next = q; q = p;",
    "p = q;",
    "q = p;",
    "at = &p->next;",
    "*at = p;",
    "*at = q;",
    "all->first = q;",
    "if (p->next) p->next = p->next->next;",
    "*p = *q;",
    "memcpy(&p->next, &q, sizeof q);",
    "memset(q, 0, sizeof *q);",
    "{ struct node *n = calloc(1, sizeof *n); n->next = p->next; p->next = n; }",
    "{ struct node *n = calloc(1, sizeof *n); n->next = all->first; all->first = n; }",
    "{ struct node *n = calloc(1, sizeof *n); n->next = n; q = n; }",
    "for (size_t i = 0; i < sizeof *p; i++) ((char *)p)[i] = ((char *)q)[i];",
    "unseen(ARGUMENTS);",
];
/// These are undefined under strict aliasing.
const PUNS: &[&str] =
    &["((struct header *)p)->link = q;", "*(uintptr_t *)&p->next = (uintptr_t)q;", "*(void **)q = p;"];
const MOVES: &[&str] = &[
    "getc(f);",
    "ungetc('1', f);",
    "{ int c = getc(f); if (c != EOF) ungetc(c, f); }",
    "fseek(f, 1, SEEK_CUR);",
    "fseek(f, -1, SEEK_CUR);",
    "fseek(f, 1, SEEK_SET);",
    "rewind(f);",
    "clearerr(f);",
    "p->marked = 0;",
    "unseen(ARGUMENTS);",
];

/// The two files of a code base.
pub struct Walks {
    pub first: String,
    pub second: String,
}

struct Generator<'r> {
    random: &'r mut Rng,
    walks: Walks,
    may_pun: bool,
    callees: usize,
}

pub fn walks(random: &mut Rng, functions: usize, may_pun: bool) -> Walks {
    let header = "#include \"walks.h\"\n";
    let mut generator =
        Generator { random, walks: Walks { first: header.into(), second: header.into() }, may_pun, callees: 0 };
    (0..functions).for_each(|number| generator.subject(number));
    let mut walks = generator.walks;
    let names: Vec<String> = (0..functions).map(|number| format!("subject{number}")).collect();
    walks.first += &format!(
        "#ifdef DRIVER\nvoid (*const subjects[])(PARAMETERS) = {{{}}};\nconst int subject_count = {functions};\n#endif\n",
        names.join(", ")
    );
    walks
}

impl Generator<'_> {
    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// A statement that may or may not keep the loop from ending, in place or in a callee.
    fn disturbance(&mut self, choices: &[&'static str]) -> String {
        let choices = if self.may_pun && choices == RELINKS && self.random.u8(..8) == 0 { PUNS } else { choices };
        let statement = format!("if (p && q) {{ {} }}", self.one_of(choices));
        self.callees += 1;
        let name = format!("callee{}", self.callees);
        // A loop keeps it from being inlined as a small function.
        let head = self.one_of(&["", "for (int once = 0; once < 1; once++)"]);
        let definition = format!("void {name}(PARAMETERS) {{ {head} {statement} }}\n");
        let Walks { first, second } = &mut self.walks;
        match self.random.u8(..8) {
            0 => *first += &format!("static {definition}"),
            1 | 2 => {
                *first += &format!("void {name}(PARAMETERS);\n");
                *second += &definition;
            }
            3 => {
                *first += &format!("extern void (*{name})(PARAMETERS);\n");
                *second += &format!("static {}", definition.replace(&name, &format!("real_{name}")));
                *second += &format!("void (*{name})(PARAMETERS) = real_{name};\n");
            }
            _ => return statement,
        }
        format!("{name}(ARGUMENTS);")
    }

    fn subject(&mut self, number: usize) {
        let ((condition, step), choices) =
            if self.random.u8(..4) == 0 { ((self.one_of(READS), ""), MOVES) } else { (self.one_of(WALKS), RELINKS) };
        let mut body: Vec<String> = (0..self.random.usize(1..=2)).map(|_| self.disturbance(choices)).collect();
        body.insert(self.random.usize(..=body.len()), step.into());
        let ahead = if step.contains("ahead") { "struct node *ahead = p->next;" } else { "" };
        let looped = format!("while ({condition}) {{ WATCH; {ahead} {} }}", body.join(" "));
        writeln!(
            self.walks.first,
            "void subject{number}(PARAMETERS) {{ char text[16]; all->size = 0;\n    {looped}\n}}"
        )
        .unwrap();
    }
}
