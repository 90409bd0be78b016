//! The translation of compiled C, against what the programs do when they are run.
//!
//! A program is given a loop that it enters only if its values are those of the real run. The exported problem must
//! have a run into that loop. With the condition negated it must have no exact one. `RANKCERT_SAMPLES` sets how many
//! programs are tried.

use crate::c_generator::{OBSERVED, Program, program};
use crate::common::{Sandbox, prove_briefly};
use fastrand::Rng;
use rankcert::{Answer, COptions, DataModel, Integers, Problem, Reader};
use serde_json::Value;
use std::fmt::Write;

/// A run of a generated program passes no more loop heads.
const LAPS: usize = 5;

/// The final values, unless the run has undefined behaviour.
fn execute(Program { text, inputs }: &Program, flags: &str) -> Option<Vec<String>> {
    let prints: String =
        OBSERVED.iter().map(|it| format!("printf(\"%llu\\n\", (unsigned long long){it});\n")).collect();
    let source = format!(
        "int printf(const char *, ...);\n#define input(n) (n ? {} : {})\n{text}{prints}}}\n",
        inputs[1], inputs[0]
    );
    let source = source.replace("-2147483648", "(-2147483647 - 1)");
    let sandbox = Sandbox::with(&[("run.c", &source)]);
    sandbox.expect(
        &format!("clang -w {flags} -fsanitize=undefined -fno-sanitize=shift-base -fsanitize-trap=undefined run.c"),
        0,
        "",
    );
    let ran = sandbox.run("./a.out");
    (ran.status == 0).then(|| ran.out.lines().map(str::to_owned).collect())
}

/// The inputs stay open to the end, so that no pass can fold them.
fn with_loop(Program { text, inputs }: &Program, condition: &str) -> String {
    format!(
        "int __VERIFIER_nondet_int(void), first, second;\n#define input(n) (n ? (second = __VERIFIER_nondet_int()) : (first = __VERIFIER_nondet_int()))\n\
        {text}if (first == {}ll && second == {}ll && {condition})\n#line 9999\nfor (;;);\n}}\n",
        inputs[0], inputs[1]
    )
}

/// An SMT-LIB script that is satisfiable if a run gets to the last loop.
fn reachability(problem: &Value, only_exact: bool) -> String {
    let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
    let (names, variables) = (list(&problem["locations"]), list(&problem["variables"]).len());
    let is_named = |location: usize, start: &str| names[location].as_str().unwrap().starts_with(start);
    let (mut script, mut nodes, mut entries) = (String::new(), vec![(0, 0)], vec![vec!["true".to_owned()]]);
    let mut done = 0;
    while let Some(&(location, laps)) = nodes.get(done) {
        for (id, transition) in list(&problem["transitions"]).iter().enumerate().filter(|it| it.1["from"] == location) {
            let to = transition["to"].as_u64().unwrap() as usize;
            let node = (to, laps + usize::from(is_named(to, "loop at")));
            if node.1 > LAPS
                || is_named(location, "loop at line 9999")
                || (only_exact && transition["approximate"] == true)
            {
                continue;
            }
            let next = nodes.iter().position(|known| *known == node).unwrap_or(nodes.len());
            if next == nodes.len() {
                nodes.push(node);
                entries.push(Vec::new());
            }
            let term = |(key, factor): (&String, &Value)| {
                let factor = factor.as_str().unwrap();
                let factor = factor.strip_prefix('-').map_or(factor.into(), |size| format!("(- {size})"));
                match (key.as_bytes()[0], key.strip_suffix('\'')) {
                    (b'1', _) => factor,
                    (b't', _) => format!("(* {factor} {key}_{id}_{done})"),
                    (_, Some(name)) => format!("(* {factor} {name}_{next})"),
                    _ => format!("(* {factor} {key}_{done})"),
                }
            };
            let form = |form: &Value| {
                format!("(+ 0 {})", form.as_object().unwrap().iter().map(term).collect::<Vec<_>>().join(" "))
            };
            let mut parts = vec![format!("at_{done}")];
            for row in list(&transition["rows"]) {
                parts.extend(
                    row.as_object().unwrap().iter().map(|(relation, it)| format!("({relation} {} 0)", form(it))),
                );
            }
            let product =
                |it: &Value| format!("(= {} (* {} {}))", form(&it["result"]), form(&it["left"]), form(&it["right"]));
            parts.extend(list(&transition["products"]).iter().map(product));
            let kept = (0..variables).filter(|&index| !list(&transition["writes"]).contains(&index.into()));
            parts.extend(kept.map(|index| format!("(= x{index}_{done} x{index}_{next})")));
            (0..list(&transition["temporaries"]).len())
                .for_each(|at| writeln!(script, "(declare-const t{at}_{id}_{done} Int)").unwrap());
            entries[next].push(format!("(and {})", parts.join(" ")));
        }
        writeln!(script, "(declare-const at_{done} Bool)").unwrap();
        (0..variables).for_each(|index| writeln!(script, "(declare-const x{index}_{done} Int)").unwrap());
        done += 1;
    }
    entries
        .iter()
        .enumerate()
        .for_each(|(node, ways)| writeln!(script, "(assert (=> at_{node} (or {})))", ways.join(" ")).unwrap());
    let goals: String = (0..done)
        .filter(|&node| is_named(nodes[node].0, "loop at line 9999"))
        .map(|node| format!(" at_{node}"))
        .collect();
    script + &format!("(assert (or false{goals}))\n(check-sat)\n")
}

fn reaches(problem: &Problem, only_exact: bool) -> Option<bool> {
    let script = reachability(&serde_json::from_str(&problem.to_json()).unwrap(), only_exact);
    let said = Sandbox::with(&[("reach.smt2", &script)]).run("z3 -T:20 rlimit=3000000 reach.smt2").out;
    assert!(!said.contains("error") || said.contains("resource"), "{said}");
    ["unsat", "sat"].iter().position(|word| *word == said.trim()).map(|at| at == 1)
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang and z3: run tests/run")]
fn the_real_run_is_a_run_of_the_problem_and_no_other_is_exact() {
    let samples = std::env::var("RANKCERT_SAMPLES").map_or(40, |count| count.parse().unwrap());
    // How often the real run was found, another was ruled out, and the search gave the right answer.
    let mut counts = [0; 3];
    for seed in 0..samples {
        let mut random = Rng::with_seed(seed);
        let (program, wraps, is_narrow) = (program(&mut random), random.bool(), random.bool());
        let flags = [if wraps { "-fwrapv" } else { "" }, if is_narrow { "-m32" } else { "-m64" }].join(" ");
        let Some(values) = execute(&program, &flags) else { continue };
        let mut options = COptions::default();
        options.reader = Some(Reader::Clang);
        options.integers = Some(if wraps { Integers::Wrap } else { Integers::Machine });
        options.data_model = Some(if is_narrow { DataModel::Ilp32 } else { DataModel::Lp64 });
        let tests = OBSERVED
            .iter()
            .zip(values)
            .filter(|_| random.u8(..3) > 0)
            .map(|(it, value)| format!(" && (unsigned long long){it} == {value}ull"));
        let right = format!("(1{})", tests.collect::<String>());
        for (condition, is_entered) in [(format!("!{right}"), false), (right, true)] {
            let source = with_loop(&program, &condition);
            let problem = Problem::parse_c(&source, &Default::default(), &options)
                .unwrap_or_else(|error| panic!("{error}\n{source}"));
            let (reached, answer) = (reaches(&problem, !is_entered), prove_briefly(&problem).answer());
            let [true_answer, wrong] = if is_entered { [Answer::No, Answer::Yes] } else { [Answer::Yes, Answer::No] };
            assert!(
                reached != Some(!is_entered) && answer != wrong,
                "seed {seed}, {flags}: {reached:?}, {answer}\n{source}"
            );
            counts[usize::from(!is_entered)] += u64::from(reached.is_some());
            counts[2] += u64::from(answer == true_answer);
        }
    }
    println!("{samples} programs: {counts:?}");
    assert!(counts.iter().all(|count| 2 * count > samples), "{counts:?}");
}
