//! The two searches for a target: from its own function, and then from the functions that users call.

use super::catalogue::is_offered;
use super::explorer::{Explorer, Found};
use super::grade::{Grade, Rules};
use super::planning::{Planner, alone, repeated};
use super::scenario::{Scenario, Setting};
use super::shrink::shrunk;
use super::target::Target;

/// The steps of one run from the target's own function, and of one that has to make its structures first. A run
/// that needs more is tried again later.
const LOCAL_STEPS: i64 = 6000;
pub const LONG_STEPS: i64 = 40_000;
/// Of a recursion, only so many functions are started from.
const MAX_STARTS: usize = 3;
/// A scenario that has got to the target is worth this many times the work of another.
const ARRIVED_WEIGHT: i64 = 4;

pub struct Searcher<'s, 'a> {
    pub rules: &'s Rules<'s, 'a>,
    pub target: &'s Target<'s>,
}

impl Searcher<'_, '_> {
    /// With any arguments, and any contents of its structures.
    pub fn locally(&self, work: i64) -> Option<(Found, Grade)> {
        let image = self.rules.image;
        let starts = self.target.functions.iter().take(MAX_STARTS);
        let scenarios = starts.filter_map(|&id| alone(id, image, Grade::Latent));
        let found = self.among(scenarios.collect(), Grade::Latent, LOCAL_STEPS, work)?;
        let found = shrunk(found, self.rules, self.target, Grade::Latent)?;
        let is_private = |setting: &Setting| !image.graph().symbol(setting.variable).exported;
        let may_be_users =
            is_offered(found.scenario.calls[0].code.id, image) && !found.scenario.settings.iter().any(is_private);
        let of_user = may_be_users.then(|| shrunk(found.clone(), self.rules, self.target, Grade::User)).flatten();
        Some(of_user.map_or((found, Grade::Latent), |found| (found, Grade::User)))
    }

    /// The first call may leave its arguments in a state that makes the second hang.
    pub fn by_calling_twice(&self, work: i64) -> Option<Found> {
        let own = Some(self.target.functions[0]).filter(|&id| is_offered(id, self.rules.image))?;
        self.for_user(vec![repeated(alone(own, self.rules.image, Grade::User)?)?], LOCAL_STEPS, work)
    }

    /// The target has to know its callers.
    pub fn through_callers(&self, work: i64) -> Option<Found> {
        let planner = Planner { image: self.rules.image, catalogue: self.rules.catalogue() };
        self.for_user(planner.for_users(self.target), LONG_STEPS, work)
    }

    pub fn for_user(&self, scenarios: Vec<Scenario>, steps_per_run: i64, work: i64) -> Option<Found> {
        shrunk(self.among(scenarios, Grade::User, steps_per_run, work)?, self.rules, self.target, Grade::User)
    }

    /// More work only goes on where less has stopped, so it finds the same.
    fn among(&self, scenarios: Vec<Scenario>, grade: Grade, steps_per_run: i64, work: i64) -> Option<Found> {
        let explorer = |mut scenario: Scenario| {
            scenario.prelude = self.rules.prelude().filter(|_| self.rules.image.graph().entries.is_empty());
            Explorer::new(self.rules, self.target, scenario, grade, steps_per_run)
        };
        let mut explorers = Vec::from_iter(scenarios.into_iter().map(explorer));
        // The work goes to the earlier scenarios, and to those that still go new ways.
        let handicap = |rank: i64, it: &Explorer| {
            let barren = it.work - it.work_at_progress;
            (barren + it.work / 8) * (rank + 2) * if it.has_arrived { 1 } else { ARRIVED_WEIGHT }
        };
        let mut spent = 0;
        while spent < work {
            let open = (0..).zip(&mut explorers).filter(|(_, it)| !it.is_exhausted());
            let (_, next) = open.min_by_key(|(rank, it)| handicap(*rank, it))?;
            let before = next.work;
            if let Some(found) = next.advance() {
                log::debug!("hang: found after {spent} work");
                return Some(found);
            }
            spent += next.work - before;
        }
        None
    }
}
