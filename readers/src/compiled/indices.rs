//! Says what follows for an index from the assumption that an access to an array within a structure stays in that array.
//! Such a bound shows that a counter does not wrap around, where the structure may lie anywhere.

use crate::compiled::program::{
    Action, Effect, Expression, Index, Operand, Program, Statement, UNBOUNDED, VarId, Variable, View,
};
use rustc_hash::FxHashMap;

/// Marks the variable that says whether an index is within its bounds.
const PURPOSE: &str = "index.inside";

/// What a variable points to, in an array of `size` bytes.
#[derive(Clone, Copy)]
struct Pointed {
    size: i64,
    /// That of an element, and the position at which it was read. Without one, it is the start of the array.
    index: Option<(Index, usize)>,
}

/// For a program that still has its memory. It follows an address only within its block.
pub fn bound_indices(program: &mut Program) {
    for id in 0..program.blocks.len() {
        let (mut known, mut last_written) = (FxHashMap::<VarId, Pointed>::default(), FxHashMap::default());
        for (position, statement) in std::mem::take(&mut program.blocks[id].statements).into_iter().enumerate() {
            if let Some(&Pointed { size, index: Some((index, read)) }) =
                accessed(&statement.action).and_then(|address| known.get(&address))
                && index.operand.variable().is_some_and(|var| last_written.get(&var).is_none_or(|&at| at < read))
            {
                let bounds = bounds(program, index, size).into_iter().map(|action| Statement { action, ..statement });
                program.blocks[id].statements.extend(bounds);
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
}

/// Whether an action rests on one of those bounds.
pub fn is_bound(program: &Program, action: &Action) -> bool {
    action.reads().iter().any(|&var| program.variables[var].purpose == Some(PURPOSE))
}

fn accessed(action: &Action) -> Option<VarId> {
    match action {
        Action::Assign(_, Expression::Load { address, size: 1.., .. })
        | Action::Memory(Effect::Store { address, size: 1.., .. }) => address.variable(),
        _ => None,
    }
}

fn learnt(action: &Action, position: usize, known: &FxHashMap<VarId, Pointed>) -> Option<(VarId, Pointed)> {
    let Action::Assign(var, Expression::Offset { base, constant, indices, bounds }) = action else { return None };
    let pointed = match (bounds.member, &indices[..], base.variable().and_then(|it| known.get(&it))) {
        (Some(span), [], _) if span.start == *constant => Pointed { size: span.end - span.start, index: None },
        (None, &[index], Some(&Pointed { size, index: None }))
            if *constant == 0 && index.scale > 0 && bounds.whole? <= size =>
        {
            Pointed { size, index: Some((index, position)) }
        }
        // A field of the element.
        (None, [], Some(element))
            if bounds.whole? <= element.index?.0.scale && (0..bounds.whole?).contains(constant) =>
        {
            *element
        }
        _ => return None,
    };
    Some((*var, pointed))
}

fn bounds(program: &mut Program, index: Index, size: i64) -> Vec<Action> {
    let mut add = |bits, view| program.add_variable(Variable { bits, view: Some(view), ..Variable::default() });
    let (distance, inside) = (add(UNBOUNDED, View::Signed), add(1, View::Unsigned));
    let (start, end) = (Operand::Constant(0), Operand::Constant(size.into()));
    program.variables[inside].purpose = Some(PURPOSE);
    vec![
        Action::Assign(
            distance,
            Expression::Offset { base: start, constant: 0, indices: vec![index], bounds: Default::default() },
        ),
        Action::Assign(inside, Expression::Within { address: Operand::Variable(distance), size: 1, start, end }),
        Action::assume(Operand::Variable(inside)),
    ]
}
