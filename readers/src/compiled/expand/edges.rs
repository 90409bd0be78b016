//! The ways out of a block, and what happens on each.

use super::function_copy::FunctionCopy;
use crate::compiled::program::{BlockId, Effect, End, Expression, Operand, VarId};
use crate::compiled::text::instructions::Operation;
use crate::compiled::text::values::Typed;
use crate::shared::doubt::Doubt;
use crate::shared::{Read, fail};

impl<'a> FunctionCopy<'_, '_, 'a> {
    /// For the last instruction of a block.
    pub fn end(&mut self, operation: &Operation<'a>) -> Read<End> {
        Ok(match operation {
            Operation::Jump(label) => End::Goto(self.edge(label)?),
            Operation::Branch(condition, [yes, no]) => {
                End::Branch(self.operand(condition)?, [self.edge(yes)?, self.edge(no)?])
            }
            Operation::Switch { value, default, cases } => self.switch(value, cases, default)?,
            Operation::Scatter { name, labels, assembly, mentioned } => {
                if let Some(text) = assembly {
                    self.assembly(text);
                }
                self.unknown_instruction(name, *name != "indirectbr", mentioned);
                self.doubt(&Doubt::ComputedJump);
                End::Choice(labels.iter().map(|label| self.edge(label)).collect::<Read<_>>()?)
            }
            Operation::Return(value) => {
                self.give_back(value.as_ref())?;
                End::Goto(self.request.onward)
            }
            Operation::Resume => self.request.unwind.map_or(End::Halt, End::Goto),
            _ => End::Halt,
        })
    }

    fn switch(&mut self, value: &Typed<'a>, cases: &[(i128, &str)], default: &str) -> Read<End> {
        let labels = cases.iter().map(|&(_, label)| label).chain([default]);
        let targets = labels.map(|label| self.edge(label)).collect::<Read<_>>()?;
        let bits = self.expander.module.types.bits(&value.kind);
        if bits == 0 {
            self.doubt(&Doubt::WideInteger);
            return Ok(End::Choice(targets));
        }
        let cases = cases.iter().map(|&(case, _)| case).collect();
        Ok(End::Switch { value: self.operand(value)?, bits, cases, targets })
    }

    fn give_back(&mut self, returned: Option<&Typed<'a>>) -> Read<()> {
        if let Some(returned) = returned {
            let value = self.operand(returned)?;
            let bits = self.expander.module.types.bits(&returned.kind);
            if let Some(result) = self.request.result.filter(|&result| self.bits_of(result) == bits) {
                self.assign(result, Expression::Copy(value));
                return Ok(());
            }
            self.effect(Effect::Escape(value));
        }
        if let Some(result) = self.request.result {
            self.assign(result, Expression::Unknown(Doubt::MismatchedResult));
        }
        Ok(())
    }

    /// The block by which the present one goes to a label, which gives that label's `phi` their values.
    pub fn edge(&mut self, label: &str) -> Read<BlockId> {
        let Some(&target) = self.body.function.labels.get(label) else {
            return fail(self.offset, format!("there is no label `{label}`"));
        };
        let bypassed = self.bypassed(label, target);
        if bypassed.is_empty() && !self.begins_with_phi(target) {
            return Ok(self.blocks[target]);
        }
        let before = self.at;
        let edge = self.fresh_block();
        self.at = edge;
        let values = self.phi_values(target)?;
        self.assign_all(values);
        for address in bypassed {
            self.forget_local(address);
        }
        self.switch_to(End::Goto(self.blocks[target]), before);
        Ok(edge)
    }

    pub fn begins_with_phi(&self, block: usize) -> bool {
        matches!(self.body.function.blocks[block][0].operation, Operation::Phi { .. })
    }

    /// The variable of each `phi` of a block, with the value that it gets from the present one.
    fn phi_values(&mut self, target: usize) -> Read<Vec<(VarId, Operand)>> {
        let function = &self.body.function;
        let mut values = Vec::new();
        for instruction in &function.blocks[target] {
            let Operation::Phi { of, incoming } = &instruction.operation else { continue };
            let from_here = incoming.iter().find(|&&(_, label)| function.labels.get(label) == Some(&self.source));
            let Some((value, _)) = from_here else {
                return fail(instruction.offset, "this `phi` has no value for a block that leads to it");
            };
            let value = self.operand(&Typed { kind: of.clone(), value: value.clone() })?;
            if let Some(var) = self.result(instruction.result, of)? {
                values.push((var, value));
            }
        }
        Ok(values)
    }
}
