//! The potential of a loop that has been unrolled: a number for each location.

use super::course::Course;
use super::potential::{Potential, Tested};
use crate::flow::graph::components;
use crate::linear::{Form, FormExt, Rational};
use std::collections::BTreeMap;
use std::num::NonZeroU32;

/// With its greatest value at a start. There is none if a counted step lies on a cycle.
pub fn longest_path(course: &Course) -> Option<(Potential, Rational)> {
    let leaving = |from: usize| course.steps.iter().filter(move |step| step.edge.from == from);
    let roots = Vec::from_iter(course.region.iter().copied());
    let mut lengths: BTreeMap<usize, i64> = BTreeMap::new();
    for members in components(&roots, |from| leaving(from).map(|step| step.edge.to).collect()).iter().rev() {
        let mut length = 1;
        for step in members.iter().flat_map(|&member| leaving(member)) {
            match lengths.get(&step.edge.to) {
                Some(later) => length = length.max(later + i64::from(step.is_counted)),
                None if step.is_counted => return None,
                None => {}
            }
        }
        lengths.extend(members.iter().map(|&member| (member, length)));
    }
    let greatest = course.heads().iter().map(|head| lengths[head]).max().unwrap_or(0);
    let functions = lengths.into_iter().map(|(location, length)| (location, Form::integer(length))).collect();
    Some((Potential { functions, base: NonZeroU32::MIN, tested: Tested::First }, greatest.into()))
}
