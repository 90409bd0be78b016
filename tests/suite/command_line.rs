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
        assert!(output.contains("<script>") && !output.contains('\u{9b}') && !output.contains("\nYES"), "{output}");
    }
}
