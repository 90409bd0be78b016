//! Says what follows for an index from the assumption that an access to an array within a structure stays in that array.
//! Such a bound shows that a counter does not wrap around, where the structure may lie anywhere.

use crate::compiled::program::{
    Action, BlockId, Effect, Expression, Index, MemberStep, Operand, Program, Statement, Store, UNBOUNDED, VarId,
    Variable, View, WithMemory,
};
use crate::shared::Read;
use rustc_hash::FxHashMap;

/// Marks the variable that says whether an index is within its bounds.
const PURPOSE: &str = "index.inside";

/// What a variable points to, in an array of `size` bytes.
#[derive(Clone, Copy)]
struct Pointed {
    size: i64,
    /// Without one, it is the start of the array.
    element: Option<Element>,
}

#[derive(Clone, Copy)]
struct Element {
    index: Index,
    /// The position in the block at which the index was read.
    read_at: usize,
}

/// It follows an address only within its block.
pub fn bound_indices(program: WithMemory) -> Read<WithMemory> {
    let mut program = program.into_program();
    for id in 0..program.blocks.len() {
        bound_in_block(&mut program, id);
    }
    WithMemory::new(program)
}

/// Whether an action rests on one of those bounds.
pub fn is_bound(program: &Program, action: &Action) -> bool {
    action.reads().iter().any(|&var| program.variables[var].purpose == Some(PURPOSE))
}

fn bound_in_block(program: &mut Program, id: BlockId) {
    let mut known: FxHashMap<VarId, Pointed> = FxHashMap::default();
    let mut last_written: FxHashMap<VarId, usize> = FxHashMap::default();
    for (position, statement) in std::mem::take(&mut program.blocks[id].statements).into_iter().enumerate() {
        if let Some(address) = accessed(&statement.action)
            && let Some(&Pointed { size, element: Some(Element { index, read_at }) }) = known.get(&address)
            && let Some(var) = index.operand.variable()
            && last_written.get(&var).is_none_or(|&written_at| written_at < read_at)
        {
            for action in bounds(program, index, size) {
                program.blocks[id].statements.push(Statement { action, line: statement.line });
            }
        }
        let learnt = learnt(&statement.action, position, &known);
        for &var in statement.action.writes() {
            known.remove(&var);
            last_written.insert(var, position);
        }
        known.extend(learnt);
        program.blocks[id].statements.push(statement);
    }
}

fn accessed(action: &Action) -> Option<VarId> {
    match action {
        Action::Assign(_, Expression::Load { address, size: 1.., .. })
        | Action::Memory(Effect::Store(Store { address, size: 1.., .. })) => address.variable(),
        _ => None,
    }
}

/// What the variable that an action sets points to.
fn learnt(action: &Action, position: usize, known: &FxHashMap<VarId, Pointed>) -> Option<(VarId, Pointed)> {
    let Action::Assign(var, expression) = action else { return None };
    let pointed_by = |base: Operand| known.get(&base.variable()?).copied();
    let pointed = match MemberStep::of(expression)? {
        MemberStep::Into { array, is_start, .. } => is_start.then_some(Pointed { size: array.size(), element: None }),
        MemberStep::Element { base, whole, index } => {
            let array = pointed_by(base).filter(|array| array.element.is_none() && whole <= array.size)?;
            Some(Pointed { element: Some(Element { index: index?, read_at: position }), ..array })
        }
        MemberStep::Field { base, whole } => {
            pointed_by(base).filter(|pointed| pointed.element.is_some_and(|element| whole <= element.index.scale))
        }
    };
    Some((*var, pointed?))
}

/// The statements that assume an index to lie within an array of `size` bytes.
fn bounds(program: &mut Program, index: Index, size: i64) -> [Action; 3] {
    let distance = program.add_variable(Variable { view: Some(View::Signed), ..Variable::of_width(UNBOUNDED) });
    let is_inside =
        program.add_variable(Variable { view: Some(View::Unsigned), purpose: Some(PURPOSE), ..Variable::of_width(1) });
    let end = Operand::Constant(size.into());
    [
        Action::Assign(distance, Expression::sum(Operand::ZERO, 0, vec![index])),
        Action::Assign(
            is_inside,
            Expression::Within { address: Operand::Variable(distance), size: 1, start: Operand::ZERO, end },
        ),
        Action::assume(Operand::Variable(is_inside)),
    ]
}
