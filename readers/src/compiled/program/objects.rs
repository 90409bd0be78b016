//! The objects of a program: functions, globals, local variables whose address is taken, and allocations.

use super::Operand;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Storage {
    Function,
    Constant,
    Global,
    /// A global that another file defines.
    External,
    /// It is made at the start of a function, so there is one for each call.
    Frame,
    /// From `alloca`, or an array of variable length.
    Stack,
    Heap,
    /// From `calloc`.
    ZeroedHeap,
}

/// A part of the initial value of a global, which is zero elsewhere.
#[derive(Clone, Copy, Debug)]
pub struct Initial {
    pub offset: i64,
    pub size: i64,
    pub value: Operand,
}

/// Which first values of a global a NO may pick, if the run does not start at `main`.
#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub enum Choice {
    Any,
    /// No caller can set it.
    Initial,
    None,
}

#[derive(Clone, Debug)]
pub struct Object {
    pub storage: Storage,
    pub size: Option<i64>,
    /// In ascending order.
    pub initial: Vec<Initial>,
    /// Whether code in other files can get at it without being given its address.
    pub is_exposed: bool,
    /// Whether a pointer from outside, or one that is made from a number, can lead to it from the start.
    pub has_escaped: bool,
    /// Whether another such object may be the same memory, as two names that another file defines may be.
    pub may_overlap: bool,
    /// Whether it may go on past its `size`, as a structure with a flexible array does.
    pub may_be_larger: bool,
    /// Whether it lives for all of the run, so that no other object can get its address.
    pub is_lasting: bool,
    pub choice: Choice,
    /// Whether several exist at one time.
    pub is_many: bool,
    /// For a scan: what tells a global from all others of the code base, and whether no pointer can lead to it.
    pub identity: Option<u64>,
    pub is_private: bool,
    /// Its address in the problem.
    pub base: i128,
}

impl Object {
    pub fn new(storage: Storage, size: Option<i64>) -> Self {
        Self {
            storage,
            size,
            initial: Vec::new(),
            is_exposed: false,
            has_escaped: false,
            may_overlap: false,
            may_be_larger: false,
            is_lasting: matches!(storage, Storage::Function | Storage::Constant | Storage::Global | Storage::External),
            choice: Choice::Any,
            is_many: false,
            identity: None,
            is_private: false,
            base: 0,
        }
    }

    pub fn exact_size(&self) -> Option<i64> {
        self.size.filter(|_| !self.may_be_larger)
    }

    pub fn is_on_heap(&self) -> bool {
        matches!(self.storage, Storage::Heap | Storage::ZeroedHeap)
    }

    /// Whether a byte of it may have the address of a byte of another object, other than through `free`.
    pub fn may_share_address(&self, other: &Self) -> bool {
        let both = |holds: fn(&Self) -> bool| holds(self) && holds(other);
        // Linkers merge equal constants, and compilers use a place on the stack again.
        both(|object| object.may_overlap)
            || both(|object| object.storage == Storage::Constant)
            || both(|object| !object.is_lasting && !object.is_on_heap())
    }
}
