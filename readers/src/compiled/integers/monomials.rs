//! Variables for the monomials that a loop computes, where they change linearly: after `y++`, `y*y` has grown by `2*y + 1`.
//!
//! Each such variable equals its monomial at all times, and each product in a loop is said to equal the sum of those that
//! it expands to. The product itself stays, so this adds facts for YES and takes nothing from NO. It assumes that signed
//! arithmetic does not wrap.

use crate::compiled::program::{
    Action, Cycles, Expression, Index, Operand, Operator, Predicate, Program, Statement, UNBOUNDED, VarId, Variable,
    View, WithViews, truncated,
};
use crate::shared::Read;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// Each is one more dimension of every invariant. A loop such as `x *= y` would need ever more, and gets none.
const MAX_MONOMIALS: usize = 16;
const MAX_DEGREE: usize = 8;

/// Its factors in ascending order.
type Monomial = Vec<VarId>;

#[derive(Clone, Default)]
struct Polynomial(BTreeMap<Monomial, i64>);

impl Polynomial {
    fn term(monomial: Monomial, k: i64) -> Self {
        Self(BTreeMap::from_iter((k != 0).then_some((monomial, k))))
    }

    /// `None`, here and below, if it grows too large.
    fn plus(mut self, other: &Self, sign: i64) -> Option<Self> {
        for (monomial, k) in &other.0 {
            let sum = self.0.entry(monomial.clone()).or_default();
            *sum = sum.checked_add(k.checked_mul(sign)?)?;
        }
        self.0.retain(|_, k| *k != 0);
        (self.0.len() <= 2 * MAX_MONOMIALS).then_some(self)
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let mut pairs = self.0.iter().flat_map(|a| other.0.iter().map(move |b| (a, b)));
        pairs.try_fold(Self::default(), |sum, ((a, k), (b, l))| {
            let mut both = Some([&a[..], b].concat()).filter(|both| both.len() <= MAX_DEGREE)?;
            both.sort_unstable();
            sum.plus(&Self::term(both, *k), *l)
        })
    }

    /// A monomial with this in place of a variable.
    fn put_into(&self, monomial: &Monomial, var: VarId) -> Option<Self> {
        let others = Self::term(monomial.iter().copied().filter(|it| *it != var).collect(), 1);
        monomial.iter().filter(|it| **it == var).try_fold(others, |product, _| product.times(self))
    }

    fn non_linear(&self) -> impl Iterator<Item = &Monomial> {
        self.0.keys().filter(|monomial| monomial.len() > 1)
    }
}

fn is_product(action: &Action) -> bool {
    let is_of_variables = |operands: &[Operand; 2]| operands.iter().all(|it| it.variable().is_some());
    matches!(action, Action::Assign(_, Expression::Binary { operator: Operator::Multiply, operands, .. }) if is_of_variables(operands))
}

/// For each statement of a block that assigns a polynomial, that polynomial over the values before the statement.
fn polynomials(program: &Program, statements: &[Statement]) -> Vec<Option<Polynomial>> {
    let is_signed = |var: VarId| program.variables[var].view() == View::Signed && !program.variables[var].is_made_up();
    let mut known: FxHashMap<VarId, Polynomial> = FxHashMap::default();
    let each = statements.iter().map(|Statement { action, .. }| {
        let of = |operand: &Operand, bits: u32| match *operand {
            Operand::Constant(value) => {
                Some(Polynomial::term(Vec::new(), truncated(value, bits, View::Signed).try_into().ok()?))
            }
            Operand::Variable(var) if is_signed(var) && program.variables[var].bits == bits => {
                Some(known.get(&var).cloned().unwrap_or_else(|| Polynomial::term(vec![var], 1)))
            }
            _ => None,
        };
        let value = || {
            let Action::Assign(var, expression) = action else { return None };
            let width = Some(program.variables[*var].bits).filter(|_| is_signed(*var))?;
            match expression {
                Expression::Copy(operand) => of(operand, width),
                Expression::Convert { operand, bits, view: View::Signed } if *bits < width => of(operand, *bits),
                Expression::Binary { operator, no_signed_wrap: true, operands: [a, b] } => match operator {
                    Operator::Add => of(a, width)?.plus(&of(b, width)?, 1),
                    Operator::Subtract => of(a, width)?.plus(&of(b, width)?, -1),
                    Operator::Multiply => of(a, width)?.times(&of(b, width)?),
                    _ => None,
                },
                _ => None,
            }
        };
        let value = value();
        for var in action.writes() {
            let is_free = |it: &Polynomial| !it.0.keys().any(|monomial| monomial.contains(var));
            known.retain(|other, it| other != var && is_free(it));
            // Monomials are made of the source's variables, and not of the values on the way.
            let is_on_the_way = program.variables[*var].name.is_none() && !program.variables[*var].is_memory;
            known.extend(value.clone().filter(|it| is_on_the_way && is_free(it)).map(|it| (*var, it)));
        }
        value
    });
    each.collect()
}

/// The monomials of the products in loops, and all that it takes to keep them up to date there.
fn closure<'s>(
    looping: impl Iterator<Item = (&'s Action, &'s Option<Polynomial>)> + Clone,
) -> Option<BTreeSet<Monomial>> {
    let products = looping.clone().filter(|entry| is_product(entry.0)).filter_map(|entry| entry.1.as_ref());
    let mut waiting: Vec<Monomial> = products.flat_map(Polynomial::non_linear).cloned().collect();
    let mut all = BTreeSet::new();
    while let Some(monomial) = waiting.pop() {
        if all.len() > MAX_MONOMIALS {
            return None;
        } else if all.insert(monomial.clone()) {
            for (action, value) in looping.clone() {
                for &var in action.writes().iter().filter(|var| monomial.contains(var)) {
                    waiting.extend(value.as_ref()?.put_into(&monomial, var)?.non_linear().cloned());
                }
            }
        }
    }
    Some(all).filter(|all| !all.is_empty())
}

pub fn add_monomials(program: WithViews) -> Read<WithViews> {
    let mut program = program.into_program();
    add_to(&mut program);
    WithViews::new(program)
}

fn add_to(program: &mut Program) {
    // A call would have to be passed the monomials of its arguments.
    if program.procedures.len() > 1 || !program.actions().any(is_product) {
        return;
    }
    let on_cycle = Cycles::of(program).is_on_cycle;
    let values: Vec<_> = program.blocks.iter().map(|block| polynomials(program, &block.statements)).collect();
    let looping = (0..values.len()).filter(|&id| on_cycle[id]);
    let looping = looping.flat_map(|id| program.blocks[id].statements.iter().map(|it| &it.action).zip(&values[id]));
    let Some(monomials) = closure(looping) else { return };
    let mut writer = Writer { program, variables: BTreeMap::new(), actions: Vec::new() };
    for monomial in monomials {
        let names = monomial.iter().map(|&var| writer.program.variables[var].name.as_deref().unwrap_or("value"));
        let name = Vec::from_iter(names).join("*");
        let var = writer.add_variable(UNBOUNDED);
        writer.program.variables[var].name = Some(name);
        writer.variables.insert(monomial, var);
    }
    for (id, values) in values.into_iter().enumerate() {
        for (Statement { action, line }, value) in
            std::mem::take(&mut writer.program.blocks[id].statements).into_iter().zip(values)
        {
            writer.rewrite(action, value, on_cycle[id]);
            writer.program.blocks[id]
                .statements
                .extend(writer.actions.drain(..).map(|action| Statement { action, line }));
        }
    }
}

struct Writer<'p> {
    program: &'p mut Program,
    variables: BTreeMap<Monomial, VarId>,
    actions: Vec<Action>,
}

impl Writer<'_> {
    fn add_variable(&mut self, bits: u32) -> VarId {
        let view = Some(if bits == 1 { View::Unsigned } else { View::Signed });
        self.program.add_variable(Variable { bits, view, ..Variable::default() })
    }

    fn compute(&mut self, bits: u32, expression: Expression) -> Operand {
        let var = self.add_variable(bits);
        self.actions.push(Action::Assign(var, expression));
        Operand::Variable(var)
    }

    /// `None` if one of its monomials has no variable.
    fn sum(&mut self, polynomial: &Polynomial) -> Option<Operand> {
        let index = |(monomial, &scale): (&Monomial, &i64)| {
            let var = if let [only] = monomial[..] { only } else { *self.variables.get(monomial)? };
            Some(Index { operand: Operand::Variable(var), bits: self.program.variables[var].bits, scale })
        };
        let indices = polynomial.0.iter().filter(|term| !term.0.is_empty()).map(index).collect::<Option<_>>()?;
        let constant = polynomial.0.get(&Vec::new()).copied().unwrap_or(0);
        Some(self.compute(UNBOUNDED, Expression::sum(Operand::ZERO, constant, indices)))
    }

    fn rewrite(&mut self, action: Action, value: Option<Polynomial>, is_in_loop: bool) {
        let mut updates = Vec::new();
        for (monomial, own) in self.variables.clone() {
            if let Some(&var) = action.writes().iter().find(|var| monomial.contains(var)) {
                let sum = value.as_ref().and_then(|value| self.sum(&value.put_into(&monomial, var)?));
                updates.push(Action::Assign(own, sum.map_or(Expression::Guess, Expression::Copy)));
            }
        }
        let expanded = value.filter(|_| is_in_loop && is_product(&action)).and_then(|value| self.sum(&value));
        let subjects = action.writes().to_vec();
        self.actions.push(action);
        self.actions.extend(updates);
        if let Some(sum) = expanded {
            let operands = [Operand::Variable(subjects[0]), sum];
            let is_equal =
                self.compute(1, Expression::Compare { predicate: Predicate::Equal, bits: UNBOUNDED, operands });
            self.actions.push(Action::Narrow { subjects, alternatives: vec![vec![is_equal]] });
        }
    }
}
