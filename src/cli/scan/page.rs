//! One self-contained web page for a scan. It has no script: the style sheet does the filtering. All text is escaped.

use super::Failure;
use super::findings::{Finding, Standing};
use super::sources::Sources;
use super::terminal::{details, totals};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

fn shown(path: &Path) -> String {
    escape(&path.to_string_lossy())
}

/// The answer, with its standing if that says more.
fn badge(finding: &Finding) -> String {
    let (standing, answer) = (finding.standing(), finding.verdict.answer.to_string());
    let more = if standing.label() == answer { String::new() } else { format!(", {}", standing.label()) };
    format!("<b class=\"s{}\">{answer}{more}</b>", standing as usize)
}

fn reason(finding: &Finding) -> String {
    escape(
        &(finding.explanation()
            + &finding.accepted.as_ref().map(|why| format!(". Accepted: {why}")).unwrap_or_default()),
    )
}

fn unexcluded(finding: &Finding) -> String {
    let steps = &finding.verdict.unexcluded;
    let Some(first) = steps.first() else { return String::new() };
    let lines = Vec::from_iter(steps.iter().map(|step| step.line.to_string())).join(", ");
    let values = if first.text.is_empty() { String::new() } else { format!(", from {}", first.text) };
    escape(&format!(". Not ruled out: an iteration through the lines {lines}{values}"))
}

/// The number of the first finding on a line, for each file and line.
type Anchors<'f> = BTreeMap<(&'f Path, u32), usize>;

fn table(findings: &[Finding], anchors: &Anchors) -> String {
    let files = Vec::from_iter(BTreeSet::from_iter(findings.iter().map(|finding| &finding.file)));
    let (mut style, mut controls) = (String::new(), String::new());
    for standing in Standing::ALL {
        let (count, number) =
            (findings.iter().filter(|finding| finding.standing() == standing).count(), standing as usize);
        style += &format!("#all:has(#s{number}:not(:checked)) tr.s{number} {{ display: none; }}\n");
        controls.extend((count > 0).then(|| {
            format!(
                "<label><input type=\"checkbox\" id=\"s{number}\" checked> {} ({count})</label>\n",
                standing.label()
            )
        }));
    }
    controls += "<label>File <select><option>all</option>";
    for (number, file) in files.iter().enumerate() {
        style += &format!("#all:has(#f{number}:checked) tbody tr:not(.f{number}) {{ display: none; }}\n");
        controls += &format!("<option id=\"f{number}\">{}</option>", shown(file));
    }
    let mut sorted = Vec::from_iter(findings);
    sorted.sort_by_key(|finding| finding.standing());
    let row = |finding: &Finding| {
        let (site, file) = (&finding.verdict.site, files.binary_search(&&finding.file).unwrap_or(0));
        let link =
            format!("<a href=\"#at{}\">{}:{}</a>", anchors[&(&*site.file, site.line)], shown(&finding.file), site.line);
        let function = escape(&site.functions[0]);
        format!(
            "<tr class=\"s{} f{file}\"><td>{}<td>{link}<td>{function}<td>{}<td>{}\n",
            finding.standing() as usize,
            badge(finding),
            finding.kind(),
            reason(finding)
        )
    };
    format!(
        "<style>\n{style}</style>\n<div id=\"all\">\n{controls}</select></label>\n<div class=\"list\"><table>\n\
         <thead><tr><th>Answer<th>Place<th>Function<th>Kind<th>Why</thead>\n<tbody>\n{}</tbody></table></div></div>\n",
        sorted.into_iter().map(row).collect::<String>()
    )
}

/// The calls of a finding's hang, one iteration, and its files.
fn hang_section(finding: &Finding, anchors: &Anchors, sources: &mut Sources) -> String {
    let site = &finding.verdict.site;
    let mut section = format!(
        "<section><h3>{} <a href=\"#at{}\">{}:{}</a>: {}</h3>\n<p>{}.</p>\n",
        badge(finding),
        anchors[&(&*site.file, site.line)],
        shown(&finding.file),
        site.line,
        escape(&finding.headline()),
        reason(finding)
    );
    for (label, lines) in details(finding, sources).into_iter().filter(|(_, lines)| !lines.is_empty()) {
        section += &format!("<h4>{label}</h4><pre>{}</pre>\n", escape(&lines.join("\n")));
    }
    section + "</section>\n"
}

/// The source of one function, with the findings that stand in it.
fn listing(findings: &[Finding], anchors: &Anchors, sources: &mut Sources) -> String {
    /// Shown after the last loop of a function whose own lines are in another file.
    const AFTER: u32 = 10;
    let (site, last) = (&findings[0].verdict.site, findings[findings.len() - 1].verdict.site.line);
    let (start, end) = site.function_lines;
    let lines = if start <= site.line && last <= end { start..=end } else { site.line..=last.saturating_add(AFTER) };
    let shown_lines = lines.take_while(|&number| number as usize <= sources.lines(&site.file).len());
    let numbers: BTreeSet<u32> = shown_lines.chain(findings.iter().map(|finding| finding.verdict.site.line)).collect();
    let row = |number: u32| {
        let notes = findings
            .iter()
            .filter(|finding| finding.verdict.site.line == number)
            .map(|finding| format!("<div>{} {}{}</div>", badge(finding), reason(finding), unexcluded(finding)));
        let notes: String = notes.collect();
        let id =
            if notes.is_empty() { String::new() } else { format!(" id=\"at{}\"", anchors[&(&*site.file, number)]) };
        format!("<tr{id}><th>{number}<td>{}<td>{notes}", escape(sources.line(&site.file, number).unwrap_or_default()))
    };
    let rows: String = numbers.into_iter().map(row).collect();
    format!(
        "<section><h3>{} in {}</h3>\n<table class=\"source\">{rows}</table></section>\n",
        escape(&site.functions[0]),
        shown(&findings[0].file)
    )
}

pub fn page(findings: &[Finding], failures: &[Failure], sources: &mut Sources) -> String {
    let anchors: Anchors = findings
        .iter()
        .enumerate()
        .rev()
        .map(|(at, finding)| ((&*finding.verdict.site.file, finding.verdict.site.line), at))
        .collect();
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>rankcert scan</title>\n<style>\n{}</style>\n<h1>rankcert scan</h1>\n<p>{}.</p>\n\
         <p>Each YES and NO has a certificate that the checker accepted. YES is about runs without undefined behaviour whose calls return.</p>\n",
        include_str!("page.css"),
        totals(findings).join(".<br>")
    );
    page.extend(failures.first().map(|_| "<h2>Files that failed</h2>\n"));
    page.extend(failures.iter().map(|failure| format!("<pre>{}</pre>\n", escape(&failure.trouble.message))));
    page += &format!("<h2>Verdicts</h2>\n{}", table(findings, &anchors));
    let mut hangs = Vec::from_iter(findings.iter().filter(|finding| finding.verdict.hang.is_some()));
    hangs.sort_by_key(|finding| finding.standing());
    page.extend(hangs.first().map(|_| "<h2>Hangs</h2>\n"));
    page.extend(hangs.into_iter().map(|finding| hang_section(finding, &anchors, sources)));
    page += "<h2>Functions</h2>\n";
    let is_in_same_function =
        |a: &Finding, b: &Finding| (&a.file, &a.verdict.site.functions[0]) == (&b.file, &b.verdict.site.functions[0]);
    page.extend(findings.chunk_by(is_in_same_function).map(|own| listing(own, &anchors, sources)));
    page + "</html>\n"
}
