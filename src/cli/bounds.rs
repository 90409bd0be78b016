//! A bound, as words and as JSON.

use rankcert::LoopBound;
use serde_json::{Value, json};
use std::path::PathBuf;

/// A bound without its outcome, and where that was saved.
#[derive(Clone)]
pub struct SavedBound {
    pub bound: LoopBound,
    /// Its certificate and its script.
    pub artefacts: [Option<PathBuf>; 2],
}

impl SavedBound {
    /// Such as "at most max(0, n - i) times, and never more than 16".
    pub fn words(&self) -> String {
        match (&self.bound.expression, &self.bound.most) {
            (Some(expression), Some(most)) => format!("at most {expression} times, and never more than {most}"),
            (Some(only), None) | (None, Some(only)) => format!("at most {only} times"),
            (None, None) => String::new(),
        }
    }

    pub fn json(&self) -> Value {
        let [certificate, script] = self.artefacts.each_ref().map(|path| path.as_ref().map(|it| it.to_string_lossy()));
        let LoopBound { expression, most, id, assumptions, .. } = &self.bound;
        json!({"expression": expression, "most": most, "id": id, "certificate": certificate, "smtlib": script,
            "assumptions": assumptions})
    }
}
