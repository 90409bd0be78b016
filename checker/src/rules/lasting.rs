//! The rule `lasting`: rows that hold on every way into some layers of locations, and go on holding until a layer in
//! which one of their variables is written.
//!
//! `invariant` would state them at each location and prove them across each transition, which is quadratic.

use super::*;

pub fn check(program: &mut Program, step: &Lasting, judge: &mut dyn Judge, meter: &mut Meter) -> Checked {
    step.rows.iter().try_for_each(|row| Scope::state(program.variables).admit(&row.form))?;
    let (mut layer_of, mut incoming, mut first_write) = (BTreeMap::new(), BTreeSet::new(), BTreeMap::new());
    for (layer, &id) in step.layers.iter().enumerate().flat_map(|(at, ids)| ids.iter().map(move |id| (at, id))) {
        ensure(layer_of.insert(id, layer).is_none(), || format!("location {id} is listed twice"))?;
        incoming.extend(program.location(id, meter)?.incoming);
    }
    for id in incoming {
        let (edge, mut goals) = (program.edge(id)?, Goals::default());
        let (source, target) = (layer_of.get(&edge.from), layer_of[&edge.to]);
        ensure(source <= Some(&target), || format!("transition {id} leads to an earlier layer"))?;
        meter.work(WORK_PER_OPERATION * edge.writes.len())?;
        for &index in edge.writes.iter().filter(|_| source.is_some()) {
            first_write.entry(Var::Now(index)).and_modify(|first| *first = target.min(*first)).or_insert(target);
        }
        for row in if source.is_some() { &[][..] } else { &step.rows } {
            goals.add("lasting row", meter.rename_row(row, |var| edge.after(var))?, None, meter)?;
        }
        edge.obligations(id, program.variables, goals).raise(judge, meter)?;
    }
    step.uses.iter().try_for_each(|&(id, row)| {
        let (row, layer) = (meter.copy(item(&step.rows, row, "row")?)?, layer_of.get(&program.edge(id)?.from));
        let lasts =
            layer.is_some() && row.form.vars().all(|var| first_write.get(&var).is_none_or(|it| Some(it) > layer));
        ensure(lasts, || format!("a row need not hold where transition {id} begins"))?;
        program.edges[id].iter_mut().for_each(|edge| edge.assume(row.clone(), None));
        meter.build(2 + row.form.numbers().map(Rational::words).sum::<usize>())
    })
}
