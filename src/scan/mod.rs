//! A verdict for each loop and each cycle of recursion in a code base.
//!
//! It chooses plans, for each of which the readers give a sound problem. docs/architecture.md lists the three things that
//! it has to get right itself.
//!
//! | Module | Job |
//! |---|---|
//! | `units` | Compiles the files, and links what they show |
//! | `question` | The sites of one function or one cycle, with their names and ids |
//! | `planning`, `entrances`, `small` | The plans that are tried for a site, in order |
//! | `judge`, `attempt` | Tries them, until one has an answer |
//! | `obstacle` | What stood in the way, and the words for it |
//! | `verdict` | What is said about a site |
//! | `run`, `workers` | All of that for each site, on several threads |

mod attempt;
mod entrances;
mod judge;
mod obstacle;
mod planning;
mod question;
pub mod run;
mod small;
#[cfg(test)]
mod tests;
pub mod units;
pub mod verdict;
mod workers;
