//! Functions, variables and aliases: how each is linked, and where it is put.

use super::tokens::{Cursor, Token};
use super::types::Type;
use super::values::{Typed, Value, skip_to_type};
use crate::shared::Read;

/// The loader runs what these sections hold or point to. A name may go on after a dot, as with a priority.
const RUN_SECTIONS: &[&str] = &[".init", ".fini", ".init_array", ".preinit_array", ".fini_array", ".ctors", ".dtors"];
/// The same on macOS and on Windows, as parts of names.
const FOREIGN_RUN_SECTIONS: &[&str] = &["__mod_init_func", "__mod_term_func", ".CRT"];

#[derive(Clone, Copy, Default, PartialEq, Hash)]
pub enum Linkage {
    /// Other files cannot name it.
    Internal,
    /// One file defines it, or all define it alike.
    #[default]
    Strong,
    /// The body of an inline function that another file defines too.
    InlineCopy,
    /// Another file may replace its definition by a different one.
    Replaceable,
    /// Its address is null if no file defines it.
    Optional,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Usual,
    /// Code can walk such a section from the linker's symbols for its bounds.
    Named,
    /// The loader calls it, or what it points to.
    Run,
}

pub struct Symbol<'a> {
    pub name: &'a str,
    pub offset: usize,
    pub linkage: Linkage,
    /// Whether other files can name it.
    pub exported: bool,
    pub section: Section,
    /// Assembly or an `ifunc` names it, so it has uses that the instructions do not show.
    pub has_hidden_uses: bool,
    /// The words of its line, among which are its attributes and their groups.
    pub words: Vec<&'a str>,
    /// Its node of debug information.
    pub described: Option<usize>,
    pub definition: Definition<'a>,
}

pub enum Definition<'a> {
    /// With the text from its header to its end, if it has a body.
    Function {
        result: Type<'a>,
        text: Option<&'a str>,
    },
    Variable {
        kind: Type<'a>,
        initial: Option<Value<'a>>,
        constant: bool,
        mentions: Vec<&'a str>,
    },
    Alias(Value<'a>),
}

pub fn is_run_section(name: &str) -> bool {
    // Linux marks its own start-up code so, and calls it like any other.
    let is_the_kernels = [".init.text", ".init.data", ".init.rodata"].contains(&name);
    let goes_on_as_one = |rest: &str| !rest.starts_with(|next: char| next.is_alphabetic() || next == '_');
    let is_listed = RUN_SECTIONS.iter().any(|start| name.strip_prefix(start).is_some_and(goes_on_as_one));
    (is_listed && !is_the_kernels) || FOREIGN_RUN_SECTIONS.iter().any(|part| name.contains(part))
}

impl Section {
    pub fn named(name: &str) -> Self {
        match name {
            // It only lists what the linker has to keep.
            "llvm.metadata" => Self::Usual,
            _ if is_run_section(name) => Self::Run,
            _ => Self::Named,
        }
    }
}

impl<'a> Symbol<'a> {
    /// From the line that declares or defines it.
    pub fn new(name: &'a str, definition: Definition<'a>, line: &Cursor<'a>) -> Self {
        let is_keyword = |word: &&str| !word.starts_with(|first: char| first.is_ascii_digit() || first == '-');
        let mut words: Vec<&str> = line.all().iter().filter_map(|token| token.word()).filter(is_keyword).collect();
        words.dedup();
        let has_any = |wanted: &[&str]| words.iter().any(|word| wanted.contains(word));
        let exported = !has_any(&["internal", "private"]);
        let linkage = match () {
            () if has_any(&["weak", "linkonce", "common", "externally_initialized"]) => Linkage::Replaceable,
            // Clang 14 writes this for a weak constant of C, which another file may give another value.
            () if has_any(&["weak_odr"]) && has_any(&["constant"]) => Linkage::Replaceable,
            () if has_any(&["extern_weak"]) => Linkage::Optional,
            () if has_any(&["available_externally"]) => Linkage::InlineCopy,
            () if exported => Linkage::Strong,
            () => Linkage::Internal,
        };
        let named = line.all().windows(2).find_map(|two| match *two {
            [Token::Word("section"), Token::Text(name)] => Some(Section::named(name)),
            _ => None,
        });
        // The lists of constructors and destructors are appended to.
        let section = named.unwrap_or(if has_any(&["appending"]) { Section::Run } else { Section::Usual });
        let (offset, described) = (line.offset, line.attachment("dbg"));
        Self { name, offset, linkage, exported, section, has_hidden_uses: false, words, described, definition }
    }

    pub fn has_body(&self) -> bool {
        matches!(self.definition, Definition::Function { text: Some(_), .. })
    }

    pub fn is_variable(&self) -> bool {
        matches!(self.definition, Definition::Variable { .. })
    }

    pub fn variable_type(&self) -> Option<&Type<'a>> {
        if let Definition::Variable { kind, .. } = &self.definition { Some(kind) } else { None }
    }

    /// The loader calls a function of the file to choose its body.
    pub fn is_ifunc(&self) -> bool {
        self.words.contains(&"ifunc")
    }

    /// Whether it can be got at without any instruction that names it.
    pub fn is_reached_unseen(&self) -> bool {
        self.has_hidden_uses || (self.is_variable() && self.section != Section::Usual)
    }
}

/// The type of a function's result, and its name.
pub fn header<'a>(cursor: &mut Cursor<'a>) -> Read<(Type<'a>, &'a str)> {
    skip_to_type(cursor);
    let result = Type::parse(cursor)?;
    let Token::Global(name) = cursor.ahead(0) else { return cursor.expected("the name of a function") };
    cursor.advance();
    Ok((result, name))
}

/// What follows `@name =`.
pub fn global<'a>(cursor: &mut Cursor<'a>) -> Read<Definition<'a>> {
    while !matches!(cursor.ahead(0), Token::Word("global" | "constant" | "alias" | "ifunc") | Token::End) {
        cursor.skip();
    }
    let keyword = cursor.word("`global`, `constant` or `alias`")?;
    let kind = Type::parse(cursor)?;
    Ok(match keyword {
        "ifunc" => Definition::Function { result: kind, text: None },
        "alias" => {
            cursor.expect(',')?;
            Definition::Alias(if Type::starts_at(cursor.ahead(0)) {
                Typed::parse(cursor)?.value
            } else {
                Value::parse(cursor)?
            })
        }
        _ => {
            let is_declaration = match cursor.ahead(0) {
                Token::Word(word) => word == "align" || word.starts_with('#'),
                other => matches!(other, Token::Mark(',') | Token::End),
            };
            let initial = (!is_declaration).then(|| Value::parse(cursor)).transpose()?;
            let mentions = cursor.all()[1..].iter().filter_map(|token| token.global()).collect();
            Definition::Variable { kind, initial, constant: keyword == "constant", mentions }
        }
    })
}
