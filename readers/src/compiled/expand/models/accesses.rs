//! What a function of the library does to memory, by its signature.

use crate::compiled::expand::calls::Site;
use crate::compiled::expand::function_copy::FunctionCopy;
use crate::compiled::library::formats::strings_printed;
use crate::compiled::library::table::{Entry, Model, Side};
use crate::compiled::program::aliasing::{ERRNO_SIZE, Kind};
use crate::compiled::program::{Effect, Expression, Operand, Span};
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
            self.note_unseen_code();
            self.effect(Effect::Outside { arguments: Vec::new(), through: None, doubt: doubt.clone() });
            self.may_throw(site, None);
        } else if entry.side >= Side::UsesStream {
            self.expander.assumed.premises.standard_streams |= !is_closed;
        }
        if entry.side >= Side::SetsErrno && (!is_closed || module.find("__errno_location").is_some()) {
            self.effect(Effect::Errno);
            if self.has_errno_object() {
                let address = self.expander.errno();
                self.effect(Effect::MayWrite {
                    pointer: address,
                    span: Some(Span::at(0, ERRNO_SIZE)),
                    kind: Kind::of_errno(),
                    doubt: Doubt::Errno,
                });
            }
            // Some libraries have it as a plain variable.
            if let Some(symbol) = module.find("errno").filter(|&symbol| module.symbols[symbol].is_variable()) {
                let address = Operand::Address(self.expander.global(symbol), 0);
                self.effect(Effect::Overwrite(address, Doubt::Errno));
            }
        }
    }

    /// Only the conditions need to know what it holds.
    pub(super) fn has_errno_object(&self) -> bool {
        self.expander.linked.is_some()
    }

    pub fn read_errno(&mut self) -> Operand {
        let address = self.expander.errno();
        let kind = Kind::of_errno();
        self.compute(32, Expression::Load { address, size: ERRNO_SIZE, shared: false, kind })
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
        if site.result.is_some_and(|var| self.expander.program.variables[var].is_pointer) {
            self.escape(site.pointers.iter().copied());
        }
        self.use_arguments(entry, site, doubt);
        self.unknown_result(site, doubt);
    }

    /// The same, but for its result.
    pub(super) fn use_arguments(&mut self, entry: Entry, site: &Site, doubt: &Doubt) {
        let mut uses = self.uses(entry, site);
        uses.written.retain(|pointer| *pointer != Operand::Constant(0));
        let reads_only_texts = uses.read.iter().all(|pointer| self.expander.text_at(*pointer).is_some());
        if !uses.written.is_empty() || !reads_only_texts || entry.model == Model::Seeks {
            // Whether it stays within its objects is not known.
            self.doubt(doubt);
        }
        self.escape(uses.escaped);
        uses.leaked.into_iter().for_each(|pointer| self.effect(Effect::Leak(pointer)));
        uses.written.into_iter().for_each(|pointer| self.effect(Effect::Overwrite(pointer, doubt.clone())));
    }
}
