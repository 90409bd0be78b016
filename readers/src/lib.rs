//! From a text to a problem. This crate is believed: a mistake in here is a certified wrong answer.
//!
//! The checker confirms a claim about a problem, and cannot know whether that problem is what the file says. So a reader
//! approximates or refuses what it does not understand, and never skips it. Where there is a choice, such as what to inline,
//! the engine makes it, and the problem is sound whichever way that goes.
//!
//! | Module | Job |
//! |---|---|
//! | [`read`] | The way in, for one file |
//! | [`formats`] | A reader for each text format, and the built-in reader of C |
//! | [`compiled`] | C and C++ through clang, for one file or for a code base |
//! | [`shared`] | What a reader gives, and the way from conditions to transitions |
//! | [`forms`], [`graph`], [`smtlib`], [`hash`] | Plain operations, which the engine uses too |
//!
//! It is for the crate `rankcert` of the same version. Only what that exports is a stable interface.

pub mod budget;
mod c_family;
pub mod compiled;
pub mod error;
pub mod format;
pub mod formats;
pub mod forms;
pub mod graph;
pub mod hash;
pub mod read;
pub mod shared;
pub mod smtlib;
