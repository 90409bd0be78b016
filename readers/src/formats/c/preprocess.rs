//! The part of the C preprocessor that integer programs need. It keeps every line in its place.

use super::doubts::{KNOWN_HEADERS, is_system_header, may_be_predefined};
use super::extensions::is_harmless_pragma;
use super::{shape, unsupported};
use crate::budget::Budget;
use crate::formats::acsl;
use crate::shared::{Read, fail};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// `lang-c` cannot be interrupted, so it gets no more than it parses in well under a second.
pub const MAX_BYTES: usize = 512 << 10;
const MAX_MACRO_DEPTH: usize = 64;

/// What the standard headers define, on a target with a 32-bit `int`.
#[rustfmt::skip]
const HEADERS: &[(&str, &[(&str, &str)])] = &[
    ("stdbool.h", &[("bool", "_Bool"), ("true", "1"), ("false", "0")]),
    ("stdlib.h", &[("EXIT_SUCCESS", "0"), ("EXIT_FAILURE", "1"), ("size_t", "unsigned long")]),
    ("stddef.h", &[("size_t", "unsigned long")]),
    ("stdio.h", &[("size_t", "unsigned long")]),
    ("limits.h", &[("INT_MAX", "2147483647"), ("INT_MIN", "(-2147483647 - 1)")]),
    ("stdint.h", &[
        ("int32_t", "int"), ("int64_t", "long long"), ("int8_t", "signed char"), ("int16_t", "short"),
        ("uint8_t", "unsigned char"), ("uint16_t", "unsigned short"), ("uint32_t", "unsigned"),
        ("uint64_t", "unsigned long long"),
    ]),
];

pub struct Source {
    pub text: String,
    /// The text of each `/*@ ... */`, by the offset of the token that follows it.
    pub annotations: BTreeMap<usize, String>,
    /// A bound on the depth of the syntax tree.
    pub nesting: usize,
    /// A bound on the number of function bodies, at least 1.
    pub functions: usize,
    pub has_assert_macro: bool,
}

/// An open `#if`.
struct Conditional {
    active: bool,
    /// Whether no later branch can be taken.
    settled: bool,
}

#[derive(Default)]
struct Preprocessor {
    /// `None` stands for a macro with parameters.
    macros: FxHashMap<String, Option<String>>,
    conditionals: Vec<Conditional>,
    text: String,
    annotations: BTreeMap<usize, String>,
    waiting: String,
    expansions: usize,
    folder: PathBuf,
    headers: Vec<String>,
    /// Whether `assert` no longer ends a run.
    disables_assert: bool,
}

/// A line as the compiler sees it: spliced, and with spaces for its comments.
#[derive(Default)]
struct Line {
    offset: usize,
    /// Has a `\n` for each line end inside a comment.
    text: String,
    annotations: Vec<(usize, String)>,
    spliced: usize,
}

pub fn run(text: &str, folder: &Path, budget: &Budget) -> Read<Source> {
    let is_splice = |at: &usize| {
        text[at + 1..].starts_with([' ', '\t', '\u{b}', '\u{c}'])
            && text[at + 1..].trim_start_matches([' ', '\t', '\u{b}', '\u{c}']).starts_with('\n')
    };
    if let Some(at) = text.match_indices('\\').map(|found| found.0).find(is_splice) {
        return unsupported(at, "a space after the backslash that ends a line");
    }
    let mut state = Preprocessor { folder: folder.into(), ..Preprocessor::default() };
    let mut at = 0;
    while at < text.len() {
        let line = next_line(text, &mut at)?;
        budget.spend(1 + line.text.len() / 8)?;
        let mut ends = 1 + line.spliced;
        match line.text.trim_start().strip_prefix('#') {
            None if state.is_active() => state.code(&line)?,
            directive => {
                ends += line.text.matches('\n').count();
                directive.map_or(Ok(()), |directive| state.directive(&directive.replace('\n', " "), line.offset))?;
            }
        }
        state.text.extend(std::iter::repeat_n('\n', ends));
        state.check_size(line.offset)?;
    }
    if !state.conditionals.is_empty() {
        return fail(text.len(), "expected `#endif`");
    }
    if !state.waiting.is_empty() {
        state.annotations.insert(state.text.len(), state.waiting);
    }
    let nesting = shape::nesting(&state.text).map_err(|failure| failure.placed(&state.text))?;
    let functions = 1 + state.text.matches('{').count();
    Ok(Source {
        text: state.text,
        annotations: state.annotations,
        nesting,
        functions,
        has_assert_macro: state.headers.iter().any(|header| header == "assert.h"),
    })
}

fn next_line(text: &str, at: &mut usize) -> Read<Line> {
    let mut line = Line { offset: *at, ..Line::default() };
    // Reads one character, past any backslashes that join lines.
    let next = |at: &mut usize, spliced: &mut usize| {
        while text[*at..].starts_with("\\\n") {
            (*at, *spliced) = (*at + 2, *spliced + 1);
        }
        text[*at..].chars().next().inspect(|c| *at += c.len_utf8())
    };
    let mut quote = None;
    while let Some(c) = next(at, &mut line.spliced).filter(|&c| c != '\n') {
        let start = *at - c.len_utf8();
        match (quote, c, (c == '/').then(|| next(&mut { *at }, &mut 0)).flatten()) {
            (Some(_), '\\', _) => line.text.extend([c].into_iter().chain(next(at, &mut line.spliced))),
            (None, '/', Some(kind @ ('*' | '/'))) => {
                next(at, &mut line.spliced);
                let mut comment = String::new();
                while !(kind == '*' && comment.ends_with("*/")) {
                    match next(&mut { *at }, &mut 0) {
                        None if kind == '*' => return fail(start, "this comment is not closed"),
                        None => break,
                        Some('\n') if kind == '/' => break,
                        Some(_) => comment.extend(next(at, &mut line.spliced)),
                    }
                }
                line.text.push(' ');
                line.text.extend(comment.matches('\n'));
                if let Some(annotation) = comment.strip_prefix('@') {
                    line.annotations.push((line.text.len(), acsl::without_comments(annotation.trim_end_matches("*/"))));
                }
            }
            _ => {
                if matches!(c, '"' | '\'') && quote.is_none_or(|open| open == c) {
                    quote = quote.xor(Some(c));
                }
                line.text.push(if matches!(c, '\u{b}' | '\u{c}' | '\u{1a}') { ' ' } else { c });
            }
        }
    }
    Ok(line)
}

/// Splits text into words, literals in quotes and single other characters.
pub fn pieces(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        let first = rest.chars().next()?;
        let word = |c: char| c.is_alphanumeric() || c == '_';
        let length = match first {
            '"' | '\'' => literal_length(rest.as_bytes()),
            _ if word(first) => rest.find(|c| !word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let piece;
        (piece, rest) = rest.split_at(length);
        Some(piece)
    })
}

/// The length of the literal whose opening quote is the first byte.
fn literal_length(bytes: &[u8]) -> usize {
    let mut at = 1;
    while at < bytes.len() && bytes[at] != bytes[0] {
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    bytes.len().min(at + 1)
}

impl Preprocessor {
    fn is_active(&self) -> bool {
        self.conditionals.last().is_none_or(|open| open.active)
    }

    fn check_size(&self, offset: usize) -> Read<()> {
        if self.text.len().max(self.expansions) > MAX_BYTES {
            return fail(offset, format!("the C code is larger than {} KiB, which is the limit", MAX_BYTES >> 10));
        }
        Ok(())
    }

    fn code(&mut self, line: &Line) -> Read<()> {
        let mut from = 0;
        for (at, annotation) in &line.annotations {
            self.expand(&line.text[from..*at], &mut Vec::new(), line.offset)?;
            let expanded = acsl::expand(annotation, &|name| self.macros.get(name)?.as_deref());
            self.expansions += expanded.len();
            self.check_size(line.offset)?;
            self.waiting += &expanded;
            self.waiting.push('\n');
            from = *at;
        }
        self.expand(&line.text[from..], &mut Vec::new(), line.offset)
    }

    fn expand(&mut self, text: &str, open: &mut Vec<String>, offset: usize) -> Read<()> {
        let mut rest = text;
        for piece in pieces(text) {
            self.check_size(offset)?;
            rest = &rest[piece.len()..];
            if piece == "assert" && self.disables_assert && !self.macros.contains_key(piece) {
                return unsupported(offset, "`assert` under `NDEBUG` or after `#undef`");
            } else if matches!(piece, "L" | "u" | "U" | "u8")
                && rest.starts_with(['\'', '"'])
                && self.macros.contains_key(piece)
            {
                return unsupported(offset, "a literal with a prefix");
            }
            match self.macros.get(piece).filter(|_| !open.iter().any(|name| name == piece)).cloned() {
                Some(None) => {
                    return fail(offset, format!("the macro `{piece}`, which has parameters, is not supported"));
                }
                Some(_) if open.len() == MAX_MACRO_DEPTH => {
                    return fail(offset, format!("macros nest deeper than {MAX_MACRO_DEPTH}, which is the limit"));
                }
                Some(Some(replacement)) => {
                    // The spaces keep `-N` from becoming `--1`.
                    self.expansions += 1;
                    self.text.push(' ');
                    open.push(piece.into());
                    self.expand(&replacement, open, offset)?;
                    open.pop();
                    self.text.push(' ');
                }
                None => {
                    if !self.waiting.is_empty() && !piece.trim().is_empty() {
                        self.annotations.insert(self.text.len(), std::mem::take(&mut self.waiting));
                    }
                    self.text += piece;
                }
            }
        }
        Ok(())
    }

    fn directive(&mut self, text: &str, offset: usize) -> Read<()> {
        let name = pieces(text.trim_start()).next().unwrap_or_default();
        let rest = text.trim_start()[name.len()..].trim();
        let subject = pieces(rest).next().unwrap_or_default();
        match name {
            "if" | "ifdef" | "ifndef" => {
                let outer = self.is_active();
                let active = outer && self.holds(name, rest, offset)?;
                self.conditionals.push(Conditional { active, settled: active || !outer });
            }
            "elif" | "else" | "endif" => {
                let Some(Conditional { settled, .. }) = self.conditionals.pop() else {
                    return fail(offset, format!("this `#{name}` has no `#if`"));
                };
                let active = !settled && (name != "elif" || self.holds("if", rest, offset)?);
                self.conditionals
                    .extend((name != "endif").then_some(Conditional { active, settled: settled || active }));
            }
            "elifdef" | "elifndef" => return unsupported(offset, &format!("the directive `#{name}`")),
            _ if !self.is_active() => {}
            "pragma" if !is_harmless_pragma(rest) => {
                return unsupported(offset, "this pragma");
            }
            "define" => {
                let replacement = Some(&rest[subject.len()..]).filter(|text| !text.starts_with('('));
                self.macros.insert(subject.into(), replacement.map(|text| text.trim().into()));
            }
            "undef" => {
                self.disables_assert |= subject == "assert";
                self.macros.remove(subject);
            }
            "include" => {
                let file = rest.trim_matches(['<', '>', '"']);
                let is_standard =
                    rest.starts_with('"') && KNOWN_HEADERS.contains(&file) && !self.folder.join(file).exists();
                if !(is_standard || (rest.starts_with('<') && is_system_header(file))) {
                    return unsupported(offset, &format!("the header {rest}"));
                } else if file == "assert.h" && self.macros.contains_key("assert") {
                    return unsupported(offset, "a macro `assert` before its header");
                }
                self.disables_assert |= file == "assert.h" && self.macros.contains_key("NDEBUG");
                self.headers.push(file.into());
                let known = HEADERS.iter().filter(|header| header.0 == file);
                self.macros.extend(
                    known.flat_map(|header| header.1).map(|(name, text)| ((*name).into(), Some((*text).into()))),
                );
            }
            "" | "pragma" | "line" | "warning" => {}
            _ if name.bytes().all(|byte| byte.is_ascii_digit()) => {}
            _ => return fail(offset, format!("the directive `#{name}` is not supported")),
        }
        Ok(())
    }

    /// Decides `NAME`, a numeral, `defined(NAME)` and their negations.
    fn holds(&self, directive: &str, condition: &str, offset: usize) -> Read<bool> {
        let words: Vec<&str> = pieces(condition).filter(|piece| !matches!(piece.trim(), "" | "(" | ")")).collect();
        let (negated, words) =
            words.strip_prefix(&["!"]).map_or((directive == "ifndef", &words[..]), |rest| (true, rest));
        let numeral = |text: &str| text.parse::<u64>().ok().map(|value| value != 0);
        let is_header_type = |name: &str| name.ends_with("_t") && !self.headers.is_empty();
        let is_unsure = |name: &str| {
            is_header_type(name) || (!self.macros.contains_key(name) && may_be_predefined(name, &self.headers))
        };
        let truth = match (directive, words) {
            (_, [.., name]) if acsl::is_name(name) && is_unsure(name) => None,
            ("ifdef" | "ifndef", [name]) | ("if", ["defined", name]) => Some(self.macros.contains_key(*name)),
            ("if", [word]) => match self.macros.get(*word) {
                Some(replacement) => replacement.as_deref().and_then(numeral),
                None if word.starts_with(|c: char| c.is_alphabetic() || c == '_') => Some(false),
                None => numeral(word),
            },
            _ => None,
        };
        truth.map_or_else(
            || fail(offset, format!("the condition `{condition}` is not supported")),
            |holds| Ok(holds != negated),
        )
    }
}
