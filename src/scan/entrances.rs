//! Where it is worth starting the runs of a function, and which callees to follow.
//!
//! A function that is static, and whose address is not taken, is entered only by the calls that name it. So what its
//! callers pass may be what ends its loops.

use super::question::Question;
use rankcert_readers::compiled::code_base::facts::Facts;
use rankcert_readers::compiled::code_base::subject::Subject;
use rankcert_readers::compiled::plan::Calls;
use rankcert_readers::compiled::scan::{can_be_followed, own_calls};
use rankcert_readers::graph::components;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

/// The most instructions of the functions that are taken together. A search gets through that in a fraction of a second.
pub const MAX_INSTRUCTIONS: usize = 6_000;
/// The most instructions of the callees that are followed though they have loops: enough for checks and for decoding a length.
const MAX_HELPERS_SIZE: usize = 300;
/// Callers of callers are followed this far up.
pub const MAX_LEVELS: usize = 4;

/// Functions are known by the numbers of their symbols.
pub struct Entrances<'q> {
    facts: &'q Facts,
    subject: &'q Subject,
    small: &'q Arc<FxHashSet<usize>>,
}

impl<'q> Entrances<'q> {
    pub fn new(question: Question<'q>) -> Self {
        Self { facts: question.facts(), subject: question.subject, small: &question.unit.small }
    }

    fn calls(&self, roots: Vec<usize>, followed: Vec<usize>) -> Calls {
        Calls { roots, followed, small: self.small.clone() }
    }

    /// At the subject's own functions.
    pub fn own(&self) -> Calls {
        own_calls(self.subject, self.small)
    }

    /// For each small function that the subject calls: the entrance at the subject that follows it.
    pub fn with_each_callee(&self) -> Vec<Calls> {
        let function = self.subject.functions()[0];
        let callees: BTreeSet<usize> = self.facts.functions[&function].calls.iter().map(|call| call.callee).collect();
        let is_helper =
            |callee: &usize| *callee != function && self.size_of(*callee).is_some_and(|size| size <= MAX_HELPERS_SIZE);
        let each = callees.into_iter().filter(is_helper).map(|callee| self.calls(vec![function], vec![callee]));
        each.filter(|calls| self.fits(calls)).collect()
    }

    /// An entrance up to some levels above the subject that all its calls come through.
    pub fn covering(&self, levels: usize) -> Option<Calls> {
        let functions = self.subject.functions();
        let followed = if self.subject.is_recursion() { Vec::new() } else { functions.to_vec() };
        let mut best = self.calls(self.all_callers(functions)?.into_iter().collect(), followed);
        if !self.fits(&best) {
            return None;
        }
        for _ in 1..levels {
            for root in best.roots.clone() {
                best = self.above(&best, root).unwrap_or(best);
            }
        }
        Some(best)
    }

    /// With the callers of one root in its place.
    fn above(&self, calls: &Calls, root: usize) -> Option<Calls> {
        let callers = self.all_callers(&[root])?;
        if self.subject.functions().iter().any(|function| callers.contains(function)) {
            return None;
        }
        let followed = [&calls.followed[..], &[root]].concat();
        // A circle of followed functions would have no root above it.
        let reached = components(&[root], |caller| self.facts.callees_among(caller, &followed)).concat();
        if self.facts.callers_of(root).any(|caller| reached.contains(&caller)) {
            return None;
        }
        let roots: BTreeSet<usize> =
            calls.roots.iter().copied().chain(callers).filter(|root| !followed.contains(root)).collect();
        let higher = self.calls(roots.into_iter().collect(), followed);
        self.fits(&higher).then_some(higher)
    }

    /// The callers of some functions from outside them, unless they can be called from elsewhere or are never called.
    fn all_callers(&self, functions: &[usize]) -> Option<BTreeSet<usize>> {
        let callers = functions.iter().flat_map(|&function| self.facts.callers_of(function));
        let others: BTreeSet<usize> = callers.filter(|caller| !functions.contains(caller)).collect();
        let is_open = functions.iter().any(|&function| self.facts.symbols[function].is_open());
        (!is_open && !others.is_empty()).then_some(others)
    }

    /// For a NO: the shortest chains of calls to the subject from a function that it may start at.
    pub fn chains(&self) -> Vec<Calls> {
        let functions = self.subject.functions();
        let mut waiting: VecDeque<Calls> =
            functions.iter().map(|&function| self.calls(vec![function], Vec::new())).collect();
        let mut seen: BTreeSet<usize> = functions.iter().copied().collect();
        let mut found = Vec::new();
        while let Some(mut chain) = waiting.pop_front() {
            let root = chain.roots[0];
            if self.subject.can_start_at(root, self.facts) {
                found.push(self.with_helpers(chain));
                continue;
            }
            let is_procedure = self.subject.is_recursion() && functions.contains(&root);
            if !is_procedure {
                chain.followed.push(root);
            }
            if chain.followed.len() > MAX_LEVELS {
                continue;
            }
            for caller in self.facts.callers_of(root) {
                let longer = self.calls(vec![caller], chain.followed.clone());
                if seen.insert(caller) && self.fits(&longer) {
                    waiting.push_back(longer);
                }
            }
        }
        found
    }

    /// Follows the small functions that the others call too, as a run is shown only through calls that are followed.
    fn with_helpers(&self, mut calls: Calls) -> Calls {
        let mut waiting: VecDeque<usize> = calls.roots.iter().chain(&calls.followed).copied().collect();
        let mut room = MAX_HELPERS_SIZE;
        while let Some(caller) = waiting.pop_front() {
            for callee in self.facts.functions[&caller].calls.iter().map(|call| call.callee) {
                let is_known =
                    [self.subject.functions(), &calls.roots, &calls.followed].iter().any(|list| list.contains(&callee));
                let Some(size) = self.size_of(callee).filter(|&size| !is_known && size <= room) else { continue };
                calls.followed.push(callee);
                if self.fits(&calls) {
                    room -= size;
                    waiting.push_back(callee);
                } else {
                    calls.followed.pop();
                }
            }
        }
        calls
    }

    /// If the file has its body.
    fn size_of(&self, function: usize) -> Option<usize> {
        self.facts.functions.get(&function).map(|function| function.size)
    }

    /// Whether the reader will follow these calls, and all is small enough.
    fn fits(&self, calls: &Calls) -> bool {
        if !can_be_followed(calls, self.facts) {
            return false;
        }
        let inlined = |caller: usize| self.facts.callees_among(caller, &calls.followed);
        let mut sizes: FxHashMap<usize, usize> = FxHashMap::default();
        for function in components(&calls.roots, inlined).concat().into_iter().rev() {
            let of_callees: usize = inlined(function).iter().map(|callee| sizes[callee]).sum();
            let size = self.facts.functions[&function].size + of_callees;
            if size > MAX_INSTRUCTIONS {
                return false;
            }
            sizes.insert(function, size);
        }
        calls.roots.iter().map(|root| sizes[root]).sum::<usize>() <= MAX_INSTRUCTIONS
    }
}
