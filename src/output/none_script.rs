//! The SMT-LIB script for NONE: the linear systems of the class, written from the loop's rows by Farkas' lemma.
//! It shares no code with the searches.

use super::smt::{self, Script};
use crate::linear::{Form, Rational, Relation, Row, RowExt, Var};
use rankcert_check::internals::readable::Names;
use rankcert_check::internals::{Class, Fault, Problem, after};
use std::borrow::Cow;

/// What a term takes while a script is put together, which is more than its text.
const BYTES_PER_TERM: usize = 64;

/// The prefix of its symbol, and its number.
#[derive(Clone, Copy)]
struct Unknown(&'static str, u64);

/// A number times an unknown, or alone.
#[derive(Clone)]
struct Term(Rational, Option<Unknown>);

/// An affine form whose coefficients are sums of terms; `None` keys the constant.
#[derive(Clone, Default)]
struct Symbolic(Vec<(Option<Var>, Term)>);

impl Unknown {
    fn push(self, text: &mut String) {
        *text += self.0;
        smt::push_digits(text, self.1);
    }

    fn symbol(self) -> String {
        format!("{}{}", self.0, self.1)
    }
}

fn push_sum(text: &mut String, terms: &[(Option<Var>, Term)]) {
    smt::push_joined(text, "+", "0", terms.iter(), |text, (_, term)| match term {
        Term(k, Some(unknown)) if *k == Rational::ONE => unknown.push(text),
        Term(k, Some(unknown)) => {
            *text += "(* ";
            smt::push_number(text, k);
            text.push(' ');
            unknown.push(text);
            text.push(')');
        }
        Term(k, None) => smt::push_number(text, k),
    });
}

impl Symbolic {
    fn plus(mut self, other: &Self) -> Self {
        self.0.extend_from_slice(&other.0);
        self
    }

    fn minus_renamed(mut self, other: &Self, rename: impl Fn(Var) -> Var) -> Self {
        self.0.extend(other.0.iter().map(|(key, Term(k, unknown))| (key.map(&rename), Term(-k, *unknown))));
        self
    }

    fn minus(self, other: &Self) -> Self {
        self.minus_renamed(other, |var| var)
    }

    fn minus_one(mut self) -> Self {
        self.0.push((None, Term(Rational::MINUS_ONE, None)));
        self
    }

    /// Less `unknown * form`.
    fn minus_multiple(mut self, unknown: Unknown, form: &Form) -> Self {
        let terms = form.terms().iter().map(|(var, k)| (Some(*var), k)).chain([(None, &form.constant)]);
        self.0.extend(terms.filter(|term| !term.1.is_zero()).map(|(key, k)| (key, Term(-k, Some(unknown)))));
        self
    }
}

struct Writer<'a> {
    problem: &'a Problem,
    rows: &'a [Row],
    writes: &'a [u32],
    script: Script,
    unknowns: u64,
    /// The constraints of the case being written.
    constraints: String,
    /// For the symbol that is being declared.
    symbol: String,
}

/// The script that a single loop has no function of the class, or none with the `given` increasing function.
pub fn no_function(problem: &Problem, class: Class, given: Option<&Form>) -> Result<String, Fault> {
    let transition = &problem.transitions[0];
    let tightened = || transition.rows.iter().map(Row::tightened).collect();
    let rows: Cow<[Row]> = if problem.is_integer() { tightened() } else { (&transition.rows).into() };
    let mut writer = Writer {
        problem,
        rows: &rows,
        writes: &transition.writes,
        script: Script::new(false),
        unknowns: 0,
        constraints: String::with_capacity(2048),
        symbol: String::new(),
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
    fn unknown(&mut self, prefix: &'static str, meaning: Option<&str>) -> Unknown {
        self.unknowns += 1;
        self.symbol.clear();
        Unknown(prefix, self.unknowns).push(&mut self.symbol);
        self.script.declare(&self.symbol, meaning);
        Unknown(prefix, self.unknowns)
    }

    fn function(&mut self, name: &str, affine: bool) -> Symbolic {
        let names = Names::of(self.problem);
        let variables = (0..names.variables.len() as u32).map(Var::Now).map(|var| (Some(var), names.var(var)));
        let coefficient = |(key, of): (Option<Var>, String)| {
            (
                key,
                Term(
                    Rational::ONE,
                    Some(self.unknown("c", Some(&["the coefficient of ", &of, " in ", name].concat()))),
                ),
            )
        };
        Symbolic(variables.chain(affine.then(|| (None, "1".into()))).map(coefficient).collect())
    }

    fn fall(&self, function: &Symbolic) -> Symbolic {
        function.clone().minus_renamed(function, |var| after(self.writes, var))
    }

    /// States how a term compares with zero.
    fn demand(&mut self, relation: Relation, push_term: impl FnOnce(&mut String)) {
        self.constraints.extend(["\n  (", relation.symbol(), " "]);
        push_term(&mut self.constraints);
        self.constraints += " 0)";
    }

    /// States that the goal is a combination of the rows plus a constant: any if `bounded`, else one that is not
    /// negative. Gives the multipliers and that constant.
    fn combination(&mut self, mut goal: Symbolic, bounded: bool) -> (Vec<Unknown>, Symbolic) {
        let multipliers: Vec<Unknown> = (0..self.rows.len()).map(|_| self.unknown("m", None)).collect();
        goal.0.reserve(self.rows.iter().map(|row| row.form.terms().len() + 1).sum());
        for (&multiplier, row) in multipliers.iter().zip(self.rows) {
            if !row.is_equation() {
                self.demand(Relation::Weak, |text| multiplier.push(text));
            }
            goal = goal.minus_multiple(multiplier, &row.form);
        }
        goal.0.sort_by_key(|term| term.0);
        let constants = goal.0.partition_point(|term| term.0.is_none());
        for terms in goal.0[constants..].chunk_by(|a, b| a.0 == b.0) {
            self.demand(Relation::Equal, |text| push_sum(text, terms));
        }
        goal.0.truncate(constants);
        if !bounded {
            self.demand(Relation::Weak, |text| push_sum(text, &goal.0));
        }
        (multipliers, goal)
    }

    fn at_least_one(&mut self, goal: Symbolic) -> Vec<Unknown> {
        self.combination(goal.minus_one(), false).0
    }

    fn end_case(&mut self, comment: &str) -> Result<(), Fault> {
        self.constraints.insert_str(0, "(and true");
        self.constraints.push(')');
        self.script.case(comment, &self.constraints).map(|()| self.constraints.clear())
    }

    /// Farkas' lemma needs a loop with a step, and one without has a function of every class.
    fn emptiness(&mut self) -> Result<(), Fault> {
        // None of these is negative, so their sum is positive if one is.
        let (multipliers, mut sum) = self.combination(Symbolic::default(), false);
        let strict = multipliers.into_iter().zip(self.rows).filter(|(_, row)| row.relation == Relation::Strict);
        sum.0.extend(strict.map(|(multiplier, _)| (None, Term(Rational::ONE, Some(multiplier)))));
        self.demand(Relation::Strict, |text| push_sum(text, &sum.0));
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

    fn increasing(&mut self) -> (Symbolic, Vec<Unknown>) {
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
        for (case, goal) in [(decrease, self.fall(&rank).minus_one()), (positivity, rank)] {
            let rest = match (case, given) {
                (1, _) => goal,
                (_, None) => goal.minus(&self.increasing().0),
                (_, Some(f)) => {
                    let lambda = self.unknown("lambda", None);
                    self.demand(Relation::Strict, |text| lambda.push(text));
                    goal.minus_multiple(lambda, f)
                }
            };
            self.combination(rest, case == 2);
        }
        self.end_case(&format!("DEC{decrease} and POS{positivity}"))
    }

    /// All rounds at once: ν may be positive only on inequalities on which μ is.
    fn fourth_case(&mut self, affine: bool) -> Result<(), Fault> {
        let base = self.function("the ranking function less t*f", affine);
        let (f, nu) = self.increasing();
        self.combination(base.clone(), true);
        let (mu, _) = self.combination(self.fall(&base).minus(&f), true);
        let inequalities = nu.iter().zip(&mu).zip(self.rows).filter(|(_, row)| !row.is_equation());
        self.constraints
            .extend(inequalities.map(|((nu, mu), _)| format!("\n  (or (<= {} 0) (> {} 0))", nu.symbol(), mu.symbol())));
        self.end_case("DEC2 and POS2 with one increasing function")
    }
}
