//! The tokens of the infix formats. Each format has a lexer of its own, which says what its comments, names and
//! literals are.

use crate::budget::Budget;
use crate::forms::Rational;
use crate::shared::{MAX_NESTING, Read, fail, too_deep};
use rustc_hash::FxHashSet;

/// Tokens take ten times the room of their text, so their number has a limit of its own.
const MAX_TOKENS: usize = 5_000_000;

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

/// Spellings of operators and their standard, longer ones first.
#[rustfmt::skip]
const MARKS: &[(&str, &str)] = &[
    (",", ","), ("+", "+"), ("(", "("), (")", ")"), (":|:", ":|:"), (":-", "<-"), ("?-", "?-"), ("←", "<-"),
    ("<=", "<="), ("=<", "<="), ("≤", "<="), ("⩽", "<="), (">=", ">="), ("≥", ">="), ("⩾", ">="),
    ("==", "="), ("=\\=", "!="), ("!=", "!="), ("≠", "!="), ("=", "="), ("<", "<"), (">", ">"),
    ("&&", "and"), ("/\\", "and"), ("∧", "and"), ("||", "or"), ("\\/", "or"), ("∨", "or"),
    ("->", "->"), ("-", "-"), ("−", "-"), ("–", "-"), ("**", "^"), ("*", "*"), ("·", "*"), ("×", "*"), ("⋅", "*"),
    ("/", "/"), ("^", "^"), ("{", "{"), ("}", "}"), ("[", "["), ("]", "]"), (".", "."), (";", ";"),
];

#[derive(Default)]
pub struct Tokens<'a> {
    pub list: Vec<Token<'a>>,
    /// The deepest nesting of brackets.
    pub nesting: usize,
    /// The brackets that are open.
    pub depth: usize,
}

/// What a lexer finds at the start of a text, with its length. Without a token it is a comment.
pub type Lexeme<'a> = (Option<Kind<'a>>, usize);

impl<'a> Tokens<'a> {
    /// Splits a text. `next` gets what is left of it, the offset of that, and the tokens so far.
    pub fn scan(
        text: &'a str,
        budget: &Budget,
        mut next: impl FnMut(&'a str, usize, &Self) -> Read<Lexeme<'a>>,
    ) -> Read<Self> {
        let mut tokens = Self { list: Vec::with_capacity(text.len().min(4096) / 2), ..Self::default() };
        let mut rest = text.trim_start();
        while !rest.is_empty() {
            budget.spend(2)?;
            let start = text.len() - rest.len();
            let (kind, length) = next(rest, start, &tokens)?;
            kind.map_or(Ok(()), |kind| tokens.push(Token { kind, start, end: start + length }))?;
            rest = rest[length..].trim_start();
        }
        let end = tokens.list.last().map_or(0, |last| last.end);
        tokens.list.push(Token { kind: Kind::End, start: end, end });
        Ok(tokens)
    }

    fn push(&mut self, token: Token<'a>) -> Read<()> {
        match token.kind {
            Kind::Mark("(" | "{" | "[") => self.depth += 1,
            Kind::Mark(")" | "}" | "]") => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.nesting = self.nesting.max(self.depth);
        if self.depth > MAX_NESTING {
            return too_deep(token.start);
        }
        if self.list.len() == MAX_TOKENS {
            return fail(token.start, format!("the text has more than {MAX_TOKENS} tokens, which is the limit"));
        }
        self.list.push(token);
        Ok(())
    }

    /// Every name, without its primes.
    pub fn names(&self) -> FxHashSet<&'a str> {
        self.list
            .iter()
            .filter_map(|token| if let Kind::Name(name, _) = token.kind { Some(name) } else { None })
            .collect()
    }
}

/// The operator or bracket that a text starts with.
pub fn mark(text: &str, start: usize) -> Read<Lexeme<'_>> {
    match MARKS.iter().find(|mark| text.starts_with(mark.0)) {
        Some((spelling, standard)) => Ok((Some(Kind::Mark(standard)), spelling.len())),
        None => fail(start, format!("unexpected character `{}`", text.chars().next().unwrap_or_default())),
    }
}

pub fn line_comment(text: &str) -> Lexeme<'_> {
    (None, text.find('\n').unwrap_or(text.len()))
}

pub fn digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}
