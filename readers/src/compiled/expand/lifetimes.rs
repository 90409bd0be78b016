//! A local variable loses its value each time that its declaration is reached, or is jumped over.
//!
//! Clang makes all of them at the start of the function. Only the debug information says where they are declared.

use super::function_copy::FunctionCopy;
use crate::compiled::program::{Effect, Expression, ObjectId, Operand, Storage};
use crate::compiled::text::instructions::Operation;
use crate::shared::doubt::Doubt;

impl<'a> FunctionCopy<'_, '_, 'a> {
    /// `address` is the name of the variable's `alloca`, and `node` its debug information.
    pub fn declare(&mut self, address: &str, node: usize) {
        let debug = &self.expander.module.debug;
        let is_in_block = debug.link(node, "scope").is_some_and(|scope| debug.is_lexical_block(scope));
        if is_in_block && let Some(Operand::Address(object, _)) = self.known_value(address) {
            self.expander.program.objects[object].is_lasting = false;
        }
        // Parameters and the compiler's own variables are set before they are declared.
        if self.source == 0 || debug.field(node, "arg").is_some() || debug.field(node, "flags").is_some() {
            return;
        }
        if self.scalars.contains_key(address) {
            self.reset_scalar(address, Expression::Uninitialised);
        } else if let Some(Operand::Address(object, 0)) = self.known_value(address) {
            self.make_anew(object);
        }
    }

    /// One that is set once, in the first block, keeps that value.
    fn reset_scalar(&mut self, address: &str, value: Expression) {
        if !self.body.scalars[address].is_set_once {
            self.forget_float(address);
        }
        if let Operand::Variable(var) = self.scalars[address]
            && !self.body.scalars[address].is_set_once
        {
            self.assign(var, value);
        }
    }

    fn make_anew(&mut self, object: ObjectId) {
        self.effect(Effect::Allocate { object, size: Operand::ZERO, result: None });
    }

    /// `llvm.lifetime.start`.
    pub fn renew(&mut self, pointer: Operand) {
        match pointer {
            Operand::Address(object, 0) if self.expander.program.objects[object].storage == Storage::Frame => {
                self.expander.program.objects[object].is_lasting = false;
                self.make_anew(object);
            }
            _ => self.effect(Effect::Overwrite(pointer, Doubt::Uninitialised)),
        }
    }

    /// The local variables into whose scope a jump to a label leads without passing their declaration.
    pub fn bypassed(&self, label: &str, target: usize) -> Vec<&'a str> {
        // Clang's own labels have a dot, and of those only the cases of a `switch` lead past declarations.
        if label.contains('.') && !label.starts_with("sw.") {
            return Vec::new();
        }
        let blocks = &self.body.function.blocks;
        let debug = &self.expander.module.debug;
        let scopes =
            |place: Option<usize>| -> Vec<usize> { place.into_iter().flat_map(|place| debug.scopes(place)).collect() };
        let scopes_here = scopes(blocks[self.source].last().and_then(|jump| jump.place));
        let scopes_there = scopes(blocks[target].iter().find_map(|instruction| instruction.place));
        let mut bypassed = Vec::new();
        for &(block, position) in &self.body.late_declarations {
            let Operation::Declare { address, variable } = blocks[block][position].operation else { continue };
            let Some(scope) = debug.link(variable, "scope") else { continue };
            let is_seen_there = block < target && scopes_there.contains(&scope);
            let is_seen_here = block <= self.source && (scopes_here.is_empty() || scopes_here.contains(&scope));
            if is_seen_there && !is_seen_here {
                bypassed.push(address);
            }
        }
        bypassed
    }

    pub fn forget_local(&mut self, address: &str) {
        if self.scalars.contains_key(address) {
            self.reset_scalar(address, Expression::Unknown(Doubt::BypassedDeclaration));
        } else if let Some(pointer) = self.known_value(address) {
            self.effect(Effect::Overwrite(pointer, Doubt::BypassedDeclaration));
        }
    }
}
