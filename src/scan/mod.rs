//! A verdict for each loop and each cycle of recursion in a code base.
//!
//! It chooses plans, for each of which the readers give a sound problem. docs/architecture.md lists the four things that
//! it has to get right itself.
//!
//! | Module | Job |
//! |---|---|
//! | `units`, `exclusions` | Compiles the files, and links what they show; those that get no verdicts |
//! | `question` | The sites of one function or one cycle, with their names and ids |
//! | `clues`, `planning`, `worth` | What its program suggests, the plans for a site in order, and which of them are tried |
//! | `entrances`, `callees`, `small`, `facts` | The parts of a plan: where runs start, which calls are followed, and conditions on values |
//! | `judge`, `trial`, `attempt` | Tries them, until one has an answer |
//! | `hunt`, `sought` | The search for hangs in the sites that are not proved, and what it adds to their verdicts |
//! | `bounding`, `second_look` | For a loop that is proved: its bound, and notes on why it ends |
//! | `obstacle`, `unexcluded` | What stood in the way, the words for it, and an iteration that shows it |
//! | `verdict`, `findings` | What is said about a site |
//! | `resume` | What is kept for the next scan, and whether it still holds |
//! | `run`, `workers` | All of that for each site, on several threads |

mod attempt;
mod bounding;
mod callees;
mod clues;
mod entrances;
pub mod exclusions;
mod facts;
mod findings;
mod hunt;
mod judge;
mod obstacle;
mod planning;
mod question;
mod resume;
pub mod run;
mod second_look;
mod small;
mod sought;
#[cfg(test)]
mod tests;
mod trial;
mod unexcluded;
pub mod units;
pub mod verdict;
mod workers;
mod worth;
