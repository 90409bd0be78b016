//! SMT-LIB terms over the integers, as the guards of ARI and `.smt2` rules use them.

use super::sexpr::{Items, Sexpr};
use crate::budget::Budget;
use crate::forms::{Form, FormExt, Var};
use crate::shared::body::{Body, integer, sum};
use crate::shared::formula::{Comparison, Formula};
use crate::shared::{MAX_NESTING, Read, fail, too_deep};
use rustc_hash::FxHashMap;

/// The most terms that the values of one rule may have together; `let` can multiply them.
const MAX_TERMS: usize = 12_000_000;
/// About the terms in the facts about a product or a quotient.
const OPERATOR_TERMS: usize = 40;
/// The most operands of an operator whose meaning grows faster than their number.
const MAX_OPERANDS: usize = 256;

#[derive(Clone)]
enum Value {
    Int(Form),
    Bool(Formula),
}

/// Evaluates the terms of one rule.
pub struct Terms<'a> {
    pub body: Body,
    /// The variables that no binder binds: the arguments, and the rest, which are chosen anew at each step.
    pub free: FxHashMap<&'a str, Var>,
    /// The temporary for each variable of an `exists`, by the node that declares it.
    pub witnesses: FxHashMap<usize, Var>,
    /// The declared locations with their arities, if any other name is a variable. Otherwise it is an error.
    pub locations: Option<&'a FxHashMap<&'a str, usize>>,
    bound: FxHashMap<&'a str, Vec<Value>>,
    terms: usize,
    /// How deep the conditions that `let` has named can be stacked.
    depth: usize,
    budget: &'a Budget,
}

impl<'a> Terms<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        let (free, witnesses, bound) = Default::default();
        Self { body: Body::default(), free, witnesses, locations: None, bound, terms: 0, depth: 0, budget }
    }

    pub fn int(&mut self, term: Sexpr<'a>) -> Read<Form> {
        match self.value(term)? {
            Value::Int(form) => Ok(form),
            Value::Bool(_) => term.expected("an integer term"),
        }
    }

    pub fn bool(&mut self, term: Sexpr<'a>) -> Read<Formula> {
        match self.value(term)? {
            Value::Bool(formula) => Ok(formula),
            Value::Int(_) => term.expected("a condition"),
        }
    }

    fn charge(&mut self, terms: usize, at: Sexpr) -> Read<()> {
        self.terms += terms;
        if self.terms > MAX_TERMS {
            return fail(at.offset(), format!("this rule expands to more than {MAX_TERMS} terms, which is the limit"));
        }
        Ok(self.budget.spend(terms)?)
    }

    fn value(&mut self, term: Sexpr<'a>) -> Read<Value> {
        let value = match term.call() {
            Some((operator, operands)) => self.apply(term, operator, operands)?,
            None if term.is_numeral() && !term.text().contains(['/', '.']) => {
                Value::Int(integer(term.text(), term.offset())?.into())
            }
            None => self.variable(term)?,
        };
        if let Value::Int(form) = &value {
            self.charge(form.numbers().map(|number| number.words()).sum(), term)?;
        }
        Ok(value)
    }

    fn variable(&mut self, term: Sexpr<'a>) -> Read<Value> {
        let name = term.name("an integer, a variable or an operator")?;
        if let Some(truth) = term.truth() {
            return Ok(Value::Bool(if truth { Formula::TRUE } else { Formula::FALSE }));
        }
        if let Some(value) = self.bound.get(name).and_then(|values| values.last()) {
            return Ok(value.clone());
        }
        Ok(match self.free.get(name) {
            Some(var) => Value::Int((*var).into()),
            None if self.locations.is_none() => {
                return fail(term.offset(), format!("`{name}` is not an integer parameter"));
            }
            None if self.locations.is_some_and(|arities| arities.get(name) == Some(&0)) => {
                return fail(term.offset(), format!("the location `{name}` cannot stand in a term"));
            }
            None => {
                let fresh = self.body.fresh(name);
                self.free.extend(fresh.vars().map(|var| (name, var)));
                Value::Int(fresh)
            }
        })
    }

    fn apply(&mut self, term: Sexpr<'a>, operator: &str, operands: Items<'a>) -> Read<Value> {
        if self.locations.is_some_and(|arities| arities.contains_key(operator)) {
            return fail(term.offset(), format!("the location `{operator}` cannot stand in a term"));
        }
        let mut conditions = |operands: Items<'a>| operands.map(|part| self.bool(part)).collect::<Read<Vec<_>>>();
        Ok(Value::Bool(match operator {
            "and" => Formula::All(conditions(operands)?),
            "or" => Formula::Any(conditions(operands)?),
            "not" => self.bool(term.exactly::<2>("(not CONDITION)")?[1])?.negated(),
            "=>" => {
                let mut parts = conditions(operands)?;
                let Some(last) = parts.pop().filter(|_| !parts.is_empty()) else {
                    return term.expected("two operands");
                };
                Formula::Any(parts.into_iter().map(Formula::negated).chain([last]).collect())
            }
            "=" | "distinct" | "<" | "<=" | ">" | ">=" => self.compare(term, operator, operands)?,
            "exists" | "let" => return self.bind(term, operator == "let"),
            "ite" => return self.choose(term),
            "+" | "-" | "*" | "div" | "mod" | "abs" => return self.calculate(term, operator, operands).map(Value::Int),
            _ => return fail(term.offset(), format!("the operator `{operator}` is not supported")),
        }))
    }

    fn compare(&mut self, term: Sexpr<'a>, operator: &str, operands: Items<'a>) -> Read<Formula> {
        let share = |value| if let Value::Bool(formula) = value { Value::Bool(formula.shared()) } else { value };
        let values = operands.map(|operand| self.value(operand).map(share)).collect::<Read<Vec<_>>>()?;
        let comparison = match operator {
            "<" => Comparison::Less,
            "<=" => Comparison::AtMost,
            ">" => Comparison::Greater,
            ">=" => Comparison::AtLeast,
            "=" => Comparison::Equal,
            _ => Comparison::Unequal,
        };
        let pair = |left: &Value, right: &Value| match (left, right, comparison) {
            (Value::Int(left), Value::Int(right), _) => Ok(Formula::compare(left, comparison, right)),
            (Value::Bool(left), Value::Bool(right), Comparison::Equal | Comparison::Unequal) => {
                let same = Formula::if_then_else(left.clone(), right.clone(), right.clone().negated());
                Ok(if comparison == Comparison::Equal { same } else { same.negated() })
            }
            _ => term.expected("operands that are all integers"),
        };
        match &values[..] {
            [] | [_] => term.expected("two operands"),
            [left, right] => pair(left, right),
            _ if comparison != Comparison::Unequal => {
                values.windows(2).map(|two| pair(&two[0], &two[1])).collect::<Read<_>>().map(Formula::All)
            }
            _ if values.len() > MAX_OPERANDS => term.expected(&format!("at most {MAX_OPERANDS} operands")),
            _ => {
                let size = |value: &Value| if let Value::Int(form) = value { form.cost() } else { 8 };
                self.charge(values.len() * values.iter().map(size).sum::<usize>(), term)?;
                let pairs = (0..values.len()).flat_map(|right| (0..right).map(move |left| (left, right)));
                pairs.map(|(left, right)| pair(&values[left], &values[right])).collect::<Read<_>>().map(Formula::All)
            }
        }
    }

    fn calculate(&mut self, term: Sexpr<'a>, operator: &str, operands: Items<'a>) -> Read<Form> {
        let offset = term.offset();
        let mut forms = operands.map(|operand| self.int(operand)).collect::<Read<Vec<_>>>()?;
        match (operator, &mut forms[..]) {
            ("+", [_, ..]) => sum(forms, offset),
            ("-", [only]) => Ok(-&*only),
            ("-", [_, rest @ ..]) => {
                rest.iter_mut().for_each(|form| *form = -&*form);
                sum(forms, offset)
            }
            ("*", [first, rest @ ..]) => rest.iter().try_fold(first.clone(), |product, factor| {
                self.charge(
                    product.cost() + OPERATOR_TERMS * usize::from(!factor.is_constant() && !product.is_constant()),
                    term,
                )?;
                self.body.multiply(&product, factor, offset)
            }),
            ("abs", [only]) => {
                Ok(self.body.choose(Formula::compare(only, Comparison::AtLeast, &Form::default()), only, &-&*only))
            }
            ("div", [first, rest @ ..]) if !rest.is_empty() => {
                rest.iter().try_fold(first.clone(), |dividend, divisor| {
                    self.charge(dividend.cost() + OPERATOR_TERMS, term).map(|()| self.divide(&dividend, divisor, true))
                })
            }
            ("mod", [dividend, divisor]) => Ok(self.divide(dividend, divisor, false)),
            _ => fail(offset, format!("`{operator}` has the wrong number of operands")),
        }
    }

    fn divide(&mut self, dividend: &Form, divisor: &Form, wants_quotient: bool) -> Form {
        if !divisor.is_constant() || divisor.constant.is_zero() {
            return self.body.euclidean_division(dividend, divisor, wants_quotient);
        }
        let quotient = self.body.euclidean_quotient(dividend, &divisor.constant);
        if wants_quotient { quotient } else { dividend.add_scaled(&-&divisor.constant, &quotient) }
    }

    fn choose(&mut self, term: Sexpr<'a>) -> Read<Value> {
        let [_, condition, then, otherwise] = term.exactly("(ite CONDITION THEN ELSE)")?;
        match (self.bool(condition)?, self.value(then)?, self.value(otherwise)?) {
            (condition, Value::Int(a), Value::Int(b)) => Ok(Value::Int(self.body.choose(condition, &a, &b))),
            (condition, Value::Bool(a), Value::Bool(b)) => Ok(Value::Bool(Formula::if_then_else(condition, a, b))),
            _ => term.expected("two branches of one sort"),
        }
    }

    /// `let` binds all its names at once, to values from outside. `exists` binds each to a new temporary.
    fn bind(&mut self, term: Sexpr<'a>, is_let: bool) -> Read<Value> {
        let [_, declarations, inner] = term.exactly("a list of bindings and one body")?;
        if declarations.items().next().is_none() {
            return declarations.expected("a list of bindings");
        }
        let mut bindings = FxHashMap::default();
        for declaration in declarations.items() {
            let [name, given] = declaration.exactly(if is_let { "(NAME TERM)" } else { "(NAME Int)" })?;
            let value = match (is_let, given.text()) {
                (true, _) => self.named_value(given)?,
                (false, "Int") => {
                    let fresh = self.body.fresh(name.variable()?);
                    self.witnesses.extend(fresh.vars().map(|var| (declaration.id, var)));
                    Value::Int(fresh)
                }
                (false, _) => return given.expected("the sort `Int`"),
            };
            if bindings.insert(name.variable()?, value).is_some() {
                return fail(name.offset(), format!("`{}` is bound twice", name.text()));
            }
        }
        let names: Vec<&str> = bindings.keys().copied().collect();
        bindings.into_iter().for_each(|(name, value)| self.bound.entry(name).or_default().push(value));
        let value = if is_let { self.value(inner)? } else { Value::Bool(Formula::Witnessed(self.bool(inner)?.into())) };
        names.iter().for_each(|name| drop(self.bound.get_mut(name).and_then(Vec::pop)));
        Ok(value)
    }

    /// A named condition can stand deep inside another, so together they count towards the limit on nesting.
    fn named_value(&mut self, term: Sexpr<'a>) -> Read<Value> {
        match self.value(term)? {
            Value::Bool(formula) => {
                self.depth += term.nesting();
                if self.depth > MAX_NESTING {
                    return too_deep(term.offset());
                }
                Ok(Value::Bool(formula.shared()))
            }
            int => Ok(int),
        }
    }
}
