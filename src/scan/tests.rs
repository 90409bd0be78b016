//! Any plan gives a sound problem: none shows that a loop ends that can hang, or that one hangs that cannot.

use super::planning::Planner;
use super::question::Question;
use super::units::{Request, Units};
use crate::answer::problem::Problem;
use crate::guide::Heuristics;
use crate::{Answer, Limits, prove_within};
use fastrand::Rng;
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::code_base::files::Files;
use rankcert_readers::compiled::plan::{Accesses, Calls, Goal, Granted, Plan, Tests};
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::compiled::program::fields::Field;
use rankcert_readers::compiled::scan::Poser;
use std::sync::Arc;

const SAMPLES: &str = include_str!("samples.c");
const PLANS_PER_SITE: usize = 150;
/// A site without an answer gets more, as few plans have just the callers that it needs.
const MAX_PLANS_PER_SITE: usize = 1000;
/// Enough for each answer about these samples.
const WORK: u64 = 60_000;

/// Most plans have a few callers and callees of the subject, as others change nothing. Some have any symbols at all.
fn random_plan(question: Question, links: &[Field], random: &mut Rng) -> Plan {
    let graph = question.graph();
    let mut near = question.subject.functions().to_vec();
    for _ in 0..2 {
        near.extend(near.clone().into_iter().flat_map(|function| graph.callers_of(function)));
    }
    near.extend(graph.bodies_called(question.first()));
    if random.u8(..10) == 0 {
        let symbols = graph.files[0].symbols.len();
        near.extend(
            (0..3)
                .map(|_| SymbolId { file: random.usize(..graph.files.len() + 1), symbol: random.usize(..symbols + 1) }),
        );
    }
    near.sort_unstable();
    near.dedup();
    let mut some = |percent| -> Vec<SymbolId> { near.iter().copied().filter(|_| random.u8(..100) < percent).collect() };
    let calls = Calls { roots: some(35), followed: some(55), small: Arc::new(some(30).into_iter().collect()) };
    let links = links.iter().filter(|_| random.bool()).cloned().collect();
    Plan {
        goal: if random.bool() { Goal::End } else { Goal::Hang },
        calls,
        blocks_before: [0, 1, 3, 8, 200, 200, usize::MAX][random.usize(..7)],
        accesses: [Accesses::Anywhere, Accesses::WithinArrays, Accesses::WithinObjects, Accesses::WithinObjects]
            [random.usize(..4)],
        tests: [Tests::None, Tests::OfCounters, Tests::All, Tests::All, Tests::All, Tests::All][random.usize(..6)],
        counts_inner: random.bool(),
        granted: Granted { finite_streams: random.bool(), links, values: Vec::new() },
    }
}

/// One that hangs does so with finite streams, and with links that form no circle at first.
fn can_hang(line: u32) -> bool {
    let text = SAMPLES.lines().nth(line as usize - 1).unwrap();
    assert!(text.ends_with("/* hangs */") || text.ends_with("/* ends */"), "line {line} has no mark");
    text.ends_with("/* hangs */")
}

/// Whether it lists a false assumption about an inner loop. The judge poses no such problem.
fn assumes_too_much(problem: &Problem, question: Question, number: usize) -> bool {
    let mut hanging =
        question.inner_loops(number).into_iter().map(|inner| question.site(inner).line).filter(|&line| can_hang(line));
    hanging.any(|line| problem.assumptions().iter().any(|sentence| sentence.contains(&format!("line {line} ends"))))
}

/// Gives the answers that the plans have shown.
fn try_plans(question: Question, number: usize, files: &Files, random: &mut Rng) -> Vec<Answer> {
    let line = question.site(number).line;
    let guide = Heuristics::default();
    let mut poser = Poser::new(files, question.subject, &guide).unwrap();
    let links: Vec<Field> =
        Planner::new(question).clues(number, &poser).link_sets.into_iter().flat_map(|set| set.fields).collect();
    let mut answers = Vec::new();
    for tried in 0..MAX_PLANS_PER_SITE {
        if tried >= PLANS_PER_SITE && !answers.is_empty() {
            break;
        }
        let plan = random_plan(question, &links, random);
        let problem = Problem::of(poser.pose(number, &plan, &Budget::new(None)).unwrap().input);
        let answer = prove_within(&problem, &Limits::default().work(WORK)).unwrap().answer();
        match answer {
            Answer::No => assert!(can_hang(line), "NO for line {line} by {plan:?}"),
            Answer::Yes if plan.goal == Goal::End && !assumes_too_much(&problem, question, number) => {
                assert!(!can_hang(line), "YES for line {line} by {plan:?}");
            }
            _ => continue,
        }
        answers.push(answer);
    }
    answers
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang: run tests/run")]
fn no_plan_gives_a_wrong_answer() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("samples.c");
    std::fs::write(&path, SAMPLES).unwrap();
    let units = Units::read(Request { paths: &[path], ..Request::default() }, 1, &|_, _| {});
    assert_eq!(units.failures, []);
    let mut random = Rng::with_seed(20);
    let mut unanswered = Vec::new();
    let try_all = |files: &Files| {
        for question in Question::all(&units) {
            for number in 0..question.site_count() {
                if try_plans(question, number, files, &mut random).is_empty() {
                    unanswered.push(question.id(number));
                }
            }
        }
    };
    units.with_files(try_all);
    // These hang only by a call that is never followed, or behind a pointer. The plans are good enough to show each other mark.
    unanswered.sort();
    assert_eq!(
        unanswered,
        ["samples.c:again:1", "samples.c:by_weak_step:1", "samples.c:reentered:1", "samples.c:relinks:1"]
    );
}
