//! Each instruction as statements.

use super::function_copy::FunctionCopy;
use crate::compiled::program::{Effect, Operand};
use crate::compiled::text::assembly::Assembly;
use crate::compiled::text::instructions::{Instruction, Operation};
use crate::compiled::text::values::Value;
use crate::shared::doubt::Doubt;
use crate::shared::{Read, fail};

impl<'x, 'a> FunctionCopy<'x, '_, 'a> {
    pub fn translate(&mut self, instruction: &'x Instruction<'a>) -> Read<()> {
        let name = instruction.result;
        self.follow_float(instruction);
        match &instruction.operation {
            Operation::Compute(computation) => self.define(name, computation)?,
            Operation::Alloca { of, count } => self.alloca(name, of, count.as_ref())?,
            Operation::Load { of, address, shared } => self.load(name, of, address, *shared)?,
            Operation::Store { value, address } => self.store(value, address)?,
            Operation::Call(call) => self.call(name, call)?,
            Operation::Declare { address, variable } => self.declare(address, *variable),
            Operation::Phi { .. } if !self.begins_with_phi(self.source) => {
                return fail(self.offset, "a `phi` must stand at the start of its block");
            }
            // A `phi` gets its value on the edges that lead to it.
            Operation::Phi { .. } | Operation::Remark => {}
            Operation::Unknown { name, has_effect, mentioned } => {
                self.unknown_instruction(name, *has_effect, mentioned)
            }
            last => {
                let end = self.end(last)?;
                self.finish(end);
            }
        }
        Ok(())
    }

    pub fn unknown_instruction(&mut self, name: &str, has_effect: bool, mentioned: &[Value<'a>]) {
        let arguments: Vec<Operand> = mentioned.iter().filter_map(|value| self.mentioned(value)).collect();
        if has_effect {
            let doubt = Doubt::Instruction(name.into());
            self.doubt(&doubt);
            self.note_unseen_code();
            self.effect(Effect::Outside { arguments, through: None, doubt });
        } else {
            self.escape(arguments);
        }
    }

    /// From here on these may turn up anywhere.
    pub fn escape(&mut self, values: impl IntoIterator<Item = Operand>) {
        for value in values {
            self.effect(Effect::Escape(value));
        }
    }

    /// What assembly does to the course of a run.
    pub fn assembly(&mut self, text: &str) {
        let module = self.expander.module;
        let assembly = Assembly::new(text);
        // A call of an unknown function outside the file is assumed to return, like any other.
        let is_unknown = |name: &str| {
            let has_body = module.find(name).is_some_and(|symbol| module.symbols[symbol].has_body());
            !has_body && crate::compiled::library::Library::usual_entry(module, name).is_none()
        };
        if !assembly.runs_through(is_unknown) {
            self.may_repeat(&Doubt::JumpingAssembly);
        } else if !assembly.is_empty() {
            self.doubt(&Doubt::Assembly);
        }
        self.expander.assumed.assembly = true;
    }
}
