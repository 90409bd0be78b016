//! The check of a program's form, which a debug build runs after each pass.

use super::{Action, Block, BlockId, Effect, End, Expression, Operand, Program, VarId};

/// Each demands all that those before it do.
pub enum Shape {
    WithMemory,
    WithoutMemory,
    WithViews,
    Sliced,
}

#[derive(Debug, PartialEq)]
pub enum Fault {
    NoStart,
    /// A procedure or a loop has a block that does not exist.
    NoSuchBlock,
    WithoutView(VarId),
    InBlock(BlockId, BlockFault),
}

#[derive(Debug, PartialEq)]
pub enum BlockFault {
    NoSuchTarget,
    NoSuchOwner,
    NoSuchVariable,
    NoSuchObject,
    NoSuchProcedure,
    CasesAndTargetsDiffer,
    TruthOfSeveralBits,
    SubjectsOutOfOrder,
    MemoryIsLeft,
}

fn demand<F>(holds: bool, fault: F) -> Result<(), F> {
    if holds { Ok(()) } else { Err(fault) }
}

/// `form` is the number of a [`Shape`].
pub fn check(program: &Program, form: u8) -> Result<(), Fault> {
    demand(!program.blocks.is_empty() && !program.procedures.is_empty(), Fault::NoStart)?;
    let ends = program.procedures.iter().flat_map(|procedure| [procedure.entry, procedure.exit]);
    let heads = program.loops.iter().map(|copy| copy.head);
    demand(ends.chain(heads).all(|block| block < program.blocks.len()), Fault::NoSuchBlock)?;
    let has_memory = form < Shape::WithoutMemory as u8;
    for (id, block) in program.blocks.iter().enumerate() {
        check_block(program, block, has_memory).map_err(|fault| Fault::InBlock(id, fault))?;
    }
    if form >= Shape::WithViews as u8
        && let Some(var) = program.variables.iter().position(|variable| variable.view.is_none())
    {
        return Err(Fault::WithoutView(var));
    }
    Ok(())
}

fn check_block(program: &Program, block: &Block, has_memory: bool) -> Result<(), BlockFault> {
    demand(block.end.targets().iter().all(|&next| next < program.blocks.len()), BlockFault::NoSuchTarget)?;
    let has_loop = block.in_loop.is_none_or(|number| number < program.loops.len());
    demand(has_loop && block.instance < program.instances.len(), BlockFault::NoSuchOwner)?;
    match &block.end {
        End::Branch(tested, _) => check_operand(program, *tested, has_memory)?,
        End::Switch { value, cases, targets, .. } => {
            check_operand(program, *value, has_memory)?;
            demand(targets.len() == cases.len() + 1, BlockFault::CasesAndTargetsDiffer)?;
        }
        _ => {}
    }
    block.actions().try_for_each(|action| check_action(program, action, has_memory))
}

fn check_action(program: &Program, action: &Action, has_memory: bool) -> Result<(), BlockFault> {
    for operand in action.operands() {
        check_operand(program, operand, has_memory)?;
    }
    demand(action.subjects().is_sorted(), BlockFault::SubjectsOutOfOrder)?;
    demand(action.subjects().last().is_none_or(|&var| var < program.variables.len()), BlockFault::NoSuchVariable)?;
    match *action {
        Action::Assign(var, Expression::Compare { .. } | Expression::Within { .. }) => {
            demand(program.variables[var].bits == 1, BlockFault::TruthOfSeveralBits)
        }
        Action::Assign(_, Expression::Load { .. }) | Action::Memory(_) if !has_memory => Err(BlockFault::MemoryIsLeft),
        Action::Memory(Effect::Allocate { object, .. }) => {
            demand(object < program.objects.len(), BlockFault::NoSuchObject)
        }
        Action::Call { procedure, .. } => demand(procedure < program.procedures.len(), BlockFault::NoSuchProcedure),
        _ => Ok(()),
    }
}

fn check_operand(program: &Program, operand: Operand, has_memory: bool) -> Result<(), BlockFault> {
    match operand {
        Operand::Variable(var) => demand(var < program.variables.len(), BlockFault::NoSuchVariable),
        Operand::Address(..) if !has_memory => Err(BlockFault::MemoryIsLeft),
        Operand::Address(object, _) => demand(object < program.objects.len(), BlockFault::NoSuchObject),
        Operand::Constant(_) | Operand::Unknown => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compiled::program::{Fresh, Instance, Predicate, Procedure, Statement, Variable};

    /// One block, and two variables of eight bits without views.
    fn program(action: Action, end: End) -> Program {
        let procedure =
            Procedure { name: "main".into(), entry: 0, exit: 0, parameters: Vec::new(), result: None, object: None };
        Program {
            variables: vec![Variable::of_width(8); 2],
            blocks: vec![Block {
                statements: vec![Statement { action, line: Default::default() }],
                end,
                ..Block::default()
            }],
            procedures: vec![procedure],
            instances: vec![Instance { function: "main".into(), procedure: 0, is_scanned: false }],
            ..Program::default()
        }
    }

    fn copy(var: VarId, operand: Operand) -> Action {
        Action::Assign(var, Expression::Copy(operand))
    }

    #[test]
    fn each_fault_of_a_block_is_found() {
        let good = || copy(0, Operand::ONE);
        let switch = End::Switch { value: Operand::ZERO, bits: 8, cases: vec![1], targets: vec![0] };
        let test = Expression::Compare { predicate: Predicate::Equal, bits: 8, operands: [Operand::ZERO; 2] };
        let call = Action::Call { procedure: 1, arguments: Vec::new(), written: [].into() };
        assert_eq!(check(&program(good(), End::Goto(0)), Shape::WithMemory as u8), Ok(()));
        for (action, end, fault) in [
            (good(), End::Goto(1), BlockFault::NoSuchTarget),
            (good(), switch, BlockFault::CasesAndTargetsDiffer),
            (good(), End::Branch(Operand::Variable(2), [0, 0]), BlockFault::NoSuchVariable),
            (copy(2, Operand::ONE), End::Halt, BlockFault::NoSuchVariable),
            (copy(0, Operand::Address(0, 0)), End::Halt, BlockFault::NoSuchObject),
            (Action::Assign(0, test), End::Halt, BlockFault::TruthOfSeveralBits),
            (Action::Reset([1, 0].into(), Fresh::Zero), End::Halt, BlockFault::SubjectsOutOfOrder),
            (call, End::Halt, BlockFault::NoSuchProcedure),
        ] {
            assert_eq!(check(&program(action, end), Shape::WithMemory as u8), Err(Fault::InBlock(0, fault)));
        }
    }

    #[test]
    fn a_later_form_demands_more() {
        let with_effect = program(Action::Memory(Effect::Errno), End::Halt);
        assert_eq!(check(&with_effect, Shape::WithMemory as u8), Ok(()));
        assert_eq!(check(&with_effect, Shape::WithoutMemory as u8), Err(Fault::InBlock(0, BlockFault::MemoryIsLeft)));
        let without_views = program(copy(0, Operand::ONE), End::Halt);
        assert_eq!(check(&without_views, Shape::WithoutMemory as u8), Ok(()));
        assert_eq!(check(&without_views, Shape::WithViews as u8), Err(Fault::WithoutView(0)));
    }
}
