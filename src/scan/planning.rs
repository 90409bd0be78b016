//! The plans that are tried for a site: those that can show YES, from the smallest on, and then those for NO.

use super::entrances::{Entrances, MAX_INSTRUCTIONS, MAX_LEVELS};
use super::obstacle::Obstacle;
use super::question::Question;
use crate::schedule::{FAR_BLOCKS, NEAR_BLOCKS};
use rankcert_readers::compiled::code_base::facts::Facts;
use rankcert_readers::compiled::code_base::subject::Subject;
use rankcert_readers::compiled::plan::{Accesses, Calls, Goal, Plan};

/// A NO in a static function is sought from no more of its outside callers.
const MAX_CHAINS: usize = 3;

pub struct NamedPlan {
    /// The last part of a verdict's id. A name that has been released keeps its plan.
    pub name: String,
    pub plan: Plan,
    worth: Worth,
    /// Whether its search gets more work than the others.
    pub is_thorough: bool,
}

/// For which sites a plan is worth its time.
enum Worth {
    Always,
    /// Unless no wider plan can help.
    WithHope,
    /// Also, only if the loop's obstacle is a call of the function with this name in the source.
    ForCallee(String),
}

/// What is known of a site before any plan is tried.
pub struct Prospects<'p> {
    pub obstacle: Option<&'p Obstacle>,
    pub has_inner_loops: bool,
    /// Whether one of those is not proved.
    pub has_open_inner_loop: bool,
}

impl NamedPlan {
    fn new(name: impl Into<String>, plan: Plan, worth: Worth) -> Self {
        Self { name: name.into(), plan, worth, is_thorough: false }
    }

    pub fn is_worth_trying(&self, prospects: &Prospects) -> bool {
        // An inner loop has had the wider plans already, and no code before a list says that it has no circle.
        let has_hope =
            !prospects.has_open_inner_loop && !matches!(prospects.obstacle, Some(Obstacle::LinkedList { .. }));
        match &self.worth {
            Worth::Always => true,
            Worth::WithHope => has_hope && (prospects.has_inner_loops || !self.plan.counts_inner),
            Worth::ForCallee(name) => has_hope && prospects.obstacle.and_then(Obstacle::callee) == Some(name),
        }
    }
}

/// Why a question gets no plans, if it gets none.
pub fn refusal(question: Question) -> Option<Obstacle> {
    let is_too_large = question.subject.is_recursion() && question.size() > MAX_INSTRUCTIONS;
    question.subject.refusal(question.facts()).map(Obstacle::Refused).or(is_too_large.then_some(Obstacle::LargeCycle))
}

/// Nothing before the loop, and nothing about accesses.
fn bare(calls: &Calls) -> Plan {
    Plan {
        goal: Goal::End,
        calls: calls.clone(),
        blocks_before: 0,
        accesses: Accesses::Anywhere,
        has_only_counters: false,
        counts_inner: false,
    }
}

/// All tests, and all that is known of accesses.
fn full(calls: &Calls, blocks_before: usize) -> Plan {
    Plan { blocks_before, accesses: Accesses::WithinObjects, ..bare(calls) }
}

/// Only the counters, and the bounds that keep them from wrapping.
fn counters(calls: &Calls, blocks_before: usize) -> Plan {
    Plan { blocks_before, accesses: Accesses::WithinArrays, has_only_counters: true, ..bare(calls) }
}

/// In the order in which they are tried.
pub fn plans(question: Question) -> Vec<NamedPlan> {
    if refusal(question).is_some() {
        return Vec::new();
    }
    let entrances = Entrances::new(question);
    let own = entrances.own();
    let is_reentered = question.facts().functions[&question.first_symbol()].is_reentered;
    let mut plans = vec![
        NamedPlan::new("alone", bare(&own), Worth::Always),
        NamedPlan { is_thorough: !is_reentered, ..NamedPlan::new("near", full(&own, NEAR_BLOCKS), Worth::Always) },
    ];
    // The reader grants nothing wider for a function that `longjmp` can come back to.
    if is_reentered {
        return plans;
    }
    if !question.subject.is_recursion() {
        plans.extend(within_function(&own));
        plans.extend(entrances.with_each_callee().iter().map(|calls| with_callee(calls, question.facts())));
    }
    plans.extend(from_all_callers(&entrances, question.subject));
    plans.extend(entrances.chains().iter().take(MAX_CHAINS).map(|chain| for_a_hang(chain, question.facts())));
    plans
}

fn within_function(own: &Calls) -> [NamedPlan; 5] {
    let only_counters = Plan { has_only_counters: true, ..bare(own) };
    let plans = [
        ("counters", only_counters.clone()),
        ("near-counters", counters(own, 2 * NEAR_BLOCKS)),
        ("function", counters(own, FAR_BLOCKS)),
        ("outer-counters", Plan { counts_inner: true, ..only_counters }),
        ("outer", Plan { counts_inner: true, ..full(own, NEAR_BLOCKS) }),
    ];
    plans.map(|(name, plan)| NamedPlan::new(name, plan, Worth::WithHope))
}

fn with_callee(calls: &Calls, facts: &Facts) -> NamedPlan {
    let callee = calls.followed[0];
    let plan = Plan { counts_inner: true, ..full(calls, NEAR_BLOCKS) };
    let worth = Worth::ForCallee(facts.functions[&callee].name.clone());
    NamedPlan::new(format!("with-{}", facts.symbols[callee].name), plan, worth)
}

fn from_all_callers(entrances: &Entrances, subject: &Subject) -> Vec<NamedPlan> {
    let mut plans = Vec::new();
    if let Some(direct) = entrances.covering(1) {
        plans.push(NamedPlan::new("calls", full(&direct, 2 * NEAR_BLOCKS), Worth::WithHope));
        if !subject.is_recursion() {
            plans.push(NamedPlan::new("calls-counters", counters(&direct, 2 * NEAR_BLOCKS), Worth::WithHope));
        }
    }
    if let Some(higher) = entrances.covering(MAX_LEVELS) {
        plans.push(NamedPlan::new("callers", full(&higher, FAR_BLOCKS), Worth::WithHope));
    }
    plans
}

fn for_a_hang(chain: &Calls, facts: &Facts) -> NamedPlan {
    let plan = Plan { goal: Goal::Hang, ..full(chain, FAR_BLOCKS) };
    NamedPlan::new(format!("from-{}", facts.symbols[chain.roots[0]].name), plan, Worth::Always)
}
