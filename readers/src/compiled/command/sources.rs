//! From the paths that a user names to the files of a code base, each with its flags.

use super::flags::{Flags, flags_of, split};
use crate::error::{Error, InputError};
use crate::format::Format;
use rankcert_check::internals::read::decode;
use rankcert_check::internals::readable::plain;
use serde::Deserialize;
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

const DATABASE: &str = "compile_commands.json";

#[derive(Clone, PartialEq)]
pub struct Source {
    /// It is absolute, and has no links.
    pub path: PathBuf,
    /// The same, but it may be a link itself. A compiler looks for headers beside this.
    pub given: PathBuf,
    pub format: Format,
    pub flags: Flags,
}

pub type Listed = Result<Source, (PathBuf, Error)>;

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

fn failure(path: &Path, message: impl AsRef<str>) -> Listed {
    Err((path.into(), Error::Input(InputError::new(plain(message.as_ref())))))
}

fn format_of(path: &Path) -> Option<Format> {
    let format =
        if path.extension()? == "C" { Format::Cpp } else { Format::from_extension(path.extension()?.to_str()?)? };
    matches!(format, Format::C | Format::Cpp | Format::Llvm).then_some(format)
}

fn source(path: &Path, format: Format, flags: Flags) -> Listed {
    let given = || Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?));
    match path.canonicalize() {
        Ok(path) if path.is_file() => {
            Ok(Source { given: given().unwrap_or_else(|| path.clone()), path, format, flags })
        }
        Ok(_) => failure(path, "it is not a regular file"),
        Err(error) => failure(path, format!("cannot read it: {error}")),
    }
}

/// A folder stands for its compilation database, or else for the sources below it that are not hidden.
pub fn sources(path: &Path) -> Vec<Listed> {
    if path.is_dir() && !path.join(DATABASE).is_file() {
        let visible =
            |entry: &walkdir::DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
        let found =
            WalkDir::new(path).sort_by_file_name().into_iter().filter_entry(visible).filter_map(|entry| match entry {
                Ok(entry) if entry.file_type().is_dir() || is_replay(entry.path()) => None,
                Ok(entry) => format_of(entry.path()).map(|format| source(entry.path(), format, Flags::default())),
                Err(error) => Some(failure(error.path().unwrap_or(path), error.to_string())),
            });
        return or_failure(found.collect(), path, "the folder holds no C or C++ file and no compile_commands.json");
    } else if path.is_dir() {
        return sources(&path.join(DATABASE));
    }
    match (
        format_of(path),
        path.extension().and_then(|extension| extension.to_str()).map(str::to_ascii_lowercase).as_deref(),
    ) {
        (Some(format), _) => vec![source(path, format, Flags::default())],
        (_, Some("h")) => vec![source(path, Format::C, Flags::default())],
        (_, Some("json")) => match database(path) {
            Ok(listed) => or_failure(listed, path, "the database has no C or C++ file"),
            Err(message) => vec![failure(path, message)],
        },
        _ if !path.exists() => vec![source(path, Format::C, Flags::default())],
        _ => vec![failure(path, "expected a C or C++ file, a folder or a compile_commands.json")],
    }
}

fn is_replay(path: &Path) -> bool {
    [".replay.c", ".replay.cpp"].iter().any(|ending| path.to_string_lossy().ends_with(ending))
}

fn or_failure(listed: Vec<Listed>, path: &Path, message: &str) -> Vec<Listed> {
    if listed.is_empty() { vec![failure(path, message)] } else { listed }
}

fn database(path: &Path) -> Result<Vec<Listed>, String> {
    let bytes = rankcert_check::read_file(path).map_err(|error| error.to_string())?;
    let entries: Vec<serde_json::Value> =
        serde_json::from_str(&decode(&bytes)?).map_err(|error| format!("not a compilation database: {error}"))?;
    let listed = entries.into_iter().zip(1..).filter_map(|(entry, number)| match Entry::deserialize(entry) {
        Ok(entry) => listed(path, entry),
        Err(error) => Some(failure(path, format!("entry {number}: {error}"))),
    });
    Ok(listed.collect())
}

/// `None` for another language, such as assembly.
fn listed(database: &Path, Entry { directory, file, arguments, command }: Entry) -> Option<Listed> {
    let folder = std::path::absolute(database).ok()?.parent()?.join(directory);
    let path = folder.join(file);
    let words = arguments
        .or_else(|| split(&command?, path.to_string_lossy().contains('\'')))
        .ok_or("its entry has no `arguments`, and no `command` with closed quotes".to_owned());
    let flags = match words.and_then(|words| flags_of(&words, &folder)) {
        Ok(flags) => flags,
        Err(message) => return Some(failure(&path, message)),
    };
    let format = match (flags.language.as_deref(), format_of(&path)) {
        (Some("c"), _) => Format::C,
        (Some("c++"), Some(_)) => Format::Cpp,
        (_, known) => known?,
    };
    Some(source(&path, format, flags))
}
