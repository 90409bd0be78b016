//! Why a reader stops, and where.

use crate::budget::Stop;
use crate::error::{Error, InputError};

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
    pub fn placed(self, text: &str) -> Self {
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

/// A fault that has no place in the text.
pub fn unplaced(message: String) -> Failure {
    Failure::Placed(InputError::new(message).into())
}

/// Turns byte offsets into line numbers.
pub struct Lines(Vec<usize>);

impl Lines {
    pub fn of(text: &str) -> Self {
        Self(text.match_indices('\n').map(|found| found.0).collect())
    }

    pub fn at(&self, offset: usize) -> u32 {
        self.0.partition_point(|&end| end < offset) as u32 + 1
    }
}
