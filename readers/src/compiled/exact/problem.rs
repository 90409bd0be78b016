//! A period as a problem: one transition gives the cells that matter their first values, and one is the period.
//!
//! Sums, differences, comparisons and products with a constant become rows. Where a value wraps, the rows hold for the
//! values that wrap as often. The operands of any other operation are fixed at their values, and so is its result.

use super::operation::{Operation, Operator, Sign};
use super::period::{Cell, Recurring};
use super::terms::{Node, Term, TermId, Terms};
use super::value::mask;
use crate::shared::system::UniqueNames;
use rankcert_check::internals::{Domain, Form, PROBLEM_FORMAT, Problem, Rational, Row, Transition, Var};
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

/// Further cells that the period leaves unchanged count as constants. That keeps the certificate small.
const MAX_UNCHANGED_VARIABLES: usize = 48;
/// A form with a greater coefficient is fixed at its value, which keeps all sums within 128 bits.
const MAX_COEFFICIENT: i128 = 1 << 32;

/// Coefficients by variable.
type Slopes = BTreeMap<u32, i128>;

/// A form, by its slopes and its value in the first state.
#[derive(Clone, Default)]
struct Linear {
    slopes: Slopes,
    value: i128,
}

impl Linear {
    fn constant(value: i128) -> Self {
        Self { slopes: Slopes::new(), value }
    }

    fn plus(mut self, factor: i128, other: &Self) -> Self {
        for (&variable, slope) in &other.slopes {
            *self.slopes.entry(variable).or_default() += factor * slope;
        }
        self.slopes.retain(|_, slope| *slope != 0);
        Self { value: self.value + factor * other.value, ..self }
    }
}

struct Builder<'t> {
    terms: &'t Terms,
    /// By the number of a cell.
    variables: BTreeMap<usize, u32>,
    /// By variable.
    first_values: Vec<i128>,
    /// By the index of a node: a form that agrees with it in all its bits.
    forms: Vec<Linear>,
    /// For some slopes: how far the form may fall and rise from its first value.
    leeway: BTreeMap<Slopes, [i128; 2]>,
}

/// The problem, and the first value of each of its variables. A cell without a name that is unchanged counts as a constant.
pub fn problem_of(
    terms: &Terms,
    cells: &[Cell],
    recurring: &[Recurring],
    line: u32,
    name_of: &dyn Fn(usize) -> Option<String>,
) -> (Problem, Vec<Rational>) {
    let mut builder = Builder {
        terms,
        variables: BTreeMap::new(),
        first_values: Vec::new(),
        forms: Vec::new(),
        leeway: BTreeMap::new(),
    };
    let mut names = UniqueNames::default();
    let mut changed = Vec::new();
    for &Recurring { cell, last } in recurring {
        let Cell { first, scalar, .. } = cells[cell];
        let is_changed = last.term != first.term;
        let has_room = builder.variables.len() - changed.len() < MAX_UNCHANGED_VARIABLES;
        if let Some(name) =
            (is_changed || has_room).then(|| name_of(cell).or(is_changed.then(|| "memory".into()))).flatten()
        {
            let variable = names.add(&name) as u32;
            builder.variables.insert(cell, variable);
            builder.first_values.push(sign_of(scalar.bits()).read(first.bits, scalar.bits()));
            changed.extend(is_changed.then_some((variable, last.term, scalar.bits())));
        }
    }
    builder.add_terms(changed.iter().map(|&(_, term, _)| term));
    let mut updates = Vec::new();
    for &(variable, term, bits) in &changed {
        let first = Linear::constant(builder.first_values[variable as usize]);
        let last = if terms.has(term) { builder.number(term, sign_of(bits), bits) } else { first };
        updates.push(Row::equal(&Form::from(Var::Next(variable)) - &builder.form(&last)));
    }
    let first_values = Vec::from_iter(builder.first_values.iter().map(|&value| rational(value)));
    let set =
        |(variable, value): (u32, &Rational)| Row::equal(&Form::from(Var::Next(variable)) - &value.clone().into());
    let transition =
        |from, writes, rows| Transition { from, to: 1, line: Some(line), writes, rows, ..Transition::default() };
    let transitions = vec![
        transition(0, (0..first_values.len() as u32).collect(), (0..).zip(&first_values).map(set).collect()),
        transition(1, changed.iter().map(|&(variable, ..)| variable).collect(), [builder.guards(), updates].concat()),
    ];
    let problem = Problem {
        format: PROBLEM_FORMAT.into(),
        version: 1,
        domain: Domain::Integer,
        variables: names.list,
        locations: vec!["the calls".into(), format!("loop at line {line}")],
        start: 0,
        transitions,
        procedures: Vec::new(),
    };
    (problem, first_values)
}

/// How a variable reads the bits of its cell. Either would do.
fn sign_of(bits: u8) -> Sign {
    if bits < 32 { Sign::Unsigned } else { Sign::Signed }
}

fn rational(number: i128) -> Rational {
    num_rational::BigRational::from_integer(number.into()).into()
}

impl Builder<'_> {
    /// The decisions, and the terms that they or the last values need.
    fn add_terms(&mut self, last_values: impl Iterator<Item = TermId>) {
        let mut is_needed = vec![false; self.terms.nodes().len()];
        let tests = BTreeSet::from_iter(self.terms.decisions.iter().map(|decision| decision.term));
        for term in tests.iter().copied().chain(last_values) {
            self.terms.mark(term, &mut is_needed);
        }
        for (node, is_needed) in self.terms.nodes().iter().zip(is_needed) {
            let form = if is_needed { self.form_of(node) } else { Linear::default() };
            self.forms.push(form);
        }
        for test in tests {
            let test = self.number(test, Sign::Unsigned, 1);
            self.keep_between(&test, test.value, test.value);
        }
    }

    fn keep_between(&mut self, form: &Linear, least: i128, greatest: i128) {
        let Some((_, &leading)) = form.slopes.first_key_value() else { return };
        let mut leeway = [form.value.saturating_sub(least), greatest.saturating_sub(form.value)];
        if leading < 0 {
            leeway.reverse();
        }
        let slopes = form.slopes.iter().map(|(&variable, slope)| (variable, slope * leading.signum())).collect();
        let known = self.leeway.entry(slopes).or_insert(leeway);
        *known = [known[0].min(leeway[0]), known[1].min(leeway[1])];
    }

    /// An operand of so many bits, as the number that it stands for.
    fn number(&mut self, term: TermId, sign: Sign, bits: u8) -> Linear {
        let node = self.terms.node(term);
        let (sign, bits) = if node.bits < bits { (Sign::Unsigned, node.bits) } else { (sign, bits) };
        let form = Linear { value: sign.read(node.value, bits), ..self.forms[self.terms.index(term)].clone() };
        let (least, greatest) = sign.range(bits);
        self.keep_between(&form, least, greatest);
        form
    }

    /// The same, up to a multiple of two to the power of `bits`.
    fn residue(&mut self, term: TermId, bits: u8) -> Linear {
        match self.terms.node(term) {
            node if node.bits < bits => self.number(term, Sign::Unsigned, bits),
            node => Linear { value: Sign::Signed.read(node.value, bits), ..self.forms[self.terms.index(term)].clone() },
        }
    }

    fn form_of(&mut self, node: &Node) -> Linear {
        let slopes = match node.term {
            Term::Leaf(cell) => Some(self.variables.get(&cell).map(|&variable| (variable, 1)).into_iter().collect()),
            Term::Applied(operation, operands) => self.applied(operation, operands).map(|form| form.slopes),
            _ => None,
        };
        let is_small = |slopes: &Slopes| slopes.values().all(|slope| slope.abs() <= MAX_COEFFICIENT);
        let slopes = slopes.filter(is_small).unwrap_or_else(|| {
            for &operand in node.operands() {
                let form = self.forms[self.terms.index(operand)].clone();
                self.keep_between(&form, form.value, form.value);
            }
            Slopes::new()
        });
        Linear { slopes, value: node.value.into() }
    }

    /// Only its slopes count. `None` if it is not linear.
    fn applied(&mut self, Operation { operator, bits }: Operation, [left, right]: [TermId; 2]) -> Option<Linear> {
        let is_constant = |term: TermId| self.forms[self.terms.index(term)].slopes.is_empty();
        let constant = is_constant(right).then(|| self.terms.node(right).value);
        let scaled = |factor: i128, form: Linear| {
            (factor.abs() <= MAX_COEFFICIENT).then(|| Linear::default().plus(factor, &form))
        };
        match operator {
            Operator::Add => Some(self.residue(left, bits).plus(1, &self.residue(right, bits))),
            Operator::Subtract => Some(self.residue(left, bits).plus(-1, &self.residue(right, bits))),
            Operator::Multiply => scaled(Sign::Signed.read(constant?, bits), self.residue(left, bits)),
            Operator::ShiftLeft => scaled(1 << constant?, self.residue(left, bits)),
            Operator::ExtendSign(_) => Some(self.number(left, Sign::Signed, bits)),
            Operator::And => {
                let kept = constant.filter(|&ones| ones == mask(ones.count_ones() as u8))?;
                let form = Linear { value: (self.terms.node(left).value & kept).into(), ..self.residue(left, bits) };
                self.keep_between(&form, 0, kept.into());
                Some(form)
            }
            Operator::Compare(sign, orderings) => {
                let difference = self.number(left, sign, bits).plus(-1, &self.number(right, sign, bits));
                let ordering = difference.value.cmp(&0);
                let keeps = |other: Ordering| orderings.admit(other) == orderings.admit(ordering);
                let (least, greatest) = match ordering {
                    Ordering::Less => (i128::MIN, if keeps(Ordering::Equal) { 0 } else { -1 }),
                    Ordering::Greater => (if keeps(Ordering::Equal) { 0 } else { 1 }, i128::MAX),
                    Ordering::Equal if keeps(Ordering::Less) => (i128::MIN, 0),
                    Ordering::Equal if keeps(Ordering::Greater) => (0, i128::MAX),
                    Ordering::Equal => (0, 0),
                };
                self.keep_between(&difference, least, greatest);
                Some(Linear::default())
            }
            _ => None,
        }
    }

    fn form(&self, linear: &Linear) -> Form {
        let from_first = |(&variable, &slope): (&u32, &i128)| {
            Form::new(
                vec![(Var::Now(variable), rational(slope))],
                rational(-slope * self.first_values[variable as usize]),
            )
        };
        linear.slopes.iter().map(from_first).fold(rational(linear.value).into(), |sum, term| &sum + &term)
    }

    fn guards(&self) -> Vec<Row> {
        /// Leeway that is greater comes from a side without a bound.
        const UNBOUNDED: i128 = 1 << 100;
        let mut rows = Vec::new();
        for (slopes, &[below, above]) in &self.leeway {
            let with = |value: i128| self.form(&Linear { slopes: slopes.clone(), value });
            if [below, above] == [0, 0] {
                rows.push(Row::equal(with(0)));
                continue;
            }
            rows.extend((below < UNBOUNDED).then(|| Row::weak(with(below))));
            rows.extend((above < UNBOUNDED).then(|| Row::weak(-&with(-above))));
        }
        rows
    }
}
