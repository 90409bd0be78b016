//! A digest of one function or variable in LLVM's text, which stays when others of its file are edited.
//!
//! An edit renumbers the metadata and the groups of attributes, and moves lines. So the digest follows each reference and
//! numbers them afresh, and counts lines from the function's first. A problem gives a callee in another file the line of
//! its call, so no more of that callee's lines can matter to it.

use crate::cache::Digest;
use rankcert_readers::compiled::library::Library;
use rankcert_readers::compiled::text::{Definition, Module};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::hash::Hash;
use xxhash_rust::xxh3::Xxh3Default;

/// The metadata whose lines lie within a function.
const PLACES: [&str; 4] = ["DILocation(", "DILexicalBlock(", "DILocalVariable(", "DILabel("];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Reference<'a> {
    Node(usize),
    Group(&'a str),
    Symbol(&'a str),
}

/// What all symbols of one file share.
pub struct Essence<'m, 'a> {
    module: &'m Module<'a>,
    groups: FxHashMap<&'a str, &'a str>,
    /// For the node of each structure, its position among them.
    structures: FxHashMap<usize, usize>,
    /// Of the target, of all types, and of what the file as a whole changes in the reading of a function.
    frame: Digest,
}

/// Takes in some texts, and all that they refer to.
struct Walk<'e, 'm, 'a> {
    essence: &'e Essence<'m, 'a>,
    hasher: Xxh3Default,
    /// In the order in which they were met, which gives them their new numbers.
    met: Vec<Reference<'a>>,
    numbers: FxHashMap<Reference<'a>, usize>,
    /// The node of the function that it is for.
    own_node: Option<usize>,
    first_line: i64,
}

impl<'m, 'a> Essence<'m, 'a> {
    pub fn of_file(module: &'m Module<'a>) -> Self {
        let groups = module.text.lines().filter_map(|line| line.strip_prefix("attributes #")?.split_once(" = "));
        let nodes = module.debug.nodes.iter().filter(|(_, text)| text.starts_with("distinct !DICompositeType("));
        let mut nodes = Vec::from_iter(nodes.map(|(&node, _)| node));
        nodes.sort_unstable();
        let structures = nodes.iter().copied().zip(0..).collect();
        let essence = Self { module, groups: groups.collect(), structures, frame: 0 };

        let mut walk = Walk::new(&essence, None);
        let shared_lines = module.text.lines().filter(|line| line.starts_with('%') || line.starts_with("target "));
        shared_lines.for_each(|line| line.hash(&mut walk.hasher));
        let doubts = format!("{:?} {:?}", module.unknown, module.unseen_start);
        (doubts, module.has_typed_accesses, Library::for_scan(module)).hash(&mut walk.hasher);
        nodes.into_iter().for_each(|node| walk.node(node));
        Self { frame: walk.finish(), ..essence }
    }

    pub fn of(&self, symbol: usize) -> Digest {
        let own = &self.module.symbols[symbol];
        let mut walk = Walk::new(self, own.described);
        self.frame.hash(&mut walk.hasher);
        walk.refer(Reference::Symbol(own.name));
        if let Definition::Function { text: Some(body), .. } = own.definition {
            walk.text(body, false);
        }
        walk.finish()
    }
}

impl<'e, 'm, 'a> Walk<'e, 'm, 'a> {
    fn new(essence: &'e Essence<'m, 'a>, own_node: Option<usize>) -> Self {
        let first_line = own_node.and_then(|node| essence.module.debug.position(node)).map_or(0, |it| it.line.into());
        Self {
            essence,
            hasher: Xxh3Default::new(),
            met: Vec::new(),
            numbers: FxHashMap::default(),
            own_node,
            first_line,
        }
    }

    fn finish(mut self) -> Digest {
        let mut next = 0;
        while let Some(&reference) = self.met.get(next) {
            next += 1;
            match reference {
                Reference::Node(node) => self.node(node),
                Reference::Group(name) => self.essence.groups.get(name).hash(&mut self.hasher),
                Reference::Symbol(name) => self.symbol(name),
            }
        }
        self.hasher.digest128()
    }

    fn refer(&mut self, reference: Reference<'a>) {
        if let Reference::Node(node) = reference
            && let Some(position) = self.essence.structures.get(&node)
        {
            return ("structure", position).hash(&mut self.hasher);
        }
        let number = match self.numbers.entry(reference) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => {
                self.met.push(reference);
                *new.insert(self.met.len())
            }
        };
        number.hash(&mut self.hasher);
    }

    /// Its first line: all of a variable, and the header of a function.
    fn symbol(&mut self, name: &'a str) {
        let module = self.essence.module;
        name.hash(&mut self.hasher);
        if let Some(symbol) = module.find(name).map(|number| &module.symbols[number]) {
            // Other lines of the file can change these.
            (symbol.linkage, symbol.has_hidden_uses).hash(&mut self.hasher);
            self.text(module.text[symbol.offset..].lines().next().unwrap_or_default(), false);
        }
    }

    fn node(&mut self, node: usize) {
        let text = self.essence.module.debug.text(node).unwrap_or_default();
        let kind = text.trim_start_matches("distinct ").trim_start_matches('!');
        // The one lists all that the file has, and the other ends with a checksum of it.
        if kind.starts_with("DICompileUnit(") {
            return;
        }
        // Another function's variables have its lines.
        let is_other_function = kind.starts_with("DISubprogram(") && Some(node) != self.own_node;
        let text = if is_other_function { text.split(", retainedNodes:").next().unwrap_or(text) } else { text };
        let text = if kind.starts_with("DIFile(") { text.split(", checksumkind").next().unwrap_or(text) } else { text };
        self.text(text, PLACES.iter().any(|place| kind.starts_with(place)));
    }

    /// A line number counts only in a text that `is_place`.
    fn text(&mut self, mut rest: &'a str, is_place: bool) {
        while let Some(at) = rest.find(['"', '!', '#', '@', ':']) {
            let (before, after) = rest.split_at(at + 1);
            before.hash(&mut self.hasher);
            rest = match before.as_bytes()[at] {
                b'"' => self.literal(after),
                b'@' => self.global(after),
                b':' if before.ends_with("line:") || before.ends_with("scopeLine:") => self.line(after, is_place),
                b':' => after,
                mark => self.numbered(mark, after),
            };
        }
        rest.hash(&mut self.hasher);
    }

    /// This and the next three take what follows a mark, and give what is left after their part.
    fn literal(&mut self, text: &'a str) -> &'a str {
        let (quoted, rest) = text.split_once('"').unwrap_or((text, ""));
        quoted.hash(&mut self.hasher);
        rest
    }

    fn global(&mut self, text: &'a str) -> &'a str {
        let is_end = |c: char| !c.is_ascii_alphanumeric() && !"-$._".contains(c);
        let quoted = text.strip_prefix('"').and_then(|inner| inner.split_once('"'));
        let (name, rest) = quoted.unwrap_or_else(|| text.split_at(text.find(is_end).unwrap_or(text.len())));
        self.refer(Reference::Symbol(name));
        rest
    }

    fn line(&mut self, text: &'a str, is_place: bool) -> &'a str {
        let (digits, rest) = split_digits(text.trim_start());
        let line = digits.parse::<i64>().ok().filter(|&line| is_place && line > 0);
        line.map(|line| line - self.first_line).hash(&mut self.hasher);
        rest
    }

    fn numbered(&mut self, mark: u8, text: &'a str) -> &'a str {
        let (digits, rest) = split_digits(text);
        match digits.parse() {
            Ok(node) if mark == b'!' => self.refer(Reference::Node(node)),
            Ok(_) => self.refer(Reference::Group(digits)),
            Err(_) => return text,
        }
        rest
    }
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()))
}
