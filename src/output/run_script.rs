//! The obligations of a recurrent set in SMT-LIB. The rows stand as they are, and `let` gives their variables the
//! certificate's values, so the solver does all substitution.

use super::smt::{self, Script};
use crate::linear::{Form, FormExt, Row, Var, quotient_rows};
use rankcert_check::internals::{Factor, Fault, Hop, Move, Path, Problem, RecurrentSet, Return};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

type Values<'a> = FxHashMap<Var, &'a Form>;

/// Adds the cases for a set whose side conditions hold, and notes the symbols that they use.
pub fn write(
    problem: &Problem,
    set: &RecurrentSet,
    script: &mut Script,
    used: &mut BTreeSet<Var>,
) -> Result<(), Fault> {
    let mut writer = Writer { problem, set, used, script, pending: 0 };
    let start: Vec<Form> = set.start.iter().map(|value| value.clone().into()).collect();
    let stem = writer.path(&set.stem, (0..).map(Var::Now).zip(&start).collect())?;
    writer.case("the stem is a run into the set", &format!("(not {stem})"))?;
    for (index, piece) in set.pieces.iter().enumerate() {
        let mut given = piece.rows.clone();
        for (number, quotient) in (u64::from(piece.parameters)..).zip(&piece.quotients) {
            given.extend(quotient_rows(Var::Temp(number as u32), quotient));
        }
        let formula =
            format!("(and {}\n  (not {}))", writer.rows(&given, &Values::default())?, writer.onward(&piece.onward)?);
        writer.case(&format!("each state of piece {index} has a path into the set"), &formula)?;
    }
    Ok(())
}

struct Writer<'a> {
    problem: &'a Problem,
    set: &'a RecurrentSet,
    used: &'a mut BTreeSet<Var>,
    script: &'a mut Script,
    /// The bytes written for the case in hand.
    pending: usize,
}

impl Writer<'_> {
    fn case(&mut self, comment: &str, formula: &str) -> Result<(), Fault> {
        self.pending = 0;
        self.script.case(comment, formula)
    }

    fn rows(&mut self, rows: &[Row], values: &Values) -> Result<String, Fault> {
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
        let rows = smt::rows(rows);
        let text = if bindings.is_empty() { rows } else { format!("(let ({}) {rows})", bindings.join(" ")) };
        self.pending += text.len();
        self.script.admit(self.pending).map(|()| text)
    }

    fn onward(&mut self, onward: &Move) -> Result<String, Fault> {
        match onward {
            Move::Go(path) => self.path(path, Values::default()),
            Move::Branch { on, holds, fails } => {
                let on = self.rows(std::slice::from_ref(on), &Values::default())?;
                Ok(format!("(ite {on} {} {})", self.onward(holds)?, self.onward(fails)?))
            }
        }
    }

    fn path<'p>(&mut self, path: &'p Path, mut values: Values<'p>) -> Result<String, Fault> {
        let mut parts = Vec::new();
        path.hops.iter().try_for_each(|hop| self.hop(hop, &mut values, &mut parts))?;
        values.extend((0..).map(Var::Temp).zip(&path.parameters));
        parts.push(format!("\n   {}", self.rows(&self.set.pieces[path.piece].rows, &values)?));
        Ok(smt::all(parts))
    }

    fn hop<'p>(&mut self, hop: &'p Hop, values: &mut Values<'p>, parts: &mut Vec<String>) -> Result<(), Fault> {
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
        if !rows.is_empty() {
            parts.push(format!("\n   {}", self.rows(&rows, values)?));
        }
        if let Some(Return { procedure, arguments, results }) = &transition.returns {
            let value = |form: &Form, values: &Values| form.substituted(|var| values.get(&var).copied());
            let (procedure, arguments) =
                (&self.problem.procedures[*procedure], Vec::from_iter(arguments.iter().map(|it| value(it, values))));
            let mut inner: Values = values.clone();
            inner.extend(procedure.parameters.iter().map(|&index| Var::Now(index)).zip(&arguments));
            hop.call.iter().try_for_each(|hop| self.hop(hop, &mut inner, parts))?;
            let given = |(&index, result)| Row::equal(&value(&Var::Now(index).into(), &inner) - &value(result, values));
            parts.push(format!(
                "\n   {}",
                self.rows(&Vec::from_iter(procedure.results.iter().zip(results).map(given)), &Values::default())?
            ));
        }
        values.extend(transition.writes.iter().map(|&index| Var::Now(index)).zip(&hop.next));
        Ok(())
    }
}
