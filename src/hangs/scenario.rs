//! The calls of a run, with what is left for a search to choose.

use super::prelude::Prelude;
use rankcert_readers::compiled::exact::code::{Code, Scalar};
use rankcert_readers::compiled::exact::inputs::{ARGUMENTS, Place};
use rankcert_readers::compiled::program::SymbolId;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq)]
pub enum Argument {
    Chosen(Place),
    /// What an earlier call has given, by its number.
    Result(usize),
    /// What an earlier call has stored where this chosen pointer leads.
    Behind(Place),
    Number(u64),
    /// Nothing may depend on it.
    Unknown,
}

#[derive(Clone)]
pub struct Call {
    pub code: Rc<Code>,
    pub arguments: Vec<Argument>,
    /// The pointer to the structure that it initialises.
    pub initialised: Option<Place>,
}

/// A global that is set before the calls.
#[derive(Clone, Copy)]
pub struct Setting {
    pub variable: SymbolId,
    pub scalar: Scalar,
    pub place: Place,
    pub initial: u64,
}

#[derive(Clone, Default)]
pub struct Scenario {
    /// It comes before all else.
    pub prelude: Option<Rc<Prelude>>,
    pub settings: Vec<Setting>,
    pub calls: Vec<Call>,
    /// The arguments that may not be null, as references are not.
    pub never_null: Vec<Place>,
    place_count: u32,
}

impl Scenario {
    pub fn new_place(&mut self) -> Place {
        self.place_count += 1;
        Place { input: ARGUMENTS, offset: 8 * (self.place_count - 1) }
    }

    /// The call and the position at which a chosen argument is last passed.
    pub fn last_use(&self, place: Place) -> Option<(&Call, usize)> {
        let position_in = |call: &Call| call.arguments.iter().position(|&it| it == Argument::Chosen(place));
        self.calls.iter().rev().find_map(|call| Some((call, position_in(call)?)))
    }
}
