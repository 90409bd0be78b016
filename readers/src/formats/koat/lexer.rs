//! The comments, names and numbers of `.koat` files, as the grammar of KoAT 2 has them.

use crate::budget::Budget;
use crate::formats::infix::token::{Kind, Lexeme, Tokens, digits, line_comment, mark};
use crate::shared::body::integer;
use crate::shared::{Read, fail};

pub fn tokenise<'a>(text: &'a str, budget: &Budget) -> Read<Tokens<'a>> {
    let mut before_unequal = Vec::new();
    let tokens = Tokens::scan(text, budget, |rest, start, tokens| {
        let is_foreign_comment = rest.starts_with('%') || rest.starts_with("//");
        // Between sections, no operator could stand.
        if rest.starts_with('#') || (is_foreign_comment && tokens.depth == 0) {
            Ok(line_comment(rest))
        } else if is_foreign_comment || (rest.starts_with('/') && !rest.starts_with("/\\")) {
            fail(start, "this format has no division or remainder, and its comments start with `#`")
        } else if tokens.depth == 0 && is_comment_section(rest) {
            comment_section(rest, start)
        } else if digits(rest) > 0 {
            number(rest, start)
        } else if let length @ 1.. = name_length(rest) {
            before_unequal.extend(rest[length..].starts_with("!=").then(|| (start + length, &rest[..=length])));
            Ok((Some(Kind::Name(&rest[..length], 0)), length))
        } else {
            mark(rest, start)
        }
    })?;
    // `x!=0` is `x != 0`, unless `x!` is a variable.
    let names = if before_unequal.is_empty() { Default::default() } else { tokens.names() };
    match before_unequal.iter().find(|entry| names.contains(entry.1)) {
        Some((offset, name)) => fail(*offset, format!("this may be `!=` or the variable `{name}`: put a space in")),
        None => Ok(tokens),
    }
}

fn name_length(text: &str) -> usize {
    let ends = |(at, c): &(usize, char)| match c {
        '!' => text[*at..].starts_with("!="),
        '.' | '\'' => *at == 0,
        _ => !(c.is_alphanumeric() || *c == '_'),
    };
    text.char_indices().find(ends).map_or(text.len(), |end| end.0)
}

/// Decimal digits. They may touch a variable that they multiply, unless the two look like a number of another kind.
fn number(text: &str, start: usize) -> Read<Lexeme<'_>> {
    let length = digits(text);
    match (text.as_bytes(), &text.as_bytes()[length..]) {
        ([b'0', b'x' | b'X' | b'b' | b'o', ..], _)
        | (_, [b'.' | b'_', ..] | [b'e' | b'E', b'0'..=b'9' | b'+' | b'-', ..]) => {
            fail(start, "expected an integer in plain decimal digits")
        }
        _ => Ok((Some(Kind::Number(integer(&text[..length], start)?)), length)),
    }
}

fn is_comment_section(text: &str) -> bool {
    let inner = text.strip_prefix('(').unwrap_or_default().trim_start();
    inner.starts_with("COMMENT") && name_length(inner) == "COMMENT".len()
}

/// `(COMMENT ...)` may hold any text whose parentheses match.
fn comment_section(text: &str, start: usize) -> Read<Lexeme<'_>> {
    let mut depth = 0usize;
    let closes = |byte: u8| {
        depth = depth + usize::from(byte == b'(') - usize::from(byte == b')');
        depth == 0
    };
    text.bytes().position(closes).map_or_else(|| fail(start, "this comment is not closed"), |end| Ok((None, end + 1)))
}
