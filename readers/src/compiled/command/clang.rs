//! C and C++ as clang reads them. It runs as a process and writes LLVM's text, without any optimisation.

use super::process::Output;
use super::{lacking, process};
use crate::budget::Budget;
use crate::compiled::library::library_names_defined;
use crate::error::InputError;
use crate::formats::acsl::Annotations;
use crate::shared::options::{COptions, DataModel, Integers};
use crate::shared::{Failure, Read, unplaced};
use rankcert_check::internals::readable::plain;
use std::collections::BTreeMap;
use std::path::Path;

/// `-O1` without its passes gives the bodies of inline functions, and the macros undo what else it changes. No loop may
/// be taken to end, and no store may be taken to miss memory of another type unless later flags say so.
#[rustfmt::skip]
const MEANING: &[&str] = &[
    "-O1", "-Xclang", "-disable-llvm-passes", "-Xclang", "-disable-lifetime-markers", "-U__OPTIMIZE__", "-D__NO_INLINE__",
    "-fno-finite-loops", "-fno-strict-aliasing", "-fno-stack-protector", "-fno-discard-value-names", "-g",
];
/// Newer versions reject what old code is full of.
#[rustfmt::skip]
const DIAGNOSTICS: &[&str] = &[
    "-Wno-unknown-warning-option", "-Wno-error=implicit-function-declaration", "-Wno-error=implicit-int",
    "-Wno-error=int-conversion", "-Wno-error=incompatible-function-pointer-types", "-Wno-error=return-type",
    "-Wno-error=return-mismatch", "-fno-color-diagnostics", "-fno-crash-diagnostics", "-ferror-limit=5", "-Wunknown-pragmas",
];
/// The rest of the compiler's warnings are only counted.
const MAX_WARNINGS: usize = 5;

pub const HOW_TO_INSTALL: &str = "install clang 14 to 19, as with `apt install clang`, or name it with `--clang`";

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub bytes: &'a [u8],
    pub path: Option<&'a Path>,
    pub is_cpp: bool,
    /// From a compilation database. The options take effect after them, and none is a plug-in or names an output.
    pub flags: &'a [String],
}

/// What the compiler writes.
#[derive(Default)]
pub struct Compiled {
    pub text: String,
    pub diagnostics: String,
    /// What the file's own compiler heeds and clang does not, if that changes its meaning.
    pub lacking: Option<String>,
}

/// LLVM's text for all functions of a file. `None` if there is no compiler.
pub fn compile_all(source: Source, options: &COptions, budget: &Budget) -> Read<Option<Compiled>> {
    // A function that nothing calls may not compile. In C++ those of the headers would be far too many.
    match compile(source, options, !source.is_cpp, budget) {
        Err(Failure::Placed(_)) if !source.is_cpp => compile(source, options, false, budget),
        other => other,
    }
}

/// A static function that nothing calls is left out, unless `all` are asked for.
fn compile(source: Source, options: &COptions, all: bool, budget: &Budget) -> Read<Option<Compiled>> {
    let mut task = vec!["-S", "-emit-llvm"];
    task.extend(all.then_some("-femit-all-decls"));
    let Some(compiled) = run(source, options, &task, budget)? else { return Ok(None) };
    // Clang puts its own idea of a library function in place of a call, even if the file defines that function.
    let own: Vec<String> = library_names_defined(&compiled.text).map(|name| format!("-fno-builtin-{name}")).collect();
    if own.is_empty() {
        return Ok(Some(compiled));
    }
    task.extend(own.iter().map(String::as_str));
    run(source, options, &task, budget)
}

/// LLVM's text for the function that runs start in, and what that needs. `None` if there is no compiler.
pub fn compile_program(source: Source, options: &COptions, budget: &Budget) -> Read<Option<Compiled>> {
    let wants_all = options.function.is_some() || !String::from_utf8_lossy(source.bytes).contains("main");
    let Some(compiled) = compile(source, options, wants_all, budget)? else { return Ok(None) };
    let has_main = compiled.text.lines().any(|line| line.starts_with("define") && line.contains("@main("));
    if wants_all || has_main {
        return Ok(Some(compiled));
    }
    Ok(compile(source, options, true, budget)?.or(Some(compiled)))
}

/// The words that run the compiler.
pub fn command(options: &COptions) -> Option<Vec<String>> {
    let (commands, is_named) = process::candidates(options.clang.as_deref()).ok()?;
    let folders = Vec::from_iter(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()));
    commands.into_iter().find(|words| is_named || folders.iter().any(|folder| folder.join(&words[0]).is_file()))
}

/// Those in the file's comments, with its macros expanded.
pub fn annotations(source: Source, options: &COptions, budget: &Budget) -> Read<Annotations> {
    let mut annotations = Annotations::scan(&String::from_utf8_lossy(source.bytes));
    if !annotations.is_empty() {
        let definitions = run(source, options, &["-E", "-dD"], budget)?.unwrap_or_default().text;
        annotations.expand_macros(&macros(&definitions));
    }
    Ok(annotations)
}

fn run(source: Source, options: &COptions, task: &[&str], budget: &Budget) -> Read<Option<Compiled>> {
    // The text goes in under the file's name alone, so that the problem is the same wherever the file lies.
    let name = source.path.and_then(Path::file_name).map_or("input".into(), |name| name.to_string_lossy());
    let marker = format!("# 1 \"{}\"\n", name.replace(|c: char| c.is_control() || "\"\\".contains(c), "_"));
    let bytes = [marker.as_bytes(), source.bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(source.bytes)].concat();
    let folder = source.path.and_then(Path::parent).filter(|folder| folder.is_dir()).unwrap_or(Path::new("."));
    let (arguments, (commands, is_named)) =
        (arguments(source, options, task), process::candidates(options.clang.as_deref())?);
    for command in &commands {
        match process::run(command, &arguments, folder, &bytes, budget)? {
            Some(Output { text: Some(text), diagnostics }) => {
                let lacking = lacking::find(&String::from_utf8_lossy(source.bytes), &diagnostics);
                return Ok(Some(Compiled { text, diagnostics, lacking }));
            }
            Some(Output { diagnostics, .. }) => {
                let error =
                    InputError::placed(rejection(&command[0], &diagnostics, options), first_error(&diagnostics, &name));
                return Err(Failure::Placed(error.into()));
            }
            None if is_named => {
                return Err(unplaced(format!("the compiler `{}` was not found; {HOW_TO_INSTALL}", plain(&command[0]))));
            }
            None => {}
        }
    }
    Ok(None)
}

fn arguments(source: Source, options: &COptions, task: &[&str]) -> Vec<String> {
    let mut arguments: Vec<String> = [task, MEANING, DIAGNOSTICS].concat().into_iter().map(str::to_owned).collect();
    // The default for C++ differs between the versions.
    arguments.extend(source.is_cpp.then(|| "-std=gnu++17".into()));
    arguments.extend_from_slice(source.flags);
    arguments.extend(options.data_model.map(|model| if model == DataModel::Ilp32 { "-m32" } else { "-m64" }.into()));
    arguments.extend((options.integers == Some(Integers::Wrap)).then(|| "-fwrapv".into()));
    arguments.extend(
        options
            .include
            .iter()
            .map(|path| format!("-I{}", std::path::absolute(path).as_ref().unwrap_or(path).display())),
    );
    arguments.extend(options.define.iter().flat_map(|definition| ["-D".into(), definition.clone()]));
    arguments.extend(options.undefine.iter().flat_map(|name| ["-U".into(), name.clone()]));
    // Its checks only end runs that overflow a buffer, and they would hide the library's functions behind others.
    arguments.push("-U_FORTIFY_SOURCE".into());
    arguments.extend(options.standard.as_ref().map(|standard| format!("-std={standard}")));
    arguments.extend(["-x", if source.is_cpp { "c++" } else { "c" }, "-", "-o", "-"].map(str::to_owned));
    arguments
}

fn rejection(compiler: &str, diagnostics: &str, options: &COptions) -> String {
    let from_error = diagnostics.lines().skip_while(|line| !line.contains("error: "));
    let lines: Vec<String> = if diagnostics.contains("error: ") {
        from_error.map(plain).collect()
    } else {
        diagnostics.lines().map(plain).collect()
    };
    let lacks_headers = options.data_model == Some(DataModel::Ilp32)
        && (diagnostics.contains("'bits/") || diagnostics.contains("'gnu/stubs"));
    let advice = if lacks_headers { "\n  the 32-bit headers are missing: `apt install gcc-multilib`" } else { "" };
    format!(
        "`{}` does not compile it{}{}{advice}",
        plain(compiler),
        if lines.is_empty() { "" } else { ":\n  " },
        lines.join("\n  ")
    )
}

/// Its line and column, if it is in the file itself.
fn first_error(diagnostics: &str, file: &str) -> Option<(usize, usize)> {
    let mut parts = diagnostics.lines().find(|line| line.contains("error: "))?.strip_prefix(file)?.split(':').skip(1);
    Some((parts.next()?.parse().ok()?, parts.next()?.parse().ok()?))
}

pub fn warnings(diagnostics: &str) -> Vec<String> {
    let all: Vec<String> = diagnostics
        .lines()
        .filter(|line| !line.ends_with("[-Wunknown-pragmas]"))
        .filter_map(|line| line.split_once(": warning: "))
        .map(|(place, text)| plain(&format!("clang: {place}: {text}")))
        .collect();
    let rest = (all.len() > MAX_WARNINGS).then(|| "clang: there are more warnings".to_owned());
    all.into_iter().take(MAX_WARNINGS).chain(rest).collect()
}

/// The macros without parameters that have one meaning in all the file.
fn macros(preprocessed: &str) -> BTreeMap<&str, &str> {
    let mut macros = BTreeMap::new();
    for definition in preprocessed.lines().filter_map(|line| line.strip_prefix("#define ")) {
        let (name, text) = definition.split_once(' ').unwrap_or((definition, ""));
        // No expression has a `#`.
        macros.entry(name).and_modify(|known| *known = if *known == text { text } else { "#" }).or_insert(text);
    }
    macros
}
