//! An exact, incremental simplex method. It gives a solution or Farkas multipliers, and handles strict rows by an
//! infinitesimal. To take rows back, work on a clone.

use super::tableau::{Bound, Line, Place, Tableau, Value};
use crate::budget::{Budget, Search};
use crate::linear::{Form, Point, Rational, Relation, Row, Var, is_unit};
use rustc_hash::FxHashMap;

/// Multipliers by the number of the row, in the order of adding.
pub type Multipliers = Vec<(usize, Rational)>;

/// The greatest lower bound of a form.
pub struct Infimum {
    pub value: Rational,
    pub attained: bool,
    /// They combine the rows into `form - value`. Only a certifying solver has them.
    pub multipliers: Multipliers,
}

#[derive(Clone, Debug, Default)]
pub struct Simplex {
    tableau: Tableau,
    columns: FxHashMap<Var, u32>,
    /// The slack column of each row.
    slacks: Vec<u32>,
    /// Keeps the slacks of equations, which multipliers and `relax` need.
    certifying: bool,
    conflict: Option<Multipliers>,
    /// Work done by `add`, to be charged by `check`.
    owed: usize,
}

impl Simplex {
    pub fn of<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Self {
        let mut simplex = Self::default();
        simplex.add_all(rows);
        simplex
    }

    /// A solver that explains its answers, with room for this many rows and variables.
    pub fn certifying(rows: usize, variables: usize) -> Self {
        Self {
            tableau: Tableau::with_capacity(rows, rows + variables),
            columns: FxHashMap::with_capacity_and_hasher(variables, Default::default()),
            slacks: Vec::with_capacity(rows),
            certifying: true,
            ..Self::default()
        }
    }

    /// Its memory, in terms of 24 bytes.
    pub fn size(&self) -> usize {
        let Tableau { entries, active, frozen, columns, .. } = &self.tableau;
        entries + 2 * columns.len() + 6 * (active.len() + frozen.len())
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.columns.contains_key(&var)
    }

    /// A clone, paid for.
    pub fn fork(&self, budget: &Budget) -> Search<Self> {
        budget.spend(8 + self.size() / 3)?;
        Ok(self.clone())
    }

    /// A clone with further rows, if they can all hold.
    pub fn extended<'a>(&self, rows: impl IntoIterator<Item = &'a Row>, budget: &Budget) -> Search<Option<Self>> {
        let mut fork = self.fork(budget)?;
        fork.add_all(rows);
        Ok(fork.check(budget)?.then_some(fork))
    }

    /// Declares a variable that no row has mentioned to be non-negative, which is cheaper than a row.
    pub fn non_negative(&mut self, var: Var) {
        self.columns.insert(var, self.tableau.add_column(Bound::NonNegative, None));
    }

    pub fn row_count(&self) -> usize {
        self.slacks.len()
    }

    fn line(&mut self, form: &Form) -> Line {
        let mut terms = Vec::with_capacity(form.terms().len() + 1);
        for (var, k) in form.terms() {
            let column = self.columns.entry(*var).or_insert_with(|| self.tableau.add_column(Bound::Free, None));
            terms.push((*column, k.clone()));
        }
        terms.sort_unstable_by_key(|term| term.0);
        let mut line = Line { basic: 0, terms, value: Value { real: form.constant.clone(), delta: Rational::ZERO } };
        self.owed += 6 + self.tableau.reduce(&mut line);
        line
    }

    pub fn add(&mut self, row: &Row) {
        let mut line = self.line(&row.form);
        if row.relation == Relation::Strict {
            line.value.delta = &line.value.delta - &Rational::ONE;
        }
        let bound = if row.relation == Relation::Equal { Bound::Zero } else { Bound::NonNegative };
        line.basic = self.tableau.add_column(bound, Some(self.slacks.len() as u32));
        self.slacks.push(line.basic);
        self.tableau.activate(line);
    }

    pub fn add_all<'a>(&mut self, rows: impl IntoIterator<Item = &'a Row>) {
        rows.into_iter().for_each(|row| self.add(row));
    }

    /// Charges the work of adding rows, for a caller that adds very many.
    pub fn settle(&mut self, budget: &Budget) -> Search<()> {
        budget.spend(std::mem::take(&mut self.owed))
    }

    /// Takes an inequality back from a solver whose rows can hold.
    pub fn relax(&mut self, row: usize) {
        let column = &mut self.tableau.columns[self.slacks[row] as usize];
        column.bound = Bound::Free;
        if let Place::Active(index) = column.place {
            let line = self.tableau.take(index as usize);
            self.tableau.freeze(line);
        }
    }

    /// Whether the rows have a rational solution.
    pub fn check(&mut self, budget: &Budget) -> Search<bool> {
        self.settle(budget)?;
        Ok(self.conflict.is_none() && self.solve_equations(budget)? && self.repair(budget)?)
    }

    /// After a failed check of a certifying solver: multipliers that combine the rows into a false one.
    pub fn conflict(&self) -> &[(usize, Rational)] {
        self.conflict.as_deref().unwrap_or_default()
    }

    /// Presolve: pivots the slack of each equation out of the basis, in the order that causes least fill-in.
    fn solve_equations(&mut self, budget: &Budget) -> Search<bool> {
        let equations = self.tableau.active.iter().filter(|line| self.tableau.bound(line.basic) == Bound::Zero);
        let mut waiting: Vec<(usize, u32)> = equations.map(|line| (line.terms.len(), line.basic)).collect();
        waiting.sort_unstable_by(|a, b| b.cmp(a));
        while let Some((length, slack)) = waiting.pop() {
            let Place::Active(index) = self.tableau.columns[slack as usize].place else { continue };
            let line = &self.tableau.active[index as usize];
            if line.terms.len() > length && waiting.len() > 16 {
                let entry = (line.terms.len(), slack);
                waiting.insert(waiting.partition_point(|other| *other > entry), entry);
                continue;
            }
            match self.cheapest(line, |bound, _| bound != Bound::Zero) {
                Some(column) => self.tableau.pivot(index as usize, column, !self.certifying, budget)?,
                None if line.value.real.is_zero() => drop(self.tableau.take(index as usize)),
                None => return Ok(self.fail(index as usize)),
            }
        }
        Ok(true)
    }

    /// The usable column of a line that is free if possible, and then in the fewest lines.
    fn cheapest(&self, line: &Line, usable: impl Fn(Bound, &Rational) -> bool) -> Option<u32> {
        let columns = line.terms.iter().map(|(index, k)| (*index, &self.tableau.columns[*index as usize], k));
        let usable = columns.filter(|(_, column, k)| usable(column.bound, k));
        usable.min_by_key(|(_, column, k)| (column.bound != Bound::Free, column.uses, !is_unit(k))).map(|best| best.0)
    }

    /// Pivots violated lines away: the shortest first, and by Bland's rule, which cannot cycle, if that takes long.
    fn repair(&mut self, budget: &Budget) -> Search<bool> {
        let raises = |bound, k: &Rational| bound == Bound::Free || (bound == Bound::NonNegative && k.is_positive());
        let mut patience = 20 + 2 * self.tableau.active.len();
        loop {
            budget.spend(self.tableau.active.len() / 4)?;
            let violated = self.tableau.active.iter().enumerate().filter(|(_, line)| line.value.is_negative());
            let key = |(_, line): &(usize, &Line)| (if patience > 0 { line.terms.len() } else { 0 }, line.basic);
            let Some((index, line)) = violated.min_by_key(key) else { return Ok(true) };
            let entering = match patience {
                0 => line.terms.iter().find(|(column, k)| raises(self.tableau.bound(*column), k)).map(|term| term.0),
                _ => self.cheapest(line, raises),
            };
            match entering {
                Some(column) => self.tableau.pivot(index, column, false, budget)?,
                None => return Ok(self.fail(index)),
            }
            patience = patience.saturating_sub(1);
        }
    }

    /// Records the conflict of a line that no column can move towards its bound.
    fn fail(&mut self, index: usize) -> bool {
        let line = &self.tableau.active[index];
        let sign = if line.value.is_negative() { Rational::ONE } else { Rational::MINUS_ONE };
        let terms = line.terms.iter().map(|(column, k)| (*column, -&(k * &sign)));
        self.conflict = Some(self.by_row(terms.chain([(line.basic, sign.clone())])));
        false
    }

    fn by_row(&self, terms: impl Iterator<Item = (u32, Rational)>) -> Multipliers {
        if !self.certifying {
            return Vec::new();
        }
        let row = |(column, k): (u32, Rational)| Some((self.tableau.columns[column as usize].row? as usize, k));
        let mut multipliers: Multipliers = terms.filter_map(row).collect();
        multipliers.sort_unstable_by_key(|entry| entry.0);
        multipliers
    }

    /// After a successful check: the infimum of a form, and `None` if there is none.
    pub fn minimise(&mut self, form: &Form, budget: &Budget) -> Search<Option<Infimum>> {
        self.descend(form, |_| false, budget)
    }

    /// Like `minimise`, but gives `None` as soon as the form takes a value that is `too_low`.
    pub fn descend(
        &mut self,
        form: &Form,
        too_low: impl Fn(&Rational) -> bool,
        budget: &Budget,
    ) -> Search<Option<Infimum>> {
        let mut objective = self.line(form);
        self.settle(budget)?;
        let lowers = |bound, k: &Rational| bound == Bound::Free || (bound == Bound::NonNegative && k.is_negative());
        let mut patience = 20 + self.tableau.active.len();
        while !too_low(&objective.value.real) {
            let entering = match patience {
                0 => objective.terms.iter().find(|(column, k)| lowers(self.tableau.bound(*column), k)).map(|t| t.0),
                _ => self.cheapest(&objective, lowers),
            };
            let Some(at) = entering.and_then(|column| objective.position(column)) else {
                let Line { terms, value, .. } = objective;
                let multipliers = self.by_row(terms.into_iter());
                return Ok(Some(Infimum { value: value.real, attained: value.delta.is_zero(), multipliers }));
            };
            let (entering, slope) = &objective.terms[at];
            let blocking = self.tableau.users(*entering).filter(|user| user.2.is_negative() == slope.is_negative());
            let room = |(index, line, k): (usize, &Line, &Rational)| {
                (line.value.scaled(&(&Rational::ONE / &k.abs())), line.basic, index)
            };
            let Some((_, _, leaving)) = blocking.map(room).min() else { return Ok(None) };
            self.tableau.pivot(leaving, *entering, false, budget)?;
            budget.spend(self.tableau.reduce(&mut objective))?;
            patience = patience.saturating_sub(1);
        }
        Ok(None)
    }

    /// After a successful check: whether the rows imply a row. Over the integers, with one rounding.
    pub fn entails(&mut self, row: &Row, integer: bool, budget: &Budget) -> Search<bool> {
        if let Some(truth) = row.truth() {
            return Ok(truth);
        }
        let rounds = integer && row.relation != Relation::Strict && row.form.is_integral();
        let too_low = |value: &Rational| if rounds { *value <= Rational::MINUS_ONE } else { value.is_negative() };
        let Some(low) = self.descend(&row.form, too_low, budget)? else { return Ok(false) };
        Ok(match row.relation {
            Relation::Weak => true,
            Relation::Strict => low.value.is_positive() || !low.attained,
            Relation::Equal => self.descend(&-&row.form, too_low, budget)?.is_some(),
        })
    }

    /// After a successful check: a solution.
    pub fn solution(&self) -> Point {
        let Tableau { columns, active, frozen, .. } = &self.tableau;
        let limits = active.iter().filter(|line| line.value.delta.is_negative());
        let delta = limits.map(|line| &line.value.real / &-&line.value.delta).fold(Rational::ONE, Rational::min);
        let mut values = vec![Rational::ZERO; columns.len()];
        for line in active.iter().chain(frozen.iter().rev()) {
            let own = &line.value.real + &(&line.value.delta * &delta);
            let terms = line.terms.iter().filter(|term| !values[term.0 as usize].is_zero());
            values[line.basic as usize] = terms.fold(own, |sum, (column, k)| &sum + &(k * &values[*column as usize]));
        }
        let values = self.columns.iter().map(|(var, column)| (*var, values[*column as usize].clone()));
        Point(values.filter(|entry| !entry.1.is_zero()).collect())
    }
}
