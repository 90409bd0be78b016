//! Variables for the monomials that a loop computes, where they change linearly: after `y++`, `y*y` has grown by `2*y + 1`.
//!
//! Each such variable equals its monomial at all times, and each product in a loop is said to equal the sum of those that
//! it expands to. The product itself stays, so this adds facts for YES and takes nothing from NO. It assumes that signed
//! arithmetic does not wrap.

use crate::compiled::program::{
    Action, Block, Cycles, Expression, Index, Operand, Operator, Predicate, Program, Statement, UNBOUNDED, VarId,
    Variable, View, WithViews, truncated,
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
struct Polynomial {
    /// None is zero.
    coefficients: BTreeMap<Monomial, i64>,
}

impl Polynomial {
    fn term(monomial: Monomial, coefficient: i64) -> Self {
        Self { coefficients: BTreeMap::from_iter((coefficient != 0).then_some((monomial, coefficient))) }
    }

    /// `self + factor * other`. `None`, here and below, if it grows too large.
    fn plus(mut self, other: &Self, factor: i64) -> Option<Self> {
        for (monomial, coefficient) in &other.coefficients {
            let sum = self.coefficients.entry(monomial.clone()).or_default();
            *sum = sum.checked_add(coefficient.checked_mul(factor)?)?;
        }
        self.coefficients.retain(|_, coefficient| *coefficient != 0);
        (self.coefficients.len() <= 2 * MAX_MONOMIALS).then_some(self)
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let mut product = Self::default();
        for (left, &left_coefficient) in &self.coefficients {
            for (right, &right_coefficient) in &other.coefficients {
                let mut both = [&left[..], right].concat();
                if both.len() > MAX_DEGREE {
                    return None;
                }
                both.sort_unstable();
                product = product.plus(&Self::term(both, left_coefficient), right_coefficient)?;
            }
        }
        Some(product)
    }

    /// A monomial with this in place of a variable.
    fn put_into(&self, monomial: &Monomial, var: VarId) -> Option<Self> {
        let (replaced, others): (Monomial, Monomial) = monomial.iter().partition(|&&factor| factor == var);
        replaced.iter().try_fold(Self::term(others, 1), |product, _| product.times(self))
    }

    fn non_linear(&self) -> impl Iterator<Item = &Monomial> {
        self.coefficients.keys().filter(|monomial| monomial.len() > 1)
    }

    fn mentions(&self, var: VarId) -> bool {
        self.coefficients.keys().any(|monomial| monomial.contains(&var))
    }
}

fn is_product(action: &Action) -> bool {
    let Action::Assign(_, Expression::Binary { operator: Operator::Multiply, operands, .. }) = action else {
        return false;
    };
    operands.iter().all(|operand| operand.variable().is_some())
}

/// The polynomials that the values on the way stand for, at one point of a block.
struct Known<'p> {
    program: &'p Program,
    values: FxHashMap<VarId, Polynomial>,
}

impl Known<'_> {
    /// If it is held as a signed number with limits.
    fn signed_width(&self, var: VarId) -> Option<u32> {
        let variable = &self.program.variables[var];
        (variable.view() == View::Signed && !variable.is_made_up()).then_some(variable.bits)
    }

    fn of_operand(&self, operand: Operand, bits: u32) -> Option<Polynomial> {
        match operand {
            Operand::Constant(value) => {
                Some(Polynomial::term(Vec::new(), truncated(value, bits, View::Signed).try_into().ok()?))
            }
            Operand::Variable(var) if self.signed_width(var) == Some(bits) => {
                Some(self.values.get(&var).cloned().unwrap_or_else(|| Polynomial::term(vec![var], 1)))
            }
            _ => None,
        }
    }

    /// The polynomial that an action assigns, over the values before it.
    fn assigned_by(&self, action: &Action) -> Option<Polynomial> {
        let Action::Assign(var, expression) = action else { return None };
        let width = self.signed_width(*var)?;
        match *expression {
            Expression::Copy(operand) => self.of_operand(operand, width),
            Expression::Convert { operand, bits, view: View::Signed } if bits < width => self.of_operand(operand, bits),
            Expression::Binary { operator, no_signed_wrap: true, operands: [left, right] } => {
                let left = self.of_operand(left, width)?;
                let right = self.of_operand(right, width)?;
                match operator {
                    Operator::Add => left.plus(&right, 1),
                    Operator::Subtract => left.plus(&right, -1),
                    Operator::Multiply => left.times(&right),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Gives what the action assigns.
    fn pass(&mut self, action: &Action) -> Option<Polynomial> {
        let assigned = self.assigned_by(action);
        for &var in action.writes() {
            self.values.retain(|&other, value| other != var && !value.mentions(var));
            // Monomials are made of the source's variables, and not of the values on the way.
            let variable = &self.program.variables[var];
            let is_on_the_way = variable.name.is_none() && !variable.is_memory;
            if let Some(value) = assigned.as_ref().filter(|value| is_on_the_way && !value.mentions(var)) {
                self.values.insert(var, value.clone());
            }
        }
        assigned
    }
}

/// For each statement of a block, the polynomial that it assigns.
fn polynomials(program: &Program, block: &Block) -> Vec<Option<Polynomial>> {
    let mut known = Known { program, values: FxHashMap::default() };
    block.actions().map(|action| known.pass(action)).collect()
}

/// The monomials of the products in loops, and all that it takes to keep them up to date there. `looping` has the
/// actions on cycles, each with what it assigns.
fn closure(looping: &[(&Action, &Option<Polynomial>)]) -> Option<BTreeSet<Monomial>> {
    let products = looping.iter().filter(|(action, _)| is_product(action)).filter_map(|(_, value)| value.as_ref());
    let mut waiting: Vec<Monomial> = products.flat_map(Polynomial::non_linear).cloned().collect();
    let mut all = BTreeSet::new();
    while let Some(monomial) = waiting.pop() {
        if all.len() > MAX_MONOMIALS {
            return None;
        } else if !all.insert(monomial.clone()) {
            continue;
        }
        for (action, value) in looping {
            for &var in action.writes().iter().filter(|var| monomial.contains(var)) {
                waiting.extend(value.as_ref()?.put_into(&monomial, var)?.non_linear().cloned());
            }
        }
    }
    (!all.is_empty()).then_some(all)
}

pub fn add_monomials(program: WithViews) -> Read<WithViews> {
    // A call would have to be passed the monomials of its arguments.
    if program.procedures.len() > 1 || !program.actions().any(is_product) {
        return Ok(program);
    }
    let is_on_cycle = Cycles::of(&program).is_on_cycle;
    let values: Vec<Vec<Option<Polynomial>>> =
        program.blocks.iter().map(|block| polynomials(&program, block)).collect();
    let on_cycles = (0..values.len()).filter(|&id| is_on_cycle[id]);
    let looping: Vec<_> = on_cycles.flat_map(|id| program.blocks[id].actions().zip(&values[id])).collect();
    let Some(monomials) = closure(&looping) else { return Ok(program) };
    let mut writer = Writer { program: program.into_program(), variables: BTreeMap::new(), actions: Vec::new() };
    for monomial in monomials {
        writer.add_monomial(monomial);
    }
    for (id, values) in values.into_iter().enumerate() {
        let statements = std::mem::take(&mut writer.program.blocks[id].statements);
        for (Statement { action, line }, value) in statements.into_iter().zip(values) {
            writer.rewrite(action, value, is_on_cycle[id]);
            let written = writer.actions.drain(..).map(|action| Statement { action, line });
            writer.program.blocks[id].statements.extend(written);
        }
    }
    WithViews::new(writer.program)
}

struct Writer {
    program: Program,
    variables: BTreeMap<Monomial, VarId>,
    /// What takes the place of the statement in hand.
    actions: Vec<Action>,
}

impl Writer {
    fn add_monomial(&mut self, monomial: Monomial) {
        let factors: Vec<&str> =
            monomial.iter().map(|&var| self.program.variables[var].name.as_deref().unwrap_or("value")).collect();
        let name = factors.join("*");
        let var = self.add_variable(UNBOUNDED);
        self.program.variables[var].name = Some(name);
        self.variables.insert(monomial, var);
    }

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
        let indices = polynomial
            .coefficients
            .iter()
            .filter(|(monomial, _)| !monomial.is_empty())
            .map(index)
            .collect::<Option<_>>()?;
        let constant = polynomial.coefficients.get(&Vec::new()).copied().unwrap_or(0);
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
