//! The loops of a C source, with their annotations and the variables that each can see.

use crate::linear::{Form, Var};
use rustc_hash::FxHashMap;
use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Loop {
    /// Where the statement is. A loop in a function has one copy for each call.
    pub offset: usize,
    pub line: u32,
    /// The location at which an iteration begins, unless the loop is dead code.
    pub head: Option<usize>,
    /// The locations of the loop, its head and its inlined calls included.
    pub body: Range<usize>,
    pub annotation: Option<String>,
    pub(super) frame: usize,
}

/// A variable or an enumeration constant.
#[derive(Clone, Debug)]
pub(super) struct Declared {
    pub value: Form,
    /// The call that it belongs to; 0 for a global.
    pub frame: usize,
    /// The loops that begin while it is in scope.
    pub loops: Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Loops {
    pub list: Vec<Loop>,
    pub(super) declared: FxHashMap<String, Vec<Declared>>,
    /// The lines of annotations that stand before something else than a loop.
    pub misplaced: Vec<u32>,
}

impl Loops {
    /// What a name means in the annotation of a loop.
    pub fn meaning(&self, index: usize, name: &str) -> Option<Form> {
        let visible =
            |it: &&Declared| it.loops.contains(&index) && (it.frame == 0 || it.frame == self.list[index].frame);
        self.declared.get(name)?.iter().rfind(visible).map(|declared| declared.value.clone())
    }

    /// Whether the annotation of a loop can mention a variable, whose name in the problem is given.
    pub fn sees(&self, index: usize, variable: u32, name: &str) -> bool {
        self.meaning(index, Self::spelling(name)) == Some(Var::Now(variable).into())
    }

    /// The name in the source of a variable of the problem.
    pub fn spelling(name: &str) -> &str {
        name.split('#').next().unwrap_or(name)
    }

    pub(super) fn renumber(&mut self, numbers: &[Option<usize>]) {
        let mut kept_before = vec![0];
        numbers
            .iter()
            .for_each(|number| kept_before.push(kept_before[kept_before.len() - 1] + usize::from(number.is_some())));
        for Loop { head, body, .. } in &mut self.list {
            *head = head.and_then(|head| numbers[head]);
            *body = kept_before[body.start]..kept_before[body.end];
        }
    }
}
