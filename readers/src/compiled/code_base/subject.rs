//! What verdicts are about: the loops of one function, or one cycle of recursion.

use super::effects::{FunctionId, Linked};
use super::facts::Facts;
use super::loops::Loop;
use crate::shared::doubt::Doubt;

/// Its methods take the facts of its own file.
pub struct Subject {
    file: usize,
    /// The function with the loops, or those of the cycle that this file has, in the order of the source.
    functions: Vec<usize>,
    /// For a cycle: its functions in other files.
    elsewhere: Option<Vec<FunctionId>>,
}

/// Why no problem stands for a subject.
#[derive(Clone, Debug)]
pub enum Refusal {
    NotUnderstood(Doubt),
    CycleThroughFiles,
    CycleWithSetjmp,
}

impl Subject {
    /// Each function with a loop, and then each cycle. A cycle belongs to the file of its first function.
    pub fn all(files: &[&Facts], linked: &Linked) -> Vec<Self> {
        let mut subjects = Vec::new();
        for (file, facts) in files.iter().enumerate() {
            for (&symbol, function) in &facts.functions {
                if !function.loops.is_empty() {
                    subjects.push(Self { file, functions: vec![symbol], elsewhere: None });
                }
            }
        }
        for members in &linked.cycles {
            let place = |member: &FunctionId| &files[member.file].functions[&member.symbol].place;
            let file = members.iter().copied().min_by_key(place).map_or(0, |first| first.file);
            let (mut own, elsewhere): (Vec<FunctionId>, _) = members.iter().partition(|member| member.file == file);
            own.sort_by_key(place);
            let functions = own.iter().map(|member| member.symbol).collect();
            subjects.push(Self { file, functions, elsewhere: Some(elsewhere) });
        }
        subjects
    }

    pub fn file(&self) -> usize {
        self.file
    }

    /// By the numbers of their symbols. There is at least one.
    pub fn functions(&self) -> &[usize] {
        &self.functions
    }

    pub fn elsewhere(&self) -> &[FunctionId] {
        self.elsewhere.as_deref().unwrap_or_default()
    }

    pub fn is_recursion(&self) -> bool {
        self.elsewhere.is_some()
    }

    /// A loop comes before those inside it. A recursion has none.
    pub fn loops<'f>(&self, facts: &'f Facts) -> &'f [Loop] {
        if self.is_recursion() { &[] } else { &facts.functions[&self.functions[0]].loops }
    }

    /// The outermost of the loops within the one with this number.
    pub fn inner_loops<'f>(&self, number: usize, facts: &'f Facts) -> Vec<&'f Loop> {
        let Some([outer, later @ ..]) = self.loops(facts).get(number..) else { return Vec::new() };
        let mut found: Vec<&Loop> = Vec::new();
        for candidate in later {
            if outer.contains(candidate) && !found.iter().any(|earlier| earlier.contains(candidate)) {
                found.push(candidate);
            }
        }
        found
    }

    pub fn refusal(&self, facts: &Facts) -> Option<Refusal> {
        let functions = || self.functions.iter().map(|symbol| &facts.functions[symbol]);
        if let Some(doubt) = functions().find_map(|function| function.unknown.clone()) {
            Some(Refusal::NotUnderstood(doubt))
        } else if !self.elsewhere().is_empty() {
            Some(Refusal::CycleThroughFiles)
        } else if self.is_recursion() && functions().any(|function| function.is_reentered) {
            Some(Refusal::CycleWithSetjmp)
        } else {
            None
        }
    }

    /// Whether a NO may call a function with any arguments: anybody can call it, or nothing in the file does.
    pub fn can_start_at(&self, root: usize, facts: &Facts) -> bool {
        let is_unused = |&function: &usize| {
            !facts.symbols[function].is_open()
                && facts.callers_of(function).all(|caller| self.functions.contains(&caller))
        };
        let is_uncalled = facts.callers_of(root).next().is_none();
        facts.symbols[root].is_open()
            || is_uncalled
            || (self.functions.contains(&root) && self.functions.iter().all(is_unused))
    }
}
