//! Statements.

use super::flow::Jump;
use super::{Builder, unsupported};
use crate::forms::{Form, Rational};
use crate::shared::formula::{Comparison, Formula};
use crate::shared::source_loops::SourceLoop;
use crate::shared::{MAX_NESTING, Read, fail, too_deep};
use lang_c::ast::{BlockItem, Expression, ForInitializer, Label, LabeledStatement, Statement, SwitchStatement};
use lang_c::span::Node;
use std::collections::BTreeMap;

/// Where `break`, `continue` and `case` belong.
#[derive(Default)]
pub struct Targets {
    breaks: Vec<usize>,
    continues: Vec<usize>,
    /// For each open `switch`, the location of each case; `None` is `default`.
    switches: Vec<BTreeMap<Option<Rational>, usize>>,
}

/// What `while`, `do` and `for` have in common.
struct Iteration<'a> {
    test_first: bool,
    condition: Option<&'a Node<Expression>>,
    step: Option<&'a Node<Expression>>,
    body: &'a Node<Statement>,
}

impl<'a> Builder<'a> {
    /// Runs a recursive part of the translation. Inlining can nest deeper than any one function's text.
    pub fn nested<T>(&mut self, offset: usize, part: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        self.system.budget.spend(4)?;
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return too_deep(offset);
        }
        let result = part(self);
        self.depth -= 1;
        result
    }

    pub fn statement(&mut self, statement: &'a Node<Statement>) -> Read<()> {
        let offset = statement.span.start;
        self.nested(offset, |this| this.dispatch(&statement.node, offset))
    }

    fn dispatch(&mut self, statement: &'a Statement, offset: usize) -> Read<()> {
        match statement {
            Statement::Compound(items) => self.block(items),
            Statement::Expression(expression) => expression.iter().try_for_each(|expression| self.discard(expression)),
            Statement::If(choice) => {
                let [then, otherwise, after] = [self.place(offset)?, self.place(offset)?, self.place(offset)?];
                self.condition(&choice.node.condition, [then, otherwise])?;
                for (start, branch) in
                    [(then, Some(&choice.node.then_statement)), (otherwise, choice.node.else_statement.as_ref())]
                {
                    self.at = start;
                    branch.map_or(Ok(()), |branch| self.statement(branch))?;
                    self.jump(after, offset)?;
                }
                Ok(())
            }
            Statement::While(iteration) => {
                let (condition, body) = (Some(&*iteration.node.expression), &iteration.node.statement);
                self.repeat(Iteration { test_first: true, condition, step: None, body }, offset)
            }
            Statement::DoWhile(iteration) => {
                let (condition, body) = (Some(&*iteration.node.expression), &iteration.node.statement);
                self.repeat(Iteration { test_first: false, condition, step: None, body }, offset)
            }
            Statement::For(iteration) => {
                self.scopes.open();
                match &iteration.node.initializer.node {
                    ForInitializer::Expression(expression) => self.discard(expression)?,
                    ForInitializer::Declaration(declaration) => self.declaration(declaration)?,
                    ForInitializer::Empty | ForInitializer::StaticAssert(_) => {}
                }
                let (condition, step) = (iteration.node.condition.as_deref(), iteration.node.step.as_deref());
                self.repeat(Iteration { test_first: true, condition, step, body: &iteration.node.statement }, offset)?;
                self.close_scope();
                Ok(())
            }
            Statement::Switch(switch) => self.switch(&switch.node, offset),
            Statement::Labeled(labeled) => self.labeled(&labeled.node, offset),
            Statement::Goto(label) => {
                let target = self.label(&label.node.name, offset, false)?;
                self.jumps.from.push(Jump { locals: self.locals()?, target, offset });
                self.note_loop();
                self.leave(Some(target), offset)
            }
            Statement::Break | Statement::Continue => {
                let targets = &self.current_call().targets;
                let stack = if matches!(statement, Statement::Break) { &targets.breaks } else { &targets.continues };
                let Some(&target) = stack.last() else { return fail(offset, "this statement is not inside a loop") };
                self.leave(Some(target), offset)
            }
            Statement::Return(value) => self.finish_call(value.as_deref(), offset),
            Statement::Asm(_) => unsupported(offset, "`asm`"),
        }
    }

    fn block(&mut self, items: &'a [Node<BlockItem>]) -> Read<()> {
        self.scopes.open();
        for item in items {
            match &item.node {
                BlockItem::Declaration(declaration) => self.declaration(declaration)?,
                BlockItem::Statement(statement) => self.statement(statement)?,
                BlockItem::StaticAssert(_) => {}
            }
        }
        self.close_scope();
        Ok(())
    }

    fn repeat(&mut self, Iteration { test_first, condition, step, body }: Iteration<'a>, offset: usize) -> Read<()> {
        let after = self.place(offset)?;
        let head = self.named_place("loop at line", offset)?;
        let [inside, again] = [self.place(offset)?, self.place(offset)?];
        let (index, line, call) = (self.loops.list.len(), self.system.line(offset), self.current_call().id);
        let annotation = self.source.annotations.get(&offset).cloned();
        self.loops.list.push(SourceLoop {
            is_in_header: false,
            site: offset,
            line,
            head: Some(head),
            body: Vec::new(),
            annotation,
            call,
        });
        let earlier_labels = self.defined_labels.len();
        self.anchors.push(head);
        self.note_loop();

        self.jump(head, offset)?;
        match condition.filter(|_| test_first) {
            Some(condition) => self.condition(condition, [inside, after])?,
            None => self.jump(inside, offset)?,
        }
        self.at = inside;
        self.current_call().targets.breaks.push(after);
        self.current_call().targets.continues.push(again);
        self.statement(body)?;
        self.current_call().targets.breaks.pop();
        self.current_call().targets.continues.pop();
        self.jump(again, offset)?;
        step.map_or(Ok(()), |step| self.discard(step))?;
        match condition.filter(|_| !test_first) {
            Some(condition) => self.condition(condition, [head, after])?,
            None => self.jump(head, offset)?,
        }
        self.at = after;
        // A label gets its location at its first mention, which may be a `goto` on the other side of the loop's edge.
        let unlabelled = (head..self.system.locations.list.len()).filter(|location| !self.labels.contains(location));
        let body = &mut self.loops.list[index].body;
        body.extend(unlabelled.chain(self.defined_labels[earlier_labels..].iter().copied()));
        body.sort_unstable();
        self.system.budget.spend(body.len())?;
        Ok(())
    }

    fn switch(&mut self, switch: &'a SwitchStatement, offset: usize) -> Read<()> {
        let value = self.value(&switch.expression)?;
        let value = self.keep(value, offset)?;
        let [dispatch, after] = [self.place(offset)?, self.place(offset)?];
        self.leave(Some(dispatch), offset)?;
        self.current_call().targets.breaks.push(after);
        self.current_call().targets.switches.push(BTreeMap::new());
        self.statement(&switch.statement)?;
        self.current_call().targets.breaks.pop();
        self.jump(after, offset)?;

        let mut cases = self.current_call().targets.switches.pop().unwrap_or_default();
        let locals = self.locals()?;
        self.jumps.from.extend(cases.values().map(|&target| Jump { locals: locals.clone(), target, offset }));
        let default = cases.remove(&None).unwrap_or(after);
        self.at = dispatch;
        // The cases are in ascending order, so a value below one of them matches none of the rest.
        for (label, target) in cases {
            let label = Form::from(label.unwrap_or_default());
            self.check_case(&switch.expression, &label.constant)?;
            let [within, above] = [self.place(offset)?, self.place(offset)?];
            self.branch(Formula::compare(&value, Comparison::AtMost, &label), [within, above], offset)?;
            self.at = within;
            self.branch(Formula::compare(&value, Comparison::AtLeast, &label), [target, default], offset)?;
            self.at = above;
        }
        self.jump(default, offset)?;
        self.at = after;
        Ok(())
    }

    fn labeled(&mut self, labeled: &'a LabeledStatement, offset: usize) -> Read<()> {
        let target = match &labeled.label.node {
            Label::Identifier(name) => self.label(&name.node.name, offset, true)?,
            Label::CaseRange(_) => return unsupported(offset, "a range of cases"),
            Label::Case(value) => self.constant(value).and_then(|value| self.case(Some(value), offset))?,
            Label::Default => self.case(None, offset)?,
        };
        self.jumps.at.insert(target, self.locals()?);
        self.jump(target, offset)?;
        self.statement(&labeled.statement)
    }

    fn case(&mut self, value: Option<Rational>, offset: usize) -> Read<usize> {
        let target = self.place(offset)?;
        match self.current_call().targets.switches.last_mut().map(|cases| cases.insert(value, target)) {
            None => fail(offset, "this label is not inside a `switch`"),
            Some(Some(_)) => fail(offset, "this case stands twice in its `switch`"),
            Some(None) => Ok(target),
        }
    }

    /// The location of a label, at a `goto` or at its definition.
    fn label(&mut self, name: &'a str, offset: usize, defines: bool) -> Read<usize> {
        let (location, undefined_at) = match self.current_call().labels.get(name) {
            Some((_, None)) if defines => return fail(offset, format!("the label `{name}` is defined twice")),
            Some(known) => *known,
            None => {
                let location = self.place(offset)?;
                self.anchors.push(location);
                self.labels.insert(location);
                (location, Some(offset))
            }
        };
        if defines {
            self.defined_labels.push(location);
            self.system.locations.list[location] = format!("label {name} at line {}", self.system.line(offset));
        }
        self.current_call().labels.insert(name, (location, undefined_at.filter(|_| !defines)));
        Ok(location)
    }
}
