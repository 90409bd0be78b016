//! The condition `values`: linear facts that hold when a loop begins. They become rows of the transitions into its head.

use crate::compiled::plan::Fact;
use crate::compiled::program::{Program, VarId, View};
use crate::forms::{Form, Row, Var, from_i128};
use rankcert_check::internals::{Problem, Transition};
use rustc_hash::FxHashMap;

/// A location of a problem at the head of the loop.
pub struct Head {
    pub location: usize,
    /// The numbers of the source whose values are needed there, in the order of the problem. Others may hold any junk.
    pub numbers: Vec<Number>,
}

pub struct Number {
    /// Among the variables of the problem.
    pub index: u32,
    pub bits: u32,
    pub view: View,
}

impl Head {
    /// `indices` has the number in the problem of each variable of the program.
    pub(crate) fn new(
        location: usize,
        program: &Program,
        indices: &FxHashMap<VarId, u32>,
        is_needed: impl Fn(VarId) -> bool,
    ) -> Self {
        let mut numbers = Vec::new();
        for (&var, &index) in indices {
            let variable = &program.variables[var];
            if is_needed(var) && variable.name.is_some() && !variable.is_made_up() && !variable.is_pointer {
                numbers.push(Number { index, bits: variable.bits, view: variable.view() });
            }
        }
        numbers.sort_by_key(|number| number.index);
        Self { location, numbers }
    }
}

/// The loop in a problem.
pub struct Entrance<'e> {
    pub heads: &'e [Head],
    /// By location.
    pub is_inside: &'e [bool],
}

/// A fact is left out where one of its variables has no value.
pub fn grant(problem: &mut Problem, facts: &[Fact], entrance: &Entrance) {
    let Problem { variables, transitions, .. } = problem;
    for transition in transitions.iter_mut().filter(|transition| !entrance.is_inside[transition.from]) {
        let Some(head) = entrance.heads.iter().find(|head| head.location == transition.to) else { continue };
        let value = |name: &Option<String>| match name {
            None => Some(Form::default()),
            Some(name) => head
                .numbers
                .iter()
                .find(|number| variables[number.index as usize] == *name)
                .map(|number| after(transition, number.index)),
        };
        let row = |Fact { left, right, slack }: &Fact| {
            let room = &value(right)? - &value(left)?;
            Some(Row::weak(&room + &from_i128(*slack).into()))
        };
        let rows: Vec<Row> = facts.iter().filter_map(row).collect();
        transition.rows.extend(rows);
    }
}

/// The value of a variable after a transition.
fn after(transition: &Transition, index: u32) -> Form {
    if transition.writes.contains(&index) { Var::Next(index).into() } else { Var::Now(index).into() }
}
