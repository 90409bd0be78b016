//! Why each loop and each recursion ends, from the steps of a proof that are about it.

use super::{cycle_at, spellings};
use crate::flow::graph::{components, loop_heads, successors};
use crate::linear::{Form, Rational, Row, Var, state_variables};
use crate::output::made_up::is_made_up;
use crate::output::outline::{Entry, Kind, Section, Statement, sections};
use rankcert_check::internals::Certificate;
use rankcert_check::internals::readable::{Names, label};
use rankcert_readers::shared::Input;
use std::collections::{BTreeMap, BTreeSet};

/// More would not fit a screen, or a line.
const MAX_CYCLES: usize = 24;
const MAX_FUNCTIONS: usize = 4;
const MAX_FACTS: usize = 4;
/// A function of one case with a larger factor tells a reader nothing.
const SMALL: i64 = 100;
/// About the limit of an `int`.
const HUGE: i64 = 2_000_000_000;

const LIMIT: &str = "LIMIT";

/// A loop of the source with all its copies, a recursion, or else a strongly connected part of the problem.
struct Cycle {
    /// Such as "the loop at line 3".
    subject: String,
    /// Where each copy's iterations begin.
    heads: Vec<usize>,
    locations: BTreeSet<usize>,
}

/// What a proof says of one cycle.
#[derive(Default)]
struct Reason {
    /// For each copy by its head, the functions in the order of their use.
    functions: BTreeMap<usize, Vec<Entry>>,
    /// The most cases that one step tells apart.
    cases: usize,
    facts: Vec<Row>,
}

fn cycles(input: &Input) -> Vec<Cycle> {
    let problem = &input.problem;
    let mut cycles: Vec<Cycle> = Vec::new();
    let mut by_site = BTreeMap::new();
    for copy in input.loops.iter().flat_map(|loops| &loops.list) {
        let Some(head) = copy.head else { continue };
        let index = *by_site.entry(copy.site).or_insert(cycles.len());
        if index == cycles.len() {
            cycles.push(Cycle { subject: cycle_at(input, head), heads: Vec::new(), locations: BTreeSet::new() });
        }
        cycles[index].heads.push(head);
        cycles[index].locations.extend(&copy.body);
    }
    let onward = successors(problem);
    let heads = loop_heads(problem.start, &onward);
    for members in components(&[problem.start], &onward) {
        let locations = BTreeSet::from_iter(members.iter().copied());
        let is_cycle = members.len() > 1 || onward(members[0]).contains(&members[0]);
        if !is_cycle || cycles.iter().any(|cycle| cycle.locations.is_superset(&locations)) {
            continue;
        }
        let called = Vec::from_iter(problem.procedures.iter().filter(|it| locations.contains(&it.entry)));
        let names = Vec::from_iter(called.iter().map(|it| format!("`{}`", label(&it.name, 0))));
        cycles.push(match called.first() {
            Some(first) => {
                Cycle { subject: format!("the recursion of {}", names.join(", ")), heads: vec![first.entry], locations }
            }
            None => {
                let head = locations.iter().copied().find(|it| heads.contains(it)).unwrap_or(members[0]);
                Cycle { subject: cycle_at(input, head), heads: vec![head], locations }
            }
        });
    }
    cycles
}

fn reasons(certificate: &Certificate, cycles: &[Cycle]) -> Vec<Reason> {
    let mut reasons = Vec::from_iter(cycles.iter().map(|_| Reason::default()));
    let mut around: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (index, cycle) in cycles.iter().enumerate() {
        cycle.locations.iter().for_each(|&location| around.entry(location).or_default().push(index));
    }
    // A loop inside another may need no step of its own, and then goes by the last that is about both.
    let mut shared: BTreeMap<usize, Entry> = BTreeMap::new();
    for Section { kind, entries, .. } in sections(certificate) {
        let mut touched =
            BTreeSet::from_iter(entries.iter().filter_map(|it| around.get(&it.location)).flatten().copied());
        if kind == Kind::Invariant {
            touched.into_iter().for_each(|index| reasons[index].add_facts(&cycles[index], &entries));
            continue;
        }
        let has_all = |&index: &usize| entries.iter().all(|entry| cycles[index].locations.contains(&entry.location));
        let owner = touched.iter().copied().filter(has_all).min_by_key(|&index| cycles[index].locations.len());
        if let Some(index) = owner {
            reasons[index].add_function(&cycles[index], &entries);
            touched.remove(&index);
        }
        for index in touched {
            let own = entries.iter().find(|entry| cycles[index].heads.contains(&entry.location));
            shared.extend(own.filter(|entry| !entry.variables.is_empty()).map(|entry| (index, entry.clone())));
        }
    }
    for (index, entry) in shared {
        if reasons[index].functions.is_empty() {
            reasons[index].functions.insert(entry.location, vec![entry]);
        }
    }
    reasons
}

impl Reason {
    /// From a step that is about no more than the cycle.
    fn add_function(&mut self, cycle: &Cycle, entries: &[Entry]) {
        let at_head = entries.iter().find(|entry| cycle.heads.contains(&entry.location));
        let Some(shown) = at_head.or(entries.first()) else { return };
        let of_cases = Vec::from_iter(entries.iter().filter(|entry| entry.location == shown.location));
        if of_cases.iter().any(|entry| entry.text != shown.text) {
            self.cases = self.cases.max(of_cases.len());
        }
        let copy = if cycle.heads.len() == 1 { cycle.heads[0] } else { shown.location };
        let functions = self.functions.entry(copy).or_default();
        if functions.iter().all(|earlier| earlier.text != shown.text) {
            functions.push(shown.clone());
        }
    }

    /// From a step with invariants. Those of one case among several, or of one copy, do not always hold.
    fn add_facts(&mut self, cycle: &Cycle, entries: &[Entry]) {
        let at_head = Vec::from_iter(entries.iter().filter(|entry| cycle.heads[..] == [entry.location]));
        match at_head[..] {
            [Entry { statement: Statement::Holds(rows), .. }] if self.cases <= 1 => {
                self.facts.extend(rows.iter().cloned())
            }
            _ => {
                let of_cases = at_head.iter().filter(|entry| matches!(entry.statement, Statement::HoldsInCase));
                self.cases = self.cases.max(of_cases.count());
            }
        }
    }

    fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.functions.values().flatten()
    }

    fn forms(&self) -> impl Iterator<Item = &Form> {
        self.entries().flat_map(|entry| entry.statement.forms())
    }

    fn has_small_factors(&self) -> bool {
        self.forms().flat_map(Form::terms).all(|(_, factor)| factor.abs() <= SMALL.into())
    }

    /// The rest of the cycle's line, and perhaps a second.
    fn words(&self, names: Names) -> String {
        let mut of_copies: Vec<Vec<String>> = Vec::new();
        for functions in self.functions.values() {
            let shown = functions.iter().filter(|entry| !entry.variables.is_empty());
            let texts = Vec::from_iter(shown.map(|entry| function_words(&entry.statement, names)));
            of_copies.extend((!texts.is_empty() && !of_copies.contains(&texts)).then_some(texts));
        }
        let has_cases = self.cases > 1;
        match &of_copies[..] {
            [] => ", and needs no function of its own".into(),
            [first, ..] if has_cases && (first.len() > MAX_FUNCTIONS || !self.has_small_factors()) => {
                format!(", by {} cases", self.cases)
            }
            [first, ..] if first.len() > MAX_FUNCTIONS => format!(", by {} functions in turn", first.len()),
            [first, ..] if has_cases => {
                format!(", by {} cases with such functions as {}", self.cases, first.join("; "))
            }
            [only] => format!(": {}{}", only.join("; then "), self.facts(names)),
            [first, others @ ..] => {
                format!(": {} in one call, and {} more for others", first.join("; then "), others.len())
            }
        }
    }

    /// Those that the source's names can state, but for the limits of types.
    fn facts(&self, names: Names) -> String {
        let is_named =
            |row: &&Row| state_variables(&row.form).all(|index| !is_made_up(&names.variables[index as usize]));
        let is_telling = |row: &&Row| row.form.constant.abs() < HUGE.into();
        let mut facts: Vec<String> = Vec::new();
        for fact in self.facts.iter().filter(is_named).filter(is_telling).map(|row| names.row(row)) {
            facts.extend((!facts.contains(&fact)).then_some(fact));
        }
        if facts.len() > MAX_FACTS {
            let more = format!("and {} more", facts.len() - MAX_FACTS);
            facts.splice(MAX_FACTS.., [more]);
        }
        if facts.is_empty() { String::new() } else { format!("\n  invariant: {}", facts.join(", ")) }
    }
}

/// The digits of a huge constant would only hide the rest, so it goes by a name, unless a variable has that.
fn function_words(statement: &Statement, names: Names) -> String {
    let has_room = !names.variables.iter().any(|name| name.contains(LIMIT));
    let is_huge = |phases: &[Form]| matches!(phases, [only] if only.constant >= HUGE.into());
    match statement {
        Statement::Phases(phases, rates) if has_room && rates.is_empty() && is_huge(phases) => {
            let without = Form::new(phases[0].terms().to_vec(), Rational::ZERO);
            let names = Names { temporaries: &[LIMIT.into()], ..names };
            let with_name = &without + &Var::Temp(0).into();
            names.phases(&[with_name])
        }
        other => other.words(names),
    }
}

pub fn tell(certificate: &Certificate, input: &Input) -> String {
    let (cycles, variables) = (cycles(input), spellings(input));
    let reasons = reasons(certificate, &cycles);
    let is_countdown = |entry: &Entry| input.counters.countdown.is_some_and(|index| entry.variables.contains(&index));
    if reasons.iter().flat_map(Reason::entries).any(is_countdown) {
        return "The program has few ways to run, and each was followed to its end.\n".into();
    }
    let names = Names { variables: &variables, temporaries: &[] };
    let line = |(cycle, reason): (&Cycle, Reason)| format!("T{} ends{}\n", &cycle.subject[1..], reason.words(names));
    let mut lines = Vec::from_iter(cycles.iter().zip(reasons).map(line));
    let reasons_have_limit =
        lines.iter().any(|line| line.contains(LIMIT)) && !variables.iter().any(|name| name.contains(LIMIT));
    if lines.len() > MAX_CYCLES {
        let more = format!("So do {} more.\n", lines.len() - MAX_CYCLES);
        lines.splice(MAX_CYCLES.., [more]);
    }
    if reasons_have_limit {
        lines.push(format!(
            "{LIMIT} is a large constant: the limit of a type, or the address at which an object ends.\n"
        ));
    }
    if lines.is_empty() { "No run comes to a loop that can matter.\n".into() } else { lines.concat() }
}
