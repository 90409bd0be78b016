//! Snapshots of the program after each pass that reads C. `UPDATE_SNAPSHOTS=1 cargo test` writes them anew.
//!
//! `tests/data/stages` has a folder for each pass. A first line such as `// --verdict ID` gives a sample's options.

use crate::common::{Sandbox, files};

fn assert_snapshots(pass: &str, options: &str) {
    let samples = files(&format!("tests/data/stages/{pass}"), ".c");
    assert!(samples.len() >= 2);
    for sample in samples {
        let name = sample.file_name().unwrap().to_str().unwrap();
        let source = std::fs::read_to_string(&sample).unwrap();
        let own_options = source.lines().next().unwrap().strip_prefix("// ").unwrap_or_default();
        let command = format!("rankcert export {name} --data-model LP64 {options} {own_options}");
        let printed = Sandbox::with(&[(name, &source)]).expect(&command, 0, "").out;
        let snapshot = sample.with_extension("txt");
        if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
            std::fs::write(&snapshot, &printed).unwrap();
        }
        assert!(printed == std::fs::read_to_string(&snapshot).unwrap(), "{} is now:\n{printed}", snapshot.display());
    }
}

#[test]
fn expand() {
    assert_snapshots("expand", "--stage expand");
}

#[test]
fn memory() {
    assert_snapshots("memory", "--stage memory");
}

#[test]
fn integers() {
    assert_snapshots("integers", "--stage integers");
}

#[test]
fn region() {
    assert_snapshots("region", "--stage region");
}

#[test]
fn slice() {
    assert_snapshots("slice", "--stage slice");
}

#[test]
fn emit() {
    assert_snapshots("emit", "--reader clang");
}

#[test]
fn the_text_is_an_input_with_the_same_problem() {
    let sandbox = Sandbox::with(&[("a.c", "void f(unsigned n) { while (n != 0) n -= 2; }")]);
    sandbox.expect("rankcert export a.c --stage text | tee a.ll", 0, "define ");
    sandbox.expect("cmp <(rankcert export a.c) <(rankcert export a.ll)", 0, "");
    sandbox.expect("rankcert export a.c --verdict a.c:f:1:alone --stage text", 0, "define ");
}

#[test]
fn a_stage_that_an_input_does_not_have_is_an_error() {
    let sandbox = Sandbox::with(&[("a.c", "int main(void) {}"), ("a.loop", "while x > 0 do x' < x")]);
    sandbox.expect("rankcert export a.loop --stage memory", 2, "only C, C++ and LLVM's text have stages");
    sandbox.expect("rankcert export a.c --stage region", 2, "only a verdict of a scan has a region");
    sandbox.expect("rankcert export a.c --stage expand --reader built-in", 2, "the built-in reader has no stages");
    sandbox.expect("rankcert export a.c --stage parse", 2, "possible values: text, expand");
}
