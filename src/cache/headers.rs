//! Whether the compiler would find the same headers again, without running it.

use super::{Digest, digest_of};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

/// What one compilation has read.
#[derive(Serialize, Deserialize)]
pub struct Included {
    /// Where headers were sought, also if there was no such folder.
    folders: Vec<PathBuf>,
    /// The source and its headers.
    files: Vec<PathBuf>,
}

impl Included {
    /// From what the compiler prints for `-v`, and the rule that it writes for `-MD`. It has run beside the source.
    pub fn of(source: &Path, verbose: &str, rule: &str) -> Option<Self> {
        let home = source.parent()?;
        let (before, rest) = verbose.split_once("#include \"...\" search starts here:")?;
        let (searched, _) = rest.split_once("End of search list.")?;
        let missing = before.lines().filter_map(|line| line.strip_prefix("ignoring nonexistent directory \""));
        let missing = missing.filter_map(|line| line.strip_suffix('"'));
        let present = searched.lines().filter_map(|line| line.strip_prefix(' '));
        let folders = [""].into_iter().chain(missing).chain(present).map(|folder| home.join(folder)).collect();
        let headers = prerequisites(rule)?.into_iter().map(|header| home.join(header));
        // The source went in through standard input, under its bare name.
        let headers = headers.filter(|header| !header.ends_with("-") && !header.ends_with("<stdin>"));
        Some(Self { folders, files: [source.into()].into_iter().chain(headers).collect() })
    }

    /// Whether all files are older than a time. If not, the compiler may have seen other contents than are there now.
    pub fn is_older_than(&self, time: SystemTime) -> bool {
        self.files.iter().all(|file| file.metadata().and_then(|it| it.modified()).is_ok_and(|written| written < time))
    }
}

/// The files after the colon of a rule for `make`.
fn prerequisites(rule: &str) -> Option<Vec<String>> {
    /// Stands for a space within a name. No path has it.
    const SPACE: &str = "\0";
    let list = rule.split_once(':')?.1.replace("\\\n", " ").replace("\\ ", SPACE);
    let unescaped = |name: &str| name.replace(SPACE, " ").replace("\\#", "#").replace("$$", "$");
    Some(list.split_ascii_whitespace().map(unescaped).collect())
}

/// Looks at each file once in a scan.
#[derive(Default)]
pub struct Headers {
    /// By the digest of the folders, and the file.
    states: Mutex<FxHashMap<(Digest, PathBuf), Option<Digest>>>,
    existing: Mutex<FxHashMap<PathBuf, bool>>,
}

impl Headers {
    /// It changes if a file does, or if a header comes or goes that one of them may ask for. `None` if one cannot be read.
    pub fn state(&self, Included { folders, files }: &Included) -> Option<Digest> {
        let search = digest_of(folders);
        let state = |file: &PathBuf| memo(&self.states, (search, file.clone()), || self.state_of(file, folders));
        files.iter().map(state).collect::<Option<Vec<Digest>>>().map(digest_of)
    }

    fn state_of(&self, file: &Path, folders: &[PathBuf]) -> Option<Digest> {
        let bytes = rankcert_check::read_file(file).ok()?;
        let text = String::from_utf8_lossy(&bytes);
        let mut names: BTreeSet<&Path> = text.lines().flat_map(names_asked_for).map(Path::new).collect();
        // Its own name may have come from a macro or a flag.
        names.extend(folders.iter().filter_map(|folder| file.strip_prefix(folder).ok()));
        let places = || file.parent().into_iter().chain(folders.iter().map(PathBuf::as_path));
        let candidates = names.into_iter().flat_map(|name| places().map(move |folder| folder.join(name)));
        let exists = |path: PathBuf| memo(&self.existing, path.clone(), || path.is_file());
        Some(digest_of((&bytes, Vec::from_iter(candidates.map(exists)))))
    }
}

/// All that may be the name of a header in a line, as in `#include` and `__has_include`.
fn names_asked_for(line: &str) -> impl Iterator<Item = &str> {
    let directive = line.trim_start().strip_prefix('#').map(str::trim_start);
    let may_ask = line.contains("__has_")
        || directive.is_some_and(|it| ["include", "import", "embed"].iter().any(|word| it.starts_with(word)));
    let line = if may_ask { line } else { "" };
    let bracketed = line.split('<').skip(1).filter_map(|rest| Some(rest.split_once('>')?.0));
    line.split('"').skip(1).step_by(2).chain(bracketed)
}

/// Two threads may both make a value that is missing. Neither waits for the other.
fn memo<K: Eq + Hash, V: Copy>(known: &Mutex<FxHashMap<K, V>>, key: K, make: impl FnOnce() -> V) -> V {
    let lock = || known.lock().unwrap_or_else(PoisonError::into_inner);
    let earlier = lock().get(&key).copied();
    earlier.unwrap_or_else(|| {
        let value = make();
        *lock().entry(key).or_insert(value)
    })
}

#[test]
fn a_rule_for_make_gives_its_files() {
    let files = prerequisites("out: a.h my\\ inc/b.h \\\n  /usr/c\\#$$.h\n").unwrap();
    assert_eq!(files, ["a.h", "my inc/b.h", "/usr/c#$.h"]);
}
