//! What an earlier scan found, so that only what is new fails.

use super::findings::{Finding, counts_against_scan};
use crate::console::{Trouble, shown};
use crate::files::read_source;
use rankcert::Answer;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;

/// For each fingerprint less its number, how many loops were MAYBE and how many NO.
pub struct Baseline(BTreeMap<String, [usize; 2]>);

#[derive(Deserialize)]
struct Line {
    answer: String,
    fingerprint: Option<String>,
    has_exit: Option<bool>,
    reached: Option<bool>,
    inner_loop: Option<u32>,
}

/// Loops that are spelled alike in one function are only counted, as a new one may stand anywhere among them.
fn spelling(fingerprint: &str) -> &str {
    fingerprint.split('-').next().unwrap_or_default()
}

impl Baseline {
    pub fn read(path: &Path) -> Result<Self, Trouble> {
        let text = read_source(path).map_err(|error| Trouble::io("read the baseline", path, &error))?;
        let mut counts: BTreeMap<String, [usize; 2]> = BTreeMap::new();
        for line in serde_json::Deserializer::from_str(&text).into_iter::<Line>() {
            let fault =
                |why: String| Trouble::usage(format!("{}: not the output of `scan --json`: {why}", shown(path)));
            let Line { answer, fingerprint, has_exit, reached, inner_loop } =
                line.map_err(|error| fault(error.to_string()))?;
            if answer != "ERROR" {
                let fingerprint = fingerprint.ok_or_else(|| fault("a line has no `fingerprint`".into()))?;
                let counts = counts.entry(spelling(&fingerprint).into()).or_default();
                let is_apart = has_exit == Some(false) || reached == Some(false) || inner_loop.is_some();
                counts[usize::from(answer == "NO")] += usize::from(answer != "YES" && !is_apart);
            }
        }
        Ok(Self(counts))
    }

    /// A NO is new unless it was NO, and a MAYBE unless it was MAYBE or NO.
    pub fn compare(mut self, findings: &mut [Finding]) {
        findings.iter_mut().for_each(|finding| finding.is_new = Some(false));
        for (answer, mildest) in [(Answer::No, 1), (Answer::Maybe, 0)] {
            let counts = |it: &&mut Finding| {
                it.verdict.answer == answer && counts_against_scan(&it.verdict) && it.accepted.is_none()
            };
            for finding in findings.iter_mut().filter(counts) {
                let known = self
                    .0
                    .get_mut(spelling(&finding.fingerprint))
                    .and_then(|it| it[mildest..].iter_mut().find(|count| **count > 0));
                finding.is_new = Some(known.map(|count| *count -= 1).is_none());
            }
        }
    }
}
