//! Where the addresses of functions and of fields can get to, in all of a code base.
//!
//! All objects of one structure share one set for each field. That tells which functions a call through a pointer may
//! go to, and which fields a store such as `*at = p` may write.

use super::calls::{CallGraph, Node};
use super::function::{CallFacts, StoreFacts};
use super::moves::{Holder, Move, Source};
use crate::compiled::library::table::Model;
use crate::compiled::pointers::Point;
use crate::compiled::program::SymbolId;
use crate::compiled::program::fields::{Field, VIRTUAL_TABLE, Written};
use crate::compiled::text::Linkage;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::Arc;

/// What a pointer may be.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Token {
    /// Whatever code outside has made.
    Foreign,
    /// That, or whatever has got into [`Holder::Memory`]. It is not spelled out, as it gets nearly everywhere.
    FromMemory,
    /// A function that no file defines.
    Undefined,
    Function(Node),
    Slot(Field),
}

/// A holder, among those of all functions.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Place {
    Own(Node, Holder),
    Field(Field),
    Global(u64),
    AtOffset(i64),
    Memory,
}

/// Where a call through a pointer may go.
#[derive(Default)]
pub struct Targets {
    /// Those of the code base.
    pub functions: Vec<Node>,
    /// Whether it can go to no other.
    pub is_closed: bool,
}

#[derive(Default)]
pub struct Flows {
    /// All are by the function and the point in it. A call of a function that no file defines may call those that it is
    /// given.
    targets: FxHashMap<(Node, Point), Targets>,
    /// For the stores that name no field, and may go to some.
    slots: FxHashMap<(Node, Point), Vec<Written>>,
}

static UNKNOWN_TARGETS: Targets = Targets { functions: Vec::new(), is_closed: false };

struct Solver<'g> {
    graph: &'g CallGraph,
    identity: &'g dyn Fn(SymbolId) -> Option<Variable>,
    numbers: FxHashMap<Place, usize>,
    /// Both are by the number of a place.
    onward: Vec<Vec<usize>>,
    tokens: Vec<BTreeSet<Token>>,
    waiting: Vec<(usize, Token)>,
}

/// A variable of the code base.
#[derive(Clone, Copy)]
pub struct Variable {
    pub identity: u64,
    /// Whether it is written only by the stores that name it.
    pub is_private: bool,
}

impl Flows {
    /// `overwritten` has all that the code base writes other than by storing a pointer to a field.
    pub fn of(
        graph: &CallGraph,
        identity: &dyn Fn(SymbolId) -> Option<Variable>,
        overwritten: &FxHashSet<Written>,
    ) -> Self {
        let mut solver = Solver {
            graph,
            identity,
            numbers: FxHashMap::default(),
            onward: Vec::new(),
            tokens: Vec::new(),
            waiting: Vec::new(),
        };
        solver.add_moves();
        solver.add_calls();
        solver.open_functions();
        solver.open_variables();
        solver.open_fields(overwritten);
        solver.solve();
        solver.results()
    }

    pub fn targets(&self, function: Node, call: Point) -> &Targets {
        self.targets.get(&(function, call)).unwrap_or(&UNKNOWN_TARGETS)
    }

    pub fn slots(&self, function: Node, store: Point) -> &[Written] {
        self.slots.get(&(function, store)).map_or(&[], Vec::as_slice)
    }
}

impl Solver<'_> {
    fn number(&mut self, place: Place) -> usize {
        let number = *self.numbers.entry(place).or_insert(self.onward.len());
        if number == self.onward.len() {
            self.onward.push(Vec::new());
            self.tokens.push(BTreeSet::new());
        }
        number
    }

    /// Initial values belong to no function.
    fn place(&self, file: usize, function: Option<Node>, holder: &Holder) -> Place {
        match (holder, function) {
            (Holder::Field(field), _) => Place::Field(field.clone()),
            (&Holder::Global(symbol), _) => {
                (self.identity)(SymbolId { file, symbol }).map_or(Place::Memory, |known| Place::Global(known.identity))
            }
            (&Holder::AtOffset(offset), _) => Place::AtOffset(offset),
            (Holder::Memory, _) | (_, None) => Place::Memory,
            (own, Some(function)) => Place::Own(function, own.clone()),
        }
    }

    fn put(&mut self, token: Token, place: Place) {
        let number = self.number(place);
        self.waiting.push((number, token));
    }

    fn connect(&mut self, from: Place, to: Place) {
        if from == Place::Memory {
            return self.put(Token::FromMemory, to);
        }
        let (from, to) = (self.number(from), self.number(to));
        self.onward[from].push(to);
    }

    fn add_move(&mut self, file: usize, function: Option<Node>, Move { from, to }: &Move) {
        let to = self.place(file, function, to);
        match from {
            Source::Held(holder) => self.connect(self.place(file, function, holder), to),
            Source::Slot(field) => self.put(Token::Slot(field.clone()), to),
            &Source::Function(symbol) => {
                let id = SymbolId { file, symbol };
                let meanings = self.graph.meanings(id);
                if meanings.is_empty() || self.graph.symbol(id).linkage == Linkage::Replaceable {
                    self.put(Token::Undefined, to.clone());
                }
                meanings.iter().for_each(|&node| self.put(Token::Function(node), to.clone()));
            }
            Source::Nothing => {}
        }
    }

    fn add_moves(&mut self) {
        let graph = self.graph;
        for (file, facts) in graph.files.iter().enumerate() {
            facts.initial_moves.iter().for_each(|moved| self.add_move(file, None, moved));
        }
        for (node, &id) in graph.functions.iter().enumerate() {
            graph.function(id).moves.iter().for_each(|moved| self.add_move(id.file, Some(node), moved));
        }
    }

    /// What a call through a pointer passes and gets goes through memory.
    fn add_calls(&mut self) {
        let graph = self.graph;
        for (node, &id) in graph.functions.iter().enumerate() {
            for call in &graph.function(id).calls {
                let callees = graph.named_by(id.file, call);
                let result = Place::Own(node, Holder::Local(call.point));
                if self.numbers.contains_key(&result) {
                    let is_settled =
                        |&callee: &Node| graph.symbol(graph.functions[callee]).linkage != Linkage::Replaceable;
                    // Fresh memory is no function, and no field yet.
                    let is_fresh = call
                        .entry
                        .is_some_and(|entry| matches!(entry.model, Model::Malloc | Model::Calloc | Model::New));
                    if !callees.iter().any(is_settled) && !is_fresh {
                        self.put(
                            if call.callee.is_some() { Token::Foreign } else { Token::FromMemory },
                            result.clone(),
                        );
                    }
                    callees
                        .iter()
                        .for_each(|&callee| self.connect(Place::Own(callee, Holder::Returned), result.clone()));
                }
                for position in 0..call.arguments.len() {
                    self.pass(Place::Own(node, Holder::Argument(call.point, position)), position, callees, call.callee);
                    // A number may be passed for a pointer.
                    if call.argument(position).is_none() {
                        callees.iter().for_each(|&callee| self.put_if_used(Token::Foreign, callee, position));
                    }
                }
            }
        }
    }

    fn put_if_used(&mut self, token: Token, function: Node, position: usize) {
        let parameter = Place::Own(function, Holder::Parameter(position));
        if self.numbers.contains_key(&parameter) {
            self.put(token, parameter);
        }
    }

    fn pass(&mut self, argument: Place, position: usize, callees: &[Node], named: Option<usize>) {
        if !self.numbers.contains_key(&argument) {
            return;
        }
        if named.is_none() {
            self.connect(argument.clone(), Place::Memory);
        }
        for &callee in callees {
            let is_variadic = position >= self.graph.function(self.graph.functions[callee]).parameter_count;
            let parameter = if is_variadic { Place::Memory } else { Place::Own(callee, Holder::Parameter(position)) };
            self.connect(argument.clone(), parameter);
        }
    }

    fn open_functions(&mut self) {
        let graph = self.graph;
        let pointed_to = graph.pointed_to();
        for (node, &id) in graph.functions.iter().enumerate().filter(|&(_, &id)| graph.is_open(id)) {
            let token = if pointed_to.contains(&node) { Token::FromMemory } else { Token::Foreign };
            (0..graph.function(id).parameter_count)
                .for_each(|position| self.put_if_used(token.clone(), node, position));
            if pointed_to.contains(&node) {
                self.connect(Place::Own(node, Holder::Returned), Place::Memory);
            }
        }
    }

    /// A variable whose address is taken is memory like any other.
    fn open_variables(&mut self) {
        for (file, facts) in self.graph.files.iter().enumerate() {
            for (number, symbol) in facts.symbols.iter().enumerate() {
                let Some(variable) = (self.identity)(SymbolId { file, symbol: number }) else { continue };
                let place = Place::Global(variable.identity);
                if variable.is_private || !self.numbers.contains_key(&place) {
                    continue;
                }
                if symbol.is_address_taken() && !symbol.has_only_fields {
                    self.connect(place.clone(), Place::Memory);
                }
                if !symbol.is_constant && symbol.is_address_taken() {
                    self.put(Token::FromMemory, place);
                } else if !symbol.is_constant || !symbol.has_initial || symbol.linkage == Linkage::Replaceable {
                    self.put(Token::Foreign, place);
                }
            }
        }
    }

    /// Code outside can store to a field unless a source file defines its structure, and the code base makes such objects
    /// by storing to their fields.
    fn open_fields(&mut self, overwritten: &FxHashSet<Written>) {
        let files = &self.graph.files;
        let is_private = |owner: &Arc<str>| files.iter().all(|facts| facts.is_private.get(owner) != Some(&false));
        let mut taken: FxHashSet<Field> = FxHashSet::default();
        let mut is_set = vec![false; self.onward.len()];
        for (number, token) in &self.waiting {
            is_set[*number] = true;
            if let Token::Slot(field) = token {
                taken.insert(field.clone());
            }
        }
        self.onward.iter().flatten().for_each(|&number| is_set[number] = true);
        let field_of = |(place, &number): (&Place, &usize)| match place {
            Place::Field(field) => Some((field.clone(), number)),
            _ => None,
        };
        for (field, number) in Vec::from_iter(self.numbers.iter().filter_map(field_of)) {
            let place = Place::Field(field.clone());
            let writes = [Written::Whole(field.owner.clone()), Written::Field(field.clone())];
            if &*field.owner != VIRTUAL_TABLE {
                self.connect(Place::AtOffset(field.offset), place.clone());
            }
            if taken.contains(&field) {
                self.connect(place.clone(), Place::Memory);
                self.put(Token::FromMemory, place);
            } else if !is_private(&field.owner) || !is_set[number] || writes.iter().any(|it| overwritten.contains(it)) {
                self.put(Token::Foreign, place);
            }
        }
    }

    fn solve(&mut self) {
        while let Some((number, token)) = self.waiting.pop() {
            if !self.tokens[number].contains(&token) {
                self.waiting.extend(self.onward[number].iter().map(|&next| (next, token.clone())));
                self.tokens[number].insert(token);
            }
        }
    }

    /// With those of memory spelled out.
    fn tokens_at(&self, place: &Place) -> impl Iterator<Item = &Token> + use<'_> {
        let held = |place: &Place| self.numbers.get(place).map(|&number| &self.tokens[number]);
        let own = held(place);
        let of_memory = held(&Place::Memory).filter(|_| own.is_some_and(|own| own.contains(&Token::FromMemory)));
        own.into_iter().chain(of_memory).flatten()
    }

    fn results(&self) -> Flows {
        let mut flows = Flows::default();
        for (node, &id) in self.graph.functions.iter().enumerate() {
            let function = self.graph.function(id);
            for call in &function.calls {
                if call.is_through_pointer() {
                    flows.targets.insert((node, call.point), self.targets(node, call));
                } else if call.entry.is_none() && self.graph.named_by(id.file, call).is_empty() {
                    flows.targets.insert((node, call.point), self.callbacks(node, call.point, call.arguments.len()));
                }
            }
            for store in &function.stores {
                let slots = self.slots(node, store);
                if !slots.is_empty() {
                    flows.slots.insert((node, store.point), slots);
                }
            }
        }
        flows
    }

    /// Code outside may pass the address of any link. A store there can close a circle only with a pointer to a node.
    fn slots(&self, function: Node, store: &StoreFacts) -> Vec<Written> {
        let mut slots = BTreeSet::new();
        for token in self.tokens_at(&Place::Own(function, Holder::Target(store.point))) {
            match token {
                Token::Slot(field) => _ = slots.insert(Written::Field(field.clone())),
                Token::Foreign | Token::FromMemory => slots.extend(store.pointees.iter().cloned()),
                Token::Undefined | Token::Function(_) => {}
            }
        }
        slots.into_iter().collect()
    }

    /// A call through a pointer of another type is undefined, so the types tell the functions in memory apart.
    fn targets(&self, caller: Node, call: &CallFacts) -> Targets {
        let tokens: BTreeSet<&Token> = self.tokens_at(&Place::Own(caller, Holder::Callee(call.point))).collect();
        let mut functions: Vec<Node> = tokens.iter().filter_map(|token| token.function()).collect();
        let is_closed = !functions.is_empty() && functions.len() == tokens.len();
        let fits = |&node: &Node| {
            let function = self.graph.function(self.graph.functions[node]);
            function.is_variadic || function.signature == call.signature
        };
        functions.retain(|node| is_closed || fits(node));
        Targets { functions, is_closed }
    }

    /// The functions that are passed as such. A pointer that comes from memory is taken for data.
    fn callbacks(&self, caller: Node, call: Point, argument_count: usize) -> Targets {
        let places = (0..argument_count).map(|position| Place::Own(caller, Holder::Argument(call, position)));
        let tokens = places.filter_map(|place| self.numbers.get(&place)).flat_map(|&number| &self.tokens[number]);
        Targets { functions: tokens.filter_map(Token::function).collect(), is_closed: false }
    }
}

impl Token {
    fn function(&self) -> Option<Node> {
        if let Self::Function(node) = self { Some(*node) } else { None }
    }
}
