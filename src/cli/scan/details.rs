//! What follows a finding's reason, in the terminal and on the page: its calls, one iteration, and its files.

use super::findings::Finding;
use super::sources::Sources;
use crate::console::shown;
use rankcert::IterationStep;
use std::path::Path;

/// A longer line is cut short.
pub const SHOWN_COLUMNS: usize = 200;
/// A statement of up to so many lines is shown once, though a run goes back and forth in it.
const STATEMENT_LINES: usize = 4;

pub fn cut_short(line: &str) -> String {
    line.chars().take(SHOWN_COLUMNS).collect()
}

/// As lines under labels. No label is without lines.
pub fn details(finding: &Finding, sources: &mut Sources) -> Vec<(&'static str, Vec<String>)> {
    let (files, own_file) = (&finding.hang_files, &finding.verdict.site.file);
    let mut details = Vec::new();
    if let Some(hang) = &finding.verdict.hang {
        details.push(("calls", hang.calls.iter().map(|line| cut_short(line)).collect()));
        details.push(("one iteration", step_lines(&hang.iteration, own_file, sources)));
        details.push(("no replay", hang.replay.as_ref().err().cloned().into_iter().collect()));
    }
    details.push(("not ruled out", step_lines(&finding.verdict.unexcluded, own_file, sources)));
    details.push(("input", files.input.iter().map(|path| shown(path)).collect()));
    if let Some((_, command)) = &files.replay {
        let quoted = shlex::try_join(command.iter().map(String::as_str)).unwrap_or_default();
        details.push(("replay", vec![format!("{quoted} -o replay && ./replay")]));
    }
    let of_answer = finding.artefacts.as_ref().or(files.artefacts.as_ref()).map(|[certificate, _]| certificate);
    let of_bound = finding.bound.as_ref().and_then(|saved| saved.artefacts[0].as_ref());
    details.push(("certificate", of_bound.or(of_answer).iter().map(|path| shown(path)).collect()));
    details.retain(|(_, lines)| !lines.is_empty());
    details
}

/// Such as "14 | cur += span;  // `cur` stays". A line of another file than the finding's has that file's name.
fn step_lines(steps: &[IterationStep], own_file: &Path, sources: &mut Sources) -> Vec<String> {
    let line = |step: IterationStep| {
        let code = cut_short(sources.line(&step.file, step.line).unwrap_or_default().trim());
        let note = if step.text.is_empty() { String::new() } else { format!("  // {}", step.text) };
        let name = step.file.file_name().filter(|_| step.file != own_file).map(|name| format!("{}:", name.display()));
        format!("{}{} | {code}{note}", name.unwrap_or_default(), step.line)
    };
    folded(steps).into_iter().map(line).collect()
}

/// A step joins one just before it on the same line, unless both say something.
fn folded(steps: &[IterationStep]) -> Vec<IterationStep> {
    let mut folded: Vec<IterationStep> = Vec::new();
    for step in steps {
        let takes_it = |earlier: &&mut IterationStep| {
            (&earlier.file, earlier.line) == (&step.file, step.line)
                && (earlier.text.is_empty() || step.text.is_empty())
        };
        match folded.iter_mut().rev().take(STATEMENT_LINES).find(takes_it) {
            Some(earlier) => earlier.text += &step.text,
            None => folded.push(step.clone()),
        }
    }
    folded
}
