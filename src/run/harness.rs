//! A recurrent set as C: it defines the input functions so that the program takes the run.

use super::simulation::paths;
use crate::linear::{Form, FormExt, Var, common_denominator};
use crate::recurrence::returns::flattened;
use rankcert_check::internals::{Move, Path, Problem, RecurrentSet, Relation};
use rankcert_readers::shared::conduct::{Marker, Missing, Role, Semantics, Taken};
use std::collections::BTreeMap;
use std::fmt::Write;

const PRELUDE: &str = include_str!("harness.c");

pub fn write(problem: &Problem, set: &RecurrentSet, semantics: &Semantics) -> String {
    let writer = Writer { problem, semantics };
    let all_paths = || set.pieces.iter().flat_map(|piece| paths(&piece.onward)).chain([&set.stem]);
    let inputs = |path: &Path| {
        flattened(&path.hops).iter().map(|hop| semantics.conduct[hop.transition].inputs.len()).sum::<usize>()
    };
    let temporaries =
        set.pieces.iter().map(|piece| piece.parameters as usize + piece.quotients.len()).max().unwrap_or(0);
    let mut text = format!(
        "/* Compiled together with its source, this makes a program that never ends. Written by rankcert. */\n\
         #define VARIABLES {}\n#define TEMPORARIES {}\n#define MOST_INPUTS {}\n{PRELUDE}\n\
         /* Follows the certificate from one piece to the next, and queues the inputs on the way. */\n\
         static void advance(void)\n{{\n    switch (piece) {{\n    case -1:\n",
        problem.variables.len() + 1,
        temporaries + 1,
        all_paths().map(inputs).sum::<usize>() + 1,
    );
    for (index, value) in set.start.iter().enumerate().filter(|entry| !entry.1.is_zero()) {
        _ = writeln!(text, "        x[{index}] = {};", expression(&value.clone().into()));
    }
    text += &writer.path(&set.stem, 2);
    for (index, piece) in set.pieces.iter().enumerate() {
        _ = writeln!(text, "    case {index}:");
        for (number, quotient) in (piece.parameters..).zip(&piece.quotients) {
            let exact = quotient.of.scaled(&(&1.into() / &quotient.by));
            let divisor = common_denominator([&exact]);
            _ = writeln!(
                text,
                "        t[{number}] = floor_of({}, {});",
                expression(&exact.scaled(&divisor)),
                expression(&divisor.into())
            );
        }
        text += &writer.onward(&piece.onward, 2);
    }
    text += "    }\n}\n\n";
    text.extend(semantics.missing.iter().enumerate().filter_map(|(index, missing)| definition(index, missing)));
    text
}

/// A number of any size, from parts that fit a literal.
fn literal(digits: &str) -> String {
    match digits.len().checked_sub(18).filter(|split| *split > 0).map(|split| digits.split_at(split)) {
        Some((high, low)) => {
            format!("((number){} * 1000000000000000000 + 1{low} - 1000000000000000000)", literal(high))
        }
        None => digits.into(),
    }
}

fn expression(form: &Form) -> String {
    let divisor = common_denominator([form]);
    let (whole, mut text) = (form.scaled(&divisor), String::new());
    let name = |var: Var| match var {
        Var::Now(index) | Var::Next(index) => format!("x[{index}]"),
        Var::Temp(index) => format!("t[{index}]"),
    };
    let constant = (whole.is_constant() || !whole.constant.is_zero()).then_some((None, &whole.constant));
    for (var, factor) in whole.terms().iter().map(|(var, k)| (Some(*var), k)).chain(constant) {
        text += [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())][usize::from(factor.is_negative())];
        let size = literal(&factor.abs().to_string());
        text +=
            &var.map_or(size.clone(), |var| if size == "1" { name(var) } else { format!("{size} * {}", name(var)) });
    }
    if divisor == 1.into() { text } else { format!("({text}) / {}", literal(&divisor.to_string())) }
}

struct Writer<'a> {
    problem: &'a Problem,
    semantics: &'a Semantics,
}

impl Writer<'_> {
    fn onward(&self, onward: &Move, depth: usize) -> String {
        match onward {
            Move::Go(path) => self.path(path, depth),
            Move::Branch { on, holds, fails } => {
                let (indent, test) =
                    ("    ".repeat(depth), expression(&on.form.scaled(&common_denominator([&on.form]))));
                let relation = if on.relation == Relation::Equal { "==" } else { on.relation.symbol() };
                format!(
                    "{indent}if ({test} {relation} 0) {{\n{}{indent}}}\n{}",
                    self.onward(holds, depth + 1),
                    self.onward(fails, depth)
                )
            }
        }
    }

    fn path(&self, path: &Path, depth: usize) -> String {
        let (mut state, mut lines) = (BTreeMap::<u32, &Form>::new(), Vec::new());
        for hop in flattened(&path.hops) {
            for Taken { call, value, .. } in &self.semantics.conduct[hop.transition].inputs {
                let value = value.substituted(|var| {
                    if let Var::Temp(index) = var { hop.temporaries.get(index as usize) } else { None }
                });
                lines.push(match call.marker {
                    None => format!("give({});", expression(&value)),
                    Some(Marker::Open) => "mark(OPEN);".into(),
                    Some(Marker::Next) => "mark(NEXT);".into(),
                    Some(Marker::Close) => "mark(CLOSE);".into(),
                });
            }
        }
        path.hops.iter().for_each(|hop| {
            state.extend(self.problem.transitions[hop.transition].writes.iter().copied().zip(&hop.next))
        });
        let variables = state.into_iter().map(|(index, value)| (Var::Now(index), value));
        let changed: Vec<_> = variables
            .chain((0..).map(Var::Temp).zip(&path.parameters))
            .filter(|(var, value)| **value != (*var).into())
            .collect();
        lines
            .extend(changed.iter().enumerate().map(|(at, (_, value))| format!("later[{at}] = {};", expression(value))));
        lines.extend(
            changed.iter().enumerate().map(|(at, (var, _))| format!("{} = later[{at}];", expression(&(*var).into()))),
        );
        lines.push(format!("piece = {};", path.piece));
        lines.into_iter().chain(["return;".into()]).map(|line| format!("{}{line}\n", "    ".repeat(depth))).collect()
    }
}

/// The symbol gets its name in assembly, so that no declaration that the compiler knows can clash with it.
fn definition(index: usize, Missing { name, role }: &Missing) -> Option<String> {
    let (result, parameters, body) = match role {
        _ if !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.$".contains(&byte)) => return None,
        Role::Variable(size) => {
            return Some(format!("WEAK long long symbol{index}[{}] SYMBOL(\"{name}\");\n", size / 8 + 1));
        }
        Role::Input(kind) => (*kind, "void", "return take();"),
        Role::Scan(0) => ("int", "const char *format, ...", "SCAN(format);"),
        Role::Scan(_) => ("int", "void *file, const char *format, ...", "SCAN(format);"),
        Role::Assume(kind) => ("void", &*format!("{kind} holds"), "if (!holds) exit(0);"),
        Role::Halt => ("void", "void", "exit(0);"),
        Role::Function => ("long long", "void", "return 0;"),
    };
    let header = format!("{result} symbol{index}({parameters})");
    Some(format!("WEAK {header} SYMBOL(\"{name}\");\n{header} {{ {body} }}\n"))
}
