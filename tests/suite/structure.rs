//! Which parts of the code may import which.

use crate::common::repository;
use std::collections::{BTreeMap, BTreeSet};

/// For each part, the others that its code names.
type Imports = BTreeMap<String, BTreeSet<String>>;

/// The parts are the folders and files directly within a folder. Code names them after `prefix`.
fn imports(folder: &str, prefix: &str) -> Imports {
    let root = repository(folder);
    let mut imports = Imports::new();
    for entry in walkdir::WalkDir::new(&root).into_iter().map(Result::unwrap) {
        if !entry.file_type().is_file() {
            continue;
        }
        let first = entry.path().strip_prefix(&root).unwrap().iter().next().unwrap();
        let part = first.to_str().unwrap().trim_end_matches(".rs");
        let text = std::fs::read_to_string(entry.path()).unwrap();
        let code = text.lines().filter(|line| !line.trim().starts_with("//"));
        for rest in code.flat_map(|line| line.split(prefix).skip(1)) {
            let name = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
            if name != part {
                imports.entry(part.into()).or_default().insert(name.into());
            }
        }
    }
    imports
}

#[track_caller]
fn assert_no_cycle(mut left: Imports) {
    assert!(left.values().flatten().count() > 4);
    let is_leaf = |left: &Imports, part: &String| left[part].iter().all(|other| !left.contains_key(other));
    while let Some(leaf) = left.keys().find(|part| is_leaf(&left, part)).cloned() {
        left.remove(&leaf);
    }
    assert_eq!(left, Imports::new());
}

#[test]
fn no_folders_import_each_other() {
    assert_no_cycle(imports("src", "crate::"));
    assert_no_cycle(imports("readers/src", "crate::"));
    assert_no_cycle(imports("readers/src/formats", "crate::formats::"));
}

#[test]
fn no_passes_import_each_other() {
    assert_no_cycle(imports("readers/src/compiled", "crate::compiled::"));
}
