//! One self-contained page for a certificate. It has no script, and every name in it is escaped.

use super::outline::{Kind, sections};
use super::{explain, plot, run_story};
use crate::flow::graph::components;
use rankcert_check::internals::readable::{self, Printer, join, place};
use rankcert_check::internals::{Certificate, Rule, Transition};
use std::collections::BTreeMap;

const LINE_HEIGHT: usize = 19;
/// The room to the left of the locations, where the transitions run.
const GUTTER: usize = 190;
const CHARACTER_WIDTH: usize = 8;

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

/// With the source of a C program, that takes the place of the graph.
pub fn page(certificate: &Certificate, source: Option<&str>) -> String {
    let claim = escape(&readable::claim(certificate));
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>rankcert: {claim}</title>\n<style>\n{}</style>\n<h1>{claim}</h1>\n\
         <p>The checker accepted this certificate.</p>\n",
        include_str!("page.css")
    );
    page.extend(plot::draw(certificate).map(|plot| format!("<h2>A sample run</h2>\n{plot}")));
    page += &match source.and_then(|source| listing(certificate, source)) {
        Some(listing) => format!("<h2>Source</h2>\n{listing}"),
        None => format!("<h2>Control flow</h2>\n{}", graph(certificate)),
    };
    page += &format!("<h2>Proof</h2>\n<pre class=\"prose\">{}</pre>\n", escape(&explain::text(certificate)));
    let details = [
        ("The problem", Printer::new(&certificate.problem).problem(usize::MAX)),
        ("Farkas combinations", explain::tables(certificate)),
    ];
    for (title, text) in details.iter().filter(|detail| !detail.1.is_empty()) {
        page += &format!("<details><summary>{title}</summary><pre>{}</pre></details>\n", escape(text));
    }
    page + "</html>\n"
}

/// For each location, what the proof says there, with the class that colours it.
fn facts(certificate: &Certificate) -> Vec<Vec<(&'static str, String)>> {
    let problem = &certificate.problem;
    let mut facts = vec![Vec::new(); problem.locations.len()];
    if let Some(Rule::RecurrentSet(set)) = certificate.proof.first().map(|step| &step.rule) {
        for piece in crate::run::simulation::final_pieces(set).into_iter().take(run_story::SHOWN_ITEMS) {
            facts[set.pieces[piece].location]
                .push(("recurrent", format!("for ever: {}", run_story::condition(problem, set, piece))));
        }
    }
    for section in sections(certificate) {
        let class = if section.kind == Kind::Function { "function" } else { "invariant" };
        for super::outline::Entry { location, place: site, text: fact, .. } in section.entries {
            let case = site.strip_prefix(&place(problem, location)).unwrap_or_default();
            facts[location].push((class, format!("step {}{case}, {class}: {fact}", section.step)));
        }
    }
    facts
}

/// The lines of the source that the problem is about, with what the proof says at each. `None` if it names no lines.
fn listing(certificate: &Certificate, source: &str) -> Option<String> {
    /// Shown before and after each line that the problem names.
    const AROUND: usize = 8;
    let problem = &certificate.problem;
    let line_of = |name: &str| {
        // What follows the line is a function, or with a dot in it another file.
        let rest = Some(name.split_once("line ")?.1).filter(|rest| !rest.contains('.'))?;
        rest.split([' ', '#']).next()?.parse::<usize>().ok()
    };
    let mut notes: BTreeMap<usize, Vec<(&str, String)>> =
        problem.transitions.iter().filter_map(|it| Some((it.line? as usize, Vec::new()))).collect();
    notes.first_key_value()?;
    for (name, facts) in problem.locations.iter().zip(facts(certificate)) {
        notes.entry(line_of(name).unwrap_or(0)).or_default().extend(facts);
    }
    let is_near = |number: usize| notes.range(number.saturating_sub(AROUND).max(1)..=number + AROUND).next().is_some();
    let rows = source.lines().zip(1..).filter(|(_, number)| is_near(*number)).map(|(text, number)| {
        let gap = if number > 1 && !is_near(number - 1) { "<tr><th>⋮<td><td>" } else { "" };
        let notes = notes
            .get(&number)
            .into_iter()
            .flatten()
            .map(|(class, note)| format!("<div class=\"{class}\">{}</div>", escape(note)));
        format!("{gap}<tr><th>{number}<td><code>{}</code><td>{}\n", escape(text), join(notes, ""))
    });
    let remark = "The checker has not compared this text with the problem: <code>--problem</code> does that.";
    Some(format!("<div class=\"graph\"><table class=\"source\">\n{}</table></div>\n<p>{remark}</p>\n", join(rows, "")))
}

/// An arc diagram: a row for each location, in the order of the control flow, with its facts beside it.
fn graph(certificate: &Certificate) -> String {
    let problem = &certificate.problem;
    let mut arcs: BTreeMap<(usize, usize), Vec<&Transition>> = BTreeMap::new();
    for transition in &problem.transitions {
        arcs.entry((transition.from, transition.to)).or_default().push(transition);
    }
    let roots: Vec<usize> = [problem.start].into_iter().chain(0..problem.locations.len()).collect();
    let successors = |from: usize| arcs.range((from, 0)..(from + 1, 0)).map(|arc| arc.0.1).collect();
    let facts = facts(certificate);
    let (mut heights, mut bottom, mut longest, mut nodes) = (vec![0; problem.locations.len()], 30, 0, String::new());
    for location in components(&roots, successors).concat() {
        heights[location] = bottom;
        let class = if location == problem.start { "start" } else { "plain" };
        nodes += &format!("<circle class=\"{class}\" cx=\"{GUTTER}\" cy=\"{bottom}\" r=\"6\"/>");
        for (class, text) in [("name", place(problem, location))].iter().chain(&facts[location]) {
            nodes += &format!(
                "<text class=\"{class}\" x=\"{}\" y=\"{}\">{}</text>\n",
                GUTTER + 16,
                bottom + 4,
                escape(text)
            );
            (bottom, longest) = (bottom + LINE_HEIGHT, longest.max(text.chars().count()));
        }
        bottom += LINE_HEIGHT;
    }
    let printer = Printer::new(problem);
    let paths = arcs.iter().map(|((from, to), transitions)| {
        let (a, b, x) = (heights[*from], heights[*to], GUTTER - 8);
        let bend = x - (16 + a.abs_diff(b) / 3 + if b < a { 24 } else { 0 }).min(x);
        let shape = match b.checked_sub(a) {
            Some(0) => format!("M{x},{} C{},{} {},{} {x},{}", a + 3, x - 50, a + 28, x - 50, a - 28, a - 3),
            Some(gap) if gap == LINE_HEIGHT * (2 + facts[*from].len()) => format!("M{GUTTER},{} V{}", a + 6, b - 8),
            _ => format!("M{x},{a} C{bend},{a} {bend},{b} {x},{b}"),
        };
        format!(
            "<path class=\"arc\" d=\"{shape}\" marker-end=\"url(#tip)\"><title>{}</title></path>\n",
            escape(&join(transitions.iter().map(|transition| printer.transition(transition)), "\n"))
        )
    });
    let paths = join(paths, "");
    format!(
        "<div class=\"graph\"><svg width=\"{}\" height=\"{bottom}\" role=\"img\" aria-label=\"The control-flow graph\">\n\
         <marker id=\"tip\" viewBox=\"0 0 8 8\" refX=\"7\" refY=\"4\" markerWidth=\"8\" markerHeight=\"8\" \
         markerUnits=\"userSpaceOnUse\" orient=\"auto\"><path d=\"M0,0 L8,4 L0,8 z\" fill=\"#78716c\"/></marker>\n\
         {paths}{nodes}</svg></div>\n<p>Runs start at the filled circle. Point at an arrow to see its transitions.</p>\n",
        GUTTER + 30 + CHARACTER_WIDTH * longest
    )
}
