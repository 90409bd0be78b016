//! Forms, transitions and claims in the problem's own names.

use crate::certificate::{Certificate, Claim, Class, Eventual, Rule};
use crate::linear::{Form, Row, Var};
use crate::problem::{Problem, Transition};
use crate::rational::Rational;
use std::fmt;

/// A name, with the characters escaped that could steer a terminal or forge a line.
pub fn plain(name: &str) -> String {
    let harmless = |c: char| matches!(c, '\'' | '"' | '\\') || c.escape_debug().len() == 1;
    name.chars().map(|c| if harmless(c) { c.to_string() } else { c.escape_debug().to_string() }).collect()
}

#[derive(Clone, Copy)]
pub struct Names<'a> {
    pub variables: &'a [String],
    pub temporaries: &'a [String],
}

impl<'a> Names<'a> {
    pub fn of(problem: &'a Problem) -> Self {
        Self { variables: &problem.variables, temporaries: &[] }
    }

    /// A name that could be taken for an expression or a primed variable stands between bars.
    pub fn var(&self, var: Var) -> String {
        let (names, index, prime) = match var {
            Var::Now(index) => (self.variables, index, ""),
            Var::Next(index) => (self.variables, index, "'"),
            Var::Temp(index) => (self.temporaries, index, ""),
        };
        let Some(name) = names.get(index as usize) else { return format!("#{index}{prime}") };
        let simple = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_alphanumeric() || "_.^#!".contains(c));
        if simple { format!("{name}{prime}") } else { format!("|{}|{prime}", plain(name)) }
    }

    pub fn form(&self, form: &Form) -> String {
        let mut terms: Vec<_> = form.terms().iter().map(|(var, k)| (k, Some(self.var(*var)))).collect();
        if terms.is_empty() || !form.constant.is_zero() {
            terms.push((&form.constant, None));
        }
        // `n - x` reads better than `-x + n`.
        if let Some(first) = terms.iter().position(|term| term.0.is_positive()) {
            terms[..=first].rotate_right(1);
        }
        let mut text = String::new();
        for (k, name) in terms {
            text += [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())][usize::from(k.is_negative())];
            text += &match name {
                Some(name) if k.abs() == Rational::ONE => name,
                Some(name) => format!("{}*{name}", k.abs()),
                None => k.abs().to_string(),
            };
        }
        text
    }

    /// A row with its primed variables on the left, or all its variables if none is primed.
    pub fn row(&self, row: &Row) -> String {
        let primed = row.form.vars().any(|var| matches!(var, Var::Next(_)));
        let left = row.form.terms().iter().filter(|term| !primed || matches!(term.0, Var::Next(_)));
        let left = Form::new(left.cloned().collect(), Rational::ZERO);
        let (right, symbol) = (&left - &row.form, row.relation.symbol());
        if left.terms().first().is_some_and(|term| term.1.is_negative()) {
            return format!("{} {} {}", self.form(&-&left), symbol.replace('>', "<"), self.form(&-&right));
        }
        format!("{} {symbol} {}", self.form(&left), self.form(&right))
    }

    pub fn rows(&self, rows: &[Row]) -> String {
        let rows: Vec<_> = rows.iter().map(|row| self.row(row)).collect();
        if rows.is_empty() { "true".into() } else { rows.join(", ") }
    }

    pub fn minimum(&self, forms: &[Form]) -> String {
        let parts: Vec<_> = forms.iter().map(|form| self.form(form)).collect();
        if parts.len() == 1 { parts.concat() } else { format!("min({})", parts.join(", ")) }
    }

    pub fn eventual(&self, Eventual { rank, increasing, threshold, .. }: &Eventual) -> String {
        format!("ρ = {}, f = {}, k = {threshold}", self.form(rank), self.minimum(increasing))
    }

    pub fn phases(&self, phases: &[Form]) -> String {
        let parts: Vec<_> = phases.iter().map(|phase| self.form(phase)).collect();
        if parts.len() == 1 { format!("ρ = {}", parts[0]) } else { format!("phases ({})", parts.join(", ")) }
    }
}

impl fmt::Display for Class {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Linear => "linear ranking function",
            Self::Affine => "affine ranking function",
            Self::EventualLinear => "eventual linear ranking function",
            Self::EventualLinearRelaxed => "eventual linear ranking function (f may be a minimum of two)",
            Self::EventualAffine => "eventual affine ranking function",
            Self::Multiphase(depth) => return write!(out, "multiphase ranking function of depth at most {depth}"),
        })
    }
}

/// The claim of a certificate whose side conditions hold, in one sentence.
pub fn claim(Certificate { problem, claim, proof, .. }: &Certificate) -> String {
    let domain = if problem.is_integer() { "integers" } else { "rationals" };
    let place = |location: &usize| plain(&problem.locations[*location]);
    let statement = match claim {
        Claim::Terminates => "every run ends".into(),
        Claim::RunsForEver => "some run never ends".into(),
        Claim::Leaves(set) => {
            format!("no run stays for ever within: {}", set.iter().map(place).collect::<Vec<_>>().join("; "))
        }
        Claim::HasFunction(class) => {
            let function = match proof.first().map(|step| &step.rule) {
                Some(Rule::Eventual(function)) => Names::of(problem).eventual(function),
                Some(Rule::Rank { functions, .. }) => Names::of(problem).phases(&functions[0].phases),
                _ => String::new(),
            };
            format!("the loop has this {class}: {function}")
        }
        Claim::HasNoFunction(class) if problem.is_integer() => {
            return format!("The rational relaxation of the loop's tightened rows has no {class}.");
        }
        Claim::HasNoFunction(class) => format!("the loop has no {class}"),
    };
    format!("Over the {domain}, {statement}.")
}

/// A transition's rows and products, and the variables that it sets at will.
pub fn transition(problem: &Problem, transition: &Transition) -> String {
    let names = Names { temporaries: &transition.temporaries, ..Names::of(problem) };
    let mut text = names.rows(&transition.rows);
    for product in &transition.products {
        let [result, left, right] = [&product.result, &product.left, &product.right].map(|form| names.form(form));
        text += &format!(", {result} = ({left})*({right})");
    }
    let mentioned: std::collections::BTreeSet<Var> = transition.rows.iter().flat_map(|row| row.form.vars()).collect();
    for var in transition.writes.iter().map(|&index| Var::Next(index)).filter(|var| !mentioned.contains(var)) {
        text += &format!(", any {}", names.var(var));
    }
    text + if transition.approximate { " (approximate)" } else { "" }
}

/// The problem, with at most `most` of its transitions.
pub fn problem(problem: &Problem, most: usize) -> String {
    let place = |location: usize| plain(&problem.locations[location]);
    let mut text = format!("Runs start at {}, with any values.\n", place(problem.start));
    for (index, shown) in problem.transitions.iter().enumerate().take(most) {
        text += &format!("  {index}: {} -> {}: {}\n", place(shown.from), place(shown.to), transition(problem, shown));
    }
    if problem.transitions.len() > most {
        text += &format!("  and {} more transitions\n", problem.transitions.len() - most);
    }
    text
}
