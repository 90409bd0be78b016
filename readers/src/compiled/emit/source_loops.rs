//! The loops of the source, in terms of the problem.

use super::Emitted;
use crate::compiled::integers::names::Names;
use crate::compiled::program::{Operand, Program};
use crate::compiled::slice::Liveness;
use crate::compiled::text::debug::Debug;
use crate::formats::acsl::Annotations;
use crate::forms::{Form, Var, from_i128};
use crate::shared::source_loops::{Declared, SourceLoop, SourceLoops};
use rustc_hash::FxHashMap;

pub fn describe(
    program: &Program,
    emitted: &Emitted,
    live: &Liveness,
    names: &Names,
    debug: &Debug,
    annotations: &Annotations,
) -> SourceLoops {
    let mut loops =
        SourceLoops { spellings: vec![String::new(); emitted.input.problem.variables.len()], ..SourceLoops::default() };
    let starts: FxHashMap<usize, usize> =
        emitted.blocks.iter().enumerate().rev().map(|(location, &block)| (block, location)).collect();
    for (index, copy) in program.loops.iter().enumerate() {
        let is_in_header = copy.line.file.is_some();
        let annotation = annotations.at(copy.position.line, copy.position.column).map(str::to_owned);
        let head = starts.get(&copy.head).copied();
        for name in if head.is_some() || annotation.is_some() { names.at_loop(copy) } else { Vec::new() } {
            let value: Form = match (name.value, name.value.variable().and_then(|var| emitted.indices.get(&var))) {
                (Operand::Constant(value), _) => from_i128(value).into(),
                (Operand::Variable(var), Some(&index)) if live.contains(copy.head, var) => {
                    loops.spellings[index as usize].clone_from(&name.text);
                    Var::Now(index).into()
                }
                // No run comes to the loop, so any function will do.
                _ if head.is_none() => Form::default(),
                _ => continue,
            };
            loops.declared.entry(name.text.clone()).or_default().push(Declared {
                value,
                call: 0,
                loops: index..index + 1,
            });
        }
        loops.list.push(SourceLoop {
            site: copy.node,
            line: copy.position.line,
            is_in_header,
            head,
            body: Vec::new(),
            annotation,
            call: 0,
        });
    }
    for (location, &block) in emitted.blocks.iter().enumerate() {
        for index in std::iter::successors(program.blocks[block].in_loop, |&inner| program.loops[inner].outer) {
            loops.list[index].body.push(location);
        }
    }
    for (name, value) in if annotations.is_empty() { Default::default() } else { debug.enumerators() } {
        loops
            .declared
            .entry(name.into())
            .or_default()
            .insert(0, Declared { value: from_i128(value).into(), call: 0, loops: 0..usize::MAX });
    }
    (loops.misplaced, loops.uncalled) =
        annotations.unused(program.loops.iter().map(|copy| (copy.position.line, copy.position.column)));
    loops
}
