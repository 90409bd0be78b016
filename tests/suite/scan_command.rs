//! `scan` as a command: databases, statuses, baselines, resuming and reports.

use crate::common::Sandbox;
use serde_json::{Value, json};

const GOOD: &str = "void good(int n) {\n    while (n > 0) n--;\n}\n";
const OPEN: &str = "int ready(void);\nvoid wait(void) {\n    while (!ready()) {}\n}\n";
const BAD: &str = "void bad(unsigned n) {\n    while (n != 0) n -= 2;\n}\n";

#[test]
fn the_gravest_finding_is_the_status() {
    let server = "void serve(void) { for (;;) {} }";
    let accepted = OPEN.replace("    while", "/* rankcert: accept the device answers */\nwhile");
    let files = [("good.c", GOOD), ("open.c", OPEN), ("bad.c", BAD), ("server.c", server), ("accepted.c", &accepted)];
    let sandbox = Sandbox::with(&files);
    sandbox.expect("rankcert scan good.c server.c accepted.c", 0, "Loops without any exit");
    sandbox.expect("rankcert scan good.c open.c", 3, "open.c:3:5: warning: the loop in `wait` is not shown to end");
    sandbox.expect("rankcert scan .", 1, " 2 |     while (n != 0) n -= 2;");
    sandbox.write("broken.c", "void f( {");
    let answers = sandbox.expect("rankcert scan broken.c good.c --json", 2, "expected").json();
    assert_eq!(Vec::from_iter(answers.iter().map(|it| &it["answer"])), ["YES", "ERROR"]);
}

#[test]
fn a_baseline_fails_only_what_is_new() {
    let sandbox = Sandbox::with(&[("a.c", &format!("{GOOD}{OPEN}{BAD}"))]);
    sandbox.expect("rankcert scan a.c --json > known.jsonl", 1, "");
    let scan = "rankcert scan a.c --baseline known.jsonl";
    sandbox.write("a.c", format!("\n\n{BAD}\n{OPEN}{GOOD}"));
    sandbox.expect(scan, 0, "2 in the baseline");
    sandbox.write("a.c", format!("{GOOD}{BAD}{}", OPEN.replace("{}", "{}\n    while (!ready()) {}")));
    sandbox.expect(scan, 3, "1 MAYBE");
    sandbox.write("a.c", format!("{}{OPEN}{BAD}", GOOD.replace("n--", "n -= 0")));
    sandbox.expect(scan, 1, "the loop in `good` can run for ever");
    sandbox.expect("rankcert scan a.c --baseline a.c", 2, "not the output of `scan --json`");
}

#[test]
fn resuming_proves_again_only_what_changed() {
    let sandbox = Sandbox::with(&[("a.c", &format!("{OPEN}{BAD}{GOOD}"))]);
    sandbox.expect("rankcert scan a.c", 1, "");
    sandbox.write("a.c", format!("{OPEN}{BAD}{}", GOOD.replace("n--", "n -= 0")));
    let found = sandbox.expect("rankcert scan a.c --resume --json", 1, "2 resumed").json();
    assert_eq!((&found[2]["answer"], &found[2]["resumed"]), (&json!("NO"), &json!(false)));
    sandbox.write("a.c", GOOD);
    sandbox.expect("rankcert scan a.c --resume && rankcert-check rankcert-out --claim terminates", 0, "");
}

#[test]
fn the_artefacts_do_not_depend_on_the_jobs() {
    let sandbox = Sandbox::with(&[("a.c", GOOD), ("b.c", &format!("{OPEN}{BAD}"))]);
    sandbox.expect("for n in 1 4; do rankcert scan a.c b.c --jobs $n --out $n; done; diff -r 1 4", 0, "2 files");
}

#[test]
fn the_database_is_data() {
    let source = "#include \"step.h\"\nvoid f(int n) { while (n > 0) n -= STEP * SCALE; }\n";
    let sandbox = Sandbox::with(&[("a.c", source), ("b.c", source), ("my inc/step.h", "#define STEP 1")]);
    sandbox.write("flags", "-I'my inc' -DSCALE=1");
    sandbox.write("cc", "#!/bin/sh\ntouch ran");
    let harmful = "-fplugin=./p.so -Xclang -load -Xclang ./p.so -MD -MF written -Wp,-MD,written -save-temps -o written";
    let database = json!([
        {"directory": sandbox.path(""), "file": "a.c", "command": format!("./cc @flags {harmful} -fconserve-stack -c a.c; touch ran")},
        {"directory": ".", "file": "b.c", "arguments": ["./cc", "-I", "my inc", "-DSCALE=0", "$(touch ran)", "b.c"]},
        {"directory": ".", "file": "start.S", "command": "./cc start.S"},
        {"directory": ".", "file": "gone.c", "command": "./cc gone.c"},
        {"file": "a.c"},
    ]);
    sandbox.write("compile_commands.json", database.to_string());
    let before = sandbox.list("");
    let found = sandbox.expect("chmod +x cc; rankcert scan . --json", 2, "entry 5").json();
    assert_eq!(Vec::from_iter(found.iter().map(|it| &it["answer"])), ["YES", "NO", "ERROR", "ERROR"]);
    assert_eq!(Vec::from_iter(sandbox.list("").into_iter().filter(|it| !before.contains(it))), ["rankcert-out"]);
    sandbox.expect("rankcert scan a.c --html b.c", 2, "would overwrite an input");
}

#[test]
fn text_from_the_source_stays_text() {
    let source = format!("{GOOD}{}", BAD.replace("-= 2;", "-= 2; /* <script>\u{1b}[31m */"));
    let sandbox = Sandbox::with(&[("<b> x.c", &source)]);
    let ran = sandbox.expect("rankcert scan . --html page.html --sarif log.sarif", 1, "<script>?[31m");
    assert!(!ran.out.contains('\u{1b}'));
    sandbox.expect("rankcert explain rankcert-out/*.bad.*.cert.json --html proof.html", 0, "");
    for page in ["page.html", "proof.html"].map(|name| sandbox.read(name)) {
        assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("<b> x"), "{page}");
    }
    let log: Value = serde_json::from_str(&sandbox.read("log.sarif")).unwrap();
    let [result] = &log["runs"][0]["results"].as_array().unwrap()[..] else { panic!("{log}") };
    let place = &result["locations"][0]["physicalLocation"];
    assert_eq!((&result["ruleId"], &place["region"]["startLine"]), (&json!("runs-for-ever"), &json!(5)));
    assert_eq!(place["artifactLocation"]["uri"], "%3Cb%3E%20x.c");
}
