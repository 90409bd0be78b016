//! Which writes can reach which reads, by the types that they go through. Clang says so where the build has strict
//! aliasing, under which an access through another type is undefined. Elsewhere each access is of [`Kind::ANY`].

use crate::compiled::text::debug::Debug;
use crate::hash::stable_hash;
use std::collections::BTreeSet;

/// An access that lies deeper in its structures may go anywhere.
const MAX_DEPTH: usize = 6;
/// `errno` is an `int` that lies in no larger object.
pub const ERRNO_SIZE: i64 = 4;
/// Its identity among the globals, where the library has a function for its address.
pub const ERRNO: u64 = 0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Kind {
    /// The types that an access goes through, from the outermost, each hashed with the offset in it. The rest is zero.
    /// Two that hash alike only seem to alias.
    path: [u32; MAX_DEPTH],
}

/// A part of a type: the node of its own type, and where it starts.
struct Member {
    node: usize,
    offset: i64,
}

fn part(name: &str, offset: i64) -> u32 {
    (stable_hash(format!("{name} {offset}").as_bytes()) as u32).max(1)
}

/// From a text such as `!1, i64 0, !2, i64 8}`.
fn members(text: &str) -> Option<Vec<Member>> {
    let items: Vec<&str> =
        text.trim().strip_suffix('}')?.split(',').map(str::trim).filter(|item| !item.is_empty()).collect();
    let member = |pair: &[&str]| {
        let [node, offset] = pair else { return None };
        Some(Member { node: node.strip_prefix('!')?.parse().ok()?, offset: offset.strip_prefix("i64 ")?.parse().ok()? })
    };
    items.chunks(2).map(member).collect()
}

impl Kind {
    pub const ANY: Self = Self { path: [0; MAX_DEPTH] };

    /// From the node behind `!tbaa`, which has the outermost type, the type of the value, and the offset.
    pub fn of(debug: &Debug, tag: Option<usize>) -> Self {
        tag.and_then(|tag| Self::read(debug, tag)).unwrap_or(Self::ANY)
    }

    fn read(debug: &Debug, tag: usize) -> Option<Self> {
        let (outermost, rest) = debug.text(tag)?.strip_prefix("!{!")?.split_once(',')?;
        let mut node = outermost.parse().ok()?;
        let mut offset = members(rest)?.first()?.offset;
        let mut kind = Self::ANY;
        for depth in 0.. {
            let (name, rest) = debug.text(node)?.strip_prefix("!{!\"")?.split_once('"')?;
            if name == "omnipotent char" {
                break;
            }
            *kind.path.get_mut(depth)? = part(name, offset);
            let inner = members(rest)?.into_iter().rfind(|member| (0..=offset).contains(&member.offset))?;
            node = inner.node;
            offset -= inner.offset;
        }
        Some(kind)
    }

    pub fn of_errno() -> Self {
        let mut kind = Self::ANY;
        kind.path[0] = part("int", 0);
        kind
    }

    /// `errno` lies in no structure.
    pub fn may_be_errno(self) -> bool {
        self == Self::ANY || self == Self::of_errno()
    }

    fn parts(&self) -> impl Iterator<Item = &u32> {
        self.path.iter().take_while(|part| **part != 0)
    }

    /// They can meet only if one goes through all that the other does.
    pub fn may_alias(self, other: Self) -> bool {
        self == Self::ANY
            || other == Self::ANY
            || self.path.contains(&other.path[0])
            || other.path.contains(&self.path[0])
    }
}

/// The kinds of some writes.
#[derive(Clone, Debug, Default, PartialEq, Hash)]
pub struct Kinds {
    has_any: bool,
    outermost: BTreeSet<u32>,
    parts: BTreeSet<u32>,
}

impl Kinds {
    pub fn insert(&mut self, kind: Kind) {
        self.has_any |= kind == Kind::ANY;
        self.outermost.extend(kind.parts().next());
        self.parts.extend(kind.parts());
    }

    pub fn join(&mut self, other: &Self) {
        self.has_any |= other.has_any;
        self.outermost.extend(&other.outermost);
        self.parts.extend(&other.parts);
    }

    pub fn may_reach(&self, read: Kind) -> bool {
        self.has_any
            || (read == Kind::ANY && !self.parts.is_empty())
            || self.parts.contains(&read.path[0])
            || read.parts().any(|part| self.outermost.contains(part))
    }
}

/// What a call may write, besides what its arguments point to.
#[derive(Clone, Debug, Default, PartialEq, Hash)]
pub struct Writes {
    /// The globals that it names, by their identities, and how it writes those that pointers can lead to.
    pub globals: BTreeSet<u64>,
    pub in_globals: Kinds,
    /// Through any other pointer.
    pub elsewhere: Kinds,
}
