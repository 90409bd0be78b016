//! What a scan keeps, so that the next one need only look at what has changed.
//!
//! Each entry is stored with all that it was made from, and is used only while that is unchanged. A NO or a hang is never
//! kept: it is found again.
//!
//! | Module | Job |
//! |---|---|
//! | `inputs` | The functions that some work has read, and whether they and their callees are still the same |
//! | `essence` | A digest of one function that stays when others are edited |
//! | `verdicts`, `kept` | The verdicts of one question, and how each is stored |
//! | `searches` | The searches for a hang that have found nothing, and the catalogue that they start from |

mod essence;
pub mod inputs;
mod kept;
pub mod searches;
pub mod verdicts;
