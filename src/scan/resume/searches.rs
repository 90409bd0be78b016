//! The searches for a hang that have found nothing, and the parts of the catalogue that searches start from.

use super::inputs::{Inputs, Present};
use crate::cache::{Digest, digest_of};
use crate::hangs::catalogue::{Catalogue, Offer, Part, Survey};
use crate::hangs::grade::Rules;
use crate::hangs::planning::is_helper;
use crate::hangs::prelude;
use crate::hangs::target::Target;
use crate::scan::workers::{share_out, without_panic};
use rankcert_readers::compiled::exact::image::Image;
use rankcert_readers::compiled::program::SymbolId;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, OnceLock, PoisonError};

/// One way of seeking a hang in one site.
pub struct Search<'s> {
    pub id: &'s str,
    pub target: &'s Target<'s>,
    pub work: i64,
    /// Whether it makes only the calls that a user can, and so rests on the catalogue.
    pub is_for_users: bool,
}

#[derive(Serialize, Deserialize)]
struct InVain {
    inputs: Inputs,
    guidance: Digest,
    work: i64,
}

pub struct Searches<'s> {
    present: &'s Present<'s>,
    /// Of the calls that any scenario may begin with.
    prelude: OnceLock<Digest>,
    /// Of the structures, and of the functions that make or fill them.
    helpers: OnceLock<Digest>,
}

impl<'s> Searches<'s> {
    pub fn new(present: &'s Present<'s>) -> Self {
        Self { present, prelude: OnceLock::new(), helpers: OnceLock::new() }
    }

    /// Runs `seek`, unless that has found nothing in the same code with as much work.
    pub fn run<T>(&self, search: &Search, rules: &Rules, seek: impl FnOnce() -> Option<T>) -> Option<T> {
        let (present, files) = (self.present, rules.image.files);
        let key = present.key(search.target.functions[0].file, search.id);
        let guidance = self.guidance(search, rules.catalogue());
        let still_holds = |earlier: InVain| {
            earlier.guidance == guidance && earlier.work >= search.work && present.is_unchanged(&earlier.inputs, files)
        };
        if present.cache.load(&key).is_some_and(still_holds) {
            return None;
        }
        let (found, mut read) = files.watching(seek);
        if found.is_none() {
            read.extend(search.target.functions);
            let inputs = present.inputs(&read, &BTreeSet::new(), &BTreeSet::new(), files)?;
            present.cache.store(&key, &InVain { inputs, guidance, work: search.work });
        }
        found
    }

    /// A digest of all that steers a search, besides the code that it runs.
    fn guidance(&self, &Search { target, is_for_users, .. }: &Search, catalogue: &Catalogue) -> Digest {
        let units = self.present.units;
        let graph = &units.linked.graph;
        let function = |&id: &SymbolId| {
            let offer = catalogue.offers.iter().find(|offer| offer.id == id);
            (units.name_of(id), offer.map(|offer| &offer.outline))
        };
        let helper = |offer: &Offer| digest_of((units.name_of(offer.id), &offer.outline, offer.size_class(graph)));
        let of_helpers = || {
            let helpers = catalogue.offers.iter().filter(|offer| is_helper(offer));
            digest_of((catalogue.structures(), Vec::from_iter(helpers.map(helper))))
        };
        let of_prelude = || digest_of(Vec::from_iter(prelude::candidates(graph).iter().map(function)));
        let ways_there = Vec::from_iter(target.leading.iter().map(|id| (function(id), target.distances_in(*id))));
        let helpers = is_for_users.then(|| self.helpers.get_or_init(of_helpers));
        digest_of((self.prelude.get_or_init(of_prelude), helpers, ways_there))
    }

    pub fn catalogue(&self, jobs: usize) -> Catalogue {
        let units = self.present.units;
        let survey = Survey::of(&units.linked.graph);
        let parts = Mutex::new(BTreeMap::new());
        share_out(jobs, units.list.len(), |numbers| {
            units.with_files(|files| {
                let image = Image::new(files);
                for file in numbers {
                    let part = without_panic(|| Ok(self.part(&survey, file, &image))).unwrap_or_default();
                    parts.lock().unwrap_or_else(PoisonError::into_inner).insert(file, part);
                }
            });
        });
        Catalogue::joined(parts.into_inner().unwrap_or_else(PoisonError::into_inner).into_values())
    }

    /// What one file adds to the catalogue.
    fn part(&self, survey: &Survey, file: usize, image: &Image) -> Part {
        let Present { units, cache, .. } = self.present;
        let (other_files, facts) = survey.needs_of(file, image.graph());
        let texts = Vec::from_iter([file].into_iter().chain(other_files).map(|file| units.list[file].digest));
        let state = digest_of((texts, facts));
        let key = self.present.key(file, "catalogue");
        match cache.load::<(Digest, Part)>(&key) {
            Some((earlier, part)) if earlier == state => part,
            _ => {
                let part = survey.part(file, image);
                cache.store(&key, &(state, &part));
                part
            }
        }
    }
}
