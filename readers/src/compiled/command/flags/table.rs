//! The flags of GCC and clang, by what they do to the meaning of a file. A name that ends in `*` stands for all that
//! begin so.

#[derive(Clone, Copy, PartialEq)]
pub enum Treatment {
    /// Clang gets it.
    Passed,
    /// It does not change what a run without undefined behaviour does.
    Harmless,
    /// It changes that, and clang cannot follow it.
    Lacking,
    Unknown,
}

/// What the value of a flag is. It is joined to the flag, or is the next word.
#[derive(Clone, Copy, PartialEq)]
pub enum Argument {
    /// A folder. Clang gets it with this spelling.
    Folder(&'static str),
    /// The same for a folder below the prefix, and that prefix.
    PrefixedFolder(&'static str),
    Prefix,
    Header(&'static str),
    Text(&'static str),
    Language,
    Standard,
    Precompiled,
    /// It is about outputs, linking, later passes or plug-ins.
    Ignored,
}

use Argument::{Folder, Header, Ignored, Language, Precompiled, Prefix, PrefixedFolder, Standard, Text};

#[rustfmt::skip]
pub const WITH_ARGUMENT: &[(&str, Argument)] = &[
    ("-I", Folder("-I")), ("--include-directory", Folder("-I")), ("-isystem", Folder("-isystem")),
    ("-iquote", Folder("-iquote")), ("-idirafter", Folder("-idirafter")), ("--include-directory-after", Folder("-idirafter")),
    ("-isystem-after", Folder("-idirafter")), ("-cxx-isystem", Folder("-cxx-isystem")), ("-isysroot", Folder("-isysroot")),
    ("--sysroot", Folder("--sysroot=")), ("-F", Folder("-F")), ("-iframework", Folder("-iframework")),
    ("-iprefix", Prefix), ("--include-prefix", Prefix), ("-iwithprefix", PrefixedFolder("-idirafter")),
    ("--include-with-prefix", PrefixedFolder("-idirafter")), ("--include-with-prefix-after", PrefixedFolder("-idirafter")),
    ("-iwithprefixbefore", PrefixedFolder("-I")), ("--include-with-prefix-before", PrefixedFolder("-I")),
    ("-include", Header("--include=")), ("--include", Header("--include=")), ("-imacros", Header("--imacros=")),
    ("--imacros", Header("--imacros=")), ("-include-pch", Precompiled),
    ("-D", Text("-D")), ("--define-macro", Text("-D")), ("-U", Text("-U")), ("--undefine-macro", Text("-U")),
    ("--target", Text("--target=")), ("-target", Text("--target=")), ("-triple", Text("--target=")),
    ("-x", Language), ("--language", Language), ("--std", Standard), ("-std=", Standard),
    ("-o", Ignored), ("--output", Ignored), ("-MF", Ignored), ("-MT", Ignored), ("-MQ", Ignored), ("-MJ", Ignored),
    ("-Xlinker", Ignored), ("-Xassembler", Ignored), ("-Xanalyzer", Ignored), ("-mllvm", Ignored), ("--param", Ignored),
    ("-L", Ignored), ("-l", Ignored), ("-T", Ignored), ("-z", Ignored), ("-framework", Ignored), ("-aux-info", Ignored),
    ("-dumpbase", Ignored), ("-dumpbase-ext", Ignored), ("-dumpdir", Ignored), ("--serialize-diagnostics", Ignored),
    ("-index-store-path", Ignored),
];
/// These are not known to be harmless, and the word after each is no flag.
pub const UNKNOWN_WITH_ARGUMENT: &[&str] =
    &["-B", "-wrapper", "--config", "-specs", "-load", "-plugin", "-add-plugin", "-arch", "-ivfsoverlay", "-A"];

#[rustfmt::skip]
const PASSED: &[&str] = &[
    "-ansi", "--ansi", "-nostdinc", "-nostdinc++", "-nostdlibinc", "-nobuiltininc", "-pthread", "-trigraphs", "-undef",
    "-stdlib=*", "-ffreestanding", "-fhosted", "-m32", "-m64", "-mx32", "-m16", "-mthumb", "-marm", "-mbig-endian",
    "-mlittle-endian", "-EB", "-EL", "-march=*", "-mcpu=*", "-mmcu=*", "-mfpu=*", "-mfloat-abi=*", "-mabi=*", "-msoft-float",
    "-mhard-float", "-malign-double", "-mlong-double-64", "-mlong-double-80", "-mlong-double-128", "-mgeneral-regs-only",
    "-municode", "-mmacosx-version-min=*", "-mmacos-version-min=*", "-fpack-struct=*", "-fno-builtin-*", "-fms-compatibility",
];
/// After `-f` or `-fno-`.
#[rustfmt::skip]
const PASSED_SWITCHES: &[&str] = &[
    "signed-char", "unsigned-char", "short-enums", "short-wchar", "pack-struct", "ms-extensions", "gnu89-inline", "builtin",
    "exceptions", "cxx-exceptions", "rtti", "common", "PIC", "pic", "PIE", "pie", "asm", "dollars-in-identifiers", "fast-math",
    "finite-math-only", "math-errno", "char8_t", "openmp", "openmp-simd", "gnu-keywords", "operator-names", "blocks",
    "elide-constructors", "sized-deallocation", "aligned-new", "threadsafe-statics", "access-control", "use-cxa-atexit",
    "trigraphs", "declspec", "delete-null-pointer-checks", "check-new",
];
/// After `-m` or `-mno-`. They choose instructions, and so define macros.
#[rustfmt::skip]
const PASSED_FEATURES: &[&str] = &[
    "mmx", "3dnow", "sse", "sse2", "sse3", "ssse3", "sse4", "sse4.1", "sse4.2", "sse4a", "avx", "avx2", "avx512*", "avxvnni",
    "bmi", "bmi2", "fma", "fma4", "f16c", "aes", "vaes", "pclmul", "vpclmulqdq", "popcnt", "lzcnt", "sha", "gfni", "adx", "crc32",
    "cx16", "movbe", "rdrnd", "rdseed", "rtm", "xop", "xsave", "fsgsbase", "prfchw", "80387", "x87", "altivec", "vsx", "crc",
    "ms-bitfields", "unaligned-access",
];

/// They change the range or the layout of types, the bytes of texts, where exceptions arise, or what is called.
#[rustfmt::skip]
const LACKING: &[&str] = &[
    "-funsigned-bitfields", "-fno-signed-bitfields", "-mint8", "-mshort", "-mint32", "-mlong32", "-mlong64", "-fshort-double",
    "-fsso-struct=*", "-mstructure-size-boundary=*", "-fnon-call-exceptions", "-fasync-exceptions", "-fexec-charset=*",
    "-fwide-exec-charset=*", "-finput-charset=*", "-finstrument-functions*", "-fsanitize-coverage=*", "-fplan9-extensions",
    "-fcond-mismatch", "-traditional", "-traditional-cpp", "-fgnu-tm", "-fopenacc", "-fno-for-scope", "-fno-enforce-eh-specs",
    "-fno-weak", "-I-", "--include-barrier",
];

#[rustfmt::skip]
const HARMLESS: &[&str] = &[
    // What is written, and where.
    "-c", "-S", "-E", "-M", "-MM", "-MD", "-MMD", "-MP", "-MG", "-pipe", "-save-temps*", "-emit-llvm", "--compile", "--", "-",
    // Messages and debug information.
    "-W*", "-w", "-v", "-H", "-Q*", "-R*", "-pedantic*", "--pedantic*", "--all-warnings", "--extra-warnings", "-g*",
    "-no-canonical-prefixes", "--system-header-prefix=*",
    // Linking.
    "-shared*", "-static*", "-rdynamic", "-pie", "-no-pie", "-s", "-nostdlib", "-nostdlib++", "-nostartfiles", "-nodefaultlibs",
    "-rtlib=*", "--rtlib=*", "-unwindlib=*",
    // Profiles only count.
    "-p", "-pg", "--coverage",
    // The character set is the default one.
    "-finput-charset=UTF-8", "-finput-charset=utf-8", "-fexec-charset=UTF-8", "-fexec-charset=utf-8",
];
/// After `-f` or `-fno-`.
#[rustfmt::skip]
const HARMLESS_SWITCHES: &[&str] = &[
    // Messages, debug information and limits of the compiler.
    "diagnostics-*", "color-diagnostics", "ansi-escape-codes", "caret-diagnostics", "show-*", "message-length=*", "max-errors=*",
    "error-limit=*", "debug-*", "file-prefix-map=*", "macro-prefix-map=*", "standalone-debug", "limit-debug-info", "var-tracking*",
    "eliminate-unused-debug-*", "dwarf2-cfi-asm", "ident", "verbose-asm", "record-*", "stack-usage", "time-*", "dump-*",
    "analyzer*", "template-*", "constexpr-*", "bracket-depth=*", "macro-backtrace-limit=*", "permissive", "syntax-only",
    "working-directory", "canonical-system-headers", "pch-*", "random-seed=*", "integrated-*", "callgraph-info*",
    // Symbols, sections and linking.
    "visibility*", "function-sections", "data-sections", "lto*", "fat-lto-objects", "use-ld=*", "use-linker-plugin", "plt",
    "semantic-interposition", "tls-model=*", "zero-initialized-in-bss", "addrsig", "gnu-unique", "keep-inline-*",
    "keep-static-*", "toplevel-reorder", "merge-constants", "use-init-array", "whole-program*", "split-lto-unit",
    // Frames, and checks that end a run or catch undefined behaviour.
    "omit-frame-pointer", "unwind-tables", "asynchronous-unwind-tables", "stack-protector*", "stack-clash-protection",
    "stack-check*", "cf-protection*", "sanitize*", "trapv", "zero-call-used-regs=*", "trivial-auto-var-init=*", "harden*",
    "split-stack", "strict-flex-arrays*", "patchable-function-entry=*", "profile-*", "test-coverage", "coverage-*",
    // Optimisation. No loop is taken to end, whatever the build says.
    "inline*", "unroll-*", "tree-*", "ipa-*", "vectorize", "slp-vectorize", "vect-cost-model=*", "align-*", "jump-tables",
    "optimize-sibling-calls", "schedule-insns*", "reorder-*", "gcse*", "peel-loops", "unswitch-loops", "move-loop-invariants",
    "expensive-optimizations", "devirtualize*", "conserve-stack", "allow-store-data-races", "lifetime-dse*", "finite-loops",
    "aggressive-loop-optimizations", "partial-inlining", "crossjumping", "defer-pop", "strict-enums", "strict-return",
    "strict-volatile-bitfields", "prefetch-loop-arrays", "web", "rename-registers", "tracer", "ivopts", "unit-at-a-time",
    "split-wide-types", "stack-reuse=*",
    // Floating point, whose values are not followed.
    "fp-*", "float-store", "excess-precision=*", "rounding-math", "signaling-nans", "trapping-math", "signed-zeros",
    "associative-math", "reciprocal-math", "unsafe-math-optimizations", "cx-*",
];
/// The defaults, whose opposites are lacking.
const HARMLESS_DEFAULTS: &[&str] =
    &["-fsigned-bitfields", "-fno-unsigned-bitfields", "-fno-non-call-exceptions", "-fno-wrapv-pointer"];
/// After `-m` or `-mno-`: tuning, calling conventions and hardening.
#[rustfmt::skip]
const HARMLESS_FEATURES: &[&str] = &[
    "tune=*", "fpmath=*", "cmodel=*", "red-zone", "omit-leaf-frame-pointer", "stackrealign", "preferred-stack-boundary=*",
    "incoming-stack-boundary=*", "stack-alignment=*", "regparm=*", "prefer-vector-width=*", "branch-protection=*", "retpoline*",
    "indirect-branch*", "function-return=*", "harden-sls=*", "stack-protector-guard*", "thumb-interwork", "long-calls", "relax",
    "call-prologues", "save-restore", "outline-atomics", "strict-align", "fentry", "record-mcount", "skip-rax-setup",
    "fp-ret-in-387", "vzeroupper", "accumulate-outgoing-args", "tls-*", "shstk", "avx256-split-*",
];

fn is_among(name: &str, patterns: &[&str]) -> bool {
    patterns.iter().any(|pattern| pattern.strip_suffix('*').map_or(name == *pattern, |start| name.starts_with(start)))
}

/// Of a flag without an argument.
pub fn treatment(flag: &str) -> Treatment {
    let is_switch = |letter: &str, patterns: &[&str]| {
        let name = flag.strip_prefix(letter).map(|name| name.strip_prefix("no-").unwrap_or(name));
        name.is_some_and(|name| is_among(name, patterns))
    };
    if is_among(flag, HARMLESS) || is_among(flag, HARMLESS_DEFAULTS) {
        Treatment::Harmless
    } else if is_among(flag, LACKING) {
        Treatment::Lacking
    } else if is_among(flag, PASSED) || is_switch("-f", PASSED_SWITCHES) || is_switch("-m", PASSED_FEATURES) {
        Treatment::Passed
    } else if is_switch("-f", HARMLESS_SWITCHES) || is_switch("-m", HARMLESS_FEATURES) {
        Treatment::Harmless
    } else {
        Treatment::Unknown
    }
}
