//! Each Farkas combination of a certificate as a table like the paper's: a row for each multiplier, a column for
//! each variable.

use super::outline::FUEL;
use crate::linear::{FormExt, Rational, Row, Var};
use rankcert_check::internals::readable::Names;
use rankcert_check::internals::{
    Certificate, Claim, Evidence, Fault, Judge, MAX_NAME_BYTES, MAX_TEXT_BYTES, Meter, Obligations, replay,
};
use std::borrow::Cow;
use std::collections::BTreeSet;

/// A wider combination is written as a list of rows.
const MAX_COLUMNS: usize = 16;
/// The most bytes that a term of one word takes in a table: its number, and its name.
const BYTES_PER_TERM: usize = 40 + MAX_NAME_BYTES;

pub fn write(certificate: &Certificate) -> String {
    // Only the proof of a bound has a variable after those of its problem, besides the arguments in a summary.
    let fuel = matches!(certificate.claim, Claim::Bounded(_)).then(|| FUEL.to_owned());
    let variables = &Vec::from_iter(certificate.problem.variables.iter().cloned().chain(fuel));
    let mut tables = Tables { certificate, variables, step: 0, unused: [].iter(), text: String::new() };
    if replay(certificate, &mut tables).is_err() {
        tables.text += "\nThe remaining tables are left out for their size.\n";
    }
    tables.text
}

struct Tables<'a> {
    certificate: &'a Certificate,
    variables: &'a [String],
    step: usize,
    unused: std::slice::Iter<'a, Evidence>,
    text: String,
}

impl Judge for Tables<'_> {
    fn begin(&mut self, step: usize) {
        (self.step, self.unused) = (step, self.certificate.proof[step].evidence.iter());
    }

    fn decide(&mut self, obligations: Obligations, meter: &mut Meter) -> Result<(), Fault> {
        let mut rows: Vec<Cow<Row>> = obligations.rows.iter().map(Cow::Borrowed).collect();
        meter.work(rows.len())?;
        for goal in &obligations.goals.0 {
            self.text += &format!("\nStep {}, {}, {}:\n", self.step, obligations.subject, goal.name);
            if let Some(evidence) = self.unused.next() {
                self.evidence(&mut rows, &goal.row, evidence, "  ")?;
            }
        }
        Ok(())
    }
}

impl Tables<'_> {
    fn evidence(
        &mut self,
        rows: &mut Vec<Cow<Row>>,
        goal: &Row,
        evidence: &Evidence,
        indent: &str,
    ) -> Result<(), Fault> {
        let (names, outer) = (Names { variables: self.variables, temporaries: &[] }, rows.len());
        for split in &evidence.split {
            let (below, above) = (Row::weak((-&split.on).plus(-1)), Row::weak(split.on.clone()));
            self.text += &format!("{indent}If {}:\n", names.row(&below));
            rows.push(Cow::Owned(below));
            self.evidence(rows, goal, &split.below, &format!("{indent}  "))?;
            rows.pop();
            self.text += &format!("{indent}Otherwise, over the integers, {}:\n", names.row(&above));
            rows.push(Cow::Owned(above));
        }
        let mut lines: Vec<(String, &Row)> =
            evidence.combine.iter().map(|(index, k)| (format!("λ{} = {k}", index + 1), &*rows[*index])).collect();
        let words = |line: &(String, &Row)| MAX_COLUMNS + line.1.form.numbers().map(Rational::words).sum::<usize>();
        if self.text.len() + BYTES_PER_TERM * lines.iter().map(words).sum::<usize>() > MAX_TEXT_BYTES {
            return Err(Fault::Limit("the tables"));
        }
        let parts = evidence.combine.iter().map(|(index, k)| (k, &rows[*index].form));
        let sum = Meter::default().combine(parts)?;
        let gives_goal =
            sum.terms() == goal.form.terms() && sum.constant <= goal.form.constant && goal.truth().is_none();
        let contradiction = if sum.constant.is_zero() { Row::strict(sum) } else { Row::weak(sum) };
        lines.push(if gives_goal { ("implies".into(), goal) } else { ("is false".into(), &contradiction) });
        self.text += &table(&lines, names, indent);
        rows.truncate(outer);
        Ok(())
    }
}

/// The last line is the conclusion.
fn table(lines: &[(String, &Row)], names: Names, indent: &str) -> String {
    let columns: BTreeSet<Var> = lines.iter().flat_map(|line| line.1.form.vars()).collect();
    let cells = |(label, row): &(String, &Row)| {
        if columns.len() > MAX_COLUMNS {
            return vec![format!("{label}:"), names.row(row)];
        }
        let terms = columns
            .iter()
            .map(|&var| (row.form.coefficient(var).unwrap_or(&Rational::ZERO).clone(), format!("*{}", names.var(var))));
        let terms = terms.chain([(row.form.constant.clone(), String::new())]);
        let signed =
            terms.flat_map(|(k, name)| [if k.is_negative() { "-" } else { "+" }.into(), format!("{}{name}", k.abs())]);
        [format!("{label}:")].into_iter().chain(signed).chain([row.relation.symbol().into(), "0".into()]).collect()
    };
    let grid: Vec<Vec<String>> = lines.iter().map(cells).collect();
    let width = |column: usize| grid.iter().map(|line| line[column].chars().count()).max().unwrap_or(0).min(60);
    let widths: Vec<usize> = (0..grid[0].len()).map(width).collect();
    let mut text = String::new();
    for (at, line) in grid.iter().enumerate() {
        if at + 1 == grid.len() {
            text += &format!("{indent}{}\n", "-".repeat(widths.iter().sum::<usize>() + widths.len() - 1));
        }
        let padded: Vec<_> = line.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}")).collect();
        text += &format!("{indent}{}\n", padded.join(" "));
    }
    text
}
