//! Findings as a compiler would print them, group by group.

use super::details::{SHOWN_COLUMNS, cut_short, details};
use super::findings::Finding;
use super::groups::{Group, Groups, about_condition};
use super::sources::Sources;
use crate::console::{Status, painted, shown};
use std::io::IsTerminal;

/// A part of the report with more findings is given in short. So many in full fill a few screens.
const FEW: usize = 10;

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
    text += &format!(" {number} | {}\n", harmless(&cut_short(line)));
    text += &format!(" {margin} | {indent}{} {reason}\n", paint("^"));
    for (label, lines) in details(finding, sources) {
        for (number, line) in lines.iter().enumerate() {
            let start = if number == 0 { format!("= {label}:") } else { " ".repeat(label.len() + 3) };
            text += &format!(" {margin} {start} {}\n", harmless(line));
        }
    }
    text
}

struct Printer<'p> {
    sources: &'p mut Sources,
    /// Whether nothing is to be given in short.
    is_full: bool,
    has_shortened: bool,
    /// Empty lines are to stand between them.
    paragraphs: Vec<String>,
}

impl Printer<'_> {
    /// For a part of the report with so many findings.
    fn has_room(&mut self, count: usize) -> bool {
        let has_room = self.is_full || count <= FEW;
        self.has_shortened |= !has_room;
        has_room
    }

    /// Under a heading, unless that is empty. Without room, each gets one line.
    fn diagnostics(&mut self, heading: &str, group: &Group, has_room: bool) {
        let brief = |finding: &&Finding| {
            format!("{}: {}\n", place(finding), harmless(&format!("{}: {}", finding.subject(), finding.explanation())))
        };
        let lines: String = if has_room {
            group.iter().map(|finding| diagnostic(finding, self.sources)).collect()
        } else {
            group.iter().map(brief).collect()
        };
        self.paragraphs.extend((!group.is_empty()).then(|| format!("{heading}{lines}")));
    }

    /// One line for each finding under a heading, which `detail` ends. Without room, there is only their number.
    fn list(&mut self, heading: &str, group: &Group, has_room: bool, detail: impl Fn(&Finding) -> Option<String>) {
        let text = if has_room {
            format!("{heading}:\n{}", lines(group, detail))
        } else {
            format!("{heading}: {}.\n", group.len())
        };
        self.paragraphs.extend((!group.is_empty()).then_some(text));
    }

    fn open(&mut self, groups: &Groups) {
        let has_room = self.has_room(groups.open.values().map(Vec::len).sum());
        for (kind, group) in &groups.open {
            let advice = kind.advice().replace('\n', " ");
            let heading = format!("Open for `{}` ({}). {}\n{advice}\n", kind.name(), group.len(), kind.meaning());
            self.diagnostics(&heading, group, has_room);
        }
    }

    fn conditions(&mut self, groups: &Groups) {
        let has_room = self.has_room(groups.conditional.values().map(Vec::len).sum());
        let part = |(&kind, group): (_, &Group)| match about_condition(kind, group) {
            line if has_room => format!("{line}:\n{}", lines(group, Finding::condition)),
            line => format!("{line}.\n"),
        };
        let text: String = groups.conditional.iter().map(part).collect();
        self.paragraphs.extend((!text.is_empty()).then_some(text));
    }
}

fn lines(group: &Group, detail: impl Fn(&Finding) -> Option<String>) -> String {
    let line = |finding: &&Finding| {
        let text = format!("{} {}", finding.subject(), detail(finding).unwrap_or_default());
        format!("  {}: {}\n", place(finding), harmless(text.trim_end()))
    };
    group.iter().map(line).collect()
}

/// A hang is always given in full, and all else is if there is little of it or if it `is_full`.
pub fn report(findings: &[Finding], is_full: bool, sources: &mut Sources) -> String {
    let groups = Groups::of(findings);
    let mut printer = Printer { sources, is_full, has_shortened: false, paragraphs: Vec::new() };
    printer.diagnostics("", &groups.hangs, true);

    let has_room = printer.has_room(groups.latent.len());
    let heading = format!("Latent hangs ({}). Some call hangs, but no user is seen to make it.\n", groups.latent.len());
    printer.diagnostics(&heading, &groups.latent, has_room);

    let has_room = printer.has_room(groups.over_limit.len());
    printer.diagnostics(&format!("Over the limit ({}).\n", groups.over_limit.len()), &groups.over_limit, has_room);

    printer.open(&groups);
    printer.conditions(&groups);
    printer.list("Proved, but worth a second look", &groups.noted, true, |it| Some(it.verdict.note?.text().into()));
    for (heading, group) in &groups.apart {
        let has_room = printer.has_room(group.len());
        let inner = |line| format!("ends if the inner loop at line {line} does");
        printer.list(heading, group, has_room, |finding| finding.verdict.open_inner_line.map(inner));
    }
    printer.list("Bounds", &groups.bounded, true, Finding::bound_words);
    if printer.has_shortened {
        printer
            .paragraphs
            .push("`--all` gives each finding in full, and `--html FILE` writes them as a page.\n".into());
    }
    printer.paragraphs.iter().map(|paragraph| format!("{paragraph}\n")).collect()
}
