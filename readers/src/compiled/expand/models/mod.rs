//! What the functions do that the file does not define.

mod accesses;
mod allocation;
mod inputs;
mod missing;
mod streams;

use crate::compiled::library::returns_twice;
pub use missing::missing;
pub use streams::StreamState;

use super::calls::Site;
use super::function_copy::FunctionCopy;
use super::unknown;
use crate::compiled::library::table::{Entry, Model};
use crate::compiled::program::{Action, Effect, End, Expression, Operand, Operator, Predicate, View};
use crate::compiled::text::Linkage;
use crate::compiled::text::instructions::Call;
use crate::compiled::text::values::Value;

/// The position of the flag that makes `llvm.memcpy` or `llvm.memset` volatile.
const VOLATILE_FLAG: usize = 3;

impl FunctionCopy<'_, '_, '_> {
    pub fn call_undefined(&mut self, callee: usize, call: &Call, site: &Site) {
        let module = self.expander.module;
        let name = module.symbols[callee].name;
        let doubt = &format!("a call of `{}`", name.trim_start_matches("__isoc99_"));
        let Some(entry) = self.expander.library.entry(module, callee, call) else {
            return self.call_unknown(name, site, &format!("{doubt}, which the file does not define"));
        };
        self.expander.assumed.premises.library_functions.extend((!entry.name.is_empty()).then_some(entry.name));
        self.side_effects(entry, call, site, doubt);
        match entry.model {
            Model::Plain | Model::Measures | Model::Finds | Model::Seeks | Model::Remark => {
                self.access(entry, site, doubt)
            }
            Model::Input(range) => self.declared_input(name, site, range),
            Model::Random => self.random(name, site),
            Model::Character => self.read_character(name, site),
            Model::Scan => self.scan(name, entry, site, doubt),
            Model::Assume => {
                let holds = self.is_set(site, 0);
                self.push(Action::assume(holds));
                self.unknown_result(site, doubt);
            }
            Model::Error | Model::Exit => {
                let unreached = self.fresh_block();
                self.switch_to(End::Halt, unreached);
            }
            Model::Malloc | Model::Calloc | Model::Realloc | Model::New | Model::Alloca => {
                self.allocation(entry.model, site, doubt)
            }
            Model::Free => {
                self.effect(Effect::Free(site.argument(0)));
                self.unknown_result(site, doubt);
            }
            Model::Copies | Model::Fills => self.write_bytes(entry, site, doubt),
            Model::Same => self.give(site, site.arguments.first().copied(), doubt),
            Model::Abs => self.absolute(entry, site, doubt),
            Model::Renews => self.renew(site.argument(site.arguments.len().saturating_sub(1))),
            Model::AtExit => self.at_exit(call, site, doubt),
            Model::Repeats => {
                // In a scan, whatever else it sets going makes no loop of this function go round.
                if self.expander.focus.is_none() || returns_twice(module, callee, call) {
                    self.may_repeat(&format!("{doubt}, which can make code run unseen"));
                }
                self.push(Action::doubt(doubt.as_str()));
                self.leave_file(site, None, doubt);
            }
        }
    }

    /// YES assumes that it returns. It may not, so no NO can pass it.
    pub fn call_unknown(&mut self, name: &str, site: &Site, doubt: &str) {
        self.expander.assumed.unknown_functions.insert(name.into());
        self.push(Action::doubt(doubt));
        self.leave_file(site, None, doubt);
    }

    /// A handler that registers a handler can keep the program from ending.
    fn at_exit(&mut self, call: &Call, site: &Site, doubt: &str) {
        let module = self.expander.module;
        // The compiler registers the destructor of each static object once.
        let is_handle =
            |value: &Value| module.symbol_of(value).is_some_and(|it| module.symbols[it].name == "__dso_handle");
        let is_the_compilers = call.arguments.last().is_some_and(|(argument, _)| is_handle(&argument.value));
        let may_be_in_handler = self.expander.program.procedure_of(self.at) != 0;
        if may_be_in_handler && !is_the_compilers && self.expander.focus.is_none() {
            self.may_repeat(&format!("{doubt}, which can make code run unseen"));
        }
        self.leave_file(site, None, doubt);
    }

    fn write_bytes(&mut self, entry: Entry, site: &Site, doubt: &str) {
        let (module, [to, second]) = (self.expander.module, [site.argument(0), site.argument(1)]);
        let implementers: &[&str] = if entry.model == Model::Copies { &["memcpy", "memmove"] } else { &["memset"] };
        // The compiler may turn its own copy of a structure into a call of the file's function.
        let has_own = |name: &&str| {
            let symbol = module.find(name).map(|symbol| &module.symbols[symbol]);
            symbol.is_some_and(|symbol| symbol.has_body() && symbol.linkage != Linkage::InlineCopy)
        };
        if self.expander.focus.is_none() && implementers.iter().any(has_own) {
            self.may_repeat("a copy that may call the file's own `memcpy` or `memset`");
        }
        let is_volatile = site.arguments.get(VOLATILE_FLAG).is_some_and(|flag| flag.0 != Operand::Constant(0));
        let length = self.size(site, 2);
        match entry.model {
            Model::Copies if is_volatile => {
                let doubt = "a volatile or atomic value";
                self.push(Action::doubt(doubt));
                self.effect(Effect::Leak(second));
                self.effect(Effect::Overwrite(to, doubt.into()));
            }
            Model::Copies => self.effect(Effect::Copy { to, from: second, length }),
            _ => self.effect(Effect::Fill { to, byte: second, length }),
        }
        self.give(site, site.arguments.first().copied(), doubt);
    }

    /// Makes a value of some width the result.
    fn give(&mut self, site: &Site, value: Option<(Operand, u32)>, doubt: &str) {
        match (site.result, value) {
            (Some(var), Some((value, bits))) if bits == self.bits_of(var) => self.assign(var, Expression::Copy(value)),
            (Some(var), _) => {
                value.into_iter().for_each(|value| self.effect(Effect::Escape(value.0)));
                self.assign(var, unknown(doubt));
            }
            (None, _) => {}
        }
    }

    /// Whether an argument is not zero.
    fn is_set(&mut self, site: &Site, position: usize) -> Operand {
        match site.arguments.get(position) {
            Some(&(value, bits @ 1..)) => self.compute(
                1,
                Expression::Compare { predicate: Predicate::Unequal, bits, operands: [value, Operand::Constant(0)] },
            ),
            _ => Operand::Unknown,
        }
    }

    fn size(&mut self, site: &Site, position: usize) -> Operand {
        site.arguments.get(position).map_or(Operand::Unknown, |&(value, bits)| self.widened(value, bits))
    }

    fn absolute(&mut self, entry: Entry, site: &Site, doubt: &str) {
        // Unless its flag is set, the intrinsic gives the least integer for itself.
        let no_signed_wrap = !entry.name.is_empty() || site.argument(1) != Operand::Constant(0);
        let size = site.arguments.first().filter(|argument| argument.1 > 0).map(|&(value, bits)| {
            let operands = [Operand::Constant(0), value];
            let is_positive =
                self.compute(1, Expression::Compare { predicate: Predicate::AtMost(View::Signed), bits, operands });
            let negated =
                self.compute(bits, Expression::Binary { operator: Operator::Subtract, no_signed_wrap, operands });
            (self.compute(bits, Expression::Select([is_positive, value, negated])), bits)
        });
        self.give(site, size, doubt);
    }
}
