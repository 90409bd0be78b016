//! The polyhedra at one location of a procedure's body.

use crate::budget::{Budget, Search};
use crate::flow::relevance::Variables;
use crate::invariant::{Growing, Image, exact_union, post};
use crate::linear::{Guarded, Rational, Row, RowExt};

/// A location that more paths lead to has their join.
const MAX_PATHS: usize = 32;

/// A hash of the transitions that a path has taken.
pub type PathKey = u64;

#[derive(Clone)]
pub struct Case {
    pub path: PathKey,
    pub rows: Vec<Row>,
}

/// A case that is kept from pass to pass, and only grows.
struct Joined {
    path: PathKey,
    polyhedron: Growing,
}

/// A step to the location.
pub struct Arrival<'a> {
    pub path: PathKey,
    pub before: &'a [Row],
    pub effect: &'a Guarded,
}

/// A case that can take in a polyhedron without gaining any other point.
struct Union {
    case: usize,
    rows: Vec<Row>,
}

pub struct Place {
    /// Those that matter here.
    variables: Variables,
    integer: bool,
    cases: Vec<Case>,
    /// If its cases are joined. There are at most `room` of them then.
    joined: Option<Vec<Joined>>,
    room: usize,
    /// Whether it lies on a cycle, of a loop or of calls.
    is_widened: bool,
}

impl Place {
    pub fn new(variables: Variables, integer: bool) -> Self {
        Self { variables, integer, cases: Vec::new(), joined: None, room: 1, is_widened: false }
    }

    pub fn join_into(&mut self, room: usize) {
        self.joined.get_or_insert_default();
        self.room = room;
    }

    pub fn widen(&mut self) {
        self.joined.get_or_insert_default();
        self.is_widened = true;
    }

    pub fn is_widened(&self) -> bool {
        self.is_widened
    }

    pub fn cases(&self) -> &[Case] {
        &self.cases
    }

    pub fn polyhedra(&self) -> Vec<Vec<Row>> {
        self.cases.iter().map(|case| case.rows.clone()).collect()
    }

    /// Only the joined cases are left.
    pub fn start_pass(&mut self) {
        let joined = self.joined.iter().flatten();
        self.cases = joined.map(|case| Case { path: case.path, rows: case.polyhedron.rows().to_vec() }).collect();
    }

    pub fn start_with(&mut self, rows: Vec<Row>) {
        self.cases = vec![Case { path: 0, rows }];
    }

    /// Makes some case cover all that a step leads to, and says whether a joined one has grown.
    pub fn cover(&mut self, Arrival { path, before, effect }: Arrival, budget: &Budget) -> Search<bool> {
        let Some(mut image) = Image::new(before, effect, self.integer, budget)? else { return Ok(false) };
        for case in &self.cases {
            if image.entails_all(&case.rows)? {
                return Ok(false);
            }
        }
        let after = Case { path, rows: tamed(post(before, effect, &self.variables, self.integer, budget)?) };
        let union = self.union_with(&after.rows, budget)?;
        if self.joined.is_none() && self.cases.len() == MAX_PATHS && union.is_none() {
            self.joined = Some(self.cases.iter().cloned().map(Joined::from).collect());
        }
        match (self.joined.is_some(), union) {
            (false, Some(Union { case, rows })) => self.cases[case].rows = rows,
            (false, None) => self.cases.push(after),
            (true, union) => self.join(after, &mut image, union.map(|union| union.case), budget)?,
        }
        Ok(self.joined.is_some())
    }

    fn union_with(&self, after: &[Row], budget: &Budget) -> Search<Option<Union>> {
        if self.is_widened {
            return Ok(None);
        }
        for (case, known) in self.cases.iter().enumerate() {
            if let Some(rows) = exact_union(&known.rows, after, self.integer, budget)? {
                return Ok(Some(Union { case, rows }));
            }
        }
        Ok(None)
    }

    /// `exact_partner` is a case that loses nothing by the join.
    fn join(&mut self, after: Case, image: &mut Image, exact_partner: Option<usize>, budget: &Budget) -> Search<()> {
        let joined = self.joined.get_or_insert_default();
        let of_same_path = joined.iter().position(|case| case.path == after.path).filter(|_| self.is_widened);
        let mut partner = exact_partner.or(of_same_path);
        if partner.is_none() && joined.len() >= self.room {
            partner = losing_fewest_rows(joined, image)?;
        }
        match partner {
            Some(number) => {
                let polyhedron = &mut joined[number].polyhedron;
                if !self.is_widened {
                    polyhedron.refresh();
                }
                polyhedron.join(image, &after.rows, &self.variables, self.integer, budget)?;
            }
            None => joined.push(after.into()),
        }
        self.start_pass();
        Ok(())
    }
}

impl From<Case> for Joined {
    fn from(Case { path, rows }: Case) -> Self {
        Self { path, polyhedron: Growing::new(rows) }
    }
}

fn losing_fewest_rows(cases: &[Joined], image: &mut Image) -> Search<Option<usize>> {
    let mut losses = Vec::new();
    for case in cases {
        let mut lost = 0;
        for row in case.polyhedron.rows().iter().flat_map(Row::halves) {
            lost += usize::from(!image.entails(&row)?);
        }
        losses.push(lost);
    }
    Ok((0..losses.len()).min_by_key(|&number| losses[number]))
}

/// Weakens the rows whose numbers are past any type of C. They double with each level of some call trees.
fn tamed(rows: Vec<Row>) -> Vec<Row> {
    let most = &Rational::from(1 << 33) * &Rational::from(1 << 33);
    let is_tame = |row: &Row| row.form.numbers().all(|number| number.abs() <= most);
    let mut tamed = Vec::new();
    for row in rows {
        if is_tame(&row) {
            tamed.push(row);
            continue;
        }
        for mut half in row.halves() {
            half.form.constant = half.form.constant.max(-&most);
            if is_tame(&half) {
                tamed.push(half);
            }
        }
    }
    tamed
}
