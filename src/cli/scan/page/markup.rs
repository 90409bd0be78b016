//! Text as HTML, and the links from a finding to its line.

use crate::scan::findings::{Finding, Standing};
use std::collections::BTreeSet;
use std::path::Path;

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

/// What stands between backticks is set as code.
pub fn prose(text: &str) -> String {
    let parts = Vec::from_iter(text.split('`').map(escape));
    let part = |(number, part): (usize, &String)| match number % 2 {
        0 => part.clone(),
        _ if number + 1 == parts.len() => format!("`{part}"),
        _ => format!("<code>{part}</code>"),
    };
    parts.iter().enumerate().map(part).collect()
}

/// For the style sheet.
pub fn class(standing: Standing) -> &'static str {
    match standing {
        Standing::Hangs | Standing::OverLimit => "fails",
        Standing::Latent => "latent",
        Standing::Open => "open",
        Standing::Conditional => "condition",
        Standing::Proved => "proved",
        _ => "apart",
    }
}

/// The answer, with its standing if that says more.
pub fn badge(finding: &Finding) -> String {
    let (standing, answer) = (finding.standing(), finding.verdict.answer.to_string());
    let more = if standing.label() == answer { String::new() } else { format!(", {}", standing.label()) };
    format!("<b class=\"{}\">{answer}{more}</b>", class(standing))
}

pub fn reason(finding: &Finding) -> String {
    let accepted = finding.accepted.as_ref().map(|why| format!(". Accepted: {why}"));
    prose(&(finding.explanation() + &accepted.unwrap_or_default()))
}

/// The files that have findings.
pub struct Places<'f> {
    files: Vec<&'f Path>,
    /// The deepest folder that has them all. Their names start from it.
    pub root: &'f Path,
}

impl<'f> Places<'f> {
    pub fn of(findings: &'f [Finding]) -> Self {
        let files = Vec::from_iter(BTreeSet::from_iter(findings.iter().map(|finding| &*finding.file)));
        let mut folders = files.first().into_iter().flat_map(|first| first.ancestors().skip(1));
        let root = folders.find(|folder| files.iter().all(|file| file.starts_with(folder)));
        Self { root: root.unwrap_or(Path::new("")), files }
    }

    pub fn name(&self, file: &Path) -> String {
        escape(&file.strip_prefix(self.root).unwrap_or(file).to_string_lossy())
    }

    pub fn anchor(&self, file: &Path) -> String {
        format!("f{}", self.files.binary_search(&file).unwrap_or(0))
    }

    pub fn link(&self, finding: &Finding) -> String {
        let (file, line) = (&finding.file, finding.verdict.site.line);
        format!("<a href=\"#{}-{line}\">{}:{line}</a>", self.anchor(file), self.name(file))
    }
}

#[test]
fn backticks_become_code_and_nothing_else_becomes_markup() {
    assert_eq!(prose("`a<b` & `c"), "<code>a&lt;b</code> &amp; `c");
}
