//! What a function of the library does to memory, by its signature.

use crate::compiled::expand::calls::{Argument, Site};
use crate::compiled::expand::function_copy::FunctionCopy;
use crate::compiled::library::formats::strings_printed;
use crate::compiled::library::table::{Entry, Model, Side};
use crate::compiled::program::{Effect, Expression, Index, Operand, VarId};
use crate::compiled::text::instructions::Call;
use crate::shared::doubt::Doubt;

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
    pub(super) fn side_effects(&mut self, entry: Entry, call: &Call, site: &Site, doubt: &Doubt) {
        let module = self.expander.module;
        let is_closed = self.expander.library.is_closed;
        if !is_closed && entry.positions("s").any(|at| !call.passes_one_of(at, &self.body.standard_streams)) {
            // It may be a stream over memory, or one with callbacks.
            self.effect(Effect::Outside { arguments: Vec::new(), through: None, doubt: doubt.clone() });
            self.may_throw(site, None);
        } else if entry.side >= Side::UsesStream {
            self.expander.assumed.premises.standard_streams |= !is_closed;
        }
        if entry.side >= Side::SetsErrno && (!is_closed || module.find("__errno_location").is_some()) {
            self.effect(Effect::Errno);
            // Some libraries have it as a plain variable.
            if let Some(symbol) = module.find("errno").filter(|&symbol| module.symbols[symbol].is_variable()) {
                let address = Operand::Address(self.expander.global(symbol), 0);
                self.effect(Effect::Overwrite(address, Doubt::Errno));
            }
        }
    }

    fn uses(&mut self, entry: Entry, site: &Site) -> Uses {
        let with = |letters| Vec::from_iter(entry.positions(letters).map(|at| site.argument(at)));
        let mut uses = Uses { read: with("rbfF"), leaked: with("b"), written: with("we"), escaped: Vec::new() };
        // A number may be an address, and come back as a result or from a file.
        let numbers = site.values().filter(|value| !site.pointers.contains(value));
        uses.escaped.extend(numbers.filter(|number| !matches!(number, Operand::Constant(_))));
        if with("e").iter().any(|end| *end != Operand::Constant(0)) {
            uses.escaped.push(site.argument(0));
        }
        if let Some(format) = entry.positions("fF").next() {
            let following = site.values().skip(format + 1);
            let pointers: Vec<Operand> = following.filter(|value| site.pointers.contains(value)).collect();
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
    pub(super) fn access(&mut self, entry: Entry, site: &Site, doubt: &Doubt) {
        let mut uses = self.uses(entry, site);
        uses.written.retain(|pointer| *pointer != Operand::Constant(0));
        let reads_only_texts = uses.read.iter().all(|pointer| self.expander.text_at(*pointer).is_some());
        if !uses.written.is_empty() || !reads_only_texts || entry.model == Model::Seeks {
            // Whether it stays within its objects is not known.
            self.doubt(doubt);
        }
        let result_pointer = site.result.filter(|&var| self.expander.program.variables[var].is_pointer);
        if result_pointer.is_some() && entry.model != Model::Finds {
            uses.escaped.extend(&site.pointers);
        }
        self.escape(uses.escaped);
        uses.leaked.into_iter().for_each(|pointer| self.effect(Effect::Leak(pointer)));
        uses.written.into_iter().for_each(|pointer| self.effect(Effect::Overwrite(pointer, doubt.clone())));
        match (entry.model, site.result, result_pointer) {
            (Model::Measures, Some(var), _) => {
                self.unknown_result(site, doubt);
                self.not_negative(var);
            }
            (Model::Finds, _, Some(var)) => self.found(var, site.argument(0), doubt),
            (Model::Finds, Some(_), None) => {
                self.give(site, Some(Argument { value: site.argument(0), bits: 0 }), doubt)
            }
            _ => self.unknown_result(site, doubt),
        }
    }

    /// Makes a variable null, or a pointer at or after `start`.
    fn found(&mut self, var: VarId, start: Operand, doubt: &Doubt) {
        let bits = self.bits_of(var);
        let distance = self.compute(bits, Expression::Unknown(doubt.clone()));
        let is_found = self.compute(1, Expression::Unknown(doubt.clone()));
        if let Some(distance) = distance.variable() {
            self.not_negative(distance);
        }
        let indices = vec![Index { operand: distance, bits, scale: 1 }];
        let found = self.compute(bits, Expression::sum(start, 0, indices));
        self.assign(var, Expression::Select([is_found, found, Operand::Constant(0)]));
    }
}
