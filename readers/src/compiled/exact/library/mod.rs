//! The functions that no file defines, as the GNU C library has them in the locale "C". Any other stops the run.
//!
//! They read and test through the machine, so each byte that they depend on is among its decisions.

mod characters;
mod intrinsics;
mod numbers;
mod printing;
mod scanning;
mod sources;
mod streams;
mod strings;
mod system;

use super::code::{Call, Scalar};
use super::inputs::{DESCRIPTORS, INPUT_FUNCTIONS, INPUT_RESULTS, Place, Role, Signature};
use super::machine::Machine;
use super::memory::{Contents, Fill, Storage};
use super::operation::{Operator, Sign};
use super::value::{Object, Sort, Value};
use super::{Run, Stop, unmodelled};
use crate::compiled::library::table::{Model, verifiers_function};
use rustc_hash::FxHashMap;

const EXITS: &[&str] = &["exit", "_exit", "_Exit", "quick_exit", "abort", "__assert_fail"];
/// `operator new` and `operator delete`, also for arrays and with a size.
const NEW: &[&str] = &["_Znwm", "_Znam"];
const DELETE: &[&str] = &["_ZdlPv", "_ZdaPv", "_ZdlPvm", "_ZdaPvm"];
/// Room for what is kept of a stream or a callback.
const STATE_BYTES: u32 = 16;

/// What the library keeps. What a run can test lies in memory, so a period sees it change.
#[derive(Clone, Default)]
pub struct LibraryState {
    /// By input.
    hidden: FxHashMap<u32, Value>,
    /// By the name of the function that gives their address.
    variables: FxHashMap<&'static str, Value>,
    /// By address. No decision depends on them.
    mutexes: FxHashMap<u64, system::Mutex>,
    has_read_environment: bool,
}

/// `None` if a group of functions has none with that name and so many arguments.
type Modelled = Run<Option<Value>>;

impl Machine<'_, '_> {
    pub fn has_input_functions(&self) -> bool {
        self.library.hidden.keys().any(|&input| self.inputs.origin(input).is_some_and(|it| it.input == INPUT_FUNCTIONS))
    }

    pub fn is_errno(&self, object: Object) -> bool {
        self.library.variables.get("errno").is_some_and(|address| address.object() == Some(object))
    }

    /// `number` is that of the function's symbol.
    pub(super) fn call_library(&mut self, name: &str, number: u32, call: &Call, arguments: &[Value]) -> Run<Value> {
        if EXITS.contains(&name) {
            return Err(Stop::Exited);
        }
        let plain = name.strip_prefix("__isoc99_").unwrap_or(name);
        let plain = plain.strip_suffix("_unlocked").unwrap_or(plain);
        let groups = [
            Self::heap_function,
            Self::string_function,
            Self::character_function,
            Self::number_function,
            Self::stream_function,
            Self::printing_function,
            Self::scanning_function,
            Self::system_function,
        ];
        for group in groups {
            if let Some(result) = group(self, plain, arguments)? {
                // Without a prototype, a function that gives an address is taken to give an `int`.
                let is_cut = result.sort == Sort::Address && call.results != [Scalar::Pointer];
                return Ok(if is_cut { Value::UNKNOWN } else { result });
            }
        }
        self.verifiers_function(name, number, call, arguments)?.map_or_else(|| unmodelled(name), Ok)
    }

    fn heap_function(&mut self, name: &str, arguments: &[Value]) -> Modelled {
        Ok(Some(match (name, arguments) {
            (_, &[size]) if name == "malloc" || NEW.contains(&name) => self.allocate(size, Fill::Unknown)?,
            ("calloc", &[count, size]) => {
                let bytes = self.product(count, size)?;
                self.allocate(bytes, Fill::Zero)?
            }
            ("realloc", &[old, size]) => self.reallocate(old, size)?,
            (_, &[block, ..]) if name == "free" || DELETE.contains(&name) => {
                if !self.is_zero(block, 0)? {
                    self.free(block)?;
                }
                Value::UNKNOWN
            }
            ("__errno_location", []) => self.errno()?,
            // Nothing that a run can do jumps back there.
            ("_setjmp" | "setjmp" | "__sigsetjmp", _) => Value::ZERO,
            _ => return Ok(None),
        }))
    }

    /// Of two sizes.
    fn product(&mut self, count: Value, size: Value) -> Run<Value> {
        for factor in [count, size] {
            self.demand(Operator::BELOW, factor, Value::number(1 << 32), "a size that may wrap")?;
        }
        self.compute(Operator::Multiply.on(64), count, size)
    }

    /// The block always moves.
    fn reallocate(&mut self, old: Value, size: Value) -> Run<Value> {
        self.demand(Operator::BELOW, Value::ZERO, size, "a `realloc` to no bytes")?;
        let new = self.allocate(size, Fill::Unknown)?;
        if !self.is_zero(old, 0)? {
            let (object, _) = self.locate(old, 0)?;
            let kept = size.bits.min(self.contents(object).map_or(0, |contents| contents.size.into()));
            self.copy_between(new, old, Value::number(kept), true)?;
            self.free(old)?;
        }
        Ok(new)
    }

    fn verifiers_function(&mut self, name: &str, number: u32, call: &Call, arguments: &[Value]) -> Modelled {
        let entry = verifiers_function(name, 64).filter(|_| name.starts_with("__"));
        match (entry.map(|entry| entry.model), arguments, &call.results[..]) {
            (Some(Model::Assume), &[condition], _) if self.is_zero(condition, 0)? => Err(Stop::Exited),
            (Some(Model::Assume), [_], _) => {
                let input = self.inputs.behind(Place { input: INPUT_FUNCTIONS, offset: number });
                let signature = Signature { parameters: vec![call.arguments[0].scalar], result: None };
                self.taken.use_as(input, &Role::Callback(signature)).map(|_| Some(Value::UNKNOWN))
            }
            (Some(Model::Input(range)), [], &[Scalar::Integer(declared)]) => {
                let input = self.inputs.behind(Place { input: INPUT_FUNCTIONS, offset: number });
                let (bits, is_signed) =
                    range.map_or((declared, true), |(bits, is_signed)| (declared.min(bits as u8), is_signed));
                let signature = Signature { parameters: Vec::new(), result: Some(Scalar::Integer(declared)) };
                self.taken.use_as(input, &Role::Callback(signature))?;
                let result = self.next_result(input, INPUT_RESULTS, Scalar::Integer(bits))?;
                let is_extended = is_signed && bits < declared;
                let extend = Operator::ExtendSign(declared).on(bits);
                if is_extended { self.compute(extend, result, Value::ZERO).map(Some) } else { Ok(Some(result)) }
            }
            _ => Ok(None),
        }
    }

    /// The contents of a variable that no file defines.
    pub(super) fn library_variable(&mut self, number: u32) -> Run<Contents> {
        let name = self.image.symbol(number).map_or("", |id| &self.image.graph().symbol(id).name);
        let Some(descriptor) = ["stdin", "stdout", "stderr"].iter().position(|stream| *stream == name) else {
            return unmodelled(name);
        };
        let mut contents = Contents::new(8, Fill::Zero, Storage::Constant);
        contents.write(0, 8, self.standard_stream(descriptor as u32));
        Ok(contents)
    }

    fn standard_stream(&mut self, descriptor: u32) -> Value {
        Value::start_of(Object::Input(self.inputs.behind(Place { input: DESCRIPTORS, offset: descriptor })))
    }

    /// What is made in a period is not among its cells.
    fn make_state(&mut self, size: u32, fill: Fill) -> Run<Value> {
        if self.period.is_some() {
            unmodelled("a first use in a period")
        } else {
            self.make(size, fill, Storage::Static)
        }
    }

    pub(super) fn hidden_state(&mut self, input: u32) -> Run<Value> {
        if let Some(&known) = self.library.hidden.get(&input) {
            return Ok(known);
        }
        let state = self.make_state(STATE_BYTES, Fill::Zero)?;
        self.library.hidden.insert(input, state);
        Ok(state)
    }

    /// The address of one of the library's variables.
    fn library_object(&mut self, name: &'static str) -> Run<Value> {
        if let Some(&known) = self.library.variables.get(name) {
            return Ok(known);
        }
        let address = self.make_state(STATE_BYTES, Fill::Unknown)?;
        self.library.variables.insert(name, address);
        Ok(address)
    }

    /// Its address. What it holds is not known before a function sets it.
    fn errno(&mut self) -> Run<Value> {
        self.library_object("errno")
    }

    fn set_errno(&mut self, number: i32) -> Run {
        let address = self.errno()?;
        self.store(address, Scalar::INT, Value::int(number))
    }

    fn is_equal(&mut self, left: Value, right: Value, part: u32) -> Run<bool> {
        let test = self.compute(Operator::EQUAL.on(64), left, right)?;
        self.decide(test, part)
    }

    fn is_zero(&mut self, value: Value, part: u32) -> Run<bool> {
        self.is_equal(value, Value::ZERO, part)
    }

    fn is_below(&mut self, left: Value, right: Value, part: u32) -> Run<bool> {
        let test = self.compute(Operator::BELOW.on(64), left, right)?;
        self.decide(test, part)
    }

    fn is_negative(&mut self, value: Value, bits: u8) -> Run<bool> {
        let test = self.compute(Operator::LESS.on(bits), value, Value::ZERO)?;
        self.decide(test, 0)
    }

    /// Whether a byte lies in a range.
    fn is_among(&mut self, byte: Value, range: std::ops::RangeInclusive<u8>, part: u32) -> Run<bool> {
        let distance = self.compute(Operator::Subtract.on(32), byte, Value::number((*range.start()).into()))?;
        self.is_below(distance, Value::number(range.len() as u64), part)
    }

    fn byte_at(&mut self, start: Value, index: u64) -> Run<Value> {
        self.spend(1)?;
        let address = self.moved(start, index as i64)?;
        self.load(address, Scalar::BYTE)
    }

    fn set_byte_at(&mut self, start: Value, index: u64, byte: Value) -> Run {
        self.spend(1)?;
        let address = self.moved(start, index as i64)?;
        self.store(address, Scalar::BYTE, byte)
    }

    /// A number with its sign, on which all bits depend.
    fn fix_signed(&mut self, value: Value, bits: u8) -> Run<i64> {
        Ok(Sign::Signed.read(self.fix(value)?, bits) as i64)
    }
}

/// The [part](super::terms::Decision::part) for a test of the byte at an index. Later bytes count as alike.
fn part_for(index: u64, test: u32) -> u32 {
    const TOLD_APART: u64 = 12;
    8 * index.min(TOLD_APART) as u32 + test
}
