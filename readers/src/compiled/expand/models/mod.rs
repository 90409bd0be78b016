//! What the functions do that the file does not define. `library` has the table that says which gets which model.

mod accesses;
mod allocation;
mod inputs;
mod promises;
mod streams;

pub use streams::StreamState;

use super::calls::{Argument, Site};
use super::function_copy::FunctionCopy;
use crate::compiled::library::likes::Like;
use crate::compiled::library::returns_twice;
use crate::compiled::library::table::{Entry, Model};
use crate::compiled::program::{Action, Effect, Expression, Operand, Operator, Predicate, View};
use crate::compiled::text::Linkage;
use crate::compiled::text::instructions::Call;
use crate::shared::doubt::{Doubt, Name};

/// The position of the flag that makes `llvm.memcpy` or `llvm.memset` volatile.
const VOLATILE_FLAG: usize = 3;

impl FunctionCopy<'_, '_, '_> {
    pub fn call_undefined(&mut self, callee: usize, call: &Call, site: &Site) {
        let module = self.expander.module;
        let name = module.symbols[callee].name;
        let spelling: Name = name.trim_start_matches("__isoc99_").into();
        match self.expander.library.entry(module, callee, call) {
            Some(entry) => self.call_modelled(name, entry, call, site),
            None => self.call_unknown(name, site, &Doubt::UndefinedCall(spelling)),
        }
        self.note_stream_use(name, site);
    }

    /// A call that the user says to behave as one of the library. No NO rests on that.
    pub fn call_like(&mut self, like: Like, call: &Call, site: &Site) {
        let doubt = Doubt::Call(like.name.into());
        self.doubt(&doubt);
        self.expander.assumed.premises.of_commands.insert(like.sentence().into());
        for position in like.handles(call) {
            self.effect(Effect::Overwrite(site.argument(position), doubt.clone()));
        }
        self.call_modelled(like.entry.name, like.entry, call, site);
        self.note_stream_use(like.entry.name, site);
    }

    fn call_modelled(&mut self, name: &str, mut entry: Entry, call: &Call, site: &Site) {
        // With `MSG_TRUNC` among its flags, `recv` gives the length of all the message.
        if entry.name == "recv" && site.argument(3) != Operand::ZERO {
            entry.model = Model::Plain;
        }
        let module = self.expander.module;
        let spelling: Name = name.trim_start_matches("__isoc99_").into();
        let doubt = &Doubt::Call(spelling.clone());
        if !entry.name.is_empty() {
            self.expander.assumed.premises.library_functions.insert(entry.name);
        }
        self.side_effects(entry, call, site, doubt);
        match entry.model {
            Model::Locates if self.has_errno_object() => {
                let value = self.expander.errno();
                self.give(site, Some(Argument { value, bits: self.pointer_bits() }), doubt);
            }
            Model::Plain | Model::Locates | Model::Seeks | Model::Remark => self.access(entry, site, doubt),
            Model::Promises(promise) => self.keep_promise(promise, entry, site, doubt),
            Model::Splits => self.split(entry, site, doubt),
            Model::Input(range) => self.declared_input(name, site, range),
            Model::Random => self.random(name, site),
            Model::Character => self.read_character(name, site),
            Model::Scan => self.scan(name, entry, site, doubt),
            Model::Assume => self.assume_argument(site, doubt),
            Model::Error | Model::Exit => self.halt(),
            Model::Malloc | Model::Calloc | Model::Realloc | Model::New | Model::Alloca => {
                self.allocation(entry.model, site, doubt);
                self.note_allocated(site);
            }
            Model::Free => {
                self.effect(Effect::Free(site.argument(0)));
                self.unknown_result(site, doubt);
            }
            Model::Copies | Model::Fills => self.write_bytes(entry.model, site, doubt),
            Model::Same => self.give(site, site.arguments.first().copied(), doubt),
            Model::Abs => self.absolute(entry, site, doubt),
            Model::Renews => self.renew(site.values().last().unwrap_or(Operand::Unknown)),
            Model::AtExit => {
                if self.may_register_for_ever(call) {
                    self.may_repeat(&Doubt::CallWithUnseenCode(spelling));
                }
                self.note_unseen_code();
                self.leave_file(site, None, doubt);
            }
            Model::Repeats => {
                // In a scan, whatever else it sets going makes no loop of this function go round.
                if !self.expander.is_scan()
                    || module.callee_of(call).is_some_and(|callee| returns_twice(module, callee, call))
                {
                    self.may_repeat(&Doubt::CallWithUnseenCode(spelling));
                }
                self.doubt(doubt);
                self.note_unseen_code();
                self.leave_file(site, None, doubt);
            }
        }
    }

    /// A handler of `atexit` that registers a handler can keep the program from ending.
    fn may_register_for_ever(&self, call: &Call) -> bool {
        let module = self.expander.module;
        let last = call.arguments.last().and_then(|(argument, _)| module.symbol_of(&argument.value));
        // The compiler registers the destructor of each static object once.
        let is_the_compilers = last.is_some_and(|symbol| module.symbols[symbol].name == "__dso_handle");
        let may_be_in_handler = self.expander.program.procedure_of(self.at) != 0;
        may_be_in_handler && !is_the_compilers && !self.expander.is_scan()
    }

    fn assume_argument(&mut self, site: &Site, doubt: &Doubt) {
        let holds = match site.arguments.first() {
            Some(&Argument { value, bits: bits @ 1.. }) => {
                self.compare(Predicate::Unequal, bits, [value, Operand::ZERO])
            }
            _ => Operand::Unknown,
        };
        self.push(Action::assume(holds));
        self.unknown_result(site, doubt);
    }

    /// `memcpy`, `memmove` and `memset`.
    fn write_bytes(&mut self, model: Model, site: &Site, doubt: &Doubt) {
        let implementers: &[&str] = if model == Model::Copies { &["memcpy", "memmove"] } else { &["memset"] };
        // The compiler may turn its own copy of a structure into a call of the file's function.
        if !self.expander.is_scan() && implementers.iter().any(|name| self.has_own(name)) {
            self.may_repeat(&Doubt::OwnMemcpy);
        }
        let to = site.argument(0);
        let length = self.size(site, 2);
        let is_volatile = site.arguments.get(VOLATILE_FLAG).is_some_and(|flag| flag.value != Operand::ZERO);
        match model {
            Model::Copies if is_volatile => {
                self.doubt(&Doubt::Volatile);
                self.effect(Effect::Leak(site.argument(1)));
                self.effect(Effect::Overwrite(to, Doubt::Volatile));
            }
            Model::Copies => self.effect(Effect::Copy { to, from: site.argument(1), length }),
            _ => self.effect(Effect::Fill { to, byte: site.argument(1), length }),
        }
        self.give(site, site.arguments.first().copied(), doubt);
    }

    /// Whether the file defines a function, other than as a header's inline copy.
    fn has_own(&self, name: &str) -> bool {
        let module = self.expander.module;
        let symbol = module.find(name).map(|symbol| &module.symbols[symbol]);
        symbol.is_some_and(|symbol| symbol.has_body() && symbol.linkage != Linkage::InlineCopy)
    }

    /// Makes a value the result, if it has that width.
    fn give(&mut self, site: &Site, given: Option<Argument>, doubt: &Doubt) {
        let Some(var) = site.result else { return };
        match given {
            Some(Argument { value, bits }) if bits == self.bits_of(var) => self.assign(var, Expression::Copy(value)),
            _ => {
                self.escape(given.map(|given| given.value));
                self.unknown_result(site, doubt);
            }
        }
    }

    /// An argument as a number of bytes.
    fn size(&mut self, site: &Site, position: usize) -> Operand {
        match site.arguments.get(position) {
            Some(&Argument { value, bits }) => self.widened(value, bits),
            None => Operand::Unknown,
        }
    }

    fn absolute(&mut self, entry: Entry, site: &Site, doubt: &Doubt) {
        let Some(&Argument { value, bits: bits @ 1.. }) = site.arguments.first() else {
            return self.unknown_result(site, doubt);
        };
        // Unless its flag is set, the intrinsic gives the least integer for itself.
        let no_signed_wrap = !entry.name.is_empty() || site.argument(1) != Operand::ZERO;
        let operands = [Operand::ZERO, value];
        let is_positive = self.compare(Predicate::AtMost(View::Signed), bits, operands);
        let negated = self.compute(bits, Expression::Binary { operator: Operator::Subtract, no_signed_wrap, operands });
        let value = self.compute(bits, Expression::Select([is_positive, value, negated]));
        self.give(site, Some(Argument { value, bits }), doubt);
    }
}
