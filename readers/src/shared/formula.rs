//! Boolean combinations of rows, and their disjunctive normal form.

use super::{Read, fail};
use crate::budget::Budget;
use crate::forms::{Form, Row, RowExt};
use std::rc::Rc;

/// A conjunction is not multiplied out beyond this many disjuncts.
pub const MAX_DISJUNCTS: usize = 1_024;
/// The most terms that one formula may expand to.
const MAX_TERMS: usize = 4_000_000;

#[derive(Clone, Debug)]
pub enum Formula {
    Atom(Row),
    All(Vec<Formula>),
    Any(Vec<Formula>),
    Not(Box<Formula>),
    /// The body of `exists`, whose bound variables have become temporaries.
    Witnessed(Box<Formula>),
    /// A formula that is used in several places.
    Shared(Rc<Formula>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Formula {
    pub const TRUE: Self = Self::All(Vec::new());
    pub const FALSE: Self = Self::Any(Vec::new());

    pub fn compare(left: &Form, comparison: Comparison, right: &Form) -> Self {
        match comparison {
            Comparison::Less => Self::Atom(Row::strict(right - left)),
            Comparison::AtMost => Self::Atom(Row::weak(right - left)),
            Comparison::Equal => Self::Atom(Row::equal(left - right)),
            Comparison::Unequal => Self::Atom(Row::equal(left - right)).negated(),
            Comparison::AtLeast => Self::Atom(Row::weak(left - right)),
            Comparison::Greater => Self::Atom(Row::strict(left - right)),
        }
    }

    pub fn rows(rows: impl IntoIterator<Item = Row>) -> Self {
        Self::All(rows.into_iter().map(Self::Atom).collect())
    }

    /// With each form replaced.
    pub fn mapped(&self, change: &mut impl FnMut(&Form) -> Read<Form>) -> Read<Self> {
        Ok(match self {
            Self::Atom(row) => Self::Atom(Row { form: change(&row.form)?, relation: row.relation }),
            Self::All(parts) => Self::All(parts.iter().map(|part| part.mapped(change)).collect::<Read<_>>()?),
            Self::Any(parts) => Self::Any(parts.iter().map(|part| part.mapped(change)).collect::<Read<_>>()?),
            Self::Not(inner) => inner.mapped(change)?.negated(),
            Self::Witnessed(inner) => Self::Witnessed(inner.mapped(change)?.into()),
            Self::Shared(inner) => inner.mapped(change)?,
        })
    }

    pub fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    pub fn shared(self) -> Self {
        Self::Shared(Rc::new(self))
    }

    pub fn if_then_else(condition: Self, then: Self, otherwise: Self) -> Self {
        let condition = condition.shared();
        Self::Any(vec![Self::All(vec![condition.clone(), then]), Self::All(vec![condition.negated(), otherwise])])
    }
}

/// Expands formulas. Where it cannot be exact it gives a weaker formula and says so.
pub struct Expansion<'a> {
    pub approximate: bool,
    offset: usize,
    terms: usize,
    budget: &'a Budget,
}

impl<'a> Expansion<'a> {
    pub fn new(offset: usize, budget: &'a Budget) -> Self {
        Self { approximate: false, offset, terms: 0, budget }
    }

    fn charge(&mut self, terms: usize) -> Read<()> {
        self.terms += terms;
        if self.terms > MAX_TERMS {
            return fail(self.offset, format!("this expands to more than {MAX_TERMS} terms, which is the limit"));
        }
        Ok(self.budget.spend(terms)?)
    }

    /// The disjuncts of the formula, or of its negation.
    pub fn disjuncts(&mut self, formula: &Formula, positive: bool) -> Read<Vec<Vec<Row>>> {
        let mut disjuncts = vec![Vec::new()];
        self.conjoin(&mut disjuncts, formula, positive)?;
        Ok(disjuncts)
    }

    fn conjoin(&mut self, disjuncts: &mut Vec<Vec<Row>>, formula: &Formula, positive: bool) -> Read<()> {
        self.charge(1)?;
        match (formula, positive) {
            (Formula::Atom(row), true) => {
                self.charge(disjuncts.len() * (2 + row.form.terms().len()))?;
                disjuncts.iter_mut().for_each(|rows| rows.push(row.clone()));
            }
            (Formula::Atom(row), false) => {
                let cases = row.halves().iter().filter_map(Row::negated).map(|row| vec![row]).collect();
                self.multiply(disjuncts, cases)?;
            }
            (Formula::All(parts), true) | (Formula::Any(parts), false) => {
                parts.iter().try_for_each(|part| self.conjoin(disjuncts, part, positive))?;
            }
            (Formula::All(parts) | Formula::Any(parts), _) => {
                let mut cases = Vec::new();
                for part in parts {
                    cases.append(&mut self.disjuncts(part, positive)?);
                }
                self.multiply(disjuncts, cases)?;
            }
            (Formula::Not(inner), _) => self.conjoin(disjuncts, inner, !positive)?,
            (Formula::Witnessed(inner), true) => self.conjoin(disjuncts, inner, true)?,
            // "For all" has no rows, so it is taken to be true.
            (Formula::Witnessed(_), false) => self.approximate = true,
            (Formula::Shared(inner), _) => self.conjoin(disjuncts, inner, positive)?,
        }
        Ok(())
    }

    fn multiply(&mut self, disjuncts: &mut Vec<Vec<Row>>, cases: Vec<Vec<Row>>) -> Read<()> {
        if disjuncts.len().min(cases.len()) > 1 && disjuncts.len() * cases.len() > MAX_DISJUNCTS {
            self.approximate = true;
            return Ok(());
        }
        if let [only] = &cases[..] {
            self.charge(disjuncts.len() * only.iter().map(|row| 2 + row.form.terms().len()).sum::<usize>())?;
            disjuncts.iter_mut().for_each(|rows| rows.extend_from_slice(only));
            return Ok(());
        }
        for rows in std::mem::take(disjuncts) {
            for case in &cases {
                self.charge(rows.iter().chain(case).map(|row| 2 + row.form.terms().len()).sum())?;
                disjuncts.push([&rows[..], case].concat());
            }
        }
        Ok(())
    }
}
