//! Plain arithmetic on forms and rows, for the engine. It is not compiled into the checker when that is built alone,
//! so no rule can use it: they go through [`Meter`](crate::meter::Meter).

use crate::linear::{Form, Relation, Row, Var};
use crate::rational::Rational;
use std::ops;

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
        Self::sorted(terms, constant)
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        Self::new(self.terms().iter().map(|(var, k)| (*var, k * factor)).collect(), &self.constant * factor)
    }

    /// `self + amount`.
    pub fn plus(mut self, amount: i64) -> Self {
        self.constant = &self.constant + &amount.into();
        self
    }

    pub fn renamed(&self, rename: impl Fn(Var) -> Var) -> Self {
        Self::new(self.terms().iter().map(|(var, k)| (rename(*var), k.clone())).collect(), self.constant.clone())
    }
}

impl ops::Neg for &Form {
    type Output = Form;
    fn neg(self) -> Form {
        Form::sorted(self.terms().iter().map(|(var, k)| (*var, -k)).collect(), -&self.constant)
    }
}

impl ops::Add for &Form {
    type Output = Form;
    fn add(self, other: Self) -> Form {
        Form::new([self.terms(), other.terms()].concat(), &self.constant + &other.constant)
    }
}

impl ops::Sub for &Form {
    type Output = Form;
    fn sub(self, other: Self) -> Form {
        let terms = self.terms().iter().cloned().chain(other.terms().iter().map(|(var, k)| (*var, -k)));
        Form::new(terms.collect(), &self.constant - &other.constant)
    }
}

impl Row {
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
}
