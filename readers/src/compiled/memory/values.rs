//! Pointers as integers.
//!
//! A pointer that only leads to objects that exist once is the object's made-up base plus an offset. Any other is the
//! machine's address. Whatever could tell the two apart first turns the one into the other, which is an unknown value.

use super::Rewriter;
use super::targets::{Reach, Targets};
use crate::compiled::program::{
    Action, Bounds, Expression, Index, ObjectId, Operand, Operator, Predicate, UNBOUNDED, VarId, Variable, View,
    truncated,
};

const NULL: Operand = Operand::Constant(0);
/// No object lies in the last this many bytes of memory. Systems use those addresses for the numbers of errors.
const LAST_PAGE: i128 = 4_096;

pub fn wide(operand: Operand, scale: i64) -> Index {
    Index { operand, bits: UNBOUNDED, scale }
}

pub fn make_wide(variable: &mut Variable) {
    (variable.bits, variable.view) = (UNBOUNDED, Some(View::Signed));
}

impl Rewriter<'_> {
    pub fn add_variable(&mut self, bits: u32) -> VarId {
        self.points_to.variables.push(Targets::NUMBER);
        let var = self.program.add_variable(Variable { bits, ..Variable::default() });
        if bits == UNBOUNDED {
            make_wide(&mut self.program.variables[var]);
        }
        var
    }

    pub fn compute(&mut self, bits: u32, expression: Expression) -> Operand {
        let var = self.add_variable(bits);
        self.push(Action::Assign(var, expression));
        Operand::Variable(var)
    }

    pub fn compare(&mut self, a: Operand, predicate: Predicate, b: Operand) -> Operand {
        let bits = a.variable().or(b.variable()).map_or(UNBOUNDED, |var| self.program.variables[var].bits);
        self.compute(1, Expression::Compare { predicate, bits, operands: [a, b] })
    }

    pub fn equal(&mut self, a: Operand, b: Operand) -> Operand {
        self.compare(a, Predicate::Equal, b)
    }

    pub fn place(&self, object: ObjectId, offset: i64) -> Operand {
        Operand::Constant(self.program.objects[object].base + i128::from(offset))
    }

    /// An operand that is no plain number, as a made-up address.
    pub fn made_up(&mut self, operand: Operand) -> Operand {
        let targets = self.points_to.of(operand);
        match (targets.sole_place(), operand) {
            (Some((object, offset)), _) if !targets.null => self.place(object, offset),
            (_, Operand::Variable(var)) if !self.program.variables[var].is_made_up() => self.compute(
                UNBOUNDED,
                Expression::Convert { operand, bits: self.program.variables[var].bits, view: View::Unsigned },
            ),
            _ => operand,
        }
    }

    /// An operand as the machine has it.
    pub fn number(&mut self, operand: Operand) -> Operand {
        let (targets, bits) = (self.points_to.of(operand), self.program.pointer_bits);
        if !targets.is_made_up() {
            return operand;
        }
        let (made_up, doubt) = (self.made_up(operand), "the value of an address");
        let expression = targets.sole_object().map_or(Expression::Guess, |(object, _)| {
            let indices = vec![wide(made_up, 1), wide(self.place(object, 0), -1)];
            Expression::Offset {
                base: Operand::Variable(self.machine_address(object)),
                constant: 0,
                indices,
                bounds: Default::default(),
            }
        });
        let address = self.add_variable(bits);
        self.program.variables[address].view = Some(View::Unsigned);
        self.push(Action::Assign(address, expression));
        self.push(Action::Confirm { subjects: vec![address], alternatives: Vec::new(), doubt: doubt.into() });
        self.exclude_null(address);
        if !targets.null {
            return Operand::Variable(address);
        }
        let is_null = self.equal(made_up, NULL);
        self.compute(bits, Expression::Select([is_null, NULL, Operand::Variable(address)]))
    }

    pub fn exclude_null(&mut self, var: VarId) {
        let is_positive = self.compare(NULL, Predicate::Less(View::Unsigned), Operand::Variable(var));
        self.push(Action::Narrow { subjects: vec![var], alternatives: vec![vec![is_positive]] });
    }

    fn machine_address(&mut self, object: ObjectId) -> VarId {
        if !self.machine_addresses.contains_key(&object) {
            let var = self.add_variable(self.program.pointer_bits);
            self.program.variables[var].view = Some(View::Unsigned);
            self.machine_addresses.insert(object, var);
        }
        self.machine_addresses[&object]
    }

    /// An operand in the form that a variable has.
    pub fn fitted(&mut self, operand: Operand, var: VarId) -> Operand {
        match self.program.variables[var].is_made_up() {
            true if self.points_to.of(operand).number => Operand::Unknown,
            true => self.made_up(operand),
            false => self.number(operand),
        }
    }

    pub fn set(&mut self, var: VarId, operand: Operand) {
        let value = self.fitted(operand, var);
        self.push(Action::Assign(var, Expression::Copy(value)));
    }

    /// Any assignment but a load.
    pub fn assign(&mut self, var: VarId, expression: Expression) {
        let is_pointer = self.program.variables[var].is_pointer || self.program.variables[var].is_made_up();
        let expression = match expression {
            Expression::Copy(operand) => return self.set(var, operand),
            Expression::Select([test, yes, no]) => {
                Expression::Select([test, self.fitted(yes, var), self.fitted(no, var)])
            }
            Expression::Offset { base, constant, mut indices, bounds } => {
                indices.iter_mut().for_each(|index| index.operand = self.number(index.operand));
                let may_leave_object = !indices.is_empty() && !self.program.variables[var].is_made_up();
                let base = self.fitted(base, var);
                self.push(Action::Assign(var, Expression::Offset { base, constant, indices, bounds }));
                if may_leave_object {
                    let doubt = "arithmetic on a pointer whose object is not known".into();
                    self.push(Action::Confirm { subjects: vec![var], alternatives: Vec::new(), doubt });
                }
                return;
            }
            Expression::Binary { operator: Operator::Subtract, operands, .. }
                if self.points_to.are_related(operands) =>
            {
                self.distance(operands, self.program.variables[var].bits)
            }
            Expression::Binary { operator, no_signed_wrap, operands } => {
                Expression::Binary { operator, no_signed_wrap, operands: operands.map(|it| self.number(it)) }
            }
            Expression::Convert { operand, bits, view } => {
                Expression::Convert { operand: self.number(operand), bits, view }
            }
            Expression::Compare { predicate, bits, operands } => self.comparison(predicate, bits, operands),
            Expression::Uninitialised if is_pointer => Expression::Unknown("an uninitialised pointer".into()),
            other => other,
        };
        self.push(Action::Assign(var, expression));
    }

    /// Of two pointers into one object.
    fn distance(&mut self, operands: [Operand; 2], bits: u32) -> Expression {
        let [end, start] = operands.map(|operand| self.made_up(operand));
        let (distance, indices) = (self.add_variable(bits), vec![wide(end, 1), wide(start, -1)]);
        self.program.variables[distance].view = Some(View::Signed);
        self.push(Action::Assign(
            distance,
            Expression::Offset { base: NULL, constant: 0, indices, bounds: Bounds::default() },
        ));
        if operands.iter().all(|operand| !self.points_to.of(*operand).null) {
            return Expression::Copy(Operand::Variable(distance));
        }
        // The distance between null and the object is not the one that the problem makes up.
        let [is_end_null, is_start_null] = [end, start].map(|address| self.equal(address, NULL));
        let are_alike = self.equal(is_end_null, is_start_null);
        Expression::Select([are_alike, Operand::Variable(distance), Operand::Unknown])
    }

    /// Whether pointers into two objects are certain to differ. One just past an object may equal one to the next.
    fn are_apart(&self, (one, at_one): &(ObjectId, Reach), (other, at_other): &(ObjectId, Reach)) -> bool {
        let objects = &self.program.objects;
        let is_inside = |object: ObjectId, reach: &Reach| {
            // Only an object of no size has nothing at its start.
            let size = objects[object].size.unwrap_or(1);
            reach.is_exact() && reach.offsets.iter().all(|offset| (0..size).contains(offset))
        };
        let are_on_heap = objects[*one].is_on_heap() && objects[*other].is_on_heap();
        let may_be_reused = are_on_heap && (self.points_to.freed[*one] || self.points_to.freed[*other]);
        is_inside(*one, at_one)
            && is_inside(*other, at_other)
            && !may_be_reused
            && !objects[*one].may_share_address(&objects[*other])
    }

    fn comparison(&mut self, predicate: Predicate, bits: u32, operands: [Operand; 2]) -> Expression {
        let [a, b] = operands.map(|it| self.points_to.of(it));
        let is_past_objects = |it: Operand| matches!(it, Operand::Constant(number) if (-LAST_PAGE..0).contains(&truncated(number, bits, View::Signed)));
        if let Predicate::Less(View::Unsigned) | Predicate::AtMost(View::Unsigned) = predicate
            && ((a.is_made_up() && is_past_objects(operands[1])) || (b.is_made_up() && is_past_objects(operands[0])))
        {
            return Expression::Copy(Operand::Constant(a.is_made_up().into()));
        }
        let is_told_apart =
            |one: &(ObjectId, Reach)| b.objects.iter().all(|other| one.0 == other.0 || self.are_apart(one, other));
        let are_made_up =
            !a.number && !b.number && (a.is_made_up() || b.is_made_up()) && a.objects.iter().all(is_told_apart);
        let may_meet = (a.null && b.null) || a.objects.iter().any(|one| b.objects.iter().any(|other| one.0 == other.0));
        let predicate = match predicate {
            Predicate::Equal | Predicate::Unequal if are_made_up && !may_meet => {
                return Expression::Copy(Operand::Constant((predicate == Predicate::Unequal).into()));
            }
            Predicate::Equal | Predicate::Unequal if are_made_up => predicate,
            Predicate::Less(View::Unsigned) if self.points_to.are_related(operands) => Predicate::Less(View::Signed),
            Predicate::AtMost(View::Unsigned) if self.points_to.are_related(operands) => {
                Predicate::AtMost(View::Signed)
            }
            _ => return Expression::Compare { predicate, bits, operands: operands.map(|it| self.number(it)) },
        };
        Expression::Compare { predicate, bits: UNBOUNDED, operands: operands.map(|it| self.made_up(it)) }
    }
}
