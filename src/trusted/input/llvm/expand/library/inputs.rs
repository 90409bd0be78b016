//! The declared inputs: the values that a NO may choose.

use super::table::Range;
use crate::trusted::input::llvm::aliasing::Kind;
use crate::trusted::input::llvm::expand::calls::Site;
use crate::trusted::input::llvm::expand::function_copy::FunctionCopy;
use crate::trusted::input::llvm::expand::unknown;
use crate::trusted::input::llvm::program::{Action, Effect, End, Expression, Operand, VarId, Variable, View};
use crate::trusted::input::shared::conduct::InputCall;

/// What `scanf` gives at the end of the input.
const EOF: i128 = -1;

fn call(function: &str, default: i128) -> InputCall {
    InputCall { function: function.into(), unordered: 1, default }
}

fn bounds((bits, signed): Range) -> (i128, i128) {
    if signed { (i128::MIN >> (128 - bits), i128::MAX >> (128 - bits)) } else { (0, i128::MAX >> (127 - bits)) }
}

/// The size of each integer that a format reads, if it reads nothing else and has no width that would limit one.
fn integer_items(format: &str, pointer_bytes: i64) -> Option<Vec<i64>> {
    let item = |text: &str| {
        let conversion = text.trim_start_matches(['h', 'l', 'z']);
        let size = match &text[..text.len() - conversion.len()] {
            "hh" => 1,
            "h" => 2,
            "" if conversion.starts_with('c') => return Some(1),
            "" => 4,
            "l" | "z" => pointer_bytes,
            "ll" => 8,
            _ => return None,
        };
        conversion.starts_with(['d', 'i', 'u', 'x']).then_some(size)
    };
    format.split('%').skip(1).map(item).collect()
}

impl FunctionCopy<'_, '_, '_> {
    pub fn declared_input(&mut self, name: &str, site: &Site, named: Option<Range>) {
        match site.result.map(|var| (var, &self.expander.program.variables[var])) {
            Some((var, Variable { is_pointer: true, .. })) => {
                self.push(Action::Draw(call(name, 0)));
                self.assign(var, Expression::Arbitrary(format!("a pointer from `{name}`").into()));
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
                self.inputs.insert(var, (self.at, self.expander.program.blocks[self.at].statements.len()));
                self.assign(var, Expression::Input { input: call(name, 0), low, high });
            }
            _ => {
                self.push(Action::Draw(call(name, 0)));
                result.into_iter().for_each(|var| self.assign(var, unknown(format!("`{name}` with another type"))));
            }
        }
    }

    /// It reads all its items, or none, or some.
    pub fn scan(&mut self, name: &str, site: &Site, format: usize, doubt: &str) {
        let targets: Vec<Operand> = site.arguments.iter().skip(format + 1).map(|argument| argument.0).collect();
        let pointer_bytes = i64::from(self.expander.program.pointer_bits / 8);
        let items = self.expander.text_at(site.argument(format)).and_then(|text| integer_items(&text, pointer_bytes));
        let Some(sizes) = items.filter(|sizes| sizes.len() == targets.len() && !sizes.is_empty()) else {
            return self.access(super::Model::WritesAll, site, doubt);
        };
        let onward = self.fresh_block();
        let give = |this: &mut Self, count: i128| {
            this.push(Action::Draw(call(name, count)));
            site.result.into_iter().for_each(|var| this.assign(var, Expression::Copy(Operand::Constant(count))));
        };
        for count in EOF..=sizes.len() as i128 {
            self.fork(|side| {
                give(side, count);
                for (&address, &size) in targets.iter().zip(&sizes).take(count.max(0) as usize) {
                    side.push(Action::Draw(call(name, size.into())));
                    let bits = 8 * size as u32;
                    let var = side.expander.program.add_variable(Variable { bits, ..Variable::default() });
                    let (low, high) = bounds((bits, true));
                    side.input_between(name, Some(var), low, high);
                    side.effect(Effect::Store { address, value: Operand::Variable(var), size, bits, kind: Kind::ANY });
                }
                side.finish(End::Goto(onward));
            });
        }
        self.switch_to(End::Halt, onward);
    }
}
