//! What a reader needs of a proof of termination: its invariants and functions, by location, in order.

use crate::evidence::Deferred;
use crate::linear::{Form, Rational, Row, RowExt, Var, state_variables};
use rankcert_check::internals::readable::{self, Names, join};
use rankcert_check::internals::{Certificate, Division, Eventual, Function, Meter, Problem, Procedure, Program};
use rankcert_check::internals::{Claim, Countdown, Ranking, Rule, apply, parts, with_fuel};
use std::collections::BTreeSet;

/// The name of the variable that the checker adds for a bound.
pub const FUEL: &str = "fuel!";

const CASES: &str = "The runs fall into cases, in which these hold";
const SUMMARIES: &str = "Summaries, by induction on the depth of calls: one of these holds";
const LASTING: &str = "Rows that hold from here on, each until one of its variables is written";
const RANKING: &str = "Ranking function: it never rises, and it is non-negative and falls by at least 1";
const MULTIPHASE: &str =
    "Multiphase function: each phase falls once the one before is negative, and the last is non-negative,";
const RATES: &str = "Function with rates: f0 is negative, and a step takes each phase to at most its rate times itself, \
    plus the phase before it. So each turns negative in the end, and the last cannot";
const EVENTUAL: &str = "Eventual ranking function: f rises by at least 1 at each step, and from f >= k on, ρ is \
    non-negative and falls by at least 1";
const COUNTDOWN: &str = "Multiphase function: the last of d phases is negative within d*(max(0, phases) + 1) steps, and \
    the fuel lasts that long";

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
    pub entries: Vec<Entry>,
}

/// What an entry says, for whoever words it with other names.
#[derive(Clone)]
pub enum Statement {
    /// Rows that hold whenever a run is there.
    Holds(Vec<Row>),
    HoldsInCase,
    /// With its rates, if it has any.
    Phases(Vec<Form>, Vec<Rational>),
    Eventual(Eventual),
    Other,
}

impl Statement {
    /// Of a function.
    pub fn forms(&self) -> Vec<&Form> {
        match self {
            Self::Phases(phases, _) => phases.iter().collect(),
            Self::Eventual(function) => function.increasing.iter().chain([&function.rank]).collect(),
            _ => Vec::new(),
        }
    }

    /// For a function.
    pub fn words(&self, names: Names) -> String {
        let with_rate = |(number, (phase, rate))| format!("f{number} = {} at the rate {rate}", names.form(phase));
        match self {
            Self::Phases(phases, rates) if rates.is_empty() => names.phases(phases),
            Self::Phases(phases, rates) => join(phases.iter().zip(rates).enumerate().map(with_rate), ", "),
            Self::Eventual(function) => names.eventual(function),
            _ => String::new(),
        }
    }
}

/// What holds at one place.
#[derive(Clone)]
pub struct Entry {
    /// Of the problem.
    pub location: usize,
    /// The name of that, or of a case of it.
    pub place: String,
    pub text: String,
    pub statement: Statement,
    /// For a function: the variables that it has.
    pub variables: Vec<u32>,
}

/// One step of a proof, with the program that it has made.
struct Step<'s> {
    number: usize,
    problem: &'s Problem,
    program: &'s Program,
    names: Names<'s>,
    /// The first location that it may have added.
    first_new_location: usize,
    /// The sources and targets of the transitions on which its function falls.
    falling: BTreeSet<(usize, usize)>,
}

/// The sections of an accepted certificate.
pub fn sections(Certificate { problem, claim, proof, .. }: &Certificate) -> Vec<Section> {
    let Claim::Bounded(bounds) = claim else {
        return sections_of(problem, claim, proof.iter().map(|it| &it.rule).zip(0..));
    };
    let (mut sections, mut first) = (Vec::new(), 0);
    for (bound, steps) in bounds.iter().zip(parts(proof)) {
        let Ok((mut fuelled, claim)) = with_fuel(problem, bound, &mut Meter::default()) else { break };
        fuelled.variables = [&problem.variables[..], &[FUEL.into()]].concat();
        fuelled.locations = [&problem.locations[..], &["begin!".into(), "exceeded!".into()]].concat();
        sections.extend(sections_of(&fuelled, &claim, steps.iter().map(|it| &it.rule).zip(first..)));
        first += steps.len() + 1;
    }
    sections
}

/// Each rule comes with the number of its step.
fn sections_of<'r>(problem: &Problem, claim: &Claim, rules: impl Iterator<Item = (&'r Rule, usize)>) -> Vec<Section> {
    let meter = &mut Meter::default();
    let Ok(mut program) = Program::new(problem, claim, meter) else { return Vec::new() };
    let mut sections = Vec::new();
    for (rule, number) in rules {
        let first_new_location = program.locations.len();
        let falling = falling_edges(rule, &program);
        if apply(problem, &mut program, rule, &mut Deferred, meter).is_err() {
            break;
        }
        let step = Step { number, problem, program: &program, names: Names::of(problem), first_new_location, falling };
        sections.extend(step.section(rule).filter(|section| !section.entries.is_empty()));
    }
    sections
}

fn falling_edges(rule: &Rule, program: &Program) -> BTreeSet<(usize, usize)> {
    let ids = match rule {
        Rule::Rank(ranking) => &ranking.falls[..],
        Rule::Countdown(step) => std::slice::from_ref(&step.transition),
        _ => &[],
    };
    let edges = ids.iter().filter_map(|&id| program.edge(id).ok());
    edges.map(|edge| (edge.from, edge.to)).collect()
}

impl Step<'_> {
    fn section(&self, rule: &Rule) -> Option<Section> {
        let (kind, heading, entries) = match rule {
            Rule::Invariant(division) => {
                let divides = division.locations.iter().any(|listed| listed.cases.len() > 1);
                (Kind::Invariant, if divides { CASES } else { "Invariants" }.into(), self.invariants(division))
            }
            Rule::Summary(division) => (Kind::Invariant, SUMMARIES.into(), self.summaries(division)),
            Rule::Lasting(lasting) => {
                let &first = lasting.layers.iter().flatten().next()?;
                (Kind::Invariant, LASTING.into(), vec![self.entry(first, self.names.rows(&lasting.rows))])
            }
            Rule::Rank(ranking) => {
                let entries = ranking.functions.iter().map(|Function { location, phases }| {
                    self.function_at(*location, Statement::Phases(phases.clone(), ranking.rates.clone()))
                });
                (Kind::Function, self.heading_of(ranking), entries.collect())
            }
            Rule::Eventual(function) => (
                Kind::Function,
                EVENTUAL.into(),
                vec![self.function_at(function.location, Statement::Eventual((**function).clone()))],
            ),
            Rule::Countdown(step) => (Kind::Function, COUNTDOWN.into(), Vec::from_iter(self.countdown(step))),
            _ => return None,
        };
        Some(Section { step: self.number, kind, heading, entries })
    }

    /// `id` is a location of the program, here and below.
    fn place(&self, id: usize) -> String {
        let name = readable::place(self.problem, self.program.locations[id].base);
        if id > self.program.entry { format!("{name} (case {})", id - self.program.entry) } else { name }
    }

    fn entry(&self, id: usize, text: String) -> Entry {
        Entry {
            location: self.program.locations[id].base,
            place: self.place(id),
            text,
            statement: Statement::Other,
            variables: Vec::new(),
        }
    }

    fn function_at(&self, id: usize, statement: Statement) -> Entry {
        let variables = statement.forms().into_iter().flat_map(state_variables).collect();
        Entry { variables, statement: statement.clone(), ..self.entry(id, statement.words(self.names)) }
    }

    fn invariants(&self, division: &Division) -> Vec<Entry> {
        let mut entries = Vec::new();
        let mut new_locations = self.first_new_location..;
        for listed in &division.locations {
            // The first case keeps the location, and each further one gets a new one.
            let ids = [listed.location].into_iter().chain(new_locations.by_ref());
            for (rows, id) in listed.cases.iter().zip(ids) {
                if !rows.is_empty() {
                    let is_case = listed.cases.len() > 1 || id > self.program.entry;
                    let statement = if is_case { Statement::HoldsInCase } else { Statement::Holds(rows.clone()) };
                    entries.push(Entry { statement, ..self.entry(id, self.names.rows(rows)) });
                }
            }
        }
        entries
    }

    fn summaries(&self, division: &Division) -> Vec<Entry> {
        let mut entries = Vec::new();
        for procedure in &self.problem.procedures {
            let place = format!("the return from {}", readable::label(&procedure.name, 0));
            for listed in division.locations.iter().filter(|listed| listed.location == procedure.exit) {
                for text in self.cases_of_summary(procedure, &listed.cases) {
                    entries.push(Entry { place: place.clone(), ..self.entry(procedure.exit, text) });
                }
            }
        }
        entries
    }

    /// In words, in which `old(n)` is an argument. There are none if one of them says nothing.
    fn cases_of_summary(&self, procedure: &Procedure, cases: &[Vec<Row>]) -> BTreeSet<String> {
        if cases.is_empty() {
            return ["false".into()].into();
        } else if cases.iter().any(Vec::is_empty) {
            return BTreeSet::new();
        }
        let old = |&index: &u32| format!("old({})", self.names.var(Var::Now(index)));
        let arguments: Vec<String> = procedure.parameters.iter().map(old).collect();
        let names = Names { temporaries: &arguments, ..self.names };
        let first_argument = self.problem.variables.len() as u32;
        let as_temporary = |var| match var {
            Var::Now(index) if index >= first_argument => Var::Temp(index - first_argument),
            _ => var,
        };
        let shown = |rows: &Vec<Row>| names.rows(&rows.iter().map(|row| row.renamed(as_temporary)).collect::<Vec<_>>());
        cases.iter().map(shown).collect()
    }

    fn heading_of(&self, ranking: &Ranking) -> String {
        if !ranking.rates.is_empty() {
            return RATES.into();
        }
        let has_one_phase = ranking.functions.first().is_none_or(|function| function.phases.len() == 1);
        let how = if has_one_phase { RANKING } else { MULTIPHASE };
        let paths = if ranking.falls.len() == 1 { "a path".into() } else { format!("{} paths", ranking.falls.len()) };
        let ends = self.falling.iter().map(|&(from, to)| format!("{} -> {}", self.place(from), self.place(to)));
        format!("{how} on {paths} {}", join(ends, ", "))
    }

    fn countdown(&self, Countdown { phases, .. }: &Countdown) -> Option<Entry> {
        let &(location, _) = self.falling.first()?;
        Some(self.function_at(location, Statement::Phases(phases.clone(), Vec::new())))
    }
}

/// The steps that state nothing, counted.
pub fn routine(certificate: &Certificate) -> Option<String> {
    let count = |is_of_kind: fn(&Rule) -> bool| certificate.proof.iter().filter(|step| is_of_kind(&step.rule)).count();
    let counts = [
        (count(|rule| matches!(rule, Rule::Chain(_))), "chained"),
        (count(|rule| matches!(rule, Rule::Split { .. })), "split"),
        (count(|rule| matches!(rule, Rule::Weaken { .. })), "restated"),
        (count(|rule| matches!(rule, Rule::Drop(_))), "shown infeasible"),
    ];
    let occurring = counts.into_iter().filter(|&(count, _)| count > 0);
    let parts: Vec<String> = occurring.map(|(count, what)| format!("{count} {what}")).collect();
    (!parts.is_empty()).then(|| format!("Transitions on the way: {}.", parts.join(", ")))
}
