//! Works through the components of a program in order, and tries the tactics on each.

use super::cases::add_invariants;
use super::derivation::{Derivation, Region};
use super::tactics::{Method, Refinement, Survey, Tactic};
use crate::budget::Search;
use crate::schedule::Effort;
use log::Level;
use rankcert_check::internals::Rule;

#[derive(Clone, Copy)]
pub struct Attempts<'t> {
    tactics: &'t [Tactic],
    effort: Effort,
    /// The refinements that are under way.
    nesting: usize,
}

impl<'t> Attempts<'t> {
    pub fn new(tactics: &'t [Tactic], effort: Effort) -> Self {
        Self { tactics, effort, nesting: 0 }
    }

    /// Retires every transition within or out of a region that no live transition enters. On failure the steps
    /// that made progress stay.
    pub fn solve(self, derivation: &mut Derivation, region: &Region) -> Search<bool> {
        let mut waiting = derivation.components(region);
        waiting.reverse();
        while let Some(component) = waiting.pop() {
            derivation.budget().spend(8 * component.len())?;
            if derivation.inner(&component).is_empty() {
                for &location in &component {
                    if derivation.outgoing(location).iter().any(|&id| derivation.edge(id).live) {
                        derivation.conclude(Rule::Trim(vec![location]))?;
                    }
                }
            } else if self.rank(derivation, &component)? {
                waiting.extend(derivation.components(&component).into_iter().rev());
            } else if !self.try_refinements(derivation, &component)? {
                return Ok(false);
            }
        }
        derivation.ensure_whole().map(|()| true)
    }

    fn rank(self, derivation: &mut Derivation, component: &Region) -> Search<bool> {
        for tactic in self.tactics {
            if let Method::Rank { work, rank } = tactic.method {
                let (subject, budget) = (self.subject(derivation, tactic, None, component), derivation.budget());
                let search = || rank(derivation, component, self.effort);
                if budget.traced(self.level(), || subject, work(self.effort), search)? == Some(true) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Tries each way of refining a region that no live transition enters, until one lets it be solved.
    pub fn try_refinements(self, derivation: &mut Derivation, component: &Region) -> Search<bool> {
        if self.effort.depth == 0 {
            return Ok(false);
        }
        let (survey, mut proposed) = (Survey::of(derivation, component, self.effort)?, Vec::new());
        for tactic in self.tactics {
            if let Method::Refine(propose) = tactic.method {
                proposed.extend(propose(&survey)?.into_iter().map(|refinement| (tactic, refinement)));
            }
        }
        for (tactic, refinement) in proposed {
            let (subject, budget) =
                (self.subject(derivation, tactic, Some(&refinement), component), derivation.budget());
            let attempt = || derivation.attempt(component, |derivation| self.refine(derivation, component, refinement));
            if budget.traced(self.level(), || subject, self.effort.work, attempt)? == Some(true) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Tries each change to the whole program, until one lets it be solved.
    pub fn try_whole(self, derivation: &mut Derivation) -> Search<bool> {
        for tactic in self.tactics.iter().filter(|_| self.effort.explored_cases > 0) {
            let Method::Whole(changes) = tactic.method else { continue };
            for change in changes {
                let (within, budget) = (
                    Self { effort: Effort { depth: self.effort.depth.min(1), ..self.effort }, nesting: 1, ..self },
                    derivation.budget(),
                );
                let steps = |derivation: &mut Derivation| {
                    Ok(change(derivation, self.effort)? && within.solve(derivation, &derivation.everywhere())?)
                };
                let attempt = || derivation.attempt(&derivation.everywhere(), steps);
                if budget.traced(Level::Info, || format!("  {}", tactic.name), self.effort.essential_work(), attempt)?
                    == Some(true)
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn refine(self, derivation: &mut Derivation, component: &Region, refinement: Refinement) -> Search<bool> {
        let first_new = derivation.location_count();
        if !(refinement.change)(derivation, component)? {
            return Ok(false);
        }
        let region = component.iter().copied().chain(first_new..derivation.location_count()).collect();
        add_invariants(derivation, &region, self.effort.precision)?;
        Self { effort: self.effort.deeper(), nesting: self.nesting + 1, ..self }.solve(derivation, &region)
    }

    /// `-v` shows the attempts on the program's own components, and `-vv` also those within them.
    fn level(self) -> Level {
        if self.nesting == 0 { Level::Info } else { Level::Debug }
    }

    fn subject(
        self,
        derivation: &Derivation,
        tactic: &Tactic,
        refinement: Option<&Refinement>,
        component: &Region,
    ) -> String {
        if !log::log_enabled!(self.level()) {
            return String::new();
        }
        let row =
            refinement.and_then(|it| it.subject.as_ref()).map(|row| format!(" ({})", derivation.names().row(row)));
        format!(
            "{}{}{} on {}",
            "  ".repeat(self.nesting + 1),
            tactic.name,
            row.unwrap_or_default(),
            derivation.describe(component)
        )
    }
}
