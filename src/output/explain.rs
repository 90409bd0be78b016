//! The readable proof of an accepted certificate.

pub use super::run_story::{listed, values};

use super::{made_up, outline, run_story};
use crate::linear::{Form, Point, Var};
use rankcert_check::internals::readable::{self, Printer, join};
use rankcert_check::internals::{Certificate, Claim, Obstruction, Problem, Rule};

const ABOUT_FUEL: &str = "\nFor each bound, `fuel!` begins with at least the values under `max`. A counted step takes 1 from it, and for \
    a logarithm then divides it by the base. The steps show that it is positive at each counted step.\n";

pub fn text(certificate: &Certificate) -> String {
    with_legend(proof(certificate), &certificate.problem)
}

pub fn tables(certificate: &Certificate) -> String {
    with_legend(super::tables::write(certificate), &certificate.problem)
}

fn with_legend(text: String, problem: &Problem) -> String {
    let legend = made_up::legend(&text, &problem.variables);
    text + &legend
}

fn proof(certificate: &Certificate) -> String {
    let problem = &certificate.problem;
    let mut text = readable::claim(certificate) + "\n";
    if let Some(only) = problem.single_loop().filter(|only| only.rows.len() <= 40) {
        text += &format!("The loop: {}\n", Printer::new(problem).transition(only));
    }
    match certificate.proof.first().map(|step| &step.rule) {
        Some(Rule::RecurrentSet(set)) => text + "\n" + &run_story::tell(problem, set),
        Some(Rule::NoFunction(obstruction)) => text + "\n" + &obstruct(problem, obstruction),
        _ => {
            let sections = outline::sections(certificate);
            let is_bound = matches!(certificate.claim, Claim::Bounded(_));
            text.extend(is_bound.then_some(ABOUT_FUEL));
            let lines = sections.iter().flat_map(|section| {
                let entries = section.entries.iter().map(|entry| format!("  at {}: {}\n", entry.place, entry.text));
                [format!("\n{} (step {}):\n", section.heading, section.step)].into_iter().chain(entries)
            });
            text += &join(lines, "");
            let is_vacuous = matches!(&certificate.claim, Claim::Leaves(locations) if locations.is_empty());
            if !is_vacuous && !is_bound && !sections.iter().any(|section| section.kind == outline::Kind::Function) {
                text += "\nNo cycle remains once the steps that cannot be taken are removed.\n";
            }
            text.extend(outline::routine(certificate).map(|counts| format!("\n{counts}\n")));
            text
        }
    }
}

/// The variables of a step of a loop: all of the state, and those that it writes.
pub fn step_variables<'a>(problem: &Problem, writes: &'a [u32]) -> impl Iterator<Item = Var> + 'a {
    (0..problem.variables.len() as u32).map(Var::Now).chain(writes.iter().map(|&index| Var::Next(index)))
}

fn obstruct(problem: &Problem, Obstruction { point, rays, .. }: &Obstruction) -> String {
    let vector = |form: &Form| {
        values(
            problem,
            &Point(form.terms().iter().cloned().collect()),
            step_variables(problem, &problem.transitions[0].writes),
        )
    };
    let mut text = format!("The closure of the loop has the step\n  {}\nand these directions:\n", vector(point));
    text += &join(rays.iter().map(|ray| format!("  {}\n", vector(ray))), "");
    text + "Each direction starts at the change x' - x of the line above it. A function that falls at the step is\n\
            unbounded below along the first direction, so each further phase would have to fall along one direction\n\
            and be unbounded along the next. The last phase cannot be.\n"
}
