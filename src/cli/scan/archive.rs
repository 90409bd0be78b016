//! The output folder of a scan. A hidden file lists the sources of its certificates, and the problems that had no answer.

use crate::console::Trouble;
use crate::files::{CERTIFICATE_SUFFIX, SCRIPT_SUFFIX};
use crate::{atomic, store};
use rankcert::{Archive, Certificate, Outcome, Site};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

const RECORD: &str = ".scan.json";
/// The folder of what `--resume` takes over without compiling or judging.
pub const CACHE: &str = ".scan-cache";
/// The endings of the files that `--replay` writes.
const REPLAY_SUFFIXES: [&str; 3] = [".replay.c", ".replay.cpp", ".input"];

#[derive(Default, Serialize, Deserialize)]
struct Record {
    /// By the name of each site with a certificate.
    sources: BTreeMap<String, String>,
    notes: BTreeMap<u64, u8>,
}

impl Record {
    /// One that is damaged costs only the time that it would have saved.
    fn read(folder: &Path) -> Self {
        std::fs::read(folder.join(RECORD))
            .ok()
            .and_then(|bytes| serde_json::from_slice(&bytes).ok())
            .unwrap_or_default()
    }
}

pub struct Folder {
    path: PathBuf,
    resumes: bool,
    earlier: Record,
    present: Mutex<Record>,
}

/// The file that the site of a scan's certificate stands in.
pub fn source_of(certificate: &Path) -> Option<PathBuf> {
    let name = certificate.file_name()?.to_str()?.strip_suffix(CERTIFICATE_SUFFIX)?;
    Record::read(certificate.parent()?).sources.remove(name).map(PathBuf::from)
}

impl Folder {
    pub fn open(path: &Path, resumes: bool) -> Result<Self, Trouble> {
        std::fs::create_dir_all(path).map_err(|error| Trouble::io("create the folder", path, &error))?;
        Ok(Self { path: path.into(), resumes, earlier: Record::read(path), present: Mutex::default() })
    }

    fn present(&self) -> MutexGuard<'_, Record> {
        self.present.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn paths(&self, name: &str) -> [PathBuf; 2] {
        [CERTIFICATE_SUFFIX, SCRIPT_SUFFIX].map(|suffix| self.path.join(format!("{name}{suffix}")))
    }

    /// Replaces the artefacts of a site, and gives the paths of its certificate and its script.
    pub fn save(&self, site: &Site, outcome: Option<&Outcome>) -> Result<Option<[PathBuf; 2]>, Trouble> {
        let paths = self.paths(&site.name);
        let Some((certificate, script)) = outcome.and_then(|it| it.certificate().zip(it.smtlib())) else {
            return paths.iter().try_for_each(|path| store::remove(path)).map(|()| None);
        };
        for (path, content) in paths.iter().zip([certificate.to_json(), script]) {
            let is_current = path.is_file() && std::fs::read(path).is_ok_and(|stored| stored == content.as_bytes());
            if !is_current {
                store::write(path, content)?;
            }
        }
        self.present().sources.insert(site.name.clone(), site.file.to_string_lossy().into());
        Ok(Some(paths))
    }

    /// Writes another file of a site, and gives its path.
    pub fn write(&self, site: &Site, suffix: &str, content: &[u8]) -> Result<PathBuf, Trouble> {
        let path = self.path.join(format!("{}{suffix}", site.name));
        atomic::write(&path, content).map_err(|error| Trouble::io("write", &path, &error))?;
        Ok(path)
    }

    /// By the name of a site.
    pub fn remove_replay(&self, name: &str) -> Result<(), Trouble> {
        REPLAY_SUFFIXES.iter().try_for_each(|suffix| store::remove(&self.path.join(format!("{name}{suffix}"))))
    }

    /// Whether an earlier scan may have left a replay of a site.
    pub fn had_hang(&self, site: &Site) -> bool {
        [&site.name, &site.for_hang().name].iter().any(|name| self.earlier.sources.contains_key(*name))
    }

    /// Writes the record. The certificates of loops that the scanned files no longer have are removed; those of other
    /// files stay.
    pub fn close(&self, is_scanned: impl Fn(&Path) -> bool) -> Result<(), Trouble> {
        let mut present = self.present();
        for (name, source) in self.earlier.sources.iter().filter(|entry| !entry.0.contains(['/', '\\'])) {
            if !is_scanned(Path::new(source)) {
                present.sources.entry(name.clone()).or_insert(source.clone());
            } else if !present.sources.contains_key(name) {
                self.paths(name).iter().try_for_each(|path| store::remove(path))?;
                let site = name.strip_suffix(".hang").unwrap_or(name);
                if [site.into(), format!("{site}.hang")].iter().all(|name| !present.sources.contains_key(name)) {
                    self.remove_replay(site)?;
                }
            }
        }
        store::write(&self.path.join(RECORD), &serde_json::to_string(&*present).unwrap_or_default())
    }
}

impl Archive for Folder {
    fn certificate(&self, site: &Site) -> Option<Certificate> {
        Certificate::check(rankcert_check::read_file(self.resumes.then_some(&self.paths(&site.name)[0])?).ok()?).ok()
    }

    fn note(&self, digest: u64) -> Option<u8> {
        self.earlier.notes.get(&digest).copied().filter(|_| self.resumes)
    }

    fn keep_note(&self, digest: u64, note: u8) {
        self.present().notes.insert(digest, note);
    }
}
