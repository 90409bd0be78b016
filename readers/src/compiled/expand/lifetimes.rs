//! A local variable loses its value each time that its declaration is reached, or is jumped over.
//!
//! Clang makes all of them at the start of the function. Only the debug information says where they are declared.

use super::function_copy::FunctionCopy;
use super::unknown;
use crate::compiled::program::{Effect, Expression, Operand, Storage};
use crate::compiled::text::instructions::Operation;

impl FunctionCopy<'_, '_, '_> {
    pub fn declare(&mut self, address: &str, node: usize) {
        let debug = &self.expander.module.debug;
        if debug.link(node, "scope").is_some_and(|scope| debug.is_lexical_block(scope))
            && let Some(Operand::Address(object, _)) = self.known_value(address)
        {
            self.expander.program.objects[object].is_lasting = false;
        }
        // Parameters and the compiler's own variables are set before they are declared.
        if self.source == 0 || debug.field(node, "arg").is_some() || debug.field(node, "flags").is_some() {
            return;
        }
        match (self.scalars.get(address).copied(), self.known_value(address)) {
            (Some(Operand::Variable(var)), _) if !self.body.scalars[address].is_set_once => {
                self.assign(var, Expression::Uninitialised)
            }
            (None, Some(Operand::Address(object, 0))) => {
                self.effect(Effect::Allocate { object, size: Operand::Constant(0), result: None })
            }
            _ => {}
        }
    }

    /// `llvm.lifetime.start`.
    pub fn renew(&mut self, pointer: Operand) {
        match pointer {
            Operand::Address(object, 0) if self.expander.program.objects[object].storage == Storage::Frame => {
                self.expander.program.objects[object].is_lasting = false;
                self.effect(Effect::Allocate { object, size: Operand::Constant(0), result: None });
            }
            _ => self.effect(Effect::Overwrite(pointer, "an uninitialised value".into())),
        }
    }

    /// The local variables into whose scope a jump to a label leads without passing their declaration.
    pub fn bypassed(&self, label: &str, target: usize) -> Vec<&'_ str> {
        let (function, debug) = (&self.body.function, &self.expander.module.debug);
        // Clang's own labels have a dot, and of those only the cases of a `switch` lead past declarations.
        if label.contains('.') && !label.starts_with("sw.") {
            return Vec::new();
        }
        let scopes = |place: Option<usize>| Vec::from_iter(place.into_iter().flat_map(|place| debug.scopes(place)));
        let from = scopes(function.blocks[self.source].last().and_then(|it| it.place));
        let to = scopes(function.blocks[target].iter().find_map(|it| it.place));
        let bypassed = self.body.late_declarations.iter().filter_map(|&(block, position)| {
            let Operation::Declare { address, variable } = function.blocks[block][position].operation else {
                return None;
            };
            let scope = debug.link(variable, "scope").filter(|scope| block < target && to.contains(scope))?;
            (self.source < block || !(from.is_empty() || from.contains(&scope))).then_some(address)
        });
        bypassed.collect()
    }

    pub fn forget_local(&mut self, address: &str) {
        let doubt = "a variable whose declaration is jumped over";
        match (self.scalars.get(address).copied(), self.known_value(address)) {
            (Some(Operand::Variable(var)), _) if !self.body.scalars[address].is_set_once => {
                self.assign(var, unknown(doubt))
            }
            (None, Some(pointer)) => self.effect(Effect::Overwrite(pointer, doubt.into())),
            _ => {}
        }
    }
}
