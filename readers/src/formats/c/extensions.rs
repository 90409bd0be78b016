//! Attributes, assembly and pragmas. They are judged by their tokens, wherever they stand, since the reader does not look
//! into every declarator, nor into structures and functions that nothing calls.

use super::preprocess::pieces;
use super::unsupported;
use crate::shared::Read;

/// These do not change what a program does.
#[rustfmt::skip]
pub const HARMLESS: &[&str] = &[
    "access", "aligned", "alloc_align", "alloc_size", "always_inline", "artificial", "cdecl", "cold", "const", "deprecated",
    "error", "fallthrough", "format", "format_arg", "gnu_inline", "hot", "leaf", "malloc", "may_alias", "no_instrument_function",
    "noinline", "nonnull", "nonstring", "noreturn", "nothrow", "pure", "returns_nonnull", "returns_twice", "sentinel",
    "transparent_union", "unused", "used", "visibility", "warn_unused_result", "warning",
];
/// These change only the member or the variable that they stand on. That does not matter in a structure, which cannot be
/// used, or in a function that nothing calls.
#[rustfmt::skip]
const ABOUT_THEIR_SUBJECT: &[&str] = &[
    "cleanup", "counted_by", "designated_init", "gcc_struct", "mode", "ms_struct", "packed", "unavailable", "uninitialized",
    "vector_size",
];
/// The pragmas of any compiler that change what a program means. Compilers pass over those that they do not know.
const MEANINGFUL_PRAGMAS: &[&str] = &["push_macro", "pop_macro", "weak", "redefine_extname", "attribute", "section"];
/// What may follow `#pragma GCC` and `#pragma clang`. These are about messages, or about speed.
#[rustfmt::skip]
const HARMLESS_PRAGMAS: &[&str] = &[
    "dependency", "diagnostic", "ivdep", "loop", "novector", "optimize", "poison", "pop_options", "push_options", "reset_options",
    "system_header", "target", "unroll", "visibility", "warning",
];
/// The parts of the options for `optimize` that change arithmetic.
const OVERFLOW_OPTIONS: &[&str] = &["wrapv", "trapv", "overflow"];

/// `text` is what follows `#pragma`.
pub fn is_harmless_pragma(text: &str) -> bool {
    let words: Vec<&str> = pieces(text).filter(|piece| !piece.trim().is_empty()).collect();
    match words[..] {
        _ if words.iter().any(|word| MEANINGFUL_PRAGMAS.contains(word)) => false,
        ["GCC", "optimize", ..] if OVERFLOW_OPTIONS.iter().any(|option| text.contains(option)) => false,
        ["GCC" | "clang", kind, ..] => HARMLESS_PRAGMAS.contains(&kind),
        _ => true,
    }
}

struct Token<'a> {
    text: &'a str,
    offset: usize,
    is_in_structure: bool,
}

/// The tokens of a text.
pub struct Extensions<'a>(Vec<Token<'a>>);

impl<'a> Extensions<'a> {
    pub fn of(text: &'a str) -> Self {
        let (mut tokens, mut offset) = (Vec::<Token>::new(), 0);
        // For each open brace, whether it is a structure's.
        let mut braces = Vec::new();
        for piece in pieces(text) {
            if piece == "{" {
                let mut recent = tokens.iter().rev().take(2).take_while(|token| token.text != ")");
                braces.push(recent.any(|token| matches!(token.text, "struct" | "union")));
            } else if piece == "}" {
                braces.pop();
            }
            if !piece.trim().is_empty() {
                tokens.push(Token { text: piece, offset, is_in_structure: braces.last() == Some(&true) });
            }
            offset += piece.len();
        }
        Self(tokens)
    }

    /// How often a name stands in the text.
    pub fn count(&self, name: &str) -> usize {
        self.0.iter().filter(|token| token.text == name).count()
    }

    /// `is_uncalled` says whether an offset lies in a function that nothing calls, and `is_used` whether the program has a
    /// function or a global of some name.
    pub fn check(&self, is_uncalled: impl Fn(usize) -> bool, is_used: impl Fn(&str) -> bool) -> Read<()> {
        for (at, token) in self.0.iter().enumerate() {
            match token.text {
                "_Pragma" => return unsupported(token.offset, "`_Pragma`"),
                "asm" | "__asm" | "__asm__" if self.arguments(at).any(|(_, token)| has_directive(token.text)) => {
                    return unsupported(token.offset, "assembly with a directive or a label");
                }
                "__attribute" | "__attribute__" => self.check_attributes(at, &is_uncalled, &is_used)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn check_attributes(
        &self,
        at: usize,
        is_uncalled: impl Fn(usize) -> bool,
        is_used: impl Fn(&str) -> bool,
    ) -> Read<()> {
        // The names stand within two parentheses, and their own arguments within more.
        for (_, token) in self.arguments(at).filter(|(depth, token)| *depth == 2 && token.text != ",") {
            let name = token.text.trim_matches('_');
            let is_harmless = if name == "weak" {
                !self.declaration_around(at).any(&is_used)
            } else if ABOUT_THEIR_SUBJECT.contains(&name) {
                token.is_in_structure || is_uncalled(token.offset)
            } else {
                HARMLESS.contains(&name)
            };
            if !is_harmless {
                return unsupported(token.offset, &format!("the attribute `{name}`"));
            }
        }
        Ok(())
    }

    /// The tokens in the first parentheses after a position, each with the number of those around it.
    fn arguments(&self, at: usize) -> impl Iterator<Item = (usize, &Token<'a>)> {
        let mut depth = 0usize;
        let from_parenthesis = self.0[at..].iter().skip_while(|token| token.text != "(");
        let with_depth = from_parenthesis.map_while(move |token| {
            match token.text {
                "(" => depth += 1,
                ")" => depth -= 1,
                _ => {}
            }
            (depth > 0).then_some((depth, token))
        });
        with_depth.filter(|(_, token)| !matches!(token.text, "(" | ")"))
    }

    fn declaration_around(&self, at: usize) -> impl Iterator<Item = &'a str> {
        let goes_on = |token: &&Token| !matches!(token.text, ";" | "{" | "}");
        let before = self.0[..at].iter().rev().take_while(goes_on);
        before.chain(self.0[at..].iter().take_while(goes_on)).map(|token| token.text)
    }
}

/// Assembly can define symbols and fill sections without being run.
fn has_directive(token: &str) -> bool {
    token.starts_with('"') && token.contains(['.', ':'])
}
