//! A polyhedron that takes in more and more states, and is certain to come to rest.

use super::domain::{Image, affine_hull, convex_hull, is_modest, weaker};
use super::{HULL_VARIABLES, OCTAGON_VARIABLES};
use crate::budget::{Budget, Search};
use crate::flow::relevance::Variables;
use crate::linear::{Form, FormExt, Guarded, Row, RowExt, Var, normalise};
use crate::lp::Simplex;
use crate::lp::project::without_redundancy;
use crate::schedule::CONVEX_HULL_WORK;
use std::collections::BTreeSet;

/// After this many joins a bound that moves is given up, and after the second number no new equation is sought.
const EXACT_JOINS: usize = 3;
const EQUATION_JOINS: usize = 8;

pub struct Growing {
    rows: Vec<Row>,
    /// The same polyhedron with bounds that are redundant now, and may be what lasts.
    bounds: Vec<Row>,
    joins: usize,
}

impl Growing {
    pub fn new(rows: Vec<Row>) -> Self {
        Self { bounds: rows.iter().flat_map(Row::halves).collect(), rows, joins: 0 }
    }

    /// Forgets the joins so far, for a polyhedron on no cycle, which needs no widening.
    pub fn refresh(&mut self) {
        self.joins = 0;
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// Takes in an image, whose projection on the variables is `projected`.
    pub fn join(
        &mut self,
        image: &mut Image,
        projected: &[Row],
        variables: &Variables,
        integer: bool,
        budget: &Budget,
    ) -> Search<()> {
        self.joins += 1;
        let mut proposed =
            if self.joins <= EQUATION_JOINS { affine_hull(&self.rows, projected, budget)? } else { Vec::new() };
        let forms: Vec<Form> = variables.iter().map(|index| Var::Now(index).into()).collect();
        if self.joins <= EXACT_JOINS {
            let hull = || {
                if forms.len() <= HULL_VARIABLES { convex_hull(&self.rows, projected, budget) } else { Ok(Vec::new()) }
            };
            proposed.extend(budget.share(CONVEX_HULL_WORK, hull)?.into_iter().flatten().filter(is_modest));
            let pairs = forms
                .iter()
                .enumerate()
                .filter(|_| forms.len() <= OCTAGON_VARIABLES)
                .flat_map(|(at, a)| forms[..at].iter().flat_map(move |b| [a + b, a - b]));
            proposed.extend(
                pairs.chain(forms.iter().cloned()).map(Row::equal).chain(self.bounds.iter().chain(projected).cloned()),
            );
        }
        let (mut bounds, unchanged) = (Vec::new(), Guarded::default());
        for row in &self.bounds {
            bounds.extend(image.entails(row)?.then(|| row.clone()));
        }
        if let Some(mut old) = Image::new(&self.rows, &unchanged, integer, budget)? {
            for direction in proposed
                .iter()
                .flat_map(Row::halves)
                .map(|row| row.form.direction().primitive())
                .collect::<BTreeSet<_>>()
            {
                bounds.extend(old.bound(&direction)?.zip(image.bound(&direction)?).map(|(a, b)| weaker(a, b)));
            }
        }
        let bounds = normalise(bounds, integer);
        self.bounds = bounds.iter().flat_map(Row::halves).collect();
        self.rows = without_redundancy(bounds, budget)?;
        Ok(())
    }
}

/// The union of two polyhedra, if it is easily seen to be one.
pub fn exact_union(first: &[Row], second: &[Row], integer: bool, budget: &Budget) -> Search<Option<Vec<Row>>> {
    let mut common = affine_hull(first, second, budget)?;
    let mut beyond = Vec::new();
    for (own, other) in [(second, first), (first, second)] {
        let mut simplex = Simplex::of(other);
        beyond.clear();
        simplex.check(budget)?;
        for row in own.iter().flat_map(Row::halves) {
            if simplex.entails(&row, integer, budget)? { common.push(row) } else { beyond.push(row) }
        }
    }
    // What lies beyond the first must lie within the second.
    let union = Simplex::of(&common);
    for outside in beyond.iter().map(|row| row.complement(integer)) {
        let Some(mut rest) = union.extended(&outside, budget)? else { continue };
        if !second.iter().try_fold(true, |holds, row| Ok(holds && rest.entails(row, integer, budget)?))? {
            return Ok(None);
        }
    }
    without_redundancy(normalise(common, integer), budget).map(Some)
}
