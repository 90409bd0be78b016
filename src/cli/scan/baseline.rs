//! What an earlier scan found, so that only what is new fails.

use super::counting::Counting;
use super::findings::{Finding, counts_against_scan};
use crate::console::{Trouble, shown};
use crate::files::read_source;
use rankcert::Answer;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;

/// For each fingerprint less its number, how many loops had each [`Fault`].
pub struct Baseline(BTreeMap<String, [usize; 3]>);

/// From the mildest on.
#[derive(Clone, Copy, PartialEq)]
enum Fault {
    OverLimit,
    Maybe,
    No,
}

impl Fault {
    fn of(finding: &Finding) -> Option<Self> {
        match finding.verdict.answer {
            _ if finding.accepted.is_some() => None,
            _ if !counts_against_scan(&finding.verdict) => finding.is_over_limit().then_some(Self::OverLimit),
            Answer::No => Some(Self::No),
            _ => Some(Self::Maybe),
        }
    }
}

#[derive(Deserialize)]
struct Line {
    answer: String,
    fingerprint: Option<String>,
    has_exit: Option<bool>,
    reached: Option<bool>,
    inner_loop: Option<u32>,
    /// A line has `bound` only if its scan has sought bounds.
    #[serde(flatten)]
    others: serde_json::Map<String, serde_json::Value>,
}

impl Line {
    fn fault(&self, counting: Counting) -> Option<Fault> {
        let is_apart = self.has_exit == Some(false) || self.reached == Some(false) || self.inner_loop.is_some();
        if self.answer != "YES" && !is_apart {
            return Some(if self.answer == "NO" { Fault::No } else { Fault::Maybe });
        }
        let is_over = counting.is_passed_by(self.others.get("bound")?["most"].as_str());
        (is_over && self.reached != Some(false)).then_some(Fault::OverLimit)
    }
}

/// Loops that are spelled alike in one function are only counted, as a new one may stand anywhere among them.
fn spelling(fingerprint: &str) -> &str {
    fingerprint.split('-').next().unwrap_or_default()
}

impl Baseline {
    pub fn read(path: &Path, counting: Counting) -> Result<Self, Trouble> {
        let text = read_source(path).map_err(|error| Trouble::io("read the baseline", path, &error))?;
        let mut counts: BTreeMap<String, [usize; 3]> = BTreeMap::new();
        for line in serde_json::Deserializer::from_str(&text).into_iter::<Line>() {
            let fault =
                |why: String| Trouble::usage(format!("{}: not the output of `scan --json`: {why}", shown(path)));
            let line = line.map_err(|error| fault(error.to_string()))?;
            if line.answer != "ERROR" {
                let fingerprint =
                    line.fingerprint.as_ref().ok_or_else(|| fault("a line has no `fingerprint`".into()))?;
                let counts = counts.entry(spelling(fingerprint).into()).or_default();
                line.fault(counting).into_iter().for_each(|known| counts[known as usize] += 1);
            }
        }
        Ok(Self(counts))
    }

    /// A fault is new unless the loop had that or a graver one.
    pub fn compare(mut self, findings: &mut [Finding]) {
        findings.iter_mut().for_each(|finding| finding.is_new = Some(false));
        for fault in [Fault::No, Fault::Maybe, Fault::OverLimit] {
            for finding in findings.iter_mut().filter(|finding| Fault::of(finding) == Some(fault)) {
                let known = self
                    .0
                    .get_mut(spelling(&finding.fingerprint))
                    .and_then(|it| it[fault as usize..].iter_mut().find(|count| **count > 0));
                finding.is_new = Some(known.map(|count| *count -= 1).is_none());
            }
        }
    }
}
