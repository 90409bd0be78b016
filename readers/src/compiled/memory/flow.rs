//! How each statement moves addresses between variables and objects, or lets them escape.

use super::footprint::Footprint;
use super::points_to::PointsTo;
use super::targets::{Shift, Target, Targets};
use crate::compiled::program::{
    Action, Bounds, CalledPointer, Effect, Expression, Index, Operand, Operator, Program, Storage, Store, Variable,
};

impl PointsTo {
    pub fn follow(&mut self, program: &Program, action: &Action) {
        match action {
            Action::Assign(var, expression) => {
                let value = self.value(program, &program.variables[*var], expression);
                self.add(*var, &value);
            }
            Action::Memory(effect) => self.effect(program, effect),
            _ => {}
        }
    }

    fn value(&mut self, program: &Program, variable: &Variable, expression: &Expression) -> Targets {
        match expression {
            Expression::Copy(operand) => self.of(*operand),
            Expression::Select([_, yes, no]) => {
                let mut either = self.of(*yes);
                either.join(&self.of(*no));
                either
            }
            Expression::Offset { base, constant, indices, bounds } => {
                self.offset(program, *base, *constant, indices, *bounds)
            }
            Expression::Load { address, size, shared, .. } => {
                let value = self.load(&Footprint::of(&self.of_address(*address), *size), *size);
                if variable.bits == 0 {
                    self.escape(&value);
                }
                Targets { number: value.number || *shared, ..value }
            }
            Expression::Uninitialised if variable.is_pointer => Targets::NULL,
            Expression::Compare { .. } => Targets::NUMBER,
            Expression::Binary { operator: Operator::Subtract, operands, .. } if self.are_related(*operands) => {
                // The distance from null is an address.
                if operands.iter().any(|&operand| self.of(operand).null) {
                    self.escape_operand(operands[0]);
                }
                Targets::NUMBER
            }
            _ => {
                for operand in expression.operands() {
                    self.escape_operand(operand);
                }
                Targets::NUMBER
            }
        }
    }

    fn offset(
        &mut self,
        program: &Program,
        base: Operand,
        constant: i64,
        indices: &[Index],
        bounds: Bounds,
    ) -> Targets {
        for index in indices {
            self.escape_operand(index.operand);
        }
        let shift = Shift::new(constant, indices, bounds);
        let is_arithmetic = bounds.whole.is_none_or(|size| size == 0);
        let may_wrap = bounds.wraps && bounds.whole.is_none();
        // A symbol of the linker's may stand for the end of a section, from which a pointer goes either way.
        let may_go_anywhere = constant < 0 || (is_arithmetic && !indices.is_empty());
        let mut value = self.of(base);
        for Target { object, reach } in std::mem::take(&mut value.objects) {
            if may_wrap || (may_go_anywhere && program.objects[object].may_overlap) {
                self.escape_object(object);
                value.number = true;
            } else {
                value.objects.push(Target { object, reach: reach.shifted(&shift) });
            }
        }
        // `offsetof` is often written as an offset from null.
        value.number |= matches!(base, Operand::Constant(_));
        value.moves |= !indices.is_empty();
        value
    }

    fn effect(&mut self, program: &Program, effect: &Effect) {
        match *effect {
            Effect::Store(Store { address, value, size, .. }) => {
                self.store(&Footprint::of(&self.of_address(address), size), size, &self.of(value));
            }
            Effect::Copy { to, from, length } => {
                self.copy(&self.of_address(to), &self.of_address(from), length.small())
            }
            Effect::Fill { to, byte, length } => {
                let value = if byte == Operand::ZERO { Targets::NULL } else { Targets::NUMBER };
                self.store(&Footprint::of_bytes(&self.of_address(to), length.small()), 0, &value);
            }
            Effect::Overwrite(to, _) => {
                self.store(&Footprint::of_bytes(&self.of_address(to), None), 0, &Targets::NUMBER)
            }
            Effect::MayWrite { pointer, span, .. } => {
                self.store(&Footprint::around(&self.of_address(pointer), span), 0, &Targets::NUMBER);
            }
            Effect::Allocate { object, result: Some(var), .. } => {
                let allocated = &program.objects[object];
                let address = Targets::address(object, 0);
                self.add(var, &Targets { number: allocated.is_many, null: allocated.is_on_heap(), ..address });
            }
            Effect::Escape(value) => self.escape_operand(value),
            Effect::Leak(pointer) => self.of(pointer).ids().for_each(|object| self.escape_contents(object)),
            Effect::Free(pointer) => self.of(pointer).ids().for_each(|object| self.freed[object] = true),
            Effect::Outside { ref arguments, ref through, .. } => self.outside(arguments, through.as_ref()),
            Effect::Allocate { result: None, .. } | Effect::Elsewhere(..) | Effect::Compares { .. } => {}
            Effect::Errno | Effect::Interrupted(_) | Effect::Anything => {}
        }
    }

    /// Code outside gets these arguments.
    fn outside(&mut self, arguments: &[Operand], through: Option<&CalledPointer>) {
        if through.is_some_and(|callee| self.is_among_tested(callee)) {
            return;
        }
        self.changed |= !self.leaves_file;
        self.leaves_file = true;
        for &argument in arguments {
            self.escape_operand(argument);
        }
        // A function that the pointer has not been tested for is called as from outside.
        let Some(CalledPointer { pointer, tested }) = through else { return };
        for object in self.of(*pointer).ids().filter(|object| !tested.contains(object)) {
            self.escape_object(object);
        }
    }

    /// What an escaped object holds escapes too, and an escaped function may be called with anything.
    pub fn spread_escapes(&mut self, program: &Program) {
        for (id, object) in program.objects.iter().enumerate() {
            let is_open = match object.storage {
                Storage::External => true,
                Storage::Global if !program.is_whole => true,
                _ => object.is_exposed && self.leaves_file,
            };
            if is_open || object.has_escaped || self.escaped[id] {
                self.escape_object(id);
                self.escape_contents(id);
            }
        }
        for procedure in &program.procedures {
            if !procedure.object.is_some_and(|object| self.escaped[object]) {
                continue;
            }
            for &parameter in procedure.parameters.iter().flatten() {
                self.add(parameter, &Targets::NUMBER);
            }
            if let Some(result) = procedure.result {
                self.escape_operand(Operand::Variable(result));
            }
        }
    }
}
