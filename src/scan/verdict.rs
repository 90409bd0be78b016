//! What a scan says about one loop or one cycle of recursion.

use super::obstacle::Obstacle;
use crate::answer::bound::LoopBound;
use crate::answer::certificate::Certificate;
use crate::answer::obstacle::ObstacleKind;
use crate::answer::outcome::{Answer, Outcome};
use crate::hangs::report::{EXECUTED, IterationStep, ReplayProgram};
use rankcert_readers::error::Error;
use rankcert_readers::shared::condition::Condition;
use std::path::PathBuf;

/// What a verdict is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum SiteKind {
    /// A `while`, `do` or `for`, or a cycle of `goto`.
    Loop,
    /// Functions that call each other by name in a circle.
    Recursion,
}

/// A loop or a cycle of recursion as one file of the code base compiles it. A header gives one for each file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Site {
    /// Which of the two it is.
    pub kind: SiteKind,
    /// The absolute path of the file that it stands in.
    pub file: PathBuf,
    /// The line of the loop, or of the cycle's first function.
    pub line: u32,
    /// The column of the loop, or 0.
    pub column: u32,
    /// The function that it stands in, or all those of the cycle.
    pub functions: Vec<String>,
    /// The first and the last line of the first of them.
    pub function_lines: (u32, u32),
    /// Whether other files can call that function by name.
    pub is_exported: bool,
    /// False for a loop that no branch leaves, such as a server's.
    pub has_exit: bool,
    /// False if there are [entries](crate::ScanOptions::entries), and none of them leads there.
    pub is_reached: bool,
    /// A name for its artefacts. It is unique in the code base, and stays when lines move.
    pub name: String,
}

impl Site {
    /// The same, with the name for the artefacts of its [`Conditional`].
    pub fn for_condition(&self) -> Self {
        Self { name: format!("{}.if", self.name), ..self.clone() }
    }

    /// The same for a [`Hang`] whose certificate is not the verdict's.
    pub fn for_hang(&self) -> Self {
        Self { name: format!("{}.hang", self.name), ..self.clone() }
    }

    /// The same for its [`LoopBound`].
    pub fn for_bound(&self) -> Self {
        Self { name: format!("{}.bound", self.name), ..self.clone() }
    }
}

/// A proof that a site ends if some conditions hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conditional {
    /// All of them are needed. There is at least one.
    pub conditions: Vec<Condition>,
    /// What [`CodeBase::problem`](crate::CodeBase::problem) takes to give the certificate's problem.
    pub id: String,
    /// The YES for that problem, with its certificate. A scan always gives one.
    pub outcome: Option<Outcome>,
    /// What it takes for granted besides.
    pub assumptions: Vec<String>,
    /// The functions that rank it, in the order of their use.
    pub ranking: Vec<String>,
}

/// The call behind a NO.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Witness {
    /// The function that is called. For a site in a static function it is one of the callers.
    pub function: String,
    /// Whether other files can call that by name.
    pub is_exported: bool,
    /// The arguments, globals and uninitialised variables that matter, with their values.
    pub arguments: Vec<(String, String)>,
    /// Whether signed arithmetic overflows in the run.
    pub overflows: bool,
}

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

/// Why a YES deserves a second look. It is advice, and has no certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// From small values, it ends only after a counter has wrapped round its whole type.
    WrapsAround,
    /// It does not stop at a zero, and ends only because it would read past its object.
    ReadsPastObject,
}

impl Note {
    /// A stable name, such as `wraps-around`.
    pub fn name(self) -> &'static str {
        match self {
            Self::WrapsAround => "wraps-around",
            Self::ReadsPastObject => "reads-past-object",
        }
    }

    /// The words that follow "the loop".
    pub fn text(self) -> &'static str {
        match self {
            Self::WrapsAround => "may end only after a counter has wrapped round its whole type",
            Self::ReadsPastObject => "may end only by going past the end of its object",
        }
    }
}

/// The answer for one [`Site`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// What it is about.
    pub site: Site,
    /// [`Answer::Yes`], [`Answer::No`] or [`Answer::Maybe`].
    pub answer: Answer,
    /// For YES and NO: the outcome with its certificate.
    pub outcome: Option<Outcome>,
    /// For those too: what [`CodeBase::problem`](crate::CodeBase::problem) takes to give the certificate's problem.
    pub id: Option<String>,
    /// For those too: what they take for granted.
    pub assumptions: Vec<String>,
    /// For YES: the functions that rank it, in the order of their use.
    pub ranking: Vec<String>,
    /// For a loop with a YES, if [bounds](crate::ScanOptions::bounds) are wanted and one is found.
    pub bound: Option<LoopBound>,
    /// For a loop with a YES: why that deserves a second look.
    pub note: Option<Note>,
    /// For NO: the call.
    pub witness: Option<Witness>,
    /// For MAYBE: what stood in the way.
    pub reason: Option<String>,
    /// For MAYBE: the sort of that, which has a stable name.
    pub obstacle: Option<ObstacleKind>,
    /// For a MAYBE without a hang or a condition: the lines of an iteration that the proof could not rule out, if one was found.
    pub unexcluded: Vec<IterationStep>,
    /// For MAYBE and NO: on what conditions it ends, if such were found.
    pub conditional: Option<Conditional>,
    /// For NO, and for a MAYBE with a latent one: the calls that never leave it.
    pub hang: Option<Hang>,
    /// For a MAYBE whose only cause is a loop inside it: the line of that.
    pub open_inner_line: Option<u32>,
    /// A fault that made it MAYBE.
    pub error: Option<Error>,
    /// Whether its answer needed no search, thanks to the [`Archive`].
    pub resumed: bool,
}

impl Verdict {
    pub(super) fn maybe(site: Site, obstacle: &Obstacle) -> Self {
        let is_endless = !site.has_exit && site.is_reached && obstacle.kind() != ObstacleKind::Fault;
        Self {
            site,
            answer: Answer::Maybe,
            outcome: None,
            id: None,
            assumptions: Vec::new(),
            ranking: Vec::new(),
            bound: None,
            note: None,
            witness: None,
            reason: Some(obstacle.to_string()),
            obstacle: Some(if is_endless { ObstacleKind::NoExit } else { obstacle.kind() }),
            conditional: None,
            hang: None,
            unexcluded: Vec::new(),
            open_inner_line: if let Obstacle::InnerLoop { line } = obstacle { Some(*line) } else { None },
            error: if let Obstacle::Fault(error) = obstacle { Some(error.clone()) } else { None },
            resumed: false,
        }
    }

    /// For a MAYBE in which a user's hang was found.
    pub(super) fn become_no(&mut self, id: String, outcome: Outcome) {
        self.answer = Answer::No;
        self.id = Some(id);
        self.outcome = Some(outcome);
        self.assumptions = vec![EXECUTED.into()];
        self.reason = None;
        self.obstacle = None;
        self.open_inner_line = None;
    }

    pub(super) fn failed(site: Site, error: Error) -> Self {
        Self::maybe(site, &if error == Error::Timeout { Obstacle::OutOfTime } else { Obstacle::Fault(error) })
    }
}

/// What an earlier scan has left, and what this one leaves for the next. `()` keeps nothing.
pub trait Archive: Sync {
    /// The stored certificate of a site. It is used only if it is about one of the site's problems.
    fn certificate(&self, site: &Site) -> Option<Certificate>;
    /// What was noted about a problem without an answer, by a digest of it.
    fn note(&self, digest: u64) -> Option<u8>;
    /// Keeps such a note.
    fn keep_note(&self, digest: u64, note: u8);
}

impl Archive for () {
    fn certificate(&self, _: &Site) -> Option<Certificate> {
        None
    }

    fn note(&self, _: u64) -> Option<u8> {
        None
    }

    fn keep_note(&self, _: u64, _: u8) {}
}
