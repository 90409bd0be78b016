//! Calls: the functions of the file, inlined, and the few external ones whose meaning is known.

use super::declaration::{Binding, Type, declared_name, derive, harmless};
use super::expression::Effect;
use super::statement::Targets;
use super::{Builder, unsupported};
use crate::forms::{Form, FormExt, Row, Var};
use crate::shared::formula::{Comparison, Formula};
use crate::shared::{Failure, Read, fail};
use lang_c::ast::{CallExpression, DeclaratorKind, DerivedDeclarator, Ellipsis, Expression, FunctionDefinition};
use lang_c::span::Node;
use std::collections::BTreeMap;

pub const MAX_CALL_DEPTH: usize = 64;

/// One inlined call.
pub struct InlinedCall<'a> {
    /// Distinct for each call, and not 0.
    pub id: usize,
    name: &'a str,
    /// Where `return` goes, and the variable for its value.
    exit: usize,
    result: Option<(u32, Type)>,
    /// Each label's location and, until it is defined, the offset of its first use.
    pub labels: BTreeMap<&'a str, (usize, Option<usize>)>,
    pub targets: Targets,
}

/// The external functions that are modelled.
#[derive(Clone, Copy, PartialEq)]
pub enum Builtin {
    Arbitrary(Type),
    /// Ends the run unless its argument holds.
    Require,
    Halt,
    Print,
    Abs(Type),
}

impl<'a> Builder<'a> {
    pub fn current_call(&mut self) -> &mut InlinedCall<'a> {
        let last = self.calls.len() - 1;
        &mut self.calls[last]
    }

    pub fn define_function(&mut self, definition: &'a Node<FunctionDefinition>) -> Read<()> {
        let Some(name) = declared_name(&definition.node.declarator.node) else { return Ok(()) };
        let (declarator, offset) = (&definition.node.declarator.node, definition.span.start);
        let base = self.base_type(&definition.node.specifiers)?;
        harmless(&declarator.extensions)?;
        if self.altered.contains(name) || (name == "assert" && self.source.has_assert_macro) {
            return unsupported(offset, &format!("a definition of `{name}`, which means something else here,"));
        } else if matches!(&declarator.kind.node, DeclaratorKind::Declarator(inner) if !inner.node.derived.is_empty() || !matches!(inner.node.kind.node, DeclaratorKind::Identifier(_)))
        {
            self.altered.insert(name);
        }
        self.results.insert(name, derive(base, declarator).0);
        self.bind(name, Binding::Function);
        match self.functions.insert(name, &definition.node) {
            Some(_) => fail(definition.span.start, format!("the function `{name}` is defined twice")),
            None => Ok(()),
        }
    }

    /// A function of the file takes the place of an external one of the same name.
    pub fn builtin(&self, call: &CallExpression) -> Option<Builtin> {
        let Expression::Identifier(name) = &call.callee.node else { return None };
        match name.node.name.as_str() {
            name if self.functions.contains_key(name) => None,
            "__VERIFIER_nondet_int" => Some(Builtin::Arbitrary(Type::Integer)),
            "__VERIFIER_nondet_long" | "__VERIFIER_nondet_longlong" => Some(Builtin::Arbitrary(Type::Long)),
            "__VERIFIER_nondet_bool" | "__VERIFIER_nondet__Bool" => Some(Builtin::Arbitrary(Type::Bool)),
            "__VERIFIER_assume" | "assume" | "assume_abort_if_not" | "assert" | "__VERIFIER_assert" => {
                Some(Builtin::Require)
            }
            "abort" | "exit" | "_Exit" | "__VERIFIER_error" | "reach_error" | "__assert_fail" => Some(Builtin::Halt),
            "printf" | "puts" | "putchar" => Some(Builtin::Print),
            "abs" => Some(Builtin::Abs(Type::Integer)),
            "labs" | "llabs" => Some(Builtin::Abs(Type::Long)),
            _ => None,
        }
    }

    pub fn arbitrary(&mut self, kind: Type) -> Form {
        let value = self.pending.fresh("input");
        self.ranges.has_long_input |= kind == Type::Long;
        if kind == Type::Bool {
            self.pending.facts.push(Formula::rows([value.clone(), (-&value).plus(1)].map(Row::weak)));
        }
        value
    }

    /// Gives the value of the call, if it has one.
    pub fn call(&mut self, call: &'a CallExpression, offset: usize) -> Read<Option<Form>> {
        let Expression::Identifier(name) = &call.callee.node else {
            return unsupported(offset, "a call through a pointer");
        };
        let name = name.node.name.as_str();
        if !matches!(self.scopes.get(name), None | Some(Binding::Function)) {
            return unsupported(offset, &format!("a call through the variable `{name}`"));
        }
        self.check_unaltered(name, offset)?;
        match (self.builtin(call), &call.arguments[..]) {
            (Some(Builtin::Arbitrary(kind)), []) => return Ok(Some(self.arbitrary(kind))),
            (Some(Builtin::Abs(kind)), [argument]) => {
                let value = self.converted(argument, kind)?;
                let positive = Formula::compare(&value, Comparison::AtLeast, &Form::default());
                return Ok(Some(self.pending.choose(positive, &value, &-&value)));
            }
            (Some(Builtin::Require), [argument]) => {
                let [holds, fails] = [self.place(offset)?, self.place(offset)?];
                self.condition(argument, [holds, fails])?;
                self.at = holds;
                self.effects.push(Effect::MayHalt);
            }
            (Some(builtin @ (Builtin::Halt | Builtin::Print)), arguments) => {
                let values = arguments.iter().filter(|argument| !matches!(argument.node, Expression::StringLiteral(_)));
                self.operands(&values.map(|argument| (argument, Type::Void)).collect::<Vec<_>>())?;
                self.pending = Default::default();
                if builtin == Builtin::Halt {
                    self.effects.push(Effect::MayHalt);
                    self.leave(None, offset)?;
                }
            }
            (Some(_), _) => return fail(offset, format!("`{name}` has the wrong number of arguments")),
            (None, arguments) => {
                let Some(function) = self.functions.get(name).copied() else {
                    return unsupported(offset, &format!("a call of `{name}`, which this file does not define,"));
                };
                return self.inline(name, function, Some(arguments), offset);
            }
        }
        Ok(None)
    }

    pub fn check_unaltered(&self, name: &str, offset: usize) -> Read<()> {
        if self.altered.contains(name) {
            unsupported(offset, &format!("the way in which `{name}` is declared"))
        } else {
            Ok(())
        }
    }

    fn parameters(&mut self, function: &'a FunctionDefinition) -> Read<Vec<(&'a str, Type, usize)>> {
        let mut parameters = Vec::new();
        for derived in &function.declarator.node.derived {
            match &derived.node {
                DerivedDeclarator::Function(list) if list.node.ellipsis == Ellipsis::Some => {
                    return unsupported(derived.span.start, "a function with `...`");
                }
                DerivedDeclarator::KRFunction(names) if !names.is_empty() => {
                    return unsupported(derived.span.start, "a parameter list without types");
                }
                DerivedDeclarator::Function(list) => {
                    for parameter in &list.node.parameters {
                        let base = self.base_type(&parameter.node.specifiers)?;
                        let Some(declarator) = &parameter.node.declarator else { continue };
                        let kind = match derive(base, &declarator.node) {
                            (_, true) => Type::Other("a function"),
                            (kind, false) => kind,
                        };
                        parameters
                            .extend(declared_name(&declarator.node).map(|name| (name, kind, parameter.span.start)));
                    }
                }
                _ => {}
            }
        }
        Ok(parameters)
    }

    /// Translates the body of a function in place. Without arguments, as for `main`, the parameters are arbitrary.
    pub fn inline(
        &mut self,
        name: &'a str,
        function: &'a FunctionDefinition,
        arguments: Option<&'a [Node<Expression>]>,
        offset: usize,
    ) -> Read<Option<Form>> {
        if self.calls.iter().any(|call| call.name == name) {
            return unsupported(offset, &format!("recursion, here of `{name}`,"));
        } else if self.calls.len() == MAX_CALL_DEPTH {
            return fail(offset, format!("calls nest deeper than {MAX_CALL_DEPTH}, which is the limit"));
        }
        self.called.insert(name);
        let callers = self.scopes.hide();
        self.scopes.open();
        let parameters = self.parameters(function)?;
        let kind = derive(self.base_type(&function.specifiers)?, &function.declarator.node).0;
        self.close_scope();
        self.scopes.restore(callers);
        if arguments.is_some_and(|arguments| arguments.len() != parameters.len()) {
            return fail(offset, format!("`{name}` takes {} arguments", parameters.len()));
        }
        let kinds = parameters.iter().map(|parameter| parameter.1);
        let mut values =
            self.operands(&arguments.unwrap_or_default().iter().zip(kinds).collect::<Vec<_>>())?.into_iter();

        let result = match kind {
            Type::Other(what) => return unsupported(offset, &format!("the result of `{name}`, {what},")),
            Type::Void => None,
            _ => arguments.map(|_| Ok::<_, Failure>((self.scratch(name, offset)?, kind))).transpose()?,
        };
        let (exit, callers) = (self.place(offset)?, self.scopes.hide());
        self.calls.push(InlinedCall {
            id: exit,
            name,
            exit,
            result,
            labels: BTreeMap::new(),
            targets: Targets::default(),
        });
        self.scopes.open();
        let mut bound = Vec::new();
        for (name, kind, offset) in parameters {
            match (kind, values.next()) {
                (Type::Other(what), None) => self.bind(name, Binding::Unusable(what)),
                (_, value) => {
                    bound.push((self.declare(name, kind, offset)?, value.unwrap_or_else(|| self.arbitrary(kind))))
                }
            }
        }
        self.ranges.arguments.extend(bound.iter().map(|entry| entry.0).filter(|_| arguments.is_none()));
        self.assign(bound, offset)?;
        self.statement(&function.statement)?;
        self.finish_call(None, function.statement.span.end.saturating_sub(1))?;
        if let Some((label, offset)) =
            self.current_call().labels.iter().find_map(|(label, use_)| Some((label, use_.1?)))
        {
            return fail(offset, format!("the label `{label}` is not defined"));
        }
        self.close_scope();
        self.scopes.restore(callers);
        self.calls.pop();
        self.at = exit;
        Ok(result.map(|(var, _)| Var::Now(var).into()))
    }

    /// `return`, or the end of a function's body.
    pub fn finish_call(&mut self, value: Option<&'a Node<Expression>>, offset: usize) -> Read<()> {
        let InlinedCall { exit, result, .. } = *self.current_call();
        match (result, value) {
            (Some((var, kind)), _) => {
                let value = match value {
                    Some(value) => self.converted(value, kind)?,
                    None => self.arbitrary(kind),
                };
                self.assign(vec![(var, value)], offset)?;
            }
            (None, Some(value)) => self.discard(value)?,
            (None, None) => {}
        }
        self.leave(Some(exit), offset)
    }

    /// The value of an expression as a variable of this type would hold it. [`Type::Void`] leaves it as it is.
    pub fn converted(&mut self, expression: &'a Node<Expression>, kind: Type) -> Read<Form> {
        let value = match kind {
            Type::Other(what) => return unsupported(expression.span.start, &format!("a conversion to {what}")),
            Type::Bool => self.tested_argument(expression, None).map_or_else(|| self.value(expression), Ok)?,
            _ => self.value(expression)?,
        };
        self.check_conversion(expression, &value, kind)?;
        Ok(self.convert(value, kind))
    }

    pub fn convert(&mut self, value: Form, kind: Type) -> Form {
        match kind {
            Type::Bool if value.is_constant() => Form::integer((!value.constant.is_zero()).into()),
            Type::Bool => self.pending.choose(Formula::Atom(Row::equal(value)), &Form::integer(0), &Form::integer(1)),
            _ => value,
        }
    }
}
