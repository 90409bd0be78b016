//! Single loops: against z3 and PPL, against the bare start of the process, and with and without `minilp`.

use crate::budget::Budget;
use crate::linear::{Form, FormExt, Row, RowExt, Var, common_denominator};
use crate::measure::{self, Bench, geometric_mean, greatest, least, median, row, succeed};
use crate::ranking::Loop;
use crate::ranking::farkas::{FarkasSystem, Target};
use crate::ranking::multiphase::{self, Multiphase};
use crate::smt;
use rankcert_check::internals::read;
use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

fn parse(text: impl AsRef<[u8]>) -> Loop {
    let problem = read::problem(&rankcert::Problem::parse(text).expect("a loop").to_json()).expect("its export");
    Loop::new(&problem, &problem.transitions[0])
}

fn load(file: &Path) -> Loop {
    parse(fs::read(file).expect("the file"))
}

/// The Farkas system for nested functions, for a solver.
fn farkas_script(path: &Loop, depth: usize) -> String {
    let mut system = FarkasSystem::default();
    let phases: Vec<_> = (0..depth).map(|_| system.template(0..path.variables, true)).collect();
    let mut goals = vec![Target::default().now(1, &phases[depth - 1])];
    for (at, phase) in phases.iter().enumerate() {
        let fall = Target::default().now(1, phase).next(-1, phase, |index| path.next(index).into()).constant(-1, None);
        goals.push(if at == 0 { fall } else { fall.now(1, &phases[at - 1]) });
    }
    let mut rows = Vec::new();
    for goal in goals {
        let (multipliers, constraints) = system.encode(&path.rows, goal);
        let signed = multipliers.into_iter().zip(&path.rows).filter(|(_, row)| !row.is_equation());
        rows.extend(signed.map(|(multiplier, _)| Row::weak(multiplier.into())).chain(constraints));
    }
    let Var::Temp(count) = system.free() else { unreachable!("unknowns are temporaries") };
    let declarations: String = (0..count).map(|index| format!("(declare-const t{index} Real)\n")).collect();
    let assertions: String = rows.iter().map(|row| format!("(assert {})\n", smt::row(row))).collect();
    format!("(set-logic QF_LRA)\n{declarations}{assertions}(check-sat)\n")
}

pub fn wide(bench: &Bench) {
    let (mut ratios, mut largest) = (Vec::new(), Vec::new());
    for file in bench.suite("wide") {
        let path = load(&file);
        if path.variables > 200 {
            let (seconds, status, megabytes) = bench.with_memory(&bench.rankcert(&["prove"], &file).0);
            assert_eq!(status, 0);
            largest.push((seconds, megabytes));
            continue;
        }
        let Ok(Multiphase::Found { phases, .. }) = multiphase::search(&path, 8, &Budget::new(None)) else {
            panic!("no function")
        };
        // The depth that the file was built for, or else the least.
        let stated = file.file_stem().and_then(|stem| stem.to_str()?.rsplit_once("phases")?.1.parse().ok());
        let depth = stated.unwrap_or(phases.len());
        fs::write(bench.path("farkas.smt2"), farkas_script(&path, depth)).expect("the script");
        let (peer, _) = measure::z3(&bench.path("farkas.smt2"), 20, "sat");
        let words = ["find", "--class", "multiphase", "--depth", &depth.to_string()];
        let own = median((0..5).map(|_| succeed(&mut bench.rankcert(&words, &file).0)));
        eprintln!("{}: {:.1} ms, z3 {:.0} ms", file.display(), own * 1e3, peer * 1e3);
        ratios.push(peer / own);
    }
    let measured = format!("{:.0} times as fast; at least {:.1} on each file", geometric_mean(&ratios), least(ratios));
    row("`wide` up to 200 variables, against z3", "10 times as fast; never slower", measured);
    let (seconds, megabytes) = (greatest(largest.iter().map(|it| it.0)), greatest(largest.iter().map(|it| it.1)));
    row("`wide`, 1,000 variables", "60 s, 1 GB", format!("at most {seconds:.2} s and {megabytes:.0} MB"));
}

/// A loop as `benches/ppl.cpp` reads it.
fn for_ppl(path: &Loop) -> String {
    let mut text = format!("{} {}", path.variables, path.rows.len());
    for row in &path.rows {
        let form = row.form.scaled(&common_denominator([&row.form]));
        text += if row.is_equation() { " =" } else { " >=" };
        let columns = (0..path.variables).map(Var::Next).chain((0..path.variables).map(Var::Now));
        text.extend(columns.map(|var| format!(" {}", form.coefficient(var).cloned().unwrap_or_default())));
        text += &format!(" {}", form.constant);
    }
    text + "\n"
}

pub fn against_ppl(bench: &Bench) {
    let (mut ratios, mut times, mut whole) = (Vec::new(), Vec::new(), Vec::new());
    let fastest = |search: &dyn Fn()| {
        least((0..7).map(|_| {
            let start = Instant::now();
            (0..200).for_each(|_| search());
            start.elapsed().as_secs_f64() / 200.0
        }))
    };
    for file in [bench.suite("paper"), bench.suite("chen")].concat() {
        let path = load(&file);
        fs::write(bench.path("loop"), for_ppl(&path)).expect("the input");
        let input = fs::File::open(bench.path("loop")).expect("the input");
        let output = Command::new(measure::binary("ppl-affine")).stdin(input).output().expect("benches/run builds it");
        let said = String::from_utf8_lossy(&output.stdout);
        let (found, seconds) = said.trim().split_once(' ').expect("an answer and a time");
        let peer: f64 = seconds.parse().expect("a time");

        let search = || multiphase::search(black_box(&path), 1, &Budget::new(None));
        assert_eq!(matches!(search(), Ok(Multiphase::Found { .. })), found == "1", "{}", file.display());
        let own = fastest(&|| drop(black_box(search())));
        let problem = rankcert::Problem::read(&file, &Default::default()).expect("a loop");
        let (query, deadline) =
            (rankcert::Query::new(rankcert::Class::Affine), Instant::now() + Duration::from_secs(600));
        whole.push(peer / fastest(&|| drop(black_box(rankcert::find(&problem, &query, deadline)))));
        ratios.push(peer / own);
        times.push(own * 1e6);
    }
    let measured = format!(
        "{:.1} times as fast ({:.1} µs); {:.1} with the certificate, its check and the script",
        geometric_mean(&ratios),
        geometric_mean(&times),
        geometric_mean(&whole)
    );
    row("The affine search in process, against PPL", "3 times as fast", measured);
}

pub fn start_up(bench: &Bench) {
    let mut results = Vec::new();
    for file in bench.suite("paper") {
        let pairs: Vec<_> =
            (0..200).map(|_| (succeed(&mut bench.rankcert(&["prove"], &file).0), measure::version_seconds())).collect();
        results.push((median(pairs.iter().map(|pair| pair.0)), median(pairs.iter().map(|pair| pair.1))));
    }
    let (ratio, base) = (greatest(results.iter().map(|it| it.0 / it.1)), median(results.iter().map(|it| it.1)));
    row(
        "`prove` on a loop of `paper`, against `--version`",
        "at most 2 times",
        format!("at most {ratio:.2} times ({:.2} ms)", base * 1e3),
    );
}

/// A loop with dense rows, whose ranking function is the sum of a third of its guards.
fn dense_loop(variables: usize, random: &mut fastrand::Rng) -> Loop {
    let mut form = || {
        Form::new((0..variables as u32).map(|index| (Var::Now(index), random.i64(-9..=9).into())).collect(), 0.into())
    };
    let primed = |form: &Form| form.renamed(|var| if let Var::Now(index) = var { Var::Next(index) } else { var });
    let (mut rows, mut balance) = (Vec::new(), Form::default());
    for index in 0..3 * variables {
        let (guard, slack) = (form(), if index + 1 == variables { -&balance } else { form() });
        let fall = &(&guard - &primed(&guard)) + &slack;
        rows.extend([guard.plus(50), fall.plus(if index < variables { -1 } else { 50 })].map(Row::weak));
        balance = &balance + &slack;
    }
    Loop { variables: variables as u32, writes: (0..variables as u32).collect(), rows }
}

/// Where floating-point guidance pays, which is what the constants in `ranking::nested` rest on.
pub fn guide(bench: &Bench) {
    let mut random = fastrand::Rng::with_seed(3);
    let mut loops: Vec<_> = [2, 4, 6, 8, 12, 16, 24]
        .map(|count| (format!("dense, {count} variables"), dense_loop(count, &mut random)))
        .into();
    let sparse = bench.suite("wide").into_iter().map(|file| load(&file)).filter(|path| path.variables == 200).take(1);
    loops.extend(sparse.map(|path| ("`wide`, 200 variables".into(), path)));
    for (name, path) in loops {
        let timed = |search: &dyn Fn(&Budget)| {
            let start = Instant::now();
            search(&Budget::new(Some(start + Duration::from_secs(20))));
            start.elapsed().as_secs_f64() * 1e3
        };
        let exact = timed(&|budget| drop(multiphase::Deepening::new(&path, 1).and_then(|mut it| it.exact(1, budget))));
        let guided = timed(&|budget| assert!(matches!(multiphase::guided(&path, 1, budget), Ok(Some(_)))));
        let both = timed(&|budget| drop(multiphase::search(&path, 1, budget)));
        row(
            &format!("`minilp`: {name}"),
            "",
            format!("exact {exact:.1} ms, guided {guided:.1} ms, as shipped {both:.1} ms"),
        );
    }
}
