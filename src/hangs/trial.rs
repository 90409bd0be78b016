//! One run of a scenario. If it stays in the target for long, it is watched for a period.

use super::scenario::{Argument, Scenario};
use super::target::{FAR, Target};
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::machine::{Machine, Pause};
use rankcert_readers::compiled::exact::operation::Sign;
use rankcert_readers::compiled::exact::period::Recurring;
use rankcert_readers::compiled::exact::value::Value;
use rankcert_readers::compiled::exact::{Run, Stop};

/// The iterations before a run is watched. A value of 64 bits that is shifted has come to rest by then.
pub const PATIENCE: u32 = 70;
/// It is watched sooner if its iterations have taken so many steps.
const PATIENT_STEPS: i64 = 2500;
/// The iterations of a period, unless the loop has a narrow counter.
const MAX_PERIOD: u32 = 8;
/// A run that goes on is watched again after so many iterations, when each input function has given its last result.
const SECOND_PATIENCE: u32 = 210;
/// A period of a narrow counter gets these steps for each of its iterations, besides those of the run.
const STEPS_PER_ITERATION: i64 = 80;
/// In these first iterations, each change of the state is a decision, so that a search can try to undo it.
const COMPARED_ITERATIONS: u32 = 3;
/// A hang in which a signed counter overflows after fewer steps does not count. These take some seconds.
const STEPS_BEFORE_OVERFLOW: i128 = 10_000_000_000;
/// The same in calls, for a recursion. No stack holds so many.
const CALLS_BEFORE_OVERFLOW: i128 = 10_000_000;
/// The blocks of an iteration that are kept, to show them to people.
const MAX_SHOWN_BLOCKS: usize = 60;

#[derive(Clone, Copy)]
pub struct Effort {
    pub patience: u32,
    /// Whether a counter of 16 bits is followed all the way round.
    pub is_thorough: bool,
}

/// A period that is complete.
pub struct Repetition {
    pub recurring: Vec<Recurring>,
    pub iterations: u32,
    pub steps: i64,
    /// Those of its first iteration, in its own call.
    pub blocks: Vec<u32>,
}

pub struct Trial<'t, 'm, 'a> {
    pub machine: Machine<'m, 'a>,
    target: &'t Target<'t>,
    effort: Effort,
    /// The steps that it was given, with those added on the way.
    allowance: i64,
    /// By the depth of a call: the iterations since the loop was entered.
    iterations: Vec<u32>,
    pub most_iterations: u32,
    /// Those that were left when the target was last entered.
    steps_at_entry: i64,
    /// Each change of the distance from the target, with the number of decisions before it.
    pub distances: Vec<(usize, u32)>,
    /// The registers when the last iteration began, with the depth of their call.
    earlier: Option<(usize, Vec<Value>)>,
    /// For each call that has returned: the number of leaves by then.
    pub leaves_after: Vec<usize>,
    pub has_been_thorough: bool,
}

impl<'t, 'm, 'a> Trial<'t, 'm, 'a> {
    pub fn new(machine: Machine<'m, 'a>, target: &'t Target<'t>, effort: Effort) -> Self {
        Self {
            allowance: machine.steps_left,
            machine,
            target,
            effort,
            iterations: Vec::new(),
            most_iterations: 0,
            steps_at_entry: 0,
            distances: Vec::new(),
            earlier: None,
            leaves_after: Vec::new(),
            has_been_thorough: false,
        }
    }

    pub fn steps_taken(&self) -> i64 {
        self.allowance - self.machine.steps_left.max(0)
    }

    pub fn is_in_recursion(&self) -> bool {
        self.target.own_loop.is_none()
    }

    fn allow(&mut self, steps: i64) {
        self.allowance += steps;
        self.machine.steps_left += steps;
    }

    /// Makes the calls, and says whether one of them is still in the target when patience runs out.
    pub fn approach(&mut self, scenario: &Scenario) -> Run<bool> {
        scenario.prelude.iter().for_each(|prelude| self.machine.restore(&prelude.snapshot));
        for setting in &scenario.settings {
            let address = self.machine.image.address_of(setting.variable).unwrap_or(Value::UNKNOWN);
            let value = self.machine.given(setting.place, setting.scalar)?;
            self.machine.store(address, setting.scalar, value)?;
        }
        let mut results = Vec::new();
        for (number, call) in scenario.calls.iter().enumerate() {
            let mut arguments = Vec::new();
            for (argument, &scalar) in call.arguments.iter().zip(&call.code.parameters) {
                arguments.push(self.argument(*argument, scalar, &results)?);
            }
            self.machine.begin(call.code.clone(), &arguments)?;
            let later = scenario.calls[number + 1..].iter().map(|later| self.target.distance(later.code.id, 0));
            let Some(result) = self.finish_call(later.min().unwrap_or(FAR))? else { return Ok(true) };
            results.push(result.first().copied().unwrap_or(Value::UNKNOWN));
            self.leaves_after.push(self.machine.taken.leaves.len());
        }
        Ok(false)
    }

    fn argument(&mut self, argument: Argument, scalar: Scalar, results: &[Value]) -> Run<Value> {
        match argument {
            Argument::Chosen(place) => self.machine.given(place, scalar),
            Argument::Result(call) => Ok(results[call]),
            Argument::Behind(place) => {
                let pointer = self.machine.given(place, Scalar::Pointer)?;
                self.machine.load(pointer, scalar)
            }
            Argument::Number(number) => Ok(Value::number(number)),
            Argument::Unknown => Ok(Value::UNKNOWN),
        }
    }

    /// Its results, or `None` if patience runs out first. `otherwise` is the distance by way of the later calls.
    fn finish_call(&mut self, otherwise: u32) -> Run<Option<Vec<Value>>> {
        let Self { target, .. } = *self;
        note_distance(&self.machine, target, otherwise, &mut self.distances);
        loop {
            let Self { machine, iterations, distances, .. } = self;
            let mut iteration = 0;
            let pause = machine.run(&mut |machine| {
                note_distance(machine, target, otherwise, distances);
                iteration = count_iteration(machine, target, iterations);
                iteration > 0
            })?;
            if let Pause::Returned(results) = pause {
                return Ok(Some(results));
            }
            self.most_iterations = self.most_iterations.max(iteration);
            if iteration == 1 {
                self.steps_at_entry = self.machine.steps_left;
            }
            let steps_in_target = self.steps_at_entry - self.machine.steps_left;
            let is_slow =
                iteration > COMPARED_ITERATIONS && steps_in_target > PATIENT_STEPS && self.effort.patience <= PATIENCE;
            if iteration >= self.effort.patience || is_slow {
                self.allow(i64::from(MAX_PERIOD) * steps_in_target / i64::from(iteration));
                return Ok(None);
            }
            self.compare_with_earlier(iteration);
        }
    }

    fn compare_with_earlier(&mut self, iteration: u32) {
        let machine = &mut self.machine;
        let (stores, earlier) = (machine.overwritten.take().unwrap_or_default(), self.earlier.take());
        if iteration > COMPARED_ITERATIONS {
            return;
        }
        let (code, registers) = (machine.frame().code.clone(), machine.frame().registers.clone());
        let is_recursion = self.target.own_loop.is_none();
        let is_comparable = |(depth, old): &(usize, Vec<Value>)| {
            iteration > 1 && old.len() == registers.len() && (is_recursion || *depth == machine.frames.len())
        };
        if let Some((_, old)) = earlier.filter(is_comparable) {
            let parameters = (0..).zip(code.parameters.iter().copied());
            let variables = code.variables.iter().filter_map(|it| Some((it.register, it.scalar?)));
            for (register, scalar) in parameters.chain(variables) {
                machine.note_difference(registers[register as usize], old[register as usize], scalar.bits(), register);
            }
            for (part, store) in (code.register_count as u32..).zip(stores) {
                if let Ok(present) = machine.peek(store.address, store.scalar) {
                    machine.note_difference(present, store.old, store.scalar.bits(), part);
                }
            }
        }
        machine.overwritten = Some(Vec::new());
        self.earlier = Some((machine.frames.len(), registers));
    }

    /// After an [approach](Self::approach) that has stayed. The run has no terms from before after this.
    pub fn find_period(&mut self) -> Run<Option<Repetition>> {
        let code = self.machine.frame().code.clone();
        let narrow = self.target.narrow_counter(&code).map(|bits| if self.effort.is_thorough { bits } else { 8 });
        if let Some(found) = self.watch(MAX_PERIOD)? {
            return Ok(Some(found));
        } else if self.machine.has_input_functions() {
            self.watch(SECOND_PATIENCE)?;
        } else if narrow.is_none() {
            return Ok(None);
        }
        let longest = narrow.map_or(MAX_PERIOD, |bits| 1 << bits);
        self.has_been_thorough = narrow == Some(16);
        self.watch(longest)
    }

    /// Begins a period, and follows it for at most so many iterations.
    fn watch(&mut self, longest: u32) -> Run<Option<Repetition>> {
        if longest > MAX_PERIOD {
            self.allow(STEPS_PER_ITERATION * i64::from(longest));
        }
        let Self { machine, target, .. } = self;
        machine.begin_period();
        let (depth, function, steps_before) = (machine.frames.len(), machine.frame().code.id, machine.steps_left);
        let mut blocks = vec![machine.frame().block];
        for iterations in 1..=longest {
            let mut has_left = false;
            machine.run(&mut |machine| {
                let (frame, is_own_call) = (machine.frame(), machine.frames.len() == depth);
                let is_at_head = match target.own_loop {
                    Some(own) => is_own_call && frame.block as usize == own.head,
                    None => frame.code.id == function && frame.block == 0,
                };
                has_left =
                    is_own_call && target.own_loop.is_some_and(|own| !own.cycle.contains(&(frame.block as usize)));
                if is_own_call && !is_at_head && iterations == 1 && blocks.len() < MAX_SHOWN_BLOCKS {
                    blocks.push(frame.block);
                }
                is_at_head || has_left
            })?;
            if has_left {
                return Err(Stop::Exited);
            } else if let Some(recurring) = machine.recurring()? {
                return Ok(Some(Repetition {
                    recurring,
                    iterations,
                    steps: steps_before - machine.steps_left,
                    blocks,
                }));
            }
        }
        Ok(None)
    }

    /// Follows two more periods. `None` if a signed value grows so fast that it would soon overflow, and else whether one
    /// of 32 bits or fewer overflows in the end.
    pub fn drift(&mut self, first: &Repetition) -> Option<bool> {
        let results = |machine: &Machine| machine.period().map_or(Vec::new(), |period| period.signed_results.clone());
        let mut periods = vec![results(&self.machine)];
        if periods[0].is_empty() {
            return Some(false);
        }
        self.allow(4 * first.steps);
        for _ in 0..2 {
            self.watch(first.iterations).ok()??;
            periods.push(results(&self.machine));
        }
        let is_recursion = self.is_in_recursion();
        let needed =
            if is_recursion { CALLS_BEFORE_OVERFLOW } else { STEPS_BEFORE_OVERFLOW / i128::from(first.steps.max(1)) };
        let mut overflows = false;
        for ((&(one, bits), &(two, _)), &(three, _)) in periods[0].iter().zip(&periods[1]).zip(&periods[2]) {
            let step = i128::from(two) - i128::from(one);
            let (least, greatest) = Sign::Signed.range(bits);
            let in_the_end = i128::from(one) + needed * step;
            if i128::from(three) - i128::from(two) != step || !(least..=greatest).contains(&in_the_end) {
                return None;
            }
            overflows |= step != 0 && bits <= 32 && !is_recursion;
        }
        Some(overflows)
    }
}

/// That of the innermost call from which a way leads to the target.
fn note_distance(machine: &Machine, target: &Target, otherwise: u32, distances: &mut Vec<(usize, u32)>) {
    let mut of_calls = machine.frames.iter().rev().map(|frame| target.distance(frame.code.id, frame.block));
    let distance = of_calls.find(|&distance| distance != FAR).unwrap_or(otherwise);
    if distances.last().is_none_or(|last| last.1 != distance) {
        distances.push((machine.terms.decisions.len(), distance));
    }
}

/// The number of the iteration that begins with the present block, or 0. For a recursion, that is its depth.
fn count_iteration(machine: &Machine, target: &Target, iterations: &mut Vec<u32>) -> u32 {
    let (frame, depth) = (machine.frame(), machine.frames.len());
    let Some(own) = target.own_loop else {
        let is_member = |id| target.functions.contains(&id);
        let is_entered = frame.block == 0 && is_member(frame.code.id);
        return if is_entered { machine.frames.iter().filter(|it| is_member(it.code.id)).count() as u32 } else { 0 };
    };
    if frame.code.id != target.functions[0] {
        return 0;
    }
    iterations.resize(iterations.len().max(depth + 1), 0);
    if frame.block as usize == own.head {
        iterations[depth] += 1;
        return iterations[depth];
    } else if !own.cycle.contains(&(frame.block as usize)) {
        iterations[depth] = 0;
    }
    0
}
