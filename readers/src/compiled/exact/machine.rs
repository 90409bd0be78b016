//! The state of a run, and its steps.

use super::code::{Action, Code, Operand, Register, Scalar};
use super::image::Image;
use super::inputs::{Choices, Inputs, Taken};
use super::library::LibraryState;
use super::memory::Contents;
use super::operation::Operator;
use super::period::Period;
use super::terms::{Decision, Terms};
use super::value::{Object, Sort, Value};
use super::{Run, Stop};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::rc::Rc;

/// A search gets no more terms after so many decisions. It would not find the time to try them all.
const MAX_DECISIONS: usize = 1500;

/// One call that has not returned.
pub struct Frame {
    pub code: Rc<Code>,
    pub registers: Vec<Value>,
    pub block: u32,
    pub(super) previous_block: u32,
    /// That of the next step.
    pub(super) position: u32,
    /// The objects that go when it returns.
    pub(super) locals: Vec<u32>,
    /// The arguments after the parameters.
    pub(super) further: Vec<Value>,
}

/// A store to memory, with what was there before.
pub struct Overwritten {
    pub address: Value,
    pub scalar: Scalar,
    pub old: Value,
}

pub struct Machine<'m, 'a> {
    pub image: &'m Image<'m, 'a>,
    pub inputs: &'m mut Inputs,
    pub(super) choices: &'m Choices,
    pub taken: Taken,
    pub terms: Terms,
    pub frames: Vec<Frame>,
    /// Instructions, and bytes that are copied.
    pub steps_left: i64,
    /// The files whose functions or variables it has used.
    pub files: BTreeSet<usize>,
    /// While this is set, the stores are added to it.
    pub overwritten: Option<Vec<Overwritten>>,
    pub(super) made: Vec<Contents>,
    /// The globals and the inputs that it has touched.
    pub(super) named: FxHashMap<Object, Rc<Contents>>,
    /// How many of the objects that it has made are not freed.
    pub(super) live_count: usize,
    pub(super) library: LibraryState,
    pub(super) period: Option<Period>,
}

/// The memory of a run between two calls.
pub struct Snapshot {
    made: Vec<Contents>,
    named: FxHashMap<Object, Rc<Contents>>,
    live_count: usize,
    library: LibraryState,
    files: BTreeSet<usize>,
}

/// Why [`Machine::run`] has come back, though the run can go on.
#[derive(PartialEq)]
pub enum Pause {
    /// The innermost call is at the start of a block.
    Asked,
    /// The outermost call has given these results.
    Returned(Vec<Value>),
}

/// Where a step leads.
pub(super) enum Flow {
    Next,
    /// To the start of a block, perhaps in a new call.
    Entered,
    /// Back into the caller.
    Left,
    Finished(Vec<Value>),
}

impl<'m, 'a> Machine<'m, 'a> {
    pub fn new(image: &'m Image<'m, 'a>, inputs: &'m mut Inputs, choices: &'m Choices, steps: i64) -> Self {
        Self {
            image,
            inputs,
            choices,
            taken: Taken::default(),
            terms: Terms::default(),
            frames: Vec::new(),
            steps_left: steps,
            files: BTreeSet::new(),
            overwritten: None,
            made: Vec::new(),
            named: FxHashMap::default(),
            live_count: 0,
            library: LibraryState::default(),
            period: None,
        }
    }

    /// `None` if it has taken anything from its caller.
    pub fn snapshot(self) -> Option<Snapshot> {
        let Self { made, named, live_count, library, files, taken, .. } = self;
        taken.uses.is_empty().then_some(Snapshot { made, named, live_count, library, files })
    }

    /// Before its first call.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        self.made.clone_from(&snapshot.made);
        self.named.clone_from(&snapshot.named);
        self.live_count = snapshot.live_count;
        self.library.clone_from(&snapshot.library);
        self.files.clone_from(&snapshot.files);
    }

    /// That of the innermost call. There has to be one.
    pub fn frame(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    pub(super) fn frame_mut(&mut self) -> &mut Frame {
        let last = self.frames.len() - 1;
        &mut self.frames[last]
    }

    pub(super) fn get(&self, operand: Operand) -> Value {
        match operand {
            Operand::Register(register) => self.frame().registers[register as usize],
            Operand::Constant(value) => value,
        }
    }

    pub(super) fn set(&mut self, register: Register, value: Value) {
        self.frame_mut().registers[register as usize] = value;
    }

    pub(super) fn spend(&mut self, steps: u64) -> Run {
        self.steps_left -= steps.min(u32::MAX.into()) as i64;
        if self.steps_left < 0 { Err(Stop::OutOfSteps) } else { Ok(()) }
    }

    /// Goes on with the call that was [begun](Self::begin). `pauses` is asked each time that a block is entered.
    pub fn run(&mut self, pauses: &mut impl FnMut(&Self) -> bool) -> Run<Pause> {
        loop {
            let code = self.frame().code.clone();
            let depth = self.frames.len();
            while self.frames.len() == depth {
                self.spend(1)?;
                let position = self.frame().position;
                self.frame_mut().position += 1;
                let Some(step) = code.steps.get(position as usize) else { return super::unmodelled("an open block") };
                match self.step(&step.action)? {
                    Flow::Entered if pauses(self) => return Ok(Pause::Asked),
                    Flow::Finished(results) => return Ok(Pause::Returned(results)),
                    _ => {}
                }
            }
        }
    }

    fn step(&mut self, action: &Action) -> Run<Flow> {
        let (to, value) = match *action {
            Action::Copy { to, from } => (to, self.get(from)),
            Action::Assign { to, from } => {
                self.note_assignment(to, self.get(from));
                (to, self.get(from))
            }
            Action::Compute { to, operation, operands: [left, right], must_not_wrap } => {
                let (left, right) = (self.get(left), self.get(right));
                if must_not_wrap {
                    self.rule_out_overflow(operation, left, right)?;
                }
                (to, self.compute(operation, left, right)?)
            }
            Action::Truncate { to, from, from_bits, bits } => (to, self.truncate(self.get(from), from_bits, bits)?),
            Action::Select { to, operands: [test, holds, fails] } => {
                let chosen = if self.decide(self.get(test), 0)? { holds } else { fails };
                (to, self.get(chosen))
            }
            Action::Phi { to, ref incoming } => {
                let way = incoming.iter().find(|way| way.0 == self.frame().previous_block);
                (to, way.map_or(Value::UNKNOWN, |way| self.get(way.1)))
            }
            Action::Element { to, ref element } => (to, self.element(element)?),
            Action::Allocate { to, size, count } => (to, self.allocate_local(size, self.get(count))?),
            Action::Load { to, ref access, is_shared } => (to, self.load_step(access, is_shared)?),
            Action::Store { from, ref access } => return self.store_step(access, self.get(from)).map(|()| Flow::Next),
            Action::Call(ref call) => return self.call(call),
            Action::Jump(block) => return Ok(self.jump(block)),
            Action::Branch(test, [holds, fails]) => {
                let test = self.get(test);
                let [taken, other] = if test.bits == 0 { [fails, holds] } else { [holds, fails] };
                self.record(test, 0, Some(other), false)?;
                return Ok(self.jump(taken));
            }
            Action::Switch { value, bits, ref cases, default } => {
                let block = self.switch(self.get(value), bits, cases, default)?;
                return Ok(self.jump(block));
            }
            Action::Return(ref results) => return self.leave(results),
            Action::Refuse(ref what) => return Err(Stop::Unmodelled(what.clone())),
        };
        self.set(to, value);
        Ok(Flow::Next)
    }

    fn jump(&mut self, block: u32) -> Flow {
        let frame = self.frame_mut();
        frame.previous_block = std::mem::replace(&mut frame.block, block);
        frame.position = frame.code.starts[block as usize];
        Flow::Entered
    }

    fn switch(&mut self, value: Value, bits: u8, cases: &[(u64, u32)], default: u32) -> Run<u32> {
        let taken = cases.iter().find(|case| case.0 == value.bits);
        if value.sort != Sort::Number || self.terms.has(value.term) {
            let is_worth_noting =
                |case: &&(u64, u32)| taken.is_none_or(|taken| self.period.is_none() && taken != *case);
            let others = Vec::from_iter(cases.iter().filter(is_worth_noting).copied());
            // With the case that is taken last, a search can turn each test round and keep those before it.
            for (case, block) in others.into_iter().chain(taken.map(|taken| (taken.0, default))) {
                let test = self.compute(Operator::EQUAL.on(bits), value, Value::number(case))?;
                self.record(test, case as u32, Some(block), false)?;
            }
        }
        Ok(taken.map_or(default, |case| case.1))
    }

    /// Whether new values get terms. In a period they all must.
    pub(super) fn is_recording(&self) -> bool {
        self.period.is_some() || self.terms.decisions.len() < MAX_DECISIONS
    }

    pub(super) fn record(&mut self, test: Value, part: u32, other_block: Option<u32>, is_needed: bool) -> Run {
        if test.sort != Sort::Number {
            return Err(Stop::Undefined("a test of a value that is not known"));
        }
        if let Some(frame) = self.frames.last().filter(|_| self.terms.has(test.term)) {
            let (function, position) = (frame.code.id, frame.position.saturating_sub(1));
            self.terms.decisions.push(Decision { term: test.term, function, position, part, other_block, is_needed });
        }
        Ok(())
    }

    /// The outcome of a test on which the way depends. `part` tells those of one instruction apart.
    pub(super) fn decide(&mut self, test: Value, part: u32) -> Run<bool> {
        self.record(test, part, None, false)?;
        Ok(test.bits != 0)
    }

    /// Stops the run unless a comparison holds. A search can then make it hold.
    pub(super) fn demand(&mut self, operator: Operator, left: Value, right: Value, fault: &'static str) -> Run {
        let test = self.compute(operator.on(64), left, right)?;
        if test.bits == 0 || self.period.is_some() {
            self.record(test, Decision::FAULT, None, test.bits != 0)?;
        }
        if test.bits == 0 { Err(Stop::Undefined(fault)) } else { Ok(()) }
    }

    /// The bits of a value on which all of them depend, such as a size or an address.
    pub(super) fn fix(&mut self, value: Value) -> Run<u64> {
        if value.sort == Sort::Unknown {
            return Err(Stop::Undefined("a use of a value that is not known"));
        }
        if self.period.is_some() && self.terms.has(value.term) {
            let itself = Value { term: super::terms::TermId::NONE, ..value };
            self.demand(Operator::EQUAL, value, itself, "")?;
        }
        Ok(value.bits)
    }

    /// For a search: notes that two values differ, as a decision that it may turn round.
    pub fn note_difference(&mut self, one: Value, other: Value, bits: u8, part: u32) {
        if let Ok(test) = self.compute(Operator::EQUAL.on(bits), one, other)
            && test.bits == 0
        {
            // A value that is not known has no decision, and stops nothing here.
            let _ = self.record(test, part, None, false);
        }
    }
}
