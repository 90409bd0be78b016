//! Integer programs in C. `lang-c` parses; this module builds the control-flow graph, with calls inlined.
//!
//! Signed integers are mathematical integers. Whatever is not modelled exactly is refused with its line and name, and
//! then goes to clang. This reader gains no features, so that stored certificates keep binding to their sources.

mod call;
mod declaration;
mod doubts;
mod expression;
mod extensions;
mod flow;
mod operator;
mod preprocess;
mod shape;
mod statement;
mod typing;

use crate::budget::Budget;
use crate::formats::acsl;
use crate::forms::{Rational, Var};
use crate::shared::body::Body;
use crate::shared::conduct::{Conduct, Excess, Semantics};
use crate::shared::line::{Line, OtherFiles};
use crate::shared::options::{Integers, Reader};
use crate::shared::source_loops::SourceLoops;
use crate::shared::system::System;
use crate::shared::{Failure, Input, Read, fail, with_room};
use declaration::{Binding, Scopes, Type};
use extensions::Extensions;
use lang_c::ast::{ExternalDeclaration, FunctionDefinition};
use lang_c::driver::{Config, SyntaxError, parse_preprocessed};
use rankcert_check::internals::{Domain, Transition};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::path::Path;

/// `folder` is where a header in quotes would be looked for.
pub fn read(text: &str, folder: &Path, budget: &Budget) -> Read<Input> {
    let source = preprocess::run(text, folder, budget)?;
    if acsl::Annotations::scan(text).contracts("main").any(|contract| acsl::mentions(contract, "requires")) {
        return unsupported(text.find("requires").unwrap_or(0), "a precondition of `main`");
    }
    let read = with_room(source.nesting * call::MAX_CALL_DEPTH.min(source.functions), budget, |budget| {
        doubts::check_types(&source.text)?;
        let parsed = parse_preprocessed(&Config::with_gcc(), source.text.clone()).map_err(syntax_error)?;
        let mut builder = Builder::new(&source, budget);
        for item in &parsed.unit.0 {
            match &item.node {
                ExternalDeclaration::Declaration(declaration) => builder.declaration(declaration)?,
                ExternalDeclaration::FunctionDefinition(definition) => builder.define_function(definition)?,
                ExternalDeclaration::StaticAssert(_) => {}
            }
        }
        builder.program()
    });
    // Offsets are those of the preprocessed text, which has the lines of the source.
    read.map_err(|failure| failure.placed(&source.text))
}

fn syntax_error(error: SyntaxError) -> Failure {
    let wanted = [";", ")", "}", "]", "(", "{", "[_a-zA-Z]"].into_iter().filter(|token| error.expected.contains(token));
    let wanted: Vec<_> =
        wanted.map(|token| if token.len() > 1 { "a name".into() } else { format!("`{token}`") }).collect();
    let hint = if wanted.is_empty() { String::new() } else { format!(": expected {}", wanted.join(" or ")) };
    Failure::At(error.offset, format!("this is not C, or uses a type that is not declared{hint}"))
}

fn semantics(transitions: &[Transition], bits: u32) -> Semantics {
    let conduct = |transition: &Transition| {
        let inputs = (0..).zip(&transition.temporaries).filter(|entry| entry.1 == "input");
        let excess = |(index, _)| Excess {
            value: Var::Temp(index).into(),
            bits,
            line: Line::at_home(transition.line.unwrap_or(1)),
            operator: None,
        };
        Conduct { excesses: inputs.map(excess).collect(), ..Conduct::default() }
    };
    let (integers, conduct) = (Integers::Unbounded, transitions.iter().map(conduct).collect());
    Semantics {
        reader: Reader::BuiltIn,
        files: OtherFiles::default(),
        integers,
        assumptions: vec![integers.assumption().into()],
        conduct,
        missing: Vec::new(),
        is_whole: true,
    }
}

fn lies_in(bodies: &BTreeMap<usize, usize>, offset: usize) -> bool {
    bodies.range(..offset).next_back().is_some_and(|(_, &end)| offset < end)
}

fn unsupported<T>(offset: usize, what: &str) -> Read<T> {
    fail(offset, format!("{what} is not supported"))
}

/// The state of the translation. Its methods stand in the modules for their part of C.
struct Builder<'a> {
    system: System<'a>,
    source: &'a preprocess::Source,
    /// Where the next transition starts.
    at: usize,
    /// The temporaries that the next transition will have.
    pending: Body,
    scopes: Scopes<'a>,
    functions: FxHashMap<&'a str, &'a FunctionDefinition>,
    /// The calls under way, `main` first.
    calls: Vec<call::InlinedCall<'a>>,
    /// The first value of each global and static variable that has one.
    initial: BTreeMap<u32, Rational>,
    /// Static variables of functions, by the offset of their declaration.
    statics: FxHashMap<usize, Binding>,
    /// What evaluation has read and written so far.
    effects: Vec<expression::Effect>,
    /// Loop heads and labels, through one of which every cycle passes.
    anchors: Vec<usize>,
    /// The locations of all labels, and those of the defined ones in the order of the text.
    labels: FxHashSet<usize>,
    defined_labels: Vec<usize>,
    /// The functions that have been translated.
    called: FxHashSet<&'a str>,
    loops: SourceLoops,
    depth: usize,
    /// The types of expressions by their extent in the text, and those of the functions' results.
    types: FxHashMap<(usize, usize), Type>,
    results: FxHashMap<&'a str, Type>,
    /// The tags of enumerations, each with whether all its definitions have a negative constant.
    signed_tags: FxHashMap<&'a str, bool>,
    /// The functions that are declared in a way that changes what their name means.
    altered: FxHashSet<&'a str>,
    /// The globals that are declared `const`, each with its offset, and the names of such types.
    constants: Vec<(&'a str, usize)>,
    constant_types: FxHashSet<&'a str>,
    jumps: flow::Jumps,
    ranges: typing::Ranges,
}

impl<'a> Builder<'a> {
    fn new(source: &'a preprocess::Source, budget: &'a Budget) -> Self {
        let mut system = System::new(&source.text, budget);
        system.with_lines = true;
        Self {
            at: system.location("start"),
            system,
            source,
            pending: Body::default(),
            scopes: Scopes::default(),
            functions: FxHashMap::default(),
            calls: Vec::new(),
            initial: BTreeMap::new(),
            statics: FxHashMap::default(),
            effects: Vec::new(),
            anchors: Vec::new(),
            labels: FxHashSet::default(),
            defined_labels: Vec::new(),
            called: FxHashSet::default(),
            loops: SourceLoops::default(),
            depth: 0,
            types: FxHashMap::default(),
            results: FxHashMap::default(),
            signed_tags: FxHashMap::default(),
            altered: FxHashSet::default(),
            constants: Vec::new(),
            constant_types: FxHashSet::default(),
            jumps: flow::Jumps::default(),
            ranges: typing::Ranges::default(),
        }
    }

    fn program(mut self) -> Read<Input> {
        let Some(main) = self.functions.get("main").copied() else {
            return fail(self.source.text.len(), "expected a function `main`");
        };
        let (start, offset) = (self.at, main.declarator.span.start);
        self.check_unaltered("main", offset)?;
        let entry = self.place(offset)?;
        self.at = entry;
        self.inline("main", main, None, offset)?;
        self.check_what_was_passed_over()?;
        // Only now are the static variables of all called functions known.
        self.at = start;
        let values = std::mem::take(&mut self.initial).into_iter().map(|(var, value)| (var, value.into())).collect();
        self.assign(values, offset)?;
        self.jump(entry, offset)?;
        self.account_for_annotations();
        self.check_jumps()?;
        self.ranges.check()?;
        let Self { system, anchors, mut loops, ranges, .. } = self;
        let mut input = system.finish(Domain::Integer, start);
        loops.renumber(&flow::contract(&mut input.problem, &anchors));
        loops.spellings =
            input.problem.variables.iter().map(|name| name.split('#').next().unwrap_or(name).into()).collect();
        let semantics = semantics(&input.problem.transitions, if ranges.has_long_input { 64 } else { 32 });
        Ok(Input { loops: Some(loops), semantics: Some(semantics), ..input })
    }

    /// The bodies of the functions that nothing calls: the end of each, by its start.
    fn uncalled_bodies(&self) -> BTreeMap<usize, usize> {
        let uncalled = self.functions.iter().filter(|(name, _)| !self.called.contains(*name));
        uncalled.map(|(_, function)| (function.statement.span.start, function.statement.span.end)).collect()
    }

    fn check_what_was_passed_over(&self) -> Read<()> {
        let (extensions, uncalled) = (Extensions::of(&self.source.text), self.uncalled_bodies());
        // A name that stands only once is declared and not used.
        let used_global = |name: &str| match self.scopes.get(name) {
            Some(&Binding::Variable(var, _)) if extensions.count(name) > 1 => Some(var),
            _ => None,
        };
        for &(name, offset) in &self.constants {
            if used_global(name).is_some_and(|var| !self.initial.contains_key(&var)) {
                return unsupported(offset, &format!("`{name}`, a constant that another file defines,"));
            }
        }
        let is_used = |name: &str| self.called.contains(name) || used_global(name).is_some();
        extensions.check(|offset| lies_in(&uncalled, offset), is_used)
    }

    /// Notes each variant that no translated loop has taken, and warns of the clauses that are passed over.
    fn account_for_annotations(&mut self) {
        let taken: FxHashSet<usize> = self.loops.list.iter().map(|copy| copy.site).collect();
        let uncalled = self.uncalled_bodies();
        for (&offset, text) in &self.source.annotations {
            let line = self.system.line(offset);
            self.system.warnings.extend(acsl::passed_over(text, line, false));
            if acsl::has_variant(text) && !taken.contains(&offset) {
                let is_uncalled = lies_in(&uncalled, offset);
                let before_loop =
                    matches!(preprocess::pieces(&self.source.text[offset..]).next(), Some("while" | "for" | "do"));
                if is_uncalled && before_loop { &mut self.loops.uncalled } else { &mut self.loops.misplaced }
                    .push(line);
            }
        }
    }
}
