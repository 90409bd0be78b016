//! The files that get no verdicts.

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use rankcert_check::internals::readable::plain;
use rankcert_readers::error::{Error, bad_input};
use std::path::{Component, Path, PathBuf};

/// Patterns for the files of a code base that get no verdicts. They are still read, as others call them.
#[derive(Clone, Debug, Default)]
pub struct Exclusions {
    /// Each set is for the paths below its folder.
    sets: Vec<(PathBuf, GlobSet)>,
}

impl Exclusions {
    /// A pattern with a `/` before its end is a path from the folder, and any other a name at any depth below it. `*` stays
    /// within a name, and `**` does not. A pattern for a folder stands for all that is in it.
    ///
    /// ```
    /// let exclusions = rankcert::Exclusions::new("/code".as_ref(), &["third_party/**".into(), "*.gen.c".into()])?;
    /// assert!(exclusions.contains("/code/third_party/zlib/crc32.c".as_ref()));
    /// assert!(exclusions.contains("/code/src/parser.gen.c".as_ref()));
    /// assert!(!exclusions.contains("/code/src/third_party/shim.c".as_ref()));
    /// # Ok::<(), rankcert::Error>(())
    /// ```
    pub fn new(folder: &Path, patterns: &[String]) -> Result<Self, Error> {
        let set = |pattern: &String| {
            set_of(folder, pattern).map_err(|why| bad_input(plain(&format!("the pattern `{pattern}`: {why}"))))
        };
        Ok(Self { sets: patterns.iter().map(set).collect::<Result<_, _>>()? })
    }

    /// For an absolute path without links.
    pub fn contains(&self, file: &Path) -> bool {
        self.sets.iter().any(|(folder, set)| {
            file.strip_prefix(folder).is_ok_and(|below| below.ancestors().any(|path| set.is_match(path)))
        })
    }
}

/// The folder that a pattern starts from has its first names, up to one with a wildcard. So those may be links or `..`.
fn set_of(folder: &Path, pattern: &str) -> Result<(PathBuf, GlobSet), String> {
    let trimmed = pattern.trim_end_matches('/');
    if trimmed.is_empty() {
        return Err("it names nothing".into());
    }
    let anchored = if trimmed.contains('/') { trimmed.into() } else { format!("**/{trimmed}") };
    let is_literal = |part: &Component| !part.as_os_str().to_string_lossy().contains(['*', '?', '[', '{', '\\']);
    let start: PathBuf = Path::new(&anchored).components().take_while(is_literal).collect();
    let rest: PathBuf = Path::new(&anchored).components().skip_while(is_literal).collect();
    let rest = if rest.as_os_str().is_empty() { "**".into() } else { rest.to_string_lossy() };
    let glob = GlobBuilder::new(&rest).literal_separator(true).build().map_err(|error| error.kind().to_string())?;
    let set = GlobSetBuilder::new().add(glob).build().map_err(|error| error.kind().to_string())?;
    let start = Path::new(".").join(folder).join(start);
    Ok((start.canonicalize().or_else(|_| std::path::absolute(&start)).unwrap_or(start), set))
}
