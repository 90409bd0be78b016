//! What the functions do that the file does not define.

mod inputs;
pub mod table;

use super::calls::Site;
use super::function_copy::FunctionCopy;
use super::unknown;
use crate::trusted::input::llvm::program::{
    Action, Effect, End, Expression, Index, Operand, Operator, Predicate, Storage, View,
};
use crate::trusted::input::llvm::text::types::Type;
use crate::trusted::input::llvm::text::{Definition, Module};
use crate::trusted::input::shared::conduct::{Missing, Role};
use table::{Model, model, returns_twice};

/// The symbols that a replay has to define.
pub fn missing<'a>(module: &Module<'a>) -> Vec<Missing> {
    let role = |name: &str, definition: &Definition<'a>| match definition {
        Definition::Function { text: None, .. } if name.starts_with("llvm.") => None,
        Definition::Function { result, text: None } => match model(name, module.types.pointer_bits) {
            Some(Model::Input(_) | Model::Between(..)) => Some(Role::Input(match result {
                Type::Float(32) => "float",
                Type::Float(64) => "double",
                Type::Float(_) => "long double",
                Type::Integer(65..) => "__int128",
                _ => "long long",
            })),
            Some(Model::Scan(format)) => Some(Role::Scan(format)),
            Some(Model::Assume) => Some(Role::Assume),
            Some(Model::Error) => Some(Role::Halt),
            // Of the functions with a model, the C library has all but the verifiers'.
            Some(Model::Harmless) if name.starts_with("__VERIFIER") || name.contains("_assert") => Some(Role::Function),
            Some(_) => None,
            None => Some(Role::Function),
        },
        Definition::Variable { kind, initial: None, .. }
            if !["stdin", "stdout", "stderr", "__dso_handle"].contains(&name) =>
        {
            Some(Role::Variable(module.types.size(kind).unwrap_or(0)))
        }
        _ => None,
    };
    module
        .symbols
        .iter()
        .filter_map(|it| Some(Missing { name: it.name.into(), role: role(it.name, &it.definition)? }))
        .collect()
}

/// Whether a format of `printf` has a `%n`.
pub fn stores_count(format: &str) -> bool {
    let is_modifier = |c: char| !c.is_ascii_alphabetic() || "hljzt".contains(c);
    format.split('%').skip(1).any(|it| it.trim_start_matches(is_modifier).starts_with('n'))
}

impl FunctionCopy<'_, '_, '_> {
    pub fn call_undefined(&mut self, name: &str, site: &Site) {
        let doubt = &format!("a call of `{}`", name.trim_start_matches("__isoc99_"));
        let Some(model) = model(name, self.expander.program.pointer_bits) else {
            self.expander.assumed.unknown_functions.insert(name.into());
            return self.leave_file(site, None, &format!("{doubt}, which the file does not define"));
        };
        if !name.starts_with("llvm.") && !matches!(model, Model::Input(_) | Model::Assume | Model::Error) {
            self.expander.assumed.library_functions.insert(name.trim_start_matches("__isoc99_").into());
        }
        let [first, second] = [site.argument(0), site.argument(1)];
        match model {
            Model::Input(range) => self.declared_input(name, site, range),
            Model::Between(low, high) => self.input_between(name, site.result, low, high),
            Model::Scan(format) => self.scan(name, site, format, doubt),
            Model::Assume => {
                let holds = self.is_set(site, 0);
                self.push(Action::assume(holds));
                self.unknown_result(site, doubt);
            }
            Model::Error | Model::Exit => {
                let unreached = self.fresh_block();
                self.switch_to(End::Halt, unreached);
            }
            Model::Malloc | Model::Calloc | Model::Realloc | Model::Alloca => self.allocation(model, site, doubt),
            Model::Free => {
                self.effect(Effect::Free(first));
                self.unknown_result(site, doubt);
            }
            Model::Copy | Model::Fill => {
                let length = self.size(site, 2);
                self.effect(if model == Model::Copy {
                    Effect::Copy { to: first, from: second, length }
                } else {
                    Effect::Fill { to: first, byte: second, length }
                });
                self.give(site, site.arguments.first().copied(), doubt);
            }
            Model::Same => self.give(site, site.arguments.first().copied(), doubt),
            Model::Abs => self.absolute(site, doubt),
            // Whatever else it sets going, it makes no loop of this function go round.
            Model::Repeats if self.expander.focus.is_some() && !returns_twice(name) => {
                self.push(Action::doubt(doubt.as_str()));
                self.leave_file(site, None, doubt);
            }
            Model::Repeats => {
                self.may_repeat(&format!("{doubt}, which can make code run unseen"));
                self.leave_file(site, None, doubt);
            }
            _ => self.access(model, site, doubt),
        }
    }

    /// The functions that do no more than read and write through their arguments.
    fn access(&mut self, model: Model, site: &Site, doubt: &str) {
        let written = match model {
            Model::Writes(position) => vec![site.argument(position)],
            Model::WritesAll => site.pointers.clone(),
            Model::Prints(format) => match self.expander.text_at(site.argument(format)) {
                Some(text) if !stores_count(&text) => Vec::new(),
                _ => site.pointers.iter().skip(format + 1).copied().collect(),
            },
            _ => Vec::new(),
        };
        let reads_more_than_constants = site.pointers.iter().any(|pointer| self.expander.text_at(*pointer).is_none());
        if !written.is_empty() || (reads_more_than_constants && !matches!(model, Model::Harmless | Model::Prints(_))) {
            // Whether it stays within its objects is not known.
            self.push(Action::doubt(doubt));
        }
        let gives_pointer = site.result.is_some_and(|var| self.expander.program.variables[var].is_pointer);
        if model != Model::Finds && (gives_pointer || matches!(model, Model::Writes(1))) {
            site.pointers.iter().for_each(|pointer| self.effect(Effect::Escape(*pointer)));
        }
        written
            .into_iter()
            .filter(|it| *it != Operand::Constant(0))
            .for_each(|it| self.effect(Effect::Overwrite(it, doubt.into())));
        if !matches!(model, Model::Measures | Model::Finds) {
            // It may set `errno`, which lies outside.
            self.effect(Effect::Errno);
        }
        match (model, site.result) {
            (Model::Measures, Some(var)) => {
                self.assign(var, unknown(doubt));
                let fits = self.is_at_most(Operand::Constant(0), Operand::Variable(var), View::Signed);
                self.push(Action::Narrow { subjects: vec![var], alternatives: vec![vec![fits]] });
            }
            (Model::Finds, Some(var)) if gives_pointer => {
                let bits = self.bits_of(var);
                let (distance, is_found) = (self.compute(bits, unknown(doubt)), self.compute(1, unknown(doubt)));
                let onward = self.is_at_most(Operand::Constant(0), distance, View::Signed);
                self.push(Action::Narrow {
                    subjects: Vec::from_iter(distance.variable()),
                    alternatives: vec![vec![onward]],
                });
                let indices = vec![Index { operand: distance, bits, scale: 1 }];
                let found = self
                    .compute(bits, Expression::Offset { base: site.argument(0), constant: 0, indices, member: None });
                self.assign(var, Expression::Select([is_found, found, Operand::Constant(0)]));
            }
            _ => self.unknown_result(site, doubt),
        }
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

    fn allocation(&mut self, model: Model, site: &Site, doubt: &str) {
        let [first, second] = [self.size(site, 0), self.size(site, 1)];
        let address = match model {
            Model::Malloc => self.allocate(Storage::Heap, first),
            Model::Alloca => self.allocate(Storage::Stack, first),
            Model::Calloc => {
                let size = self.product(first, second);
                self.allocate(Storage::ZeroedHeap, size)
            }
            _ => {
                self.push(Action::doubt(doubt));
                let to = self.allocate(Storage::Heap, second);
                self.effect(Effect::Copy { to, from: site.argument(0), length: Operand::Unknown });
                to
            }
        };
        self.give(site, Some((address, self.expander.program.pointer_bits)), doubt);
    }

    fn absolute(&mut self, site: &Site, doubt: &str) {
        let size = site.arguments.first().filter(|argument| argument.1 > 0).map(|&(value, bits)| {
            let operands = [Operand::Constant(0), value];
            let is_positive =
                self.compute(1, Expression::Compare { predicate: Predicate::AtMost(View::Signed), bits, operands });
            let negated =
                self.compute(bits, Expression::Binary { operator: Operator::Subtract, no_signed_wrap: true, operands });
            (self.compute(bits, Expression::Select([is_positive, value, negated])), bits)
        });
        self.give(site, size, doubt);
    }
}
