//! The comments, tokens and macros of annotations.

/// Longer ones first.
const OPERATORS: &[&str] =
    &["<==>", "==>", "-->", "<=", ">=", "==", "!=", "&&", "||", "^^", "<<", ">>", "->", "++", "--", ".."];
/// Macros may double the text at each level. Past this many tokens the rest are not replaced.
const MAX_EXPANDED_TOKENS: usize = 10_000;
const MAX_MACRO_DEPTH: usize = 64;

/// The text of an annotation without its `//` comments, and with spaces for its `@`.
pub fn without_comments(text: &str) -> String {
    let lines = text.lines().map(|line| line.split("//").next().unwrap_or_default().replace('@', " "));
    lines.collect::<Vec<_>>().join("\n")
}

pub fn is_name(token: &str) -> bool {
    token.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

pub fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let first = rest.chars().next()?;
        let tail = &rest[first.len_utf8()..];
        let run = |part: fn(char) -> bool| first.len_utf8() + tail.find(|c| !part(c)).unwrap_or(tail.len());
        let length = match first {
            '"' | '\'' => tail.find(first).map_or(rest.len(), |end| end + 2),
            '0'..='9' => run(|c| c.is_alphanumeric() || c == '_' || c == '.'),
            _ if first == '\\' || is_name(rest) => run(|c| c.is_alphanumeric() || c == '_'),
            _ => OPERATORS
                .iter()
                .find(|operator| rest.starts_with(*operator))
                .map_or(first.len_utf8(), |operator| operator.len()),
        };
        let token;
        (token, rest) = rest.split_at(length);
        Some(token)
    })
}

/// Replaces the macros without parameters. One that cannot be replaced gets a `#`, which no expression has.
pub fn expand<'a>(text: &'a str, replacement: &dyn Fn(&str) -> Option<&'a str>) -> String {
    let (mut result, mut open, mut steps) = (Vec::new(), vec![("", tokens(text))], 0);
    while let Some((_, rest)) = open.last_mut() {
        let Some(token) = rest.next() else {
            open.pop();
            continue;
        };
        steps += usize::from(open.len() > 1);
        let is_keyword = token == "loop" || result.last() == Some(&"loop");
        match replacement(token).filter(|_| !is_keyword && open.iter().all(|outer| outer.0 != token)) {
            Some(_) if steps > MAX_EXPANDED_TOKENS || open.len() > MAX_MACRO_DEPTH => result.extend(["#", token]),
            Some(text) => open.push((token, tokens(text))),
            None => result.push(token),
        }
    }
    result.join(" ")
}
