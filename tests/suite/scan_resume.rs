//! `scan --resume`: it does only what an edit calls for, and gives what a fresh scan gives.

use crate::common::Sandbox;
use fastrand::Rng;
use serde_json::Value;
use std::collections::BTreeSet;

/// What one scan has given, and what it has done for that.
struct Scanned {
    verdicts: Vec<Value>,
    compiled: BTreeSet<String>,
    judged: BTreeSet<String>,
}

impl Scanned {
    fn answer(&self, function: &str) -> &str {
        self.verdicts.iter().find(|it| it["function"] == function).unwrap()["answer"].as_str().unwrap()
    }
}

fn scan(sandbox: &Sandbox, options: &str) -> Scanned {
    let ran = sandbox.run(&format!("rankcert scan src -I first -I second --json -v {options}"));
    let after = |words: &'static str| ran.err.lines().filter_map(move |line| Some(line.split_once(words)?.1));
    let mut verdicts: Vec<Value> =
        ran.out.replace("\"fresh/", "\"rankcert-out/").lines().map(|it| serde_json::from_str(it).unwrap()).collect();
    assert!(!verdicts.is_empty(), "{}", ran.err);
    verdicts.iter_mut().for_each(|verdict| verdict["resumed"] = Value::Null);
    Scanned {
        verdicts,
        compiled: after("scan: compiling ").map(|path| path.rsplit('/').next().unwrap().into()).collect(),
        judged: after("scan: judging ").map(|id| id.split(':').nth(1).unwrap().into()).collect(),
    }
}

/// The problem of each certificate in a folder.
fn problems(sandbox: &Sandbox, folder: &str) -> Vec<Value> {
    let names = sandbox.list(folder).into_iter().filter(|name| name.ends_with(".cert.json"));
    let read = |name: String| serde_json::from_str::<Value>(&sandbox.read(&format!("{folder}/{name}"))).unwrap();
    names.map(|name| read(name)["problem"].take()).collect()
}

/// Its verdicts and their problems must be those of a fresh scan.
#[track_caller]
fn resume(sandbox: &Sandbox, options: &str) -> Scanned {
    let resumed = scan(sandbox, &format!("--resume {options}"));
    assert_eq!(resumed.verdicts, scan(sandbox, &format!("--out fresh {options}")).verdicts);
    assert_eq!(problems(sandbox, "rankcert-out"), problems(sandbox, "fresh"));
    resumed
}

fn names<const COUNT: usize>(names: [&str; COUNT]) -> BTreeSet<String> {
    names.map(str::to_owned).into()
}

const CALLER: &str = "#include <step.h>\nint less(int);\nint is_ready(void);\n\
    void by_call(int n) { while (n > 0) n = less(n); }\nvoid by_macro(int n) { while (n > 0) n -= STEP; }\n\
    void waits(void) { while (!is_ready()) {} }\n";
const CALLEE: &str =
    "int less(int n) { return n - 1; }\nint other(int n) { struct { int m; } own = {n}; return own.m; }\n";
const APART: &str = "void apart(int n) { while (n > 0) n--; }\n";

fn project() -> Sandbox {
    let files = [("src/caller.c", CALLER), ("src/callee.c", CALLEE), ("src/apart.c", APART)];
    let sandbox = Sandbox::with(&files);
    sandbox.write("second/step.h", "#ifndef STEP\n#define STEP 1\n#endif\n");
    sandbox
}

#[test]
fn only_what_has_changed_is_compiled_and_judged() {
    let sandbox = project();
    assert_eq!(scan(&sandbox, "--bounds").judged, names(["by_call", "by_macro", "waits", "apart"]));
    let unchanged = resume(&sandbox, "--bounds");
    assert_eq!((unchanged.compiled, unchanged.judged), (names([]), names([])));

    sandbox.write("src/callee.c", format!("{}\n\n{CALLEE}", APART.replace("apart", "added")));
    let moved = resume(&sandbox, "--bounds");
    assert_eq!((moved.compiled, moved.judged), (names(["callee.c"]), names(["added"])));

    sandbox.write("src/callee.c", CALLEE.replace("- 1", "- 0"));
    let broken = resume(&sandbox, "--bounds");
    assert_eq!(broken.answer("by_call"), "NO");
    assert_eq!((broken.compiled, broken.judged), (names(["callee.c"]), names(["by_call"])));
}

#[test]
fn headers_and_flags_count_as_changes() {
    let sandbox = project();
    scan(&sandbox, "");
    let mend = |script: &str| {
        sandbox.expect(script, 0, "");
        assert_eq!(resume(&sandbox, "").answer("by_macro"), "YES");
    };
    sandbox.expect("cp -p second/step.h kept; sed -i s/1/0/ second/step.h; touch -r kept second/step.h", 0, "");
    let edited = resume(&sandbox, "");
    assert_eq!((edited.answer("by_macro"), &edited.compiled), ("NO", &names(["caller.c"])));
    mend("cp kept second/step.h");

    sandbox.write("first/step.h", "#define STEP 0\n");
    assert_eq!(resume(&sandbox, "").answer("by_macro"), "NO");
    mend("rm -r first; sed -i '1i #if __has_include(<more.h>)\\n#define STEP 0\\n#endif' second/step.h");

    sandbox.write("second/more.h", "");
    assert_eq!(resume(&sandbox, "").answer("by_macro"), "NO");
    mend("rm second/more.h");

    assert_eq!(resume(&sandbox, "-D STEP=0").answer("by_macro"), "NO");

    for (step, answer) in [(1, "YES"), (0, "NO")] {
        sandbox.expect(&format!("printf '#!/bin/sh\\nexec clang -DSTEP={step} \"$@\"' > cc; chmod +x cc"), 0, "");
        assert_eq!(resume(&sandbox, "--clang ./cc").answer("by_macro"), answer);
    }
}

/// Each file has some versions. An edit of one changes what is true of a loop in another.
const VERSIONS: [(&str, &[&str]); 7] = [
    (
        "src/loops.c",
        &["#include <stdio.h>\n#include <shared.h>\n\
           void work(struct job *j) { while (j->todo > 0) { j->todo--; outer(j); } }\n\
           void walk(struct node *p) { for (; p; p = p->next) visit(p); }\n\
           void drain(FILE *f) { while (getc(f) != EOF) peek(f); }\n\
           void stride(int n, int step) { for (int i = 0; i < n; i += step) {} }\n\
           void by_constant(int n) { while (n > 0) n -= constant; }\n\
           void checked(int n, int step) { if (step < 1) die(); while (n > 0) n -= step; }\n\
           int ping(int n) { return n > 0 ? pong(n - 1) : 0; }\n"],
    ),
    (
        "src/middle.c",
        &[
            "#include <shared.h>\nvoid outer(struct job *j) { for (int i = 0; i < 3; i++) inner(j); }\n\
             int pong(int n) { return ping(n); }\n",
            "#include <shared.h>\nvoid outer(struct job *j) { inner(j); }\nint pong(int n) { return ping(n + 1); }\n",
        ],
    ),
    (
        "src/inner.c",
        &[
            "#include <shared.h>\nvoid inner(struct job *j) { j->done++; }\nconst int constant = 1;\n",
            "#include <shared.h>\nvoid inner(struct job *j) { j->todo = 1; }\nconst int constant = 1;\n",
            "#include <shared.h>\nvoid inner(struct job *j) { j->done++; }\nconst int constant = 0;\n",
        ],
    ),
    (
        "src/links.c",
        &[
            "#include <shared.h>\nvoid visit(struct node *p) { for (int i = 0; i < 3; i++) p->value++; }\n",
            "#include <shared.h>\nvoid visit(struct node *p) { for (int i = 0; i < 3; i++) p->next = p; }\n",
        ],
    ),
    (
        "src/streams.c",
        &[
            "#include <stdio.h>\nvoid peek(FILE *f) { for (int i = 0; i < 3; i++) ftell(f); }\n",
            "#include <stdio.h>\nvoid peek(FILE *f) { for (int i = 0; i < 3; i++) rewind(f); }\n",
        ],
    ),
    ("src/die.c", &["#include <stdlib.h>\nvoid die(void) { abort(); }\n", "void die(void) {}\n", "\n"]),
    (
        "src/main.c",
        &[
            "#include <shared.h>\nint main(int n, char **w) { stride(n, 4); by_constant(n); return ping(n); }\n",
            "#include <shared.h>\nint main(int n, char **w) { stride(n, 0); checked(n, n - 2); }\n",
            "#include <shared.h>\nvoid (*kept)(int, int) = stride;\nint main(int n, char **w) { stride(n, 4); }\n",
        ],
    ),
];
const SHARED: &str = "struct job { int todo, done; };\nstruct node { struct node *next; int value; };\n\
    void outer(struct job *), inner(struct job *), visit(struct node *), peek(void *), die(void);\n\
    void stride(int, int), by_constant(int), checked(int, int);\nint ping(int), pong(int);\nextern const int constant;\n";

fn try_each_version(options: &str, seed: u64) {
    let sandbox = Sandbox::with(&VERSIONS.map(|(name, versions)| (name, versions[0])));
    sandbox.write("first/shared.h", SHARED);
    let mut earlier = scan(&sandbox, options).verdicts;
    // This moves the lines of the callers, and of the other half of the recursion.
    sandbox.expect("sed -i '1i // moved' src/main.c src/middle.c", 0, "");
    resume(&sandbox, options);
    let mut edits = Vec::from_iter(VERSIONS.iter().flat_map(|(name, all)| all[1..].iter().map(move |it| (name, it))));
    Rng::with_seed(seed).shuffle(&mut edits);
    let mut changes = 0;
    for (name, text) in edits {
        sandbox.write(name, text);
        let verdicts = resume(&sandbox, options).verdicts;
        changes += usize::from(verdicts != earlier);
        earlier = verdicts;
    }
    assert!(changes >= 3);
}

#[test]
fn an_edit_of_a_callee_gives_the_verdicts_of_a_fresh_scan() {
    try_each_version("--assume finite-stream,acyclic", 1);
}

#[test]
fn an_edit_of_a_caller_gives_the_verdicts_of_a_fresh_scan() {
    try_each_version("--entry main --bounds", 2);
}

#[test]
fn a_damaged_cache_or_a_lost_certificate_costs_only_time() {
    let sandbox = project();
    scan(&sandbox, "");
    sandbox.expect("rm rankcert-out/*", 0, "");
    assert_eq!(resume(&sandbox, "").judged, names([]));
    sandbox.expect("rankcert-check rankcert-out --claim terminates", 0, "apart");
    for damage in ["truncate -s -1 $it", "printf X | dd of=$it bs=1 seek=40 conv=notrunc", ": > $it"] {
        sandbox.expect(&format!("for it in rankcert-out/.scan-cache/*; do {damage}; done"), 0, "");
        assert_eq!(resume(&sandbox, "").compiled.len(), 3);
    }
}

#[test]
fn another_build_takes_nothing_from_the_cache() {
    let sandbox = project();
    scan(&sandbox, "");
    let script = "cp $(command -v rankcert) other; echo >> other; ./other scan src -I first -I second --resume -v";
    assert_eq!(sandbox.run(script).err.matches("scan: judging").count(), 4);
}

#[test]
fn an_interrupted_scan_keeps_what_it_has_finished() {
    let sandbox = project();
    // It is killed once it has begun to judge its last function.
    let script = "rankcert scan src -I first -I second --jobs 1 -v 2>&1 | sed -n '/scan: judging/ s/.*judging //p'";
    let order = sandbox.run(script).out;
    let last = order.lines().last().unwrap().split(':').nth(1).unwrap();
    sandbox.expect("rm -r rankcert-out", 0, "");
    let until_last = format!(
        "mkfifo log; rankcert scan src -I first -I second --jobs 1 -v 2>log & grep -q -m1 'judging.*:{last}:' log; \
         kill -9 $!; wait"
    );
    sandbox.run(&until_last);
    let resumed = resume(&sandbox, "");
    assert!(resumed.compiled.is_empty() && resumed.judged.is_subset(&names([last])), "{:?}", resumed.judged);
}

#[test]
fn the_cache_does_not_grow_with_edits() {
    let sandbox = project();
    scan(&sandbox, "");
    let count = sandbox.list("rankcert-out/.scan-cache").len();
    sandbox.write("src/apart.c", APART.replace("apart", "renamed"));
    scan(&sandbox, "--resume -D UNUSED");
    assert_eq!(sandbox.list("rankcert-out/.scan-cache").len(), count);
}
