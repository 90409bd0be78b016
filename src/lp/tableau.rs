//! The sparse tableau under the simplex method: each basic column as an affine function of the non-basic ones.
//!
//! Non-basic columns are at zero, so the constants of the lines are the current solution. A column without a
//! bound never leaves the basis, so its line is *frozen*: pivots pass it by, and it is read only to express a new
//! row or a solution.

use crate::budget::{Budget, Search, Stop};
use crate::linear::{Rational, number_cost};

/// A bound on the entries of one tableau, which keeps it and its copies within a few hundred megabytes.
const MAX_ENTRIES: usize = 4_000_000;

/// `real + delta * δ` for a positive δ as small as needed, in lexicographic order.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Value {
    pub real: Rational,
    pub delta: Rational,
}

impl Value {
    pub fn is_negative(&self) -> bool {
        self.real.is_negative() || (self.real.is_zero() && self.delta.is_negative())
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        Self { real: &self.real * factor, delta: &self.delta * factor }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    Free,
    NonNegative,
    Zero,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    NonBasic,
    Active(u32),
    Frozen(u32),
}

#[derive(Clone, Debug)]
pub struct Column {
    pub bound: Bound,
    pub place: Place,
    /// The row whose slack this is.
    pub row: Option<u32>,
    /// The number of active lines that mention it.
    pub uses: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Line {
    pub basic: u32,
    /// Sorted by column.
    pub terms: Vec<(u32, Rational)>,
    pub value: Value,
}

impl Line {
    pub fn position(&self, column: u32) -> Option<usize> {
        self.terms.binary_search_by_key(&column, |term| term.0).ok()
    }

    fn signature(&self) -> u128 {
        self.terms.iter().fold(0, |bits, term| bits | bit(term.0))
    }

    /// Replaces the term at `at` by the line that defines its column, and tells `count` which columns come and go.
    fn substitute(
        &mut self,
        at: usize,
        definition: &Line,
        scratch: &mut Vec<(u32, Rational)>,
        mut count: impl FnMut(u32, i32),
    ) -> usize {
        let (_, factor) = self.terms.remove(at);
        let mut work = self.terms.len() / 2 + 4;
        let mut old = self.terms.drain(..).peekable();
        for (column, k) in &definition.terms {
            while let Some(term) = old.next_if(|term| term.0 < *column) {
                scratch.push(term);
            }
            let mut sum = &factor * k;
            let present = old.next_if(|term| term.0 == *column).map(|term| sum = &sum + &term.1).is_some();
            work += number_cost(&sum);
            if sum.is_zero() {
                count(*column, -1);
                continue;
            }
            if !present {
                count(*column, 1);
            }
            scratch.push((*column, sum));
        }
        scratch.extend(old);
        std::mem::swap(&mut self.terms, scratch);
        for (own, other) in
            [(&mut self.value.real, &definition.value.real), (&mut self.value.delta, &definition.value.delta)]
        {
            if !other.is_zero() {
                *own = &*own + &(&factor * other);
                work += number_cost(own);
            }
        }
        work
    }
}

fn bit(column: u32) -> u128 {
    1 << (column % 128)
}

#[derive(Clone, Debug, Default)]
pub struct Tableau {
    pub columns: Vec<Column>,
    pub active: Vec<Line>,
    /// For each active line, a filter of its columns that makes the search for a column cheap.
    signatures: Vec<u128>,
    /// In the order of freezing. A line mentions only columns that were non-basic then.
    pub frozen: Vec<Line>,
    pub entries: usize,
    scratch: Vec<(u32, Rational)>,
}

impl Tableau {
    pub fn with_capacity(lines: usize, columns: usize) -> Self {
        let (active, signatures) = (Vec::with_capacity(lines), Vec::with_capacity(lines));
        Self { columns: Vec::with_capacity(columns), active, signatures, ..Self::default() }
    }

    pub fn add_column(&mut self, bound: Bound, row: Option<u32>) -> u32 {
        self.columns.push(Column { bound, place: Place::NonBasic, row, uses: 0 });
        self.columns.len() as u32 - 1
    }

    pub fn bound(&self, column: u32) -> Bound {
        self.columns[column as usize].bound
    }

    /// Rewrites a line over any columns into one over the non-basic columns, and gives the work that took.
    pub fn reduce(&mut self, line: &mut Line) -> usize {
        let mut work = line.terms.len();
        loop {
            let order = |(at, term): (usize, &(u32, Rational))| match self.columns[term.0 as usize].place {
                Place::NonBasic => None,
                Place::Frozen(index) => Some((false, index as usize, at)),
                Place::Active(index) => Some((true, index as usize, at)),
            };
            let Some((active, index, at)) = line.terms.iter().enumerate().filter_map(order).min() else { return work };
            let definition = if active { &self.active[index] } else { &self.frozen[index] };
            work += line.substitute(at, definition, &mut self.scratch, |_, _| ());
        }
    }

    pub fn activate(&mut self, line: Line) {
        line.terms.iter().for_each(|term| self.columns[term.0 as usize].uses += 1);
        self.entries += line.terms.len();
        self.columns[line.basic as usize].place = Place::Active(self.active.len() as u32);
        self.signatures.push(line.signature());
        self.active.push(line);
    }

    pub fn take(&mut self, index: usize) -> Line {
        let line = self.active.swap_remove(index);
        self.signatures.swap_remove(index);
        if let Some(moved) = self.active.get(index) {
            self.columns[moved.basic as usize].place = Place::Active(index as u32);
        }
        line.terms.iter().for_each(|term| self.columns[term.0 as usize].uses -= 1);
        self.entries -= line.terms.len();
        self.columns[line.basic as usize].place = Place::NonBasic;
        line
    }

    /// The active lines that mention a column, each with the column's coefficient.
    pub fn users(&self, column: u32) -> impl Iterator<Item = (usize, &Line, &Rational)> {
        let likely = self.signatures.iter().enumerate().filter(move |entry| entry.1 & bit(column) != 0);
        likely.filter_map(move |(index, _)| {
            let line = &self.active[index];
            line.position(column).map(|at| (index, line, &line.terms[at].1))
        })
    }

    /// Exchanges the basic column of a line for `entering`. With `forget`, the leaving column is fixed at zero.
    /// If the budget ends in the middle, the tableau must not be used again.
    pub fn pivot(&mut self, index: usize, entering: u32, forget: bool, budget: &Budget) -> Search<()> {
        let mut line = self.take(index);
        let at = line.position(entering).ok_or_else(|| budget.bug("a pivot on a column that its line lacks"))?;
        let factor = &Rational::MINUS_ONE / &line.terms.remove(at).1;
        if factor != Rational::ONE {
            line.terms.iter_mut().for_each(|term| term.1 = &term.1 * &factor);
            line.value = line.value.scaled(&factor);
        }
        if !forget {
            let at = line.terms.partition_point(|term| term.0 < line.basic);
            line.terms.insert(at, (line.basic, -&factor));
        }
        line.basic = entering;
        let mut remaining = std::mem::take(&mut self.columns[entering as usize].uses);
        budget.spend(8 + line.terms.len() * number_cost(&factor) + self.active.len() / 8)?;
        for (user, signature) in self.active.iter_mut().zip(&mut self.signatures) {
            if remaining == 0 {
                break;
            }
            let Some(at) = (*signature & bit(entering) != 0).then(|| user.position(entering)).flatten() else {
                continue;
            };
            remaining -= 1;
            self.entries -= user.terms.len();
            let columns = &mut self.columns;
            budget.spend(user.substitute(at, &line, &mut self.scratch, |column, change| {
                let uses = &mut columns[column as usize].uses;
                *uses = uses.wrapping_add_signed(change);
            }))?;
            self.entries += user.terms.len();
            *signature = user.signature();
            if self.entries > MAX_ENTRIES {
                return Err(Stop::Work);
            }
        }
        if self.bound(entering) == Bound::Free {
            self.freeze(line);
        } else {
            self.activate(line);
        }
        Ok(())
    }

    pub fn freeze(&mut self, line: Line) {
        self.columns[line.basic as usize].place = Place::Frozen(self.frozen.len() as u32);
        self.entries += line.terms.len();
        self.frozen.push(line);
    }
}
