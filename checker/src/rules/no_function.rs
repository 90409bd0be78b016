//! The rule `no-function`: a point and d rays of a loop that no multiphase function of depth d fits.
//!
//! Each ray starts at the displacement x' - x of the vector before it. If the first phase fell at the point, it
//! would be negative along the first ray, so the second phase would fall along that ray, and so on until the last
//! phase is negative along the last ray, on which it has to be bounded below.

use super::*;

pub fn check(problem: &Problem, class: Class, obstruction: &Obstruction, meter: &mut Meter) -> Checked {
    let Obstruction { member, point, rays } = obstruction;
    let exact = problem.single_loop().filter(|only| !only.approximate && only.products.is_empty());
    let transition = exact.ok_or_else(|| Fault::Wrong("the problem is not one exact linear loop".into()))?;
    ensure(!rays.is_empty() && rays.len() == class.depth(), || "the class needs one ray for each phase".into())?;
    for vector in [member, point].into_iter().chain(rays) {
        problem.scope(transition).admit(vector)?;
        ensure(vector.constant.is_zero(), || "a vector has no constant".into())?;
    }
    for (index, row) in transition.rows.iter().enumerate() {
        let Row { form, relation } = &if problem.is_integer() { tighten(row, meter)? } else { meter.copy(row)? };
        // A loop with a member has the same linear consequences as its closure.
        let closed = if *relation == Relation::Strict { Relation::Weak } else { *relation };
        let mut test = |name: &str, vector: &Form, offset: &Rational, relation: Relation| {
            let value = evaluate(form, vector, offset, meter)?;
            ensure(relation.admits(&value), || format!("{name} gives row {index} the value {value}"))
        };
        test("the member", member, &form.constant, *relation)?;
        test("the point", point, &form.constant, closed)?;
        rays.iter().try_for_each(|ray| test("a ray", ray, &Rational::ZERO, closed))?;
        meter.release();
    }
    let entry = |vector: &Form, var| vector.coefficient(var).cloned().unwrap_or_default();
    for (before, ray) in [point].into_iter().chain(rays).zip(rays) {
        for var in (0..problem.variables.len() as u32).map(Var::Now) {
            let displacement = meter.plus(&entry(before, after(&transition.writes, var)), &-&entry(before, var))?;
            ensure(entry(ray, var) == displacement, || format!("a ray is not the displacement before it, in {var}"))?;
        }
    }
    Ok(())
}

/// The row with the same integer solutions that has coprime integer coefficients and is not strict.
fn tighten(row: &Row, meter: &mut Meter) -> Checked<Row> {
    let mut divisor = Rational::ZERO;
    for (_, k) in row.form.terms() {
        divisor = meter.operate(Rational::gcd, k, &divisor)?;
    }
    if divisor.is_zero() {
        return meter.copy(row);
    }
    let factor = meter.operate(|a, b| a / b, &Rational::ONE, &divisor)?;
    let mut form = meter.combine([(&factor, &row.form)])?;
    form.constant = match (row.relation, form.constant.is_integer()) {
        (Relation::Equal, true) => return Ok(Row::equal(form)),
        (Relation::Equal, false) => return Ok(Row::absurd()),
        (Relation::Strict, true) => meter.plus(&form.constant, &Rational::MINUS_ONE)?,
        _ => form.constant.floor(),
    };
    Ok(Row::weak(form))
}

/// The terms of a form at a vector, plus an offset.
fn evaluate(form: &Form, vector: &Form, offset: &Rational, meter: &mut Meter) -> Checked<Rational> {
    let mut sum = meter.plus(offset, &Rational::ZERO)?;
    meter.work(form.terms().len())?;
    for (k, entry) in form.terms().iter().filter_map(|(var, k)| Some((k, vector.coefficient(*var)?))) {
        let term = meter.times(k, entry)?;
        sum = meter.plus(&sum, &term)?;
    }
    Ok(sum)
}
