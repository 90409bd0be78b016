//! The attributes and pragmas of GCC that change what a file means, and that clang passes over with a warning.

/// Each changes the values that a type holds.
const ABOUT_TYPES: &[&str] = &["scalar_storage_order", "hardbool"];
/// The options for `optimize` that give a meaning to what is otherwise undefined, or let more throw.
const OPTIONS: &[&str] = &["wrapv", "no-strict-overflow", "no-strict-aliasing", "non-call-exceptions"];

/// The first of them in a source, or in the lines of its headers that the diagnostics quote.
pub fn find(source: &str, diagnostics: &str) -> Option<String> {
    if !diagnostics.contains("[-Wunknown-") {
        return None;
    }
    diagnostics.lines().chain(source.lines()).find_map(|line| {
        let quoted = line.split_once("optimize").and_then(|(_, rest)| rest.split_once('"')).unwrap_or_default().1;
        let option = OPTIONS.iter().find(|option| quoted.contains(*option));
        let about_type = ABOUT_TYPES.iter().find(|name| line.contains(*name));
        option.map(|option| format!("`optimize` with `{option}`")).or(about_type.map(|name| format!("`{name}`")))
    })
}
