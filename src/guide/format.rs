//! Which format a file is read as, if the user does not say.

use rankcert_readers::budget::Budget;
use rankcert_readers::error::{Error, bad_input};
use rankcert_readers::format::Format;
use rankcert_readers::read::{Request, read_as};
use rankcert_readers::shared::Input;

/// Without a format it goes by the extension, and by the content where there is none or the file does not parse that way.
pub fn read(request: &Request, format: Option<Format>, budget: &Budget) -> Result<Input, Error> {
    let text = rankcert_check::internals::read::decode(request.bytes).map_err(bad_input)?;
    let attempt = |format| read_as(format, &text, request, budget);
    if let Some(format) = format {
        return attempt(format);
    }
    let Some(named) = request.path.and_then(|path| Format::from_extension(path.extension()?.to_str()?)) else {
        return attempt(detect(&text).unwrap_or(Format::Loop));
    };
    let first = match attempt(named) {
        Err(error) if error != Error::Timeout => error,
        result => return result,
    };
    let Some(guess) = detect(&text).filter(|&guess| !looks_like(named, guess)) else { return Err(first) };
    let progress = |error: &Error| if let Error::Input(error) = error { error.position() } else { None };
    match attempt(guess) {
        Ok(mut input) => {
            input.warnings.push(format!(
                "it is not {}, as its extension says, and was read as {}",
                name(named),
                name(guess)
            ));
            Ok(input)
        }
        // The reader that got further is more likely the right one.
        Err(second) if second == Error::Timeout || progress(&second) > progress(&first) => Err(second),
        Err(_) => Err(first),
    }
}

/// Whether a good file of one format may be detected as another.
fn looks_like(format: Format, detected: Format) -> bool {
    format == detected
        || matches!((format, detected), (Format::Cpp, Format::C) | (Format::Prolog, Format::Loop | Format::C))
}

fn name(format: Format) -> &'static str {
    match format {
        Format::Loop => "a loop",
        Format::Json => "JSON",
        Format::Ari => "ARI",
        Format::Smt2 => "SMT-LIB",
        Format::Koat => "KoAT",
        Format::C => "C",
        Format::Cpp => "C++",
        Format::Prolog => "Prolog",
        Format::Llvm => "LLVM's text",
        _ => "another format",
    }
}

/// The format that the content shows, if it shows one.
fn detect(text: &str) -> Option<Format> {
    let begins = |line: &str, starts: &[&str]| starts.iter().any(|start| line.starts_with(start));
    let is_include = |line: &str| begins(line, &["#include <", "#include<", "#include \""]);
    let is_blank = |line: &str| line.is_empty() || begins(line, &["#", "//", "%", ";"]);
    let mut lines = text.lines().map(str::trim);
    let first = lines.find(|line| is_include(line) || !is_blank(line))?;
    if is_include(first) || first.starts_with("/*") {
        return Some(Format::C);
    } else if first.starts_with('{') {
        return Some(Format::Json);
    }
    match first.strip_prefix('(') {
        Some(rest) if rest.trim().is_empty() => by_first_list(first_word(lines.find(|line| !is_blank(line))?)),
        Some(rest) => by_first_list(first_word(rest)),
        None => by_first_line(first),
    }
}

fn first_word(text: &str) -> &str {
    text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default()
}

fn by_first_list(word: &str) -> Option<Format> {
    match word {
        "format" | "theory" | "fun" | "entrypoint" | "rule" | "meta" => Some(Format::Ari),
        "declare" | "define" | "set" => Some(Format::Smt2),
        "GOAL" | "STARTTERM" | "VAR" | "RULES" | "COMMENT" => Some(Format::Koat),
        _ => None,
    }
}

fn by_first_line(line: &str) -> Option<Format> {
    let is_clause = line.contains(":-") || line.contains("<-");
    match first_word(line) {
        "source_filename" | "target" | "define" | "declare" if !is_clause => Some(Format::Llvm),
        "while" | "domain" | "assume" => Some(Format::Loop),
        "int" | "void" | "extern" | "typedef" | "static" | "const" | "enum" | "long" | "unsigned" | "signed"
        | "bool" | "_Bool" | "struct" | "char" | "inline" => Some(Format::C),
        _ => (is_clause || line.contains('←')).then_some(Format::Loop),
    }
}
