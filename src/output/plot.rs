//! A plot of a loop's functions along a sample run, as SVG.

use super::html::escape;
use crate::budget::Budget;
use crate::linear::{Form, FormExt, Point, Rational, Row, RowExt, Var};
use crate::lp::integer::{Solvability, solve_rows};
use num_traits::ToPrimitive;
use rankcert_check::internals::readable::Names;
use rankcert_check::internals::{Certificate, Problem, Ranking, Rule, Transition};

const MAX_STEPS: u32 = 10;
const WORK: u64 = 20_000_000;
const COLOURS: [&str; 4] = ["#1b5fb4", "#c2410c", "#15803d", "#7e22ce"];

/// The plot for a certificate about a single loop, if the loop has a run to show.
pub fn draw(Certificate { problem, proof, .. }: &Certificate) -> Option<String> {
    let (transition, names) = (problem.single_loop()?, Names::of(problem));
    let named = |label: &str, form: &Form| (format!("{label} = {}", names.form(form)), form.clone());
    let (series, threshold, states) = match &proof.first()?.rule {
        Rule::Eventual(function) if proof.len() == 1 => {
            let mut series = vec![named("ρ", &function.rank)];
            series.extend(function.increasing.iter().map(|f| named("f", f)));
            let past: Vec<Form> = function.increasing.iter().map(|f| f - &function.threshold.clone().into()).collect();
            (series, Some(&function.threshold), sample(problem, transition, &past)?)
        }
        Rule::Rank(Ranking { functions, .. }) if proof.len() == 1 => {
            let phases = &functions.first()?.phases;
            let label = |at: usize| if phases.len() == 1 { "ρ".into() } else { format!("phase {}", at + 1) };
            let series = phases.iter().enumerate().map(|(at, phase)| named(&label(at), phase)).collect();
            (series, None, sample(problem, transition, &[-&phases[0]][..usize::from(phases.len() > 1)])?)
        }
        Rule::RecurrentSet(set) => {
            let variables = (0..problem.variables.len().min(COLOURS.len()) as u32).map(Var::Now);
            let states =
                super::run_story::first_states(problem, set, MAX_STEPS as usize).into_iter().map(|entry| entry.1);
            (variables.map(|var| (names.var(var), var.into())).collect(), None, states.collect())
        }
        _ => return None,
    };
    svg(&series, threshold, &states)
}

/// A long run, if possible one in which the forms `past` become non-negative a third of the way in.
fn sample(problem: &Problem, transition: &Transition, past: &[Form]) -> Option<Vec<Point>> {
    let (count, temporaries) = (problem.variables.len() as u32, transition.temporaries.len() as u32);
    if count.max(temporaries) > 200 {
        return None;
    }
    let written = |index| transition.writes.binary_search(&index).is_ok();
    let at = |step: u32, var| match var {
        Var::Now(index) if !written(index) => Var::Now(index),
        Var::Now(index) => Var::Now(step * count + index),
        Var::Next(index) => Var::Now((step + 1) * count + index),
        Var::Temp(index) => Var::Temp(step * temporaries + index),
    };
    let budget = Budget::new(None);
    for (crossing, steps) in
        [true, false].into_iter().flat_map(|crossing| (1..=MAX_STEPS).rev().map(move |steps| (crossing, steps)))
    {
        let mut rows: Vec<Row> = (0..steps)
            .flat_map(|step| transition.rows.iter().map(move |row| row.renamed(|var| at(step, var))))
            .collect();
        if crossing && !past.is_empty() {
            let when = steps.div_ceil(3);
            rows.push(Row::strict(-&past[0].renamed(|var| at(when - 1, var))));
            rows.extend(past.iter().map(|form| Row::weak(form.renamed(|var| at(when, var)))));
        }
        if let Some(Solvability::Solution(run)) =
            budget.share(WORK / 20, || solve_rows(&rows, problem.is_integer(), &budget)).ok()?
        {
            let state =
                |step| Point((0..count).map(|index| (Var::Now(index), run.get(at(step, Var::Now(index))))).collect());
            return Some((0..=steps).map(state).collect());
        }
    }
    None
}

fn svg(series: &[(String, Form)], threshold: Option<&Rational>, states: &[Point]) -> Option<String> {
    let float = |number: &Rational| number.to_big().to_f64().filter(|value| value.abs() < 1e300);
    let lines: Vec<Vec<f64>> = series
        .iter()
        .map(|(_, form)| states.iter().map(|state| float(&state.value(form))).collect())
        .collect::<Option<_>>()?;
    let level = threshold.map_or(Some(0.0), float)?;
    let (low, high) =
        lines.iter().flatten().fold((level.min(0.0), level.max(0.0)), |(low, high), &y| (y.min(low), y.max(high)));
    let x = |step: usize| 70.0 + 600.0 * step as f64 / (states.len().max(2) - 1) as f64;
    let y = |value: f64| 280.0 - 260.0 * (value - low) / if high > low { high - low } else { 1.0 };
    let mut text =
        String::from("<svg class=\"plot\" viewBox=\"0 0 740 325\" role=\"img\" aria-label=\"A sample run\">\n");
    let rule = |value: f64, class: &str| {
        format!("<line class=\"{class}\" x1=\"70\" x2=\"670\" y1=\"{0:.1}\" y2=\"{0:.1}\"/>", y(value))
    };
    for value in [low, 0.0, high].into_iter().filter(|&value| value == 0.0 || (y(value) - y(0.0)).abs() > 14.0) {
        let label =
            if value.abs() < 1e6 { format!("{}", (value * 100.0).round() / 100.0) } else { format!("{value:.1e}") };
        text += &format!(
            "{}<text x=\"62\" y=\"{:.1}\" text-anchor=\"end\">{label}</text>\n",
            rule(value, "grid"),
            y(value) + 4.0
        );
    }
    text.extend(
        threshold
            .map(|_| format!("{}<text x=\"678\" y=\"{:.1}\">k</text>\n", rule(level, "threshold"), y(level) + 4.0)),
    );
    text.extend(
        (0..states.len())
            .map(|step| format!("<text x=\"{:.1}\" y=\"300\" text-anchor=\"middle\">{step}</text>", x(step))),
    );
    text += "<text x=\"370\" y=\"320\" text-anchor=\"middle\">step</text>\n";
    let mut legend = String::new();
    for (((label, form), line), colour) in series.iter().zip(&lines).zip(COLOURS.iter().cycle()) {
        let points: Vec<_> =
            line.iter().enumerate().map(|(step, &value)| format!("{:.1},{:.1}", x(step), y(value))).collect();
        text += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\"/>\n",
            points.join(" ")
        );
        for (step, &value) in line.iter().enumerate() {
            let exact = states[step].value(form);
            text += &format!(
                "<circle cx=\"{:.1}\" cy=\"{:.1}\" r=\"3.5\" fill=\"{colour}\"><title>{exact}</title></circle>",
                x(step),
                y(value)
            );
        }
        legend += &format!("<span style=\"color:{colour}\">● {}</span> ", escape(label));
    }
    legend.extend(threshold.map(|k| format!("<span>┄ k = {k}</span>")));
    Some(format!("{text}</svg>\n<p class=\"legend\">{legend}</p>\n"))
}
