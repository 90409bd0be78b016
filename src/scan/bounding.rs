//! The bound of a loop that is proved: its plans in turn, and then a smaller number from its callers.

use super::planning::{NamedPlan, Planner};
use crate::answer::bound::LoopBound;
use crate::answer::certificate::Certificate;
use crate::answer::problem::Problem;
use crate::bounds::search::{Found, search};
use crate::budget::{Budget, Stop};
use crate::schedule::{BOUND_WORK, POSING_WORK};
use rankcert_readers::compiled::scan::{Counting, Poser, side_by_side};
use rankcert_readers::error::Error;
use rankcert_readers::shared::{Input, Read};
use std::time::Instant;

/// Without entries, the callers are asked only if the number may come from a type. The narrowest gives this.
const LEAST_OF_A_TYPE: i64 = 127;

/// The problem of one plan, or of two side by side, with what is counted in each.
pub struct Counted {
    /// The last part of its id.
    name: String,
    pub input: Input,
    pub countings: Vec<Counting>,
}

impl Counted {
    /// `None` if it is too large.
    pub fn pose(number: usize, named: &NamedPlan, planner: &Planner, poser: &mut Poser) -> Read<Option<Self>> {
        let budget = rankcert_readers::budget::Budget::limited(None, POSING_WORK);
        let posed = poser.pose(number, &named.plan, &budget);
        if budget.is_used_up() {
            return Ok(None);
        }
        let posed = posed?;
        let Some(mut counting) = posed.counting else { return Ok(None) };
        // An argument goes by the name that its caller has for it.
        if !planner.starts_at_own_function(&named.plan) {
            counting.variables.clear();
        }
        Ok(Some(Self { name: named.name.clone(), input: posed.input, countings: vec![counting] }))
    }

    /// With the problem of a plan from the callers, if one is given.
    pub fn pose_beside(
        number: usize,
        named: &NamedPlan,
        callers: Option<&NamedPlan>,
        planner: &Planner,
        poser: &mut Poser,
    ) -> Read<Option<Self>> {
        let own = Self::pose(number, named, planner, poser)?;
        let Some(callers) = callers else { return Ok(own) };
        Ok(own.zip(Self::pose(number, callers, planner, poser)?).map(|(own, other)| own.beside(&other)))
    }

    fn beside(mut self, other: &Self) -> Self {
        self.countings.push(side_by_side(&mut self.input.problem, &other.input.problem, &other.countings[0]));
        if let Some((own, theirs)) = self.input.semantics.as_mut().zip(other.input.semantics.as_ref()) {
            let lacking = Vec::from_iter(theirs.assumptions.iter().filter(|it| !own.assumptions.contains(it)).cloned());
            own.assumptions.extend(lacking);
        }
        Self { name: format!("{}+{}", self.name, other.name), ..self }
    }
}

pub struct Bounder<'b> {
    pub number: usize,
    /// All of its id but the name of the plan.
    pub id: String,
    pub planner: &'b Planner<'b>,
    pub has_entries: bool,
    /// That of an earlier scan.
    pub stored: Option<Certificate>,
    pub deadline: Option<Instant>,
}

impl Bounder<'_> {
    /// `proved` is the plan of the loop's YES.
    pub fn bound(&self, proved: &NamedPlan, poser: &mut Poser) -> Result<Option<LoopBound>, Error> {
        let plans = self.planner.for_bound(proved);
        if let Some(resumed) = self.resumed(&plans, poser)? {
            return Ok(Some(resumed));
        }
        for named in &plans {
            let Some(own) = self.pose(named, poser)? else { continue };
            let found = self.search(&own, 0)?;
            if let Some(bound) = self.lowered_by_callers(named, &found, poser)? {
                return Ok(Some(bound));
            } else if let Some(bound) = self.certified(own, found)? {
                return Ok(Some(bound));
            }
        }
        Ok(None)
    }

    fn pose(&self, named: &NamedPlan, poser: &mut Poser) -> Result<Option<Counted>, Error> {
        self.pose_beside(named, None, poser)
    }

    fn pose_beside(
        &self,
        named: &NamedPlan,
        callers: Option<&NamedPlan>,
        poser: &mut Poser,
    ) -> Result<Option<Counted>, Error> {
        Counted::pose_beside(self.number, named, callers, self.planner, poser).map_err(|failure| failure.into_error(""))
    }

    fn resumed(&self, plans: &[NamedPlan], poser: &mut Poser) -> Result<Option<LoopBound>, Error> {
        let Some(stored) = &self.stored else { return Ok(None) };
        let callers = self.planner.for_bound_from_callers();
        for beside in [None].into_iter().chain(callers.iter().map(Some)) {
            for named in plans {
                let Some(Counted { name, input, countings }) = self.pose_beside(named, beside, poser)? else {
                    continue;
                };
                if let Some(bound) = LoopBound::of(&Problem::of(input), &countings, stored.clone()) {
                    return Ok(Some(self.with_id(bound, &name)));
                }
            }
        }
        Ok(None)
    }

    fn with_id(&self, bound: LoopBound, name: &str) -> LoopBound {
        LoopBound { id: Some(format!("{}:{name}", self.id)), ..bound }
    }

    /// For the counting with this index.
    fn search(&self, counted: &Counted, part: usize) -> Result<Found, Error> {
        let budget = Budget::new(self.deadline);
        let found = search(&counted.input.problem, &counted.countings[part], &budget);
        log::info!("scan: {}:{}: {} work", self.id, counted.name, budget.used());
        if matches!(found, Err(Stop::Time)) { Err(Error::Timeout) } else { Ok(found.unwrap_or_default()) }
    }

    fn certified(&self, counted: Counted, found: Found) -> Result<Option<LoopBound>, Error> {
        let Counted { name, input, countings } = counted;
        let budget = Budget::limited(self.deadline, BOUND_WORK, None);
        let proposals = found.expression.into_iter().chain(found.most);
        let bound = LoopBound::certified(&Problem::of(input), &countings, proposals, &budget)?;
        Ok(bound.map(|bound| self.with_id(bound, &name)))
    }

    /// The expression of a plan with the number of the callers, if that is smaller than what the plan has `found`.
    fn lowered_by_callers(
        &self,
        named: &NamedPlan,
        found: &Found,
        poser: &mut Poser,
    ) -> Result<Option<LoopBound>, Error> {
        let mut least = found.number();
        let is_small = least.as_ref().is_some_and(|most| *most < LEAST_OF_A_TYPE.into());
        if (is_small && !self.has_entries) || (least.is_none() && found.expression.is_none()) {
            return Ok(None);
        }
        let mut best = None;
        for callers in self.planner.for_bound_from_callers() {
            let Some(counted) = self.pose(&callers, poser)? else { continue };
            let Some(lowered) = self.search(&counted, 0)?.number() else { continue };
            if least.as_ref().is_none_or(|least| lowered < *least) {
                (least, best) = (Some(lowered), Some(callers));
            }
        }
        let Some(callers) = best else { return Ok(None) };
        let Some(both) = self.pose_beside(named, Some(&callers), poser)? else { return Ok(None) };
        let found = Found { expression: self.search(&both, 0)?.expression, most: self.search(&both, 1)?.most };
        Ok(self.certified(both, found)?.filter(|bound| bound.most.is_some()))
    }
}
