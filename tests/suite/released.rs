//! The two promises, against what `tests/released/record` recorded of the release at daefdbe.

use crate::common::{Sandbox, files, repository};
use rankcert::{Certificate, Problem};
use serde_json::Value;
use std::fs;

#[path = "../released/interface.rs"]
mod interface;

fn table(name: &str) -> Vec<Vec<String>> {
    let text = fs::read_to_string(repository(&format!("tests/released/{name}.tsv"))).unwrap();
    assert!(text.lines().count() > 20);
    text.lines().map(|line| line.split('\t').map(str::to_owned).collect()).collect()
}

#[test]
fn each_flag_and_value_is_still_there() {
    let sandbox = Sandbox::with(&[]);
    for rows in table("flags").chunk_by(|a, b| a[0] == b[0]) {
        let help = sandbox.expect(&format!("{} --help", rows[0][0]), 0, "").out;
        let words: Vec<&str> = help.split([' ', ',', ']', ':', '\n']).collect();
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

#[test]
fn each_command_keeps_its_exit_status_and_its_json_fields() {
    let sandbox = Sandbox::with(&[]);
    sandbox.expect(&format!("cp -r '{}' .", repository("tests/released/sources").display()), 0, "");
    for row in table("results") {
        let ran = sandbox.expect(&row[0], row[1].parse().unwrap(), "");
        let old: Value = serde_json::from_str(&row[2]).unwrap();
        if !old.is_null() {
            let new = ran.json().remove(0);
            assert!(keeps_shape(&old, &new), "{old}\n{new}");
            ["file", "answer", "certificate", "smtlib"].iter().for_each(|key| assert_eq!(old[key], new[key]));
        }
    }
}

#[test]
fn each_certificate_still_binds_to_its_source() {
    for source in files("tests/released/sources", "") {
        let name = source.file_name().unwrap().to_str().unwrap();
        let certificate = fs::read(repository(&format!("tests/released/certificates/{name}.cert.json"))).unwrap();
        let problem = Problem::read(&source, &Default::default()).unwrap();
        assert_eq!(Certificate::check(certificate).unwrap().bind(&problem), Ok(()), "{name}");
    }
}
