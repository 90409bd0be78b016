//! The search within one scenario. Each run suggests others, with one decision turned round.
//!
//! The next to be tried is the one that is nearest to the target, and whose like has been tried least.

use super::grade::{Grade, Rules};
use super::inversion::{extreme_floats, extreme_integers};
use super::scenario::Scenario;
use super::solver::{Change, Path, Solver};
use super::target::{FAR, Target};
use super::trial::{Effort, PATIENCE, Trial};
use rankcert_readers::compiled::exact::Stop;
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::inputs::{Choices, Inputs, Place};
use rankcert_readers::compiled::exact::machine::Machine;
use rankcert_readers::compiled::exact::terms::Decision;
use rankcert_readers::compiled::program::SymbolId;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::rc::Rc;

/// What starting a run and looking at one of its decisions cost, in steps.
const RUN_WORK: i64 = 150;
const DECISION_WORK: i64 = 6;
/// The passes of one test within a run that are turned round, besides its last.
const MAX_PASSES: u32 = 14;
/// The runs that wait. They keep the terms of those that suggested them, which take the memory.
const MAX_WAITING: usize = 3000;
/// A run that is out of steps gets this many times as many, up to a limit.
const LONGER: i64 = 6;
const MAX_STEPS: i64 = 1_000_000;
/// A counter of 16 bits takes long to follow, so only so many runs do.
const THOROUGH_RUNS: u32 = 2;

/// The costs of a suggestion, beside the branches between it and the target. It leaves the way there:
const STRAYING: u32 = 12;
/// Some run has gone its way:
const COVERED: u32 = 5;
/// Each earlier try at the same pass of its test:
const REPEATED: u32 = 4;
/// It gives a leaf an extreme value:
const EXTREME: u32 = 6;
/// It gives a run more steps, and the same for each earlier one that has:
const PROLONGING: u32 = 8;

/// One outcome of one test.
type Way = (SymbolId, u32, u32, bool);

/// A run that others start from.
struct Parent {
    choices: Choices,
    /// Those that it was given.
    steps: i64,
    path: Path,
}

enum Idea {
    /// With the number of times that the run has passed that test before.
    Turn {
        decision: usize,
        way: Way,
        pass: u32,
    },
    Set(Change),
    /// The same run, with more steps.
    Longer,
}

struct Suggestion {
    parent: Rc<Parent>,
    idea: Idea,
    /// The part of its cost that does not change.
    distance: u32,
}

/// A run that never ends.
#[derive(Clone)]
pub struct Found {
    pub scenario: Scenario,
    pub inputs: Inputs,
    pub choices: Choices,
    pub effort: Effort,
    /// Those that a run was given.
    pub steps: i64,
}

pub struct Explorer<'e, 'a> {
    rules: &'e Rules<'e, 'a>,
    target: &'e Target<'e>,
    scenario: Scenario,
    grade: Grade,
    inputs: Inputs,
    /// The changes that have got a run past a fault. They are the defaults of later runs.
    repairs: Choices,
    /// By cost, and the latest first.
    waiting: BTreeMap<(u32, Reverse<u32>), Suggestion>,
    suggested: u32,
    covered: FxHashSet<Way>,
    tries: FxHashMap<(Way, Option<u32>), u32>,
    extremes: FxHashSet<(Place, u64)>,
    seen: FxHashSet<u64>,
    thorough_runs: u32,
    prolonged: u32,
    pub work: i64,
    /// When a run last went a new way.
    pub work_at_progress: i64,
    pub has_arrived: bool,
}

impl<'e, 'a> Explorer<'e, 'a> {
    /// It looks for a hang of at least this grade.
    pub fn new(
        rules: &'e Rules<'e, 'a>,
        target: &'e Target<'e>,
        scenario: Scenario,
        grade: Grade,
        steps_per_run: i64,
    ) -> Self {
        let choices = scenario.settings.iter().map(|setting| (setting.place, setting.initial)).collect();
        let first = Parent { choices, steps: steps_per_run, path: Path::new(Default::default(), Vec::new()) };
        let first = Suggestion { parent: first.into(), idea: Idea::Set(Change::new()), distance: 0 };
        Self {
            rules,
            target,
            scenario,
            grade,
            inputs: Inputs::default(),
            repairs: Choices::new(),
            waiting: BTreeMap::from([((0, Reverse(0)), first)]),
            suggested: 0,
            covered: FxHashSet::default(),
            tries: FxHashMap::default(),
            extremes: FxHashSet::default(),
            seen: FxHashSet::default(),
            thorough_runs: 0,
            prolonged: 0,
            work: 0,
            work_at_progress: 0,
            has_arrived: false,
        }
    }

    pub fn is_exhausted(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Tries the next suggestion.
    pub fn advance(&mut self) -> Option<Found> {
        let ((cost, _), suggestion) = self.waiting.pop_first()?;
        self.work += 1;
        if self.cost(&suggestion) > cost {
            self.suggest(suggestion);
            return None;
        }
        if matches!(suggestion.idea, Idea::Longer)
            && suggestion.parent.steps > self.work / LONGER
            && self.waiting.values().any(|it| !matches!(it.idea, Idea::Longer))
        {
            // It would take more than all runs so far, so the others go first.
            self.suggest(Suggestion { distance: suggestion.distance.saturating_add(PROLONGING), ..suggestion });
            return None;
        }
        let parent = &*suggestion.parent;
        let change = match suggestion.idea {
            Idea::Longer => {
                self.prolonged += 1;
                return self.run(parent.choices.clone(), LONGER * parent.steps);
            }
            Idea::Set(change) => change,
            Idea::Turn { decision, way, pass } => {
                [None, Some(pass)].into_iter().for_each(|pass| *self.tries.entry((way, pass)).or_default() += 1);
                let change = self.solve(&parent.path, decision)?;
                let repair = change.iter().filter(|_| way.2 >= Decision::FAULT);
                self.repairs.extend(repair.map(|&(leaf, value)| (parent.path.leaves[leaf].place, value)));
                change
            }
        };
        let choices = self.changed(parent, change);
        let is_new = self.seen.insert(FxBuildHasher.hash_one(&choices));
        if is_new { self.run(choices, parent.steps) } else { None }
    }

    fn changed(&mut self, parent: &Parent, change: Change) -> Choices {
        let mut choices = self.repairs.clone();
        self.work += (choices.len() + parent.choices.len()) as i64;
        parent.path.leaves.iter().for_each(|leaf| _ = choices.remove(&leaf.place));
        choices.extend(&parent.choices);
        choices.extend(change.into_iter().map(|(leaf, value)| (parent.path.leaves[leaf].place, value)));
        choices
    }

    fn solve(&mut self, path: &Path, decision: usize) -> Option<Change> {
        let Self { inputs, scenario, .. } = self;
        let mut admit = |leaf: &_, value| super::grade::admitted(leaf, value, scenario, inputs);
        let mut solver = Solver::new(path, decision, &mut admit);
        let change = solver.solve();
        self.work += solver.work / 2;
        change
    }

    fn run(&mut self, choices: Choices, steps: i64) -> Option<Found> {
        let effort = Effort { patience: PATIENCE, is_thorough: self.thorough_runs < THOROUGH_RUNS };
        let machine = Machine::new(self.rules.image, &mut self.inputs, &choices, steps);
        let mut trial = Trial::new(machine, self.target, effort);
        let has_stayed = trial.approach(&self.scenario);
        log::trace!("hang: {has_stayed:?} after {} steps, {} iterations", trial.steps_taken(), trial.most_iterations);
        let breach = self.rules.first_breach(&trial, &self.scenario, self.grade);
        let path = Path::new(trial.machine.terms.take(), trial.machine.taken.leaves.clone());
        let hangs = has_stayed == Ok(true)
            && breach.is_none()
            && self.rules.hangs(&mut trial, &self.scenario, self.grade).is_some();
        self.thorough_runs += u32::from(trial.has_been_thorough);
        self.work += RUN_WORK + trial.steps_taken() + DECISION_WORK * path.terms.decisions.len() as i64;
        let Trial { distances, most_iterations, .. } = trial;
        if hangs {
            let (scenario, inputs) = (self.scenario.clone(), self.inputs.clone());
            return Some(Found { scenario, inputs, choices, effort, steps });
        }
        self.has_arrived |= most_iterations > 0 && breach.is_none();
        let usable = breach.map_or(usize::MAX, |breach| breach.decisions_before).min(path.terms.decisions.len());
        let parent = Rc::new(Parent { choices, steps, path });
        // A user may zero a structure before its initialiser gets it.
        if let Some(leaf) = breach
            .and_then(|breach| breach.leaf)
            .filter(|&leaf| parent.path.leaves.get(leaf).is_some_and(|it| it.value.bits != 0))
        {
            self.repairs.insert(parent.path.leaves[leaf].place, 0);
            self.suggest(Suggestion { parent: parent.clone(), idea: Idea::Set(vec![(leaf, 0)]), distance: 0 });
        }
        if has_stayed == Err(Stop::OutOfSteps) && breach.is_none() && steps < MAX_STEPS {
            let distance = distances.last().map(|last| last.1).filter(|&distance| distance != FAR);
            let longer =
                |distance| Suggestion { parent: parent.clone(), idea: Idea::Longer, distance: distance + PROLONGING };
            distance.map(longer).into_iter().for_each(|suggestion| self.suggest(suggestion));
        }
        self.add_suggestions(parent, usable, &distances, most_iterations);
        None
    }

    /// For the first so many decisions of a run.
    fn add_suggestions(&mut self, parent: Rc<Parent>, usable: usize, distances: &[(usize, u32)], iterations: u32) {
        let terms = &parent.path.terms;
        let decisions = &terms.decisions[..usable];
        let test_of = |decision: &Decision| (decision.function, decision.position, decision.part);
        let last_passes = FxHashMap::from_iter(decisions.iter().map(test_of).zip(0..));
        let mut passes = FxHashMap::default();
        let mut last_in_target = None;
        // A run that has gone round several times is nearer to a hang.
        let shortness = 3 - iterations.min(3);
        for (number, decision) in decisions.iter().enumerate() {
            let (function, position, part) = test_of(decision);
            let holds = terms.node(decision.term).value != 0;
            let pass = *passes.entry(test_of(decision)).and_modify(|count| *count += 1).or_insert(0);
            if self.covered.insert((function, position, part, holds)) {
                self.work_at_progress = self.work;
            }
            let here = distances[..distances.partition_point(|it| it.0 <= number)].last().map_or(FAR, |it| it.1);
            last_in_target = if here == 0 { Some(number) } else { last_in_target };
            let is_last = last_passes[&test_of(decision)] == number;
            if here != FAR && !decision.is_needed && (pass < MAX_PASSES || is_last) {
                let idea = Idea::Turn { decision: number, way: (function, position, part, !holds), pass };
                let distance =
                    self.distance_of_other_way(decision, here) + shortness + if is_last { 0 } else { 1 + pass / 2 };
                self.suggest(Suggestion { parent: parent.clone(), idea, distance });
            }
        }
        if let Some(exit) = last_in_target.filter(|_| iterations > 1) {
            self.suggest_extremes(&parent, exit);
        }
    }

    fn distance_of_other_way(&self, decision: &Decision, here: u32) -> u32 {
        let is_on_the_way = self.target.distance(decision.function, 0) != FAR;
        match decision.other_block.filter(|_| is_on_the_way).map(|block| self.target.distance(decision.function, block))
        {
            Some(FAR) => here + STRAYING,
            Some(distance) => distance,
            None => here,
        }
    }

    /// For the leaves that made a run leave the target. One more iteration at a time would not get far.
    fn suggest_extremes(&mut self, parent: &Rc<Parent>, exit: usize) {
        const MAX_LEAVES: usize = 3;
        let path = &parent.path;
        for leaf in path.leaves_of(path.terms.decisions[exit].term).into_iter().take(MAX_LEAVES) {
            let values = match path.leaves[leaf].scalar {
                Scalar::Integer(bits) => extreme_integers(bits),
                Scalar::Float(bits) => extreme_floats(bits),
                Scalar::Pointer => Vec::new(),
            };
            for (rank, value) in (0..).zip(values) {
                if self.extremes.insert((path.leaves[leaf].place, value)) {
                    let idea = Idea::Set(vec![(leaf, value)]);
                    self.suggest(Suggestion { parent: parent.clone(), idea, distance: EXTREME + rank });
                }
            }
        }
    }

    fn cost(&self, suggestion: &Suggestion) -> u32 {
        let (way, pass) = match suggestion.idea {
            Idea::Turn { way, pass, .. } => (way, pass),
            Idea::Set(_) => return suggestion.distance,
            Idea::Longer => return suggestion.distance.saturating_add(PROLONGING * self.prolonged),
        };
        let tries = |pass| self.tries.get(&(way, pass)).copied().unwrap_or(0);
        let covered = if self.covered.contains(&way) { COVERED } else { 0 };
        suggestion.distance + covered + REPEATED * tries(Some(pass)) + 2 * (1 + tries(None)).ilog2()
    }

    fn suggest(&mut self, suggestion: Suggestion) {
        self.suggested += 1;
        self.work += DECISION_WORK;
        self.waiting.insert((self.cost(&suggestion), Reverse(self.suggested)), suggestion);
        if self.waiting.len() > MAX_WAITING {
            self.waiting.pop_last();
        }
    }
}
