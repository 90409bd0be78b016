//! For a scan: the program of a few functions, in which each other call returns and has only the effects that the code
//! base shows it to have.

use super::Expanded;
use super::expander::{Expander, Mode};
use super::function_copy::Request;
use crate::budget::Budget;
use crate::compiled::code_base::calls::Node;
use crate::compiled::code_base::files::Files;
use crate::compiled::program::{BlockId, End, Operand, SymbolId};
use crate::compiled::reach::Reachable;
use crate::shared::Read;
use rustc_hash::{FxHashMap, FxHashSet};

/// Once this many instructions have been copied, even small functions are not inlined.
const MAX_INSTRUCTIONS: usize = 20_000;

pub struct Focus<'s> {
    /// The file whose debug information gives the program its names and lines.
    pub home: usize,
    /// A run starts in one of these, with any arguments. There is at least one.
    pub roots: &'s [SymbolId],
    /// These are inlined wherever they are called by name. They do not call each other in a circle.
    pub followed: &'s [SymbolId],
    /// These are inlined while there is room, if the code base allows it.
    pub small: &'s FxHashSet<SymbolId>,
    pub procedures: &'s [SymbolId],
    /// The function whose blocks get a [`source`](crate::compiled::program::Block::source).
    pub scanned: Option<SymbolId>,
}

/// A focus, with the bodies that its program may have.
pub struct Chosen<'m, 'a> {
    pub focus: &'m Focus<'m>,
    pub files: &'m Files<'a>,
    /// By file.
    bodies: FxHashMap<usize, Reachable<'a>>,
    no_bodies: Reachable<'a>,
}

impl<'m, 'a> Chosen<'m, 'a> {
    fn new(focus: &'m Focus<'m>, files: &'m Files<'a>) -> Read<Self> {
        let mut chosen = Self { focus, files, bodies: FxHashMap::default(), no_bodies: Reachable::default() };
        let mut waiting = [focus.roots, focus.followed, focus.procedures].concat();
        while let Some(id) = waiting.pop() {
            let bodies = &mut chosen.bodies.entry(id.file).or_default().bodies;
            if bodies.insert(id.symbol, files.body(id)?).is_none() {
                waiting.extend(files.linked.graph.bodies_called(id).filter(|&callee| chosen.is_small(callee)));
            }
        }
        Ok(chosen)
    }

    pub fn bodies_of(&self, file: usize) -> &Reachable<'a> {
        self.bodies.get(&file).unwrap_or(&self.no_bodies)
    }

    fn is_small(&self, id: SymbolId) -> bool {
        self.focus.small.contains(&id) && self.files.linked.is_inlinable(id)
    }
}

pub fn expand(files: &Files, focus: &Focus, budget: &Budget) -> Read<Expanded> {
    let chosen = Chosen::new(focus, files)?;
    let module = files.module(focus.home)?;
    let mut expander = Expander::new(module, chosen.bodies_of(focus.home), Mode::Scan(&chosen), budget);
    expander.assumed.premises.join(&files.linked.graph.files[focus.home].premises);
    let first = focus.roots[0];
    expander.within(first.file, |expander| expander.start(first.symbol));
    let mut entries = vec![expander.program.procedures[0].entry];
    for root in &focus.roots[1..] {
        entries.push(expander.within(root.file, |expander| expander.add_root(root.symbol)));
    }
    // No code outside calls back, as each function is judged by itself.
    expander.program.blocks[0].end = End::Goto(expander.prelude);
    expander.program.blocks[expander.prelude].end = End::Choice(entries);
    expander.finish()
}

impl Expander<'_, '_> {
    /// A further function that runs may start in. Gives its entry.
    fn add_root(&mut self, symbol: usize) -> BlockId {
        let instance = self.add_instance(symbol, 0);
        let arguments = self.add_parameters(symbol).into_iter().map(Operand::or_unknown).collect();
        let entry = self.add_block(instance, None);
        self.waiting.push_back(Request {
            function: self.id(symbol),
            entry,
            arguments,
            result: None,
            onward: self.program.procedures[0].exit,
            unwind: None,
            is_first: true,
            line: None,
        });
        entry
    }

    /// For a scan: the body that a call of a symbol gets, if it gets one.
    pub(super) fn followed_body(&self, symbol: usize) -> Option<SymbolId> {
        let chosen = self.chosen()?;
        let id = chosen.files.linked.graph.body_of(self.id(symbol))?;
        let is_small = chosen.is_small(id) && self.instructions < MAX_INSTRUCTIONS;
        (is_small || chosen.focus.followed.contains(&id) || chosen.focus.procedures.contains(&id)).then_some(id)
    }

    /// The same for a function that a call through a pointer goes to. It is inlined only if it cannot lead back to itself.
    pub(super) fn followed_target(&self, node: Node) -> Option<SymbolId> {
        let chosen = self.chosen()?;
        let linked = chosen.files.linked;
        let id = linked.graph.functions[node];
        let agrees = linked.graph.files[id.file].dialect == linked.graph.files[self.file].dialect;
        let is_wanted = chosen.focus.followed.contains(&id) && chosen.focus.scanned != Some(id);
        (agrees && is_wanted && linked.is_inlinable(id) && self.instructions < MAX_INSTRUCTIONS).then_some(id)
    }
}
