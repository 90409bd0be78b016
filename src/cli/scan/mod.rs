//! `scan`: a verdict for each loop of a code base, and the reports of them.

mod archive;
mod baseline;
mod counting;
mod details;
mod findings;
mod groups;
mod hangs;
mod page;
mod sarif;
mod sources;
mod terminal;

pub use archive::source_of;

use crate::arguments::Scan;
use crate::bounds::SavedBound;
use crate::console::{self, Status, Trouble, shown};
use crate::reading::Compiling;
use crate::{files, store};
use archive::Folder;
use baseline::Baseline;
use counting::Counting;
use findings::{Finding, Saved, shortened};
use indicatif::{ProgressBar, ProgressStyle};
use rankcert::{CodeBase, Error, Outcome, Reader, ScanOptions, Site, Verdict};
use serde_json::json;
use sources::Sources;
use std::collections::BTreeSet;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

/// A file that has no verdicts, or for which they could not be saved.
pub struct Failure {
    file: PathBuf,
    trouble: Trouble,
}

impl Failure {
    fn of(path: &Path, error: &Error) -> Self {
        let file = shortened(path);
        let trouble = Trouble::of(&file, error);
        Self { trouble: Trouble { status: trouble.status.max(Status::BadInput), ..trouble }, file }
    }

    fn json(&self) -> serde_json::Value {
        let message = &self.trouble.message;
        json!({"kind": "file", "file": self.file.to_string_lossy(), "line": null, "function": null, "answer": "ERROR",
            "certificate": null, "reason": message, "error": message})
    }
}

fn options(c: &Compiling, entries: &[String], jobs: Option<u16>) -> Result<ScanOptions, Trouble> {
    let mut options = ScanOptions::default();
    options.c = c.options();
    options.entries = c.entries(entries);
    options.jobs = jobs.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from);
    if options.c.reader == Some(Reader::BuiltIn) {
        Err(Trouble::usage("a scan needs clang, and not the built-in reader"))
    } else {
        Ok(options)
    }
}

fn progress_bar(what: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(&format!("{{wide_bar}} {{pos}}/{{len}} {what}, {{elapsed}}"));
    let bar = if std::io::stderr().is_terminal() { ProgressBar::new(0) } else { ProgressBar::hidden() };
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// The problem of one verdict, or a stage on the way to it.
pub fn export(
    paths: &[PathBuf],
    id: &str,
    entries: &[String],
    stage: Option<rankcert::Stage>,
    c: &Compiling,
) -> Result<String, Trouble> {
    let base = CodeBase::read(paths, &options(c, entries, None)?, &|_, _| {});
    base.failures().iter().for_each(|(path, error)| console::warn(&shortened(path), &[error.to_string()]));
    let text = match stage {
        Some(stage) => base.stage(id, stage),
        None => base.problem(id).map(|problem| problem.to_json()),
    };
    text.map_err(|error| Trouble::of(&paths[0], &error))
}

/// Refuses a report that cannot be written, or would take the place of an input, before any time is spent.
fn admit_reports(arguments: &Scan) -> Result<(), Trouble> {
    for report in arguments.sarif.iter().chain(&arguments.html) {
        let is_input = arguments.paths.iter().chain(&arguments.baseline).any(|input| files::are_same(input, report));
        let has_folder = report.parent().is_some_and(|folder| folder == Path::new("") || folder.is_dir());
        let fault = match report.exists() {
            true if is_input || files::is_c(report) || report.ends_with("compile_commands.json") => {
                "would overwrite an input"
            }
            true if !report.is_file() => "is not a regular file",
            _ if !has_folder => "lies in a folder that does not exist",
            _ if arguments.sarif == arguments.html => "is named for both reports",
            _ => continue,
        };
        return Err(Trouble::usage(format!("the report {} {fault}", shown(report))));
    }
    Ok(())
}

/// Saves a verdict's artefacts, and adds what went wrong with it to the failures, unless they have that already.
fn save(mut verdict: Verdict, folder: &Folder, wants_replay: bool, failures: &Mutex<&mut Vec<Failure>>) -> Saved {
    let mut troubles = Vec::from_iter(verdict.error.as_ref().map(|error| Failure::of(&verdict.site.file, error)));
    let mut save = |site: &Site, outcome: Option<&Outcome>| {
        folder.save(site, outcome).unwrap_or_else(|trouble| {
            troubles.push(Failure { file: shortened(&site.file), trouble });
            None
        })
    };
    let artefacts = save(&verdict.site, verdict.outcome.as_ref());
    let conditional_outcome = verdict.conditional.as_mut().and_then(|conditional| conditional.outcome.take());
    let conditional_artefacts = save(&verdict.site.for_condition(), conditional_outcome.as_ref());
    let bound = verdict.bound.take().map(|mut bound| {
        let paths = save(&verdict.site.for_bound(), bound.outcome.take().as_ref());
        SavedBound { bound, artefacts: paths.map_or([None, None], |paths| paths.map(Some)) }
    });
    let hang_files = hangs::save(&mut verdict, artefacts.clone(), folder, wants_replay).unwrap_or_else(|trouble| {
        troubles.push(Failure { file: shortened(&verdict.site.file), trouble });
        hangs::HangFiles::default()
    });
    let mut failures = failures.lock().unwrap_or_else(PoisonError::into_inner);
    for failure in troubles {
        if failures.iter().all(|known| known.trouble.message != failure.trouble.message) {
            failures.push(failure);
        }
    }
    let warnings = verdict.outcome.take().map_or(Vec::new(), |outcome| outcome.warnings().to_vec());
    Saved { verdict, artefacts, conditional_artefacts, bound, hang_files, warnings }
}

/// The verdicts, each saved as it comes.
fn judge(base: &CodeBase, folder: &Folder, wants_replay: bool, failures: &mut Vec<Failure>) -> Vec<Saved> {
    let bar = progress_bar("loops");
    bar.set_length(base.site_count() as u64);
    let failures = Mutex::new(failures);
    let all = Mutex::new(Vec::new());
    base.scan(folder, &|verdict| {
        let saved = save(verdict, folder, wants_replay, &failures);
        all.lock().unwrap_or_else(PoisonError::into_inner).push(saved);
        bar.inc(1);
    });
    bar.finish_and_clear();
    all.into_inner().unwrap_or_else(PoisonError::into_inner)
}

fn compile(paths: &[PathBuf], options: &ScanOptions) -> CodeBase {
    let bar = progress_bar("files");
    let base = CodeBase::read(paths, options, &|done, all| {
        bar.set_length(all as u64);
        bar.set_position(done as u64);
    });
    bar.finish_and_clear();
    for (path, warning) in base.warnings() {
        console::warn(&shortened(&path), &[warning]);
    }
    base
}

pub fn run(arguments: &Scan) -> Result<Status, Trouble> {
    let started = Instant::now();
    let mut options = options(&arguments.c, &arguments.entry, arguments.jobs)?;
    options.timeout = arguments.timeout;
    let counting = Counting::of(arguments);
    options.bounds = counting.is_wanted;
    options.exclude = arguments.c.exclusions(&arguments.exclude)?;
    options.cache = Some(arguments.out.join(archive::CACHE));
    options.resume = arguments.resume;
    let baseline = arguments.baseline.as_deref().map(|path| Baseline::read(path, counting)).transpose()?;
    let folder = Folder::open(&arguments.out, arguments.resume)?;
    admit_reports(arguments)?;

    let base = compile(&arguments.paths, &options);
    let mut failures: Vec<Failure> = base.failures().iter().map(|(path, error)| Failure::of(path, error)).collect();
    let mut sources = Sources::default();
    let saved = judge(&base, &folder, arguments.replay, &mut failures);
    let mut findings = findings::by_place(saved, counting, &mut sources);
    if let Some(baseline) = baseline {
        baseline.compare(&mut findings);
    }

    let scanned: BTreeSet<&Path> =
        base.files().chain(findings.iter().map(|finding| &*finding.verdict.site.file)).collect();
    let mut written = vec![folder.close(|file| scanned.contains(file))];
    written.extend(arguments.sarif.as_ref().map(|path| store::write(path, &sarif::log(&findings, &failures))));
    written.extend(
        arguments.html.as_ref().map(|path| store::write(path, &page::page(&findings, &failures, &mut sources))),
    );
    let text = if arguments.json {
        json_lines(&findings, &failures)
    } else {
        terminal::report(&findings, arguments.all, &mut sources)
    };
    console::print(&text)?;
    warn(&findings);

    let unwritten = written.iter().filter_map(|result| result.as_ref().err());
    let of_troubles = failures.iter().map(|failure| &failure.trouble).chain(unwritten).map(Trouble::report);
    let status =
        of_troubles.chain(findings.iter().map(|finding| finding.standing().status())).max().unwrap_or_default();
    console::remark(&summary(arguments, &base, &findings, started));
    Ok(status)
}

fn json_lines(findings: &[Finding], failures: &[Failure]) -> String {
    let objects = findings.iter().map(Finding::json).chain(failures.iter().map(Failure::json));
    objects.map(|object| format!("{object}\n")).collect()
}

/// The finding of a NO says itself whether its run overflows.
fn warn(findings: &[Finding]) {
    for finding in findings.iter().filter(|finding| finding.verdict.witness.is_none()) {
        for warning in &finding.warnings {
            console::warn(&finding.file, &[format!("line {}: {warning}", finding.verdict.site.line)]);
        }
    }
}

fn summary(arguments: &Scan, base: &CodeBase, findings: &[Finding], started: Instant) -> String {
    let files = groups::counted(base.files().count(), "file");
    let mut effort = format!("{files} in {:.2} s", started.elapsed().as_secs_f64());
    if !base.failures().is_empty() {
        effort += &format!(", {} failed", base.failures().len());
    }
    if arguments.resume {
        effort += &format!(", {} resumed", findings.iter().filter(|finding| finding.verdict.resumed).count());
    }
    format!("{}.\n{effort}. Certificates are in {}.", groups::totals(findings).join(".\n"), shown(&arguments.out))
}
