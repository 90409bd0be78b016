//! The layout of the JSON that rankcert writes: one line for each transition and step, in ASCII alone, so that no
//! change of encoding on the way can alter a name.

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};
use std::io::{Result, Write};

pub fn to_string(value: &impl Serialize) -> String {
    let mut bytes = Vec::with_capacity(4096);
    // Writing plain data into memory does not fail.
    let _ = value.serialize(&mut Serializer::with_formatter(&mut bytes, Layout::default()));
    bytes.push(b'\n');
    String::from_utf8(bytes).unwrap_or_default()
}

/// What lies within an item of an array stays on one line.
#[derive(Default)]
struct Layout {
    objects: usize,
    arrays: usize,
    /// The number of open objects outside the outermost array.
    outer: usize,
}

fn new_line<W: ?Sized + Write>(out: &mut W, indent: usize) -> Result<()> {
    out.write_all(b"\n")?;
    (0..indent).try_for_each(|_| out.write_all(b" "))
}

impl Formatter for Layout {
    fn begin_array<W: ?Sized + Write>(&mut self, out: &mut W) -> Result<()> {
        if self.arrays == 0 {
            self.outer = self.objects;
        }
        self.arrays += 1;
        out.write_all(b"[")
    }

    fn end_array<W: ?Sized + Write>(&mut self, out: &mut W) -> Result<()> {
        self.arrays -= 1;
        out.write_all(b"]")
    }

    fn begin_object<W: ?Sized + Write>(&mut self, out: &mut W) -> Result<()> {
        if self.arrays == 1 && self.objects == self.outer {
            new_line(out, self.objects + 1)?;
        }
        self.objects += 1;
        out.write_all(b"{")
    }

    fn end_object<W: ?Sized + Write>(&mut self, out: &mut W) -> Result<()> {
        self.objects -= 1;
        if self.arrays == 0 {
            new_line(out, self.objects)?;
        }
        out.write_all(b"}")
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> Result<()> {
        if !first {
            out.write_all(b",")?;
        }
        if self.arrays == 0 { new_line(out, self.objects) } else { Ok(()) }
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, out: &mut W) -> Result<()> {
        out.write_all(if self.arrays == 0 { b": " } else { b":" })
    }

    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, fragment: &str) -> Result<()> {
        if fragment.is_ascii() {
            return out.write_all(fragment.as_bytes());
        }
        fragment.encode_utf16().try_for_each(|unit| match u8::try_from(unit) {
            Ok(ascii @ 0..128) => out.write_all(&[ascii]),
            _ => write!(out, "\\u{unit:04x}"),
        })
    }
}
