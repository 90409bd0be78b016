//! Which reader a C file goes to.

use crate::budget::Budget;
use crate::compiled::command::clang::{self, HOW_TO_INSTALL, Source};
use crate::compiled::{self, Settings};
use crate::error::Error;
use crate::formats::c;
use crate::read::Request;
use crate::shared::options::{COptions, Integers, Reader};
use crate::shared::{Failure, Input, Read, unplaced};

/// The built-in reader takes what it models exactly, and clang the rest.
pub fn read_c(text: &str, request: &Request, is_cpp: bool, budget: &Budget) -> Read<Input> {
    let options = request.c;
    let built_in = match options.needing_clang().map(|flag| format!("`{flag}`")).or(is_cpp.then(|| "C++".into())) {
        Some(what) => Err(unplaced(format!("{what} is not supported by the built-in reader"))),
        None if options.reader == Some(Reader::Clang) => Err(unplaced("`--reader clang` was given".into())),
        None => c::read(text, request.folder(), budget),
    };
    let refusal = match built_in {
        Err(refusal @ (Failure::At(..) | Failure::Placed(_))) if options.reader != Some(Reader::BuiltIn) => refusal,
        result => return result,
    };
    // Clang does not read UTF-16, and reads anything else byte by byte.
    let bytes = if request.bytes.contains(&0) { text.as_bytes() } else { request.bytes };
    clang::read(Source { bytes, path: request.path, is_cpp, flags: &[] }, options, budget)?.ok_or_else(|| match refusal
        .into_error(text)
    {
        Error::Input(error) => {
            Failure::Placed(error.followed_by(&format!("; to read this file, {HOW_TO_INSTALL}")).into())
        }
        _ => Failure::Stopped,
    })
}

pub fn read_llvm(text: &str, options: &COptions, budget: &Budget) -> Read<Input> {
    let for_compiler = COptions { integers: None, function: None, ..options.clone() }.needing_clang();
    if let Some(flag) = for_compiler.or((options.reader == Some(Reader::BuiltIn)).then_some("--reader built-in")) {
        return Err(unplaced(format!("`{flag}` does not apply to LLVM's text, which is compiled already")));
    }
    let integers = options.integers.unwrap_or(Integers::Machine);
    compiled::read(
        text,
        &Settings { integers, function: options.function.clone(), annotations: Default::default(), lacking: None },
        budget,
    )
}
