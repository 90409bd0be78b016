//! The command that builds a replay, with the files that its run needs.

use rankcert_readers::compiled::command::clang;
use rankcert_readers::compiled::command::sources::Source;
use rankcert_readers::format::Format;
use rankcert_readers::shared::options::{COptions, Integers};

/// Without optimisation the program does what the source says. A function that the run does not call need not be defined.
#[rustfmt::skip]
const FLAGS: &[&str] = &[
    "-O0", "-g", "-w", "-fno-finite-loops", "-Wno-error=implicit-function-declaration", "-Wno-error=implicit-int",
    "-Wno-error=int-conversion", "-Wno-error=incompatible-function-pointer-types", "-U_FORTIFY_SOURCE",
];
const LINKING: &[&str] = &["-no-pie", "-Wl,--unresolved-symbols=ignore-all", "-Wl,--allow-multiple-definition", "-lm"];
/// The flags that say where headers are.
const SEARCH_FLAGS: [&str; 4] = ["-I", "-iquote", "-isystem", "-idirafter"];

fn language(source: &Source) -> &'static str {
    if source.format == Format::Cpp { "c++" } else { "c" }
}

/// The words before the replay's own file and after it. It includes the first of the sources.
pub fn words(sources: &[&Source], options: &COptions) -> Result<[Vec<String>; 2], String> {
    let [included, others @ ..] = sources else { return Err("it has no source".into()) };
    if sources.iter().any(|source| source.format == Format::Llvm) {
        return Err("the source is LLVM's text".into());
    } else if sources.iter().flat_map(|source| &source.flags.words).any(|word| word.starts_with("--target")) {
        return Err("the code is compiled for another machine".into());
    }
    let is_meaning = |word: &&String| !SEARCH_FLAGS.iter().any(|flag| word.starts_with(flag));
    let meaning = |source: &Source| Vec::from_iter(source.flags.words.iter().filter(is_meaning).cloned());
    if others.iter().any(|other| meaning(other) != meaning(included)) {
        return Err("the files that it needs are compiled with different flags".into());
    }
    let mut before = clang::command(options).ok_or("there is no compiler")?;
    let has_cpp = sources.iter().any(|source| source.format == Format::Cpp);
    before.extend(has_cpp.then(|| "--driver-mode=g++".into()));
    before.extend(FLAGS.iter().map(|&flag| flag.into()));
    before.extend(sources.iter().all(|source| source.format == Format::Cpp).then(|| "-std=gnu++17".into()));
    before.extend(included.flags.words.iter().cloned());
    for word in others.iter().flat_map(|other| &other.flags.words) {
        before.extend((!before.contains(word)).then(|| word.clone()));
    }
    before.extend((included.integers(options) == Integers::Wrap).then(|| "-fwrapv".into()));
    let absolute = |path| std::path::absolute(path).unwrap_or_else(|_| std::path::PathBuf::clone(path));
    before.extend(options.include.iter().map(|path| format!("-I{}", absolute(path).display())));
    before.extend(options.define.iter().map(|definition| format!("-D{definition}")));
    before.extend(options.undefine.iter().map(|name| format!("-U{name}")));
    before.extend(options.standard.iter().map(|standard| format!("-std={standard}")));
    before.extend(["-x".into(), language(included).into()]);
    let named = |source: &&Source| ["-x".into(), language(source).into(), source.given.to_string_lossy().into()];
    let after = others.iter().flat_map(named).chain(LINKING.iter().map(|&flag| flag.into())).collect();
    Ok([before, after])
}
