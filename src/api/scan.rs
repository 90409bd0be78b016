//! A verdict for each loop and each cycle of recursion in a code base.

use crate::answer::problem::Problem;
use crate::cache::Cache;
use crate::guide::Heuristics;
use crate::scan::exclusions::Exclusions;
use crate::scan::run::{self, Scan};
use crate::scan::units::{Request, Units};
use crate::scan::verdict::{Archive, Verdict};
use rankcert_readers::compiled::guide::Stage;
use rankcert_readers::error::Error;
use rankcert_readers::shared::options::COptions;
use std::path::{Path, PathBuf};
use std::time::Duration;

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
    /// If there are any, only the runs count that begin at the functions with these names.
    pub entries: Vec<String>,
    /// Whether to seek a [bound](Verdict::bound) for each loop that is proved. By default not.
    pub bounds: bool,
    /// The files that get no verdicts, and whose failures are not listed. By default none.
    pub exclude: Exclusions,
    /// A folder in which to keep what is compiled and judged, as soon as it is. By default none.
    pub cache: Option<PathBuf>,
    /// Whether to take from the cache all that rests only on unchanged code. The cache is then believed, as the readers
    /// are. By default not.
    pub resume: bool,
}

impl Default for ScanOptions {
    fn default() -> Self {
        Self {
            c: COptions::default(),
            timeout: Duration::from_secs(60),
            jobs: 1,
            entries: Vec::new(),
            bounds: false,
            exclude: Exclusions::default(),
            cache: None,
            resume: false,
        }
    }
}

/// C and C++ files that have been compiled, and of which it is known what each function may write.
pub struct CodeBase {
    options: ScanOptions,
    units: Units,
}

impl CodeBase {
    /// Compiles the files that the paths stand for: a source, a `compile_commands.json`, or a folder with either. A file
    /// that fails is left out, and listed among the [`failures`](Self::failures). `progress` gets the number of files
    /// that are done, and that of all.
    pub fn read(paths: &[PathBuf], options: &ScanOptions, progress: &(dyn Fn(usize, usize) + Sync)) -> Self {
        let open = |folder: &PathBuf| {
            Cache::open(folder, options.resume).inspect_err(|error| log::info!("scan: no cache: {error}")).ok()
        };
        let request = Request {
            paths,
            options: options.c.clone(),
            entries: &options.entries,
            excluded: options.exclude.clone(),
            cache: options.cache.as_ref().and_then(open),
        };
        Self { options: options.clone(), units: Units::read(request, options.jobs, progress) }
    }

    /// The paths that could not be read or compiled. The functions of those files count as unknown.
    pub fn failures(&self) -> &[(PathBuf, Error)] {
        &self.units.failures
    }

    /// A warning for each flag or compiler that is not known, or that clang cannot stand in for, with the first file that
    /// has it.
    pub fn warnings(&self) -> Vec<(PathBuf, String)> {
        self.units.warnings()
    }

    /// The files that were compiled, once for each set of flags.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.units.list.iter().map(|unit| &*unit.source.path)
    }

    /// How many verdicts a [`scan`](Self::scan) gives.
    pub fn site_count(&self) -> usize {
        run::site_count(&self.units)
    }

    /// Gives `visit` the verdict for each site, from several threads and in no fixed order. The verdicts are the same from
    /// call to call unless time runs out.
    pub fn scan(&self, archive: &dyn Archive, visit: &(dyn Fn(Verdict) + Sync)) {
        let ScanOptions { timeout, jobs, bounds, .. } = self.options;
        Scan { units: &self.units, timeout, wants_bounds: bounds, archive, visit }.run(jobs);
    }

    /// The problem of the verdict with this [`id`](Verdict::id).
    pub fn problem(&self, id: &str) -> Result<Problem, Error> {
        run::problem_of(&self.units, id, &Heuristics::default())
    }

    /// The program at one stage on the way to that problem. The text is for people, and may change in any release.
    pub fn stage(&self, id: &str, stage: Stage) -> Result<String, Error> {
        let guide = Heuristics::watching(stage);
        run::problem_of(&self.units, id, &guide)?;
        guide.printed()
    }
}
