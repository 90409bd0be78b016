//! The lines of the scanned files, for showing them and for the comments that accept a loop.

use crate::files::read_source;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const MARK: &str = "rankcert:";

#[derive(Default)]
pub struct Sources(BTreeMap<PathBuf, Vec<String>>);

/// The reason after `rankcert: accept` in a comment, which may be empty.
fn reason_in(comment: &str) -> Option<String> {
    let rest = comment
        .split_once(MARK)?
        .1
        .trim_start()
        .strip_prefix("accept")
        .filter(|it| !it.starts_with(char::is_alphanumeric))?;
    let words = rest.split("*/").next()?.trim_start_matches([':', ',', '-', ' ']).split_whitespace();
    Some(Vec::from_iter(words.filter(|word| !["*", "//"].contains(word))).join(" "))
}

/// A line's code, and its comment if it has one. A comment's mark within a string is none.
fn split(line: &str) -> (&str, &str) {
    let (mut quote, mut escaped) = (None, false);
    for (at, c) in line.char_indices() {
        match (quote, c) {
            (None, '/') if line[at + 1..].starts_with(['/', '*']) => return line.split_at(at),
            (None, '"' | '\'') => quote = Some(c),
            (Some(open), _) if open == c && !escaped => quote = None,
            _ => {}
        }
        escaped = c == '\\' && !escaped;
    }
    (line, "")
}

impl Sources {
    /// A file that cannot be read has none.
    pub fn lines(&mut self, file: &Path) -> &[String] {
        self.0
            .entry(file.into())
            .or_insert_with(|| read_source(file).unwrap_or_default().lines().map(str::to_owned).collect())
    }

    pub fn line(&mut self, file: &Path, number: u32) -> Option<&str> {
        self.lines(file).get((number as usize).checked_sub(1)?).map(String::as_str)
    }

    /// A line without its comment and its layout.
    pub fn code(&mut self, file: &Path, number: u32) -> String {
        split(self.line(file, number).unwrap_or_default())
            .0
            .split_whitespace()
            .collect::<String>()
            .trim_end_matches('{')
            .into()
    }

    /// The reason in a comment on a line, or in the comment that fills the lines just above it.
    pub fn acceptance(&mut self, file: &Path, number: u32) -> Option<String> {
        let (own, above) = self.lines(file).get(..number as usize)?.split_last()?;
        let mut is_within = false;
        let is_comment = |line: &&String| {
            let ((code, comment), closes) = (split(line), line.trim_end().ends_with("*/"));
            let belongs = if comment.is_empty() { is_within || closes } else { is_within || code.trim().is_empty() };
            is_within = (is_within || closes) && comment.is_empty();
            belongs
        };
        let first = above.len() - above.iter().rev().take_while(is_comment).count();
        reason_in(split(own).1).or_else(|| reason_in(&above[first..].join("\n")))
    }
}

#[test]
fn a_comment_accepts_the_line_that_it_stands_on_or_above() {
    let reason = |text: &str| {
        let lines: Vec<String> = text.lines().map(str::to_owned).collect();
        let count = lines.len() as u32;
        Sources([("a.c".into(), lines)].into()).acceptance(Path::new("a.c"), count)
    };
    assert_eq!(reason("while (p) // rankcert: accept no cycles").as_deref(), Some("no cycles"));
    assert_eq!(reason("x = 1;\n/* rankcert: accept: no\n * cycles */\nwhile (p)").as_deref(), Some("no cycles"));
    assert_eq!(reason("// rankcert: accept\nwhile (p)").as_deref(), Some(""));
    for other in [
        "while (q) {} // rankcert: accept that one\nwhile (p)",
        "/* rankcert: accept it */\n\nwhile (p)",
        "while (f(\"// rankcert: accept it\"))",
    ] {
        assert_eq!(reason(other), None, "{other}");
    }
}
