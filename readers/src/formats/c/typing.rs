//! The types of expressions, as far as they decide whether mathematical integers give the right value.

use super::call::Builtin;
use super::declaration::{Binding, Type};
use super::operator::{Operator, classify, literal};
use super::{Builder, unsupported};
use crate::forms::{Form, Rational, Var};
use crate::shared::Read;
use lang_c::ast::{BinaryOperator, Constant, Expression, IntegerSize, UnaryOperator};
use lang_c::span::Node;

pub fn fits_int(value: &Rational) -> bool {
    (Rational::from(i64::from(i32::MIN))..=i64::from(i32::MAX).into()).contains(value)
}

/// What decides whether the limits of a type could be felt. It is judged once all of the program is read.
#[derive(Default)]
pub struct Ranges {
    /// The variables for the arguments of `main`, which the problem lets be negative.
    pub arguments: Vec<u32>,
    /// Where one is tested for zero, and where one is compared with a positive number. Either alone cannot tell.
    argument_tests: [Option<usize>; 2],
    pub has_long_input: bool,
    /// Whether a `long` may get a value that is no `int`, other than by being counted up or down.
    pub has_long_value: bool,
    narrowing: Option<usize>,
}

impl Ranges {
    pub fn check(&self) -> Read<()> {
        match (self.argument_tests, self.narrowing) {
            ([Some(offset), Some(_)], _) => unsupported(offset, "an argument of `main`"),
            (_, Some(offset)) if self.has_long_input || self.has_long_value => {
                unsupported(offset, "a conversion from `long` to `int`")
            }
            _ => Ok(()),
        }
    }

    pub fn note_literal(&mut self, value: &Rational) {
        // From half the range on, a little counting gets past it.
        self.has_long_value |= !fits_int(&(value + value));
    }
}

fn common(a: Type, b: Type) -> Type {
    [Type::Long, Type::Enumeration].into_iter().find(|kind| [a, b].contains(kind)).unwrap_or(Type::Integer)
}

impl<'a> Builder<'a> {
    /// Of an expression that has been translated.
    fn type_of(&mut self, term: &'a Node<Expression>) -> Read<Type> {
        if let Some(known) = self.types.get(&(term.span.start, term.span.end)) {
            return Ok(*known);
        }
        let kind = self.nested(term.span.start, |this| this.find_type(term))?;
        self.types.insert((term.span.start, term.span.end), kind);
        Ok(kind)
    }

    fn find_type(&mut self, term: &'a Node<Expression>) -> Read<Type> {
        Ok(match &term.node {
            Expression::Identifier(name) => match self.scopes.get(&name.node.name) {
                Some(Binding::Variable(_, kind)) => *kind,
                _ => Type::Integer,
            },
            Expression::Constant(constant) => {
                let has_suffix =
                    matches!(&constant.node, Constant::Integer(numeral) if numeral.suffix.size != IntegerSize::Int);
                if has_suffix || !fits_int(&literal(&constant.node, term.span.start)?) {
                    Type::Long
                } else {
                    Type::Integer
                }
            }
            Expression::Call(call) => match (self.builtin(&call.node), &call.node.callee.node) {
                (Some(Builtin::Arbitrary(kind) | Builtin::Abs(kind)), _) => kind,
                (None, Expression::Identifier(name)) => {
                    self.results.get(name.node.name.as_str()).copied().unwrap_or(Type::Integer)
                }
                _ => Type::Integer,
            },
            Expression::Cast(cast) => self.named_type(&cast.node.type_name.node)?,
            Expression::Comma(parts) => parts.last().map_or(Ok(Type::Integer), |last| self.type_of(last))?,
            Expression::Conditional(choice) => {
                common(self.type_of(&choice.node.then_expression)?, self.type_of(&choice.node.else_expression)?)
            }
            Expression::UnaryOperator(operation) if operation.node.operator.node != UnaryOperator::Negate => {
                self.type_of(&operation.node.operand)?
            }
            Expression::BinaryOperator(operation) => match classify(&operation.node.operator.node) {
                Operator::Assign(_) => self.type_of(&operation.node.lhs)?,
                _ if matches!(operation.node.operator.node, BinaryOperator::ShiftLeft | BinaryOperator::ShiftRight) => {
                    self.type_of(&operation.node.lhs)?
                }
                Operator::Arithmetic => common(self.type_of(&operation.node.lhs)?, self.type_of(&operation.node.rhs)?),
                _ => Type::Integer,
            },
            _ => Type::Integer,
        })
    }

    /// Refuses a conversion that could change the value of an expression.
    pub fn check_conversion(&mut self, term: &'a Node<Expression>, value: &Form, to: Type) -> Read<()> {
        let is_small = value.is_constant() && fits_int(&value.constant);
        match (self.type_of(term)?, to) {
            (Type::Long, Type::Integer | Type::Enumeration) if !is_small => {
                self.ranges.narrowing.get_or_insert(term.span.start);
                Ok(())
            }
            (Type::Enumeration, Type::Long) => self.check_signed(term),
            _ => Ok(()),
        }
    }

    /// Refuses a `case` whose constant changes when it is converted to the type of its `switch`.
    pub fn check_case(&mut self, tested: &'a Node<Expression>, constant: &Rational) -> Read<()> {
        if fits_int(constant) || self.type_of(tested)? == Type::Long {
            Ok(())
        } else {
            unsupported(tested.span.start, "a `case` that does not fit the type of its `switch`")
        }
    }

    /// Refuses an operand whose sign matters, if compilers make it unsigned.
    pub fn check_signed(&mut self, term: &'a Node<Expression>) -> Read<()> {
        if self.type_of(term)? == Type::Enumeration {
            unsupported(term.span.start, "arithmetic on an enumeration, which is unsigned,")
        } else {
            Ok(())
        }
    }

    /// The value of an argument of `main` that is only tested for zero, or `compared` with a positive number.
    pub fn tested_argument(&mut self, term: &Node<Expression>, compared: Option<&Node<Expression>>) -> Option<Form> {
        let is_positive = |other: &Node<Expression>| match &other.node {
            Expression::Constant(constant) => literal(&constant.node, 0).is_ok_and(|value| value.is_positive()),
            _ => false,
        };
        let Expression::Identifier(name) = &term.node else { return None };
        let Some(&Binding::Variable(var, _)) = self.scopes.get(&name.node.name) else { return None };
        (self.ranges.arguments.contains(&var) && compared.is_none_or(is_positive)).then(|| {
            self.ranges.argument_tests[usize::from(compared.is_some())] = Some(term.span.start);
            Var::Now(var).into()
        })
    }

    /// Equality does not depend on the sign, as long as both sides have one width.
    pub fn check_operands(&mut self, operator: &BinaryOperator, operands: [&'a Node<Expression>; 2]) -> Read<()> {
        let is_shrinking = matches!(
            operator,
            BinaryOperator::Divide
                | BinaryOperator::Modulo
                | BinaryOperator::AssignDivide
                | BinaryOperator::AssignModulo
        );
        let computes = matches!(classify(operator), Operator::Arithmetic | Operator::Assign(_)) && !is_shrinking;
        self.ranges.has_long_value |=
            computes && common(self.type_of(operands[0])?, self.type_of(operands[1])?) == Type::Long;
        let is_equality = matches!(operator, BinaryOperator::Equals | BinaryOperator::NotEquals);
        if is_equality && common(self.type_of(operands[0])?, self.type_of(operands[1])?) != Type::Long {
            return Ok(());
        }
        operands.into_iter().try_for_each(|term| self.check_signed(term))
    }
}
