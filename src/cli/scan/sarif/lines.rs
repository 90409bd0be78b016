//! The lines of a source as code hosts count them: columns in units of UTF-16, and a hash for each line.

use crate::files::read_source;
use rustc_hash::FxHashMap;
use std::path::Path;

/// These three are GitHub's. Its uploader works the hash out too, and warns of one that differs.
const HASHED_UNITS: usize = 100;
const BASE: u64 = 37;
const END_OF_FILE: u16 = 0xffff;

pub struct Lines {
    /// Each as clang has read it.
    bytes: Vec<Vec<u8>>,
    hashes: Vec<String>,
}

impl Lines {
    /// A file that cannot be read has none.
    pub fn of(file: &Path) -> Self {
        let mut bytes = rankcert_check::read_file(file).unwrap_or_default();
        // Clang gets a file in UTF-16 as UTF-8.
        if bytes.contains(&0) {
            bytes = read_source(file).unwrap_or_default().into_bytes();
        }
        let hashes = hashes(&String::from_utf8_lossy(&bytes));
        let without_mark = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        Self { bytes: without_mark.split(|&byte| byte == b'\n').map(Vec::from).collect(), hashes }
    }

    /// The column of a byte, and that after the end of its line. All count from 1.
    pub fn columns(&self, line: u32, byte: u32) -> (usize, usize) {
        let own = (line as usize).checked_sub(1).and_then(|index| self.bytes.get(index));
        let own = own.map_or(&[][..], |bytes| bytes.trim_ascii_end());
        let column_after = |bytes: &[u8]| String::from_utf8_lossy(bytes).encode_utf16().count() + 1;
        let before = &own[..own.len().min(byte.saturating_sub(1) as usize)];
        (column_after(before), column_after(own))
    }

    pub fn hash(&self, line: u32) -> Option<&str> {
        self.hashes.get(line.saturating_sub(1) as usize).map(String::as_str)
    }
}

/// For each line: a polynomial in the first units from its start on, without blanks, and how many lines so far have that.
fn hashes(text: &str) -> Vec<String> {
    let plain = text.replace("\r\n", "\n").replace('\r', "\n").replace([' ', '\t'], "");
    let units = Vec::from_iter(plain.encode_utf16().chain([END_OF_FILE]));
    let starts = (0..units.len()).filter(|&at| at == 0 || units[at - 1] == u16::from(b'\n'));
    let mut counts: FxHashMap<u64, usize> = FxHashMap::default();
    let of_line = |start: usize| {
        let padded = units[start..].iter().chain(std::iter::repeat(&0)).take(HASHED_UNITS);
        let hash = padded.fold(0, |hash: u64, &unit| hash.wrapping_mul(BASE).wrapping_add(unit.into()));
        let count = counts.entry(hash).or_default();
        *count += 1;
        format!("{hash:x}:{count}")
    };
    starts.map(of_line).collect()
}

#[test]
fn the_hashes_are_those_of_githubs_uploader() {
    assert_eq!(hashes(""), ["c129715d7a2bc9a3:1"]);
    let expected = ["271789c17abda88f:1", "54703d4cd895b18:1", "180aee12dab6264:1", "a23a3dc5e078b07b:1"];
    assert_eq!(hashes(" a\nb\r\n  \t\tc\n d"), expected);
}
