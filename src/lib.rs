//! A termination prover for linear loops and integer programs whose answers need not be trusted.
//!
//! Each YES and NO comes with a [`Certificate`] that the independent crate `rankcert-check` has accepted, and with
//! an SMT-LIB script for a second opinion. The library neither prints nor exits, and leaves no thread behind. It
//! traces its search through the `log` crate.
//!
//! ```
//! use rankcert::{Answer, Certificate, Problem};
//! use std::time::{Duration, Instant};
//!
//! let problem = Problem::parse("while x >= 0 do x' <= x + y, y' <= y - 1")?;
//! let outcome = rankcert::prove(&problem, Instant::now() + Duration::from_secs(10))?;
//! assert_eq!(outcome.answer(), Answer::Yes);
//! assert_eq!((outcome.rank(), outcome.increasing(), outcome.threshold()), (Some("x"), Some("-y"), Some("1")));
//!
//! // Whoever receives the certificate checks it again, against the problem that they mean.
//! let json = outcome.certificate().unwrap().to_json();
//! Certificate::check(json)?.bind(&problem)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![warn(missing_docs)]

mod annotation;
mod answer;
mod api;
mod bounds;
mod budget;
mod cache;
mod evidence;
mod flow;
mod guide;
mod hangs;
mod invariant;
mod linear;
mod lp;
mod output;
mod portfolio;
mod ranking;
mod recurrence;
mod run;
mod scan;
mod schedule;
mod summary;
mod termination;

pub use annotation::Annotation;
pub use answer::bound::LoopBound;
pub use answer::certificate::{Certificate, smtlib};
pub use answer::obstacle::ObstacleKind;
pub use answer::outcome::{Answer, Outcome};
pub use answer::problem::{Builder, Domain, Problem, ReadOptions};
pub use api::bound::{bound, bound_within};
pub use api::find::{Query, find, find_within, space, space_within};
pub use api::limits::Limits;
pub use api::prove::{prove, prove_within};
pub use api::replay::{Replay, replay};
pub use api::scan::{CodeBase, ScanOptions};
pub use api::stage::stage;
pub use api::verify::{Candidate, verify, verify_within};
pub use budget::{Cancel, SpareCores};
pub use hangs::report::{IterationStep, ReplayProgram};
pub use rankcert_check::{Claim, ClaimKind, Class, Error as CheckError};
pub use rankcert_readers::compiled::guide::Stage;
pub use rankcert_readers::error::{Error, InputError};
pub use rankcert_readers::format::Format;
pub use rankcert_readers::shared::condition::{Condition, ConditionKind};
pub use rankcert_readers::shared::options::{COptions, DataModel, Integers, Reader};
pub use ranking::space::Space;
pub use scan::exclusions::Exclusions;
pub use scan::verdict::{Archive, Conditional, Hang, Note, Site, SiteKind, Verdict, Witness};
