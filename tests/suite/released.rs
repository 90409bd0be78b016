//! The two promises, against what `tests/released/record` recorded of each release.

use crate::common::{Sandbox, files, repository};
use rankcert::{Certificate, Problem};
use serde_json::Value;
use std::fs;
use std::path::PathBuf;

#[path = "../released/4885b26/interface.rs"]
mod interface_4885b26;
#[path = "../released/daefdbe/interface.rs"]
mod interface_daefdbe;

const RELEASES: [&str; 2] = ["daefdbe", "4885b26"];

fn recorded(release: &str, name: &str) -> PathBuf {
    repository(&format!("tests/released/{release}/{name}"))
}

fn table(release: &str, name: &str) -> Vec<Vec<String>> {
    let text = fs::read_to_string(recorded(release, &format!("{name}.tsv"))).unwrap();
    assert!(text.lines().count() > 20);
    text.lines().map(|line| line.split('\t').map(str::to_owned).collect()).collect()
}

fn copy_of(release: &str) -> Sandbox {
    let sandbox = Sandbox::with(&[]);
    sandbox.expect(&format!("cp -r '{}' .", recorded(release, ".").display()), 0, "");
    sandbox
}

#[test]
fn each_flag_and_value_is_still_there() {
    let sandbox = Sandbox::with(&[]);
    for rows in RELEASES.map(|release| table(release, "flags")).concat().chunk_by(|a, b| a[0] == b[0]) {
        let help = sandbox.expect(&format!("{} --help", rows[0][0]), 0, "").out;
        let words: Vec<&str> = help.split([' ', ',', ']', ':', '.', '\n']).collect();
        rows.iter().for_each(|row| assert!(words.contains(&row[1].as_str()), "{row:?}"));
    }
}

/// Whether each part of the old value is in the new one, with the same type.
fn keeps_shape(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            old.iter().all(|(key, value)| new.get(key).is_some_and(|new| keeps_shape(value, new)))
        }
        (Value::Array(old), Value::Array(new)) => {
            old.first().is_none_or(|old| new.first().is_some_and(|new| keeps_shape(old, new)))
        }
        _ => std::mem::discriminant(old) == std::mem::discriminant(new),
    }
}

fn assert_commands_are_kept(release: &str) {
    let sandbox = copy_of(release);
    for row in table(release, "results") {
        let ran = sandbox.expect(&row[0], row[1].parse().unwrap(), "");
        let old: Value = serde_json::from_str(&row[2]).unwrap();
        if old.is_null() {
            continue;
        }
        let new = ran.json().remove(0);
        assert!(keeps_shape(&old, &new), "{old}\n{new}");
        // The name of a scan's artefacts depends on where its sources lie.
        let is_scan = old.get("kind").is_some();
        let same =
            if is_scan { ["file", "answer", "id", "fingerprint"] } else { ["file", "answer", "certificate", "smtlib"] };
        same.iter().for_each(|key| assert_eq!(old[key], new[key]));
    }
}

#[test]
fn each_command_of_the_first_release_keeps_its_exit_status_and_its_json_fields() {
    assert_commands_are_kept("daefdbe");
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang: run tests/run")]
fn each_command_of_the_second_release_keeps_its_exit_status_and_its_json_fields() {
    assert_commands_are_kept("4885b26");
}

#[test]
fn each_certificate_still_binds_to_its_source_unless_clang_reads_that() {
    for release in RELEASES {
        for source in files(&format!("tests/released/{release}/sources"), "") {
            let name = source.file_name().unwrap().to_str().unwrap();
            let stored = fs::read(recorded(release, &format!("certificates/{name}.cert.json"))).unwrap();
            let certificate = Certificate::check(stored).unwrap();
            if !name.starts_with("compiled-") {
                let problem = Problem::read(&source, &Default::default()).unwrap();
                assert_eq!(certificate.bind(&problem), Ok(()), "{name}");
            }
        }
    }
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang: run tests/run")]
fn resuming_proves_the_new_problem_of_a_file_that_clang_reads() {
    let sandbox = copy_of("4885b26");
    for (name, status) in [("compiled-ends", 0), ("compiled-hangs", 1), ("compiled-addresses", 0)] {
        let stored = format!("out/{name}.cert.json");
        sandbox.expect(&format!("mkdir -p out && cp certificates/{name}.c.cert.json {stored}"), 0, "");
        let bind = format!("rankcert export sources/{name}.c | rankcert-check {stored} --problem -");
        let still_binds = sandbox.run(&bind).status == 0;
        let resume = format!("rankcert prove sources/{name}.c --resume --out out --json");
        assert_eq!(sandbox.expect(&resume, status, &stored).json()[0]["resumed"], still_binds, "{name}");
        sandbox.expect(&bind, 0, "accepted");
    }
}

/// What the release calls the artefacts of a verdict, if its code base lies in this folder.
fn site_name(verdict: &Value, folder: &str) -> String {
    let (site, _scope) = verdict["id"].as_str().unwrap().rsplit_once(':').unwrap();
    let (file, _) = site.split_once(':').unwrap();
    let fnv = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let digest = format!("{folder}/{file}{site}").bytes().fold(0xcbf2_9ce4_8422_2325, fnv) >> 16;
    format!("{}.{}.{digest:012x}", file.trim_end_matches(".c"), verdict["function"].as_str().unwrap())
}

/// Makes the recorded folder `scan` what the release would have written in the sandbox.
fn move_scan_here(sandbox: &Sandbox, answered: &[Value]) {
    let mut record = sandbox.read("scan/.scan.json");
    let parsed: Value = serde_json::from_str(&record).unwrap();
    let source = parsed["sources"].as_object().unwrap().values().next().unwrap().as_str().unwrap();
    let (old_folder, _) = source.rsplit_once('/').unwrap();
    let new_folder = sandbox.path("code-base").canonicalize().unwrap().display().to_string();
    for verdict in answered {
        let (old, new) = (site_name(verdict, old_folder), site_name(verdict, &new_folder));
        sandbox.expect(&format!("mv scan/{old}.cert.json scan/{new}.cert.json"), 0, "");
        record = record.replace(&old, &new);
    }
    sandbox.write("scan/.scan.json", record.replace(old_folder, &new_folder));
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang: run tests/run")]
fn a_scan_resumes_from_the_folder_and_the_baseline_of_the_release() {
    let sandbox = copy_of("4885b26");
    let mut answered = sandbox.run("cat baseline.jsonl").json();
    answered.retain(|verdict| verdict["answer"] != "MAYBE");
    move_scan_here(&sandbox, &answered);
    sandbox.expect("rankcert-check scan", 0, "accepted");
    let binds = |verdict: &Value| {
        let (id, function) = (&verdict["id"], verdict["function"].as_str().unwrap());
        let export = format!("rankcert export code-base --verdict {id}");
        sandbox.run(&format!("{export} | rankcert-check scan/*.{function}.*.cert.json --problem -")).status == 0
    };
    let bound_before: Vec<bool> = answered.iter().map(binds).collect();
    assert!(bound_before.contains(&true));

    let found =
        sandbox.expect("rankcert scan code-base --out scan --resume --baseline baseline.jsonl --json", 0, "").json();
    for (old, still_binds) in answered.iter().zip(bound_before) {
        let new = found.iter().find(|verdict| verdict["fingerprint"] == old["fingerprint"]).unwrap();
        assert_eq!((&new["answer"], &new["resumed"]), (&old["answer"], &still_binds.into()), "{new}");
        assert!(binds(new), "{new}");
    }
    assert_eq!(sandbox.list("scan").iter().filter(|name| name.ends_with(".cert.json")).count(), answered.len());
}
