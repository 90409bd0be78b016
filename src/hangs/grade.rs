//! What a caller can supply. A hang is a NO only if a user of the code base can make its calls; docs/hangs.md has the rules.

use super::catalogue::Catalogue;
use super::prelude::Prelude;
use super::scenario::Scenario;
use super::trial::{Repetition, Trial};
use super::types::declared_target;
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::image::Image;
use rankcert_readers::compiled::exact::inputs::{
    ARGUMENTS, CALLBACK_RESULTS, INPUT_FUNCTIONS, Inputs, Leaf, Place, Role, Taken,
};
use rankcert_readers::compiled::exact::machine::Machine;
use rankcert_readers::compiled::exact::period::Recurring;
use rankcert_readers::compiled::exact::value::{Object, Sort};
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::compiled::text::structures::source_name;
use rankcert_readers::graph::{components, is_cycle};
use rustc_hash::FxHashMap;
use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::OnceLock;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Grade {
    /// Any function may be called, with any contents of its structures.
    Latent,
    User,
}

/// Where a run first takes what the caller cannot supply.
#[derive(Clone, Copy)]
pub struct Breach {
    pub decisions_before: usize,
    /// Its number, unless a circle of pointers is to blame.
    pub leaf: Option<usize>,
}

pub struct Rules<'r, 'a> {
    pub image: &'r Image<'r, 'a>,
    /// It is made when a search first needs it.
    catalogue: &'r OnceLock<Catalogue>,
    /// With what has been read to make it.
    prelude: OnceCell<(Option<Rc<Prelude>>, BTreeSet<SymbolId>)>,
}

/// The value that a leaf gets if this one is asked for. A pointer that cannot have it leads to an input of its own.
pub fn admitted(leaf: &Leaf, value: u64, scenario: &Scenario, inputs: &mut Inputs) -> Option<u64> {
    match leaf.scalar {
        Scalar::Pointer if value == 0 => (!scenario.never_null.contains(&leaf.place)).then_some(0),
        Scalar::Pointer if !inputs.admits(value) => Some(Object::Input(inputs.behind(leaf.place)).address()),
        _ => Some(value),
    }
}

/// The input that a leaf points into.
pub fn target_of(leaf: &Leaf) -> Option<u32> {
    if let Some(Object::Input(input)) = leaf.value.object() { Some(input) } else { None }
}

/// The inputs that the arguments lead to, each after those that it points to, and whether some form a circle.
pub fn in_order(taken: &Taken) -> (Vec<u32>, bool) {
    let targets = |input: usize| {
        let leaves = taken.uses.get(&(input as u32)).into_iter().flat_map(|own| own.leaves.values());
        Vec::from_iter(leaves.filter_map(|&leaf| Some(target_of(&taken.leaves[leaf])? as usize)))
    };
    let sets = components(&[ARGUMENTS as usize], targets);
    let has_circle = sets.iter().any(|members| is_cycle(members, &targets(members[0])));
    let inputs = sets.into_iter().rev().flatten().map(|input| input as u32);
    (inputs.filter(|&input| input != ARGUMENTS).collect(), has_circle)
}

impl<'r, 'a> Rules<'r, 'a> {
    /// Several threads may share the catalogue.
    pub fn new(image: &'r Image<'r, 'a>, catalogue: &'r OnceLock<Catalogue>) -> Self {
        Self { image, catalogue, prelude: OnceCell::new() }
    }

    pub(super) fn prelude(&self) -> Option<Rc<Prelude>> {
        let files = self.image.files;
        let (prelude, read) = self.prelude.get_or_init(|| files.watching(|| Prelude::of(self.image).map(Rc::new)));
        read.iter().for_each(|&id| files.note_read(id));
        prelude.clone()
    }

    pub fn catalogue(&self) -> &Catalogue {
        self.catalogue.get_or_init(|| Catalogue::of(self.image))
    }

    /// After an approach that has stayed: the period, if the run has one and keeps to the rules of a grade. With it comes
    /// whether a signed counter overflows in the end.
    pub fn hangs(&self, trial: &mut Trial, scenario: &Scenario, grade: Grade) -> Option<(Repetition, bool)> {
        let found = trial.find_period();
        log::trace!("hang: period {:?}", found.as_ref().map(|it| it.as_ref().map(|it| it.iterations)));
        let repetition = found.ok()??;
        let period = trial.machine.period()?;
        // Any walk along links hangs in a circle. That is what the condition `acyclic` says.
        let is_moved =
            |it: &Recurring| it.last.sort == Sort::Address && it.last.term != period.cells[it.cell].first.term;
        let follows_links = repetition.recurring.iter().any(is_moved) || trial.is_in_recursion();
        if (grade == Grade::User && period.uses_mutex) || (follows_links && in_order(&trial.machine.taken).1) {
            return None;
        }
        let overflows = trial.drift(&repetition)?;
        self.first_breach(trial, scenario, grade).is_none().then_some((repetition, overflows))
    }

    pub fn first_breach(&self, trial: &Trial, scenario: &Scenario, grade: Grade) -> Option<Breach> {
        let taken = &trial.machine.taken;
        if grade == Grade::Latent {
            return None;
        } else if in_order(taken).1 {
            return Some(Breach { decisions_before: 0, leaf: None });
        }
        let mut owned = FxHashMap::default();
        let breaks = |&(number, leaf): &(usize, &Leaf)| {
            let input = leaf.place.input;
            let own = owned.entry(input).or_insert_with(|| self.owned_structures(input, &trial.machine, scenario));
            is_endless_callback(leaf, &trial.machine)
                || (!own.is_empty() && !self.is_left_to_user(number, own, trial, scenario))
        };
        taken
            .leaves
            .iter()
            .enumerate()
            .find(breaks)
            .map(|(number, leaf)| Breach { decisions_before: leaf.decisions_before, leaf: Some(number) })
    }

    /// The structures that an input is, and that only the code base may fill in.
    fn owned_structures(&self, input: u32, machine: &Machine, scenario: &Scenario) -> Vec<String> {
        let Some(own) = machine.taken.uses.get(&input).filter(|own| own.role == Some(Role::Data)) else {
            return Vec::new();
        };
        let declared = declared_target(input, machine, scenario).and_then(|declared| declared.structure_name());
        let is_of_a_class = |name: &str| name.starts_with("class.") || name.contains("std::");
        let used = own.structures.iter().filter(|name| is_of_a_class(name) || self.catalogue().owns(source_name(name)));
        let declared = declared.filter(|name| self.catalogue().owns(name));
        used.map(|name| source_name(name)).chain(declared).map(str::to_owned).collect()
    }

    /// Whether a leaf lies in a structure that an initialiser was given, and is a zero that this read or is not its to set.
    fn is_left_to_user(&self, number: usize, structures: &[String], trial: &Trial, scenario: &Scenario) -> bool {
        let taken = &trial.machine.taken;
        let Place { input, offset } = taken.leaves[number].place;
        let leads_there = |pointer: Place| taken.overlapping(pointer, 8).and_then(target_of) == Some(input);
        let Some(call) = scenario.calls.iter().position(|call| call.initialised.is_some_and(leads_there)) else {
            return false;
        };
        let is_read_by_it = trial.leaves_after.get(call).is_none_or(|&count| number < count);
        (is_read_by_it && taken.leaves[number].value.bits == 0)
            || !structures.iter().any(|name| self.catalogue().is_set_by_initialiser(name, offset))
    }
}

/// Whether it is what a callback gives for ever, and not 0.
fn is_endless_callback(leaf: &Leaf, machine: &Machine) -> bool {
    let Place { input, offset } = leaf.place;
    offset == 8 * CALLBACK_RESULTS
        && leaf.value.bits != 0
        && machine.taken.uses.get(&input).is_some_and(|own| matches!(own.role, Some(Role::Callback(_))))
        && machine.inputs.origin(input).is_some_and(|origin| origin.input != INPUT_FUNCTIONS)
}
