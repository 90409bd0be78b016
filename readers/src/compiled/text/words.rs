//! The keywords of LLVM's Language Reference, versions 14 to 19. Each is modelled, or is harmless for the reason that
//! stands with it. Any other is unknown, and rules out both YES and NO for the code that has it.
//!
//! Left unknown on purpose: `naked`, `prefix` and `prologue`, which put unseen code into a function; `addrspacecast` and
//! other address spaces, where one number names several places; the exceptions of Windows; and garbage collection.
//!
//! An attribute in quotes, such as `"frame-pointer"`, tunes the machine code, and only those in [`SECTION_ATTRIBUTES`] and
//! [`CALLING_ATTRIBUTES`] do more. Metadata can be dropped without changing what a program does.

use super::tokens::Token;
use super::types::Type;
use rustc_hash::FxHashSet;
use std::sync::LazyLock;

/// `#pragma clang section` gives these in place of `section`.
pub const SECTION_ATTRIBUTES: &[&str] =
    &["bss-section", "data-section", "rodata-section", "relro-section", "implicit-section-name"];
/// These add calls that the text does not show.
const CALLING_ATTRIBUTES: &str = "instrument-function-";

/// The reader follows these, or takes their results and effects to be unknown.
const MODELLED: &[&str] = &[
    // Symbols.
    "define declare global constant alias ifunc section private internal external available_externally linkonce linkonce_odr \
     weak weak_odr common extern_weak appending externally_initialized unnamed_addr local_unnamed_addr",
    // Types and constants.
    "x c ... true false null none zeroinitializer undef poison splat blockaddress dso_local_equivalent no_cfi",
    // Instructions, and the words within them.
    "ret br switch indirectbr invoke callbr resume unreachable call asm to unwind landingpad cleanup catch filter phi select \
     alloca load store volatile atomic getelementptr inbounds add sub mul udiv sdiv urem srem shl lshr ashr and or xor nsw \
     trunc zext sext bitcast ptrtoint inttoptr icmp eq ne ugt uge ult ule sgt sge slt sle",
    // Those whose results are unknown values.
    "fneg fadd fsub fmul fdiv frem fcmp oeq ogt oge olt ole one ord ueq une uno fptrunc fpext fptoui fptosi uitofp sitofp \
     extractvalue insertvalue extractelement insertelement shufflevector freeze fence",
    // Those that may also change all that they can reach.
    "va_arg cmpxchg atomicrmw xchg nand max min umax umin fmax fmin uinc_wrap udec_wrap",
    // Attributes.
    "byval returns_twice nobuiltin nonnull dereferenceable dereferenceable_or_null range sret byref inalloca preallocated",
];

const HARMLESS: &[&str] = &[
    // They only make more runs undefined. Clang writes none of them before optimising, unless it holds.
    "nuw nusw exact disjoint nneg samesign inrange nnan ninf nsz arcp contract afn reassoc fast",
    // Promises about a function or a parameter. Nothing is concluded from them.
    "noundef noalias nocapture captures address address_is_null provenance read_provenance ret nofree returned immarg readnone \
     readonly writeonly writable initializes dead_on_unwind dead_on_return nofpclass nan snan qnan inf pinf norm nnorm pnorm \
     nsub psub zero nzero pzero all allocalign allocptr allockind allocsize memory argmem inaccessiblemem errnomem read write \
     readwrite argmemonly inaccessiblememonly inaccessiblemem_or_argmemonly mustprogress willreturn noreturn norecurse nosync \
     nounwind nocallback speculatable convergent elementtype builtin vscale_range",
    // How values are passed, and how symbols are found.
    "zeroext signext inreg nest swiftself swiftasync swifterror tail musttail notail cc ccc fastcc coldcc tailcc swiftcc \
     swifttailcc anyregcc preserve_mostcc preserve_allcc preserve_nonecc cxx_fast_tlscc x86_stdcallcc x86_fastcallcc \
     x86_thiscallcc x86_vectorcallcc x86_regcallcc x86_intrcc x86_64_sysvcc win64cc arm_apcscc arm_aapcscc arm_aapcs_vfpcc \
     aarch64_vector_pcs avr_intrcc avr_signalcc msp430_intrcc dso_local dso_preemptable default hidden protected dllimport \
     dllexport comdat partition code_model nonlazybind personality",
    // One thread is followed, and an atomic value may be any.
    "thread_local localdynamic initialexec localexec syncscope unordered monotonic acquire release acq_rel seq_cst",
    // Hints for the optimiser and the back end.
    "align alignstack alwaysinline inlinehint noinline cold hot minsize optsize optnone optdebug optforfuzzing noduplicate \
     nomerge noimplicitfloat noredzone noprofile skipprofile jumptable uwtable sync async strictfp sideeffect inteldialect \
     nocf_check fn_ret_thunk_extern presplitcoroutine coro_only_destroy_when_complete",
    // Checks that end only runs with undefined behaviour.
    "ssp sspstrong sspreq safestack shadowcallstack speculative_load_hardening sanitize_address sanitize_memory \
     sanitize_thread sanitize_hwaddress sanitize_memtag sanitize_numerical_stability sanitize_address_dyninit \
     no_sanitize_address no_sanitize_hwaddress nosanitize_bounds nosanitize_coverage disable_sanitizer_instrumentation",
    // It keeps tests for null. That no object lies at null is among the assumptions.
    "null_pointer_is_valid",
];

static KNOWN: LazyLock<FxHashSet<&str>> =
    LazyLock::new(|| MODELLED.iter().chain(HARMLESS).flat_map(|group| group.split_whitespace()).collect());

/// The first unknown word among some tokens. Functions lie in the address space `program_space`, and data in 0.
pub fn first_unknown<'a>(tokens: &[Token<'a>], program_space: &str) -> Option<&'a str> {
    tokens.iter().enumerate().find_map(|(at, &token)| match token {
        Token::Word("addrspace") => {
            let is_known =
                matches!(tokens.get(at + 2), Some(&Token::Word(space)) if space == "0" || space == program_space);
            (!is_known).then_some("addrspace")
        }
        Token::Word(word) => {
            // A number, a group of attributes or the name of a comdat.
            let is_no_keyword = word.starts_with(|first: char| first.is_ascii_digit() || "-+#$".contains(first));
            (!is_no_keyword && !KNOWN.contains(word) && !Type::starts_at(token)).then_some(word)
        }
        Token::Text(text) if text.starts_with(CALLING_ATTRIBUTES) && tokens.get(at + 1) == Some(&Token::Mark('=')) => {
            Some(text)
        }
        _ => None,
    })
}
