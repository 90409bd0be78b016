//! The SMT-LIB script of a certificate. It negates the obligations as the definitions state them, and never looks
//! at the evidence.

pub use super::none_script::no_function;

use super::run_script;
use super::smt::{self, Script};
use crate::evidence::Deferred;
use crate::linear::Var;
use rankcert_check::internals::{
    Certificate, Claim, Fault, Judge, Meter, Obligations, Problem, Rule, readable, replay,
};
use rankcert_readers::shared::WrittenRule;
use std::collections::BTreeSet;

/// Fails if a side condition of the proof does.
pub fn of_unchecked(certificate: &Certificate) -> Result<String, rankcert_check::Error> {
    replay(certificate, &mut Deferred).and_then(|()| of(certificate, &[]))
}

/// For a certificate whose side conditions hold. With `rules`, it also compares each with its transitions.
pub fn of(certificate: &Certificate, rules: &[WrittenRule]) -> Result<String, rankcert_check::Error> {
    let problem = &certificate.problem;
    let whole = |fault: Fault| fault.at(None);
    let mut writer = Writer { script: Script::new(problem.is_integer()), step: 0, used: BTreeSet::new() };
    match (&certificate.claim, certificate.proof.first().map(|step| &step.rule)) {
        (Claim::HasNoFunction(class), _) => return no_function(problem, *class, None).map_err(whole),
        (_, Some(Rule::RecurrentSet(set))) => {
            run_script::write(problem, set, &mut writer.script, &mut writer.used).map_err(whole)?;
        }
        _ => replay(certificate, &mut writer)?,
    }
    let Writer { mut script, mut used, .. } = writer;
    if !rules.is_empty() {
        used.extend((0..problem.variables.len() as u32).flat_map(|index| [Var::Now(index), Var::Next(index)]));
        used.extend((0..rules.iter().map(|rule| rule.temporaries as u32).max().unwrap_or(0)).map(Var::Temp));
        rules.iter().try_for_each(|rule| compare(problem, rule, &mut script)).map_err(whole)?;
    }
    for var in used {
        let name = matches!(var, Var::Now(index) | Var::Next(index) if (index as usize) < problem.variables.len())
            .then(|| readable::Names::of(problem).var(var));
        script.declare(&smt::var(var), name.as_deref());
    }
    Ok(script.finish(&readable::claim(certificate)))
}

struct Writer {
    script: Script,
    step: usize,
    used: BTreeSet<Var>,
}

impl Judge for Writer {
    fn begin(&mut self, step: usize) {
        self.step = step;
    }

    fn decide(&mut self, Obligations { subject, rows, goals, .. }: Obligations, _: &mut Meter) -> Result<(), Fault> {
        let mut names: Vec<&str> = goals.0.iter().map(|goal| goal.name).collect();
        names.dedup();
        if !names.is_empty() {
            let goals = || goals.0.iter().map(|goal| &goal.row);
            self.used.extend(rows.iter().chain(goals()).flat_map(|row| row.form.vars()));
            let mut formula = String::with_capacity(256);
            formula += "(and ";
            smt::push_rows(&mut formula, rows.iter());
            formula += "\n  (not ";
            smt::push_rows(&mut formula, goals());
            formula += "))";
            self.script.case(&format!("step {}, {subject}: {}", self.step, names.join(", ")), &formula)?;
        }
        Ok(())
    }
}

/// The transitions of a rule must allow each of its steps and, unless they are marked approximate, no other.
fn compare(problem: &Problem, rule: &WrittenRule, script: &mut Script) -> Result<(), Fault> {
    let transitions = &problem.transitions[rule.transitions.clone()];
    let mut read = String::from("(or false false");
    for transition in transitions {
        read += " (and true true";
        for row in &transition.rows {
            read.push(' ');
            smt::push_row(&mut read, row);
        }
        for index in (0..rule.arity as u32).filter(|index| transition.writes.binary_search(index).is_err()) {
            for (before, var) in [(" (= ", Var::Next(index)), (" ", Var::Now(index))] {
                read += before;
                smt::push_var(&mut read, var);
            }
            read.push(')');
        }
        read.push(')');
    }
    read.push(')');
    let WrittenRule { line, text, definitions, .. } = rule;
    let formula = match transitions.iter().any(|transition| transition.approximate) {
        true => format!("(and {text}\n  (not {read}){definitions})"),
        false => format!("(and true (xor {text}\n  {read}){definitions})"),
    };
    script.linear &= rule.linear;
    script.case(&format!("the rule at line {line}, as written and as read"), &formula)
}
