//! Debug information: places, names and types in the source. It decides how things are called, in which view a
//! value is held, and where a local variable loses its value.

use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// Bounds the walks along scopes and types, which a damaged file can make circular.
const MAX_LINKS: usize = 200;

#[derive(Default)]
pub struct Debug<'a> {
    /// The text of each node, by its number.
    pub nodes: FxHashMap<usize, &'a str>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl<'a> Debug<'a> {
    pub fn text(&self, node: usize) -> Option<&'a str> {
        self.nodes.get(&node).copied()
    }

    pub fn field(&self, node: usize, name: &str) -> Option<&'a str> {
        let text = self.text(node)?;
        let starts = |at: &usize| text[..*at].ends_with(['(', ' ']) && text[at + name.len()..].starts_with(": ");
        let value = &text[text.match_indices(name).map(|(at, _)| at).find(starts)? + name.len() + 2..];
        value.strip_prefix('"').map_or_else(|| value.split([',', ')']).next(), |quoted| quoted.split('"').next())
    }

    pub fn link(&self, node: usize, name: &str) -> Option<usize> {
        self.field(node, name)?.strip_prefix('!')?.parse().ok()
    }

    fn number(&self, node: usize, name: &str) -> i64 {
        self.field(node, name).and_then(|text| text.parse::<u32>().ok()).map_or(0, i64::from)
    }

    /// The nodes of a list such as `!{!1, !2}`.
    pub fn items(&self, node: usize) -> impl Iterator<Item = usize> + use<'a> {
        let (_, inner) = self.text(node).and_then(|text| text.split_once("!{")).unwrap_or_default();
        inner.split([',', '}']).filter_map(|item| item.trim().strip_prefix('!')?.parse().ok())
    }

    pub fn position(&self, node: usize) -> Option<Position> {
        let position = Position { line: self.number(node, "line") as u32, column: self.number(node, "column") as u32 };
        (position.line > 0).then_some(position)
    }

    /// The scope of a node, the scope of that, and so on.
    pub fn scopes(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.link(node, "scope"), |&inner| self.link(inner, "scope")).take(MAX_LINKS)
    }

    /// The node of the file that a node stands in.
    pub fn file(&self, node: usize) -> Option<usize> {
        [node].into_iter().chain(self.scopes(node)).find_map(|scope| self.link(scope, "file"))
    }

    /// The name of that file, without its folders.
    pub fn file_name(&self, node: usize) -> Option<&'a str> {
        self.field(self.file(node)?, "filename")?.rsplit('/').next()
    }

    /// The scopes of a node without those that only note a change of the file, as `#line` and `#include` make.
    pub fn lexical_scopes(&self, node: usize) -> impl Iterator<Item = usize> {
        self.scopes(node).filter(|scope| !self.text(*scope).is_some_and(|text| text.contains("DILexicalBlockFile(")))
    }

    pub fn is_lexical_block(&self, scope: usize) -> bool {
        self.text(scope).is_some_and(|text| text.contains("DILexicalBlock"))
    }

    /// Whether a function stands in the file that was compiled, and not in a header.
    pub fn is_in_main_file(&self, function: usize) -> bool {
        let file = |node: usize| self.field(self.link(node, "file")?, "filename");
        let own = file(function).unwrap_or_default();
        ![".h", ".hh", ".hpp", ".tcc"].iter().any(|end| own.ends_with(end)) && !own.contains("/include/")
    }

    pub fn enumerators(&self) -> BTreeMap<&'a str, i128> {
        let mut values = BTreeMap::new();
        for (&node, _) in self.nodes.iter().filter(|(_, text)| text.starts_with("!DIEnumerator(")) {
            let name = self.field(node, "name");
            let value = self.field(node, "value").and_then(|text| text.parse().ok());
            // One that has several values, in different scopes, is left out.
            values.entry(name).and_modify(|known| *known = value.filter(|_| *known == value)).or_insert(value);
        }
        values.into_iter().filter_map(|(name, value)| name.zip(value)).collect()
    }

    pub fn bits(&self, kind: usize) -> u32 {
        self.bare(kind).map_or(0, |kind| self.number(kind, "size") as u32)
    }

    /// A type without its `typedef`s and qualifiers; for an enumeration, the type under it.
    fn bare(&self, kind: usize) -> Option<usize> {
        let is_alias = |kind: &usize| {
            let tag = self.field(*kind, "tag").unwrap_or_default().trim_start_matches("DW_TAG_");
            ["typedef", "const_type", "volatile_type", "restrict_type", "atomic_type", "enumeration_type"]
                .contains(&tag)
        };
        std::iter::successors(Some(kind), |&kind| self.link(kind, "baseType"))
            .take(MAX_LINKS)
            .find(|kind| !is_alias(kind))
    }

    /// The name of the `struct` of C that a global is, or whose array it is. `node` is the one that its symbol has.
    pub fn structure_of_global(&self, node: usize, is_array: bool) -> Option<&'a str> {
        let mut kind = self.bare(self.link(self.link(node, "var")?, "type")?)?;
        if is_array {
            kind = self.bare(self.link(kind, "baseType")?)?;
        }
        let is_plain =
            self.field(kind, "tag") == Some("DW_TAG_structure_type") && self.field(kind, "identifier").is_none();
        self.field(kind, "name").filter(|_| is_plain)
    }

    /// The name of the `struct` that a variable is declared to point to, or else that of its `typedef`.
    pub fn structure_behind(&self, variable: usize) -> Option<&'a str> {
        self.structure_name(self.pointee(self.link(variable, "type")?)?)
    }

    /// The same for a variable that points to such a pointer, as `struct node **at` does.
    pub fn structure_twice_behind(&self, variable: usize) -> Option<&'a str> {
        self.structure_name(self.pointee(self.pointee(self.link(variable, "type")?)?)?)
    }

    fn structure_name(&self, pointee: usize) -> Option<&'a str> {
        let structure = self.bare(pointee).filter(|&kind| self.field(kind, "tag") == Some("DW_TAG_structure_type"))?;
        let aliases = std::iter::successors(Some(pointee), |&kind| self.link(kind, "baseType")).take(MAX_LINKS);
        self.field(structure, "name").or_else(|| aliases.filter_map(|kind| self.field(kind, "name")).last())
    }

    pub fn is_signed(&self, kind: usize) -> Option<bool> {
        self.field(self.bare(kind)?, "encoding").map(|encoding| encoding.starts_with("DW_ATE_signed"))
    }

    pub fn pointee(&self, kind: usize) -> Option<usize> {
        self.bare(kind)
            .filter(|&kind| self.field(kind, "tag") == Some("DW_TAG_pointer_type"))
            .and_then(|pointer| self.link(pointer, "baseType"))
    }

    /// The way to the scalar at some bytes of a type, such as `.sizes[2]`, and the type of that.
    pub fn member(&self, mut kind: usize, offset: i64, size: i64) -> Option<(String, usize)> {
        let mut path = String::new();
        // Debug information counts bits.
        let mut offset = offset.checked_mul(8)?;
        for _ in 0..MAX_LINKS {
            kind = self.bare(kind)?;
            let Some(elements) = self.link(kind, "elements") else {
                return (offset == 0 && self.number(kind, "size") == 8 * size).then_some((path, kind));
            };
            if self.field(kind, "tag") == Some("DW_TAG_array_type") {
                let item = self.link(kind, "baseType").filter(|_| self.items(elements).count() == 1)?;
                let stride = Some(self.number(self.bare(item)?, "size")).filter(|bits| *bits > 0)?;
                path += &format!("[{}]", offset / stride);
                kind = item;
                offset %= stride;
                continue;
            }
            let holds = |member: &usize| {
                let is_whole = !self.field(*member, "flags").is_some_and(|flags| flags.contains("BitField"));
                is_whole
                    && (0..self.number(*member, "size"))
                        .contains(&offset.saturating_sub(self.number(*member, "offset")))
            };
            let member = self.items(elements).find(holds)?;
            path.extend(self.field(member, "name").map(|name| format!(".{name}")));
            kind = self.link(member, "baseType")?;
            offset -= self.number(member, "offset");
        }
        None
    }
}
