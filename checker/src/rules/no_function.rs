//! The rule `no-function`: a point and d rays of a loop that no nested function of depth d fits.
//!
//! Each ray starts at the displacement x' - x of the vector before it. If the first phase fell at the point, it
//! would be negative along the first ray, so the second phase would fall along that ray, and so on until the last
//! phase is negative along the last ray, on which it has to be bounded below.

use crate::certificate::{Class, Obstruction};
use crate::error::{Fault, ensure};
use crate::limits::Meter;
use crate::linear::{Form, Relation, Row, Var};
use crate::problem::Problem;
use crate::program::after;
use crate::rational::Rational;

pub fn check(problem: &Problem, class: Class, obstruction: &Obstruction) -> Result<(), Fault> {
    let Obstruction { member, point, rays } = obstruction;
    let exact = problem.single_loop().filter(|only| !only.approximate && only.products.is_empty());
    let transition = exact.ok_or_else(|| Fault::Wrong("the problem is not one exact linear loop".into()))?;
    ensure(!rays.is_empty() && rays.len() == class.depth(), || "the class needs one ray for each phase".into())?;
    for vector in [member, point].into_iter().chain(rays) {
        problem.scope(transition).admit(vector)?;
        ensure(vector.constant.is_zero(), || "a vector has no constant".into())?;
    }
    let meter = &mut Meter::default();
    for (index, row) in transition.rows.iter().enumerate() {
        let Row { form, relation } = &if problem.is_integer() { tighten(row, meter)? } else { row.clone() };
        // A loop with a member has the same linear consequences as its closure.
        let closed = if *relation == Relation::Strict { Relation::Weak } else { *relation };
        let mut test = |name: &str, vector: &Form, offset: &Rational, relation: Relation| {
            let value = &dot(form, vector, meter)? + offset;
            ensure(relation.admits(&value), || format!("{name} gives row {index} the value {value}"))
        };
        test("the member", member, &form.constant, *relation)?;
        test("the point", point, &form.constant, closed)?;
        rays.iter().try_for_each(|ray| test("a ray", ray, &Rational::ZERO, closed))?;
    }
    let entry = |vector: &Form, var| vector.coefficient(var).cloned().unwrap_or_default();
    for (before, ray) in [point].into_iter().chain(rays).zip(rays) {
        meter.compute(problem.variables.len(), 1)?;
        for var in (0..problem.variables.len() as u32).map(Var::Now) {
            let displacement = &entry(before, after(&transition.writes, var)) - &entry(before, var);
            ensure(entry(ray, var) == displacement, || format!("a ray is not the displacement before it, in {var}"))?;
        }
    }
    Ok(())
}

/// The divisor of a row is as long as all its denominators together, which the meter is told first.
fn tighten(row: &Row, meter: &mut Meter) -> Result<Row, Fault> {
    let fractions = row.form.numbers().filter(|number| !number.is_integer());
    let longest = row.form.numbers().map(Rational::words).max().unwrap_or(1);
    meter.compute(row.form.terms().len(), longest + fractions.map(Rational::words).sum::<usize>() / 2)?;
    Ok(row.tightened())
}

fn dot(form: &Form, vector: &Form, meter: &mut Meter) -> Result<Rational, Fault> {
    let mut sum = Rational::ZERO;
    meter.pass(form)?;
    for (k, entry) in form.terms().iter().filter_map(|(var, k)| Some((k, vector.coefficient(*var)?))) {
        sum = &sum + &(k * entry);
        meter.compute(1, sum.words().max(entry.words()))?;
    }
    Ok(sum)
}
