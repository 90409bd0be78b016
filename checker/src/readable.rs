//! Claims, transitions and problems in words.

use crate::certificate::{Certificate, Ranking, Rule};
use crate::claim::{Bound, Claim};
use crate::linear::Var;
use crate::meter::join;
use crate::names::{Names, label, place};
use crate::problem::{Problem, Return, Transition};
use std::collections::{BTreeSet, HashMap, HashSet};

/// The claim of a certificate.
pub fn claim(Certificate { problem, claim, proof, .. }: &Certificate) -> String {
    let domain = if problem.is_integer() { "integers" } else { "rationals" };
    let statement = match claim {
        Claim::Terminates => "every run ends".into(),
        Claim::RunsForEver => "some run never ends".into(),
        Claim::Leaves(set) if set.is_empty() => {
            return "It shows nothing: its claim `leaves` lists no location.".into();
        }
        Claim::Leaves(set) => {
            let places = BTreeSet::from_iter(set).into_iter().map(|&location| place(problem, location));
            format!("no run stays for ever within: {}", join(places, "; "))
        }
        Claim::HasFunction(class) => {
            let names = Names::of(problem);
            let function = match proof.first().map(|step| &step.rule) {
                Some(Rule::Eventual(function)) => Some(names.eventual(function)),
                Some(Rule::Rank(Ranking { functions, .. })) => functions.first().map(|only| names.phases(&only.phases)),
                _ => None,
            };
            format!("the loop has this {class}: {}", function.unwrap_or_default())
        }
        Claim::HasNoFunction(class) if problem.is_integer() => {
            let relaxation = "The rational relaxation of the loop's tightened rows";
            return format!("{relaxation} has no {class}. The integer loop may have one.");
        }
        Claim::HasNoFunction(class) => format!("the loop has no {class}"),
        Claim::Bounded(bounds) => join(bounds.iter().map(|it| bound(problem, it)), "; and "),
    };
    format!("Over the {domain}, {statement}.")
}

fn bound(problem: &Problem, Bound { counted, starts, forms, base }: &Bound) -> String {
    let list = |ids: &[usize]| join(ids.iter().map(usize::to_string), ", ");
    let span = match starts[..] {
        [] => ", in its first values".into(),
        _ => format!(
            " from its beginning, or from one of [{}], until the next of those, in the values at that point",
            list(starts)
        ),
    };
    let greatest = format!("max(0, {})", Names::of(problem).forms(forms));
    let most = match base.get() {
        1 => format!("ceil({greatest})"),
        base => format!("ceil(log{base}(1 + {}*{greatest}))", base - 1),
    };
    format!("a run takes the transitions [{}] at most {most} times{span}", list(counted))
}

/// Prints the transitions of one problem.
pub struct Printer<'a> {
    problem: &'a Problem,
    variables: HashSet<&'a str>,
}

impl<'a> Printer<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, variables: problem.variables.iter().map(String::as_str).collect() }
    }

    /// The names of temporaries as they are printed. One that is not unique is followed by its key, as in `x@t0`.
    pub fn temporaries(&self, names: &[String]) -> Vec<String> {
        let mut uses: HashMap<&str, usize> = HashMap::new();
        names.iter().for_each(|name| *uses.entry(name).or_default() += 1);
        let shown = |(index, name): (usize, &String)| {
            let text = label(name, index);
            let is_unique = uses[name.as_str()] == 1 && !self.variables.contains(name.as_str()) && !text.contains('…');
            if is_unique { text } else { format!("{text}@t{index}") }
        };
        names.iter().enumerate().map(shown).collect()
    }

    /// A transition's rows and products, and the variables that it sets at will.
    pub fn transition(&self, transition: &Transition) -> String {
        let names = Names { temporaries: &self.temporaries(&transition.temporaries), ..Names::of(self.problem) };
        let products = transition.products.iter().map(|product| {
            let [result, left, right] = [&product.result, &product.left, &product.right].map(|form| names.form(form));
            format!("{result} = ({left})*({right})")
        });
        let mentioned: HashSet<Var> = transition.rows.iter().flat_map(|row| row.form.vars()).collect();
        let free = transition.writes.iter().map(|&index| Var::Next(index)).filter(|var| !mentioned.contains(var));
        let free = free.map(|var| format!("any {}", names.var(var)));
        let call = transition.returns.iter().map(|Return { procedure, arguments, results }| {
            let name = label(&self.problem.procedures[*procedure].name, *procedure);
            format!("{name}@p{procedure}({}) returns ({})", names.forms(arguments), names.forms(results))
        });
        let text = join([names.rows(&transition.rows)].into_iter().chain(products).chain(call).chain(free), ", ");
        text + if transition.approximate { " (approximate)" } else { "" }
    }

    /// The problem, with at most `most` of its transitions.
    pub fn problem(&self, most: usize) -> String {
        let Problem { start, transitions, .. } = self.problem;
        let (place, names) = (|location| place(self.problem, location), Names::of(self.problem));
        let line = |(index, shown): (usize, &Transition)| {
            format!("  {index}: {} -> {}: {}\n", place(shown.from), place(shown.to), self.transition(shown))
        };
        let first = format!("Runs start at {}, with any values.\n", place(*start));
        let procedures = self.problem.procedures.iter().enumerate().take(most).map(|(index, it)| {
            let list = |list: &[u32]| join(list.iter().map(|&index| names.var(Var::Now(index))), ", ");
            let ([takes, gives], name) = ([list(&it.parameters), list(&it.results)], label(&it.name, index));
            format!("  {name}@p{index}: from ({takes}) at {} to ({gives}) at {}\n", place(it.entry), place(it.exit))
        });
        let last = (transitions.len() > most).then(|| format!("  and {} more transitions\n", transitions.len() - most));
        let lines = transitions.iter().enumerate().take(most).map(line);
        join([first].into_iter().chain(procedures).chain(lines).chain(last), "")
    }
}
