//! What the name of a compiler says: whose flags it takes, and which machine it compiles for.

use std::path::Path;

/// These run the command that follows them.
const LAUNCHERS: &[&str] =
    &["ccache", "sccache", "distcc", "icecc", "buildcache", "env", "nice", "time", "xcrun", "zig"];
/// Before `-gcc` or `-clang`, these name a wrapper around the machine's own compiler.
const WRAPPERS: &[&str] = &["afl", "hfuzz", "musl", "diet", "ccache", "llvm", "gnu", "wrapped"];
/// There, these name a target without a vendor or a system.
const ARCHITECTURES: &[&str] =
    &["avr", "msp430", "arm", "aarch64", "mips", "riscv32", "riscv64", "bpf", "i386", "i686"];
/// Other compilers for this machine that take the flags of GCC.
#[rustfmt::skip]
const COMPATIBLE: &[&str] = &[
    "c89", "c99", "colorgcc", "icc", "icpc", "icx", "icpx", "mpicc", "mpicxx", "mpic++", "tcc", "cxx", "CC",
];
/// Compilers with other flags, or for machines that clang lacks.
#[rustfmt::skip]
const FOREIGN: &[&str] = &[
    "cl", "clang-cl", "icl", "sdcc", "xc8", "xc8-cc", "iccarm", "iccavr", "icc430", "armcc", "armcl", "cl430", "cl2000", "cl6x",
    "c51", "cc65", "cl65", "ccrx", "ccrl", "nvcc", "wcc", "wcc386", "bcc32",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    Gcc,
    Clang,
    /// `cc`, or another that takes the same flags.
    Either,
    /// It is taken for one of those.
    Unknown,
    /// Clang cannot stand in for it.
    Foreign,
}

pub struct Compiler {
    pub name: String,
    pub family: Family,
    pub target: Option<String>,
    pub is_for_cpp: bool,
}

impl Compiler {
    pub fn of(command: &[String]) -> Self {
        let programs = command.iter().take_while(|word| !word.starts_with('-')).filter(|word| !word.contains('='));
        let names: Vec<&str> = programs.filter_map(|word| Path::new(word).file_name()?.to_str()).collect();
        let mut candidates = names.iter().filter(|name| !LAUNCHERS.contains(name)).map(|name| Self::named(name));
        let first = candidates.next().unwrap_or_else(|| Self::named("cc"));
        // What comes first may be a launcher that is not listed.
        match candidates.next() {
            Some(second) if first.family == Family::Unknown && second.family != Family::Unknown => second,
            _ => first,
        }
    }

    fn named(file_name: &str) -> Self {
        let name = file_name.strip_suffix(".exe").unwrap_or(file_name);
        let parts: Vec<&str> = name.split('-').collect();
        let tool = parts.iter().enumerate().find_map(|(at, part)| Some((at, family_of_tool(part)?)));
        let (family, target) = match tool {
            _ if FOREIGN.contains(&name) => (Family::Foreign, None),
            _ if COMPATIBLE.contains(&name) => (Family::Either, None),
            _ if matches!(name, "emcc" | "em++") => (Family::Clang, Some("wasm32-unknown-emscripten".into())),
            None => (Family::Unknown, None),
            Some((0, family)) => (family, None),
            Some((1, family)) if WRAPPERS.contains(&parts[0]) => (family, None),
            Some((1, _)) if !ARCHITECTURES.contains(&parts[0]) => (Family::Foreign, None),
            Some((at, family)) => (family, Some(parts[..at].join("-"))),
        };
        let is_for_cpp = name.contains("++") || ["icpc", "icpx", "mpicxx", "cxx", "CC"].contains(&name);
        Self { name: name.into(), family, target, is_for_cpp }
    }

    /// On ARM without an operating system, GCC makes an enumeration as small as it can, and clang does not.
    pub fn has_short_enumerations(&self) -> bool {
        let is_bare_arm = |target: &String| target.starts_with("arm") && target.ends_with("-eabi");
        self.family != Family::Clang && self.target.as_ref().is_some_and(is_bare_arm)
    }
}

fn family_of_tool(tool: &str) -> Option<Family> {
    match tool.trim_end_matches(|character: char| character.is_ascii_digit() || character == '.') {
        "gcc" | "g++" => Some(Family::Gcc),
        "clang" | "clang++" | "armclang" => Some(Family::Clang),
        "cc" | "c++" => Some(Family::Either),
        _ => None,
    }
}
