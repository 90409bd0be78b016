//! Calls and returns, and the callbacks that the caller supplies.

use super::code::{Action, Call, Callee, Code, Operand, Scalar};
use super::image::Function;
use super::inputs::{CALLBACK_BLOCK_BYTES, CALLBACK_RESULTS, Role, Signature};
use super::machine::{Flow, Frame, Machine};
use super::memory::{Fill, Storage};
use super::operation::Operator;
use super::value::{Object, Value};
use super::{Run, Stop, unmodelled};
use std::rc::Rc;

/// A machine's stack might not hold more calls.
const MAX_FRAMES: usize = 1000;
/// So many registers are made ready in the time of one step.
const REGISTERS_PER_STEP: u64 = 32;

impl Machine<'_, '_> {
    /// Enters a function. [`run`](Self::run) goes on from there.
    pub fn begin(&mut self, code: Rc<Code>, arguments: &[Value]) -> Run {
        if self.frames.len() >= MAX_FRAMES {
            return unmodelled("so deep a recursion");
        }
        self.spend(code.register_count as u64 / REGISTERS_PER_STEP)?;
        let Some((named, further)) = arguments.split_at_checked(code.parameters.len()) else {
            return Err(Stop::Undefined("a call with too few arguments"));
        };
        let mut registers = vec![Value::UNKNOWN; code.register_count];
        registers[..named.len()].copy_from_slice(named);
        self.files.insert(code.id.file);
        let (locals, further) = (Vec::new(), further.to_vec());
        self.frames.push(Frame { code, registers, block: 0, previous_block: 0, position: 0, locals, further });
        Ok(())
    }

    pub(super) fn call(&mut self, call: &Call) -> Run<Flow> {
        let arguments = Vec::from_iter(call.arguments.iter().map(|argument| self.get(argument.operand)));
        let results = match &call.callee {
            Callee::Intrinsic(name) => self.call_intrinsic(name, call, &arguments)?,
            Callee::Pointer(pointer) => match self.callee(*pointer)? {
                Object::Global(number) => match self.image.function(number)? {
                    Function::Defined(code) => return self.enter(code, call, arguments),
                    Function::Outside(name) => vec![self.call_library(&name, number, call, &arguments)?],
                },
                Object::Input(input) => vec![self.call_back(input, call)?],
                Object::Made(_) => return Err(Stop::Undefined("a call of what is no function")),
            },
        };
        for ((scalar, result), to) in call.results.iter().zip(results).zip(call.to..) {
            // A function that is called without its prototype may be taken to give fewer bits than it does.
            let fits = result.bits >> 1 >> (scalar.bits() - 1) == 0;
            self.set(to, if fits { result } else { Value::UNKNOWN });
        }
        Ok(Flow::Next)
    }

    fn callee(&mut self, pointer: Operand) -> Run<Object> {
        let pointer = self.get(pointer);
        match (pointer.object(), Object::at(self.fix(pointer)?).1) {
            (Some(object), 0) => Ok(object),
            _ => {
                self.demand(Operator::BELOW, Value::ZERO, pointer, "a call through null")?;
                Err(Stop::Undefined("a call of what is no function"))
            }
        }
    }

    fn enter(&mut self, code: Rc<Code>, call: &Call, mut arguments: Vec<Value>) -> Run<Flow> {
        let has_its_types = code.parameters.iter().zip(&call.arguments).all(|(own, given)| *own == given.scalar);
        if !has_its_types || !(call.results.is_empty() || call.results == code.results) {
            return Err(Stop::Undefined("a call with other types than those of its function"));
        }
        let mut copies = Vec::new();
        for (argument, size) in
            arguments.iter_mut().zip(&call.arguments).filter_map(|(it, own)| Some((it, own.copied?)))
        {
            let original = self.locate(*argument, size.into())?;
            *argument = self.make(size, Fill::Unknown, Storage::Stack)?;
            let copy = self.made.len() as u32 - 1;
            self.copy((Object::Made(copy), 0), original, size)?;
            copies.push(copy);
        }
        self.begin(code, &arguments)?;
        self.frame_mut().locals = copies;
        Ok(Flow::Entered)
    }

    pub(super) fn leave(&mut self, operands: &[Operand]) -> Run<Flow> {
        let results = Vec::from_iter(operands.iter().map(|&operand| self.get(operand)));
        if self.period.as_ref().is_some_and(|period| period.depth == self.frames.len()) {
            return unmodelled("a period whose call returns");
        }
        for local in self.frames.pop().map_or(Vec::new(), |frame| frame.locals) {
            self.release(local)?;
        }
        let Some(Frame { code, position, registers, .. }) = self.frames.last_mut() else {
            return Ok(Flow::Finished(results));
        };
        if let Action::Call(call) = &code.steps[*position as usize - 1].action {
            let count = call.results.len().min(results.len());
            registers[call.to as usize..][..count].copy_from_slice(&results[..count]);
        }
        Ok(Flow::Left)
    }

    /// A callback does nothing but give its results in turn, and the last of them for ever.
    fn call_back(&mut self, input: u32, call: &Call) -> Run<Value> {
        if call.results.len() > 1 || call.arguments.iter().any(|argument| argument.copied.is_some()) {
            return unmodelled("a callback with a structure");
        }
        let result = call.results.first().copied();
        let parameters = call.arguments.iter().map(|argument| argument.scalar).collect();
        self.taken.use_as(input, &Role::Callback(Signature { parameters, result }))?;
        match result {
            None => Ok(Value::UNKNOWN),
            Some(Scalar::Pointer) => {
                let gives_block = self.next_result(input, CALLBACK_RESULTS, Scalar::Integer(1))?;
                let size = Value::number(CALLBACK_BLOCK_BYTES.into());
                if self.decide(gives_block, 0)? { self.allocate(size, Fill::Zero) } else { Ok(Value::ZERO) }
            }
            Some(scalar) => self.next_result(input, CALLBACK_RESULTS, scalar),
        }
    }

    /// Of a function whose first `count` calls each have a result of their own.
    pub(super) fn next_result(&mut self, input: u32, count: u32, scalar: Scalar) -> Run<Value> {
        let counter = self.hidden_state(input)?;
        let calls = self.load(counter, Scalar::INT)?;
        let calls = self.fix(calls)? as u32;
        self.store(counter, Scalar::INT, Value::number((calls + 1).min(count).into()))?;
        self.touch(Object::Input(input))?;
        self.read((Object::Input(input), 8 * calls), scalar)
    }
}
