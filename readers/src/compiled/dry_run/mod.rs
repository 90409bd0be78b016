//! Runs a program whose way does not depend on any input, to learn how long it takes.
//!
//! That is exact where the problem is not: for arrays, linked structures, products and bits. It gives up at the first
//! branch or store that depends on a value that it does not know, and at all undefined behaviour but an access through null.

mod countdown;
mod region;
mod values;

pub use countdown::add_countdown;

use crate::compiled::program::{
    Action, BlockId, Effect, End, Expression, ObjectId, Operand, Program, Storage, Store, VarId, View, WithMemory,
    truncated,
};
use crate::shared::options::Integers;
use region::{Byte, Region};
use rustc_hash::FxHashMap;
use values::Value;

/// The statements and bytes of all runs together: a tenth of a second, and 200 for each of 10,000 iterations.
const MAX_WORK: i64 = 2_000_000;

/// Why a run goes no further.
enum Break {
    Ended,
    GaveUp,
}

type Step<T = ()> = Result<T, Break>;

fn known<T>(value: Option<T>) -> Step<T> {
    value.ok_or(Break::GaveUp)
}

/// One call of a procedure.
#[derive(Default)]
struct Frame {
    values: FxHashMap<VarId, Value>,
    block: BlockId,
    position: usize,
}

struct Run<'p> {
    program: &'p Program,
    wraps: bool,
    frame: Frame,
    callers: Vec<Frame>,
    regions: Vec<Region>,
    /// The regions of the objects whose address is a constant.
    fixed: FxHashMap<ObjectId, usize>,
    /// For each allocation on the heap in turn, whether it fails. Those past the end succeed, and are added.
    failures: &'p mut Vec<bool>,
    allocations: usize,
    blocks: u32,
    work: &'p mut i64,
}

/// The most blocks that a run passes, whichever allocations fail.
pub fn length(program: &WithMemory, integers: Integers) -> Option<u32> {
    if !program.is_whole || program.big_endian || integers == Integers::Unbounded {
        return None;
    }
    let mut failures = Vec::new();
    let mut work = 0;
    let mut longest = 0;
    loop {
        let mut run = Run::new(program, integers == Integers::Wrap, &mut failures, &mut work);
        let Some(Err(Break::Ended)) = std::iter::repeat_with(|| run.step()).find(Result::is_err) else { return None };
        longest = longest.max(run.blocks);
        // In the next run, the last allocation that succeeded fails.
        let Some(last) = failures.iter().rposition(|fails| !fails) else { return Some(longest) };
        failures.splice(last.., [true]);
    }
}

impl<'p> Run<'p> {
    fn new(program: &'p Program, wraps: bool, failures: &'p mut Vec<bool>, work: &'p mut i64) -> Self {
        Self {
            program,
            wraps,
            frame: Frame::default(),
            callers: Vec::new(),
            regions: Vec::new(),
            fixed: FxHashMap::default(),
            failures,
            allocations: 0,
            blocks: 0,
            work,
        }
    }

    fn spend(&mut self, work: i64) -> Step {
        *self.work = self.work.saturating_add(work);
        known((*self.work <= MAX_WORK).then_some(()))
    }

    fn step(&mut self) -> Step {
        self.spend(1)?;
        let block = &self.program.blocks[self.frame.block];
        if let Some(statement) = block.statements.get(self.frame.position) {
            self.frame.position += 1;
            return self.execute(&statement.action);
        }
        self.frame.block = match &block.end {
            End::Halt => return Err(Break::Ended),
            End::Exit => return self.return_to_caller(),
            End::Goto(next) => *next,
            End::Branch(condition, [yes, no]) => {
                *if self.number(*condition, 1, View::Unsigned)? == 1 { yes } else { no }
            }
            End::Switch { value, bits, cases, targets } => {
                let value = self.number(*value, *bits, View::Signed)?;
                let case = cases.iter().position(|&case| truncated(case, *bits, View::Signed) == value);
                targets[case.unwrap_or(cases.len())]
            }
            // Nothing calls back, as no code outside runs. And the call that follows a descent takes all its steps.
            End::Choice(targets) if self.frame.block == 0 => targets[0],
            End::Choice(targets) if targets.len() == 2 && self.is_descent(targets[0]) => targets[1],
            End::Choice(_) => return Err(Break::GaveUp),
        };
        self.frame.position = 0;
        self.blocks += 1;
        Ok(())
    }

    fn is_descent(&self, block: BlockId) -> bool {
        let End::Goto(next) = self.program.blocks[block].end else { return false };
        self.program.procedures[1..].iter().any(|procedure| procedure.entry == next)
    }

    fn return_to_caller(&mut self) -> Step {
        let caller = self.callers.pop().ok_or(Break::Ended)?;
        let finished = std::mem::replace(&mut self.frame, caller);
        if let Some(result) = self.program.procedures[self.program.procedure_of(finished.block)].result {
            self.frame.values.insert(result, finished.values.get(&result).copied().unwrap_or(Value::Unknown));
        }
        Ok(())
    }

    fn execute(&mut self, action: &Action) -> Step {
        match action {
            Action::Assign(var, expression) => {
                let value = self.evaluate(expression, self.program.variables[*var].bits)?;
                self.frame.values.insert(*var, value);
            }
            Action::Narrow { alternatives, .. } => {
                let holds = |bit: &Operand| self.frame.values.get(&bit.variable()?)?.number(1, View::Unsigned);
                if alternatives.iter().all(|all| all.iter().any(|bit| holds(bit) == Some(0))) {
                    return Err(Break::Ended);
                }
            }
            Action::Call { procedure, arguments, .. } => {
                let values =
                    arguments.iter().map(|(var, argument)| Ok((*var, self.value(*argument)?))).collect::<Step<_>>()?;
                let frame = Frame { values, block: self.program.procedures[*procedure].entry, position: 0 };
                self.callers.push(std::mem::replace(&mut self.frame, frame));
                // The descent passes a block of its own.
                self.blocks += 2;
            }
            Action::Memory(effect) => self.effect(effect)?,
            Action::Confirm { .. } | Action::Draw(_) | Action::Observe(_) | Action::Require { .. } => {}
            Action::Reset(..) => return Err(Break::GaveUp),
        }
        Ok(())
    }

    fn value(&mut self, operand: Operand) -> Step<Value> {
        Ok(match operand {
            Operand::Constant(number) => Value::Number(number),
            Operand::Variable(var) => self.frame.values.get(&var).copied().unwrap_or(Value::Unknown),
            Operand::Address(object, offset) => Value::Pointer(self.region_of(object)?, offset),
            Operand::Unknown => Value::Unknown,
        })
    }

    fn number(&mut self, operand: Operand, bits: u32, view: View) -> Step<i128> {
        known(self.value(operand)?.number(bits, view))
    }

    fn size(&mut self, operand: Operand) -> Step<i64> {
        known(self.number(operand, self.program.pointer_bits, View::Unsigned)?.try_into().ok())
    }

    /// A global gets its region, and its initial value, when it is first mentioned.
    fn region_of(&mut self, object: ObjectId) -> Step<usize> {
        if let Some(&region) = self.fixed.get(&object) {
            return Ok(region);
        }
        let mut waiting = vec![object];
        let mut new = Vec::new();
        while let Some(id) = waiting.pop() {
            let global = &self.program.objects[id];
            if *self.fixed.entry(id).or_insert(self.regions.len()) == self.regions.len() {
                let is_defined = matches!(global.storage, Storage::Global | Storage::Constant);
                // Without any bytes, no access to it is followed.
                let size = global.size.filter(|_| !global.may_overlap).unwrap_or(0);
                self.regions.push(Region::new(id, size, if is_defined { Byte::Number(0) } else { Byte::Unknown }));
                waiting.extend(
                    global.initial.iter().filter_map(|part| {
                        if let Operand::Address(other, _) = part.value { Some(other) } else { None }
                    }),
                );
                new.push(id);
            }
        }
        let program = self.program;
        for (id, part) in new.into_iter().flat_map(|id| program.objects[id].initial.iter().map(move |part| (id, part)))
        {
            self.spend(part.size)?;
            let value = self.value(part.value)?;
            self.regions[self.fixed[&id]].store(part.offset, part.size, value);
        }
        Ok(self.fixed[&object])
    }

    /// The region and the offset of some bytes.
    fn place(&mut self, address: Operand, size: i64) -> Step<(usize, i64)> {
        /// No object lies below this, so an access there is through null or to a member behind it.
        const FIRST_PAGE: i128 = 4_096;
        self.spend(size / 8)?;
        match self.value(address)? {
            Value::Pointer(region, offset) if offset >= 0 && size <= self.regions[region].size - offset => {
                Ok((region, offset))
            }
            Value::Number(0..FIRST_PAGE) if size > 0 && self.failures[..self.allocations].contains(&true) => {
                Err(Break::Ended)
            }
            _ => Err(Break::GaveUp),
        }
    }

    fn may_share_address(&self, pointers: [Value; 2]) -> bool {
        let [Value::Pointer(one, _), Value::Pointer(other, _)] = pointers else { return false };
        let [one, other] = [one, other].map(|region| &self.program.objects[self.regions[region].object]);
        one.may_share_address(other)
    }

    fn evaluate(&mut self, expression: &Expression, width: u32) -> Step<Value> {
        let or_unknown = |number: Option<i128>| number.map_or(Value::Unknown, Value::Number);
        Ok(match *expression {
            Expression::Copy(operand) => self.value(operand)?,
            Expression::Binary { operator, no_signed_wrap, operands: [a, b] } => {
                known(values::binary(operator, self.wraps || !no_signed_wrap, [self.value(a)?, self.value(b)?], width))?
            }
            Expression::Compare { predicate, bits, operands: [a, b] } => {
                let operands = [self.value(a)?, self.value(b)?];
                let is_inside = |pointer| {
                    matches!(pointer, Value::Pointer(region, at) if (0..self.regions[region].size).contains(&at))
                        && !self.may_share_address(operands)
                };
                or_unknown(values::compare(predicate, bits, operands, is_inside).map(i128::from))
            }
            Expression::Convert { operand, bits, view } => or_unknown(self.value(operand)?.number(bits, view)),
            Expression::Select([test, yes, no]) => match self.value(test)?.number(1, View::Unsigned) {
                Some(bit) => self.value(if bit == 1 { yes } else { no })?,
                None => Value::Unknown,
            },
            Expression::Offset { base, constant, ref indices, .. } => {
                let mut distance = Some(i128::from(constant));
                for index in indices {
                    let steps = self.value(index.operand)?.number(index.bits, View::Signed);
                    distance =
                        distance.zip(steps).and_then(|(sum, steps)| sum.checked_add(steps * i128::from(index.scale)));
                }
                match (self.value(base)?, distance.and_then(|distance| i32::try_from(distance).ok())) {
                    (Value::Pointer(region, at), Some(by)) => Value::Pointer(region, known(at.checked_add(by.into()))?),
                    (Value::Number(0), Some(by)) => Value::Number(by.into()),
                    _ => Value::Unknown,
                }
            }
            Expression::Load { address, size, shared: false, .. } if self.value(address)? != Value::Unknown => {
                let (region, offset) = self.place(address, size)?;
                self.regions[region].load(offset, size, (self.program.pointer_bits / 8).into())
            }
            _ => Value::Unknown,
        })
    }

    fn effect(&mut self, effect: &Effect) -> Step {
        match *effect {
            Effect::Store(Store { address, value, size, bits, .. }) => {
                // What lies in the spare bits of a narrow type is not specified.
                let value = if i64::from(bits) == 8 * size { self.value(value)? } else { Value::Unknown };
                let (region, offset) = self.place(address, size)?;
                self.regions[region].store(offset, size, value);
            }
            Effect::Copy { to, from, length } => {
                let length = self.size(length)?;
                let (source, start) = self.place(from, length)?;
                let (region, offset) = self.place(to, length)?;
                self.spend(length)?;
                let bytes = Vec::from_iter((start..start + length).map(|at| self.regions[source].byte(at)));
                self.regions[region].write(offset, bytes);
            }
            Effect::Fill { to, byte, length } => {
                let byte =
                    self.value(byte)?.number(8, View::Unsigned).map_or(Byte::Unknown, |byte| Byte::Number(byte as u8));
                let length = self.size(length)?;
                let (region, offset) = self.place(to, length)?;
                self.spend(length)?;
                self.regions[region].write(offset, std::iter::repeat_n(byte, length as usize));
            }
            Effect::Overwrite(to, _) => {
                let (region, _) = self.place(to, 1)?;
                self.regions[region].forget();
            }
            Effect::Allocate { object, size, result } => self.allocate(object, size, result)?,
            Effect::Free(pointer) => {
                // Its address may be given out again, so it is no longer known to differ from others.
                match self.value(pointer)? {
                    Value::Pointer(region, _) => self.regions[region].size = 0,
                    other => known((other == Value::Number(0)).then_some(()))?,
                }
            }
            Effect::Escape(_) | Effect::Leak(_) | Effect::Errno => {}
            Effect::MayWrite { .. } | Effect::Elsewhere(..) => return Err(Break::GaveUp),
            Effect::Outside { .. } | Effect::Interrupted(_) | Effect::Anything => return Err(Break::GaveUp),
        }
        Ok(())
    }

    fn allocate(&mut self, object: ObjectId, size: Operand, result: Option<VarId>) -> Step {
        let allocated = &self.program.objects[object];
        let size = allocated.size.map_or_else(|| self.size(size), Ok)?;
        let region = Region::new(
            object,
            size,
            if allocated.storage == Storage::ZeroedHeap { Byte::Number(0) } else { Byte::Unknown },
        );
        let Some(var) = result else {
            let fixed = self.region_of(object)?;
            self.regions[fixed] = region;
            return Ok(());
        };
        let mut address = Value::Pointer(self.regions.len(), 0);
        if allocated.is_on_heap() {
            self.failures.extend((self.allocations == self.failures.len()).then_some(false));
            address = if self.failures[self.allocations] { Value::Number(0) } else { address };
            self.allocations += 1;
        }
        self.regions.push(region);
        self.frame.values.insert(var, address);
        self.spend(16)
    }
}
