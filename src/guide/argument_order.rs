//! Marks where the arguments of a call begin and end, if several of them take inputs. C leaves their order open and GCC
//! differs from clang, so a replay has to know. No answer depends on it.

use rankcert_readers::compiled::library::Library;
use rankcert_readers::compiled::library::table::Model;
use rankcert_readers::compiled::loops::successors_of;
use rankcert_readers::compiled::reach::{Markers, Point, Reachable};
use rankcert_readers::compiled::text::Module;
use rankcert_readers::compiled::text::function::Function;
use rankcert_readers::compiled::text::instructions::{Call, Operation};
use rankcert_readers::compiled::text::values::{Typed, Value};
use rankcert_readers::graph::components;
use rankcert_readers::shared::conduct::Marker;
use rustc_hash::{FxHashMap, FxHashSet};

/// By the numbers of the functions' symbols.
pub fn mark_arguments(module: &Module, reach: &Reachable) -> FxHashMap<usize, Markers> {
    let taking_input = functions_taking_input(module, reach);
    if taking_input.is_empty() {
        return FxHashMap::default();
    }
    let takes_input = |call: &Call| module.callee_of(call).is_none_or(|callee| taking_input.contains(&callee));
    reach.bodies.iter().map(|(&symbol, body)| (symbol, markers(&body.function, takes_input))).collect()
}

/// The input functions that are called, and all that call them.
fn functions_taking_input(module: &Module, reach: &Reachable) -> FxHashSet<usize> {
    let mut callers: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    for (&caller, body) in &reach.bodies {
        for callee in module.callees(&body.function) {
            callers.entry(callee).or_default().push(caller);
        }
    }
    let is_input = |symbol: &usize| {
        let model = Library::usual_entry(module, module.symbols[*symbol].name).map(|entry| entry.model);
        matches!(model, Some(Model::Input(_) | Model::Random | Model::Character | Model::Scan))
    };
    let inputs: Vec<usize> = callers.keys().copied().filter(is_input).collect();
    components(&inputs, |callee| callers.get(&callee).cloned().unwrap_or_default()).into_iter().flatten().collect()
}

fn markers(function: &Function, takes_input: impl Fn(&Call) -> bool) -> Markers {
    let mut definitions = FxHashMap::default();
    let mut calls: Vec<(Point, &Call)> = Vec::new();
    for (block, instructions) in function.blocks.iter().enumerate() {
        for (position, instruction) in instructions.iter().enumerate() {
            definitions.extend(instruction.result.map(|name| (name, (block, position))));
            if let Operation::Call(call) = &instruction.operation {
                calls.push(((block, position), call));
            }
        }
    }
    let inputs: Vec<Point> = calls.iter().filter(|(_, call)| takes_input(call)).map(|&(point, _)| point).collect();
    let mut markers = Markers::default();
    if inputs.len() > 1 {
        let flow = Flow { function, definitions, successors: successors_of(function) };
        for (point, call) in calls {
            flow.mark_call(call, point, &inputs, &mut markers);
        }
    }
    markers
}

struct Flow<'f, 'a> {
    function: &'f Function<'a>,
    definitions: FxHashMap<&'a str, Point>,
    successors: Vec<Vec<usize>>,
}

impl Flow<'_, '_> {
    /// If several of its arguments have some of the `inputs`.
    fn mark_call(&self, call: &Call, point: Point, inputs: &[Point], markers: &mut Markers) {
        // Each argument ends where its value is computed.
        let ends: Vec<Point> = call.arguments.iter().filter_map(|(argument, _)| self.computed_at(argument)).collect();
        if ends.len() < 2 || !ends.is_sorted() {
            return;
        }
        let start = self.start_of(ends[0]);
        let first_input = inputs.partition_point(|&input| input < start);
        let own_inputs = inputs[first_input..].iter().take_while(|&&input| input < point);
        let owners: FxHashSet<usize> = own_inputs.map(|input| ends.partition_point(|end| end < input)).collect();
        if owners.len() < 2 {
            return;
        }
        // An outer call comes later in the text, and opens earlier.
        markers.entry(start).or_default().push(Marker::Open);
        for &end in &ends[..ends.len() - 1] {
            markers.entry(self.after(end)).or_default().insert(0, Marker::Next);
        }
        markers.entry(point).or_default().push(Marker::Close);
    }

    fn operation(&self, (block, position): Point) -> &Operation<'_> {
        &self.function.blocks[block][position].operation
    }

    fn computed_at(&self, value: &Typed) -> Option<Point> {
        let Value::Local(name) = value.value else { return None };
        self.definitions.get(name).copied().filter(|&point| !matches!(self.operation(point), Operation::Alloca { .. }))
    }

    fn after(&self, point @ (block, position): Point) -> Point {
        match self.successors[block].first() {
            Some(&onward) if self.operation(point).ends_block() => (onward, 0),
            _ => (block, position + 1),
        }
    }

    /// The first instruction of the expression that ends at a point.
    fn start_of(&self, end: Point) -> Point {
        let (mut seen, mut waiting) = (FxHashSet::default(), vec![end]);
        while let Some(point) = waiting.pop() {
            if !seen.insert(point) {
                continue;
            }
            let operands = match self.operation(point) {
                Operation::Compute(computation) => computation.operands(),
                Operation::Load { address: operand, .. } | Operation::Branch(operand, _) => vec![operand],
                Operation::Call(call) => call.arguments.iter().map(|(argument, _)| argument).collect(),
                _ => Vec::new(),
            };
            waiting.extend(operands.into_iter().filter_map(|operand| self.computed_at(operand)));
            // In `a ? b : c` and `a && b`, the branches that lead to the value belong to it.
            if matches!(self.operation(point), Operation::Phi { .. } | Operation::Jump(_)) {
                let (own, _) = point;
                let earlier = (0..own).filter(|&block| self.successors[block].contains(&own));
                waiting.extend(earlier.map(|block| (block, self.function.blocks[block].len() - 1)));
            }
        }
        seen.into_iter().min().unwrap_or(end)
    }
}
