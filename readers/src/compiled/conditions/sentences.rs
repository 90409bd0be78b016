//! The conditions in words. They are a part of the claim.

use crate::compiled::plan::Fact;
use crate::compiled::program::fields::Field;
use crate::compiled::text::Module;
use crate::compiled::text::structures::source_name;
use crate::shared::condition::{Condition, ConditionKind};
use rankcert_check::internals::readable::plain;

fn condition(kind: ConditionKind, text: &str) -> Condition {
    Condition { kind, text: plain(text) }
}

pub fn finite_streams() -> Condition {
    condition(
        ConditionKind::FiniteStream,
        "the streams that it reads are finite, and calls are interrupted only finitely often",
    )
}

/// Such as `item.next`. The first of the modules that describes the structure says what the member is called.
pub fn name_of(link: &Field, modules: &[&Module]) -> String {
    let named =
        modules.iter().find_map(|module| module.structures().member_name(&module.debug, &link.owner, link.offset));
    let member = named.map_or_else(|| format!("+{}", link.offset), |name| format!(".{name}"));
    format!("{}{member}{}", source_name(&link.owner), if link.is_elements { "[]" } else { "" })
}

/// `None` if the library promises that.
pub fn acyclic(links: &[Field], modules: &[&Module]) -> Option<Condition> {
    let names: Vec<String> = links.iter().map(|link| format!("`{}`", name_of(link, modules))).collect();
    let (last, others) = names.split_last().filter(|_| !links.iter().all(Field::is_promised))?;
    let all = if others.is_empty() { last.clone() } else { format!("{} and {last}", others.join(", ")) };
    Some(condition(ConditionKind::Acyclic, &format!("the {all} links form no circle")))
}

pub fn values(fact: &Fact) -> Condition {
    condition(ConditionKind::Values, &format!("`{}` when it begins", inequality(fact)))
}

/// As C writes it.
pub fn inequality(Fact { left, right, slack }: &Fact) -> String {
    match (left, right) {
        (None, Some(right)) => format!("{right} >= {}", slack.saturating_neg()),
        (Some(left), None) => format!("{left} <= {slack}"),
        (Some(left), Some(right)) if *slack == 0 => format!("{left} <= {right}"),
        (Some(left), Some(right)) if *slack == -1 => format!("{left} < {right}"),
        (Some(left), Some(right)) => format!("{left} <= {right} + {slack}"),
        (None, None) => format!("0 <= {slack}"),
    }
}
