//! One self-contained web page for a scan. It has no script, and all text is escaped.

mod listing;
mod markup;

use super::Failure;
use super::details::{cut_short, details};
use super::findings::{Finding, Standing};
use super::groups::{Group, Groups, about_condition, totals};
use super::sources::Sources;
use markup::{Places, class, escape, prose, reason};
use rankcert::ObstacleKind;
use std::cmp::Reverse;

/// Up to so many findings of one part of the page are unfolded at first.
const FEW: usize = 3;
const HEAD: &str = "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
    <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<title>rankcert scan</title>\n";
const ABOUT_ANSWERS: &str = "Each YES and NO has a certificate that the checker accepted. YES is about runs without undefined behaviour whose calls return.";

struct Writer<'w> {
    places: Places<'w>,
    sources: &'w mut Sources,
}

pub fn page(findings: &[Finding], failures: &[Failure], sources: &mut Sources) -> String {
    let groups = Groups::of(findings);
    let by_file = Vec::from_iter(findings.chunk_by(|one, other| one.file == other.file));
    let mut writer = Writer { places: Places::of(findings), sources };
    let failed: String = failures.iter().map(|it| format!("<pre>{}</pre>\n", escape(&it.trouble.message))).collect();
    let latent = writer.hangs(&groups.latent);
    let parts = [
        ("failed", "Files that failed", failed),
        ("hangs", "Hangs", writer.hangs(&groups.hangs)),
        ("latent", "Latent hangs", with_help(ObstacleKind::LatentHang, &groups.latent, latent)),
        ("over", "Over the limit", writer.table(&groups.over_limit)),
        ("open", "Open, by cause", writer.open(&groups)),
        ("conditions", "Conditions", writer.conditions(&groups)),
        ("rest", "What fails nothing", writer.rest(&groups, findings)),
        ("files", "Totals by file", writer.totals_by_file(&by_file, findings)),
    ];
    let mut page = format!("{HEAD}<style>\n{}</style>\n{}", include_str!("page.css"), writer.header(findings));
    for (id, heading, html) in parts.into_iter().filter(|(.., html)| !html.is_empty()) {
        page += &format!("<section id=\"{id}\"><h2>{heading}</h2>\n{html}</section>\n");
    }
    page.extend(by_file.iter().map(|own| listing::of_file(own, &writer.places, writer.sources)));
    page + "</html>\n"
}

/// Each standing that some finding has, with their number. The gravest come first.
fn counts(findings: &[Finding]) -> Vec<(Standing, usize)> {
    let mut standings = Vec::from_iter(findings.iter().map(Finding::standing));
    standings.sort();
    standings.chunk_by(|one, other| one == other).map(|same| (same[0], same.len())).collect()
}

fn with_help(kind: ObstacleKind, group: &Group, html: String) -> String {
    if group.is_empty() { html } else { format!("<p>{} {}</p>\n{html}", prose(kind.meaning()), prose(kind.advice())) }
}

/// `count` is that of all findings in its part of the page. It is nothing if there is nothing to unfold.
fn folded(summary: &str, html: &str, count: usize) -> String {
    let open = if count <= FEW { " open" } else { "" };
    if html.is_empty() {
        String::new()
    } else {
        format!("<details{open}><summary>{summary}</summary>\n{html}</details>\n")
    }
}

impl Writer<'_> {
    fn header(&self, findings: &[Finding]) -> String {
        let tile = |(standing, count): (Standing, usize)| {
            let section = match standing {
                Standing::Hangs => "hangs",
                Standing::Latent => "latent",
                Standing::OverLimit => "over",
                Standing::Open => "open",
                Standing::Conditional => "conditions",
                Standing::Proved => "files",
                _ => "rest",
            };
            format!("<a class=\"{}\" href=\"#{section}\"><big>{count}</big> {}</a>", class(standing), standing.label())
        };
        let root = self.places.root.to_string_lossy();
        let of_root = if root.is_empty() { String::new() } else { format!(" of <code>{}</code>", escape(&root)) };
        let tiles: String = counts(findings).into_iter().map(tile).collect();
        format!(
            "<h1>rankcert scan{of_root}</h1>\n<nav>{tiles}</nav>\n<p>{}. {ABOUT_ANSWERS}</p>\n",
            totals(findings).join(". ")
        )
    }

    fn code(&mut self, finding: &Finding) -> String {
        let site = &finding.verdict.site;
        escape(&cut_short(self.sources.line(&site.file, site.line).unwrap_or_default().trim()))
    }

    /// Each with its calls, one iteration, and its files.
    fn hangs(&mut self, group: &Group) -> String {
        let mut html = String::new();
        for finding in group {
            let function = escape(&finding.verdict.site.functions[0]);
            let summary = format!("{} in <code>{function}</code>: {}", self.places.link(finding), reason(finding));
            let mut body = format!("<dl><dt>{}<dd><pre>{}</pre>", finding.kind(), self.code(finding));
            for (label, lines) in details(finding, self.sources) {
                let line = |line: &String| match line.rsplit_once("  // ").filter(|_| label == "one iteration") {
                    Some((code, note)) => format!("{}  <i>// {}</i>", escape(code), prose(note)),
                    None if label == "no replay" => prose(line),
                    None => escape(line),
                };
                body += &format!("<dt>{label}<dd><pre>{}</pre>", Vec::from_iter(lines.iter().map(line)).join("\n"));
            }
            html += &folded(&summary, &(body + "</dl>"), group.len());
        }
        html
    }

    /// A row for each finding.
    fn table(&mut self, group: &Group) -> String {
        let mut rows = String::new();
        for finding in group {
            let (code, function) = (self.code(finding), escape(&finding.verdict.site.functions[0]));
            let link = self.places.link(finding);
            rows += &format!("<tr><td>{link}<br><code>{function}</code><td><pre>{code}</pre><td>{}\n", reason(finding));
        }
        if rows.is_empty() { rows } else { format!("<table class=\"findings\">\n{rows}</table>\n") }
    }

    fn open(&mut self, groups: &Groups) -> String {
        let count = groups.open.values().map(Vec::len).sum();
        let part = |(kind, group): (&ObstacleKind, &Group)| {
            let summary =
                format!("<b class=\"open\">{}</b> <code>{}</code> {}", group.len(), kind.name(), prose(kind.meaning()));
            folded(&summary, &format!("<p>{}</p>\n{}", prose(kind.advice()), self.table(group)), count)
        };
        groups.open.iter().map(part).collect()
    }

    fn conditions(&mut self, groups: &Groups) -> String {
        let count = groups.conditional.values().map(Vec::len).sum();
        let part =
            |(&kind, group): (_, &Group)| folded(&prose(&about_condition(kind, group)), &self.table(group), count);
        groups.conditional.iter().map(part).collect()
    }

    fn rest(&mut self, groups: &Groups, findings: &[Finding]) -> String {
        let with = |standing| Vec::from_iter(findings.iter().filter(|it| it.standing() == standing));
        let mut all = vec![("Proved, but worth a second look", groups.noted.clone())];
        all.extend(groups.apart.iter().cloned());
        all.push(("Accepted by a comment", with(Standing::Accepted)));
        all.push(("In the baseline", with(Standing::Known)));
        all.push(("Bounds", groups.bounded.clone()));
        let count = all.iter().map(|(_, group)| group.len()).sum();
        let part = |(heading, group): &(&str, Group)| {
            folded(&format!("{heading}: {}", group.len()), &self.table(group), count)
        };
        all.iter().map(part).collect()
    }

    /// The files with the gravest findings come first.
    fn totals_by_file(&self, by_file: &[&[Finding]], findings: &[Finding]) -> String {
        let columns = Vec::from_iter(counts(findings).into_iter().map(|(standing, _)| standing));
        let numbers = |own: &[Finding]| {
            let counts = counts(own);
            Vec::from_iter(columns.iter().map(|column| counts.iter().find(|it| it.0 == *column).map_or(0, |it| it.1)))
        };
        let mut rows = Vec::from_iter(by_file.iter().map(|own| (numbers(own), &own[0].file, own.len())));
        rows.sort_by_key(|(numbers, ..)| Reverse(numbers.clone()));
        let mut html = String::new();
        for (numbers, file, all) in rows {
            html += &format!("<tr><td><a href=\"#{}\">{}</a>", self.places.anchor(file), self.places.name(file));
            html.extend(numbers.iter().map(|&count| if count == 0 { "<td>".into() } else { format!("<td>{count}") }));
            html += &format!("<td>{all}\n");
        }
        let headings: String = columns.iter().map(|standing| format!("<th>{}", standing.label())).collect();
        let table = format!(
            "<table class=\"totals\"><thead><tr><th>File{headings}<th>All</thead>\n<tbody>{html}</tbody></table>\n"
        );
        if html.is_empty() { html } else { table }
    }
}
