//! The program between the passes that read C.

use crate::answer::problem::{Problem, ReadOptions};
use crate::guide::Heuristics;
use rankcert_readers::compiled::guide::Stage;
use rankcert_readers::error::Error;
use rankcert_readers::shared::options::{COptions, Reader};
use std::path::Path;

/// A file of C, C++ or LLVM's text at one stage of its reading through clang. The text is for people, and may change in
/// any release.
pub fn stage(path: impl AsRef<Path>, options: &ReadOptions, c: &COptions, stage: Stage) -> Result<String, Error> {
    if c.reader == Some(Reader::BuiltIn) {
        return Err(Error::Unsupported("the built-in reader has no stages".into()));
    }
    let mut through_clang = c.clone();
    through_clang.reader = Some(Reader::Clang);
    let guide = Heuristics::watching(stage);
    Problem::read_guided(path.as_ref(), options, &through_clang, &guide)?;
    guide.printed()
}
