//! The texts of a code base, each parsed when it is first needed. One thread has its own.

use super::linked::Linked;
use crate::budget::Budget;
use crate::compiled::program::SymbolId;
use crate::compiled::reach::Body;
use crate::compiled::text::Module;
use crate::shared::{Read, unplaced};
use rustc_hash::FxHashMap;
use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

/// Parsed bodies are kept until they have this many instructions together, which take some ten megabytes.
const MAX_KEPT_INSTRUCTIONS: usize = 30_000;

pub struct Files<'a> {
    pub linked: &'a Linked,
    /// Gives the text that the facts of a file were made from.
    text_of: &'a dyn Fn(usize) -> Read<&'a str>,
    modules: Vec<OnceCell<Module<'a>>>,
    bodies: RefCell<FxHashMap<SymbolId, Rc<Body<'a>>>>,
    kept_instructions: Cell<usize>,
    /// The functions and variables whose text has been read.
    read: RefCell<BTreeSet<SymbolId>>,
}

impl<'a> Files<'a> {
    pub fn new(linked: &'a Linked, text_of: &'a dyn Fn(usize) -> Read<&'a str>) -> Self {
        let modules = linked.graph.files.iter().map(|_| OnceCell::new()).collect();
        Self {
            linked,
            text_of,
            modules,
            bodies: RefCell::default(),
            kept_instructions: Cell::new(0),
            read: RefCell::default(),
        }
    }

    /// Whoever reads the text of a symbol other than through [`body`](Self::body) says so here. A later scan takes over a
    /// result only while all that was read for it is the same.
    pub fn note_read(&self, id: SymbolId) {
        self.read.borrow_mut().insert(id);
    }

    /// Does some work, and gives the symbols that it has read. They do not count for any work around it.
    pub fn watching<T>(&self, work: impl FnOnce() -> T) -> (T, BTreeSet<SymbolId>) {
        let around = self.read.take();
        let result = work();
        (result, self.read.replace(around))
    }

    pub fn module(&self, file: usize) -> Read<&Module<'a>> {
        if let Some(known) = self.modules[file].get() {
            return Ok(known);
        }
        let module = Module::parse((self.text_of)(file)?, &Budget::new(None))?;
        Ok(self.modules[file].get_or_init(|| module))
    }

    /// It spends no budget, so that the work of a problem does not depend on what was asked before.
    pub fn body(&self, id: SymbolId) -> Read<Rc<Body<'a>>> {
        self.note_read(id);
        if let Some(known) = self.bodies.borrow().get(&id) {
            return Ok(known.clone());
        }
        let module = self.module(id.file)?;
        let function =
            module.body(id.symbol, &Budget::new(None))?.ok_or_else(|| unplaced("a body is missing".into()))?;
        let body = Rc::new(Body::of(function, &module.debug));
        let mut bodies = self.bodies.borrow_mut();
        if self.kept_instructions.get() > MAX_KEPT_INSTRUCTIONS {
            bodies.clear();
            self.kept_instructions.set(0);
        }
        self.kept_instructions.set(self.kept_instructions.get() + self.linked.graph.function(id).size);
        bodies.insert(id, body.clone());
        Ok(body)
    }
}
