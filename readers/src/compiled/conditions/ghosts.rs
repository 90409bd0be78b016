//! The means to add ghosts to some blocks of a program.

use crate::compiled::program::{
    Action, Alternatives, BlockId, Event, Expression, Index, Operand, Predicate, Program, Statement, UNBOUNDED, VarId,
    Variable, View,
};
use crate::shared::line::Line;

/// How the name of each ghost ends. No name of C does.
const GHOST_MARK: char = '!';

pub struct Ghosts<'p> {
    pub program: &'p mut Program,
    /// By block.
    is_inside: Vec<bool>,
    /// Where new statements go, and the line that they get.
    block: BlockId,
    line: Line,
}

impl<'p> Ghosts<'p> {
    pub fn new(program: &'p mut Program, is_inside: Vec<bool>) -> Self {
        Self { program, is_inside, block: 0, line: Line::default() }
    }

    /// Those of the blocks inside.
    pub fn actions(&self) -> impl Iterator<Item = &Action> {
        let blocks = self.program.blocks.iter().zip(&self.is_inside).filter(|(_, is_inside)| **is_inside);
        blocks.flat_map(|(block, _)| block.actions())
    }

    pub fn events(&self) -> impl Iterator<Item = &Event> {
        self.actions().filter_map(|action| if let Action::Event(event) = action { Some(event) } else { None })
    }

    /// `rewrite` gets each action inside, and pushes what takes its place.
    pub fn rewrite(&mut self, mut rewrite: impl FnMut(&mut Self, Action)) {
        for block in 0..self.program.blocks.len() {
            if self.is_inside[block] {
                self.block = block;
                for Statement { action, line } in std::mem::take(&mut self.program.blocks[block].statements) {
                    self.line = line;
                    rewrite(self, action);
                }
            }
        }
    }

    /// `begin` pushes what is to happen at the end of each block from which a run comes in.
    pub fn on_each_way_in(&mut self, begin: impl Fn(&mut Self)) {
        for id in 0..self.program.blocks.len() {
            let block = &self.program.blocks[id];
            if !self.is_inside[id] && block.end.targets().iter().any(|&next| self.is_inside[next]) {
                self.block = id;
                self.line = block.line;
                begin(self);
            }
        }
    }

    /// A number without limits.
    pub fn add(&mut self, name: Option<&str>) -> VarId {
        let name = name.map(|name| format!("{name}{GHOST_MARK}"));
        self.program.add_variable(Variable { view: Some(View::Signed), name, ..Variable::of_width(UNBOUNDED) })
    }

    pub fn push(&mut self, action: Action) {
        self.program.blocks[self.block].statements.push(Statement { action, line: self.line });
    }

    /// A call of a procedure that may also write these ghosts.
    pub fn push_writing(&mut self, action: Action, ghosts: &[VarId]) {
        let Action::Call { procedure, arguments, written } = action else { return self.push(action) };
        let mut written = [&written, ghosts].concat();
        written.sort_unstable();
        self.push(Action::Call { procedure, arguments, written: written.into() });
    }

    pub fn assign(&mut self, var: VarId, expression: Expression) {
        self.push(Action::Assign(var, expression));
    }

    pub fn plus(&mut self, number: Operand, constant: i64) -> Operand {
        let sum = self.add(None);
        self.assign(sum, Expression::sum(Operand::ZERO, constant, vec![Index::wide(number, 1)]));
        Operand::Variable(sum)
    }

    fn compare(&mut self, predicate: Predicate, operands: [Operand; 2]) -> Operand {
        let bit = self.program.add_variable(Variable { view: Some(View::Unsigned), ..Variable::of_width(1) });
        self.assign(bit, Expression::Compare { predicate, bits: UNBOUNDED, operands });
        Operand::Variable(bit)
    }

    pub fn is_less(&mut self, left: Operand, right: Operand) -> Operand {
        self.compare(Predicate::Less(View::Signed), [left, right])
    }

    pub fn is_at_most(&mut self, left: Operand, right: Operand) -> Operand {
        self.compare(Predicate::AtMost(View::Signed), [left, right])
    }

    /// The run ends here unless one of the cases holds.
    pub fn assume(&mut self, alternatives: Alternatives) {
        self.push(Action::Narrow { subjects: Vec::new(), alternatives });
    }
}
