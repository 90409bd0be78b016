//! Chooses for each variable whether its bits are held as a signed or an unsigned number.
//!
//! Either is right, since a value is converted wherever it is used in the other view. A good choice saves cases.

use rankcert_readers::compiled::program::{Action, Expression, Operand, Operator, Predicate, Program, VarId, View};

/// Variables that pass values to each other are one class, and each use in a view is a vote for its class.
struct Election<'p> {
    program: &'p Program,
    /// A forest with one tree for each class.
    parents: Vec<VarId>,
    /// At each root: the votes for signed, less those for unsigned.
    votes: Vec<i64>,
}

pub fn choose_views(program: &Program) -> Vec<View> {
    let count = program.variables.len();
    let mut election = Election { program, parents: (0..count).collect(), votes: vec![0; count] };
    let mut is_address = vec![false; count];
    for action in program.actions() {
        if let Action::Assign(var, expression) = action {
            election.count(*var, expression);
            is_address[*var] |= matches!(expression, Expression::Offset { .. });
        }
    }
    let view = |var: VarId| {
        let root = election.root(var);
        View::of(!is_address[var] && election.votes[root] >= 0)
    };
    (0..count).map(view).collect()
}

impl Election<'_> {
    fn count(&mut self, var: VarId, expression: &Expression) {
        let result = Operand::Variable(var);
        match *expression {
            Expression::Copy(operand) => self.relate(&[result, operand]),
            Expression::Select([_, yes, no]) => self.relate(&[result, yes, no]),
            Expression::Binary { operator, no_signed_wrap, operands: [left, right] } => match operator {
                _ if no_signed_wrap => self.vote(&[result, left, right], View::Signed),
                Operator::Divide(view) | Operator::Remainder(view) => self.vote(&[result, left, right], view),
                Operator::ShiftRight(view) => self.vote(&[result, left], view),
                Operator::ShiftLeft => self.relate(&[result, left]),
                _ => self.relate(&[result, left, right]),
            },
            Expression::Compare { predicate: Predicate::Less(view) | Predicate::AtMost(view), operands, .. } => {
                self.vote(&operands, view);
            }
            Expression::Compare { operands, .. } => self.relate(&operands),
            Expression::Convert { operand, bits, view } if bits < self.program.variables[var].bits => {
                self.vote(&[operand], view);
            }
            _ => {}
        }
    }

    fn root(&mut self, mut var: VarId) -> VarId {
        while self.parents[var] != var {
            self.parents[var] = self.parents[self.parents[var]];
            var = self.parents[var];
        }
        var
    }

    fn vote(&mut self, operands: &[Operand], view: View) {
        for var in operands.iter().filter_map(|operand| operand.variable()) {
            let root = self.root(var);
            self.votes[root] += if view == View::Signed { 1 } else { -1 };
        }
    }

    /// Those that have a view vote for it, and the others become one class.
    fn relate(&mut self, operands: &[Operand]) {
        let mut undecided = Vec::new();
        for var in operands.iter().filter_map(|operand| operand.variable()) {
            match self.program.variables[var].view {
                Some(view) => self.vote(operands, view),
                None => undecided.push(var),
            }
        }
        for pair in undecided.windows(2) {
            let one = self.root(pair[0]);
            let other = self.root(pair[1]);
            if one != other {
                self.parents[one] = other;
                self.votes[other] += self.votes[one];
            }
        }
    }
}
