//! The symbols that a replay has to define.

use rankcert_readers::compiled::library::Library;
use rankcert_readers::compiled::library::table::Model;
use rankcert_readers::compiled::reach::Reachable;
use rankcert_readers::compiled::text::function::STANDARD_STREAMS;
use rankcert_readers::compiled::text::types::Type;
use rankcert_readers::compiled::text::{Definition, Linkage, Module, Symbol};
use rankcert_readers::shared::conduct::{Missing, Role};

pub fn missing_symbols(module: &Module, reach: &Reachable) -> Vec<Missing> {
    let symbols = module.symbols.iter().enumerate().filter(|(_, symbol)| symbol.linkage != Linkage::Optional);
    let with_role = |(number, symbol): (usize, &Symbol)| {
        Some(Missing { name: symbol.name.into(), role: role(module, reach, number)? })
    };
    symbols.filter_map(with_role).collect()
}

fn role(module: &Module, reach: &Reachable, symbol: usize) -> Option<Role> {
    let name = module.symbols[symbol].name;
    let result = match &module.symbols[symbol].definition {
        Definition::Function { result, text: None } if !name.starts_with("llvm.") => result,
        Definition::Variable { kind, initial: None, .. }
            if !STANDARD_STREAMS.contains(&name) && name != "__dso_handle" =>
        {
            return Some(Role::Variable(module.types.size(kind).unwrap_or(0)));
        }
        _ => return None,
    };
    let Some(entry) = Library::usual_entry(module, name) else { return Some(Role::Function) };
    match entry.model {
        Model::Input(_) | Model::Random | Model::Character => Some(Role::Input(c_type(result))),
        Model::Scan => entry.positions("F").next().map(Role::Scan),
        Model::Assume => {
            let all_calls = reach.bodies.values().flat_map(|body| body.function.calls());
            let mut own = all_calls.filter(|call| module.callee_of(call) == Some(symbol));
            let tested = own.find_map(|call| call.arguments.first());
            Some(Role::Assume(tested.map_or("int", |(argument, _)| c_parameter(&argument.kind))))
        }
        Model::Error => Some(Role::Halt),
        Model::Remark => Some(Role::Function),
        _ => None,
    }
}

fn c_type(result: &Type) -> &'static str {
    match result {
        Type::Float(32) => "float",
        Type::Float(64) => "double",
        Type::Float(_) => "long double",
        Type::Integer(65..) => "__int128",
        _ => "long long",
    }
}

/// Unlike a result, it must have exactly the caller's width.
fn c_parameter(kind: &Type) -> &'static str {
    match kind {
        Type::Integer(..=8) => "char",
        Type::Integer(..=16) => "short",
        Type::Integer(..=32) => "int",
        Type::Pointer => "void *",
        other => c_type(other),
    }
}
