//! From LLVM's instructions to [`Code`]. Each one that is not listed here stops the run that gets to it.

use super::code::{
    Access, Action, Argument, Call, Callee, Code, Element, Index, Operand, Register, Scalar, Step, Variable,
};
use super::constants::{Constants, Move};
use super::operation::{FloatOperator, Operator, Orderings, Sign};
use super::value::Value;
use crate::compiled::program::SymbolId;
use crate::compiled::program::fields::without_number;
use crate::compiled::reach::Body;
use crate::compiled::text::Definition;
use crate::compiled::text::instructions::{self, Instruction, Operation};
use crate::compiled::text::tokens::{Cursor, Token};
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{self, Computation, Typed};
use rustc_hash::{FxHashMap, FxHashSet};

/// The registers of a value that may be a structure. No target returns more scalars than this in registers.
const MAX_PARTS: usize = 4;
const ZERO: Operand = Operand::Constant(Value::ZERO);

struct Lowering<'l, 'a> {
    constants: Constants<'l, 'a>,
    body: &'l Body<'a>,
    registers: FxHashMap<&'l str, Register>,
    /// The addresses that are loaded from or stored to.
    accessed: FxHashSet<&'a str>,
    /// The results of the `phi`s so far in this block.
    phis: Vec<&'a str>,
    variables: Vec<Variable>,
}

/// `None` if a parameter or the result fits no registers.
pub fn lower<'a>(constants: Constants<'_, 'a>, id: SymbolId, body: &Body<'a>) -> Option<Code> {
    let function = &body.function;
    let mut registers = FxHashMap::from_iter(function.parameters.iter().map(|it| &*it.name).zip(0..));
    // That one takes the results that have no name.
    let mut next = function.parameters.len() + MAX_PARTS;
    let mut accessed = FxHashSet::default();
    for instruction in function.instructions() {
        if let Some(name) = instruction.result {
            registers.insert(name, next as Register);
            next += if may_give_structure(&instruction.operation) { MAX_PARTS } else { 1 };
        }
        if let Operation::Load { address, .. } | Operation::Store { address, .. } = &instruction.operation
            && let values::Value::Local(name) = address.value
        {
            accessed.insert(name);
        }
    }
    let mut lowering = Lowering { constants, body, registers, accessed, phis: Vec::new(), variables: Vec::new() };
    let (mut steps, mut starts) = (Vec::new(), Vec::new());
    for block in &function.blocks {
        starts.push(steps.len() as u32);
        lowering.phis.clear();
        for instruction in block {
            let refusal = || vec![Action::Refuse(line_of(constants, instruction).trim().into())];
            let place = instruction.place.map(|node| node as u32);
            let actions = lowering.actions(instruction).unwrap_or_else(refusal);
            steps.extend(actions.into_iter().map(|action| Step { action, place }));
        }
    }
    let Definition::Function { result, .. } = &constants.module.symbols[id.symbol].definition else { return None };
    Some(Code {
        id,
        parameters: function.parameters.iter().map(|it| constants.scalar(&it.kind)).collect::<Option<_>>()?,
        is_variadic: function.is_variadic,
        results: lowering.scalars_of(result)?,
        register_count: next,
        steps,
        starts,
        variables: lowering.variables,
    })
}

fn may_give_structure(operation: &Operation) -> bool {
    let is_structure = |kind: &Type| matches!(kind, Type::Structure { .. } | Type::Named(_));
    match operation {
        Operation::Load { of, .. } => is_structure(of),
        Operation::Call(call) => is_structure(&call.result),
        _ => false,
    }
}

/// The instruction's line.
fn line_of<'a>(constants: Constants<'_, 'a>, instruction: &Instruction) -> &'a str {
    constants.module.text[instruction.offset..].lines().next().unwrap_or_default()
}

impl<'a> Lowering<'_, 'a> {
    fn scalars_of(&self, kind: &Type<'a>) -> Option<Vec<Scalar>> {
        let parts = self.constants.parts(kind).filter(|parts| parts.len() <= MAX_PARTS)?;
        Some(parts.into_iter().map(|(_, scalar)| scalar).collect())
    }

    fn operand(&self, kind: &Type<'a>, value: &values::Value<'a>) -> Option<Operand> {
        let scalar = self.constants.scalar(kind)?;
        match value {
            values::Value::Local(name) => self.registers.get(name).copied().map(Operand::Register),
            _ => self.constants.value(scalar, value).map(Operand::Constant),
        }
    }

    fn typed(&self, typed: &Typed<'a>) -> Option<Operand> {
        self.operand(&typed.kind, &typed.value)
    }

    /// One for a scalar, and one for each part of a structure.
    fn operands(&self, typed: &Typed<'a>) -> Option<Vec<Operand>> {
        match (self.typed(typed), &typed.value) {
            (Some(only), _) => Some(vec![only]),
            (None, values::Value::Local(name)) => {
                let first = *self.registers.get(name)?;
                Some((first..).take(self.scalars_of(&typed.kind)?.len()).map(Operand::Register).collect())
            }
            _ => None,
        }
    }

    fn bits(&self, kind: &Type<'a>) -> Option<u8> {
        self.constants.scalar(kind).map(Scalar::bits)
    }

    fn block(&self, label: &str) -> Option<u32> {
        self.body.function.labels.get(label).map(|&block| block as u32)
    }

    /// The register of a local variable whose address is not taken.
    fn variable_at(&self, address: &Typed<'a>) -> Option<Register> {
        let values::Value::Local(name) = address.value else { return None };
        self.body.scalars.contains_key(name).then(|| self.registers[name])
    }

    fn actions(&mut self, instruction: &Instruction<'a>) -> Option<Vec<Action>> {
        let unnamed = self.body.function.parameters.len() as Register;
        let to = instruction.result.map_or(unnamed, |name| self.registers[name]);
        let action = match &instruction.operation {
            Operation::Compute(computation) => self.computation(to, computation, instruction)?,
            Operation::Alloca { of, count } => return self.allocation(to, of, count.as_ref(), instruction.result?),
            Operation::Load { of, address, shared } => match self.variable_at(address) {
                Some(variable) if !shared => Action::Copy { to, from: Operand::Register(variable) },
                Some(_) => return None,
                None => {
                    let load = |(access, to)| Action::Load { to, access, is_shared: *shared };
                    return Some(self.accesses(of, address, instruction)?.into_iter().zip(to..).map(load).collect());
                }
            },
            Operation::Store { value, address } => match self.variable_at(address) {
                Some(to) => Action::Assign { to, from: self.typed(value)? },
                None => {
                    let accesses = self.accesses(&value.kind, address, instruction)?;
                    let store = |(access, from)| Action::Store { from, access };
                    return Some(accesses.into_iter().zip(self.operands(value)?).map(store).collect());
                }
            },
            Operation::Phi { of, incoming } => self.phi(to, of, incoming, instruction.result?)?,
            Operation::Call(call) => return self.call(to, call),
            Operation::Declare { address, variable } => {
                let register = self.registers.get(address).copied();
                let own = self.variables.iter_mut().filter(|it| Some(it.register) == register);
                own.for_each(|it| it.described = Some(*variable));
                return Some(Vec::new());
            }
            Operation::Remark => return Some(Vec::new()),
            // There is one thread.
            Operation::Unknown { name: "fence", .. } => return Some(Vec::new()),
            Operation::Unknown { name: "atomicrmw", .. } => return self.atomic_update(to, instruction),
            Operation::Unknown { name, .. } => self.unparsed(to, name, instruction)?,
            Operation::Jump(label) => Action::Jump(self.block(label)?),
            Operation::Branch(test, [holds, fails]) => {
                Action::Branch(self.typed(test)?, [self.block(holds)?, self.block(fails)?])
            }
            Operation::Switch { value, default, cases } => {
                let bits = self.bits(&value.kind)?;
                let case = |&(case, label)| Some((case as u64 & super::value::mask(bits), self.block(label)?));
                let cases = cases.iter().map(case).collect::<Option<_>>()?;
                Action::Switch { value: self.typed(value)?, bits, cases, default: self.block(default)? }
            }
            Operation::Return(None) => Action::Return(Vec::new()),
            Operation::Return(Some(value)) => Action::Return(self.operands(value)?),
            Operation::Scatter { .. } | Operation::Resume | Operation::Unreachable => return None,
        };
        Some(vec![action])
    }

    fn allocation(
        &mut self,
        to: Register,
        of: &Type<'a>,
        count: Option<&Typed<'a>>,
        name: &str,
    ) -> Option<Vec<Action>> {
        let is_scalar = self.body.scalars.contains_key(name);
        let scalar = self.constants.scalar(of).filter(|_| is_scalar);
        self.variables.push(Variable { register: to, scalar, described: None });
        if is_scalar {
            return Some(Vec::new());
        }
        let count = count.map_or(Some(Operand::Constant(Value::number(1))), |count| self.typed(count))?;
        Some(vec![Action::Allocate { to, size: self.constants.module.types.size(of)? as u64, count }])
    }

    fn accesses(&self, kind: &Type<'a>, address: &Typed<'a>, instruction: &Instruction) -> Option<Vec<Access>> {
        let stated = line_of(self.constants, instruction).rsplit_once(", align ");
        let alignment = stated.and_then(|(_, rest)| rest.split(',').next()?.trim().parse().ok()).unwrap_or(1);
        let address = self.typed(address)?;
        let access = |(offset, scalar)| Access { address, offset, scalar, alignment };
        Some(self.constants.parts(kind).filter(|parts| parts.len() <= MAX_PARTS)?.into_iter().map(access).collect())
    }

    fn phi(
        &mut self,
        to: Register,
        of: &Type<'a>,
        ways: &[(values::Value<'a>, &str)],
        name: &'a str,
    ) -> Option<Action> {
        // They are run in turn, and not at once. So none may use an earlier one.
        let uses_earlier = ways.iter().any(|way| matches!(way.0, values::Value::Local(it) if self.phis.contains(&it)));
        self.phis.push(name);
        let incoming = ways.iter().map(|(value, label)| self.block(label).zip(self.operand(of, value)));
        Some(Action::Phi { to, incoming: incoming.collect::<Option<_>>().filter(|_| !uses_earlier)? })
    }

    fn call(&self, to: Register, call: &instructions::Call<'a>) -> Option<Vec<Action>> {
        let callee = match &call.callee {
            instructions::Callee::Value(values::Value::Global(name)) if name.starts_with("llvm.") => {
                Callee::Intrinsic(name["llvm.".len()..].into())
            }
            instructions::Callee::Value(value) => Callee::Pointer(self.operand(&Type::Pointer, value)?),
            instructions::Callee::Assembly(_) => return None,
        };
        let argument = |(typed, copied): &(Typed<'a>, Option<Type<'a>>)| {
            let copied = match copied {
                Some(kind) => Some(self.constants.module.types.size(kind)?.try_into().ok()?),
                None => None,
            };
            Some(Argument { operand: self.typed(typed)?, scalar: self.constants.scalar(&typed.kind)?, copied })
        };
        let arguments = call.arguments.iter().map(argument).collect::<Option<_>>()?;
        let results = self.scalars_of(&call.result)?;
        let mut actions = vec![Action::Call(Call { callee, arguments, results, to }.into())];
        // Nothing that a run can do throws.
        if let Some([after_return, _]) = call.onward {
            actions.push(Action::Jump(self.block(after_return)?));
        }
        Some(actions)
    }

    fn computation(&self, to: Register, computation: &Computation<'a>, instruction: &Instruction) -> Option<Action> {
        let binary = |operator: Operator, [left, right]: &[Typed<'a>; 2], must_not_wrap| {
            let operation = operator.on(self.bits(&left.kind)?);
            Some(Action::Compute { to, operation, operands: [self.typed(left)?, self.typed(right)?], must_not_wrap })
        };
        match computation {
            Computation::Binary { operator, no_signed_wrap, operands } => {
                binary(integer_operator(operator)?, operands, *no_signed_wrap)
            }
            Computation::Compare { predicate, operands } => {
                let sign = if predicate.starts_with('s') { Sign::Signed } else { Sign::Unsigned };
                let orderings = Orderings::named(predicate.trim_start_matches(['s', 'u']))?;
                binary(Operator::Compare(sign, orderings), operands, false)
            }
            Computation::Cast { operator, operand, to: kind } => self.cast(to, operator, operand, kind),
            Computation::Select([test, holds, fails]) => {
                Some(Action::Select { to, operands: [self.typed(test)?, self.typed(holds)?, self.typed(fails)?] })
            }
            Computation::Element { of, operands, .. } => {
                let is_accessed = instruction.result.is_some_and(|name| self.accessed.contains(name));
                Some(Action::Element { to, element: self.element(of, operands, is_accessed)?.into() })
            }
        }
    }

    fn cast(&self, to: Register, name: &str, operand: &Typed<'a>, kind: &Type<'a>) -> Option<Action> {
        let (from, from_bits, bits) = (self.typed(operand)?, self.bits(&operand.kind)?, self.bits(kind)?);
        let operator = match name {
            "trunc" | "ptrtoint" if bits < from_bits => return Some(Action::Truncate { to, from, from_bits, bits }),
            "zext" | "bitcast" | "ptrtoint" | "inttoptr" => return Some(Action::Copy { to, from }),
            "sext" => Operator::ExtendSign(bits),
            "fptrunc" | "fpext" => Operator::Float(FloatOperator::Resize),
            "fptosi" => Operator::Float(FloatOperator::ToInteger(Sign::Signed, bits)),
            "fptoui" => Operator::Float(FloatOperator::ToInteger(Sign::Unsigned, bits)),
            "sitofp" => Operator::Float(FloatOperator::FromInteger(Sign::Signed, bits)),
            "uitofp" => Operator::Float(FloatOperator::FromInteger(Sign::Unsigned, bits)),
            _ => return None,
        };
        Some(Action::Compute { to, operation: operator.on(from_bits), operands: [from, ZERO], must_not_wrap: false })
    }

    fn element(&self, of: &Type<'a>, operands: &[Typed<'a>], is_accessed: bool) -> Option<Element> {
        let (base, indices) = operands.split_first()?;
        let structure = if let Type::Named(name) = of { Some(without_number(name).into()) } else { None };
        let mut element = Element { base: self.typed(base)?, constant: 0, indices: Vec::new(), structure };
        for (step, index) in self.constants.moves(of, indices)?.into_iter().zip(indices) {
            match (step, &index.value) {
                (Move::By(bytes), _) => element.constant = element.constant.checked_add(bytes)?,
                (Move::Times(..), values::Value::Integer(0)) => {}
                (Move::Times(stride, length), _) => {
                    // An array of one item at the end of a structure may run on.
                    let limit = length.filter(|&it| it > 1).map(|length| length as u64 + u64::from(!is_accessed));
                    let (operand, bits) = (self.typed(index)?, self.bits(&index.kind)?);
                    element.indices.push(Index { operand, bits, stride, limit });
                }
            }
        }
        Some(element)
    }

    /// It stands after the instruction's name.
    fn cursor(&self, instruction: &Instruction) -> Option<Cursor<'a>> {
        let mut cursor = Cursor::new(line_of(self.constants, instruction), instruction.offset).ok()?;
        while !matches!(cursor.advance(), Token::Mark('=') | Token::End) {}
        cursor.advance();
        Some(cursor)
    }

    fn atomic_update(&self, to: Register, instruction: &Instruction) -> Option<Vec<Action>> {
        let mut cursor = self.cursor(instruction)?;
        cursor.take_word("volatile");
        let name = cursor.advance().word()?;
        let address = Typed::parse(&mut cursor).ok()?;
        let operand = cursor.take_mark(',').then(|| Typed::parse(&mut cursor).ok())??;
        let access = || self.accesses(&operand.kind, &address, instruction)?.pop();
        let (from, unnamed) = (self.typed(&operand)?, self.body.function.parameters.len() as Register);
        let update = if name == "xchg" {
            Action::Copy { to: unnamed, from }
        } else {
            let operation = integer_operator(name)?.on(self.bits(&operand.kind)?);
            Action::Compute { to: unnamed, operation, operands: [Operand::Register(to), from], must_not_wrap: false }
        };
        Some(vec![
            Action::Load { to, access: access()?, is_shared: true },
            update,
            Action::Store { from: Operand::Register(unnamed), access: access()? },
        ])
    }

    /// An instruction whose operands only a run needs. A flag before them, such as `fast`, makes it unknown.
    fn unparsed(&self, to: Register, name: &str, instruction: &Instruction) -> Option<Action> {
        let mut cursor = self.cursor(instruction)?;
        let predicate = if name == "fcmp" { cursor.advance().word()? } else { "" };
        let first = Typed::parse(&mut cursor).ok()?;
        let second = cursor.take_mark(',').then(|| values::Value::parse(&mut cursor).ok()).flatten();
        let compute = |operator: Operator, second: Operand| {
            let operation = operator.on(self.bits(&first.kind)?);
            Some(Action::Compute { to, operation, operands: [self.typed(&first)?, second], must_not_wrap: false })
        };
        match (name, second) {
            ("freeze", _) => Some(Action::Copy { to, from: self.typed(&first)? }),
            ("fneg", _) => compute(Operator::Xor, Operand::Constant(Value::number(1 << (self.bits(&first.kind)? - 1)))),
            ("extractvalue", Some(values::Value::Integer(part))) => {
                Some(Action::Copy { to, from: *self.operands(&first)?.get(usize::try_from(part).ok()?)? })
            }
            (_, Some(second)) => {
                compute(Operator::Float(float_operator(name, predicate)?), self.operand(&first.kind, &second)?)
            }
            _ => None,
        }
    }
}

fn integer_operator(name: &str) -> Option<Operator> {
    Some(match name {
        "add" => Operator::Add,
        "sub" => Operator::Subtract,
        "mul" => Operator::Multiply,
        "udiv" => Operator::Divide(Sign::Unsigned),
        "sdiv" => Operator::Divide(Sign::Signed),
        "urem" => Operator::Remainder(Sign::Unsigned),
        "srem" => Operator::Remainder(Sign::Signed),
        "shl" => Operator::ShiftLeft,
        "lshr" => Operator::ShiftRight(Sign::Unsigned),
        "ashr" => Operator::ShiftRight(Sign::Signed),
        "and" => Operator::And,
        "or" => Operator::Or,
        "xor" => Operator::Xor,
        _ => return None,
    })
}

fn float_operator(name: &str, predicate: &str) -> Option<FloatOperator> {
    let all = |holds: bool| Orderings { less: holds, equal: holds, greater: holds };
    Some(match (name, predicate) {
        ("fadd", _) => FloatOperator::Add,
        ("fsub", _) => FloatOperator::Subtract,
        ("fmul", _) => FloatOperator::Multiply,
        ("fdiv", _) => FloatOperator::Divide,
        ("frem", _) => FloatOperator::Remainder,
        ("fcmp", "ord") => FloatOperator::Compare(all(true), false),
        ("fcmp", "uno") => FloatOperator::Compare(all(false), true),
        ("fcmp", _) => FloatOperator::Compare(Orderings::named(predicate.get(1..)?)?, predicate.starts_with('u')),
        _ => return None,
    })
}
