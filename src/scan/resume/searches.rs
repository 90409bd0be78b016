//! The searches for a hang that have found nothing, and the parts of the catalogue that searches start from.

use super::inputs::{Inputs, Present};
use crate::cache::{Digest, Key, digest_of};
use crate::hangs::catalogue::{Part, Survey};
use rankcert_readers::compiled::code_base::files::Files;
use rankcert_readers::compiled::exact::image::Image;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

#[derive(Serialize, Deserialize)]
struct InVain {
    inputs: Inputs,
    guidance: Digest,
    work: i64,
}

/// One way of seeking a hang in one site.
pub struct Search<'s> {
    pub present: &'s Present<'s>,
    pub key: Key,
    /// Of what steers it, besides the code that it runs.
    pub guidance: Digest,
    pub work: i64,
}

impl Search<'_> {
    /// Runs `seek`, unless that has found nothing in the same code with as much work.
    pub fn run<T>(&self, files: &Files, seek: impl FnOnce() -> Option<T>) -> Option<T> {
        let Self { present, ref key, guidance, work } = *self;
        let still_holds =
            |it: InVain| it.guidance == guidance && it.work >= work && present.is_unchanged(&it.inputs, files);
        if present.cache.load(key).is_some_and(still_holds) {
            return None;
        }
        let (found, read) = files.watching(seek);
        if found.is_none() {
            let inputs = present.inputs(&read, &BTreeSet::new(), None, files)?;
            present.cache.store(key, &InVain { inputs, guidance, work });
        }
        found
    }
}

/// What one file adds to the catalogue.
pub fn part_of_catalogue(present: &Present, survey: &Survey, file: usize, image: &Image) -> Part {
    let units = &present.units.list;
    let (other_files, facts) = survey.needs_of(file, image.graph());
    let texts = Vec::from_iter([file].into_iter().chain(other_files).map(|file| units[file].digest));
    let state = digest_of((texts, facts));
    let key = present.key(file, "catalogue");
    match present.cache.load::<(Digest, Part)>(&key) {
        Some((earlier, part)) if earlier == state => part,
        _ => {
            let part = survey.part(file, image);
            present.cache.store(&key, &(state, &part));
            part
        }
    }
}
