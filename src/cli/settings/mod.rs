//! `rankcert.toml`: what a project would otherwise repeat on each command line.

mod text;

pub use text::Settings;

use crate::console::{Trouble, shown};
use crate::files::read_source;
use rankcert_check::internals::readable::plain;
use std::path::Path;

const USUAL_NAME: &str = "rankcert.toml";

/// From the file that is named, or else from the one in the present folder, if there is one.
pub fn read(named: Option<&Path>) -> Result<Settings, Trouble> {
    let Some(path) = named.or(Some(Path::new(USUAL_NAME)).filter(|path| path.exists())) else {
        return Ok(Settings::default());
    };
    let text = read_source(path).map_err(|error| Trouble::io("read the settings", path, &error))?;
    Settings::parse(&text, path.parent().unwrap_or(Path::new("."))).map_err(|(bytes, message)| {
        let line = text.bytes().take(bytes.start).filter(|&byte| byte == b'\n').count() + 1;
        Trouble::usage(format!("{}:{line}: {}", shown(path), plain(&message)))
    })
}
