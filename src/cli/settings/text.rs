//! The text of a file of settings, and what may be wrong with it.

use rankcert::{ConditionKind, Exclusions};
use rankcert_readers::compiled::library::likes::Likes;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

const CONDITIONS: [ConditionKind; 2] = [ConditionKind::FiniteStream, ConditionKind::Acyclic];
const KEYS: [&str; 4] = ["assume", "exclude", "entry", "like"];

#[derive(Default)]
pub struct Settings {
    pub assume: Vec<ConditionKind>,
    pub exclude: Exclusions,
    pub entry: Vec<String>,
    pub like: BTreeMap<String, String>,
}

/// What is wrong, at some bytes of the text.
type Fault = (Range<usize>, String);
type Value<'t> = Spanned<DeValue<'t>>;

impl Settings {
    /// The patterns start from `folder`.
    pub fn parse(text: &str, folder: &Path) -> Result<Self, Fault> {
        let table = DeTable::parse(text).map_err(|error| (error.span().unwrap_or(0..0), error.message().into()))?;
        let mut settings = Self::default();
        for (key, value) in table.get_ref() {
            let owned =
                || Ok::<_, Fault>(Vec::from_iter(list(key.get_ref(), value)?.into_iter().map(Spanned::into_inner)));
            match &**key.get_ref() {
                "assume" => settings.assume = list("assume", value)?.iter().map(condition).collect::<Result<_, _>>()?,
                "entry" => settings.entry = owned()?,
                "exclude" => {
                    settings.exclude =
                        Exclusions::new(folder, &owned()?).map_err(|error| (value.span(), error.to_string()))?;
                }
                "like" => add_likes("", value, &mut settings.like)?,
                other => return Err((key.span(), unknown("key", other, &KEYS))),
            }
        }
        Ok(settings)
    }
}

fn list(key: &str, value: &Value) -> Result<Vec<Spanned<String>>, Fault> {
    let fault = |at: &Value| {
        let found = at.get_ref().type_str();
        (
            at.span(),
            format!("`{key}` takes a list of strings, as in {key} = [\"...\"], but here is a value of type {found}"),
        )
    };
    let string = |item: &Value| match item.get_ref().as_str() {
        Some(text) => Ok(Spanned::new(item.span(), text.to_owned())),
        None => Err(fault(item)),
    };
    value.get_ref().as_array().ok_or_else(|| fault(value))?.iter().map(string).collect()
}

fn condition(name: &Spanned<String>) -> Result<ConditionKind, Fault> {
    let known = CONDITIONS.into_iter().find(|kind| kind.name() == name.get_ref());
    known.ok_or_else(|| (name.span(), unknown("condition", name.get_ref(), &CONDITIONS.map(ConditionKind::name))))
}

/// Without quotes, TOML reads `source.pull` as a table in a table. `prefix` is then "source.".
fn add_likes(prefix: &str, table: &Value, likes: &mut BTreeMap<String, String>) -> Result<(), Fault> {
    let about_table =
        || (table.span(), "`like` is a table: write [like], and below it lines such as die = \"abort\"".into());
    for (key, value) in table.get_ref().as_table().ok_or_else(about_table)? {
        let name = format!("{prefix}{}", key.get_ref());
        let fault = |message: String| Err((key.span(), message));
        match value.get_ref() {
            DeValue::Table(_) if prefix.is_empty() => add_likes(&format!("{name}."), value, likes)?,
            DeValue::String(_) if likes.contains_key(&name) => return fault(format!("`{name}` is given twice")),
            DeValue::String(model) => {
                let own = BTreeMap::from([(name, model.to_string())]);
                Likes::new(&own).map_err(|message| (value.span(), message))?;
                likes.extend(own);
            }
            _ if KEYS.contains(&&*name) => {
                return fault(format!("`{name}` stands below [like]; move it above that line"));
            }
            _ => return fault(format!("`{name}` takes the name of a function of the C library, such as \"read\"")),
        }
    }
    Ok(())
}

/// Names the nearest of those that are known.
fn unknown(what: &str, name: &str, known: &[&str]) -> String {
    let lower = name.to_lowercase();
    let nearness = |other: &&str| strsim::jaro_winkler(&lower, other);
    let nearest = known.iter().copied().max_by(|one, other| nearness(one).total_cmp(&nearness(other)));
    let all = Vec::from_iter(known.iter().map(|name| format!("`{name}`"))).join(", ");
    format!("unknown {what} `{name}`; did you mean `{}`? There are {all}", nearest.unwrap_or_default())
}
