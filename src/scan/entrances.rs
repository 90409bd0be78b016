//! Where it is worth starting the runs of a function.
//!
//! A function that is static, and whose address is not taken, is entered only by the calls that name it. With entries, the
//! same holds for an exported one. So what its callers pass may be what ends its loops.

use super::question::Question;
use super::small::Small;
use rankcert_readers::compiled::code_base::calls::CallGraph;
use rankcert_readers::compiled::code_base::subject::Subject;
use rankcert_readers::compiled::plan::Calls;
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::compiled::scan::{can_be_followed, own_calls};
use rustc_hash::FxHashMap;
use std::collections::{BTreeSet, VecDeque};

/// The most instructions of the functions that are taken together. A search gets through that in a fraction of a second.
pub const MAX_INSTRUCTIONS: usize = 6_000;
/// The most instructions of the callees that a NO follows though they have loops: enough for checks and for decoding a length.
pub const MAX_HELPERS_SIZE: usize = 300;
/// Callers of callers are followed this far up.
pub const MAX_LEVELS: usize = 4;

pub struct Entrances<'q> {
    graph: &'q CallGraph,
    subject: &'q Subject,
    small: &'q Small,
}

impl<'q> Entrances<'q> {
    pub fn new(question: Question<'q>) -> Self {
        Self { graph: question.graph(), subject: question.subject, small: &question.units.small }
    }

    fn calls(&self, roots: Vec<SymbolId>, followed: Vec<SymbolId>) -> Calls {
        // Only with entries do the callers stand in other files.
        let small =
            if self.graph.entries.is_empty() { &self.small.by_file[self.subject.file()] } else { &self.small.all };
        Calls { roots, followed, small: small.clone() }
    }

    /// At the subject's own functions.
    pub fn own(&self) -> Calls {
        own_calls(self.subject, &self.small.all)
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
    fn above(&self, calls: &Calls, root: SymbolId) -> Option<Calls> {
        let callers = self.all_callers(&[root])?;
        if self.subject.functions().iter().any(|function| callers.contains(function)) {
            return None;
        }
        let followed = [&calls.followed[..], &[root]].concat();
        // A circle of followed functions would have no root above it.
        let reached = self.graph.components(&[root], |caller| self.callees_among(caller, &followed)).concat();
        if self.graph.callers_of(root).any(|caller| reached.contains(&caller)) {
            return None;
        }
        let roots: BTreeSet<SymbolId> =
            calls.roots.iter().copied().chain(callers).filter(|root| !followed.contains(root)).collect();
        let higher = self.calls(roots.into_iter().collect(), followed);
        self.fits(&higher).then_some(higher)
    }

    /// Once for each call.
    fn callees_among(&self, caller: SymbolId, among: &[SymbolId]) -> Vec<SymbolId> {
        self.graph.bodies_called(caller).filter(|callee| among.contains(callee)).collect()
    }

    /// The callers of some functions from outside them, unless they can be called from elsewhere or are never called.
    fn all_callers(&self, functions: &[SymbolId]) -> Option<BTreeSet<SymbolId>> {
        let callers = functions.iter().flat_map(|&function| self.graph.callers_of(function));
        let others: BTreeSet<SymbolId> = callers.filter(|caller| !functions.contains(caller)).collect();
        let is_open = functions.iter().any(|&function| self.graph.is_open(function));
        (!is_open && !others.is_empty()).then_some(others)
    }

    /// For a NO: the shortest chains of calls to the subject from a function that it may start at, up to some number.
    pub fn chains(&self, most: usize) -> Vec<Calls> {
        let functions = self.subject.functions();
        let mut waiting: VecDeque<Calls> =
            functions.iter().map(|&function| self.calls(vec![function], Vec::new())).collect();
        let mut seen: BTreeSet<SymbolId> = functions.iter().copied().collect();
        let mut found = Vec::new();
        while let Some(mut chain) = waiting.pop_front().filter(|_| found.len() < most) {
            let root = chain.roots[0];
            if self.subject.can_start_at(root, self.graph) {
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
            for caller in self.graph.callers_of(root) {
                let longer = self.calls(vec![caller], chain.followed.clone());
                if seen.insert(caller) && self.fits(&longer) {
                    waiting.push_back(longer);
                }
            }
        }
        found
    }

    /// Follows the small functions that the others call too, as a run is shown only through calls that are followed.
    pub fn with_helpers(&self, mut calls: Calls) -> Calls {
        let mut waiting: VecDeque<SymbolId> = calls.roots.iter().chain(&calls.followed).copied().collect();
        let mut room = MAX_HELPERS_SIZE;
        while let Some(caller) = waiting.pop_front() {
            for callee in self.graph.bodies_called(caller) {
                let is_known =
                    [self.subject.functions(), &calls.roots, &calls.followed].iter().any(|list| list.contains(&callee));
                let size = self.graph.function(callee).size;
                if is_known || size > room {
                    continue;
                }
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

    /// Whether the reader will follow these calls, and all is small enough.
    fn fits(&self, calls: &Calls) -> bool {
        can_be_followed(calls, self.subject, self.graph) && self.size(calls) <= MAX_INSTRUCTIONS
    }

    /// In instructions, without the small functions. The followed ones do not call each other in a circle.
    pub fn size(&self, calls: &Calls) -> usize {
        let inlined = |caller: SymbolId| self.callees_among(caller, &calls.followed);
        let mut sizes: FxHashMap<SymbolId, usize> = FxHashMap::default();
        for function in self.graph.components(&calls.roots, inlined).concat().into_iter().rev() {
            let of_callees = inlined(function).into_iter().filter_map(|callee| sizes.get(&callee).copied());
            let size = of_callees.fold(self.graph.function(function).size, usize::saturating_add);
            sizes.insert(function, size);
        }
        calls.roots.iter().map(|root| sizes[root]).fold(0, usize::saturating_add)
    }
}
