//! S-expressions, stored flat so that neither reading nor dropping them recurses.

use crate::budget::Budget;
use crate::shared::{MAX_NESTING, Read, fail, too_deep};

struct Node {
    start: u32,
    end: u32,
    /// The first node after this one and all that it contains.
    next: u32,
}

pub struct Forest<'a> {
    text: &'a str,
    nodes: Vec<Node>,
    nesting: usize,
}

impl<'a> Forest<'a> {
    pub fn parse(text: &'a str, budget: &Budget) -> Read<Self> {
        let mut forest = Self { text, nodes: Vec::with_capacity(text.len() / 6), nesting: 0 };
        let (bytes, mut at, mut open) = (text.as_bytes(), 0, Vec::new());
        let until =
            |from: usize, stop: &dyn Fn(u8) -> bool| bytes[from..].iter().position(|&b| stop(b)).map(|n| from + n);
        while let Some(&byte) = bytes.get(at) {
            let start = at;
            at += 1;
            match byte {
                b';' => {
                    at = until(at, &|byte| byte == b'\n').unwrap_or(bytes.len());
                    continue;
                }
                b')' => {
                    let Some(list) = open.pop() else { return fail(start, "this `)` closes nothing") };
                    let next = forest.nodes.len() as u32;
                    let node: &mut Node = &mut forest.nodes[list];
                    (node.end, node.next) = (at as u32, next);
                    continue;
                }
                b'(' if open.len() == MAX_NESTING => return too_deep(start),
                b'(' => {
                    budget.spend(2)?;
                    open.push(forest.nodes.len());
                    forest.nesting = forest.nesting.max(open.len());
                }
                b'|' | b'"' => match until(at, &|other| other == byte) {
                    Some(end) => at = end + 1,
                    None => return fail(start, format!("expected a closing `{}`", char::from(byte))),
                },
                _ if byte.is_ascii_whitespace() || byte == 0x1a => continue,
                _ => {
                    let ends =
                        |byte: u8| byte.is_ascii_whitespace() || matches!(byte, b'(' | b')' | b';' | b'|' | b'"');
                    at += bytes[at..].iter().take_while(|&&byte| !ends(byte)).count();
                }
            }
            forest.nodes.push(Node { start: start as u32, end: at as u32, next: forest.nodes.len() as u32 + 1 });
        }
        match open.first() {
            Some(&list) => fail(forest.nodes[list].start as usize, "the text ends before this `(` is closed"),
            None => Ok(forest),
        }
    }

    /// The nesting that a reader needs room for: `let` can stack conditions deeper than the text does.
    pub fn room(&self) -> usize {
        if self.text.contains("let") { MAX_NESTING.min(self.nodes.len()) } else { self.nesting }
    }

    pub fn roots(&self) -> Items<'_> {
        Items { forest: self, at: 0, end: self.nodes.len() }
    }
}

#[derive(Clone, Copy)]
pub struct Sexpr<'a> {
    forest: &'a Forest<'a>,
    pub id: usize,
}

impl<'a> Sexpr<'a> {
    pub fn offset(self) -> usize {
        self.forest.nodes[self.id].start as usize
    }

    pub fn text(self) -> &'a str {
        &self.forest.text[self.offset()..self.forest.nodes[self.id].end as usize]
    }

    /// How deep lists are nested in this expression.
    pub fn nesting(self) -> usize {
        1 + self.items().map(Self::nesting).max().unwrap_or(0)
    }

    pub fn is_list(self) -> bool {
        self.text().starts_with('(')
    }

    pub fn is_numeral(self) -> bool {
        let text = self.text();
        text.strip_prefix('-').unwrap_or(text).starts_with(|c: char| c.is_ascii_digit())
    }

    /// A symbol, without its bars.
    pub fn symbol(self) -> Option<&'a str> {
        let text = self.text();
        // Strings, `#x1f` and `#b01`, keywords, and numbers as other languages spell them.
        let is_literal = matches!(text.as_bytes(), [b'"' | b'#' | b':', ..] | [b'+' | b'.', b'0'..=b'9', ..]);
        (!self.is_list() && !self.is_numeral() && !is_literal).then(|| text.trim_matches('|'))
    }

    /// `true` or `false`, which bars do not change.
    pub fn truth(self) -> Option<bool> {
        self.symbol()?.parse().ok()
    }

    /// The name of a variable that is being declared.
    pub fn variable(self) -> Read<&'a str> {
        self.symbol().filter(|_| self.truth().is_none()).map_or_else(|| self.expected("a variable"), Ok)
    }

    pub fn name(self, what: &str) -> Read<&'a str> {
        self.symbol().map_or_else(|| self.expected(what), Ok)
    }

    /// The items of a list; an atom has none.
    pub fn items(self) -> Items<'a> {
        Items { forest: self.forest, at: self.id + 1, end: self.forest.nodes[self.id].next as usize }
    }

    /// The symbol that a list begins with, and its other items.
    pub fn call(self) -> Option<(&'a str, Items<'a>)> {
        let mut items = self.items();
        Some((items.next()?.symbol()?, items))
    }

    /// The items of a list that must have this many.
    pub fn exactly<const N: usize>(self, shape: &str) -> Read<[Self; N]> {
        self.items().take(N + 1).collect::<Vec<_>>().try_into().or_else(|_| self.expected(shape))
    }

    pub fn expected<T>(self, what: &str) -> Read<T> {
        let found: String = self.text().chars().take_while(|&c| c != '\n').take(40).collect();
        fail(self.offset(), format!("expected {what}, found `{found}`"))
    }
}

#[derive(Clone)]
pub struct Items<'a> {
    forest: &'a Forest<'a>,
    at: usize,
    end: usize,
}

impl<'a> Iterator for Items<'a> {
    type Item = Sexpr<'a>;
    fn next(&mut self) -> Option<Sexpr<'a>> {
        let item = (self.at < self.end).then_some(Sexpr { forest: self.forest, id: self.at })?;
        self.at = self.forest.nodes[self.at].next as usize;
        Some(item)
    }
}
