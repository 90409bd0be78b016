//! Refuses the texts on which `lang-c` would run out of stack or time. It recurses, and it backtracks without
//! memory over `++` (which is also two signs) and over types within types.

use super::preprocess::pieces;
use crate::shared::{MAX_NESTING, Read, fail, too_deep};
use rustc_hash::FxHashSet;

const MAX_BRACKETS: usize = 256;
/// A bracket takes as much of the parser's stack as this many operators.
const BRACKET_WEIGHT: usize = 8;
/// Each level of these doubles the parser's time on a syntax error.
const MAX_TYPE_NESTING: usize = 5;
const MAX_DOUBLE_SIGNS: usize = 5;

#[rustfmt::skip]
const TYPE_WORDS: &[&str] = &[
    "void", "char", "short", "int", "long", "float", "double", "signed", "unsigned", "const", "volatile", "restrict",
    "register", "struct", "union", "enum", "typeof",
];

/// A bracket that is open.
struct Open {
    /// The tokens of the open statements before it.
    before: usize,
    /// Whether it is a block of statements, and else whether it holds a type.
    block: bool,
    typed: bool,
}

/// Bounds the depth of the syntax tree by the tokens of the statements that are open at one time.
pub fn nesting(text: &str) -> Read<usize> {
    let (mut open, mut current, mut deepest, mut offset) = (Vec::<Open>::new(), 0, 0, 0);
    let (mut previous, mut double_signs, mut in_tag) = ("", 0, false);
    // The depth at which a `typedef` is under way, and every name in one.
    let (mut typedef, mut type_names) = (None, FxHashSet::default());
    for piece in pieces(text) {
        let at = offset;
        offset += piece.len();
        if piece.trim().is_empty() {
            continue;
        }
        if matches!(previous, ";" | "}") && piece != "else" {
            current = open.last().map_or(0, |outer| outer.before + BRACKET_WEIGHT);
        }
        current += 1;
        match piece {
            "(" | "[" | "{" => {
                let tagged = piece == "{" && std::mem::take(&mut in_tag);
                open.push(Open { before: current, block: piece == "{" && !tagged, typed: tagged });
                current += BRACKET_WEIGHT;
            }
            ")" | "]" | "}" => current = open.pop().map_or(0, |closed| closed.before),
            ";" => (in_tag, typedef) = (false, typedef.filter(|&depth| depth < open.len())),
            "typedef" => typedef = Some(open.len()),
            "struct" | "union" | "enum" => in_tag = true,
            _ => {}
        }
        let is_word = piece.starts_with(|c: char| c.is_alphanumeric() || c == '_');
        type_names.extend(
            (is_word && typedef.is_some_and(|depth| depth == open.len() || matches!(previous, "*" | "(")))
                .then_some(piece),
        );
        let reserved = matches!(piece.as_bytes(), [b'_', b'_' | b'A'..=b'Z', ..]) && !piece.starts_with("__VERIFIER");
        if let Some(innermost) =
            open.last_mut().filter(|_| reserved || TYPE_WORDS.contains(&piece) || type_names.contains(piece))
        {
            innermost.typed |= !innermost.block;
        }
        // A cast or `sizeof` between signs does not end their run; an operand does.
        let is_operand =
            is_word && !reserved && piece != "sizeof" && !TYPE_WORDS.contains(&piece) && !type_names.contains(piece);
        double_signs = match piece {
            _ if is_operand || piece == ";" => 0,
            "+" | "-" | "&" if text[..at].ends_with(piece) => double_signs + 1,
            _ => double_signs,
        };
        (previous, deepest) = (piece, deepest.max(current));

        if open.len() > MAX_BRACKETS {
            return fail(at, format!("brackets nest deeper than {MAX_BRACKETS}, which is the limit in C"));
        } else if deepest > MAX_NESTING {
            return too_deep(at);
        } else if double_signs > MAX_DOUBLE_SIGNS {
            return fail(
                at,
                format!("more than {MAX_DOUBLE_SIGNS} of `++` and `--` stand in a row, which is the limit"),
            );
        } else if is_word && open.iter().filter(|bracket| bracket.typed).count() > MAX_TYPE_NESTING {
            return fail(at, format!("types nest deeper than {MAX_TYPE_NESTING}, which is the limit"));
        }
    }
    Ok(deepest)
}
