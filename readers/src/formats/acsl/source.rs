//! Finds the annotations in a source that a compiler reads.

use super::{expand, has_variant, lexer, passed_over, without_comments};
use std::collections::{BTreeMap, BTreeSet};

struct Annotation {
    text: String,
    is_before_loop: bool,
    /// The function whose definition or declaration follows it.
    function: Option<String>,
}

/// By the line and the column of the token that follows each.
#[derive(Default)]
pub struct Annotations(BTreeMap<(u32, u32), Annotation>);

/// The length of the comment, literal, directive or other piece that a text starts with.
fn piece(rest: &str, starts_line: bool) -> usize {
    let bytes = rest.as_bytes();
    let until = |end: u8| {
        let mut at = 1;
        while at < bytes.len() && bytes[at] != end && bytes[at] != b'\n' {
            at += 1 + usize::from(bytes[at] == b'\\');
        }
        at.min(bytes.len())
    };
    match bytes {
        [b'/', b'*', ..] => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
        [b'/', b'/', ..] => until(b'\n'),
        [b'#', ..] if starts_line => until(b'\n'),
        [quote @ (b'"' | b'\''), ..] => until(*quote) + usize::from(bytes.get(until(*quote)) == Some(quote)),
        _ => rest
            .find(|c: char| !c.is_alphanumeric() && c != '_')
            .unwrap_or(rest.len())
            .max(rest.chars().next().map_or(0, char::len_utf8)),
    }
}

/// The name before the first parenthesis that opens parameters.
fn function_name(rest: &str) -> Option<String> {
    let header = &rest[..rest.find([';', '{', '=']).unwrap_or(rest.len())];
    let (tokens, mut depth): (Vec<&str>, usize) = (lexer::tokens(header).collect(), 0);
    let opens = |two: &&[&str]| {
        depth = (depth + usize::from(two[0] == "(")).saturating_sub(usize::from(two[0] == ")"));
        depth == 0 && two[1] == "(" && lexer::is_name(two[0]) && !two[0].starts_with("__attribute")
    };
    tokens.windows(2).find(opens).map(|two| two[0].into())
}

impl Annotations {
    pub fn scan(source: &str) -> Self {
        let (mut this, mut pending, mut depth) = (Self::default(), String::new(), 0usize);
        let (mut rest, mut line, mut column, mut starts_line) =
            (if source.contains('@') { source } else { "" }, 1u32, 1, true);
        while !rest.is_empty() {
            let (piece, after) = rest.split_at(piece(rest, starts_line));
            if let Some(text) =
                piece.strip_prefix("/*@").map(|it| it.trim_end_matches("*/")).or(piece.strip_prefix("//@"))
            {
                pending += &(without_comments(text) + "\n");
            } else if let Some(directive) = piece.strip_prefix('#') {
                let number =
                    directive.split_whitespace().find(|word| *word != "line").and_then(|word| word.parse::<u32>().ok());
                line = number.map_or(line, |next| next.saturating_sub(1));
            } else if !piece.trim().is_empty() && !piece.starts_with("/*") && !piece.starts_with("//") {
                if !pending.is_empty() {
                    let function = (depth == 0).then(|| function_name(rest)).flatten();
                    let is_before_loop = matches!(piece, "for" | "while" | "do");
                    this.0.insert(
                        (line, column),
                        Annotation { text: std::mem::take(&mut pending), is_before_loop, function },
                    );
                }
                depth = (depth + usize::from(piece == "{")).saturating_sub(usize::from(piece == "}"));
            }
            line = line.saturating_add(piece.matches('\n').count() as u32);
            column = piece.rfind('\n').map_or(column + piece.len() as u32, |end| (piece.len() - end) as u32);
            (starts_line, rest) = (piece == "\n" || (starts_line && piece.trim().is_empty()), after);
        }
        if !pending.is_empty() {
            this.0.insert((line, 0), Annotation { text: pending, is_before_loop: false, function: None });
        }
        this
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn expand_macros(&mut self, macros: &BTreeMap<&str, &str>) {
        for annotation in self.0.values_mut() {
            annotation.text = expand(&annotation.text, &|name| macros.get(name).copied());
        }
    }

    pub fn at(&self, line: u32, column: u32) -> Option<&str> {
        self.0.get(&(line, column)).map(|it| it.text.as_str())
    }

    /// The contracts of a function's declarations and definition.
    pub fn contracts<'s>(&'s self, function: &'s str) -> impl Iterator<Item = &'s str> {
        self.0.values().filter(move |it| it.function.as_deref() == Some(function)).map(|it| it.text.as_str())
    }

    /// The warnings for all clauses but variants and the `requires` of the function that runs start in.
    pub fn passed_over(&self, entry: &str) -> Vec<String> {
        self.0
            .iter()
            .flat_map(|(place, it)| passed_over(&it.text, place.0, it.function.as_deref() == Some(entry)))
            .collect()
    }

    /// The lines of the variants that none of these loops has: those before no loop, and those before another.
    pub fn unused(&self, loops: impl Iterator<Item = (u32, u32)>) -> (Vec<u32>, Vec<u32>) {
        let taken = BTreeSet::from_iter(loops);
        let lines = |is_before_loop: bool| {
            let unused = self.0.iter().filter(|(place, it)| !taken.contains(place) && has_variant(&it.text));
            unused.filter(|entry| entry.1.is_before_loop == is_before_loop).map(|entry| entry.0.0).collect()
        };
        (lines(false), lines(true))
    }
}

/// Whether an annotation has each name of a path such as `job.todo`.
pub fn mentions(text: &str, path: &str) -> bool {
    lexer::tokens(path).filter(|token| lexer::is_name(token)).all(|name| lexer::tokens(text).any(|token| token == name))
}
