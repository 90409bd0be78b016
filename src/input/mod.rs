//! The readers: one for each format, all giving a problem. They are the trusted part of the engine.

mod ari;
mod body;
mod built;
mod c;
mod clause;
mod formula;
mod infix;
mod koat;
mod koat_lexer;
mod lexer;
mod loops;
mod sexpr;
mod smt2;
mod smt_rule;
mod smt_term;
mod system;
mod token;

pub use built::build;
pub use c::Loops;
pub use infix::{parse_expression, parse_minimum};
pub use smt_rule::WrittenRule;

use crate::budget::{Budget, Stop};
use crate::error::{Error, InputError};
use rankcert_check::internals::{Domain, Problem, read};

/// The most digits in a number of the input. Certificates allow more, to leave room for multipliers.
pub const MAX_DIGITS: usize = 1_000;
/// The deepest nesting of parentheses and operators.
pub const MAX_NESTING: usize = 10_000;
/// Up to this nesting a reader runs on the caller's stack.
const SHALLOW: usize = 64;
/// Address space, of which only what is used takes memory.
const STACK_PER_LEVEL: usize = 16 << 10;

/// An input format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `while ... do ...`, or the paper's clause form.
    Loop,
    /// The JSON that `rankcert export` prints.
    Json,
    /// The Termination Competition's format for integer transition systems.
    Ari,
    /// The older SMT-LIB format of the same systems.
    Smt2,
    /// The format of the complexity analyser KoAT.
    Koat,
    /// Integer programs in C.
    C,
}

impl Format {
    /// The format that a file extension suggests, in any letter case.
    pub fn from_extension(extension: &str) -> Option<Self> {
        match extension.to_ascii_lowercase().as_str() {
            "loop" => Some(Self::Loop),
            "json" => Some(Self::Json),
            "ari" => Some(Self::Ari),
            "smt2" => Some(Self::Smt2),
            "koat" => Some(Self::Koat),
            "c" | "i" => Some(Self::C),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Loop => "a loop",
            Self::Json => "JSON",
            Self::Ari => "ARI",
            Self::Smt2 => "SMT-LIB",
            Self::Koat => "KoAT",
            Self::C => "C",
        }
    }

    /// The format that the content shows, if it shows one.
    fn detect(text: &str) -> Option<Self> {
        let is_blank = |line: &str| line.is_empty() || ["#", "//", "%", ";"].iter().any(|mark| line.starts_with(mark));
        let is_directive =
            |line: &str| ["#include <", "#include<", "#include \""].iter().any(|it| line.starts_with(it));
        if text.lines().map(str::trim).find(|line| is_directive(line) || !is_blank(line)).is_some_and(is_directive) {
            return Some(Self::C);
        }
        let mut lines = text.lines().map(str::trim).filter(|line| !is_blank(line));
        let first = lines.next()?;
        let word =
            |text: &str| text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().map(str::to_owned);
        if let Some(rest) = first.strip_prefix('(') {
            return match word(if rest.trim().is_empty() { lines.next()? } else { rest })?.as_str() {
                "format" | "theory" | "fun" | "entrypoint" | "rule" | "meta" => Some(Self::Ari),
                "declare" | "define" | "set" => Some(Self::Smt2),
                "GOAL" | "STARTTERM" | "VAR" | "RULES" | "COMMENT" => Some(Self::Koat),
                _ => None,
            };
        }
        match word(first)?.as_str() {
            _ if first.starts_with('{') => Some(Self::Json),
            _ if first.starts_with("/*") => Some(Self::C),
            "while" | "domain" | "assume" => Some(Self::Loop),
            "int" | "void" | "extern" | "typedef" | "static" | "const" | "enum" | "long" | "unsigned" | "signed"
            | "bool" | "_Bool" | "struct" | "char" | "inline" => Some(Self::C),
            _ => ["<-", ":-", "←"].iter().any(|arrow| first.contains(arrow)).then_some(Self::Loop),
        }
    }
}

/// A problem, and what its reader knows besides.
#[derive(Clone, Debug)]
pub struct Input {
    pub problem: Problem,
    pub warnings: Vec<String>,
    /// For ARI and `.smt2`: the rules as written.
    pub rules: Vec<WrittenRule>,
    /// For C: the loops of the source.
    pub loops: Option<Loops>,
}

impl From<Problem> for Input {
    fn from(problem: Problem) -> Self {
        Self { problem, warnings: Vec::new(), rules: Vec::new(), loops: None }
    }
}

/// Why a reader stops.
#[derive(Debug)]
pub enum Failure {
    /// A fault at a byte offset of the text.
    At(usize, String),
    /// A fault that is placed already, or has no place.
    Placed(Box<InputError>),
    Stopped,
}

impl From<Stop> for Failure {
    fn from(_: Stop) -> Self {
        Self::Stopped
    }
}

impl Failure {
    /// Fixes the place of a fault whose offset is in another text than the file's.
    fn placed(self, text: &str) -> Self {
        match self {
            Self::At(offset, message) => Self::Placed(InputError::at(text, offset, message).into()),
            other => other,
        }
    }

    pub fn into_error(self, text: &str) -> Error {
        match self {
            Self::At(offset, message) => Error::Input(InputError::at(text, offset, message)),
            Self::Placed(error) => Error::Input(*error),
            Self::Stopped => Error::Timeout,
        }
    }
}

pub type Read<T> = Result<T, Failure>;

pub fn fail<T>(offset: usize, message: impl Into<String>) -> Read<T> {
    Err(Failure::At(offset, message.into()))
}

/// Reads a file's bytes as `format`. Without that it goes by the `extension`, and by the content where there is none or
/// the file does not parse that way.
pub fn read(
    bytes: &[u8],
    format: Option<Format>,
    extension: Option<Format>,
    domain: Option<Domain>,
    budget: &Budget,
) -> Result<Input, Error> {
    let text = read::decode(bytes).map_err(unplaced)?;
    let read_as = |format| read_text(&text, format, domain, budget);
    let Some(named) = extension.filter(|_| format.is_none()) else {
        return read_as(format.or_else(|| Format::detect(&text)).unwrap_or(Format::Loop));
    };
    let first = match read_as(named) {
        Err(error) if error != Error::Timeout => error,
        result => return result,
    };
    let Some(guess) = Format::detect(&text).filter(|guess| *guess != named) else { return Err(first) };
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

fn read_text(text: &str, format: Format, domain: Option<Domain>, budget: &Budget) -> Result<Input, Error> {
    if domain == Some(Domain::Rational) && !matches!(format, Format::Loop | Format::Json) {
        return Err(Error::Unsupported(
            "this format is over the integers, so the rational domain does not apply".into(),
        ));
    }
    let mut input = match format {
        Format::Json => Ok(read::problem(text).map_err(unplaced)?.into()),
        Format::Loop => loops::read(text, budget),
        Format::Ari => ari::read(text, budget),
        Format::Smt2 => smt2::read(text, budget),
        Format::Koat => koat::read(text, budget),
        Format::C => c::read(text, budget),
    }
    .map_err(|failure| failure.into_error(text))?;
    input.problem.validate().map_err(unplaced)?;
    input.problem.domain = domain.unwrap_or(input.problem.domain);
    Ok(input)
}

/// Runs a recursive reader on a stack that has room for this nesting.
fn with_room<T: Send>(nesting: usize, budget: &Budget, reader: impl FnOnce(&Budget) -> Read<T> + Send) -> Read<T> {
    if nesting <= SHALLOW {
        return reader(budget);
    }
    let own = budget.extended(std::time::Duration::ZERO);
    let bytes = (2 << 20) + nesting.min(MAX_NESTING) * STACK_PER_LEVEL;
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(bytes).spawn_scoped(scope, move || reader(&own)) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => Err(Failure::Placed(InputError::new(format!("no memory for reading it: {error}")).into())),
        }
    })
}

fn too_deep<T>(offset: usize) -> Read<T> {
    fail(offset, format!("the nesting is deeper than {MAX_NESTING}, which is the limit"))
}

/// Turns byte offsets into line numbers.
struct Lines(Vec<usize>);

impl Lines {
    fn of(text: &str) -> Self {
        Self(text.match_indices('\n').map(|found| found.0).collect())
    }

    fn at(&self, offset: usize) -> u32 {
        self.0.partition_point(|&end| end < offset) as u32 + 1
    }
}
