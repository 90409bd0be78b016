//! `rankcert.toml`: what a project would otherwise repeat on each command line.

use crate::console::{Trouble, shown};
use crate::files::read_source;
use crate::reading::ConditionName;
use rankcert_check::internals::readable::plain;
use rankcert_readers::compiled::library::likes::Likes;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;

const USUAL_NAME: &str = "rankcert.toml";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub assume: Vec<ConditionName>,
    pub entry: Vec<String>,
    pub like: BTreeMap<String, String>,
}

impl Settings {
    /// From the file that is named, or else from the one in the present folder, if there is one.
    pub fn read(named: Option<&Path>) -> Result<Self, Trouble> {
        let Some(path) = named.or(Some(Path::new(USUAL_NAME)).filter(|path| path.exists())) else {
            return Ok(Self::default());
        };
        let text = read_source(path).map_err(|error| Trouble::io("read the settings", path, &error))?;
        let fault =
            |place: String, message: &str| Trouble::usage(format!("{}{place}: {}", shown(path), plain(message)));
        let settings: Self = toml::from_str(&text).map_err(|error| {
            let line =
                error.span().and_then(|span| text.get(..span.start)).map(|before| before.matches('\n').count() + 1);
            fault(line.map_or(String::new(), |line| format!(":{line}")), error.message())
        })?;
        Likes::new(&settings.like).map_err(|message| fault(String::new(), &message))?;
        Ok(settings)
    }
}
