//! The formats, and how one is told from an extension or from the content.

/// An input format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `while ... do ...`, or the paper's clause form.
    Loop,
    /// The JSON that `rankcert export` prints.
    Json,
    /// The Termination Competition's format for integer transition systems.
    Ari,
    /// The older SMT-LIB format of the same systems.
    Smt2,
    /// The format of the complexity analyser KoAT.
    Koat,
    /// C.
    C,
    /// C++, which clang reads.
    Cpp,
    /// LLVM's textual form, as clang writes it.
    Llvm,
    /// Clauses over linear constraints, with the comments and atoms of Prolog.
    Prolog,
}

impl Format {
    /// The format that a file extension suggests, in any letter case.
    pub fn from_extension(extension: &str) -> Option<Self> {
        match extension.to_ascii_lowercase().as_str() {
            "loop" => Some(Self::Loop),
            "json" => Some(Self::Json),
            "ari" => Some(Self::Ari),
            "smt2" => Some(Self::Smt2),
            "koat" => Some(Self::Koat),
            "c" | "i" => Some(Self::C),
            "cpp" | "cc" | "cxx" => Some(Self::Cpp),
            "pl" => Some(Self::Prolog),
            "ll" => Some(Self::Llvm),
            _ => None,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Loop => "a loop",
            Self::Json => "JSON",
            Self::Ari => "ARI",
            Self::Smt2 => "SMT-LIB",
            Self::Koat => "KoAT",
            Self::C => "C",
            Self::Cpp => "C++",
            Self::Prolog => "Prolog",
            Self::Llvm => "LLVM's text",
        }
    }

    /// The format that the content shows, if it shows one.
    pub(crate) fn detect(text: &str) -> Option<Self> {
        let is_blank = |line: &str| line.is_empty() || ["#", "//", "%", ";"].iter().any(|mark| line.starts_with(mark));
        let is_directive =
            |line: &str| ["#include <", "#include<", "#include \""].iter().any(|it| line.starts_with(it));
        if text.lines().map(str::trim).find(|line| is_directive(line) || !is_blank(line)).is_some_and(is_directive) {
            return Some(Self::C);
        }
        let mut lines = text.lines().map(str::trim).filter(|line| !is_blank(line));
        let first = lines.next()?;
        let word =
            |text: &str| text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().map(str::to_owned);
        if let Some(rest) = first.strip_prefix('(') {
            return match word(if rest.trim().is_empty() { lines.next()? } else { rest })?.as_str() {
                "format" | "theory" | "fun" | "entrypoint" | "rule" | "meta" => Some(Self::Ari),
                "declare" | "define" | "set" => Some(Self::Smt2),
                "GOAL" | "STARTTERM" | "VAR" | "RULES" | "COMMENT" => Some(Self::Koat),
                _ => None,
            };
        }
        match word(first)?.as_str() {
            _ if first.starts_with('{') => Some(Self::Json),
            _ if first.starts_with("/*") => Some(Self::C),
            "source_filename" | "target" | "define" | "declare" if !first.contains(":-") && !first.contains("<-") => {
                Some(Self::Llvm)
            }
            "while" | "domain" | "assume" => Some(Self::Loop),
            "int" | "void" | "extern" | "typedef" | "static" | "const" | "enum" | "long" | "unsigned" | "signed"
            | "bool" | "_Bool" | "struct" | "char" | "inline" => Some(Self::C),
            _ => ["<-", ":-", "←"].iter().any(|arrow| first.contains(arrow)).then_some(Self::Loop),
        }
    }
}
