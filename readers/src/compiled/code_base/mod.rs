//! What a scan has to know of all files before it looks at any loop.
//!
//! | Module | Gives |
//! |---|---|
//! | `facts`, `function`, `loops`, `moves`, `place` | For each file: its functions, with their loops, calls and stores |
//! | `calls` | Which function a name means, who calls it, and what the entries reach |
//! | `flows` | Where the addresses of functions and of fields can get to |
//! | `globals` | Which variables are the same memory |
//! | `returns` | Which functions never return, and which give fresh memory |
//! | `effects`, `surroundings` | What each call may write |
//! | `meddlers` | Which functions may change a link, or move a stream back |
//! | `linked` | All of that together |
//! | `files` | The parsed texts, for one thread |
//! | `subject` | What a verdict can be about |

pub mod calls;
mod effects;
pub mod facts;
pub mod files;
pub mod flows;
pub mod function;
mod globals;
pub mod linked;
pub mod loops;
pub mod meddlers;
mod moves;
pub mod place;
mod returns;
pub mod subject;
pub mod surroundings;
