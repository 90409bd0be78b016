//! What a function of the library does to memory, by its signature.

use crate::compiled::expand::calls::Site;
use crate::compiled::expand::function_copy::FunctionCopy;
use crate::compiled::expand::unknown;
use crate::compiled::library::formats::strings_printed;
use crate::compiled::library::table::{Entry, Model, Side};
use crate::compiled::program::{Action, Bounds, Effect, Expression, Index, Operand, VarId, View};
use crate::compiled::text::instructions::Call;

/// What a call does with the objects that its arguments point to.
#[derive(Default)]
struct Uses {
    read: Vec<Operand>,
    leaked: Vec<Operand>,
    written: Vec<Operand>,
    escaped: Vec<Operand>,
}

impl FunctionCopy<'_, '_, '_> {
    /// What a function does besides its model: to `errno`, and through a stream.
    pub(super) fn side_effects(&mut self, entry: Entry, call: &Call, site: &Site, doubt: &str) {
        let (module, is_closed) = (self.expander.module, self.expander.library.is_closed);
        if !is_closed && entry.positions("s").any(|at| !call.passes_one_of(at, &self.body.standard_streams)) {
            // It may be a stream over memory, or one with callbacks.
            self.effect(Effect::Outside { arguments: Vec::new(), through: None, doubt: doubt.into() });
            self.may_throw(site, None);
        } else if entry.side >= Side::UsesStream {
            self.expander.assumed.premises.standard_streams |= !is_closed;
        }
        if entry.side >= Side::SetsErrno && (!is_closed || module.find("__errno_location").is_some()) {
            self.effect(Effect::Errno);
            // Some libraries have it as a plain variable.
            if let Some(symbol) = module.find("errno").filter(|&symbol| module.symbols[symbol].is_variable()) {
                let address = Operand::Address(self.expander.global(symbol), 0);
                self.effect(Effect::Overwrite(address, "`errno`".into()));
            }
        }
    }

    fn uses(&mut self, entry: Entry, site: &Site) -> Uses {
        let with = |letters| Vec::from_iter(entry.positions(letters).map(|at| site.argument(at)));
        let mut uses = Uses { read: with("rbfF"), leaked: with("b"), written: with("we"), escaped: Vec::new() };
        // A number may be an address, and come back as a result or from a file.
        let numbers = site.arguments.iter().map(|argument| argument.0).filter(|it| !site.pointers.contains(it));
        uses.escaped.extend(numbers.filter(|number| !matches!(number, Operand::Constant(_))));
        if with("e").iter().any(|end| *end != Operand::Constant(0)) {
            uses.escaped.push(site.argument(0));
        }
        if let Some(format) = entry.positions("fF").next() {
            let following = site.arguments.iter().skip(format + 1).map(|argument| argument.0);
            let pointers: Vec<Operand> = following.filter(|it| site.pointers.contains(it)).collect();
            let text = self.expander.text_at(site.argument(format)).filter(|_| entry.signature.ends_with('f'));
            let strings = text.and_then(|text| strings_printed(&text));
            match strings {
                None => uses.written.extend(&pointers),
                Some(0) => {}
                Some(_) => uses.read.extend(&pointers),
            }
            // A pointer that is not printed as a string is printed as a number.
            if entry.signature.ends_with('f') && strings != Some(pointers.len()) {
                uses.escaped.extend(&pointers);
            }
            uses.leaked.extend(pointers);
        }
        uses
    }

    /// A function that does no more than its signature says.
    pub(super) fn access(&mut self, entry: Entry, site: &Site, doubt: &str) {
        let mut uses = self.uses(entry, site);
        uses.written.retain(|pointer| *pointer != Operand::Constant(0));
        let reads_only_texts = uses.read.iter().all(|pointer| self.expander.text_at(*pointer).is_some());
        if !uses.written.is_empty() || !reads_only_texts || entry.model == Model::Seeks {
            // Whether it stays within its objects is not known.
            self.push(Action::doubt(doubt));
        }
        let result_pointer = site.result.filter(|&var| self.expander.program.variables[var].is_pointer);
        if result_pointer.is_some() && entry.model != Model::Finds {
            uses.escaped.extend(&site.pointers);
        }
        uses.escaped.into_iter().for_each(|value| self.effect(Effect::Escape(value)));
        uses.leaked.into_iter().for_each(|pointer| self.effect(Effect::Leak(pointer)));
        uses.written.into_iter().for_each(|pointer| self.effect(Effect::Overwrite(pointer, doubt.into())));
        match (entry.model, site.result, result_pointer) {
            (Model::Measures, Some(var), _) => {
                self.assign(var, unknown(doubt));
                self.not_negative(var);
            }
            (Model::Finds, _, Some(var)) => self.found(var, site.argument(0), doubt),
            (Model::Finds, Some(_), None) => self.give(site, Some((site.argument(0), 0)), doubt),
            _ => self.unknown_result(site, doubt),
        }
    }

    fn not_negative(&mut self, var: VarId) {
        let holds = self.is_at_most(Operand::Constant(0), Operand::Variable(var), View::Signed);
        self.push(Action::Narrow { subjects: vec![var], alternatives: vec![vec![holds]] });
    }

    /// Makes a variable null, or a pointer at or after `start`.
    fn found(&mut self, var: VarId, start: Operand, doubt: &str) {
        let bits = self.bits_of(var);
        let (distance, is_found) = (self.compute(bits, unknown(doubt)), self.compute(1, unknown(doubt)));
        distance.variable().into_iter().for_each(|distance| self.not_negative(distance));
        let indices = vec![Index { operand: distance, bits, scale: 1 }];
        let found =
            self.compute(bits, Expression::Offset { base: start, constant: 0, indices, bounds: Bounds::default() });
        self.assign(var, Expression::Select([is_found, found, Operand::Constant(0)]));
    }
}
