//! What a user says of functions that no table knows: that each behaves as one of the library does. It is believed.

use super::table::{Entry, Model, library_function};
use crate::compiled::pointers::Pointers;
use crate::compiled::text::instructions::{Call, Callee};
use crate::compiled::text::structures::source_name;
use crate::compiled::text::types::Type;
use std::collections::BTreeMap;

/// By the name of a function, or of a field that holds one, as in `source.pull`.
#[derive(Clone, Default)]
pub struct Likes(BTreeMap<String, Entry>);

/// A call that behaves as one of the library.
#[derive(Clone, Copy)]
pub struct Like<'l> {
    /// As the user has named it.
    pub name: &'l str,
    pub entry: Entry,
}

impl Likes {
    /// The error says which of them names no function that can stand for another.
    pub fn new(pairs: &BTreeMap<String, String>) -> Result<Self, String> {
        let mut likes = Self::default();
        for (name, model) in pairs {
            let Some(entry) =
                library_function(model).filter(|entry| !matches!(entry.model, Model::Repeats | Model::AtExit))
            else {
                return Err(format!("`{name}` is said to be like `{model}`, which has no model"));
            };
            likes.0.insert(name.clone(), entry);
        }
        Ok(likes)
    }

    /// One that lacks an argument of the library's function gets none.
    pub(crate) fn of<'a>(&self, pointers: Pointers<'_, 'a>, call: &Call<'a>) -> Option<Like<'_>> {
        if self.0.is_empty() {
            return None;
        }
        let (name, &entry) = self.0.get_key_value(&called_name(pointers, call)?)?;
        let has_argument = |(position, letter): (usize, char)| {
            let argument = call.arguments.get(position);
            letter == '*' || argument.is_some_and(|(argument, _)| letter == 'n' || argument.kind == Type::Pointer)
        };
        (entry.model == Model::Exit || entry.signature.char_indices().all(has_argument)).then_some(Like { name, entry })
    }
}

fn called_name<'a>(pointers: Pointers<'_, 'a>, call: &Call<'a>) -> Option<String> {
    let module = pointers.module;
    if let Some(callee) = module.callee_of(call) {
        return Some(module.source_name(callee).into());
    }
    let Callee::Value(pointer) = &call.callee else { return None };
    let field = pointers.field(pointers.loaded_from(pointer)?)?;
    let member = module.structures().member_name(&module.debug, &field.owner, field.offset)?;
    Some(format!("{}.{member}", source_name(&field.owner)))
}

impl Like<'_> {
    /// The positions of the pointers that the library's function does not have, such as a handle in place of a
    /// descriptor. What they point to may be written.
    pub fn handles(self, call: &Call) -> Vec<usize> {
        let is_number =
            |position: usize| self.entry.signature.as_bytes().get(position).is_none_or(|&letter| letter == b'n');
        let is_handle = |&position: &usize| call.arguments[position].0.kind == Type::Pointer && is_number(position);
        (0..call.arguments.len()).filter(is_handle).collect()
    }

    pub fn sentence(self) -> String {
        format!("`{}` behaves as `{}` does, as the settings say.", self.name, self.entry.name)
    }
}
