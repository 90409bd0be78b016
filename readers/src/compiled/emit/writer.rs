//! Writes the problem. Its locations, variables and procedures are numbered as they are first needed.

use super::Emitted;
use super::path::Path;
use super::stretch::Updates;
use crate::budget::Budget;
use crate::compiled::program::{BlockId, Milestone, Program, VarId};
use crate::compiled::slice::Liveness;
use crate::forms::{Form, FormExt, Row, RowExt, Var};
use crate::shared::Read;
use crate::shared::conduct::Conduct;
use crate::shared::formula::Formula;
use crate::shared::line::Line;
use crate::shared::system::{SourceRule, System};
use rankcert_check::internals::{Domain, Procedure, Return};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

pub struct Writer<'p> {
    program: &'p Program,
    live: &'p Liveness,
    heads: &'p FxHashSet<BlockId>,
    system: System<'p>,
    /// These three are as in [`Emitted`].
    conduct: Vec<Conduct>,
    blocks: Vec<BlockId>,
    indices: FxHashMap<VarId, u32>,
    /// For the start of each block.
    locations: FxHashMap<BlockId, usize>,
    /// The number of each procedure in the problem.
    procedures: FxHashMap<usize, usize>,
}

impl<'p> Writer<'p> {
    pub fn new(program: &'p Program, live: &'p Liveness, heads: &'p FxHashSet<BlockId>, budget: &'p Budget) -> Self {
        Self {
            program,
            live,
            heads,
            system: System::new("", budget),
            conduct: Vec::new(),
            blocks: Vec::new(),
            indices: FxHashMap::default(),
            locations: FxHashMap::default(),
            procedures: FxHashMap::default(),
        }
    }

    pub fn finish(self) -> Emitted {
        let Self { program, system, conduct, blocks, indices, .. } = self;
        Emitted { input: system.finish(Domain::Integer, 0), conduct, files: program.files.clone(), blocks, indices }
    }

    /// Of the start of a block.
    pub fn location(&mut self, block: BlockId) -> usize {
        if let Some(&known) = self.locations.get(&block) {
            return known;
        }
        let location = self.add_location(block, &self.name_of_start(block));
        self.locations.insert(block, location);
        location
    }

    /// A new one in the midst of a block.
    pub fn location_within(&mut self, block: BlockId, line: Line) -> usize {
        self.add_location(block, &self.place_name("line", line, block))
    }

    fn add_location(&mut self, block: BlockId, name: &str) -> usize {
        self.blocks.push(block);
        self.system.locations.add(name)
    }

    fn name_of_start(&self, id: BlockId) -> String {
        let program = self.program;
        let block = &program.blocks[id];
        let line = block.statements.first().map_or(block.line, |first| first.line);
        let is_entry = program.procedures[program.procedure_of(id)].entry == id;
        match block.in_loop.map(|number| &program.loops[number]) {
            _ if id == 0 => "start".into(),
            _ if block.milestone == Some(Milestone::Entry) => "loop.entered".into(),
            _ if block.milestone == Some(Milestone::Iteration) => "body.begins".into(),
            Some(copy) if copy.head == id => self.place_name("loop at line", copy.line, id),
            _ if self.heads.contains(&id) && !is_entry => self.place_name("loop at line", line, id),
            _ => self.place_name("line", line, id),
        }
    }

    fn place_name(&self, prefix: &str, line: Line, block: BlockId) -> String {
        if let Some(file) = self.program.files.name(line) {
            // The checker prints a place as it is only if that ends with one word.
            let word = file.replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', "_");
            return format!("{prefix} {} in {word}", line.number);
        }
        let line = line.number;
        let instance = self.program.blocks[block].instance;
        let function = &self.program.instances[instance].function;
        let is_named = instance != 0 && function.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if is_named { format!("{prefix} {line} in {function}") } else { format!("{prefix} {line}") }
    }

    /// The number of a variable in the problem.
    fn index(&mut self, var: VarId) -> Read<u32> {
        if let Some(&known) = self.indices.get(&var) {
            return Ok(known);
        }
        let variable = &self.program.variables[var];
        let unnamed = if variable.is_memory { "memory.cell" } else { "value.kept" };
        let name = variable.name.as_deref().or(variable.parameter.as_deref()).or(variable.purpose);
        let index = self.system.add_variable(name.unwrap_or(unnamed), 0)?;
        self.indices.insert(var, index);
        Ok(index)
    }

    /// From the numbers of the program's variables to those of the problem's.
    fn renamed(&mut self, form: &Form) -> Read<Form> {
        for var in form.vars() {
            if let Var::Now(var) | Var::Next(var) = var {
                self.index(var as VarId)?;
            }
        }
        Ok(form.renamed(|var| match var {
            Var::Now(var) => Var::Now(self.indices[&(var as VarId)]),
            Var::Next(var) => Var::Next(self.indices[&(var as VarId)]),
            Var::Temp(_) => var,
        }))
    }

    /// The same for all that a path has.
    fn rename_all(&mut self, path: &mut Path) -> Read<()> {
        let rows = path.rows.iter_mut().chain(path.exact.iter_mut().flatten());
        let mut forms: Vec<&mut Form> = rows.map(|row| &mut row.form).collect();
        for product in &mut path.body.products {
            forms.extend([&mut product.result, &mut product.left, &mut product.right]);
        }
        forms.extend(path.conduct.inputs.iter_mut().map(|taken| &mut taken.value));
        forms.extend(path.conduct.excesses.iter_mut().map(|excess| &mut excess.value));
        forms.extend(path.body.returns.iter_mut().flat_map(|call| &mut call.arguments));
        for form in forms {
            *form = self.renamed(form)?;
        }
        for fact in &mut path.body.facts {
            *fact = fact.mapped(&mut |form| self.renamed(form))?;
        }
        path.body.returns.iter_mut().try_for_each(|call| self.renumber(call))
    }

    /// Gives a return its procedure's number in the problem, and its values in the order of the problem's variables.
    fn renumber(&mut self, call: &mut Return) -> Read<()> {
        let callee = call.procedure;
        let parameters = self.in_order(&self.live.parameters[callee], &mut call.arguments)?;
        let results = self.in_order(&self.live.results[callee], &mut call.results)?;
        let count = self.system.procedures.len();
        call.procedure = *self.procedures.entry(callee).or_insert(count);
        if call.procedure == count {
            let own = &self.program.procedures[callee];
            let entry = self.location(own.entry);
            let exit = self.location(own.exit);
            self.system.procedures.push(Procedure { name: own.name.to_string(), entry, exit, parameters, results });
        }
        Ok(())
    }

    /// Sorts the values of some variables by their numbers in the problem, and gives those.
    fn in_order(&mut self, variables: &BTreeSet<VarId>, values: &mut Vec<Form>) -> Read<Vec<u32>> {
        let mut sorted = BTreeMap::new();
        for (&var, value) in variables.iter().zip(std::mem::take(values)) {
            sorted.insert(self.index(var)?, value);
        }
        let indices = sorted.keys().copied().collect();
        values.extend(sorted.into_values());
        Ok(indices)
    }

    /// One for a path that is exact. Any other gets an approximate one, and one for each exact case.
    pub fn add_transitions(&mut self, from: usize, to: usize, mut path: Path, updates: &Updates) -> Read<()> {
        for (var, value) in updates {
            path.rows.push(Row::equal(&Form::from(Var::Next(*var as u32)) - value));
        }
        self.rename_all(&mut path)?;
        let mut writes: Vec<u32> = updates.iter().map(|(var, _)| self.indices[var]).collect();
        writes.sort_unstable();
        let rule = |more: &[Row]| {
            let formula = Formula::rows(path.rows.iter().chain(more).cloned());
            SourceRule { offset: 0, from, to, writes: writes.clone(), formula }
        };
        let mut doubts = std::mem::take(&mut path.conduct.doubts);
        doubts.dedup();
        let always_holds = |rows: &Vec<Row>| rows.iter().all(|row| row.normal(true).truth() == Some(true));
        let is_exact = path.exact.iter().any(always_holds);
        let exact_cases = if is_exact { &[Vec::new()][..] } else { &path.exact };
        if !is_exact {
            path.body.approximate = true;
            self.system.add(rule(&[]), &path.body)?;
            self.describe_added(path.home_line, &Conduct { doubts, wraps: path.conduct.wraps, ..Conduct::default() });
        }
        path.body.approximate = false;
        for case in exact_cases {
            self.system.add(rule(case), &path.body)?;
            self.describe_added(path.home_line, &path.conduct);
        }
        path.warnings.retain(|warning| !self.system.warnings.contains(warning));
        self.system.warnings.append(&mut path.warnings);
        Ok(())
    }

    /// For the transitions that the last rule has given.
    fn describe_added(&mut self, line: Option<u32>, conduct: &Conduct) {
        for transition in &mut self.system.transitions[self.conduct.len()..] {
            transition.line = line;
            self.conduct.push(conduct.clone());
        }
    }
}
