//! Which reader a C file goes to.

use crate::budget::Budget;
use crate::compiled::command::clang::{HOW_TO_INSTALL, Source};
use crate::compiled::guide::Guide;
use crate::compiled::whole::{self, Settings};
use crate::error::Error;
use crate::formats::acsl::Annotations;
use crate::formats::c;
use crate::shared::options::{COptions, Integers, Reader};
use crate::shared::{Failure, Input, Read, unplaced};
use std::path::Path;

/// The built-in reader takes what it models exactly, and clang the rest.
pub fn read_c(text: &str, source: Source, options: &COptions, guide: &dyn Guide, budget: &Budget) -> Read<Input> {
    let refusal = match read_built_in(text, source, options, budget) {
        Err(refusal @ (Failure::At(..) | Failure::Placed(_))) if options.reader != Some(Reader::BuiltIn) => refusal,
        result => return result,
    };
    // Clang does not read UTF-16, and reads anything else byte by byte.
    let bytes = if source.bytes.contains(&0) { text.as_bytes() } else { source.bytes };
    if let Some(input) = whole::read_source(Source { bytes, ..source }, options, guide, budget)? {
        return Ok(input);
    }
    Err(match refusal.into_error(text) {
        Error::Input(error) => {
            Failure::Placed(error.followed_by(&format!("; to read this file, {HOW_TO_INSTALL}")).into())
        }
        _ => Failure::Stopped,
    })
}

fn read_built_in(text: &str, source: Source, options: &COptions, budget: &Budget) -> Read<Input> {
    if let Some(flag) = options.needing_clang() {
        Err(unplaced(format!("`{flag}` is not supported by the built-in reader")))
    } else if source.is_cpp {
        Err(unplaced("C++ is not supported by the built-in reader".into()))
    } else if options.reader == Some(Reader::Clang) {
        Err(unplaced("`--reader clang` was given".into()))
    } else {
        c::read(text, source.path.and_then(Path::parent).unwrap_or(Path::new("")), budget)
    }
}

pub fn read_llvm(text: &str, options: &COptions, guide: &dyn Guide, budget: &Budget) -> Read<Input> {
    let for_compiler = COptions { integers: None, function: None, ..options.clone() }.needing_clang();
    let for_other_reader = (options.reader == Some(Reader::BuiltIn)).then_some("--reader built-in");
    if let Some(flag) = for_compiler.or(for_other_reader) {
        return Err(unplaced(format!("`{flag}` does not apply to LLVM's text, which is compiled already")));
    }
    let settings = Settings {
        integers: options.integers.unwrap_or(Integers::Machine),
        function: options.function.as_deref(),
        annotations: &Annotations::default(),
        lacking: None,
        guide,
        options,
    };
    whole::read_text(text, &settings, budget)
}
