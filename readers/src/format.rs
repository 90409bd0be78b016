//! The formats, and their extensions.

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
}
