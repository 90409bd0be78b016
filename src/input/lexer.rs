//! The tokens of the infix formats: `.loop`, `.koat` and expressions on the command line.

use super::body::{bounded, integer, too_long};
use super::{MAX_DIGITS, MAX_NESTING, Read, fail, too_deep};
use crate::budget::Budget;
use crate::linear::Rational;
use rustc_hash::FxHashSet;

/// Tokens take ten times the room of their text, so their number has a limit of its own.
const MAX_TOKENS: usize = 5_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    /// Rational terms, primes, `2x`; products of variables are refused.
    Loop,
    /// Integer terms with products and powers.
    Koat,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind<'a> {
    /// With the number of its primes.
    Name(&'a str, u8),
    Number(Rational),
    /// An operator or a keyword, in its standard spelling.
    Mark(&'static str),
    End,
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: Kind<'a>,
    pub start: usize,
    pub end: usize,
}

/// Spellings and their standard, longer ones first.
#[rustfmt::skip]
const MARKS: &[(&str, &str)] = &[
    (",", ","), ("+", "+"), ("(", "("), (")", ")"), (":|:", ":|:"), (":-", "<-"), ("←", "<-"),
    ("<=", "<="), ("=<", "<="), ("≤", "<="), ("⩽", "<="), (">=", ">="), ("≥", ">="), ("⩾", ">="),
    ("==", "="), ("=\\=", "!="), ("!=", "!="), ("≠", "!="), ("=", "="), ("<", "<"), (">", ">"),
    ("&&", "and"), ("/\\", "and"), ("∧", "and"), ("||", "or"), ("\\/", "or"), ("∨", "or"),
    ("->", "->"), ("-", "-"), ("−", "-"), ("–", "-"), ("**", "^"), ("*", "*"), ("·", "*"), ("×", "*"), ("⋅", "*"),
    ("/", "/"), ("^", "^"), ("{", "{"), ("}", "}"), ("[", "["), ("]", "]"), (".", "."), (";", ";"),
];
const KEYWORDS: &[&str] = &["while", "do", "and", "or", "true", "false"];
const PRIMES: &[char] = &['\'', '′', '’'];

pub struct Tokens<'a> {
    pub list: Vec<Token<'a>>,
    /// The deepest nesting of brackets.
    pub nesting: usize,
    /// Where `%` starts a comment but looks like a remainder.
    pub doubtful_comments: Vec<usize>,
}

pub fn tokenise<'a>(text: &'a str, dialect: Dialect, budget: &Budget) -> Read<Tokens<'a>> {
    let mut tokens =
        Tokens { list: Vec::with_capacity(text.len().min(4096) / 2), nesting: 0, doubtful_comments: Vec::new() };
    let (mut rest, mut depth) = (text.trim_start(), 0usize);
    let mut exponents = Vec::new();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        budget.spend(2)?;
        if first == '#' || first == '%' || rest.starts_with("//") {
            let after_term = tokens.list.last().is_some_and(|last| !text[last.end..start].contains('\n'));
            if first == '%' && after_term && rest[1..].trim_start_matches(' ').starts_with(|c: char| c.is_ascii_digit())
            {
                tokens.doubtful_comments.push(start);
            }
            rest = rest[rest.find('\n').unwrap_or(rest.len())..].trim_start();
            continue;
        }
        let (kind, length) = if first.is_ascii_digit() || (first == '.' && digits(&rest[1..]) > 0) {
            number(rest, start, &mut exponents)?
        } else if first.is_alphabetic() || first == '_' || (first == '|' && !rest.starts_with("||")) {
            name(rest, start, dialect)?
        } else {
            match MARKS.iter().find(|mark| rest.starts_with(mark.0)) {
                Some((spelling, standard)) => (Kind::Mark(standard), spelling.len()),
                None => return fail(start, format!("unexpected character `{first}`")),
            }
        };
        match kind {
            Kind::Mark("(" | "{" | "[") => depth += 1,
            Kind::Mark(")" | "}" | "]") => depth = depth.saturating_sub(1),
            _ => {}
        }
        tokens.nesting = tokens.nesting.max(depth);
        if depth > MAX_NESTING {
            return too_deep(start);
        }
        if tokens.list.len() == MAX_TOKENS {
            return fail(start, format!("the text has more than {MAX_TOKENS} tokens, which is the limit"));
        }
        tokens.list.push(Token { kind, start, end: start + length });
        rest = rest[length..].trim_start();
    }
    refuse_ambiguous(&exponents, &tokens.list)?;
    let end = tokens.list.last().map_or(0, |last| last.end);
    tokens.list.push(Token { kind: Kind::End, start: end, end });
    Ok(tokens)
}

/// `2e-1` is a number, unless `e` is a variable: then it could as well be `2*e - 1`.
fn refuse_ambiguous(exponents: &[(usize, &str)], tokens: &[Token]) -> Read<()> {
    if exponents.is_empty() {
        return Ok(());
    }
    let names: FxHashSet<&str> = tokens
        .iter()
        .filter_map(|token| if let Kind::Name(name, _) = token.kind { Some(name) } else { None })
        .collect();
    match exponents.iter().find(|exponent| names.contains(exponent.1)) {
        Some((offset, name)) => {
            fail(*offset, format!("this may be an exponent or the variable {name}: write *{name} or all digits"))
        }
        None => Ok(()),
    }
}

fn digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

/// An integer or an exact decimal. Notes how an exponent would read as a name.
fn number<'a>(text: &'a str, start: usize, exponents: &mut Vec<(usize, &'a str)>) -> Read<(Kind<'a>, usize)> {
    let whole = digits(text);
    let decimals = text[whole..].strip_prefix('.').map_or("", |rest| &rest[..digits(rest)]);
    let mut length = if decimals.is_empty() { whole } else { whole + 1 + decimals.len() };
    let mut shift = -(decimals.len() as i64);
    if let Some(rest) = text[length..].strip_prefix(['e', 'E']) {
        let sign = usize::from(rest.starts_with(['+', '-']));
        let size = sign + digits(&rest[sign..]);
        if size > sign {
            exponents.push((start + length, &text[length..length + if sign == 1 { 1 } else { 1 + size }]));
            shift += rest[..size].parse::<i32>().map(i64::from).or_else(|_| too_long(start))?;
            length += 1 + size;
        }
    }
    if shift.unsigned_abs() > MAX_DIGITS as u64 {
        return too_long(start);
    }
    if length == whole {
        return Ok((Kind::Number(integer(&text[..whole], start)?), length));
    }
    let mantissa = integer(&format!("{}{decimals}", &text[..whole]), start)?;
    let scale = integer(&format!("1{}", "0".repeat(shift.unsigned_abs() as usize)), start)?;
    let value = if shift < 0 { &mantissa / &scale } else { &mantissa * &scale };
    Ok((Kind::Number(bounded(value.into(), start)?.constant), length))
}

fn name(text: &str, start: usize, dialect: Dialect) -> Read<(Kind<'_>, usize)> {
    let (name, mut length) = if let Some(quoted) = text.strip_prefix('|') {
        let Some(end) = quoted.find('|') else { return fail(start, "expected a closing `|`") };
        (&quoted[..end], end + 2)
    } else {
        let part = |c: char| c.is_alphanumeric() || c == '_' || (dialect == Dialect::Koat && ".'".contains(c));
        let length = text.find(|c| !part(c)).unwrap_or(text.len());
        (&text[..length], length)
    };
    let mut primes = 0u8;
    while let Some(prime) = text[length..].chars().next().filter(|c| PRIMES.contains(c)) {
        (primes, length) = (primes.saturating_add(1), length + prime.len_utf8());
    }
    let keyword = KEYWORDS.iter().find(|keyword| dialect == Dialect::Loop && **keyword == &text[..length]);
    Ok((keyword.map_or(Kind::Name(name, primes), |keyword| Kind::Mark(keyword)), length))
}
