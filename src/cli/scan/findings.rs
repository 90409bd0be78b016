//! One finding for each place in the source: the gravest of its verdicts, and whether it counts against the scan.

use super::counting::{self, Counting};
use super::hangs::{self, HangFiles};
use super::sources::Sources;
use crate::bounds::SavedBound;
use crate::console::Status;
use rankcert::{Answer, Conditional, ObstacleKind, SiteKind, Verdict};
use rankcert_readers::hash::stable_hash;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// A verdict without its outcome, and where that was saved.
pub struct Saved {
    pub verdict: Verdict,
    pub artefacts: Option<[PathBuf; 2]>,
    pub conditional_artefacts: Option<[PathBuf; 2]>,
    pub bound: Option<SavedBound>,
    pub hang_files: HangFiles,
    pub warnings: Vec<String>,
}

pub struct Finding {
    pub verdict: Verdict,
    pub artefacts: Option<[PathBuf; 2]>,
    pub conditional_artefacts: Option<[PathBuf; 2]>,
    pub bound: Option<SavedBound>,
    pub counting: Counting,
    pub hang_files: HangFiles,
    pub warnings: Vec<String>,
    /// The id and the certificate of each further verdict for this place that has the same answer.
    pub others: Vec<(String, PathBuf)>,
    /// The file as it is shown.
    pub file: PathBuf,
    /// Tells it from the others, and stays when lines move or the code base does.
    pub fingerprint: String,
    /// The reason in a comment that accepts it.
    pub accepted: Option<String>,
    /// With a baseline: whether that lacks it, or has a milder answer.
    pub is_new: Option<bool>,
}

/// In the order of the reports.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Hangs,
    /// Some call hangs, but no user is seen to be able to make it.
    Latent,
    /// It has no bound within `--max-iterations`.
    OverLimit,
    Open,
    /// It ends on some conditions.
    Conditional,
    /// Only a loop inside it is open, and that one counts.
    AroundOpen,
    WithoutExit,
    Unreached,
    Accepted,
    Known,
    Proved,
}

impl Standing {
    pub const ALL: [Self; 11] = [
        Self::Proved,
        Self::Hangs,
        Self::Latent,
        Self::OverLimit,
        Self::Open,
        Self::Conditional,
        Self::AroundOpen,
        Self::WithoutExit,
        Self::Unreached,
        Self::Accepted,
        Self::Known,
    ];

    pub fn label(self) -> &'static str {
        match self {
            Self::Hangs => "NO",
            Self::Latent => "latent",
            Self::OverLimit => "over the limit",
            Self::Open => "MAYBE",
            Self::Conditional => "on a condition",
            Self::AroundOpen => "around an open loop",
            Self::WithoutExit => "without exit",
            Self::Unreached => "not reached",
            Self::Accepted => "accepted",
            Self::Known => "in the baseline",
            Self::Proved => "YES",
        }
    }

    pub fn status(self) -> Status {
        match self {
            Self::Hangs | Self::OverLimit => Status::Fails,
            Self::Latent | Self::Open | Self::Conditional => Status::Open,
            _ => Status::Holds,
        }
    }
}

/// Relative to the present folder, if it lies below that.
pub fn shortened(path: &Path) -> PathBuf {
    let here = std::env::current_dir().and_then(|here| here.canonicalize()).ok();
    let relative = here.and_then(|here| path.strip_prefix(here).ok());
    relative.filter(|relative| *relative != Path::new("")).unwrap_or(path).into()
}

/// What the verdicts of one finding have in common. Without debug information, only the function tells places apart.
fn place(Verdict { site, .. }: &Verdict) -> impl Ord + use<> {
    let function = (site.line == 0).then(|| site.functions[0].clone());
    (site.file.clone(), site.line, site.column, site.kind, function)
}

fn gravity(verdict: &Verdict) -> impl Ord + use<> {
    let on_standard_conditions = verdict
        .conditional
        .as_ref()
        .is_some_and(|conditional| conditional.conditions.iter().all(|condition| condition.kind.is_standard()));
    let is_wholly_open = verdict.conditional.is_none();
    (
        verdict.site.is_reached,
        counts_against_scan(verdict),
        Status::of(verdict.answer),
        verdict.error.is_some(),
        verdict.hang.is_some(),
        is_wholly_open,
        !on_standard_conditions,
    )
}

/// Unless a comment or the baseline excuses it.
pub fn counts_against_scan(verdict: &Verdict) -> bool {
    verdict.answer != Answer::Yes
        && verdict.site.has_exit
        && verdict.site.is_reached
        && verdict.open_inner_line.is_none()
}

/// In the order of the source.
pub fn by_place(mut saved: Vec<Saved>, counting: Counting, sources: &mut Sources) -> Vec<Finding> {
    saved.sort_by_cached_key(|Saved { verdict, bound, .. }| {
        let weight = (gravity(verdict), counting::size(bound.as_ref()), verdict.note.is_some());
        (place(verdict), std::cmp::Reverse(weight), verdict.site.name.clone())
    });
    let (mut findings, mut seen) = (Vec::<Finding>::new(), BTreeMap::<String, usize>::new());
    for Saved { verdict, artefacts, conditional_artefacts, bound, hang_files, mut warnings } in saved {
        if let Some(first) = findings.last_mut().filter(|first| place(&first.verdict) == place(&verdict)) {
            let further = verdict.id.zip(artefacts).filter(|_| verdict.answer == first.verdict.answer);
            first.others.extend(further.map(|(id, [certificate, _])| (id, certificate)));
            first.verdict.resumed &= verdict.resumed;
            // Another copy may need other conditions.
            if let Some((own, other)) = first.verdict.conditional.as_mut().zip(verdict.conditional) {
                let lacking: Vec<_> =
                    other.conditions.into_iter().filter(|condition| !own.conditions.contains(condition)).collect();
                own.conditions.extend(lacking);
            }
            continue;
        }
        let site = &verdict.site;
        let words = if site.kind == SiteKind::Loop { sources.code(&site.file, site.line) } else { String::new() };
        let described =
            format!("{} {} {words}", site.file.file_name().unwrap_or_default().display(), site.functions[0]);
        let count = seen.entry(described.clone()).and_modify(|count| *count += 1).or_insert(1);
        let fingerprint = format!("{:016x}-{count}", stable_hash(described.as_bytes()));
        let accepted = sources.acceptance(&site.file, site.line);
        if accepted.as_ref().is_some_and(String::is_empty) {
            warnings.push("the comment that accepts it gives no reason, so it does not count".into());
        }
        let (file, accepted) = (shortened(&site.file), accepted.filter(|reason| !reason.is_empty()));
        findings.push(Finding {
            verdict,
            artefacts,
            conditional_artefacts,
            bound,
            counting,
            hang_files,
            warnings,
            others: Vec::new(),
            file,
            fingerprint,
            accepted,
            is_new: None,
        });
    }
    findings
}

impl Finding {
    pub fn standing(&self) -> Standing {
        match self.verdict.answer {
            _ if self.is_over_limit() && self.accepted.is_some() => Standing::Accepted,
            _ if self.is_over_limit() && self.is_new == Some(false) => Standing::Known,
            _ if self.is_over_limit() => Standing::OverLimit,
            Answer::Yes => Standing::Proved,
            _ if !self.verdict.site.is_reached => Standing::Unreached,
            _ if !self.verdict.site.has_exit => Standing::WithoutExit,
            _ if self.verdict.open_inner_line.is_some() => Standing::AroundOpen,
            _ if self.accepted.is_some() => Standing::Accepted,
            _ if self.is_new == Some(false) => Standing::Known,
            Answer::No => Standing::Hangs,
            _ if self.verdict.hang.is_some() => Standing::Latent,
            _ if self.verdict.conditional.is_some() => Standing::Conditional,
            _ => Standing::Open,
        }
    }

    pub fn kind(&self) -> &'static str {
        if self.verdict.site.kind == SiteKind::Loop { "loop" } else { "recursion" }
    }

    /// Such as "the loop in `f`".
    pub fn subject(&self) -> String {
        /// More names would fill the screen.
        const NAMED: usize = 4;
        let functions = &self.verdict.site.functions;
        let names = Vec::from_iter(functions.iter().take(NAMED).map(|name| format!("`{name}`"))).join(", ");
        let more =
            if functions.len() > NAMED { format!(" and {} more", functions.len() - NAMED) } else { String::new() };
        format!("the {} in {names}{more}", self.kind())
    }

    /// Why it has its answer: the ranking functions, the call, or the obstacle.
    pub fn reason(&self) -> String {
        let Verdict { site, witness, ranking, reason, answer, .. } = &self.verdict;
        let text = match witness {
            Some(call) => {
                let mut values = Vec::from_iter(call.arguments.iter().map(|(name, value)| format!("{name} = {value}")));
                let found = self.verdict.hang.as_ref().filter(|hang| Some(&hang.id) == self.verdict.id.as_ref());
                values.extend(found.filter(|hang| hang.calls.len() > 1).map(|_| "the input of its hang".into()));
                let values = if values.is_empty() { "any arguments".into() } else { values.join(", ") };
                let exported = if call.is_exported { "exported" } else { "not exported" };
                let overflow = if call.overflows { "overflows a signed integer" } else { "does not overflow" };
                format!("`{}` ({exported}) is called with {values}; the run {overflow}", call.function)
            }
            None if *answer != Answer::Yes => reason.clone().unwrap_or_default(),
            None if ranking.is_empty() => "no run goes round it more than a few times".into(),
            None => ranking.join("; then "),
        };
        if site.has_exit || *answer == Answer::Yes {
            text
        } else if witness.is_some() {
            format!("it has no exit: {text}")
        } else {
            "it has no exit".into()
        }
    }

    /// Such as "ends if the `item.next` links form no circle".
    pub fn condition(&self) -> Option<String> {
        let texts = self.verdict.conditional.as_ref()?.conditions.iter().map(|condition| condition.text.as_str());
        Some(format!("ends if {}", Vec::from_iter(texts).join(", and ")))
    }

    /// For people: its reason or its condition, or for a hang its cause and its mend.
    pub fn explanation(&self) -> String {
        let cause = match &self.verdict.hang {
            Some(hang) if !hang.cause.is_empty() && self.verdict.site.has_exit => self.with_overflow(&hang.cause),
            Some(_) => self.reason(),
            None => {
                let of_bound = self.bound_words().map(|words| format!("it {words}"));
                let first = of_bound.or_else(|| self.condition()).unwrap_or_else(|| self.reason());
                return self.verdict.note.map_or(first.clone(), |note| format!("{first}; it {}", note.text()));
            }
        };
        self.condition().map_or(cause.clone(), |mend| format!("{cause}; it {mend}"))
    }

    fn with_overflow(&self, cause: &str) -> String {
        let is_own = self.verdict.hang.as_ref().map(|hang| &hang.id) == self.verdict.id.as_ref();
        let overflows = is_own && self.verdict.witness.as_ref().is_some_and(|witness| witness.overflows);
        if overflows { format!("{cause}; a signed counter overflows in the end") } else { cause.into() }
    }

    fn conditional_json(&self) -> Option<Value> {
        let Conditional { conditions, id, assumptions, ranking, .. } = self.verdict.conditional.as_ref()?;
        let conditions =
            conditions.iter().map(|condition| json!({"kind": condition.kind.name(), "text": condition.text}));
        let path = |at: usize| self.conditional_artefacts.as_ref().map(|paths| paths[at].to_string_lossy());
        Some(json!({"conditions": Vec::from_iter(conditions), "id": id, "certificate": path(0), "smtlib": path(1),
            "assumptions": assumptions, "ranking": ranking}))
    }

    /// What the answer says, in a few words.
    pub fn headline(&self) -> String {
        if let Some(limit) = self.counting.limit.filter(|_| self.is_over_limit()) {
            return format!("{} has no bound of at most {limit}", self.subject());
        }
        let verb = match self.verdict.answer {
            Answer::Yes => "ends",
            Answer::No => "can run for ever",
            _ if self.verdict.hang.is_some() => "has a latent hang",
            _ if self.verdict.conditional.is_some() => "ends on a condition",
            _ => "is not shown to end",
        };
        format!("{} {verb}", self.subject())
    }

    pub fn json(&self) -> Value {
        let Verdict { site, answer, id, assumptions, ranking, witness, resumed, .. } = &self.verdict;
        let path = |at: usize| self.artefacts.as_ref().map(|paths| paths[at].to_string_lossy());
        let others = self.others.iter().map(|(id, path)| json!({"id": id, "certificate": path.to_string_lossy()}));
        let mut fields = json!({
            "kind": self.kind(), "file": self.file.to_string_lossy(), "line": site.line, "column": site.column,
            "function": site.functions[0], "answer": answer.to_string(), "certificate": path(0), "smtlib": path(1), "id": id,
            "reason": (*answer != Answer::Yes).then(|| self.reason()), "ranking": ranking,
            "obstacle": self.verdict.obstacle.map(ObstacleKind::name), "exported": site.is_exported,
            "has_exit": site.has_exit, "accepted": self.accepted, "new": self.is_new, "fingerprint": self.fingerprint,
            "others": Vec::from_iter(others), "assumptions": assumptions, "warnings": self.warnings, "resumed": resumed,
            "conditional": self.conditional_json(), "inner_loop": self.verdict.open_inner_line, "reached": site.is_reached,
            "unexcluded": hangs::iteration_json(&self.verdict.unexcluded),
            "hang": self.verdict.hang.as_ref().map(|hang| hangs::json(hang, &self.hang_files)),
            "note": self.verdict.note.map(|note| json!({"kind": note.name(), "text": note.text()})),
        });
        if self.counting.is_wanted {
            fields["bound"] = json!(self.bound.as_ref().map(SavedBound::json));
        }
        if site.kind == SiteKind::Recursion {
            fields["functions"] = json!(site.functions);
        }
        if let Some(call) = witness {
            fields["arguments"] = call.arguments.iter().cloned().collect();
            (fields["called"], fields["called_exported"], fields["overflows"]) =
                (json!(call.function), json!(call.is_exported), json!(call.overflows));
        }
        fields
    }
}
