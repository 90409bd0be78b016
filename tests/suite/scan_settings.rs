//! `rankcert.toml`, and the files that get no verdicts.

use crate::common::Sandbox;

const WALK: &str = "struct node { struct node *next; };\nvoid walk(struct node *p) { while (p) p = p->next; }\n";

#[test]
fn a_fault_in_the_settings_is_named_with_its_line() {
    let sandbox = Sandbox::with(&[("a.c", WALK)]);
    for (settings, message) in [
        ("\nasume = []", ":2: unknown key `asume`; did you mean `assume`?"),
        ("Excludes = []", ":1: unknown key `Excludes`; did you mean `exclude`?"),
        ("entries = []", "did you mean `entry`?"),
        ("[likes]", "did you mean `like`?"),
        ("assume = [\n\"finite_streams\"]", ":2: unknown condition `finite_streams`; did you mean `finite-stream`?"),
        ("entry = \"main\"", ":1: `entry` takes a list of strings"),
        ("exclude = [\"a\",\n3]", ":2: `exclude` takes a list of strings"),
        ("exclude = [\"src/[a\"]", ":1: the pattern `src/[a`: unclosed character class"),
        ("exclude = [\"\"]", "it names nothing"),
        ("like = 3", "`like` is a table"),
        ("[like]\nf = \"qsort_s\"", ":2: `f` is said to be like `qsort_s`, which has no model"),
        ("[like]\nf = 1", ":2: `f` takes the name of a function"),
        ("[like]\nassume = []", ":2: `assume` stands below [like]"),
        ("[like]\na.b = \"read\"\n\"a.b\" = \"abort\"", "`a.b` is given twice"),
        ("[like", ":1:"),
    ] {
        sandbox.write("rankcert.toml", settings);
        sandbox.expect("rankcert scan a.c", 2, message);
    }
}

#[test]
fn flags_override_the_settings() {
    let sandbox = Sandbox::with(&[("a.c", WALK), ("other.toml", "\u{feff}assume = ['acyclic']\r\n")]);
    sandbox.expect("rankcert scan a.c --config other.toml", 0, "1 YES");
    sandbox.expect("rankcert scan a.c --config other.toml --assume finite-stream", 3, "1 on a condition");
    sandbox.expect("rankcert scan a.c --config absent.toml", 2, "read the settings");
}

#[test]
fn the_field_of_a_like_needs_no_quotes() {
    let source = "struct source { long (*pull)(int, char *, long); };\n\
        void drain(struct source *s, char *to) { while (s->pull(0, to, 64) > 0) {} }";
    let sandbox = Sandbox::with(&[("a.c", source), ("rankcert.toml", "[like]\nsource.pull = \"read\"")]);
    sandbox.expect("rankcert scan a.c --assume finite-stream", 0, "1 YES");
}

fn with_third_party() -> Sandbox {
    let own = "#include \"../third_party/inline.h\"\nint less(int);\nvoid own(int n) { while (n > 0) n = less(n); }";
    Sandbox::with(&[
        ("src/own.c", own),
        ("third_party/inline.h", "static inline void in_header(char n) { while (n) n += 2; }"),
        ("third_party/deep/less.c", "int less(int n) { return n - 1; }\nvoid theirs(char n) { while (n) n += 2; }"),
        ("third_party/broken.c", "void f( {"),
    ])
}

#[test]
fn an_excluded_file_gets_no_verdict_but_is_known_to_its_callers() {
    let sandbox = with_third_party();
    let own_only = "1 loop: 1 YES";
    for pattern in
        ["third_party/**", "third_party", "./third_party/", "third*", "src/../third_party", "$PWD/third_party/*"]
    {
        sandbox.expect(&format!("rankcert scan . --exclude \"{pattern}\""), 0, own_only);
    }
    sandbox.expect("rankcert scan . --exclude '*.h' --exclude less.c --exclude broken.c", 0, own_only);
    sandbox.expect("rankcert scan . --exclude 'third_party/*.c'", 1, "3 loops: 1 YES (33%), 2 NO");

    sandbox.write("rankcert.toml", "exclude = [\"third_party/**\"]");
    sandbox.expect("rankcert scan .", 0, own_only);
    sandbox.expect("cd src && rankcert scan .. --config ../rankcert.toml", 0, own_only);
    sandbox.expect("rankcert scan . --exclude broken.c", 1, "3 loops");
}

#[test]
fn an_excluded_file_that_fails_may_still_call_anything() {
    let sandbox = with_third_party();
    sandbox.write("src/main.c", "int main(void) { return 0; }");
    let script = "rankcert scan . --exclude third_party --entry main";
    let ran = sandbox.expect(script, 0, "so the entries are not used");
    assert!(ran.err.contains("1 loop: 1 YES"));
    sandbox.expect(&format!("rm third_party/broken.c; {script}"), 0, "1 not reached");
}
