//! The part of the engine that is believed: a mistake in here is a certified wrong answer.
//!
//! The checker confirms a claim about a problem, and cannot know whether that problem is what the file says. So nothing
//! in this folder guesses, and it imports only the checker's types, `budget` and `error`. A test holds it to that.

pub mod forms;
pub mod graph;
pub mod input;
pub mod smtlib;
