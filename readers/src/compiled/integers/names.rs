//! The source's names for variables, such as `n`, `job.todo` and `p->size`, and which of them a loop can see.

use crate::compiled::memory::Memory;
use crate::compiled::memory::cells::{Cell, initial_value};
use crate::compiled::memory::targets::Span;
use crate::compiled::program::{Action, Declaration, Holder, LoopCopy, Operand, Program, Statement, View, truncated};
use crate::compiled::text::debug::Debug;
use crate::formats::acsl::{self, Annotations};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// An integer of the source.
pub struct Name {
    pub text: String,
    /// A variable in the view of its type, or a constant.
    pub value: Operand,
    /// The node of the variable that it starts with.
    node: usize,
}

pub struct Names<'d> {
    debug: &'d Debug<'d>,
    /// By the copy of a function that they belong to.
    lists: FxHashMap<Option<usize>, Vec<Name>>,
}

impl<'d> Names<'d> {
    /// Also gives the cells and shadows their names and views.
    pub fn new(program: &mut Program, memory: &Memory, debug: &'d Debug<'d>) -> Self {
        let mut this = Self { debug, lists: FxHashMap::default() };
        // Those behind pointers come second, so that an object is called by its own name.
        let mut declarations = program.declarations.clone();
        declarations.sort_by_key(|it| matches!(it.holder, Holder::Value(_)));
        for declaration in declarations {
            let Some((name, kind)) = debug.field(declaration.node, "name").zip(debug.link(declaration.node, "type"))
            else {
                continue;
            };
            let value = match declaration.holder {
                Holder::Value(value) => value,
                Holder::Object(object) => {
                    let mut whole = Operand::Unknown;
                    for (cell, var) in memory.cells.overlapping(object, Span::WHOLE) {
                        let Some((path, kind)) = debug.member(kind, cell.offset, cell.size) else { continue };
                        match path.is_empty() {
                            true => whole = Operand::Variable(var),
                            false => {
                                this.add(program, &declaration, format!("{name}{path}"), Operand::Variable(var), kind)
                            }
                        }
                    }
                    let size =
                        program.objects[object].size.filter(|size| *size <= 16 && memory.cells.is_constant[object]);
                    size.map_or(whole, |size| {
                        initial_value(program, Cell { object, offset: 0, size, bits: 8 * size as u32 })
                    })
                }
            };
            this.add(program, &declaration, name.into(), value, kind);
            let Some(pointee) = debug.pointee(kind) else { continue };
            for (offset, size, var) in memory.behind(value) {
                let Some((path, kind)) = debug.member(pointee, offset, size) else { continue };
                let text =
                    path.strip_prefix('.').map_or_else(|| format!("*{name}{path}"), |field| format!("{name}->{field}"));
                this.add(program, &declaration, text, Operand::Variable(var), kind);
            }
        }
        this
    }

    fn add(&mut self, program: &mut Program, declaration: &Declaration, text: String, mut value: Operand, kind: usize) {
        let view = self.debug.is_signed(kind).map(|is_signed| if is_signed { View::Signed } else { View::Unsigned });
        match (value, view) {
            (Operand::Variable(var), _) => {
                let variable = &mut program.variables[var];
                variable.name.get_or_insert_with(|| text.clone());
                variable.view = variable.view.or(view);
                if view.is_none() || variable.view != view || variable.is_made_up() {
                    value = Operand::Unknown;
                }
            }
            (Operand::Constant(number), Some(view)) => {
                value = Operand::Constant(truncated(number, self.debug.bits(kind), view))
            }
            _ => value = Operand::Unknown,
        }
        self.lists.entry(declaration.instance).or_default().push(Name { text, value, node: declaration.node });
    }

    /// The names that a loop can see. Of two variables that are called alike, the inner one hides the other.
    pub fn at_loop(&self, copy: &LoopCopy) -> Vec<&Name> {
        let (debug, scopes) = (self.debug, Vec::from_iter(self.debug.scopes(copy.start)));
        let depth = |name: &Name| {
            let scope = debug.link(name.node, "scope")?;
            let is_earlier = debug.position(name.node).is_none_or(|it| it.line <= copy.position.line);
            if debug.position(scope).is_none() {
                Some(scopes.len())
            } else {
                scopes.iter().position(|it| *it == scope).filter(|_| is_earlier)
            }
        };
        let all = [Some(copy.instance), None].into_iter().filter_map(|owner| self.lists.get(&owner)).flatten();
        let seen: Vec<(&Name, usize, Option<&str>)> =
            all.filter_map(|name| Some((name, depth(name)?, debug.field(name.node, "name")))).collect();
        let mut innermost = BTreeMap::new();
        seen.iter().for_each(|&(_, depth, root)| {
            _ = innermost.entry(root).and_modify(|least: &mut usize| *least = depth.min(*least)).or_insert(depth)
        });
        seen.into_iter()
            .filter(|(name, depth, root)| innermost[root] == *depth && name.value != Operand::Unknown)
            .map(|entry| entry.0)
            .collect()
    }

    /// Keeps alive what the annotations mention, and says what the names in a contract stand for.
    pub fn attach(&self, program: &mut Program, annotations: &Annotations) {
        for copy in program.loops.clone() {
            let Some(text) = annotations.at(copy.position.line, copy.position.column) else { continue };
            let mentioned = self.at_loop(&copy).into_iter().filter(|name| acsl::mentions(text, &name.text));
            let action = Action::Observe(mentioned.filter_map(|name| name.value.variable()).collect());
            program.blocks[copy.head].statements.insert(0, Statement { action, line: copy.position.line });
        }
        let entry = program.procedures[0].entry;
        for statement in &mut program.blocks[entry].statements {
            let Action::Require { text, names } = &mut statement.action else { continue };
            // A parameter's variable in the source is not set yet, but has the view for the argument.
            let own = || {
                self.lists
                    .get(&Some(0))
                    .into_iter()
                    .flatten()
                    .filter(|name| self.debug.field(name.node, "arg").is_some())
            };
            names.retain_mut(|(parameter, argument)| {
                let held = own().find(|name| name.text == *parameter).and_then(|name| name.value.variable());
                held.zip(argument.variable()).is_some_and(|(held, var)| {
                    program.variables[var].view = program.variables[held].view;
                    program.variables[var].bits <= program.variables[held].bits
                })
            });
            let is_hidden =
                |name: &Name| own().any(|it| self.debug.field(it.node, "name") == self.debug.field(name.node, "name"));
            let is_global = |name: &&Name| {
                self.debug.link(name.node, "scope").is_some_and(|scope| self.debug.position(scope).is_none())
                    && !is_hidden(name)
            };
            let behind = own().filter(|name| {
                name.value.variable().is_some_and(|var| program.variables[var].is_memory)
                    && is_fixed(program.declarations.iter(), name, &program.procedures[0].parameters)
            });
            let others = self.lists.get(&None).into_iter().flatten().filter(is_global).chain(behind);
            names.extend(
                others.filter(|name| name.value != Operand::Unknown).map(|name| (name.text.clone(), name.value)),
            );
            names.retain(|entry| acsl::mentions(text, &entry.0));
        }
    }
}

/// Whether a name starts with a parameter that is never assigned to, so that it has its meaning from the start.
fn is_fixed<'p>(
    mut declarations: impl Iterator<Item = &'p Declaration>,
    name: &Name,
    parameters: &[Option<usize>],
) -> bool {
    declarations.any(|it| {
        it.node == name.node
            && it.instance == Some(0)
            && matches!(it.holder, Holder::Value(value) if parameters.contains(&value.variable()))
    })
}
