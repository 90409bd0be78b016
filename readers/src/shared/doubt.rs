//! The constructs that are only approximated. The engine puts them into words.

use std::sync::Arc;

/// Of a function, an instruction or the like.
pub type Name = Arc<str>;

/// Why a run of the problem may not be one of the source, or why a value is not known.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    // What rules out both answers for the code that has it.
    UnknownWord(Name),
    /// A flag, an attribute or a compiler that changes the meaning, and that clang lacks.
    Lacking(Name),
    PartialAlias,
    BodyChosenByLoader,
    FunctionRunByLoader,
    AssemblyThatAddsCode,
    JumpingAssembly,
    /// A copy of a structure may call the file's own `memcpy` or `memset`.
    OwnMemcpy,
    /// The problem would be past the limits of the format.
    TooLarge,

    // Calls and jumps.
    /// Of a function whose effects are known, but not its body.
    Call(Name),
    UndefinedCall(Name),
    ReplaceableCall(Name),
    /// Such as one of `longjmp` or `signal`.
    CallWithUnseenCode(Name),
    CallThroughPointer,
    CallOfProcedure,
    CallFromOutside,
    CodeBeforeMain,
    Exception,
    MismatchedArgument,
    MismatchedResult,
    MismatchedInput(Name),
    Assembly,
    ComputedJump,
    Instruction(Name),

    // Values that no input supplies.
    Global,
    PointerFrom(Name),
    Argument,
    ArgumentOfMain,
    Uninitialised,
    UninitialisedPointer,
    /// A reference, or one that is declared `nonnull`.
    RestrictedArgument,
    BypassedDeclaration,
    StreamResult,
    ForeignVariable,
    UnsettableGlobal,
    Volatile,
    Errno,

    // Numbers.
    WideInteger,
    FloatConversion,
    FloatComparison,
    UnfollowedValue,
    LargeFactor,
    VariableShift,
    BitOperation,

    // Memory.
    /// Of memory that is read.
    Contents,
    /// Of an array that is written.
    ArrayContents,
    StoreToConstant,
    AliasingStore,
    MemoryCopy,
    NewObject,
    SeveralTypes,
    /// The address of what was read has changed.
    OtherAddress,
    /// Nothing has been read or written yet.
    Start,
    UnknownExtent,
    OutsideObject,
    LargeAllocation,
    FailedAllocation,
    OneOfManyObjects,
    WrongFree,
    AddressValue,
    PointerArithmetic,
    VectorAddress,

    // What a scan's plan leaves out.
    CodeBeforeLoop,
    /// The exact cases of approximations.
    OnlyForNo,
}
