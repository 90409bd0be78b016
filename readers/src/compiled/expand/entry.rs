//! What happens before the first block of a copy: where runs start, the arguments are chosen.

use super::function_copy::FunctionCopy;
use crate::compiled::program::{Action, End, Expression};
use crate::shared::doubt::Doubt;

impl FunctionCopy<'_, '_, '_> {
    pub fn enter(&mut self) {
        if self.request.is_first {
            self.choose_arguments();
            self.require_contracts();
        }
        for doubt in self.not_understood() {
            self.may_repeat(&doubt);
        }
        self.finish(End::Goto(self.blocks[0]));
    }

    fn choose_arguments(&mut self) {
        let is_main = self.expander.program.is_whole;
        for (position, parameter) in self.body.function.parameters.iter().enumerate() {
            let Some(var) = self.request.arguments[position].variable() else { continue };
            let value = if parameter.is_restricted {
                Expression::Unknown(Doubt::RestrictedArgument)
            } else if is_main {
                Expression::Arbitrary(Doubt::ArgumentOfMain)
            } else {
                Expression::Arbitrary(Doubt::Argument)
            };
            self.assign(var, value);
            if self.expander.is_scan() {
                self.expander.program.variables[var].name = Some(parameter.name.to_string());
            }
            let is_count = position == 0 && self.expander.module.symbols[self.request.function.symbol].name == "main";
            if is_count && (is_main || self.expander.is_scan()) && !self.expander.program.variables[var].is_pointer {
                // C11 5.1.2.2.1 says so of `argc`.
                self.not_negative(var);
            }
        }
    }

    fn require_contracts(&mut self) {
        let Some(whole) = self.expander.whole() else { return };
        for text in whole.annotations.contracts(self.expander.module.source_name(self.request.function.symbol)) {
            let parameters = self.body.function.parameters.iter().map(|parameter| parameter.name.to_string());
            let names = parameters.zip(self.request.arguments.iter().copied()).collect();
            self.push(Action::Require { text: text.into(), names });
        }
    }

    /// What may make this code mean something else than is read. A scan poses no problem for such code.
    fn not_understood(&self) -> Vec<Doubt> {
        let mut doubts = Vec::from_iter(self.body.function.unknown.clone());
        if self.request.is_first
            && let Some(whole) = self.expander.whole()
        {
            let module = self.expander.module;
            doubts.extend(module.unknown.clone());
            if whole.is_main {
                doubts.extend(module.unseen_start.clone());
            }
            doubts.extend(whole.lacking.map(|what| Doubt::Lacking(what.into())));
        }
        doubts
    }
}
