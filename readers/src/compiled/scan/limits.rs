//! Makes any plan a sound one. A wish that would hide a run from a YES, or make one up for a NO, is not heeded.

use crate::compiled::code_base::calls::CallGraph;
use crate::compiled::code_base::subject::Subject;
use crate::compiled::plan::{Accesses, Calls, Goal, Granted, Plan, Tests};
use crate::compiled::program::SymbolId;
use crate::compiled::text::Linkage;
use rustc_hash::FxHashSet;
use std::sync::Arc;

pub struct Limited {
    pub plan: Plan,
    /// Whether the problem may have exact transitions, which a NO needs.
    pub is_exact: bool,
}

pub fn limit(wished: &Plan, subject: &Subject, graph: &CallGraph) -> Limited {
    let mut plan = wished.clone();
    let is_reentered = subject.functions().iter().any(|&id| graph.function(id).is_reentered);
    if is_reentered {
        // `longjmp` may lead to the code before the loop with any values.
        plan.blocks_before = 0;
    }
    let is_sound = can_be_followed(&plan.calls, subject, graph)
        && (plan.goal == Goal::Hang || covers(&plan.calls, subject, graph));
    if is_reentered || !is_sound {
        plan.calls = own_calls(subject, &wished.calls.small);
    }
    if plan.goal != Goal::End || is_reentered {
        plan.granted = Granted::default();
    }
    if subject.is_recursion() {
        plan.granted.values.clear();
    }
    // The library promises an end in either direction, but not for a walk that takes both.
    if let Some(promised) = plan.granted.links.iter().find(|link| link.is_promised()) {
        plan.granted.links = vec![promised.clone()];
    }
    // Dropping a test or a bound adds runs.
    let adds_no_runs = plan.tests == Tests::All && plan.accesses == Accesses::WithinObjects;
    let can_be_started = plan.calls.roots.iter().all(|&root| subject.can_start_at(root, graph));
    let is_exact = plan.goal == Goal::Hang && adds_no_runs && can_be_started && !is_reentered;
    Limited { plan, is_exact }
}

/// Runs start in the subject's own functions, with any arguments. That has every run.
pub fn own_calls(subject: &Subject, small: &Arc<FxHashSet<SymbolId>>) -> Calls {
    Calls { roots: subject.functions().to_vec(), followed: Vec::new(), small: small.clone() }
}

/// Whether the code base has the bodies that will run, they can stand beside the subject's, and inlining them ends.
pub fn can_be_followed(Calls { roots, followed, .. }: &Calls, subject: &Subject, graph: &CallGraph) -> bool {
    let dialect = graph.files[subject.file()].dialect;
    let is_understood = |&id: &SymbolId| {
        graph.find(id).is_some_and(|function| function.can_be_inlined() && graph.files[id.file].dialect == dialect)
    };
    if roots.is_empty() || !roots.iter().chain(followed).all(is_understood) {
        return false;
    }
    let inlined =
        |caller| -> Vec<SymbolId> { graph.bodies_called(caller).filter(|callee| followed.contains(callee)).collect() };
    let is_circle = |set: &Vec<SymbolId>| set.len() > 1 || inlined(set[0]).contains(&set[0]);
    let has_circle = graph.components(followed, inlined).iter().any(is_circle);
    !has_circle && followed.iter().all(|&id| graph.symbol(id).linkage != Linkage::Replaceable)
}

/// Whether each chain of calls that leads to the subject comes from a root, and through bodies that the problem has.
/// A function that is not open is entered only by the calls that name it.
fn covers(calls: &Calls, subject: &Subject, graph: &CallGraph) -> bool {
    let is_root = |function: &SymbolId| calls.roots.contains(function);
    let callers = |function: SymbolId| -> Vec<SymbolId> {
        if is_root(&function) { Vec::new() } else { graph.callers_of(function).collect() }
    };
    let is_inside = |function: &SymbolId| {
        let is_procedure = subject.is_recursion() && subject.functions().contains(function);
        let has_body = is_procedure || calls.followed.contains(function);
        has_body && !graph.is_open(*function) && !callers(*function).is_empty()
    };
    let on_the_way = graph.components(subject.functions(), callers).concat();
    on_the_way.iter().any(is_root) && on_the_way.iter().all(|function| is_root(function) || is_inside(function))
}
