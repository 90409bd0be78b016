//! A rule of an ARI or `.smt2` file: its transitions, and its text for a solver to compare them with.

use super::sexpr::Sexpr;
use super::term::Terms;
use crate::forms::Var;
use crate::shared::body::Meaning;
use crate::shared::formula::{Comparison, Formula};
use crate::shared::system::{SourceRule, System};
use crate::shared::{Read, WrittenRule, fail};
use crate::smtlib;
use rankcert_check::internals::MAX_FILE_BYTES;
use rustc_hash::FxHashMap;
use std::fmt::Write;

/// The parts of a rule in the file.
pub struct Parts<'p, 'a> {
    pub offset: usize,
    pub from: usize,
    pub to: usize,
    pub before: &'p [Sexpr<'a>],
    pub after: &'p [Sexpr<'a>],
    pub guard: Option<Sexpr<'a>>,
    /// For ARI, where any other name is a variable: the locations with their arities. Without them, every variable has
    /// to be an argument or bound.
    pub locations: Option<&'a FxHashMap<&'a str, usize>>,
}

pub fn add_rule<'a>(system: &mut System<'a>, parts: Parts<'_, 'a>) -> Read<WrittenRule> {
    let Parts { offset, from, to, before, after, guard, locations } = parts;
    let mut terms = Terms::new(system.budget);
    terms.locations = locations;
    terms.free.reserve(before.len() + after.len());
    let mut computed = Vec::new();
    for (arguments, side) in [(before, Var::Now as fn(u32) -> Var), (after, Var::Next)] {
        for (position, argument) in arguments.iter().enumerate() {
            let name = argument.symbol().filter(|_| argument.truth().is_none());
            system.argument(position, name, offset)?;
            let var = side(position as u32);
            match name.filter(|name| !terms.free.contains_key(name)) {
                Some(name) => _ = terms.free.insert(name, var),
                None => computed.push((var, *argument)),
            }
        }
    }
    let mut conjuncts = Vec::from_iter(guard.map(|guard| terms.bool(guard)).transpose()?);
    for (var, argument) in &computed {
        conjuncts.push(Formula::compare(&(*var).into(), Comparison::Equal, &terms.int(*argument)?));
    }
    let first = system.transitions.len();
    let writes = (0..after.len() as u32).collect();
    system.add(SourceRule { offset, from, to, writes, formula: Formula::All(conjuncts) }, &terms.body)?;

    let Some(definitions) = definitions(&terms) else {
        return fail(offset, "this rule expands past the limit on size");
    };
    let mut printer = Printer { text: String::new(), terms: &terms, linear: true };
    printer.rule(guard, &computed);
    Ok(WrittenRule {
        line: system.line(offset),
        definitions,
        temporaries: terms.body.temporaries.len(),
        transitions: first..system.transitions.len(),
        arity: after.len(),
        linear: printer.linear,
        text: printer.text,
    })
}

fn definitions(terms: &Terms) -> Option<String> {
    let mut text = String::new();
    for product in &terms.body.products {
        let [result, left, right] = [&product.result, &product.left, &product.right].map(smtlib::form);
        text += &format!(" (= {result} (* {left} {right}))");
    }
    for (temporary, meaning) in &terms.body.meanings {
        text.push(' ');
        match meaning {
            Meaning::Division(operator, dividend, divisor) => {
                let [result, dividend, divisor] = [temporary, dividend, divisor].map(smtlib::form);
                text += &format!("(= {result} ({operator} {dividend} {divisor}))");
            }
            Meaning::IfThenElse(fact) => formula(fact, &mut text)?,
        }
    }
    Some(text)
}

/// Writes a formula out, unless what it shares would make it larger than a file may be.
fn formula(part: &Formula, text: &mut String) -> Option<()> {
    let (opening, parts) = match part {
        Formula::Atom(row) => {
            *text += &smtlib::row(row);
            return Some(());
        }
        Formula::All(parts) => ("(and true true", &parts[..]),
        Formula::Any(parts) => ("(or false false", &parts[..]),
        Formula::Not(inner) => ("(not", std::slice::from_ref(&**inner)),
        Formula::Witnessed(inner) => return formula(inner, text),
        Formula::Shared(inner) => return formula(inner, text),
    };
    *text += opening;
    for part in parts {
        text.push(' ');
        formula(part, text)?;
    }
    text.push(')');
    (text.len() <= MAX_FILE_BYTES).then_some(())
}

/// Copies terms that have been read without a fault. Names are bound by `let`, so the solver does the scoping.
struct Printer<'p, 'a> {
    text: String,
    terms: &'p Terms<'a>,
    linear: bool,
}

impl Printer<'_, '_> {
    fn rule(&mut self, guard: Option<Sexpr>, computed: &[(Var, Sexpr)]) {
        let mut free: Vec<_> = self.terms.free.iter().collect();
        free.sort_unstable_by_key(|entry| entry.1);
        self.text += "(let ((unused true)";
        free.into_iter().for_each(|(name, var)| self.binding(name, *var));
        self.text += ")\n  (and true ";
        match guard {
            Some(guard) => self.term(guard),
            None => self.text += "true",
        }
        for (var, argument) in computed {
            let _ = write!(self.text, " (= {} ", smtlib::var(*var));
            self.term(*argument);
            self.text.push(')');
        }
        self.text += "))";
    }

    fn binding(&mut self, name: &str, var: Var) {
        self.text += " (";
        self.name(name);
        self.text.push(' ');
        smtlib::push_var(&mut self.text, var);
        self.text.push(')');
    }

    /// No two names get the same symbol, and none gets a reserved one.
    fn name(&mut self, name: &str) {
        self.text.push('$');
        for c in name.chars() {
            if c.is_ascii_alphanumeric() || matches!(c, '_' | '^' | '.') {
                self.text.push(c);
            } else {
                let _ = write!(self.text, "%{:x}%", u32::from(c));
            }
        }
    }

    fn term(&mut self, term: Sexpr) {
        let Some((operator, mut operands)) = term.call() else { return self.atom(term) };
        let count = operands.clone().take(2).count();
        match (operator, count) {
            ("and", 0) => return self.text += "true",
            ("or", 0) => return self.text += "false",
            ("and" | "or" | "+" | "*", 1) => return operands.for_each(|only| self.term(only)),
            // Not every solver takes more than two operands here.
            ("div", _) if operands.clone().nth(2).is_some() => {
                self.linear = false;
                self.text += &"(div ".repeat(operands.clone().count() - 1);
                operands.next().into_iter().for_each(|dividend| self.term(dividend));
                return operands.for_each(|divisor| self.operands([divisor].into_iter()));
            }
            ("div" | "mod" | "abs", _) => self.linear = false,
            ("*", _) => self.linear &= is_monomial(&operands.clone().take(3).collect::<Vec<_>>()),
            _ => {}
        }
        if let ("let" | "exists", _) = (operator, count) {
            self.text += "(let (";
            for declaration in operands.next().into_iter().flat_map(Sexpr::items) {
                let Some((name, given)) = declaration.call() else { continue };
                if let Some(witness) = self.terms.witnesses.get(&declaration.id) {
                    self.binding(name, *witness);
                    continue;
                }
                self.text += " (";
                self.name(name);
                self.operands(given);
            }
            self.text.push(')');
        } else {
            self.text.push('(');
            self.text += operator;
        }
        self.operands(operands);
    }

    fn operands<'a>(&mut self, operands: impl Iterator<Item = Sexpr<'a>>) {
        for operand in operands {
            self.text.push(' ');
            self.term(operand);
        }
        self.text.push(')');
    }

    fn atom(&mut self, atom: Sexpr) {
        match (atom.symbol(), atom.text()) {
            (Some(truth @ ("true" | "false")), _) => self.text += truth,
            (Some(name), _) => self.name(name),
            (None, numeral) => self.text += &smtlib::number(&numeral.parse().unwrap_or_default()),
        }
    }
}

/// Whether factors are a literal and a name, the one kind of product that the linear logics allow.
fn is_monomial(factors: &[Sexpr]) -> bool {
    let negated = |factor: &Sexpr| factor.exactly("").is_ok_and(|[sign, size]| sign.text() == "-" && size.is_numeral());
    let literal = |factor: &Sexpr| factor.is_numeral() || (factor.is_list() && negated(factor));
    matches!(factors, [a, b] if (literal(a) && !b.is_list()) || (literal(b) && !a.is_list()))
}
