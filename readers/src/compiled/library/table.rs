//! The functions of the C library and of the verifiers that have a model, by ISO C, POSIX and the manual of the GNU C
//! library. A function that is not listed may change all that it can reach.
//!
//! A signature has one letter for each argument, which says all that the function does with it:
//!
//! | Letter | The argument |
//! |---|---|
//! | `n` | is a number |
//! | `r` | points to what is only read |
//! | `b` | points to bytes that are read and may turn up elsewhere, with any pointers among them |
//! | `w` | points to what may be written |
//! | `e` | points to where a pointer into the first argument is stored |
//! | `s` | is a stream, which may write to memory or call back |
//! | `p` | is a pointer that the model itself deals with |
//! | `f` | is a format of `printf`, followed by its arguments |
//! | `F` | is a format of `scanf`, followed by its targets |
//! | `*` | and those after it may be anything |

use rustc_hash::FxHashMap;
use std::sync::LazyLock;

/// The bits of a type, and whether it is signed.
pub type Range = (u32, bool);

#[derive(Clone, Copy, PartialEq)]
pub enum Model {
    /// It does what its signature says, and gives any result.
    Plain,
    /// Like that, but something is known of the result.
    Promises(Promise),
    /// It gives the address of `errno`.
    Locates,
    /// `strtok_r`.
    Splits,
    /// Like that, but it moves a stream or looks at its state, which a NO does not follow.
    Seeks,
    /// A declared input, with the range that its name gives it, if any.
    Input(Option<Range>),
    Random,
    /// `getc`.
    Character,
    /// `scanf`.
    Scan,
    Assume,
    /// A verifier's function that does nothing.
    Remark,
    /// Ends the run. The first is of the verifiers, the second of the C library.
    Error,
    Exit,
    Malloc,
    Calloc,
    Realloc,
    /// `operator new`, which throws where `malloc` gives null.
    New,
    Alloca,
    Free,
    Copies,
    Fills,
    Abs,
    /// Gives its first argument.
    Same,
    /// The object at its last argument loses its value.
    Renews,
    /// Has a function called at the end of the run.
    AtExit,
    /// Can make code run again unseen.
    Repeats,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Promise {
    /// The result is a length within the string that is the first argument.
    Measures,
    /// It is null or points into the first argument: a string, or as many bytes as the argument at `length` says.
    Finds {
        length: Option<usize>,
    },
    /// It is a count up to the argument at `asked`, or else -1 if the call `may_fail`.
    AtMost {
        asked: usize,
        may_fail: bool,
    },
    /// A place within the first argument is stored at the second.
    Parses,
    /// It is zero for `EOF` and for the character zero.
    Classifies,
    /// It is zero for equal bytes.
    Compares,
    CountsBits,
    CountsLowZeros,
    /// It is the next node of a `std::map` or a `std::set`, or else the one before.
    Steps(bool),
}

/// What a function does besides, from the least to the most.
#[derive(Clone, Copy, PartialEq, PartialOrd, Hash)]
pub enum Side {
    Nothing,
    SetsErrno,
    /// It may also call `malloc` or `free`.
    Allocates,
    /// It may also use a standard stream.
    UsesStream,
}

#[derive(Clone, Copy)]
pub struct Entry {
    /// Of the C library. It is empty for the compiler's and the verifiers' functions.
    pub name: &'static str,
    pub signature: &'static str,
    pub model: Model,
    pub side: Side,
}

use Model::{Abs, Alloca, Assume, AtExit, Calloc, Character, Copies, Error, Exit, Fills, Free, Input, Malloc};
use Model::{Locates, New, Plain, Promises, Random, Realloc, Remark, Repeats, Scan, Seeks, Splits};
use Promise::{AtMost, Classifies, Compares, Finds, Measures, Parses, Steps};
use Side::{Allocates, Nothing, SetsErrno, UsesStream};

/// Names, their signature, their model, and what they do besides.
type Row = (&'static str, &'static str, Model, Side);

/// Of a call that moves as many bytes as its third argument says, or fails.
const TRANSFERS: Model = Promises(AtMost { asked: 2, may_fail: true });
/// The same for the items of a stream.
const TRANSFERS_ITEMS: Model = Promises(AtMost { asked: 2, may_fail: false });

#[rustfmt::skip]
const LIBRARY: &[Row] = &[
    // The end of a run. Handlers from `atexit` have to end for all values.
    ("abort __stack_chk_fail", "", Exit, Nothing),
    ("exit _exit _Exit quick_exit", "n", Exit, Nothing),
    ("__assert_fail", "*", Exit, Nothing),
    ("atexit at_quick_exit on_exit __cxa_atexit __cxa_thread_atexit", "*", AtExit, Nothing),
    // Memory.
    ("malloc", "n", Malloc, Allocates),
    ("calloc", "nn", Calloc, Allocates),
    ("realloc", "pn", Realloc, Allocates),
    ("free _ZdlPv _ZdaPv", "p", Free, Allocates),
    ("_ZdlPvm _ZdlPvj _ZdaPvm _ZdaPvj", "pn", Free, Allocates),
    ("_Znwm _Znam _Znwj _Znaj", "n", New, Allocates),
    ("alloca", "n", Alloca, Nothing),
    ("memcpy memmove", "ppn", Copies, Nothing),
    ("memset", "pnn", Fills, Nothing),
    ("bzero", "wn", Plain, Nothing),
    // Strings.
    ("strlen", "r", Promises(Measures), Nothing),
    ("strnlen", "rn", Promises(AtMost { asked: 1, may_fail: false }), Nothing),
    ("strspn strcspn", "rr", Promises(Measures), Nothing),
    ("strchr strrchr strchrnul index rindex wcschr wcsrchr", "rn", Promises(Finds { length: None }), Nothing),
    ("strstr strcasestr strpbrk wcsstr wcspbrk", "rr", Promises(Finds { length: None }), Nothing),
    ("memchr memrchr", "rnn", Promises(Finds { length: Some(2) }), Nothing),
    ("memmem", "rnrn", Promises(Finds { length: Some(1) }), Nothing),
    ("strtok_r", "wrw", Splits, Nothing),
    ("wcslen", "r", Plain, Nothing),
    ("strcmp strcasecmp wcscmp", "rr", Plain, Nothing),
    ("strncmp strncasecmp wcsncmp wmemcmp", "rrn", Plain, Nothing),
    ("memcmp bcmp", "rrn", Promises(Compares), Nothing),
    ("strcoll", "rr", Plain, Allocates),
    ("strcpy strcat", "wb", Plain, Nothing),
    ("strncpy strncat", "wbn", Plain, Nothing),
    ("strdup", "b", Plain, Allocates),
    ("strndup", "bn", Plain, Allocates),
    ("atoi atol atoll atof", "r", Plain, SetsErrno),
    ("strtol strtoul strtoll strtoull strtoimax strtoumax", "ren", Promises(Parses), SetsErrno),
    ("strtod strtof strtold", "re", Promises(Parses), SetsErrno),
    ("sprintf", "wf", Plain, Allocates),
    ("snprintf", "wnf", Plain, Allocates),
    ("sscanf", "bF", Plain, Allocates),
    ("getenv", "r", Plain, Nothing),
    ("strerror", "n", Plain, Allocates),
    // Characters and numbers.
    ("isalpha isdigit isalnum isspace isblank isupper islower isprint isgraph ispunct isxdigit", "n", Promises(Classifies), Nothing),
    ("toupper tolower iscntrl", "n", Plain, Nothing),
    ("htonl htons ntohl ntohs", "n", Plain, Nothing),
    ("__errno_location", "", Locates, Nothing),
    ("__ctype_b_loc __ctype_tolower_loc __ctype_toupper_loc", "", Plain, Nothing),
    ("abs labs llabs", "n", Abs, Nothing),
    ("rand random lrand48", "", Random, Nothing),
    ("srand srandom", "n", Plain, Nothing),
    // Streams.
    ("getchar getchar_unlocked", "", Character, UsesStream),
    ("getc fgetc getc_unlocked _IO_getc", "s", Character, UsesStream),
    ("scanf", "F", Scan, UsesStream),
    ("fscanf", "sF", Scan, UsesStream),
    ("fgets", "wns", Plain, UsesStream),
    ("fread", "wnns", TRANSFERS_ITEMS, UsesStream),
    ("putchar", "n", Plain, UsesStream),
    ("putc fputc", "ns", Plain, UsesStream),
    ("puts perror", "b", Plain, UsesStream),
    ("fputs", "bs", Plain, UsesStream),
    ("fwrite", "bnns", TRANSFERS_ITEMS, UsesStream),
    ("printf", "f", Plain, UsesStream),
    ("fprintf", "sf", Plain, UsesStream),
    ("fflush", "s", Plain, UsesStream),
    ("fclose ftell", "s", Seeks, UsesStream),
    ("fseek", "snn", Seeks, UsesStream),
    ("feof ferror", "p", Plain, Nothing),
    ("fopen", "rr", Plain, Allocates),
    // The system.
    ("read", "nwn", TRANSFERS, SetsErrno),
    ("pread pread64", "nwnn", TRANSFERS, SetsErrno),
    ("recv", "nwnn", TRANSFERS, SetsErrno),
    ("write", "nbn", TRANSFERS, SetsErrno),
    ("send pwrite pwrite64", "nbnn", TRANSFERS, SetsErrno),
    ("dprintf", "nf", Plain, Allocates),
    ("close", "n", Seeks, SetsErrno),
    ("sleep usleep", "n", Plain, SetsErrno),
    ("clock", "", Plain, SetsErrno),
    ("time", "w", Plain, SetsErrno),
    // The iterators of `std::map` and `std::set` in the GNU C++ library.
    ("_ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base _ZSt18_Rb_tree_incrementPKSt18_Rb_tree_node_base", "r", Promises(Steps(true)), Nothing),
    ("_ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base _ZSt18_Rb_tree_decrementPKSt18_Rb_tree_node_base", "r", Promises(Steps(false)), Nothing),
    // Jumps, threads, processes and signals.
    ("setjmp _setjmp sigsetjmp __sigsetjmp longjmp _longjmp siglongjmp __longjmp_chk", "*", Repeats, Nothing),
    ("getcontext setcontext swapcontext makecontext", "*", Repeats, Nothing),
    ("pthread_create thrd_create clone fork vfork _Fork daemon system popen posix_spawn posix_spawnp syscall", "*", Repeats, Nothing),
    ("execl execle execlp execv execve execvp execvpe execveat fexecve", "*", Repeats, Nothing),
    ("signal sigaction __sysv_signal sysv_signal bsd_signal ssignal sigset sigvec timer_create mq_notify", "*", Repeats, Nothing),
    ("aio_read aio_write aio_fsync lio_listio", "*", Repeats, Nothing),
];

/// Each also stands with `f` and `l` after it. None has a pointer but for the one that it writes.
#[rustfmt::skip]
const MATHEMATICS: &[Row] = &[
    ("sin cos tan asin acos atan sinh cosh tanh exp exp2 log log2 log10 sqrt cbrt lround lrint", "n", Plain, SetsErrno),
    ("fabs floor ceil round rint nearbyint trunc isnan isinf __isnan __isinf __finite __fpclassify __signbit", "n", Plain, Nothing),
    ("atan2 pow hypot fmod fdim remainder ldexp", "nn", Plain, SetsErrno),
    ("fmin fmax copysign", "nn", Plain, Nothing),
    ("fma", "nnn", Plain, SetsErrno),
    ("frexp modf", "nw", Plain, Nothing),
];

/// These begin the names of the functions that start threads for C++ and for OpenMP.
const THREAD_STARTERS: &[&str] = &["_ZNSt6thread15_M_start", "__kmpc_fork", "__kmpc_omp_task", "GOMP_parallel"];

type Index = FxHashMap<&'static str, Entry>;

fn index(rows: &[Row]) -> Index {
    let mut index = Index::default();
    for &(names, signature, model, side) in rows {
        index.extend(names.split_whitespace().map(|name| (name, Entry { name, signature, model, side })));
    }
    index
}

static BY_NAME: LazyLock<[Index; 2]> = LazyLock::new(|| [index(LIBRARY), index(MATHEMATICS)]);

impl Entry {
    /// For a function that is not the C library's, and so is not listed among the assumptions.
    pub fn unnamed(model: Model) -> Self {
        Self { name: "", signature: "*", model, side: Nothing }
    }

    /// Whether a call has the arguments that the signature says. If not, it is another function with the same name.
    pub fn fits(&self, are_pointers: &[bool]) -> bool {
        let letters = self.signature.trim_end_matches('*');
        let takes_more = self.signature.ends_with(['*', 'f', 'F']);
        let has_count = are_pointers.len() == letters.len() || (takes_more && are_pointers.len() > letters.len());
        has_count && letters.bytes().zip(are_pointers).all(|(letter, &is_pointer)| (letter != b'n') == is_pointer)
    }

    /// Those of the arguments that point to what it may write, but for those after a format.
    pub fn written_positions(&self) -> impl Iterator<Item = usize> + use<> {
        let first = matches!(self.model, Copies | Fills).then_some(0);
        self.positions("we").chain(first)
    }

    /// Whether its result is null, or an object that did not exist before.
    pub fn gives_fresh_memory(&self) -> bool {
        matches!(self.model, Malloc | Calloc | Realloc | New) || ["strdup", "strndup"].contains(&self.name)
    }

    /// The positions of the arguments with one of some letters.
    pub fn positions(&self, letters: &'static str) -> impl Iterator<Item = usize> + use<> {
        self.signature.char_indices().filter(move |&(_, letter)| letters.contains(letter)).map(|(at, _)| at)
    }
}

pub fn library_function(name: &str) -> Option<Entry> {
    let name = name.strip_prefix("__isoc99_").or(name.strip_prefix("__isoc23_")).unwrap_or(name);
    let [library, mathematics] = &*BY_NAME;
    let for_other_precision = || mathematics.get(name.strip_suffix(['f', 'l'])?);
    let listed = library.get(name).or(mathematics.get(name)).or_else(for_other_precision).copied();
    listed.or(THREAD_STARTERS.iter().any(|start| name.starts_with(start)).then(|| Entry::unnamed(Repeats)))
}

pub fn verifiers_function(name: &str, pointer_bits: u32) -> Option<Entry> {
    let input = ["__VERIFIER_nondet_", "nondet_", "__nondet_"].iter().find_map(|prefix| name.strip_prefix(prefix));
    let model = match (name, input) {
        // One that takes a pointer fills what it points to.
        (_, Some(kind)) => {
            return Some(Entry { signature: "", ..Entry::unnamed(Input(input_range(kind, pointer_bits))) });
        }
        ("__VERIFIER_assume" | "__CPROVER_assume" | "__ESBMC_assume" | "assume" | "assume_abort_if_not", _) => Assume,
        ("__VERIFIER_assert" | "assert", _) => Assume,
        ("__VERIFIER_error" | "reach_error", _) => Error,
        ("__CPROVER_assert" | "__ESBMC_assert" | "__VERIFIER_atomic_begin" | "__VERIFIER_atomic_end", _) => Remark,
        _ => return None,
    };
    Some(Entry::unnamed(model))
}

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
