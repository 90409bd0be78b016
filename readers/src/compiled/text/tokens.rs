//! The tokens of one line of LLVM's text.

use crate::shared::{Read, fail};

/// Types and constants nest no deeper in anything that a compiler writes, and the parser recurses on them.
pub const MAX_DEPTH: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    /// A keyword, a number, or a group of attributes such as `#0`.
    Word(&'a str),
    /// After `%`, `@` and `!`, without any quotes.
    Local(&'a str),
    Global(&'a str),
    Metadata(&'a str),
    Text(&'a str),
    Mark(char),
    End,
}

impl<'a> Token<'a> {
    pub fn word(self) -> Option<&'a str> {
        if let Self::Word(word) = self { Some(word) } else { None }
    }

    pub fn global(self) -> Option<&'a str> {
        if let Self::Global(name) = self { Some(name) } else { None }
    }
}

/// The text of the assembly among some tokens, if they have any.
pub fn assembly_in<'a>(tokens: &[Token<'a>]) -> Option<&'a str> {
    let mut after = tokens.iter().skip_while(|token| **token != Token::Word("asm"));
    after.find_map(|token| if let Token::Text(text) = token { Some(*text) } else { None })
}

pub struct Cursor<'a> {
    tokens: Vec<Token<'a>>,
    at: usize,
    /// Where the line starts in the file.
    pub offset: usize,
    depth: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(line: &'a str, offset: usize) -> Read<Self> {
        let (mut tokens, mut rest) = (Vec::with_capacity(16), line.trim_start());
        while let Some(first) = rest.chars().next() {
            let sigil = usize::from(matches!(first, '%' | '@' | '!' | '#' | '$'));
            let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.$-+\\".contains(byte);
            let (name, length) = match rest[sigil..].strip_prefix('"') {
                Some(quoted) => match quoted.find('"') {
                    Some(end) => (&quoted[..end], sigil + end + 2),
                    None => return fail(offset, "expected a closing `\"`"),
                },
                None => {
                    let end = sigil + rest.bytes().skip(sigil).take_while(is_part).count();
                    (&rest[sigil..end], end.max(first.len_utf8()))
                }
            };
            tokens.push(match first {
                ';' => {
                    rest = rest.split_once('\n').unwrap_or_default().1.trim_start();
                    continue;
                }
                '%' => Token::Local(name),
                '@' => Token::Global(name),
                '!' => Token::Metadata(name),
                '"' => Token::Text(name),
                _ if name.is_empty() => Token::Mark(first),
                _ => Token::Word(&rest[..length]),
            });
            rest = rest[length..].trim_start();
        }
        Ok(Self { tokens, at: 0, offset, depth: 0 })
    }

    /// All tokens of the line.
    pub fn all(&self) -> &[Token<'a>] {
        &self.tokens
    }

    /// The tokens that are still to come.
    pub fn rest(&self) -> &[Token<'a>] {
        self.tokens.get(self.at..).unwrap_or_default()
    }

    pub fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens.get(self.at + distance).copied().unwrap_or(Token::End)
    }

    pub fn advance(&mut self) -> Token<'a> {
        let token = self.ahead(0);
        self.at += 1;
        token
    }

    pub fn take(&mut self, token: Token) -> bool {
        let seen = self.ahead(0) == token;
        self.at += usize::from(seen);
        seen
    }

    pub fn take_mark(&mut self, mark: char) -> bool {
        self.take(Token::Mark(mark))
    }

    pub fn take_word(&mut self, word: &str) -> bool {
        self.take(Token::Word(word))
    }

    pub fn expect(&mut self, mark: char) -> Read<()> {
        if self.take_mark(mark) { Ok(()) } else { self.expected(&format!("`{mark}`")) }
    }

    pub fn expect_word(&mut self, word: &str) -> Read<()> {
        if self.take_word(word) { Ok(()) } else { self.expected(&format!("`{word}`")) }
    }

    pub fn word(&mut self, what: &str) -> Read<&'a str> {
        let Token::Word(word) = self.ahead(0) else { return self.expected(what) };
        self.at += 1;
        Ok(word)
    }

    pub fn local(&mut self) -> Read<&'a str> {
        let Token::Local(name) = self.ahead(0) else { return self.expected("a name with `%`") };
        self.at += 1;
        Ok(name)
    }

    pub fn expected<T>(&self, what: &str) -> Read<T> {
        let found = match self.ahead(0) {
            Token::End => "the end of the line".into(),
            Token::Mark(mark) => format!("`{mark}`"),
            Token::Word(text)
            | Token::Local(text)
            | Token::Global(text)
            | Token::Metadata(text)
            | Token::Text(text) => {
                format!("`{text:.40}`")
            }
        };
        fail(self.offset, format!("expected {what}, found {found}"))
    }

    /// Passes over one token, or over a bracket with all that it holds. Gives the globals among them.
    pub fn skip(&mut self) -> Vec<&'a str> {
        let (mut depth, mut globals) = (0usize, Vec::new());
        loop {
            match self.advance() {
                Token::Mark('(' | '[' | '{' | '<') => depth += 1,
                Token::Mark(')' | ']' | '}' | '>') => depth = depth.saturating_sub(1),
                Token::Global(name) => globals.push(name),
                Token::End => depth = 0,
                _ => {}
            }
            if depth == 0 {
                return globals;
            }
        }
    }

    /// Items with commas between them, up to and past a closing bracket.
    pub fn list<T>(&mut self, close: char, mut item: impl FnMut(&mut Self) -> Read<T>) -> Read<Vec<T>> {
        let mut items = Vec::new();
        while !self.take_mark(close) {
            if !items.is_empty() {
                self.expect(',')?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn nested<T>(&mut self, part: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        if self.depth == MAX_DEPTH {
            return fail(self.offset, format!("this nests deeper than {MAX_DEPTH}, which is the limit"));
        }
        self.depth += 1;
        part(self).inspect(|_| self.depth -= 1)
    }

    /// The number of the node that the line attaches as `!kind !7`.
    pub fn attachment(&self, kind: &str) -> Option<usize> {
        self.tokens.windows(2).rev().find_map(|two| match two {
            [Token::Metadata(name), Token::Metadata(number)] if *name == kind => number.parse().ok(),
            _ => None,
        })
    }
}

/// The bytes of a string, with `\5C` and `\\` resolved.
pub fn unescaped(text: &str) -> Vec<u8> {
    let (mut bytes, mut rest) = (Vec::new(), text.as_bytes());
    while let [first, tail @ ..] = rest {
        let code = tail.get(..2).and_then(|digits| u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok());
        let (byte, skipped) = match (first, code, tail.first()) {
            (b'\\', Some(code), _) => (code, 2),
            (b'\\', _, Some(b'\\')) => (b'\\', 1),
            _ => (*first, 0),
        };
        bytes.push(byte);
        rest = &tail[skipped..];
    }
    bytes
}
