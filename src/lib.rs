//! A termination prover for linear loops and integer programs whose answers need not be trusted.
//!
//! Each YES and NO comes with a [`Certificate`] that the independent crate `rankcert-check` has accepted, and with
//! an SMT-LIB script for a second opinion. The library neither prints nor exits, and leaves no thread behind.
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

mod api;
mod budget;
mod error;
mod graph;
mod input;
mod invariant;
mod linear;
mod liveness;
mod lp;
mod output;
mod portfolio;
mod ranking;
mod recurrence;
mod termination;

pub use api::certificate::{Certificate, smtlib};
pub use api::find::{Query, find, space};
pub use api::outcome::{Annotation, Answer, Outcome};
pub use api::problem::{Builder, Domain, Problem, ReadOptions};
pub use api::prove::prove;
pub use api::verify::{Candidate, verify};
pub use error::{Error, InputError};
pub use input::Format;
pub use rankcert_check::{Claim, ClaimKind, Class, Error as CheckError};
pub use ranking::space::Space;
