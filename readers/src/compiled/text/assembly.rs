//! What a piece of assembly can do, judged by its mnemonics and directives. What is not listed may do anything.

use super::symbols::is_run_section;
use super::tokens::unescaped;

/// After each of these the next instruction runs, or the program ends. On x86 they may have a suffix for their size.
const STRAIGHT: &[&str] = &[
    // x86.
    "mov movabs movzb movzw movsb movsw movsl movzx movsx movd movq movaps movups movdqa movdqu movnti lea xchg xadd cmpxchg \
     cmpxchg8b cmpxchg16b bswap push pop pushf popf add adc sub sbb inc dec neg mul imul div idiv cmp test and or xor not shl shr \
     sal sar rol ror rcl rcr shld shrd bt bts btr btc bsf bsr lzcnt tzcnt popcnt crc32 cbw cwd cdq cqo cltd cltq cqto cld std \
     clc stc cmc cli sti nop pause lfence sfence mfence clflush prefetcht0 prefetcht1 prefetcht2 prefetchnta prefetchw cpuid \
     rdtsc rdtscp rdrand rdseed rdmsr wrmsr xgetbv in out ins outs movs stos lods scas cmps ud2 ud2a emms pxor fnstcw fstcw fldcw \
     fnstsw fninit fwait fsqrt fistp stmxcsr ldmxcsr",
    // ARM and RISC-V.
    "mvn adds adcs subs sbcs rsb orr eor bic lsl lsr asr clz rbit rev rev16 umull umulh smull mla ldr ldrb ldrh str strb strh \
     ldrex strex ldxr stxr ldar stlr mrs msr dmb dsb isb yield sev cpsid cpsie li lui mv addi andi ori xori csrr csrw csrs csrc \
     fence rdcycle rdtime",
];
/// These begin the names of instructions that depend on a condition.
const CONDITIONAL: &[&str] = &["set", "cmov"];
const PREFIXES: &[&str] = &["lock", "rep", "repe", "repz", "repne", "repnz"];
/// These put nothing into the code and define nothing.
const INERT_DIRECTIVES: &[&str] = &[
    ".align",
    ".balign",
    ".p2align",
    ".ident",
    ".file",
    ".loc",
    ".globl",
    ".global",
    ".symver",
    ".intel_syntax",
    ".att_syntax",
];
/// Among the instructions, data could encode a jump.
const DATA_DIRECTIVES: &[&str] = &[".byte", ".word", ".short", ".long", ".quad", ".ascii", ".asciz", ".string", ".org"];

pub struct Assembly(String);

impl Assembly {
    /// From a string of LLVM's text.
    pub fn new(text: &str) -> Self {
        Self(String::from_utf8_lossy(&unescaped(text)).into())
    }

    pub fn is_empty(&self) -> bool {
        self.statements().next().is_none()
    }

    /// Its words, any of which may name a symbol.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let is_part = |character: char| character.is_alphanumeric() || "_.".contains(character);
        self.0.split(move |character| !is_part(character)).filter(|word| !word.is_empty())
    }

    /// Whether it puts something where the loader calls it.
    pub fn fills_run_section(&self) -> bool {
        self.names().any(is_run_section)
    }

    /// Whether it adds neither code nor data.
    pub fn is_inert(&self) -> bool {
        self.statements().all(|(first, _)| INERT_DIRECTIVES.contains(&first.as_str()))
    }

    /// Whether a run goes through it from its start to its end or to one of the labels of an `asm goto`.
    /// `may_call` says whether a call of some name is taken to return.
    pub fn runs_through(&self, may_call: impl Fn(&str) -> bool) -> bool {
        let mut is_in_other_section = false;
        self.statements().all(|(first, operands)| match first.as_str() {
            ".section" | ".pushsection" => {
                is_in_other_section = !operands.starts_with(".text");
                true
            }
            ".previous" | ".popsection" => std::mem::take(&mut is_in_other_section),
            "call" | "callq" | "calll" => {
                let is_name = operands.chars().all(|character| character.is_alphanumeric() || character == '_');
                // Intel's syntax does not mark a register, whose name has three letters or fewer.
                is_name && operands.len() > "rax".len() && may_call(operands)
            }
            directive if directive.starts_with('.') => {
                INERT_DIRECTIVES.contains(&directive) || (is_in_other_section && DATA_DIRECTIVES.contains(&directive))
            }
            jump if jump.starts_with('j') => operands.starts_with("${") && operands.ends_with(":l}"),
            mnemonic => is_straight(mnemonic) && !names_program_counter(operands),
        })
    }

    /// The first word of each statement in lower case, and the rest. Labels, prefixes and comments are left out.
    fn statements(&self) -> impl Iterator<Item = (String, &str)> {
        self.0.split(['\n', ';']).filter_map(|statement| {
            let mut rest = statement.trim();
            loop {
                let end =
                    rest.find(|character: char| character.is_whitespace() || character == ':').unwrap_or(rest.len());
                let (word, after) = (rest[..end].to_lowercase(), rest[end..].trim_start());
                match after.strip_prefix(':') {
                    _ if rest.is_empty() || rest.starts_with('#') => return None,
                    Some(after_label) => rest = after_label.trim_start(),
                    None if PREFIXES.contains(&word.as_str()) => rest = after,
                    None => return Some((word, after)),
                }
            }
        })
    }
}

fn is_straight(mnemonic: &str) -> bool {
    let without_size = mnemonic.strip_suffix(['b', 'w', 'l', 'q']).unwrap_or(mnemonic);
    let mut listed = STRAIGHT.iter().flat_map(|group| group.split_whitespace());
    listed.any(|name| name == mnemonic || name == without_size)
        || CONDITIONAL.iter().any(|start| mnemonic.starts_with(start))
}

/// On ARM, any instruction that writes it is a jump.
fn names_program_counter(operands: &str) -> bool {
    let mut words = operands.split(|character: char| !character.is_alphanumeric());
    words.any(|word| word.eq_ignore_ascii_case("pc") || word.eq_ignore_ascii_case("r15"))
}
