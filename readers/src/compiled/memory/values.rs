//! Pointers as integers.
//!
//! A pointer that only leads to objects that exist once is the object's made-up base plus an offset. Any other is the
//! machine's address. Whatever could tell the two apart first turns the one into the other, which is an unknown value.

use super::rewriter::Rewriter;
use super::targets::{Spot, Target, Targets};
use crate::compiled::program::{
    Action, Bounds, Expression, Index, ObjectId, Operand, Operator, Predicate, UNBOUNDED, VarId, Variable, View,
};
use crate::shared::doubt::Doubt;

pub fn make_wide(variable: &mut Variable) {
    variable.bits = UNBOUNDED;
    variable.view = Some(View::Signed);
}

impl Rewriter {
    pub fn add_variable(&mut self, bits: u32) -> VarId {
        let mut variable = Variable::of_width(bits);
        if bits == UNBOUNDED {
            make_wide(&mut variable);
        }
        self.points_to.variables.push(Targets::NUMBER);
        self.program.add_variable(variable)
    }

    pub fn add_viewed(&mut self, bits: u32, view: View) -> VarId {
        let var = self.add_variable(bits);
        self.program.variables[var].view = Some(view);
        var
    }

    /// A new variable with a value.
    pub fn compute(&mut self, bits: u32, expression: Expression) -> Operand {
        let var = self.add_variable(bits);
        self.push(Action::Assign(var, expression));
        Operand::Variable(var)
    }

    /// It has the width of whichever is a variable.
    pub fn compare(&mut self, left: Operand, predicate: Predicate, right: Operand) -> Operand {
        let bits = left.variable().or(right.variable()).map_or(UNBOUNDED, |var| self.bits_of(var));
        self.compute(1, Expression::Compare { predicate, bits, operands: [left, right] })
    }

    pub fn equal(&mut self, left: Operand, right: Operand) -> Operand {
        self.compare(left, Predicate::Equal, right)
    }

    /// The made-up address of a byte.
    pub fn place(&self, object: ObjectId, offset: i64) -> Operand {
        Operand::Constant(self.program.objects[object].base + i128::from(offset))
    }

    /// An operand that is no plain number, as a made-up address.
    pub fn made_up(&mut self, operand: Operand) -> Operand {
        let targets = self.points_to.of(operand);
        match (targets.sole_spot(), operand) {
            (Some(Spot { object, offset }), _) if !targets.null => self.place(object, offset),
            (_, Operand::Variable(var)) if !self.is_made_up(var) => {
                self.compute(UNBOUNDED, Expression::Convert { operand, bits: self.bits_of(var), view: View::Unsigned })
            }
            _ => operand,
        }
    }

    /// An operand as the machine has it.
    pub fn number(&mut self, operand: Operand) -> Operand {
        let targets = self.points_to.of(operand);
        if !targets.is_made_up() {
            return operand;
        }
        let made_up = self.made_up(operand);
        let expression = match targets.sole_object() {
            // Two addresses in one object keep their distance.
            Some(&Target { object, .. }) => {
                let offset = vec![Index::wide(made_up, 1), Index::wide(self.place(object, 0), -1)];
                Expression::sum(Operand::Variable(self.machine_address(object)), 0, offset)
            }
            None => Expression::Guess,
        };
        let bits = self.program.pointer_bits;
        let address = self.add_viewed(bits, View::Unsigned);
        self.push(Action::Assign(address, expression));
        self.push(Action::confirm_value(address, Vec::new(), Doubt::AddressValue));
        self.exclude_null(address);
        if !targets.null {
            return Operand::Variable(address);
        }
        let is_null = self.equal(made_up, Operand::ZERO);
        self.compute(bits, Expression::Select([is_null, Operand::ZERO, Operand::Variable(address)]))
    }

    pub fn exclude_null(&mut self, var: VarId) {
        let is_positive = self.compare(Operand::ZERO, Predicate::Less(View::Unsigned), Operand::Variable(var));
        self.push(Action::narrow_value(var, vec![is_positive]));
    }

    fn machine_address(&mut self, object: ObjectId) -> VarId {
        if let Some(&known) = self.machine_addresses.get(&object) {
            return known;
        }
        let var = self.add_viewed(self.program.pointer_bits, View::Unsigned);
        self.machine_addresses.insert(object, var);
        var
    }

    /// An operand in the form that a variable has.
    pub fn fitted(&mut self, operand: Operand, var: VarId) -> Operand {
        if !self.is_made_up(var) {
            self.number(operand)
        } else if self.points_to.of(operand).number {
            Operand::Unknown
        } else {
            self.made_up(operand)
        }
    }

    pub fn set(&mut self, var: VarId, operand: Operand) {
        let value = self.fitted(operand, var);
        self.push(Action::Assign(var, Expression::Copy(value)));
    }

    /// Any assignment but a load.
    pub fn assign(&mut self, var: VarId, expression: Expression) {
        let is_pointer = self.program.variables[var].is_pointer || self.is_made_up(var);
        let expression = match expression {
            Expression::Copy(operand) => return self.set(var, operand),
            Expression::Offset { base, constant, indices, bounds } => {
                return self.assign_offset(var, base, constant, indices, bounds);
            }
            Expression::Select([test, yes, no]) => {
                Expression::Select([test, self.fitted(yes, var), self.fitted(no, var)])
            }
            Expression::Binary { operator: Operator::Subtract, operands, .. }
                if self.points_to.are_related(operands) =>
            {
                self.distance(operands, self.bits_of(var))
            }
            Expression::Binary { operator, no_signed_wrap, operands } => {
                Expression::Binary { operator, no_signed_wrap, operands: operands.map(|operand| self.number(operand)) }
            }
            Expression::Convert { operand, bits, view } => {
                Expression::Convert { operand: self.number(operand), bits, view }
            }
            Expression::Compare { predicate, bits, operands } => self.comparison(predicate, bits, operands),
            Expression::Uninitialised if is_pointer => Expression::Unknown(Doubt::UninitialisedPointer),
            other => other,
        };
        self.push(Action::Assign(var, expression));
    }

    fn assign_offset(&mut self, var: VarId, base: Operand, constant: i64, mut indices: Vec<Index>, bounds: Bounds) {
        for index in &mut indices {
            index.operand = self.number(index.operand);
        }
        let may_leave_object = !indices.is_empty() && !self.is_made_up(var);
        let base = self.fitted(base, var);
        self.push(Action::Assign(var, Expression::Offset { base, constant, indices, bounds }));
        if may_leave_object {
            self.push(Action::confirm_value(var, Vec::new(), Doubt::PointerArithmetic));
        }
    }
}
