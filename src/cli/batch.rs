//! `prove`, `find` and `verify` over many files: workers, streaming, progress and the summary.

use crate::arguments::Batch;
use crate::bounds::SavedBound;
use crate::console::{self, Status, Trouble, shown};
use crate::files;
use crate::report::{FileResult, Report};
use crate::store::{Slot, Store};
use indicatif::{ProgressBar, ProgressStyle};
use rankcert::{Answer, Candidate, Certificate, Error, Limits, LoopBound, Outcome, Problem, Query, Replay, SpareCores};
use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

/// As much as the main thread has.
const WORKER_STACK_BYTES: usize = 8 << 20;

pub enum Question {
    Prove { replay: bool, bounds: bool },
    Find(Query),
    Verify(Candidate),
}

impl Question {
    fn ask(&self, problem: &Problem, limits: &Limits) -> Result<Outcome, Error> {
        match self {
            Self::Prove { .. } => rankcert::prove_within(problem, limits),
            Self::Find(query) => rankcert::find_within(problem, query, limits),
            Self::Verify(candidate) => rankcert::verify_within(problem, candidate, limits),
        }
    }
}

struct BatchRun<'a> {
    batch: &'a Batch,
    question: Question,
    resume: bool,
    inputs: &'a [PathBuf],
    store: Store,
    /// One file was named, so its proof is printed in full.
    alone: bool,
    next: AtomicUsize,
    /// Those of `--jobs` that have no file.
    cores: SpareCores,
    tally: Mutex<Tally>,
    bar: Option<ProgressBar>,
}

#[derive(Default)]
struct Tally {
    status: Status,
    counts: BTreeMap<String, usize>,
    resumed: usize,
    /// Standard output takes no more.
    closed: bool,
}

pub fn run(mut batch: Batch, question: Question, resume: bool) -> Result<Status, Trouble> {
    let started = Instant::now();
    let only = (batch.files.len() == 1).then(|| batch.files[0].clone());
    let (inputs, troubles) = files::expand(std::mem::take(&mut batch.files), files::is_problem, "problem file");
    let status = troubles.iter().map(Trouble::report).max().unwrap_or_default();
    if inputs.is_empty() {
        return Ok(status);
    }
    let alone = only.as_ref() == inputs.first();
    let bar = (!alone && std::io::stderr().is_terminal()).then(|| {
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} files, {elapsed}");
        ProgressBar::new(inputs.len() as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
    });
    bar.iter().for_each(ProgressBar::tick);
    let store = Store::open(&batch.out, &inputs)?;
    let tally = Mutex::new(Tally { status, ..Tally::default() });
    let run = BatchRun {
        batch: &batch,
        question,
        resume,
        inputs: &inputs,
        store,
        alone,
        next: AtomicUsize::new(0),
        cores: SpareCores::default(),
        tally,
        bar,
    };

    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let allowed = batch.jobs.map_or_else(cores, usize::from);
    let jobs = allowed.min(inputs.len());
    run.cores.add(allowed - jobs);
    std::thread::scope(|scope| {
        // If a worker cannot be started, the others take its files.
        (1..jobs).for_each(|_| {
            _ = std::thread::Builder::new().stack_size(WORKER_STACK_BYTES).spawn_scoped(scope, || run.work())
        });
        run.work();
    });

    run.bar.iter().for_each(ProgressBar::finish_and_clear);
    let tally = run.tally.into_inner().unwrap_or_else(PoisonError::into_inner);
    if tally.counts.values().sum::<usize>() < inputs.len() {
        return Ok(tally.status.max(Status::Open));
    }
    if !alone && !tally.closed {
        let counts: Vec<_> = tally.counts.iter().rev().map(|(word, count)| format!("{count} {word}")).collect();
        let resumed = if resume { format!(" ({} resumed)", tally.resumed) } else { String::new() };
        let (files, seconds) = (if inputs.len() == 1 { "file" } else { "files" }, started.elapsed().as_secs_f64());
        console::remark(&format!(
            "{} {files} in {seconds:.2} s: {}{resumed}. Artefacts are in {}.",
            inputs.len(),
            counts.join(", "),
            shown(&batch.out)
        ));
    }
    Ok(tally.status)
}

impl BatchRun<'_> {
    fn work(&self) {
        loop {
            let position = self.next.fetch_add(1, Ordering::Relaxed);
            let Some(file) = self.inputs.get(position) else { return self.cores.add(1) };
            let (started, mut warnings) = (Instant::now(), Vec::new());
            if !self.alone {
                crate::trace::about(&shown(file));
            }
            let mut slot = self.store.slot(position, file);
            let answered = catch_unwind(AssertUnwindSafe(|| self.answer(file, started, &mut slot, &mut warnings)));
            let mut result =
                answered.unwrap_or_else(|_| FileResult::Failed(Trouble::of(file, &Error::Internal("a panic".into()))));
            if outdates_artefacts(&result, &slot)
                && let (Err(trouble), false) =
                    (clear_bound(&slot).and_then(|()| slot.clear()), matches!(result, FileResult::Failed(_)))
            {
                result = FileResult::Failed(trouble);
            }
            let report = Report { file, result, warnings, seconds: started.elapsed().as_secs_f64() };
            match &self.bar {
                Some(bar) => {
                    bar.suspend(|| self.publish(&report));
                    bar.inc(1);
                }
                None => self.publish(&report),
            }
        }
    }

    fn answer(&self, file: &Path, started: Instant, slot: &mut Slot, warnings: &mut Vec<String>) -> FileResult {
        let deadline = started + self.batch.limit.timeout;
        let problem = match self.batch.reading.read(file, Some(deadline)) {
            Ok(problem) => problem,
            Err(Error::Timeout) => return FileResult::Unread,
            Err(error) => return FileResult::Failed(Trouble::of(file, &error)),
        };
        warnings.extend_from_slice(problem.warnings());
        let stored = self.resume.then(|| self.stored(&problem, slot)).flatten();
        let resumed = stored.is_some();
        let limits = Limits::default().deadline(deadline).spare_cores(&self.cores);
        let outcome = match stored.map_or_else(|| self.question.ask(&problem, &limits), Ok) {
            Ok(outcome) => outcome,
            Err(error @ Error::Internal(_)) => return FileResult::Failed(Trouble::of(file, &error)),
            Err(error) => return FileResult::Refused(Trouble::of(file, &error)),
        };
        warnings.extend_from_slice(outcome.warnings());
        let script_is_current =
            || std::fs::read(&slot.paths()[1]).ok().as_deref() == outcome.smtlib().map(str::as_bytes);
        let artefacts = match outcome.smtlib() {
            None => Ok([None, None]),
            Some(_) if resumed && script_is_current() => Ok(slot.paths().map(Some)),
            script => slot.save([outcome.certificate().map(Certificate::to_json), script]),
        };
        let answered = artefacts.and_then(|artefacts| {
            let wants_replay =
                matches!(self.question, Question::Prove { replay: true, .. }) && outcome.answer() == Answer::No;
            let replay = match wants_replay.then(|| rankcert::replay(&problem, &outcome, deadline)) {
                Some(Replay::Source(text)) => Some(Ok(slot.save_replay(&text)?)),
                Some(Replay::Impossible(reason)) => Some(Err(reason)),
                _ => None,
            };
            let mut bound = None;
            if let Question::Prove { bounds: true, .. } = self.question {
                let found = (outcome.answer() == Answer::Yes).then(|| rankcert::bound_within(&problem, &limits));
                bound = Some(save_bound(file, found.unwrap_or(Ok(None)), slot, warnings)?.map(Box::new));
            } else if !resumed {
                clear_bound(slot)?;
            }
            Ok(FileResult::Answered { outcome: outcome.into(), problem, artefacts, replay, bound, resumed })
        });
        answered.unwrap_or_else(FileResult::Failed)
    }

    /// The stored result, if its certificate checks against the problem and answers the question.
    fn stored(&self, problem: &Problem, slot: &Slot) -> Option<Outcome> {
        let certificate = Certificate::check(rankcert_check::read_file(&slot.paths()[0]).ok()?).ok()?;
        let settles = matches!(&self.question, Question::Find(query) if query.is_settled_by(&certificate));
        let outcome = Outcome::from_certificate(problem, certificate).ok()?;
        let proves = matches!((&self.question, outcome.answer()), (Question::Prove { .. }, Answer::Yes | Answer::No));
        (settles || proves).then_some(outcome)
    }

    fn publish(&self, report: &Report) {
        let text = match (self.batch.json, self.alone) {
            (true, _) => report.json(),
            (false, true) => report.in_full(self.batch.all),
            (false, false) => report.in_brief(),
        };
        let mut tally = self.tally.lock().unwrap_or_else(PoisonError::into_inner);
        tally.status = tally.status.max(report.status());
        *tally.counts.entry(report.word()).or_default() += 1;
        tally.resumed += usize::from(matches!(report.result, FileResult::Answered { resumed: true, .. }));
        console::warn(report.file, &report.warnings);
        if let FileResult::Failed(trouble) | FileResult::Refused(trouble) = &report.result {
            trouble.report();
        }
        if tally.closed {
            return;
        }
        let written = console::print(&text).inspect_err(|trouble| tally.status = tally.status.max(trouble.report()));
        if !written.unwrap_or(false) {
            tally.closed = true;
            self.next.store(self.inputs.len(), Ordering::Relaxed);
        }
    }
}

/// Replaces the artefacts of the bound of the input in a slot.
fn save_bound(
    file: &Path,
    found: Result<Option<LoopBound>, Error>,
    slot: &Slot,
    warnings: &mut Vec<String>,
) -> Result<Option<SavedBound>, Trouble> {
    match found {
        Ok(Some(mut bound)) => {
            let outcome = bound.outcome.take();
            let contents = outcome.as_ref().map(|it| [it.certificate().map(Certificate::to_json), it.smtlib()]);
            let artefacts = slot.for_bound().save(contents.unwrap_or_default())?;
            return Ok(Some(SavedBound { bound, artefacts }));
        }
        Ok(None) => {}
        Err(Error::Unsupported(why)) => warnings.push(why),
        Err(error) => return Err(Trouble::of(file, &error)),
    }
    clear_bound(slot).map(|()| None)
}

/// An earlier bound may be about another problem.
fn clear_bound(slot: &Slot) -> Result<(), Trouble> {
    let mut of_bound = slot.for_bound();
    if of_bound.is_own() { of_bound.clear() } else { Ok(()) }
}

/// Whether what is stored under an input's name must go. A mistyped option or path costs no certificate.
fn outdates_artefacts(result: &FileResult, slot: &Slot) -> bool {
    match result {
        FileResult::Answered { artefacts: [_, script], .. } => script.is_none(),
        FileResult::Unread => true,
        FileResult::Failed(_) => slot.is_own(),
        FileResult::Refused(_) => false,
    }
}
