//! What is said of a run that never ends.

use crate::answer::outcome::Outcome;
use std::path::PathBuf;

/// Calls that never leave a loop or a recursion.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hang {
    /// False if a user of the code base can make the calls. The answer is then NO, and otherwise MAYBE.
    pub latent: bool,
    /// The calls with their arguments, as lines of C.
    pub calls: Vec<String>,
    /// Why it gets no further, such as "`span` is 0, so `cur` does not move". It is empty if that is not known.
    pub cause: String,
    /// The lines of one iteration.
    pub iteration: Vec<IterationStep>,
    /// The bytes of the stream that it reads, or else of its largest buffer.
    pub input: Option<Vec<u8>>,
    /// What [`CodeBase::problem`](crate::CodeBase::problem) takes to give the certificate's problem.
    pub id: String,
    /// The NO for that problem, unless it is the verdict's own.
    pub outcome: Option<Outcome>,
    /// A program that makes the calls, or why there is none.
    pub replay: Result<ReplayProgram, String>,
}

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
