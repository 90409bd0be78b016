//! What has to hold of a loop's surroundings for it to end.

/// A sort of [`Condition`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ConditionKind {
    /// Each stream that it reads holds finitely much, no call that cannot be seen moves one back, and calls are
    /// interrupted only finitely often.
    FiniteStream,
    /// Some pointer fields form no circle when it begins, and no call that cannot be seen adds to them.
    Acyclic,
    /// A linear fact holds when it begins.
    Values,
}

/// One thing that a proof takes to hold.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Condition {
    /// Its sort.
    pub kind: ConditionKind,
    /// What it says. It goes on from "The loop ends if".
    pub text: String,
}

impl ConditionKind {
    /// As the command line and JSON spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::FiniteStream => "finite-stream",
            Self::Acyclic => "acyclic",
            Self::Values => "values",
        }
    }

    /// Whether it holds wherever the surroundings are sane, so that a user can grant it once for all loops.
    pub fn is_standard(self) -> bool {
        self != Self::Values
    }
}

impl Condition {
    #[doc(hidden)]
    pub fn new(kind: ConditionKind, text: String) -> Self {
        Self { kind, text }
    }

    /// As a sentence among the assumptions of an answer.
    pub fn assumption(&self) -> String {
        format!("As `{}` grants, {}.", self.kind.name(), self.text)
    }

    /// The same condition for a loop around the one that has it.
    pub fn of_inner_loop(&self, line: u32) -> Self {
        match self.kind {
            ConditionKind::Acyclic if !self.text.contains(" when ") => {
                Self { text: format!("{} when the loop at line {line} begins", self.text), ..self.clone() }
            }
            _ => self.clone(),
        }
    }
}
