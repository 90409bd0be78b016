//! What the debug information says about loops: which `while`, `do` or `for` a head belongs to, and what is written in it.

use crate::compiled::text::debug::{Debug, Position};
use crate::compiled::text::function::Function;
use std::collections::{BTreeMap, BTreeSet};

/// Clang puts it on each branch back to the head of a loop of the source.
#[derive(Clone, Copy)]
pub struct Mark {
    /// The nodes of the loop, and of its first token.
    pub node: usize,
    pub start: usize,
    pub position: Position,
    end: Option<Position>,
}

/// The text of a loop.
pub struct Body {
    mark: Mark,
    /// The outermost lexical blocks in it. Unlike lines, `#line` and macros do not change them.
    scopes: BTreeSet<usize>,
}

pub struct Marks<'f, 'a> {
    function: &'f Function<'a>,
    debug: &'f Debug<'a>,
    by_head: BTreeMap<usize, Mark>,
}

impl<'f, 'a> Marks<'f, 'a> {
    pub fn new(function: &'f Function<'a>, debug: &'f Debug<'a>, successors: &[Vec<usize>]) -> Self {
        // The head is among the earlier blocks that all the branches with one mark go to.
        let mut candidates: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (from, block) in function.blocks.iter().enumerate() {
            let Some(node) = block.last().and_then(|last| last.closes) else { continue };
            let earlier = || successors[from].iter().copied().filter(|&to| to <= from).collect();
            candidates.entry(node).or_insert_with(earlier).retain(|to| successors[from].contains(to));
        }
        let mut by_head = BTreeMap::new();
        for (node, heads) in candidates {
            let mut places = debug.items(node).filter_map(|item| Some((item, debug.position(item)?)));
            if let (Some(&head), Some((start, position))) = (heads.iter().max(), places.next()) {
                let end = places.next().map(|(_, end)| end);
                by_head.entry(head).or_insert(Mark { node, start, position, end });
            }
        }
        Self { function, debug, by_head }
    }

    pub fn at(&self, head: usize) -> Option<Mark> {
        self.by_head.get(&head).copied()
    }

    pub fn all(&self) -> Vec<(usize, Mark)> {
        self.by_head.iter().map(|(&head, &mark)| (head, mark)).collect()
    }

    fn first_place(&self, block: usize) -> Option<usize> {
        self.function.blocks[block].iter().find_map(|instruction| instruction.place)
    }

    fn last_place(&self, block: usize) -> Option<usize> {
        self.function.blocks[block].last()?.place
    }

    /// The outermost lexical block around a place that lies within the scope of a loop's first token.
    fn scope_below(&self, mark: Mark, place: usize) -> Option<usize> {
        let own = self.debug.lexical_scopes(mark.start).next()?;
        let scopes: Vec<usize> = self.debug.lexical_scopes(place).collect();
        let depth = scopes.iter().position(|&scope| scope == own)?;
        scopes.get(depth.checked_sub(1)?).copied()
    }

    /// Whether a jump leads into a lexical block beside or within a loop from outside that block.
    pub fn enters_body(&self, mark: Mark, from: usize, to: usize) -> bool {
        let entered = self.first_place(to).and_then(|place| self.scope_below(mark, place));
        entered.is_some() && self.last_place(from).is_some_and(|place| self.scope_below(mark, place) != entered)
    }

    pub fn body(&self, mark: Mark, cycle: &BTreeSet<usize>) -> Body {
        let places = cycle.iter().flat_map(|&block| [self.first_place(block), self.last_place(block)]).flatten();
        Body { mark, scopes: places.filter_map(|place| self.scope_below(mark, place)).collect() }
    }

    /// Whether another loop is written in a body.
    pub fn lies_in(&self, body: &Body, head: usize, mark: Option<Mark>) -> bool {
        let Some(place) = mark.map(|mark| mark.start).or(self.first_place(head)) else { return false };
        let is_in_scopes = self.scope_below(body.mark, place).is_some_and(|scope| body.scopes.contains(&scope));
        // A body that the cycle has no lexical block of is known only by its lines.
        let position = self.debug.position(place);
        let is_between = Some(body.mark.position) < position && position < body.mark.end;
        is_in_scopes || (body.scopes.is_empty() && is_between)
    }
}
