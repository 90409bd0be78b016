//! Tells a program what its instructions do to links and to streams.

use super::calls::Site;
use super::function_copy::FunctionCopy;
use crate::compiled::code_base::calls::Node;
use crate::compiled::code_base::linked::Linked;
use crate::compiled::code_base::meddlers::seen_targets;
use crate::compiled::library::streams::{EINTR, SEEK_CUR, StreamUse, is_interruptible, stream_use};
use crate::compiled::pointers::{Origin, Pointers};
use crate::compiled::program::fields::{Field, Written};
use crate::compiled::program::{Action, Event, Expression, Operand, Predicate, Slot, Storage, VarId, View};
use crate::compiled::text::types::Type;
use crate::compiled::text::values::{Typed, Value};
use crate::shared::Read;

impl<'x, 'm, 'a> FunctionCopy<'x, 'm, 'a> {
    pub fn pointers(&self) -> Pointers<'m, 'a> {
        self.body.pointers(self.expander.module)
    }

    /// The code base and this function's number in it, if the program has events.
    pub fn place_in_code_base(&self) -> Option<(&'m Linked, Node)> {
        let linked = self.expander.linked?;
        Some((linked, linked.graph.node(self.request.function)?))
    }

    fn note(&mut self, event: Event) {
        if self.expander.linked.is_some() {
            self.push(Action::Event(event));
        }
    }

    fn note_overwritten(&mut self, written: Vec<Written>) {
        if !written.is_empty() {
            self.note(Event::Overwritten(written.into()));
        }
    }

    /// `None` for a local variable as a whole, which is no link.
    fn slot(&mut self, address: &Typed<'a>) -> Read<Option<Slot>> {
        let pointers = self.pointers();
        if let Some(member) = pointers.member(&address.value).filter(|member| member.may_hold_pointer()) {
            return Ok(Some(Slot::Field(member.field, self.operand(member.node)?.variable())));
        }
        Ok(match self.operand(address)? {
            Operand::Address(object, _) if self.expander.program.objects[object].storage == Storage::Frame => None,
            address => Some(Slot::Pointed { address: address.variable(), among: None }),
        })
    }

    pub fn note_load(&mut self, of: &Type, address: &Typed<'a>, value: VarId) -> Read<()> {
        if *of == Type::Pointer
            && self.expander.linked.is_some()
            && let Some(from) = self.slot(address)?
        {
            self.note(Event::Loaded { from, value });
        }
        Ok(())
    }

    /// For a function of the library that follows a link.
    pub fn note_step(&mut self, link: Field, site: &Site) {
        if let Some(value) = site.result {
            self.note(Event::Loaded { from: Slot::Field(link, site.argument(0).variable()), value });
        }
    }

    pub fn note_store(&mut self, stored: &Typed<'a>, address: &Typed<'a>, value: Operand) -> Read<()> {
        let Some((linked, node)) = self.place_in_code_base() else { return Ok(()) };
        self.note_overwritten(self.pointers().overwritten_by_store(stored, address).written);
        if stored.kind != Type::Pointer || value == Operand::ZERO {
            return Ok(());
        }
        let Some(mut to) = self.slot(address)? else { return Ok(()) };
        // The caller of the function that runs start in may pass the address of any link.
        if let Slot::Pointed { among, .. } = &mut to
            && !matches!(self.pointers().origin(address), Origin::Parameter(..))
        {
            *among = Some(linked.flows.slots(node, self.point).into());
        }
        self.note(Event::Stored { to, value: value.variable() });
        Ok(())
    }

    /// If the result with this name is the address of a field and is passed on: that field, and its structure.
    pub fn field_taken(&mut self, name: Option<&'a str>) -> Read<Option<(Field, Option<VarId>)>> {
        let Some(name) = name.filter(|name| self.expander.linked.is_some() && self.pointers().is_passed_on(name))
        else {
            return Ok(None);
        };
        let address = Value::Local(name);
        let Some(member) = self.pointers().member(&address).filter(|member| member.may_hold_pointer()) else {
            return Ok(None);
        };
        Ok(Some((member.field, self.operand(member.node)?.variable())))
    }

    pub fn note_allocated(&mut self, site: &Site) {
        site.result.into_iter().for_each(|pointer| self.note(Event::Allocated(pointer)));
    }

    /// The bytes that the call in hand may write through its arguments, whether it is inlined or not.
    pub fn note_written_arguments(&mut self) {
        let Some((linked, node)) = self.place_in_code_base() else { return };
        let Some(call) = linked.graph.function(self.request.function).call_at(self.point) else { return };
        let targets = seen_targets(&linked.graph, &linked.flows, node, call);
        let addresses = linked.written_parameters.of_call(call, &targets);
        self.note_overwritten(addresses.iter().flat_map(|address| &address.overwritten.written).cloned().collect());
    }

    pub fn note_called(&mut self, callees: &[Node], may_be_unseen: bool) {
        if self.expander.linked.is_some() {
            self.note(Event::Called { functions: callees.into(), may_be_unseen });
        }
    }

    /// For the instruction in hand, which may run code that the scan cannot see. That may call what it is given.
    pub fn note_unseen_code(&mut self) {
        if let Some((linked, node)) = self.place_in_code_base() {
            self.note_called(&linked.flows.targets(node, self.point).functions, true);
        }
    }

    /// After a call of a function with this name that no file defines.
    pub fn note_stream_use(&mut self, name: &str, site: &Site) {
        if self.expander.linked.is_none() {
            return;
        }
        let event = match stream_use(name) {
            Some(StreamUse::PutsBack) => Some(Event::PutBack),
            Some(StreamUse::Rewinds) => Some(Event::Rewound { is_forward: Operand::ZERO }),
            Some(StreamUse::Seeks) => Some(Event::Rewound { is_forward: self.seeks_forward(site) }),
            Some(usage) => self.has_taken(usage, site).map(Event::Delivered),
            None => None,
        };
        event.into_iter().for_each(|event| self.note(event));
        if let Some(result) =
            site.result.filter(|&var| is_interruptible(name) && !self.expander.program.variables[var].is_pointer)
        {
            let has_failed = self.compare(
                Predicate::Less(View::Signed),
                self.bits_of(result),
                [Operand::Variable(result), Operand::ZERO],
            );
            let errno = self.read_errno();
            let is_signal = self.compare(Predicate::Equal, 32, [errno, Operand::Constant(EINTR)]);
            let is_interrupted = self.both(has_failed, is_signal);
            self.note(Event::Interrupted(is_interrupted));
        }
    }

    /// Whether an argument is at least a number, if it is an integer.
    fn is_from(&mut self, site: &Site, position: usize, least: i128) -> Option<Operand> {
        let argument = site.arguments.get(position).filter(|argument| argument.bits > 1)?;
        Some(self.compare(Predicate::AtMost(View::Signed), argument.bits, [Operand::Constant(least), argument.value]))
    }

    fn seeks_forward(&mut self, site: &Site) -> Operand {
        let is_relative = site.argument(2) == Operand::Constant(SEEK_CUR);
        self.is_from(site, 1, 0).filter(|_| is_relative).unwrap_or(Operand::ZERO)
    }

    /// The bit that says so, if the call can be told to have taken something.
    fn has_taken(&mut self, usage: StreamUse, site: &Site) -> Option<Operand> {
        let var = site.result?;
        let (result, bits) = (Operand::Variable(var), self.bits_of(var));
        let is_pointer = self.expander.program.variables[var].is_pointer;
        let least = match usage {
            StreamUse::GivesEntry if is_pointer => {
                return Some(self.compare(Predicate::Unequal, bits, [result, Operand::ZERO]));
            }
            StreamUse::GivesLine { size } if is_pointer => {
                let has_room = self.is_from(site, size, 2)?;
                let is_line = self.compare(Predicate::Unequal, bits, [result, Operand::ZERO]);
                return Some(self.both(has_room, is_line));
            }
            StreamUse::TakesFrom(least) => least,
            StreamUse::Receives { flags } if site.argument(flags) == Operand::ZERO => 1,
            _ => return None,
        };
        (!is_pointer && bits > 1).then(|| self.is_at_most(Operand::Constant(least), result, View::Signed))
    }

    pub fn both(&mut self, one: Operand, other: Operand) -> Operand {
        self.compute(1, Expression::Select([one, other, Operand::ZERO]))
    }
}
