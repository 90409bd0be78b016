//! The findings as SARIF 2.1.0. A loop that is proved is a result only for its bound or its note.

use super::Failure;
use super::findings::{Finding, shortened};
use rankcert::{Answer, Verdict};
use serde_json::{Value, json};
use std::path::Path;

/// Each with its level and its description.
const RULES: [(&str, &str, &str); 11] = [
    ("runs-for-ever", "error", "Some call never leaves the loop or the recursion."),
    ("not-shown-to-end", "warning", "Neither a proof that it ends nor a run that does not was found."),
    ("no-exit", "note", "The loop has no exit, so it is taken to be meant to run for ever."),
    ("ends-if", "warning", "It is proved to end if the stated conditions hold."),
    ("around-open-loop", "note", "It ends if a loop inside it does, which has a result of its own."),
    ("not-reached", "note", "No run from the entries gets there."),
    (
        "latent-hang",
        "warning",
        "Some call never leaves it, but no user of the code base is seen to be able to make that call.",
    ),
    ("over-the-limit", "error", "The loop has no bound within --max-iterations."),
    ("wraps-around", "note", "The loop ends, but perhaps only after a counter has wrapped round its whole type."),
    ("reads-past-object", "note", "The loop ends, but perhaps only by going past the end of its object."),
    ("bounded", "note", "The loop is proved to run no more often than this."),
];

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

/// Its index among the rules, if it is a result.
fn rule_of(finding: &Finding) -> Option<usize> {
    let verdict = &finding.verdict;
    let id = match verdict {
        _ if finding.is_over_limit() => "over-the-limit",
        Verdict { note: Some(note), .. } => note.name(),
        Verdict { answer: Answer::Yes, .. } => finding.bound.as_ref().map(|_| "bounded")?,
        _ if !verdict.site.is_reached => "not-reached",
        _ if !verdict.site.has_exit => "no-exit",
        Verdict { answer: Answer::No, .. } => "runs-for-ever",
        Verdict { open_inner_line: Some(_), .. } => "around-open-loop",
        Verdict { hang: Some(_), .. } => "latent-hang",
        Verdict { conditional: Some(_), .. } => "ends-if",
        _ => "not-shown-to-end",
    };
    RULES.iter().position(|rule| rule.0 == id)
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

fn result(finding: &Finding) -> Option<Value> {
    let site = &finding.verdict.site;
    let rule = rule_of(finding)?;
    let region = json!({"startLine": site.line.max(1), "startColumn": site.column.max(1)});
    let mut result = json!({
        "ruleId": RULES[rule].0, "ruleIndex": rule, "level": RULES[rule].1,
        "message": message(&format!("T{}: {}.", &finding.headline()[1..], finding.explanation())),
        "locations": [{"physicalLocation": {"artifactLocation": location(&finding.file), "region": region},
            "logicalLocations": [{"name": site.functions[0], "kind": "function"}]}],
        "partialFingerprints": {"rankcert/v1": finding.fingerprint},
        "suppressions": Vec::from_iter(finding.accepted.iter().map(|reason| json!({"kind": "inSource", "justification": reason}))),
        "properties": {"answer": finding.verdict.answer.to_string(), "certificate": finding.artefacts.as_ref().map(|it| it[0].to_string_lossy())},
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
    let rules = RULES.map(|(id, level, text)| json!({"id": id, "shortDescription": {"text": text}, "defaultConfiguration": {"level": level}}));
    let notification = |it: &Failure| json!({"level": "error", "message": message(&it.trouble.message), "locations": [{"physicalLocation": {"artifactLocation": location(&it.file)}}]});
    let run = json!({
        "tool": {"driver": {"name": "rankcert", "version": env!("CARGO_PKG_VERSION"), "rules": rules}},
        "invocations": [{"executionSuccessful": failures.is_empty(), "toolExecutionNotifications": Vec::from_iter(failures.iter().map(notification))}],
        "results": Vec::from_iter(findings.iter().filter_map(result)),
    });
    let schema = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
    format!("{:#}\n", json!({"$schema": schema, "version": "2.1.0", "runs": [run]}))
}
