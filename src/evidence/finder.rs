//! Finds the kernel's evidence for "these rows imply that row".

use crate::budget::{Budget, Search};
use crate::linear::{FormExt, Rational, Relation, Row, RowExt};
use crate::lp::Simplex;
use crate::lp::integer::{self, Solvability};
use crate::schedule::EVIDENCE_NODES;
use rankcert_check::internals::{Evidence, Split};
use std::collections::BTreeSet;

/// Proves goals from one set of hypotheses.
pub struct EvidenceFinder {
    rows: Vec<Row>,
    /// What the solver has in place of the rows that rounding makes stronger.
    rounded: Vec<Option<Row>>,
    integer: bool,
    simplex: Option<Simplex>,
}

impl EvidenceFinder {
    pub fn new(rows: Vec<Row>, integer: bool) -> Self {
        let round = |row: &Row| {
            let eligible = integer && !row.is_equation() && !row.form.is_constant();
            let gains = eligible && (row.relation == Relation::Strict || !row.form.primitive().constant.is_integer());
            gains.then(|| row.tightened())
        };
        Self { rounded: rows.iter().map(round).collect(), rows, integer, simplex: None }
    }

    fn strongest(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().zip(&self.rounded).map(|(row, rounded)| rounded.as_ref().unwrap_or(row))
    }

    /// Evidence for an inequality, or `None` if none is found.
    pub fn prove(&mut self, goal: &Row, budget: &Budget) -> Search<Option<Evidence>> {
        budget.spend(4 + self.rows.len() / 4)?;
        if let Some(evidence) = self.restate(goal) {
            return Ok(Some(evidence));
        }
        let mut simplex = self.simplex.take().unwrap_or_else(|| {
            let mut simplex = Simplex::certifying(self.rows.len(), self.rows.len());
            simplex.add_all(self.strongest());
            simplex
        });
        let evidence = self.search(&mut simplex, goal, budget)?;
        self.simplex = Some(simplex);
        Ok(evidence.map(|evidence| self.justify_rounding(evidence)))
    }

    /// The commonest case: the goal is a hypothesis.
    fn restate(&self, goal: &Row) -> Option<Evidence> {
        let fits = |row: &Row| row.form == goal.form && (goal.relation == Relation::Weak || row == goal);
        let same = self.rows.iter().position(fits).map(|index| (index, Rational::ONE));
        let opposite = || {
            let negated = Row::equal(-&goal.form);
            let index = self.rows.iter().position(|row| *row == negated && goal.relation == Relation::Weak)?;
            Some((index, Rational::MINUS_ONE))
        };
        same.or_else(opposite).map(|multiplier| Evidence { split: Vec::new(), combine: vec![multiplier] })
    }

    fn search(&self, simplex: &mut Simplex, goal: &Row, budget: &Budget) -> Search<Option<Evidence>> {
        if !simplex.check(budget)? {
            return Ok(Some(Evidence { split: Vec::new(), combine: simplex.conflict().to_vec() }));
        }
        if let Some(low) = simplex.descend(&goal.form, Rational::is_negative, budget)?
            && (goal.relation == Relation::Weak || low.value.is_positive() || !low.attained)
        {
            return Ok(Some(Evidence { split: Vec::new(), combine: low.multipliers }));
        }
        if !self.integer {
            return Ok(None);
        }
        // Split on the tightened goal: above, it is the goal; below, the rows have no integer solution.
        let on = goal.tightened().form;
        let mut rows: Vec<Row> = self.strongest().cloned().collect();
        let mut below = simplex.fork(budget)?;
        if !on.is_constant() {
            rows.push(Row::weak((-&on).plus(-1)));
            below.add_all(rows.last());
        }
        let cuts = if below.check(budget)? { integer::cuts(&rows, budget)? } else { Vec::new() };
        let Solvability::Refuted(below) = integer::solve(below, &cuts, EVIDENCE_NODES, budget)? else {
            return Ok(None);
        };
        if on.is_constant() {
            return Ok(Some(below));
        }
        Ok(Some(Evidence {
            split: vec![Split { on, below }],
            combine: vec![(simplex.row_count(), goal.form.content())],
        }))
    }

    /// Puts a split in front for each rounded row that the evidence uses, and refers to that split instead.
    fn justify_rounding(&self, mut evidence: Evidence) -> Evidence {
        let mut used = BTreeSet::new();
        renumber(&mut evidence, &mut |index| {
            used.extend(self.rounded.get(index).and_then(Option::as_ref).map(|row| (index, row)));
            index
        });
        let (used, count): (Vec<_>, _) = (used.into_iter().collect(), self.rows.len());
        renumber(&mut evidence, &mut |index| match used.binary_search_by_key(&index, |entry| entry.0) {
            Ok(at) => count + at,
            Err(_) if index >= count => index + used.len(),
            Err(_) => index,
        });
        let splits = used.iter().enumerate().map(|(at, (index, rounded))| {
            let combine = vec![(*index, Rational::ONE), (count + at, self.rows[*index].form.content())];
            Split { on: rounded.form.clone(), below: Evidence { split: Vec::new(), combine } }
        });
        evidence.split.splice(..0, splits);
        evidence
    }
}

/// Maps the number of each row that evidence uses.
pub fn renumber(evidence: &mut Evidence, map: &mut impl FnMut(usize) -> usize) {
    evidence.combine.iter_mut().for_each(|entry| entry.0 = map(entry.0));
    evidence.split.iter_mut().for_each(|split| renumber(&mut split.below, map));
}
