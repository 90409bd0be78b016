//! Finds the annotations in a source that a compiler reads.

use super::{expand, has_variant, lexer, passed_over, without_comments};
use std::collections::{BTreeMap, BTreeSet};

struct Annotation {
    text: String,
    is_before_loop: bool,
    /// The function whose definition or declaration follows it.
    function: Option<String>,
}

#[derive(Default)]
pub struct Annotations {
    /// By the line and the column of the token that follows each.
    by_place: BTreeMap<(u32, u32), Annotation>,
}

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

/// Where the next piece of a source stands.
struct Position {
    line: u32,
    column: u32,
    /// Whether only spaces come before it in its line.
    starts_line: bool,
    /// How many braces are open.
    depth: usize,
}

impl Position {
    fn pass(&mut self, piece: &str) {
        // `#line 7` and `# 7` give the number of the next line.
        let first_word = piece.strip_prefix('#').and_then(|rest| rest.split_whitespace().find(|word| *word != "line"));
        if let Some(next) = first_word.and_then(|word| word.parse::<u32>().ok()) {
            self.line = next.saturating_sub(1);
        }
        self.line = self.line.saturating_add(piece.matches('\n').count() as u32);
        self.column = piece.rfind('\n').map_or(self.column + piece.len() as u32, |end| (piece.len() - end) as u32);
        self.starts_line = piece == "\n" || (self.starts_line && piece.trim().is_empty());
        match piece {
            "{" => self.depth += 1,
            "}" => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
    }
}

/// The text within a piece, if that is an annotation.
fn annotation_in(piece: &str) -> Option<&str> {
    piece.strip_prefix("/*@").map(|text| text.trim_end_matches("*/")).or(piece.strip_prefix("//@"))
}

fn is_code(piece: &str) -> bool {
    !piece.trim().is_empty() && !["#", "/*", "//"].iter().any(|start| piece.starts_with(start))
}

impl Annotations {
    pub fn scan(source: &str) -> Self {
        let mut by_place = BTreeMap::new();
        let mut position = Position { line: 1, column: 1, starts_line: true, depth: 0 };
        // The annotations that no code has followed yet.
        let mut pending = String::new();
        let mut rest = if source.contains('@') { source } else { "" };
        while !rest.is_empty() {
            let (piece, after) = rest.split_at(piece(rest, position.starts_line));
            if let Some(text) = annotation_in(piece) {
                pending += &(without_comments(text) + "\n");
            } else if is_code(piece) && !pending.is_empty() {
                let function = if position.depth == 0 { function_name(rest) } else { None };
                let is_before_loop = matches!(piece, "for" | "while" | "do");
                let annotation = Annotation { text: std::mem::take(&mut pending), is_before_loop, function };
                by_place.insert((position.line, position.column), annotation);
            }
            position.pass(piece);
            rest = after;
        }
        if !pending.is_empty() {
            by_place.insert((position.line, 0), Annotation { text: pending, is_before_loop: false, function: None });
        }
        Self { by_place }
    }

    pub fn is_empty(&self) -> bool {
        self.by_place.is_empty()
    }

    pub fn expand_macros(&mut self, macros: &BTreeMap<&str, &str>) {
        for annotation in self.by_place.values_mut() {
            annotation.text = expand(&annotation.text, &|name| macros.get(name).copied());
        }
    }

    pub fn at(&self, line: u32, column: u32) -> Option<&str> {
        self.by_place.get(&(line, column)).map(|annotation| annotation.text.as_str())
    }

    /// The contracts of a function's declarations and definition.
    pub fn contracts<'s>(&'s self, function: &'s str) -> impl Iterator<Item = &'s str> {
        self.by_place
            .values()
            .filter(move |annotation| annotation.function.as_deref() == Some(function))
            .map(|annotation| annotation.text.as_str())
    }

    /// The warnings for all clauses but variants and the `requires` of the function that runs start in.
    pub fn passed_over(&self, entry: &str) -> Vec<String> {
        self.by_place
            .iter()
            .flat_map(|(&(line, _), annotation)| {
                passed_over(&annotation.text, line, annotation.function.as_deref() == Some(entry))
            })
            .collect()
    }

    /// The lines of the variants that none of these loops has: those before no loop, and those before another.
    pub fn unused(&self, loops: impl Iterator<Item = (u32, u32)>) -> (Vec<u32>, Vec<u32>) {
        let taken = BTreeSet::from_iter(loops);
        let lines = |is_before_loop: bool| {
            let unused = self
                .by_place
                .iter()
                .filter(|(place, annotation)| !taken.contains(place) && has_variant(&annotation.text));
            unused
                .filter(|(_, annotation)| annotation.is_before_loop == is_before_loop)
                .map(|(&(line, _), _)| line)
                .collect()
        };
        (lines(false), lines(true))
    }
}

/// Whether an annotation has each name of a path such as `job.todo`.
pub fn mentions(text: &str, path: &str) -> bool {
    lexer::tokens(path).filter(|token| lexer::is_name(token)).all(|name| lexer::tokens(text).any(|token| token == name))
}
