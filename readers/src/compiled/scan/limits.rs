//! Makes any plan a sound one. A wish that would hide a run from a YES, or make one up for a NO, is not granted.

use crate::compiled::code_base::facts::{Facts, FunctionFacts};
use crate::compiled::code_base::subject::Subject;
use crate::compiled::plan::{Accesses, Calls, Goal, Plan};
use crate::compiled::text::Linkage;
use crate::graph::{components, is_cycle};
use rustc_hash::FxHashSet;
use std::sync::Arc;

pub struct Granted {
    pub plan: Plan,
    /// Whether the problem may have exact transitions, which a NO needs.
    pub is_exact: bool,
}

pub fn grant(wished: &Plan, subject: &Subject, facts: &Facts) -> Granted {
    let mut plan = wished.clone();
    let is_reentered = subject.functions().iter().any(|function| facts.functions[function].is_reentered);
    if is_reentered {
        // `longjmp` may lead to the code before the loop with any values.
        plan.blocks_before = 0;
    }
    let has_all_callers = plan.goal == Goal::Hang || covers(&plan.calls, subject, facts);
    if is_reentered || !can_be_followed(&plan.calls, facts) || !has_all_callers {
        plan.calls = own_calls(subject, &wished.calls.small);
    }
    // Dropping a test or a bound adds runs.
    let adds_no_runs = !plan.has_only_counters && plan.accesses == Accesses::WithinObjects;
    let can_be_started = plan.calls.roots.iter().all(|&root| subject.can_start_at(root, facts));
    let is_exact = plan.goal == Goal::Hang && adds_no_runs && can_be_started && !is_reentered;
    Granted { plan, is_exact }
}

/// Runs start in the subject's own functions, with any arguments. That has every run.
pub fn own_calls(subject: &Subject, small: &Arc<FxHashSet<usize>>) -> Calls {
    Calls { roots: subject.functions().to_vec(), followed: Vec::new(), small: small.clone() }
}

/// Whether the file has the bodies that will run, and inlining them ends.
pub fn can_be_followed(Calls { roots, followed, .. }: &Calls, facts: &Facts) -> bool {
    let is_understood = |symbol: &usize| facts.functions.get(symbol).is_some_and(FunctionFacts::can_be_inlined);
    if roots.is_empty() || !roots.iter().chain(followed).all(is_understood) {
        return false;
    }
    let inlined = |caller: usize| facts.callees_among(caller, followed);
    let has_circle = components(followed, inlined).iter().any(|group| is_cycle(group, &inlined(group[0])));
    !has_circle && followed.iter().all(|&symbol| facts.symbols[symbol].linkage != Linkage::Replaceable)
}

/// Whether each chain of calls that leads to the subject comes from a root, and through bodies that the problem has.
/// A function that is static, and whose address is not taken, is entered only by the calls that name it.
fn covers(calls: &Calls, subject: &Subject, facts: &Facts) -> bool {
    let is_root = |function: &usize| calls.roots.contains(function);
    let callers = |function: usize| -> Vec<usize> {
        if is_root(&function) { Vec::new() } else { facts.callers_of(function).collect() }
    };
    let is_inside = |function: &usize| {
        let is_procedure = subject.is_recursion() && subject.functions().contains(function);
        let has_body = is_procedure || calls.followed.contains(function);
        has_body && !facts.symbols[*function].is_open() && !callers(*function).is_empty()
    };
    let on_the_way = components(subject.functions(), callers).concat();
    on_the_way.iter().any(is_root) && on_the_way.iter().all(|function| is_root(function) || is_inside(function))
}
