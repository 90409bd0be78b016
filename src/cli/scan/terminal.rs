//! Findings as a compiler would print them, and the summary.

use super::findings::{Finding, Standing};
use super::sources::Sources;
use crate::console::{Status, painted, shown};
use rankcert::{IterationStep, SiteKind};
use std::io::IsTerminal;

/// A longer line is cut short.
const SHOWN_COLUMNS: usize = 200;

/// Without the characters that could steer a terminal, or change the direction of the text.
fn harmless(text: &str) -> String {
    text.replace(
        |c: char| (c.is_control() && c != '\t') || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}'),
        "?",
    )
}

fn place(finding: &Finding) -> String {
    let site = &finding.verdict.site;
    format!("{}:{}:{}", shown(&finding.file), site.line, site.column.max(1))
}

fn diagnostic(finding: &Finding, sources: &mut Sources) -> String {
    let (site, status) = (&finding.verdict.site, finding.standing().status());
    let paint = |text: &str| painted(text, status, std::io::stdout().is_terminal());
    let severity = paint(if status == Status::Fails { "error:" } else { "warning:" });
    let mut text =
        format!("{}: {severity} {} [{}]\n", place(finding), harmless(&finding.headline()), finding.verdict.answer);
    let (number, reason) = (site.line.to_string(), harmless(&finding.explanation()));
    let (margin, line) = (" ".repeat(number.len()), sources.line(&site.file, site.line).unwrap_or_default());
    let before = line.char_indices().take_while(|(at, _)| at + 1 < site.column as usize).take(SHOWN_COLUMNS);
    let indent: String = before.map(|(_, c)| if c == '\t' { c } else { ' ' }).collect();
    text += &format!(" {number} | {}\n", harmless(&line.chars().take(SHOWN_COLUMNS).collect::<String>()));
    text += &format!(" {margin} | {indent}{} {reason}\n", paint("^"));
    for (label, lines) in details(finding, sources) {
        for (number, line) in lines.iter().enumerate() {
            let start = if number == 0 { format!("= {label}:") } else { " ".repeat(label.len() + 3) };
            text += &format!(" {margin} {start} {}\n", harmless(line));
        }
    }
    text
}

/// What follows a finding's reason, as lines under labels.
pub fn details(finding: &Finding, sources: &mut Sources) -> Vec<(&'static str, Vec<String>)> {
    let files = &finding.hang_files;
    let mut details = Vec::new();
    if let Some(hang) = &finding.verdict.hang {
        details.push(("calls", hang.calls.iter().map(|line| line.chars().take(SHOWN_COLUMNS).collect()).collect()));
        details.push(("one iteration", hang.iteration.iter().map(|step| step_line(step, sources)).collect()));
        details.push(("no replay", hang.replay.as_ref().err().cloned().into_iter().collect()));
    }
    details.push(("not ruled out", finding.verdict.unexcluded.iter().map(|step| step_line(step, sources)).collect()));
    details.push(("input", files.input.iter().map(|path| shown(path)).collect()));
    if let Some((_, command)) = &files.replay {
        let quoted = shlex::try_join(command.iter().map(String::as_str)).unwrap_or_default();
        details.push(("replay", vec![format!("{quoted} -o replay && ./replay")]));
    }
    let of_answer = finding.artefacts.as_ref().or(files.artefacts.as_ref()).map(|[certificate, _]| certificate);
    let of_bound = finding.bound.as_ref().and_then(|saved| saved.artefacts[0].as_ref());
    details.push(("certificate", of_bound.or(of_answer).iter().map(|path| shown(path)).collect()));
    details
}

/// Such as "14 | cur += span;  // `cur` stays".
fn step_line(step: &IterationStep, sources: &mut Sources) -> String {
    let code: String =
        sources.line(&step.file, step.line).unwrap_or_default().trim().chars().take(SHOWN_COLUMNS).collect();
    let note = if step.text.is_empty() { String::new() } else { format!("  // {}", step.text) };
    format!("{} | {code}{note}", step.line)
}

/// One line for each finding with a standing, under a heading. `detail` ends the line.
fn group(
    findings: &[Finding],
    standing: Standing,
    heading: &str,
    detail: impl Fn(&Finding) -> Option<String>,
) -> String {
    listed(findings, heading, |finding| (finding.standing() == standing).then(|| detail(finding).unwrap_or_default()))
}

/// The same for each finding that has a `detail`.
fn listed(findings: &[Finding], heading: &str, detail: impl Fn(&Finding) -> Option<String>) -> String {
    let line = |finding: &Finding| {
        let text = format!("{} {}", finding.subject(), detail(finding)?);
        Some(format!("  {}: {}\n", place(finding), harmless(text.trim_end())))
    };
    let lines: String = findings.iter().filter_map(line).collect();
    if lines.is_empty() { lines } else { format!("{heading}:\n{lines}") }
}

/// What counts against the scan, the gravest last, where a terminal leaves it in view. The rest is listed apart.
pub fn diagnostics(findings: &[Finding], sources: &mut Sources) -> String {
    let with = |standing| findings.iter().filter(move |it| it.standing() == standing);
    let inner = |finding: &Finding| {
        finding.verdict.open_inner_line.map(|line| format!("ends if the inner loop at line {line} does"))
    };
    let mut text = listed(findings, "Bounds", |finding| finding.bound_words().filter(|_| !finding.is_over_limit()));
    text += &listed(findings, "Proved, but worth a second look", |finding| Some(finding.verdict.note?.text().into()));
    text += &group(findings, Standing::Unreached, "Not reached from the entries, which fails nothing", |_| None);
    text += &group(findings, Standing::Conditional, "Ends if", Finding::condition);
    text.extend(with(Standing::Open).map(|it| diagnostic(it, sources)));
    text += &group(findings, Standing::AroundOpen, "Loops around an open loop, which fail nothing themselves", inner);
    text += &group(findings, Standing::WithoutExit, "Loops without any exit, which fail nothing", |_| None);
    text.extend(
        with(Standing::OverLimit)
            .chain(with(Standing::Latent))
            .chain(with(Standing::Hangs))
            .map(|it| diagnostic(it, sources)),
    );
    text
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A line for the loops, and one for the cycles of recursion if there are any.
pub fn totals(findings: &[Finding]) -> Vec<String> {
    let line = |(kind, noun): (SiteKind, &str)| {
        let own: Vec<Standing> =
            findings.iter().filter(|it| it.verdict.site.kind == kind).map(Finding::standing).collect();
        let part = |standing: Standing| {
            let count = Some(own.iter().filter(|it| **it == standing).count()).filter(|count| *count > 0)?;
            let share =
                if standing == Standing::Proved { format!(" ({}%)", 100 * count / own.len()) } else { String::new() };
            Some(format!("{count} {}{share}", standing.label()))
        };
        let parts = Vec::from_iter(Standing::ALL.into_iter().filter_map(part)).join(", ");
        (kind == SiteKind::Loop || !own.is_empty())
            .then(|| format!("{}{}{parts}", counted(own.len(), noun), if own.is_empty() { "" } else { ": " }))
    };
    [(SiteKind::Loop, "loop"), (SiteKind::Recursion, "recursion")].into_iter().filter_map(line).collect()
}
