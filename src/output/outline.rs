//! What a reader needs of a proof of termination: its invariants and functions, by location, in order.

use crate::evidence::Deferred;
use crate::linear::{Row, RowExt, Var};
use rankcert_check::internals::readable::{self, Names, join};
use rankcert_check::internals::{Certificate, Division, Meter, Problem, Procedure, Program, Ranking, Rule, apply};
use std::collections::BTreeSet;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Invariant,
    Function,
}

/// One step that states something.
pub struct Section {
    pub step: usize,
    pub kind: Kind,
    pub heading: String,
    /// The location of the problem, the name of the place (which may be a case of it), and what holds there.
    pub entries: Vec<(usize, String, String)>,
}

fn place(problem: &Problem, program: &Program, id: usize) -> String {
    let name = readable::place(problem, program.locations[id].base);
    if id > program.entry { format!("{name} (case {})", id - program.entry) } else { name }
}

/// The cases in words, in which `old(n)` is an argument. There are none if one of them says nothing.
fn summary(problem: &Problem, procedure: &Procedure, cases: &[Vec<Row>]) -> Vec<String> {
    let names = Names::of(problem);
    let arguments: Vec<String> =
        procedure.parameters.iter().map(|&index| format!("old({})", names.var(Var::Now(index)))).collect();
    let first = problem.variables.len() as u32;
    let as_argument = |var| {
        if let Var::Now(index) = var
            && index >= first
        {
            Var::Temp(index - first)
        } else {
            var
        }
    };
    let shown = |rows: &Vec<Row>| {
        Names { temporaries: &arguments, ..names }
            .rows(&Vec::from_iter(rows.iter().map(|row| row.renamed(as_argument))))
    };
    match cases {
        [] => vec!["false".into()],
        _ if cases.iter().any(Vec::is_empty) => Vec::new(),
        _ => cases.iter().map(shown).collect::<BTreeSet<_>>().into_iter().collect(),
    }
}

/// The sections of an accepted certificate.
pub fn sections(Certificate { problem, claim, proof, .. }: &Certificate) -> Vec<Section> {
    let meter = &mut Meter::default();
    let Ok(mut program) = Program::new(problem, claim, meter) else { return Vec::new() };
    let names = Names::of(problem);
    let mut sections = Vec::new();
    for (step, rule) in proof.iter().map(|step| &step.rule).enumerate() {
        let mut new_location = program.locations.len()..;
        let falling: BTreeSet<(usize, usize)> = match rule {
            Rule::Rank(Ranking { falls, .. }) => {
                falls.iter().filter_map(|&id| program.edge(id).ok()).map(|it| (it.from, it.to)).collect()
            }
            _ => BTreeSet::new(),
        };
        if apply(problem, &mut program, rule, &mut Deferred, meter).is_err() {
            break;
        }
        let entry = |id: usize, text: String| (program.locations[id].base, place(problem, &program, id), text);
        let mut entries = Vec::new();
        let (kind, heading) = match rule {
            Rule::Invariant(Division { locations, .. }) => {
                for listed in locations {
                    let ids = [listed.location].into_iter().chain(new_location.by_ref());
                    let stated = listed.cases.iter().zip(ids).filter(|(rows, _)| !rows.is_empty());
                    entries.extend(stated.map(|(rows, id)| entry(id, names.rows(rows))));
                }
                let divides = locations.iter().any(|listed| listed.cases.len() > 1);
                (
                    Kind::Invariant,
                    if divides { "The runs fall into cases, in which these hold" } else { "Invariants" }.into(),
                )
            }
            Rule::Summary(Division { locations, .. }) => {
                for procedure in &problem.procedures {
                    let cases = locations.iter().filter(|it| it.location == procedure.exit).map(|it| &it.cases);
                    let name = format!("the return from {}", readable::label(&procedure.name, 0));
                    entries.extend(
                        cases
                            .flat_map(|cases| summary(problem, procedure, cases))
                            .map(|text| (procedure.exit, name.clone(), text)),
                    );
                }
                (Kind::Invariant, "Summaries, by induction on the depth of calls: one of these holds".into())
            }
            Rule::Lasting(step) => {
                entries.extend(step.layers.iter().flatten().next().map(|&first| entry(first, names.rows(&step.rows))));
                (Kind::Invariant, "Rows that hold from here on, each until one of its variables is written".into())
            }
            Rule::Rank(Ranking { functions, rates, .. }) if !rates.is_empty() => {
                let phase = |(at, (form, rate))| format!("f{at} = {} at the rate {rate}", names.form(form));
                entries.extend(
                    functions
                        .iter()
                        .map(|it| entry(it.location, join(it.phases.iter().zip(rates).enumerate().map(phase), ", "))),
                );
                let how = "Function with rates: f0 is negative, and a step takes each phase to at most its rate times itself, plus the phase before it. So each turns negative in the end, and the last cannot";
                (Kind::Function, how.into())
            }
            Rule::Rank(Ranking { functions, falls, .. }) => {
                entries.extend(functions.iter().map(|it| entry(it.location, names.phases(&it.phases))));
                let ends =
                    falling.iter().map(|ends| [ends.0, ends.1].map(|id| place(problem, &program, id)).join(" -> "));
                let how = match functions.first().map_or(1, |function| function.phases.len()) {
                    1 => "Ranking function: it never rises, and it is non-negative and falls by at least 1",
                    _ => {
                        "Multiphase function: each phase falls once the one before is negative, and the last is non-negative,"
                    }
                };
                let paths = if falls.len() == 1 { "a path".into() } else { format!("{} paths", falls.len()) };
                (Kind::Function, format!("{how} on {paths} {}", join(ends, ", ")))
            }
            Rule::Eventual(function) => {
                entries.push(entry(function.location, names.eventual(function)));
                let how = "Eventual ranking function: f rises by at least 1 at each step, and from f >= k on, ρ is non-negative and falls by at least 1";
                (Kind::Function, how.into())
            }
            _ => continue,
        };
        if !entries.is_empty() {
            sections.push(Section { step, kind, heading, entries });
        }
    }
    sections
}

/// The steps that state nothing, counted.
pub fn routine(certificate: &Certificate) -> Option<String> {
    let count = |is: fn(&Rule) -> bool| certificate.proof.iter().filter(|step| is(&step.rule)).count();
    let counts = [
        (count(|rule| matches!(rule, Rule::Chain(_))), "chained"),
        (count(|rule| matches!(rule, Rule::Split { .. })), "split"),
        (count(|rule| matches!(rule, Rule::Weaken { .. })), "restated"),
        (count(|rule| matches!(rule, Rule::Drop(_))), "shown infeasible"),
    ];
    let parts: Vec<_> =
        counts.iter().filter(|count| count.0 > 0).map(|(count, what)| format!("{count} {what}")).collect();
    (!parts.is_empty()).then(|| format!("Transitions on the way: {}.", parts.join(", ")))
}
