//! The comments, names and numbers of `.loop` files. Expressions on the command line have the same, but no comments.

use crate::budget::Budget;
use crate::formats::infix::token::{Kind, Lexeme, Tokens, digits, line_comment, mark};
use crate::shared::body::{bounded, integer, too_long};
use crate::shared::{Lines, MAX_DIGITS, Read, fail};

const KEYWORDS: &[&str] = &["while", "do", "and", "or", "true", "false"];
const PRIMES: &[char] = &['\'', '′', '’'];

/// The tokens of a file, and a warning for each comment that looks like the rest of a term.
pub fn tokenise<'a>(text: &'a str, budget: &Budget) -> Read<(Tokens<'a>, Vec<String>)> {
    let (mut exponents, mut after_terms) = (Vec::new(), Vec::new());
    let tokens = Tokens::scan(text, budget, |rest, start, tokens| {
        let Some(sign) = ["#", "%", "//"].into_iter().find(|sign| rest.starts_with(sign)) else {
            return token(rest, start, &mut exponents);
        };
        let term =
            tokens.list.last().filter(|last| matches!(last.kind, Kind::Name(..) | Kind::Number(_) | Kind::Mark(")")));
        if sign != "#" && term.is_some_and(|last| !text[last.end..start].contains('\n')) {
            after_terms.push((start, sign, rest[sign.len()..].trim_start_matches([' ', '\t'])));
        }
        Ok(line_comment(rest))
    })?;
    refuse_ambiguous(&exponents, &tokens)?;
    let mut warnings = Vec::new();
    if !after_terms.is_empty() {
        let (names, lines) = (tokens.names(), Lines::of(text));
        for (start, sign, comment) in after_terms {
            let word = comment.split(|c| !is_name_part(c)).next().unwrap_or_default();
            if names.contains(word) || comment.starts_with(|c: char| c.is_ascii_digit() || c == '(') {
                let operator = if sign == "%" { "remainder" } else { "quotient" };
                warnings.push(format!("line {}: `{sign}` starts a comment here; it is no {operator}", lines.at(start)));
            }
        }
    }
    Ok((tokens, warnings))
}

pub fn tokenise_prolog<'a>(text: &'a str, budget: &Budget) -> Read<Tokens<'a>> {
    let mut exponents = Vec::new();
    let tokens = Tokens::scan(text, budget, |rest, start, _| match rest.as_bytes() {
        [b'%', ..] => Ok(line_comment(rest)),
        [b'/', b'*', ..] => {
            rest[2..].find("*/").map_or_else(|| fail(start, "this comment is not closed"), |end| Ok((None, end + 4)))
        }
        [b'=', b':', b'=', ..] => Ok((Some(Kind::Mark("=")), 3)),
        _ => token(rest, start, &mut exponents),
    })?;
    refuse_ambiguous(&exponents, &tokens).map(|()| tokens)
}

pub fn tokenise_expression<'a>(text: &'a str, budget: &Budget) -> Read<Tokens<'a>> {
    let mut exponents = Vec::new();
    let tokens = Tokens::scan(text, budget, |rest, start, _| token(rest, start, &mut exponents))?;
    refuse_ambiguous(&exponents, &tokens).map(|()| tokens)
}

fn token<'a>(text: &'a str, start: usize, exponents: &mut Vec<(usize, &'a str)>) -> Read<Lexeme<'a>> {
    if digits(text.strip_prefix('.').unwrap_or(text)) > 0 {
        number(text, start, exponents)
    } else if text.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '|') && !text.starts_with("||") {
        name(text, start)
    } else {
        mark(text, start)
    }
}

/// `2e-1` is a number, unless `e` is a variable: then it could as well be `2*e - 1`.
fn refuse_ambiguous(exponents: &[(usize, &str)], tokens: &Tokens) -> Read<()> {
    if exponents.is_empty() {
        return Ok(());
    }
    let names = tokens.names();
    match exponents.iter().find(|exponent| names.contains(exponent.1)) {
        Some((offset, name)) => {
            fail(*offset, format!("this may be an exponent or the variable {name}: write *{name} or all digits"))
        }
        None => Ok(()),
    }
}

/// An integer or an exact decimal. Notes how an exponent would read as a name.
fn number<'a>(text: &'a str, start: usize, exponents: &mut Vec<(usize, &'a str)>) -> Read<Lexeme<'a>> {
    let whole = digits(text);
    // A number may touch the variable that it multiplies, so these would pass for products.
    if let ([b'0', b'x' | b'X' | b'b' | b'o', b'0'..=b'9' | b'a'..=b'f' | b'A'..=b'F', ..], _)
    | (_, [b'_', b'0'..=b'9', ..]) = (text.as_bytes(), &text.as_bytes()[whole..])
    {
        return fail(start, "expected a number in plain decimal digits; write `*` for a product");
    }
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
        return Ok((Some(Kind::Number(integer(&text[..whole], start)?)), length));
    }
    let mantissa = integer(&format!("{}{decimals}", &text[..whole]), start)?;
    let scale = integer(&format!("1{}", "0".repeat(shift.unsigned_abs() as usize)), start)?;
    let value = if shift < 0 { &mantissa / &scale } else { &mantissa * &scale };
    Ok((Some(Kind::Number(bounded(value.into(), start)?.constant)), length))
}

fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn name(text: &str, start: usize) -> Read<Lexeme<'_>> {
    let (name, mut length) = if let Some(quoted) = text.strip_prefix('|') {
        let Some(end) = quoted.find('|') else { return fail(start, "expected a closing `|`") };
        (&quoted[..end], end + 2)
    } else {
        let length = text.find(|c| !is_name_part(c)).unwrap_or(text.len());
        (&text[..length], length)
    };
    let mut primes = 0u8;
    while let Some(prime) = text[length..].chars().next().filter(|c| PRIMES.contains(c)) {
        (primes, length) = (primes.saturating_add(1), length + prime.len_utf8());
    }
    let keyword = KEYWORDS.iter().find(|keyword| **keyword == &text[..length]);
    Ok((Some(keyword.map_or(Kind::Name(name, primes), |keyword| Kind::Mark(keyword))), length))
}
