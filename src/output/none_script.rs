//! The SMT-LIB script for NONE: the linear systems of the class, written from the loop's rows by Farkas' lemma.
//! It shares no code with the searches.

use super::smt::{self, Script};
use crate::linear::{Form, Rational, Relation, Row, RowExt, Var};
use rankcert_check::internals::readable::Names;
use rankcert_check::internals::{Class, Fault, Problem, after};
use std::collections::BTreeMap;

/// What a term takes while a script is put together, which is more than its text.
const BYTES_PER_TERM: usize = 64;

/// An affine form whose coefficients are sums of SMT-LIB terms; `None` keys the constant.
#[derive(Clone, Default)]
struct Symbolic(BTreeMap<Option<Var>, Vec<String>>);

impl Symbolic {
    fn add(mut self, other: &Self, sign: i64, rename: impl Fn(Var) -> Var) -> Self {
        for (key, terms) in &other.0 {
            let signed = terms.iter().map(|term| if sign < 0 { format!("(- {term})") } else { term.clone() });
            self.0.entry(key.map(&rename)).or_default().extend(signed);
        }
        self
    }

    fn plus(self, other: &Self) -> Self {
        self.add(other, 1, |var| var)
    }

    fn minus(self, other: &Self) -> Self {
        self.add(other, -1, |var| var)
    }

    fn constant(term: &str) -> Self {
        Self([(None, vec![term.into()])].into())
    }

    /// `unknown * form`.
    fn multiple(unknown: &str, form: &Form) -> Self {
        let terms = form.terms().iter().map(|(var, k)| (Some(*var), k)).chain([(None, &form.constant)]);
        let product = |k: &Rational| {
            if *k == Rational::ONE { unknown.into() } else { format!("(* {} {unknown})", smt::number(k)) }
        };
        Self(terms.filter(|term| !term.1.is_zero()).map(|(key, k)| (key, vec![product(k)])).collect())
    }
}

struct Writer<'a> {
    problem: &'a Problem,
    rows: Vec<Row>,
    writes: &'a [u32],
    script: Script,
    unknowns: usize,
    /// The constraints of the case being written.
    constraints: Vec<String>,
}

/// The script that a single loop has no function of the class, or none with the `given` increasing function.
pub fn no_function(problem: &Problem, class: Class, given: Option<&Form>) -> Result<String, Fault> {
    let transition = &problem.transitions[0];
    let rows =
        transition.rows.iter().map(|row| if problem.is_integer() { row.tightened() } else { row.clone() }).collect();
    let mut writer = Writer {
        problem,
        rows,
        writes: &transition.writes,
        script: Script::new(false),
        unknowns: 0,
        constraints: Vec::new(),
    };
    // Each condition is one combination of the rows, with a term for each of their numbers and for each variable.
    let numbers = transition.rows.iter().flat_map(|row| row.form.numbers()).map(Rational::words).sum::<usize>();
    let combinations = class.depth().saturating_add(1);
    writer.script.admit(combinations.saturating_mul(BYTES_PER_TERM * (numbers + 3 * problem.variables.len() + 1)))?;
    writer.emptiness()?;
    match class {
        Class::Linear => writer.multiphase(1, false)?,
        Class::Affine | Class::Multiphase(_) => writer.multiphase(class.depth(), true)?,
        _ => {
            let affine = class == Class::EventualAffine;
            let linear_fourth_case = given.is_some() || class == Class::EventualLinearRelaxed;
            for case in [[1, 1], [1, 2], [2, 1]].into_iter().chain(linear_fourth_case.then_some([2, 2])) {
                writer.linear_case(case, affine, given)?;
            }
            if !linear_fourth_case {
                writer.fourth_case(affine)?;
            }
        }
    }
    let subject =
        if problem.is_integer() { "The rational relaxation of the loop's tightened rows" } else { "The loop" };
    Ok(writer
        .script
        .finish(&format!("{subject} has no {class}{}.", if given.is_some() { " for the given f" } else { "" })))
}

impl Writer<'_> {
    fn unknown(&mut self, prefix: &str, meaning: Option<&str>) -> String {
        self.unknowns += 1;
        let symbol = format!("{prefix}{}", self.unknowns);
        self.script.declare(&symbol, meaning);
        symbol
    }

    fn function(&mut self, name: &str, affine: bool) -> Symbolic {
        let names = Names::of(self.problem);
        let variables = (0..names.variables.len() as u32).map(Var::Now).map(|var| (Some(var), names.var(var)));
        let keys = variables.chain(affine.then_some((None, "1".into())));
        Symbolic(
            keys.map(|(key, of)| (key, vec![self.unknown("c", Some(&format!("the coefficient of {of} in {name}")))]))
                .collect(),
        )
    }

    fn fall(&self, function: &Symbolic) -> Symbolic {
        function.clone().add(function, -1, |var| after(self.writes, var))
    }

    /// States that the goal is a combination of the rows plus a constant: any if `bounded`, else one that is not
    /// negative. Gives the multipliers and that constant.
    fn combination(&mut self, mut goal: Symbolic, bounded: bool) -> (Vec<String>, String) {
        let multipliers: Vec<String> = (0..self.rows.len()).map(|_| self.unknown("m", None)).collect();
        for (multiplier, row) in multipliers.iter().zip(&self.rows) {
            self.constraints.extend((!row.is_equation()).then(|| smt::compare(multiplier, Relation::Weak)));
            goal = goal.minus(&Symbolic::multiple(multiplier, &row.form));
        }
        let rest = smt::join("+", "0", goal.0.remove(&None).unwrap_or_default());
        self.constraints
            .extend(goal.0.into_values().map(|terms| smt::compare(&smt::join("+", "0", terms), Relation::Equal)));
        self.constraints.extend((!bounded).then(|| smt::compare(&rest, Relation::Weak)));
        (multipliers, rest)
    }

    fn at_least_one(&mut self, goal: Symbolic) -> Vec<String> {
        self.combination(goal.minus(&Symbolic::constant("1")), false).0
    }

    fn end_case(&mut self, comment: &str) -> Result<(), Fault> {
        let constraints = std::mem::take(&mut self.constraints);
        self.script.case(comment, &smt::all(constraints.into_iter().map(|constraint| format!("\n  {constraint}"))))
    }

    /// Farkas' lemma needs a loop with a step, and one without has a function of every class.
    fn emptiness(&mut self) -> Result<(), Fault> {
        let (multipliers, rest) = self.combination(Symbolic::default(), false);
        let strict = multipliers.into_iter().zip(&self.rows).filter(|(_, row)| row.relation == Relation::Strict);
        let positive =
            smt::any(strict.map(|entry| entry.0).chain([rest]).map(|term| smt::compare(&term, Relation::Strict)));
        self.constraints.push(positive);
        self.end_case("the loop is empty (Motzkin's theorem)")
    }

    fn multiphase(&mut self, depth: usize, affine: bool) -> Result<(), Fault> {
        let mut before = Symbolic::default();
        for phase in 1..=depth {
            let function = self.function(&format!("phase {phase}"), affine);
            self.at_least_one(self.fall(&function).plus(&before));
            before = function;
        }
        self.combination(before, false);
        self.end_case("each phase falls by 1 less the one before it, and the last is not negative")
    }

    fn increasing(&mut self) -> (Symbolic, Vec<String>) {
        let f = self.function("f", false);
        let multipliers = self.at_least_one(Symbolic::default().minus(&self.fall(&f)));
        (f, multipliers)
    }

    /// The paper's DECi and POSj, scaled so that λ*f is itself increasing.
    fn linear_case(
        &mut self,
        [decrease, positivity]: [u8; 2],
        affine: bool,
        given: Option<&Form>,
    ) -> Result<(), Fault> {
        let rank = self.function("the ranking function", affine);
        for (case, goal) in [(decrease, self.fall(&rank).minus(&Symbolic::constant("1"))), (positivity, rank)] {
            let helper = match (case, given) {
                (1, _) => Symbolic::default(),
                (_, None) => self.increasing().0,
                (_, Some(f)) => {
                    let lambda = self.unknown("lambda", None);
                    self.constraints.push(smt::compare(&lambda, Relation::Strict));
                    Symbolic::multiple(&lambda, f)
                }
            };
            self.combination(goal.minus(&helper), case == 2);
        }
        self.end_case(&format!("DEC{decrease} and POS{positivity}"))
    }

    /// All rounds at once: ν may be positive only on inequalities on which μ is.
    fn fourth_case(&mut self, affine: bool) -> Result<(), Fault> {
        let base = self.function("the ranking function less t*f", affine);
        let (f, nu) = self.increasing();
        self.combination(base.clone(), true);
        let (mu, _) = self.combination(self.fall(&base).minus(&f), true);
        let inequalities = nu.iter().zip(&mu).zip(&self.rows).filter(|(_, row)| !row.is_equation());
        self.constraints.extend(inequalities.map(|((nu, mu), _)| format!("(or (<= {nu} 0) (> {mu} 0))")));
        self.end_case("DEC2 and POS2 with one increasing function")
    }
}
