//! Changes the inputs of a run so that one of its decisions goes the other way, and those before it stay.
//!
//! It is a local search: it inverts the operations from the decision down to a leaf, and mends what that breaks in the
//! same way. It is incomplete, but takes microseconds, and its results do not depend on the time.

use super::inversion::{Side, extreme_floats, extreme_integers, operands_for};
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::inputs::Leaf;
use rankcert_readers::compiled::exact::operation::Operator;
use rankcert_readers::compiled::exact::terms::{Term, TermId, Terms};
use rankcert_readers::compiled::exact::value::mask;
use std::cell::OnceCell;

/// The terms that one question may visit.
const MAX_WORK: i64 = 4000;
/// The earlier decisions that may be mended in turn.
const MAX_MENDS: usize = 4;
/// The guesses for one term, and the entries of a table that are tried.
const MAX_GUESSES: usize = 12;
const MAX_ENTRIES: usize = 3;
const MAX_TABLE_LENGTH: usize = 1024;

/// New values for some leaves, by their numbers.
pub type Change = Vec<(usize, u64)>;

/// What a run has decided, and on which leaves.
pub struct Path {
    pub terms: Terms,
    pub leaves: Vec<Leaf>,
    /// By leaf: the decisions that depend on it, in ascending order.
    dependent: OnceCell<Vec<Vec<usize>>>,
}

impl Path {
    pub fn new(terms: Terms, leaves: Vec<Leaf>) -> Self {
        Self { terms, leaves, dependent: OnceCell::new() }
    }

    /// In ascending order.
    pub fn leaves_of(&self, term: TermId) -> Vec<usize> {
        let (mut waiting, mut seen, mut leaves) = (vec![term], rustc_hash::FxHashSet::default(), Vec::new());
        while let Some(term) = waiting.pop() {
            match &self.terms.node(term).term {
                Term::Constant => {}
                _ if !seen.insert(term) => {}
                Term::Leaf(leaf) => leaves.push(*leaf),
                _ => waiting.extend(self.terms.node(term).operands()),
            }
        }
        leaves.sort_unstable();
        leaves
    }

    fn dependent(&self) -> &[Vec<usize>] {
        self.dependent.get_or_init(|| {
            let mut dependent = vec![Vec::new(); self.leaves.len()];
            for (number, decision) in self.terms.decisions.iter().enumerate() {
                self.leaves_of(decision.term).into_iter().for_each(|leaf| dependent[leaf].push(number));
            }
            dependent
        })
    }
}

/// Gives a leaf the value that is asked for, a stand-in for it, or none.
pub type Admit<'s> = &'s mut dyn FnMut(&Leaf, u64) -> Option<u64>;

pub struct Solver<'s> {
    path: &'s Path,
    /// The decision that is to go the other way.
    turned: usize,
    admit: Admit<'s>,
    change: Change,
    /// The values of the terms under the change. One that is undefined has none.
    values: rustc_hash::FxHashMap<TermId, Option<u64>>,
    pub work: i64,
}

impl<'s> Solver<'s> {
    pub fn new(path: &'s Path, turned: usize, admit: Admit<'s>) -> Self {
        Self { path, turned, admit, change: Change::new(), values: Default::default(), work: 0 }
    }

    pub fn solve(&mut self) -> Option<Change> {
        self.mend(self.turned, MAX_MENDS).then(|| self.change.clone())
    }

    fn wanted(&self, decision: usize) -> (TermId, u64) {
        let term = self.path.terms.decisions[decision].term;
        (term, self.path.terms.node(term).value ^ u64::from(decision == self.turned))
    }

    fn is_met(&mut self, decision: usize) -> bool {
        let (term, wanted) = self.wanted(decision);
        self.value(term) == Some(wanted)
    }

    fn set_change(&mut self, change: Change) {
        self.change = change;
        self.values.clear();
    }

    /// Extends the change so that this decision and all others are met, or leaves it as it is.
    fn mend(&mut self, decision: usize, mends_left: usize) -> bool {
        let (term, wanted) = self.wanted(decision);
        let before = self.change.clone();
        let mut guesses = self.guesses(term, wanted);
        // To undo what has just been changed seldom helps.
        guesses.sort_by_key(|guess| guess.iter().any(|(leaf, _)| before.iter().any(|(changed, _)| changed == leaf)));
        let inverted = guesses.len();
        guesses.extend(if decision == self.turned { self.plain_guesses(term) } else { Vec::new() });
        for (number, guess) in guesses.into_iter().enumerate() {
            if self.work > MAX_WORK {
                break;
            }
            self.set_change([&before[..], &guess].concat());
            if !self.is_met(decision) {
                continue;
            }
            match self.first_broken() {
                None => return true,
                Some(broken) if number < inverted && mends_left > 0 && self.mend(broken, mends_left - 1) => {
                    return true;
                }
                Some(_) => {}
            }
        }
        self.set_change(before);
        false
    }

    fn first_broken(&mut self) -> Option<usize> {
        let (path, turned) = (self.path, self.turned);
        let of_leaf = |&(leaf, _): &(usize, u64)| path.dependent()[leaf].iter().copied().take_while(|&it| it <= turned);
        let touched = Vec::from_iter(self.change.iter().flat_map(of_leaf));
        touched.into_iter().find(|&decision| !self.is_met(decision))
    }

    fn value(&mut self, id: TermId) -> Option<u64> {
        self.work += 1;
        let node = self.path.terms.node(id);
        match node.term {
            Term::Constant => return Some(node.value),
            Term::Leaf(leaf) => return Some(self.change.iter().rfind(|it| it.0 == leaf).map_or(node.value, |it| it.1)),
            _ => {}
        }
        if let Some(&known) = self.values.get(&id) {
            return known;
        }
        let value = match &node.term {
            Term::Applied(operation, [left, right]) => {
                self.value(*left).zip(self.value(*right)).and_then(|(left, right)| operation.apply(left, right))
            }
            Term::Entry(table, address) => self.value(*address).and_then(|address| table.entry(address)),
            _ => None,
        };
        self.values.insert(id, value);
        value
    }

    fn leaf_guess(&mut self, leaf: usize, wanted: u64) -> Option<Change> {
        let own = &self.path.leaves[leaf];
        Some(vec![(leaf, (self.admit)(own, wanted & mask(own.scalar.bits()))?)])
    }

    /// Changes that may give a term a value.
    fn guesses(&mut self, id: TermId, wanted: u64) -> Vec<Change> {
        self.work += 4;
        let mut guesses = Vec::new();
        match &self.path.terms.node(id).term {
            _ if self.work > MAX_WORK => {}
            Term::Constant => {}
            Term::Leaf(leaf) => guesses.extend(self.leaf_guess(*leaf, wanted)),
            Term::Entry(table, address) => {
                let present = self.value(*address).unwrap_or_default();
                let entries = table.addresses(present).take(MAX_TABLE_LENGTH);
                let mut fitting = Vec::from_iter(entries.filter(|&it| table.entry(it) == Some(wanted)));
                self.work += MAX_TABLE_LENGTH as i64 / 8;
                fitting.sort_by_key(|&it| (it < present, it.abs_diff(present)));
                fitting.into_iter().take(MAX_ENTRIES).for_each(|it| guesses.extend(self.guesses(*address, it)));
            }
            &Term::Applied(operation, operands) => {
                let [Some(left), Some(right)] = operands.map(|operand| self.value(operand)) else { return guesses };
                let sides = [(Side::Left, operands[0], left, right), (Side::Right, operands[1], right, left)];
                if operation.operator == Operator::Or {
                    guesses.extend(self.guess_for_both(operands, wanted));
                }
                for (side, operand, own, other) in sides {
                    if !matches!(self.path.terms.node(operand).term, Term::Constant) {
                        for value in operands_for(operation, side, wanted, own, other) {
                            guesses.extend(self.guesses(operand, value).into_iter().take(MAX_GUESSES / 3));
                        }
                    }
                }
            }
        }
        guesses.dedup();
        guesses.truncate(2 * MAX_GUESSES);
        guesses
    }

    /// A number that is put together from bytes needs a change of each.
    fn guess_for_both(&mut self, operands: [TermId; 2], wanted: u64) -> Option<Change> {
        let change = operands.map(|operand| self.part_guess(operand, wanted)).concat();
        (change.len() > 1).then_some(change)
    }

    /// The same for one operand, which takes the bits that it has room for.
    fn part_guess(&mut self, id: TermId, wanted: u64) -> Change {
        self.work += 4;
        let Term::Applied(operation, [left, right]) = self.path.terms.node(id).term else {
            return self.guesses(id, wanted).pop().unwrap_or_default();
        };
        match (operation.operator, self.value(right)) {
            _ if self.work > MAX_WORK => Change::new(),
            (Operator::Or, _) => [self.part_guess(left, wanted), self.part_guess(right, wanted)].concat(),
            (Operator::ShiftLeft, Some(distance)) => self.part_guess(left, wanted >> (distance % 64)),
            _ => self.guesses(id, wanted).into_iter().next().unwrap_or_default(),
        }
    }

    /// For what cannot be inverted: extreme values of each leaf, and all values of a byte.
    fn plain_guesses(&mut self, id: TermId) -> Vec<Change> {
        let leaves = self.path.leaves_of(id);
        let mut guesses = Vec::new();
        for &leaf in leaves.iter().rev().take(MAX_MENDS) {
            let values = match self.path.leaves[leaf].scalar {
                Scalar::Pointer => vec![0],
                Scalar::Float(bits) => extreme_floats(bits),
                // Letters first, which read best.
                Scalar::Integer(8) if leaves.len() <= 2 => {
                    (0..256).map(|byte| (byte + u64::from(b'a')) % 256).collect()
                }
                Scalar::Integer(bits) => [vec![0, 1, 2, 3, 4, 8], extreme_integers(bits)].concat(),
            };
            guesses.extend(values.into_iter().filter_map(|value| self.leaf_guess(leaf, value)));
        }
        // Such as the bytes of one number.
        for value in [0, u64::MAX] {
            guesses.push(leaves.iter().filter_map(|&leaf| self.leaf_guess(leaf, value)).flatten().collect());
        }
        guesses
    }
}
