//! The names that the readers of C make up, and what each stands for.

/// A name may go on with `!`, and with `#2` for a second of its kind.
#[rustfmt::skip]
const MEANINGS: [(&str, &str); 21] = [
    ("value.kept", "a value that the program has worked out, and has no name for"),
    ("memory.cell", "a place in memory that has no name"),
    ("element.value", "the value of an array's element, or behind a pointer"),
    ("element.known", "1 while such a value is known"),
    ("array.uniform", "1 while all elements of an array but one are equal"),
    ("array.usual", "the value of those equal elements"),
    ("array.at", "the address of the one element of an array that is followed"),
    ("array.value", "the value of that element"),
    ("object.end", "the address at which an object ends"),
    ("index.inside", "1 if an index lies within its array"),
    ("float.ordinal", "the place of a floating-point number among all of them, in order"),
    ("stream.left", "how much the input still holds"),
    ("stream.after", "1 if a number has just been read"),
    ("input.left", "how much the streams still hold"),
    ("interruptions.left", "how many calls may still be interrupted"),
    ("links.top", "more than the length of any chain of links"),
    ("links.intact", "the length up to which chains of links are known to end"),
    ("steps.left", "how many steps the longest run still takes"),
    ("visits.left", "how often the cycles outside the loop still go round"),
    ("inner.left", "how often an inner loop still goes round"),
    ("fuel!", "how many counted steps a bound still allows"),
];
const ABOUT_TEMPORARIES: &str = "`@t0` and the like tell apart the values that one step picks or works out";

/// As the source has it: without the number that tells the copies of a variable apart.
pub fn spelling(name: &str) -> &str {
    name.split('#').next().unwrap_or(name)
}

fn meaning(name: &str) -> Option<&'static str> {
    let name = spelling(name);
    // The built-in reader ends such a name with a line.
    let is_kept = name.strip_prefix("value.").is_some_and(|line| line.parse::<u32>().is_ok());
    let listed = if is_kept { MEANINGS[0].0 } else { name };
    let known = MEANINGS.iter().find(|(own, _)| *own == listed || Some(*own) == listed.strip_suffix('!'));
    known.map(|&(_, meaning)| meaning).or(name.ends_with('!').then_some("a number that only the proof has"))
}

pub fn is_made_up(name: &str) -> bool {
    meaning(name).is_some()
}

/// A function's text in the source's spelling, and then what the made-up names among its variables mean.
pub fn explained<'n>(text: &str, variables: impl Iterator<Item = &'n String>) -> String {
    let (mut text, mut meanings) = (text.to_owned(), Vec::new());
    for name in std::collections::BTreeSet::from_iter(variables).into_iter().rev() {
        text = text.replace(name, spelling(name));
        let sentence = meaning(name).map(|meaning| format!("`{}` is {meaning}", spelling(name)));
        meanings.extend(sentence.filter(|sentence| !meanings.contains(sentence)));
    }
    if meanings.is_empty() { text } else { format!("{text} ({})", meanings.join("; ")) }
}

/// A paragraph on those of a problem's variables that are made up and stand in a text. It is empty if there are none.
pub fn legend(text: &str, variables: &[String]) -> String {
    let mut lines: Vec<String> = Vec::new();
    let words = std::collections::BTreeSet::from_iter(variables.iter().map(|name| spelling(name)));
    for (name, meaning) in words.into_iter().filter_map(|name| Some((name, meaning(name)?))) {
        let is_whole = |(at, _): (usize, &str)| !text[at + name.len()..].starts_with(char::is_alphanumeric);
        if text.match_indices(name).any(is_whole) {
            lines.push(format!("  `{}` is {meaning}.\n", rankcert_check::internals::readable::plain(name)));
        }
    }
    let has_temporary = text.split("@t").skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    lines.extend(has_temporary.then(|| format!("  {ABOUT_TEMPORARIES}.\n")));
    if lines.is_empty() { String::new() } else { format!("\nNames that are not the source's:\n{}", lines.concat()) }
}
