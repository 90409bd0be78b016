//! The result for one input, as text and as a line of JSON.

use crate::bounds::SavedBound;
use crate::console::{Status, Trouble, painted, shown};
use rankcert::{Answer, Integers, ObstacleKind, Outcome, Problem, Reader};
use serde_json::{Map, Value, json};
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

pub enum FileResult {
    Answered {
        outcome: Box<Outcome>,
        problem: Problem,
        artefacts: [Option<PathBuf>; 2],
        /// If one was asked for: its path, or why there is none.
        replay: Option<Result<PathBuf, String>>,
        /// If one was asked for: the bound, if there is one.
        bound: Option<Option<Box<SavedBound>>>,
        resumed: bool,
    },
    /// Time ran out while the input was read.
    Unread,
    Failed(Trouble),
    /// The input was read, but the question does not fit it.
    Refused(Trouble),
}

pub struct Report<'a> {
    pub file: &'a Path,
    pub result: FileResult,
    pub warnings: Vec<String>,
    pub seconds: f64,
}

const UNREAD: &str = "Time ran out while the file was read.\n";

impl Report<'_> {
    pub fn status(&self) -> Status {
        match &self.result {
            FileResult::Answered { outcome, .. } => Status::of(outcome.answer()),
            FileResult::Unread => Status::Open,
            FileResult::Failed(trouble) | FileResult::Refused(trouble) => trouble.status,
        }
    }

    pub fn word(&self) -> String {
        match &self.result {
            FileResult::Answered { outcome, .. } => outcome.answer().to_string(),
            FileResult::Unread => Answer::Maybe.to_string(),
            FileResult::Failed(_) | FileResult::Refused(_) => "ERROR".into(),
        }
    }

    fn coloured_word(&self) -> String {
        painted(&self.word(), self.status(), std::io::stdout().is_terminal())
    }

    /// The answer alone on the first line, and then the proof: `all` of it, or a summary.
    pub fn in_full(&self, all: bool) -> String {
        match &self.result {
            FileResult::Failed(_) | FileResult::Refused(_) => String::new(),
            FileResult::Unread => format!("{}\n{UNREAD}", self.coloured_word()),
            FileResult::Answered { outcome, artefacts, replay, bound, .. } => {
                let labelled = ["Certificate (accepted by the checker)", "SMT-LIB script"].iter().zip(artefacts);
                let paths: String = labelled
                    .filter_map(|(label, path)| Some(format!("{label}: {}\n", shown(path.as_ref()?))))
                    .chain(replay.iter().map(|replay| match replay {
                        Ok(path) => format!("To see it hang: cc {} {} && ./a.out\n", shown(self.file), shown(path)),
                        Err(reason) => format!("No replay: {reason}.\n"),
                    }))
                    .chain(
                        bound.iter().filter(|_| outcome.answer() == Answer::Yes).map(|it| bound_lines(it.as_deref())),
                    )
                    .collect();
                let whole = outcome.explain();
                let proof = if all { whole.clone() } else { outcome.summary() };
                let rest = artefacts[0].as_ref().filter(|_| proof != whole);
                let rest = rest.map(|path| format!("All of the proof: rankcert explain {}\n", shown(path)));
                let gap = if paths.is_empty() { "" } else { "\n" };
                format!("{}\n{proof}{gap}{paths}{}", self.coloured_word(), rest.unwrap_or_default())
            }
        }
    }

    /// One line among several.
    pub fn in_brief(&self) -> String {
        let remark = match &self.result {
            FileResult::Answered { resumed: true, .. } => " (resumed)",
            FileResult::Answered { outcome, .. } if outcome.timed_out() => " (time ran out)",
            FileResult::Answered { outcome, .. }
                if outcome.answer() == Answer::None && outcome.certificate().is_none() =>
            {
                " (not checked by the bundled checker)"
            }
            FileResult::Unread => " (time ran out)",
            _ => "",
        };
        let bound = match &self.result {
            FileResult::Answered { bound: Some(Some(saved)), .. } => format!(", {}", saved.words()),
            _ => String::new(),
        };
        format!("{}: {}{bound}{remark}\n", shown(self.file), self.coloured_word())
    }

    pub fn json(&self) -> String {
        let mut fields = json!({
            "file": self.file.to_string_lossy(),
            "answer": self.word(),
            "certificate": null,
            "smtlib": null,
            "seconds": (self.seconds * 1e6).round() / 1e6,
            "warnings": self.warnings,
        });
        let mut set = |name: &str, value: Value| {
            let empty = value.as_array().is_some_and(Vec::is_empty) || value.as_object().is_some_and(Map::is_empty);
            if !(value.is_null() || empty) {
                fields[name] = value;
            }
        };
        match &self.result {
            FileResult::Failed(trouble) | FileResult::Refused(trouble) => set("error", json!(trouble.message)),
            FileResult::Unread => {
                set("reason", json!(UNREAD.trim_end()));
                set("obstacle", json!(ObstacleKind::OutOfTime.name()));
                set("timed_out", json!(true));
            }
            FileResult::Answered { outcome, problem, artefacts, replay, resumed, .. } => {
                set("reader", json!(problem.reader().map(Reader::name)));
                set("integers", json!(problem.integers().map(Integers::name)));
                let is_certified = outcome.certificate().is_some();
                set("assumptions", json!(if is_certified { outcome.assumptions() } else { problem.assumptions() }));
                set("obstacle", json!(outcome.obstacle().map(ObstacleKind::name)));
                set("no_replay", json!(replay.as_ref().and_then(|it| it.as_ref().err())));
                for (name, path) in ["certificate", "smtlib"].into_iter().zip(artefacts) {
                    set(name, json!(path.as_ref().map(|path| path.to_string_lossy())));
                }
                let object = |pairs: &[(String, String)]| {
                    pairs.iter().map(|(name, value)| (name.clone(), json!(value))).collect()
                };
                set("resumed", json!(resumed));
                set("timed_out", json!(outcome.timed_out()));
                set("rank", json!(outcome.rank()));
                set("increasing", json!(outcome.increasing()));
                set("threshold", json!(outcome.threshold()));
                set("phases", json!(outcome.phases()));
                set("case", json!(outcome.case()));
                set("counterexample", Value::Object(object(outcome.counterexample())));
                set("direction", Value::Object(object(outcome.direction())));
                set(
                    "annotations",
                    outcome.annotations().iter().map(|it| json!({"line": it.line, "text": it.text})).collect(),
                );
                set("reason", json!(outcome.certificate().is_none().then(|| outcome.explain().trim_end().to_owned())));
            }
        }
        if let FileResult::Answered { replay: Some(replay), .. } = &self.result {
            fields["replay"] = json!(replay.as_ref().ok().map(|path| path.to_string_lossy()));
        }
        if let FileResult::Answered { bound: Some(bound), .. } = &self.result {
            fields["bound"] = json!(bound.as_deref().map(SavedBound::json));
        }
        format!("{fields}\n")
    }
}

fn bound_lines(bound: Option<&SavedBound>) -> String {
    let Some(saved) = bound else { return "\nNo bound was found.\n".into() };
    let certificate = saved.artefacts[0].iter().map(|path| format!("Certificate of the bound: {}\n", shown(path)));
    format!("\nThe loop runs {}.\n{}", saved.words(), String::from_iter(certificate))
}
