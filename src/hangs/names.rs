//! What the source calls the variables and the memory of a period.

use super::types::{Declared, literal};
use rankcert_readers::compiled::exact::code::{Code, Scalar};
use rankcert_readers::compiled::exact::machine::Machine;
use rankcert_readers::compiled::exact::period::{Cell, Holder};
use rankcert_readers::compiled::exact::value::{Object, Sort, Value};

/// Pointers are followed so far from a variable, and only so many.
const MAX_DEPTH: usize = 3;
const MAX_VIEWS: usize = 200;

#[derive(Clone)]
pub struct Named<'n> {
    /// An expression of C, such as `r->bytes[2]`.
    pub text: String,
    pub declared: Option<Declared<'n>>,
}

impl Named<'_> {
    /// An address has nothing to show.
    pub fn shown(&self, value: Value, scalar: Scalar) -> Option<String> {
        match value.sort {
            Sort::Number if self.declared.is_some_and(Declared::is_pointer) => (value.bits == 0).then(|| "null".into()),
            Sort::Number => Some(literal(value.bits, scalar, self.declared)),
            _ => None,
        }
    }
}

/// Memory as one expression sees it.
struct View<'n> {
    address: u64,
    text: String,
    /// What lies there.
    declared: Declared<'n>,
    /// Whether the expression is its address, and not itself.
    is_pointer: bool,
}

pub struct Names<'n, 'a> {
    machine: &'n Machine<'n, 'a>,
    code: &'n Code,
    views: Vec<View<'n>>,
}

impl<'n, 'a> Names<'n, 'a> {
    /// `code` is that of the call in which the cells began.
    pub fn new(machine: &'n Machine<'n, 'a>, code: &'n Code, cells: &[Cell]) -> Self {
        let mut names = Self { machine, code, views: Vec::new() };
        let mut unnamed = Vec::from_iter(cells.iter().filter(|cell| cell.first.sort == Sort::Address).take(MAX_VIEWS));
        for _ in 0..MAX_DEPTH {
            unnamed.retain(|cell| !names.add_view(cell));
        }
        names
    }

    fn add_view(&mut self, cell: &Cell) -> bool {
        let is_own_address = self.is_own_address(cell);
        let Some(Named { text, declared: Some(declared) }) = self.of(cell.holder, cell.scalar) else { return false };
        if let Some(declared) = if is_own_address { Some(declared) } else { declared.pointee() } {
            self.views.push(View { address: cell.first.bits, text, declared, is_pointer: !is_own_address });
        }
        true
    }

    /// Whether it holds the address of a variable, and not its value.
    fn is_own_address(&self, cell: &Cell) -> bool {
        self.code.variables.iter().any(|it| cell.holder == Holder::Register(it.register) && it.scalar.is_none())
    }

    pub fn of_cell(&self, cell: &Cell) -> Option<Named<'n>> {
        self.of(cell.holder, cell.scalar).filter(|_| !self.is_own_address(cell))
    }

    pub fn of(&self, holder: Holder, scalar: Scalar) -> Option<Named<'n>> {
        match holder {
            Holder::Register(register) => self.of_register(register),
            Holder::Memory(object, _) if self.machine.is_errno(object) => {
                Some(Named { text: "errno".into(), declared: None })
            }
            Holder::Memory(object, offset) => self.of_memory(object, offset.into(), scalar.size()),
        }
    }

    fn of_register(&self, register: u32) -> Option<Named<'n>> {
        let debug = &self.machine.image.module(self.code.id.file)?.debug;
        let described =
            self.code.variables.iter().filter_map(|variable| Some((variable.register, variable.described?)));
        let position = (register + 1).to_string();
        let is_parameter = (register as usize) < self.code.parameters.len();
        let is_it = |&(own, node): &(u32, usize)| {
            own == register || (is_parameter && debug.field(node, "arg") == Some(&position))
        };
        let (_, node) = described.into_iter().find(is_it)?;
        Some(Named {
            text: debug.field(node, "name")?.into(),
            declared: Declared::of_variable(debug, self.code.id.file, node),
        })
    }

    fn of_memory(&self, object: Object, offset: i64, size: u8) -> Option<Named<'n>> {
        let image = self.machine.image;
        let global = if let Object::Global(number) = object { image.symbol(number) } else { None };
        let of_global = global.and_then(|id| {
            let text = image.module(id.file)?.source_name(id.symbol).into();
            Some(View { address: object.address(), text, declared: Declared::of_global(image, id)?, is_pointer: false })
        });
        let through = |view: &View<'n>| {
            let (own, start) = Object::at(view.address);
            let (item, path, declared) = view.declared.member(offset - start, size).filter(|_| own == object)?;
            // A suffix binds more tightly than `*` does.
            let stem = if view.text.starts_with('*') { format!("({})", view.text) } else { view.text.clone() };
            let text = match (view.is_pointer, item, path.strip_prefix('.')) {
                (false, 0, _) => format!("{}{path}", view.text),
                (false, ..) => return None,
                (true, 0, Some(member)) => format!("{stem}->{member}"),
                (true, 0, None) if path.is_empty() => format!("*{}", view.text),
                (true, ..) => format!("{stem}[{item}]{path}"),
            };
            Some(((item < 0, item.abs(), text.len()), Named { text, declared: Some(declared) }))
        };
        of_global.iter().chain(&self.views).filter_map(through).min_by_key(|(rank, _)| *rank).map(|(_, named)| named)
    }
}
