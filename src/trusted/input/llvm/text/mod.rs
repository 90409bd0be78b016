//! LLVM's textual form, as clang 14 to 19 write it: one item a line. A function's body is parsed when it is needed.

pub mod debug;
pub mod function;
pub mod instructions;
pub mod tokens;
pub mod types;
pub mod values;

use crate::budget::Budget;
use crate::trusted::input::shared::{Read, fail};
use debug::Debug;
use function::Function;
use rustc_hash::FxHashMap;
use tokens::{Cursor, Token};
use types::{Type, Types};
use values::{Typed, Value, skip_to_type};

pub struct Symbol<'a> {
    pub name: &'a str,
    pub offset: usize,
    /// Whether other files can name it.
    pub exported: bool,
    /// Whether another file may replace its definition by a different one.
    pub is_weak: bool,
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
    /// `in_section` says that the loader may do something with it, such as call what it points to.
    Variable {
        kind: Type<'a>,
        initial: Option<Value<'a>>,
        constant: bool,
        in_section: bool,
        mentions: Vec<&'a str>,
    },
    Alias(Value<'a>),
}

pub struct Module<'a> {
    pub text: &'a str,
    pub types: Types<'a>,
    /// In the order of the text.
    pub symbols: Vec<Symbol<'a>>,
    numbers: FxHashMap<&'a str, usize>,
    pub debug: Debug<'a>,
}

/// The lines of a part of the text, each with its offset in the whole.
fn lines(text: &str, mut offset: usize) -> impl Iterator<Item = (usize, &str)> {
    text.split_inclusive('\n').map(move |line| {
        offset += line.len();
        (offset - line.len(), line)
    })
}

impl<'a> Module<'a> {
    pub fn parse(text: &'a str, budget: &Budget) -> Read<Self> {
        let mut module = Self {
            text,
            types: Types::new(),
            symbols: Vec::new(),
            numbers: FxHashMap::default(),
            debug: Debug::default(),
        };
        let mut lines = lines(text, 0);
        while let Some((offset, line)) = lines.next() {
            budget.spend(1 + line.len() / 16)?;
            if let Some(node) = line.trim_start().strip_prefix('!') {
                module
                    .debug
                    .0
                    .extend(node.split_once(" = ").and_then(|(number, node)| Some((number.parse().ok()?, node))));
                continue;
            }
            let mut cursor = Cursor::new(line, offset)?;
            match (cursor.advance(), cursor.advance(), cursor.ahead(0), cursor.ahead(1)) {
                (Token::End, ..) => {}
                (Token::Word("target"), Token::Word("datalayout"), _, Token::Text(layout)) => {
                    module.types.set_layout(layout, offset)?
                }
                (Token::Word("source_filename" | "target" | "attributes" | "module"), ..) => {}
                (Token::Word(_) | Token::Text(_), Token::Mark('='), Token::Word("comdat"), _) => {}
                (Token::Local(name), Token::Mark('='), Token::Word("type"), _) => {
                    cursor.advance();
                    module.types.named.insert(name, Type::parse(&mut cursor)?);
                }
                (Token::Global(name), Token::Mark('='), ..) => module.add(name, global(&mut cursor)?, &cursor)?,
                (Token::Word(word @ ("declare" | "define")), ..) => {
                    let mut body = None;
                    if word == "define" {
                        let Some((end, _)) = lines.find(|line| line.1.trim() == "}") else {
                            return fail(offset, "expected a line with the `}` that ends this function");
                        };
                        body = Some(&text[offset..end]);
                    }
                    let (result, name) = header(&mut Cursor::new(line, offset)?)?;
                    module.add(name, Definition::Function { result, text: body }, &cursor)?;
                }
                _ => return fail(offset, "expected a global, a type, a function or metadata of LLVM"),
            }
        }
        Ok(module)
    }

    fn add(&mut self, name: &'a str, definition: Definition<'a>, line: &Cursor) -> Read<()> {
        if self.numbers.insert(name, self.symbols.len()).is_some() {
            return fail(line.offset, format!("`@{name}` is defined twice"));
        }
        let exported = !line.all().iter().take(3).any(|token| matches!(token, Token::Word("internal" | "private")));
        self.symbols.push(Symbol {
            name,
            offset: line.offset,
            exported,
            is_weak: line.all().iter().take(3).any(|token| matches!(token, Token::Word("weak" | "linkonce"))),
            described: line.attachment("dbg"),
            definition,
        });
        Ok(())
    }

    /// The number of a symbol.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).copied()
    }

    /// What the source calls a symbol.
    pub fn source_name(&self, symbol: usize) -> &'a str {
        let symbol = &self.symbols[symbol];
        symbol.described.and_then(|node| self.debug.field(node, "name")).unwrap_or(symbol.name)
    }

    /// The body of a symbol, if it is a function that has one.
    pub fn body(&self, symbol: usize, budget: &Budget) -> Read<Option<Function<'a>>> {
        let Symbol { offset, definition: Definition::Function { text: Some(text), .. }, .. } = self.symbols[symbol]
        else {
            return Ok(None);
        };
        // A `switch`, an `invoke` and a `landingpad` go on over several lines.
        let (mut joined, mut in_cases) = (Vec::<(usize, usize)>::new(), false);
        for (start, line) in lines(text, offset) {
            let words = line.trim();
            let continues = ["to label", "catch ", "filter ", "cleanup,"].iter().any(|it| words.starts_with(it))
                || words == "cleanup";
            match joined.last_mut().filter(|_| in_cases || continues) {
                Some(last) => last.1 = start + line.len(),
                None => joined.push((start, start + line.len())),
            }
            in_cases = (in_cases || words.starts_with("switch ")) && !words.contains(']');
        }
        let mut lines = joined.into_iter().map(|(start, end)| (start, &self.text[start..end]));
        let mut cursor = Cursor::new(lines.next().unwrap_or_default().1, offset)?;
        header(&mut cursor)?;
        if cursor.all().last() != Some(&Token::Mark('{')) {
            return fail(offset, "expected this line to end with `{`");
        }
        Function::parse(&mut cursor, lines, budget).map(Some)
    }
}

/// The type of a function's result, and its name.
fn header<'a>(cursor: &mut Cursor<'a>) -> Read<(Type<'a>, &'a str)> {
    skip_to_type(cursor);
    let result = Type::parse(cursor)?;
    let Token::Global(name) = cursor.ahead(0) else { return cursor.expected("the name of a function") };
    cursor.advance();
    Ok((result, name))
}

fn global<'a>(cursor: &mut Cursor<'a>) -> Read<Definition<'a>> {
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
            let is_declaration = matches!(cursor.ahead(0), Token::Mark(',') | Token::End | Token::Word("align"));
            let initial = (!is_declaration).then(|| Value::parse(cursor)).transpose()?;
            let has = |word| cursor.all().contains(&Token::Word(word));
            let is_run = |token: &Token| matches!(token, Token::Text(name) if [".init", ".preinit", ".fini", ".ctors", ".dtors"].iter().any(|it| name.starts_with(it)));
            let in_section =
                (has("appending") && !has("section")) || (has("section") && cursor.all().iter().any(is_run));
            let mentions =
                cursor.all()[1..].iter().filter_map(|it| if let Token::Global(name) = it { Some(*name) } else { None });
            Definition::Variable {
                kind,
                initial,
                constant: keyword == "constant",
                in_section,
                mentions: mentions.collect(),
            }
        }
    })
}
