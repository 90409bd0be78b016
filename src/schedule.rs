//! The schedule of effort: how much work each method gets, and when.
//!
//! Work is counted by [`Budget`](crate::budget::Budget); some 50 million units take a second. No number here bears on
//! soundness. Bounds on the size of one method's own data stand beside that method.

// Single loops.

/// The most phases that `prove` tries. No loop of the literature needs more than a few.
pub const MAX_PROVE_DEPTH: usize = 12;
/// Up to this depth the search may take all the time there is, since it covers the paper's classes and one phase more.
pub const FULL_EFFORT_DEPTH: usize = 3;
/// For the depths beyond, which rarely help, and must leave time for the search for a run.
pub const DEEPENING_WORK: u64 = 20_000_000;
/// For a simpler function once one is known: too little to notice.
pub const POLISHING_WORK: u64 = 1_000_000;
/// For the least threshold of a large loop. It gets more, as the user asked for that class.
pub const LEAST_THRESHOLD_WORK: u64 = 20 * POLISHING_WORK;
/// For making the coefficients of a function small, which only helps the reader.
pub const SMALL_COEFFICIENTS_WORK: u64 = 200_000;
/// `minilp` pays on dense loops from about this many rows; docs/performance.md has the figures.
pub const GUIDE_FROM_ROWS: usize = 24;

/// The exact search goes first, for about as long as guidance would take. On sparse loops that is ample.
pub fn work_before_guidance(rows: usize) -> u64 {
    400_000 + (rows as u64).saturating_pow(3) / 40
}

// Integer reasoning. Branch and bound may not end, so its nodes are counted.

/// For one solution of a run's conditions. Another run will do if this one is hard.
pub const SOLUTION_NODES: usize = 100;
/// For deciding whether rows have a solution.
pub const DECISION_NODES: usize = 400;
/// For evidence, which must not fail where the decision succeeded, though it sees the rows in another shape.
pub const EVIDENCE_NODES: usize = 1_000;
/// For refuting one transition. This is tried on every transition with a coefficient other than ±1.
pub const REFUTATION_WORK: u64 = 30_000;

// Programs: rounds in which the searches for YES and for NO take turns.

/// The work of one attempt in the first round: about what a ranking function for a small component takes.
const FIRST_WORK: u64 = 100_000;
/// Added for each transition, so that a large program gets through its easy components in the first round.
const WORK_PER_TRANSITION: u64 = 4_000;
/// From round to round. At this rate, all the earlier rounds together waste half of the one that succeeds.
const GROWTH: u64 = 3;
/// By this round every method has been tried at its full depth.
const FULL_DEPTH_ROUND: usize = 4;
/// Most programs are proved with cheap invariants. From this round on they are fine, and the whole program is refined.
const FIRST_FINE_ROUND: usize = 2;
/// By round, how many refinements may be stacked; the last holds from then on. Each multiplies the attempts by about 15.
const REFINEMENT_DEPTHS: [usize; 5] = [0, 1, 1, 2, 3];
/// By round, the most states that are explored. The last is about what a certificate can hold.
const EXPLORED_CASES: [usize; 5] = [0, 600, 3_000, 12_000, 24_000];
/// From this many transitions on, a lasso is sought before the program is chained, which may take long.
pub const LARGE_PROGRAM: usize = 400;
/// Multiphase functions of components have two phases in the first round and one more in each, up to this.
const MAX_COMPONENT_PHASES: usize = 4;
/// For the summaries of procedures that call each other: a tenth of a second or so. Without one their results are unknown.
pub const SUMMARY_WORK: u64 = 12_000_000;
/// Enough for the base cases of a recursion and a level or two above them.
const FIRST_CALLS: usize = 6;
/// A convex hull is given up after this, as it can be exponential and the other directions remain.
pub const CONVEX_HULL_WORK: u64 = 100_000;

/// How fine invariants are.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Precision {
    /// Bounds in the directions that the program mentions, and equations.
    Coarse,
    /// Also sums and differences of two variables, and convex hulls.
    Fine,
}

#[derive(Clone, Copy)]
pub struct Round {
    pub number: usize,
    /// For one attempt.
    work: u64,
}

impl Round {
    /// A problem gets one more round for each doubling of its size.
    pub fn all(transitions: usize) -> impl Iterator<Item = Self> {
        let first = FIRST_WORK + WORK_PER_TRANSITION * transitions as u64;
        let last = FULL_DEPTH_ROUND + transitions.max(1).ilog2() as usize;
        (0..=last).map(move |number| Self { number, work: first.saturating_mul(GROWTH.pow(number as u32)) })
    }

    /// Whether later rounds add only work, and no method.
    pub fn is_at_full_depth(self) -> bool {
        self.number >= FULL_DEPTH_ROUND
    }

    /// For the whole search for termination: one attempt for each way of refining a component.
    pub fn termination_work(self) -> u64 {
        self.component_work().saturating_add(self.effort().essential_work().saturating_mul(2))
    }

    /// The part of that for the components one by one.
    pub fn component_work(self) -> u64 {
        self.work.saturating_mul(16)
    }

    pub fn refines_whole_program(self) -> bool {
        self.number >= FIRST_FINE_ROUND
    }

    pub fn effort(self) -> Effort {
        Effort {
            depth: REFINEMENT_DEPTHS[self.number.min(REFINEMENT_DEPTHS.len() - 1)],
            phases: (2 + self.number).min(MAX_COMPONENT_PHASES),
            work: self.work,
            uses_rates: self.number >= FIRST_FINE_ROUND,
            explored_cases: EXPLORED_CASES[self.number.min(EXPLORED_CASES.len() - 1)],
            precision: if self.number < FIRST_FINE_ROUND { Precision::Coarse } else { Precision::Fine },
        }
    }

    /// Most recursion ends whatever the calls return, so the first round does without summaries.
    pub fn brings_summaries(self) -> bool {
        self.number == 1
    }

    /// Whether its search for a run is worth a core of its own, beside the next round's search for termination.
    pub fn is_long(self, is_large: bool) -> bool {
        is_large || self.number >= FIRST_FINE_ROUND
    }

    /// A proof by the length of the one run explains nothing, so the cheap rounds look for a better one. For a large
    /// program even those take seconds.
    pub fn uses_countdown(self, is_large: bool) -> bool {
        is_large || self.number >= FIRST_FINE_ROUND
    }

    /// The search for a run gets about as much as the other one `took`. In the cheap rounds that may be little, so
    /// that a quick YES stays quick; later it has a floor, since a search for YES that fails at once suggests NO.
    pub fn run_effort(self, took: u64, is_large: bool) -> RunEffort {
        let Self { number, work } = self;
        let (least, most) = (if number < FIRST_FINE_ROUND { work / 8 } else { 2 * work }, 8 * work);
        RunEffort {
            round: number,
            work: took.clamp(least, most),
            state_work: if is_large { took.clamp(least, most) } else { 0 },
            graph_work: 8 * took.clamp(least, most),
            cycle_work: FIRST_CYCLE_WORK << number.min(FULL_DEPTH_ROUND),
            component_work: FIRST_COMPONENT_WORK << number.min(FULL_DEPTH_ROUND + 1),
            laps: 2 + number.min(FULL_DEPTH_ROUND),
            lap_repetitions: (2 + number).min(MAX_LAP_REPETITIONS),
            repeated_lap_length: 4,
            thorough: number > 0,
            observes_factors: number % 2 == 1,
            calls: FIRST_CALLS << number.min(FULL_DEPTH_ROUND),
        }
    }
}

/// What the search for termination may do on one component.
#[derive(Clone, Copy)]
pub struct Effort {
    /// How many refinements may be stacked.
    pub depth: usize,
    /// The most phases of a function.
    pub phases: usize,
    /// For one refinement, with all that follows it.
    pub work: u64,
    pub precision: Precision,
    /// Rates need version 2 of the format, so the cheap rounds go without.
    pub uses_rates: bool,
    pub explored_cases: usize,
}

impl Effort {
    /// Affine functions alone. Many programs need no more, and their proofs then have no invariants.
    pub fn plain(self) -> Self {
        Self { depth: 0, phases: 1, ..self }
    }

    /// Every proof ends in affine functions and most need invariants, so these two get the most.
    pub fn essential_work(self) -> u64 {
        self.work.saturating_mul(4)
    }

    /// A multiphase function rarely exists, and its linear program is several times as large.
    pub fn multiphase_work(self) -> u64 {
        self.work / 4
    }

    /// Within a refinement. If further ones may follow, each gets a part, so that several are tried.
    pub fn deeper(self) -> Self {
        Self {
            depth: self.depth - 1,
            uses_rates: false,
            work: if self.depth > 1 { self.work / 6 } else { self.work },
            ..self
        }
    }
}

/// For the recurrent sets of one cycle, and for closing one component. Both double from round to round, which is
/// slower than the round's own work grows, so that later rounds also see more cycles.
const FIRST_CYCLE_WORK: u64 = 400_000;
const FIRST_COMPONENT_WORK: u64 = 300_000;
/// A rotation of the plane with rational entries mostly has a period of 2, 3 or 4.
const MAX_LAP_REPETITIONS: usize = 4;
/// How many of the sets that are known for a location are tried at each visit. Later visits try others.
pub const SETS_PER_VISIT: usize = 6;
/// The cycles that are offered for acceleration: the last lap, the last two and the last three.
pub const ACCELERATED_LAPS: usize = 3;

/// What the search for a run may do in one round.
#[derive(Clone, Copy)]
pub struct RunEffort {
    /// Seeds its random numbers.
    pub round: usize,
    pub work: u64,
    /// For going through the states one by one. In a small program the other methods see what that would.
    pub state_work: u64,
    /// For the graph of segments. That gets more, as nothing can be found without it.
    pub graph_work: u64,
    pub cycle_work: u64,
    pub component_work: u64,
    /// The most laps that are taken together as one cycle.
    pub laps: usize,
    /// The last lap is also tried up to this many times in a row, if it has at most `repeated_lap_length` segments.
    pub lap_repetitions: usize,
    pub repeated_lap_length: usize,
    /// Whether fast rates of growth and mixed policies are tried.
    pub thorough: bool,
    /// Whether factors are also fixed at the values that they take in some runs. That makes many more segments, so it
    /// is done only every other time.
    pub observes_factors: bool,
    /// The most ways to return that are sought for each procedure.
    pub calls: usize,
}

impl RunEffort {
    /// Closing a component is dear, so it is tried at the 4th, 8th, 16th, ... lap that ends at a location.
    pub fn tries_component_at(laps: usize) -> bool {
        laps >= 4 && laps.is_power_of_two()
    }
}

/// One descent of the walk from the start.
pub struct Descent {
    pub depth: usize,
    pub visits: usize,
    pub accelerate: bool,
}

impl Descent {
    /// The depth of a short descent, besides one for every four segments: a few laps of a small loop.
    const SHORT: usize = 12;
    /// Most descents are short, and every 2^k-th is 2^k times as long, up to this k.
    const MAX_DOUBLINGS: u32 = 10;
    /// Enough to back out of a few dead ends, and no more, since starting afresh finds other runs.
    const VISITS_PER_LEVEL: usize = 3;
    /// Acceleration can hide a run that needs single steps, so one descent in this many goes without.
    const PLAIN_EVERY: usize = 5;
    /// Which of them. It is odd, so that the first plain descent is a short one.
    const PLAIN_AT: usize = 3;

    pub fn new(restart: usize, segments: usize) -> Self {
        let depth = (Self::SHORT + segments / 4) << restart.trailing_zeros().min(Self::MAX_DOUBLINGS);
        Self {
            depth,
            visits: Self::VISITS_PER_LEVEL * depth,
            accelerate: restart % Self::PLAIN_EVERY != Self::PLAIN_AT,
        }
    }
}

// Annotations.

/// For the loops without an annotation inside an annotated one. There are no rounds, so this is that of a late one.
pub const INNER_LOOP_EFFORT: Effort =
    Effort { uses_rates: false, explored_cases: 0, depth: 2, phases: 3, work: 20_000_000, precision: Precision::Fine };
/// For a run that breaks an annotation in one way: under a second, after which the next way is tried.
pub const VIOLATION_WORK: u64 = 30_000_000;

/// For confirming the annotations that `prove` proposes. They are an extra, so this is a fraction of a second.
pub fn proposal_work(transitions: usize) -> u64 {
    3_000_000 + 5_000 * transitions as u64
}

/// For making the inputs of a run small, which only helps the reader: a few milliseconds.
pub const SHRINKING_WORK: u64 = 300_000;

/// For that first search for a lasso: as much as two attempts of the first round.
pub fn first_lasso_work(transitions: usize) -> u64 {
    2 * (FIRST_WORK + WORK_PER_TRANSITION * transitions as u64)
}

/// For a second run that never ends, which a machine can take. The answer is known by then, so it gets as much again as
/// was `used`, and some tens of milliseconds.
pub fn second_run_work(used: u64) -> u64 {
    used + 3_000_000
}

// Bounds.

/// For one linear program or one refinement in the search for a bound of a scan's loop. Nine in ten take a twentieth of it.
pub const BOUND_STEP_WORK: u64 = 1_500_000;
/// For all the steps on one problem, and again for their evidence.
pub const BOUND_WORK: u64 = 6_000_000;

// Scans. A code base has thousands of loops, and most of those that can be proved take very little.

/// The blocks before a loop in its second problem: about the statements that set up its counter. The first has none.
pub const NEAR_BLOCKS: usize = 8;
/// In its later problems. Few facts reach a loop from further away.
pub const FAR_BLOCKS: usize = 200;

/// In a problem for a bound, which also wants the tests of its limit and the counters of the loops around it.
pub const BOUND_BLOCKS: usize = 24;
/// For the runs that look for a note on one loop. Most take a fiftieth of it, but skipping 2^64 iterations takes half.
pub const NOTE_WORK: u64 = 500_000;

/// For stating one problem of a scan. One that takes more has thousands of transitions, which its search cannot settle.
pub const POSING_WORK: u64 = 600_000;

/// For one problem of a scan.
pub struct ScanEffort {
    /// For the proofs that need no invariant.
    pub first: u64,
    /// For a run of the problem, though not perhaps of the source, that comes back to a state. Most that are left have one.
    pub lasso: u64,
    /// Nine proofs in ten take less.
    pub second: u64,
    /// For any other endless run of the problem.
    pub refutation: u64,
    /// For the rest: some hundredths of a second. The bounds of 64-bit types make even a small problem dear.
    pub full: u64,
}

impl ScanEffort {
    /// The factor for the smallest problem that has all of a loop and its bounds, where more work pays most. For all
    /// problems it would double the time of a scan.
    const THOROUGH: u64 = 4;

    pub fn of(transitions: usize, is_thorough: bool) -> Self {
        let (size, factor) = (transitions.min(LARGE_PROGRAM) as u64, if is_thorough { Self::THOROUGH } else { 1 });
        let full = factor * (3_000_000 + 15_000 * size);
        Self {
            first: 5_000 + 300 * size,
            lasso: 30_000 + 1_000 * size,
            second: 100_000 + 1_000 * size,
            refutation: 300_000 + 4_000 * size,
            full,
        }
    }

    /// That of a first round with this much work.
    pub fn run_effort(work: u64) -> RunEffort {
        Round { number: 0, work }.run_effort(work, false)
    }
}

/// The work of the search for hangs, in steps of the executor. Some thirty million take a second.
pub struct HangWork;

impl HangWork {
    /// No search gets more.
    pub const MOST: i64 = 8_000_000;
    /// With more, none would get the work for a single long run.
    pub const MOST_SITES_OF_PROGRAM: usize = 16;

    /// For one site from its own function, in a code base with so many functions. Nobody waits long for a small one, and
    /// a site that `is_explained` by a standard condition or an inner loop seldom has a hang.
    /// One that `is_suspicious` has a way round it that leaves its counter alone.
    pub fn own(function_count: usize, is_explained: bool, is_suspicious: bool) -> i64 {
        const SMALL: usize = 60;
        let work = if function_count <= SMALL || is_suspicious { 1_500_000 } else { 60_000 };
        if is_explained { work / 10 } else { work }
    }

    /// For each of so many loops and recursions of a whole program, when it is read.
    pub fn from_main(site_count: usize) -> i64 {
        400_000 / site_count.max(1) as i64
    }

    /// A site's part of the second search. A latent hang in a suspicious loop is the most likely to be a user's too.
    pub fn shares(is_latent: bool, is_suspicious: bool) -> usize {
        match (is_latent, is_suspicious) {
            (true, true) => 8,
            (true, false) => 2,
            (false, _) => is_suspicious.into(),
        }
    }

    /// For so many of all shares, in a code base of so many instructions. Together they get about a third of the time that
    /// clang takes to optimise it.
    pub fn from_callers(size: usize, shares: usize, all_shares: usize) -> i64 {
        const PER_INSTRUCTION: i64 = 250;
        const AT_LEAST: i64 = 4_000_000;
        /// One share never gets more, however few there are.
        const PER_SHARE: i64 = 1_000_000;
        let all = (PER_INSTRUCTION * size as i64).max(AT_LEAST);
        /// With so few digits a share seldom changes with an edit, and `--resume` need not search again.
        const BINARY_DIGITS: u32 = 3;
        let share = (all / all_shares.max(1) as i64).max(1);
        let step = 1 << (share.ilog2() + 1).saturating_sub(BINARY_DIGITS);
        ((share + step / 2) / step * step).min(PER_SHARE) * shares as i64
    }
}
