//! The program between the passes that read C, as text. docs/architecture.md says how to read it.

use super::doubts::words;
use rankcert_check::internals::readable::plain;
use rankcert_readers::compiled::program::fields::Field;
use rankcert_readers::compiled::program::{
    Action, Alternatives, BlockId, CalledPointer, Effect, End, Expression, Fresh, Holder, Index, ObjectId, Operand,
    Operator, Predicate, Program, Store, VarId, Variable, View,
};
use rankcert_readers::compiled::program::{Event, Slot};
use rankcert_readers::compiled::text::debug::Debug;
use rankcert_readers::graph::reverse_postorder;
use rankcert_readers::shared::conduct::InputCall;
use rustc_hash::FxHashMap;

/// It has the blocks that a run can get to, in the order of the flow.
pub fn print(program: &Program, debug: &Debug) -> String {
    // So the first target of a branch comes first.
    let blocks = reverse_postorder(0, |block| program.successors(block).into_iter().rev().collect());
    let mut printer = Printer::new(program, debug, &blocks);
    let mut lines = Vec::new();
    for &id in &blocks {
        let block = &program.blocks[id];
        lines.push(printer.heading(id));
        let is_idle = |action: &&Action| matches!(action, Action::Reset(variables, _) if variables.is_empty());
        lines.extend(
            block.actions().filter(|action| !is_idle(action)).map(|action| format!("    {}", printer.action(action))),
        );
        lines.push(format!("    {}", printer.end(&block.end)));
    }
    lines.iter().map(|line| plain(line) + "\n").collect()
}

struct Printer<'p> {
    program: &'p Program,
    /// Blocks and variables are numbered as they appear, so that a change in one place leaves the rest as it is.
    labels: FxHashMap<BlockId, usize>,
    variables: FxHashMap<VarId, String>,
    /// How many variables have been given each name.
    uses: FxHashMap<&'p str, usize>,
    objects: FxHashMap<ObjectId, &'p str>,
}

fn view_letter(view: View) -> char {
    if view == View::Signed { 's' } else { 'u' }
}

fn operator_sign(operator: Operator) -> String {
    match operator {
        Operator::Add => "+".into(),
        Operator::Subtract => "-".into(),
        Operator::Multiply => "*".into(),
        Operator::Divide(view) => format!("/{}", view_letter(view)),
        Operator::Remainder(view) => format!("%{}", view_letter(view)),
        Operator::ShiftLeft => "<<".into(),
        Operator::ShiftRight(view) => format!(">>{}", view_letter(view)),
        Operator::And => "&".into(),
        Operator::Or => "|".into(),
        Operator::Xor => "^".into(),
    }
}

fn predicate_sign(predicate: Predicate) -> String {
    match predicate {
        Predicate::Equal => "==".into(),
        Predicate::Unequal => "!=".into(),
        Predicate::Less(view) => format!("<{}", view_letter(view)),
        Predicate::AtMost(view) => format!("<={}", view_letter(view)),
    }
}

fn type_name(variable: &Variable) -> String {
    match variable.view {
        _ if variable.is_made_up() => "int".into(),
        _ if variable.bits == 1 => "bit".into(),
        Some(view) => format!("{}{}", view_letter(view), variable.bits),
        None if variable.is_pointer => "ptr".into(),
        None => format!("i{}", variable.bits),
    }
}

impl<'p> Printer<'p> {
    fn new(program: &'p Program, debug: &Debug<'p>, blocks: &[BlockId]) -> Self {
        let mut objects = FxHashMap::default();
        for declaration in &program.declarations {
            if let (Holder::Object(object), Some(name)) = (declaration.holder, debug.field(declaration.node, "name")) {
                objects.insert(object, name);
            }
        }
        for procedure in &program.procedures {
            objects.extend(procedure.object.map(|object| (object, &*procedure.name)));
        }
        let labels = blocks.iter().copied().zip(0..).collect();
        Self { program, labels, variables: FxHashMap::default(), uses: FxHashMap::default(), objects }
    }

    fn label(&self, block: BlockId) -> String {
        format!("b{}", self.labels[&block])
    }

    fn heading(&self, id: BlockId) -> String {
        let label = self.label(id);
        if let Some(copy) = self.program.loops.iter().find(|copy| copy.head == id) {
            format!("{label}: the loop at line {}", copy.position.line)
        } else if let Some(procedure) = self.program.procedures.iter().find(|procedure| procedure.entry == id) {
            format!("{label}: the start of {}", procedure.name)
        } else {
            format!("{label}:")
        }
    }

    fn variable(&mut self, var: VarId) -> String {
        let variable = &self.program.variables[var];
        let name = self.variables.entry(var).or_insert_with(|| {
            let own = variable.name.as_deref().or(variable.purpose);
            let uses = self.uses.entry(own.unwrap_or_default()).or_default();
            *uses += 1;
            match own {
                None => format!("%{uses}"),
                Some(name) if *uses == 1 => name.into(),
                Some(name) => format!("{name}#{uses}"),
            }
        });
        name.clone()
    }

    fn list(&mut self, variables: &[VarId]) -> String {
        variables.iter().map(|&var| self.variable(var)).collect::<Vec<_>>().join(", ")
    }

    fn object(&self, object: ObjectId) -> String {
        self.objects.get(&object).map_or_else(|| format!("object#{object}"), |&name| name.into())
    }

    fn operand(&mut self, operand: Operand) -> String {
        match operand {
            Operand::Constant(number) => number.to_string(),
            Operand::Variable(var) => self.variable(var),
            Operand::Address(object, 0) => format!("&{}", self.object(object)),
            Operand::Address(object, offset) => format!("(&{} + {offset})", self.object(object)),
            Operand::Unknown => "?".into(),
        }
    }

    fn operands<const COUNT: usize>(&mut self, operands: [Operand; COUNT]) -> [String; COUNT] {
        operands.map(|operand| self.operand(operand))
    }

    fn joined(&mut self, operands: &[Operand], separator: &str) -> String {
        operands.iter().map(|&operand| self.operand(operand)).collect::<Vec<_>>().join(separator)
    }

    fn alternatives(&mut self, alternatives: &Alternatives) -> String {
        let cases: Vec<String> = alternatives.iter().map(|all| self.joined(all, " and ")).collect();
        if cases.is_empty() { "false".into() } else { cases.join(" or ") }
    }

    /// Such as " [x, y]", for a statement that is only about those.
    fn subjects(&mut self, subjects: &[VarId]) -> String {
        if subjects.is_empty() { String::new() } else { format!(" [{}]", self.list(subjects)) }
    }

    fn expression(&mut self, expression: &Expression) -> String {
        match *expression {
            Expression::Copy(operand) => self.operand(operand),
            Expression::Binary { operator, no_signed_wrap, operands } => {
                let [left, right] = self.operands(operands);
                format!("{left} {} {right}{}", operator_sign(operator), if no_signed_wrap { ", no wrap" } else { "" })
            }
            Expression::Compare { predicate, operands, .. } => {
                let [left, right] = self.operands(operands);
                format!("{left} {} {right}", predicate_sign(predicate))
            }
            Expression::Convert { operand, bits, view } => {
                format!("{} from {}{bits}", self.operand(operand), view_letter(view))
            }
            Expression::Select(operands) => {
                let [test, yes, no] = self.operands(operands);
                format!("{test} ? {yes} : {no}")
            }
            Expression::Offset { base, constant, ref indices, .. } => self.sum(base, constant, indices),
            Expression::Within { address, size, start, end } => {
                let [address, start, end] = self.operands([address, start, end]);
                format!("{size} bytes at {address} lie in {start}..{end}")
            }
            Expression::Load { address, size, shared, .. } => {
                format!("load {size} {}bytes at {}", if shared { "shared " } else { "" }, self.operand(address))
            }
            Expression::Input { ref input, low, high } => format!("input from {}, {low} to {high}", input.function),
            Expression::Arbitrary(ref doubt) => format!("any ({})", words(doubt)),
            Expression::Uninitialised => "uninitialised".into(),
            Expression::Guess => "guess".into(),
            Expression::Unknown(ref doubt) => format!("unknown ({})", words(doubt)),
        }
    }

    fn sum(&mut self, base: Operand, constant: i64, indices: &[Index]) -> String {
        let mut parts = vec![self.operand(base)];
        parts.extend(indices.iter().map(|index| format!("{}*{}", index.scale, self.operand(index.operand))));
        if constant != 0 {
            parts.push(constant.to_string());
        }
        parts.join(" + ")
    }

    fn action(&mut self, action: &Action) -> String {
        match action {
            Action::Assign(var, expression) => {
                let value = self.expression(expression);
                format!("{}: {} = {value}", self.variable(*var), type_name(&self.program.variables[*var]))
            }
            Action::Reset(variables, fresh) => {
                let value = match fresh {
                    Fresh::Zero => "0".into(),
                    Fresh::Guess => "guess".into(),
                    Fresh::Unknown(doubt) => format!("unknown ({})", words(doubt)),
                };
                format!("reset [{}] to {value}", self.list(variables))
            }
            Action::Narrow { subjects, alternatives } => {
                format!("assume{} {}", self.subjects(subjects), self.alternatives(alternatives))
            }
            Action::Confirm { subjects, alternatives, doubt } => {
                let subjects = self.subjects(subjects);
                match alternatives[..] {
                    [] => format!("doubt{subjects} ({})", words(doubt)),
                    _ => format!("doubt{subjects} unless {} ({})", self.alternatives(alternatives), words(doubt)),
                }
            }
            Action::Call { procedure, arguments, written } => {
                let values: Vec<Operand> = arguments.iter().map(|&(_, value)| value).collect();
                let name = &self.program.procedures[*procedure].name;
                format!("call {name}({}), which writes [{}]", self.joined(&values, ", "), self.list(written))
            }
            Action::Draw(InputCall { marker: Some(marker), .. }) => format!("arguments: {marker:?}"),
            Action::Draw(input) => format!("input from {}", input.function),
            Action::Observe(variables) => format!("observe [{}]", self.list(variables)),
            Action::Require { text, .. } => format!("contract {}", text.trim()),
            Action::Memory(effect) => self.effect(effect),
            Action::Event(event) => format!("event: {}", self.event(event)),
        }
    }

    fn event(&mut self, event: &Event) -> String {
        let field = |field: &Field| format!("{}+{}", field.owner, field.offset);
        let slot = |slot: &Slot| if let Slot::Field(own, _) = slot { field(own) } else { "a pointer".into() };
        let what = match event {
            Event::Delivered(_) => "a read has delivered".into(),
            Event::Interrupted(_) => "a call was interrupted".into(),
            Event::PutBack => "a byte is put back".into(),
            Event::Rewound { .. } => "a stream may move back, unless".into(),
            Event::Loaded { from, .. } => format!("load from {}", slot(from)),
            Event::Stored { to, .. } => format!("store to {}", slot(to)),
            Event::AddressTaken { field: own, .. } => format!("address of {}", field(own)),
            Event::Allocated(_) => "fresh memory".into(),
            Event::Overwritten(_) => "links may be overwritten".into(),
            Event::Called { .. } => "a call that is not followed".into(),
        };
        format!("{what} [{}]", self.joined(&event.operands(), ", "))
    }

    fn effect(&mut self, effect: &Effect) -> String {
        match *effect {
            Effect::Store(Store { address, value, size, .. }) => {
                format!("store {} in {size} bytes at {}", self.operand(value), self.operand(address))
            }
            Effect::MayWrite { pointer, span, ref doubt, .. } => {
                let bytes = span.map_or("any bytes".into(), |span| format!("bytes {}..{}", span.start, span.end));
                format!("may write {bytes} at {} ({})", self.operand(pointer), words(doubt))
            }
            Effect::Elsewhere(_, ref doubt) => format!("may write elsewhere ({})", words(doubt)),
            Effect::Copy { to, from, length } => {
                let [length, from, to] = self.operands([length, from, to]);
                format!("copy {length} bytes from {from} to {to}")
            }
            Effect::Fill { to, byte, length } => {
                let [length, to, byte] = self.operands([length, to, byte]);
                format!("fill {length} bytes at {to} with {byte}")
            }
            Effect::Overwrite(pointer, ref doubt) => format!("overwrite {} ({})", self.operand(pointer), words(doubt)),
            Effect::Allocate { object, size, result } => {
                let holder = result.map_or(String::new(), |var| format!("{}: ptr = ", self.variable(var)));
                format!("{holder}allocate {} of {} bytes", self.object(object), self.operand(size))
            }
            Effect::Free(pointer) => format!("free {}", self.operand(pointer)),
            Effect::Escape(value) => format!("escape {}", self.operand(value)),
            Effect::Leak(pointer) => format!("escape what {} points to", self.operand(pointer)),
            Effect::Outside { ref arguments, ref through, ref doubt } => {
                let code =
                    through.as_ref().map_or("outside".into(), |CalledPointer { pointer, .. }| self.operand(*pointer));
                format!("run {code} with [{}] ({})", self.joined(arguments, ", "), words(doubt))
            }
            Effect::Compares { operands, length, .. } => {
                format!("compare {} bytes at {}", self.operand(length), self.joined(&operands, " and "))
            }
            Effect::Errno => "may write errno".into(),
            Effect::Interrupted(procedure) => format!("run a part of {}", self.program.procedures[procedure].name),
            Effect::Anything => "run any code".into(),
        }
    }

    fn end(&mut self, end: &End) -> String {
        let labels: Vec<String> = end.targets().iter().map(|&target| self.label(target)).collect();
        match end {
            End::Halt => "halt".into(),
            End::Choice(_) if labels.is_empty() => "halt".into(),
            End::Exit => "return".into(),
            End::Goto(_) | End::Choice(_) => format!("goto {}", labels.join(" or ")),
            End::Branch(test, _) => format!("if {} goto {} else {}", self.operand(*test), labels[0], labels[1]),
            End::Switch { value, cases, .. } => {
                let values = cases.iter().map(i128::to_string).chain(["else".into()]);
                let arms: Vec<String> =
                    values.zip(labels).map(|(value, label)| format!("{value} goto {label}")).collect();
                format!("switch {}: {}", self.operand(*value), arms.join(", "))
            }
        }
    }
}
