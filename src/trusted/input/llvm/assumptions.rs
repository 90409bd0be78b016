//! What an answer takes for granted, as sentences. docs/c.md has the same in one table.

use super::program::{Action, Expression, Program};
use crate::trusted::input::shared::conduct::Missing;
use crate::trusted::input::shared::options::Integers;
use rankcert_check::internals::readable::plain;
use std::collections::BTreeSet;

/// A message names no more functions.
const MAX_LISTED: usize = 40;

/// What a program takes for granted about the code that it does not have.
#[derive(Default)]
pub struct Assumed {
    pub unknown_functions: BTreeSet<String>,
    pub library_functions: BTreeSet<&'static str>,
    pub assembly: bool,
    pub standard_streams: bool,
    /// Whether a call through a pointer may leave the file.
    pub calls_through_pointer: bool,
    /// The functions whose inline definition stands for the one in another file.
    pub inline_copies: BTreeSet<String>,
    pub member_arrays: bool,
    pub missing: Vec<Missing>,
}

impl Assumed {
    /// Notes what the pass `memory` will rest on.
    pub fn note_memory(&mut self, program: &Program) {
        let mut actions = program.blocks.iter().flat_map(|block| &block.statements).map(|statement| &statement.action);
        self.member_arrays = actions.any(
            |action| matches!(action, Action::Assign(_, Expression::Offset { bounds, .. }) if bounds.member.is_some()),
        );
    }

    /// `function` is where runs start, unless that is `main` or a scan's choice.
    pub fn sentences(&self, integers: Integers, function: Option<&str>) -> Vec<String> {
        let mut sentences = vec![
            integers.assumption().to_owned(),
            "Runs have no undefined behaviour, such as an access outside an object or a division by zero.".into(),
        ];
        sentences.extend(function.map(|name| {
            format!("Runs start at `{name}`, with any arguments and globals that its `requires` clauses allow.")
        }));
        sentences.extend(about(&self.library_functions, "These functions return, and do what the C library says"));
        sentences
            .extend(about(&self.unknown_functions, "These functions return, and may change all that they can reach"));
        sentences.extend(about(&self.inline_copies, "These functions do what their inline definitions say"));
        let facts = [
            (self.calls_through_pointer, "A function outside the file that is called through a pointer returns."),
            (self.assembly, "Assembly without a jump ends, and may change all that it can reach."),
            (
                self.standard_streams,
                "The standard streams neither write to the program's memory nor call its functions.",
            ),
            (
                self.member_arrays,
                "An index into an array within a structure stays in it, unless it is the last member.",
            ),
        ];
        sentences.extend(facts.into_iter().filter(|&(holds, _)| holds).map(|(_, sentence)| sentence.to_owned()));
        sentences.iter().map(|sentence| plain(sentence)).collect()
    }
}

fn about(names: &BTreeSet<impl AsRef<str>>, sentence: &str) -> Option<String> {
    (!names.is_empty()).then(|| format!("{sentence}: {}.", listed(&Vec::from_iter(names))))
}

pub fn listed(names: &[impl AsRef<str>]) -> String {
    let shown: Vec<&str> = names.iter().take(MAX_LISTED).map(AsRef::as_ref).collect();
    let rest = (names.len() > MAX_LISTED).then(|| format!(" and {} more", names.len() - MAX_LISTED));
    shown.join(", ") + &rest.unwrap_or_default()
}
