//! The functions that have a model, if the file does not define them.

/// The bits of a type, and whether it is signed.
pub type Range = (u32, bool);

#[derive(Clone, Copy, PartialEq)]
pub enum Model {
    /// A declared input, with the range that its name gives it, if any.
    Input(Option<Range>),
    /// An input of the C library, between these bounds.
    Between(i128, i128),
    /// `scanf`, with the position of its format.
    Scan(usize),
    Assume,
    /// Ends the run. The first is of the verifiers, the second of the C library.
    Error,
    Exit,
    Malloc,
    Calloc,
    Realloc,
    Alloca,
    Free,
    Copy,
    Fill,
    Abs,
    /// Gives its first argument.
    Same,
    /// Changes no memory of the program's, and cannot fail.
    Harmless,
    /// Like that, but reads through its pointers.
    Reads,
    /// Like that, and gives a length.
    Measures,
    /// Like that, and gives null or a pointer into its first argument.
    Finds,
    /// `printf`, with the position of its format.
    Prints(usize),
    /// Writes to what the pointer at a position points to.
    Writes(usize),
    /// Writes to what any of its pointers point to.
    WritesAll,
    /// Can make code run again unseen.
    Repeats,
}

#[rustfmt::skip]
const MATHEMATICS: &[&str] = &[
    "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "exp", "exp2", "log", "log2", "log10",
    "pow", "sqrt", "cbrt", "hypot", "fabs", "floor", "ceil", "round", "lround", "rint", "lrint", "nearbyint", "trunc",
    "fmod", "fmin", "fmax", "fdim", "fma", "remainder", "copysign", "ldexp", "isnan", "isinf", "__isnan", "__isinf",
    "__finite", "__fpclassify", "__signbit",
];

/// The intrinsics of LLVM that touch memory or control. The others only compute.
#[rustfmt::skip]
const INTRINSICS_WITH_EFFECT: &[&str] = &[
    "x86", "aarch64", "arm", "masked", "coro", "eh", "vp", "matrix", "objc", "write_register", "init", "experimental", "mem",
];

fn input_range(kind: &str, pointer_bits: u32) -> Option<Range> {
    Some(match kind {
        "bool" | "_Bool" => (1, false),
        "char" | "schar" => (8, true),
        "uchar" | "u8" | "unsigned_char" => (8, false),
        "short" => (16, true),
        "ushort" | "u16" | "unsigned_short" => (16, false),
        "size_t" => (pointer_bits, false),
        _ if kind.starts_with('u') || kind == "sector_t" => (128, false),
        _ => return None,
    })
}

fn intrinsic(name: &str) -> Option<Model> {
    let family = name.split('.').next()?;
    Some(match family {
        "memcpy" | "memmove" => Model::Copy,
        "memset" => Model::Fill,
        "trap" | "debugtrap" | "ubsantrap" => Model::Exit,
        "assume" => Model::Assume,
        "expect" | "threadlocal" | "annotation" | "ptr" | "launder" | "strip" => Model::Same,
        "abs" => Model::Abs,
        "va_start" | "va_copy" => Model::Writes(0),
        _ if name.starts_with("eh.sjlj") => Model::Repeats,
        _ if name.starts_with("eh.typeid") || name.starts_with("experimental.constrained") => Model::Harmless,
        _ if INTRINSICS_WITH_EFFECT.contains(&family) => return None,
        _ => Model::Harmless,
    })
}

pub fn model(name: &str, pointer_bits: u32) -> Option<Model> {
    if let Some(name) = name.strip_prefix("llvm.") {
        return intrinsic(name);
    } else if let Some(kind) =
        ["__VERIFIER_nondet_", "nondet_", "__nondet_"].iter().find_map(|prefix| name.strip_prefix(prefix))
    {
        return Some(Model::Input(input_range(kind, pointer_bits)));
    }
    let name = name.strip_prefix("__isoc99_").or(name.strip_prefix("__isoc23_")).unwrap_or(name);
    Some(match name {
        "rand" | "random" | "lrand48" => Model::Between(0, i32::MAX.into()),
        "getchar" | "getc" | "fgetc" | "getchar_unlocked" | "getc_unlocked" | "_IO_getc" => Model::Between(-1, 255),
        "scanf" => Model::Scan(0),
        "fscanf" => Model::Scan(1),
        "__VERIFIER_assume" | "__CPROVER_assume" | "__ESBMC_assume" | "assume" | "assume_abort_if_not" => Model::Assume,
        "__VERIFIER_assert" | "assert" => Model::Assume,
        "__VERIFIER_error" | "reach_error" => Model::Error,
        "abort" | "exit" | "_exit" | "_Exit" | "quick_exit" | "__assert_fail" | "__stack_chk_fail" => Model::Exit,
        "malloc" | "_Znwm" | "_Znam" | "_Znwj" | "_Znaj" => Model::Malloc,
        "calloc" => Model::Calloc,
        "realloc" => Model::Realloc,
        "alloca" => Model::Alloca,
        "free" | "_ZdlPv" | "_ZdaPv" | "_ZdlPvm" | "_ZdlPvj" => Model::Free,
        "memcpy" | "memmove" => Model::Copy,
        "memset" => Model::Fill,
        "abs" | "labs" | "llabs" => Model::Abs,
        "putchar" | "putc" | "fputc" | "puts" | "fputs" | "fflush" | "perror" | "srand" | "srandom" | "clock"
        | "sleep" => Model::Harmless,
        "usleep" | "feof" | "ferror" | "toupper" | "tolower" | "isalpha" | "isdigit" | "isalnum" | "isspace" => {
            Model::Harmless
        }
        "isupper" | "islower" | "isprint" | "ispunct" | "isxdigit" | "iscntrl" | "htonl" | "htons" | "ntohl"
        | "ntohs" => Model::Harmless,
        "__errno_location" | "__ctype_b_loc" | "__ctype_tolower_loc" | "__ctype_toupper_loc" | "strerror" => {
            Model::Harmless
        }
        "__CPROVER_assert" | "__ESBMC_assert" | "__VERIFIER_atomic_begin" | "__VERIFIER_atomic_end" => Model::Harmless,
        "strcmp" | "strncmp" | "strcasecmp" | "strncasecmp" | "strcoll" | "memcmp" | "atoi" | "atol" | "atoll"
        | "atof" => Model::Reads,
        "fwrite" | "write" | "fopen" | "fclose" | "close" | "getenv" | "strdup" | "strndup" | "ftell" | "fseek" => {
            Model::Reads
        }
        "strlen" | "strnlen" | "strspn" | "strcspn" => Model::Measures,
        "strchr" | "strrchr" | "strstr" | "strpbrk" | "memchr" => Model::Finds,
        "printf" => Model::Prints(0),
        "fprintf" | "dprintf" => Model::Prints(1),
        "strcpy" | "strncpy" | "strcat" | "strncat" | "fgets" | "fread" | "bzero" | "time" => Model::Writes(0),
        "read" | "recv" | "strtol" | "strtoul" | "strtoll" | "strtoull" | "strtod" | "frexp" | "modf" => {
            Model::Writes(1)
        }
        "sprintf" | "snprintf" | "sscanf" => Model::WritesAll,
        "setjmp" | "_setjmp" | "sigsetjmp" | "__sigsetjmp" | "longjmp" | "_longjmp" | "siglongjmp" | "getcontext" => {
            Model::Repeats
        }
        "setcontext" | "swapcontext" | "pthread_create" | "thrd_create" | "clone" | "fork" | "vfork" | "signal" => {
            Model::Repeats
        }
        "sigaction" | "__sysv_signal" | "bsd_signal" | "sigset" | "timer_create" | "system" => Model::Repeats,
        _ if name.starts_with("exec") && name.len() <= "execvpe".len() => Model::Repeats,
        _ if name.starts_with("_ZNSt6thread15_M_start") || name.starts_with("__kmpc_fork") => Model::Repeats,
        _ if [name, name.strip_suffix(['f', 'l']).unwrap_or(name)].iter().any(|it| MATHEMATICS.contains(it)) => {
            Model::Harmless
        }
        _ => return None,
    })
}

pub fn returns_twice(name: &str) -> bool {
    name.ends_with("setjmp") || ["getcontext", "swapcontext", "vfork"].contains(&name)
}
