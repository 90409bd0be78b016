//! The order and the length of a scan's report, and its SARIF. `tests/reports` has the browser and the validator.

use crate::common::Sandbox;
use rankcert::ObstacleKind;
use serde_json::{Value, json};

/// So many each of open loops and of loops on a condition, and then a latent hang and a hang.
fn code_base(count: usize) -> String {
    let pair = |number: usize| {
        format!(
            "void walk{number}(struct node *p) {{ while (p) p = p->next; }}\nvoid wait{number}(void) {{ while (!ready()) {{}} }}\n"
        )
    };
    format!(
        "struct node {{ struct node *next; }};\nint ready(void);\n{}\
         struct grid {{ int width, stride; }};\nstruct grid *new_grid(void) {{ static struct grid g = {{8, 1}}; return &g; }}\n\
         void visit(struct grid *g) {{ for (int x = 0; x < g->width; x += g->stride) {{}} }}\n\
         void bad(unsigned n) {{ while (n != 0) n -= 2; }}\n",
        String::from_iter((0..count).map(pair))
    )
}

#[test]
fn the_gravest_comes_first_and_many_findings_are_given_in_short() {
    let sandbox = Sandbox::with(&[("a.c", &code_base(12))]);
    let out = sandbox.expect("rankcert scan a.c", 1, "`--all` gives each finding in full").out;
    let parts = [
        "the loop in `bad` can run for ever",
        "the loop in `visit` has a latent hang",
        "Open for `call-result` (12).",
        "the loop in `wait11`: waits for the result",
        "12 loops end if links form no circle, which `--assume acyclic` grants.\n",
    ];
    assert!(parts.map(|part| out.find(part).unwrap_or_else(|| panic!("{part}\n{out}"))).is_sorted(), "{out}");
    assert!(!out.contains("walk0") && !out.contains("is not shown to end"), "{out}");

    let all = sandbox.expect("rankcert scan a.c --all", 1, "the loop in `walk11` ends if").out;
    assert_eq!(all.matches("is not shown to end").count(), 12);
}

#[test]
fn a_line_of_an_iteration_in_another_file_has_its_name() {
    let header = "static inline int step(int n) {\n    int none = n - n;\n    return none;\n}\n";
    let source = "#include \"step.h\"\nvoid f(int *n) {\n    while (*n > 0)\n#include \"body.h\"\n}\n";
    let sandbox = Sandbox::with(&[("a.c", source), ("step.h", header), ("body.h", "*n -= step(*n);\n")]);
    sandbox.expect("rankcert scan a.c", 1, "body.h:1 | *n -= step(*n);");
}

fn sarif(source: impl AsRef<[u8]>) -> Value {
    let sandbox = Sandbox::with(&[]);
    sandbox.write("a.c", source);
    sandbox.run("rankcert scan a.c --sarif a.sarif");
    serde_json::from_str::<Value>(&sandbox.read("a.sarif")).unwrap()["runs"][0].take()
}

#[test]
fn columns_count_units_of_utf16() {
    let with_comment = |comment: &[u8]| [b"void f(char n) { /*", comment, b"*/ while (n) n += 2; }"].concat();
    let marked = ["\u{feff}".as_bytes(), &with_comment(b"abc")].concat();
    for source in [with_comment(b"abc"), with_comment("é😀".as_bytes()), with_comment(b"a\xe9c"), marked] {
        let run = sarif(source);
        assert_eq!(run["columnKind"], "utf16CodeUnits");
        let region = &run["results"][0]["locations"][0]["physicalLocation"]["region"];
        assert_eq!((&region["startColumn"], &region["endColumn"]), (&json!(26), &json!(45)));
    }
}

#[test]
fn the_hash_of_a_line_stays_when_it_moves() {
    let hashes = |source: String| {
        let results = sarif(source)["results"].take();
        let results = results.as_array().unwrap().iter();
        Vec::from_iter(
            results.map(|it| it["partialFingerprints"]["primaryLocationLineHash"].as_str().unwrap().to_owned()),
        )
    };
    let before = hashes(code_base(1));
    assert_eq!(std::collections::BTreeSet::from_iter(&before).len(), 4);
    assert_eq!(hashes(format!("int added;\n\n{}", code_base(1))), before);
}

#[test]
fn the_rules_have_the_help_of_the_manual() {
    let run = sarif(code_base(1));
    let rules = run["tool"]["driver"]["rules"].as_array().unwrap();
    for rule in rules {
        let description = rule["fullDescription"]["text"].as_str().unwrap();
        assert!((20..1000).contains(&description.len()), "{rule}");
    }
    let help = String::from_iter(rules.iter().map(|rule| rule["help"]["markdown"].as_str().unwrap()));
    assert!(ObstacleKind::all().all(|kind| help.contains(kind.help())));
    let open = run["results"].as_array().unwrap().iter().find(|it| it["ruleId"] == "not-shown-to-end").unwrap();
    assert_eq!(open["properties"]["obstacle"], "call-result");
    assert!(open["message"]["text"].as_str().unwrap().contains("Limit the tries."));
}
