//! Bounds that the checker has accepted.

use super::certificate::Certificate;
use super::outcome::Outcome;
use super::problem::Problem;
use crate::bounds::Proposal;
use crate::bounds::words::{expression, number};
use crate::budget::{Budget, Stop};
use crate::evidence::{Draft, Uncertified, certify};
use crate::linear::state_variables;
use crate::output::json;
use rankcert_check::internals::{self as core, Bound, Claim, Rule, Step};
use rankcert_readers::compiled::scan::Counting;
use rankcert_readers::error::Error;
use std::collections::BTreeSet;

/// How many times the body of a loop can begin, counted afresh at each entry. It has an expression, a number or both.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LoopBound {
    /// Over the values when the loop begins, such as `max(0, n - i)`.
    pub expression: Option<String>,
    /// The greatest number over all runs, as digits.
    pub most: Option<String>,
    /// In a scan: what [`CodeBase::problem`](crate::CodeBase::problem) takes to give the certificate's problem.
    pub id: Option<String>,
    /// What it takes for granted, for C.
    pub assumptions: Vec<String>,
    /// The certificate of both, with its script. The library always gives one.
    pub outcome: Option<Outcome>,
}

impl LoopBound {
    /// What a certificate says of a loop that a problem has once for each counting. Nothing is taken from the search, so a
    /// stored one serves as well.
    pub(crate) fn of(problem: &Problem, countings: &[Counting], certificate: Certificate) -> Option<Self> {
        let Claim::Bounded(bounds) = certificate.claimed() else { return None };
        let (mut written, mut numbers) = (None, Vec::new());
        for bound in bounds {
            let counting = countings.iter().find(|it| (&it.counted, &it.starts) == (&bound.counted, &bound.starts))?;
            match number(bound) {
                Some(most) => numbers.push(most),
                None => written = written.or(in_words(bound, counting, problem.core())),
            }
        }
        let most = numbers.into_iter().min().map(|most| most.to_string());
        let assumptions = problem.assumptions().into();
        let outcome = Some(Outcome::from_certificate(problem, certificate).ok()?);
        (written.is_some() || most.is_some()).then_some(Self {
            expression: written,
            most,
            id: None,
            assumptions,
            outcome,
        })
    }

    /// Leaves out a proposal for which no evidence is found.
    pub(crate) fn certified(
        problem: &Problem,
        countings: &[Counting],
        proposals: impl IntoIterator<Item = Proposal>,
        budget: &Budget,
    ) -> Result<Option<Self>, Error> {
        let mut parts = Vec::new();
        for Proposal { bound, rules } in proposals {
            let draft = Draft { claim: Claim::Bounded(vec![bound]), rules, support: None };
            match certify(problem.core(), draft, budget) {
                Ok(part) => parts.push(part),
                Err(Uncertified::Stopped(Stop::Time)) => return Err(Error::Timeout),
                Err(Uncertified::Refused(error)) => _ = budget.bug(format_args!("the steps of a bound: {error}")),
                Err(Uncertified::Unproved(what)) => log::info!("a bound has no evidence for {what}"),
                Err(Uncertified::Stopped(_)) => {}
            }
        }
        match parts.into_iter().reduce(joined).map(|whole| Certificate::check_own(json::to_string(&whole))) {
            Some(Ok(certificate)) => Ok(Self::of(problem, countings, certificate)),
            None | Some(Err(crate::CheckError::Unreadable(_))) => Ok(None),
            Some(Err(error)) => Err(Error::Internal(format!("the checker rejects the proof of a bound: {error}"))),
        }
    }
}

fn joined(mut first: core::Certificate, second: core::Certificate) -> core::Certificate {
    if let (Claim::Bounded(bounds), Claim::Bounded(more)) = (&mut first.claim, second.claim) {
        bounds.extend(more);
    }
    first.proof.push(Step { rule: Rule::NextBound, evidence: Vec::new() });
    first.proof.extend(second.proof);
    first
}

/// Unless a variable has no name in the source, or two have the same.
fn in_words(bound: &Bound, counting: &Counting, problem: &core::Problem) -> Option<String> {
    let mut names = vec![String::new(); problem.variables.len()];
    for index in BTreeSet::from_iter(bound.forms.iter().flat_map(state_variables)) {
        let name = &counting.variables.get(&index)?.name;
        if names.contains(name) {
            return None;
        }
        names[index as usize] = name.clone();
    }
    Some(expression(bound, problem.is_integer(), &names))
}
