//! LLVM's text, as clang writes it for C and C++. The passes, in order:
//!
//! | Pass | Gives |
//! |---|---|
//! | `text` | typed functions |
//! | `expand` | one flat `program`, with calls inlined and the outside modelled |
//! | `dry_run` | the length of the run, if no input steers it |
//! | `memory` | variables in place of memory |
//! | `names`, `views` | the source's names, and a sign for each variable |
//! | `monomials` | variables for products that change linearly |
//! | `slice` | only what can decide whether a run ends |
//! | `emit`, `source_loops` | the problem |
//!
//! `scan` drives the same passes for one loop of a code base. `loops` finds a function's loops in its control-flow graph,
//! and `assumptions` says what the passes took for granted.
//!
//! What a pass does not model becomes a value that is unknown, with a doubt that names the construct.

mod assumptions;
pub mod code_base;
pub mod command;
mod dry_run;
mod emit;
mod expand;
mod indices;
mod integers;
pub mod library;
pub mod loops;
mod memory;
pub mod program;
pub mod region;
pub mod scan;
mod slice;
pub mod text;

use crate::budget::Budget;
use crate::formats::acsl::Annotations;
use crate::shared::conduct::{Conduct, Semantics};
use crate::shared::options::{Integers, Reader};
use crate::shared::system::System;
use crate::shared::{Failure, Input, Read, fail, unplaced};
use assumptions::listed;
use emit::source_loops;
use integers::{monomials, names, views};
use rankcert_check::internals::readable::plain;
use rankcert_check::internals::{Domain, MAX_TRANSITIONS, Transition};
use text::{Definition, Module};

pub struct Settings {
    pub integers: Integers,
    pub function: Option<String>,
    pub annotations: Annotations,
    /// What the compiler passed over though it changes the meaning. It rules both answers out.
    pub lacking: Option<String>,
}

pub fn read(text: &str, settings: &Settings, budget: &Budget) -> Read<Input> {
    let module = Module::parse(text, budget)?;
    let entry = entry(&module, settings.function.as_deref())?;
    let (mut program, mut assumed) = expand::expand(&module, entry, settings, budget)?;
    log::info!("read: {} blocks with calls inlined, {} procedures", program.blocks.len(), program.procedures.len());
    let length = dry_run::length(&program, settings.integers);
    assumed.note_memory(&program);
    let memory = memory::remove_memory(&mut program, budget)?;
    assumed.calls_through_pointer = memory.calls_unknown;
    log::info!("read: {} cells, {} shadows", memory.cells.variables.len(), memory.shadows.list.len());
    let names = names::Names::new(&mut program, &memory, &module.debug);
    names.attach(&mut program, &settings.annotations);
    views::choose_views(&mut program);
    if settings.integers != Integers::Wrap {
        monomials::add_monomials(&mut program);
    }
    let translated = slice::slice(&mut program, budget).and_then(|live| {
        let emitted = emit::emit(&program, &live, settings.integers, budget)?;
        let loops = source_loops::describe(&program, &emitted, &live, &names, &module.debug, &settings.annotations);
        Ok((Input { loops: Some(loops), ..emitted.input }, emitted.conduct))
    });
    let (mut input, conduct) = match translated {
        Ok(translated) => translated,
        Err(Failure::At(..)) => anything(budget),
        Err(failure) => return Err(failure),
    };
    let function = program.procedures[0].name.to_string();
    input.warnings.extend(settings.annotations.passed_over(&function));
    input.counters.countdown = length.and_then(|blocks| dry_run::add_countdown(&mut input.problem, blocks));
    let mut assumptions = assumed.sentences(settings.integers, (!program.is_whole).then_some(&function));
    if let Some(name) = input.counters.countdown.map(|index| &input.problem.variables[index as usize]) {
        assumptions.push(format!(
            "No input steers the program, so the reader ran it. `{name}` counts down from the length of that run."
        ));
    }
    input.semantics = Some(Semantics {
        reader: Reader::Clang,
        integers: settings.integers,
        assumptions,
        conduct,
        missing: assumed.missing,
        is_whole: program.is_whole,
    });
    Ok(input)
}

fn ensure_size(transitions: usize) -> Read<()> {
    if transitions > MAX_TRANSITIONS { fail(0, "the problem is too large") } else { Ok(()) }
}

/// For a program past the limits of the format: a problem that allows every run, and shows none.
fn anything(budget: &Budget) -> (Input, Vec<Conduct>) {
    let mut system = System::new("", budget);
    system.location("start");
    system.transitions.push(Transition { approximate: true, ..Transition::default() });
    let doubts = vec![("a program that gives more transitions or variables than a problem may have".into(), 1)];
    (system.finish(Domain::Integer, 0), vec![Conduct { doubts, ..Conduct::default() }])
}

/// The function that runs start in.
fn entry(module: &Module, wanted: Option<&str>) -> Read<usize> {
    let has_body =
        |symbol: &usize| matches!(module.symbols[*symbol].definition, Definition::Function { text: Some(_), .. });
    let defined = || (0..module.symbols.len()).filter(has_body);
    let is_own =
        |symbol: &usize| module.symbols[*symbol].described.is_none_or(|node| module.debug.is_in_main_file(node));
    let own: Vec<usize> = defined().filter(is_own).collect();
    let name = wanted.unwrap_or("main");
    let called: Vec<usize> = defined().filter(|&symbol| module.source_name(symbol) == name).collect();
    let (found, fault) = match (module.find(name).filter(has_body), &called[..], &own[..]) {
        (Some(symbol), ..) | (_, &[symbol], _) => return Ok(symbol),
        (_, [], &[symbol]) if wanted.is_none() => return Ok(symbol),
        (_, [_, ..], _) => (
            called.iter().map(|&symbol| module.symbols[symbol].name).collect(),
            format!("several functions are called `{name}`"),
        ),
        _ => (
            own.iter().map(|&symbol| module.source_name(symbol)).collect::<Vec<_>>(),
            format!("the file defines no function `{name}`"),
        ),
    };
    let advice = if found.is_empty() {
        ", nor any other".into()
    } else {
        format!("; name one of these with `--function`: {}", listed(&found))
    };
    Err(unplaced(plain(&(fault + &advice))))
}
