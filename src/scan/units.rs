//! The files of a code base: compiled, and linked by what each function may write.

use super::small::Small;
use super::workers::{share_out, without_panic};
use rankcert_check::internals::readable::plain;
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::code_base::facts::{Facts, Setting};
use rankcert_readers::compiled::code_base::files::Files;
use rankcert_readers::compiled::code_base::linked::Linked;
use rankcert_readers::compiled::code_base::subject::Subject;
use rankcert_readers::compiled::command::clang::Compiled;
use rankcert_readers::compiled::command::sources::{Source, sources};
use rankcert_readers::compiled::library::likes::Likes;

use rankcert_readers::error::Error;
use rankcert_readers::hash::stable_hash;
use rankcert_readers::shared::options::COptions;
use rankcert_readers::shared::{Read, unplaced};

use std::cell::OnceCell;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Once this much of LLVM's text is kept in memory, further files are compiled a second time when their turn comes.
const MAX_KEPT_BYTES: usize = 400 << 20;
/// For compiling one file. SQLite takes a hundredth of it.
const COMPILING_TIME: Duration = Duration::from_secs(600);

/// One file with one set of flags.
pub struct Unit {
    pub source: Source,
    /// The file's name, and a number if an earlier unit has that too.
    pub name: String,
    text: Option<String>,
}

pub struct Units {
    pub list: Vec<Unit>,
    /// The paths that could not be read or compiled.
    pub failures: Vec<(PathBuf, Error)>,
    pub subjects: Vec<Subject>,
    /// Its files are the units.
    pub linked: Linked,
    pub small: Small,
    pub options: COptions,
}

/// What is kept of one compilation.
struct Digested {
    text: Option<String>,
    facts: Facts,
}

/// Is told the number of files that are done, and that of all.
pub type OnProgress<'p> = &'p (dyn Fn(usize, usize) + Sync);

impl Units {
    /// If there are `entries`, runs begin only at the functions with those names.
    pub fn read(paths: &[PathBuf], options: &COptions, entries: &[String], jobs: usize, progress: OnProgress) -> Self {
        let mut failures = Vec::new();
        let first_path = paths.first().cloned().unwrap_or_default();
        let likes = Likes::new(&options.like).unwrap_or_else(|message| {
            failures.push((first_path.clone(), Error::Unsupported(plain(&message))));
            Likes::default()
        });
        let mut listed = Vec::new();
        for found in paths.iter().flat_map(|path| sources(path)) {
            match found {
                Ok(source) if listed.contains(&source) => {}
                Ok(source) => listed.push(source),
                Err(failure) => failures.push(failure),
            }
        }
        let results = digest_all(&listed, options, &likes, jobs, progress);
        let mut list = Vec::new();
        let mut all_facts = Vec::new();
        for (source, result) in listed.into_iter().zip(results) {
            match result {
                Ok(Digested { text, facts }) => {
                    let name = unique_name(&source.path, &list);
                    list.push(Unit { source, name, text });
                    all_facts.push(facts);
                }
                Err(error) => failures.push((source.path, error)),
            }
        }
        failures.extend(missing_entries(entries, &all_facts).map(|error| (first_path.clone(), error)));
        // A file that has failed may call any exported function.
        let linked = Linked::new(all_facts, if failures.is_empty() { entries } else { &[] }, likes);
        let small = Small::of(&linked);
        Self { list, failures, subjects: Subject::all(&linked), linked, small, options: options.clone() }
    }

    /// One for each flag or compiler that is not known, or that clang cannot stand in for, with the first file that has it.
    pub fn warnings(&self) -> Vec<(PathBuf, String)> {
        let mut warnings: Vec<(PathBuf, String)> = Vec::new();
        for Source { path, flags, .. } in self.list.iter().map(|unit| &unit.source) {
            let unknown =
                flags.unknown.iter().map(|what| format!("{what} is not known, and is taken not to change the meaning"));
            let lacking = flags
                .lacking
                .iter()
                .map(|what| format!("clang lacks {what}, so the files that have it get no answers"));
            for warning in unknown.chain(lacking).map(|text| plain(&text)) {
                if warnings.iter().all(|(_, earlier)| *earlier != warning) {
                    warnings.push((path.clone(), warning));
                }
            }
        }
        warnings
    }

    /// Lends the texts, which are parsed as they are needed, for as long as some work takes.
    pub fn with_files<T>(&self, work: impl FnOnce(&Files) -> T) -> T {
        let compiled_again: Vec<OnceCell<String>> = self.list.iter().map(|_| OnceCell::new()).collect();
        let text_of = |number: usize| {
            if let Some(kept) = self.list[number].text.as_ref().or(compiled_again[number].get()) {
                return Ok(kept.as_str());
            }
            let text = self.compile_again(number)?;
            Ok(compiled_again[number].get_or_init(|| text).as_str())
        };
        work(&Files::new(&self.linked, &text_of))
    }

    fn compile_again(&self, number: usize) -> Read<String> {
        let text = compile(&self.list[number].source, &self.options)?.text;
        if stable_hash(text.as_bytes()) != self.linked.graph.files[number].digest {
            return Err(unplaced("the file has changed during the scan".into()));
        }
        Ok(text)
    }
}

fn missing_entries(entries: &[String], files: &[Facts]) -> impl Iterator<Item = Error> {
    let is_defined =
        |name: &String| files.iter().flat_map(|facts| facts.functions.values()).any(|function| function.name == *name);
    let missing = entries.iter().filter(move |name| !is_defined(name));
    missing.map(|name| Error::Unsupported(plain(&format!("no scanned file defines the entry `{name}`"))))
}

fn compile(source: &Source, options: &COptions) -> Read<Compiled> {
    let budget = Budget::new(Instant::now().checked_add(COMPILING_TIME));
    source.compile(options, &budget)
}

/// `bytes` counts the texts of all threads.
fn digest(source: &Source, options: &COptions, likes: &Likes, bytes: &AtomicUsize) -> Result<Digested, Error> {
    let Compiled { text, lacking, .. } = compile(source, options).map_err(|failure| failure.into_error(""))?;
    let setting = Setting {
        lacking: lacking.as_deref(),
        assumptions: &source.assumptions(),
        integers: source.integers(options),
        likes,
    };
    let facts = Facts::of(&text, &setting, &Budget::new(None));
    let facts = facts.map_err(|failure| failure.into_error(&text))?;
    let is_kept = bytes.fetch_add(text.len(), Ordering::Relaxed) < MAX_KEPT_BYTES;
    Ok(Digested { text: is_kept.then_some(text), facts })
}

/// In the order of the sources.
fn digest_all(
    sources: &[Source],
    options: &COptions,
    likes: &Likes,
    jobs: usize,
    progress: OnProgress,
) -> Vec<Result<Digested, Error>> {
    let results = Mutex::new(BTreeMap::new());
    let bytes = AtomicUsize::new(0);
    share_out(jobs, sources.len(), |numbers| {
        for number in numbers {
            let result = without_panic(|| digest(&sources[number], options, likes, &bytes));
            let mut results = results.lock().unwrap_or_else(PoisonError::into_inner);
            results.insert(number, result);
            progress(results.len(), sources.len());
        }
    });
    results.into_inner().unwrap_or_else(PoisonError::into_inner).into_values().collect()
}

fn unique_name(path: &Path, earlier: &[Unit]) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    match earlier.iter().filter(|unit| unit.source.path.file_name() == path.file_name()).count() {
        0 => name.into(),
        count => format!("{name}#{}", count + 1),
    }
}
