//! The way in, for one file.

use crate::budget::Budget;
use crate::c_family;
use crate::compiled::guide::Guide;
use crate::error::{Error, bad_input};
use crate::format::Format;
use crate::formats::{ari, koat, loops, smt2};
use crate::shared::Input;
use crate::shared::options::COptions;
use rankcert_check::internals::{Domain, read};
use std::path::Path;

/// A file, and how it is to be read.
pub struct Request<'a> {
    pub bytes: &'a [u8],
    pub path: Option<&'a Path>,
    pub domain: Option<Domain>,
    pub c: &'a COptions,
    pub guide: &'a dyn Guide,
}

/// `text` is what the request's bytes decode to.
pub fn read_as(format: Format, text: &str, request: &Request, budget: &Budget) -> Result<Input, Error> {
    if request.domain == Some(Domain::Rational) && !matches!(format, Format::Loop | Format::Prolog | Format::Json) {
        return Err(Error::Unsupported(
            "this format is over the integers, so the rational domain does not apply".into(),
        ));
    }
    let Request { bytes, path, c, guide, .. } = *request;
    let read = match format {
        Format::Json => Ok(read::problem(text).map_err(bad_input)?.into()),
        Format::Loop | Format::Prolog => loops::read(text, format == Format::Prolog, budget),
        Format::Ari => ari::read(text, budget),
        Format::Smt2 => smt2::read(text, budget),
        Format::Koat => koat::read(text, budget),
        Format::C | Format::Cpp => {
            let source =
                crate::compiled::command::clang::Source { bytes, path, is_cpp: format == Format::Cpp, flags: &[] };
            c_family::read_c(text, source, c, guide, budget)
        }
        Format::Llvm => c_family::read_llvm(text, c, guide, budget),
    };
    let mut input = read.map_err(|failure| failure.into_error(text))?;
    input.problem.validate().map_err(|fault| bad_input(fault.to_string()))?;
    input.problem.domain = request.domain.unwrap_or(input.problem.domain);
    Ok(input)
}
