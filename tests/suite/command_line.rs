//! The two commands as a pipeline sees them.

use crate::common::{RUNNING_EXAMPLE, Sandbox, TOO_HARD, prove};
use serde_json::json;

fn sandbox() -> Sandbox {
    Sandbox::with(&[
        ("yes.loop", RUNNING_EXAMPLE),
        ("no.LOOP", "while x > 0 do x' < x"),
        ("hard.loop", TOO_HARD),
        ("bad.loop", "while x"),
    ])
}

#[test]
fn the_first_line_and_the_status_give_the_answer() {
    let sandbox = sandbox();
    for (arguments, status, word) in [
        ("prove yes.loop", 0, "YES"),
        ("prove no.LOOP", 1, "NO"),
        ("prove - --domain integer < no.LOOP", 0, "YES"),
        ("prove hard.loop --timeout 0", 3, "MAYBE"),
        ("find yes.loop --class eventual-linear --increasing -y", 0, "FOUND"),
        ("find yes.loop --class multiphase --depth 1", 1, "NONE"),
        ("verify yes.loop --rank x --increasing -y", 0, "VALID"),
        ("verify yes.loop --rank -x --increasing -y --threshold -1", 1, "INVALID"),
    ] {
        assert_eq!(sandbox.expect(&format!("rankcert {arguments}"), status, "").out.lines().next(), Some(word));
    }
}

#[test]
fn bad_usage_and_input_get_one_message() {
    let sandbox = sandbox();
    for (arguments, message) in [
        ("prove bad.loop", "bad.loop:1:8: expected a relation"),
        ("prove missing.loop", "missing.loop: cannot read it"),
        ("prove yes.loop --timeout -1", "-1"),
        ("prove yes.loop --timeout nan", "seconds"),
        ("prove yes.loop --jobs 0", "--jobs"),
        ("prove yes.loop --format c --domain rational", "over the integers"),
        ("find yes.loop --class multiphase --depth 0", "--depth"),
        ("find yes.loop --class affine --depth 2", "--depth"),
        ("find yes.loop --class affine --increasing -y", "only the eventual classes"),
        ("find yes.loop --class eventual-linear --increasing y", "not increasing"),
        ("verify yes.loop --rank z", "no variable `z`"),
        ("verify yes.loop --rank x --threshold 1", "needs an increasing function"),
        ("explain yes.loop", "not a rankcert-certificate"),
    ] {
        let ran = sandbox.expect(&format!("rankcert {arguments}"), 2, message);
        assert_eq!((ran.out.as_str(), ran.err.matches("error:").count()), ("", 1), "{arguments}");
    }
    sandbox.expect("mkdir empty; rankcert prove empty", 2, "holds no problem file");
}

#[test]
fn a_batch_has_a_line_for_each_file_and_the_gravest_status() {
    let sandbox = sandbox();
    let lines = sandbox.expect("rankcert prove . --json", 2, "4 files").json();
    let answer = |file: &str| lines.iter().find(|line| line["file"] == format!("./{file}")).unwrap();
    assert_eq!(
        ["yes.loop", "no.LOOP", "hard.loop", "bad.loop"].map(|file| answer(file)["answer"].clone()),
        ["YES", "NO", "MAYBE", "ERROR"]
    );
    assert_eq!((&answer("yes.loop")["threshold"], &answer("hard.loop")["certificate"]), (&json!("1"), &json!(null)));
    assert!(lines.iter().all(|line| line["seconds"].is_number() && line.get("smtlib").is_some()));
    sandbox.expect("rankcert prove yes.loop no.LOOP hard.loop", 1, "no.LOOP: NO");
    sandbox.expect("rankcert prove yes.loop hard.loop", 3, "yes.loop: YES");
    let space = sandbox.run("rankcert space yes.loop --of increasing --json").json();
    assert_eq!(space[0]["constraints"], json!(["b_y <= -1", "b_x = 0"]));
}

#[test]
fn the_checker_prints_the_claim_and_has_three_statuses() {
    let sandbox = sandbox();
    sandbox.run("rankcert prove yes.loop --out .; rankcert export no.LOOP > other.json; sed 's/\"threshold\":\"1\"/\"threshold\":\"0\"/' yes.cert.json > forged.json");
    let ran = sandbox.expect("rankcert-check yes.cert.json", 0, "accepted. Over the rationals, every run ends.");
    assert!(ran.out.contains("x >= 0, x' <= x + y, y' <= y - 1"));
    sandbox.expect(
        "rankcert-check yes.cert.json forged.json",
        1,
        "transition 0, decrease of ρ: the multipliers leave -1 over",
    );
    sandbox.expect("rankcert-check yes.cert.json --problem other.json", 1, "another problem");
    sandbox.expect("rankcert-check yes.cert.json --problem yes.loop", 2, "not a rankcert-problem");
    sandbox.expect("rankcert-check missing.json forged.json", 2, "cannot read it");
    sandbox.expect("cmp <(rankcert explain --html yes.cert.json) <(rankcert explain yes.cert.json --html)", 0, "");
    sandbox.expect("rankcert explain forged.json", 1, "leave -1 over");
}

#[test]
fn crosscheck_succeeds_on_unsat_alone() {
    let sandbox = sandbox();
    sandbox.run("rankcert prove yes.loop --out .; rm yes.proof.smt2");
    for (body, status, text) in [
        ("grep -q check-sat \"$1\" && echo unsat", 0, "confirmed"),
        ("yes success | head -n 2000; echo unsat", 0, "confirmed. Over the rationals, every run ends."),
        ("echo timeout", 3, "ran out of time"),
        ("echo 'cvc5 interrupted by timeout.' >&2; kill -ABRT $$", 3, "ran out of time"),
        ("exit 124", 3, "ran out of time"),
        ("echo success", 2, "ended with"),
        ("echo sat", 1, "says sat"),
        ("echo unknown", 3, "nothing is confirmed"),
        ("exec sleep 100", 3, "ran out of time"),
        ("echo '(error)'; echo unsat", 2, "(error)"),
        ("echo unsat; exit 1", 2, "ended with"),
        ("true", 2, "ended with"),
    ] {
        sandbox.write("solver", body);
        let timeout = if body.contains("sleep") { 0.1 } else { 100.0 };
        sandbox.expect(
            &format!("rankcert crosscheck yes.cert.json --solver 'sh solver' --timeout {timeout}"),
            status,
            text,
        );
    }
    sandbox.expect("rankcert crosscheck yes.cert.json --solver ./no-such-solver", 2, "cannot be run");
}

#[test]
fn crosscheck_binds_the_claim_and_the_problem() {
    let sandbox = sandbox();
    sandbox.run(
        "rankcert prove yes.loop no.LOOP --out .; rankcert export yes.loop > yes.json; echo 'echo unsat' > solver",
    );
    for (arguments, status, claim) in [
        ("yes.cert.json --claim terminates --problem yes.json", 0, json!("terminates")),
        ("no.cert.json --claim terminates", 1, json!("runs-for-ever")),
        ("no.cert.json --problem yes.json", 1, json!("runs-for-ever")),
        ("yes.cert.json --solver false", 2, json!("terminates")),
        ("yes.loop", 2, json!(null)),
    ] {
        let lines =
            sandbox.expect(&format!("rankcert crosscheck {arguments} --json --solver 'sh solver'"), status, "").json();
        assert_eq!((lines.len(), &lines[0]["accepted"], &lines[0]["claim"]), (1, &json!(status == 0), &claim));
    }
}

/// A stem that takes a transition of many rows many times is small as a certificate and huge as a script.
#[test]
fn a_script_has_a_limit_on_its_size() {
    let path = |count| json!({"hops": vec![json!({"transition": 0}); count], "piece": 0, "parameters": []});
    let piece = json!({"location": 0, "parameters": 0, "rows": [], "move": {"go": path(1)}});
    let rows = vec![json!({">=": {"1": "9".repeat(18)}}); 2_500];
    let certificate = json!({"format": "rankcert-certificate", "version": 1, "claim": "runs-for-ever",
        "problem": {"format": "rankcert-problem", "version": 1, "domain": "integer", "variables": [], "locations": ["l"],
            "start": 0, "transitions": [{"from": 0, "to": 0, "writes": [], "rows": rows}]},
        "proof": [{"rule": {"recurrent-set": {"start": [], "stem": path(2_500), "pieces": [piece]}}}]});
    let sandbox = Sandbox::with(&[("a.json", &certificate.to_string())]);
    sandbox.expect("ulimit -v 1000000; rankcert crosscheck a.json --solver true", 2, "the size of the script");
}

#[test]
fn colour_and_progress_are_for_terminals_and_a_closed_pipe_is_quiet() {
    let sandbox = sandbox();
    let on_terminal = |settings: &str, files: &str| {
        sandbox.run(&format!("{settings} TERM=xterm script -qc 'rankcert prove {files}' /dev/null")).out
    };
    assert!(on_terminal("", "yes.loop").starts_with("\x1b[1;32mYES"));
    assert!(on_terminal("NO_COLOR=1", "yes.loop").starts_with("YES"));
    assert!(on_terminal("", "yes.loop no.LOOP").contains("0/2 files"));
    let piped = sandbox.run("rankcert prove yes.loop no.LOOP");
    assert!(!piped.out.contains('\x1b') && piped.err.lines().count() == 1);
    // The pipe's reader has gone before each command starts.
    let closed = "exec 3> >(true); wait $!; rankcert prove yes.loop >&3 && rankcert export yes.loop >&3 && rankcert-check rankcert-out >&3";
    assert_eq!(sandbox.expect(closed, 0, "").err, "");
    sandbox.expect("source <(rankcert completions bash) && complete -p rankcert", 0, "_rankcert");
    sandbox.expect("rankcert --help", 0, "Examples:");
}

#[test]
fn explanations() {
    let outcome = prove(RUNNING_EXAMPLE);
    let certificate = outcome.certificate().unwrap();
    assert!(certificate.explain().contains("ρ = x, f = -y, k = 1"));
    let tables = certificate.explain_steps();
    assert!(
        tables.contains("λ2 = 1: + 1*x + 1*y - 1*x' + 0 >= 0")
            && tables.contains("implies: + 1*x + 0*y - 1*x' - 1 >= 0"),
        "{tables}"
    );
    let page = certificate.to_html();
    assert!(page.contains("class=\"threshold\"") && page.matches("<polyline").count() == 2 && !page.contains("http"));
    assert!(prove("while x >= 1 do x' = 2x").explain().contains("x = 1\n  x = 2\n  x = 4\n"));
}

#[test]
fn names_stay_text() {
    let name = "|</pre><script>\u{9b}2J\nYES|";
    let text = format!(
        "(format LCTRS) (fun {name} (-> Int Int)) (entrypoint {name}) (rule ({name} {name}) ({name} (- {name} 1)) :guard (> {name} 0))"
    );
    let outcome = prove(&text);
    let certificate = outcome.certificate().unwrap();
    assert!(!certificate.to_html().contains("<script"));
    for output in [outcome.explain(), certificate.explain_steps(), outcome.smtlib().unwrap().into()] {
        assert!(output.contains("script") && !output.contains('\u{9b}') && !output.contains("\nYES"), "{output}");
    }
}
