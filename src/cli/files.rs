//! From arguments to the files that they stand for.

use crate::console::{Trouble, shown};
use rankcert::Format;
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

pub const CERTIFICATE_SUFFIX: &str = ".cert.json";
pub const SCRIPT_SUFFIX: &str = ".proof.smt2";
/// Comes before those two, for a bound.
pub const BOUND_INFIX: &str = ".bound";
pub const REPLAY_SUFFIX: &str = ".replay.c";

fn has_suffix(path: &Path, suffix: &str) -> bool {
    path.to_string_lossy().to_ascii_lowercase().ends_with(suffix)
}

pub fn is_certificate(path: &Path) -> bool {
    has_suffix(path, CERTIFICATE_SUFFIX)
}

pub fn is_artefact(path: &Path) -> bool {
    is_certificate(path) || has_suffix(path, SCRIPT_SUFFIX) || has_suffix(path, REPLAY_SUFFIX)
}

pub fn is_problem(path: &Path) -> bool {
    path.extension().and_then(|it| Format::from_extension(it.to_str()?)).is_some() && !is_artefact(path)
}

pub fn is_c(path: &Path) -> bool {
    let extension = path.extension().and_then(|it| it.to_str()).unwrap_or_default().to_ascii_lowercase();
    matches!(Format::from_extension(&extension), Some(Format::C | Format::Cpp))
        || ["h", "hh", "hpp", "inc"].contains(&&*extension)
}

pub fn are_same(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

/// The text of a source, for showing it. It has the lines that the compiler counts.
pub fn read_source(path: &Path) -> std::io::Result<String> {
    if !path.metadata()?.is_file() {
        return Err(std::io::Error::other("it is not a regular file"));
    }
    let bytes = rankcert_check::read_file(path).map_err(std::io::Error::other)?;
    Ok(rankcert_check::internals::read::decode(&bytes)
        .map_or_else(|_| String::from_utf8_lossy(&bytes).into(), String::from))
}

/// Each argument, or for a folder the `wanted` files below it, in the order of their names. Hidden ones are left out.
pub fn expand(arguments: Vec<PathBuf>, wanted: fn(&Path) -> bool, kind: &str) -> (Vec<PathBuf>, Vec<Trouble>) {
    let (mut files, mut troubles) = (Vec::with_capacity(arguments.len()), Vec::new());
    for argument in arguments {
        if argument == Path::new("-") || !argument.is_dir() {
            files.push(argument);
            continue;
        }
        let before = (files.len(), troubles.len());
        let visible =
            |entry: &walkdir::DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
        for entry in WalkDir::new(&argument).into_iter().filter_entry(visible) {
            match entry {
                Ok(entry) if !entry.file_type().is_dir() && wanted(entry.path()) => files.push(entry.path().into()),
                Ok(_) => {}
                Err(error) => troubles.push(Trouble::usage(error.to_string())),
            }
        }
        files[before.0..].sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        if (files.len(), troubles.len()) == before {
            troubles.push(Trouble::usage(format!("{}: the folder holds no {kind}", shown(&argument))));
        }
    }
    (files, troubles)
}
