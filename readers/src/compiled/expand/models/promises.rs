//! What the library promises of its results: a count that is at most what was asked, a place within a string, and so on.
//! No NO can use such a result, so each is only narrowed.

use crate::compiled::expand::calls::{Argument, Site};
use crate::compiled::expand::function_copy::FunctionCopy;
use crate::compiled::library::table::{Entry, Promise};
use crate::compiled::program::aliasing::Kind;
use crate::compiled::program::fields::Field;
use crate::compiled::program::{
    Action, Alternatives, Effect, End, Expression, Index, Operand, Operator, Predicate, Store, VarId, View,
};
use crate::compiled::text::instructions::Operation;
use crate::compiled::text::values::{Computation, Typed};
use crate::shared::Read;
use crate::shared::doubt::Doubt;

/// The GNU C library's macros of `ctype.h` look a character up in the table that this gives.
const CLASS_TABLE: &str = "__ctype_b_loc";
/// The only class of the character zero there, on a machine that has the low byte first.
const CONTROL_CLASS: i64 = 2;

impl<'a> FunctionCopy<'_, '_, 'a> {
    pub(super) fn keep_promise(&mut self, promise: Promise, entry: Entry, site: &Site, doubt: &Doubt) {
        if let Promise::Parses = promise {
            return self.parse(entry, site, doubt);
        }
        let gives_pointer = matches!(promise, Promise::Finds { .. } | Promise::Steps(_));
        let fits =
            |&var: &VarId| self.expander.program.variables[var].is_pointer == gives_pointer && self.bits_of(var) > 1;
        let Some(result) = site.result.filter(fits) else {
            self.escape(site.pointers.iter().copied().filter(|_| gives_pointer && site.result.is_some()));
            return self.access(entry, site, doubt);
        };
        if let Promise::Finds { length } = promise {
            self.use_arguments(entry, site, doubt);
            return self.find(result, length, site, doubt);
        }
        self.access(entry, site, doubt);
        match promise {
            Promise::Measures => {
                self.not_negative(result);
                let index = Index { operand: Operand::Variable(result), bits: self.bits_of(result), scale: 1 };
                let end = self.compute(self.pointer_bits(), Expression::sum(site.argument(0), 0, vec![index]));
                self.touch(end);
            }
            Promise::AtMost { asked, may_fail } => self.at_most(result, asked, may_fail, site),
            Promise::Classifies => self.classify(result, site),
            Promise::Compares => {
                let length = self.size(site, 2);
                self.effect(Effect::Compares { operands: [site.argument(0), site.argument(1)], length, result });
            }
            Promise::CountsBits => self.count_bits(result, site),
            Promise::CountsLowZeros => self.count_low_zeros(result, site),
            Promise::Steps(is_forward) => self.note_step(Field::of_tree_order(is_forward), site),
            Promise::Finds { .. } | Promise::Parses => {}
        }
    }

    fn narrow(&mut self, var: VarId, alternatives: Alternatives) {
        self.push(Action::Narrow { subjects: vec![var], alternatives });
    }

    fn is_equal(&mut self, Argument { value, bits }: Argument, number: i128) -> Operand {
        self.compare(Predicate::Equal, bits, [value, Operand::Constant(number)])
    }

    fn as_argument(&self, var: VarId) -> Argument {
        Argument { value: Operand::Variable(var), bits: self.bits_of(var) }
    }

    /// The byte at an address lies within an object.
    fn touch(&mut self, address: Operand) {
        self.compute(0, Expression::Load { address, size: 1, shared: false, kind: Kind::ANY });
    }

    /// A place at least `least` bytes after `start`, and how much further it is.
    fn place_after(&mut self, start: Operand, least: i64, doubt: &Doubt) -> (Operand, Operand) {
        let bits = self.pointer_bits();
        let distance = self.compute(bits, Expression::Unknown(doubt.clone()));
        distance.variable().into_iter().for_each(|var| self.not_negative(var));
        let index = Index { operand: distance, bits, scale: 1 };
        (self.compute(bits, Expression::sum(start, least, vec![index])), distance)
    }

    /// Makes a variable null, or a place within the first argument: a string, or as many bytes as the argument at
    /// `length` says.
    fn find(&mut self, result: VarId, length: Option<usize>, site: &Site, doubt: &Doubt) {
        let (place, distance) = self.place_after(site.argument(0), 0, doubt);
        let mut is_found = self.compute(1, Expression::Unknown(doubt.clone()));
        if let Some(position) = length {
            let length = self.size(site, position);
            let is_within = self.compare(Predicate::Less(View::Unsigned), self.pointer_bits(), [distance, length]);
            is_found = self.both(is_found, is_within);
        } else {
            self.touch(place);
        }
        self.assign(result, Expression::Select([is_found, place, Operand::ZERO]));
    }

    /// `strtol` and its kin store where they have stopped.
    fn parse(&mut self, entry: Entry, site: &Site, doubt: &Doubt) {
        // A variable may be null.
        let address @ Operand::Address(..) = site.argument(1) else { return self.access(entry, site, doubt) };
        self.doubt(doubt);
        let (end, _) = self.place_after(site.argument(0), 0, doubt);
        self.touch(end);
        self.store_pointer(address, end);
        self.unknown_result(site, doubt);
    }

    fn store_pointer(&mut self, address: Operand, value: Operand) {
        let bits = self.pointer_bits();
        self.effect(Effect::Store(Store { address, value, size: (bits / 8).into(), bits, kind: Kind::ANY }));
    }

    /// `strtok_r` keeps a place after its token. Some libraries keep null in place of the end of the string.
    pub(super) fn split(&mut self, entry: Entry, site: &Site, doubt: &Doubt) {
        let bits = self.pointer_bits();
        let (text, keeper) = (site.argument(0), site.argument(2));
        let kept = self.compute(
            bits,
            Expression::Load { address: keeper, size: (bits / 8).into(), shared: false, kind: Kind::ANY },
        );
        let goes_on = self.is_equal(Argument { value: text, bits }, 0);
        let start = self.compute(bits, Expression::Select([goes_on, kept, text]));
        self.doubt(doubt);
        self.effect(Effect::Overwrite(start, doubt.clone()));
        let Some(result) = site.result.filter(|&var| self.bits_of(var) == bits) else {
            self.escape([start]);
            return self.access(entry, site, doubt);
        };
        let (token, _) = self.place_after(start, 0, doubt);
        let (rest, _) = self.place_after(token, 1, doubt);
        let is_last = self.compute(1, Expression::Unknown(doubt.clone()));
        let onward = self.fresh_block();
        self.fork(|without_token| {
            let kept = without_token.compute(bits, Expression::Select([is_last, Operand::ZERO, token]));
            without_token.store_pointer(keeper, kept);
            without_token.assign(result, Expression::Copy(Operand::ZERO));
            without_token.finish(End::Goto(onward));
        });
        let has_text = self.compare(Predicate::Unequal, bits, [start, Operand::ZERO]);
        self.push(Action::assume(has_text));
        self.touch(rest);
        let kept = self.compute(bits, Expression::Select([is_last, Operand::ZERO, rest]));
        self.store_pointer(keeper, kept);
        self.assign(result, Expression::Copy(token));
        self.switch_to(End::Goto(onward), onward);
    }

    /// The result is a count up to the argument at `asked`, or else -1 if the call `may_fail`.
    fn at_most(&mut self, result: VarId, asked: usize, may_fail: bool, site: &Site) {
        let Argument { value, bits } = self.as_argument(result);
        let most = self.size(site, asked);
        let count = self.widened(value, bits);
        let mut counted = vec![self.compare(Predicate::AtMost(View::Unsigned), self.pointer_bits(), [count, most])];
        if !may_fail {
            return self.narrow(result, vec![counted]);
        }
        counted.push(self.is_at_most(Operand::ZERO, value, View::Signed));
        let failed = vec![self.is_equal(self.as_argument(result), -1)];
        self.narrow(result, vec![counted, failed]);
    }

    /// The two cases in which a character is neither `EOF` nor zero.
    fn other_characters(&mut self, Argument { value, bits }: Argument) -> Alternatives {
        let at_most = Predicate::AtMost(View::Signed);
        let cases = [[Operand::ONE, value], [value, Operand::Constant(-2)]];
        cases.map(|operands| vec![self.compare(at_most, bits, operands)]).into()
    }

    /// Neither `EOF` nor zero is a letter, a digit, a space or the like.
    fn classify(&mut self, result: VarId, site: &Site) {
        let Some(&character) = site.arguments.first().filter(|argument| argument.bits > 1) else { return };
        let mut cases = self.other_characters(character);
        cases.push(vec![self.is_equal(self.as_argument(result), 0)]);
        self.narrow(result, cases);
    }

    /// The same for a load of the classes of a character, if it is one.
    pub fn promise_class(&mut self, address: &Typed<'a>, classes: VarId) -> Read<()> {
        let module = self.expander.module;
        let Some(table) = module.find(CLASS_TABLE).filter(|&symbol| !module.symbols[symbol].has_body()) else {
            return Ok(());
        };
        let pointers = self.pointers();
        let Some(Computation::Element { of, operands, .. }) = pointers.computation(&address.value) else {
            return Ok(());
        };
        let [base, index] = &operands[..] else { return Ok(()) };
        let Some(Operation::Call(call)) = pointers.loaded_from(&base.value).and_then(|at| pointers.definition(at))
        else {
            return Ok(());
        };
        let bits = module.types.bits(&index.kind);
        let has_usual_form =
            module.types.bits(of) == 16 && self.bits_of(classes) == 16 && bits > 1 && !module.types.big_endian;
        if module.callee_of(call) == Some(table) && has_usual_form {
            let value = self.operand(index)?;
            let mut cases = self.other_characters(Argument { value, bits });
            // It is 0 for `EOF`.
            let scaled = vec![Index { operand: value, bits, scale: CONTROL_CLASS }];
            let expected = self.compute(bits, Expression::sum(Operand::ZERO, CONTROL_CLASS, scaled));
            let found = self.compute(
                bits,
                Expression::Convert { operand: Operand::Variable(classes), bits: 16, view: View::Unsigned },
            );
            cases.push(vec![self.compare(Predicate::Equal, bits, [found, expected])]);
            self.narrow(classes, cases);
        }
        Ok(())
    }

    /// A count of the bits of a number is at most its width.
    fn count_bits(&mut self, result: VarId, site: &Site) {
        let Some(&Argument { bits: 2.., .. }) = site.arguments.first() else { return };
        let width = Operand::Constant(self.bits_of(result).into());
        let is_small = self.is_at_most(Operand::Variable(result), width, View::Unsigned);
        self.narrow(result, vec![vec![is_small]]);
    }

    /// Also, the bit after the low zeros is set, unless the number is zero.
    fn count_low_zeros(&mut self, result: VarId, site: &Site) {
        let Argument { value: count, bits } = self.as_argument(result);
        let Some(&number) = site.arguments.first().filter(|argument| argument.bits == bits) else { return };
        self.count_bits(result, site);
        let binary = |operator, operands| Expression::Binary { operator, no_signed_wrap: false, operands };
        let lowest = self.compute(bits, binary(Operator::ShiftLeft, [Operand::ONE, count]));
        let masked = self.compute(bits, binary(Operator::And, [number.value, lowest]));
        let is_set = self.compare(Predicate::Equal, bits, [masked, lowest]);
        let is_zero = self.is_equal(number, 0);
        self.narrow(result, vec![vec![is_set], vec![is_zero]]);
    }
}
