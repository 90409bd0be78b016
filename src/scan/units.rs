//! The files of a code base: compiled, and linked by what each function may write.

use super::small::small_functions;
use super::workers::{share_out, without_panic};
use rankcert_check::internals::readable::plain;
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::code_base::effects::link;
use rankcert_readers::compiled::code_base::facts::Facts;
use rankcert_readers::compiled::code_base::subject::Subject;
use rankcert_readers::compiled::code_base::surroundings::Surroundings;
use rankcert_readers::compiled::command::clang::Compiled;
use rankcert_readers::compiled::command::sources::{Source, sources};
use rankcert_readers::compiled::scan::File;
use rankcert_readers::compiled::text::Module;
use rankcert_readers::error::Error;
use rankcert_readers::hash::stable_hash;
use rankcert_readers::shared::options::COptions;
use rustc_hash::FxHashSet;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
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
    pub facts: Facts,
    /// The functions that each plan inlines.
    pub small: Arc<FxHashSet<usize>>,
}

pub struct Units {
    pub list: Vec<Unit>,
    /// The paths that could not be read or compiled.
    pub failures: Vec<(PathBuf, Error)>,
    pub subjects: Vec<Subject>,
    /// By unit.
    surroundings: Vec<Surroundings>,
    options: COptions,
}

/// What is kept of one compilation.
struct Digested {
    text: Option<String>,
    facts: Facts,
}

/// Is told the number of files that are done, and that of all.
pub type OnProgress<'p> = &'p (dyn Fn(usize, usize) + Sync);

impl Units {
    pub fn read(paths: &[PathBuf], options: &COptions, jobs: usize, progress: OnProgress) -> Self {
        let mut failures = Vec::new();
        let mut listed = Vec::new();
        for found in paths.iter().flat_map(|path| sources(path)) {
            match found {
                Ok(source) if listed.contains(&source) => {}
                Ok(source) => listed.push(source),
                Err(failure) => failures.push(failure),
            }
        }
        let results = digest_all(&listed, options, jobs, progress);
        let mut list = Vec::new();
        for (source, result) in listed.into_iter().zip(results) {
            match result {
                Ok(Digested { text, facts }) => {
                    let name = unique_name(&source.path, &list);
                    list.push(Unit { source, name, text, facts, small: Arc::default() });
                }
                Err(error) => failures.push((source.path, error)),
            }
        }
        let facts: Vec<&Facts> = list.iter().map(|unit| &unit.facts).collect();
        let linked = link(&facts);
        let subjects = Subject::all(&facts, &linked);
        for (unit, surroundings) in list.iter_mut().zip(&linked.surroundings) {
            unit.small = small_functions(&unit.facts, surroundings).into();
        }
        Self { list, failures, subjects, surroundings: linked.surroundings, options: options.clone() }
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

    /// Parses the text of a unit, for as long as some work takes.
    pub fn with_file<T>(&self, number: usize, work: impl FnOnce(&File) -> T) -> Result<T, Error> {
        let Unit { source, facts, .. } = &self.list[number];
        let text = self.text_of(number)?;
        let module = Module::parse(&text, &Budget::new(None)).map_err(|failure| failure.into_error(&text))?;
        let integers = source.integers(&self.options);
        Ok(work(&File { module, facts, surroundings: &self.surroundings[number], integers }))
    }

    fn text_of(&self, number: usize) -> Result<Cow<'_, str>, Error> {
        let unit = &self.list[number];
        if let Some(kept) = &unit.text {
            return Ok(kept.into());
        }
        let again = compile(&unit.source, &self.options)?.text;
        if stable_hash(again.as_bytes()) != unit.facts.digest {
            return Err(Error::Unsupported("the file has changed during the scan".into()));
        }
        Ok(again.into())
    }
}

fn compile(source: &Source, options: &COptions) -> Result<Compiled, Error> {
    let budget = Budget::new(Instant::now().checked_add(COMPILING_TIME));
    source.compile(options, &budget).map_err(|failure| failure.into_error(""))
}

/// `bytes` counts the texts of all threads.
fn digest(source: &Source, options: &COptions, bytes: &AtomicUsize) -> Result<Digested, Error> {
    let Compiled { text, lacking, .. } = compile(source, options)?;
    let facts = Facts::of(&text, lacking.as_deref(), &source.assumptions(), &Budget::new(None));
    let facts = facts.map_err(|failure| failure.into_error(&text))?;
    let is_kept = bytes.fetch_add(text.len(), Ordering::Relaxed) < MAX_KEPT_BYTES;
    Ok(Digested { text: is_kept.then_some(text), facts })
}

/// In the order of the sources.
fn digest_all(
    sources: &[Source],
    options: &COptions,
    jobs: usize,
    progress: OnProgress,
) -> Vec<Result<Digested, Error>> {
    let results = Mutex::new(BTreeMap::new());
    let bytes = AtomicUsize::new(0);
    share_out(jobs, sources.len(), |numbers| {
        for number in numbers {
            let result = without_panic(|| digest(&sources[number], options, &bytes));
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
