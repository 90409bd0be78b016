//! Seeded random functions, each with one loop whose counter something else in it may reach: through a pointer, a
//! structure, a callee or another name.

use fastrand::Rng;
use std::fmt::Write;

/// What any function can read and write, in families whose members may be the same memory.
#[rustfmt::skip]
const FAMILIES: &[&[&str]] = &[
    &["a->count", "b->count", "a->next->count", "*p", "*a->target", "((unsigned char *)a)[16]"],
    &["a->count", "OWNER(items, a->items)->count", "OWNER(limit, &b->limit)->count", "((int *)a->items)[4]"],
    &["a->limit", "b->limit", "p[1]", "n"],
    &["a->items[1]", "b->items[n & 3]", "a->tail[1]", "*p"],
    &["a->either.whole", "b->either.bytes[0]", "a->small", "a->bits", "*c"],
    &["shared", "twin"],
    &["outside", "outside_twin"],
    &["alone", "replaced", "*p"],
    &["marked", "__start_marks[0]"],
    &["errno", "*p"],
];
/// What only the function with the loop can.
const OWN_PLACES: &[&str] = &["i", "i", "i", "u", "hidden", "copy.count", "*q"];
/// The ways in which the compiler or the library writes for the program.
const BULK_WRITES: &[&str] = &[
    "*a = *b;",
    "memset(p, 0, sizeof *p);",
    "memset(a->items, 0, sizeof a->items);",
    "memmove(&a->count, &b->limit, sizeof(int));",
    "memmove(p, &n, sizeof n);",
    "strtol(\"99999999999999999999\", NULL, 10);",
];
const ARGUMENTS: &[&str] =
    &["a, b, p, c, n", "b, a, p, c, 1", "a->next, b, &a->count, c, n", "a, a, &shared, &a->small, 2", "a, b, q, c, n"];

/// The files of a code base, and the part of the driver that a scan of it does not see.
pub struct Batch {
    pub first: String,
    pub second: String,
    pub unseen: String,
}

pub fn batch(random: &mut Rng, functions: usize) -> Batch {
    let header = "#include \"shared.h\"\n";
    let first = format!(
        "{header}static int hidden, marked __attribute__((section(\"marks\")));\n\
         int replaced __attribute__((weak)) = 1;\nvoid set(int n) {{ hidden = marked = n; }}\n"
    );
    let second = format!(
        "{header}int shared, alone, replaced;\nextern int twin __attribute__((alias(\"shared\")));\nconst int stride = {};\n",
        random.u8(..2)
    );
    let mut generator =
        Generator { random, batch: Batch { first, second, unseen: header.into() }, callees: 0, family: &[] };
    (0..functions).for_each(|number| generator.subject(number));
    let mut batch = generator.batch;
    let names: Vec<String> = (0..functions).map(|number| format!("subject{number}")).collect();
    batch.first += &format!(
        "#ifdef DRIVER\nvoid (*const subjects[])(PARAMETERS) = {{{}}};\nconst int subject_count = {functions};\n\
         int *const statics[2] = {{&hidden, &marked}};\n#endif\n",
        names.join(", ")
    );
    batch
}

struct Generator<'r> {
    random: &'r mut Rng,
    batch: Batch,
    callees: usize,
    /// The present function draws most of its places from this, or it would seldom disturb its own counter.
    family: &'static [&'static str],
}

impl Generator<'_> {
    fn one_of(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn any_family(&mut self) -> &'static [&'static str] {
        FAMILIES[self.random.usize(..FAMILIES.len())]
    }

    fn place(&mut self, is_in_subject: bool) -> &'static str {
        let places = match self.random.u8(..6) {
            0 if is_in_subject => OWN_PLACES,
            1 => self.any_family(),
            _ => self.family,
        };
        match self.one_of(places) {
            // Only the first file can name it.
            "marked" if !is_in_subject => "__start_marks[0]",
            place => place,
        }
    }

    fn write(&mut self, is_in_subject: bool) -> String {
        let (place, other) = (self.place(is_in_subject), self.place(is_in_subject));
        match self.random.u8(..10) {
            0..3 => format!("({place})++;"),
            3..5 => format!("({place})--;"),
            5..7 => format!("{place} = {};", self.random.u8(..4)),
            7 => format!("{place} = {other};"),
            8 => format!("if ({other} > 1) {place} = 2;"),
            _ => self.one_of(BULK_WRITES).into(),
        }
    }

    /// Defines a function, in one of the ways in which it can be linked, and gives its name.
    fn callee(&mut self, depth: usize) -> String {
        self.callees += 1;
        let name = format!("callee{}", self.callees);
        let header = format!("void {name}(PARAMETERS)");
        let body = format!("{{ {} }}", self.write(false));
        let Batch { first, second, unseen } = &mut self.batch;
        let declared = format!("{header};\n");
        match self.random.u8(..9) {
            0 => *first += &format!("static {header} {body}\n"),
            1 => *first += &format!("{header} {body}\n"),
            2 | 3 => {
                *first += &declared;
                *second += &format!("{header} {body}\n");
            }
            4 => {
                *first += &format!("__attribute__((weak)) {header} {{}}\n");
                *(if self.random.bool() { second } else { unseen }) += &format!("{header} {body}\n");
            }
            5 => {
                *first += &declared;
                *second += &format!("static void real_{name}(PARAMETERS) {body}\n");
                *second += &format!("{header} __attribute__((alias(\"real_{name}\")));\n");
            }
            6 => {
                *first += &format!("static void real_{name}(PARAMETERS) {{}}\n");
                *first += &format!("{header} __attribute__((weak, alias(\"real_{name}\")));\n");
                *(if self.random.bool() { second } else { unseen }) += &format!("{header} {body}\n");
            }
            7 if depth == 0 => {
                *first += &declared;
                let inner = self.callee(depth + 1);
                // A static one cannot be called from the second file.
                self.batch.first += &format!("void via_{inner}(PARAMETERS) {{ {inner}(b, a, p, c, n); }}\n");
                self.batch.second += &format!("void via_{inner}(PARAMETERS);\n");
                self.batch.second += &format!("{header} {{ via_{inner}(a, b, &a->count, c, n); }}\n");
            }
            _ => {
                *first += &declared;
                *unseen += &format!("{header} {body}\n");
            }
        }
        name
    }

    /// A statement that may or may not keep the loop from ending.
    fn disturbance(&mut self) -> String {
        let arguments = self.one_of(ARGUMENTS);
        match self.random.u8(..20) {
            0..10 => self.write(true),
            10..16 => format!("{}({arguments});", self.callee(0)),
            16 => format!("a->hook({arguments});"),
            17 => self.one_of(&["a = a->next;", "p = a->target;", "q = p;", "copy = *a;", "*b = copy;"]).into(),
            18 => format!("if ({} == 2) continue;", self.place(true)),
            _ => format!("if ({} == 2) break;", self.place(true)),
        }
    }

    /// The condition of a loop and its step.
    fn course(&mut self) -> (String, String) {
        let counter = self.place(true);
        let bound = if self.random.bool() { self.one_of(&["n", "3", "alone"]) } else { self.place(true) };
        match self.random.u8(..16) {
            0..6 => (format!("{counter} > 0"), format!("({counter})--;")),
            6..10 => (format!("{counter} < {bound}"), format!("({counter})++;")),
            10 => (format!("{counter} != 0"), format!("({counter})--;")),
            11 => (format!("{counter} <= {bound}"), format!("({counter})++;")),
            12 => (format!("{counter} > 0"), format!("{counter} -= stride;")),
            13 => (format!("{counter} > 0"), format!("if (!!absent == {}) ({counter})--;", self.random.u8(..2))),
            14 => ("c[u] != 7".into(), "u++;".into()),
            _ => (format!("u < {bound}"), format!("{}[u++] = 1;", self.one_of(&["a->items", "a->tail", "p", "c"]))),
        }
    }

    fn subject(&mut self, number: usize) {
        self.family = self.any_family();
        let (condition, step) = self.course();
        let mut body: Vec<String> = (0..self.random.usize(1..=2)).map(|_| self.disturbance()).collect();
        body.insert(self.random.usize(..=body.len()), step);
        let body = body.join(" ");
        let before = if self.random.u8(..4) == 0 { self.write(true) } else { String::new() };
        let looped = match self.random.u8(..4) {
            0 => format!("do {{ WATCH; {body} }} while ({condition});"),
            1 => format!("for (;;) {{ WATCH; if (!({condition})) return; {body} }}"),
            _ => format!("while ({condition}) {{ WATCH; {body} }}"),
        };
        let target = self.one_of(&["&i", "&copy.count", "p", "&a->limit"]);
        let locals = format!("int i = n; unsigned char u = 0; struct job copy = *b; int *q = {target};");
        writeln!(self.batch.first, "void subject{number}(PARAMETERS) {{ {locals} {before}\n    {looped}\n}}").unwrap();
    }
}
