//! What `--bounds` and `--max-iterations` add to a finding.

use super::findings::{Finding, counts_against_scan};
use crate::arguments::Scan;
use crate::bounds::SavedBound;
use rankcert::{Answer, SiteKind};

/// What a scan is asked about iterations.
#[derive(Clone, Copy)]
pub struct Counting {
    pub is_wanted: bool,
    pub limit: Option<u128>,
}

impl Counting {
    pub fn of(arguments: &Scan) -> Self {
        Self { is_wanted: arguments.bounds || arguments.max_iterations.is_some(), limit: arguments.max_iterations }
    }

    /// Whether there is a limit, and a loop with this greatest number is not within it.
    pub fn is_passed_by(self, most: Option<&str>) -> bool {
        let most = most.and_then(|digits| digits.parse::<u128>().ok());
        self.limit.is_some_and(|limit| most.is_none_or(|most| most > limit))
    }
}

/// A loop without a number comes last.
pub fn size(bound: Option<&SavedBound>) -> impl Ord + use<> {
    let most = bound.and_then(|saved| saved.bound.most.clone());
    (most.is_none(), most.as_ref().map(String::len), most, bound.is_none())
}

impl Finding {
    /// Whether the limit is all that it fails on.
    pub fn is_over_limit(&self) -> bool {
        let site = &self.verdict.site;
        let most = self.bound.as_ref().and_then(|saved| saved.bound.most.as_deref());
        let is_limited = site.kind == SiteKind::Loop && site.is_reached && !counts_against_scan(&self.verdict);
        is_limited && self.counting.is_passed_by(most)
    }

    /// Such as "runs at most 16 times", for a loop that is proved in a scan for bounds.
    pub fn bound_words(&self) -> Option<String> {
        let is_asked = self.counting.is_wanted && self.verdict.site.kind == SiteKind::Loop;
        let words = self.bound.as_ref().map(|saved| format!("runs {}", saved.words()));
        (is_asked && self.verdict.answer == Answer::Yes).then(|| words.unwrap_or("ends, but no bound was found".into()))
    }
}
