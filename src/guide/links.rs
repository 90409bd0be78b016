//! Which pointer fields are worth taking to form no circle: those by which a pointer is computed from itself.

use rankcert_readers::compiled::code_base::calls::CallGraph;
use rankcert_readers::compiled::program::fields::Field;
use rankcert_readers::compiled::program::{
    Action, Block, Effect, Event, Expression, ObjectId, Operand, Program, Slot, Store, VarId,
};
use rankcert_readers::compiled::scan::name_of;
use rankcert_readers::compiled::text::Module;
use rankcert_readers::graph::components;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// A field with one of these in its name leads back. Together with another it would form a circle in any sane structure.
const BACKWARD_WORDS: &[&str] = &["prev", "parent", "back", "owner", "father"];

/// What can hold a pointer.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Holder {
    Variable(VarId),
    /// In any structure.
    Field(Field),
    Object(ObjectId, i64),
    /// What is reached without naming a field.
    Pointed,
}

/// A pointer, or the address of one, is taken from a field.
struct Step {
    field: Field,
    from: usize,
    to: usize,
    is_own: bool,
}

/// Holders are known by numbers.
#[derive(Default)]
struct Flow {
    numbers: FxHashMap<Holder, usize>,
    onward: Vec<Vec<usize>>,
    steps: Vec<Step>,
}

/// One set for each walk in the blocks that are inside. Walks with a step in a block that is the loop's `own`, and not an
/// inner loop's, come first.
pub fn walks(
    program: &Program,
    is_inside: impl Fn(&Block) -> bool,
    is_own: impl Fn(&Block) -> bool,
) -> Vec<Vec<Field>> {
    let mut flow = Flow::default();
    for block in program.blocks.iter().filter(|block| is_inside(block)) {
        block.actions().for_each(|action| flow.add(program, action, is_own(block)));
    }
    let starts: Vec<usize> = flow.steps.iter().map(|step| step.from).collect();
    let mut walks = Vec::new();
    for members in components(&starts, |holder| flow.onward[holder].clone()).into_iter().filter(|set| set.len() > 1) {
        let steps = || flow.steps.iter().filter(|step| members.contains(&step.from) && members.contains(&step.to));
        let fields: BTreeSet<Field> = steps().map(|step| step.field.clone()).collect();
        if !fields.is_empty() {
            walks.push((!steps().any(|step| step.is_own), Vec::from_iter(fields)));
        }
    }
    walks.sort();
    let has_own = walks.first().is_some_and(|(is_inner, _)| !is_inner);
    walks.retain(|(is_inner, _)| !(has_own && *is_inner));
    walks.dedup();
    walks.into_iter().map(|(_, fields)| fields).collect()
}

/// One set for all walks.
pub fn of_whole_program(program: &Program, module: &Module, graph: &CallGraph) -> Vec<Field> {
    let all: BTreeSet<Field> = walks(program, |_| true, |_| true).into_iter().flatten().collect();
    without_circles(all.into_iter().collect(), module, graph).into_iter().next().unwrap_or_default()
}

/// Whether the name of a field says that it leads back.
fn is_backward(name: &str) -> bool {
    let member = name.rsplit('.').next().unwrap_or(name).to_lowercase();
    BACKWARD_WORDS.iter().any(|word| member.contains(word)) || member == "up"
}

/// The sets to try for a walk: its own, unless two of its fields are each other's way back.
pub fn without_circles(fields: Vec<Field>, module: &Module, graph: &CallGraph) -> Vec<Vec<Field>> {
    let (backward, forward): (Vec<Field>, Vec<Field>) =
        fields.into_iter().partition(|field| is_backward(&name_of(field, &[module])));
    let mut sets = Vec::new();
    for set in [forward, backward] {
        let mut kept: Vec<Field> = Vec::new();
        for field in set {
            if !kept
                .iter()
                .any(|earlier| graph.are_opposite(earlier, &field) || earlier.is_promised() != field.is_promised())
            {
                kept.push(field);
            }
        }
        sets.extend((!kept.is_empty()).then_some(kept));
    }
    sets
}

impl Flow {
    fn number(&mut self, holder: Holder) -> usize {
        let number = *self.numbers.entry(holder).or_insert(self.onward.len());
        self.onward.resize(self.numbers.len(), Vec::new());
        number
    }

    fn connect(&mut self, from: Option<Holder>, to: Holder) -> Option<[usize; 2]> {
        let (from, to) = (self.number(from?), self.number(to));
        self.onward[from].push(to);
        Some([from, to])
    }

    fn copy(&mut self, from: Operand, to: Holder) {
        self.connect(from.variable().map(Holder::Variable), to);
    }

    fn step(&mut self, field: &Field, node: Option<VarId>, result: VarId, is_own: bool) {
        if let Some([from, to]) = self.connect(node.map(Holder::Variable), Holder::Variable(result)) {
            self.steps.push(Step { field: field.clone(), from, to, is_own });
        }
    }

    fn add(&mut self, program: &Program, action: &Action, is_own: bool) {
        match *action {
            Action::Assign(var, ref expression) if program.variables[var].is_pointer => self.assign(var, expression),
            Action::Memory(Effect::Store(Store { address: Operand::Address(object, offset), value, .. })) => {
                self.copy(value, Holder::Object(object, offset));
            }
            Action::Event(ref event) => self.event(event, is_own),
            // The arguments of a procedure are copied twice, through variables that are not marked as pointers.
            Action::Assign(var, Expression::Copy(from)) => self.copy(from, Holder::Variable(var)),
            _ => {}
        }
    }

    fn assign(&mut self, var: VarId, expression: &Expression) {
        let to = Holder::Variable(var);
        match *expression {
            Expression::Copy(from) | Expression::Offset { base: from, .. } => self.copy(from, to),
            Expression::Select([_, yes, no]) => [yes, no].into_iter().for_each(|from| self.copy(from, to.clone())),
            Expression::Load { address: Operand::Address(object, offset), .. } => {
                self.connect(Some(Holder::Object(object, offset)), to);
            }
            _ => {}
        }
    }

    fn event(&mut self, event: &Event, is_own: bool) {
        match *event {
            Event::Loaded { ref from, value } => {
                match from {
                    Slot::Field(field, node) => self.step(field, *node, value, is_own),
                    Slot::Pointed { address, .. } => self.copy(Operand::or_unknown(*address), Holder::Variable(value)),
                }
                self.connect(Some(holder_of(from)), Holder::Variable(value));
            }
            Event::Stored { ref to, value } => self.copy(Operand::or_unknown(value), holder_of(to)),
            Event::AddressTaken { ref field, node, address } => self.step(field, node, address, is_own),
            _ => {}
        }
    }
}

fn holder_of(slot: &Slot) -> Holder {
    if let Slot::Field(field, _) = slot { Holder::Field(field.clone()) } else { Holder::Pointed }
}
