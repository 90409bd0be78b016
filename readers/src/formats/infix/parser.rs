//! The terms and conditions of the infix formats.

use super::token::{Kind, Token};
use crate::budget::Budget;
use crate::forms::{Form, FormExt, Rational};
use crate::shared::body::{Body, sum};
use crate::shared::formula::{Comparison, Formula};
use crate::shared::{Read, fail};

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    /// Rational terms, primes, `2x`; products of variables are refused.
    Loop,
    /// Integer terms with products and powers.
    Koat,
}

/// Gives the meaning of a name with this many primes, or says why it has none.
pub type Resolver<'r, 'a> = dyn FnMut(&'a str, u8, &mut Body) -> Result<Form, String> + 'r;

/// A position among the tokens, the last of which is `End`.
#[derive(Clone, Copy)]
pub struct Cursor<'t, 'a> {
    pub text: &'a str,
    pub tokens: &'t [Token<'a>],
    pub at: usize,
}

impl<'t, 'a> Cursor<'t, 'a> {
    pub fn ahead(&self, distance: usize) -> &'t Token<'a> {
        &self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    pub fn offset(&self) -> usize {
        self.ahead(0).start
    }

    pub fn sees(&self, mark: &str) -> bool {
        matches!(self.ahead(0).kind, Kind::Mark(seen) if seen == mark)
    }

    pub fn at_end(&self) -> bool {
        self.ahead(0).kind == Kind::End
    }

    pub fn take(&mut self, mark: &str) -> bool {
        let seen = self.sees(mark);
        self.at += usize::from(seen);
        seen
    }

    pub fn take_word(&mut self, word: &str) -> bool {
        let seen = self.ahead(0).kind == Kind::Name(word, 0);
        self.at += usize::from(seen);
        seen
    }

    pub fn expect(&mut self, mark: &str) -> Read<()> {
        if self.take(mark) { Ok(()) } else { self.expected(&format!("`{mark}`")) }
    }

    pub fn name(&mut self, what: &str) -> Read<&'a str> {
        let Kind::Name(name, 0) = self.ahead(0).kind else { return self.expected(what) };
        self.at += 1;
        Ok(name)
    }

    pub fn expected<T>(&self, what: &str) -> Read<T> {
        let Token { start, end, .. } = *self.ahead(0);
        let found = if self.at_end() { "the end of the text".into() } else { quoted(&self.text[start..end]) };
        fail(start, format!("expected {what}, found {found}"))
    }
}

fn quoted(text: &str) -> String {
    format!("`{}`", text.chars().take(60).collect::<String>())
}

/// Parentheses may hold either kind, so one grammar reads both.
enum Value {
    Term(Form),
    Condition(Formula),
}

pub struct Parser<'r, 't, 'a> {
    pub cursor: Cursor<'t, 'a>,
    pub dialect: Dialect,
    pub body: Body,
    pub resolve: &'r mut Resolver<'r, 'a>,
    /// Tokens from and to which a conjunct stands that the caller reads itself.
    pub skipped: Option<(usize, usize)>,
    pub budget: &'r Budget,
}

impl<'r, 't, 'a> Parser<'r, 't, 'a> {
    pub fn new(
        cursor: Cursor<'t, 'a>,
        dialect: Dialect,
        resolve: &'r mut Resolver<'r, 'a>,
        budget: &'r Budget,
    ) -> Self {
        Self { cursor, dialect, body: Body::default(), resolve, skipped: None, budget }
    }

    pub fn condition(&mut self) -> Read<Formula> {
        let value = self.disjunction()?;
        self.as_condition(value)
    }

    pub fn term(&mut self) -> Read<Form> {
        let offset = self.cursor.offset();
        Self::as_term(self.sum()?, offset)
    }

    /// A condition without `,`, `and` or `or` outside its brackets.
    pub fn conjunct(&mut self) -> Read<Formula> {
        let value = self.comparison()?;
        self.as_condition(value)
    }

    /// Reads the tokens of a range, all of them.
    pub fn between<T>(&mut self, (start, end): (usize, usize), part: fn(&mut Self) -> Read<T>) -> Read<T> {
        self.cursor.at = start;
        let value = part(self)?;
        if self.cursor.at == end { Ok(value) } else { self.cursor.expected("`,` or `)`") }
    }

    fn as_condition(&self, value: Value) -> Read<Formula> {
        match value {
            Value::Condition(formula) => Ok(formula),
            Value::Term(_) => self.cursor.expected("a relation such as `<=`, `=` or `>`"),
        }
    }

    fn as_term(value: Value, offset: usize) -> Read<Form> {
        match value {
            Value::Term(form) => Ok(form),
            Value::Condition(_) => fail(offset, "expected a term, found a condition"),
        }
    }

    fn disjunction(&mut self) -> Read<Value> {
        self.list(&["or"], Self::conjunction, Formula::Any)
    }

    fn conjunction(&mut self) -> Read<Value> {
        self.list(&[",", "and"], Self::comparison, Formula::All)
    }

    fn list(
        &mut self,
        separators: &[&str],
        item: fn(&mut Self) -> Read<Value>,
        join: fn(Vec<Formula>) -> Formula,
    ) -> Read<Value> {
        let (mut last, mut parts) = (item(self)?, Vec::new());
        while separators.iter().any(|mark| self.cursor.sees(mark)) {
            parts.push(self.as_condition(last)?);
            self.cursor.at += 1;
            last = item(self)?;
        }
        if parts.is_empty() {
            return Ok(last);
        }
        parts.push(self.as_condition(last)?);
        Ok(Value::Condition(join(parts)))
    }

    fn relation(&self) -> Option<Comparison> {
        match self.cursor.ahead(0).kind {
            Kind::Mark("<") => Some(Comparison::Less),
            Kind::Mark("<=") => Some(Comparison::AtMost),
            Kind::Mark("=") => Some(Comparison::Equal),
            Kind::Mark("!=") => Some(Comparison::Unequal),
            Kind::Mark(">=") => Some(Comparison::AtLeast),
            Kind::Mark(">") => Some(Comparison::Greater),
            _ => None,
        }
    }

    fn comparison(&mut self) -> Read<Value> {
        if let Some((_, end)) = self.skipped.filter(|range| range.0 == self.cursor.at) {
            (self.cursor.at, self.skipped) = (end, None);
            return Ok(Value::Condition(Formula::TRUE));
        }
        let offset = self.cursor.offset();
        let first = self.sum()?;
        if self.relation().is_none() {
            return Ok(first);
        }
        let (mut left, mut parts) = (Self::as_term(first, offset)?, Vec::new());
        while let Some(comparison) = self.relation() {
            self.cursor.at += 1;
            let right = self.term()?;
            parts.push(Formula::compare(&left, comparison, &right));
            left = right;
        }
        Ok(Value::Condition(Formula::All(parts)))
    }

    fn sum(&mut self) -> Read<Value> {
        let offset = self.cursor.offset();
        let first = self.product()?;
        let continues = |cursor: &Cursor| cursor.sees("+") || cursor.sees("-");
        if !continues(&self.cursor) {
            return Ok(first);
        }
        let mut parts = vec![Self::as_term(first, offset)?];
        while continues(&self.cursor) {
            let offset = self.cursor.offset();
            parts.push(Self::as_term(self.product()?, offset)?);
        }
        self.budget.spend(parts.iter().map(Form::cost).sum())?;
        sum(parts, offset).map(Value::Term)
    }

    fn product(&mut self) -> Read<Value> {
        let start = self.cursor.offset();
        let mut value = self.signed()?;
        loop {
            let (before, next) = (&self.cursor.tokens[self.cursor.at - 1], self.cursor.ahead(0));
            // Only touching tokens multiply, so that a forgotten comma is an error.
            let implicit = matches!((&before.kind, &next.kind), (Kind::Number(_), Kind::Name(..) | Kind::Mark("(")))
                && before.end == next.start;
            let divides = self.dialect == Dialect::Loop && self.cursor.take("/");
            if !(implicit || divides || self.cursor.take("*")) {
                return Ok(value);
            }
            let offset = self.cursor.offset();
            let (left, mut right) = (Self::as_term(value, start)?, Self::as_term(self.signed()?, offset)?);
            self.budget.spend(left.cost() + right.cost())?;
            self.require_linear(right.is_constant() || (left.is_constant() && !divides), start)?;
            if divides && right.constant.is_zero() {
                return fail(offset, "division by zero");
            } else if divides {
                right = (&Rational::ONE / &right.constant).into();
            }
            value = Value::Term(self.body.multiply(&left, &right, offset)?);
        }
    }

    fn require_linear(&self, linear: bool, start: usize) -> Read<()> {
        if linear || self.dialect == Dialect::Koat {
            return Ok(());
        }
        let term = quoted(&self.cursor.text[start..self.cursor.tokens[self.cursor.at - 1].end]);
        fail(start, format!("the term {term} is not linear"))
    }

    fn signed(&mut self) -> Read<Value> {
        let (start, first) = (self.cursor.offset(), self.cursor.at);
        let mut negative = false;
        while self.cursor.sees("+") || self.cursor.sees("-") {
            negative ^= self.cursor.sees("-");
            self.cursor.at += 1;
        }
        let has_sign = self.cursor.at > first;
        let value = self.primary()?;
        if !has_sign && !self.cursor.sees("^") {
            return Ok(value);
        }
        let mut form = Self::as_term(value, start)?;
        if self.cursor.take("^") {
            let offset = self.cursor.offset();
            let exponent = Self::as_term(self.primary()?, offset)?;
            self.require_linear(exponent.is_constant() && (form.is_constant() || exponent == Form::integer(1)), start)?;
            form = self.body.power(&form, &exponent, offset)?;
        }
        self.budget.spend(form.cost())?;
        Ok(Value::Term(if negative { -&form } else { form }))
    }

    fn primary(&mut self) -> Read<Value> {
        let token = self.cursor.ahead(0);
        let value = match &token.kind {
            Kind::Mark("true") => Value::Condition(Formula::TRUE),
            Kind::Mark("false") => Value::Condition(Formula::FALSE),
            Kind::Name("TRUE" | "true", 0) if self.dialect == Dialect::Koat => Value::Condition(Formula::TRUE),
            Kind::Name("FALSE" | "false", 0) if self.dialect == Dialect::Koat => Value::Condition(Formula::FALSE),
            Kind::Number(number) => Value::Term(number.clone().into()),
            Kind::Name(name, _) if self.dialect == Dialect::Loop && self.cursor.ahead(1).kind == Kind::Mark("(") => {
                return fail(token.start, format!("the term `{name}(...)` is not linear"));
            }
            Kind::Name(name, primes) => {
                Value::Term((self.resolve)(name, *primes, &mut self.body).or_else(|why| fail(token.start, why))?)
            }
            Kind::Mark(open @ ("(" | "{")) => {
                self.cursor.at += 1;
                let inner = self.disjunction()?;
                return self.cursor.expect(if *open == "(" { ")" } else { "}" }).map(|()| inner);
            }
            _ => return self.cursor.expected("a number, a variable or `(`"),
        };
        self.cursor.at += 1;
        Ok(value)
    }
}
