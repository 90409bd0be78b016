//! Shadows: variables for what an expression such as `a[i]` or `p->next` denotes, where that is no cell.
//!
//! A shadow always equals the memory at the present value of its address. It is guessed anew whenever the address or
//! that memory may change. Its flag says whether the guess has since been confirmed or overwritten, which only NO needs.

use super::cells::Cells;
use super::points_to::PointsTo;
use super::targets::Footprint;
use crate::compiled::program::aliasing::Kind;
use crate::compiled::program::{Action, BlockId, Bounds, Effect, Expression, Operand, Program, VarId, Variable};
use rustc_hash::FxHashMap;

/// Each store is compared with each shadow. Those that loops read go first.
const MAX_SHADOWS: usize = 256;
/// A shadow may be live in every block, so a large program gets fewer: their product stays below this.
const MAX_SHADOWS_TIMES_BLOCKS: usize = 1_000_000;
/// Addresses that depend on more values than this are not worth a shadow.
const MAX_LEAVES: usize = 8;

type TermId = usize;

/// An expression over the present values of variables.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Term {
    Operand(Operand),
    Loaded(Key),
    /// The name of an operation with its constants, and its operands.
    Applied(String, Vec<TermId>),
}

/// An access at some distance from the value of a term.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key {
    root: TermId,
    pub offset: i64,
    pub size: i64,
    bits: u32,
}

impl Key {
    /// Whether the two are different fields behind one pointer.
    pub fn is_beside(self, other: Self) -> bool {
        self.root == other.root && (self.offset + self.size <= other.offset || other.offset + other.size <= self.offset)
    }
}

pub struct Shadow {
    pub key: Key,
    pub value: VarId,
    pub is_known: VarId,
    pub footprint: Footprint,
    pub kind: Kind,
    /// The variables that its address depends on, through other shadows too.
    pub leaves: Vec<VarId>,
    /// The variable that its address is at a fixed distance from, if there is one.
    pub pointer: Option<VarId>,
}

#[derive(Default)]
pub struct Shadows {
    pub list: Vec<Shadow>,
    by_key: FxHashMap<Key, usize>,
    /// By the block and the position of a load or a store.
    pub keys: FxHashMap<(BlockId, usize), Key>,
    /// For a store to an element of an array within a structure: all of that array.
    pub arrays: FxHashMap<(BlockId, usize), Key>,
}

/// Gives equal terms equal numbers.
#[derive(Default)]
struct Terms {
    numbers: FxHashMap<Term, TermId>,
    /// Each with the terms for the variables and loads in it.
    list: Vec<(Term, Vec<TermId>)>,
    /// What the variables that the block has set stand for: a term and a distance.
    meanings: FxHashMap<VarId, (TermId, i64)>,
    /// For those that point into an array within a structure, that array.
    arrays: FxHashMap<VarId, Key>,
}

impl Terms {
    fn number(&mut self, term: Term) -> TermId {
        *self.numbers.entry(term.clone()).or_insert_with(|| {
            let leaves = match &term {
                Term::Operand(Operand::Variable(_)) => vec![self.list.len()],
                Term::Operand(_) => Vec::new(),
                Term::Loaded(key) => [&self.list[key.root].1[..], &[self.list.len()]].concat(),
                Term::Applied(_, operands) => operands.iter().flat_map(|&it| self.list[it].1.clone()).collect(),
            };
            self.list.push((term, leaves));
            self.list.len() - 1
        })
    }

    fn of(&mut self, operand: Operand) -> Option<(TermId, i64)> {
        match operand {
            Operand::Unknown => None,
            Operand::Variable(var) if self.meanings.contains_key(&var) => Some(self.meanings[&var]),
            Operand::Address(object, offset) => Some((self.number(Term::Operand(Operand::Address(object, 0))), offset)),
            _ => Some((self.number(Term::Operand(operand)), 0)),
        }
    }

    fn applied(&mut self, name: String, operands: Vec<Operand>) -> Option<TermId> {
        let operands: Vec<(TermId, i64)> = operands.into_iter().map(|it| self.of(it)).collect::<Option<_>>()?;
        let (terms, distances): (Vec<_>, Vec<_>) = operands.into_iter().unzip();
        Some(self.number(Term::Applied(format!("{name} {distances:?}"), terms)))
    }

    fn meaning(&mut self, expression: &Expression, bits: u32) -> Option<(TermId, i64)> {
        let name = match expression {
            Expression::Copy(operand) => return self.of(*operand),
            Expression::Offset { base, constant, indices, .. } if indices.is_empty() => {
                return self
                    .of(*base)
                    .and_then(|(term, distance)| Some((term, i64::from(i32::try_from(distance + constant).ok()?))));
            }
            Expression::Offset { constant, indices, .. } => {
                let name = format!("{:?}", Vec::from_iter(indices.iter().map(|index| (index.bits, index.scale))));
                return Some((self.applied(name, expression.operands())?, *constant));
            }
            Expression::Binary { operator, .. } => format!("{operator:?} {bits}"),
            Expression::Convert { view, .. } => format!("{view:?} {bits}"),
            _ => return None,
        };
        Some((self.applied(name, expression.operands())?, 0))
    }

    fn key(&mut self, address: Operand, size: i64, bits: u32) -> Option<Key> {
        self.of(address).map(|(root, offset)| Key { root, offset, size, bits })
    }

    /// It assumes that indexing stays within the array.
    fn array(&mut self, expression: &Expression) -> Option<Key> {
        match expression {
            Expression::Offset { base, bounds: Bounds { member: Some(span), .. }, .. } => {
                self.key(*base, span.end - span.start, 0).map(|key| Key { offset: key.offset + span.start, ..key })
            }
            Expression::Offset { base, constant: 0.., indices, bounds: Bounds { whole: Some(size), .. } } => {
                self.arrays.get(&base.variable()?).copied().filter(|array| !indices.is_empty() && *size <= array.size)
            }
            _ => None,
        }
    }

    fn forget(&mut self, is_changed: impl Fn(&Term) -> bool) {
        let stays = |term: TermId| !self.list[term].1.iter().any(|&leaf| is_changed(&self.list[leaf].0));
        self.meanings.retain(|_, (term, _)| stays(*term));
        self.arrays.retain(|_, key| stays(key.root));
    }
}

/// A load that could have a shadow.
struct Wish {
    key: Key,
    address: Operand,
    result: VarId,
    kind: Kind,
    is_in_loop: bool,
}

impl Shadows {
    pub fn new(program: &mut Program, points_to: &mut PointsTo, cells: &Cells, on_cycle: &[bool]) -> Self {
        let (mut this, mut terms) = (Self::default(), Terms::default());
        let mut wishes = this.find_keys(program, points_to, cells, on_cycle, &mut terms);
        let most = MAX_SHADOWS.min(MAX_SHADOWS_TIMES_BLOCKS / program.blocks.len());
        wishes.sort_by_key(|wish| !wish.is_in_loop);
        for Wish { key, address, result, kind, .. } in wishes {
            if let Some(known) = this.by_key.get(&key).map(|&at| &mut this.list[at]).filter(|it| it.kind != kind) {
                known.kind = Kind::ANY;
            }
            let leaf = |&term: &TermId| match &terms.list[term].0 {
                Term::Loaded(inner) => this.of(*inner).map(|shadow| shadow.value),
                Term::Operand(operand) => operand.variable(),
                Term::Applied(..) => None,
            };
            let leaves = terms.list[key.root].1.iter().map(leaf).collect::<Option<_>>();
            let Some(leaves) = leaves.filter(|_| this.list.len() < most && this.of(key).is_none()) else {
                continue;
            };
            let (pointer, footprint) = (leaf(&key.root), Footprint::of(&points_to.of_address(address), key.size));
            points_to.variables.extend([points_to.variables[result].clone(), Default::default()]);
            let [value, is_known] = [(key.bits, "element.value"), (1, "element.known")].map(|(bits, purpose)| {
                program.add_variable(Variable { bits, purpose: Some(purpose), is_memory: true, ..Variable::default() })
            });
            this.by_key.insert(key, this.list.len());
            this.list.push(Shadow { key, value, is_known, footprint, kind, leaves, pointer });
        }
        this
    }

    pub fn of(&self, key: Key) -> Option<&Shadow> {
        self.by_key.get(&key).map(|&index| &self.list[index])
    }

    fn find_keys(
        &mut self,
        program: &Program,
        points_to: &PointsTo,
        cells: &Cells,
        on_cycle: &[bool],
        terms: &mut Terms,
    ) -> Vec<Wish> {
        // Only a variable that is set in one place gets a meaning, so that equal terms have equal targets.
        let mut assignments = vec![0usize; program.variables.len()];
        program
            .blocks
            .iter()
            .flat_map(|it| &it.statements)
            .flat_map(|it| it.action.writes())
            .for_each(|&var| assignments[var] += 1);
        let mut wishes = Vec::new();
        for (id, block) in program.blocks.iter().enumerate() {
            let needs_key = |address: Operand| {
                points_to.of(address).sole_place().is_none_or(|place| cells.indexed[place.0].is_some())
            };
            if !block.statements.iter().flat_map(|it| it.action.addresses()).any(needs_key) {
                continue;
            }
            terms.meanings.clear();
            terms.arrays.clear();
            for (position, statement) in block.statements.iter().enumerate() {
                let (var, meaning) = match statement.action {
                    Action::Assign(result, Expression::Load { address, size, shared, kind }) => {
                        let bits = program.variables[result].bits;
                        let term = match cells.at(&points_to.of(address), size, bits).as_deref() {
                            Some([cell]) => cells.variables.get(cell).map(|&var| Term::Operand(Operand::Variable(var))),
                            Some(_) => None,
                            None => terms
                                .key(address, size, bits)
                                .filter(|_| bits > 0 && !shared && assignments[result] == 1)
                                .map(|key| {
                                    self.keys.insert((id, position), key);
                                    wishes.push(Wish { key, address, result, kind, is_in_loop: on_cycle[id] });
                                    Term::Loaded(key)
                                }),
                        };
                        (result, term.filter(|_| !shared).map(|term| (terms.number(term), 0)))
                    }
                    Action::Assign(var, ref expression) => {
                        let array = terms
                            .array(expression)
                            .filter(|_| assignments[var] == 1 && program.variables[var].name.is_none());
                        terms.arrays.extend(array.map(|key| (var, key)));
                        (var, terms.meaning(expression, program.variables[var].bits))
                    }
                    Action::Memory(Effect::Escape(_) | Effect::Leak(_)) => continue,
                    Action::Memory(ref effect) => {
                        if let Effect::Store { address, size, bits, .. } = *effect {
                            self.keys.extend(terms.key(address, size, bits).map(|key| ((id, position), key)));
                            self.arrays.extend(
                                address.variable().and_then(|var| Some(((id, position), *terms.arrays.get(&var)?))),
                            );
                        } else if let Effect::MayWrite { pointer, span: Some(span), .. } = *effect {
                            let moved = |key: Key| ((id, position), Key { offset: key.offset + span.start, ..key });
                            self.keys.extend(terms.key(pointer, span.end - span.start, 0).map(moved));
                        }
                        let result = if let Effect::Allocate { result, .. } = effect { *result } else { None };
                        terms.forget(|leaf| !matches!(leaf, Term::Operand(Operand::Variable(var)) if !program.variables[*var].is_memory && Some(*var) != result));
                        continue;
                    }
                    _ => continue,
                };
                let is_small = |meaning: &(TermId, i64)| terms.list[meaning.0].1.len() <= MAX_LEAVES;
                let meaning =
                    meaning.filter(is_small).filter(|_| assignments[var] == 1 && program.variables[var].name.is_none());
                terms.meanings.extend(meaning.map(|meaning| (var, meaning)));
                if terms.numbers.contains_key(&Term::Operand(Operand::Variable(var))) {
                    terms.forget(|leaf| *leaf == Term::Operand(Operand::Variable(var)));
                }
            }
        }
        wishes
    }
}
