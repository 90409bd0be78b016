//! The kernel: decides each obligation by Farkas multipliers and integer splits.

use crate::certificate::{Certificate, Evidence};
use crate::error::{Checked, Fault, ensure, item};
use crate::linear::{Relation, Row};
use crate::meter::Meter;
use crate::names::Names;
use crate::obligation::{Judge, Obligations};

pub struct Kernel<'a> {
    certificate: &'a Certificate,
    unused: std::slice::Iter<'a, Evidence>,
}

impl<'a> Kernel<'a> {
    pub fn new(certificate: &'a Certificate) -> Self {
        Self { certificate, unused: [].iter() }
    }

    /// Shows the goal from the hypotheses and, numbered after them, the `cases` of enclosing splits.
    fn prove(&self, from: &Obligations, cases: &mut Vec<Row>, goal: &Row, by: &Evidence, meter: &mut Meter) -> Checked {
        let outer = cases.len();
        for split in &by.split {
            // An integer is at most -1 or at least 0.
            from.scope.admit(&split.on)?;
            ensure(self.certificate.problem.is_integer(), || "a split needs the integer domain".into())?;
            ensure(split.on.is_integral(), || "a split needs a form with integer coefficients".into())?;
            cases.push(Row::weak(meter.negate(&split.on, -1)?));
            self.prove(from, cases, goal, &split.below, meter)?;
            cases.pop();
            cases.push(Row::weak(split.on.clone()));
        }
        let mut parts = Vec::with_capacity(by.combine.len());
        let mut strict = false;
        for (index, multiplier) in &by.combine {
            let row = match from.rows.get(*index) {
                Some(row) => row,
                None => item(cases, index - from.rows.len(), "after the hypotheses, row")?,
            };
            let signed = row.relation == Relation::Equal || !multiplier.is_negative();
            ensure(signed, || format!("the inequality in row {index} has the negative multiplier {multiplier}"))?;
            strict |= row.relation == Relation::Strict && multiplier.is_positive();
            parts.push((multiplier, &row.form));
        }
        let sum = meter.combine(parts)?;
        cases.truncate(outer);
        self.conclude(if strict { Row::strict(sum) } else { Row::weak(sum) }, goal, meter).map(|()| meter.release())
    }

    /// The derived row must be false, or be the goal up to a constant on the safe side.
    fn conclude(&self, derived: Row, goal: &Row, meter: &mut Meter) -> Checked {
        if derived.truth() == Some(false) {
            return Ok(());
        }
        let rest = meter.difference(&goal.form, &derived.form, 0)?;
        ensure(rest.is_constant() && !rest.constant.is_negative(), || {
            format!("the multipliers leave {} over", Names::of(&self.certificate.problem).form(&rest))
        })?;
        let strict = derived.relation == Relation::Strict || rest.constant.is_positive();
        ensure(strict || goal.relation == Relation::Weak, || "the multipliers give >= where > is needed".into())
    }
}

impl Judge for Kernel<'_> {
    fn begin(&mut self, step: usize) {
        self.unused = self.certificate.proof[step].evidence.iter();
    }

    fn decide(&mut self, obligations: Obligations, meter: &mut Meter) -> Checked {
        for goal in &obligations.goals.0 {
            let outcome = match self.unused.next() {
                Some(evidence) => self.prove(&obligations, &mut Vec::new(), &goal.row, evidence, meter),
                None => Err(Fault::Wrong("the evidence is missing".into())),
            };
            outcome.map_err(|fault| match fault {
                Fault::Wrong(reason) => Fault::Wrong(format!("{}, {}: {reason}", obligations.subject, goal.name)),
                limit => limit,
            })?;
        }
        Ok(())
    }

    fn end(&mut self) -> Checked {
        ensure(self.unused.len() == 0, || "there is more evidence than there are obligations".into())
    }
}
