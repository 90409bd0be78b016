//! `scan`: a verdict for each loop of a code base, and the reports of them.

mod archive;
mod baseline;
mod findings;
mod page;
mod sarif;
mod sources;
mod terminal;

pub use archive::source_of;

use crate::arguments::Scan;
use crate::console::{self, Status, Trouble, shown};
use crate::reading::Compiling;
use crate::{files, store};
use archive::Folder;
use baseline::Baseline;
use findings::{Finding, Saved, shortened};
use indicatif::{ProgressBar, ProgressStyle};
use rankcert::{CodeBase, Error, Reader, ScanOptions};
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

fn options(c: &Compiling, jobs: Option<u16>) -> Result<ScanOptions, Trouble> {
    let mut options = ScanOptions::default();
    options.c = c.options();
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
pub fn export(paths: &[PathBuf], id: &str, stage: Option<rankcert::Stage>, c: &Compiling) -> Result<String, Trouble> {
    let base = CodeBase::read(paths, &options(c, None)?, &|_, _| {});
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
        let has_folder = report.parent().is_some_and(|it| it == Path::new("") || it.is_dir());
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

/// The verdicts, each saved as it comes.
fn judge(base: &CodeBase, folder: &Folder, failures: &mut Vec<Failure>) -> Vec<Saved> {
    let (bar, results) = (progress_bar("loops"), Mutex::new((Vec::new(), failures)));
    bar.set_length(base.site_count() as u64);
    base.scan(folder, &|mut verdict| {
        let saved = folder.save(&verdict);
        let warnings = verdict.outcome.take().map(|it| it.warnings().to_vec()).unwrap_or_default();
        let (all, failures) = &mut *results.lock().unwrap_or_else(PoisonError::into_inner);
        let fault = verdict.error.as_ref().map(|error| Failure::of(&verdict.site.file, error));
        let (artefacts, trouble) = saved.map_or_else(|trouble| (None, Some(trouble)), |paths| (paths, None));
        for failure in
            fault.into_iter().chain(trouble.map(|trouble| Failure { file: shortened(&verdict.site.file), trouble }))
        {
            failures.extend(failures.iter().all(|it| it.trouble.message != failure.trouble.message).then_some(failure));
        }
        all.push(Saved { verdict, artefacts, warnings });
        bar.inc(1);
    });
    bar.finish_and_clear();
    results.into_inner().unwrap_or_else(PoisonError::into_inner).0
}

pub fn run(arguments: &Scan) -> Result<Status, Trouble> {
    let (started, mut options) = (Instant::now(), options(&arguments.c, arguments.jobs)?);
    options.timeout = arguments.timeout;
    let baseline = arguments.baseline.as_deref().map(Baseline::read).transpose()?;
    let (folder, bar) = (Folder::open(&arguments.out, arguments.resume)?, progress_bar("files"));
    admit_reports(arguments)?;
    let base = CodeBase::read(&arguments.paths, &options, &|done, all| {
        bar.update(|it| (it.set_len(all as u64), it.set_pos(done as u64)).0)
    });
    bar.finish_and_clear();
    base.warnings().into_iter().for_each(|(path, warning)| console::warn(&shortened(&path), &[warning]));
    let (mut failures, mut sources) =
        (Vec::from_iter(base.failures().iter().map(|(path, error)| Failure::of(path, error))), Sources::default());
    let mut findings = findings::by_place(judge(&base, &folder, &mut failures), &mut sources);
    baseline.into_iter().for_each(|baseline| baseline.compare(&mut findings));

    let scanned: BTreeSet<&Path> = base.files().chain(findings.iter().map(|it| &*it.verdict.site.file)).collect();
    let written = [
        Some(folder.close(|file| scanned.contains(file))),
        arguments.sarif.as_ref().map(|path| store::write(path, &sarif::log(&findings, &failures))),
        arguments.html.as_ref().map(|path| store::write(path, &page::page(&findings, &failures, &mut sources))),
    ];
    let text = match arguments.json {
        true => findings
            .iter()
            .map(Finding::json)
            .chain(failures.iter().map(Failure::json))
            .map(|line| format!("{line}\n"))
            .collect(),
        false => terminal::diagnostics(&findings, &mut sources),
    };
    console::print(&text)?;
    for finding in findings.iter().filter(|it| it.verdict.witness.is_none()) {
        console::warn(
            &finding.file,
            &Vec::from_iter(finding.warnings.iter().map(|it| format!("line {}: {it}", finding.verdict.site.line))),
        );
    }
    let troubles =
        failures.iter().map(|it| &it.trouble).chain(written.iter().flatten().filter_map(|it| it.as_ref().err()));
    let status =
        troubles.map(Trouble::report).chain(findings.iter().map(|it| it.standing().status())).max().unwrap_or_default();
    let resumed =
        arguments.resume.then(|| format!(", {} resumed", findings.iter().filter(|it| it.verdict.resumed).count()));
    let failed = (!base.failures().is_empty()).then(|| format!(", {} failed", base.failures().len()));
    console::remark(&format!(
        "{}.\n{} in {:.2} s{}{}. Certificates are in {}.",
        terminal::totals(&findings).join(".\n"),
        terminal::counted(base.files().count(), "file"),
        started.elapsed().as_secs_f64(),
        failed.unwrap_or_default(),
        resumed.unwrap_or_default(),
        shown(&arguments.out)
    ));
    Ok(status)
}
