//! What an answer takes for granted, as sentences. docs/c.md has the same in one table.

use crate::compiled::program::{Action, Expression, Program};
use crate::shared::options::Integers;
use rankcert_check::internals::readable::plain;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A message names no more functions.
const MAX_LISTED: usize = 40;

pub const NO_UNDEFINED_BEHAVIOUR: &str =
    "Runs have no undefined behaviour, such as an access outside an object or a division by zero.";
pub const ABOUT_SCANS: &str =
    "Calls return, and no other thread changes what is read without `volatile` or an atomic type.";
pub const ABOUT_STATIC_FUNCTIONS: &str =
    "A `static` function whose address is not taken is entered only by the calls that name it.";

const ABOUT_CLOSED_POINTERS: &str = "A pointer to a function is set only by the code base if it lies in a `static` variable, or \
    in a structure that no header defines.";
pub const ABOUT_LINKS: &str = "Bytes are written into a node only through a pointer that the code also uses for such a node. \
    An address from outside is that of a link only if it, or what is stored there, is declared or used so.";

pub fn about_entries(names: &[&str]) -> String {
    plain(&format!("Runs begin only at {}, and only the scanned files call the others by name.", listed(names)))
}

pub fn about_inner_loop(line: u32) -> String {
    format!("The inner loop at line {line} ends, which its own verdict shows.")
}

pub fn about_dry_run(counter: &str) -> String {
    format!(
        "The reader ran the program along each of its ways. `{counter}` counts down from the length of the longest."
    )
}

/// The assumptions that a function's effects rest on, and that its callers inherit with them.
#[derive(Clone, Default, PartialEq, Hash)]
pub struct Premises {
    pub library_functions: BTreeSet<&'static str>,
    pub standard_streams: bool,
    /// Whether a call through a pointer is taken to reach only what the code base stores there.
    pub closed_pointers: bool,
    /// The functions whose inline definition stands for the one in another file.
    pub inline_copies: BTreeSet<String>,
    /// The sentences that compile commands and settings add.
    pub of_commands: BTreeSet<Arc<str>>,
}

impl Premises {
    pub fn join(&mut self, other: &Self) {
        self.library_functions.extend(&other.library_functions);
        self.standard_streams |= other.standard_streams;
        self.closed_pointers |= other.closed_pointers;
        self.inline_copies.extend(other.inline_copies.iter().cloned());
        self.of_commands.extend(other.of_commands.iter().cloned());
    }
}

/// What a program takes for granted about the code that it does not have.
#[derive(Default)]
pub struct Assumed {
    pub premises: Premises,
    pub unknown_functions: BTreeSet<String>,
    pub assembly: bool,
    /// Whether a call through a pointer may leave the file.
    pub calls_through_pointer: bool,
    pub member_arrays: bool,
}

impl Assumed {
    /// Notes what the pass `memory` will rest on.
    pub fn note_memory(&mut self, program: &Program) {
        self.member_arrays = program.actions().any(
            |action| matches!(action, Action::Assign(_, Expression::Offset { bounds, .. }) if bounds.member.is_some()),
        );
    }

    /// `function` is where runs start, unless that is `main` or a scan's choice.
    pub fn sentences(&self, integers: Integers, function: Option<&str>) -> Vec<String> {
        let Premises { library_functions, standard_streams, closed_pointers, inline_copies, of_commands } =
            &self.premises;
        let mut sentences = vec![integers.assumption().to_owned(), NO_UNDEFINED_BEHAVIOUR.into()];
        sentences.extend(function.map(|name| {
            format!("Runs start at `{name}`, with any arguments and globals that its `requires` clauses allow.")
        }));
        sentences.extend(about(library_functions, "These functions return, and do what the C library says"));
        sentences
            .extend(about(&self.unknown_functions, "These functions return, and may change all that they can reach"));
        sentences.extend(about(inline_copies, "These functions do what their inline definitions say"));
        let facts = [
            (self.calls_through_pointer, "A function outside the file that is called through a pointer returns."),
            (*closed_pointers, ABOUT_CLOSED_POINTERS),
            (self.assembly, "Assembly without a jump ends, and may change all that it can reach."),
            (*standard_streams, "The standard streams neither write to the program's memory nor call its functions."),
            (
                self.member_arrays,
                "An index into an array within a structure stays in it, unless it is the last member.",
            ),
        ];
        sentences.extend(facts.into_iter().filter(|&(holds, _)| holds).map(|(_, sentence)| sentence.to_owned()));
        sentences.extend(of_commands.iter().map(|sentence| sentence.to_string()));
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
