//! The body of a function.

use super::instructions::{Call, Instruction, Operation};
use super::tokens::{Cursor, Token};
use super::types::Type;
use super::values::{Typed, Value, attributes};
use crate::budget::Budget;
use crate::shared::doubt::Doubt;
use crate::shared::{Read, fail};
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;

/// As the C libraries of Linux and of macOS call them.
pub const STANDARD_STREAMS: &[&str] = &["stdin", "stdout", "stderr", "__stdinp", "__stdoutp", "__stderrp"];

pub struct Parameter<'a> {
    pub kind: Type<'a>,
    pub name: Cow<'a, str>,
    /// Whether an attribute rules out some values of its type, as for a reference.
    pub is_restricted: bool,
}

#[derive(Default)]
pub struct Function<'a> {
    pub parameters: Vec<Parameter<'a>>,
    pub is_variadic: bool,
    /// Each ends with an instruction that leaves it.
    pub blocks: Vec<Vec<Instruction<'a>>>,
    pub labels: FxHashMap<Cow<'a, str>, usize>,
    /// The globals that it mentions, once for each time.
    pub mentions: Vec<&'a str>,
    /// What is not understood in it.
    pub unknown: Option<Doubt>,
    /// How often each local name is mentioned, its definition included.
    uses: FxHashMap<&'a str, usize>,
    results: FxHashSet<&'a str>,
}

/// A local variable whose address is only loaded from and stored to.
#[derive(Clone, Copy)]
pub struct Scalar {
    /// It is stored to once, in the first block and before any load.
    pub is_set_once: bool,
}

impl<'a> Function<'a> {
    /// From the header, just after the function's name, and the lines of the body with their offsets.
    pub fn parse(
        header: &mut Cursor<'a>,
        lines: impl Iterator<Item = (usize, &'a str)>,
        unknown_in: &dyn Fn(&[Token<'a>]) -> Option<Doubt>,
        budget: &Budget,
    ) -> Read<Self> {
        let mut unnamed = 0;
        header.expect('(')?;
        let parameters = header.list(')', |cursor| {
            if cursor.take_word("...") {
                return Ok(None);
            }
            let kind = Type::parse(cursor)?;
            let is_restricted = attributes(cursor)?.is_restricted;
            let name: Cow<str> = cursor.local().map_or_else(|_| unnamed.to_string().into(), Cow::from);
            unnamed += usize::from(name.parse::<usize>().is_ok());
            Ok(Some(Parameter { kind, name, is_restricted }))
        })?;
        let is_variadic = parameters.iter().any(Option::is_none);
        let parameters = parameters.into_iter().flatten().collect();
        let mut function = Self { parameters, is_variadic, unknown: unknown_in(header.all()), ..Self::default() };
        let mut is_open = false;
        for (offset, line) in lines {
            budget.spend(line.len() / 4)?;
            let mut cursor = Cursor::new(line, offset)?;
            if let [Token::Word(label) | Token::Text(label), Token::Mark(':'), ..] = *cursor.all() {
                if is_open || function.labels.insert(label.into(), function.blocks.len()).is_some() {
                    return fail(offset, "this label is not new, or the block before it has no end");
                }
                function.blocks.push(Vec::new());
                is_open = true;
                cursor.advance();
                cursor.advance();
            }
            if cursor.ahead(0) == Token::End {
                continue;
            } else if function.blocks.is_empty() {
                function.labels.insert(unnamed.to_string().into(), 0);
                function.blocks.push(Vec::new());
            } else if !is_open {
                return cursor.expected("a label");
            }
            let unknown = unknown_in(cursor.rest());
            let operation = function.add(&mut cursor)?;
            is_open = !operation.ends_block();
            if !operation.is_remark() {
                function.unknown = function.unknown.take().or(unknown);
            }
        }
        if is_open || function.blocks.is_empty() {
            fail(header.offset, "the last block of this function has no end")
        } else {
            Ok(function)
        }
    }

    fn add(&mut self, cursor: &mut Cursor<'a>) -> Read<&Operation<'a>> {
        let instruction = Instruction::parse(cursor)?;
        if let Some(name) = instruction.result {
            if self.defines(name) {
                return fail(cursor.offset, format!("`%{name}` is defined twice"));
            }
            self.results.insert(name);
        }
        let is_remark = instruction.operation.is_remark();
        for token in cursor.all().iter().filter(|_| !is_remark) {
            match token {
                Token::Local(name) => *self.uses.entry(name).or_default() += 1,
                Token::Global(name) => self.mentions.push(name),
                _ => {}
            }
        }
        let last = self.blocks.len() - 1;
        let block = &mut self.blocks[last];
        block.push(instruction);
        Ok(&block[block.len() - 1].operation)
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Instruction<'a>> {
        self.blocks.iter().flatten()
    }

    pub fn calls(&self) -> impl Iterator<Item = &Call<'a>> {
        self.instructions().filter_map(|instruction| match &instruction.operation {
            Operation::Call(call) => Some(&**call),
            _ => None,
        })
    }

    /// By the name of their `alloca`.
    pub fn scalars(&self) -> FxHashMap<&'a str, Scalar> {
        struct Accesses<'f, 'a> {
            kind: &'f Type<'a>,
            count: usize,
            stores: usize,
            stored_first: bool,
        }
        let mut candidates = FxHashMap::default();
        for (block, instruction) in self
            .blocks
            .iter()
            .enumerate()
            .flat_map(|(at, block)| block.iter().map(move |instruction| (at, instruction)))
        {
            let (address, kind, is_store) = match (&instruction.operation, instruction.result) {
                (Operation::Alloca { of, count: None }, Some(name)) if block == 0 => {
                    candidates.insert(name, Accesses { kind: of, count: 0, stores: 0, stored_first: false });
                    continue;
                }
                (Operation::Load { of, address, .. }, _) => (address, of, false),
                (Operation::Store { value, address }, _) => (address, &value.kind, true),
                _ => continue,
            };
            if let Value::Local(name) = address.value
                && let Some(accesses) = candidates.get_mut(name).filter(|accesses| accesses.kind == kind)
            {
                accesses.stored_first |= is_store && block == 0 && accesses.count == 0;
                (accesses.count, accesses.stores) = (accesses.count + 1, accesses.stores + usize::from(is_store));
            }
        }
        let is_plain = |kind: &Type| matches!(kind, Type::Integer(_) | Type::Pointer | Type::Float(_));
        candidates.retain(|name, accesses| self.uses[name] == accesses.count + 1 && is_plain(accesses.kind));
        candidates
            .into_iter()
            .map(|(name, accesses)| (name, Scalar { is_set_once: accesses.stores == 1 && accesses.stored_first }))
            .collect()
    }

    /// The results of the instructions that are not modelled, each with the instruction's name.
    pub fn unknown_results(&self) -> FxHashMap<&'a str, &'a str> {
        let named = self.instructions().filter_map(|instruction| match instruction.operation {
            Operation::Unknown { name, .. } | Operation::Scatter { name, .. } => Some((instruction.result?, name)),
            _ => None,
        });
        named.collect()
    }

    /// The results that hold `stdin`, `stdout` or `stderr`.
    pub fn standard_streams(&self) -> FxHashSet<&'a str> {
        let streams = self.instructions().filter_map(|instruction| match instruction.operation {
            Operation::Load { address: Typed { value: Value::Global(name), .. }, .. }
                if STANDARD_STREAMS.contains(&name) =>
            {
                instruction.result
            }
            _ => None,
        });
        streams.collect()
    }

    pub fn defines(&self, name: &str) -> bool {
        self.results.contains(name) || self.parameters.iter().any(|parameter| parameter.name == name)
    }
}
