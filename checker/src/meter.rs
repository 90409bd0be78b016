//! The one place where the work, the memory and the output of a check are counted.
//!
//! A rule has no other arithmetic on forms than the methods of [`Meter`]: the plain operators exist only for the
//! engine, under the feature `internals`. So a rule that forgets to count does not compile when the checker is built
//! alone. Likewise all text for people is put together by [`join`].

use crate::error::{Checked, Fault};
use crate::limits::{MAX_CELLS, MAX_CELLS_IN_A_TRANSITION, MAX_TEXT_BYTES, MAX_WORDS, MAX_WORK, WORK_PER_OPERATION};
use crate::linear::{Form, Relation, Row, Var};
use crate::rational::Rational;

type Terms = Vec<(Var, Rational)>;
type Operation = fn(&Rational, &Rational) -> Rational;

/// A long sum collects its like terms whenever it has this many more than twice what the last collection left.
const UNCOLLECTED_TERMS: usize = 1_024;

/// Counts what a check has built and computed.
#[derive(Clone, Default)]
pub struct Meter {
    work: usize,
    /// Cells in transitions, those that were removed again included.
    built: usize,
    /// Cells in the forms that were made since the last obligation was decided or transition built.
    held: usize,
}

impl Meter {
    /// Accounts for this many copies of a machine word.
    pub fn work(&mut self, amount: usize) -> Checked {
        self.work = self.work.saturating_add(amount);
        if self.work > MAX_WORK { Err(Fault::Limit("the arithmetic that the proof asks for")) } else { Ok(()) }
    }

    /// Accounts for a transition or a location, which takes over the forms in hand.
    pub fn build(&mut self, cells: usize) -> Checked {
        (self.built, self.held) = (self.built + cells, 0);
        if cells > MAX_CELLS_IN_A_TRANSITION {
            return Err(Fault::Limit("the size of a transition"));
        }
        if self.built > MAX_CELLS { Err(Fault::Limit("the size of the program that the steps build")) } else { Ok(()) }
    }

    /// Accounts for memory that is in use until the next obligation is decided.
    pub fn hold(&mut self, cells: usize) -> Checked {
        self.held += cells;
        if self.held > MAX_CELLS { Err(Fault::Limit("the size of an obligation")) } else { Ok(()) }
    }

    /// Says that the forms in hand are no longer needed.
    pub fn release(&mut self) {
        self.held = 0;
    }

    /// An operation on two numbers, which is quadratic for its reduction.
    pub fn operate(&mut self, operation: Operation, a: &Rational, b: &Rational) -> Checked<Rational> {
        let words = a.words().max(b.words());
        if words > MAX_WORDS {
            return Err(Fault::Limit("the size of a number"));
        }
        // Half, since a term of a combination takes a product and a sum.
        self.work(WORK_PER_OPERATION / 2 * words * words).map(|()| operation(a, b))
    }

    pub fn plus(&mut self, a: &Rational, b: &Rational) -> Checked<Rational> {
        match (a.is_zero(), b.is_zero()) {
            (false, false) => self.operate(|a, b| a + b, a, b),
            (true, _) => self.work(b.words()).map(|()| b.clone()),
            (_, true) => self.work(a.words()).map(|()| a.clone()),
        }
    }

    pub fn times(&mut self, factor: &Rational, number: &Rational) -> Checked<Rational> {
        match factor.parts() {
            Some((1, 1)) => self.work(number.words()).map(|()| number.clone()),
            Some((-1, 1)) => self.work(number.words()).map(|()| -number),
            _ => self.operate(|a, b| a * b, factor, number),
        }
    }

    /// Sorts terms and adds up those of one variable.
    fn collect(&mut self, mut terms: Terms) -> Checked<Terms> {
        terms.sort_unstable_by_key(|term| term.0);
        for at in 1..terms.len() {
            if terms[at].0 == terms[at - 1].0 {
                let earlier = std::mem::take(&mut terms[at - 1].1);
                terms[at].1 = self.plus(&earlier, &terms[at].1)?;
            }
        }
        terms.retain(|term| !term.1.is_zero());
        Ok(terms)
    }

    fn form(&mut self, terms: Terms, constant: Rational) -> Checked<Form> {
        let form = Form::sorted(self.collect(terms)?, constant);
        // A word of a long number takes a quarter of a cell.
        self.hold(form.terms().len() + form.numbers().map(|number| number.words() / 4).sum::<usize>()).map(|()| form)
    }

    /// The linear combination of forms.
    pub fn combine<'a>(&mut self, parts: impl IntoIterator<Item = (&'a Rational, &'a Form)>) -> Checked<Form> {
        let (mut terms, mut constant, mut collected) = (Vec::new(), Rational::ZERO, 0);
        for (factor, form) in parts {
            let part = self.times(factor, &form.constant)?;
            constant = if constant.is_zero() { part } else { self.plus(&constant, &part)? };
            terms.reserve(form.terms().len());
            for (var, k) in form.terms() {
                terms.push((*var, self.times(factor, k)?));
            }
            if terms.len() > 2 * collected + UNCOLLECTED_TERMS {
                terms = self.collect(terms)?;
                collected = terms.len();
            }
        }
        self.form(terms, constant)
    }

    /// `a - b + amount`.
    pub fn difference(&mut self, a: &Form, b: &Form, amount: i64) -> Checked<Form> {
        let (one, minus_one, amount) = (Rational::ONE, Rational::MINUS_ONE, Rational::from(amount).into());
        self.combine([(&one, a), (&minus_one, b), (&one, &amount)])
    }

    /// `amount - form`.
    pub fn negate(&mut self, form: &Form, amount: i64) -> Checked<Form> {
        self.difference(&Form::default(), form, amount)
    }

    /// The form with a value in place of each variable that has one.
    pub fn substitute<'a>(&mut self, form: &Form, value: impl Fn(Var) -> Option<&'a Form>) -> Checked<Form> {
        let untouched = form.terms().iter().filter(|term| value(term.0).is_none()).cloned().collect();
        let (one, untouched) = (Rational::ONE, Form::sorted(untouched, form.constant.clone()));
        let parts: Vec<_> = form.terms().iter().filter_map(|(var, k)| Some((k, value(*var)?))).collect();
        self.combine(parts.into_iter().chain([(&one, &untouched)]))
    }

    pub fn rename(&mut self, form: &Form, rename: impl Fn(Var) -> Var) -> Checked<Form> {
        self.work(form.numbers().map(Rational::words).sum())?;
        self.form(form.terms().iter().map(|(var, k)| (rename(*var), k.clone())).collect(), form.constant.clone())
    }

    pub fn rename_row(&mut self, row: &Row, rename: impl Fn(Var) -> Var) -> Checked<Row> {
        Ok(Row { form: self.rename(&row.form, rename)?, relation: row.relation })
    }

    pub fn copy(&mut self, row: &Row) -> Checked<Row> {
        self.rename_row(row, |var| var)
    }

    /// The complement of an inequality. `what` says who needs it.
    pub fn complement(&mut self, row: &Row, what: &str) -> Checked<Row> {
        match row.relation {
            Relation::Weak => self.negate(&row.form, 0).map(Row::strict),
            Relation::Strict => self.negate(&row.form, 0).map(Row::weak),
            Relation::Equal => Err(Fault::Wrong(format!("{what} needs an inequality"))),
        }
    }
}

/// Joins the parts of a text. At the limit it takes no more of them, and says so.
pub fn join(parts: impl IntoIterator<Item = String>, separator: &str) -> String {
    let mut text = String::new();
    for (index, part) in parts.into_iter().enumerate() {
        text += if index > 0 { separator } else { "" };
        if text.len() + part.len() > MAX_TEXT_BYTES {
            return text + "(the rest is left out for its size)\n";
        }
        text += &part;
    }
    text
}
