//! Expressions: their values, their effects and the order of both.

use super::call::Builtin;
use super::declaration::{Binding, Type};
use super::operator::{Operator, classify, literal};
use super::{Builder, unsupported};
use crate::forms::{Form, FormExt, Rational, Var};
use crate::shared::formula::{Comparison, Formula};
use crate::shared::{Read, fail};
use lang_c::ast::{BinaryOperator, BinaryOperatorExpression, Expression, UnaryOperator, UnaryOperatorExpression};
use lang_c::span::Node;
use rustc_hash::FxHashSet;

type Term<'a> = &'a Node<Expression>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Effect {
    Reads(u32),
    Writes(u32),
    MayLoop,
    MayHalt,
}

impl Effect {
    /// The effects for which it matters whether they come before or after this one.
    fn rivals(self) -> [Self; 2] {
        match self {
            Self::Reads(var) => [Self::Writes(var); 2],
            Self::Writes(var) => [Self::Reads(var), self],
            Self::MayLoop => [Self::MayHalt; 2],
            Self::MayHalt => [Self::MayLoop; 2],
        }
    }
}

impl<'a> Builder<'a> {
    pub fn note_loop(&mut self) {
        self.effects.push(Effect::MayLoop);
    }

    /// Evaluates for the effects alone.
    pub fn discard(&mut self, term: Term<'a>) -> Read<()> {
        self.nested(term.span.start, |this| match &term.node {
            Expression::Call(call) => this.call(&call.node, term.span.start).map(drop),
            Expression::Comma(parts) => parts.iter().try_for_each(|part| this.discard(part)),
            Expression::Cast(cast) if this.named_type(&cast.node.type_name.node)? == Type::Void => {
                this.discard(&cast.node.expression)
            }
            Expression::Conditional(choice) => this.alternatives(&choice.node.condition, |this, holds| {
                this.discard(if holds { &choice.node.then_expression } else { &choice.node.else_expression })
            }),
            _ => this.value(term).map(drop),
        })?;
        self.pending = Default::default();
        Ok(())
    }

    /// Branches on a condition, translates both sides and joins them.
    fn alternatives(&mut self, condition: Term<'a>, mut side: impl FnMut(&mut Self, bool) -> Read<()>) -> Read<()> {
        let offset = condition.span.start;
        let [holds, fails, after] = [self.place(offset)?, self.place(offset)?, self.place(offset)?];
        self.condition(condition, [holds, fails])?;
        for (start, truth) in [(holds, true), (fails, false)] {
            self.at = start;
            side(self, truth)?;
            self.jump(after, offset)?;
        }
        Ok(())
    }

    /// Goes to the first target if the expression is not zero, and else to the second.
    pub fn condition(&mut self, term: Term<'a>, targets @ [holds, fails]: [usize; 2]) -> Read<()> {
        let offset = term.span.start;
        self.nested(offset, |this| {
            match &term.node {
                Expression::UnaryOperator(operation) if operation.node.operator.node == UnaryOperator::Negate => {
                    return this.condition(&operation.node.operand, [fails, holds]);
                }
                Expression::BinaryOperator(operation) => match classify(&operation.node.operator.node) {
                    Operator::ShortCircuit { on } => {
                        let second = this.place(offset)?;
                        this.condition(&operation.node.lhs, if on { [holds, second] } else { [second, fails] })?;
                        this.at = second;
                        return this.condition(&operation.node.rhs, targets);
                    }
                    Operator::Compare(comparison) => {
                        let [left, right] = match this.tested_argument(&operation.node.lhs, Some(&operation.node.rhs)) {
                            Some(argument) => [argument, this.value(&operation.node.rhs)?],
                            None => this.both(&operation.node)?,
                        };
                        return this.branch(Formula::compare(&left, comparison, &right), targets, offset);
                    }
                    _ => {}
                },
                _ => {}
            }
            let value = this.tested_argument(term, None).map_or_else(|| this.value(term), Ok)?;
            this.branch(Formula::compare(&value, Comparison::Unequal, &Form::default()), targets, offset)
        })
    }

    /// The value of an expression that C requires to be constant.
    pub fn constant(&mut self, term: Term<'a>) -> Read<Rational> {
        if self.is_plain(term) {
            let value = self.value(term)?;
            if value.is_constant() {
                return Ok(value.constant);
            }
        }
        fail(term.span.start, "expected a constant made of numbers and arithmetic")
    }

    /// Whether evaluation needs no transition of its own.
    fn is_plain(&self, term: Term) -> bool {
        match &term.node {
            Expression::Identifier(_) | Expression::Constant(_) => true,
            Expression::Cast(cast) => self.is_plain(&cast.node.expression),
            Expression::Call(call) => matches!(self.builtin(&call.node), Some(Builtin::Arbitrary(_))),
            Expression::UnaryOperator(operation) => {
                matches!(
                    operation.node.operator.node,
                    UnaryOperator::Plus | UnaryOperator::Minus | UnaryOperator::Complement
                ) && self.is_plain(&operation.node.operand)
            }
            Expression::BinaryOperator(operation) => {
                matches!(classify(&operation.node.operator.node), Operator::Arithmetic)
                    && self.is_plain(&operation.node.rhs)
                    && self.is_plain(&operation.node.lhs)
            }
            _ => false,
        }
    }

    fn both(&mut self, operation: &'a BinaryOperatorExpression) -> Read<[Form; 2]> {
        let values = self.operands(&[(&operation.lhs, Type::Void), (&operation.rhs, Type::Void)])?;
        self.check_operands(&operation.operator.node, [&operation.lhs, &operation.rhs])?;
        Ok(values.try_into().unwrap_or_default())
    }

    /// Evaluates operands whose order C leaves open, and refuses them if the order could matter.
    pub fn operands(&mut self, operands: &[(Term<'a>, Type)]) -> Read<Vec<Form>> {
        let last_effect = operands.iter().rposition(|&(term, _)| !self.is_plain(term)).unwrap_or(0);
        let mut values = Vec::new();
        let mut earlier = FxHashSet::default();
        for (index, &(term, kind)) in operands.iter().enumerate() {
            let mark = self.effects.len();
            let value = self.converted(term, kind)?;
            values.push(if index < last_effect { self.keep(value, term.span.start)? } else { value });
            let own: FxHashSet<Effect> = self.effects.drain(mark..).collect();
            self.system.budget.spend(own.len())?;
            if own.iter().flat_map(|effect| effect.rivals()).any(|rival| earlier.contains(&rival)) {
                return unsupported(term.span.start, "an operand whose effect depends on the order of evaluation");
            }
            earlier.extend(own);
        }
        self.effects.extend(earlier);
        Ok(values)
    }

    /// The value, over the variables as they are afterwards and the pending temporaries.
    pub fn value(&mut self, term: Term<'a>) -> Read<Form> {
        let offset = term.span.start;
        self.nested(offset, |this| match &term.node {
            Expression::Identifier(name) => match this.scopes.get(&name.node.name) {
                Some(Binding::Constant(value)) => Ok(value.clone().into()),
                None if matches!(&*name.node.name, "true" | "false") => {
                    Ok(Form::integer((name.node.name == "true").into()))
                }
                _ => this.variable(term).map(|(var, _)| this.load(var)),
            },
            Expression::Constant(constant) => {
                literal(&constant.node, offset).inspect(|value| this.ranges.note_literal(value)).map(Form::from)
            }
            Expression::Call(call) => match this.call(&call.node, offset)? {
                Some(value) => Ok(value),
                None => unsupported(offset, "a use of the result of this call"),
            },
            Expression::Cast(cast) => {
                let kind = this.named_type(&cast.node.type_name.node)?;
                this.converted(&cast.node.expression, kind)
            }
            Expression::Comma(parts) => {
                let Some((last, others)) = parts.split_last() else { return fail(offset, "expected an expression") };
                others.iter().try_for_each(|part| this.discard(part))?;
                this.value(last)
            }
            Expression::Conditional(choice) => this.selected(&choice.node.condition, |this, holds| {
                this.value(if holds { &choice.node.then_expression } else { &choice.node.else_expression })
            }),
            Expression::UnaryOperator(operation) => this.unary(term, &operation.node),
            Expression::BinaryOperator(operation) => this.binary(term, &operation.node),
            Expression::StringLiteral(_) => unsupported(offset, "a string"),
            Expression::Member(_) => unsupported(offset, "a member of a `struct`"),
            Expression::SizeOfTy(_) | Expression::SizeOfVal(_) => unsupported(offset, "`sizeof`"),
            _ => unsupported(offset, "this kind of expression"),
        })
    }

    /// A value that depends on a condition.
    fn selected(&mut self, condition: Term<'a>, mut side: impl FnMut(&mut Self, bool) -> Read<Form>) -> Read<Form> {
        let var = self.scratch("value", condition.span.start)?;
        self.alternatives(condition, |this, holds| {
            let value = side(this, holds)?;
            this.assign(vec![(var, value)], condition.span.start)
        })?;
        Ok(Var::Now(var).into())
    }

    fn truth_value(&mut self, condition: Term<'a>) -> Read<Form> {
        self.selected(condition, |_, holds| Ok(Form::integer(holds.into())))
    }

    fn variable(&mut self, term: Term<'a>) -> Read<(u32, Type)> {
        let offset = term.span.start;
        let Expression::Identifier(name) = &term.node else {
            // If the target is something that is not modelled, evaluating it says what.
            self.value(term)?;
            return fail(offset, "expected a variable");
        };
        let name = &name.node.name;
        match self.scopes.get(name) {
            Some(Binding::Variable(var, _)) if self.ranges.arguments.contains(var) => {
                unsupported(offset, "an argument of `main`")
            }
            Some(Binding::Variable(var, kind)) => Ok((*var, *kind)),
            Some(Binding::Unusable(what)) => unsupported(offset, &format!("`{name}`, {what},")),
            Some(_) => fail(offset, format!("`{name}` is not a variable")),
            None => fail(offset, format!("`{name}` is not declared")),
        }
    }

    fn load(&mut self, var: u32) -> Form {
        self.effects.push(Effect::Reads(var));
        Var::Now(var).into()
    }

    fn store(&mut self, (var, kind): (u32, Type), value: Form, offset: usize) -> Read<Form> {
        let value = self.convert(value, kind);
        self.effects.push(Effect::Writes(var));
        self.assign(vec![(var, value)], offset)?;
        Ok(Var::Now(var).into())
    }

    fn unary(
        &mut self,
        term: Term<'a>,
        UnaryOperatorExpression { operator, operand }: &'a UnaryOperatorExpression,
    ) -> Read<Form> {
        let offset = term.span.start;
        if operator.node != UnaryOperator::Negate {
            self.check_signed(operand)?;
        }
        let (step, is_postfix) = match operator.node {
            UnaryOperator::Plus => return self.value(operand),
            UnaryOperator::Minus => return Ok(-&self.value(operand)?),
            UnaryOperator::Complement => return Ok((-&self.value(operand)?).plus(-1)),
            UnaryOperator::Negate => return self.truth_value(term),
            UnaryOperator::Address | UnaryOperator::Indirection => return unsupported(offset, "a pointer"),
            UnaryOperator::PreIncrement => (1, false),
            UnaryOperator::PreDecrement => (-1, false),
            UnaryOperator::PostIncrement => (1, true),
            UnaryOperator::PostDecrement => (-1, true),
        };
        let target @ (var, kind) = self.variable(operand)?;
        if kind == Type::Bool {
            return unsupported(offset, "`++` or `--` on a `_Bool`");
        }
        let old = self.load(var);
        Ok(self.store(target, old.plus(step), offset)?.plus(if is_postfix { -step } else { 0 }))
    }

    fn binary(&mut self, term: Term<'a>, operation: &'a BinaryOperatorExpression) -> Read<Form> {
        let offset = operation.operator.span.start;
        match classify(&operation.operator.node) {
            Operator::Index => unsupported(offset, "an array"),
            Operator::ShortCircuit { .. } | Operator::Compare(_) => self.truth_value(term),
            Operator::Arithmetic => {
                let [left, right] = self.both(operation)?;
                self.calculate(&operation.operator.node, &left, &right, offset)
            }
            Operator::Assign(combine) => {
                let target @ (_, kind) = self.variable(&operation.lhs)?;
                let value = match combine {
                    BinaryOperator::Assign => self.value(&operation.rhs)?,
                    _ => {
                        self.both(operation).and_then(|[old, right]| self.calculate(&combine, &old, &right, offset))?
                    }
                };
                self.check_conversion(&operation.rhs, &value, kind)?;
                self.store(target, value, offset)
            }
        }
    }
}
