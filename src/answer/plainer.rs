//! For the YES of a C program: another proof, whose functions are easier to read. It goes by the problem alone, so a
//! program and its export get the same certificate.

use super::certificate::Certificate;
use super::outcome::{Answer, Outcome};
use super::problem::Problem;
use crate::annotation;
use crate::budget::Budget;
use crate::evidence::Draft;
use crate::linear::{Form, Rational, state_variables};
use crate::output::made_up::is_made_up;
use crate::output::outline::{Entry, Statement, sections};
use crate::schedule::proposal_work;
use crate::termination::plain::{self, Wishes};
use rankcert_check::internals::{Claim, Rule};

/// A proof with no larger number is not worth a search for a plainer one.
const SMALL: i64 = 100;

/// With the annotations that its proof gives. Any outcome but a YES stays as it is.
pub fn for_people(problem: &Problem, first: Outcome, budget: &Budget) -> Outcome {
    let has_lines = problem.core().transitions.iter().any(|transition| transition.line.is_some());
    if first.answer != Answer::Yes || !has_lines {
        return first;
    }
    let mut outcome = first.certificate.as_ref().and_then(|it| plainer(problem, it, budget)).unwrap_or(first);
    if let Some((loops, certificate)) = problem.input.loops.as_ref().zip(outcome.certificate.as_ref()) {
        outcome.annotations = annotation::propose(loops, &certificate.contents, budget);
    }
    outcome
}

/// If there is need of one, and it is soon found.
fn plainer(problem: &Problem, first: &Certificate, budget: &Budget) -> Option<Outcome> {
    let before = Some(Obscurity::of(first)).filter(|obscurity| obscurity.steps > 0)?;
    let wishes = Wishes {
        is_named: &Vec::from_iter(problem.variables().iter().map(|name| !is_made_up(name))),
        summary: first.contents.proof.first().map(|step| &step.rule).filter(|rule| matches!(rule, Rule::Summary(_))),
    };
    let work = proposal_work(problem.core().transitions.len());
    let Ok(Some(Some(rules))) = budget.share(work, || plain::proof(problem.core(), &wishes, budget)) else {
        return None;
    };
    let second = Outcome::certified(problem, Draft { claim: Claim::Terminates, rules, support: None }, budget);
    let second = second.inspect_err(|error| _ = budget.bug(error)).ok()?;
    (Obscurity::of(second.certificate.as_ref()?) < before).then_some(second)
}

/// How hard a proof is to read.
#[derive(PartialEq, PartialOrd)]
struct Obscurity {
    /// Those that have cases, or a function with a large number or a made-up name.
    steps: usize,
    /// Of the longest function of each step, together.
    length: usize,
}

impl Obscurity {
    fn of(Certificate { contents, .. }: &Certificate) -> Self {
        let is_small = |number: &Rational| number.abs() <= SMALL.into();
        let is_plain = |form: &Form| {
            let is_named = state_variables(form).all(|index| !is_made_up(&contents.problem.variables[index as usize]));
            is_named && is_small(&form.constant) && form.terms().iter().all(|(_, factor)| is_small(factor))
        };
        let is_obscure = |entry: &Entry| {
            matches!(entry.statement, Statement::HoldsInCase) || !entry.statement.forms().into_iter().all(is_plain)
        };
        let mut obscurity = Self { steps: 0, length: 0 };
        for section in sections(contents) {
            let functions = section.entries.iter().filter(|entry| !entry.statement.forms().is_empty());
            obscurity.steps += usize::from(section.entries.iter().any(is_obscure));
            obscurity.length += functions.map(|entry| entry.text.len()).max().unwrap_or(0);
        }
        obscurity
    }
}
