//! Chooses for each variable whether its bits are held as a signed or an unsigned number.
//!
//! Either is right, since a value is converted wherever it is used in the other view. A good choice saves cases.

use crate::compiled::program::{Action, Expression, Operand, Operator, Predicate, Program, VarId, View};

/// Variables that pass values to each other, and the votes for each such class: positive for signed.
struct Classes {
    parents: Vec<VarId>,
    votes: Vec<i64>,
}

impl Classes {
    fn root(&mut self, mut var: VarId) -> VarId {
        while self.parents[var] != var {
            self.parents[var] = self.parents[self.parents[var]];
            var = self.parents[var];
        }
        var
    }

    fn vote(&mut self, operands: &[Operand], view: View) {
        for var in operands.iter().filter_map(|it| it.variable()) {
            let root = self.root(var);
            self.votes[root] += if view == View::Signed { 1 } else { -1 };
        }
    }

    /// Those that have a view vote for it, and the others become one class.
    fn relate(&mut self, program: &Program, operands: &[Operand]) {
        let variables = || operands.iter().filter_map(|it| it.variable());
        variables().filter_map(|var| program.variables[var].view).for_each(|view| self.vote(operands, view));
        let open: Vec<VarId> = variables().filter(|&var| program.variables[var].view.is_none()).collect();
        for pair in open.windows(2) {
            let [a, b] = [self.root(pair[0]), self.root(pair[1])];
            if a != b {
                (self.parents[a], self.votes[b]) = (b, self.votes[a] + self.votes[b]);
            }
        }
    }
}

pub fn choose_views(program: &mut Program) {
    program
        .variables
        .iter_mut()
        .filter(|it| it.view.is_none() && (it.is_pointer || it.bits == 1))
        .for_each(|it| it.view = Some(View::Unsigned));
    let count = program.variables.len();
    let (mut classes, mut addresses) = (Classes { parents: (0..count).collect(), votes: vec![0; count] }, Vec::new());
    for statement in program.blocks.iter().flat_map(|block| &block.statements) {
        let Action::Assign(var, expression) = &statement.action else { continue };
        let result = Operand::Variable(*var);
        match *expression {
            Expression::Copy(operand) => classes.relate(program, &[result, operand]),
            Expression::Select([_, yes, no]) => classes.relate(program, &[result, yes, no]),
            Expression::Binary { no_signed_wrap: true, operands: [a, b], .. } => {
                classes.vote(&[result, a, b], View::Signed)
            }
            Expression::Binary {
                operator: Operator::Divide(view) | Operator::Remainder(view),
                operands: [a, b],
                ..
            } => classes.vote(&[result, a, b], view),
            Expression::Binary { operator: Operator::ShiftRight(view), operands: [a, _], .. } => {
                classes.vote(&[result, a], view)
            }
            Expression::Binary { operator: Operator::ShiftLeft, operands: [a, _], .. } => {
                classes.relate(program, &[result, a])
            }
            Expression::Binary { operands: [a, b], .. } => classes.relate(program, &[result, a, b]),
            Expression::Compare { predicate: Predicate::Less(view) | Predicate::AtMost(view), operands, .. } => {
                classes.vote(&operands, view)
            }
            Expression::Compare { operands, .. } => classes.relate(program, &operands),
            Expression::Convert { operand, bits, view } if bits < program.variables[*var].bits => {
                classes.vote(&[operand], view)
            }
            Expression::Offset { .. } => addresses.push(*var),
            _ => {}
        }
    }
    addresses.into_iter().for_each(|var| _ = program.variables[var].view.get_or_insert(View::Unsigned));
    for var in 0..count {
        let root = classes.root(var);
        program.variables[var].view.get_or_insert(if classes.votes[root] < 0 { View::Unsigned } else { View::Signed });
    }
}
