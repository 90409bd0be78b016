//! The instructions that compute a number or an address.

use super::{Lowering, line_of};
use crate::compiled::exact::code::{Action, Element, Index, Operand, Register};
use crate::compiled::exact::constants::Move;
use crate::compiled::exact::operation::{FloatOperator, Operator, Orderings, Sign};
use crate::compiled::exact::value::Value;
use crate::compiled::program::fields::without_number;
use crate::compiled::text::instructions::Instruction;
use crate::compiled::text::tokens::{Cursor, Token};
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{self, Computation, Typed};

const ZERO: Operand = Operand::Constant(Value::ZERO);

impl<'a> Lowering<'_, 'a> {
    pub(super) fn computation(
        &self,
        to: Register,
        computation: &Computation<'a>,
        instruction: &Instruction,
    ) -> Option<Action> {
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
                    let is_signed = !matches!(index.value, values::Value::Local(name) if !self.signed.contains(name));
                    element.indices.push(Index { operand, bits, stride, is_signed, limit });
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

    pub(super) fn atomic_update(&self, to: Register, instruction: &Instruction) -> Option<Vec<Action>> {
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
    pub(super) fn unparsed(&self, to: Register, name: &str, instruction: &Instruction) -> Option<Action> {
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
