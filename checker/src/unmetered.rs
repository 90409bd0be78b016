//! Plain arithmetic on forms and rows, for the engine. It is not compiled into the checker when that is built alone,
//! so no rule can use it: they go through [`Meter`](crate::meter::Meter).

use crate::linear::{Form, Var};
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
