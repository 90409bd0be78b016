//! Computing with numbers and addresses. Nothing that a run can test depends on where its objects lie.

use super::code::Element;
use super::inputs::{MAX_INPUT_BYTES, Role};
use super::machine::Machine;
use super::operation::{FloatOperator, Operation, Operator, Sign};
use super::terms::{Decision, Term};
use super::value::{Object, Sort, Value, mask, signed};
use super::{Run, Stop};

/// In a search, a value that takes more steps to compute counts as a constant.
const MAX_DEPTH: u32 = 40;
/// No address moves further in one step. Beyond this it might be taken for one in another object.
const MAX_MOVE: u64 = 1 << 29;
/// No object lies so near to null, on either side.
const UNMAPPED: u64 = 4096;
/// What `malloc` aligns its blocks to.
const HEAP_ALIGNMENT: u64 = 16;

/// Whether the result is 0 whatever the left operand is.
fn ignores_left(operation: Operation, right: Value) -> bool {
    matches!((operation.operator, right.bits), (Operator::And, 0) | (Operator::Remainder(_), 1))
}

impl Machine<'_, '_> {
    pub(super) fn compute(&mut self, operation: Operation, left: Value, right: Value) -> Run<Value> {
        let sort = match (left.sort, right.sort) {
            (Sort::Number, Sort::Number) => Sort::Number,
            (Sort::Unknown, _) | (_, Sort::Unknown) => Sort::Unknown,
            _ => self.sort_with_address(operation, left, right)?,
        };
        match operation.operator {
            Operator::Divide(_) | Operator::Remainder(_) => self.admit_divisor(operation, left, right)?,
            Operator::ShiftLeft | Operator::ShiftRight(_) => {
                self.demand_of_number(Operator::BELOW, right, operation.bits.into(), "a shift by too much")?;
            }
            Operator::Float(FloatOperator::ToInteger(..)) | Operator::LeadingZeros | Operator::TrailingZeros => {
                self.fix(left)?;
            }
            _ => {}
        }
        if sort == Sort::Unknown {
            return Ok(Value::UNKNOWN);
        }
        let bits = operation.apply(left.bits, right.bits).ok_or(Stop::Undefined("a result that is not defined"))?;
        if self.period.is_some() && sort == Sort::Number && ignores_left(operation, right) {
            // So a count that only picks the one slot of a table does not matter.
            return self.fix(right).map(|_| Value::ZERO);
        }
        Ok(self.with_term(Value { bits, sort, ..Value::ZERO }, operation, [left, right]))
    }

    fn with_term(&mut self, result: Value, operation: Operation, operands: [Value; 2]) -> Value {
        let has_terms = operands.iter().any(|operand| self.terms.has(operand.term));
        if !has_terms || !self.is_recording() {
            return result;
        }
        let operands = operands.map(|operand| self.terms.of(operand, operation.bits));
        if self.period.is_none() && operands.iter().any(|&operand| self.terms.node(operand).depth > MAX_DEPTH) {
            return result;
        }
        self.terms.add(Term::Applied(operation, operands), result, operation.result_bits())
    }

    /// A [`demand`](Self::demand) that costs nothing for a constant that meets it.
    fn demand_of_number(&mut self, operator: Operator, value: Value, limit: u64, fault: &'static str) -> Run {
        let holds = value.sort == Sort::Number && operator.on(64).apply(value.bits, limit) == Some(1);
        if holds && self.period.is_none() { Ok(()) } else { self.demand(operator, value, Value::number(limit), fault) }
    }

    fn admit_divisor(&mut self, operation: Operation, left: Value, right: Value) -> Run {
        self.fix(right)?;
        if right.bits == 0 {
            self.demand(Operator::BELOW, Value::ZERO, right, "a division by 0")?;
        } else if right.bits == mask(operation.bits) {
            // The least signed number has no quotient then.
            self.fix(left)?;
        }
        Ok(())
    }

    fn sort_with_address(&mut self, operation: Operation, left: Value, right: Value) -> Run<Sort> {
        let are_both = left.sort == right.sort;
        let (address, number) = if left.sort == Sort::Address { (left, right) } else { (right, left) };
        match operation.operator {
            Operator::Compare(..) if !are_both => {
                let is_no_address = signed(self.fix(number)?, 64).unsigned_abs() < UNMAPPED;
                Ok(if is_no_address { Sort::Number } else { Sort::Unknown })
            }
            Operator::Compare(_, orderings) if orderings.is_equality() => Ok(Sort::Number),
            Operator::Compare(..) | Operator::Subtract if are_both && left.object() == right.object() => {
                Ok(Sort::Number)
            }
            Operator::Compare(..) | Operator::Subtract if are_both => {
                self.stop_if_chosen_apart(operation.operator, left, right).map(|()| Sort::Unknown)
            }
            Operator::Add if !are_both => self.admit_move(address, number, 1),
            Operator::Subtract if left.sort == Sort::Address => self.admit_move(address, number, -1),
            Operator::And if !are_both && self.fix(number)? < HEAP_ALIGNMENT => match address.object() {
                Some(Object::Input(input)) => {
                    self.taken.use_as(input, &Role::Data)?.is_aligned = true;
                    Ok(Sort::Number)
                }
                _ => Ok(if self.is_on_heap(address) { Sort::Number } else { Sort::Unknown }),
            },
            _ => Ok(Sort::Unknown),
        }
    }

    /// For two addresses in different objects. The caller may have meant one of them to be null, or to lie in the other's.
    fn stop_if_chosen_apart(&mut self, operator: Operator, left: Value, right: Value) -> Run {
        const FAULT: &str = "a distance between two objects";
        let is_input = |value: &Value| matches!(value.object(), Some(Object::Input(_)));
        let chosen = [right, left].into_iter().find(is_input).filter(|_| operator != Operator::Subtract);
        if let Some(chosen) = chosen {
            self.note_difference(chosen, Value::ZERO, 64, Decision::FAULT + 1);
        }
        if is_input(&left) && is_input(&right) {
            self.demand(Operator::EQUAL, left, right, FAULT)?;
        }
        if chosen.is_some() { Err(Stop::Undefined(FAULT)) } else { Ok(()) }
    }

    /// In a period, an address may not drift: in the end it would leave its object.
    fn admit_move(&mut self, address: Value, distance: Value, direction: i64) -> Run<Sort> {
        self.fix(address)?;
        self.fix(distance)?;
        let offset = Object::at(address.bits).1.saturating_add((distance.bits as i64).saturating_mul(direction));
        if offset.unsigned_abs() >= MAX_MOVE {
            self.demand(Operator::BELOW, distance, Value::number(MAX_MOVE), "an address far from its object")?;
            return Err(Stop::Undefined("an address far from its object"));
        }
        Ok(Sort::Address)
    }

    pub(super) fn rule_out_overflow(&mut self, operation: Operation, left: Value, right: Value) -> Run {
        if self.period.is_some() && [left, right].iter().any(|operand| operand.sort != Sort::Number) {
            return Err(Stop::Undefined("signed arithmetic on a value that is not known"));
        }
        let Some(result) = operation.unwrapped(left.bits, right.bits) else { return Ok(()) };
        let (least, greatest) = Sign::Signed.range(operation.bits);
        if !(least..=greatest).contains(&result) {
            return Err(Stop::Undefined("a signed overflow"));
        }
        if let Some(period) = &mut self.period {
            period.signed_results.push((result as i64, operation.bits));
        }
        Ok(())
    }

    pub(super) fn truncate(&mut self, value: Value, from_bits: u8, bits: u8) -> Run<Value> {
        if (from_bits, bits) == (8, 1) {
            self.demand_of_number(Operator::BELOW, value, 2, "a `_Bool` that is neither 0 nor 1")?;
        }
        if value.sort == Sort::Address {
            return Ok(Value::UNKNOWN);
        }
        self.compute(Operator::And.on(from_bits), value, Value::number(mask(bits)))
    }

    /// An address, moved by a constant.
    pub(super) fn moved(&mut self, address: Value, bytes: i64) -> Run<Value> {
        if bytes == 0 { Ok(address) } else { self.compute(Operator::Add.on(64), address, Value::number(bytes as u64)) }
    }

    pub(super) fn element(&mut self, element: &Element) -> Run<Value> {
        let mut address = self.get(element.base);
        if address.sort == Sort::Number {
            self.demand(Operator::BELOW, Value::ZERO, address, "an offset from null")?;
            return Err(Stop::Undefined("an offset from what is no address"));
        }
        if let (Some(name), Some(Object::Input(input))) = (&element.structure, address.object()) {
            let structures = &mut self.taken.use_as(input, &Role::Data)?.structures;
            if !structures.contains(name) {
                structures.insert(name.clone());
            }
        }
        for index in &element.indices {
            let mut distance = self.get(index.operand);
            if index.bits < 64 {
                distance = self.compute(Operator::ExtendSign(64).on(index.bits), distance, Value::ZERO)?;
            }
            if let Some(limit) = index.limit {
                self.demand_of_number(Operator::BELOW, distance, limit, "an index outside its array")?;
            }
            if (if index.is_signed { signed(distance.bits, 64).unsigned_abs() } else { distance.bits }) >= MAX_MOVE {
                self.demand(Operator::BELOW, distance, Value::number(MAX_MOVE), "an address far from its object")?;
            }
            if index.stride != 1 {
                distance = self.compute(Operator::Multiply.on(64), distance, Value::number(index.stride as u64))?;
            }
            address = self.compute(Operator::Add.on(64), address, distance)?;
        }
        let address = self.moved(address, element.constant)?;
        self.make_room_for(address).map(|()| address)
    }

    /// An input reaches as far as any address that is computed in it, such as that of its end.
    fn make_room_for(&mut self, address: Value) -> Run {
        let (Some(object @ Object::Input(input)), offset @ 1..) = (address.object(), Object::at(address.bits).1) else {
            return Ok(());
        };
        if offset > MAX_INPUT_BYTES.into() {
            let distance = self.compute(Operator::Subtract.on(64), address, Value::start_of(object))?;
            self.demand(Operator::BELOW, distance, Value::number(MAX_INPUT_BYTES.into()), "so large an input")?;
        }
        let own = self.taken.use_as(input, &Role::Data)?;
        own.extent = own.extent.max(offset as u32);
        Ok(())
    }
}
