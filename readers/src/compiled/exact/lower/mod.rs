//! From LLVM's instructions to [`Code`]. Each one that is not listed here stops the run that gets to it.

mod computations;

use super::code::{Access, Action, Argument, Call, Callee, Code, Operand, Register, Scalar, Step, Variable};
use super::constants::Constants;
use super::value::{Value, mask};
use crate::compiled::program::SymbolId;
use crate::compiled::reach::Body;
use crate::compiled::text::Definition;
use crate::compiled::text::instructions::{self, Instruction, Operation};
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{self, Computation, Typed};
use rustc_hash::{FxHashMap, FxHashSet};

/// The registers of a value that may be a structure. No target returns more scalars than this in registers.
const MAX_PARTS: usize = 4;

struct Lowering<'l, 'a> {
    constants: Constants<'l, 'a>,
    body: &'l Body<'a>,
    registers: FxHashMap<&'l str, Register>,
    /// The addresses that are loaded from or stored to.
    accessed: FxHashSet<&'a str>,
    /// The results of sign extensions, negations and signed arithmetic.
    signed: FxHashSet<&'a str>,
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
    let signed = function.instructions().filter(|it| gives_signed(&it.operation)).filter_map(|it| it.result).collect();
    let mut lowering =
        Lowering { constants, body, registers, accessed, signed, phis: Vec::new(), variables: Vec::new() };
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

fn gives_signed(operation: &Operation) -> bool {
    match operation {
        Operation::Compute(Computation::Cast { operator, .. }) => *operator == "sext",
        Operation::Compute(Computation::Binary { operator, no_signed_wrap, operands: [left, _] }) => {
            *no_signed_wrap || (*operator == "sub" && matches!(left.value, values::Value::Integer(0)))
        }
        _ => false,
    }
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
                let case = |&(case, label)| Some((case as u64 & mask(bits), self.block(label)?));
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
}
