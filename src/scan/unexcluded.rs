//! For a MAYBE: an iteration that can repeat for ever in the loop's problem. It need not be one of the source.

use super::attempt::Attempt;
use super::verdict::Site;
use crate::hangs::report::IterationStep;
use crate::linear::Var;
use crate::run::simulation::{final_pieces, paths};
use rankcert_check::internals::{Piece, RecurrentSet, Relation, Row};

/// More would not be read.
const MAX_STEPS: usize = 12;
const MAX_VALUES: usize = 4;

/// Its lines within the site's function. The first has the values that it begins with.
pub fn iteration(attempt: &Attempt, set: &RecurrentSet, site: &Site) -> Vec<IterationStep> {
    let problem = attempt.problem.core();
    let pieces = Vec::from_iter(final_pieces(set).into_iter().map(|piece| &set.pieces[piece]));
    let hops = pieces.iter().filter_map(|piece| paths(&piece.onward).into_iter().find(|path| !path.hops.is_empty()));
    let lines = hops.flat_map(|path| &path.hops).filter_map(|hop| problem.transitions[hop.transition].line);
    let (first, last) = site.function_lines;
    let mut own = vec![site.line];
    for line in lines.filter(|line| (first..=last).contains(line)) {
        own.extend((!own.contains(&line) && own.len() < MAX_STEPS).then_some(line));
    }
    let mut steps = Vec::from_iter(own.into_iter().map(|line| IterationStep {
        file: site.file.clone(),
        line,
        text: String::new(),
    }));
    steps[0].text = pieces.first().map_or(String::new(), |piece| values(attempt, piece));
    steps
}

fn values(attempt: &Attempt, piece: &Piece) -> String {
    let value = |row: &Row| match row.form.terms() {
        [(Var::Now(variable), factor)] if row.relation == Relation::Equal && attempt.numbers.contains(variable) => {
            let name = &attempt.problem.variables()[*variable as usize];
            Some(format!("`{}` = {}", name.split('#').next()?, &-&row.form.constant / factor))
        }
        _ => None,
    };
    Vec::from_iter(piece.rows.iter().filter_map(value).take(MAX_VALUES)).join(", ")
}
