//! The paper's searches: linear ranking functions, Algorithm 1 and Algorithm 2. docs/method.md has the argument.
//!
//! All their systems are closed under scaling up, so "λ > 0" is written "λ >= 1" and p/λ is taken as f itself.
//! Each function here needs a loop that is not empty.

use super::Loop;
use super::farkas::{FarkasSystem, Target, Template};
use crate::budget::{Budget, Search};
use crate::linear::{Form, FormExt, Rational, Row, RowExt, Var, common_denominator};

/// Which of the paper's systems has a solution: whether decrease, and whether positivity, needs the threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Case {
    Phi11,
    Phi12,
    Phi21,
    Phi22,
    /// The fourth case with one increasing function for each condition.
    Phi22Relaxed,
}

impl Case {
    pub fn name(self) -> &'static str {
        match self {
            Self::Phi11 => "phi11",
            Self::Phi12 => "phi12",
            Self::Phi21 => "phi21",
            Self::Phi22 => "phi22",
            Self::Phi22Relaxed => "phi22-relaxed",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Phi11 => "DEC1 and POS1: ρ needs no threshold",
            Self::Phi12 => "DEC1 and POS2: ρ always falls, and is non-negative from the threshold on",
            Self::Phi21 => "DEC2 and POS1: ρ is always non-negative, and falls from the threshold on",
            Self::Phi22 => "DEC2 and POS2, the fourth case: both conditions need the threshold",
            Self::Phi22Relaxed => "DEC2 and POS2, relaxed: each condition has an increasing function of its own",
        }
    }
}

/// ρ and f. Some threshold goes with them.
pub struct Found {
    pub case: Case,
    pub rank: Form,
    pub increasing: Vec<Form>,
}

/// What is searched for.
#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub affine: bool,
    pub relaxed: bool,
    /// The increasing function of Algorithm 1.
    pub given: Option<&'a Form>,
}

struct Encoder<'a> {
    path: &'a Loop,
    system: FarkasSystem,
    budget: &'a Budget,
}

impl Encoder<'_> {
    fn template(&mut self, affine: bool) -> Template {
        self.system.template(0..self.path.variables, affine)
    }

    /// `sign * (template(x) - template(x'))`.
    fn fall(&self, sign: i64, template: &Template) -> Target {
        Target::default().now(sign, template).next(-sign, template, |index| self.path.next(index).into())
    }

    fn holds(&mut self, goal: Target) -> Search<Vec<Var>> {
        self.system.imply(&self.path.rows, goal, self.budget)
    }

    fn bounded(&mut self, goal: Target) -> Search<Vec<Var>> {
        let offset = self.system.free();
        self.holds(goal.constant(1, Some(offset)))
    }

    /// An unknown increasing function, and the multipliers that show it to be one.
    fn increasing(&mut self) -> Search<(Template, Vec<Var>)> {
        let f = self.template(false);
        let multipliers = self.holds(self.fall(-1, &f).constant(-1, None))?;
        Ok((f, multipliers))
    }

    /// Demands that the goal holds from some threshold on: that `goal - λ*f` is bounded below for some λ > 0.
    fn eventually(&mut self, goal: Target, given: Option<&Form>) -> Search<Option<Template>> {
        let Some(f) = given else {
            let (f, _) = self.increasing()?;
            return self.bounded(goal.now(-1, &f)).map(|_| Some(f));
        };
        let lambda = self.system.free();
        self.system.at_least_one(lambda);
        self.bounded(goal.times(-1, Some(lambda), f)).map(|_| None)
    }
}

/// A linear or affine ranking function with small coefficients.
pub fn ranking_function(path: &Loop, affine: bool, budget: &Budget) -> Search<Option<Form>> {
    Ok(linear_case(path, Case::Phi11, Shape { affine, relaxed: false, given: None }, budget)?.map(|found| found.rank))
}

/// Algorithm 1 if f is given, and else Algorithm 2.
pub fn search(path: &Loop, shape: Shape, budget: &Budget) -> Search<Option<Found>> {
    for case in [Case::Phi11, Case::Phi21, Case::Phi12] {
        if let Some(found) = linear_case(path, case, shape, budget)? {
            return Ok(Some(found));
        }
    }
    // The exact fourth case implies the relaxed one, which is a single linear program.
    let Some(relaxed) = linear_case(path, Case::Phi22Relaxed, shape, budget)? else { return Ok(None) };
    if relaxed.increasing.len() == 1 {
        return Ok(Some(Found { case: Case::Phi22, ..relaxed }));
    }
    Ok(fourth_case(path, shape.affine, budget)?.or(shape.relaxed.then_some(relaxed)))
}

fn linear_case(path: &Loop, case: Case, shape: Shape, budget: &Budget) -> Search<Option<Found>> {
    let mut encoder = Encoder { path, system: FarkasSystem::default(), budget };
    let rank = encoder.template(shape.affine);
    let mut helpers = Vec::new();
    for (goal, at_once) in [
        (encoder.fall(1, &rank).constant(-1, None), matches!(case, Case::Phi11 | Case::Phi12)),
        (Target::default().now(1, &rank), matches!(case, Case::Phi11 | Case::Phi21)),
    ] {
        if at_once {
            encoder.holds(goal)?;
        } else {
            helpers.extend(encoder.eventually(goal, shape.given)?);
        }
    }
    if !encoder.system.simplex.check(budget)? {
        return Ok(None);
    }
    let solution = encoder.system.small_solution(&Vec::from_iter([&rank].into_iter().chain(&helpers)), budget)?;
    let rank = integral(&rank.instance(&solution));
    let mut increasing: Vec<Form> = helpers.iter().map(|f| integral(&f.instance(&solution))).collect();
    increasing.dedup();
    if increasing.is_empty() {
        increasing.push(shape.given.cloned().unwrap_or_else(|| -&rank.direction()));
    }
    Ok(Some(Found { case, rank, increasing }))
}

/// Scaling up keeps a ranking or increasing function one.
fn integral(form: &Form) -> Form {
    form.scaled(&common_denominator([form]))
}

/// φ22 in polynomial time. With ρ = ρ0 + t*f it asks for multipliers μ that bound Δρ0 - f and ν that show f
/// increasing, where ν is positive only on inequalities on which μ is. Each round rules ν out on more rows.
fn fourth_case(path: &Loop, affine: bool, budget: &Budget) -> Search<Option<Found>> {
    let mut encoder = Encoder { path, system: FarkasSystem::default(), budget };
    let base = encoder.template(affine);
    let (f, nu) = encoder.increasing()?;
    encoder.bounded(Target::default().now(1, &base))?;
    let mu = encoder.bounded(encoder.fall(1, &base).now(-1, &f))?;
    let mut system = encoder.system;
    let mut allowed: Vec<usize> = (0..path.rows.len()).filter(|&row| !path.rows[row].is_equation()).collect();
    while system.simplex.check(budget)? {
        // Sums of solutions are solutions, so μ can be positive at once on all rows on which it can be at all.
        let (mut widest, mut positive) = (system.fork(budget)?, Vec::new());
        for &row in &allowed {
            let mut attempt = widest.fork(budget)?;
            attempt.at_least_one(mu[row]);
            if attempt.simplex.check(budget)? {
                widest = attempt;
                positive.push(row);
            } else {
                system.simplex.add(&Row::equal(nu[row].into()));
            }
        }
        if positive == allowed {
            let solution = widest.small_solution(&[&base, &f], budget)?;
            let used = allowed.iter().filter(|&&row| solution.get(nu[row]).is_positive());
            let t = used.map(|&row| &solution.get(mu[row]) / &solution.get(nu[row])).fold(Rational::ONE, Rational::min);
            let f = f.instance(&solution);
            let rank = integral(&base.instance(&solution).add_scaled(&t, &f));
            return Ok(Some(Found { case: Case::Phi22, rank, increasing: vec![integral(&f)] }));
        }
        allowed = positive;
    }
    Ok(None)
}
