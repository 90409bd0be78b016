//! Floating-point numbers that count, as in `for (double x = 0; x < 10; x += 0.25)`.
//!
//! Each stands as its *ordinal*: its position among all numbers of type `double`, counted from zero either way. Ordinals
//! compare as the numbers do. A constant step changes one by at least 1, unless the number is so large that it absorbs
//! the step. All else gives any ordinal, and no NO can use one.

use super::function_copy::FunctionCopy;
use crate::compiled::program::{Action, Expression, Operand, Operator, Predicate, VarId, Variable, View};
use crate::compiled::reach::Body;
use crate::compiled::text::instructions::{FloatOperation, Instruction, Operation};
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{Computation, Typed, Value};
use crate::shared::doubt::Doubt;
use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;

const BITS: u32 = 64;
/// No sum with a step of such a size overflows where the step counts, or is so small that a machine takes it for zero.
const STEP_SIZES: RangeInclusive<f64> = 1e-20..=1e20;

#[derive(Default)]
pub struct Floats<'a> {
    /// Both are by name: of the local variables whose address is not taken, and of the results.
    scalars: FxHashMap<&'a str, VarId>,
    ordinals: FxHashMap<&'a str, Operand>,
    /// For the results that are a number plus a constant.
    sums: FxHashMap<&'a str, (Operand, f64)>,
    /// The bits that comparisons give.
    pub truths: FxHashMap<&'a str, Operand>,
}

/// What is not a number comes after infinity.
fn ordinal(number: f64) -> Operand {
    let size = i128::from(number.abs().to_bits());
    Operand::Constant(match number {
        _ if number.is_nan() => i128::from(f64::INFINITY.to_bits()) + 1,
        _ if number < 0.0 => -size,
        _ => size,
    })
}

/// The binary digits of a type whose numbers are all of type `double` too.
fn precision(kind: &Type) -> Option<i32> {
    match kind {
        Type::Float(32) => Some(f32::MANTISSA_DIGITS as i32),
        Type::Float(64) => Some(f64::MANTISSA_DIGITS as i32),
        _ => None,
    }
}

/// The number that an operation adds a constant to, and that constant.
fn step_of<'o, 'a>(operation: &'o FloatOperation<'a>) -> Option<(&'o Typed<'a>, f64)> {
    let [left, right] = &operation.operands;
    let (number, step) = match (operation.operator, &left.value, &right.value) {
        ("fadd", _, &Value::Float(step)) => (left, step),
        ("fadd", &Value::Float(step), _) => (right, step),
        ("fsub", _, &Value::Float(step)) => (left, -step),
        _ => return None,
    };
    STEP_SIZES.contains(&step.abs()).then_some((number, step))
}

impl Floats<'_> {
    /// Only a function that has such a step in a loop is worth it.
    pub fn of(body: &Body) -> Option<Self> {
        let blocks = body.loops.iter().flat_map(|found| &found.cycle);
        let mut instructions = blocks.flat_map(|&block| &body.function.blocks[block]);
        instructions.any(|instruction| instruction.float.as_deref().and_then(step_of).is_some()).then(Self::default)
    }
}

impl<'a> FunctionCopy<'_, '_, 'a> {
    /// It runs beside the translation, to which these numbers are unknown.
    pub fn follow_float(&mut self, instruction: &Instruction<'a>) {
        let Some(mut floats) = self.floats.take() else { return };
        if let Operation::Store { value, address: Typed { value: Value::Local(scalar), .. } } = &instruction.operation
            && let Some(&var) = floats.scalars.get(scalar)
        {
            let stored = self.ordinal_of(&floats, value);
            self.assign(var, Expression::Copy(stored));
        } else if let Some(name) = instruction.result
            && let Some(result) = self.float_result(&mut floats, name, instruction)
        {
            floats.ordinals.insert(name, result);
        }
        self.floats = Some(floats);
    }

    /// A local variable loses its value.
    pub fn forget_float(&mut self, scalar: &str) {
        if let Some(&var) = self.floats.as_ref().and_then(|floats| floats.scalars.get(scalar)) {
            self.assign(var, Expression::Unknown(Doubt::FloatComparison));
        }
    }

    fn any_ordinal(&mut self) -> VarId {
        let variable =
            Variable { view: Some(View::Signed), purpose: Some("float.ordinal"), ..Variable::of_width(BITS) };
        let var = self.expander.program.add_variable(variable);
        self.assign(var, Expression::Unknown(Doubt::FloatComparison));
        var
    }

    fn ordinal_of(&mut self, floats: &Floats, number: &Typed) -> Operand {
        match number.value {
            Value::Float(constant) => ordinal(constant),
            Value::Local(name) if floats.ordinals.contains_key(name) => floats.ordinals[name],
            _ => Operand::Variable(self.any_ordinal()),
        }
    }

    fn float_result(
        &mut self,
        floats: &mut Floats<'a>,
        name: &'a str,
        instruction: &Instruction<'a>,
    ) -> Option<Operand> {
        if let Some(operation) = &instruction.float {
            let Some((number, step)) = step_of(operation) else {
                let truth = self.compare_floats(floats, operation)?;
                floats.truths.insert(name, truth);
                return None;
            };
            let before = self.ordinal_of(floats, number);
            floats.sums.insert(name, (before, step));
            return Some(self.stepped(before, step, precision(&number.kind)?));
        }
        match &instruction.operation {
            Operation::Alloca { of, .. } if precision(of).is_some() && self.body.scalars.contains_key(name) => {
                floats.scalars.insert(name, self.any_ordinal());
                None
            }
            Operation::Load { address: Typed { value: Value::Local(scalar), .. }, .. } => {
                Some(self.compute(BITS, Expression::Copy(Operand::Variable(*floats.scalars.get(scalar)?))))
            }
            Operation::Compute(Computation::Cast { operator, operand, to }) => {
                self.converted(floats, operator, operand, to)
            }
            Operation::Call(call) => {
                let module = self.expander.module;
                let [(number, _)] = &call.arguments[..] else { return None };
                precision(&number.kind).filter(|_| {
                    module.callee_of(call).is_some_and(|callee| module.symbols[callee].name.starts_with("llvm.fabs."))
                })?;
                let number = self.ordinal_of(floats, number);
                Some(self.size_of_ordinal(number))
            }
            _ => None,
        }
    }

    fn converted(&mut self, floats: &Floats, operator: &str, from: &Typed, to: &Type) -> Option<Operand> {
        let digits = precision(to)?;
        match (operator, &from.value, &from.kind) {
            ("fpext", ..) => precision(&from.kind).map(|_| self.ordinal_of(floats, from)),
            // As in `x += 0.1` for a `float`.
            ("fptrunc", Value::Local(name), _) => {
                floats.sums.get(name).map(|&(before, step)| self.stepped(before, step, digits))
            }
            ("sitofp" | "uitofp", _, &Type::Integer(bits @ ..=64)) => {
                let var = self.any_ordinal();
                let is_within = self.is_up_to(Operand::Variable(var), 2f64.powi(bits as i32));
                self.push(Action::narrow_value(var, is_within.into()));
                Some(Operand::Variable(var))
            }
            _ => None,
        }
    }

    /// The two bits that say whether a number is at least `-size`, and at most `size`.
    fn is_up_to(&mut self, number: Operand, size: f64) -> [Operand; 2] {
        [[ordinal(-size), number], [number, ordinal(size)]]
            .map(|pair| self.compare(Predicate::AtMost(View::Signed), BITS, pair))
    }

    /// The sum of a number and a step, rounded in any way to some binary digits.
    fn stepped(&mut self, before: Operand, step: f64, digits: i32) -> Operand {
        // Up to about this size, two neighbours are at most half a step apart.
        let limit = step.abs() * 2f64.powi(digits - 3);
        let var = self.any_ordinal();
        let after = Operand::Variable(var);
        let less = Predicate::Less(View::Signed);
        let has_moved = self.compare(less, BITS, if step > 0.0 { [before, after] } else { [after, before] });
        let counts = [&self.is_up_to(before, limit)[..], &[has_moved], &self.is_up_to(after, 2.0 * limit)].concat();
        let is_far_below = self.compare(less, BITS, [before, ordinal(-limit)]);
        let is_far_above = self.compare(less, BITS, [ordinal(limit), before]);
        self.push(Action::Narrow {
            subjects: vec![var],
            alternatives: vec![counts, vec![is_far_below], vec![is_far_above]],
        });
        after
    }

    fn size_of_ordinal(&mut self, number: Operand) -> Operand {
        let operands = [Operand::ZERO, number];
        let is_positive = self.compare(Predicate::AtMost(View::Signed), BITS, operands);
        let negated =
            self.compute(BITS, Expression::Binary { operator: Operator::Subtract, no_signed_wrap: true, operands });
        self.compute(BITS, Expression::Select([is_positive, number, negated]))
    }

    /// For the relations that C has, but for equality. Each is false of what is not a number.
    fn compare_floats(
        &mut self,
        floats: &Floats,
        FloatOperation { operator, operands: [left, right] }: &FloatOperation,
    ) -> Option<Operand> {
        let (predicate, lower, upper) = match *operator {
            "olt" => (Predicate::Less(View::Signed), left, right),
            "ole" => (Predicate::AtMost(View::Signed), left, right),
            "ogt" => (Predicate::Less(View::Signed), right, left),
            "oge" => (Predicate::AtMost(View::Signed), right, left),
            _ => return None,
        };
        let operands @ [_, upper] = [lower, upper].map(|number| self.ordinal_of(floats, number));
        let is_in_order = self.compare(predicate, BITS, operands);
        let is_number = self.compare(Predicate::AtMost(View::Signed), BITS, [upper, ordinal(f64::INFINITY)]);
        let truth = self.both(is_in_order, is_number);
        self.push(Action::confirm_value(truth.variable()?, Vec::new(), Doubt::FloatComparison));
        Some(truth)
    }
}
