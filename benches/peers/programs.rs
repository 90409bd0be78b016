//! Whole programs and batches: the competition's systems, many files in one call, and many loops in one file.

use crate::measure::{self, Bench, binary, greatest, least, median, row, run, succeed};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The artefact in a folder whose name ends so.
fn artefact(folder: &Path, suffix: &str) -> PathBuf {
    let mut paths = fs::read_dir(folder).expect("the folder").map(|entry| entry.expect("an entry").path());
    paths.find(|path| path.to_string_lossy().ends_with(suffix)).expect("the artefact")
}

fn bytes(path: &Path) -> f64 {
    fs::metadata(path).expect("the file").len() as f64
}

pub fn its(bench: &Bench) {
    let (mut times, mut bases, mut memory, mut checks) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let (mut solver, mut unfinished, mut certificates) = ([0.0; 2], 0, Vec::new());
    for file in bench.suite("its") {
        let (_, status, megabytes) = bench.with_memory(&bench.rankcert(&["prove", "--timeout", "10"], &file).0);
        memory.push(megabytes);
        if status > 1 {
            continue;
        }
        let (mut command, out) = bench.rankcert(&["prove", "--timeout", "10"], &file);
        times.push(run(&mut command).0);
        bases.push(measure::version_seconds());
        let certificate = artefact(&out, ".cert.json");
        checks.push((bytes(&certificate), succeed(Command::new(binary("rankcert-check")).arg(&certificate))));
        // The script of `crosscheck` leaves out the comparison with the rules as written.
        let bare = rankcert::smtlib(fs::read(&certificate).expect("the certificate")).expect("its script");
        fs::write(bench.path("bare.smt2"), bare).expect("a file");
        for (total, script) in solver.iter_mut().zip([artefact(&out, ".proof.smt2"), bench.path("bare.smt2")]) {
            let (seconds, finished) = measure::z3(&script, 20, "unsat");
            (*total, unfinished) = (*total + seconds, unfinished + usize::from(!finished));
        }
        certificates.push(certificate);
    }
    let each: f64 = checks.iter().map(|check| check.1).sum();
    let together = succeed(Command::new(binary("rankcert-check")).args(certificates));
    let [written, bare] = solver;
    let measured = format!(
        "1/{:.0} with a process for each ({each:.1} s), 1/{:.0} in one call; 1/{:.0} and 1/{:.0} against the shorter \
         scripts of `crosscheck`; {unfinished} z3 time-outs",
        written / each,
        written / together,
        bare / each,
        bare / together
    );
    row("`rankcert-check` on `its`, against z3 on the scripts", "1/10", measured);
    let floor = least(checks.iter().map(|check| check.1));
    let rate = |from: f64, to: f64| {
        median(
            checks
                .iter()
                .filter(|check| (from..to).contains(&check.0))
                .map(|(size, seconds)| (seconds - floor) * 1e9 / size),
        )
    };
    let measured = format!("{:.0} ns a byte at 20 to 100 kB, {:.0} above that", rate(2e4, 1e5), rate(1e5, 1e9));
    row("`rankcert-check` by the size of the certificate", "linear", measured);
    let (time, base) = (median(times), median(bases));
    let measured = format!("{:.1} times ({:.1} ms); at most {:.0} MB", time / base, time * 1e3, greatest(memory));
    row("`its`: median of the answered files, against `--version`", "10 times; 1 GB", measured);
}

fn small_loops(bench: &Bench, count: usize) -> PathBuf {
    let (folder, mut random) = (bench.folder(), fastrand::Rng::with_seed(5));
    for index in 0..count {
        let [a, b, c, d] = [(); 4].map(|()| random.i32(-2..=2));
        let text = format!("while x >= {a} do x' <= x + {b}*y + z, y' = y + {c}, z' <= z + {d}*y - 1\n");
        fs::write(folder.join(format!("{index}.loop")), text).expect("a file");
    }
    folder
}

pub fn batch(bench: &Bench) {
    let (few, many) = (small_loops(bench, 1_000), small_loops(bench, 10_000));
    let measure =
        |folder: &Path, jobs: &str| bench.with_memory(&bench.rankcert(&["prove", "--json", "--jobs", jobs], folder).0);
    let pairs: Vec<_> = (0..5).map(|_| (measure(&many, "1"), measure(&many, "2"))).collect();
    assert!(pairs.iter().all(|(one, two)| one.1 <= 1 && two.1 <= 1));
    let (one, two) = (median(pairs.iter().map(|pair| pair.0.0)), median(pairs.iter().map(|pair| pair.1.0)));
    let measured = format!(
        "{:.2} times ({two:.1} s); {:.1} MB, against {:.1} MB for 1,000",
        one / two,
        greatest(pairs.iter().map(|pair| pair.1.2)),
        measure(&few, "2").2
    );
    row("10,000 small loops, `--jobs 2` against `--jobs 1`", "1.7 times; flat memory", measured);
}

/// Loops that need a plain function, an invariant, an eventual function and a case split, in turn.
fn consecutive_loops(count: usize) -> String {
    let kinds = [
        "for (int i = 0; i < n; i++) total += i;",
        "{ int step = 1, i = 0; while (i < n) { i += step; step++; } }",
        "{ int x = n, y = __VERIFIER_nondet_int(); while (x >= 0) { x += y; y--; } }",
        "{ int x = __VERIFIER_nondet_int(); while (x != 0) { if (x > 0) x--; else x++; } }",
        "for (int i = 0; i < n; i += k) if (__VERIFIER_nondet_int()) total--;",
    ];
    let body: String = kinds.iter().cycle().take(count).map(|text| format!("  {text}\n")).collect();
    let inputs = "int n = __VERIFIER_nondet_int(), k = __VERIFIER_nondet_int(), total = 0;\n  if (k < 1) return 0;";
    format!("extern int __VERIFIER_nondet_int(void);\nint main(void) {{\n  {inputs}\n{body}}}\n")
}

/// Each loop needs a fact of its own that is set up before the first.
fn dependent_loops(count: usize) -> String {
    let steps: String = (0..count).map(|at| format!("  int k{at} = nondet(); if (k{at} < 1) return 0;\n")).collect();
    let loops: String = (0..count).map(|at| format!("  for (int i = 0; i < n; i += k{at}) {{}}\n")).collect();
    let text = format!("extern int nondet(void);\nint main(void) {{\n  int n = nondet();\n{steps}{loops}}}\n");
    text.replace("nondet", "__VERIFIER_nondet_int")
}

/// Each function calls the one before it twice, and a loop depends on what the last one gives.
fn doubling_calls(count: usize) -> String {
    let functions: String =
        (1..count).map(|at| format!("int f{at}(int n) {{ return f{0}(f{0}(n)); }}\n", at - 1)).collect();
    let main = format!("int main(void) {{ for (int n = nondet_int(); n > 0;) n = f{}(n); }}", count - 1);
    format!("int nondet_int(void);\nint f0(int n) {{ return n > 0 ? n - 1 : n; }}\n{functions}{main}")
}

pub fn scale(bench: &Bench) {
    compare_sizes(bench, "consecutive loops", consecutive_loops);
    compare_sizes(bench, "loops that each need a fact from before the first", dependent_loops);
    compare_sizes(bench, "functions that each call the last twice", doubling_calls);
}

fn compare_sizes(bench: &Bench, what: &str, program: fn(usize) -> String) {
    let [small, large] = [100, 1_000].map(|count| {
        let file = bench.path(&format!("size{count}.c"));
        fs::write(&file, program(count)).expect("a file");
        let seconds = median((0..9).map(|_| succeed(&mut bench.rankcert(&["prove"], &file).0)));
        let (command, out) = bench.rankcert(&["prove"], &file);
        [seconds, bench.with_memory(&command).2, bytes(&artefact(&out, ".cert.json"))]
    });
    let [time, memory, size] = [0, 1, 2].map(|at| large[at] / small[at]);
    let measured = format!("time {time:.1} times ({:.2} s), memory {memory:.1}, certificate {size:.1}", large[0]);
    row(&format!("1,000 {what} against 100"), "at most 15 times", measured);
}
