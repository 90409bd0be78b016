//! The operations on forms and rows that the readers use, and the searches too.

pub use rankcert_check::internals::{Form, Rational, Relation, Row, Var};

pub trait FormExt: Sized {
    fn integer(value: i64) -> Form;
    fn scaled(&self, factor: &Rational) -> Self;
    /// `self + amount`.
    fn plus(self, amount: i64) -> Self;
    fn renamed(&self, rename: impl Fn(Var) -> Var) -> Self;
    /// The form without its constant.
    fn direction(&self) -> Form;
    /// `self + factor * other`.
    fn add_scaled(&self, factor: &Rational, other: &Form) -> Form;
    /// The form with each variable replaced for which `value` has a form.
    fn substituted<'a>(&self, value: impl Fn(Var) -> Option<&'a Form>) -> Form;
    /// The value of `var` at which the form is zero.
    fn solved_for(&self, var: Var) -> Form;
    /// The greatest rational of which all coefficients are integer multiples; zero for a constant.
    fn content(&self) -> Rational;
    /// The positive multiple that has coprime integer coefficients.
    fn primitive(&self) -> Form;
    /// Whether only unprimed variables occur.
    fn is_over_state(&self) -> bool;
    /// What a pass over the form costs, in units of work.
    fn cost(&self) -> usize;
}

impl FormExt for Form {
    fn scaled(&self, factor: &Rational) -> Self {
        Self::new(self.terms().iter().map(|(var, k)| (*var, k * factor)).collect(), &self.constant * factor)
    }

    fn plus(mut self, amount: i64) -> Self {
        self.constant = &self.constant + &amount.into();
        self
    }

    fn renamed(&self, rename: impl Fn(Var) -> Var) -> Self {
        Self::new(self.terms().iter().map(|(var, k)| (rename(*var), k.clone())).collect(), self.constant.clone())
    }

    fn integer(value: i64) -> Form {
        Rational::from(value).into()
    }

    fn direction(&self) -> Form {
        let mut form = self.clone();
        form.constant = Rational::ZERO;
        form
    }

    fn add_scaled(&self, factor: &Rational, other: &Form) -> Form {
        let terms = self.terms().iter().cloned().chain(other.terms().iter().map(|(var, k)| (*var, k * factor)));
        Form::new(terms.collect(), &self.constant + &(factor * &other.constant))
    }

    fn substituted<'a>(&self, value: impl Fn(Var) -> Option<&'a Form>) -> Form {
        let (mut terms, mut constant) = (Vec::with_capacity(self.terms().len()), self.constant.clone());
        for (var, k) in self.terms() {
            match value(*var) {
                Some(form) => {
                    terms.extend(form.terms().iter().map(|(var, c)| (*var, k * c)));
                    constant = &constant + &(k * &form.constant);
                }
                None => terms.push((*var, k.clone())),
            }
        }
        Form::new(terms, constant)
    }

    fn solved_for(&self, var: Var) -> Form {
        let factor = &Rational::MINUS_ONE / self.coefficient(var).unwrap_or(&Rational::ONE);
        let others = self.terms().iter().filter(|term| term.0 != var);
        Form::new(others.map(|(var, k)| (*var, k * &factor)).collect(), &self.constant * &factor)
    }

    fn content(&self) -> Rational {
        self.terms().iter().fold(Rational::ZERO, |content, term| term.1.gcd(&content))
    }

    fn primitive(&self) -> Form {
        match self.content() {
            content if content.is_zero() || content == Rational::ONE => self.clone(),
            content => self.scaled(&(&Rational::ONE / &content)),
        }
    }

    fn is_over_state(&self) -> bool {
        self.terms().last().is_none_or(|term| matches!(term.0, Var::Now(_)))
    }

    fn cost(&self) -> usize {
        2 + self.numbers().map(number_cost).sum::<usize>()
    }
}

/// What an operation on the number costs, in units of work.
#[inline]
pub fn number_cost(number: &Rational) -> usize {
    match number.words() {
        1 => 1,
        words => 30 * words * words,
    }
}

pub trait RowExt: Sized {
    /// The complement of an inequality. That of an equation is no row.
    fn negated(&self) -> Option<Self>;
    fn renamed(&self, rename: impl Fn(Var) -> Var) -> Self;
    /// The row with the same integer solutions that has coprime integer coefficients and is not strict.
    fn tightened(&self) -> Self;

    fn map(&self, change: impl FnOnce(&Form) -> Form) -> Row;
    fn is_equation(&self) -> bool;
    /// An inequality itself, or the two inequalities of an equation.
    fn halves(&self) -> Vec<Row>;
    /// The rows whose union is the complement; tightened for the integers.
    fn complement(&self, integer: bool) -> Vec<Row>;
    /// The standard spelling: tightened for the integers, and scaled to coprime coefficients.
    fn normal(&self, integer: bool) -> Row;
    /// The row with `>=` in place of `>`.
    fn closed(&self) -> Row;
}

impl RowExt for Row {
    fn negated(&self) -> Option<Self> {
        match self.relation {
            Relation::Weak => Some(Self::strict(-&self.form)),
            Relation::Strict => Some(Self::weak(-&self.form)),
            Relation::Equal => None,
        }
    }

    fn renamed(&self, rename: impl Fn(Var) -> Var) -> Self {
        Self { form: self.form.renamed(rename), relation: self.relation }
    }

    fn tightened(&self) -> Self {
        let divisor = self.form.terms().iter().fold(Rational::ZERO, |divisor, term| term.1.gcd(&divisor));
        if divisor.is_zero() {
            return self.clone();
        }
        let mut form = self.form.scaled(&(&Rational::ONE / &divisor));
        match (self.relation, form.constant.is_integer()) {
            (Relation::Equal, true) => Self::equal(form),
            (Relation::Equal, false) => Self::absurd(),
            (Relation::Strict, true) => Self::weak(form.plus(-1)),
            _ => {
                form.constant = form.constant.floor();
                Self::weak(form)
            }
        }
    }

    fn map(&self, change: impl FnOnce(&Form) -> Form) -> Row {
        Row { form: change(&self.form), relation: self.relation }
    }

    fn is_equation(&self) -> bool {
        self.relation == Relation::Equal
    }

    fn halves(&self) -> Vec<Row> {
        if self.is_equation() { vec![Row::weak(self.form.clone()), Row::weak(-&self.form)] } else { vec![self.clone()] }
    }

    fn complement(&self, integer: bool) -> Vec<Row> {
        self.halves().iter().filter_map(Row::negated).map(|row| row.normal(integer)).collect()
    }

    fn normal(&self, integer: bool) -> Row {
        let has_unit = self.form.terms().iter().any(|term| is_unit(&term.1));
        let row = match integer {
            _ if has_unit && self.relation != Relation::Strict && self.form.is_integral() => self.clone(),
            true => self.tightened(),
            false => self.map(Form::primitive),
        };
        let flip = row.is_equation() && row.form.terms().first().is_some_and(|term| term.1.is_negative());
        if flip { row.map(|form| -form) } else { row }
    }

    fn closed(&self) -> Row {
        if self.relation == Relation::Strict { Row::weak(self.form.clone()) } else { self.clone() }
    }
}

pub trait TransitionExt {
    /// Whether its rows are all that there is to it.
    fn is_plain(&self) -> bool;
}

impl TransitionExt for rankcert_check::internals::Transition {
    fn is_plain(&self) -> bool {
        !self.approximate && self.products.is_empty() && self.returns.is_none()
    }
}

pub fn is_unit(number: &Rational) -> bool {
    *number == Rational::ONE || *number == Rational::MINUS_ONE
}

/// The indices of the unprimed variables of a form.
pub fn state_variables(form: &Form) -> impl Iterator<Item = u32> + '_ {
    form.vars().filter_map(|var| if let Var::Now(index) = var { Some(index) } else { None })
}

/// The least positive integer that makes all the forms integral.
pub fn common_denominator<'a>(forms: impl IntoIterator<Item = &'a Form>) -> Rational {
    &Rational::ONE / &forms.into_iter().flat_map(Form::numbers).fold(Rational::ONE, |unit, number| number.gcd(&unit))
}

pub fn as_i128(number: &Rational) -> Option<i128> {
    match number.parts() {
        Some((numerator, denominator)) => (denominator == 1).then_some(numerator),
        None => number.is_integer().then(|| i128::try_from(number.to_big().to_integer()).ok())?,
    }
}

pub fn from_i128(value: i128) -> Rational {
    i64::try_from(value)
        .map_or_else(|_| num_rational::BigRational::from(num_bigint::BigInt::from(value)).into(), Rational::from)
}
