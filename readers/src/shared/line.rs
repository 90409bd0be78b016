//! A line of C, which may stand in a header.

use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Line {
    /// Its index among the [`OtherFiles`], unless it is in the file of the function that is asked about.
    pub file: Option<u32>,
    pub number: u32,
}

/// The names of the files that lines stand in, without their folders.
#[derive(Clone, Debug, Default)]
pub struct OtherFiles(Vec<Arc<str>>);

impl Line {
    pub fn at_home(number: u32) -> Self {
        Self { file: None, number }
    }
}

impl OtherFiles {
    pub fn line(&mut self, name: &str, number: u32) -> Line {
        let index = self.0.iter().position(|known| **known == *name).unwrap_or_else(|| {
            self.0.push(name.into());
            self.0.len() - 1
        });
        Line { file: Some(index as u32), number }
    }

    pub fn name(&self, line: Line) -> Option<&str> {
        self.0.get(line.file? as usize).map(|name| &**name)
    }

    /// Such as "line 3", or "line 3 in list.h".
    pub fn words(&self, line: Line) -> String {
        match self.name(line) {
            Some(name) => format!("line {} in {}", line.number, rankcert_check::internals::readable::plain(name)),
            None => format!("line {}", line.number),
        }
    }
}
