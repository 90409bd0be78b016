//! What is said of a search that has no answer.

use super::obstacle::ObstacleKind;
use super::outcome::Outcome;
use super::problem::Problem;
use crate::flow::graph::{loop_heads, successors};
use crate::output::doubts::words;
use crate::output::explain::listed;
use crate::portfolio::Progress;
use rankcert_check::internals::readable;
use rankcert_readers::shared::conduct::Semantics;
use rankcert_readers::shared::doubt::Doubt;
use rankcert_readers::shared::line::Line;
use std::collections::BTreeSet;

/// The MAYBE of a search that has not been cut short is put down to the first doubt in a loop that is still open.
pub fn with_report(mut outcome: Outcome, problem: &Problem, progress: &Progress) -> Outcome {
    let first = all_doubts(problem, &progress.live).into_iter().find(|doubt| !doubt.is_settled);
    if let (Some(Doubted { doubt, .. }), Some(ObstacleKind::NoRankingFunction)) = (first, outcome.obstacle) {
        outcome.obstacle = Some(match doubt {
            Doubt::UndefinedCall(_) | Doubt::ReplaceableCall(_) | Doubt::CallThroughPointer => {
                ObstacleKind::UnknownCall
            }
            Doubt::AliasingStore => ObstacleKind::AliasedStore,
            Doubt::Volatile => ObstacleKind::Volatile,
            Doubt::Contents | Doubt::ArrayContents => ObstacleKind::MemoryContents,
            Doubt::Lacking(_) | Doubt::UnknownWord(_) => ObstacleKind::NotUnderstood,
            Doubt::TooLarge => ObstacleKind::TooLarge,
            _ => ObstacleKind::Approximation,
        });
    }
    outcome.with_note(report(problem, progress))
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

/// A construct behind an approximate transition. Those in loops that are still open come first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Doubted<'p> {
    is_settled: bool,
    line: Line,
    doubt: &'p Doubt,
}

fn all_doubts<'p>(problem: &'p Problem, live: &[bool]) -> BTreeSet<Doubted<'p>> {
    let mut all = BTreeSet::new();
    for (id, conduct) in problem.input.semantics.iter().flat_map(|semantics| &semantics.conduct).enumerate() {
        let is_settled = live.get(id) == Some(&false);
        all.extend(conduct.doubts.iter().map(|(doubt, line)| Doubted { is_settled, line: *line, doubt }));
    }
    all
}

/// The first of them, in words.
fn doubts(problem: &Problem, live: &[bool]) -> Vec<String> {
    /// More would hide the ones that matter.
    const SHOWN: usize = 8;
    let Some(Semantics { files, .. }) = &problem.input.semantics else { return Vec::new() };
    let mut seen = BTreeSet::new();
    let each = all_doubts(problem, live)
        .into_iter()
        .map(|Doubted { line, doubt, .. }| format!("{}: {}", files.words(line), readable::plain(&words(doubt))));
    let mut lines: Vec<String> = each.filter(|line| seen.insert(line.clone())).collect();
    if lines.len() > SHOWN {
        let more = format!("and {} more", lines.len() - SHOWN);
        lines.splice(SHOWN.., [more]);
    }
    lines
}
