//! A code base: its files with their flags, each compiled to LLVM's text.

pub mod clang;
mod flags;
mod lacking;
mod process;
pub mod sources;

use crate::budget::Budget;
use crate::compiled::command::clang::{Compiled, HOW_TO_INSTALL};
use crate::format::Format;
use crate::shared::options::{COptions, Integers};
use crate::shared::{Read, unplaced};
use rankcert_check::internals::readable::plain;
use sources::Source;

impl Source {
    /// The user's choice comes before the database's.
    pub fn integers(&self, options: &COptions) -> Integers {
        options.integers.unwrap_or(if self.flags.wraps { Integers::Wrap } else { Integers::Machine })
    }

    /// What each answer about it takes for granted because of its compile command.
    pub fn assumptions(&self) -> Vec<String> {
        let unknown =
            self.flags.unknown.iter().map(|what| plain(&format!("The meaning of the code does not depend on {what}.")));
        let aliasing = "Accesses through different types do not alias, as the build's strict aliasing demands.";
        unknown.chain(self.has_strict_aliasing().then(|| aliasing.into())).collect()
    }

    /// C++ has other names for the same types, so its accesses could not be compared with those of C.
    fn has_strict_aliasing(&self) -> bool {
        self.flags.has_strict_aliasing && self.format == Format::C
    }

    pub fn compile(&self, options: &COptions, budget: &Budget) -> Read<Compiled> {
        let bytes = rankcert_check::read_file(&self.path).map_err(|error| unplaced(error.to_string()))?;
        if bytes.trim_ascii().is_empty() {
            return Ok(Compiled::default());
        }
        let text = rankcert_check::internals::read::decode(&bytes).map_err(unplaced)?;
        if self.format == Format::Llvm {
            return Ok(Compiled { text: text.into(), ..Compiled::default() });
        }
        let (is_cpp, mut flags) = (self.format == Format::Cpp, self.flags.words.clone());
        flags.extend(self.has_strict_aliasing().then(|| "-fstrict-aliasing".into()));
        // Clang does not read UTF-16, and reads anything else byte by byte.
        let bytes = if bytes.contains(&0) { text.as_bytes() } else { &bytes };
        let options = COptions { integers: Some(self.integers(options)), ..options.clone() };
        let compiled = clang::compile_all(
            clang::Source { bytes, path: Some(&self.given), is_cpp, flags: &flags },
            &options,
            budget,
        )?;
        let compiled = compiled.ok_or_else(|| unplaced(format!("a scan needs a compiler; {HOW_TO_INSTALL}")))?;
        Ok(Compiled { lacking: self.flags.lacking.first().cloned().or(compiled.lacking), ..compiled })
    }
}
