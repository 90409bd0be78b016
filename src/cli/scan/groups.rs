//! The findings in the groups and the order that the terminal and the page share: what is gravest comes first.

use super::findings::{Finding, Standing};
use rankcert::{ConditionKind, ObstacleKind, SiteKind};
use std::collections::BTreeMap;

pub type Group<'f> = Vec<&'f Finding>;

/// The standings that fail nothing and are listed all the same, with their headings.
const APART: [(Standing, &str); 3] = [
    (Standing::AroundOpen, "Loops around an open loop, which fail nothing themselves"),
    (Standing::WithoutExit, "Loops without any exit, which fail nothing"),
    (Standing::Unreached, "Not reached from the entries, which fails nothing"),
];

/// Each group is in the order of the source.
pub struct Groups<'f> {
    pub hangs: Group<'f>,
    pub latent: Group<'f>,
    pub over_limit: Group<'f>,
    pub open: BTreeMap<ObstacleKind, Group<'f>>,
    /// A loop with conditions of several kinds is under each.
    pub conditional: BTreeMap<ConditionKind, Group<'f>>,
    pub noted: Group<'f>,
    pub bounded: Group<'f>,
    pub apart: Vec<(&'static str, Group<'f>)>,
}

impl<'f> Groups<'f> {
    pub fn of(findings: &'f [Finding]) -> Self {
        let with = |standing| Vec::from_iter(findings.iter().filter(|it| it.standing() == standing));
        let mut open: BTreeMap<ObstacleKind, Group> = BTreeMap::new();
        for finding in with(Standing::Open) {
            open.entry(finding.verdict.obstacle.unwrap_or(ObstacleKind::Fault)).or_default().push(finding);
        }
        let mut conditional: BTreeMap<ConditionKind, Group> = BTreeMap::new();
        for finding in with(Standing::Conditional) {
            let conditions = finding.verdict.conditional.iter().flat_map(|it| &it.conditions);
            for kind in std::collections::BTreeSet::from_iter(conditions.map(|condition| condition.kind)) {
                conditional.entry(kind).or_default().push(finding);
            }
        }
        Self {
            hangs: with(Standing::Hangs),
            latent: with(Standing::Latent),
            over_limit: with(Standing::OverLimit),
            open,
            conditional,
            noted: findings.iter().filter(|it| it.verdict.note.is_some()).collect(),
            bounded: findings.iter().filter(|it| it.bound_words().is_some() && !it.is_over_limit()).collect(),
            apart: APART.into_iter().map(|(standing, heading)| (heading, with(standing))).collect(),
        }
    }
}

/// One line for all that ends on a kind of condition.
pub fn about_condition(kind: ConditionKind, group: &Group) -> String {
    let recursions = group.iter().filter(|it| it.verdict.site.kind == SiteKind::Recursion).count();
    let counts = [(group.len() - recursions, "loop"), (recursions, "recursion")].into_iter().filter(|it| it.0 > 0);
    let subject = Vec::from_iter(counts.map(|(count, noun)| counted(count, noun))).join(" and ");
    let ends = if group.len() == 1 { "ends" } else { "end" };
    let condition = match kind {
        ConditionKind::FiniteStream => "streams are finite",
        ConditionKind::Acyclic => "links form no circle",
        _ => return format!("{subject} {ends} if some values are sane, which a test before the loop can make sure"),
    };
    format!("{subject} {ends} if {condition}, which `--assume {}` grants", kind.name())
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A line for the loops, and one for the cycles of recursion if there are any.
pub fn totals(findings: &[Finding]) -> Vec<String> {
    let line = |(kind, noun): (SiteKind, &str)| {
        let own: Vec<Standing> =
            findings.iter().filter(|it| it.verdict.site.kind == kind).map(Finding::standing).collect();
        let part = |standing: Standing| {
            let count = Some(own.iter().filter(|it| **it == standing).count()).filter(|count| *count > 0)?;
            let share =
                if standing == Standing::Proved { format!(" ({}%)", 100 * count / own.len()) } else { String::new() };
            Some(format!("{count} {}{share}", standing.label()))
        };
        let parts = Vec::from_iter(Standing::ALL.into_iter().filter_map(part)).join(", ");
        (kind == SiteKind::Loop || !own.is_empty())
            .then(|| format!("{}{}{parts}", counted(own.len(), noun), if own.is_empty() { "" } else { ": " }))
    };
    [(SiteKind::Loop, "loop"), (SiteKind::Recursion, "recursion")].into_iter().filter_map(line).collect()
}
