//! The functions of a proof, as annotations that `verify` confirms.

use super::{Annotated, Confirmation, annotate, confirm};
use crate::budget::Budget;
use crate::linear::{Form, FormExt, common_denominator};
use crate::schedule::proposal_work;
use rankcert_check::internals::{Certificate, Ranking, Rule};
use rankcert_readers::shared::source_loops::SourceLoops;
use std::collections::BTreeMap;

/// Each failure costs a proof of all the others again.
const MAX_FAILED_PROPOSALS: usize = 6;

/// Functions that prove a loop of a C program, in the source's names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Annotation {
    /// The line of the loop.
    pub line: u32,
    /// The comment to put before it, such as `/*@ loop variant x; loop prevariant -y; */`.
    pub text: String,
}

pub fn propose(loops: &SourceLoops, certificate: &Certificate, budget: &Budget) -> Vec<Annotation> {
    // The last function at a loop's head is its own; earlier ones belong to the loops around it.
    let mut last: BTreeMap<usize, (&Form, Option<Form>)> = BTreeMap::new();
    for step in &certificate.proof {
        match &step.rule {
            Rule::Eventual(it) => _ = last.insert(it.location, (&it.rank, it.increasing.first().cloned())),
            Rule::Rank(Ranking { functions, rates, .. }) if rates.is_empty() => {
                last.extend(functions.iter().filter_map(|it| match &it.phases[..] {
                    [rank] => Some((it.location, (rank, None))),
                    [first, rank] => Some((it.location, (rank, Some(-&first.direction())))),
                    _ => None,
                }))
            }
            _ => {}
        }
    }
    let mut proposals = BTreeMap::new();
    for (index, copy) in loops.list.iter().enumerate().filter(|(_, copy)| !copy.is_in_header) {
        let Some((rank, f)) = copy.head.and_then(|head| last.get(&head)) else { continue };
        // C has no fractions, and scaling up keeps a function what it is.
        let clause = |keyword: &str, form: &Form| {
            Some(format!("loop {keyword} {}; ", loops.spell(index, &form.scaled(&common_denominator([form])))?))
        };
        let clauses = [clause("variant", rank)].into_iter().chain(f.as_ref().map(|f| clause("prevariant", f)));
        proposals.extend(clauses.collect::<Option<String>>().map(|text| (copy.site, (copy.line, text))));
    }
    let work = proposal_work(certificate.problem.transitions.len());
    for _ in 0..MAX_FAILED_PROPOSALS {
        let read = |index: usize| annotate(loops, index, &proposals.get(&loops.list[index].site)?.1, None).transpose();
        let annotated: Result<Vec<Annotated>, _> = (0..loops.list.len()).filter_map(read).collect();
        let Some(annotated) = annotated.ok().filter(|it| !it.is_empty()) else { break };
        match budget.share(work, || confirm(&certificate.problem, &annotated, budget)) {
            Ok(Some(Confirmation::Unconfirmed(at))) => _ = proposals.remove(&annotated[at].site),
            Ok(Some(Confirmation::Proved { .. })) => {
                return proposals
                    .into_values()
                    .map(|(line, text)| Annotation { line, text: format!("/*@ {text}*/") })
                    .collect();
            }
            _ => break,
        }
    }
    Vec::new()
}
