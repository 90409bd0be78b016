//! The pass from bits to integers. Each variable gets a view, and the source's name if it has one.
//!
//! Either view is right for any variable, since a value is converted wherever it is used in the other.

mod monomials;
pub mod names;

pub use monomials::add_monomials;

use crate::compiled::memory::Memory;
use crate::compiled::program::{Program, View, WithViews, WithoutMemory};
use crate::compiled::text::debug::Debug;
use crate::formats::acsl::Annotations;
use crate::shared::Read;
use names::Names;

/// `choose_views` gives one for each variable. It is followed where the source's type does not say.
pub fn name_variables<'d>(
    program: WithoutMemory,
    memory: &Memory,
    debug: &'d Debug<'d>,
    annotations: &Annotations,
    choose_views: impl FnOnce(&Program) -> Vec<View>,
) -> Read<(WithViews, Names<'d>)> {
    let mut program = program.into_program();
    let names = Names::new(&mut program, memory, debug);
    names.attach(&mut program, annotations);
    for variable in &mut program.variables {
        if variable.is_pointer || variable.bits == 1 {
            variable.view.get_or_insert(View::Unsigned);
        }
    }
    let mut chosen = choose_views(&program).into_iter();
    for variable in &mut program.variables {
        variable.view.get_or_insert(chosen.next().unwrap_or(View::Signed));
    }
    Ok((WithViews::new(program)?, names))
}
