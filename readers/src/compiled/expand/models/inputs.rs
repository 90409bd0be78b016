//! The declared inputs: the values that a NO may choose.

use crate::compiled::expand::calls::Site;
use crate::compiled::expand::function_copy::FunctionCopy;
use crate::compiled::library::table::Range;
use crate::compiled::program::{Action, Expression, VarId, Variable, View};
use crate::shared::conduct::InputCall;
use crate::shared::doubt::Doubt;

pub fn call(function: &str, default: i128) -> InputCall {
    InputCall { function: function.into(), marker: None, default }
}

pub fn bounds((bits, signed): Range) -> (i128, i128) {
    if signed { (i128::MIN >> (128 - bits), i128::MAX >> (128 - bits)) } else { (0, i128::MAX >> (127 - bits)) }
}

impl FunctionCopy<'_, '_, '_> {
    pub fn declared_input(&mut self, name: &str, site: &Site, named: Option<Range>) {
        match site.result.map(|var| (var, &self.expander.program.variables[var])) {
            Some((var, Variable { is_pointer: true, .. })) => {
                self.push(Action::Draw(call(name, 0)));
                self.assign(var, Expression::Arbitrary(Doubt::PointerFrom(name.into())));
            }
            Some((var, &Variable { bits, .. })) => {
                // A function that is not declared gives an `int`, whatever its name says.
                let (bits, signed) = named.map_or((bits, bits > 1), |(most, signed)| (most.min(bits), signed));
                let (low, high) = bounds((bits, signed || bits == 128));
                self.input_between(name, Some(var), low, high);
            }
            None => self.push(Action::Draw(call(name, 0))),
        }
    }

    pub fn input_between(&mut self, name: &str, result: Option<VarId>, low: i128, high: i128) {
        match result {
            Some(var) if high <= bounds((self.bits_of(var), low < 0 || self.bits_of(var) == 128)).1 => {
                self.expander.program.variables[var].view = Some(if low < 0 { View::Signed } else { View::Unsigned });
                self.assign(var, Expression::Input { input: call(name, 0), low, high });
            }
            _ => {
                self.push(Action::Draw(call(name, 0)));
                if let Some(var) = result {
                    self.assign(var, Expression::Unknown(Doubt::MismatchedInput(name.into())));
                }
            }
        }
    }

    pub fn random(&mut self, name: &str, site: &Site) {
        self.input_between(name, site.result, 0, i32::MAX.into());
        // No caller of a library can choose the sequence.
        if let Some(var) = site.result
            && self.expander.is_scan()
        {
            self.push(Action::confirm_value(var, Vec::new(), Doubt::Call(name.into())));
        }
    }
}
