//! `getc` and `scanf`. YES has to hold for any results. A NO may pick only those that a stream can give, and in a scan
//! only those of a stream that ends.

use super::inputs::{bounds, call};
use crate::compiled::expand::calls::Site;
use crate::compiled::expand::expander::Expander;
use crate::compiled::expand::function_copy::FunctionCopy;
use crate::compiled::library::formats::{Item, Lead, scanned_items};
use crate::compiled::library::table::Entry;
use crate::compiled::program::aliasing::Kind;
use crate::compiled::program::{
    Action, Alternatives, Effect, End, Expression, Operand, Operator, Predicate, Statement, Store, VarId, Variable,
    View,
};
use crate::shared::doubt::Doubt;

const EOF: i128 = -1;
/// The values of [`StreamState::left`] at the end of the input, and before a byte that `scanf` cannot match.
const ENDED: i128 = 0;
const STUCK: i128 = -1;
const COUNTER_BITS: u32 = 32;

/// One state serves all streams, as they can be made to end together. Only a NO depends on it.
#[derive(Clone, Copy)]
pub struct StreamState {
    /// How many more reads succeed.
    left: VarId,
    /// Whether the last read took a number, so that no digit comes next.
    is_after_number: VarId,
}

impl Expander<'_, '_> {
    fn stream_state(&mut self) -> StreamState {
        if let Some(state) = self.stream_state {
            return state;
        }
        let [left, is_after_number] = [(COUNTER_BITS, "stream.left"), (1, "stream.after")].map(|(bits, purpose)| {
            let view = Some(if bits == 1 { View::Unsigned } else { View::Signed });
            self.program.add_variable(Variable {
                bits,
                view,
                purpose: Some(purpose),
                is_memory: true,
                ..Variable::default()
            })
        });
        let start = &mut self.program.blocks[self.prelude];
        for (var, value) in [(left, Expression::Guess), (is_after_number, Expression::Copy(Operand::Constant(0)))] {
            start.statements.insert(0, Statement { action: Action::Assign(var, value), line: start.line });
        }
        *self.stream_state.insert(StreamState { left, is_after_number })
    }
}

impl FunctionCopy<'_, '_, '_> {
    fn equals(&mut self, a: Operand, b: Operand) -> Operand {
        let bits = a.variable().map_or(COUNTER_BITS, |var| self.bits_of(var));
        self.compute(1, Expression::Compare { predicate: Predicate::Equal, bits, operands: [a, b] })
    }

    fn is_between(&mut self, value: Operand, low: i128, high: i128) -> Vec<Operand> {
        let [low, high] = [low, high].map(Operand::Constant);
        vec![self.is_at_most(low, value, View::Signed), self.is_at_most(value, high, View::Signed)]
    }

    /// Gives the counter a value that is still to be confirmed. Returns the values before and after.
    fn advance_stream(&mut self) -> [Operand; 2] {
        let left = self.expander.stream_state().left;
        let before = self.compute(COUNTER_BITS, Expression::Copy(Operand::Variable(left)));
        self.assign(left, Expression::Guess);
        [before, Operand::Variable(left)]
    }

    /// The conditions for a read that succeeds. Only in a scan does it bring the end nearer.
    fn delivers(&mut self, [before, after]: [Operand; 2]) -> Vec<Operand> {
        let is_open = self.is_at_most(Operand::Constant(1), before, View::Signed);
        if !self.expander.is_scan() {
            return vec![is_open];
        }
        let operands = [before, Operand::Constant(1)];
        let fewer = self
            .compute(COUNTER_BITS, Expression::Binary { operator: Operator::Subtract, no_signed_wrap: true, operands });
        vec![is_open, self.equals(after, fewer)]
    }

    fn stays_ended(&mut self, counters: [Operand; 2]) -> Vec<Operand> {
        counters.map(|counter| self.equals(counter, Operand::Constant(ENDED))).into()
    }

    fn confirm_read(&mut self, values: &[VarId], alternatives: Alternatives) {
        let mut subjects = [values, &[self.expander.stream_state().left]].concat();
        subjects.sort_unstable();
        self.push(Action::Confirm { subjects, alternatives, doubt: Doubt::StreamResult });
    }

    /// The cases in which a byte can come next. A number takes all the digits and letters that could belong to it.
    fn can_come_next(&mut self, byte: Operand) -> Alternatives {
        let flag = self.expander.stream_state().is_after_number;
        let is_elsewhere = self.equals(Operand::Variable(flag), Operand::Constant(0));
        vec![vec![is_elsewhere], self.is_between(byte, 0, i128::from(b'0') - 1)]
    }

    fn note_number(&mut self, is_number: bool) {
        let flag = self.expander.stream_state().is_after_number;
        self.assign(flag, Expression::Copy(Operand::Constant(is_number.into())));
    }

    pub(super) fn read_character(&mut self, name: &str, site: &Site) {
        self.input_between(name, site.result, EOF, u8::MAX.into());
        let Some(var) = site.result else { return };
        let (byte, counters) = (Operand::Variable(var), self.advance_stream());
        let delivers =
            [self.delivers(counters), vec![self.is_at_most(Operand::Constant(0), byte, View::Signed)]].concat();
        let mut alternatives = self.can_come_next(byte);
        alternatives.iter_mut().for_each(|case| case.extend(&delivers));
        alternatives.push([self.stays_ended(counters), vec![self.equals(byte, Operand::Constant(EOF))]].concat());
        self.confirm_read(&[var], alternatives);
        self.note_number(false);
    }

    /// It reads all its items, or none, or some.
    pub(super) fn scan(&mut self, name: &str, entry: Entry, site: &Site, doubt: &Doubt) {
        let format = entry.positions("F").next().unwrap_or_default();
        let targets: Vec<Operand> = site.values().skip(format + 1).collect();
        let pointer_bytes = i64::from(self.expander.program.pointer_bits / 8);
        // The sizes of the items are those of a machine whose `int` has 32 bits.
        let text = self.expander.text_at(site.argument(format)).filter(|_| pointer_bytes >= 4);
        let items = text.and_then(|text| scanned_items(&text, pointer_bytes));
        let Some(items) = items.filter(|items| items.len() == targets.len() && !items.is_empty()) else {
            self.doubt(doubt);
            return self.access(entry, site, doubt);
        };
        let onward = self.fresh_block();
        for count in EOF..=items.len() as i128 {
            self.fork(|side| {
                side.push(Action::Draw(call(name, count)));
                site.result.into_iter().for_each(|var| side.assign(var, Expression::Copy(Operand::Constant(count))));
                side.confirm_count(usize::try_from(count).ok(), &items);
                for (&address, &item) in targets.iter().zip(&items).take(count.max(0) as usize) {
                    side.scan_item(name, address, item);
                }
                side.finish(End::Goto(onward));
            });
        }
        self.switch_to(End::Halt, onward);
    }

    /// `None` stands for `EOF`.
    fn confirm_count(&mut self, count: Option<usize>, items: &[Item]) {
        let counters @ [before, after] = self.advance_stream();
        let is_open = self.is_at_most(Operand::Constant(1), before, View::Signed);
        let alternatives = match count {
            None => vec![self.stays_ended(counters)],
            Some(count) if count == items.len() => vec![self.delivers(counters)],
            Some(0) if !items[0].can_mismatch() => Vec::new(),
            Some(0) => {
                let [was_stuck, is_stuck] = counters.map(|counter| self.equals(counter, Operand::Constant(STUCK)));
                vec![vec![is_open, is_stuck], vec![was_stuck, is_stuck]]
            }
            Some(count) => {
                let next_states: &[i128] = if items[count].can_mismatch() { &[ENDED, STUCK] } else { &[ENDED] };
                next_states.iter().map(|&state| vec![is_open, self.equals(after, Operand::Constant(state))]).collect()
            }
        };
        self.push(Action::Confirm { subjects: Vec::new(), alternatives, doubt: Doubt::StreamResult });
    }

    fn scan_item(&mut self, name: &str, address: Operand, Item { size, is_character, follows }: Item) {
        self.push(Action::Draw(call(name, size.into())));
        let bits = 8 * size as u32;
        let var = self.expander.program.add_variable(Variable { bits, ..Variable::default() });
        let (value, (low, high)) = (Operand::Variable(var), bounds((bits, true)));
        self.input_between(name, Some(var), low, high);
        if is_character {
            let alternatives = match follows {
                Lead::Nothing => self.can_come_next(value),
                Lead::Space | Lead::Text => vec![self.is_between(value, b'!'.into(), b'~'.into())],
            };
            self.push(Action::Confirm { subjects: vec![var], alternatives, doubt: Doubt::StreamResult });
        }
        self.note_number(!is_character);
        self.effect(Effect::Store(Store { address, value, size, bits, kind: Kind::ANY }));
    }
}
