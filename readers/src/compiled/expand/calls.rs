//! Calls: inlined, to procedures, through pointers, and out of the file.

use super::function_copy::{FunctionCopy, Request};
use super::reach::callee_of;
use super::unknown;
use crate::compiled::library::Library;
use crate::compiled::program::{
    Action, BlockId, Effect, End, Expression, ObjectId, Operand, Predicate, Storage, VarId, View,
};
use crate::compiled::text::Linkage;
use crate::compiled::text::assembly::Assembly;
use crate::compiled::text::instructions::{Call, Callee};
use crate::compiled::text::types::Type;
use crate::compiled::text::values::Typed;
use crate::shared::Read;

/// What a call passes and gets.
pub struct Site {
    /// Each with its width.
    pub arguments: Vec<(Operand, u32)>,
    pub pointers: Vec<Operand>,
    pub result: Option<VarId>,
    /// Where an exception goes.
    pub unwind: Option<BlockId>,
}

impl Site {
    pub fn argument(&self, position: usize) -> Operand {
        self.arguments.get(position).map_or(Operand::Unknown, |argument| argument.0)
    }
}

impl<'x, 'a> FunctionCopy<'x, '_, 'a> {
    pub fn call(&mut self, name: Option<&'x str>, call: &Call<'a>) -> Read<()> {
        let module = self.expander.module;
        let unwind = call.onward.map(|[_, handler]| self.edge(handler)).transpose()?.or(self.request.unwind);
        let mut site =
            Site { arguments: Vec::new(), pointers: Vec::new(), result: self.result(name, &call.result)?, unwind };
        for (argument, copied) in &call.arguments {
            let mut value = self.operand(argument)?;
            if let Some(kind) = copied {
                let length = module.types.size(kind).map_or(Operand::Unknown, |size| Operand::Constant(size.into()));
                let to = self.allocate(Storage::Frame, length);
                self.effect(Effect::Copy { to, from: std::mem::replace(&mut value, to), length });
            }
            site.arguments.push((value, module.types.bits(&argument.kind)));
            site.pointers.extend((argument.kind == Type::Pointer).then_some(value));
        }
        match (callee_of(module, call), &call.callee) {
            (Some(symbol), _) if self.expander.summarises(symbol) => self.call_summarised(symbol, &site),
            (Some(symbol), _) if self.expander.plan.bodies.contains_key(&symbol) => self.call_defined(symbol, &site),
            (Some(symbol), _) => self.call_undefined(symbol, call, &site),
            (None, Callee::Assembly(text)) => {
                self.assembly(text);
                self.leave_file(&site, None, "assembly");
            }
            (None, Callee::Value(value)) => {
                let pointer = self.operand(&Typed { kind: Type::Pointer, value: value.clone() })?;
                self.call_through(pointer, self.expander.plan.candidates(call), &site);
            }
        }
        if let Some([onward, _]) = call.onward {
            let end = End::Goto(self.edge(onward)?);
            self.finish(end);
        }
        Ok(())
    }

    /// The arguments as a function's parameters have them. Old code may pass others than it should.
    fn fitted(&mut self, symbol: usize, site: &Site) -> Vec<Operand> {
        let (types, body) = (&self.expander.module.types, self.expander.plan.bodies[&symbol].clone());
        let widths: Vec<u32> = body.function.parameters.iter().map(|it| types.bits(&it.kind)).collect();
        for (_, (value, _)) in
            site.arguments.iter().enumerate().filter(|(at, argument)| widths.get(*at) != Some(&argument.1))
        {
            self.effect(Effect::Escape(*value));
        }
        let fit = |(at, width): (usize, u32)| match site.arguments.get(at) {
            Some(&(value, bits)) if bits == width => value,
            _ if width == 0 => Operand::Unknown,
            _ => self.compute(width, unknown("an argument that is missing or of another type")),
        };
        widths.into_iter().enumerate().map(fit).collect()
    }

    fn call_defined(&mut self, symbol: usize, site: &Site) {
        let module = self.expander.module;
        if module.symbols[symbol].linkage != Linkage::Replaceable {
            return self.call_body(symbol, site);
        }
        let (name, onward) = (module.source_name(symbol), self.fresh_block());
        self.fork(|replaced| {
            replaced.call_unknown(name, site, &format!("a call of `{name}`, which another file may replace"));
            replaced.finish(End::Goto(onward));
        });
        self.call_body(symbol, site);
        self.switch_to(End::Goto(onward), onward);
    }

    fn call_body(&mut self, symbol: usize, site: &Site) {
        let module = self.expander.module;
        if module.symbols[symbol].linkage == Linkage::InlineCopy {
            self.expander.assumed.premises.inline_copies.insert(module.source_name(symbol).into());
        }
        let arguments = self.fitted(symbol, site);
        if self.expander.inlines(symbol) {
            let (onward, procedure) = (self.fresh_block(), self.expander.program.procedure_of(self.at));
            let instance = self.expander.add_instance(symbol, procedure);
            let entry = self.expander.add_block(instance, Some(self.at));
            let request =
                Request { symbol, entry, arguments, result: site.result, onward, unwind: site.unwind, is_first: false };
            self.expander.waiting.push_back(request);
            return self.switch_to(End::Goto(entry), onward);
        }
        let number = self.expander.procedure(symbol);
        let procedure = self.expander.program.procedures[number].clone();
        let arguments: Vec<_> =
            procedure.parameters.iter().zip(arguments).filter_map(|(var, value)| Some(((*var)?, value))).collect();
        self.fork(|descent| {
            descent.assign_all(arguments.clone());
            descent.finish(End::Goto(procedure.entry));
        });
        self.may_throw(site, Some(number));
        self.push(Action::Call { procedure: number, arguments, written: procedure.result.into_iter().collect() });
        match (site.result, procedure.result) {
            (Some(var), Some(result)) if self.bits_of(var) == self.bits_of(result) => {
                self.assign(var, Expression::Copy(Operand::Variable(result)))
            }
            (_, result) => {
                result.into_iter().for_each(|it| self.effect(Effect::Escape(Operand::Variable(it))));
                self.unknown_result(site, "a result of another type than its caller expects");
            }
        }
    }

    fn call_through(&mut self, pointer: Operand, candidates: Vec<usize>, site: &Site) {
        let (onward, bits) = (self.fresh_block(), self.expander.program.pointer_bits);
        let objects: Vec<ObjectId> = candidates.iter().map(|&symbol| self.expander.global(symbol)).collect();
        for (symbol, &object) in candidates.into_iter().zip(&objects) {
            let operands = [pointer, Operand::Address(object, 0)];
            let is_it = self.compute(1, Expression::Compare { predicate: Predicate::Equal, bits, operands });
            let [yes, no] = [self.fresh_block(), self.fresh_block()];
            self.switch_to(End::Branch(is_it, [yes, no]), yes);
            self.call_defined(symbol, site);
            self.switch_to(End::Goto(onward), no);
        }
        let doubt = "a call through a pointer";
        self.push(Action::doubt(doubt));
        self.leave_file(site, Some((pointer, objects)), doubt);
        // It may be a function of the file, which only a scan assumes to return.
        if let (callback, None) = (self.expander.program.callback, self.expander.focus) {
            self.fork(|descent| descent.finish(End::Goto(callback)));
        }
        self.switch_to(End::Goto(onward), onward);
    }

    /// Code that the file does not have. It may change all that it can reach.
    pub fn leave_file(&mut self, site: &Site, through: Option<(Operand, Vec<ObjectId>)>, doubt: &str) {
        let arguments = site.arguments.iter().map(|argument| argument.0).collect();
        self.effect(Effect::Outside { arguments, through, doubt: doubt.into() });
        self.may_throw(site, None);
        self.unknown_result(site, doubt);
    }

    pub fn unknown_result(&mut self, site: &Site, doubt: &str) {
        site.result.into_iter().for_each(|var| self.assign(var, unknown(doubt)));
    }

    pub fn may_throw(&mut self, site: &Site, procedure: Option<usize>) {
        if let Some(handler) = site.unwind {
            self.fork(|thrown| {
                thrown.push(Action::doubt("an exception"));
                procedure.into_iter().for_each(|it| thrown.effect(Effect::Interrupted(it)));
                thrown.finish(End::Goto(handler));
            });
        }
    }

    /// Rules YES out from here on, with a loop that no NO can use.
    pub fn may_repeat(&mut self, doubt: &str) {
        self.push(Action::doubt(doubt));
        self.fork(|side| {
            let again = side.fresh_block();
            side.switch_to(End::Goto(again), again);
            side.push(Action::doubt(doubt));
            side.finish(End::Goto(again));
        });
    }

    /// What assembly does to the course of a run.
    pub fn assembly(&mut self, text: &str) {
        let (module, assembly) = (self.expander.module, Assembly::new(text));
        // A call of an unknown function outside the file is assumed to return, like any other.
        let is_unknown = |name: &str| {
            !module.find(name).is_some_and(|symbol| module.symbols[symbol].has_body())
                && Library::usual_entry(module, name).is_none()
        };
        if !assembly.runs_through(is_unknown) {
            self.may_repeat("assembly that may jump");
        } else if !assembly.is_empty() {
            self.push(Action::doubt("assembly"));
        }
        self.expander.assumed.assembly = true;
    }

    /// `a <= b`, of the width of whichever is a variable.
    pub fn is_at_most(&mut self, a: Operand, b: Operand, view: View) -> Operand {
        let bits = a.variable().or(b.variable()).map_or(self.expander.program.pointer_bits, |var| self.bits_of(var));
        self.compute(1, Expression::Compare { predicate: Predicate::AtMost(view), bits, operands: [a, b] })
    }
}
