//! How numbers, forms and rows are spelled in JSON. Everything else is derived from the types.

use crate::linear::{Form, Relation, Row, Var};
use crate::rational::Rational;
use serde::de::{self, Deserializer, MapAccess, Visitor};
use serde::ser::Serializer;
use serde::{Deserialize, Serialize};
use std::fmt;

/// Hands a JSON string to a parser.
struct Text<T>(&'static str, fn(&str) -> Result<T, String>);

impl<T> Visitor<'_> for Text<T> {
    type Value = T;
    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.0)
    }
    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        self.1(text).map_err(E::custom)
    }
}

impl Serialize for Rational {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Rational {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_str(Text("a number in a string, such as \"-3/4\"", str::parse))
    }
}

impl fmt::Display for Var {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Now(index) => write!(out, "x{index}"),
            Self::Next(index) => write!(out, "x{index}'"),
            Self::Temp(index) => write!(out, "t{index}"),
        }
    }
}

/// A key of a form: a variable, or `None` for the constant.
struct Key(Option<Var>);

impl Key {
    fn parse(text: &str) -> Result<Self, String> {
        let index = |digits: &str| digits.parse().ok().filter(|_| !digits.starts_with('+'));
        let var = match text.split_at_checked(1) {
            Some(("1", "")) => return Ok(Self(None)),
            Some(("t", digits)) => index(digits).map(Var::Temp),
            Some(("x", rest)) => match rest.strip_suffix('\'') {
                Some(digits) => index(digits).map(Var::Next),
                None => index(rest).map(Var::Now),
            },
            _ => None,
        };
        var.map(|var| Self(Some(var))).ok_or_else(|| format!("unknown key {text:?}, expected x0, x0', t0 or 1"))
    }
}

impl Serialize for Key {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if let Some(var) = &self.0 { out.collect_str(var) } else { out.serialize_str("1") }
    }
}

impl<'de> Deserialize<'de> for Key {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_str(Text("a variable", Self::parse))
    }
}

impl Serialize for Form {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let constant = Some((Key(None), &self.constant)).filter(|entry| !entry.1.is_zero());
        out.collect_map(self.terms().iter().map(|(var, k)| (Key(Some(*var)), k)).chain(constant))
    }
}

struct FormVisitor;

impl<'de> Visitor<'de> for FormVisitor {
    type Value = Form;
    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a form, such as {\"x0\": \"2\", \"1\": \"-1\"}")
    }
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Form, A::Error> {
        let (mut terms, mut constant) = (Vec::new(), None);
        while let Some((Key(key), value)) = map.next_entry()? {
            match key {
                Some(var) => terms.push((var, value)),
                None if constant.is_none() => constant = Some(value),
                None => return Err(de::Error::custom("duplicate key 1")),
            }
        }
        terms.sort_unstable_by_key(|term| term.0);
        if let Some(pair) = terms.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(de::Error::custom(format!("duplicate key {}", pair[0].0)));
        }
        terms.shrink_to_fit();
        Ok(Form::sorted(terms, constant.unwrap_or_default()))
    }
}

impl<'de> Deserialize<'de> for Form {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_map(FormVisitor)
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map([(self.relation.symbol(), &self.form)])
    }
}

impl<'de> Deserialize<'de> for Row {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        enum Spelled {
            #[serde(rename = ">=")]
            Weak(Form),
            #[serde(rename = ">")]
            Strict(Form),
            #[serde(rename = "=")]
            Equal(Form),
        }
        Ok(match Spelled::deserialize(input)? {
            Spelled::Weak(form) => Self { form, relation: Relation::Weak },
            Spelled::Strict(form) => Self { form, relation: Relation::Strict },
            Spelled::Equal(form) => Self { form, relation: Relation::Equal },
        })
    }
}
