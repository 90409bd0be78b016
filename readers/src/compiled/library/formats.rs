//! The formats of `printf` and `scanf`. Only listed conversions are understood.

/// For a format of `printf` whose conversions only read their arguments: how many of them print a string.
pub fn strings_printed(format: &str) -> Option<usize> {
    let is_modifier = |character: char| character.is_ascii_digit() || "#-+ '.*$IhlLqjzZt".contains(character);
    let (mut strings, mut rest) = (0, format);
    while let Some((_, specification)) = rest.split_once('%') {
        let mut characters = specification.trim_start_matches(is_modifier).chars();
        match characters.next()? {
            's' | 'S' => strings += 1,
            conversion if "diouxXeEfFgGaAcCpm%".contains(conversion) => {}
            _ => return None,
        }
        rest = characters.as_str();
    }
    Some(strings)
}

/// One conversion of `scanf`.
#[derive(Clone, Copy)]
pub struct Item {
    /// In bytes.
    pub size: i64,
    pub is_character: bool,
    /// What stands in the format just before it.
    pub follows: Lead,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Lead {
    Nothing,
    /// It skips all the spaces of the input.
    Space,
    /// It may fail to match.
    Text,
}

impl Item {
    /// Whether some input is no such item. `%c` takes any byte.
    pub fn can_mismatch(self) -> bool {
        !self.is_character || self.follows == Lead::Text
    }
}

/// The items of a format of `scanf`, if it reads only integers and single characters, and has no width that limits one.
pub fn scanned_items(format: &str, pointer_bytes: i64) -> Option<Vec<Item>> {
    let mut parts = format.split('%');
    let (mut lead, mut items) = (parts.next()?, Vec::new());
    for part in parts {
        let conversion = part.trim_start_matches(['h', 'l', 'z']);
        let is_character = part.starts_with('c');
        let size = match &part[..part.len() - conversion.len()] {
            _ if is_character => 1,
            _ if !conversion.starts_with(['d', 'i', 'u', 'x']) => return None,
            "hh" => 1,
            "h" => 2,
            "" => 4,
            "l" | "z" => pointer_bytes,
            "ll" => 8,
            _ => return None,
        };
        let follows = match lead.trim() {
            _ if lead.is_empty() => Lead::Nothing,
            "" => Lead::Space,
            _ => Lead::Text,
        };
        items.push(Item { size, is_character, follows });
        lead = &conversion[1..];
    }
    Some(items)
}
