//! The files of a code base: compiled, and linked by what each function may write.

use super::exclusions::Exclusions;
use super::small::Small;
use super::workers::{share_out, without_panic};
use crate::cache::compiled::Compiler;
use crate::cache::{Cache, Digest, digest_of};
use rankcert_check::internals::readable::plain;
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::code_base::facts::{Facts, Setting};
use rankcert_readers::compiled::code_base::files::Files;
use rankcert_readers::compiled::code_base::linked::Linked;
use rankcert_readers::compiled::code_base::subject::Subject;
use rankcert_readers::compiled::command::clang::Compiled;
use rankcert_readers::compiled::command::sources::{Source, sources};
use rankcert_readers::compiled::library::likes::Likes;
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::error::Error;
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
    /// Of its text, and of what its compile command adds to that.
    pub digest: Digest,
    pub setting: Digest,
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
    pub excluded: Exclusions,
    pub cache: Option<Cache>,
    /// An excluded file that has failed, if there are entries and they are not used for that reason.
    spoiler_of_entries: Option<PathBuf>,
}

/// What is asked of the reading of a code base.
#[derive(Default)]
pub struct Request<'r> {
    pub paths: &'r [PathBuf],
    pub options: COptions,
    /// If there are any, runs begin only at the functions with these names.
    pub entries: &'r [String],
    pub excluded: Exclusions,
    pub cache: Option<Cache>,
}

/// What is kept of one compilation.
struct Digested {
    text: Option<String>,
    facts: Facts,
    digest: Digest,
    setting: Digest,
}

/// Is told the number of files that are done, and that of all.
pub type OnProgress<'p> = &'p (dyn Fn(usize, usize) + Sync);

impl Units {
    pub fn read(request: Request, jobs: usize, progress: OnProgress) -> Self {
        let Request { paths, options, entries, excluded, cache } = request;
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
        let compiler = cache.as_ref().and_then(|cache| Compiler::new(cache, &options));
        let digester = Digester { options: &options, likes: &likes, compiler, bytes: AtomicUsize::new(0) };
        let results = digester.all(&listed, jobs, progress);
        let mut list = Vec::new();
        let mut all_facts = Vec::new();
        for (source, result) in listed.into_iter().zip(results) {
            match result {
                Ok(Digested { text, facts, digest, setting }) => {
                    let name = unique_name(&source.path, &list);
                    list.push(Unit { source, name, digest, setting, text });
                    all_facts.push(facts);
                }
                Err(error) => failures.push((source.path, error)),
            }
        }
        let is_excluded =
            |(path, _): &(PathBuf, Error)| excluded.contains(&std::path::absolute(path).unwrap_or_default());
        let (excused, mut failures): (Vec<_>, Vec<_>) = failures.into_iter().partition(is_excluded);
        failures.extend(missing_entries(entries, &all_facts).map(|error| (first_path.clone(), error)));
        // A file that has failed may call any exported function.
        let is_whole = failures.is_empty() && excused.is_empty();
        let linked = Linked::new(all_facts, if is_whole { entries } else { &[] }, likes);
        let spoiler_of_entries = excused.into_iter().map(|(path, _)| path).find(|_| !entries.is_empty());
        let small = Small::of(&linked);
        Self {
            list,
            failures,
            subjects: Subject::all(&linked),
            linked,
            small,
            options,
            excluded,
            cache,
            spoiler_of_entries,
        }
    }

    /// That of its unit, and its own. Unlike the numbers, they stay when the code is edited.
    pub fn name_of(&self, id: SymbolId) -> (&str, &str) {
        (&self.list[id.file].name, &self.linked.graph.symbol(id).name)
    }

    /// After a whole scan: removes what the cache had of these files and is of no more use.
    pub fn sweep_cache(&self) {
        if let Some(cache) = &self.cache {
            cache.sweep(self.list.iter().map(|unit| &*unit.source.path));
        }
    }

    /// One for each flag or compiler that is not known, or that clang cannot stand in for, with the first file that has it.
    pub fn warnings(&self) -> Vec<(PathBuf, String)> {
        let mut warnings: Vec<(PathBuf, String)> = Vec::new();
        let about_entries = "it is excluded, but cannot be read and may call anything, so the entries are not used";
        warnings.extend(self.spoiler_of_entries.iter().map(|path| (path.clone(), about_entries.into())));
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
        let text = self.list[number].source.compile(&self.options, &compiling_budget())?.text;
        if digest_of(&text) != self.list[number].digest {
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

fn compiling_budget() -> Budget {
    Budget::new(Instant::now().checked_add(COMPILING_TIME))
}

/// Turns sources into texts and facts.
struct Digester<'d> {
    options: &'d COptions,
    likes: &'d Likes,
    /// If there is a cache.
    compiler: Option<Compiler<'d>>,
    /// Counts the texts of all threads.
    bytes: AtomicUsize,
}

impl Digester<'_> {
    /// In the order of the sources.
    fn all(&self, sources: &[Source], jobs: usize, progress: OnProgress) -> Vec<Result<Digested, Error>> {
        let results = Mutex::new(BTreeMap::new());
        share_out(jobs, sources.len(), |numbers| {
            for number in numbers {
                let result = without_panic(|| self.one(&sources[number]));
                let mut results = results.lock().unwrap_or_else(PoisonError::into_inner);
                results.insert(number, result);
                progress(results.len(), sources.len());
            }
        });
        results.into_inner().unwrap_or_else(PoisonError::into_inner).into_values().collect()
    }

    fn one(&self, source: &Source) -> Result<Digested, Error> {
        let compiled = match &self.compiler {
            Some(compiler) => compiler.compile(source, &compiling_budget()),
            None => source.compile(self.options, &compiling_budget()),
        };
        let Compiled { text, lacking, .. } = compiled.map_err(|failure| failure.into_error(""))?;
        let (assumptions, integers) = (source.assumptions(), source.integers(self.options));
        let setting = Setting { lacking: lacking.as_deref(), assumptions: &assumptions, integers, likes: self.likes };
        let facts = Facts::of(&text, &setting, &Budget::new(None)).map_err(|failure| failure.into_error(&text))?;
        let is_kept = self.bytes.fetch_add(text.len(), Ordering::Relaxed) < MAX_KEPT_BYTES;
        let (digest, setting) = (digest_of(&text), digest_of((lacking, assumptions, integers)));
        Ok(Digested { text: is_kept.then_some(text), facts, digest, setting })
    }
}

fn unique_name(path: &Path, earlier: &[Unit]) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    match earlier.iter().filter(|unit| unit.source.path.file_name() == path.file_name()).count() {
        0 => name.into(),
        count => format!("{name}#{}", count + 1),
    }
}
