//! Is there a function of this class? And which functions are there?

use super::limits::Limits;
use super::verify::describe;
use crate::answer::outcome::{Answer, Outcome};
use crate::answer::problem::Problem;
use crate::budget::{Budget, Stop};
use crate::evidence::Draft;
use crate::linear::{Form, TransitionExt};
use crate::output::script;
use crate::ranking::class::{Decision, Witness, decide};
use crate::ranking::space::Space;
use crate::ranking::verify::{Condition, Verdict, Verifier};
use crate::ranking::{Loop, space as spaces};
use rankcert_check::internals::readable::Names;
use rankcert_check::internals::{Claim, Class, Rule};
use rankcert_readers::error::Error;
use rankcert_readers::formats::loops::parse_expression;
use std::time::Instant;

const MAX_DEPTH: usize = 100;
const RELAXATION: &str =
    "The loop is over the integers: the class is decided for the rational relaxation of its tightened rows.";

/// A question for [`find`].
#[derive(Clone, Debug)]
pub struct Query {
    class: Class,
    increasing: Option<String>,
}

impl Query {
    /// Asks for any function of the class. A multiphase class may have from 1 to 100 phases.
    pub fn new(class: Class) -> Self {
        Self { class, increasing: None }
    }

    /// Fixes f for an eventual class, which selects the paper's Algorithm 1.
    #[must_use]
    pub fn increasing(self, expression: &str) -> Self {
        Self { increasing: Some(expression.into()), ..self }
    }

    /// Whether a certificate settles this very question.
    pub fn is_settled_by(&self, certificate: &crate::Certificate) -> bool {
        let claims = [Claim::HasFunction(self.class), Claim::HasNoFunction(self.class)];
        self.increasing.is_none() && claims.contains(&certificate.contents.claim)
    }
}

fn single_loop(problem: &Problem) -> Result<Loop, Error> {
    match problem.core().single_loop() {
        Some(only) if only.is_plain() => Ok(Loop::new(problem.core(), only)),
        _ => Err(Error::Unsupported(
            "classes of functions are defined for one linear loop with one path and no precondition; use `prove` for this problem".into(),
        )),
    }
}

/// Decides whether a loop has a function of a class: [`Answer::Found`] or [`Answer::None`], or [`Answer::Maybe`]
/// if the deadline passes.
///
/// ```
/// use rankcert::{Answer, Class, Problem, Query};
/// use std::time::{Duration, Instant};
///
/// let problem = Problem::parse("while x >= -1 do x' <= x + y, y' <= y - 1")?;
/// let deadline = Instant::now() + Duration::from_secs(10);
/// let linear = rankcert::find(&problem, &Query::new(Class::EventualLinear).increasing("-y"), deadline)?;
/// let affine = rankcert::find(&problem, &Query::new(Class::EventualAffine), deadline)?;
/// assert_eq!((linear.answer(), affine.answer(), affine.rank()), (Answer::None, Answer::Found, Some("x + 1")));
/// # Ok::<(), rankcert::Error>(())
/// ```
pub fn find(problem: &Problem, query: &Query, deadline: Instant) -> Result<Outcome, Error> {
    find_within(problem, query, &Limits::default().deadline(deadline))
}

/// [`find`], within any [`Limits`].
pub fn find_within(problem: &Problem, query: &Query, limits: &Limits) -> Result<Outcome, Error> {
    limits.answer(|budget| search(problem, query, budget))
}

fn search(problem: &Problem, query: &Query, budget: &Budget) -> Result<Outcome, Error> {
    let (path, class) = (single_loop(problem)?, query.class);
    if !(1..=MAX_DEPTH).contains(&class.depth()) {
        return Err(Error::Unsupported(format!("the depth must be from 1 to {MAX_DEPTH}")));
    }
    let given =
        query.increasing.as_ref().map(|text| parse_expression(text, &|name| problem.meaning(name))).transpose()?;
    if given.is_some() && matches!(class, Class::Linear | Class::Affine | Class::Multiphase(_)) {
        return Err(Error::Unsupported("only the eventual classes take an increasing function".into()));
    }
    let decision = match given.as_ref().map(|f| require_increasing(problem, &path, f, budget)) {
        Some(Ok(Err(refusal))) => return Err(refusal),
        Some(Err(stop)) => Err(stop),
        _ => decide(&path, class, given.as_ref(), budget),
    };
    let outcome = match decision {
        Err(stop) => return Ok(Outcome::stopped(stop)),
        Ok(Decision::Found(Witness { rule, case, support })) => {
            Outcome::certified(problem, Draft { claim: Claim::HasFunction(class), rules: vec![rule], support }, budget)?
                .with_case(case)
        }
        Ok(Decision::None(Some(obstruction))) => {
            let rules = vec![Rule::NoFunction(obstruction.into())];
            Outcome::certified(problem, Draft { claim: Claim::HasNoFunction(class), rules, support: None }, budget)?
        }
        Ok(Decision::None(None)) => {
            let with =
                given.as_ref().map(|f| format!(" with f = {}", Names::of(problem.core()).form(f))).unwrap_or_default();
            let script = script::no_function(problem.core(), class, given.as_ref());
            Outcome {
                smtlib: Some(script.map_err(|fault| Error::Unsupported(fault.to_string()))?),
                ..Outcome::new(Answer::None)
            }
            .with_note(format!("The loop has no {class}{with}, though a wider class has a function."))
            .with_note("The bundled checker has not checked this answer. Its SMT-LIB script states it.")
        }
    };
    Ok(if problem.core().is_integer() { outcome.with_note(RELAXATION) } else { outcome })
}

/// Algorithm 1 works on the relaxation, so f has to increase there. An integer step is shown where there is one.
fn require_increasing(problem: &Problem, path: &Loop, f: &Form, budget: &Budget) -> Result<Result<(), Error>, Stop> {
    let paths = std::slice::from_ref(path);
    for integer in [true, false].into_iter().filter(|&integer| !integer || problem.core().is_integer()) {
        if let Verdict::Invalid(found) = (Verifier { paths, integer, budget }).find(Condition::Increase, f, &[])? {
            let relaxed = if problem.core().is_integer() && !integer { " of the rational relaxation" } else { "" };
            let (f, step) = (Names::of(problem.core()).form(f), describe(problem, &path.writes, &found.step));
            return Ok(Err(Error::Unsupported(format!(
                "f = {f} is not increasing: it rises by less than 1 in the step{relaxed} {step}"
            ))));
        }
    }
    Ok(Ok(()))
}

/// All linear ranking functions or all increasing functions of a loop, as constraints on their coefficients, none
/// of which follows from the others. No function at all is `0 >= 1`.
///
/// ```
/// use rankcert::{Problem, Space};
/// use std::time::{Duration, Instant};
///
/// let problem = Problem::parse("while x >= 0, y <= -1 do x' <= x + y, y' <= y - 1")?;
/// let constraints = rankcert::space(&problem, Space::Ranking, Instant::now() + Duration::from_secs(10))?;
/// assert_eq!(constraints, ["a_x >= 1", "a_y = 0"]);
/// # Ok::<(), rankcert::Error>(())
/// ```
pub fn space(problem: &Problem, of: Space, deadline: Instant) -> Result<Vec<String>, Error> {
    space_within(problem, of, &Limits::default().deadline(deadline))
}

/// [`space`], within any [`Limits`]. Cancelling it gives [`Error::Timeout`].
pub fn space_within(problem: &Problem, of: Space, limits: &Limits) -> Result<Vec<String>, Error> {
    let budget = limits.budget();
    let rows = spaces::describe(&single_loop(problem)?, of, &budget).map_err(|stop| match stop {
        Stop::Time | Stop::Cancelled => Error::Timeout,
        Stop::Bug => Error::Internal(budget.take_warnings().join("; ")),
        Stop::Work => Error::Unsupported("the projection has too many rows".into()),
    })?;
    let letter = if of == Space::Ranking { 'a' } else { 'b' };
    let variables: Vec<String> = problem.variables().iter().map(|name| format!("{letter}_{name}")).collect();
    Ok(rows.iter().map(|row| Names { variables: &variables, temporaries: &[] }.row(row)).collect())
}
