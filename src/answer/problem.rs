//! Problems: parsed from text, or built.

use crate::guide::{Heuristics, format};
use crate::hangs::report::EXECUTED;
use crate::hangs::whole::{self, FromMain};
use crate::linear::{Form, Var};
use crate::output::json;
use rankcert_check::internals as core;
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::guide::Guide;
use rankcert_readers::error::{Error, bad_input};
use rankcert_readers::format::Format;
use rankcert_readers::formats::loops;
use rankcert_readers::read::Request;
use rankcert_readers::shared::Input;
use rankcert_readers::shared::conduct::{Conduct, Semantics};
use rankcert_readers::shared::options::{COptions, Integers, Reader};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

/// The numbers that variables range over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    /// The rationals, as in the paper.
    Rational,
    /// The mathematical integers.
    Integer,
}

impl Domain {
    fn core(self) -> core::Domain {
        if self == Self::Integer { core::Domain::Integer } else { core::Domain::Rational }
    }
}

/// How to read a problem. Begin with [`ReadOptions::default`] and set what is needed.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format, if it is not to be told from the content.
    pub format: Option<Format>,
    /// Replaces the domain that a `.loop` or JSON file states.
    pub domain: Option<Domain>,
    /// Reading ends with [`Error::Timeout`] at this time.
    pub deadline: Option<Instant>,
}

/// A transition system: variables, locations, a start location and transitions. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) input: Arc<Input>,
    source: Option<Arc<Source>>,
    /// If it is the problem of one run of a C program.
    pub(crate) run: Option<Arc<ExactRun>>,
}

/// What is known of such a run beside its problem.
#[derive(Debug)]
pub(crate) struct ExactRun {
    /// Of the variables, in the state that comes back.
    pub values: Vec<core::Rational>,
    /// For people.
    pub story: String,
    pub replay: String,
}

/// A file that the built-in reader has read.
#[derive(Debug)]
struct Source {
    bytes: Vec<u8>,
    path: Option<PathBuf>,
    options: COptions,
}

impl Problem {
    /// Reads the text of a file in any of the formats, which it tells from the content.
    pub fn parse(text: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::parse_with(text, &ReadOptions::default())
    }

    /// Reads the text of a file.
    ///
    /// ```
    /// use rankcert::{Domain, Error, Problem, ReadOptions};
    ///
    /// let mut options = ReadOptions::default();
    /// options.domain = Some(Domain::Integer);
    /// assert_eq!(Problem::parse_with("while x > 0 do x' < x", &options)?.domain(), Domain::Integer);
    ///
    /// let Err(Error::Input(error)) = Problem::parse("while x > 0 do x' = x*y") else { panic!() };
    /// assert_eq!((error.message(), error.position()), ("the term `x*y` is not linear", Some((1, 21))));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn parse_with(text: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Self, Error> {
        Self::parse_c(text, options, &COptions::default())
    }

    /// Reads a file, or standard input for `-`. A known extension gives the format, unless the file does not
    /// parse that way.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        Self::read_c(path, options, &COptions::default())
    }

    /// Like [`parse_with`](Self::parse_with), with options for C. Any other format ignores them.
    pub fn parse_c(text: impl AsRef<[u8]>, options: &ReadOptions, c: &COptions) -> Result<Self, Error> {
        Self::read_bytes(text.as_ref(), None, options, c, &Heuristics::default())
    }

    /// Like [`read`](Self::read), with options for C. Any other format ignores them.
    pub fn read_c(path: impl AsRef<Path>, options: &ReadOptions, c: &COptions) -> Result<Self, Error> {
        Self::read_guided(path.as_ref(), options, c, &Heuristics::default())
    }

    pub(crate) fn read_guided(
        path: &Path,
        options: &ReadOptions,
        c: &COptions,
        guide: &dyn Guide,
    ) -> Result<Self, Error> {
        let bytes = rankcert_check::read_file(path).map_err(|error| bad_input(error.to_string()))?;
        let is_standard_input = path == Path::new("-");
        Self::read_bytes(&bytes, (!is_standard_input).then_some(path), options, c, guide)
    }

    fn read_bytes(
        bytes: &[u8],
        path: Option<&Path>,
        options: &ReadOptions,
        c: &COptions,
        guide: &dyn Guide,
    ) -> Result<Self, Error> {
        let request = Request { bytes, path, domain: options.domain.map(Domain::core), c, guide };
        let mut input = format::read(&request, options.format, &Budget::new(options.deadline))?;
        let hang = input.runnable.take().and_then(|text| whole::search(&text, input.semantics.as_ref()?));
        let mut problem = match hang {
            Some(hang) => Self::of_run(hang, input),
            None => Self::of(input),
        };
        if problem.reader() == Some(Reader::BuiltIn) {
            let source = Source { bytes: bytes.into(), path: path.map(Path::to_owned), options: c.clone() };
            problem.source = Some(source.into());
        }
        Ok(problem)
    }

    pub(crate) fn of(input: Input) -> Self {
        Self { input: input.into(), source: None, run: None }
    }

    /// In the place of what a program was read as.
    fn of_run(FromMain { told, story, replay }: FromMain, read: Input) -> Self {
        let conduct = vec![Conduct::default(); told.problem.transitions.len()];
        let semantics = read.semantics.map(|own| Semantics { conduct, assumptions: vec![EXECUTED.into()], ..own });
        let input = Input { semantics, warnings: read.warnings, ..told.problem.into() };
        Self { run: Some(ExactRun { values: told.values, story, replay }.into()), ..Self::of(input) }
    }

    /// For a problem of the built-in reader: the same file as clang reads it.
    pub(crate) fn compiled(&self, deadline: Instant) -> Option<Result<Self, Error>> {
        let Source { bytes, path, options } = &**self.source.as_ref()?;
        let reading = ReadOptions { format: Some(Format::C), domain: None, deadline: Some(deadline) };
        let mut c = options.clone();
        c.reader = Some(Reader::Clang);
        c.integers = None;
        Some(Self::read_bytes(bytes, path.as_deref(), &reading, &c, &Heuristics::default()))
    }

    /// For C, C++ and LLVM's text: what read it.
    pub fn reader(&self) -> Option<Reader> {
        self.input.semantics.as_ref().map(|semantics| semantics.reader)
    }

    /// For those too: what their integer types are.
    pub fn integers(&self) -> Option<Integers> {
        self.input.semantics.as_ref().map(|semantics| semantics.integers)
    }

    /// The sentences that an answer about the source takes for granted.
    pub fn assumptions(&self) -> &[String] {
        self.input.semantics.as_ref().map_or(&[], |semantics| &semantics.assumptions)
    }

    /// The problem as a certificate states it. This JSON is itself an input format.
    pub fn to_json(&self) -> String {
        json::to_string(self.core())
    }

    /// The numbers that its variables range over.
    pub fn domain(&self) -> Domain {
        if self.core().is_integer() { Domain::Integer } else { Domain::Rational }
    }

    /// The names of its variables.
    pub fn variables(&self) -> &[String] {
        &self.core().variables
    }

    /// What the reader found doubtful, such as a primed variable that no constraint mentions.
    pub fn warnings(&self) -> &[String] {
        &self.input.warnings
    }

    pub(crate) fn core(&self) -> &core::Problem {
        &self.input.problem
    }

    /// What a name means in an expression that the user gives. It may be spelled as it is printed.
    pub(crate) fn meaning(&self, name: &str) -> Option<Form> {
        let as_printed = || self.variables().iter().position(|known| core::readable::escaped(known) == name);
        let index = self.variables().iter().position(|known| known == name).or_else(as_printed)?;
        Some(Var::Now(index as u32).into())
    }
}

/// Builds a problem from transitions whose conditions are written as in a `.loop` file.
///
/// ```
/// use rankcert::{Answer, Builder, Domain};
/// use std::time::{Duration, Instant};
///
/// let problem = Builder::new(Domain::Integer, "start")
///     .transition("start", "count", "step >= 1")
///     .transition("count", "count", "i < n, i' = i + step")
///     .build()?;
/// assert_eq!(rankcert::prove(&problem, Instant::now() + Duration::from_secs(10))?.answer(), Answer::Yes);
/// # Ok::<(), rankcert::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Builder {
    domain: Domain,
    start: String,
    transitions: Vec<[String; 3]>,
}

impl Builder {
    /// A problem whose runs begin at the location `start`, with any values.
    pub fn new(domain: Domain, start: &str) -> Self {
        Self { domain, start: start.into(), transitions: Vec::new() }
    }

    /// Adds a transition. Unlike in a `.loop` file, a variable whose primed twin the condition does not mention
    /// keeps its value; write `x' = x'` to let it take any.
    #[must_use]
    pub fn transition(mut self, from: &str, to: &str, condition: &str) -> Self {
        self.transitions.push([from, to, condition].map(str::to_owned));
        self
    }

    /// Reads the conditions.
    pub fn build(self) -> Result<Problem, Error> {
        loops::build(self.domain.core(), &self.start, &self.transitions).map(Problem::of)
    }
}
