//! The obligations of a recurrent set in SMT-LIB. The rows stand as they are, and `let` gives their variables the
//! certificate's values, so the solver does all substitution.

use super::smt::{self, Script};
use crate::linear::{Form, Row, Var, quotient_rows};
use rankcert_check::internals::{Factor, Move, Path, Problem, RecurrentSet};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

type Values<'a> = FxHashMap<Var, &'a Form>;

/// Adds the cases for a set whose side conditions hold, and notes the symbols that they use.
pub fn write(problem: &Problem, set: &RecurrentSet, script: &mut Script, used: &mut BTreeSet<Var>) {
    let mut writer = Writer { problem, set, used };
    let start: Vec<Form> = set.start.iter().map(|value| value.clone().into()).collect();
    let stem = writer.path(&set.stem, (0..).map(Var::Now).zip(&start).collect());
    script.case("the stem is a run into the set", &format!("(not {stem})"));
    for (index, piece) in set.pieces.iter().enumerate() {
        let mut given = piece.rows.clone();
        for (number, quotient) in (u64::from(piece.parameters)..).zip(&piece.quotients) {
            given.extend(quotient_rows(Var::Temp(number as u32), quotient));
        }
        let formula =
            format!("(and {}\n  (not {}))", writer.rows(&given, &Values::default()), writer.onward(&piece.onward));
        script.case(&format!("each state of piece {index} has a path into the set"), &formula);
    }
}

struct Writer<'a> {
    problem: &'a Problem,
    set: &'a RecurrentSet,
    used: &'a mut BTreeSet<Var>,
}

impl Writer<'_> {
    fn rows(&mut self, rows: &[Row], values: &Values) -> String {
        let mut bindings = Vec::new();
        for var in rows.iter().flat_map(|row| row.form.vars()).collect::<BTreeSet<_>>() {
            match values.get(&var) {
                Some(value) => {
                    self.used.extend(value.vars());
                    bindings.push(format!("({} {})", smt::var(var), smt::form(value)));
                }
                None => _ = self.used.insert(var),
            }
        }
        if bindings.is_empty() {
            smt::rows(rows)
        } else {
            format!("(let ({}) {})", bindings.join(" "), smt::rows(rows))
        }
    }

    fn onward(&mut self, onward: &Move) -> String {
        match onward {
            Move::Go(path) => self.path(path, Values::default()),
            Move::Branch { on, holds, fails } => {
                let on = self.rows(std::slice::from_ref(on), &Values::default());
                format!("(ite {on} {} {})", self.onward(holds), self.onward(fails))
            }
        }
    }

    fn path<'p>(&mut self, path: &'p Path, mut values: Values<'p>) -> String {
        let mut parts = Vec::new();
        for hop in &path.hops {
            let transition = &self.problem.transitions[hop.transition];
            values.extend(transition.writes.iter().map(|&index| Var::Next(index)).zip(&hop.next));
            values.extend((0..).map(Var::Temp).zip(&hop.temporaries));
            let mut rows = transition.rows.clone();
            for (product, factor) in transition.products.iter().zip(&hop.factors) {
                let (fixed, other, value) = match factor {
                    Factor::Left(value) => (&product.left, &product.right, value),
                    Factor::Right(value) => (&product.right, &product.left, value),
                };
                rows.extend([fixed - &value.clone().into(), &product.result - &other.scaled(value)].map(Row::equal));
            }
            parts.extend((!rows.is_empty()).then(|| format!("\n   {}", self.rows(&rows, &values))));
            values.extend(transition.writes.iter().map(|&index| Var::Now(index)).zip(&hop.next));
        }
        values.extend((0..).map(Var::Temp).zip(&path.parameters));
        parts.push(format!("\n   {}", self.rows(&self.set.pieces[path.piece].rows, &values)));
        smt::all(parts)
    }
}
