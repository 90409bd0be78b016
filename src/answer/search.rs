//! From the search to its outcome, with a report if that is MAYBE.

use super::outcome::{Answer, Outcome};
use super::period;
use super::problem::Problem;
use crate::budget::Budget;
use crate::evidence::Draft;
use crate::flow::graph::{loop_heads, successors};
use crate::output::doubts::words;
use crate::output::explain::listed;
use crate::portfolio::{self, Progress, Proof};
use crate::ranking::class::Witness;
use crate::{annotation, run};
use rankcert_check::internals::{Claim, Rule, readable};
use rankcert_readers::error::Error;
use std::collections::BTreeSet;

pub fn search(problem: &Problem, progress: &mut Progress, budget: &Budget) -> Result<Outcome, Error> {
    if let Some(run) = &problem.run {
        return Ok(period::certified(problem, &run.values)?.with_note(&run.story));
    }
    let (claim, rules, support, case) =
        match portfolio::search(problem.core(), problem.input.counters, progress, budget) {
            Ok(Some(Proof::Function(Witness { rule, case, support }))) => {
                (Claim::Terminates, vec![rule], support, case)
            }
            Ok(Some(Proof::Steps(steps))) => (Claim::Terminates, steps, None, None),
            Ok(Some(Proof::Recurrent(set))) => {
                let better = problem
                    .input
                    .semantics
                    .as_ref()
                    .and_then(|semantics| run::on_the_machine(problem.core(), &set, semantics, budget));
                (Claim::RunsForEver, vec![Rule::RecurrentSet(better.unwrap_or(set).into())], None, None)
            }
            Ok(None) => {
                return Ok(Outcome::maybe("Every method was tried; time did not run out.")
                    .with_note(report(problem, progress)));
            }
            Err(stop) => return Ok(Outcome::stopped(stop).with_note(report(problem, progress))),
        };
    let mut outcome = Outcome::certified(problem, Draft { claim, rules, support }, budget)?.with_case(case);
    if let (Some(certificate), Some(loops), Answer::Yes) = (&outcome.certificate, &problem.input.loops, outcome.answer)
    {
        outcome.annotations = annotation::propose(loops, &certificate.contents, budget);
        let lines: Vec<_> =
            outcome.annotations.iter().map(|found| format!("\n  before line {}: {}", found.line, found.text)).collect();
        outcome
            .notes
            .extend((!lines.is_empty()).then(|| format!("As annotations, for `rankcert verify`:{}", lines.concat())));
    }
    Ok(outcome)
}

/// What was ruled out, what was tried, and where the doubt lies.
fn report(problem: &Problem, progress: &Progress) -> String {
    let core = problem.core();
    let mut lines = Vec::new();
    if let Some(depth) = progress.no_function_to_depth {
        let subject = if core.is_integer() { "the rational relaxation of the tightened rows" } else { "the loop" };
        lines.push(format!("Ruled out: {subject} has no linear, affine or eventual ranking function, and no multiphase function up to depth {depth}."));
    }
    lines.push(match progress.rounds {
        0 => "Tried: the first search for ranking functions, which did not finish.".into(),
        rounds => format!(
            "Tried, in {rounds} rounds of growing effort: lexicographic and multiphase functions, invariants, case splits \
             and unrolling; recurrent sets of cycles and of components, and runs into them."
        ),
    });
    let live = core.transitions.iter().zip(&progress.live).filter(|entry| *entry.1).map(|entry| entry.0.to);
    let heads = loop_heads(core.start, successors(core));
    let places: BTreeSet<usize> = live.filter(|location| heads.contains(location)).collect();
    if core.locations.len() > 1 && !places.is_empty() {
        let names = places.into_iter().map(|location| readable::place(core, location)).collect();
        lines.push(format!("Not shown to end: {}.", listed(names, "; ")));
    }
    if !core.procedures.is_empty() {
        lines.push("Of calls that return, only linear summaries and shallow call trees are used.".into());
    }
    if progress.unreached_sets {
        lines.push("A recurrent set was found, but no run from the start into it.".into());
    }
    let doubts = doubts(problem, &progress.live);
    if !doubts.is_empty() {
        lines.push(format!("Only approximated:\n  {}", doubts.join("\n  ")));
    } else if core.transitions.iter().any(|transition| transition.approximate || !transition.products.is_empty()) {
        lines.push(
            "The problem has non-linear or approximate transitions, of which only linear facts and cases are used."
                .into(),
        );
    }
    lines.join("\n")
}

/// The constructs behind the approximate transitions, with their lines. Those in loops that are still open come first.
fn doubts(problem: &Problem, live: &[bool]) -> Vec<String> {
    /// More would hide the ones that matter.
    const SHOWN: usize = 8;
    let mut all = BTreeSet::new();
    for (id, conduct) in problem.input.semantics.iter().flat_map(|semantics| &semantics.conduct).enumerate() {
        let is_settled = live.get(id) == Some(&false);
        all.extend(conduct.doubts.iter().map(|(doubt, line)| (is_settled, *line, words(doubt))));
    }
    let mut seen = BTreeSet::new();
    let each = all.into_iter().map(|(_, line, what)| format!("line {line}: {}", readable::plain(&what)));
    let mut lines: Vec<String> = each.filter(|line| seen.insert(line.clone())).collect();
    if lines.len() > SHOWN {
        let more = format!("and {} more", lines.len() - SHOWN);
        lines.splice(SHOWN.., [more]);
    }
    lines
}
