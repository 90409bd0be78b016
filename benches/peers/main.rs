//! Measures rankcert against z3, PPL and itself, each as a ratio within one run. `benches/run` starts it.
//!
//! The searches that it times in process are private to the library, so their modules are compiled in here too.
#![allow(dead_code, unused_imports)]

#[path = "../../src/budget.rs"]
mod budget;
#[path = "../../src/linear/mod.rs"]
mod linear;
#[path = "../../src/lp/mod.rs"]
mod lp;
#[path = "../../src/ranking/mod.rs"]
mod ranking;
#[path = "../../src/schedule.rs"]
mod schedule;
#[path = "../../src/output/smt.rs"]
mod smt;

mod loops;
mod measure;
mod programs;

use measure::Bench;

type Part = fn(&Bench);

fn main() {
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let Some(corpus) = arguments.next() else { return eprintln!("usage: benches/run CORPUS [PART...]") };
    let chosen: Vec<String> = arguments.collect();
    let bench = Bench::new(corpus.into());
    let parts: [(&str, Part); 7] = [
        ("wide", loops::wide),
        ("ppl", loops::against_ppl),
        ("start", loops::start_up),
        ("its", programs::its),
        ("batch", programs::batch),
        ("scale", programs::scale),
        ("guide", loops::guide),
    ];
    println!("| Work | Target | Measured |\n|---|---|---|");
    for (_, part) in parts.iter().filter(|part| chosen.is_empty() || chosen.iter().any(|name| name == part.0)) {
        part(&bench);
    }
}
