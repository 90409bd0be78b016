//! What each statement, and the end of a block, does to a path.

use super::interval::Interval;
use super::path::{Break, Path, Step, Value};
use crate::compiled::program::{
    Action, Alternatives, BlockId, End, Expression, Fresh, Operand, UNBOUNDED, VarId, View, truncated,
};
use crate::formats::acsl;
use crate::forms::{Form, FormExt, Rational, Row, RowExt, from_i128};
use crate::shared::Failure;
use crate::shared::conduct::{Excess, Taken, UNSUPPLIED};
use crate::shared::doubt::Doubt;
use crate::shared::options::Integers;
use rankcert_check::internals::Return;
use std::collections::{BTreeMap, BTreeSet};

impl Path<'_> {
    pub fn execute(&mut self, action: &Action) -> Step<()> {
        match action {
            Action::Assign(var, expression) => {
                let value = self.evaluate(*var, expression)?;
                self.values.insert(*var, value);
            }
            Action::Reset(variables, fresh) => {
                let expression = match fresh {
                    Fresh::Zero => Expression::Copy(Operand::Constant(0)),
                    Fresh::Guess => Expression::Guess,
                    Fresh::Unknown(doubt) => Expression::Unknown(doubt.clone()),
                };
                variables.iter().try_for_each(|&var| self.execute(&Action::Assign(var, expression.clone())))?;
            }
            Action::Narrow { alternatives, .. } => {
                let mut cases = self.cases(alternatives)?;
                let rows = cases.swap_remove(self.choose(cases.len())?);
                rows.into_iter().try_for_each(|row| self.assume(row))?;
            }
            Action::Confirm { alternatives, doubt, .. } => {
                let cases = self.cases(alternatives)?;
                if !cases.iter().any(|rows| rows.iter().all(|row| self.truth_of(row) == Some(true))) {
                    self.doubt(doubt, &cases);
                }
            }
            Action::Draw(input) => {
                let value = from_i128(input.default).into();
                self.conduct.inputs.push(Taken { call: input.clone(), value, line: self.line });
            }
            Action::Require { text, names } => self.require(text, names)?,
            Action::Observe(_) | Action::Call { .. } | Action::Event(_) => {}
            Action::Memory(_) => return Err(memory_is_left()),
        }
        Ok(())
    }

    /// The variables that the procedure reads, and those of its own that are needed later.
    pub fn call(
        &mut self,
        action: &Action,
        procedure: usize,
        parameters: &BTreeSet<VarId>,
        results: &BTreeSet<VarId>,
    ) -> Step<()> {
        let variables = &self.program.variables;
        let argument = |&var: &VarId| self.read(action.argument(var), variables[var].bits, variables[var].view());
        let mut call =
            Return { procedure, arguments: parameters.iter().map(argument).collect::<Step<_>>()?, results: Vec::new() };
        for &var in results {
            // A signed result may have overflowed, which must not be what ends a run.
            let (range, is_bounded) =
                (self.declared_range(var), variables[var].view() == View::Unsigned || self.integers == Integers::Wrap);
            let result = self.fresh("result", &if is_bounded { range.clone() } else { Interval::default() });
            self.know(&result, &range);
            self.values.insert(var, Value::Number(result.clone()));
            call.results.push(result);
        }
        self.body.returns = Some(call);
        Ok(())
    }

    /// The conjunctions of rows that are not known to be false.
    fn cases(&mut self, alternatives: &Alternatives) -> Step<Vec<Vec<Row>>> {
        let mut all = Vec::new();
        for alternative in alternatives {
            let mut cases = vec![Vec::new()];
            for operand in alternative {
                let truth = self.truth(*operand)?;
                let options = if truth.negated {
                    truth.rows.iter().flat_map(|row| row.complement(true)).map(|row| vec![row]).collect()
                } else {
                    vec![truth.rows]
                };
                cases = cases
                    .iter()
                    .flat_map(|rows: &Vec<Row>| options.iter().map(move |option| [&rows[..], option].concat()))
                    .collect();
            }
            all.extend(cases.into_iter().filter(|rows| rows.iter().all(|row| self.truth_of(row) != Some(false))));
        }
        Ok(all)
    }

    /// A variable's value as the problem holds it.
    pub fn held(&mut self, var: VarId) -> Step<Form> {
        let variable = &self.program.variables[var];
        let form = self.read(Operand::Variable(var), variable.bits, variable.view())?;
        self.values.entry(var).and_modify(|value| *value = Value::Number(form.clone()));
        Ok(form)
    }

    fn evaluate(&mut self, var: VarId, expression: &Expression) -> Step<Value> {
        let (bits, view) = (self.program.variables[var].bits, self.program.variables[var].view());
        Ok(Value::Number(match expression {
            Expression::Copy(Operand::Unknown) => self.unknown(&Doubt::UnfollowedValue, bits, view),
            Expression::Copy(operand) => return Ok(self.value(*operand, bits)),
            Expression::Binary { operator, no_signed_wrap, operands } => {
                return self.binary(*operator, *no_signed_wrap, *operands, bits, view);
            }
            Expression::Compare { predicate, bits, operands } => {
                return self.compare(*predicate, *bits, *operands).map(Value::Truth);
            }
            Expression::Convert { operand, bits: from, view } => match self.value(*operand, *from) {
                value if bits <= *from => return Ok(value),
                value @ Value::Truth(_) if *from > 1 || *view == View::Unsigned => return Ok(value),
                value => self.form(value).and_then(|form| self.wrapped(form, *from, *view))?,
            },
            Expression::Select([test, yes, no]) => {
                let holds = self.truth(*test).and_then(|truth| self.decide(&truth))?;
                return Ok(self.value(if holds { *yes } else { *no }, bits));
            }
            Expression::Offset { base, constant, indices, bounds } => {
                let mut sum = self.read(*base, bits, view)?.plus(*constant);
                for index in indices {
                    sum = sum.add_scaled(&index.scale.into(), &self.read(index.operand, index.bits, View::Signed)?);
                }
                // An address that wraps has left its object, which only some arithmetic may.
                if !bounds.wraps {
                    self.know(&sum, &Interval::of_type(bits, view));
                }
                sum
            }
            Expression::Within { address, size, start, end } => {
                let width = address.variable().map_or(UNBOUNDED, |var| self.program.variables[var].bits);
                let (address, start, end) = (
                    self.read(*address, width, View::Unsigned)?,
                    self.bits(*start, UNBOUNDED)?,
                    self.bits(*end, UNBOUNDED)?,
                );
                let rows = vec![
                    Row::weak(&address - &start).normal(true),
                    Row::weak((&end - &address).plus(-size)).normal(true),
                ];
                return Ok(Value::Truth(super::path::Truth { rows, negated: false }));
            }
            Expression::Input { input, low, high } => {
                let mut range = Interval::between(from_i128(*low), from_i128(*high));
                let is_unlimited =
                    self.integers == Integers::Unbounded && range == Interval::of_type(bits, View::Signed);
                range = if is_unlimited { Interval::default() } else { range };
                let value = self
                    .fresh(input.function.trim_start_matches("__VERIFIER_").trim_start_matches("__isoc99_"), &range);
                self.conduct.excesses.extend(is_unlimited.then(|| Excess {
                    value: value.clone(),
                    bits,
                    line: self.line,
                    operator: None,
                }));
                self.conduct.inputs.push(Taken { call: input.clone(), value: value.clone(), line: self.line });
                value
            }
            Expression::Uninitialised => {
                return self.evaluate(var, &Expression::Arbitrary(Doubt::Uninitialised));
            }
            Expression::Arbitrary(what) => {
                self.conduct.unsupplied.get_or_insert((what.clone(), self.line));
                let value = self.fresh(UNSUPPLIED, &self.declared_range(var));
                self.conduct
                    .arguments
                    .extend(self.program.variables[var].name.clone().map(|name| (name, value.clone())));
                value
            }
            Expression::Guess => self.fresh("guess", &self.declared_range(var)),
            Expression::Unknown(doubt) => self.unknown(doubt, bits, view),
            Expression::Load { .. } => return Err(memory_is_left()),
        }))
    }

    fn require(&mut self, text: &str, names: &[(String, Operand)]) -> Step<()> {
        let mut meanings = BTreeMap::new();
        for (name, operand) in names {
            let form = operand.variable().map_or_else(|| Ok(None), |var| self.held(var).map(Some))?;
            let constant = if let Operand::Constant(value) = operand { Some(from_i128(*value).into()) } else { None };
            meanings.extend(form.or(constant).map(|form| (name.as_str(), form)));
        }
        for (clause, meaning) in acsl::preconditions(text, &|name| meanings.get(name).cloned()) {
            match meaning {
                Ok(formula) => self.body.facts.push(formula),
                Err(reason) => self
                    .warnings
                    .push(format!("line {}: `requires {clause}` is passed over: {reason}", self.line.number)),
            }
        }
        Ok(())
    }

    /// The block that comes next.
    pub fn leave(&mut self, end: &End) -> Step<BlockId> {
        match end {
            End::Branch(condition, targets) => {
                let holds = self.truth(*condition).and_then(|truth| self.decide(&truth))?;
                Ok(targets[usize::from(!holds)])
            }
            End::Switch { value, bits, cases, targets } => {
                let form = self.bits(*value, *bits)?;
                let view = if self.fits(&form, *bits, View::Signed) { View::Signed } else { View::Unsigned };
                let form = self.wrapped(form, *bits, view)?;
                let (rows, taken): (Vec<_>, Vec<_>) =
                    switch_ranges(cases.iter().map(|&case| from_i128(truncated(case, *bits, view))), targets)
                        .into_iter()
                        .map(|(range, target)| (range.rows(&form), target))
                        .unzip();
                Ok(taken[self.split(rows)?])
            }
            _ => Ok(end.targets()[self.choose(end.targets().len())?]),
        }
    }
}

/// The pass `memory` has removed it all, as the check of its form shows.
fn memory_is_left() -> Break {
    Break::Failed(Failure::At(0, "memory was not removed".into()))
}

/// The runs of values that go to one block. They cover all integers.
fn switch_ranges(cases: impl Iterator<Item = Rational>, targets: &[BlockId]) -> Vec<(Interval, BlockId)> {
    let (sorted, default) = (BTreeMap::from_iter(cases.zip(targets.iter().copied())), targets[targets.len() - 1]);
    // From which value on each block is taken.
    let mut starts = BTreeMap::from_iter(sorted.keys().map(|value| (value + &Rational::ONE, default)));
    starts.extend(sorted);
    let mut ranges = vec![(Interval::default(), default)];
    for (start, target) in starts {
        if let Some(last) = ranges.last_mut().filter(|last| last.1 != target) {
            last.0.high = Some(&start - &Rational::ONE);
            ranges.push((Interval::from(start), target));
        }
    }
    ranges
}
