//! Which parts of the engine may import which.

use crate::common::repository;
use std::collections::{BTreeMap, BTreeSet};

/// For each folder or file directly within a module, the others there that its code names.
fn imports(folder: &str, prefix: &str) -> BTreeMap<String, BTreeSet<String>> {
    let (root, mut imports) = (repository(folder), BTreeMap::<String, BTreeSet<String>>::new());
    for entry in walkdir::WalkDir::new(&root).into_iter().map(Result::unwrap).filter(|it| it.file_type().is_file()) {
        let first = entry.path().strip_prefix(&root).unwrap().iter().next().unwrap();
        let part = first.to_str().unwrap().trim_end_matches(".rs");
        for line in std::fs::read_to_string(entry.path()).unwrap().lines().filter(|line| !line.trim().starts_with("//"))
        {
            let names = line
                .split(prefix)
                .skip(1)
                .filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next());
            imports.entry(part.into()).or_default().extend(names.filter(|name| *name != part).map(str::to_owned));
        }
    }
    imports
}

#[test]
fn no_folders_import_each_other() {
    for mut left in [imports("src", "crate::"), imports("src/trusted/input", "crate::trusted::input::")] {
        assert!(left.values().flatten().count() > 8);
        while let Some(leaf) = left.keys().find(|part| left[*part].iter().all(|it| !left.contains_key(it))).cloned() {
            left.remove(&leaf);
        }
        assert_eq!(left, BTreeMap::new());
    }
}

#[test]
fn the_trusted_code_imports_no_search() {
    assert_eq!(Vec::from_iter(&imports("src", "crate::")["trusted"]), ["budget", "error"]);
}
