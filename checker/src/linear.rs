//! Variables, affine forms and rows.

use crate::rational::Rational;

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
    /// From terms that are in ascending order of their variables. Those that are zero are left out.
    pub(crate) fn sorted(mut terms: Vec<(Var, Rational)>, constant: Rational) -> Self {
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
}
