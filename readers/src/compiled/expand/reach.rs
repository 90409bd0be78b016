//! Which functions a run can get to, and which of them are inlined.

use super::argument_order::markers;
use crate::budget::Budget;
use crate::compiled::library::Library;
use crate::compiled::library::table::Model;
use crate::compiled::loops::{Loop, loops_of};
use crate::compiled::text::debug::Debug;
use crate::compiled::text::function::{Function, Scalar};
use crate::compiled::text::instructions::{Call, Callee, Operation};
use crate::compiled::text::values::Value;
use crate::compiled::text::{Definition, Module};
use crate::graph::components;
use crate::shared::Read;
use crate::shared::conduct::Marker;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// A function that is called in several places is inlined up to a size, with its own calls inlined. That is the first of
/// these at which the program grows by no more than the factor beside it. Inlining all is worth more, since each call then
/// has its own objects. Short of that, small bodies get better summaries.
const INLINED_SIZES: [(usize, usize); 5] = [(20_000, 30), (2_000, 3), (200, 3), (40, 3), (0, 3)];
/// It may always grow to the first size, and by the greater factor only to the second, which a search gets through.
const SMALL: usize = 2_000;
const LARGE: usize = 60_000;
/// A loop costs a search as much as this many instructions.
const LOOP_SIZE: usize = 200;
/// A call through a pointer tests for each function that fits it, if there are no more than this.
const MAX_CANDIDATES: usize = 8;

pub struct Body<'a> {
    pub function: Function<'a>,
    pub scalars: FxHashMap<&'a str, Scalar>,
    pub unknown_results: FxHashMap<&'a str, &'a str>,
    /// The block and the position of each declaration after the first block.
    pub late_declarations: Vec<(usize, usize)>,
    pub loops: Vec<Loop>,
    pub standard_streams: FxHashSet<&'a str>,
    /// What a replay is told before the instruction at a block and a position.
    pub markers: FxHashMap<(usize, usize), Vec<Marker>>,
}

impl<'a> Body<'a> {
    pub fn of(function: Function<'a>, debug: &Debug) -> Self {
        let places =
            function.blocks.iter().enumerate().skip(1).flat_map(|(id, block)| (0..block.len()).map(move |at| (id, at)));
        let late_declarations =
            places.filter(|&(id, at)| matches!(function.blocks[id][at].operation, Operation::Declare { .. })).collect();
        let (scalars, unknown_results) = (function.scalars(), function.unknown_results());
        let (loops, standard_streams) = (loops_of(&function, debug), function.standard_streams());
        Self {
            function,
            scalars,
            unknown_results,
            late_declarations,
            loops,
            standard_streams,
            markers: FxHashMap::default(),
        }
    }
}

/// Functions are known by the numbers of their symbols.
#[derive(Default)]
pub struct Plan<'a> {
    pub bodies: BTreeMap<usize, Rc<Body<'a>>>,
    /// The functions with a body whose address is taken.
    pub pointed_to: BTreeSet<usize>,
    pub inlined: FxHashSet<usize>,
    /// The symbols that code in other files can get at by name, directly or through what is exported.
    pub exposed: FxHashSet<usize>,
}

/// The function that a call names.
pub fn callee_of(module: &Module, call: &Call) -> Option<usize> {
    let Callee::Value(value) = &call.callee else { return None };
    module.symbol_of(value).filter(|&symbol| matches!(module.symbols[symbol].definition, Definition::Function { .. }))
}

pub fn calls<'f, 'a>(function: &'f Function<'a>) -> impl Iterator<Item = &'f Call<'a>> {
    function
        .instructions()
        .filter_map(|it| if let Operation::Call(call) = &it.operation { Some(&**call) } else { None })
}

fn named(module: &Module, name: &str) -> Option<usize> {
    module.symbol_of(&Value::Global(name))
}

impl<'a> Plan<'a> {
    pub fn new(module: &Module<'a>, entry: usize, budget: &Budget) -> Read<Self> {
        let mut plan = Self { exposed: exposed(module), ..Self::default() };
        // For each symbol, its mentions less its calls.
        let (mut other_uses, mut call_sites) =
            (FxHashMap::<usize, isize>::default(), FxHashMap::<usize, usize>::default());
        let mut waiting =
            Vec::from_iter((0..module.symbols.len()).filter(|&it| module.symbols[it].is_reached_unseen()));
        other_uses.extend(waiting.iter().map(|&symbol| (symbol, 1)));
        waiting.extend((!waiting.contains(&entry)).then_some(entry));
        let mut seen: FxHashSet<usize> = waiting.iter().copied().collect();
        while let Some(symbol) = waiting.pop() {
            let function = module.body(symbol, budget)?;
            let mentions = match (&function, &module.symbols[symbol].definition) {
                (Some(function), _) => &function.mentions[..],
                (_, Definition::Variable { mentions, .. }) => mentions,
                _ => &[],
            };
            for other in mentions.iter().filter_map(|name| named(module, name)) {
                *other_uses.entry(other).or_default() += 1;
                waiting.extend(seen.insert(other).then_some(other));
            }
            let Some(function) = function else { continue };
            for callee in calls(&function).filter_map(|call| callee_of(module, call)) {
                *other_uses.entry(callee).or_default() -= 1;
                *call_sites.entry(callee).or_default() += 1;
            }
            plan.bodies.insert(symbol, Body::of(function, &module.debug).into());
        }
        plan.pointed_to = plan.bodies.keys().copied().filter(|symbol| other_uses.get(symbol) > Some(&0)).collect();
        plan.choose_inlined(module, &call_sites);
        plan.mark_arguments(module);
        Ok(plan)
    }

    fn mark_arguments(&mut self, module: &Module) {
        let mut callers: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        for (&caller, body) in &self.bodies {
            let callees = calls(&body.function).filter_map(|call| callee_of(module, call));
            callees.for_each(|callee| callers.entry(callee).or_default().push(caller));
        }
        let is_input = |symbol: &usize| {
            let model = Library::usual_entry(module, module.symbols[*symbol].name).map(|entry| entry.model);
            matches!(model, Some(Model::Input(_) | Model::Random | Model::Character | Model::Scan))
        };
        let inputs: Vec<usize> = callers.keys().copied().filter(is_input).collect();
        let taking_input = components(&inputs, |callee| callers.get(&callee).cloned().unwrap_or_default());
        let taking_input: FxHashSet<usize> = taking_input.into_iter().flatten().collect();
        let takes_input = |call: &Call| callee_of(module, call).is_none_or(|callee| taking_input.contains(&callee));
        for body in self.bodies.values_mut().filter_map(Rc::get_mut).filter(|_| !inputs.is_empty()) {
            body.markers = markers(&body.function, takes_input);
        }
    }

    /// The functions that a call through a pointer is tested for.
    pub fn candidates(&self, call: &Call) -> Vec<usize> {
        let fits = |symbol: &usize| self.bodies[symbol].function.parameters.len() == call.arguments.len();
        let fitting: Vec<usize> = self.pointed_to.iter().copied().filter(fits).take(MAX_CANDIDATES + 1).collect();
        if fitting.len() <= MAX_CANDIDATES && matches!(call.callee, Callee::Value(_)) { fitting } else { Vec::new() }
    }

    fn choose_inlined(&mut self, module: &Module, call_sites: &FxHashMap<usize, usize>) {
        let targets =
            |call: &Call| callee_of(module, call).map_or_else(|| self.candidates(call), |callee| vec![callee]);
        let callees =
            |body: &Body| calls(&body.function).flat_map(targets).filter(|it| self.bodies.contains_key(it)).collect();
        let graph: BTreeMap<usize, Vec<usize>> =
            self.bodies.iter().map(|(symbol, body)| (*symbol, callees(body))).collect();
        let own =
            |body: &Body| body.function.instructions().map(|it| if it.closes.is_some() { LOOP_SIZE } else { 1 }).sum();
        let own: FxHashMap<usize, usize> = self.bodies.iter().map(|(symbol, body)| (*symbol, own(body))).collect();
        let order = components(&Vec::from_iter(graph.keys().copied()), |symbol| graph[&symbol].clone());
        let source: usize = own.values().sum();
        for (most, growth) in INLINED_SIZES {
            let (mut inlined, mut total) = (FxHashMap::default(), 0usize);
            for (component, &symbol) in
                order.iter().rev().flat_map(|component| component.iter().map(move |it| (component, it)))
            {
                let size = graph[&symbol]
                    .iter()
                    .filter_map(|callee| inlined.get(callee))
                    .fold(own[&symbol], |sum: usize, it| sum.saturating_add(*it));
                let sites =
                    call_sites.get(&symbol).copied().unwrap_or(0) + 2 * usize::from(self.pointed_to.contains(&symbol));
                let is_inlined =
                    component.len() == 1 && !graph[&symbol].contains(&symbol) && (size <= most || sites <= 1);
                inlined.extend(is_inlined.then_some((symbol, size)));
                total = total.saturating_add(if is_inlined && sites > 0 { 0 } else { size });
            }
            self.inlined = inlined.into_keys().collect();
            if total <= (growth * source).min(LARGE.max(INLINED_SIZES[1].1 * source)).max(SMALL) {
                break;
            }
        }
    }
}

/// This looks at all functions, so it reads their text for names and does not parse it.
fn exposed(module: &Module) -> FxHashSet<usize> {
    let is_root = |symbol: &usize| {
        let symbol = &module.symbols[*symbol];
        (symbol.exported && symbol.name != "main") || symbol.is_reached_unseen()
    };
    let roots =
        (0..module.symbols.len()).filter(is_root).filter_map(|symbol| named(module, module.symbols[symbol].name));
    let mentioned = |symbol: usize| match &module.symbols[symbol].definition {
        Definition::Function { text: Some(text), .. } => {
            let name = |rest: &str| match rest.strip_prefix('"') {
                Some(quoted) => named(module, quoted.split('"').next()?),
                None => named(module, rest.split(|c: char| !c.is_ascii_alphanumeric() && !"_.$-".contains(c)).next()?),
            };
            text.split('@').skip(1).filter_map(name).collect()
        }
        Definition::Variable { mentions, .. } => mentions.iter().filter_map(|name| named(module, name)).collect(),
        _ => Vec::new(),
    };
    components(&Vec::from_iter(roots), mentioned).into_iter().flatten().collect()
}

/// Whether a global of the file's own is only ever loaded from, in any function.
pub fn is_only_read(module: &Module, symbol: usize) -> bool {
    /// Each question is a pass over the text.
    const MAX_TEXT: usize = 4 << 20;
    let (text, name) = (module.text, format!("@{}", module.symbols[symbol].name));
    let is_load = |at: usize| {
        let line = text[..at].rsplit('\n').next().unwrap_or_default();
        at == module.symbols[symbol].offset
            || line.contains(" = load ")
            || text[at + name.len()..].starts_with(|c: char| c.is_ascii_alphanumeric() || "_.$-".contains(c))
    };
    !module.symbols[symbol].exported
        && !module.symbols[symbol].is_reached_unseen()
        && text.len() <= MAX_TEXT
        && text.contains(&name)
        && text.match_indices(&name).all(|found| is_load(found.0))
}
