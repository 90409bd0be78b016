//! Shadows: variables for what an expression such as `a[i]` or `p->next` denotes, where that is no cell.
//!
//! A shadow always equals the memory at the present value of its address. It is guessed anew whenever the address or
//! that memory may change. Its flag says whether the guess has since been confirmed or overwritten, which only NO needs.

use super::cells::Cells;
use super::footprint::Footprint;
use super::keys::{Found, Keys, Wish, find_keys};
use super::points_to::PointsTo;
use super::targets::Targets;
use super::terms::{Key, Term, Terms};
use crate::compiled::program::aliasing::Kind;
use crate::compiled::program::{Point, Program, VarId, Variable};
use rustc_hash::FxHashMap;

/// Each store is compared with each shadow. Those that loops read go first.
const MAX_SHADOWS: usize = 256;
/// A shadow may be live in every block, so a large program gets fewer: their product stays below this.
const MAX_SHADOWS_TIMES_BLOCKS: usize = 1_000_000;

pub struct Shadow {
    pub key: Key,
    pub value: VarId,
    pub is_known: VarId,
    pub footprint: Footprint,
    /// How it is read.
    pub kind: Kind,
    /// The variables that its address depends on, through other shadows too.
    pub leaves: Vec<VarId>,
    /// The variable that its address is at a fixed distance from, if there is one.
    pub pointer: Option<VarId>,
}

pub struct Shadows {
    pub list: Vec<Shadow>,
    by_key: FxHashMap<Key, usize>,
    /// For the loads and the stores.
    pub keys: FxHashMap<Point, Keys>,
}

impl Shadows {
    pub fn new(program: &mut Program, points_to: &mut PointsTo, cells: &Cells, is_on_cycle: &[bool]) -> Self {
        let Found { terms, keys, mut wishes } = find_keys(program, points_to, cells);
        let mut shadows = Self { list: Vec::new(), by_key: FxHashMap::default(), keys };
        let most = MAX_SHADOWS.min(MAX_SHADOWS_TIMES_BLOCKS / program.blocks.len());
        wishes.sort_by_key(|wish| !is_on_cycle[wish.block]);
        for wish in wishes {
            match shadows.by_key.get(&wish.key) {
                Some(&known) if shadows.list[known].kind != wish.kind => shadows.list[known].kind = Kind::ANY,
                None if shadows.list.len() < most => shadows.add(wish, &terms, program, points_to),
                _ => {}
            }
        }
        shadows
    }

    /// Unless its address depends on a load that has no shadow.
    fn add(&mut self, wish: Wish, terms: &Terms, program: &mut Program, points_to: &mut PointsTo) {
        let Wish { key, address, result, kind, .. } = wish;
        let leaves = terms.leaves[key.root].iter().map(|&leaf| self.variable_of(&terms.list[leaf]));
        let Some(leaves) = leaves.collect() else { return };
        let pointer = self.variable_of(&terms.list[key.root]);
        let footprint = Footprint::of(&points_to.of_address(address), key.size);
        let mut add_variable = |bits, purpose| {
            program.add_variable(Variable { purpose: Some(purpose), is_memory: true, ..Variable::of_width(bits) })
        };
        let value = add_variable(key.bits, "element.value");
        let is_known = add_variable(1, "element.known");
        points_to.variables.extend([points_to.variables[result].clone(), Targets::default()]);
        self.by_key.insert(key, self.list.len());
        self.list.push(Shadow { key, value, is_known, footprint, kind, leaves, pointer });
    }

    /// The one that holds the value of a term, if there is one.
    fn variable_of(&self, term: &Term) -> Option<VarId> {
        match term {
            Term::Loaded(key) => self.of(*key).map(|shadow| shadow.value),
            Term::Operand(operand) => operand.variable(),
            Term::Applied(..) => None,
        }
    }

    pub fn of(&self, key: Key) -> Option<&Shadow> {
        self.by_key.get(&key).map(|&index| &self.list[index])
    }
}
