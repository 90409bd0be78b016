//! The words of a command.

use std::path::Path;

/// A response file may name another, or itself.
const MAX_RESPONSE_FILES: usize = 64;

/// The format of the database quotes only with `"` and `\`, but many tools write what a shell reads. So apostrophes quote
/// unless one is left open, or a path of the entry has one and the shell would remove them all.
pub fn split(command: &str, has_apostrophe_in_path: bool) -> Option<Vec<String>> {
    let keeps_apostrophe = |words: &Vec<String>| words.iter().any(|word| word.contains('\''));
    let as_shell = shlex::split(command);
    let literal = || shlex::split(&with_apostrophes_escaped(command));
    match as_shell {
        Some(words) if has_apostrophe_in_path && !keeps_apostrophe(&words) && has_inner_apostrophe(command) => {
            literal()
        }
        Some(words) => Some(words),
        None => literal(),
    }
}

/// As in `o'neil`.
fn has_inner_apostrophe(command: &str) -> bool {
    let characters: Vec<char> = command.chars().collect();
    characters.windows(3).any(|three| three[0].is_alphanumeric() && three[1] == '\'' && three[2].is_alphanumeric())
}

fn with_apostrophes_escaped(command: &str) -> String {
    let (mut escaped, mut is_quoted, mut is_after_backslash) = (String::new(), false, false);
    for character in command.chars() {
        match character {
            _ if is_after_backslash => {}
            '"' => is_quoted = !is_quoted,
            '\'' if !is_quoted => escaped.push('\\'),
            _ => {}
        }
        is_after_backslash = character == '\\' && !is_after_backslash;
        escaped.push(character);
    }
    escaped
}

/// The words of a command, with those of its response files in place of their names.
pub fn expanded(command: &[String], folder: &Path) -> Result<Vec<String>, String> {
    let (mut waiting, mut words, mut left) =
        (Vec::from_iter(command.iter().rev().cloned()), Vec::new(), 0..MAX_RESPONSE_FILES);
    while let Some(word) = waiting.pop() {
        let more: Vec<String> = if let Some(name) = word.strip_prefix('@') {
            let (path, fault) = (folder.join(name), |why: &str| format!("the response file `{name}` {why}"));
            left.next().ok_or_else(|| fault(&format!("is one more than the limit of {MAX_RESPONSE_FILES}")))?;
            let bytes = path
                .is_file()
                .then(|| rankcert_check::read_file(&path).ok())
                .flatten()
                .ok_or_else(|| fault("cannot be read"))?;
            let text = rankcert_check::internals::read::decode(&bytes).map(String::from);
            let text = text.or_else(|why| {
                if bytes.trim_ascii().is_empty() {
                    Ok(String::new())
                } else {
                    Err(fault(&format!("cannot be read: {why}")))
                }
            })?;
            split(&text, false).ok_or_else(|| fault("has a quote that is not closed"))?
        } else if let Some(list) = word.strip_prefix("-Wp,") {
            list.split(',').map(str::to_owned).collect()
        } else {
            words.push(word);
            continue;
        };
        waiting.extend(more.into_iter().rev());
    }
    Ok(words)
}
