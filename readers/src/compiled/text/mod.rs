//! LLVM's textual form, as clang 14 to 19 write it: one item a line. A function's body is parsed when it is needed.

pub mod assembly;
pub mod debug;
pub mod function;
pub mod instructions;
pub mod structures;
pub mod symbols;
pub mod tokens;
pub mod types;
pub mod values;
mod words;

pub use symbols::{Definition, Linkage, Section, Symbol};

use crate::budget::Budget;
use crate::shared::doubt::Doubt;
use crate::shared::{Read, fail};
use assembly::Assembly;
use debug::Debug;
use function::Function;
use instructions::{Call, Callee};
use rustc_hash::FxHashMap;
use std::cell::OnceCell;
use structures::Structures;
use symbols::{global, header};
use tokens::{Cursor, Token, assembly_in};
use types::{Type, Types};
use values::{Computation, Value};
use words::{SECTION_ATTRIBUTES, first_unknown};

/// An alias may name another, and a damaged file may make that circular.
const MAX_ALIASES: usize = 16;

#[derive(Default)]
pub struct Module<'a> {
    pub text: &'a str,
    pub types: Types<'a>,
    /// In the order of the text.
    pub symbols: Vec<Symbol<'a>>,
    numbers: FxHashMap<&'a str, usize>,
    /// The attributes of each group, by a name such as `#0`.
    groups: FxHashMap<&'a str, Vec<Token<'a>>>,
    pub debug: Debug<'a>,
    structures: OnceCell<Structures<'a>>,
    /// What is not understood outside the bodies of functions.
    pub unknown: Option<Doubt>,
    /// What can make code run before `main` that is not followed.
    pub unseen_start: Option<Doubt>,
    /// Whether its accesses say which types they go through, as under strict aliasing.
    pub has_typed_accesses: bool,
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
        let mut module = Self { text, types: Types::new(), ..Self::default() };
        // The lines that may have assembly or an `ifunc`, which can name any symbol.
        let mut naming = Vec::new();
        let mut lines = lines(text, 0);
        while let Some((offset, line)) = lines.next() {
            budget.spend(1 + line.len() / 16)?;
            if let Some(node) = line.trim_start().strip_prefix('!') {
                let numbered = node.split_once(" = ").and_then(|(number, node)| Some((number.parse().ok()?, node)));
                module.has_typed_accesses |= numbered.is_some_and(|(_, text)| text.starts_with("!{!\"omnipotent char"));
                module.debug.nodes.extend(numbered);
                continue;
            }
            let mut cursor = Cursor::new(line, offset)?;
            match (cursor.advance(), cursor.advance(), cursor.ahead(0), cursor.ahead(1)) {
                (Token::End, ..) => {}
                (Token::Word("target"), Token::Word("datalayout"), _, Token::Text(layout)) => {
                    module.types.set_layout(layout, offset)?
                }
                (Token::Word("source_filename"), ..) | (Token::Word("target"), Token::Word("triple"), ..) => {}
                (Token::Word("attributes"), Token::Word(name), ..) => {
                    module.groups.insert(name, cursor.rest().to_vec());
                }
                (Token::Word("module"), Token::Word("asm"), ..) => naming.push(cursor),
                (Token::Word(_) | Token::Text(_), Token::Mark('='), Token::Word("comdat"), _) => {}
                (Token::Local(name), Token::Mark('='), Token::Word("type"), _) => {
                    cursor.advance();
                    module.types.named.insert(name, Type::parse(&mut cursor)?);
                }
                (Token::Global(name), Token::Mark('='), ..) => {
                    module.add(name, global(&mut cursor)?, &cursor)?;
                    naming.extend(cursor.all().contains(&Token::Word("ifunc")).then_some(cursor));
                }
                (Token::Word(word @ ("declare" | "define")), ..) => {
                    let mut body = None;
                    while word == "define" && body.is_none() {
                        match lines.next() {
                            None => return fail(offset, "expected a line with the `}` that ends this function"),
                            Some((end, line)) if line.trim() == "}" => body = Some(&text[offset..end]),
                            Some((start, line)) if line.contains("asm") => naming.push(Cursor::new(line, start)?),
                            Some(_) => {}
                        }
                    }
                    let (result, name) = header(&mut Cursor::new(line, offset)?)?;
                    module.add(name, Definition::Function { result, text: body }, &cursor)?;
                }
                _ => return fail(offset, "expected a global, a type, a function or metadata of LLVM"),
            }
        }
        naming.iter().for_each(|line| module.note_hidden_uses(line.all()));
        (0..module.symbols.len()).for_each(|symbol| module.complete(symbol));
        Ok(module)
    }

    fn add(&mut self, name: &'a str, definition: Definition<'a>, line: &Cursor<'a>) -> Read<()> {
        if self.numbers.insert(name, self.symbols.len()).is_some() {
            return fail(line.offset, format!("`@{name}` is defined twice"));
        }
        let symbol = Symbol::new(name, definition, line);
        // The words of a function with a body count only for that function.
        if !symbol.has_body() && self.unknown.is_none() {
            self.unknown = first_unknown(line.all(), self.types.program_space).map(unknown_word);
        }
        self.symbols.push(symbol);
        Ok(())
    }

    fn note_hidden_uses(&mut self, line: &[Token<'a>]) {
        let mut named = Vec::new();
        if line.contains(&Token::Word("ifunc")) {
            self.unseen_start = Some(Doubt::BodyChosenByLoader);
            named.extend(line[1..].iter().filter_map(|token| self.find(token.global()?)));
        } else if let Some(assembly) = assembly_in(line).map(Assembly::new) {
            if assembly.fills_run_section() || (line[0] == Token::Word("module") && !assembly.is_inert()) {
                self.unseen_start = Some(Doubt::AssemblyThatAddsCode);
            }
            named.extend(assembly.names().filter_map(|name| self.find(name)));
        }
        for symbol in named {
            let meant = self.resolved(symbol).unwrap_or(symbol);
            self.symbols[meant].has_hidden_uses = true;
        }
    }

    /// Settles what depends on later lines.
    fn complete(&mut self, symbol: usize) {
        let groups = self.symbols[symbol].words.iter().filter_map(|word| self.groups.get(word));
        let attributes: Vec<Token> = groups.flatten().copied().collect();
        for three in attributes.windows(3) {
            if let [Token::Text(key), Token::Mark('='), Token::Text(name)] = *three
                && SECTION_ATTRIBUTES.contains(&key)
                && self.symbols[symbol].section != Section::Run
            {
                self.symbols[symbol].section = Section::named(name);
            }
        }
        if !self.symbols[symbol].has_body() && self.unknown.is_none() {
            self.unknown = first_unknown(&attributes, self.types.program_space).map(unknown_word);
        } else if self.symbols[symbol].has_body() && self.symbols[symbol].section == Section::Run {
            self.unseen_start = Some(Doubt::FunctionRunByLoader);
        }
        match self.resolved(symbol) {
            None => self.unknown = Some(Doubt::PartialAlias),
            // Each use of an alias is read as one of its target.
            Some(target) if self.symbols[symbol].linkage == Linkage::Replaceable => {
                self.symbols[target].linkage = Linkage::Replaceable;
            }
            Some(_) => {}
        }
    }

    /// The symbol itself, or the one that it is an alias of.
    pub fn resolved(&self, symbol: usize) -> Option<usize> {
        self.named(self.symbols[symbol].name)
    }

    /// The symbol that a name means, through aliases.
    pub fn named(&self, name: &str) -> Option<usize> {
        self.symbol_of(&Value::Global(name))
    }

    /// The function that a call names.
    pub fn callee_of(&self, call: &Call) -> Option<usize> {
        let Callee::Value(value) = &call.callee else { return None };
        self.symbol_of(value).filter(|&symbol| matches!(self.symbols[symbol].definition, Definition::Function { .. }))
    }

    /// The functions that a function calls by name, once for each call.
    pub fn callees(&self, function: &Function) -> Vec<usize> {
        function.calls().filter_map(|call| self.callee_of(call)).collect()
    }

    /// The symbol that a value names, through casts and aliases.
    pub fn symbol_of<'v>(&'v self, mut value: &'v Value<'v>) -> Option<usize> {
        for _ in 0..MAX_ALIASES {
            value = match value {
                Value::Computed(cast) => match &**cast {
                    Computation::Cast { operator: "bitcast", operand, .. } => &operand.value,
                    _ => return None,
                },
                Value::Global(name) => match &self.symbols[self.find(name)?].definition {
                    Definition::Alias(other) => other.whole(),
                    _ => return self.find(name),
                },
                _ => return None,
            };
        }
        None
    }

    /// Whether an attribute is among some words, or in a group that they name.
    pub fn has_attribute(&self, words: &[&str], attribute: &str) -> bool {
        let is_in_group =
            |word: &str| self.groups.get(word).is_some_and(|group| group.contains(&Token::Word(attribute)));
        words.iter().any(|word| *word == attribute || is_in_group(word))
    }

    /// What is not understood in a line, or in the groups of attributes that it names.
    fn unknown_in(&self, tokens: &[Token<'a>]) -> Option<Doubt> {
        let names = tokens.iter().filter_map(|token| token.word()).filter(|word| word.starts_with('#'));
        let groups = names.filter_map(|name| self.groups.get(name)).map(Vec::as_slice);
        let mut parts = [tokens].into_iter().chain(groups);
        parts.find_map(|part| first_unknown(part, self.types.program_space)).map(unknown_word)
    }

    pub fn structures(&self) -> &Structures<'a> {
        self.structures.get_or_init(|| Structures::of(&self.debug))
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
            let continues = ["to label", "catch ", "filter ", "cleanup,"].iter().any(|start| words.starts_with(start))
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
        Function::parse(&mut cursor, lines, &|tokens| self.unknown_in(tokens), budget).map(Some)
    }
}

fn unknown_word(word: &str) -> Doubt {
    Doubt::UnknownWord(word.into())
}
