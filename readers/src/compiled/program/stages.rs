//! The forms that a program has between the passes. The compiler sees to it that the passes come in order, and a debug
//! build checks that each gives what it promises.

use super::Program;
use super::check::{Shape, check};
use crate::shared::{Read, unplaced};
use std::ops::Deref;

/// From `expand`: it has loads, stores and the addresses of objects.
pub type WithMemory = Staged<{ Shape::WithMemory as u8 }>;
/// From `memory`: it has only variables.
pub type WithoutMemory = Staged<{ Shape::WithoutMemory as u8 }>;
/// From `integers`, and from `region`: each variable is a signed or an unsigned number.
pub type WithViews = Staged<{ Shape::WithViews as u8 }>;
/// From `slice`: it has only what can decide whether a run ends.
pub type Sliced = Staged<{ Shape::Sliced as u8 }>;

/// A program that cannot be changed without giving up its form.
pub struct Staged<const FORM: u8>(Program);

impl<const FORM: u8> Staged<FORM> {
    pub(crate) fn new(program: Program) -> Read<Self> {
        if cfg!(debug_assertions) {
            let fault = |fault| unplaced(format!("a pass has made a program that is not well formed: {fault:?}"));
            check(&program, FORM).map_err(fault)?;
        }
        Ok(Self(program))
    }

    pub(crate) fn into_program(self) -> Program {
        self.0
    }
}

impl<const FORM: u8> Deref for Staged<FORM> {
    type Target = Program;

    fn deref(&self) -> &Program {
        &self.0
    }
}
