//! How the values of a run depend on its leaves, and the tests that it has passed on the way.
//!
//! In a search the leaves are the inputs. In a [period](super::period) they are what the state held when that began.

use super::memory::Contents;
use super::operation::Operation;
use super::value::{Object, Sort, Value};
use crate::compiled::program::SymbolId;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(pub u32);

impl TermId {
    /// For a value that depends on no leaf.
    pub const NONE: Self = Self(0);
}

#[derive(Clone)]
pub enum Term {
    /// By its number.
    Leaf(usize),
    Constant,
    Applied(Operation, [TermId; 2]),
    /// What a constant holds at an address.
    Entry(Rc<Table>, TermId),
}

pub struct Table {
    pub(super) object: Object,
    pub(super) contents: Rc<Contents>,
    pub size: u8,
}

impl Table {
    /// The addresses of its entries that lie a whole number of entries from this one.
    pub fn addresses(&self, like: u64) -> impl Iterator<Item = u64> {
        let first = Object::at(like).1 as u64 % u64::from(self.size);
        (first..u64::from(self.contents.size)).step_by(self.size.into()).map(|offset| self.object.address() + offset)
    }

    pub fn entry(&self, address: u64) -> Option<u64> {
        let (object, offset) = Object::at(address);
        let is_within = offset >= 0 && offset + i64::from(self.size) <= i64::from(self.contents.size);
        (object == self.object && is_within).then(|| self.contents.bits_at(offset as u32, self.size))
    }
}

#[derive(Clone)]
pub struct Node {
    pub term: Term,
    /// What it was in the run.
    pub value: u64,
    pub bits: u8,
    pub is_address: bool,
    pub depth: u32,
}

impl Node {
    pub fn operands(&self) -> &[TermId] {
        match &self.term {
            Term::Applied(_, operands) => operands,
            Term::Entry(_, address) => std::slice::from_ref(address),
            _ => &[],
        }
    }
}

/// A test on which the way of a run has depended.
#[derive(Clone, Copy)]
pub struct Decision {
    /// Of one bit.
    pub term: TermId,
    pub function: SymbolId,
    /// That of the instruction.
    pub position: u32,
    /// Tells the tests of one instruction apart.
    pub part: u32,
    /// Where a branch would have gone otherwise.
    pub other_block: Option<u32>,
    /// The run has passed it, and would have stopped otherwise.
    pub is_needed: bool,
}

impl Decision {
    /// From this `part` on, its other way avoids what has stopped the run.
    pub const FAULT: u32 = u32::MAX - 1;
}

pub struct Terms {
    /// That of the first node. Values with an earlier one date from before.
    first: u32,
    nodes: Vec<Node>,
    pub decisions: Vec<Decision>,
}

impl Default for Terms {
    fn default() -> Self {
        Self { first: 1, nodes: Vec::new(), decisions: Vec::new() }
    }
}

impl Terms {
    /// Leaves new terms in their place, none of whose ids is one of these.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self { first: self.first + self.nodes.len() as u32, ..Self::default() })
    }

    pub fn has(&self, id: TermId) -> bool {
        id.0 >= self.first
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Among the [`nodes`](Self::nodes). Operands come before what is computed from them.
    pub fn index(&self, id: TermId) -> usize {
        (id.0 - self.first) as usize
    }

    pub fn node(&self, id: TermId) -> &Node {
        &self.nodes[self.index(id)]
    }

    /// The value with a new term.
    pub(super) fn add(&mut self, term: Term, value: Value, bits: u8) -> Value {
        let mut node = Node { term, value: value.bits, bits, is_address: value.sort == Sort::Address, depth: 0 };
        node.depth = node.operands().iter().map(|&operand| self.node(operand).depth + 1).max().unwrap_or(0);
        self.nodes.push(node);
        Value { term: TermId(self.first + self.nodes.len() as u32 - 1), ..value }
    }

    /// Its own term, or else a constant.
    pub(super) fn of(&mut self, value: Value, bits: u8) -> TermId {
        if self.has(value.term) { value.term } else { self.add(Term::Constant, value, bits).term }
    }

    /// Marks all that a term is computed from, by index, and gives the numbers of the leaves that were not yet marked.
    pub fn mark(&self, root: TermId, marked: &mut Vec<bool>) -> Vec<usize> {
        marked.resize(self.nodes.len(), false);
        let (mut waiting, mut leaves) = (vec![root], Vec::new());
        while let Some(id) = waiting.pop() {
            if !self.has(id) || std::mem::replace(&mut marked[self.index(id)], true) {
                continue;
            }
            if let Term::Leaf(leaf) = self.node(id).term {
                leaves.push(leaf);
            }
            waiting.extend(self.node(id).operands());
        }
        leaves
    }
}
