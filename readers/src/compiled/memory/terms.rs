//! Addresses as expressions over the present values of variables, so that two mentions of `p->next` can be told to be one.

use crate::compiled::program::{Expression, MemberStep, Operand, Operator, Span, VarId, View};
use rustc_hash::FxHashMap;

pub type TermId = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Term {
    Operand(Operand),
    Loaded(Key),
    /// An operation on the values of some terms.
    Applied(Combiner, Vec<Meaning>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Combiner {
    /// With the width and the scale of each index.
    Offset(Vec<(u32, i64)>),
    /// Both are with the width of the result.
    Binary(Operator, u32),
    Convert(View, u32),
}

/// The value of a term, plus a constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Meaning {
    term: TermId,
    distance: i64,
}

/// An access at some distance from the value of a term.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key {
    pub root: TermId,
    pub offset: i64,
    pub size: i64,
    pub bits: u32,
}

impl Key {
    /// Whether the two are different fields behind one pointer.
    pub fn is_beside(self, other: Self) -> bool {
        self.root == other.root && (self.offset + self.size <= other.offset || other.offset + other.size <= self.offset)
    }
}

/// Addresses that depend on more values than this are not worth a shadow.
const MAX_LEAVES: usize = 8;

/// Gives equal terms equal numbers, and knows what the variables stand for at one point of a block.
#[derive(Default)]
pub struct Terms {
    numbers: FxHashMap<Term, TermId>,
    pub list: Vec<Term>,
    /// For each term, those for the variables and loads in it.
    pub leaves: Vec<Vec<TermId>>,
    /// For the variables that the block has set.
    meanings: FxHashMap<VarId, Meaning>,
    /// For those that point into an array within a structure, that array.
    arrays: FxHashMap<VarId, Key>,
}

impl Terms {
    pub fn start_block(&mut self) {
        self.meanings.clear();
        self.arrays.clear();
    }

    pub fn intern(&mut self, term: Term) -> Meaning {
        if let Some(&term) = self.numbers.get(&term) {
            return Meaning { term, distance: 0 };
        }
        let id = self.list.len();
        self.leaves.push(match &term {
            Term::Operand(Operand::Variable(_)) => vec![id],
            Term::Operand(_) => Vec::new(),
            Term::Loaded(key) => [&self.leaves[key.root][..], &[id]].concat(),
            Term::Applied(_, operands) => {
                operands.iter().flat_map(|operand| &self.leaves[operand.term]).copied().collect()
            }
        });
        self.list.push(term.clone());
        self.numbers.insert(term, id);
        Meaning { term: id, distance: 0 }
    }

    fn of_operand(&mut self, operand: Operand) -> Option<Meaning> {
        match operand {
            Operand::Unknown => None,
            Operand::Variable(var) if self.meanings.contains_key(&var) => Some(self.meanings[&var]),
            Operand::Address(object, distance) => {
                Some(Meaning { distance, ..self.intern(Term::Operand(Operand::Address(object, 0))) })
            }
            _ => Some(self.intern(Term::Operand(operand))),
        }
    }

    /// `bits` is the width of its value.
    pub fn of_expression(&mut self, expression: &Expression, bits: u32) -> Option<Meaning> {
        let (function, distance) = match *expression {
            Expression::Copy(operand) => return self.of_operand(operand),
            Expression::Offset { base, constant, ref indices, .. } if indices.is_empty() => {
                let base = self.of_operand(base)?;
                // Within 32 bits no sum of two distances overflows.
                let distance = i32::try_from(base.distance + constant).ok()?;
                return Some(Meaning { distance: distance.into(), ..base });
            }
            Expression::Offset { constant, ref indices, .. } => {
                (Combiner::Offset(indices.iter().map(|index| (index.bits, index.scale)).collect()), constant)
            }
            Expression::Binary { operator, .. } => (Combiner::Binary(operator, bits), 0),
            Expression::Convert { view, .. } => (Combiner::Convert(view, bits), 0),
            _ => return None,
        };
        let operands =
            expression.operands().into_iter().map(|operand| self.of_operand(operand)).collect::<Option<_>>()?;
        Some(Meaning { distance, ..self.intern(Term::Applied(function, operands)) })
    }

    pub fn key(&mut self, address: Operand, size: i64, bits: u32) -> Option<Key> {
        let Meaning { term, distance } = self.of_operand(address)?;
        Some(Key { root: term, offset: distance, size, bits })
    }

    /// For some bytes from a pointer on, which are no scalar.
    pub fn key_of_span(&mut self, pointer: Operand, span: Span) -> Option<Key> {
        let key = self.key(pointer, span.size(), 0)?;
        Some(Key { offset: key.offset + span.start, ..key })
    }

    /// The array within a structure that an address lies in.
    pub fn array_at(&self, address: Operand) -> Option<Key> {
        self.arrays.get(&address.variable()?).copied()
    }

    /// The same for the value of an expression.
    pub fn array_of(&mut self, expression: &Expression) -> Option<Key> {
        match MemberStep::of(expression)? {
            MemberStep::Into { base, array, .. } => self.key_of_span(base, array),
            MemberStep::Element { base, whole, .. } => self.array_at(base).filter(|array| whole <= array.size),
            MemberStep::Field { .. } => None,
        }
    }

    /// From here on a variable stands for this.
    pub fn define(&mut self, var: VarId, meaning: Option<Meaning>, array: Option<Key>) {
        if let Some(meaning) = meaning.filter(|meaning| self.leaves[meaning.term].len() <= MAX_LEAVES) {
            self.meanings.insert(var, meaning);
        }
        if let Some(array) = array {
            self.arrays.insert(var, array);
        }
    }

    /// Forgets all that depends on the old value of a variable.
    pub fn forget_variable(&mut self, var: VarId) {
        let changed = Term::Operand(Operand::Variable(var));
        if self.numbers.contains_key(&changed) {
            self.keep_only(|leaf| *leaf != changed);
        }
    }

    /// Forgets all that depends on a variable or a load for which this does not hold.
    pub fn keep_only(&mut self, is_unchanged: impl Fn(&Term) -> bool) {
        let stays = |term: TermId| self.leaves[term].iter().all(|&leaf| is_unchanged(&self.list[leaf]));
        self.meanings.retain(|_, meaning| stays(meaning.term));
        self.arrays.retain(|_, array| stays(array.root));
    }
}
