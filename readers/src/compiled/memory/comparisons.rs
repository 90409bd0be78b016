//! Comparing and subtracting pointers. Made-up addresses are used only where the machine's would give the same.

use super::rewriter::Rewriter;
use super::targets::{Target, Targets};
use crate::compiled::program::{Action, Expression, Index, Operand, Predicate, UNBOUNDED, View, truncated};

/// No object lies in the last this many bytes of memory. Systems use those addresses for the numbers of errors.
const LAST_PAGE: i128 = 4_096;

impl Rewriter {
    /// Of two pointers into one object.
    pub fn distance(&mut self, operands: [Operand; 2], bits: u32) -> Expression {
        let [end, start] = operands.map(|operand| self.made_up(operand));
        let distance = self.add_viewed(bits, View::Signed);
        let difference = Expression::sum(Operand::ZERO, 0, vec![Index::wide(end, 1), Index::wide(start, -1)]);
        self.push(Action::Assign(distance, difference));
        if operands.iter().all(|&operand| !self.points_to.of(operand).null) {
            return Expression::Copy(Operand::Variable(distance));
        }
        // The distance between null and the object is not the one that the problem makes up.
        let is_end_null = self.equal(end, Operand::ZERO);
        let is_start_null = self.equal(start, Operand::ZERO);
        let are_alike = self.equal(is_end_null, is_start_null);
        Expression::Select([are_alike, Operand::Variable(distance), Operand::Unknown])
    }

    pub fn comparison(&mut self, predicate: Predicate, bits: u32, operands: [Operand; 2]) -> Expression {
        let [left, right] = operands.map(|operand| self.points_to.of(operand));
        let truth = |holds: bool| Expression::Copy(Operand::Constant(holds.into()));
        let is_order = matches!(predicate, Predicate::Less(View::Unsigned) | Predicate::AtMost(View::Unsigned));
        if is_order && left.is_made_up() && is_past_objects(operands[1], bits) {
            return truth(true);
        } else if is_order && right.is_made_up() && is_past_objects(operands[0], bits) {
            return truth(false);
        }
        let on_made_up = match predicate {
            Predicate::Equal | Predicate::Unequal if self.can_tell_apart(&left, &right) => {
                if !may_be_equal(&left, &right) {
                    return truth(predicate == Predicate::Unequal);
                }
                predicate
            }
            Predicate::Less(View::Unsigned) if self.points_to.are_related(operands) => Predicate::Less(View::Signed),
            Predicate::AtMost(View::Unsigned) if self.points_to.are_related(operands) => {
                Predicate::AtMost(View::Signed)
            }
            _ => {
                return Expression::Compare { predicate, bits, operands: operands.map(|operand| self.number(operand)) };
            }
        };
        Expression::Compare {
            predicate: on_made_up,
            bits: UNBOUNDED,
            operands: operands.map(|operand| self.made_up(operand)),
        }
    }

    /// Whether two pointers are equal just if their made-up addresses are.
    fn can_tell_apart(&self, left: &Targets, right: &Targets) -> bool {
        let is_told_apart =
            |one: &Target| right.objects.iter().all(|other| one.object == other.object || self.are_apart(one, other));
        !left.number
            && !right.number
            && (left.is_made_up() || right.is_made_up())
            && left.objects.iter().all(is_told_apart)
    }

    /// Whether pointers into two objects are certain to differ. One just past an object may equal one to the next.
    fn are_apart(&self, one: &Target, other: &Target) -> bool {
        let objects = &self.program.objects;
        let is_inside = |Target { object, reach }: &Target| {
            // Only an object of no size has nothing at its start.
            let size = objects[*object].size.unwrap_or(1);
            reach.is_exact() && reach.offsets.iter().all(|offset| (0..size).contains(offset))
        };
        let are_on_heap = objects[one.object].is_on_heap() && objects[other.object].is_on_heap();
        let may_be_reused = are_on_heap && (self.points_to.freed[one.object] || self.points_to.freed[other.object]);
        let may_share = objects[one.object].may_share_address(&objects[other.object]);
        is_inside(one) && is_inside(other) && !may_be_reused && !may_share
    }
}

fn is_past_objects(operand: Operand, bits: u32) -> bool {
    matches!(operand, Operand::Constant(number) if (-LAST_PAGE..0).contains(&truncated(number, bits, View::Signed)))
}

fn may_be_equal(left: &Targets, right: &Targets) -> bool {
    (left.null && right.null) || left.ids().any(|one| right.ids().any(|other| one == other))
}
