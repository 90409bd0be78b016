//! The proof that the problem of a period has an endless run: its first state comes back.

use super::outcome::Outcome;
use super::problem::Problem;
use crate::budget::Budget;
use crate::evidence::Draft;
use crate::linear::{Form, Row, Var};
use rankcert_check::internals::{Claim, Hop, Move, Path, Piece, Rational, RecurrentSet, Rule};
use rankcert_readers::error::Error;

/// The problem's two transitions set the variables that matter to `values`, and take the period.
pub fn certified(problem: &Problem, values: &[Rational]) -> Result<Outcome, Error> {
    let transitions = &problem.core().transitions;
    let path = |transition: usize| {
        let next = transitions[transition].writes.iter().map(|&variable| values[variable as usize].clone().into());
        let hop =
            Hop { transition, next: next.collect(), temporaries: Vec::new(), factors: Vec::new(), call: Vec::new() };
        Path { hops: vec![hop], piece: 0, parameters: Vec::new() }
    };
    let has_value =
        |(variable, value): (u32, &Rational)| Row::equal(&Form::from(Var::Now(variable)) - &value.clone().into());
    let rows = (0..).zip(values).map(has_value).collect();
    let piece = Piece { location: 1, parameters: 0, rows, quotients: Vec::new(), onward: Move::Go(path(1)) };
    let set = RecurrentSet { start: values.to_vec(), stem: path(0), pieces: vec![piece] };
    let draft = Draft { claim: Claim::RunsForEver, rules: vec![Rule::RecurrentSet(set.into())], support: None };
    Outcome::certified(problem, draft, &Budget::limited(None, u64::MAX, None))
}
