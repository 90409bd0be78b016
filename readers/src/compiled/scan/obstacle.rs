//! What a loop's exits depend on that the problem cannot follow, in the user's words. No answer depends on it.

use crate::compiled::memory::targets::Span;
use crate::compiled::program::aliasing::Kind;
use crate::compiled::program::{
    Action, Block, Effect, Expression, Holder, Operand, Program, Statement, Storage, VarId,
};
use crate::compiled::text::debug::Debug;
use crate::graph::components;
use rustc_hash::{FxHashMap, FxHashSet};

pub const FOLLOWS_LIST: &str = "follows a linked list";
/// An address is followed back through no more assignments.
const MAX_STEPS: usize = 12;

/// For a program that still has its memory.
pub struct Obstacles<'p> {
    program: &'p Program,
    debug: &'p Debug<'p>,
    /// For each variable, its last assignment.
    definitions: FxHashMap<VarId, &'p Expression>,
}

/// The variable or object that an address starts from, and for each pointer on the way the distance from it.
#[derive(PartialEq)]
struct Route(Operand, Vec<Option<i64>>);

impl<'p> Obstacles<'p> {
    pub fn new(program: &'p Program, debug: &'p Debug<'p>) -> Self {
        let definitions =
            program.blocks.iter().flat_map(|it| &it.statements).filter_map(assignment).map(|it| (it.0, it.1)).collect();
        Self { program, debug, definitions }
    }

    pub fn of(&self, is_inside: impl Fn(&Block) -> bool) -> Option<String> {
        let blocks = &self.program.blocks;
        let inside = Vec::from_iter((0..blocks.len()).filter(|&id| is_inside(&blocks[id])));
        let onward = |id| self.program.successors(id).into_iter().filter(|&it| is_inside(&blocks[it])).collect();
        let mut cycle = components(&inside, onward).into_iter().max_by_key(Vec::len)?;
        cycle.sort_unstable();
        let statements: Vec<&Statement> = cycle.iter().flat_map(|&id| &blocks[id].statements).collect();
        let (exits, others): (Vec<&Block>, Vec<&Block>) = cycle
            .iter()
            .map(|&id| &blocks[id])
            .partition(|it| it.end.targets().iter().any(|to| cycle.binary_search(to).is_err()));
        // The first exit is mostly the one that is meant to end the loop.
        let tests = |blocks: &[&Block]| Vec::from_iter(blocks.iter().filter_map(|it| it.end.reads()));
        let groups = [tests(&exits[..exits.len().min(1)]), tests(&exits), tests(&others)];
        groups.iter().find_map(|tests| self.behind(tests, &statements))
    }

    fn behind(&self, tests: &[VarId], statements: &[&'p Statement]) -> Option<String> {
        let mut assigned: FxHashMap<VarId, Vec<(&Expression, u32)>> = FxHashMap::default();
        statements
            .iter()
            .filter_map(|it| assignment(it))
            .for_each(|(var, value, line)| assigned.entry(var).or_default().push((value, line)));
        let values = |var: VarId| assigned.get(&var).into_iter().flatten();
        let sources = |var| values(var).flat_map(|it| it.0.operands()).filter_map(Operand::variable).collect();
        let groups = components(tests, sources);
        let is_link = |&var: &VarId| {
            self.program.variables[var].is_pointer && values(var).any(|it| matches!(it.0, Expression::Load { .. }))
        };
        if let Some(group) = groups.iter().find(|group| group.len() > 1 && group.iter().any(is_link)) {
            let name = group.iter().find_map(|&var| self.program.variables[var].name.as_ref());
            return Some(format!(
                "{FOLLOWS_LIST}{}",
                name.map(|name| format!(" through `{name}`")).unwrap_or_default()
            ));
        }
        let all: Vec<(VarId, &Expression, u32)> =
            groups.concat().into_iter().flat_map(|var| values(var).map(move |it| (var, it.0, it.1))).collect();
        let loads = || {
            all.iter().filter_map(|&(var, value, line)| match *value {
                Expression::Load { address, shared, kind, .. } => Some((var, self.route(address), shared, kind, line)),
                _ => None,
            })
        };
        let stores: Vec<Route> = statements
            .iter()
            .filter_map(|it| match it.action {
                Action::Memory(Effect::Store { address, .. }) => Some(self.route(address)),
                _ => None,
            })
            .collect();
        let is_fixed = |route: &Route| {
            route.1.iter().all(Option::is_some) && route.0.variable().is_none_or(|var| !assigned.contains_key(&var))
        };
        let spoiled = |is_counter: bool| {
            let mut fixed =
                loads().filter(|load| is_fixed(&load.1) && !load.2 && stores.contains(&load.1) == is_counter);
            fixed.find_map(|(var, route, _, kind, _)| {
                match is_counter && self.program.variables[var].is_pointer && self.is_relinked(&route, statements) {
                    true => Some(FOLLOWS_LIST.into()),
                    false => {
                        let subject = if is_counter { "the counter" } else { "what it tests" };
                        statements
                            .iter()
                            .find_map(|it| self.spoiler(it, &route, kind))
                            .map(|how| format!("{subject} may be changed {how}"))
                    }
                }
            })
        };
        let result = || {
            all.iter().find_map(|&(_, value, line)| match value {
                Expression::Input { input, .. } => {
                    Some(format!("waits for the result of `{}` at line {line}", input.function))
                }
                Expression::Unknown(doubt) => Some(match doubt.strip_prefix("a call ") {
                    Some(call) => {
                        format!("waits for the result of the call {} at line {line}", call.split(',').next()?)
                    }
                    None => format!("depends on {doubt} at line {line}"),
                }),
                _ => None,
            })
        };
        let shared = || {
            loads().find(|load| load.2).map(|load| format!("waits for a volatile or atomic value at line {}", load.4))
        };
        let contents = || {
            loads()
                .find(|load| !is_fixed(&load.1))
                .map(|load| format!("depends on the contents of memory at line {}", load.4))
        };
        spoiled(true).or_else(result).or_else(shared).or_else(|| spoiled(false)).or_else(contents)
    }

    /// Whether the loop stores there a pointer that it has loaded through it, as `list->first = list->first->next` does.
    fn is_relinked(&self, route: &Route, statements: &[&Statement]) -> bool {
        statements.iter().any(|it| match it.action {
            Action::Memory(Effect::Store { address, value, .. }) if self.route(address) == *route => {
                self.route(value).1.len() > route.1.len() + 1
            }
            _ => false,
        })
    }

    /// How a statement may change what is read at an address, other than by storing to that very place.
    fn spoiler(&self, Statement { action, line }: &Statement, read: &Route, kind: Kind) -> Option<String> {
        let through = |address: Operand, written: Kind| {
            let (route, array) = self.follow(address);
            let is_in_other_member =
                array.zip(read.1[0]).is_some_and(|(span, at)| !(span.start..span.end).contains(&at));
            let is_placed = route.1[1..].iter().all(Option::is_some) && (route.1[0].is_some() || is_in_other_member);
            let is_beside = route.0 == read.0 && route.1.len() == read.1.len() && is_placed;
            let are_objects = [&route, read].iter().all(|it| matches!(it.0, Operand::Address(..)) && it.1.len() == 1);
            let is_local = matches!(route.0, Operand::Address(object, _) if self.program.objects[object].storage == Storage::Frame && route.1.len() == 1);
            (!is_beside && !are_objects && !is_local && written.may_alias(kind))
                .then(|| format!("through {} at line {line}", self.name(route.0)))
        };
        match action {
            Action::Memory(Effect::Store { address, kind, .. }) => through(*address, *kind),
            Action::Memory(Effect::Copy { to, .. } | Effect::Fill { to, .. } | Effect::Overwrite(to, _)) => {
                through(*to, Kind::ANY)
            }
            Action::Memory(Effect::MayWrite { kind: written, .. }) if !written.may_alias(kind) => None,
            Action::Memory(
                Effect::Outside { doubt, .. } | Effect::MayWrite { doubt, .. } | Effect::Elsewhere(_, doubt),
            ) => Some(format!("by {} at line {line}", doubt.split(',').next()?)),
            _ => None,
        }
    }

    fn route(&self, address: Operand) -> Route {
        self.follow(address).0
    }

    /// Also gives the array within a structure that the address lies in, by its distance from the nearest pointer.
    fn follow(&self, mut address: Operand) -> (Route, Option<Span>) {
        let (mut distances, mut seen, mut array) = (vec![Some(0)], FxHashSet::default(), None::<Span>);
        while let Some(var) = address
            .variable()
            .filter(|&var| self.program.variables[var].name.is_none() && seen.len() < MAX_STEPS && seen.insert(var))
        {
            let last = distances.len() - 1;
            address = match self.definitions.get(&var) {
                Some(Expression::Copy(operand)) => *operand,
                Some(Expression::Offset { base, constant, indices, bounds }) => {
                    if last == 0 {
                        let moved = |it: Span| Span { start: it.start + constant, end: it.end + constant };
                        array = array.filter(|_| indices.is_empty()).map(moved).or(bounds.member);
                    }
                    distances[last] = distances[last].filter(|_| indices.is_empty()).map(|it| it + constant);
                    *base
                }
                Some(Expression::Load { address, .. }) => {
                    distances.push(Some(0));
                    *address
                }
                _ => break,
            };
        }
        (Route(address, distances), array)
    }

    fn name(&self, root: Operand) -> String {
        let declared = |object| {
            self.program.declarations.iter().find(|it| matches!(it.holder, Holder::Object(own) if own == object))
        };
        let name = match root {
            Operand::Variable(var) => self.program.variables[var].name.as_deref(),
            Operand::Address(object, _) => declared(object).and_then(|it| self.debug.field(it.node, "name")),
            _ => None,
        };
        name.map_or("a pointer".into(), |name| format!("`{name}`"))
    }
}

fn assignment(statement: &Statement) -> Option<(VarId, &Expression, u32)> {
    if let Action::Assign(var, value) = &statement.action { Some((*var, value, statement.line)) } else { None }
}
