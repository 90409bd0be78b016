//! What is known about the functions that a program does not define. `expand/models` turns it into statements.

mod choice;
pub mod formats;
mod intrinsics;
pub mod likes;
pub mod streams;
pub mod table;

pub use choice::{Library, library_names_defined, returns_twice};
