//! The promise that released files keep opening, and the schemas.

use crate::common::{deadline, files, load, repository, samples};
use rankcert::{Certificate, Problem};
use serde_json::Value;
use std::fs;

fn schema(name: &str) -> Value {
    serde_json::from_slice(&fs::read(repository(&format!("docs/schemas/{name}.schema.json"))).unwrap()).unwrap()
}

/// These files are never written again.
fn stored() -> Vec<std::path::PathBuf> {
    (1..=3).flat_map(|version| files(&format!("tests/format-v{version}"), ".cert.json")).collect()
}

#[test]
fn stored_certificates_still_check_and_cover_every_rule() {
    let mut all = String::new();
    for path in stored() {
        let certificate =
            Certificate::check(fs::read(&path).unwrap()).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        assert!(certificate.explain().starts_with(&certificate.claim()) && certificate.to_html().contains("<svg"));
        all += certificate.to_json();
    }
    for rule in schema("certificate")["$defs"]["rule"]["properties"].as_object().unwrap().keys() {
        assert!(all.contains(&format!("\"rule\":{{\"{rule}\"")), "{rule}");
    }
    for key in [
        "leaves",
        "has-function",
        "has-no-function",
        "below",
        "branch",
        "quotients",
        "factors",
        "approximate",
        "call",
        "rates",
        "bounded",
        "next-bound",
    ] {
        assert!(all.contains(&format!("\"{key}\"")), "{key}");
    }
    for name in ["product", "invariant"] {
        let certificate =
            Certificate::check(fs::read(repository(&format!("tests/format-v1/{name}.cert.json"))).unwrap());
        certificate.unwrap().bind(&load(&format!("tests/format-v1/{name}.json"))).unwrap();
    }
}

#[test]
fn real_output_fits_the_schemas() {
    let [problems, certificates] =
        ["problem", "certificate"].map(|name| jsonschema::validator_for(&schema(name)).unwrap());
    let mut texts: Vec<String> = stored().iter().map(|path| fs::read_to_string(path).unwrap()).collect();
    for problem in samples().iter().filter_map(|sample| Problem::read(&sample.0, &Default::default()).ok()) {
        problems.validate(&serde_json::from_str(&problem.to_json()).unwrap()).unwrap();
        texts.push(rankcert::prove(&problem, deadline()).unwrap().certificate().unwrap().to_json().into());
    }
    for text in texts {
        certificates.validate(&serde_json::from_str(&text).unwrap()).unwrap();
        for (old, new) in [
            ("\"version\": 1", "\"version\": 4"),
            ("\"rule\":", "\"extra\":0,\"rule\":"),
            ("\"rows\":[", "\"rows\":[{\"<\":{}},"),
        ] {
            let forged = serde_json::from_str(&text.replace(old, new));
            assert!(!text.contains(old) || !forged.is_ok_and(|forged| certificates.is_valid(&forged)), "{new}");
        }
    }
}
