//! From steps to a certificate: finds the evidence, and leaves out every stated row that no evidence uses.
//!
//! The checker's own rules raise the obligations. They are proved from the last step backwards, and a row of an
//! invariant or a restated transition is proved only once something has needed it.

mod finder;

pub use finder::EvidenceFinder;

use crate::budget::{Budget, Stop};
use crate::linear::{Form, Row};
use finder::renumber;
use rankcert_check::internals::{
    CERTIFICATE_FORMAT, Certificate, Claim, Division, Evidence, Fault, Goal, Judge, Meter, Obligations, Origin,
    Problem, Rule, Step, replay,
};
use rustc_hash::FxHashMap;

/// Accepts every obligation: evidence is sought only for the steps that end up in the proof.
pub struct Deferred;

impl Judge for Deferred {
    fn decide(&mut self, _: Obligations, _: &mut Meter) -> Result<(), Fault> {
        Ok(())
    }
}

/// A proof without its evidence.
pub struct Draft {
    pub claim: Claim,
    pub rules: Vec<Rule>,
    /// For a single loop: the rows that suffice, in ascending order.
    pub support: Option<Vec<usize>>,
}

pub enum Uncertified {
    Stopped(Stop),
    /// No evidence was found for this obligation.
    Unproved(String),
    Refused(rankcert_check::Error),
}

impl From<Stop> for Uncertified {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

struct Group {
    step: usize,
    rows: Vec<Row>,
    origins: Vec<Origin>,
    goals: Vec<(Goal, Option<Evidence>)>,
}

#[derive(Default)]
struct Collector {
    step: usize,
    groups: Vec<Group>,
}

impl Judge for Collector {
    fn begin(&mut self, step: usize) {
        self.step = step;
    }

    fn decide(&mut self, Obligations { rows, origins, goals, .. }: Obligations, _: &mut Meter) -> Result<(), Fault> {
        if !goals.0.is_empty() {
            let goals = goals.0.into_iter().map(|goal| (goal, None)).collect();
            self.groups.push(Group { step: self.step, rows: rows.to_vec(), origins: origins.to_vec(), goals });
        }
        Ok(())
    }
}

pub fn certify(problem: &Problem, draft: Draft, budget: &Budget) -> Result<Certificate, Uncertified> {
    let proof = draft.rules.into_iter().map(|rule| Step { rule, evidence: Vec::new() }).collect();
    let mut certificate = Certificate {
        format: CERTIFICATE_FORMAT.into(),
        version: problem.version,
        problem: problem.clone(),
        claim: draft.claim,
        proof,
    };
    certificate.version = certificate.least_version();
    if let Claim::HasNoFunction(_) = certificate.claim {
        // Its one step raises no obligation.
        return Ok(certificate);
    }
    let mut collector = Collector::default();
    replay(&certificate, &mut collector).map_err(Uncertified::Refused)?;
    let mut groups = collector.groups;
    if let Some((support, only)) = draft.support.zip(problem.single_loop()) {
        let unneeded = (0..only.rows.len()).filter(|index| support.binary_search(index).is_err());
        for index in unneeded {
            groups.iter_mut().for_each(|group| group.rows[index] = Row::weak(Form::default()));
        }
    }

    let mut needed =
        vec![
            false;
            certificate.proof.iter_mut().flat_map(|step| stated_rows(&mut step.rule)).map(|rows| rows.len()).sum()
        ];
    for of_step in groups.chunk_by_mut(|a, b| a.step == b.step).rev() {
        prove_step(of_step, &mut needed, problem.is_integer(), budget)?;
    }

    let mut flags = needed.iter();
    for rows in certificate.proof.iter_mut().flat_map(|step| stated_rows(&mut step.rule)) {
        rows.retain(|_| flags.next() == Some(&true));
    }
    for Group { step, origins, goals, .. } in groups {
        let gone: Vec<usize> =
            (0..origins.len()).filter(|&index| origins[index].is_some_and(|origin| !needed[origin])).collect();
        for mut evidence in goals.into_iter().filter_map(|goal| goal.1) {
            renumber(&mut evidence, &mut |index| index - gone.partition_point(|&other| other < index));
            certificate.proof[step].evidence.push(evidence);
        }
    }
    Ok(certificate)
}

/// The lists of rows that a step states, in the order of their origins.
fn stated_rows(rule: &mut Rule) -> Vec<&mut Vec<Row>> {
    match rule {
        Rule::Weaken { rows, .. } => vec![rows],
        Rule::Invariant(Division { locations, .. }) | Rule::Summary(Division { locations, .. }) => {
            locations.iter_mut().flat_map(|location| &mut location.cases).collect()
        }
        _ => Vec::new(),
    }
}

/// Proves the goals of one step that are needed. Those of an invariant can make each other needed.
fn prove_step(groups: &mut [Group], needed: &mut [bool], integer: bool, budget: &Budget) -> Result<(), Uncertified> {
    let (mut waiting, mut dormant) = (Vec::new(), FxHashMap::<usize, Vec<_>>::default());
    for (index, group) in groups.iter().enumerate() {
        for (at, (goal, _)) in group.goals.iter().enumerate() {
            match goal.establishes {
                Some(origin) if !needed[origin] => dormant.entry(origin).or_default().push((index, at)),
                _ => waiting.push((index, at)),
            }
        }
    }
    let mut finders: Vec<EvidenceFinder> =
        groups.iter_mut().map(|group| EvidenceFinder::new(std::mem::take(&mut group.rows), integer)).collect();
    while let Some((index, at)) = waiting.pop() {
        let Group { step, origins, goals, .. } = &mut groups[index];
        let (goal, slot) = &mut goals[at];
        let unproved = || Uncertified::Unproved(format!("step {step}, {}", goal.name));
        let evidence = slot.insert(finders[index].prove(&goal.row, budget)?.ok_or_else(unproved)?);
        renumber(evidence, &mut |row| {
            if let Some(&Some(origin)) = origins.get(row) {
                needed[origin] = true;
                waiting.extend(dormant.remove(&origin).unwrap_or_default());
            }
            row
        });
    }
    Ok(())
}
