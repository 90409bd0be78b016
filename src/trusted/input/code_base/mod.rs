//! A code base: its files with their flags, each compiled to LLVM's text.

mod flags;
pub mod sources;

pub use super::llvm::aliasing::stable_hash;
pub use super::llvm::scan::*;
pub use super::shared::Failure;

use super::clang::{self, HOW_TO_INSTALL};
use super::shared::{Read, unplaced};
use super::{COptions, Format, Integers};
use crate::budget::Budget;
use sources::Source;

impl Source {
    /// The user's choice comes before the database's.
    pub fn integers(&self, options: &COptions) -> Integers {
        options.integers.unwrap_or(if self.flags.wraps { Integers::Wrap } else { Integers::Machine })
    }

    pub fn compile(&self, options: &COptions, budget: &Budget) -> Read<String> {
        let bytes = rankcert_check::read_file(&self.path).map_err(|error| unplaced(error.to_string()))?;
        if bytes.trim_ascii().is_empty() {
            return Ok(String::new());
        }
        let text = rankcert_check::internals::read::decode(&bytes).map_err(unplaced)?;
        if self.format == Format::Llvm {
            return Ok(text.into());
        }
        // C++ has other names for the same types, so its accesses could not be compared with those of C.
        let (is_cpp, mut flags) = (self.format == Format::Cpp, self.flags.words.clone());
        flags.extend((self.flags.has_strict_aliasing && !is_cpp).then(|| "-fstrict-aliasing".into()));
        // Clang does not read UTF-16, and reads anything else byte by byte.
        let bytes = if bytes.contains(&0) { text.as_bytes() } else { &bytes };
        let options = COptions { integers: Some(self.integers(options)), ..options.clone() };
        let compiled = clang::compile_all(
            clang::Source { bytes, path: Some(&self.path), is_cpp, flags: &flags },
            &options,
            budget,
        )?;
        compiled.ok_or_else(|| unplaced(format!("a scan needs a compiler; {HOW_TO_INSTALL}")))
    }
}
