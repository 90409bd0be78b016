//! The loops of a C source, with their annotations and the variables that each can see.

use crate::forms::{Form, Var, state_variables};
use rankcert_check::internals::readable::Names;
use rustc_hash::FxHashMap;
use std::ops::Range;

#[derive(Clone, Debug)]
pub struct SourceLoop {
    /// Tells the loops of the source apart. A loop in a function has one copy for each call.
    pub site: usize,
    pub line: u32,
    /// Whether that is a line of another file, where no annotation is read.
    pub is_in_header: bool,
    /// The location at which an iteration begins, unless the loop is dead code.
    pub head: Option<usize>,
    /// The locations of the loop, its head and its inlined calls included, in ascending order.
    pub body: Vec<usize>,
    pub annotation: Option<String>,
    pub call: usize,
}

/// A variable or an enumeration constant.
#[derive(Clone, Debug)]
pub struct Declared {
    pub value: Form,
    /// The call that it belongs to; 0 for a global.
    pub call: usize,
    /// The loops that begin while it is in scope.
    pub loops: Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct SourceLoops {
    pub list: Vec<SourceLoop>,
    pub declared: FxHashMap<String, Vec<Declared>>,
    /// The lines of annotations that stand before something else than a loop.
    pub misplaced: Vec<u32>,
    /// The lines of annotated loops in functions that are never called.
    pub uncalled: Vec<u32>,
    /// For each variable of the problem, its name in the source.
    pub spellings: Vec<String>,
}

impl SourceLoops {
    /// What a name means in the annotation of a loop.
    pub fn meaning(&self, index: usize, name: &str) -> Option<Form> {
        let visible = |declared: &&Declared| {
            declared.loops.contains(&index) && (declared.call == 0 || declared.call == self.list[index].call)
        };
        self.declared.get(name)?.iter().rfind(visible).map(|declared| declared.value.clone())
    }

    /// A form as the annotation of a loop would have it, if that can see all its variables.
    pub fn spell(&self, index: usize, form: &Form) -> Option<String> {
        let mut names = Vec::new();
        for variable in state_variables(form) {
            let name = self.spellings.get(variable as usize)?;
            names.push((self.meaning(index, name)? == Var::Now(variable).into()).then(|| name.clone())?);
        }
        let terms = (0..).map(Var::Temp).zip(form.terms().iter().map(|term| term.1.clone()));
        Some(Names { variables: &[], temporaries: &names }.form(&Form::new(terms.collect(), form.constant.clone())))
    }

    pub fn renumber(&mut self, numbers: &[Option<usize>]) {
        for SourceLoop { head, body, .. } in &mut self.list {
            *head = head.and_then(|head| numbers[head]);
            *body = body.iter().filter_map(|&location| numbers[location]).collect();
        }
    }
}
