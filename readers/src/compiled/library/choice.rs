//! Which calls get a model. A name alone does not make a function the library's.

use super::intrinsics::intrinsic;
use super::table::{Entry, Model, Side, library_function, verifiers_function};
use crate::compiled::text::function::STANDARD_STREAMS;
use crate::compiled::text::instructions::Call;
use crate::compiled::text::types::Type;
use crate::compiled::text::{Definition, Linkage, Module, Symbol};

/// With these, a standard stream or a format can write to the program's memory or call its functions.
const STREAM_CHANGERS: &str = "fopencookie funopen fropen fwopen fmemopen open_memstream open_wmemstream setbuf setbuffer \
    setvbuf register_printf_function register_printf_specifier register_printf_modifier register_printf_type";
/// The C library calls the program's own versions of these.
const ALLOCATORS: &[&str] = &["malloc", "calloc", "realloc", "free", "_Znwm", "_Znwj", "_ZdlPv"];
const SET_NEW_HANDLER: &str = "_ZSt15set_new_handlerPFvvE";

/// What one file shows about the library that it runs with.
#[derive(Clone, Copy, Hash)]
pub struct Library {
    is_scan: bool,
    /// A function that does more than this besides its model is unknown.
    most: Side,
    has_new_handler: bool,
    /// Whether the file is all of the program, and all that it calls has a model. Then each stream is a plain file.
    pub is_closed: bool,
}

impl Library {
    /// A scan assumes that the allocator and the standard streams behave as usual.
    pub fn for_scan(module: &Module) -> Self {
        let has_new_handler = module.find(SET_NEW_HANDLER).is_some();
        Self { is_scan: true, most: Side::UsesStream, has_new_handler, is_closed: false }
    }

    pub fn for_program(module: &Module, is_whole: bool) -> Self {
        let defines = |name: &&str| module.find(name).is_some_and(|symbol| module.symbols[symbol].has_body());
        let most = if ALLOCATORS.iter().any(defines) {
            Side::SetsErrno
        } else if STREAM_CHANGERS.split_whitespace().any(|name| module.find(name).is_some()) {
            Side::Allocates
        } else {
            Side::UsesStream
        };
        let open = Self { is_scan: false, most, ..Self::for_scan(module) };
        let is_accounted_for = |symbol: &Symbol| match &symbol.definition {
            Definition::Function { text: None, .. } => open.by_name(module, symbol.name).is_some(),
            Definition::Variable { initial: None, .. } => STANDARD_STREAMS.contains(&symbol.name),
            _ => symbol.linkage != Linkage::Replaceable,
        };
        Self { is_closed: is_whole && module.symbols.iter().all(is_accounted_for), ..open }
    }

    /// What a name means if nothing in the file says otherwise.
    pub fn usual_entry(module: &Module, name: &str) -> Option<Entry> {
        Self { is_scan: false, most: Side::UsesStream, has_new_handler: false, is_closed: false }.by_name(module, name)
    }

    fn by_name(&self, module: &Module, name: &str) -> Option<Entry> {
        if let Some(name) = name.strip_prefix("llvm.") {
            return intrinsic(name);
        }
        // In a code base, `assume` or `nondet_value` may be a function like any other.
        let may_be_verifiers = !self.is_scan || name.starts_with("__");
        let verifiers = verifiers_function(name, module.types.pointer_bits).filter(|_| may_be_verifiers);
        let is_as_usual =
            |entry: &Entry| entry.side <= self.most && !(entry.model == Model::New && self.has_new_handler);
        verifiers.or_else(|| library_function(name).filter(is_as_usual))
    }

    /// For a call of a function that the file does not define.
    pub fn entry(&self, module: &Module, callee: usize, call: &Call) -> Option<Entry> {
        let symbol = &module.symbols[callee];
        if returns_twice(module, callee, call) {
            return Some(Entry::unnamed(Model::Repeats));
        }
        let entry = self.by_name(module, symbol.name).filter(|_| !symbol.is_ifunc())?;
        let are_pointers = Vec::from_iter(call.arguments.iter().map(|(argument, _)| argument.kind == Type::Pointer));
        // `-ffreestanding` and `-fno-builtin` say that the name may mean something else.
        let is_disowned = module.has_attribute(&call.attributes, "nobuiltin") && !entry.name.is_empty();
        let is_feared = matches!(entry.model, Model::Repeats | Model::AtExit);
        (is_feared || (entry.fits(&are_pointers) && !is_disowned)).then_some(entry)
    }
}

/// Whether a run may come back to a call from anywhere, as to one of `setjmp`.
pub fn returns_twice(module: &Module, callee: usize, call: &Call) -> bool {
    let Symbol { name, words, .. } = &module.symbols[callee];
    name.ends_with("setjmp")
        || ["getcontext", "swapcontext", "vfork"].contains(name)
        || [words, &call.attributes].iter().any(|words| module.has_attribute(words, "returns_twice"))
}

/// The functions with a name of the C library that LLVM's text defines, other than as a header's inline copy.
pub fn library_names_defined(text: &str) -> impl Iterator<Item = &str> {
    let headers = text.lines().filter(|line| line.starts_with("define ") && !line.contains(" available_externally "));
    let names = headers.filter_map(|header| Some(header.split_once('@')?.1.split_once('(')?.0));
    names.filter(|name| !name.starts_with('_') && library_function(name).is_some())
}
