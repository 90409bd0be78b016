//! Marks where the arguments of a call begin and end, if several of them take inputs. C leaves their order open and GCC
//! differs from clang, so a replay has to know. No answer depends on it.

use crate::compiled::loops::successors_of;
use crate::compiled::text::function::Function;
use crate::compiled::text::instructions::{Call, Instruction, Operation};
use crate::compiled::text::values::{Typed, Value};
use crate::shared::conduct::Marker;
use rustc_hash::{FxHashMap, FxHashSet};

/// A block, and a position in it.
type Point = (usize, usize);

/// The markers that go before each instruction. `takes_input` says so of a call.
pub fn markers(function: &Function, takes_input: impl Fn(&Call) -> bool) -> FxHashMap<Point, Vec<Marker>> {
    let mut points = Vec::new();
    for (block, instructions) in function.blocks.iter().enumerate() {
        points.extend(instructions.iter().enumerate().map(|(position, instruction)| ((block, position), instruction)));
    }
    let is_input =
        |instruction: &Instruction| matches!(&instruction.operation, Operation::Call(call) if takes_input(call));
    let inputs: Vec<Point> = points.iter().filter(|(_, it)| is_input(it)).map(|&(point, _)| point).collect();
    let mut markers: FxHashMap<Point, Vec<Marker>> = FxHashMap::default();
    if inputs.len() < 2 {
        return markers;
    }
    let definitions = points.iter().filter_map(|&(point, instruction)| Some((instruction.result?, point))).collect();
    let flow = Flow { function, definitions, successors: successors_of(function) };
    for &(point, instruction) in &points {
        let Operation::Call(call) = &instruction.operation else { continue };
        // Each argument ends where its value is computed.
        let ends: Vec<Point> = call.arguments.iter().filter_map(|(argument, _)| flow.computed_at(argument)).collect();
        let Some(start) = ends.first().filter(|_| ends.len() > 1 && ends.is_sorted()).map(|&end| flow.start_of(end))
        else {
            continue;
        };
        let first_input = inputs.partition_point(|&input| input < start);
        let own_inputs = inputs[first_input..].iter().take_while(|&&input| input < point);
        let owners: FxHashSet<usize> = own_inputs.map(|input| ends.partition_point(|end| end < input)).collect();
        if owners.len() > 1 {
            // An outer call comes later in the text, and opens earlier.
            markers.entry(start).or_default().push(Marker::Open);
            for &end in &ends[..ends.len() - 1] {
                markers.entry(flow.after(end)).or_default().insert(0, Marker::Next);
            }
            markers.entry(point).or_default().push(Marker::Close);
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
                let earlier = (0..point.0).filter(|&block| self.successors[block].contains(&point.0));
                waiting.extend(earlier.map(|block| (block, self.function.blocks[block].len() - 1)));
            }
        }
        seen.into_iter().min().unwrap_or(end)
    }
}
