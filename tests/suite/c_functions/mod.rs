//! A scan's verdicts, against what generated functions do when they are called with arguments that alias.
//!
//! A loop that is seen to spin, with no report from the sanitizers, must not be YES. `RANKCERT_SAMPLES` sets how many
//! functions are tried. With finite streams and nodes that form no circle, it must not have a standard condition either.

mod generator;
mod walks;

use crate::common::Sandbox;
use fastrand::Rng;
use generator::{Batch, batch};
use rankcert::{Answer, CodeBase, ScanOptions};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::sync::Mutex;
use walks::{Walks, walks};

/// The functions of one code base. Compiling the driver costs as much as some dozens of them.
const BATCH: usize = 100;
/// Each code base is built with one of these.
const FLAGS: [&str; 3] = ["-O0", "-O2", "-O2 -fno-strict-aliasing -fwrapv"];

/// The names of the functions whose loop spins in some call.
fn spinning(sandbox: &Sandbox, flags: &str) -> BTreeSet<String> {
    let sanitized = "-O0 -DDRIVER -fsanitize=address,undefined -fsanitize-trap=undefined";
    let build = format!(
        "clang -Wall -Werror {sanitized} -c driver.c && clang -w {flags} {sanitized} first.c second.c unseen.c driver.o"
    );
    sandbox.expect(&build, 0, "");
    let ran = sandbox.expect("ulimit -c 0; ASAN_OPTIONS=handle_segv=0:detect_leaks=0 ./a.out", 0, "");
    ran.out.lines().map(|number| format!("subject{number}")).collect()
}

/// The functions whose loops are all YES, in a scan with some options.
fn proved(sandbox: &Sandbox, flags: &str, options: &str) -> BTreeSet<String> {
    let entry = |file| json!({"directory": ".", "file": file, "command": format!("clang {flags} -c {file}")});
    sandbox.write("compile_commands.json", Value::from_iter(["first.c", "second.c"].map(entry)).to_string());
    let ran = sandbox.run(&format!("rankcert scan . --json {options}"));
    let verdicts = ran.json();
    let subjects_with = |is_wanted: fn(&Value) -> bool| -> BTreeSet<String> {
        let names =
            verdicts.iter().filter(|verdict| is_wanted(verdict)).filter_map(|verdict| verdict["function"].as_str());
        names.filter(|name| name.starts_with("subject")).map(str::to_owned).collect()
    };
    let all = subjects_with(|_| true);
    assert!(all.len() == BATCH && verdicts.iter().all(|verdict| verdict["kind"] == "loop"), "{}", ran.err);
    &all - &subjects_with(|verdict| verdict["answer"] != "YES")
}

fn samples() -> usize {
    std::env::var("RANKCERT_SAMPLES").map_or(3 * BATCH, |count| count.parse().unwrap())
}

#[test]
fn no_loop_that_is_seen_to_spin_is_proved() {
    let samples = samples();
    let (mut all_spinning, mut all_proved) = (0, 0);
    for seed in 0..samples.div_ceil(BATCH) {
        let Batch { first, second, unseen } = batch(&mut Rng::with_seed(seed as u64), BATCH);
        let sandbox = Sandbox::with(&[
            ("shared.h", include_str!("shared.h")),
            ("driver.c", include_str!("driver.c")),
            ("first.c", &first),
            ("second.c", &second),
            ("unseen.c", &unseen),
        ]);
        let flags = FLAGS[seed % FLAGS.len()];
        let (spinning, proved) = (spinning(&sandbox, flags), proved(&sandbox, flags, ""));
        let wrong = Vec::from_iter(spinning.intersection(&proved));
        assert!(wrong.is_empty(), "seed {seed}, {flags}: {wrong:?}\n{first}\n{second}\n{unseen}");
        all_spinning += spinning.len();
        all_proved += proved.len();
    }
    println!("{samples} functions: {all_spinning} spin, and {all_proved} are proved");
    // With few of either kind, the test would show nothing.
    assert!(10 * all_spinning > samples && 10 * all_proved > samples, "{all_spinning} spin, {all_proved} are proved");
}

#[test]
fn no_walk_that_is_seen_to_spin_has_a_standard_condition() {
    let samples = samples();
    let (mut all_spinning, mut all_proved) = (0, 0);
    for seed in 0..samples.div_ceil(BATCH) {
        let flags = FLAGS[seed % FLAGS.len()];
        let Walks { first, second } = walks(&mut Rng::with_seed(seed as u64), BATCH, flags != "-O2");
        let sandbox = Sandbox::with(&[
            ("walks.h", include_str!("walks.h")),
            ("driver.c", include_str!("walks_driver.c")),
            ("first.c", &first),
            ("second.c", &second),
            ("unseen.c", ""),
        ]);
        let (spinning, proved) = (spinning(&sandbox, flags), proved(&sandbox, flags, "--assume finite-stream,acyclic"));
        let wrong = Vec::from_iter(spinning.intersection(&proved));
        assert!(wrong.is_empty(), "seed {seed}, {flags}: {wrong:?}\n{first}\n{second}");
        all_spinning += spinning.len();
        all_proved += proved.len();
    }
    println!("{samples} walks: {all_spinning} spin, and {all_proved} are proved");
    assert!(10 * all_spinning > samples && 10 * all_proved > samples, "{all_spinning} spin, {all_proved} are proved");
}

/// The executor is the oracle here. The id of a hang names a problem for any loop, if the search finds one there.
#[test]
fn the_executor_finds_no_hang_in_a_loop_that_is_proved() {
    let Batch { first, second, .. } = batch(&mut Rng::with_seed(0), BATCH);
    let sandbox = Sandbox::with(&[("shared.h", include_str!("shared.h")), ("first.c", &first), ("second.c", &second)]);
    let base =
        CodeBase::read(&[sandbox.path("first.c"), sandbox.path("second.c")], &ScanOptions::default(), &|_, _| {});
    let verdicts = Mutex::new(Vec::new());
    base.scan(&(), &|verdict| verdicts.lock().unwrap().push(verdict));
    let verdicts = verdicts.into_inner().unwrap();
    let found = Vec::from_iter(
        verdicts.iter().filter_map(|verdict| verdict.hang.as_ref()).filter(|it| it.id.ends_with(":hang")),
    );
    assert!(found.len() > BATCH / 20 && base.problem(&found[0].id).is_ok(), "{}", found.len());
    for verdict in verdicts.iter().filter(|verdict| verdict.answer == Answer::Yes) {
        let (site, _) = verdict.id.as_ref().unwrap().rsplit_once(':').unwrap();
        assert!(base.problem(&format!("{site}:hang")).is_err(), "{site}\n{first}");
    }
}
