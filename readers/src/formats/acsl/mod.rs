//! Annotations in C comments, in the part of ACSL that says something about termination.

mod expression;
mod lexer;
mod source;

pub use lexer::{expand, is_name, without_comments};
pub use source::{Annotations, mentions};

use crate::forms::Form;
use crate::shared::formula::Formula;
use expression::Parser;

/// Refuting a tuple takes a search for each subset of its parts.
const MAX_TUPLE: usize = 6;
/// Clauses of loops that say nothing about a variant.
const OTHER_LOOP_CLAUSES: &[&str] = &["invariant", "assigns", "allocates", "frees", "pragma", "unroll"];
const BINDERS: &[&str] = &["\\forall", "\\exists", "\\let", "\\lambda"];

/// What a name or a path such as `job.todo` stands for.
pub type Meaning<'a> = dyn Fn(&str) -> Option<Form> + 'a;

pub struct Variant {
    pub first: Form,
    /// The further parts of a lexicographic tuple.
    pub later: Vec<Form>,
    /// The prevariant is their minimum.
    pub increasing: Vec<Form>,
}

/// The tokens of each clause. A quantifier has a semicolon of its own, which ends no clause.
fn clauses(text: &str) -> Vec<Vec<&str>> {
    let (mut clauses, mut current, mut depth, mut binders) = (Vec::new(), Vec::new(), 0usize, 0usize);
    for token in lexer::tokens(text) {
        match token {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth = depth.saturating_sub(1),
            ";" if depth == 0 && binders > 0 => binders -= 1,
            ";" if depth == 0 => {
                clauses.push(std::mem::take(&mut current));
                continue;
            }
            _ => binders += usize::from(depth == 0 && BINDERS.contains(&token)),
        }
        current.push(token);
    }
    clauses.into_iter().chain([current]).filter(|clause| !clause.is_empty()).collect()
}

/// Whether a clause is a variant, or might be meant as one, or has swallowed one for want of a semicolon.
fn is_about_variant(clause: &[&str]) -> bool {
    let is_keyword = |word: &str| matches!(word, "variant" | "prevariant");
    let is_unknown = matches!(clause, ["loop", keyword, ..] if !OTHER_LOOP_CLAUSES.contains(keyword));
    is_unknown
        || clause.iter().take(2).any(|word| is_keyword(word) && clause[0] != "requires")
        || clause.windows(2).any(|two| two[0] == "loop" && is_keyword(two[1]))
}

pub fn has_variant(text: &str) -> bool {
    clauses(text).iter().any(|clause| is_about_variant(clause))
}

/// A warning for each clause that is neither a variant nor, if those are `assumed`, a `requires`.
pub fn passed_over(text: &str, line: u32, assumed: bool) -> Vec<String> {
    let clauses = clauses(text);
    let unconditional = if assumed { unconditional(&clauses) } else { 0 };
    let is_used = |(at, clause): &(usize, &Vec<&str>)| {
        is_about_variant(clause) || (*at < unconditional && clause[0] == "requires")
    };
    let warning = |(_, clause): (usize, &Vec<&str>)| {
        let keyword = clause[..clause.len().min(1 + usize::from(clause[0] == "loop"))].join(" ");
        format!("line {line}: the clause `{keyword}` is passed over")
    };
    clauses.iter().enumerate().filter(|entry| !is_used(entry)).map(warning).collect()
}

/// The clauses before the first `behavior`, after which a `requires` holds only in that behaviour.
fn unconditional(clauses: &[Vec<&str>]) -> usize {
    clauses.iter().take_while(|clause| clause[0] != "behavior").count()
}

/// The tokens after the names that a clause may have, as in `left: n - i`.
fn unnamed<'t, 'a>(mut tokens: &'t [&'a str]) -> &'t [&'a str] {
    while let [name, ":", rest @ ..] = tokens
        && (lexer::is_name(name) || name.starts_with('"'))
    {
        tokens = rest;
    }
    tokens
}

/// The variant of a loop's annotation, if it has one.
pub fn variant(text: &str, meaning: &Meaning) -> Result<Option<Variant>, String> {
    let (mut tuple, mut increasing) = (None, None);
    for clause in clauses(text).iter().filter(|clause| is_about_variant(clause)) {
        let (slot, forms) = match &clause[..] {
            ["loop", "variant", rest @ ..] => (&mut tuple, Parser::new(unnamed(rest), meaning).tuple()?),
            ["loop", "prevariant", rest @ ..] => (&mut increasing, Parser::new(unnamed(rest), meaning).minimum()?),
            ["loop", keyword, ..] if OTHER_LOOP_CLAUSES.contains(keyword) => {
                return Err(format!("`loop {keyword}` lacks its `;`"));
            }
            _ => return Err(format!("the unknown clause `{}`", clause[..clause.len().min(2)].join(" "))),
        };
        if slot.replace(forms).is_some() {
            return Err(format!("`loop {}` stands twice", clause[1]));
        }
    }
    match (tuple, increasing.unwrap_or_default()) {
        (None, increasing) if increasing.is_empty() => Ok(None),
        (None, _) => Err("it has a prevariant but no variant".into()),
        (Some(tuple), _) if tuple.len() > MAX_TUPLE => {
            Err(format!("a tuple has more than {MAX_TUPLE} parts, which is the limit"))
        }
        (Some(tuple), increasing) if tuple.len() > 1 && !increasing.is_empty() => {
            Err("a tuple takes no prevariant".into())
        }
        (Some(mut later), increasing) => Ok(Some(Variant { first: later.remove(0), later, increasing })),
    }
}

/// Each conjunct of the `requires` of a contract: its text, and its meaning or why it has none.
pub(crate) fn preconditions(text: &str, meaning: &Meaning) -> Vec<(String, Result<Formula, String>)> {
    let clauses = clauses(text);
    let required = clauses[..unconditional(&clauses)].iter().filter_map(|clause| clause.strip_prefix(&["requires"]));
    let conjuncts = required.flat_map(|clause| expression::conjuncts(unnamed(clause)));
    conjuncts.map(|tokens| (tokens.join(" "), Parser::new(tokens, meaning).condition())).collect()
}
