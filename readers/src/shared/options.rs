//! How C is read.

use super::condition::ConditionKind;
use std::collections::BTreeMap;
use std::path::PathBuf;

/// What the integer types of C are. Unsigned arithmetic always wraps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Integers {
    /// Signed types have no limits, inputs included.
    Unbounded,
    /// Inputs and conversions respect each type's range. Signed arithmetic does not wrap.
    Machine,
    /// Signed arithmetic wraps too, as with `-fwrapv`.
    Wrap,
}

impl Integers {
    /// As the command line spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unbounded => "unbounded",
            Self::Machine => "machine",
            Self::Wrap => "wrap",
        }
    }

    #[doc(hidden)]
    pub fn assumption(self) -> &'static str {
        match self {
            Self::Unbounded => "Signed integers are mathematical integers here: they do not overflow.",
            Self::Machine => "Integers have the machine's ranges, and signed arithmetic does not overflow.",
            Self::Wrap => "Integers have the machine's ranges, and signed arithmetic wraps.",
        }
    }
}

/// The widths of `long` and of pointers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataModel {
    /// 32 bits.
    Ilp32,
    /// 64 bits.
    Lp64,
}

/// What reads a C file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reader {
    /// rankcert's own reader, for integer programs.
    BuiltIn,
    /// clang, or for `.ll` the reader of its output.
    Clang,
}

impl Reader {
    /// As the command line spells it.
    pub fn name(self) -> &'static str {
        if self == Self::BuiltIn { "built-in" } else { "clang" }
    }
}

/// How to read C, C++ and LLVM's text. Begin with [`COptions::default`] and set what is needed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct COptions {
    /// By default [`Integers::Unbounded`] for the built-in reader, and [`Integers::Machine`] for clang.
    pub integers: Option<Integers>,
    /// By default the machine's.
    pub data_model: Option<DataModel>,
    /// The function to start at, with any arguments and any values of the globals that can change.
    pub function: Option<String>,
    /// By default the built-in reader takes what it models exactly, and clang the rest.
    pub reader: Option<Reader>,
    /// The compiler and any arguments for it. By default `RANKCERT_CLANG`, or else a clang on the path.
    pub clang: Option<String>,
    /// As for `-I`.
    pub include: Vec<PathBuf>,
    /// As for `-D`, such as `N=3`.
    pub define: Vec<String>,
    /// As for `-U`. They take effect after `define`.
    pub undefine: Vec<String>,
    /// As for `-std`, such as `c99`.
    pub standard: Option<String>,
    /// The standard conditions that are granted. Others in it have no effect.
    pub assume: Vec<ConditionKind>,
    /// For functions, and fields that hold one such as `source.pull`: the function of the C library that each behaves as.
    pub like: BTreeMap<String, String>,
}

impl COptions {
    /// The first option that the built-in reader cannot follow.
    pub(crate) fn needing_clang(&self) -> Option<&'static str> {
        let set = [
            (self.integers == Some(Integers::Machine), "--integers machine"),
            (self.integers == Some(Integers::Wrap), "--integers wrap"),
            (self.data_model.is_some(), "--data-model"),
            (self.function.is_some(), "--function"),
            (!self.include.is_empty(), "-I"),
            (!self.define.is_empty(), "-D"),
            (!self.undefine.is_empty(), "-U"),
            (self.standard.is_some(), "--std"),
        ];
        set.into_iter().find(|entry| entry.0).map(|entry| entry.1)
    }
}
