//! The rules of the log, and which of them a finding falls under. The help on an obstacle is the manual's.

use crate::scan::findings::Finding;
use rankcert::{Answer, ObstacleKind, Verdict};
use serde_json::{Value, json};

pub struct Rule {
    pub id: &'static str,
    pub level: &'static str,
    help: Help,
}

enum Help {
    /// What it means, and what to do.
    Own(&'static str, &'static str),
    Obstacle(ObstacleKind),
    /// The sections of all obstacles that have no rule of their own.
    OtherObstacles,
}

const fn rule(id: &'static str, level: &'static str, help: Help) -> Rule {
    Rule { id, level, help }
}

pub const RULES: [Rule; 11] = [
    rule(
        "runs-for-ever",
        "error",
        Help::Own(
            "Some call never leaves the loop or the recursion.",
            "The result has the calls and one iteration. `rankcert scan --replay` writes a program that makes them. Mend \
             the loop, or reject those values before it.",
        ),
    ),
    rule("not-shown-to-end", "warning", Help::OtherObstacles),
    rule("no-exit", "note", Help::Obstacle(ObstacleKind::NoExit)),
    rule(
        "ends-if",
        "warning",
        Help::Own(
            "It is proved to end if the stated conditions hold.",
            "`--assume finite-stream,acyclic` grants those on streams and on links. Test one on values before the loop.",
        ),
    ),
    rule("around-open-loop", "note", Help::Obstacle(ObstacleKind::InnerLoop)),
    rule("not-reached", "note", Help::Obstacle(ObstacleKind::NotReached)),
    rule("latent-hang", "warning", Help::Obstacle(ObstacleKind::LatentHang)),
    rule(
        "over-the-limit",
        "error",
        Help::Own(
            "The loop has no bound within `--max-iterations`.",
            "Test its limit against a constant before the loop, or name the program's entries with `--entry`.",
        ),
    ),
    rule(
        "wraps-around",
        "note",
        Help::Own(
            "The loop ends, but perhaps only after a counter has wrapped round its whole type.",
            "Check whether the counter can begin beyond its limit. If so, test with `<` or `>`, and not with `!=`.",
        ),
    ),
    rule(
        "reads-past-object",
        "note",
        Help::Own(
            "The loop ends, but perhaps only by going past the end of its object.",
            "Check that what it looks for is always there, as a sentinel is. If not, also test for the end.",
        ),
    ),
    rule(
        "bounded",
        "note",
        Help::Own(
            "The loop is proved to run no more often than this.",
            "The bound has a certificate. Nothing is to be done.",
        ),
    ),
];

impl Rule {
    /// The first sentence, the first paragraph, and all.
    fn texts(&self) -> (&'static str, String, String) {
        match self.help {
            Help::Own(meaning, advice) => (meaning, format!("{meaning} {advice}"), format!("{meaning}\n\n{advice}")),
            Help::Obstacle(kind) => {
                (kind.meaning(), format!("{} {}", kind.meaning(), kind.advice()), kind.help().into())
            }
            Help::OtherObstacles => {
                let has_rule = |kind| RULES.iter().any(|rule| matches!(rule.help, Help::Obstacle(own) if own == kind));
                let others = ObstacleKind::all().filter(|&kind| !has_rule(kind));
                let sections: String =
                    others.map(|kind| format!("\n\n### {}\n\n{}", kind.name(), kind.help())).collect();
                let meaning = "Neither a proof that it ends nor a run that does not was found.";
                let paragraph = format!("{meaning} The result names the obstacle, and says what to do about it.");
                (meaning, paragraph.clone(), paragraph + &sections)
            }
        }
    }

    pub fn json(&self) -> Value {
        let (sentence, paragraph, all) = self.texts();
        let severity = if self.level == "note" { "recommendation" } else { self.level };
        json!({
            "id": self.id,
            "shortDescription": super::message(sentence), "fullDescription": super::message(&paragraph),
            "help": {"text": all, "markdown": all},
            "defaultConfiguration": {"level": self.level},
            "properties": {"tags": ["termination"], "problem.severity": severity},
        })
    }
}

/// Its index among the rules, if it is a result.
pub fn rule_of(finding: &Finding) -> Option<usize> {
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
    RULES.iter().position(|rule| rule.id == id)
}
