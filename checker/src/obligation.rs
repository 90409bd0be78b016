//! Obligations: "these rows imply that row". Rules raise them and a judge decides them.

use crate::error::Checked;
use crate::linear::{Form, Relation, Row};
use crate::meter::Meter;
use crate::problem::Scope;
use std::fmt;

/// Numbers the rows that the steps state, in order, so that a prover can leave out those it does not use.
/// No decision of the checker depends on it.
pub type Origin = Option<usize>;

/// What a group of obligations is about.
#[derive(Clone, Copy, Debug)]
pub enum Subject {
    Transition(usize),
    Stem,
    Piece(usize),
}

impl fmt::Display for Subject {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Transition(index) => write!(out, "transition {index}"),
            Self::Stem => out.write_str("the stem"),
            Self::Piece(index) => write!(out, "piece {index}"),
        }
    }
}

/// An inequality that is to be shown.
#[derive(Clone, Debug)]
pub struct Goal {
    pub name: &'static str,
    pub row: Row,
    #[cfg_attr(not(feature = "internals"), expect(dead_code))]
    pub establishes: Origin,
}

/// What a goal takes beside its terms, with the spare room of the list.
const CELLS_PER_GOAL: usize = 4;

/// Goals in the order of their evidence.
#[derive(Default)]
pub struct Goals(pub Vec<Goal>);

impl Goals {
    /// An equation makes two goals, `>=` and then `<=`. A true row without variables makes none.
    pub fn add(&mut self, name: &'static str, row: Row, establishes: Origin, meter: &mut Meter) -> Checked {
        if row.truth() == Some(true) {
            return Ok(());
        }
        let before = self.0.len();
        if row.relation == Relation::Equal {
            let opposite = meter.negate(&row.form, 0)?;
            self.0.extend([row.form, opposite].map(|form| Goal { name, row: Row::weak(form), establishes }));
        } else {
            self.0.push(Goal { name, row, establishes });
        }
        meter.hold(CELLS_PER_GOAL * (self.0.len() - before))
    }

    pub fn non_negative(&mut self, name: &'static str, form: Form, meter: &mut Meter) -> Checked {
        self.add(name, Row::weak(form), None, meter)
    }

    pub fn contradiction() -> Self {
        Self(vec![Goal { name: "infeasibility", row: Row::absurd(), establishes: None }])
    }
}

/// Goals with common hypotheses.
pub struct Obligations<'a> {
    pub subject: Subject,
    pub scope: Scope<'a>,
    pub rows: &'a [Row],
    /// For the first rows; the rest have none.
    #[cfg_attr(not(feature = "internals"), expect(dead_code))]
    pub origins: &'a [Origin],
    pub goals: Goals,
}

impl Obligations<'_> {
    /// Hands them to the judge, after which nothing that was made for them is in use.
    pub fn raise(self, judge: &mut dyn Judge, meter: &mut Meter) -> Checked {
        meter.release();
        judge.decide(self, meter).map(|()| meter.release())
    }
}

/// The checker's judge is the kernel. The engine has others, which find evidence or write SMT-LIB.
pub trait Judge {
    /// The obligations that follow belong to this step.
    fn begin(&mut self, _step: usize) {}
    fn decide(&mut self, obligations: Obligations, meter: &mut Meter) -> Checked;
    fn end(&mut self) -> Checked {
        Ok(())
    }
}
