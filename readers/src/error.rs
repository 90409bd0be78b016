//! The library's errors.

use rankcert_check::internals::readable::plain;
use std::fmt;

/// Why a question was not answered. A search that merely runs out of time is no error: its answer is MAYBE.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A problem or an expression cannot be read.
    Input(InputError),
    /// The question does not fit the problem, as when a class of functions is asked of a whole program.
    Unsupported(String),
    /// The deadline passed in a call that has no answer `Maybe`.
    Timeout,
    /// A fault of rankcert's, such as a proof that its own checker rejects.
    Internal(String),
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Input(error) => error.fmt(out),
            Self::Unsupported(reason) => out.write_str(reason),
            Self::Timeout => out.write_str("time ran out"),
            Self::Internal(reason) => write!(out, "internal fault: {reason}"),
        }
    }
}

impl std::error::Error for Error {}

/// The error for a fault in the input that has no place in a text.
pub fn bad_input(message: impl Into<String>) -> Error {
    Error::Input(InputError::new(message.into()))
}

/// A fault in a text, and where it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError {
    message: String,
    position: Option<(usize, usize)>,
    excerpt: String,
}

/// The characters shown on either side of a fault.
const CONTEXT: usize = 70;

impl InputError {
    pub(crate) fn new(message: String) -> Self {
        Self { message, position: None, excerpt: String::new() }
    }

    pub(crate) fn at(text: &str, offset: usize, message: String) -> Self {
        let end = text.trim_end().len();
        let offset = (0..=offset.min(end)).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
        let (before, after) = text.split_at(offset);
        let lead = before.rsplit('\n').next().unwrap_or_default();
        let column = lead.chars().count();
        let blank = |c: char| if c.is_control() { ' ' } else { c };
        let lead: String = lead.chars().skip(column.saturating_sub(CONTEXT)).map(blank).collect();
        let rest: String = after.chars().take_while(|&c| c != '\n').take(CONTEXT).map(blank).collect();
        let (lead, rest) = (plain(&lead), plain(&rest));
        let excerpt = format!("\n  {lead}{rest}\n  {}^", " ".repeat(lead.chars().count()));
        Self { message: plain(&message), position: Some((before.matches('\n').count() + 1, column + 1)), excerpt }
    }

    /// For a message that shows the text itself.
    pub(crate) fn placed(message: String, position: Option<(usize, usize)>) -> Self {
        Self { position, ..Self::new(message) }
    }

    pub(crate) fn followed_by(self, advice: &str) -> Self {
        Self { message: self.message + advice, ..self }
    }

    /// What is wrong, or what was expected.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The line and the column, counted from 1, if the fault has a place.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some((line, column)) = self.position {
            write!(out, "{line}:{column}: ")?;
        }
        write!(out, "{}{}", self.message, self.excerpt)
    }
}

impl std::error::Error for InputError {}
