//! Watching a search, and ending it.

use crate::common::{Sandbox, TOO_HARD, parse, prove_within_work};
use rankcert::{Answer, Cancel, Limits};
use std::sync::OnceLock;
use std::thread::{self, ThreadId};

#[test]
fn the_trace_names_the_tactic_the_component_the_result_and_the_cost() {
    let sandbox = Sandbox::with(&[("a.c", "int main() { int x, y;\nwhile (x != 0) if (x > 0) x--; else x++; }")]);
    let [quiet, brief, full] =
        ["", "-v", "-vv"].map(|flag| sandbox.expect(&format!("rankcert prove a.c {flag}"), 0, "YES"));
    assert!(quiet.err.is_empty() && quiet.out == full.out && brief.err.lines().count() < full.err.lines().count());
    for part in [
        "affine function on [loop at line 2] (1 locations, 2 live transitions): failed (",
        "by the guards on",
        "succeeded (",
        " work, ",
    ] {
        assert!(brief.err.contains(part), "{part}\n{}", brief.err);
    }
}

/// Has another thread throw the switch as soon as the search has finished its first attempt.
struct Canceller(OnceLock<(ThreadId, Cancel)>);

impl log::Log for Canceller {
    fn enabled(&self, _: &log::Metadata) -> bool {
        self.0.get().is_some_and(|watched| watched.0 == thread::current().id())
    }

    fn log(&self, record: &log::Record) {
        if self.enabled(record.metadata()) && record.args().to_string().contains("failed") {
            let cancel = self.0.get().unwrap().1.clone();
            thread::spawn(move || cancel.cancel()).join().unwrap();
        }
    }

    fn flush(&self) {}
}

#[test]
fn another_thread_cancels_a_running_search() {
    static CANCELLER: Canceller = Canceller(OnceLock::new());
    let cancel = &CANCELLER.0.get_or_init(|| (thread::current().id(), Cancel::default())).1;
    log::set_logger(&CANCELLER).map(|()| log::set_max_level(log::LevelFilter::Info)).unwrap();
    let outcome = rankcert::prove_within(&parse(TOO_HARD), &Limits::default().cancelled_by(cancel)).unwrap();
    log::set_max_level(log::LevelFilter::Off);
    assert!(outcome.answer() == Answer::Maybe && outcome.cancelled() && !outcome.timed_out(), "{}", outcome.explain());
}

#[test]
fn a_spare_core_changes_neither_the_answer_nor_the_artefacts() {
    // Each takes several rounds, in which the searches for YES and for NO then run side by side.
    let loops = [
        ("while x >= y, y >= 1 do x' = 2*x, y' = 3*y", 0),
        ("domain integer while x < y do x' = -2*x - 1, y' = y - x", 0),
        (
            "domain integer assume x = 0, n = 1 while n > 0 do x < n, x' = x + 1, n' = n or x >= n, x' = 0, n' = n + 1",
            1,
        ),
    ];
    for (text, status) in loops {
        let sandbox = Sandbox::with(&[("a.loop", text)]);
        for jobs in [1, 2] {
            sandbox.expect(&format!("rankcert prove a.loop --jobs {jobs} --out {jobs}"), status, "");
        }
        sandbox.expect("diff -r 1 2", 0, "");
    }
}

#[test]
fn bounds_from_before_the_first_loop_cost_linear_space() {
    let program = |count: usize, least_of_last: i32| {
        let least = |at| if at + 1 == count { least_of_last } else { 1 };
        let steps: String = (0..count).map(|at| format!("int k{at}; if (k{at} < {}) return 0;\n", least(at))).collect();
        let loops: String = (0..count).map(|at| format!("for (int i = 0; i < n; i += k{at}) {{}}\n")).collect();
        parse(&format!("int main(void) {{ int n;\n{steps}{loops}}}"))
    };
    let size = |count| prove_within_work(&program(count, 1), 200_000_000).certificate().unwrap().to_json().len();
    assert!(size(280) < 5 * size(70));
    assert_ne!(prove_within_work(&program(70, 0), 20_000_000).answer(), Answer::Yes);
}

#[test]
fn work_bounds_a_search() {
    let outcome = rankcert::prove_within(&parse(TOO_HARD), &Limits::default().work(1_000)).unwrap();
    assert!(outcome.explain().contains("limit on work") && !outcome.timed_out(), "{}", outcome.explain());
}
