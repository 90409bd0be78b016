//! From a compiler's command line to what its file means.
//!
//! Each flag is passed to clang, is harmless, is one that clang lacks, or is unknown; `table` has the lists. Only listed
//! flags are passed, so nothing that a compilation database says can make clang load a plug-in, run a program or write a file.

mod compiler;
mod table;
#[cfg(test)]
mod tests;
mod words;

pub use words::split;

use compiler::{Compiler, Family};
use std::path::{Path, PathBuf};
use table::{Argument, Treatment, UNKNOWN_WITH_ARGUMENT, WITH_ARGUMENT, treatment};

/// GCC's names for standards that clang 14 knows only by their drafts.
const STANDARDS: &[(&str, &str)] = &[("c23", "c2x"), ("gnu23", "gnu2x"), ("c++23", "c++2b"), ("gnu++23", "gnu++2b")];
/// The flags that name where headers are, in the order in which those folders are searched.
const SEARCH_ORDER: [&str; 4] = ["-iquote", "-I", "-isystem", "-idirafter"];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Flags {
    /// For clang. Each is one word that begins with a dash.
    pub words: Vec<String>,
    /// What `-x` says.
    pub language: Option<String>,
    pub wraps: bool,
    pub has_strict_aliasing: bool,
    /// What is taken not to matter, without being known, such as "the flag `-fodd`".
    pub unknown: Vec<String>,
    /// What changes the meaning in a way that clang cannot follow, in the same form.
    pub lacking: Vec<String>,
}

/// `folder` is where the command was run.
pub fn flags_of(command: &[String], folder: &Path) -> Result<Flags, String> {
    let all = words::expanded(command, folder)?;
    let mut reader = Reader::new(Compiler::of(&all), folder);
    // What is handed on to the front end or the preprocessor counts as a flag of its own.
    reader.wraps_in_front_end = all.windows(2).any(|two| two == ["-Xclang", "-fwrapv"]);
    let mut words = all.iter().map(String::as_str).filter(|word| !matches!(*word, "-Xclang" | "-Xpreprocessor"));
    while let Some(word) = words.next() {
        if UNKNOWN_WITH_ARGUMENT.contains(&word) {
            words.next();
            reader.flags.unknown.push(format!("the flag `{word}`"));
        } else if let Some((argument, joined)) = argument_of(word) {
            let value = if joined.is_empty() { words.next().unwrap_or_default() } else { joined };
            reader.take_argument(argument, value);
        } else if word.starts_with('-') {
            reader.take_flag(word);
        }
    }
    Ok(reader.finish())
}

/// For a flag with an argument: its kind, and the value if that is joined to it.
fn argument_of(word: &str) -> Option<(Argument, &str)> {
    let matching = WITH_ARGUMENT.iter().filter_map(|&(name, argument)| {
        let rest = word.strip_prefix(name)?;
        let joined = if name.starts_with("--") && !rest.is_empty() { rest.strip_prefix('=')? } else { rest };
        Some((name.len(), argument, joined))
    });
    let (_, argument, joined) = matching.max_by_key(|&(length, ..)| length)?;
    (treatment(word) == Treatment::Unknown).then_some((argument, joined))
}

struct Reader<'a> {
    compiler: Compiler,
    folder: &'a Path,
    flags: Flags,
    /// What follows the last `-O`.
    level: Option<&'a str>,
    inlines: bool,
    strict_aliasing: Option<bool>,
    /// What the last flag about overflow says, and the last of `-fwrapv` and `-fno-wrapv`.
    wraps_by_last: bool,
    wraps_by_wrapv: Option<bool>,
    wraps_in_front_end: bool,
    pointers_wrap: bool,
    prefix: &'a str,
    /// The folders of headers, each with its flag, and the headers that come before the file.
    searched: Vec<(&'static str, PathBuf)>,
    headers: Vec<(&'static str, &'a str)>,
    has_precompiled_header: bool,
}

impl<'a> Reader<'a> {
    fn new(compiler: Compiler, folder: &'a Path) -> Self {
        let mut flags = Flags { language: compiler.is_for_cpp.then(|| "c++".into()), ..Flags::default() };
        flags.words.extend(compiler.target.as_ref().map(|target| format!("--target={target}")));
        flags.words.extend(compiler.has_short_enumerations().then(|| "-fshort-enums".into()));
        match compiler.family {
            Family::Unknown => flags.unknown.push(format!("the compiler `{}`", compiler.name)),
            Family::Foreign => flags.lacking.push(format!("the compiler `{}`", compiler.name)),
            Family::Gcc | Family::Clang | Family::Either => {}
        }
        Self {
            compiler,
            folder,
            flags,
            level: None,
            inlines: true,
            strict_aliasing: None,
            wraps_by_last: false,
            wraps_by_wrapv: None,
            wraps_in_front_end: false,
            pointers_wrap: false,
            prefix: "",
            searched: Vec::new(),
            headers: Vec::new(),
            has_precompiled_header: false,
        }
    }

    fn take_argument(&mut self, argument: Argument, value: &'a str) {
        match argument {
            _ if value.is_empty() => {}
            Argument::Folder(spelling) => self.add_folder(spelling, value),
            Argument::PrefixedFolder(spelling) => self.add_folder(spelling, &format!("{}{value}", self.prefix)),
            Argument::Prefix => self.prefix = value,
            Argument::Header(spelling) => self.headers.push((spelling, value)),
            Argument::Text(spelling) => self.flags.words.push(format!("{spelling}{value}")),
            Argument::Language => self.flags.language = Some(value.into()),
            Argument::Standard => {
                let draft = STANDARDS.iter().find(|(name, _)| *name == value).map(|(_, draft)| *draft);
                self.flags.words.push(format!("-std={}", draft.unwrap_or(value)));
            }
            Argument::Precompiled => self.has_precompiled_header = true,
            Argument::Ignored => {}
        }
    }

    fn add_folder(&mut self, spelling: &'static str, name: &str) {
        // A leading `=` stands for the system's root.
        let path = if name.starts_with('=') { name.into() } else { self.folder.join(name) };
        self.flags.words.push(format!("{spelling}{}", path.display()));
        self.searched.push((spelling, path));
    }

    fn take_flag(&mut self, flag: &'a str) {
        match flag {
            "-fwrapv" | "-fno-wrapv" => {
                self.wraps_by_last = flag == "-fwrapv";
                self.wraps_by_wrapv = Some(self.wraps_by_last);
            }
            "-fstrict-overflow" | "-fno-strict-overflow" => {
                self.wraps_by_last = flag == "-fno-strict-overflow";
                self.pointers_wrap = self.wraps_by_last;
            }
            "-fwrapv-pointer" => self.pointers_wrap = true,
            "-fstrict-aliasing" => self.strict_aliasing = Some(true),
            "-fno-strict-aliasing" | "-relaxed-aliasing" => self.strict_aliasing = Some(false),
            "-finline" | "-fno-inline" => self.inlines = flag == "-finline",
            "--optimize" => self.level = Some("1"),
            _ if flag.starts_with("-O") => self.level = Some(&flag[2..]),
            _ if flag.starts_with("--optimize=") => self.level = flag.split_once('=').map(|(_, level)| level),
            _ if flag.starts_with("-fopenmp=") => self.flags.words.push("-fopenmp".into()),
            _ => match treatment(flag) {
                Treatment::Passed => self.flags.words.push(flag.into()),
                Treatment::Harmless => {}
                Treatment::Lacking => self.flags.lacking.push(format!("the flag `{flag}`")),
                Treatment::Unknown => self.flags.unknown.push(format!("the flag `{flag}`")),
            },
        }
    }

    /// GCC goes by the last flag. Up to version 19, clang lets `-fwrapv` hold whatever comes after it. Where the two differ
    /// and it may be either, arithmetic wraps: that only gives a meaning to runs that had none.
    fn wraps(&self) -> bool {
        let wraps_in_clang = self.compiler.family != Family::Gcc && self.wraps_by_wrapv == Some(true);
        self.wraps_by_last || wraps_in_clang || self.wraps_in_front_end || self.pointers_wrap
    }

    /// The macros by which a file can tell that it is optimised.
    fn macros_of_level(&self) -> Vec<&'static str> {
        let mut macros = Vec::new();
        if let Some(level) = self.level.filter(|level| *level != "0") {
            macros.push("-D__OPTIMIZE__");
            macros.extend(self.inlines.then_some("-U__NO_INLINE__"));
            macros.extend(matches!(level, "s" | "z").then_some("-D__OPTIMIZE_SIZE__"));
            macros.extend((level == "fast").then_some("-ffast-math"));
        }
        macros
    }

    /// It is sought in the command's folder and then on the include path, and not beside the source.
    fn find_header(&self, name: &str) -> PathBuf {
        let of_kind = |kind| self.searched.iter().filter(move |(spelling, _)| *spelling == kind);
        let on_path = SEARCH_ORDER.into_iter().flat_map(of_kind).map(|(_, folder)| folder.as_path());
        let mut candidates = [self.folder].into_iter().chain(on_path).map(|folder| folder.join(name));
        candidates.find(|path| path.is_file()).unwrap_or(name.into())
    }

    fn finish(self) -> Flags {
        let mut words: Vec<String> = self.macros_of_level().into_iter().map(String::from).collect();
        words.extend_from_slice(&self.flags.words);
        for (spelling, name) in &self.headers {
            words.push(format!("{spelling}{}", self.find_header(name).display()));
        }
        // GCC has it from `-O2` on.
        let is_strict_by_level = self.level.is_some_and(|level| !["", "0", "1", "g"].contains(&level));
        let has_strict_aliasing = self.strict_aliasing.unwrap_or(is_strict_by_level);
        let wraps = self.wraps();
        let mut flags = Flags { words, wraps, has_strict_aliasing, ..self.flags };
        // Build systems name the header that was precompiled too.
        if self.has_precompiled_header && self.headers.is_empty() {
            flags.lacking.push("the flag `-include-pch`".into());
        }
        flags
    }
}
