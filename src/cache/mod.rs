//! A folder of results that cost time to make. One that is missing, damaged or from another build costs only that time.

pub mod compiled;
mod headers;

use rustc_hash::FxHashSet;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fs;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

pub type Digest = u128;

/// It is the same only within one build of the program.
pub fn digest_of(value: impl Hash) -> Digest {
    let mut hasher = Xxh3Default::new();
    value.hash(&mut hasher);
    hasher.digest128()
}

/// The name of an entry. A new result for the same thing replaces the old one.
pub struct Key(String);

impl Key {
    /// For something about a source file.
    pub fn new(source: &Path, what: impl Hash) -> Self {
        Self(format!("{}-{:032x}", prefix_of(source), digest_of(what)))
    }
}

fn prefix_of(source: &Path) -> String {
    format!("{:016x}", digest_of(source) as u64)
}

pub struct Cache {
    folder: PathBuf,
    /// Otherwise it is only written.
    is_read: bool,
    /// Of the running program. Another may read the same text in another way.
    build: Digest,
    /// The entries that have been asked for.
    used: Mutex<FxHashSet<String>>,
}

impl Cache {
    pub fn open(folder: &Path, is_read: bool) -> std::io::Result<Self> {
        static BUILD: OnceLock<Option<Digest>> = OnceLock::new();
        let of_program = || Some(xxh3_128(&fs::read(std::env::current_exe().ok()?).ok()?));
        let build =
            BUILD.get_or_init(of_program).ok_or_else(|| std::io::Error::other("the program cannot read itself"))?;
        fs::create_dir_all(folder)?;
        Ok(Self { folder: folder.into(), is_read, build, used: Mutex::default() })
    }

    fn path(&self, key: &Key) -> PathBuf {
        self.used.lock().unwrap_or_else(PoisonError::into_inner).insert(key.0.clone());
        self.folder.join(&key.0)
    }

    /// An entry begins with this, so one that is cut short is never taken for whole.
    fn seal(&self, key: &Key, packed: &[u8]) -> [u8; 16] {
        digest_of((self.build, &key.0, packed)).to_le_bytes()
    }

    pub fn load_bytes(&self, key: &Key) -> Option<Vec<u8>> {
        let path = self.path(key);
        let stored = fs::read(Some(path).filter(|path| self.is_read && path.is_file())?).ok()?;
        let (seal, packed) = stored.split_first_chunk()?;
        (*seal == self.seal(key, packed)).then(|| lz4_flex::decompress_size_prepended(packed).ok())?
    }

    pub fn store_bytes(&self, key: &Key, bytes: &[u8]) {
        let path = self.path(key);
        let packed = lz4_flex::compress_prepend_size(bytes);
        // Some file systems wait for the disk when a file is replaced in place.
        _ = fs::remove_file(&path);
        if let Err(error) = fs::write(&path, [&self.seal(key, &packed)[..], &packed].concat()) {
            log::info!("scan: cannot write {}: {error}", path.display());
        }
    }

    pub fn load<T: DeserializeOwned>(&self, key: &Key) -> Option<T> {
        serde_json::from_slice(&self.load_bytes(key)?).ok()
    }

    pub fn store(&self, key: &Key, value: &impl Serialize) {
        if let Ok(bytes) = serde_json::to_vec(value) {
            self.store_bytes(key, &bytes);
        }
    }

    /// Removes the entries about some source files that nobody has asked for. Those about other files stay.
    pub fn sweep<'p>(&self, sources: impl Iterator<Item = &'p Path>) {
        let prefixes: FxHashSet<String> = sources.map(prefix_of).collect();
        let used = self.used.lock().unwrap_or_else(PoisonError::into_inner);
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_about_them = name.split_once('-').is_some_and(|(prefix, _)| prefixes.contains(prefix));
            if is_about_them && !used.contains(&name) {
                _ = fs::remove_file(entry.path());
            }
        }
    }
}
