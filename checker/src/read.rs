//! From a file to text, and from text to a certificate or a problem.

use crate::certificate::{CERTIFICATE_FORMAT, Certificate, VERSION};
use crate::limits::{MAX_CONTAINERS, MAX_FILE_BYTES};
use crate::names::{quoted, shortened};
use crate::problem::{PROBLEM_FORMAT, PROBLEM_VERSION, Problem};
use serde::de::DeserializeOwned;
use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;

/// A file, or standard input for `-`. It reads one byte past the limit, for [`decode`] to refuse.
pub fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(8192);
    let source: Box<dyn Read> =
        if path == Path::new("-") { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
    source.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Reads UTF-8, UTF-16 or else Latin-1, without a byte-order mark and with plain spaces and line ends.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(format!("the file is larger than {} MiB, which is the limit", MAX_FILE_BYTES >> 20));
    }
    let binary = || "this is a binary file, not text".to_string();
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (pairs, []) => char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>().ok(),
        _ => None,
    };
    let mut text: Cow<str> = match bytes {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes).ok_or_else(binary)?.into(),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes).ok_or_else(binary)?.into(),
        [1..=255, 0, ..] => wide(bytes, u16::from_le_bytes).ok_or_else(binary)?.into(),
        [0, 1..=255, ..] => wide(bytes, u16::from_be_bytes).ok_or_else(binary)?.into(),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => str::from_utf8(rest).map_or_else(|_| mixed(rest).into(), Cow::from),
    };
    if text.bytes().fold(false, |found, byte| found | matches!(byte, 0..=8 | 14..=25 | 28..=31)) {
        return Err(binary());
    }
    if text.contains('\r') || !text.is_ascii() {
        let spaces = ['\u{a0}', '\u{202f}', '\u{2007}', '\u{2009}', '\u{feff}'];
        text = text.replace("\r\n", "\n").replace('\r', "\n").replace(spaces, " ").into();
    }
    if text.trim().is_empty() { Err("the file is empty".into()) } else { Ok(text) }
}

/// UTF-8 in which each invalid byte is taken for Latin-1.
fn mixed(bytes: &[u8]) -> String {
    let chunks = bytes.utf8_chunks();
    chunks.flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| char::from(byte)))).collect()
}

pub fn certificate(text: &str) -> Result<Certificate, String> {
    let certificate: Certificate = parse(text, CERTIFICATE_FORMAT)?;
    known(&certificate.format, certificate.version, CERTIFICATE_FORMAT)?;
    validated(&certificate.problem)?;
    let least = certificate.least_version();
    if certificate.version < least { Err(format!("this needs version {least}")) } else { Ok(certificate) }
}

pub fn problem(text: &str) -> Result<Problem, String> {
    let problem = parse(text, PROBLEM_FORMAT)?;
    validated(&problem).map(|()| problem)
}

fn validated(problem: &Problem) -> Result<(), String> {
    known(&problem.format, problem.version, PROBLEM_FORMAT)?;
    problem.validate().map_err(|fault| fault.to_string())
}

/// A file of another format or version is reported as that, and not by the first field that is strange.
fn parse<T: DeserializeOwned>(text: &str, format: &str) -> Result<T, String> {
    #[derive(serde::Deserialize)]
    struct Header {
        format: String,
        version: u32,
    }
    if text.len() > MAX_CONTAINERS && text.matches(['{', '[']).count() > MAX_CONTAINERS {
        return Err(format!("the file has more than {MAX_CONTAINERS} objects and arrays, which is the limit"));
    }
    serde_json::from_str(text).or_else(|error| {
        if let Ok(header) = serde_json::from_str::<Header>(text) {
            known(&header.format, header.version, format)?;
        }
        Err(format!("not a {format}: {}", shortened(&error.to_string())))
    })
}

fn known(format: &str, version: u32, expected: &str) -> Result<(), String> {
    let latest = if expected == PROBLEM_FORMAT { PROBLEM_VERSION } else { VERSION };
    match (format == expected, (1..=latest).contains(&version)) {
        (true, true) => Ok(()),
        (true, false) => Err(format!("unknown version {version} of {expected}; this release reads 1 to {latest}")),
        (false, _) => Err(format!("the format is {}, expected {expected:?}", quoted(format))),
    }
}
