//! Multiphase functions of a loop, by the dual of their Farkas system.
//!
//! Block 0 asks for a point (u0, u0 + u1) of the loop, and block i for a ray (ui, ui + ui+1). A solution is the
//! checker's obstruction to d phases. If there is none, the multipliers of block i combine the rows into phase i.
//! So one linear program gives either answer with its witness, and a further phase only adds a block to it.

use super::Loop;
use crate::budget::{Budget, Search, Stop};
use crate::linear::{Form, FormExt, Point, Rational, Relation, Row, RowExt, Var, common_denominator};
use crate::lp::{Simplex, guide};
use crate::schedule::{GUIDE_FROM_ROWS, work_before_guidance};
use rankcert_check::internals::Obstruction;

pub enum Multiphase {
    /// With the rows of the loop that the proof needs.
    Found {
        phases: Vec<Form>,
        support: Vec<usize>,
    },
    Impossible(Obstruction),
}

/// Decides whether there is a multiphase function of at most `depth` phases.
pub fn search(path: &Loop, depth: usize, budget: &Budget) -> Search<Multiphase> {
    Deepening::new(path, depth)?.search(depth, budget)
}

/// A search that can go on to a greater depth.
pub struct Deepening<'a> {
    blocks: Blocks<'a>,
    /// With the number of its blocks, which have a solution.
    solved: Option<(Simplex, usize)>,
}

impl<'a> Deepening<'a> {
    pub fn new(path: &'a Loop, most: usize) -> Search<Self> {
        Ok(Self { blocks: Blocks::new(path, most)?, solved: None })
    }

    pub fn search(&mut self, depth: usize, budget: &Budget) -> Search<Multiphase> {
        let path = self.blocks.path;
        if path.rows.len() >= GUIDE_FROM_ROWS {
            let quick = work_before_guidance((depth + 1) * path.rows.len());
            if let Some(result) = budget.share(quick, || self.exact(depth, budget))? {
                return Ok(result);
            }
            if let Some(result) = guided(path, depth, budget)? {
                return Ok(result);
            }
        }
        self.exact(depth, budget)
    }

    /// Finds the least depth.
    pub fn exact(&mut self, depth: usize, budget: &Budget) -> Search<Multiphase> {
        let (blocks, path) = (&self.blocks, self.blocks.path);
        let fresh = || (Simplex::certifying(2 * path.rows.len(), 3 * path.variables as usize), 0);
        let (mut simplex, first) = self.solved.take().unwrap_or_else(fresh);
        for block in first..=depth {
            for row in &path.rows {
                simplex.add(&blocks.row(row, block));
                simplex.settle(budget)?;
            }
            if block > 0 && !simplex.check(budget)? {
                return Ok(blocks.function(simplex.conflict(), block));
            }
        }
        let solution = simplex.solution();
        self.solved = Some((simplex, depth + 1));
        let (point, rays) =
            (blocks.vector(&solution, 0), (1..=depth).map(|block| blocks.vector(&solution, block)).collect());
        let mut member = point.clone();
        if path.rows.iter().any(|row| row.relation == Relation::Strict) {
            let mut open = Simplex::of(&path.rows);
            if !open.check(budget)? {
                return Ok(Multiphase::Found {
                    phases: vec![Form::default()],
                    support: (0..path.rows.len()).collect(),
                });
            }
            member = Form::new(open.solution().0.into_iter().collect(), Rational::ZERO);
        }
        Ok(Multiphase::Impossible(Obstruction { member, point, rays }))
    }
}

/// Lets floating point propose the rows that matter, and solves those exactly.
pub fn guided(path: &Loop, depth: usize, budget: &Budget) -> Search<Option<Multiphase>> {
    let blocks = Blocks::new(path, depth)?;
    let mut rows = Vec::new();
    for block in 0..=depth {
        rows.extend(path.rows.iter().map(|row| blocks.row(row, block)));
        let Some(proposed) = (block > 0).then(|| guide::conflicting_rows(&rows, budget)).transpose()?.flatten() else {
            continue;
        };
        let mut simplex = Simplex::certifying(proposed.len(), 0);
        simplex.add_all(proposed.iter().map(|&index| &rows[index]));
        if !simplex.check(budget)? {
            let conflict: Vec<_> = simplex.conflict().iter().map(|(at, k)| (proposed[*at], k.clone())).collect();
            return Ok(Some(blocks.function(&conflict, block)));
        }
    }
    Ok(None)
}

/// Numbers the unknowns: `Now` for the u of all blocks, `Temp` for their temporaries.
struct Blocks<'a> {
    path: &'a Loop,
    temporaries: u32,
}

impl<'a> Blocks<'a> {
    fn new(path: &'a Loop, depth: usize) -> Search<Self> {
        let last = path.rows.iter().filter_map(|row| row.form.terms().last()).map(|term| term.0).max();
        let temporaries = if let Some(Var::Temp(index)) = last { index + 1 } else { 0 };
        let fits = (depth as u64 + 2) * u64::from(temporaries.max(path.variables)) <= u64::from(u32::MAX);
        if fits { Ok(Self { path, temporaries }) } else { Err(Stop::Work) }
    }

    /// The unknowns whose sum is a variable in a block. A variable that is not written has no displacement.
    fn unknowns(&self, var: Var, block: usize) -> [Option<Var>; 2] {
        let u = |block: usize, index| Some(Var::Now(block as u32 * self.path.variables + index));
        match var {
            Var::Now(index) => [u(block, index).filter(|_| block == 0 || self.path.next(index) != var), None],
            Var::Next(index) => [u(block, index), u(block + 1, index)],
            Var::Temp(index) => [Some(Var::Temp(block as u32 * self.temporaries + index)), None],
        }
    }

    fn row(&self, row: &Row, block: usize) -> Row {
        let mut terms = Vec::with_capacity(2 * row.form.terms().len());
        for (var, k) in row.form.terms() {
            terms.extend(self.unknowns(*var, block).into_iter().flatten().map(|unknown| (unknown, k.clone())));
        }
        let form = Form::new(terms, if block == 0 { row.form.constant.clone() } else { Rational::ZERO });
        if row.is_equation() { Row::equal(form) } else { Row::weak(form) }
    }

    fn vector(&self, solution: &Point, block: usize) -> Form {
        let state =
            (0..self.path.variables).map(Var::Now).chain(self.path.writes.iter().map(|&index| Var::Next(index)));
        let entry = |var| {
            let parts = self.unknowns(var, block).into_iter().flatten();
            (var, parts.fold(Rational::ZERO, |sum, unknown| &sum + &solution.get(unknown)))
        };
        Form::new(state.chain((0..self.temporaries).map(Var::Temp)).map(entry).collect(), Rational::ZERO)
    }

    /// Block 0 sums to `Δf1 - c`, block i to `fi + Δfi+1 - c`, and the last block to `fd`.
    fn function(&self, conflict: &[(usize, Rational)], depth: usize) -> Multiphase {
        let count = self.path.rows.len();
        let mut sums = vec![(Vec::new(), Rational::ZERO); depth + 1];
        for (index, multiplier) in conflict {
            let (form, (terms, constant)) = (&self.path.rows[index % count].form, &mut sums[index / count]);
            *constant = &*constant + &(multiplier * &form.constant);
            for (var, k) in form.terms().iter().filter(|_| *index >= count) {
                if let Var::Now(index) | Var::Next(index) = var {
                    terms.push((Var::Now(*index), multiplier * k));
                }
            }
        }
        let scale = &Rational::MINUS_ONE / &sums[0].1;
        let phase = |(block, (terms, constant))| Form::new(terms, constant).scaled(&scale).plus((block < depth).into());
        let mut phases: Vec<Form> = sums.into_iter().enumerate().skip(1).map(phase).collect();
        if !phases.iter().all(Form::is_integral) {
            let factor = common_denominator(&phases);
            phases.iter_mut().for_each(|phase| *phase = phase.scaled(&factor));
        }
        let mut support: Vec<usize> = conflict.iter().map(|entry| entry.0 % count).collect();
        support.sort_unstable();
        support.dedup();
        Multiphase::Found { phases, support }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn guidance_gives_exact_functions_and_is_never_believed() {
        let path = |step: &str| {
            let fall = &(&Form::from(Var::Now(0)) - &Var::Next(0).into()) - &step.parse::<Rational>().unwrap().into();
            Loop { variables: 1, writes: vec![0], rows: vec![Row::weak(Var::Now(0).into()), Row::equal(fall)] }
        };
        let budget = Budget::new(None);
        let Some(Multiphase::Found { phases, .. }) = guided(&path("1/3"), 1, &budget).unwrap() else { panic!() };
        assert_eq!(phases, [Form::from(Var::Now(0)).scaled(&3.into())]);
        assert!(guided(&path("-1/100000000000000000000"), 1, &budget).unwrap().is_none());
    }
}
