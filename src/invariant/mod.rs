//! Linear invariants by abstract interpretation over convex polyhedra.
//!
//! The join is the weak one: it keeps the directions of both operands and some that the program suggests, each
//! with the bound that holds for both, and adds the affine hull. Every row of the result follows from each
//! incoming edge by a combination and at most one rounding, so evidence for it is always found.

mod domain;
mod growing;

pub use domain::{Image, post, weaker};
pub use growing::{Growing, exact_union};

use crate::budget::{Budget, Search};
use crate::flow::graph::{SolvedEdge, components};
use crate::flow::relevance::Variables;
use crate::linear::{Form, FormExt, Guarded, Rational, Row, RowExt, Var, normalise, state_variables};
use crate::lp::project::without_redundancy;
use crate::schedule::{CONVEX_HULL_WORK, Precision};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// How often an edge may enlarge its target before bounds jump to thresholds, and before they are given up.
const EXACT_JOINS: usize = 2;
const THRESHOLD_JOINS: usize = 6;
/// The most variables for which a fine analysis tries sums and differences, and for which it takes convex hulls.
const OCTAGON_VARIABLES: usize = 8;
const HULL_VARIABLES: usize = 6;
/// Rounding can bring an equation back, so the affine hull needs a bound of its own to settle.
const MAX_HULL_ROUNDS: usize = 32;
/// Each suggested direction costs a linear program at every join.
const MAX_SUGGESTIONS: usize = 160;

/// A graph to analyse.
pub struct Flow {
    /// For each node, the variables that its invariant may mention.
    pub variables: Vec<Variables>,
    pub edges: Vec<SolvedEdge>,
    /// Nodes that no edge enters, at which any state is possible.
    pub sources: Vec<usize>,
    /// By node, rows that are worth trying as invariants.
    pub hints: BTreeMap<usize, Vec<Row>>,
}

/// For each node its invariant, or `None` if it is unreachable.
pub fn analyse(flow: &Flow, precision: Precision, integer: bool, budget: &Budget) -> Search<Vec<Option<Vec<Row>>>> {
    let count = flow.variables.len();
    let (mut incoming, mut outgoing) = (vec![Vec::new(); count], vec![Vec::new(); count]);
    for (index, edge) in flow.edges.iter().enumerate() {
        incoming[edge.to].push(index);
        outgoing[edge.from].push(index);
    }
    let order = components(&flow.sources, |node| outgoing[node].iter().map(|&edge| flow.edges[edge].to).collect());
    let mut analysis = Analysis {
        flow,
        incoming,
        outgoing,
        states: vec![None; count],
        suggested: BTreeMap::new(),
        precision,
        integer,
        budget,
    };
    flow.sources.iter().for_each(|&source| analysis.states[source] = Some(Vec::new()));
    for component in order.iter().filter(|component| !flow.sources.contains(&component[0])) {
        analysis.suggest(component);
        let untouched = analysis.set_untouched_aside(component)?;
        if component.len() > 1
            || analysis.incoming[component[0]].iter().any(|&edge| flow.edges[edge].from == component[0])
        {
            analysis.ascend(component)?;
        }
        component.iter().try_for_each(|&node| analysis.descend(node))?;
        for node in component.iter().chain(&untouched.sources) {
            analysis.states[*node].iter_mut().for_each(|rows| rows.extend_from_slice(&untouched.rows));
        }
    }
    Ok(analysis.states)
}

struct Analysis<'a> {
    flow: &'a Flow,
    incoming: Vec<Vec<usize>>,
    outgoing: Vec<Vec<usize>>,
    states: Vec<Option<Vec<Row>>>,
    /// For the current component: directions worth bounding, each with the constants worth trying for it.
    suggested: BTreeMap<Form, BTreeSet<Rational>>,
    precision: Precision,
    integer: bool,
    budget: &'a Budget,
}

/// Rows that hold on every way into a component, over variables that nothing in it touches.
#[derive(Default)]
struct Untouched {
    rows: Vec<Row>,
    /// The nodes before the component, from whose states the rows were taken.
    sources: BTreeSet<usize>,
}

impl<'a> Analysis<'a> {
    /// Takes the untouched rows out of the states before a component, so that analysing it costs what it touches.
    fn set_untouched_aside(&mut self, component: &[usize]) -> Search<Untouched> {
        let members: BTreeSet<usize> = component.iter().copied().collect();
        let edges = || component.iter().flat_map(|&node| &self.incoming[node]).map(|&edge| &self.flow.edges[edge]);
        let sources: BTreeSet<usize> = edges().map(|edge| edge.from).filter(|from| !members.contains(from)).collect();
        let states: Vec<&Vec<Row>> = sources.iter().filter_map(|&source| self.states[source].as_ref()).collect();
        let mut counts: FxHashMap<&Row, usize> = FxHashMap::default();
        states
            .iter()
            .flat_map(|rows| rows.iter().collect::<FxHashSet<_>>())
            .for_each(|row| *counts.entry(row).or_default() += 1);
        let mut touched: FxHashSet<u32> = edges().flat_map(|edge| edge.effect.variables()).collect();
        let mut rows: Vec<&Row> = states.iter().copied().flatten().collect();
        loop {
            self.budget.spend(4 * rows.len() * component.len())?;
            let before = touched.len();
            rows.retain(|row| {
                let stays = counts[row] == states.len()
                    && !state_variables(&row.form).any(|index| touched.contains(&index))
                    && component.iter().all(|&node| self.flow.variables[node].covers(&row.form));
                touched.extend(state_variables(&row.form).filter(|_| !stays));
                stays
            });
            if touched.len() == before {
                break;
            }
        }
        let untouched: BTreeSet<Row> = rows.into_iter().cloned().collect();
        for &source in &sources {
            self.states[source].iter_mut().for_each(|rows| rows.retain(|row| !untouched.contains(row)));
        }
        Ok(Untouched { rows: untouched.into_iter().collect(), sources })
    }

    fn suggest(&mut self, component: &[usize]) {
        let edges = component.iter().flat_map(|&node| self.incoming[node].iter().chain(&self.outgoing[node]));
        let effects: Vec<&Guarded> = edges.map(|&edge| &*self.flow.edges[edge].effect).collect();
        let variables: BTreeSet<u32> = effects.iter().flat_map(|effect| effect.variables()).collect();
        let units: Vec<Form> = variables.iter().map(|&index| Var::Now(index).into()).collect();
        let mut forms = units.clone();
        let hints = component.iter().filter_map(|node| self.flow.hints.get(node)).flatten();
        let guards = effects.iter().flat_map(|effect| &effect.guard).chain(hints);
        forms.extend(guards.map(|row| row.form.clone()).filter(|form| form.is_over_state() && !form.is_constant()));
        if self.precision == Precision::Fine && units.len() <= OCTAGON_VARIABLES {
            for (at, unit) in units.iter().enumerate() {
                forms.extend(units[..at].iter().flat_map(|other| [unit + other, unit - other]));
            }
        }
        self.suggested.clear();
        for form in forms.iter().flat_map(|form| [form.clone(), -form]) {
            if self.suggested.len() < MAX_SUGGESTIONS || self.suggested.contains_key(&form.direction()) {
                let near = [-1, 0, 1].into_iter().flat_map(|shift| [shift.into(), &form.constant + &shift.into()]);
                self.suggested.entry(form.direction()).or_default().extend(near);
            }
        }
    }

    fn image(&self, edge: usize) -> Search<Option<Image<'a>>> {
        let SolvedEdge { from, effect, .. } = &self.flow.edges[edge];
        self.states[*from].as_ref().map_or(Ok(None), |rows| Image::new(rows, effect, self.integer, self.budget))
    }

    fn post(&self, edge: usize) -> Search<Vec<Row>> {
        let SolvedEdge { from, to, effect } = &self.flow.edges[edge];
        post(
            self.states[*from].as_deref().unwrap_or_default(),
            effect,
            &self.flow.variables[*to],
            self.integer,
            self.budget,
        )
    }

    /// Enlarges the states of a component until every edge into it keeps them.
    fn ascend(&mut self, component: &[usize]) -> Search<()> {
        let rank: BTreeMap<usize, usize> = component.iter().zip(1..).map(|(&node, rank)| (node, rank)).collect();
        let entry = |edge: &usize| (rank.get(&self.flow.edges[*edge].from).copied().unwrap_or(0), *edge);
        let mut waiting: BTreeSet<_> = component.iter().flat_map(|&node| &self.incoming[node]).map(entry).collect();
        let mut joins: BTreeMap<usize, usize> = BTreeMap::new();
        let mut last = (0, 0);
        // Arcs take turns in sweeps, so that no inner cycle is widened before the others have been heard.
        while let Some(next) = waiting.range(last..).next().or(waiting.first()).copied() {
            waiting.remove(&next);
            last = (next.0, next.1 + 1);
            let (edge, to) = (next.1, self.flow.edges[next.1].to);
            let Some(mut image) = self.image(edge)? else { continue };
            let count = joins.entry(edge).or_default();
            let enlarged = match &self.states[to] {
                None => self.post(edge)?,
                Some(old) if image.entails_all(old)? => continue,
                Some(old) => self.join(old, &mut image, edge, *count)?,
            };
            *count += 1;
            self.states[to] = Some(enlarged);
            waiting.extend(
                self.outgoing[to].iter().filter(|&&edge| rank.contains_key(&self.flow.edges[edge].to)).map(entry),
            );
        }
        Ok(())
    }

    fn join(&self, old: &[Row], image: &mut Image, edge: usize, count: usize) -> Search<Vec<Row>> {
        let (new, to) = (self.post(edge)?, self.flow.edges[edge].to);
        let mut rows = Vec::new();
        if count < EXACT_JOINS {
            let identity = Guarded::default();
            let Some(mut before) = Image::new(old, &identity, self.integer, self.budget)? else { return Ok(new) };
            for direction in self.directions(to, &[old.to_vec(), new])? {
                let Some(first) = before.bound(&direction)? else { continue };
                rows.extend(image.bound(&direction)?.map(|second| domain::weaker(first, second)));
            }
            return Ok(normalise(rows, self.integer));
        }
        for half in old.iter().flat_map(Row::halves) {
            let direction = half.form.direction();
            if image.entails(&half)? {
                rows.push(half);
            } else if let Some(thresholds) = self.suggested.get(&direction).filter(|_| count < THRESHOLD_JOINS)
                && let Some(bound) = image.bound(&direction)?
                && let Some(constant) = thresholds.range(bound.form.constant..).next()
            {
                rows.push(Row::weak(&direction + &constant.clone().into()));
            }
        }
        // The affine hull can only grow a few times, unless rounding brings an equation back.
        if count < THRESHOLD_JOINS + MAX_HULL_ROUNDS {
            for row in domain::affine_hull(old, &new, self.budget)? {
                rows.extend(image.entails(&row)?.then_some(row));
            }
        }
        Ok(normalise(rows, self.integer))
    }

    /// The directions in which to bound the union of polyhedra at a node.
    fn directions(&self, node: usize, parts: &[Vec<Row>]) -> Search<BTreeSet<Form>> {
        let variables = &self.flow.variables[node];
        let mentioned: BTreeSet<Var> = parts.iter().flatten().flat_map(|row| row.form.vars()).collect();
        let mut rows: Vec<Row> = parts.concat();
        if let [first, rest @ ..] = parts
            && !rest.is_empty()
        {
            rows.extend(
                rest.iter().try_fold(first.clone(), |hull, part| domain::affine_hull(&hull, part, self.budget))?,
            );
            if self.precision == Precision::Fine && mentioned.len() <= HULL_VARIABLES {
                let hull =
                    || rest.iter().try_fold(first.clone(), |hull, part| domain::convex_hull(&hull, part, self.budget));
                rows.extend(self.budget.share(CONVEX_HULL_WORK, hull)?.into_iter().flatten().filter(domain::is_modest));
            }
        }
        let mut directions: BTreeSet<Form> =
            rows.iter().flat_map(Row::halves).map(|row| row.form.direction().primitive()).collect();
        let in_scope = |form: &&Form| variables.covers(form);
        directions.extend(self.suggested.keys().filter(in_scope).cloned());
        directions.remove(&Form::default());
        Ok(directions)
    }

    /// Bounds a node anew by what its edges deliver, which wins back much of what widening gave up.
    fn descend(&mut self, node: usize) -> Search<()> {
        let (mut images, mut parts) = (Vec::new(), Vec::new());
        for &edge in &self.incoming[node] {
            if let Some(image) = self.image(edge)? {
                images.push(image);
                parts.push(self.post(edge)?);
            }
        }
        if images.is_empty() {
            self.states[node] = None;
            return Ok(());
        }
        let mut rows = self.states[node].clone().unwrap_or_default();
        if let [only] = &mut parts[..] {
            rows.append(only);
        } else {
            'direction: for direction in self.directions(node, &parts)? {
                let mut weakest = None;
                for image in &mut images {
                    let Some(bound) = image.bound(&direction)? else { continue 'direction };
                    weakest = Some(weakest.into_iter().fold(bound, domain::weaker));
                }
                rows.extend(weakest);
            }
        }
        let rows = without_redundancy(domain::independent(normalise(rows, self.integer), self.budget)?, self.budget)?;
        self.states[node] = Some(rows);
        Ok(())
    }
}
