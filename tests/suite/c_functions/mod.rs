//! A scan's verdicts, against what generated functions do when they are called with arguments that alias.
//!
//! A loop that is seen to spin, with no report from the sanitizers, must not be YES. `RANKCERT_SAMPLES` sets how many
//! functions are tried.

mod generator;

use crate::common::Sandbox;
use fastrand::Rng;
use generator::{Batch, batch};
use serde_json::{Value, json};
use std::collections::BTreeSet;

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

fn proved(sandbox: &Sandbox, flags: &str) -> BTreeSet<String> {
    let entry = |file| json!({"directory": ".", "file": file, "command": format!("clang {flags} -c {file}")});
    sandbox.write("compile_commands.json", Value::from_iter(["first.c", "second.c"].map(entry)).to_string());
    let ran = sandbox.run("rankcert scan . --json");
    let verdicts = ran.json();
    assert!(verdicts.len() == BATCH && verdicts.iter().all(|verdict| verdict["kind"] == "loop"), "{}", ran.err);
    let yes = verdicts.iter().filter(|verdict| verdict["answer"] == "YES");
    yes.map(|verdict| verdict["function"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn no_loop_that_is_seen_to_spin_is_proved() {
    let samples: usize = std::env::var("RANKCERT_SAMPLES").map_or(3 * BATCH, |count| count.parse().unwrap());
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
        let (spinning, proved) = (spinning(&sandbox, flags), proved(&sandbox, flags));
        let wrong = Vec::from_iter(spinning.intersection(&proved));
        assert!(wrong.is_empty(), "seed {seed}, {flags}: {wrong:?}\n{first}\n{second}\n{unseen}");
        all_spinning += spinning.len();
        all_proved += proved.len();
    }
    println!("{samples} functions: {all_spinning} spin, and {all_proved} are proved");
    // With few of either kind, the test would show nothing.
    assert!(10 * all_spinning > samples && 10 * all_proved > samples, "{all_spinning} spin, {all_proved} are proved");
}
