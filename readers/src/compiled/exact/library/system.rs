//! What a program asks of its surroundings: the environment, which is empty, the locale, the time, and mutexes.

use super::Modelled;
use crate::compiled::exact::machine::Machine;
use crate::compiled::exact::memory::{Contents, Fill, Storage};
use crate::compiled::exact::value::Value;
use crate::compiled::exact::{Run, unmodelled};

/// Of a `struct lconv`. Only its first member, the decimal point, is known.
const LOCALE_BYTES: u32 = 96;
const RECURSIVE: u64 = 1;

#[derive(Clone, Copy, Default)]
pub struct Mutex {
    is_recursive: bool,
    holds: u32,
}

impl Machine<'_, '_> {
    pub(super) fn system_function(&mut self, name: &str, arguments: &[Value]) -> Modelled {
        Ok(Some(match (name, arguments) {
            ("getenv", &[variable]) => {
                self.fixed_text(variable)?;
                self.library.has_read_environment = true;
                Value::ZERO
            }
            ("localeconv", []) => self.locale(),
            ("getpid" | "clock", []) => Value::UNKNOWN,
            ("time", &[copy]) if self.is_zero(copy, 0)? => Value::UNKNOWN,
            (_, &[mutex, ref rest @ ..]) if name.starts_with("pthread_mutex") => {
                self.mutex_function(&name["pthread_mutex".len()..], mutex, rest).map(|()| Value::ZERO)?
            }
            _ => return Ok(None),
        }))
    }

    pub fn has_read_environment(&self) -> bool {
        self.library.has_read_environment
    }

    fn locale(&mut self) -> Value {
        if let Some(&known) = self.library.variables.get("locale") {
            return known;
        }
        let mut point = Contents::new(2, Fill::Zero, Storage::Constant);
        point.write(0, 1, Value::number(b'.'.into()));
        let mut locale = Contents::new(LOCALE_BYTES, Fill::Unknown, Storage::Constant);
        locale.write(0, 8, self.add_constant(point));
        let address = self.add_constant(locale);
        self.library.variables.insert("locale", address);
        address
    }

    /// Its attributes are kept as a mutex of their own.
    fn mutex_function(&mut self, name: &str, address: Value, others: &[Value]) -> Run {
        /// Of a `pthread_mutex_t`, and of its attributes.
        const BYTES: [u64; 2] = [40, 4];
        self.locate(address, BYTES[usize::from(name.starts_with("attr"))])?;
        let state_at = |machine: &Self, bits: u64| machine.library.mutexes.get(&bits).copied().unwrap_or_default();
        let own = state_at(self, address.bits);
        let next = match (name, others) {
            ("attr_init" | "attr_destroy" | "_destroy", []) => Mutex::default(),
            ("attr_settype", &[kind]) if self.fix(kind)? == RECURSIVE => Mutex { is_recursive: true, holds: 0 },
            ("_init", &[attributes]) => {
                let attributes = self.fix(attributes)?;
                state_at(self, attributes)
            }
            ("_lock" | "_trylock", []) if own.is_recursive || own.holds == 0 => Mutex { holds: own.holds + 1, ..own },
            ("_unlock", []) if own.holds > 0 => Mutex { holds: own.holds - 1, ..own },
            _ => return unmodelled("this use of a mutex"),
        };
        self.library.mutexes.insert(address.bits, next);
        self.period.iter_mut().for_each(|period| period.uses_mutex = true);
        Ok(())
    }
}
