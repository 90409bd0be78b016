//! The plans that are tried for a site, round by round, and in each from the smallest on.

use super::callees::Callees;
use super::clues::{Clues, LinkSet, clues_of};
use super::entrances::{Entrances, MAX_INSTRUCTIONS, MAX_LEVELS};
use super::facts::candidates;
use super::obstacle::Obstacle;
use super::question::Question;
use crate::schedule::{BOUND_BLOCKS, FAR_BLOCKS, NEAR_BLOCKS, POSING_WORK};
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::plan::{Accesses, Calls, Goal, Granted, Plan, Tests};
use rankcert_readers::compiled::program::WithMemory;
use rankcert_readers::compiled::program::fields::Field;
use rankcert_readers::compiled::scan::{Poser, inequality};
use serde::{Deserialize, Serialize};
use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;

/// A NO in a static function is sought from no more of its outside callers.
const MAX_CHAINS: usize = 3;

#[derive(Clone)]
pub struct NamedPlan {
    /// The last part of a verdict's id. A name that has been released keeps its plan.
    pub name: String,
    pub plan: Plan,
    pub effort: Effort,
    /// The instructions that its callers or its callees add.
    pub added_size: usize,
}

/// How much work a plan's search gets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effort {
    /// Only the short searches.
    Brief,
    Usual,
    Thorough,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Round {
    /// For YES: the loop with all that is inside it.
    Plain,
    /// For YES: with less of the loop, or with more around it.
    Wider,
    /// For YES: with the bodies of its callees.
    Callees,
    /// For YES: from its callers.
    Callers,
    Hang,
    /// For a standard condition.
    Standard,
    /// The same, with the bodies of its callees.
    StandardWithCallees,
    /// For YES: the plans of the first round again, with more work.
    Patient,
    Values,
}

impl Round {
    pub const ALL: [Self; 9] = [
        Self::Plain,
        Self::Wider,
        Self::Callees,
        Self::Callers,
        Self::Hang,
        Self::Standard,
        Self::StandardWithCallees,
        Self::Patient,
        Self::Values,
    ];
}

/// A part of the planning that looks at other functions than the question's own.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Choice {
    /// For the site with a number, and the callee that it waits for.
    Callees(usize, Option<String>),
    Callers,
    CallersForHang,
    CallersForBound,
}

/// What the plans so far have rested on.
#[derive(Default)]
pub struct Consulted {
    pub choices: BTreeSet<Choice>,
    /// Those that some plan has granted.
    pub links: BTreeSet<Field>,
}

pub struct Planner<'q> {
    question: Question<'q>,
    /// That of the question's own functions, while it still has its memory.
    own_program: OnceCell<Option<WithMemory>>,
    consulted: RefCell<Consulted>,
}

fn named(name: impl Into<String>, plan: Plan) -> NamedPlan {
    NamedPlan { name: name.into(), plan, effort: Effort::Usual, added_size: 0 }
}

/// Nothing before the loop, and nothing about accesses.
fn bare(calls: &Calls) -> Plan {
    Plan {
        goal: Goal::End,
        calls: calls.clone(),
        blocks_before: 0,
        accesses: Accesses::Anywhere,
        tests: Tests::All,
        counts_inner: false,
        granted: Granted::default(),
    }
}

/// All tests, and all that is known of accesses.
fn full(calls: &Calls, blocks_before: usize) -> Plan {
    Plan { blocks_before, accesses: Accesses::WithinObjects, ..bare(calls) }
}

/// Only the counters, and the bounds that keep them from wrapping.
fn counters(calls: &Calls, blocks_before: usize) -> Plan {
    Plan { blocks_before, accesses: Accesses::WithinArrays, tests: Tests::OfCounters, ..bare(calls) }
}

/// With the inner loops taken to end.
fn outer(plan: Plan) -> Plan {
    Plan { counts_inner: true, ..plan }
}

/// Without any test, and then with all. `prefix` begins their names.
fn over_links(prefix: &str, calls: &Calls, links: &LinkSet) -> [NamedPlan; 2] {
    let granted = Granted { links: links.fields.clone(), ..Granted::default() };
    let with_tests = outer(Plan { granted, ..bare(calls) });
    let name = format!("{prefix}links-{}", links.name);
    [named(&name, Plan { tests: Tests::None, ..with_tests.clone() }), named(name + "-tests", with_tests)]
}

impl<'q> Planner<'q> {
    pub fn new(question: Question<'q>) -> Self {
        Self { question, own_program: OnceCell::new(), consulted: RefCell::default() }
    }

    pub fn into_consulted(self) -> Consulted {
        self.consulted.into_inner()
    }

    fn consult(&self, choice: Choice) {
        self.consulted.borrow_mut().choices.insert(choice);
    }

    pub fn plans_by(&self, choice: &Choice) -> Vec<NamedPlan> {
        match choice {
            Choice::Callees(number, callee) => self.with_callees(*number, callee.as_deref()),
            Choice::Callers => self.with_callers(),
            Choice::CallersForHang => self.for_a_hang(),
            Choice::CallersForBound => self.for_bound_from_callers(),
        }
    }

    /// Why the question gets no plans, if it gets none.
    pub fn refusal(&self) -> Option<Obstacle> {
        let Question { subject, .. } = self.question;
        let is_too_large = subject.is_recursion() && self.question.size() > MAX_INSTRUCTIONS;
        subject.refusal(self.question.graph()).map(Obstacle::Refused).or(is_too_large.then_some(Obstacle::LargeCycle))
    }

    fn own_calls(&self) -> Calls {
        Entrances::new(self.question).own()
    }

    pub fn clues(&self, number: usize, poser: &Poser) -> Clues {
        let program = self.own_program.get_or_init(|| poser.program(&bare(&self.own_calls()), &Budget::new(None)).ok());
        program.as_ref().map_or_else(Clues::default, |program| clues_of(self.question, number, program, poser.module))
    }

    /// Those of the round [`Round::Plain`], which need no clues.
    pub fn plain(&self) -> Vec<NamedPlan> {
        let own = self.own_calls();
        vec![NamedPlan { effort: Effort::Brief, ..named("alone", bare(&own)) }, named("near", full(&own, NEAR_BLOCKS))]
    }

    /// The reader grants nothing wider for a function that `longjmp` can come back to.
    fn is_reentered(&self) -> bool {
        self.question.graph().function(self.question.first()).is_reentered
    }

    /// In the order in which they are tried.
    pub fn plans(&self, round: Round, number: usize, clues: &Clues, poser: &mut Poser) -> Vec<NamedPlan> {
        let mut plans = self.plans_of(round, number, clues, poser);
        let entrances = Entrances::new(self.question);
        for named in plans.iter_mut().filter(|named| named.plan.calls != self.own_calls()) {
            named.added_size = entrances.size(&named.plan.calls).saturating_sub(self.question.size());
        }
        let links = plans.iter().flat_map(|named| &named.plan.granted.links);
        self.consulted.borrow_mut().links.extend(links.cloned());
        plans
    }

    fn plans_of(&self, round: Round, number: usize, clues: &Clues, poser: &mut Poser) -> Vec<NamedPlan> {
        let own = self.own_calls();
        match round {
            Round::Plain => self.plain(),
            _ if self.is_reentered() => Vec::new(),
            Round::Wider => self.wider(number, clues, &own),
            Round::Callees => self.with_callees(number, clues.obstacle.as_ref().and_then(Obstacle::callee)),
            Round::Callers => self.with_callers(),
            Round::Hang => self.for_a_hang(),
            Round::Standard => standard("", &own, clues),
            Round::StandardWithCallees => {
                self.consult(Choice::Callees(number, None));
                let callees = Callees::new(self.question, number);
                let Some(calls) = callees.with_all().filter(|calls| callees.may_bring_conditions(calls)) else {
                    return Vec::new();
                };
                let Ok(program) = poser.program(&bare(&calls), &Budget::new(None)) else { return Vec::new() };
                standard("callees-", &calls, &clues_of(self.question, number, &program, poser.module))
            }
            Round::Patient => vec![
                named("alone", bare(&own)),
                NamedPlan { effort: Effort::Thorough, ..named("near", full(&own, NEAR_BLOCKS)) },
            ],
            Round::Values => with_values(number, &own, poser),
        }
    }

    fn wider(&self, number: usize, clues: &Clues, own: &Calls) -> Vec<NamedPlan> {
        let mut plans = Vec::new();
        for links in clues.link_sets.iter().filter(|links| links.is_promised()) {
            plans.extend(over_links("", own, links));
        }
        if self.question.subject.is_recursion() {
            return plans;
        }
        let only_counters = Plan { tests: Tests::OfCounters, ..bare(own) };
        plans.extend([
            named("counters", only_counters.clone()),
            named("near-counters", counters(own, 2 * NEAR_BLOCKS)),
            named("function", counters(own, FAR_BLOCKS)),
        ]);
        if !self.question.inner_loops(number).is_empty() {
            plans
                .extend([named("outer-counters", outer(only_counters)), named("outer", outer(full(own, NEAR_BLOCKS)))]);
        }
        plans
    }

    /// The site may wait for one `callee`.
    fn with_callees(&self, number: usize, callee: Option<&str>) -> Vec<NamedPlan> {
        self.consult(Choice::Callees(number, callee.map(str::to_owned)));
        let callees = Callees::new(self.question, number);
        let mut plans = Vec::new();
        if let Some(name) = callee
            && let Some(calls) = callees.with_named(name)
        {
            let symbol = self.question.graph().symbol(calls.followed[0]);
            plans.push(named(format!("with-{}", symbol.name), outer(full(&calls, NEAR_BLOCKS))));
        }
        plans.extend(callees.with_all().map(|calls| named("callees", outer(full(&calls, NEAR_BLOCKS)))));
        plans
    }

    fn with_callers(&self) -> Vec<NamedPlan> {
        self.consult(Choice::Callers);
        let entrances = Entrances::new(self.question);
        let mut plans = Vec::new();
        if let Some(direct) = entrances.covering(1) {
            plans.push(named("calls", full(&direct, 2 * NEAR_BLOCKS)));
            if !self.question.subject.is_recursion() {
                plans.push(named("calls-counters", counters(&direct, 2 * NEAR_BLOCKS)));
            }
        }
        plans.extend(entrances.covering(MAX_LEVELS).map(|higher| named("callers", full(&higher, FAR_BLOCKS))));
        plans
    }

    pub fn starts_at_own_function(&self, plan: &Plan) -> bool {
        plan.calls.roots == self.own_calls().roots
    }

    /// With all tests and the code before the loop, but nothing about accesses.
    pub fn for_counting(&self) -> NamedPlan {
        named("bound", Plan { goal: Goal::Count, blocks_before: BOUND_BLOCKS, ..bare(&self.own_calls()) })
    }

    /// For a loop with a YES by the plan `proved`, in the order in which they are tried.
    pub fn for_bound(&self, proved: &NamedPlan) -> Vec<NamedPlan> {
        let plan = Plan {
            goal: Goal::Count,
            blocks_before: proved.plan.blocks_before.max(NEAR_BLOCKS),
            ..proved.plan.clone()
        };
        let mut plans = vec![self.for_counting(), named(format!("bound-{}", proved.name), plan)];
        if self.plain().iter().all(|plain| plain.name != proved.name) {
            plans.reverse();
        }
        plans.push(named(
            "bound-outline",
            outer(Plan { goal: Goal::Count, ..counters(&self.own_calls(), BOUND_BLOCKS) }),
        ));
        plans
    }

    /// Only entries are worth the way up through several callers, and the functions that those call first.
    pub fn for_bound_from_callers(&self) -> Vec<NamedPlan> {
        self.consult(Choice::CallersForBound);
        let entrances = Entrances::new(self.question);
        let has_entries = !self.question.graph().entries.is_empty();
        let (levels, blocks_before) = if has_entries { (MAX_LEVELS, FAR_BLOCKS) } else { (1, BOUND_BLOCKS) };
        let Some(calls) = entrances.covering(levels) else { return Vec::new() };
        let mut plans = vec![named("callers", outer(Plan { goal: Goal::Count, ..counters(&calls, blocks_before) }))];
        if has_entries {
            let with_helpers = bare(&entrances.with_helpers(calls));
            plans.push(named("entries", Plan { goal: Goal::Count, blocks_before, ..with_helpers }));
        }
        plans
    }

    fn for_a_hang(&self) -> Vec<NamedPlan> {
        self.consult(Choice::CallersForHang);
        let plan = |chain: &Calls| {
            let root = self.question.graph().symbol(chain.roots[0]);
            named(format!("from-{}", root.name), Plan { goal: Goal::Hang, ..full(chain, FAR_BLOCKS) })
        };
        Entrances::new(self.question).chains(MAX_CHAINS).iter().map(plan).collect()
    }
}

fn standard(prefix: &str, calls: &Calls, clues: &Clues) -> Vec<NamedPlan> {
    let mut plans = Vec::new();
    for links in clues.link_sets.iter().filter(|links| !links.is_promised() || !prefix.is_empty()) {
        plans.extend(over_links(prefix, calls, links));
    }
    if clues.reads_stream {
        let granted = Granted { finite_streams: true, ..Granted::default() };
        plans.push(named(format!("{prefix}stream"), outer(Plan { granted, ..full(calls, NEAR_BLOCKS) })));
    }
    plans
}

fn with_values(number: usize, own: &Calls, poser: &mut Poser) -> Vec<NamedPlan> {
    let plain = outer(full(own, 0));
    let Ok(posed) = poser.pose(number, &plain, &Budget::limited(None, POSING_WORK)) else { return Vec::new() };
    let plan = |values: Vec<_>| {
        let words: Vec<String> = values.iter().map(|fact| inequality(fact).replace(' ', "")).collect();
        let granted = Granted { values, ..Granted::default() };
        NamedPlan {
            name: format!("if-{}", words.join(",")),
            plan: Plan { granted, ..plain.clone() },
            effort: Effort::Brief,
            added_size: 0,
        }
    };
    candidates(&posed).into_iter().map(plan).collect()
}
