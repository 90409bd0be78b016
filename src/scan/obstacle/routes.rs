//! Follows an address back to the variable or the object that it starts from.

use rankcert_readers::compiled::program::{Action, Expression, ObjectId, Operand, Program, Span, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

/// An address is followed back through no more assignments.
const MAX_STEPS: usize = 12;

/// The way to an address such as `&job->next->todo`.
#[derive(Clone)]
pub struct Route {
    pub root: Operand,
    /// For each pointer on the way, from the last back to the root: the distance from it, if that is constant.
    pub distances: Vec<Option<i64>>,
    /// The array within a structure that the address lies in, by its distance from the last pointer.
    array: Option<Span>,
}

impl Route {
    pub fn is_same(&self, other: &Self) -> bool {
        self.root == other.root && self.distances == other.distances
    }

    /// The object that it lies in, if no pointer is loaded on the way.
    pub fn object(&self) -> Option<ObjectId> {
        match self.root {
            Operand::Address(object, _) if self.distances.len() == 1 => Some(object),
            _ => None,
        }
    }

    /// Whether it leads to a known place behind the same pointers as another.
    pub fn is_beside(&self, other: &Self) -> bool {
        let is_in_other_member = match (self.array, other.distances[0]) {
            (Some(array), Some(offset)) => !array.contains(Span::at(offset, 1)),
            _ => false,
        };
        let is_placed =
            self.distances[1..].iter().all(Option::is_some) && (self.distances[0].is_some() || is_in_other_member);
        self.root == other.root && self.distances.len() == other.distances.len() && is_placed
    }

    /// Takes in a step from the pointer that has been reached.
    fn add_offset(&mut self, constant: i64, is_indexed: bool, member: Option<Span>) {
        let last = self.distances.len() - 1;
        if last == 0 {
            self.array = self.array.filter(|_| !is_indexed).map(|array| array.moved(constant)).or(member);
        }
        self.distances[last] = self.distances[last].filter(|_| !is_indexed).map(|distance| distance + constant);
    }
}

pub struct Routes<'p> {
    program: &'p Program,
    /// For each variable, its last assignment.
    definitions: FxHashMap<VarId, &'p Expression>,
}

impl<'p> Routes<'p> {
    pub fn new(program: &'p Program) -> Self {
        let mut definitions = FxHashMap::default();
        for action in program.actions() {
            if let Action::Assign(var, expression) = action {
                definitions.insert(*var, expression);
            }
        }
        Self { program, definitions }
    }

    /// It stops at a variable of the source.
    pub fn to(&self, address: Operand) -> Route {
        let mut route = Route { root: address, distances: vec![Some(0)], array: None };
        let mut seen = FxHashSet::default();
        while let Some(var) = route.root.variable()
            && self.program.variables[var].name.is_none()
            && seen.len() < MAX_STEPS
            && seen.insert(var)
        {
            match self.definitions.get(&var) {
                Some(Expression::Copy(operand)) => route.root = *operand,
                Some(Expression::Offset { base, constant, indices, bounds }) => {
                    route.add_offset(*constant, !indices.is_empty(), bounds.member);
                    route.root = *base;
                }
                Some(Expression::Load { address, .. }) => {
                    route.distances.push(Some(0));
                    route.root = *address;
                }
                _ => break,
            }
        }
        route
    }
}
