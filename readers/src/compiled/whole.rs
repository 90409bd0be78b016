//! The problem of all that one function of a file can get to.

use crate::budget::Budget;
use crate::compiled::assumptions::{about_dry_run, listed};
use crate::compiled::code_base::linked::Linked;
use crate::compiled::command::clang;
use crate::compiled::emit::{self, Emitted, source_loops};
use crate::compiled::expand::whole::Whole;
use crate::compiled::expand::{self, Expanded};
use crate::compiled::granting::{self, Grant};
use crate::compiled::guide::{Guide, Stage};
use crate::compiled::integers::names::Names;
use crate::compiled::memory::{self, Memory};
use crate::compiled::program::{WithViews, WithoutMemory};
use crate::compiled::reach::Reachable;
use crate::compiled::text::Module;
use crate::compiled::text::debug::Debug;
use crate::compiled::{dry_run, integers, slice};
use crate::formats::acsl::Annotations;
use crate::shared::conduct::Semantics;
use crate::shared::options::{COptions, Integers, Reader};
use crate::shared::{Failure, Input, Read, unplaced};
use rankcert_check::internals::readable::plain;

pub struct Settings<'s> {
    pub integers: Integers,
    /// Where runs start, unless that is `main` or the file's only function.
    pub function: Option<&'s str>,
    pub annotations: &'s Annotations,
    /// What the compiler passed over though it changes the meaning. It rules both answers out.
    pub lacking: Option<&'s str>,
    pub guide: &'s dyn Guide,
    /// Of these, only `assume` and `like` are used.
    pub options: &'s COptions,
}

/// From C or C++. `None` if there is no compiler.
pub fn read_source(
    source: clang::Source,
    options: &COptions,
    guide: &dyn Guide,
    budget: &Budget,
) -> Read<Option<Input>> {
    let Some(compiled) = clang::compile_program(source, options, budget)? else { return Ok(None) };
    let settings = Settings {
        integers: options.integers.unwrap_or(Integers::Machine),
        function: options.function.as_deref(),
        annotations: &clang::annotations(source, options, budget)?,
        lacking: compiled.lacking.as_deref(),
        guide,
        options,
    };
    let mut input = read_text(&compiled.text, &settings, budget).map_err(|failure| match failure {
        Failure::At(..) => {
            unplaced(format!("the compiler's output is not understood, at {}", failure.into_error(&compiled.text)))
        }
        other => other,
    })?;
    input.warnings.splice(0..0, clang::warnings(&compiled.diagnostics));
    Ok(Some(input))
}

/// From LLVM's text.
pub fn read_text(text: &str, settings: &Settings, budget: &Budget) -> Read<Input> {
    let guide = settings.guide;
    guide.see_text(text);
    let module = &Module::parse(text, budget)?;
    let entry = entry(module, settings.function)?;
    let is_main = settings.function.is_none() && module.symbols[entry].name == "main";
    let reach = &Reachable::from_entry(module, entry, budget)?;
    let whole = Whole {
        entry,
        is_main,
        annotations: settings.annotations,
        lacking: settings.lacking,
        inlined: guide.inlined(module, reach),
        markers: guide.markers(module, reach),
        linked: None,
    };
    let link = || granting::link(text, settings.options, settings.integers, budget);
    let is_told_more = !settings.options.assume.is_empty() || !settings.options.like.is_empty();
    let mut linked = is_told_more.then(link).transpose()?;
    let expand =
        |linked: Option<&Linked>| expand::whole::expand(module, reach, &Whole { linked, ..whole.clone() }, budget);
    let mut expanded = expand(linked.as_ref())?;
    let length = dry_run::length(&expanded.program, settings.integers);
    if linked.is_none() && length.is_none() && granting::may_build_lists(&expanded.program) {
        let built = link()?;
        let with_events = expand(Some(&built))?;
        if Grant::choose(&with_events.program, module, &built, settings.options, guide).has_links() {
            expanded = with_events;
            linked = Some(built);
        }
    }
    let Expanded { program, mut assumed } = expanded;
    let grant =
        linked.as_ref().map(|linked| (Grant::choose(&program, module, linked, settings.options, guide), linked));
    guide.see(Stage::Expand, &program, &module.debug);
    log::info!("read: {} blocks with calls inlined, {} procedures", program.blocks.len(), program.procedures.len());

    let (program, memory) = memory::remove_memory(program, budget)?;
    guide.see(Stage::Memory, &program, &module.debug);
    log::info!("read: {} cells, {} shadows", memory.cell_count(), memory.shadow_count());
    assumed.calls_through_pointer = memory.calls_unknown;

    let (mut program, names) = with_views(program, &memory, &module.debug, settings)?;
    let mut granted = Vec::new();
    if let Some((grant, linked)) = grant {
        (program, granted) = grant.apply(program, module, linked)?;
    }
    let Emitted { mut input, conduct, files, .. } = problem_of(program, &names, &module.debug, settings, budget)?;
    let function = module.source_name(entry);
    input.warnings.extend(settings.annotations.passed_over(function));
    input.counters.countdown = length.and_then(|blocks| dry_run::add_countdown(&mut input.problem, blocks));
    let mut assumptions = assumed.sentences(settings.integers, (!is_main).then_some(function));
    assumptions.extend(granted);
    if let Some(index) = input.counters.countdown {
        assumptions.push(about_dry_run(&input.problem.variables[index as usize]));
    }
    let is_approximate = input.problem.transitions.iter().any(|transition| transition.approximate);
    let is_as_compiled =
        settings.lacking.is_none() && settings.options.like.is_empty() && settings.integers != Integers::Unbounded;
    let may_hang = is_main && length.is_none() && module.unseen_start.is_none();
    input.runnable =
        (is_approximate && is_as_compiled && may_hang && settings.annotations.is_empty()).then(|| text.into());
    let missing = guide.missing(module, reach);
    let integers = settings.integers;
    input.semantics =
        Some(Semantics { reader: Reader::Clang, integers, assumptions, conduct, files, missing, is_whole: is_main });
    Ok(input)
}

/// The pass `integers`.
fn with_views<'d>(
    program: WithoutMemory,
    memory: &Memory,
    debug: &'d Debug<'d>,
    settings: &Settings,
) -> Read<(WithViews, Names<'d>)> {
    let Settings { guide, annotations, .. } = *settings;
    let (mut program, names) =
        integers::name_variables(program, memory, debug, annotations, |program| guide.views(program))?;
    if settings.integers != Integers::Wrap {
        program = integers::add_monomials(program)?;
    }
    guide.see(Stage::Integers, &program, debug);
    Ok((program, names))
}

/// The passes `slice` and `emit`.
fn problem_of(program: WithViews, names: &Names, debug: &Debug, settings: &Settings, budget: &Budget) -> Read<Emitted> {
    let Settings { guide, annotations, .. } = *settings;
    emit::or_anything(budget, || {
        let (program, live) = slice::slice(program, budget)?;
        guide.see(Stage::Slice, &program, debug);
        let mut emitted = emit::emit(&program, &live, settings.integers, budget)?;
        emitted.input.loops = Some(source_loops::describe(&program, &emitted, &live, names, debug, annotations));
        Ok(emitted)
    })
}

/// The function that runs start in.
fn entry(module: &Module, wanted: Option<&str>) -> Read<usize> {
    let name = wanted.unwrap_or("main");
    let defined: Vec<usize> = (0..module.symbols.len()).filter(|&symbol| module.symbols[symbol].has_body()).collect();
    if let Some(symbol) = module.find(name).filter(|symbol| defined.contains(symbol)) {
        return Ok(symbol);
    }
    // In C++ a symbol's name is not the source's.
    let called_so: Vec<usize> = defined.iter().copied().filter(|&symbol| module.source_name(symbol) == name).collect();
    let is_own =
        |&symbol: &usize| module.symbols[symbol].described.is_none_or(|node| module.debug.is_in_main_file(node));
    let own: Vec<usize> = defined.into_iter().filter(is_own).collect();
    match (&called_so[..], &own[..]) {
        (&[only], _) => Ok(only),
        ([], &[only]) if wanted.is_none() => Ok(only),
        ([], _) => {
            let choices: Vec<&str> = own.iter().map(|&symbol| module.source_name(symbol)).collect();
            Err(no_entry(&format!("the file defines no function `{name}`"), &choices))
        }
        _ => {
            let choices: Vec<&str> = called_so.iter().map(|&symbol| module.symbols[symbol].name).collect();
            Err(no_entry(&format!("several functions are called `{name}`"), &choices))
        }
    }
}

fn no_entry(fault: &str, choices: &[&str]) -> Failure {
    unplaced(plain(&match choices {
        [] => format!("{fault}, nor any other"),
        _ => format!("{fault}; name one of these with `--function`: {}", listed(choices)),
    }))
}
