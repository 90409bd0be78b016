//! What a verdict says of its certificate: the functions of a YES, and the call behind a NO.

use super::attempt::Attempt;
use super::verdict::Witness;
use crate::answer::certificate::Certificate;
use crate::output::made_up::explained;
use crate::output::outline::{Kind, sections};
use crate::run::findings::{Findings, first_values};
use rankcert_readers::compiled::code_base::calls::CallGraph;
use rankcert_readers::compiled::scan::is_cycle_counter;

pub fn witness(attempt: &Attempt, certificate: &Certificate, graph: &CallGraph) -> Option<Witness> {
    let set = certificate.recurrent_set()?;
    let semantics = attempt.problem.input.semantics.as_ref()?;
    let root = attempt.named.plan.calls.roots[0];
    Some(Witness {
        function: graph.function(root).name.clone(),
        is_exported: graph.symbol(root).exported,
        arguments: first_values(attempt.problem.core(), set, semantics),
        overflows: Findings::of(attempt.problem.core(), set, semantics).excess.is_some(),
    })
}

/// The functions at the loop's head, but for those of the counters of other cycles.
pub fn ranking(attempt: &Attempt, certificate: &Certificate) -> Vec<String> {
    let has_outer_cycles = attempt.problem.input.counters.visits.is_some();
    let is_counter = |index: &u32| is_cycle_counter(&attempt.problem.variables()[*index as usize]);
    let mut functions = Vec::new();
    for section in sections(&certificate.contents) {
        // The first step is about the cycles outside the loop, if there are any.
        if section.kind != Kind::Function || (section.step == 0 && has_outer_cycles) {
            continue;
        }
        let own = section
            .entries
            .into_iter()
            .find(|entry| attempt.heads.is_empty() || attempt.heads.contains(&entry.location));
        if let Some(entry) = own.filter(|entry| !entry.variables.iter().any(is_counter)) {
            let text = explained(
                &entry.text,
                entry.variables.iter().map(|&index| &attempt.problem.variables()[index as usize]),
            );
            functions.extend((!functions.contains(&text)).then_some(text));
        }
    }
    functions
}
