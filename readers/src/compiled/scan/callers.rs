//! Where the runs of a function can begin. One that is static, and whose address is not taken, is entered only by the calls
//! that name it.

use crate::compiled::code_base::facts::Facts;
use crate::compiled::text::Linkage;
use crate::graph::components;
use rustc_hash::FxHashMap;
use std::collections::{BTreeSet, VecDeque};

/// The most instructions of the functions that are taken together. A search gets through that in a fraction of a second.
pub const MAX_SIZE: usize = 6_000;
/// The most instructions of the callees that are followed though they have loops: enough for checks and for decoding a length.
const MAX_HELPERS_SIZE: usize = 300;
/// Callers of callers are followed this far up.
pub const MAX_LEVELS: usize = 4;

/// Runs start in one of the `roots`, and the `followed` functions are inlined.
#[derive(Clone, Default, PartialEq)]
pub struct Entrance {
    pub roots: Vec<usize>,
    pub followed: Vec<usize>,
}

pub struct Callers<'f> {
    facts: &'f Facts,
    of: FxHashMap<usize, BTreeSet<usize>>,
}

impl<'f> Callers<'f> {
    pub fn new(facts: &'f Facts) -> Self {
        let mut of: FxHashMap<usize, BTreeSet<usize>> = FxHashMap::default();
        for (&caller, function) in &facts.functions {
            function.calls.iter().for_each(|call| _ = of.entry(call.callee).or_default().insert(caller));
        }
        Self { facts, of }
    }

    /// The callers of some functions from outside them, unless they can be called from elsewhere or are never called.
    fn all_of(&self, functions: &[usize]) -> Option<BTreeSet<usize>> {
        let callers = functions.iter().filter_map(|it| self.of.get(it)).flatten().filter(|it| !functions.contains(it));
        let is_closed = functions.iter().all(|&it| !self.facts.symbols[it].is_open());
        Some(callers.copied().collect::<BTreeSet<_>>()).filter(|all| is_closed && !all.is_empty())
    }

    /// Whether the followed functions cannot be replaced and do not call each other in a circle, and all is small enough.
    fn fits(&self, Entrance { roots, followed }: &Entrance) -> bool {
        let inlined = |it: usize| {
            Vec::from_iter(
                self.facts.functions[&it].calls.iter().map(|call| call.callee).filter(|it| followed.contains(it)),
            )
        };
        let mut sizes: FxHashMap<usize, usize> = FxHashMap::default();
        for members in components(roots, inlined).iter().rev() {
            let (own, callees) = (&self.facts.functions[&members[0]], inlined(members[0]));
            if members.len() > 1 || callees.contains(&members[0]) || !own.can_be_inlined() {
                return false;
            }
            sizes.insert(
                members[0],
                callees.iter().fold(own.size, |sum, callee| (sum + sizes[callee]).min(MAX_SIZE + 1)),
            );
        }
        let is_settled = followed.iter().all(|&it| self.facts.symbols[it].linkage != Linkage::Replaceable);
        is_settled && roots.iter().map(|root| sizes[root]).sum::<usize>() <= MAX_SIZE
    }

    /// An entrance up to `levels` above some functions that all their calls come through.
    /// They are inlined unless they are `recursive`.
    pub fn covering(&self, functions: &[usize], recursive: bool, levels: usize) -> Option<Entrance> {
        let followed = if recursive { Vec::new() } else { functions.to_vec() };
        let mut best = Some(Entrance { roots: self.all_of(functions)?.into_iter().collect(), followed })
            .filter(|it| self.fits(it))?;
        for _ in 1..levels {
            for root in best.roots.clone() {
                let Some(callers) = self.all_of(&[root]).filter(|all| functions.iter().all(|it| !all.contains(it)))
                else {
                    continue;
                };
                let followed = [&best.followed[..], &[root]].concat();
                let roots = best.roots.iter().copied().chain(callers).filter(|it| !followed.contains(it));
                let higher = Entrance { roots: BTreeSet::from_iter(roots).into_iter().collect(), followed };
                // A circle of followed functions would have no root above it.
                let is_circle = |it: &usize| {
                    self.of[&root].contains(it) && *it != root && self.reaches(root, *it, &higher.followed)
                };
                if !self.of[&root].contains(&root) && !higher.followed.iter().any(is_circle) && self.fits(&higher) {
                    best = higher;
                }
            }
        }
        Some(best)
    }

    /// Each small function that this one calls, and the entrance at this one that follows it.
    pub fn with_a_callee(&self, function: usize) -> Vec<(usize, Entrance)> {
        let callees = BTreeSet::from_iter(self.facts.functions[&function].calls.iter().map(|call| call.callee));
        let is_worth = |callee: &usize| {
            let own = self.facts.functions.get(callee).filter(|_| *callee != function);
            own.is_some_and(|it| it.size <= MAX_HELPERS_SIZE)
        };
        let entrance = |callee| (callee, Entrance { roots: vec![function], followed: vec![callee] });
        callees.into_iter().filter(is_worth).map(entrance).filter(|it| self.fits(&it.1)).collect()
    }

    fn reaches(&self, from: usize, to: usize, within: &[usize]) -> bool {
        let callees = |it: usize| {
            self.facts.functions[&it].calls.iter().map(|call| call.callee).filter(|it| within.contains(it)).collect()
        };
        components(&[from], callees).concat().contains(&to)
    }

    /// The shortest chains of calls to some functions from one that anybody can call, or that nothing calls.
    pub fn entrances(&self, functions: &[usize], recursive: bool) -> Vec<Entrance> {
        let is_unused =
            functions.iter().all(|&it| !self.facts.symbols[it].is_open()) && self.all_of(functions).is_none();
        let mut waiting: VecDeque<Entrance> =
            functions.iter().map(|&it| Entrance { roots: vec![it], followed: Vec::new() }).collect();
        let (mut seen, mut found) = (BTreeSet::from_iter(functions.iter().copied()), Vec::new());
        while let Some(entrance) = waiting.pop_front() {
            let root = entrance.roots[0];
            if is_unused || self.facts.symbols[root].is_open() || !self.of.contains_key(&root) {
                found.push(self.with_helpers(entrance, functions));
                continue;
            }
            let own = Some(root).filter(|it| !(recursive && functions.contains(it)));
            let followed: Vec<usize> = entrance.followed.into_iter().chain(own).collect();
            let callers = self.of[&root].iter().filter(|&&caller| followed.len() <= MAX_LEVELS && seen.insert(caller));
            waiting.extend(
                callers
                    .map(|&caller| Entrance { roots: vec![caller], followed: followed.clone() })
                    .filter(|it| self.fits(it)),
            );
        }
        found
    }

    /// Follows the small functions that the others call too, as a run is shown only through calls that are followed.
    fn with_helpers(&self, mut entrance: Entrance, subjects: &[usize]) -> Entrance {
        let mut waiting = VecDeque::from_iter(entrance.roots.iter().chain(&entrance.followed).copied());
        let mut room = MAX_HELPERS_SIZE;
        while let Some(caller) = waiting.pop_front() {
            for callee in self.facts.functions[&caller].calls.iter().map(|call| call.callee) {
                let is_new = [subjects, &entrance.roots, &entrance.followed].iter().all(|it| !it.contains(&callee));
                let Some(helper) = self.facts.functions.get(&callee).filter(|it| is_new && it.size <= room) else {
                    continue;
                };
                let wider = Entrance { followed: [&entrance.followed[..], &[callee]].concat(), ..entrance.clone() };
                if self.fits(&wider) {
                    (entrance, room) = (wider, room - helper.size);
                    waiting.push_back(callee);
                }
            }
        }
        entrance
    }
}
