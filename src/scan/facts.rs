//! The linear facts that are worth trying as the condition of a loop.

use rankcert_check::internals::{Problem, Transition};
use rankcert_readers::compiled::plan::Fact;
use rankcert_readers::compiled::program::View;
use rankcert_readers::compiled::scan::{Number, Posed};
use rankcert_readers::graph::{components, is_cycle};

/// Each candidate takes a search, so only a small loop gets any.
const MAX_NUMBERS: usize = 5;
const MAX_TRANSITIONS: usize = 60;
/// A condition has to allow a run with this many iterations. Else it says no more than that the loop does not go round.
const ITERATIONS: usize = 3;

/// A variable at the head of the loop.
struct Named<'p> {
    name: &'p String,
    number: &'p Number,
}

impl Named<'_> {
    fn at_least(&self, least: i128) -> Fact {
        Fact { left: None, right: Some(self.name.clone()), slack: -least }
    }

    fn at_most(&self, most: i128) -> Fact {
        Fact { left: Some(self.name.clone()), right: None, slack: most }
    }

    /// Of its type.
    fn greatest(&self) -> i128 {
        let bits = self.number.bits.clamp(2, 127) - u32::from(self.number.view == View::Signed);
        i128::MAX >> (127 - bits)
    }
}

/// Each is a conjunction. The milder ones come first.
pub fn candidates(posed: &Posed) -> Vec<Vec<Fact>> {
    let problem = &posed.input.problem;
    let Some(head) = posed.heads.first() else { return Vec::new() };
    if head.numbers.len() > MAX_NUMBERS || problem.transitions.len() > MAX_TRANSITIONS {
        return Vec::new();
    }
    let on_cycles = on_cycles(problem, &[problem.start], |_, _| true);
    let is_written = |variable: &Named| {
        let mut writers =
            problem.transitions.iter().filter(|transition| transition.writes.contains(&variable.number.index));
        writers.any(|transition| on_cycles.contains(&transition.from))
    };
    let all = head.numbers.iter().map(|number| Named { name: &problem.variables[number.index as usize], number });
    let (counters, constants): (Vec<Named>, Vec<Named>) = all.partition(is_written);

    // A step that may be zero, and a value that sticks at zero or at -1.
    let mut candidates: Vec<Vec<Fact>> = constants.iter().map(|step| vec![step.at_least(1)]).collect();
    for counter in &counters {
        candidates.extend((counter.number.view == View::Signed).then(|| vec![counter.at_least(0)]));
        candidates.push(vec![counter.at_least(1)]);
    }
    for (counter, limit) in counters.iter().flat_map(|counter| constants.iter().map(move |limit| (counter, limit))) {
        // A counter that has to meet its limit.
        let up_to =
            |low: &Named, high: &Named| Fact { left: Some(low.name.clone()), right: Some(high.name.clone()), slack: 0 };
        candidates.extend([vec![up_to(counter, limit)], vec![up_to(limit, counter)]]);
        // One that wraps round before it gets there, by steps of 1 or by doubling.
        let greatest = counter.greatest();
        candidates.extend((greatest < limit.greatest()).then(|| vec![limit.at_most(greatest)]));
        if counter.number.view == View::Unsigned {
            candidates.push(vec![limit.at_most(greatest - 1)]);
            candidates.push(vec![counter.at_least(1), limit.at_most(greatest / 2)]);
        }
    }
    candidates
}

/// A problem that has an endless run if the given one has a run with several iterations of the loop with this head.
pub fn with_several_iterations(problem: &Problem, head: usize) -> Problem {
    let count = problem.locations.len();
    let mut unrolled = Problem { transitions: Vec::new(), locations: Vec::new(), ..problem.clone() };
    // Each arrival at the head leads into the next copy.
    for copy in 0..=ITERATIONS {
        for transition in &problem.transitions {
            let next = copy + usize::from(transition.to == head);
            unrolled.transitions.push(Transition {
                from: copy * count + transition.from,
                to: next * count + transition.to,
                ..transition.clone()
            });
        }
    }
    for copy in 0..=ITERATIONS + 1 {
        unrolled.locations.extend(problem.locations.iter().map(|name| format!("{name} {copy}")));
    }
    let last = (ITERATIONS + 1) * count + head;
    unrolled.transitions.push(Transition { from: last, to: last, ..Transition::default() });
    unrolled
}

/// The locations on the cycles that the roots reach, by the transitions for which `is_taken` holds.
pub fn on_cycles(problem: &Problem, roots: &[usize], is_taken: impl Fn(usize, &Transition) -> bool) -> Vec<usize> {
    let mut onward = vec![Vec::new(); problem.locations.len()];
    for (id, transition) in problem.transitions.iter().enumerate() {
        if is_taken(id, transition) {
            onward[transition.from].push(transition.to);
        }
    }
    let all = components(roots, |location| onward[location].clone());
    all.into_iter().filter(|members| is_cycle(members, &onward[members[0]])).flatten().collect()
}
