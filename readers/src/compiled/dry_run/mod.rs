//! Runs a program along each of its ways, if those are few, to learn how long it takes.
//!
//! That is exact where the problem is not: for arrays, linked structures, products and bits. It takes both ways where an
//! allocation may fail, and at a branch on a value that it does not know. It gives up at a store to an address that it does
//! not know, and at all undefined behaviour but an access through null.

mod countdown;
mod region;
mod values;

pub use countdown::add_countdown;

use crate::compiled::program::{
    Action, BlockId, Effect, End, Expression, ObjectId, Operand, Program, Storage, Store, VarId, View, WithMemory,
    truncated,
};
use crate::shared::doubt::Doubt;
use crate::shared::options::Integers;
use region::{Byte, Region};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use values::Value;

/// The statements and bytes of all ways together: a fifth of a second, and 400 for each of 10,000 iterations.
const MAX_WORK: i64 = 4_000_000;
/// The most branches on unknown values, on all ways together. A loop that an input steers soon uses them up.
const MAX_OPEN_BRANCHES: usize = 32;

/// Why a run goes no further.
enum Break {
    Ended,
    GaveUp,
    /// It has come to a point with two ways, and taken one. This run takes the other.
    Forked(Box<State>),
}

type Step<T = ()> = Result<T, Break>;

fn known<T>(value: Option<T>) -> Step<T> {
    value.ok_or(Break::GaveUp)
}

/// One call of a procedure.
#[derive(Clone, Default)]
struct Frame {
    values: FxHashMap<VarId, Value>,
    block: BlockId,
    position: usize,
}

/// How far one way has got.
#[derive(Clone, Default)]
struct State {
    frame: Frame,
    callers: Vec<Frame>,
    /// Ways share those that neither has written since they parted.
    regions: Vec<Rc<Region>>,
    /// The regions of the objects whose address is a constant.
    fixed: FxHashMap<ObjectId, usize>,
    has_failed_allocation: bool,
    blocks: u32,
}

struct Run<'p> {
    program: &'p Program,
    wraps: bool,
    state: State,
    /// Both are of all ways.
    work: i64,
    open_branches: usize,
}

/// The most blocks that a run passes, whatever its inputs are and whichever allocations fail.
pub fn length(program: &WithMemory, integers: Integers) -> Option<u32> {
    if !program.is_whole || program.big_endian || integers == Integers::Unbounded {
        return None;
    }
    let mut run =
        Run { program, wraps: integers == Integers::Wrap, state: State::default(), work: 0, open_branches: 0 };
    let mut waiting = Vec::new();
    let mut longest = 0;
    loop {
        match run.step() {
            Ok(()) => {}
            Err(Break::Forked(other)) => waiting.push(*other),
            Err(Break::GaveUp) => {
                log::info!("read: no dry run past line {}", run.line());
                return None;
            }
            Err(Break::Ended) => {
                longest = longest.max(run.state.blocks);
                let Some(next) = waiting.pop() else { return Some(longest) };
                run.state = next;
            }
        }
    }
}

impl State {
    fn enter(&mut self, block: BlockId) {
        self.frame.block = block;
        self.frame.position = 0;
        self.blocks += 1;
    }
}

impl Run<'_> {
    /// Of the last statement that it has begun.
    fn line(&self) -> u32 {
        let block = &self.program.blocks[self.state.frame.block];
        block
            .statements
            .get(self.state.frame.position.saturating_sub(1))
            .map_or(block.line, |statement| statement.line)
            .number
    }

    /// A copy of the present state, for another way.
    fn fork(&mut self) -> Step<Box<State>> {
        /// Copying this many values or regions takes about as long as a statement.
        const COPIES_PER_WORK: usize = 16;
        let values: usize = self.state.callers.iter().chain([&self.state.frame]).map(|frame| frame.values.len()).sum();
        self.spend(((values + self.state.regions.len()) / COPIES_PER_WORK) as i64)?;
        Ok(Box::new(self.state.clone()))
    }

    fn take_both(&mut self, [yes, no]: [BlockId; 2]) -> Step {
        self.open_branches += 1;
        known((self.open_branches <= MAX_OPEN_BRANCHES).then_some(()))?;
        let mut other = self.fork()?;
        other.enter(no);
        self.state.enter(yes);
        Err(Break::Forked(other))
    }

    /// The next step pays for a copy, if another way has the region too.
    fn region_mut(&mut self, region: usize) -> &mut Region {
        /// With this, all copies together take at most 400 MB.
        const BYTES_PER_WORK: usize = 2;
        let held = &self.state.regions[region];
        if Rc::strong_count(held) > 1 {
            self.work += (held.written_bytes() / BYTES_PER_WORK) as i64;
        }
        Rc::make_mut(&mut self.state.regions[region])
    }

    fn spend(&mut self, work: i64) -> Step {
        self.work = self.work.saturating_add(work);
        known((self.work <= MAX_WORK).then_some(()))
    }

    fn step(&mut self) -> Step {
        self.spend(1)?;
        let block = &self.program.blocks[self.state.frame.block];
        if let Some(statement) = block.statements.get(self.state.frame.position) {
            self.state.frame.position += 1;
            return self.execute(&statement.action);
        }
        let next = match &block.end {
            End::Halt => return Err(Break::Ended),
            End::Exit => return self.return_to_caller(),
            End::Goto(next) => *next,
            End::Branch(condition, targets) => match self.value(*condition)?.number(1, View::Unsigned) {
                Some(bit) => targets[usize::from(bit == 0)],
                None => return self.take_both(*targets),
            },
            End::Switch { value, bits, cases, targets } => {
                let value = self.number(*value, *bits, View::Signed)?;
                let case = cases.iter().position(|&case| truncated(case, *bits, View::Signed) == value);
                targets[case.unwrap_or(cases.len())]
            }
            // Nothing calls back, as no code outside runs. And the call that follows a descent takes all its steps.
            End::Choice(targets) if self.state.frame.block == 0 => targets[0],
            End::Choice(targets) if targets.len() == 2 && self.is_descent(targets[0]) => targets[1],
            End::Choice(_) => return Err(Break::GaveUp),
        };
        self.state.enter(next);
        Ok(())
    }

    fn is_descent(&self, block: BlockId) -> bool {
        let End::Goto(next) = self.program.blocks[block].end else { return false };
        self.program.procedures[1..].iter().any(|procedure| procedure.entry == next)
    }

    fn return_to_caller(&mut self) -> Step {
        let caller = self.state.callers.pop().ok_or(Break::Ended)?;
        let finished = std::mem::replace(&mut self.state.frame, caller);
        if let Some(result) = self.program.procedures[self.program.procedure_of(finished.block)].result {
            self.state.frame.values.insert(result, finished.values.get(&result).copied().unwrap_or(Value::Unknown));
        }
        Ok(())
    }

    fn execute(&mut self, action: &Action) -> Step {
        match action {
            Action::Assign(var, expression) => {
                let value = self.evaluate(expression, self.program.variables[*var].bits)?;
                self.state.frame.values.insert(*var, value);
            }
            Action::Narrow { alternatives, .. } => {
                let holds = |bit: &Operand| self.state.frame.values.get(&bit.variable()?)?.number(1, View::Unsigned);
                if alternatives.iter().all(|all| all.iter().any(|bit| holds(bit) == Some(0))) {
                    return Err(Break::Ended);
                }
            }
            Action::Call { procedure, arguments, .. } => {
                let values =
                    arguments.iter().map(|(var, argument)| Ok((*var, self.value(*argument)?))).collect::<Step<_>>()?;
                let frame = Frame { values, block: self.program.procedures[*procedure].entry, position: 0 };
                self.state.callers.push(std::mem::replace(&mut self.state.frame, frame));
                // The descent passes a block of its own.
                self.state.blocks += 2;
            }
            Action::Memory(effect) => self.effect(effect)?,
            Action::Confirm { .. } | Action::Draw(_) | Action::Observe(_) | Action::Require { .. } => {}
            Action::Event(_) => {}
            Action::Reset(..) => return Err(Break::GaveUp),
        }
        Ok(())
    }

    fn value(&mut self, operand: Operand) -> Step<Value> {
        Ok(match operand {
            Operand::Constant(number) => Value::Number(number),
            Operand::Variable(var) => self.state.frame.values.get(&var).copied().unwrap_or(Value::Unknown),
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
        if let Some(&region) = self.state.fixed.get(&object) {
            return Ok(region);
        }
        let mut waiting = vec![object];
        let mut new = Vec::new();
        while let Some(id) = waiting.pop() {
            let global = &self.program.objects[id];
            if *self.state.fixed.entry(id).or_insert(self.state.regions.len()) == self.state.regions.len() {
                let is_defined = matches!(global.storage, Storage::Global | Storage::Constant);
                // Without any bytes, no access to it is followed.
                let size = global.size.filter(|_| !global.may_overlap).unwrap_or(0);
                self.state
                    .regions
                    .push(Region::new(id, size, if is_defined { Byte::Number(0) } else { Byte::Unknown }).into());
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
            self.region_mut(self.state.fixed[&id]).store(part.offset, part.size, value);
        }
        Ok(self.state.fixed[&object])
    }

    /// The region and the offset of some bytes.
    fn place(&mut self, address: Operand, size: i64) -> Step<(usize, i64)> {
        /// No object lies below this, so an access there is through null or to a member behind it.
        const FIRST_PAGE: i128 = 4_096;
        self.spend(size / 8)?;
        match self.value(address)? {
            Value::Pointer(region, offset) if offset >= 0 && size <= self.state.regions[region].size - offset => {
                Ok((region, offset))
            }
            Value::Number(0..FIRST_PAGE) if size > 0 && self.state.has_failed_allocation => Err(Break::Ended),
            _ => Err(Break::GaveUp),
        }
    }

    fn may_share_address(&self, pointers: [Value; 2]) -> bool {
        let [Value::Pointer(one, _), Value::Pointer(other, _)] = pointers else { return false };
        let [one, other] = [one, other].map(|region| &self.program.objects[self.state.regions[region].object]);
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
                    matches!(pointer, Value::Pointer(region, at) if (0..self.state.regions[region].size).contains(&at))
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
                self.state.regions[region].load(offset, size, (self.program.pointer_bits / 8).into())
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
                self.region_mut(region).store(offset, size, value);
            }
            Effect::Copy { to, from, length } => {
                let length = self.size(length)?;
                let (source, start) = self.place(from, length)?;
                let (region, offset) = self.place(to, length)?;
                self.spend(length)?;
                let bytes = Vec::from_iter((start..start + length).map(|at| self.state.regions[source].byte(at)));
                self.region_mut(region).write(offset, bytes);
            }
            Effect::Fill { to, byte, length } => {
                let byte =
                    self.value(byte)?.number(8, View::Unsigned).map_or(Byte::Unknown, |byte| Byte::Number(byte as u8));
                let length = self.size(length)?;
                let (region, offset) = self.place(to, length)?;
                self.spend(length)?;
                self.region_mut(region).write(offset, std::iter::repeat_n(byte, length as usize));
            }
            Effect::Overwrite(to, _) => {
                let (region, _) = self.place(to, 1)?;
                self.region_mut(region).forget();
            }
            Effect::Allocate { object, size, result } => self.allocate(object, size, result)?,
            Effect::Free(pointer) => {
                // Its address may be given out again, so it is no longer known to differ from others.
                match self.value(pointer)? {
                    Value::Pointer(region, _) => self.region_mut(region).size = 0,
                    other => known((other == Value::Number(0)).then_some(()))?,
                }
            }
            Effect::Compares { operands, length, result } => self.compare_bytes(operands, length, result)?,
            Effect::Escape(_) | Effect::Leak(_) | Effect::Errno => {}
            // What `errno` holds is never known here.
            Effect::MayWrite { doubt: Doubt::Errno, pointer, .. } => {
                let (region, _) = self.place(pointer, 1)?;
                self.region_mut(region).forget();
            }
            Effect::MayWrite { .. } | Effect::Elsewhere(..) => return Err(Break::GaveUp),
            Effect::Outside { .. } | Effect::Interrupted(_) | Effect::Anything => return Err(Break::GaveUp),
        }
        Ok(())
    }

    /// The result stays unknown unless the bytes are equal.
    fn compare_bytes(&mut self, [left, right]: [Operand; 2], length: Operand, result: VarId) -> Step {
        let Ok(length) = self.size(length) else { return Ok(()) };
        let (Ok((one, from)), Ok((other, to))) = (self.place(left, length), self.place(right, length)) else {
            return Ok(());
        };
        self.spend(length)?;
        let regions = &self.state.regions;
        let is_same = |at: i64| {
            let byte = regions[one].byte(from + at);
            matches!(byte, Byte::Number(_)) && byte == regions[other].byte(to + at)
        };
        if (0..length).all(is_same) {
            self.state.frame.values.insert(result, Value::Number(0));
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
            self.state.regions[fixed] = region.into();
            return Ok(());
        };
        self.state.frame.values.insert(var, Value::Pointer(self.state.regions.len(), 0));
        self.state.regions.push(region.into());
        self.spend(16)?;
        if !allocated.is_on_heap() {
            return Ok(());
        }
        // The way on which it fails goes first, as that is mostly short.
        let succeeded = self.fork()?;
        self.state.frame.values.insert(var, Value::Number(0));
        self.state.has_failed_allocation = true;
        Err(Break::Forked(succeeded))
    }
}
