//! Seeded random C programs over all integer types, bit-fields, unions, arrays, pointers and calls.

use fastrand::Rng;

const TYPES: &[&str] = &[
    "signed char",
    "unsigned char",
    "short",
    "unsigned short",
    "int",
    "int",
    "unsigned",
    "unsigned",
    "long",
    "unsigned long",
    "long long",
    "unsigned long long",
    "_Bool",
];
const CONSTANTS: &[&str] = &[
    "0",
    "1",
    "2",
    "3",
    "7",
    "-1",
    "-5",
    "100",
    "127",
    "128",
    "255",
    "256",
    "0xf0",
    "32767",
    "65535",
    "-32768",
    "2147483647",
    "4294967295u",
    "0x80000000u",
    "1u",
    "4294967296ll",
    "9223372036854775807ll",
    "18446744073709551615ull",
];
/// What a program may read and write. All but the last few have the type of `p` and `q`, or one of their own.
const PLACES: &[&str] = &[
    "a",
    "b",
    "c",
    "d",
    "a",
    "b",
    "g",
    "*p",
    "*q",
    "s.low",
    "s.whole",
    "t->whole",
    "t->high",
    "x",
    "y",
    "row[1]",
    "heap[0]",
    "row[a & 3]",
    "heap[b & 1]",
    "s.inner[c & 1]",
    "other.whole",
    "both.word",
    "both.bytes[1]",
];
/// The first of these are scalars, which the reader models exactly.
const SCALARS: usize = 7;
pub const OBSERVED: &[&str] =
    &["a", "b", "c", "d", "g", "x", "y", "s.low", "s.whole", "other.whole", "row[1]", "heap[0]", "both.word"];

pub struct Program {
    /// All up to the end of `main`, but for the inputs. Those are `input(0)` and `input(1)`.
    pub text: String,
    pub inputs: [i32; 2],
}

struct Generator<'r> {
    random: &'r mut Rng,
    places: &'static [&'static str],
    loops: usize,
}

impl Generator<'_> {
    fn pick(&mut self, items: &[&'static str]) -> &'static str {
        items[self.random.usize(..items.len())]
    }

    fn expression(&mut self, depth: usize) -> String {
        let kind = self.random.usize(..if depth == 0 { 3 } else { 16 });
        let mut part = || self.expression(depth.saturating_sub(1));
        match kind {
            0 => format!("({})", self.pick(CONSTANTS)),
            1..=3 => format!("({})", self.pick(self.places)),
            4..=6 => format!("({} {2} {})", part(), part(), self.pick(&["+", "-"])),
            7 => format!("({} {2} {})", part(), part(), self.pick(&["<", "<=", "==", "!=", ">", "&&", "||"])),
            8 | 9 => {
                format!("({} {} {})", part(), self.pick(&["*", "/", "%", "&", "|", "^"]), self.pick(&CONSTANTS[1..]))
            }
            10 => format!("({} {} {})", part(), self.pick(&["<<", ">>", ">>"]), self.random.usize(..20)),
            11 | 12 => format!("(({1}){0})", part(), self.pick(TYPES)),
            13 => format!("({1}{0})", part(), self.pick(&["-", "~", "!"])),
            14 => format!("({} ? {} : {})", part(), part(), part()),
            _ => {
                let operation =
                    ["(L * R)", "(L / (R | 1))", "(L % (R | 1))", "(L & R)", "(L | R)", "(L ^ R)", "(L >> (R & 7))"];
                let (left, right) = (part(), part());
                self.pick(&operation).replace('L', &left).replace('R', &right)
            }
        }
    }

    fn statement(&mut self, depth: usize) -> String {
        let has_memory = self.places.len() > SCALARS;
        match self.random.usize(..14) {
            0 | 1 if depth > 0 => format!(
                "if ({}) {{\n{}}} else {{\n{}}}\n",
                self.expression(1),
                self.block(depth - 1),
                self.block(depth - 1)
            ),
            2 if depth > 0 => {
                let [value, first, second, rest] = [self.expression(1), self.block(0), self.block(0), self.block(0)];
                format!("switch ({value} + 0) {{\ncase -1: case 0: {first}case 1: {second}break;\ndefault: {rest}}}\n")
            }
            3 if depth > 0 && self.loops == 0 => {
                self.loops += 1;
                format!(
                    "for (int i = 0; i < 2; i++) {{\n{} once = {};\n{}a += once;\n}}\n",
                    self.pick(TYPES),
                    self.expression(1),
                    self.block(0)
                )
            }
            4 => format!("{}{};\n", self.pick(&self.places[..SCALARS]), self.pick(&["++", "--"])),
            5 => format!("{} = mix({}, {});\n", self.pick(&self.places[..4]), self.expression(0), self.expression(0)),
            6 | 7 if has_memory => {
                let targets =
                    ["&x", "&y", "q", "&s.whole", "&t->whole", "&row[1]", "row + (d & 3)", "heap", "&g", "s.inner"];
                format!("{} = {};\n", self.pick(&["p", "q"]), self.pick(&targets))
            }
            8 if has_memory => {
                let copies = [
                    "t = &other;",
                    "other = s;",
                    "*t = other;",
                    "memset(t, 0, sizeof s);",
                    "memmove(p, q, sizeof *p);",
                    "step(p);",
                ];
                format!(
                    "{}\n",
                    self.pick(&[&copies[..], &["a = p == q;", "call = skip;", "call(q);", "*(char *)p = 3;"]].concat())
                )
            }
            _ => format!("{} {} {};\n", self.pick(self.places), self.pick(&["=", "=", "+=", "-="]), self.expression(2)),
        }
    }

    fn block(&mut self, depth: usize) -> String {
        (0..self.random.usize(1..=2)).map(|_| self.statement(depth)).collect()
    }
}

pub fn program(random: &mut Rng) -> Program {
    let places = if random.bool() { PLACES } else { &PLACES[..SCALARS] };
    let mut generator = Generator { random, places, loops: 0 };
    let [a, b, c, d, cell, result] = [(); 6].map(|()| generator.pick(TYPES));
    let body: String = (0..generator.random.usize(2..=6)).map(|_| generator.statement(1)).collect();
    let text = format!(
        "void *calloc(__SIZE_TYPE__, __SIZE_TYPE__), *memset(void *, int, __SIZE_TYPE__), *memmove(void *, const void *, __SIZE_TYPE__);\n\
        typedef {cell} cell;\ncell g = 1;\nstruct record {{ unsigned low : 3; int high : 9; cell inner[2]; cell whole; }};\n\
        static {result} mix({a} left, {d} right) {{ return left < right ? right : left - 1; }}\n\
        static void step(cell *at) {{ *at += 1; }}\nstatic void skip(cell *at) {{ *at = g; }}\n\
        int main(void) {{\n{a} a = input(0);\n{b} b = input(1);\n{c} c = {};\n{d} d = a;\n\
        cell x = 4, y = b, row[4] = {{1, 0, 1, 1}}, *p = &x, *q = &y, *heap = calloc(2, sizeof x);\n\
        struct record s = {{1, -2, {{0, 1}}, 1}}, other = {{0}}, *t = &s;\nvoid (*call)(cell *) = step;\n\
        union {{ unsigned word; unsigned char bytes[4]; }} both = {{258}};\n{body}",
        generator.pick(CONSTANTS),
    );
    let mut input =
        || [0, 1, -1, 2, -3, 255, 256, -128, 65_536, i32::MAX, i32::MIN, random.i32(..)][random.usize(..12)];
    Program { text, inputs: [input(), input()] }
}
