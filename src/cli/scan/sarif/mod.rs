//! The findings as SARIF 2.1.0. A loop that is proved is a result only for its bound or its note.

mod lines;
mod rules;

use super::Failure;
use super::findings::{Finding, shortened};
use lines::Lines;
use rankcert::{ObstacleKind, Verdict};
use rules::{RULES, Rule, rule_of};
use serde_json::{Value, json};
use std::path::Path;

fn location(file: &Path) -> Value {
    let escaped = |&byte: &u8| match byte {
        b'/' | b'-' | b'.' | b'_' | b'~' => char::from(byte).into(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).into(),
        _ => format!("%{byte:02X}"),
    };
    let uri: String = file.as_os_str().as_encoded_bytes().iter().map(escaped).collect();
    if file.is_absolute() {
        json!({"uri": format!("file://{uri}")})
    } else {
        json!({"uri": uri, "uriBaseId": "SRCROOT"})
    }
}

/// Brackets would make a link of a text, and braces a placeholder.
fn message(text: &str) -> Value {
    json!({"text": text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]").replace('{', "{{").replace('}', "}}")})
}

/// The calls of a hang and one of its iterations, or else an iteration that is not ruled out.
fn code_flow(finding: &Finding) -> Option<Value> {
    let step = |file: &Path, line: u32, text: &str| {
        let place = json!({"artifactLocation": location(file), "region": {"startLine": line.max(1)}});
        json!({"location": {"physicalLocation": place, "message": message(text)}})
    };
    let Verdict { site, hang, unexcluded, .. } = &finding.verdict;
    let calls =
        hang.iter().map(|it| step(&finding.file, site.line, &format!("After these calls: {}", it.calls.join(" "))));
    let lines = hang.as_ref().map_or(unexcluded, |hang| &hang.iteration).iter().map(|it| {
        step(&shortened(&it.file), it.line, if it.text.is_empty() { "The iteration goes on here." } else { &it.text })
    });
    let steps = Vec::from_iter(calls.chain(lines));
    (!steps.is_empty()).then(|| json!({"threadFlows": [{"locations": steps}]}))
}

/// What it is, why, and for an obstacle without a rule of its own what to do.
fn words(finding: &Finding, rule: &Rule) -> String {
    let obstacle = finding.verdict.obstacle.filter(|_| rule.id == "not-shown-to-end");
    let advice =
        obstacle.map(|kind| format!(" The obstacle is `{}`. {}", kind.name(), kind.advice().replace('\n', " ")));
    format!("T{}: {}.{}", &finding.headline()[1..], finding.explanation(), advice.unwrap_or_default())
}

fn result(finding: &Finding, lines: &Lines) -> Option<Value> {
    let site = &finding.verdict.site;
    let rule = rule_of(finding)?;
    let (start, end) = lines.columns(site.line, site.column);
    let region =
        json!({"startLine": site.line.max(1), "startColumn": start, "endLine": site.line.max(1), "endColumn": end});
    let line_hash = lines.hash(site.line).unwrap_or(&finding.fingerprint);
    let mut result = json!({
        "ruleId": RULES[rule].id, "ruleIndex": rule, "level": RULES[rule].level,
        "message": message(&words(finding, &RULES[rule])),
        "locations": [{"physicalLocation": {"artifactLocation": location(&finding.file), "region": region},
            "logicalLocations": [{"name": site.functions[0], "kind": "function"}]}],
        "partialFingerprints": {"primaryLocationLineHash": line_hash, "rankcert/v1": finding.fingerprint},
        "suppressions": Vec::from_iter(finding.accepted.iter().map(|reason| json!({"kind": "inSource", "justification": reason}))),
        "properties": {"answer": finding.verdict.answer.to_string(), "obstacle": finding.verdict.obstacle.map(ObstacleKind::name),
            "certificate": finding.artefacts.as_ref().map(|it| it[0].to_string_lossy())},
    });
    if let Some(flow) = code_flow(finding) {
        result["codeFlows"] = json!([flow]);
    }
    if let Some(hang) = &finding.verdict.hang {
        result["properties"]["hang"] = super::hangs::json(hang, &finding.hang_files);
    }
    if let Some(bound) = &finding.bound {
        result["properties"]["bound"] = bound.json();
    }
    if let Some(is_new) = finding.is_new {
        result["baselineState"] = json!(if is_new { "new" } else { "unchanged" });
    }
    Some(result)
}

pub fn log(findings: &[Finding], failures: &[Failure]) -> String {
    let rules = Vec::from_iter(RULES.iter().map(Rule::json));
    let mut results = Vec::new();
    for of_file in findings.chunk_by(|one, other| one.file == other.file) {
        let lines = Lines::of(&of_file[0].verdict.site.file);
        results.extend(of_file.iter().filter_map(|finding| result(finding, &lines)));
    }
    // With the slash at its end, it is a folder's.
    let root = std::env::current_dir().and_then(|here| here.canonicalize()).unwrap_or_else(|_| "/".into()).join("");
    let notification = |it: &Failure| json!({"level": "error", "message": message(&it.trouble.message), "locations": [{"physicalLocation": {"artifactLocation": location(&it.file)}}]});
    let run = json!({
        "tool": {"driver": {"name": "rankcert", "version": env!("CARGO_PKG_VERSION"), "semanticVersion": env!("CARGO_PKG_VERSION"), "rules": rules}},
        "invocations": [{"executionSuccessful": failures.is_empty(), "toolExecutionNotifications": Vec::from_iter(failures.iter().map(notification))}],
        "columnKind": "utf16CodeUnits", "originalUriBaseIds": {"SRCROOT": location(&root)},
        "results": results,
    });
    let schema = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
    format!("{:#}\n", json!({"$schema": schema, "version": "2.1.0", "runs": [run]}))
}
