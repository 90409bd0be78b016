//! The limits that keep the time and the memory of a check bounded, whatever the file holds. docs/limits.md lists them.

pub const MAX_FILE_BYTES: usize = 32 << 20;
/// JSON objects and arrays, which in memory take many times their text.
pub const MAX_CONTAINERS: usize = 3_000_000;
/// For the numerator and for the denominator.
pub const MAX_DIGITS: usize = 2_000;
pub const MAX_VARIABLES: usize = 100_000;
pub const MAX_TRANSITIONS: usize = 200_000;
/// For a number that arises during a check, in 64-bit words.
pub const MAX_WORDS: usize = 1_000;
/// For the transitions that the steps build, and again for the rows that are in hand at one time. A cell is about
/// 32 bytes, so each comes to 400 MB at most.
pub const MAX_CELLS: usize = 12_000_000;
pub const MAX_CELLS_IN_A_TRANSITION: usize = 2_000_000;
/// In copies of a machine word. This is some seconds.
pub const MAX_WORK: usize = 400_000_000;
/// An operation on two fractions of one word, with its reduction, takes about as long as this many copies.
pub const WORK_PER_OPERATION: usize = 4;
/// For any one text for people. A problem in words is shorter than its file, unless long names are repeated.
pub const MAX_TEXT_BYTES: usize = MAX_FILE_BYTES;
/// For a name as it is printed: about a line.
pub const MAX_NAME_BYTES: usize = 128;
