//! The stable names of obstacles. What each means is written once, in the manual, which is compiled in.

const MANUAL: &str = include_str!("../../docs/obstacles.md");

/// Why an answer is MAYBE.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ObstacleKind {
    /// Some call hangs, but no user is seen to be able to make it.
    LatentHang,
    /// Nothing else is to blame.
    NoRankingFunction,
    /// A call may change what an exit tests.
    UnknownCall,
    /// A store through a pointer may do so.
    AliasedStore,
    /// An exit tests the result of a call that is not followed.
    CallResult,
    /// An exit tests an input.
    Input,
    /// An exit tests a volatile or atomic value.
    Volatile,
    /// An exit tests memory at an address that moves.
    MemoryContents,
    /// It follows pointers from node to node.
    LinkedList,
    /// An exit depends on a construct that is only approximated.
    Approximation,
    /// A loop inside it is open.
    InnerLoop,
    /// No branch leaves it.
    NoExit,
    /// No entry leads there.
    NotReached,
    /// The code may mean something else than clang has read.
    NotUnderstood,
    /// A call in a recursion may go to several bodies.
    AmbiguousCall,
    /// A recursion calls `setjmp`.
    Setjmp,
    /// The functions of a recursion are too large.
    TooLarge,
    /// Time ran out.
    OutOfTime,
    /// rankcert has met a fault.
    Fault,
}

const NAMES: [(ObstacleKind, &str); 19] = [
    (ObstacleKind::LatentHang, "latent-hang"),
    (ObstacleKind::NoRankingFunction, "no-ranking-function"),
    (ObstacleKind::UnknownCall, "unknown-call"),
    (ObstacleKind::AliasedStore, "aliased-store"),
    (ObstacleKind::CallResult, "call-result"),
    (ObstacleKind::Input, "input"),
    (ObstacleKind::Volatile, "volatile"),
    (ObstacleKind::MemoryContents, "memory-contents"),
    (ObstacleKind::LinkedList, "linked-list"),
    (ObstacleKind::Approximation, "approximation"),
    (ObstacleKind::InnerLoop, "inner-loop"),
    (ObstacleKind::NoExit, "no-exit"),
    (ObstacleKind::NotReached, "not-reached"),
    (ObstacleKind::NotUnderstood, "not-understood"),
    (ObstacleKind::AmbiguousCall, "ambiguous-call"),
    (ObstacleKind::Setjmp, "setjmp"),
    (ObstacleKind::TooLarge, "too-large"),
    (ObstacleKind::OutOfTime, "out-of-time"),
    (ObstacleKind::Fault, "fault"),
];

impl ObstacleKind {
    /// Each of them. Those that are most worth a look come first.
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.into_iter().map(|(kind, _)| kind)
    }

    /// A stable name, such as `unknown-call`.
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }

    /// Its section of the manual, in Markdown: what it means, an example, and what to do.
    pub fn help(self) -> &'static str {
        let own = |section: &'static str| section.strip_prefix(self.name())?.strip_prefix(char::is_whitespace);
        MANUAL.split("\n## ").find_map(own).unwrap_or_default().trim()
    }

    /// The first sentence of that.
    pub fn meaning(self) -> &'static str {
        self.help().split_inclusive('.').next().unwrap_or_default()
    }

    /// The last paragraph of that, which says what to do.
    pub fn advice(self) -> &'static str {
        self.help().rsplit("\n\n").next().unwrap_or_default()
    }
}

#[test]
fn the_manual_has_a_section_for_each_name_and_no_other() {
    let headings = Vec::from_iter(MANUAL.lines().filter_map(|line| line.strip_prefix("## ")));
    assert_eq!(headings, Vec::from_iter(ObstacleKind::all().map(ObstacleKind::name)));
    assert_eq!(headings, NAMES.map(|(_, name)| name));
}
