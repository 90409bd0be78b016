//! The verdicts of one question, as they stand before the search for hangs.

use super::inputs::{Inputs, Present};
use super::kept::KeptVerdict;
use crate::answer::certificate::Certificate;
use crate::cache::{Digest, Key, digest_of};
use crate::scan::callees::Callees;
use crate::scan::entrances::Entrances;
use crate::scan::planning::{Choice, Consulted, NamedPlan, Planner};
use crate::scan::question::Question;
use crate::scan::verdict::{Archive, Site, Verdict};
use rankcert_readers::compiled::code_base::files::Files;
use rankcert_readers::compiled::program::SymbolId;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

/// The place in the cache of one question.
pub struct Shelf<'s> {
    present: &'s Present<'s>,
    question: Question<'s>,
    key: Key,
}

/// What judging a question has looked at, and has left in the archive.
pub struct Traces {
    pub read: BTreeSet<SymbolId>,
    pub consulted: Consulted,
    pub notes: BTreeMap<u64, u8>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    inputs: Inputs,
    choices: BTreeSet<Choice>,
    /// Of how the choices came out.
    planning: Digest,
    notes: BTreeMap<u64, u8>,
    verdicts: Vec<KeptVerdict>,
}

impl<'s> Shelf<'s> {
    pub fn new(present: &'s Present<'s>, question: Question<'s>, wants_bounds: bool) -> Self {
        Self { present, question, key: present.key(question.subject.file(), (question.id(0), wants_bounds)) }
    }

    /// The verdicts of an earlier scan, if judging would give the same.
    pub fn take(&self, files: &Files, archive: &dyn Archive) -> Option<Vec<Verdict>> {
        let entry: Entry = self.present.cache.load(&self.key)?;
        let is_current = entry.verdicts.len() == self.question.site_count()
            && self.present.is_unchanged(&entry.inputs, files)
            && self.planning(&entry.choices) == entry.planning;
        if !is_current {
            return None;
        }
        entry.notes.into_iter().for_each(|(digest, note)| archive.keep_note(digest, note));
        let numbered = entry.verdicts.into_iter().enumerate();
        numbered.map(|(number, kept)| kept.restored(self.question.site(number))).collect()
    }

    /// Keeps none if one of them is a NO or has met a fault.
    pub fn put(&self, verdicts: &[Verdict], traces: Traces, files: &Files) {
        if let Some(entry) = self.entry(verdicts, traces, files) {
            self.present.cache.store(&self.key, &entry);
        }
    }

    fn entry(&self, verdicts: &[Verdict], traces: Traces, files: &Files) -> Option<Entry> {
        let Traces { mut read, consulted: Consulted { choices, links }, notes } = traces;
        let verdicts = verdicts.iter().map(KeptVerdict::of).collect::<Option<_>>()?;
        read.extend(self.question.subject.functions());
        // Runs may start in another file, and a recursion may pass through one. Their own lines are then in the problem.
        let planner = Planner::new(self.question);
        let roots = choices.iter().flat_map(|choice| planner.plans_by(choice)).flat_map(|named| named.plan.calls.roots);
        let with_lines = roots.chain(self.question.subject.functions().iter().copied()).map(|id| id.file).collect();
        let inputs = self.present.inputs(&read, &links, &with_lines, files)?;
        Some(Entry { inputs, planning: self.planning(&choices), choices, notes, verdicts })
    }

    fn planning(&self, choices: &BTreeSet<Choice>) -> Digest {
        let Question { units, subject, .. } = self.question;
        let planner = Planner::new(self.question);
        let functions = Vec::from_iter(subject.functions().iter().map(|&id| units.name_of(id)));
        let refusal = planner.refusal().map(|obstacle| obstacle.to_string());
        let of_choice = |choice| Vec::from_iter(planner.plans_by(choice).iter().map(|named| self.plan(choice, named)));
        let plans = Vec::from_iter(choices.iter().map(of_choice));
        digest_of((functions, self.question.graph().is_reached(self.question.first()), refusal, plans))
    }

    /// A digest of a plan's functions, of what says whether it is tried, and of what the reader checks before it
    /// follows it.
    fn plan(&self, choice: &Choice, named: &NamedPlan) -> Digest {
        let Question { units, subject, .. } = self.question;
        let (graph, calls) = (self.question.graph(), &named.plan.calls);
        let names = |ids: &[SymbolId]| Vec::from_iter(ids.iter().map(|&id| units.name_of(id)));
        let entrance = |&id: &SymbolId| (graph.is_open(id), names(&Vec::from_iter(graph.callers_of(id))));
        let size = || Entrances::new(self.question).size(calls);
        let particulars = match *choice {
            Choice::Callees(number, _) => digest_of(Callees::new(self.question, number).may_bring_conditions(calls)),
            Choice::CallersForHang => digest_of(size()),
            Choice::Callers | Choice::CallersForBound => {
                digest_of((Vec::from_iter(subject.functions().iter().chain(&calls.followed).map(entrance)), size()))
            }
        };
        digest_of((&named.name, names(&calls.roots), names(&calls.followed), particulars))
    }
}

/// An archive that also lists the notes that it is given.
pub struct Noting<'n> {
    archive: &'n dyn Archive,
    notes: Mutex<BTreeMap<u64, u8>>,
}

impl<'n> Noting<'n> {
    pub fn new(archive: &'n dyn Archive) -> Self {
        Self { archive, notes: Mutex::default() }
    }

    pub fn into_notes(self) -> BTreeMap<u64, u8> {
        self.notes.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Archive for Noting<'_> {
    fn certificate(&self, site: &Site) -> Option<Certificate> {
        self.archive.certificate(site)
    }

    fn note(&self, digest: u64) -> Option<u8> {
        self.archive.note(digest)
    }

    fn keep_note(&self, digest: u64, note: u8) {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).insert(digest, note);
        self.archive.keep_note(digest, note);
    }
}
