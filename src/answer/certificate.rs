//! Certificates that the checker has accepted.

use super::outcome::Answer;
use super::problem::Problem;
use crate::CheckError;
use crate::output::{explain, html, script};
use rankcert_check::internals::{self as core, Claim, read, readable};
use rankcert_check::internals::{RecurrentSet, Rule};

/// A certificate that the checker has accepted. There is no other way to have one.
#[derive(Clone, Debug)]
pub struct Certificate {
    pub(crate) contents: core::Certificate,
    json: String,
}

impl Certificate {
    pub(crate) fn recurrent_set(&self) -> Option<&RecurrentSet> {
        self.contents
            .proof
            .iter()
            .find_map(|step| if let Rule::RecurrentSet(set) = &step.rule { Some(&**set) } else { None })
    }

    /// Checks the bytes of a certificate.
    ///
    /// ```
    /// use rankcert::{Certificate, CheckError};
    ///
    /// assert!(matches!(Certificate::check("{}"), Err(CheckError::Unreadable(_))));
    /// ```
    pub fn check(json: impl AsRef<[u8]>) -> Result<Self, CheckError> {
        let contents = core::contents(rankcert_check::check(json.as_ref())?);
        Ok(Self { contents, json: read::decode(json.as_ref()).map_err(CheckError::Unreadable)?.into() })
    }

    /// For a text that the engine has written, which needs no decoding.
    pub(crate) fn check_own(json: String) -> Result<Self, CheckError> {
        Ok(Self { contents: core::contents(rankcert_check::check(json.as_bytes())?), json })
    }

    /// Confirms that the certificate is about this problem.
    pub fn bind(&self, problem: &Problem) -> Result<(), CheckError> {
        core::same_problem(&self.contents.problem, problem.core())
    }

    /// The text of its file.
    pub fn to_json(&self) -> &str {
        &self.json
    }

    /// What it proves.
    ///
    /// ```
    /// use rankcert::{Claim, Problem};
    /// use std::time::{Duration, Instant};
    ///
    /// let outcome = rankcert::prove(&Problem::parse("while x > 0 do x' = x")?, Instant::now() + Duration::from_secs(10))?;
    /// assert_eq!(outcome.certificate().unwrap().claimed(), &Claim::RunsForEver);
    /// # Ok::<(), rankcert::Error>(())
    /// ```
    pub fn claimed(&self) -> &Claim {
        &self.contents.claim
    }

    /// What it proves, in words.
    pub fn claim(&self) -> String {
        readable::claim(&self.contents)
    }

    /// The proof, for people.
    pub fn explain(&self) -> String {
        explain::text(&self.contents)
    }

    /// Each Farkas combination of the proof, as a table.
    pub fn explain_steps(&self) -> String {
        explain::tables(&self.contents)
    }

    /// The proof as one self-contained web page.
    pub fn to_html(&self) -> String {
        html::page(&self.contents, None)
    }

    /// That page for a C program, with the proof beside the lines of its source.
    pub fn to_html_with_source(&self, source: &str) -> String {
        html::page(&self.contents, Some(source))
    }

    pub(crate) fn answer(&self) -> Answer {
        match self.contents.claim {
            Claim::Terminates => Answer::Yes,
            Claim::RunsForEver => Answer::No,
            Claim::Leaves(_) | Claim::Bounded(_) => Answer::Valid,
            Claim::HasFunction(_) => Answer::Found,
            Claim::HasNoFunction(_) => Answer::None,
            _ => Answer::Maybe,
        }
    }
}

/// The SMT-LIB script for the bytes of a certificate, which a solver answers `unsat` if the claim holds.
///
/// The multipliers play no part, so this is a second opinion even on a certificate whose evidence is wrong.
/// `rankcert_check::Unchecked` tells which claim that is.
pub fn smtlib(certificate: impl AsRef<[u8]>) -> Result<String, CheckError> {
    let parsed = read::decode(certificate.as_ref()).and_then(|text| read::certificate(&text));
    script::of_unchecked(&parsed.map_err(CheckError::Unreadable)?)
}
