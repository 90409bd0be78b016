//! The output folder: which name an input's artefacts get, and how they are written and removed.
//!
//! The first input with a stem owns the plain name, and a hidden file `.NAME.source` records that, also for other
//! processes. Any other input with that stem gets `NAME.HASH`, from its path.

use crate::atomic;
use crate::console::Trouble;
use crate::files::{BOUND_INFIX, CERTIFICATE_SUFFIX, REPLAY_SUFFIX, SCRIPT_SUFFIX, is_artefact};
use rankcert_readers::hash::stable_hash;
use rustc_hash::FxHashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// Leaves room for the suffixes within a file name of 255 bytes.
const MAX_STEM_BYTES: usize = 200;

pub struct Store {
    folder: PathBuf,
    /// The inputs whose names an artefact could have.
    protected: FxHashSet<PathBuf>,
    /// The positions of the inputs whose stem an earlier one has.
    later: FxHashSet<usize>,
}

/// The place of one input's artefacts.
pub struct Slot<'a> {
    store: &'a Store,
    stem: String,
    source: Vec<u8>,
    /// Whether it has the plain name, and if so whether that is on record.
    plain: bool,
    recorded: bool,
}

fn stem(input: &Path) -> String {
    let stem =
        if input == Path::new("-") { "stdin".into() } else { input.file_stem().unwrap_or_default().to_string_lossy() };
    stem.char_indices().take_while(|entry| entry.0 < MAX_STEM_BYTES).map(|entry| entry.1).collect()
}

/// The one path of a file, also of one that is gone.
fn identity(path: &Path) -> PathBuf {
    let through_parent = || Some(Path::new(".").join(path.parent()?).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(through_parent).unwrap_or_else(|| path.into())
}

/// The input that a certificate with a plain name was written for.
pub fn source_of(certificate: &Path) -> Option<PathBuf> {
    let stem = certificate.file_name()?.to_str()?.strip_suffix(CERTIFICATE_SUFFIX)?;
    fs::read_to_string(certificate.with_file_name(format!(".{stem}.source"))).ok().map(PathBuf::from)
}

impl Store {
    pub fn open(folder: &Path, inputs: &[PathBuf]) -> Result<Self, Trouble> {
        fs::create_dir_all(folder).map_err(|error| Trouble::io("create the folder", folder, &error))?;
        let mut stems: Vec<(u64, usize)> =
            inputs.iter().enumerate().map(|(at, input)| (stable_hash(stem(input).as_bytes()), at)).collect();
        stems.sort_unstable();
        let later = stems.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| pair[1].1).collect();
        let targets =
            inputs.iter().filter(|input| is_artefact(input) || input.is_symlink()).map(|input| identity(input));
        Ok(Self { folder: folder.into(), protected: targets.filter(|target| is_artefact(target)).collect(), later })
    }

    pub fn slot(&self, position: usize, input: &Path) -> Slot<'_> {
        self.slot_for(
            stem(input),
            identity(input).into_os_string().into_encoded_bytes(),
            self.later.contains(&position),
        )
    }

    fn slot_for(&self, stem: String, source: Vec<u8>, is_later: bool) -> Slot<'_> {
        let mut slot = Slot { store: self, stem, source, plain: true, recorded: false };
        let owner = fs::read(slot.record()).ok();
        slot.recorded = owner.as_ref() == Some(&slot.source);
        let hits_input = !self.protected.is_empty()
            && slot.paths_with(true).iter().any(|path| self.protected.contains(&identity(path)));
        if hits_input || (!slot.recorded && (owner.is_some() || is_later)) {
            (slot.plain, slot.recorded) = (false, false);
        }
        slot
    }
}

impl<'a> Slot<'a> {
    /// The place of the input's bound. Its name is owned like any other, as an input may have that stem too.
    pub fn for_bound(&self) -> Slot<'a> {
        self.store.slot_for(format!("{}{BOUND_INFIX}", self.stem), self.source.clone(), !self.plain)
    }

    fn record(&self) -> PathBuf {
        self.store.folder.join(format!(".{}.source", self.stem))
    }

    fn paths_with(&self, plain: bool) -> [PathBuf; 3] {
        let name =
            if plain { self.stem.clone() } else { format!("{}.{:012x}", self.stem, stable_hash(&self.source) >> 16) };
        [CERTIFICATE_SUFFIX, SCRIPT_SUFFIX, REPLAY_SUFFIX]
            .map(|suffix| self.store.folder.join(format!("{name}{suffix}")))
    }

    /// Whether anything under its name is known to be this input's.
    pub fn is_own(&self) -> bool {
        self.recorded || !self.plain
    }

    /// The certificate's path and the script's.
    pub fn paths(&self) -> [PathBuf; 2] {
        let [certificate, script, _] = self.paths_with(self.plain);
        [certificate, script]
    }

    pub fn save_replay(&self, content: &str) -> Result<PathBuf, Trouble> {
        let [.., path] = self.paths_with(self.plain);
        write(&path, content).map(|()| path)
    }

    /// Replaces the input's artefacts by these, and gives their paths. After a failure it has none.
    pub fn save(&mut self, contents: [Option<&str>; 2]) -> Result<[Option<PathBuf>; 2], Trouble> {
        let saved = self.reserve().and_then(|()| {
            let mut paths = [None, None];
            remove(&self.paths_with(self.plain)[2])?;
            for ((path, content), saved) in self.paths().into_iter().zip(contents).zip(&mut paths) {
                content.map_or_else(|| remove(&path), |content| write(&path, content))?;
                *saved = content.map(|_| path);
            }
            Ok(paths)
        });
        saved.inspect_err(|_| _ = self.clear())
    }

    /// Puts the plain name on record, or gives it up if another process has just done so.
    fn reserve(&mut self) -> Result<(), Trouble> {
        if !self.plain || self.recorded {
            return Ok(());
        }
        match atomic::create(&self.record(), &self.source) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => self.plain = false,
            Err(error) => return Err(Trouble::io("write to the folder", &self.store.folder, &error)),
            Ok(()) => {
                self.recorded = true;
                // The input may have had the other name while someone else owned this one.
                let other = self.paths_with(false);
                if other[1].exists() {
                    other.iter().try_for_each(|path| remove(path))?;
                }
            }
        }
        Ok(())
    }

    /// Removes what an earlier run wrote for this input, so that it is not taken for the present result.
    pub fn clear(&mut self) -> Result<(), Trouble> {
        let own =
            self.paths_with(false).into_iter().chain(self.plain.then(|| self.paths_with(true)).into_iter().flatten());
        own.chain(self.recorded.then(|| self.record())).try_for_each(|path| remove(&path))
    }
}

pub fn remove(path: &Path) -> Result<(), Trouble> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound && path.symlink_metadata().is_ok() => {
            Err(Trouble::io("remove", path, &error))
        }
        _ => Ok(()),
    }
}

pub fn write(path: &Path, content: &str) -> Result<(), Trouble> {
    atomic::write(path, content.as_bytes()).map_err(|error| Trouble::io("write", path, &error))
}
