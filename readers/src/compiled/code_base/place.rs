//! Places in the source, from debug information.

use crate::compiled::text::debug::Debug;
use crate::compiled::text::tokens::unescaped;
use std::path::PathBuf;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub file: PathBuf,
    pub line: u32,
    pub column: u32,
}

impl Place {
    pub fn of(debug: &Debug, node: usize) -> Option<Self> {
        let position = debug.position(node)?;
        let file = debug.file(node)?;
        let part =
            |name| PathBuf::from(&*String::from_utf8_lossy(&unescaped(debug.field(file, name).unwrap_or_default())));
        Some(Self { file: part("directory").join(part("filename")), line: position.line, column: position.column })
    }
}
