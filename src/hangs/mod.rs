//! The search for calls that never leave a loop or a recursion. docs/hangs.md describes it for users.
//!
//! It chooses calls and inputs for the readers' [executor](rankcert_readers::compiled::exact), which says whether the run
//! repeats itself. Two things have to be right here: the grade, and how soon a signed counter overflows.
//!
//! | Module | Job |
//! |---|---|
//! | `target`, `scenario`, `trial` | What is searched for, the calls of a run, and one run |
//! | `search`, `planning`, `prelude` | Which scenarios are tried, and with how much work |
//! | `explorer`, `solver`, `inversion` | From one run to the next |
//! | `grade`, `catalogue`, `owners`, `types` | What a user of the code base can supply |
//! | `whole` | The search from `main`, for `prove` |
//! | `shrink` | A smaller input |
//! | `telling`, `story`, `names`, `replay`, `report` | What is said of a hang |

pub mod catalogue;

pub mod explorer;
pub mod grade;
mod inversion;
mod names;
mod owners;
pub mod planning;
pub mod prelude;
pub mod replay;
pub mod report;
mod scenario;
pub mod search;
mod shrink;
mod solver;
mod story;
pub mod target;
pub mod telling;
mod trial;
mod types;
pub mod whole;
