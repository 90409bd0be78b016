//! What the caller supplies. An input is made when a pointer to it is first read, and a value when it is first read.

use super::code::Scalar;
use super::value::{Object, Sort, Value, mask};
use super::{Run, Stop, unmodelled};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// The arguments of the calls, eight bytes for each.
pub const ARGUMENTS: u32 = 0;
/// Has a stream at the number of each descriptor.
pub const DESCRIPTORS: u32 = 1;
/// Has the results of each function that gives inputs, such as `__VERIFIER_nondet_int`, at the number of its symbol.
pub const INPUT_FUNCTIONS: u32 = 2;
const FIRST_MADE: u32 = 3;
/// Room for 65,536 items of 64 bytes, which a counter of 16 bits needs to wrap.
pub const MAX_INPUT_BYTES: u32 = 1 << 22;
/// A pointer that lies behind so many others is null, unless it is chosen otherwise.
const DEFAULT_DEPTH: usize = 5;

/// Where a stream has the number of its bytes, whether each write to it fails, and its bytes.
pub const STREAM_LENGTH: u32 = 0;
pub const STREAM_IS_FULL: u32 = 2;
pub const STREAM_BYTES: u32 = 8;
/// So many calls of a callback and of an input function each have a result of their own, eight bytes apart. The one after
/// those is that of all later calls.
pub const CALLBACK_RESULTS: u32 = 3;
pub const INPUT_RESULTS: u32 = 200;
/// What a callback gives for a pointer that is not null: this many zeros on the heap. It serves most allocations.
pub const CALLBACK_BLOCK_BYTES: u32 = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub input: u32,
    pub offset: u32,
}

/// The values at some places. Any other number is 0, and any other pointer leads to an input of its own.
pub type Choices = BTreeMap<Place, u64>;

/// Numbers the inputs alike for all runs of a search: each by the place of the pointer that it was made for.
#[derive(Clone, Default)]
pub struct Inputs {
    origins: Vec<Place>,
    numbers: FxHashMap<Place, u32>,
}

impl Inputs {
    pub fn behind(&mut self, pointer: Place) -> u32 {
        *self.numbers.entry(pointer).or_insert_with(|| {
            self.origins.push(pointer);
            FIRST_MADE + self.origins.len() as u32 - 1
        })
    }

    pub fn origin(&self, input: u32) -> Option<Place> {
        self.origins.get(input.checked_sub(FIRST_MADE)? as usize).copied()
    }

    /// The places of the pointers that lead to an input, the nearest first.
    pub fn way_to(&self, input: u32) -> impl Iterator<Item = Place> {
        std::iter::successors(self.origin(input), |place| self.origin(place.input))
    }

    /// Whether a pointer may have this value: null, or an address in an input.
    pub fn admits(&self, address: u64) -> bool {
        let (Object::Input(input), offset) = Object::at(address) else { return address == 0 };
        let is_within = (0..MAX_INPUT_BYTES.into()).contains(&offset);
        let is_behind_pointer =
            self.origin(input).is_some_and(|it| ![DESCRIPTORS, INPUT_FUNCTIONS].contains(&it.input));
        is_behind_pointer && is_within && address == Object::Input(input).address() + offset as u64
    }

    /// A list ends after its second node.
    fn default_pointer(&mut self, place: Place) -> u64 {
        let way = Vec::from_iter(self.way_to(place.input).filter(|earlier| earlier.input != ARGUMENTS));
        let is_deep = way.len() >= DEFAULT_DEPTH || way.iter().any(|earlier| earlier.offset == place.offset);
        let own = Object::Input(self.behind(place)).address();
        if is_deep { 0 } else { own }
    }
}

/// The types of a callback's parameters and result.
#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub parameters: Vec<Scalar>,
    pub result: Option<Scalar>,
}

/// How a stream is read or written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Channel {
    /// Through a `FILE`.
    Buffered,
    Descriptor,
    Socket,
}

/// What a run uses an input as. It can have only one role.
#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Data,
    Source(Channel),
    Sink(Channel),
    Callback(Signature),
    /// The name of a file, whose stream is the input behind its first byte.
    Path,
}

/// One value that a run has read.
#[derive(Clone, Copy)]
pub struct Leaf {
    pub place: Place,
    pub scalar: Scalar,
    pub value: Value,
    /// How many decisions the run had made before.
    pub decisions_before: usize,
}

/// What one run has done with an input.
#[derive(Clone, Default)]
pub struct Use {
    pub role: Option<Role>,
    /// The bytes that it has to have.
    pub extent: u32,
    pub is_freed: bool,
    /// Whether the run depends on its beginning at a multiple of 16.
    pub is_aligned: bool,
    /// The names of the structures that it was taken for.
    pub structures: BTreeSet<Rc<str>>,
    /// By offset, the numbers of its leaves.
    pub leaves: BTreeMap<u32, usize>,
}

/// All that one run has taken from its caller.
#[derive(Clone, Default)]
pub struct Taken {
    pub leaves: Vec<Leaf>,
    pub uses: BTreeMap<u32, Use>,
}

impl Taken {
    pub(super) fn use_as(&mut self, input: u32, role: &Role) -> Run<&mut Use> {
        let own = self.uses.entry(input).or_default();
        if own.role.get_or_insert_with(|| role.clone()) == role {
            Ok(own)
        } else {
            Err(Stop::Undefined("an input is used in two roles"))
        }
    }

    /// The last of the leaves that share a byte with so many at a place.
    pub fn overlapping(&self, place: Place, size: u8) -> Option<&Leaf> {
        let mut before_end = self.uses.get(&place.input)?.leaves.range(..place.offset + u32::from(size));
        let leaf = &self.leaves[*before_end.next_back()?.1];
        (leaf.place.offset + u32::from(leaf.scalar.size()) > place.offset).then_some(leaf)
    }

    /// The value at a place that has no leaf yet, without its term.
    pub(super) fn choose(
        &mut self,
        place: Place,
        scalar: Scalar,
        inputs: &mut Inputs,
        choices: &Choices,
    ) -> Run<Value> {
        let chosen = choices.get(&place).copied();
        if scalar != Scalar::Pointer {
            return Ok(Value::number(chosen.unwrap_or(0) & mask(scalar.bits())));
        }
        let default = inputs.default_pointer(place);
        let address = chosen.filter(|&address| inputs.admits(address)).unwrap_or(default);
        let (Object::Input(input), offset) = Object::at(address) else { return Ok(Value::ZERO) };
        if input > u16::MAX.into() {
            return unmodelled("so many inputs");
        }
        let target = self.uses.entry(input).or_default();
        target.extent = target.extent.max(offset as u32);
        Ok(Value { bits: address, sort: Sort::Address, ..Value::ZERO })
    }

    pub(super) fn add(&mut self, leaf: Leaf) {
        self.uses.entry(leaf.place.input).or_default().leaves.insert(leaf.place.offset, self.leaves.len());
        self.leaves.push(leaf);
    }
}
