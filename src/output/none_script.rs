//! The SMT-LIB script for NONE: the linear systems of the class, written from the loop's rows by Farkas' lemma.
//! It shares no code with the searches.

use super::smt::{self, Script};
use crate::linear::{Form, Rational, Relation, Row, RowExt, Var};
use rankcert_check::internals::readable::Names;
use rankcert_check::internals::{Class, Fault, Problem, after};
use std::borrow::Cow;

/// What a term takes while a script is put together, which is more than its text.
const BYTES_PER_TERM: usize = 64;

#[derive(Clone, Copy)]
struct Unknown {
    /// Of its symbol.
    prefix: &'static str,
    number: u64,
}

/// A part of one coefficient of an affine form: a number times an unknown, or alone.
#[derive(Clone)]
struct Term {
    /// The variable whose coefficient it is a part of. The constant has none.
    of: Option<Var>,
    factor: Rational,
    unknown: Option<Unknown>,
}

/// An affine form whose coefficients are sums of terms.
#[derive(Clone, Default)]
struct Symbolic {
    terms: Vec<Term>,
}

impl Unknown {
    fn push(self, text: &mut String) {
        *text += self.prefix;
        smt::push_digits(text, self.number);
    }

    fn symbol(self) -> String {
        format!("{}{}", self.prefix, self.number)
    }
}

impl Term {
    fn push(&self, text: &mut String) {
        match self.unknown {
            Some(unknown) if self.factor == Rational::ONE => unknown.push(text),
            Some(unknown) => {
                *text += "(* ";
                smt::push_number(text, &self.factor);
                text.push(' ');
                unknown.push(text);
                text.push(')');
            }
            None => smt::push_number(text, &self.factor),
        }
    }
}

fn push_sum(text: &mut String, terms: &[Term]) {
    smt::push_joined(text, "+", "0", terms.iter(), |text, term| term.push(text));
}

impl Symbolic {
    fn plus(mut self, other: &Self) -> Self {
        self.terms.extend_from_slice(&other.terms);
        self
    }

    fn minus_renamed(mut self, other: &Self, rename: impl Fn(Var) -> Var) -> Self {
        let negated = |term: &Term| Term { of: term.of.map(&rename), factor: -&term.factor, unknown: term.unknown };
        self.terms.extend(other.terms.iter().map(negated));
        self
    }

    fn minus(self, other: &Self) -> Self {
        self.minus_renamed(other, |var| var)
    }

    fn minus_one(mut self) -> Self {
        self.terms.push(Term { of: None, factor: Rational::MINUS_ONE, unknown: None });
        self
    }

    /// Less `unknown * form`.
    fn minus_multiple(mut self, unknown: Unknown, form: &Form) -> Self {
        let coefficients = form.terms().iter().map(|(var, coefficient)| (Some(*var), coefficient));
        for (of, coefficient) in coefficients.chain([(None, &form.constant)]) {
            if !coefficient.is_zero() {
                self.terms.push(Term { of, factor: -coefficient, unknown: Some(unknown) });
            }
        }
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
    writer.class(class, given)?;
    let subject =
        if problem.is_integer() { "The rational relaxation of the loop's tightened rows" } else { "The loop" };
    let restriction = if given.is_some() { " for the given f" } else { "" };
    Ok(writer.script.finish(&format!("{subject} has no {class}{restriction}.")))
}

/// A goal as a combination of the rows.
struct Combination {
    multipliers: Vec<Unknown>,
    /// What is left of the goal.
    constant: Symbolic,
}

impl Writer<'_> {
    /// One case for each way in which the loop could have a function of the class.
    fn class(&mut self, class: Class, given: Option<&Form>) -> Result<(), Fault> {
        match class {
            Class::Linear => return self.multiphase(1, false),
            Class::Affine | Class::Multiphase(_) => return self.multiphase(class.depth(), true),
            _ => {}
        }
        let affine = class == Class::EventualAffine;
        for case in [[1, 1], [1, 2], [2, 1]] {
            self.linear_case(case, affine, given)?;
        }
        if given.is_some() || class == Class::EventualLinearRelaxed {
            self.linear_case([2, 2], affine, given)
        } else {
            self.fourth_case(affine)
        }
    }

    fn unknown(&mut self, prefix: &'static str, meaning: Option<&str>) -> Unknown {
        self.unknowns += 1;
        let unknown = Unknown { prefix, number: self.unknowns };
        self.symbol.clear();
        unknown.push(&mut self.symbol);
        self.script.declare(&self.symbol, meaning);
        unknown
    }

    /// A function whose coefficients are new unknowns.
    fn function(&mut self, name: &str, affine: bool) -> Symbolic {
        let names = Names::of(self.problem);
        let variables = (0..names.variables.len() as u32).map(|index| Some(Var::Now(index)));
        let mut function = Symbolic::default();
        for of in variables.chain(affine.then_some(None)) {
            let spelling = of.map_or("1".into(), |var| names.var(var));
            let unknown = self.unknown("c", Some(&["the coefficient of ", &spelling, " in ", name].concat()));
            function.terms.push(Term { of, factor: Rational::ONE, unknown: Some(unknown) });
        }
        function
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
    /// negative.
    fn combination(&mut self, mut goal: Symbolic, bounded: bool) -> Combination {
        let multipliers: Vec<Unknown> = (0..self.rows.len()).map(|_| self.unknown("m", None)).collect();
        goal.terms.reserve(self.rows.iter().map(|row| row.form.terms().len() + 1).sum());
        for (&multiplier, row) in multipliers.iter().zip(self.rows) {
            if !row.is_equation() {
                self.demand(Relation::Weak, |text| multiplier.push(text));
            }
            goal = goal.minus_multiple(multiplier, &row.form);
        }
        goal.terms.sort_by_key(|term| term.of);
        let constants = goal.terms.partition_point(|term| term.of.is_none());
        for terms in goal.terms[constants..].chunk_by(|one, other| one.of == other.of) {
            self.demand(Relation::Equal, |text| push_sum(text, terms));
        }
        goal.terms.truncate(constants);
        if !bounded {
            self.demand(Relation::Weak, |text| push_sum(text, &goal.terms));
        }
        Combination { multipliers, constant: goal }
    }

    fn at_least_one(&mut self, goal: Symbolic) -> Vec<Unknown> {
        self.combination(goal.minus_one(), false).multipliers
    }

    fn end_case(&mut self, comment: &str) -> Result<(), Fault> {
        self.constraints.insert_str(0, "(and true");
        self.constraints.push(')');
        self.script.case(comment, &self.constraints)?;
        self.constraints.clear();
        Ok(())
    }

    /// Farkas' lemma needs a loop with a step, and one without has a function of every class.
    fn emptiness(&mut self) -> Result<(), Fault> {
        // None of these is negative, so their sum is positive if one is.
        let Combination { multipliers, constant: mut sum } = self.combination(Symbolic::default(), false);
        let strict = multipliers.into_iter().zip(self.rows).filter(|(_, row)| row.relation == Relation::Strict);
        sum.terms.extend(strict.map(|(multiplier, _)| Term {
            of: None,
            factor: Rational::ONE,
            unknown: Some(multiplier),
        }));
        self.demand(Relation::Strict, |text| push_sum(text, &sum.terms));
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
                (_, None) => {
                    let (f, _) = self.increasing();
                    goal.minus(&f)
                }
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
        let mu = self.combination(self.fall(&base).minus(&f), true).multipliers;
        for ((nu, mu), row) in nu.iter().zip(&mu).zip(self.rows) {
            if !row.is_equation() {
                self.constraints += &format!("\n  (or (<= {} 0) (> {} 0))", nu.symbol(), mu.symbol());
            }
        }
        self.end_case("DEC2 and POS2 with one increasing function")
    }
}
