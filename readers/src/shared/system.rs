//! Collects the variables, locations and transitions that a reader finds.

use super::body::{Body, bounded};
use super::formula::{Expansion, Formula, MAX_DISJUNCTS};
use super::{Input, Lines, Read, fail};
use crate::budget::Budget;
use crate::forms::{Form, FormExt, Row, RowExt, Var};
use rankcert_check::internals::{
    Domain, MAX_TRANSITIONS, MAX_VARIABLES, PROBLEM_FORMAT, Problem, Procedure, Product, Transition,
};
use rustc_hash::FxHashMap;

/// The most terms in a problem. Its certificate would be past the limit on file size well before.
const MAX_TERMS: usize = 4_000_000;

/// Makes names distinct by a suffix: `n`, `n#2`, `n#3`.
#[derive(Default)]
pub struct UniqueNames {
    pub list: Vec<String>,
    uses: FxHashMap<String, usize>,
}

impl UniqueNames {
    pub fn add(&mut self, name: &str) -> usize {
        let mut unique = name.to_string();
        while let Some(uses) = self.uses.get_mut(&unique) {
            *uses += 1;
            unique = format!("{unique}#{uses}");
        }
        self.uses.insert(unique.clone(), 1);
        self.list.push(unique);
        self.list.len() - 1
    }
}

/// One rule of the source.
pub struct SourceRule {
    pub offset: usize,
    pub from: usize,
    pub to: usize,
    /// In ascending order.
    pub writes: Vec<u32>,
    pub formula: Formula,
}

pub struct System<'a> {
    pub variables: UniqueNames,
    pub locations: UniqueNames,
    pub transitions: Vec<Transition>,
    pub procedures: Vec<Procedure>,
    pub warnings: Vec<String>,
    /// Keeps the rows as written, for the checker to tighten.
    pub verbatim: bool,
    /// Whether transitions state their source line.
    pub with_lines: bool,
    pub budget: &'a Budget,
    lines: Lines,
    named: FxHashMap<String, usize>,
    terms: usize,
}

impl<'a> System<'a> {
    pub fn new(text: &str, budget: &'a Budget) -> Self {
        Self {
            variables: UniqueNames::default(),
            locations: UniqueNames::default(),
            transitions: Vec::new(),
            procedures: Vec::new(),
            warnings: Vec::new(),
            verbatim: false,
            with_lines: false,
            budget,
            lines: Lines::of(text),
            named: FxHashMap::default(),
            terms: 0,
        }
    }

    pub fn line(&self, offset: usize) -> u32 {
        self.lines.at(offset)
    }

    pub fn add_variable(&mut self, name: &str, offset: usize) -> Read<u32> {
        if self.variables.list.len() >= MAX_VARIABLES {
            return fail(offset, format!("there are more than {MAX_VARIABLES} variables, which is the limit"));
        }
        Ok(self.variables.add(name) as u32)
    }

    /// Makes sure that the argument at this position has a variable, for which `name` is a proposal.
    pub fn argument(&mut self, position: usize, name: Option<&str>, offset: usize) -> Read<()> {
        if position == self.variables.list.len() {
            self.add_variable(&name.map_or_else(|| format!("arg{}", position + 1), str::to_owned), offset)?;
        }
        Ok(())
    }

    /// The location of this name. Locations are numbered in the order of their first use.
    pub fn location(&mut self, name: &str) -> usize {
        if let Some(&known) = self.named.get(name) {
            return known;
        }
        let index = self.locations.add(name);
        self.named.insert(name.into(), index);
        index
    }

    /// Adds one transition for each disjunct of the rule.
    pub fn add(&mut self, rule: SourceRule, body: &Body) -> Read<()> {
        let SourceRule { offset, from, to, writes, formula } = rule;
        let mut expansion = Expansion::new(offset, self.budget);
        let whole = Formula::All([formula].into_iter().chain(body.facts.iter().cloned()).collect());
        let disjuncts = expansion.disjuncts(&whole, true)?;
        if expansion.approximate {
            self.warnings.push(format!(
                "line {}: a negated `exists` or a condition of more than {MAX_DISJUNCTS} cases is over-approximated",
                self.line(offset)
            ));
        }
        for rows in disjuncts {
            let mut transition = Transition {
                from,
                to,
                line: self.with_lines.then(|| self.line(offset)),
                writes: writes.clone(),
                temporaries: body.temporaries.clone(),
                rows,
                products: body.products.clone(),
                approximate: body.approximate || expansion.approximate,
                returns: body.returns.clone(),
            };
            if !self.verbatim && !simplify(&mut transition) {
                continue;
            }
            for row in &mut transition.rows {
                row.form = bounded(std::mem::take(&mut row.form), offset)?;
            }
            let size = transition.rows.iter().map(|row| 2 + row.form.terms().len()).sum::<usize>();
            let names = transition.temporaries.iter().map(|name| 2 + name.len() / 32).sum::<usize>();
            self.terms += size + names + transition.writes.len() / 4 + 12 * transition.products.len();
            if self.transitions.len() >= MAX_TRANSITIONS || self.terms > MAX_TERMS {
                let limits = format!("{MAX_TRANSITIONS} transitions or {MAX_TERMS} terms");
                return fail(offset, format!("the problem has more than {limits}, which is the limit"));
            }
            self.transitions.push(transition);
        }
        Ok(())
    }

    pub fn finish(self, domain: Domain, start: usize) -> Input {
        let problem = Problem {
            format: PROBLEM_FORMAT.into(),
            version: if self.procedures.is_empty() { 1 } else { 2 },
            domain,
            variables: self.variables.list,
            locations: self.locations.list,
            start,
            transitions: self.transitions,
            procedures: self.procedures,
        };
        Input { warnings: self.warnings, ..problem.into() }
    }
}

/// Tightens the rows of an integer transition and leaves `x' = x` unsaid. False if a row cannot hold.
fn simplify(transition: &mut Transition) -> bool {
    let mut kept = Vec::new();
    transition.rows.retain(|row| match row.form.terms() {
        [(Var::Now(a), k), (Var::Next(b), l)]
            if a == b && *k == -l && row.is_equation() && row.form.constant.is_zero() =>
        {
            kept.push(*a);
            false
        }
        _ => true,
    });
    kept.sort_unstable();
    transition.writes.retain(|index| kept.binary_search(index).is_err());
    let unprime = |form: &Form| {
        form.renamed(|var| match var {
            Var::Next(index) if kept.binary_search(&index).is_ok() => Var::Now(index),
            other => other,
        })
    };
    for Product { left, right, .. } in &mut transition.products {
        (*left, *right) = (unprime(left), unprime(right));
    }
    transition.rows = transition.rows.iter().map(|row| row.map(unprime).normal(true)).collect::<Vec<Row>>();
    transition.rows.retain(|row| row.truth() != Some(true));
    transition.rows.iter().all(|row| row.truth().is_none())
}
