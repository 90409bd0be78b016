//! What is said of a run that never ends.

use std::path::PathBuf;

/// What the NO of a search takes for granted.
pub const EXECUTED: &str =
    "The run is as the executor follows it: one thread, no allocation that fails, and the GNU C library.";

/// One line of an iteration.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IterationStep {
    /// The absolute path of its file.
    pub file: PathBuf,
    /// Its number.
    pub line: u32,
    /// What it sets, such as "`span` = 0". It may be empty.
    pub text: String,
}

/// A program that hangs or exhausts its stack.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReplayProgram {
    /// The text of its file, which includes one of the code base.
    pub source: String,
    /// `c` or `cpp`.
    pub extension: &'static str,
    pub(super) words_before: Vec<String>,
    pub(super) words_after: Vec<String>,
}

impl ReplayProgram {
    /// The words of a command that builds it from the file with its source. `-o FILE` is to be added.
    pub fn build_command(&self, file: &std::path::Path) -> Vec<String> {
        [&self.words_before[..], &[file.to_string_lossy().into()], &self.words_after].concat()
    }
}
