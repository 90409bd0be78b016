//! The part of the page for one file: the source of its functions, with each finding beside its line.

use super::markup::{Places, badge, escape, prose, reason};
use crate::scan::findings::Finding;
use crate::scan::groups::totals;
use crate::scan::sources::Sources;
use std::collections::BTreeSet;

/// The lines that are shown after the last loop of a function whose own lines are in another file.
const AFTER: u32 = 10;

/// For all the findings of a file. The style sheet shows it only when a link has led there.
pub fn of_file(findings: &[Finding], places: &Places, sources: &mut Sources) -> String {
    let file = &findings[0].file;
    let mut html = format!(
        "<section class=\"file\" id=\"{}\"><h2>{}</h2>\n<p>{}. <a href=\"#files\">All files</a></p>\n",
        places.anchor(file),
        places.name(file),
        totals(findings).join(". ")
    );
    let mut anchored = BTreeSet::new();
    for own in findings.chunk_by(|one, other| one.verdict.site.functions[0] == other.verdict.site.functions[0]) {
        let site = &own[0].verdict.site;
        html += &format!(
            "<div class=\"function\"><h3><code>{}</code></h3><table class=\"source\">",
            escape(&site.functions[0])
        );
        for number in shown_lines(own, sources) {
            let notes: String = own.iter().filter(|it| it.verdict.site.line == number).map(note).collect();
            // Several functions may share a line.
            let is_anchor = !notes.is_empty() && anchored.insert(number);
            let id = if is_anchor { format!(" id=\"{}-{number}\"", places.anchor(file)) } else { String::new() };
            let code = escape(sources.line(&site.file, number).unwrap_or_default());
            html += &format!("<tr{id}><th>{number}<td>{code}<td>{notes}");
        }
        html += "</table></div>\n";
    }
    html + "</section>\n"
}

/// For the findings of one function.
fn shown_lines(findings: &[Finding], sources: &mut Sources) -> BTreeSet<u32> {
    let (site, last) = (&findings[0].verdict.site, findings[findings.len() - 1].verdict.site.line);
    let (start, end) = site.function_lines;
    let lines = if start <= site.line && last <= end { start..=end } else { site.line..=last.saturating_add(AFTER) };
    let existing = lines.take_while(|&number| number as usize <= sources.lines(&site.file).len());
    existing.chain(findings.iter().map(|finding| finding.verdict.site.line)).collect()
}

fn note(finding: &Finding) -> String {
    let steps = &finding.verdict.unexcluded;
    let unexcluded = steps.first().map(|first| {
        let lines = Vec::from_iter(steps.iter().map(|step| step.line.to_string())).join(", ");
        let values = if first.text.is_empty() { String::new() } else { format!(", from {}", first.text) };
        prose(&format!(". Not ruled out: an iteration through the lines {lines}{values}"))
    });
    format!("<div>{} {}{}</div>", badge(finding), reason(finding), unexcluded.unwrap_or_default())
}
