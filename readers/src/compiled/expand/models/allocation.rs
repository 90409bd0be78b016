//! The functions that make objects.

use crate::compiled::expand::calls::{Argument, Site};
use crate::compiled::expand::function_copy::FunctionCopy;
use crate::compiled::library::table::Model;
use crate::compiled::program::{Effect, Operand, Storage};
use crate::shared::doubt::Doubt;

impl FunctionCopy<'_, '_, '_> {
    pub(super) fn allocation(&mut self, model: Model, site: &Site, doubt: &Doubt) {
        let [first, second] = [self.size(site, 0), self.size(site, 1)];
        let address = match model {
            Model::Alloca => self.allocate(Storage::Stack, first),
            Model::Calloc => {
                let size = self.product(first, second);
                self.allocate(Storage::ZeroedHeap, size)
            }
            Model::Realloc => {
                self.doubt(doubt);
                let to = self.allocate(Storage::Heap, second);
                self.effect(Effect::Copy { to, from: site.argument(0), length: Operand::Unknown });
                self.effect(Effect::Free(site.argument(0)));
                to
            }
            Model::New => {
                self.may_throw(site, None);
                self.allocate(Storage::Heap, first)
            }
            _ => self.allocate(Storage::Heap, first),
        };
        self.give(site, Some(Argument { value: address, bits: self.pointer_bits() }), doubt);
    }
}
