//! A verdict for each loop and each cycle of recursion in a code base.

mod judge;
mod question;
mod verdict;

pub use verdict::{Archive, Site, SiteKind, Verdict, Witness};

use crate::budget::STACK_BYTES;
use crate::{COptions, Error, Problem};
use judge::Judge;
use question::Question;
use rankcert_check::internals::readable::plain;
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::code_base::effects::{FunctionId, Linked, link};
use rankcert_readers::compiled::code_base::facts::Facts;
use rankcert_readers::compiled::command::clang::Compiled;
use rankcert_readers::compiled::command::sources::{Source, sources};
use rankcert_readers::compiled::scan::File;
use rankcert_readers::hash::stable_hash;
use rankcert_readers::shared::Failure;
use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Once this much of LLVM's text is kept in memory, further files are compiled a second time when their turn comes.
const MAX_KEPT_BYTES: usize = 400 << 20;
/// For compiling one file. SQLite takes a hundredth of it.
const COMPILING_TIME: Duration = Duration::from_secs(600);

/// How to scan. Begin with [`ScanOptions::default`] and set what is needed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScanOptions {
    /// They take effect after the flags of a compilation database. Their `function` and `reader` are not used.
    pub c: COptions,
    /// For all the sites of one function. By default a minute.
    pub timeout: Duration,
    /// How many threads work at once. By default 1.
    pub jobs: usize,
}

impl Default for ScanOptions {
    fn default() -> Self {
        Self { c: COptions::default(), timeout: Duration::from_secs(60), jobs: 1 }
    }
}

/// One file with one set of flags.
struct Unit {
    source: Source,
    /// The file's name, and a number if an earlier unit has that too.
    name: String,
    text: Option<String>,
    facts: Facts,
}

/// C and C++ files that have been compiled, and of which it is known what each function may write.
pub struct CodeBase {
    options: ScanOptions,
    units: Vec<Unit>,
    linked: Linked,
    failures: Vec<(PathBuf, Error)>,
}

/// Runs `work` on this thread and on more, and gives each the means to take the next of some numbers.
fn share_out(jobs: usize, count: usize, work: impl Fn(&mut dyn Iterator<Item = usize>) + Sync) {
    let next = AtomicUsize::new(0);
    let worker =
        || work(&mut std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|it| *it < count));
    std::thread::scope(|scope| {
        // If a thread cannot be started, the others take its share.
        (1..jobs.min(count))
            .for_each(|_| _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, worker));
        worker();
    });
}

fn without_panic<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::Internal("a panic".into())))
}

fn error_in(text: &str) -> impl Fn(Failure) -> Error {
    move |failure| failure.into_error(text)
}

fn compile(source: &Source, options: &ScanOptions) -> Result<Compiled, Error> {
    source.compile(&options.c, &Budget::new(Instant::now().checked_add(COMPILING_TIME))).map_err(error_in(""))
}

impl CodeBase {
    /// Compiles the files that the paths stand for: a source, a `compile_commands.json`, or a folder with either. A file
    /// that fails is left out, and listed among the [`failures`](Self::failures). `progress` gets the number of files
    /// that are done, and that of all.
    pub fn read(paths: &[PathBuf], options: &ScanOptions, progress: &(dyn Fn(usize, usize) + Sync)) -> Self {
        let (mut listed, mut failures) = (Vec::new(), Vec::new());
        for found in paths.iter().flat_map(|path| sources(path)) {
            match found {
                Ok(source) if listed.contains(&source) => {}
                Ok(source) => listed.push(source),
                Err(failure) => failures.push(failure),
            }
        }
        let (results, kept) = (Mutex::new(Vec::new()), AtomicUsize::new(0));
        share_out(options.jobs, listed.len(), |numbers| {
            for number in numbers {
                let result = without_panic(|| {
                    let Compiled { text, lacking, .. } = compile(&listed[number], options)?;
                    let assumptions = listed[number].assumptions();
                    let facts = Facts::of(&text, lacking.as_deref(), &assumptions, &Budget::new(None))
                        .map_err(error_in(&text))?;
                    Ok((Some(text).filter(|it| kept.fetch_add(it.len(), Ordering::Relaxed) < MAX_KEPT_BYTES), facts))
                });
                let mut results = results.lock().unwrap_or_else(PoisonError::into_inner);
                results.push((number, result));
                progress(results.len(), listed.len());
            }
        });
        let (mut results, mut units) =
            (results.into_inner().unwrap_or_else(PoisonError::into_inner), Vec::<Unit>::new());
        results.sort_by_key(|entry| entry.0);
        for (source, (_, result)) in listed.into_iter().zip(results) {
            let earlier = units.iter().filter(|it| it.source.path.file_name() == source.path.file_name()).count();
            let name = source.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let name = if earlier == 0 { name } else { format!("{name}#{}", earlier + 1) };
            match result {
                Ok((text, facts)) => units.push(Unit { source, name, text, facts }),
                Err(error) => failures.push((source.path, error)),
            }
        }
        let linked = link(&Vec::from_iter(units.iter().map(|unit| &unit.facts)));
        Self { options: options.clone(), units, linked, failures }
    }

    /// The paths that could not be read or compiled. The functions of those files count as unknown.
    pub fn failures(&self) -> &[(PathBuf, Error)] {
        &self.failures
    }

    /// A warning for each flag or compiler that is not known, or that clang cannot stand in for, with the first file that
    /// has it.
    pub fn warnings(&self) -> Vec<(PathBuf, String)> {
        let mut warnings: Vec<(PathBuf, String)> = Vec::new();
        for Source { path, flags, .. } in self.units.iter().map(|unit| &unit.source) {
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

    /// The files that were compiled, once for each set of flags.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.units.iter().map(|unit| &*unit.source.path)
    }

    /// Each function with a loop and each cycle, file by file and the largest first. The system's headers are left out.
    fn questions(&self) -> Vec<Question<'_>> {
        let functions = self.units.iter().enumerate().flat_map(|(file, unit)| {
            let with_loops = unit.facts.functions.iter().filter(|entry| !entry.1.loops.is_empty());
            with_loops.map(move |(&symbol, _)| Question::about_loops(self, (file, symbol)))
        });
        let cycles = self.linked.cycles.iter().map(|members: &Vec<FunctionId>| Question::about_cycle(self, members));
        let mut all: Vec<Question> = functions.chain(cycles).filter(|it| !it.is_the_systems()).collect();
        all.sort_by_key(|it| (it.file, std::cmp::Reverse(it.size())));
        all
    }

    /// How many verdicts a [`scan`](Self::scan) gives.
    pub fn site_count(&self) -> usize {
        self.questions().iter().map(|it| it.sites().len()).sum()
    }

    fn with_file<T>(&self, number: usize, work: impl FnOnce(&File) -> T) -> Result<T, Error> {
        let Unit { source, text, facts, .. } = &self.units[number];
        let text = text
            .as_deref()
            .map_or_else(|| compile(source, &self.options).map(|again| Cow::from(again.text)), |it| Ok(it.into()))?;
        if matches!(&text, Cow::Owned(again) if stable_hash(again.as_bytes()) != facts.digest) {
            return Err(Error::Unsupported("the file has changed during the scan".into()));
        }
        let (surroundings, integers) = (&self.linked.surroundings[number], source.integers(&self.options.c));
        let file = File::parse(&text, surroundings, integers, &Budget::new(None)).map_err(error_in(&text))?;
        Ok(work(&file))
    }

    /// Gives `visit` the verdict for each site, from several threads and in no fixed order. The verdicts are the same from
    /// call to call unless time runs out.
    pub fn scan(&self, archive: &dyn Archive, visit: &(dyn Fn(Verdict) + Sync)) {
        let questions = self.questions();
        let fail = |question: &Question, error: Error| {
            for site in question.sites() {
                visit(Verdict { error: Some(error.clone()), ..Verdict::maybe(site, Some(error.to_string())) });
            }
        };
        share_out(self.options.jobs, questions.len(), |numbers| {
            let mut waiting = numbers.map(|number| &questions[number]).peekable();
            while let Some(number) = waiting.peek().map(|it| it.file) {
                let opened = self.with_file(number, |file| {
                    while let Some(question) = waiting.next_if(|it| it.file == number) {
                        let deadline = Instant::now().checked_add(self.options.timeout);
                        match without_panic(|| Ok(Judge::new(question, file, archive, deadline).verdicts())) {
                            Ok(verdicts) => verdicts.into_iter().for_each(visit),
                            Err(error) => fail(question, error),
                        }
                    }
                });
                if let Err(error) = opened {
                    std::iter::from_fn(|| waiting.next_if(|it| it.file == number))
                        .for_each(|it| fail(it, error.clone()));
                }
            }
        });
    }

    /// The problem of the verdict with this [`id`](Verdict::id).
    pub fn problem(&self, id: &str) -> Result<Problem, Error> {
        let unknown = || Error::Unsupported(format!("these files have no verdict `{}`", id.escape_debug()));
        let questions = self.questions();
        let (question, site, scope) =
            questions.iter().find_map(|it| it.find(id).map(|found| (it, found.0, found.1))).ok_or_else(unknown)?;
        self.with_file(question.file, |file| {
            let budget = &Budget::new(None);
            let posed = file
                .translate(question.subject(), &scope.entrance, budget)
                .and_then(|it| it.pose(question.scanned(site), &question.inner(site), scope.detail, budget));
            posed.map(|posed| Problem::of(posed.0)).map_err(error_in(""))
        })?
    }
}
