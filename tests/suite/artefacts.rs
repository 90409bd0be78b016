//! What the command leaves in the output folder.

use crate::common::{RUNNING_EXAMPLE, Sandbox, TOO_HARD};

const ENDLESS: &str = "while x > 0 do x' = x";

#[test]
fn inputs_with_one_stem_keep_their_own_artefacts() {
    for script in
        ["rankcert prove a/x.loop b/x.loop --json", "rankcert prove a/x.loop --json; rankcert prove b/x.loop --json"]
    {
        let sandbox = Sandbox::with(&[("a/x.loop", RUNNING_EXAMPLE), ("b/x.loop", ENDLESS)]);
        for line in sandbox.run(script).json() {
            sandbox.expect(
                &format!("rankcert export {} | rankcert-check {} --problem -", line["file"], line["certificate"]),
                0,
                "accepted",
            );
        }
        let before = sandbox.list("rankcert-out");
        assert_eq!(before.len(), 5, "{before:?}");
        sandbox.expect("rankcert prove ./b/x.loop b/../a/x.loop", 1, "1 YES, 1 NO");
        assert_eq!(sandbox.list("rankcert-out"), before);
    }
}

#[test]
fn no_artefact_overwrites_an_input() {
    let sandbox = Sandbox::with(&[("x.loop", RUNNING_EXAMPLE), ("x.proof.smt2", ENDLESS)]);
    sandbox.expect("rankcert prove x.loop x.proof.smt2 --out .", 1, "1 YES, 1 NO");
    assert_eq!(sandbox.read("x.proof.smt2"), ENDLESS);
    sandbox.expect(
        "rankcert prove x.loop --out o && rankcert explain o/x.cert.json --html o/../o/x.cert.json",
        2,
        "overwrite",
    );
}

#[test]
fn an_old_certificate_does_not_outlive_its_answer() {
    for (content, command, status, left) in [
        (TOO_HARD, "prove x.loop --timeout 0", 3, 0),
        ("while", "prove x.loop", 2, 0),
        (RUNNING_EXAMPLE, "verify x.loop --rank y", 1, 0),
        ("while x >= -1 do x' = x - 1", "find x.loop --class linear", 1, 2),
    ] {
        let sandbox = Sandbox::with(&[("x.loop", RUNNING_EXAMPLE)]);
        sandbox.expect("rankcert prove x.loop", 0, "YES");
        sandbox.write("x.loop", content);
        sandbox.expect(&format!("rankcert {command}"), status, "");
        let names = sandbox.list("rankcert-out");
        assert!(names.len() == left && !names.contains(&"x.cert.json".into()), "{command}: {names:?}");
    }
}

#[test]
fn a_mistyped_option_or_path_costs_no_certificate() {
    let sandbox = Sandbox::with(&[("x.loop", RUNNING_EXAMPLE)]);
    sandbox.expect("rankcert prove x.loop; rankcert verify x.loop --rank typo", 2, "no variable `typo`");
    sandbox.expect("rm rankcert-out/.x.source; rankcert prove x.lop", 2, "cannot read it");
    sandbox.expect("rankcert-check rankcert-out/x.cert.json", 0, "accepted");
}

#[test]
fn a_failed_write_leaves_nothing() {
    let rows: String = (0..60).map(|index| format!(", x >= -{index}")).collect();
    let sandbox = Sandbox::with(&[("x.loop", &format!("while x >= 0{rows} do x' = x - 1")), ("file", "")]);
    // A limit on the size of files fails a write half way, as a full disk does.
    let ran =
        sandbox.expect("trap '' XFSZ; ulimit -f 1; rankcert prove x.loop", 2, "cannot write rankcert-out/x.cert.json");
    assert_eq!((ran.out.as_str(), ran.err.lines().count(), sandbox.list("rankcert-out").len()), ("", 1, 0));
    sandbox.expect("rankcert prove x.loop --out file/below", 2, "cannot create the folder file/below");
    sandbox.expect("rankcert export x.loop > /dev/full", 2, "cannot write to standard output");
}

#[test]
fn resume_skips_only_what_still_checks() {
    let sandbox = Sandbox::with(
        &["a", "b", "c", "d", "e"]
            .map(|name| format!("in/{name}.loop"))
            .each_ref()
            .map(|name| (name.as_str(), RUNNING_EXAMPLE)),
    );
    sandbox.expect("rankcert prove in && rankcert find in/e.loop --class eventual-affine", 0, "5 YES");
    sandbox.write("in/b.loop", ENDLESS);
    sandbox.write(
        "rankcert-out/c.cert.json",
        sandbox.read("rankcert-out/c.cert.json").replace("\"threshold\":\"1\"", "\"threshold\":\"0\""),
    );
    let lines = sandbox
        .expect("rm rankcert-out/d.proof.smt2; rankcert prove in --resume --json --jobs 1", 1, "(2 resumed)")
        .json();
    let results: Vec<_> =
        lines.iter().map(|line| format!("{} {}", line["answer"].as_str().unwrap(), line["resumed"])).collect();
    assert_eq!(results, ["YES true", "NO false", "YES false", "YES true", "YES false"]);
    assert_eq!(sandbox.read("rankcert-out/d.proof.smt2"), sandbox.read("rankcert-out/a.proof.smt2"));
    sandbox.expect("rankcert-check rankcert-out", 0, "accepted");
}
