//! An answer in a screenful: a line or two for each loop of a YES, and the inputs and one turn of a NO.

mod functions;
mod run;

use crate::output::made_up::{legend, spelling};
use rankcert_check::internals::readable::{self, place};
use rankcert_check::internals::{Certificate, Claim, Rule};
use rankcert_readers::shared::Input;
use rankcert_readers::shared::options::Reader;

/// `None` for a claim other than that all runs end, or that one does not.
pub fn text(certificate: &Certificate, input: &Input) -> Option<String> {
    let text = match (&certificate.claim, certificate.proof.first().map(|step| &step.rule)) {
        (Claim::RunsForEver, Some(Rule::RecurrentSet(set))) => run::tell(input, set),
        (Claim::Terminates, _) => functions::tell(certificate, input),
        _ => return None,
    };
    let text = if input.semantics.is_some() { without_bars(text, &spellings(input)) } else { text };
    let legend = legend(&text, &certificate.problem.variables);
    Some(format!("{}\n\n{text}{legend}", readable::claim(certificate)))
}

/// The names of a problem's variables. Those of C are as the source has them.
fn spellings(input: &Input) -> Vec<String> {
    let is_c = input.semantics.is_some();
    input.problem.variables.iter().map(|name| if is_c { spelling(name).into() } else { name.clone() }).collect()
}

/// A name such as `job->todo` or `*p` is printed between bars, which a reader of C would take for operators.
fn without_bars(mut text: String, variables: &[String]) -> String {
    let paths = variables.iter().filter(|name| name.bytes().all(|byte| byte.is_ascii_graphic()));
    for name in paths.filter(|name| text.contains(&format!("|{name}|"))).cloned().collect::<Vec<_>>() {
        let as_in_c = if name.contains(['*', '+']) { format!("({name})") } else { name.clone() };
        text = text.replace(&format!("|{name}|"), &as_in_c);
    }
    text
}

/// Such as "the loop at line 3 in f", for the head of a cycle.
fn cycle_at(input: &Input, location: usize) -> String {
    let name = place(&input.problem, location);
    let is_compiled = input.semantics.as_ref().is_some_and(|semantics| semantics.reader == Reader::Clang);
    match name.strip_prefix("loop at line ") {
        Some(rest) => format!("the loop at line {}", spelling(rest)),
        // Clang's reader calls the head of any other cycle a loop.
        None if is_compiled => format!("the recursion at {}", spelling(&name)),
        None => format!("the cycle through {name}"),
    }
}
