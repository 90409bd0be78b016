//! Transitions in solved form: a guard and an update.

use super::{Form, FormExt, Row, RowExt, Var, state_variables};
use std::collections::BTreeSet;

/// Both parts are over the state and the temporaries that no equation fixes. A primed variable that none fixes counts
/// as a temporary.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Guarded {
    pub guard: Vec<Row>,
    /// Sorted by variable. The other variables keep their values.
    pub update: Vec<(u32, Form)>,
}

impl Guarded {
    pub fn new_value(&self, index: u32) -> Option<&Form> {
        self.update.binary_search_by_key(&index, |entry| entry.0).ok().map(|at| &self.update[at].1)
    }

    /// The value after the transition of a form over the state. Other variables stay as they are.
    pub fn after(&self, form: &Form) -> Form {
        form.substituted(|var| if let Var::Now(index) = var { self.new_value(index) } else { None })
    }

    pub fn after_row(&self, row: &Row) -> Row {
        row.map(|form| self.after(form))
    }

    pub fn forms(&self) -> impl Iterator<Item = &Form> {
        self.guard.iter().map(|row| &row.form).chain(self.update.iter().map(|entry| &entry.1))
    }

    pub fn temporaries(&self) -> BTreeSet<Var> {
        self.forms().flat_map(Form::vars).filter(|var| !matches!(var, Var::Now(_))).collect()
    }

    /// The variables that are read or written.
    pub fn variables(&self) -> impl Iterator<Item = u32> {
        self.forms().flat_map(state_variables).chain(self.update.iter().map(|entry| entry.0))
    }

    pub fn map(&self, change: impl Fn(&Form) -> Form) -> Self {
        Self {
            guard: self.guard.iter().map(|row| row.map(&change)).collect(),
            update: self.update.iter().map(|(index, form)| (*index, change(form))).collect(),
        }
    }

    pub fn cost(&self) -> usize {
        self.forms().map(Form::cost).sum()
    }
}
