//! What the debug information says of the structures that LLVM calls `struct.job` or `class.queue::Job`.

use super::debug::Debug;
use rustc_hash::FxHashMap;

/// A structure that is defined in a file with such a name is not seen by the users of a code base.
const SOURCE_ENDINGS: &[&str] = &[".c", ".cc", ".cpp", ".cxx"];

pub struct Structures<'a> {
    /// The nodes of the definitions, by the name of each or else of its `typedef`.
    by_name: FxHashMap<&'a str, Vec<usize>>,
}

/// What the source calls a structure of LLVM's.
pub fn source_name(owner: &str) -> &str {
    let qualified = owner.split_once('.').map_or(owner, |(_, name)| name);
    qualified.rsplit("::").next().unwrap_or(qualified)
}

impl<'a> Structures<'a> {
    pub fn of(debug: &Debug<'a>) -> Self {
        let is_definition = |node: usize| debug.link(node, "elements").is_some();
        let mut by_name: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for (&node, text) in &debug.nodes {
            let defined = if text.starts_with("distinct !DICompositeType(") {
                Some(node)
            } else if text.starts_with("!DIDerivedType(tag: DW_TAG_typedef") {
                debug.link(node, "baseType").filter(|&named| debug.field(named, "name").is_none())
            } else {
                None
            };
            if let Some(defined) = defined.filter(|&defined| is_definition(defined))
                && let Some(name) = debug.field(node, "name")
            {
                by_name.entry(name).or_default().push(defined);
            }
        }
        by_name.values_mut().for_each(|nodes| nodes.sort_unstable());
        Self { by_name }
    }

    fn definitions(&self, owner: &str) -> &[usize] {
        self.by_name.get(source_name(owner)).map_or(&[], Vec::as_slice)
    }

    /// The name of the member that begins at an offset.
    pub fn member_name(&self, debug: &Debug<'a>, owner: &str, offset: i64) -> Option<&'a str> {
        let begins_there = |member: &usize| {
            let bits = debug.field(*member, "offset").map_or(Some(0), |text| text.parse::<i64>().ok());
            let has_place = debug.field(*member, "size").is_some();
            debug.field(*member, "tag") == Some("DW_TAG_member") && has_place && bits == offset.checked_mul(8)
        };
        let lists = self.definitions(owner).iter().filter_map(|&node| debug.link(node, "elements"));
        debug.field(lists.flat_map(|list| debug.items(list)).find(begins_there)?, "name")
    }

    /// Whether it is defined in a source file, and not in a header.
    pub fn is_private(&self, debug: &Debug, owner: &str) -> bool {
        let is_in_source = |&node: &usize| {
            let file = debug.link(node, "file").and_then(|file| debug.field(file, "filename"));
            file.is_some_and(|name| SOURCE_ENDINGS.iter().any(|ending| name.ends_with(ending)))
        };
        let definitions = self.definitions(owner);
        !definitions.is_empty() && definitions.iter().all(is_in_source)
    }
}
