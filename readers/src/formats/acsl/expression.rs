//! The affine expressions of annotations, with the meaning that C gives them over the mathematical integers.

use super::Meaning;
use super::lexer::is_name;
use crate::forms::{Form, FormExt, Rational};
use crate::shared::formula::{Comparison, Formula};
use num_bigint::BigInt;

/// Bounds both the recursion of the parser and the size of its numbers.
const MAX_TOKENS: usize = 400;
/// Far beyond any type of C.
const MAX_LITERAL_DIGITS: usize = 64;

type Parsed<T> = Result<T, String>;

enum Value {
    Term(Form),
    Condition(Formula),
}

impl Value {
    fn term(self) -> Parsed<Form> {
        if let Self::Term(form) = self { Ok(form) } else { Err("expected a term, found a condition".into()) }
    }

    fn condition(self) -> Formula {
        match self {
            Self::Term(form) => Formula::compare(&form, Comparison::Unequal, &Form::default()),
            Self::Condition(formula) => formula,
        }
    }
}

/// The operands of `&&`, if that is the outermost operator, and else the whole.
pub fn conjuncts<'t, 'a>(tokens: &'t [&'a str]) -> Vec<&'t [&'a str]> {
    let (mut depth, mut cuts) = (0usize, vec![0]);
    for (at, token) in tokens.iter().enumerate() {
        match *token {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth = depth.saturating_sub(1),
            "&&" if depth == 0 => cuts.push(at + 1),
            "||" | "^^" | "==>" | "<==>" | "?" | ";" if depth == 0 => return vec![tokens],
            _ if depth == 0 && !token.is_ascii() => return vec![tokens],
            _ => {}
        }
    }
    cuts.push(tokens.len() + 1);
    cuts.windows(2).map(|ends| &tokens[ends[0]..ends[1] - 1]).collect()
}

pub struct Parser<'t, 'a> {
    rest: &'t [&'a str],
    meaning: &'t Meaning<'t>,
}

impl<'t, 'a> Parser<'t, 'a> {
    pub fn new(tokens: &'t [&'a str], meaning: &'t Meaning<'t>) -> Self {
        Self { rest: tokens, meaning }
    }

    /// `a`, `a, b` or `(a, b)`.
    pub fn tuple(self) -> Parsed<Vec<Form>> {
        let in_parentheses = self.rest.strip_prefix(&["("]).and_then(|rest| rest.strip_suffix(&[")"]));
        let inner = in_parentheses.and_then(|rest| Self { rest, ..self }.whole(Self::list).ok());
        inner.map_or_else(|| self.whole(Self::list), Ok)
    }

    /// `a` or `\min(a, b)`.
    pub fn minimum(self) -> Parsed<Vec<Form>> {
        match self.rest {
            ["min" | "\\min", "(", rest @ .., ")"] => {
                let forms = Self { rest, ..self }.whole(Self::list)?;
                if forms.len() == 2 { Ok(forms) } else { Err("a minimum has two operands".into()) }
            }
            _ => self.whole(|parser| Ok(vec![parser.sum()?.term()?])),
        }
    }

    pub fn condition(self) -> Parsed<Formula> {
        self.whole(Self::implication).map(Value::condition)
    }

    fn whole<T>(mut self, part: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.rest.len() > MAX_TOKENS {
            return Err(format!("an expression has more than {MAX_TOKENS} tokens, which is the limit"));
        }
        let value = part(&mut self)?;
        if self.rest.is_empty() { Ok(value) } else { self.not_understood() }
    }

    fn not_understood<T>(&self) -> Parsed<T> {
        Err(self
            .rest
            .first()
            .map_or("the expression is incomplete".into(), |token| format!("`{token}` is not understood here")))
    }

    fn take(&mut self, wanted: &[&str]) -> Option<&'a str> {
        let (first, rest) = self.rest.split_first().filter(|split| wanted.contains(split.0))?;
        self.rest = rest;
        Some(first)
    }

    fn list(&mut self) -> Parsed<Vec<Form>> {
        let mut forms = vec![self.sum()?.term()?];
        while self.take(&[","]).is_some() {
            forms.push(self.sum()?.term()?);
        }
        Ok(forms)
    }

    fn implication(&mut self) -> Parsed<Value> {
        let premise = self.joined("||", Formula::Any, |this| this.joined("&&", Formula::All, Self::comparison))?;
        if self.take(&["==>"]).is_none() {
            return Ok(premise);
        }
        Ok(Value::Condition(Formula::Any(vec![premise.condition().negated(), self.implication()?.condition()])))
    }

    fn joined(
        &mut self,
        operator: &str,
        join: fn(Vec<Formula>) -> Formula,
        item: fn(&mut Self) -> Parsed<Value>,
    ) -> Parsed<Value> {
        let mut value = item(self)?;
        while self.take(&[operator]).is_some() {
            value = Value::Condition(join(vec![value.condition(), item(self)?.condition()]));
        }
        Ok(value)
    }

    /// As in ACSL, `a <= b < c` is `a <= b && b < c`.
    fn comparison(&mut self) -> Parsed<Value> {
        let (mut left, mut parts) = (self.sum()?, Vec::new());
        while let Some(relation) = self.take(&["<", "<=", "==", "!=", ">=", ">"]) {
            let comparison = match relation {
                "<" => Comparison::Less,
                "<=" => Comparison::AtMost,
                "==" => Comparison::Equal,
                "!=" => Comparison::Unequal,
                ">=" => Comparison::AtLeast,
                _ => Comparison::Greater,
            };
            let right = self.sum()?.term()?;
            parts.push(Formula::compare(&left.term()?, comparison, &right));
            left = Value::Term(right);
        }
        Ok(if parts.is_empty() { left } else { Value::Condition(Formula::All(parts)) })
    }

    fn sum(&mut self) -> Parsed<Value> {
        let mut value = self.product()?;
        while let Some(sign) = self.take(&["+", "-"]) {
            let (left, right) = (value.term()?, self.product()?.term()?);
            value = Value::Term(if sign == "+" { &left + &right } else { &left - &right });
        }
        Ok(value)
    }

    fn product(&mut self) -> Parsed<Value> {
        let mut value = self.unary()?;
        while let Some(operator) = self.take(&["*", "/", "%"]) {
            let (left, right) = (value.term()?, self.unary()?.term()?);
            value = Value::Term(match (operator, left.is_constant(), right.is_constant()) {
                ("*", true, _) => right.scaled(&left.constant),
                ("*", _, true) => left.scaled(&right.constant),
                ("*", ..) => return Err("a product of variables is not linear".into()),
                (_, true, true) if right.constant.is_zero() => return Err("division by zero".into()),
                (_, true, true) => {
                    let quotient = Rational::from((&left.constant / &right.constant).to_big().trunc());
                    if operator == "/" { quotient.into() } else { left.add_scaled(&-&quotient, &right) }
                }
                _ => return Err(format!("`{operator}` rounds in C, so on a variable it is not linear")),
            });
        }
        Ok(value)
    }

    fn unary(&mut self) -> Parsed<Value> {
        Ok(match self.take(&["+", "-", "!", "(", "\\true", "\\false"]) {
            Some("+") => Value::Term(self.unary()?.term()?),
            Some("-") => Value::Term(-&self.unary()?.term()?),
            Some("!") => Value::Condition(self.unary()?.condition().negated()),
            Some("(") => {
                let inner = self.implication()?;
                return self.take(&[")"]).map_or_else(|| self.not_understood(), |_| Ok(inner));
            }
            Some(truth) => Value::Condition(if truth == "\\true" { Formula::TRUE } else { Formula::FALSE }),
            None => Value::Term(self.operand()?),
        })
    }

    /// A number, or a path such as `n`, `*p`, `job.todo` or `p->sizes[2]`.
    fn operand(&mut self) -> Parsed<Form> {
        if let Some(number) = self.rest.first().and_then(|token| literal(token)) {
            self.rest = &self.rest[1..];
            return Ok(number.into());
        }
        let mut length = self.rest.iter().take_while(|token| **token == "*").count() + 1;
        if !self.rest.get(length - 1).is_some_and(|token| is_name(token)) {
            return self.not_understood();
        }
        loop {
            length += match &self.rest[length..] {
                ["." | "->", field, ..] if is_name(field) => 2,
                ["[", index, "]", ..] if literal(index).is_some() => 3,
                ["(", ..] => return Err(format!("a call of `{}` is not understood", self.rest[length - 1])),
                _ => break,
            };
        }
        let path = self.rest[..length].concat();
        self.rest = &self.rest[length..];
        (self.meaning)(&path).ok_or_else(|| format!("there is no variable `{path}`"))
    }
}

/// An integer literal of C. In an annotation its suffix makes no difference.
fn literal(token: &str) -> Option<Rational> {
    let digits = token.trim_end_matches(['u', 'U', 'l', 'L']).as_bytes();
    let (digits, radix) = match digits {
        [b'0', b'x' | b'X', rest @ ..] => (rest, 16),
        [b'0', b'b' | b'B', rest @ ..] => (rest, 2),
        [b'0', ..] => (digits, 8),
        [b'1'..=b'9', ..] => (digits, 10),
        _ => return None,
    };
    let is_plain = digits.len() <= MAX_LITERAL_DIGITS && digits.iter().all(u8::is_ascii_hexdigit);
    is_plain.then(|| BigInt::parse_bytes(digits, radix))??.to_string().parse().ok()
}
