//! What the tactics' own tests share. They are bounded by work, so they give the same result on any machine.

use super::{ALL, Tactic};
use crate::budget::Budget;
use crate::evidence::{Draft, certify};
use crate::schedule::Round;
use crate::termination::TerminationSearch;
use rankcert_check::internals::{Claim, Problem};

/// These rounds apply one refinement at a time. Two together can often stand in for a third.
const ROUNDS: usize = 3;

fn is_proved(problem: &Problem, tactics: &[Tactic]) -> bool {
    let budget = Budget::new(None);
    let mut search = TerminationSearch::new(Default::default(), problem, tactics, &budget).unwrap();
    let advance =
        |round: Round| budget.share(round.termination_work(), || search.advance(round, &[])) == Ok(Some(true));
    if !Round::all(problem.transitions.len()).take(ROUNDS).any(advance) {
        return false;
    }
    let draft = Draft { claim: Claim::Terminates, rules: search.into_steps(), support: None };
    let Ok(certificate) = certify(problem, draft, &budget) else { panic!("the proof has no evidence") };
    rankcert_check::check(&serde_json::to_vec(&certificate).unwrap()).unwrap();
    true
}

/// The program is proved and certified with this tactic, and not by those before it. Later ones overlap with it, at a
/// higher cost.
#[track_caller]
pub fn assert_needed(name: &str, program: &str) {
    let problem = crate::Problem::parse(program).unwrap().core().clone();
    let at = ALL.iter().position(|tactic| tactic.name == name).expect("the tactic is in the list");
    assert_eq!((is_proved(&problem, &ALL[..=at]), is_proved(&problem, &ALL[..at])), (true, false));
}
