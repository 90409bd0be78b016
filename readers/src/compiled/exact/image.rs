//! The functions and variables of all files, linked. Each is prepared when a run first needs it.

use super::code::Code;
use super::constants::Constants;
use super::lower::lower;
use super::memory::{Contents, Fill, Storage};
use super::value::{MAX_OBJECTS, Object, Value};
use super::{Run, unmodelled};
use crate::compiled::code_base::calls::CallGraph;
use crate::compiled::code_base::files::Files;
use crate::compiled::program::SymbolId;
use crate::compiled::text::{Definition, Linkage, Module};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

/// A larger variable is not modelled.
const MAX_VARIABLE_BYTES: i64 = 1 << 28;

/// What a call of a symbol runs.
#[derive(Clone)]
pub enum Function {
    Defined(Rc<Code>),
    /// No file defines it.
    Outside(Rc<str>),
}

pub struct Image<'f, 'a> {
    pub files: &'f Files<'a>,
    /// By file, the number of its first symbol.
    first_numbers: Vec<u32>,
    /// The symbol that stands for each name that files share. There is none if several files define it.
    shared: FxHashMap<&'f str, Option<SymbolId>>,
    functions: RefCell<FxHashMap<u32, Run<Function>>>,
    variables: RefCell<FxHashMap<u32, Option<Rc<Contents>>>>,
}

fn is_defined(graph: &CallGraph, id: SymbolId) -> bool {
    let symbol = graph.symbol(id);
    let has_own_body = graph.find(id).is_some() && symbol.linkage != Linkage::InlineCopy;
    has_own_body || symbol.has_initial || symbol.stands_for.is_some()
}

impl<'f, 'a> Image<'f, 'a> {
    pub fn new(files: &'f Files<'a>) -> Self {
        let graph = &files.linked.graph;
        let (mut first_numbers, mut count) = (Vec::new(), 0);
        let mut shared: FxHashMap<&str, Option<SymbolId>> = FxHashMap::default();
        for (file, facts) in graph.files.iter().enumerate() {
            first_numbers.push(count);
            count += facts.symbols.len() as u32;
            for (symbol, own) in facts.symbols.iter().enumerate().filter(|(_, own)| own.exported) {
                let id = SymbolId { file, symbol };
                let known = shared.entry(&own.name).or_insert(Some(id));
                match *known {
                    Some(earlier) if earlier == id || !is_defined(graph, id) => {}
                    Some(earlier) if !is_defined(graph, earlier) => *known = Some(id),
                    Some(earlier) if are_copies(graph, earlier, id) => {}
                    _ => *known = None,
                }
            }
        }
        Self { files, first_numbers, shared, functions: RefCell::default(), variables: RefCell::default() }
    }

    pub fn graph(&self) -> &'f CallGraph {
        &self.files.linked.graph
    }

    pub fn module(&self, file: usize) -> Option<&'f Module<'a>> {
        self.files.module(file).ok()
    }

    pub fn is_defined(&self, id: SymbolId) -> bool {
        is_defined(self.graph(), id)
    }

    /// The definition that a symbol stands for, or the first declaration if there is none.
    pub fn linked(&self, id: SymbolId) -> Option<SymbolId> {
        let symbol = self.graph().symbol(id);
        let meant = match symbol.exported.then(|| self.shared[&*symbol.name]) {
            Some(Some(shared)) => shared,
            // Programs that are built apart may each have a function of one name.
            Some(None) if symbol.linkage != Linkage::Strong || !is_defined(self.graph(), id) => return None,
            _ => id,
        };
        let symbol = self.graph().symbol(meant);
        let target = symbol.stands_for.map_or(meant, |symbol| SymbolId { symbol, ..meant });
        (symbol.linkage != Linkage::Optional).then_some(target)
    }

    pub fn address_of(&self, id: SymbolId) -> Option<Value> {
        let SymbolId { file, symbol } = self.linked(id)?;
        let number = Some(self.first_numbers[file] + symbol as u32).filter(|&it| (it as usize) < MAX_OBJECTS / 2)?;
        Some(Value::start_of(Object::Global(number)))
    }

    pub fn symbol(&self, number: u32) -> Option<SymbolId> {
        let file = self.first_numbers.partition_point(|&first| first <= number).checked_sub(1)?;
        let symbol = (number - self.first_numbers[file]) as usize;
        (symbol < self.graph().files[file].symbols.len()).then_some(SymbolId { file, symbol })
    }

    /// The body that a call of a symbol runs.
    pub fn code(&self, id: SymbolId) -> Option<Rc<Code>> {
        let Object::Global(number) = self.address_of(id)?.object()? else { return None };
        if let Ok(Function::Defined(code)) = self.function(number) { Some(code) } else { None }
    }

    fn note_read(&self, number: u32) {
        self.symbol(number).into_iter().for_each(|id| self.files.note_read(id));
    }

    pub(super) fn function(&self, number: u32) -> Run<Function> {
        self.note_read(number);
        if let Some(known) = self.functions.borrow().get(&number) {
            return known.clone();
        }
        let function = self.prepare_function(number);
        self.functions.borrow_mut().insert(number, function.clone());
        function
    }

    fn prepare_function(&self, number: u32) -> Run<Function> {
        let graph = self.graph();
        let Some(id) = self.symbol(number).filter(|&id| !graph.symbol(id).is_variable) else {
            return unmodelled("a call of what is no function");
        };
        let symbol = graph.symbol(id);
        // The library of C++ has the same bodies as its headers. Any other copy may differ from what is linked.
        let is_mere_copy = symbol.linkage == Linkage::InlineCopy && !symbol.name.starts_with("_Z");
        let Some(facts) = graph.find(id).filter(|_| !is_mere_copy) else {
            return Ok(Function::Outside(symbol.name.as_str().into()));
        };
        let is_understood = facts.unknown.is_none() && symbol.linkage != Linkage::Replaceable;
        let lowered = || lower(self.constants(id.file)?, id, &*self.files.body(id).ok()?);
        match is_understood.then(lowered).flatten() {
            Some(code) => Ok(Function::Defined(code.into())),
            None => unmodelled(&facts.name),
        }
    }

    fn constants(&self, file: usize) -> Option<Constants<'_, 'a>> {
        let module = self.module(file).filter(|it| it.types.pointer_bits == 64 && !it.types.big_endian)?;
        Some(Constants { image: self, module, file })
    }

    /// What a variable holds when `main` begins.
    pub(super) fn initial(&self, number: u32) -> Option<Rc<Contents>> {
        self.note_read(number);
        let mut variables = self.variables.borrow_mut();
        variables.entry(number).or_insert_with(|| self.prepare_variable(number).map(Rc::new)).clone()
    }

    fn prepare_variable(&self, number: u32) -> Option<Contents> {
        let id = self.symbol(number)?;
        let constants = self.constants(id.file)?;
        let symbol = &constants.module.symbols[id.symbol];
        let Definition::Variable { kind, initial: Some(initial), constant, .. } = &symbol.definition else {
            return None;
        };
        let size = constants.module.types.size(kind).filter(|&size| size <= MAX_VARIABLE_BYTES)? as u32;
        let storage = if *constant { Storage::Constant } else { Storage::Static };
        let may_be_written_before = !constant && self.graph().files.iter().any(|file| file.has_constructors);
        let may_be_replaced = symbol.linkage == Linkage::Replaceable && !symbol.words.contains(&"common");
        if may_be_written_before || may_be_replaced || symbol.is_reached_unseen() {
            return Some(Contents::new(size, Fill::Unknown, storage));
        }
        let mut contents = Contents::new(size, Fill::Zero, storage);
        constants.write(&mut contents, 0, kind, initial)?;
        Some(contents)
    }
}

/// Whether two definitions of one name are those of one header, as for an inline function of C++.
fn are_copies(graph: &CallGraph, one: SymbolId, other: SymbolId) -> bool {
    let place = |id: SymbolId| graph.find(id)?.place.as_ref().map(|place| (place.file.file_name(), place.line));
    let is_of_cpp = ["_Z", "__clang_", "DW.ref."].iter().any(|start| graph.symbol(one).name.starts_with(start));
    is_of_cpp && place(one) == place(other)
}
