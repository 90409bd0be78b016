//! The way in, for one file.

use crate::budget::Budget;
use crate::c_family;
use crate::error::{Error, InputError};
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
    pub format: Option<Format>,
    pub domain: Option<Domain>,
    pub c: &'a COptions,
}

impl Request<'_> {
    pub(crate) fn folder(&self) -> &Path {
        self.path.and_then(Path::parent).unwrap_or(Path::new(""))
    }
}

/// Without a format it goes by the extension, and by the content where there is none or the file does not parse that way.
pub fn read(request: &Request, budget: &Budget) -> Result<Input, Error> {
    let (text, format) = (read::decode(request.bytes).map_err(unplaced)?, request.format);
    let extension = request.path.and_then(|path| Format::from_extension(path.extension()?.to_str()?));
    let read_as = |format| read_text(&text, format, request, budget);
    let Some(named) = extension.filter(|_| format.is_none()) else {
        return read_as(format.or_else(|| Format::detect(&text)).unwrap_or(Format::Loop));
    };
    let first = match read_as(named) {
        Err(error) if error != Error::Timeout => error,
        result => return result,
    };
    let Some(guess) = Format::detect(&text).filter(|guess| {
        *guess != named
            && !matches!((named, guess), (Format::Cpp, Format::C) | (Format::Prolog, Format::Loop | Format::C))
    }) else {
        return Err(first);
    };
    let progress = |error: &Error| if let Error::Input(error) = error { error.position() } else { None };
    match read_as(guess) {
        Ok(mut input) => {
            input.warnings.push(format!(
                "it is not {}, as its extension says, and was read as {}",
                named.name(),
                guess.name()
            ));
            Ok(input)
        }
        // The reader that got further is more likely the right one.
        Err(second) if second == Error::Timeout || progress(&second) > progress(&first) => Err(second),
        Err(_) => Err(first),
    }
}

fn unplaced(message: String) -> Error {
    Error::Input(InputError::new(message))
}

fn read_text(text: &str, format: Format, request: &Request, budget: &Budget) -> Result<Input, Error> {
    let domain = request.domain;
    if domain == Some(Domain::Rational) && !matches!(format, Format::Loop | Format::Prolog | Format::Json) {
        return Err(Error::Unsupported(
            "this format is over the integers, so the rational domain does not apply".into(),
        ));
    }
    let mut input = match format {
        Format::Json => Ok(read::problem(text).map_err(unplaced)?.into()),
        Format::Loop | Format::Prolog => loops::read(text, format == Format::Prolog, budget),
        Format::Ari => ari::read(text, budget),
        Format::Smt2 => smt2::read(text, budget),
        Format::Koat => koat::read(text, budget),
        Format::C | Format::Cpp => c_family::read_c(text, request, format == Format::Cpp, budget),
        Format::Llvm => c_family::read_llvm(text, request.c, budget),
    }
    .map_err(|failure| failure.into_error(text))?;
    input.problem.validate().map_err(|fault| unplaced(fault.to_string()))?;
    input.problem.domain = domain.unwrap_or(input.problem.domain);
    Ok(input)
}
