//! The source's names for variables, such as `n`, `job.todo` and `p->size`, and which of them a loop can see.
//! An annotation means what these names say.

use crate::compiled::memory::cells::{Cell, WIDEST, initial_value};
use crate::compiled::memory::{Memory, Pointee};
use crate::compiled::program::{
    Action, Declaration, Holder, LoopCopy, Meaning, ObjectId, Operand, Program, Span, Statement, View, truncated,
};
use crate::compiled::text::debug::Debug;
use crate::formats::acsl::{self, Annotations};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// An integer of the source.
pub struct SourceName {
    pub text: String,
    /// A variable in the view of its type, or a constant. It is unknown if no annotation can use it.
    pub value: Operand,
    /// The node of the variable that it starts with.
    node: usize,
}

pub struct Names<'d> {
    debug: &'d Debug<'d>,
    /// By the copy of a function that they belong to. The globals have none.
    lists: FxHashMap<Option<usize>, Vec<SourceName>>,
}

/// A variable of the source, with its node for a type.
struct Declared<'d> {
    declaration: Declaration,
    name: &'d str,
    kind: usize,
}

impl<'d> Names<'d> {
    /// Also gives the cells and shadows their names and views.
    pub fn new(program: &mut Program, memory: &Memory, debug: &'d Debug<'d>) -> Self {
        let mut names = Self { debug, lists: FxHashMap::default() };
        // Those behind pointers come second, so that an object is called by its own name.
        let mut declarations = program.declarations.clone();
        declarations.sort_by_key(|declaration| matches!(declaration.holder, Holder::Value(_)));
        for declaration in declarations {
            let Some(name) = debug.field(declaration.node, "name") else { continue };
            let Some(kind) = debug.link(declaration.node, "type") else { continue };
            let declared = Declared { declaration, name, kind };
            let value = match declared.declaration.holder {
                Holder::Value(value) => value,
                Holder::Object(object) => names.add_members(program, memory, &declared, object),
            };
            names.add(program, &declared.declaration, name.into(), value, kind);
            names.add_pointees(program, memory, &declared, value);
        }
        names
    }

    /// Gives the value of the object itself, if that is a scalar.
    fn add_members(
        &mut self,
        program: &mut Program,
        memory: &Memory,
        declared: &Declared,
        object: ObjectId,
    ) -> Operand {
        let mut whole = Operand::Unknown;
        for (cell, var) in memory.cells.overlapping(object, Span::WHOLE) {
            let Some((path, kind)) = self.debug.member(declared.kind, cell.offset, cell.size) else { continue };
            if path.is_empty() {
                whole = Operand::Variable(var);
            } else {
                self.add(
                    program,
                    &declared.declaration,
                    format!("{}{path}", declared.name),
                    Operand::Variable(var),
                    kind,
                );
            }
        }
        match program.objects[object].size {
            Some(size) if size <= WIDEST && memory.cells.is_constant[object] => {
                initial_value(program, Cell { object, offset: 0, size, bits: 8 * size as u32 })
            }
            _ => whole,
        }
    }

    fn add_pointees(&mut self, program: &mut Program, memory: &Memory, declared: &Declared, pointer: Operand) {
        let Some(pointee) = self.debug.pointee(declared.kind) else { return };
        let name = declared.name;
        for Pointee { offset, size, var } in memory.behind(pointer) {
            let Some((path, kind)) = self.debug.member(pointee, offset, size) else { continue };
            let text = match path.strip_prefix('.') {
                Some(field) => format!("{name}->{field}"),
                None => format!("*{name}{path}"),
            };
            self.add(program, &declared.declaration, text, Operand::Variable(var), kind);
        }
    }

    fn add(&mut self, program: &mut Program, declaration: &Declaration, text: String, held: Operand, kind: usize) {
        let view = self.debug.is_signed(kind).map(View::of);
        let is_in_sight = declaration.instance.is_none_or(|instance| program.instances[instance].is_scanned);
        let value = match (held, view) {
            (Operand::Variable(var), _) => {
                let variable = &mut program.variables[var];
                variable.name.get_or_insert_with(|| text.clone());
                variable.view = variable.view.or(view);
                let is_the_sources = view.is_some() && variable.view == view && !variable.is_made_up();
                if is_in_sight && variable.name.as_ref() == Some(&text) {
                    let address = self.debug.pointee(kind).map(|_| Meaning::Address);
                    variable.meaning = variable.meaning.or(address).or(is_the_sources.then_some(Meaning::Integer));
                }
                if is_the_sources { held } else { Operand::Unknown }
            }
            (Operand::Constant(number), Some(view)) => {
                Operand::Constant(truncated(number, self.debug.bits(kind), view))
            }
            _ => Operand::Unknown,
        };
        self.lists.entry(declaration.instance).or_default().push(SourceName { text, value, node: declaration.node });
    }

    fn of(&self, instance: Option<usize>) -> &[SourceName] {
        self.lists.get(&instance).map_or(&[], Vec::as_slice)
    }

    /// The variable that a name starts with.
    fn root(&self, name: &SourceName) -> Option<&'d str> {
        self.debug.field(name.node, "name")
    }

    fn is_global(&self, name: &SourceName) -> bool {
        self.debug.link(name.node, "scope").is_some_and(|scope| self.debug.position(scope).is_none())
    }

    /// The names that a loop can see. Of two variables that are called alike, the inner one hides the other.
    pub fn at_loop(&self, copy: &LoopCopy) -> Vec<&SourceName> {
        let scopes: Vec<usize> = self.debug.scopes(copy.start).collect();
        // How many scopes lie between the loop and the declaration.
        let distance = |name: &SourceName| {
            if self.is_global(name) {
                return Some(scopes.len());
            }
            let own = self.debug.link(name.node, "scope")?;
            let is_earlier = self.debug.position(name.node).is_none_or(|declared| declared.line <= copy.position.line);
            scopes.iter().position(|&scope| scope == own).filter(|_| is_earlier)
        };
        let mut in_scope = Vec::new();
        let mut nearest = BTreeMap::new();
        for name in self.of(Some(copy.instance)).iter().chain(self.of(None)) {
            let Some(distance) = distance(name) else { continue };
            let least = nearest.entry(self.root(name)).or_insert(distance);
            *least = distance.min(*least);
            in_scope.push((name, distance));
        }
        in_scope.retain(|&(name, distance)| nearest[&self.root(name)] == distance && name.value != Operand::Unknown);
        in_scope.into_iter().map(|(name, _)| name).collect()
    }

    /// Keeps alive what the annotations mention, and says what the names in a contract stand for.
    pub fn attach(&self, program: &mut Program, annotations: &Annotations) {
        for copy in &program.loops {
            let Some(text) = annotations.at(copy.position.line, copy.position.column) else { continue };
            let mentioned = self.at_loop(copy).into_iter().filter(|name| acsl::mentions(text, &name.text));
            let action = Action::Observe(mentioned.filter_map(|name| name.value.variable()).collect());
            program.blocks[copy.head].statements.insert(0, Statement { action, line: copy.line });
        }
        let entry = program.procedures[0].entry;
        let mut statements = std::mem::take(&mut program.blocks[entry].statements);
        for statement in &mut statements {
            let Action::Require { text, names } = &mut statement.action else { continue };
            names.retain(|(parameter, argument)| self.adopt_view(program, parameter, *argument));
            names.extend(self.seen_by_contract(program).map(|name| (name.text.clone(), name.value)));
            names.retain(|(name, _)| acsl::mentions(text, name));
        }
        program.blocks[entry].statements = statements;
    }

    /// The names that start with a parameter of the function that runs start in.
    fn of_parameters(&self) -> impl Iterator<Item = &SourceName> {
        self.of(Some(0)).iter().filter(|name| self.debug.field(name.node, "arg").is_some())
    }

    /// A parameter's variable in the source is not set yet, but has the view for the argument. Says whether the argument
    /// can stand for it.
    fn adopt_view(&self, program: &mut Program, parameter: &str, argument: Operand) -> bool {
        let held = self.of_parameters().find(|name| name.text == parameter).and_then(|name| name.value.variable());
        let (Some(held), Some(argument)) = (held, argument.variable()) else { return false };
        program.variables[argument].view = program.variables[held].view;
        program.variables[argument].bits <= program.variables[held].bits
    }

    /// Besides the parameters: the globals that those do not hide, and the memory behind them.
    fn seen_by_contract(&self, program: &Program) -> impl Iterator<Item = &SourceName> {
        let is_hidden =
            |name: &SourceName| self.of_parameters().any(|parameter| self.root(parameter) == self.root(name));
        let globals = self.of(None).iter().filter(move |name| self.is_global(name) && !is_hidden(name));
        let is_memory = |name: &SourceName| name.value.variable().is_some_and(|var| program.variables[var].is_memory);
        let behind = self.of_parameters().filter(move |name| is_memory(name) && is_fixed(program, name));
        globals.chain(behind).filter(|name| name.value != Operand::Unknown)
    }
}

/// Whether a name starts with a parameter that is never assigned to, so that it has its meaning from the start.
fn is_fixed(program: &Program, name: &SourceName) -> bool {
    let parameters = &program.procedures[0].parameters;
    let is_own = |declaration: &&Declaration| declaration.node == name.node && declaration.instance == Some(0);
    let mut holders = program.declarations.iter().filter(is_own).map(|declaration| declaration.holder);
    holders.any(|holder| matches!(holder, Holder::Value(value) if parameters.contains(&value.variable())))
}
