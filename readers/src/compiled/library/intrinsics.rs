//! The intrinsics of LLVM's Language Reference, by the first words of their names.

use super::table::{Entry, Model, Promise};

/// These only compute a result, or only give hints.
const WITHOUT_EFFECT: &[&str] = &[
    "sqrt powi sin cos tan asin acos atan sinh cosh tanh pow exp exp2 exp10 ldexp frexp log log10 log2 fma fmuladd fabs minnum \
     maxnum minimum maximum copysign floor ceil trunc rint nearbyint round roundeven lround llround lrint llrint canonicalize \
     convert fptosi fptoui fptrunc arithmetic.fence is.fpclass experimental.constrained flt.rounds get.rounding set.rounding",
    "bitreverse bswap fshl fshr smax smin umax umin scmp ucmp sadd uadd ssub usub smul umul sshl ushl sdiv udiv \
     ptrmask vscale vector experimental.vector experimental.stepvector",
    "objectsize is.constant type.test public.type.test eh.typeid returnaddress frameaddress readcyclecounter readsteadycounter \
     read_register thread.pointer stacksave stackrestore stackguard va_end",
    "prefetch donothing sideeffect pcmarker clear_cache var.annotation codeview.annotation invariant.start invariant.end \
     lifetime.end experimental.noalias dbg instrprof",
];
/// These return like an unknown function, and may change all that they can reach.
const LIKE_UNKNOWN_FUNCTIONS: &str = "x86 aarch64 arm riscv ppc s390 wasm mips masked vp matrix coro load.relative \
    type.checked get.fpenv set.fpenv reset.fpenv get.fpmode set.fpmode reset.fpmode debugtrap memcpy.element memmove.element \
    memset.element";

/// `name` is what follows `llvm.`. One that is not listed is taken to jump, as those for `longjmp` do.
pub fn intrinsic(name: &str) -> Option<Entry> {
    let is_in = |group: &str| {
        let begins =
            |start: &str| name.strip_prefix(start).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        group.split_whitespace().any(begins)
    };
    let model = match () {
        () if is_in(LIKE_UNKNOWN_FUNCTIONS) => return None,
        () if is_in("memcpy memmove") => Model::Copies,
        () if is_in("memset") => Model::Fills,
        () if is_in("trap ubsantrap") => Model::Exit,
        () if is_in("assume") => Model::Assume,
        () if is_in("abs") => Model::Abs,
        () if is_in("ctpop ctlz") => Model::Promises(Promise::CountsBits),
        () if is_in("cttz") => Model::Promises(Promise::CountsLowZeros),
        () if is_in("lifetime.start") => Model::Renews,
        () if is_in("expect threadlocal annotation ptr.annotation launder strip ssa.copy") => Model::Same,
        () if is_in("va_start") => return Some(Entry { signature: "w", ..Entry::unnamed(Model::Plain) }),
        () if is_in("va_copy") => return Some(Entry { signature: "wb", ..Entry::unnamed(Model::Plain) }),
        () if WITHOUT_EFFECT.iter().any(|group| is_in(group)) => Model::Plain,
        () => Model::Repeats,
    };
    Some(Entry::unnamed(model))
}
