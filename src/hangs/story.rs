//! A period in the source's terms: why nothing changes, and the lines of one iteration.

use super::names::{Named, Names};
use super::report::IterationStep;
use super::trial::Repetition;
use rankcert_readers::compiled::code_base::place::Place;
use rankcert_readers::compiled::exact::code::{Code, Scalar};
use rankcert_readers::compiled::exact::inputs::{CALLBACK_RESULTS, INPUT_FUNCTIONS, Role};
use rankcert_readers::compiled::exact::machine::Machine;
use rankcert_readers::compiled::exact::operation::{FloatOperator, Operator};
use rankcert_readers::compiled::exact::period::{Cell, Holder, Period, Recurring, Write};
use rankcert_readers::compiled::exact::terms::{Term, TermId};
use rankcert_readers::compiled::exact::value::Object;

/// More would not be read.
const MAX_NAMES: usize = 4;
const MAX_CAUSES: usize = 2;
const MAX_STEPS: usize = 16;

pub struct Story<'s, 'a> {
    pub machine: &'s Machine<'s, 'a>,
    pub code: &'s Code,
    pub period: &'s Period,
    pub repetition: &'s Repetition,
    pub names: &'s Names<'s, 'a>,
    pub is_recursion: bool,
}

/// Such as "a, b or c".
fn listed(mut items: Vec<String>, last_word: &str) -> String {
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} {last_word} {last}", items.join(", ")) }
}

impl Story<'_, '_> {
    fn named_cells(&self) -> impl Iterator<Item = (Named<'_>, Cell, TermId)> {
        self.repetition.recurring.iter().filter_map(|&Recurring { cell, last }| {
            let cell = self.period.cells[cell];
            Some((self.names.of_cell(&cell)?, cell, last.term))
        })
    }

    /// Such as "`span` is 0, so `cur` does not move".
    pub fn cause(&self) -> String {
        let mut causes = self.surroundings();
        let with_value = |(named, cell, _): (Named, Cell, TermId)| match named.shown(cell.first, cell.scalar) {
            Some(value) => format!("`{}` ({value})", named.text),
            None => format!("`{}`", named.text),
        };
        if self.is_recursion {
            let values = Vec::from_iter(self.named_cells().take(MAX_NAMES).map(with_value));
            let same = if values.is_empty() {
                "nothing changed".into()
            } else {
                format!("the same {}", listed(values, "and"))
            };
            causes.push(format!(
                "`{}` is called again with {same}",
                self.machine.image.graph().function(self.code.id).name
            ));
            return causes.join("; ");
        }
        let written = Vec::from_iter(self.named_cells().filter(|(_, cell, _)| self.is_written(cell)));
        let mut stalls =
            Vec::from_iter(written.iter().filter_map(|(named, cell, last)| self.stall(named, cell, *last)));
        if stalls.is_empty() {
            stalls.extend(written.iter().map(|(named, cell, _)| self.return_of(named, cell)));
        }
        if stalls.is_empty() {
            // A pointer that is only the way to a value says little.
            let mut cells = Vec::from_iter(self.named_cells());
            let names = Vec::from_iter(cells.iter().map(|(named, ..)| named.text.clone()));
            cells.retain(|(named, ..)| !names.iter().any(|other| other.starts_with(&format!("{}->", named.text))));
            let unchanged = Vec::from_iter(cells.into_iter().take(MAX_NAMES).map(with_value));
            stalls.extend(
                (!unchanged.is_empty()).then(|| format!("an iteration does not change {}", listed(unchanged, "or"))),
            );
        }
        causes.extend(stalls.into_iter().take(MAX_CAUSES));
        if causes.is_empty() { "an iteration changes nothing that the loop tests".into() } else { causes.join("; ") }
    }

    fn is_written(&self, cell: &Cell) -> bool {
        self.period
            .writes
            .iter()
            .any(|write| write.holder == cell.holder && (write.depth == 0 || write.scalar.is_some()))
    }

    /// What the streams and the callbacks do.
    fn surroundings(&self) -> Vec<String> {
        let mut causes = Vec::new();
        for recurring in &self.repetition.recurring {
            let Cell { holder: Holder::Memory(Object::Input(input), offset), first, scalar } =
                self.period.cells[recurring.cell]
            else {
                continue;
            };
            let function = self.machine.inputs.origin(input).filter(|origin| origin.input == INPUT_FUNCTIONS);
            let result = super::types::literal(first.bits, scalar, None);
            causes.extend(match self.machine.taken.uses.get(&input).and_then(|own| own.role.as_ref()) {
                Some(Role::Source(_)) if self.is_at_end(input) => Some("the stream is at its end".into()),
                Some(Role::Sink(_)) if first.bits != 0 => Some("each write fails with `EAGAIN`".into()),
                Some(Role::Callback(_)) if function.is_some() => Some(format!("each input is {result}")),
                Some(Role::Callback(_)) if offset == 8 * CALLBACK_RESULTS && scalar != Scalar::Integer(1) => {
                    Some(format!("the callback gives {result} each time"))
                }
                _ => None,
            });
        }
        causes.dedup();
        causes
    }

    /// Whether the period reads none of a stream's bytes.
    fn is_at_end(&self, input: u32) -> bool {
        let is_byte = |cell: &Cell| matches!(cell.holder, Holder::Memory(Object::Input(own), 1..) if own == input);
        !self.period.cells.iter().any(is_byte)
    }

    /// The term, and those that it only extends, cuts or scales.
    fn sources(&self, term: TermId) -> impl Iterator<Item = TermId> {
        let terms = &self.machine.terms;
        std::iter::successors(Some(term).filter(|&it| terms.has(it)), |&term| match terms.node(term).term {
            Term::Applied(operation, [inner, other]) if matches!(terms.node(other).term, Term::Constant) => {
                matches!(operation.operator, Operator::ExtendSign(_) | Operator::And | Operator::Multiply)
                    .then_some(inner)
            }
            _ => None,
        })
    }

    /// If a cell is moved by 0, or by a step that is lost in it.
    fn stall(&self, named: &Named, cell: &Cell, last: TermId) -> Option<String> {
        let terms = &self.machine.terms;
        let Term::Applied(operation, [moved, step]) = terms.node(self.sources(last).last()?).term else { return None };
        self.sources(moved).find(|&term| term == cell.first.term)?;
        let name = &named.text;
        match (operation.operator, terms.node(step).value, self.name_of(step)) {
            (Operator::Add | Operator::Subtract, 0, Some(step)) => {
                Some(format!("`{step}` is 0, so `{name}` does not move"))
            }
            (Operator::Add | Operator::Subtract, 0, None) => Some(format!("`{name}` moves by 0")),
            (Operator::Float(FloatOperator::Add | FloatOperator::Subtract), 1.., _) => {
                Some(format!("`{name}` is {}, so its step is lost in rounding", named.shown(cell.first, cell.scalar)?))
            }
            _ => None,
        }
    }

    fn name_of(&self, term: TermId) -> Option<String> {
        self.sources(term).find_map(|term| {
            let cell = self.period.cells.iter().find(|cell| cell.first.term == term);
            let write = self.own_writes().find(|write| write.value.term == term);
            let of_write = write.and_then(|write| self.names.of(write.holder, self.scalar_of(write)));
            of_write.or_else(|| self.names.of(cell?.holder, cell?.scalar)).map(|named| named.text)
        })
    }

    fn return_of(&self, named: &Named, cell: &Cell) -> String {
        let name = &named.text;
        match (named.shown(cell.first, cell.scalar), self.repetition.iterations) {
            (Some(value), 1) => format!("`{name}` is {value} before and after an iteration"),
            (Some(value), count) => format!("`{name}` is {value} again after {count} iterations"),
            (None, 1) => format!("`{name}` is the same after an iteration"),
            (None, count) => format!("`{name}` is the same again after {count} iterations"),
        }
    }

    fn own_writes(&self) -> impl Iterator<Item = &Write> {
        self.period.writes.iter().filter(|write| write.depth == 0)
    }

    fn scalar_of(&self, write: &Write) -> Scalar {
        let variable = self.code.variables.iter().find(|it| write.holder == Holder::Register(it.register));
        write.scalar.or(variable.and_then(|variable| variable.scalar)).unwrap_or(Scalar::LONG)
    }

    /// The lines of the first iteration, each with what it sets.
    pub fn iteration(&self) -> Vec<IterationStep> {
        let Some(module) = self.machine.image.module(self.code.id.file) else { return Vec::new() };
        let (mut steps, mut writes) = (Vec::<IterationStep>::new(), self.own_writes().peekable());
        for &block in &self.repetition.blocks {
            for (position, step) in (self.code.starts[block as usize]..).zip(self.code.steps_of(block as usize)) {
                let write = writes.next_if(|write| write.position == position);
                let place = step.place.and_then(|node| Place::of(&module.debug, node as usize));
                let Some(Place { file, line, .. }) = place.filter(|_| !step.action.is_jump()) else { continue };
                if steps.last().is_none_or(|last| last.line != line) {
                    steps.push(IterationStep { file: file.canonicalize().unwrap_or(file), line, text: String::new() });
                }
                if let Some((last, text)) = steps.last_mut().zip(write.and_then(|write| self.assignment(write))) {
                    last.text += &format!("{}{text}", if last.text.is_empty() { "" } else { ", " });
                }
            }
        }
        steps.truncate(MAX_STEPS);
        steps
    }

    fn assignment(&self, write: &Write) -> Option<String> {
        let scalar = self.scalar_of(write);
        let named = self.names.of(write.holder, scalar)?;
        let is_kept =
            self.period.cells.iter().any(|cell| cell.holder == write.holder && cell.first.is_same(write.value));
        match named.shown(write.value, scalar) {
            Some(value) if is_kept => Some(format!("`{}` stays {value}", named.text)),
            Some(value) => Some(format!("`{}` = {value}", named.text)),
            None => is_kept.then(|| format!("`{}` stays", named.text)),
        }
    }
}
