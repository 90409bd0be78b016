//! Runs what a search has found once more, to state its problem and to tell of it.

use super::explorer::Found;
use super::grade::Rules;
use super::names::Names;
use super::replay::{self, Build, Written};
use super::report::IterationStep;
use super::scenario::{Argument, Scenario};
use super::story::Story;
use super::target::Target;
use super::trial::{Effort, Trial};
use super::types::{Prototype, literal};

use rankcert_check::internals::{self as core, Rational};
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::inputs::{Choices, Inputs, Role};
use rankcert_readers::compiled::exact::machine::Machine;
use rankcert_readers::compiled::exact::problem::problem_of;
use rankcert_readers::compiled::program::SymbolId;

/// A call that is proved to hang is run for so many iterations, or nested calls, to see that its replay stays too.
const CONFIRMING_ITERATIONS: u32 = 400;
const CONFIRMING_STEPS: i64 = 1_000_000;

pub struct Told {
    pub problem: core::Problem,
    /// Of its variables, in the state that comes back.
    pub values: Vec<Rational>,
    pub cause: String,
    pub iteration: Vec<IterationStep>,
    /// The function of the last call, and the numbers among its arguments.
    pub called: SymbolId,
    pub arguments: Vec<(String, String)>,
    pub overflows: bool,
}

/// `line` is that of the target. `finish` sees the machine when all inputs are taken.
pub fn tell<T>(
    mut found: Found,
    rules: &Rules,
    target: &Target,
    line: u32,
    finish: impl FnOnce(&Machine, &Scenario) -> T,
) -> Option<(Told, T)> {
    let Found { scenario, inputs, choices, effort, steps } = &mut found;
    let mut trial = Trial::new(Machine::new(rules.image, inputs, choices, *steps), target, *effort);
    trial.approach(scenario).ok().filter(|&has_stayed| has_stayed)?;
    let repetition = trial.find_period().ok()??;
    let machine = &trial.machine;
    let (code, period) = (machine.frame().code.clone(), machine.period()?);
    let names = Names::new(machine, &code, &period.cells);
    let name_of = |cell: usize| names.of_cell(&period.cells[cell]).map(|named| named.text);
    let (problem, values) = problem_of(&machine.terms, &period.cells, &repetition.recurring, line, &name_of);
    let is_recursion = target.own_loop.is_none();
    let story = Story { machine, code: &code, period, repetition: &repetition, names: &names, is_recursion };
    let (cause, iteration) = (story.cause(), story.iteration());
    let overflows = trial.drift(&repetition)?;
    // The calls after the one that hangs are never made.
    scenario.calls.truncate(trial.leaves_after.len() + 1);
    let called = scenario.calls.last()?.code.id;
    let arguments = numbers_passed(&trial.machine, scenario);
    Some((Told { problem, values, cause, iteration, called, arguments, overflows }, finish(&trial.machine, scenario)))
}

fn numbers_passed(machine: &Machine, scenario: &Scenario) -> Vec<(String, String)> {
    let Some(call) = scenario.calls.last() else { return Vec::new() };
    let Some(prototype) = Prototype::of_code(machine.image, &call.code) else { return Vec::new() };
    let number = |(position, argument): (usize, &Argument)| {
        let Argument::Chosen(place) = *argument else { return None };
        let leaf = machine.taken.overlapping(place, 1).filter(|leaf| leaf.scalar != Scalar::Pointer)?;
        Some((
            prototype.name(position)?.into(),
            literal(leaf.value.bits, leaf.scalar, Some(prototype.parameters[position])),
        ))
    };
    call.arguments.iter().enumerate().filter_map(number).collect()
}

/// The replay of a call that a certificate shows to hang, if all that it needs are these numbers for its parameters.
pub fn replay_of_call(
    scenario: &Scenario,
    numbers: &[(String, String)],
    rules: &Rules,
    target: &Target,
    build: Build,
    title: &str,
) -> Option<Written> {
    let call = scenario.calls.last()?;
    let prototype = Prototype::of_code(rules.image, &call.code)?;
    let place_of = |name: &str| {
        let setting = scenario.settings.iter().find(|it| rules.image.graph().symbol(it.variable).name == name);
        match (0..call.arguments.len())
            .find(|&position| prototype.name(position) == Some(name))
            .map(|it| call.arguments[it])
        {
            Some(Argument::Chosen(place)) => Some(place),
            _ => setting.map(|setting| setting.place),
        }
    };
    let mut choices = Choices::new();
    choices.extend(scenario.settings.iter().map(|setting| (setting.place, setting.initial)));
    for (name, value) in numbers {
        choices.insert(place_of(name)?, value.parse::<i128>().ok()? as u64);
    }
    let mut inputs = Inputs::default();
    let machine = Machine::new(rules.image, &mut inputs, &choices, CONFIRMING_STEPS);
    let mut trial = Trial::new(machine, target, Effort { patience: CONFIRMING_ITERATIONS, is_thorough: false });
    let has_stayed = trial.approach(scenario) == Ok(true);
    let takes_more =
        trial.machine.taken.uses.values().any(|own| own.role.as_ref().is_some_and(|it| !matches!(it, Role::Sink(_))));
    (has_stayed && !takes_more).then(|| replay::write(&trial.machine, scenario, build, title))
}
