//! Variables, affine forms and rows.

use crate::error::Fault;
use crate::limits::Meter;
use crate::rational::Rational;
use std::collections::BTreeMap;
use std::ops;

/// A variable before a transition, its primed twin after it, or a value of the transition's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Var {
    Now(u32),
    Next(u32),
    Temp(u32),
}

/// An affine form. Its terms are sorted by variable and none is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Form {
    terms: Vec<(Var, Rational)>,
    pub constant: Rational,
}

impl Form {
    /// The sum of any terms and a constant.
    pub fn new(mut terms: Vec<(Var, Rational)>, constant: Rational) -> Self {
        terms.sort_unstable_by_key(|term| term.0);
        terms.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            if same {
                earlier.1 = &earlier.1 + &later.1;
            }
            same
        });
        terms.retain(|term| !term.1.is_zero());
        Self { terms, constant }
    }

    pub fn terms(&self) -> &[(Var, Rational)] {
        &self.terms
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.terms.iter().map(|term| term.0)
    }

    pub fn numbers(&self) -> impl Iterator<Item = &Rational> {
        self.terms.iter().map(|term| &term.1).chain([&self.constant])
    }

    pub fn coefficient(&self, var: Var) -> Option<&Rational> {
        self.terms.binary_search_by_key(&var, |term| term.0).ok().map(|at| &self.terms[at].1)
    }

    pub fn is_constant(&self) -> bool {
        self.terms.is_empty()
    }

    /// Whether the form takes an integer value at every integer point.
    pub fn is_integral(&self) -> bool {
        self.numbers().all(Rational::is_integer)
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        Self::new(self.terms.iter().map(|(var, k)| (*var, k * factor)).collect(), &self.constant * factor)
    }

    /// `self + amount`.
    pub fn plus(mut self, amount: i64) -> Self {
        self.constant = &self.constant + &amount.into();
        self
    }

    pub fn renamed(&self, rename: impl Fn(Var) -> Var) -> Self {
        Self::new(self.terms.iter().map(|(var, k)| (rename(*var), k.clone())).collect(), self.constant.clone())
    }

    /// The linear combination of forms, within the limits of a check.
    pub fn combination<'a>(
        parts: impl IntoIterator<Item = (&'a Rational, &'a Form)>,
        meter: &mut Meter,
    ) -> Result<Self, Fault> {
        let (mut sums, mut constant) = (BTreeMap::new(), Rational::ZERO);
        for (factor, form) in parts {
            let mut add = |sum: &mut Rational, k: &Rational| {
                *sum = &*sum + &(factor * k);
                meter.compute(1, sum.words().max(factor.words()).max(k.words()))
            };
            add(&mut constant, &form.constant)?;
            form.terms.iter().try_for_each(|(var, k)| add(sums.entry(*var).or_default(), k))?;
        }
        Ok(Self::new(sums.into_iter().collect(), constant))
    }
}

impl From<Var> for Form {
    fn from(var: Var) -> Self {
        Self { terms: vec![(var, Rational::ONE)], constant: Rational::ZERO }
    }
}

impl From<Rational> for Form {
    fn from(constant: Rational) -> Self {
        Self { terms: Vec::new(), constant }
    }
}

impl ops::Neg for &Form {
    type Output = Form;
    fn neg(self) -> Form {
        Form { terms: self.terms.iter().map(|(var, k)| (*var, -k)).collect(), constant: -&self.constant }
    }
}

impl ops::Add for &Form {
    type Output = Form;
    fn add(self, other: Self) -> Form {
        Form::new([&self.terms[..], &other.terms].concat(), &self.constant + &other.constant)
    }
}

impl ops::Sub for &Form {
    type Output = Form;
    fn sub(self, other: Self) -> Form {
        let terms = self.terms.iter().cloned().chain(other.terms.iter().map(|(var, k)| (*var, -k)));
        Form::new(terms.collect(), &self.constant - &other.constant)
    }
}

/// How a row's form compares with zero: `>=`, `>` or `=`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Relation {
    Weak,
    Strict,
    Equal,
}

impl Relation {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Weak => ">=",
            Self::Strict => ">",
            Self::Equal => "=",
        }
    }

    pub fn admits(self, value: &Rational) -> bool {
        match self {
            Self::Weak => !value.is_negative(),
            Self::Strict => value.is_positive(),
            Self::Equal => value.is_zero(),
        }
    }
}

/// A linear constraint.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Row {
    pub form: Form,
    pub relation: Relation,
}

impl Row {
    pub fn weak(form: Form) -> Self {
        Self { form, relation: Relation::Weak }
    }

    pub fn strict(form: Form) -> Self {
        Self { form, relation: Relation::Strict }
    }

    pub fn equal(form: Form) -> Self {
        Self { form, relation: Relation::Equal }
    }

    /// `-1 >= 0`.
    pub fn absurd() -> Self {
        Self::weak(Rational::MINUS_ONE.into())
    }

    /// The truth value of a row without variables.
    pub fn truth(&self) -> Option<bool> {
        self.form.is_constant().then(|| self.relation.admits(&self.form.constant))
    }

    /// The complement of an inequality. That of an equation is no row.
    pub fn negated(&self) -> Option<Self> {
        match self.relation {
            Relation::Weak => Some(Self::strict(-&self.form)),
            Relation::Strict => Some(Self::weak(-&self.form)),
            Relation::Equal => None,
        }
    }

    pub fn renamed(&self, rename: impl Fn(Var) -> Var) -> Self {
        Self { form: self.form.renamed(rename), relation: self.relation }
    }

    /// The row with the same integer solutions that has coprime integer coefficients and is not strict.
    pub fn tightened(&self) -> Self {
        let divisor = self.form.terms.iter().fold(Rational::ZERO, |divisor, term| term.1.gcd(&divisor));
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
}
