//! The condition `acyclic`.
//!
//! If some links form no circle, the nodes can be given depths from 1 on, so that each link leads to a lesser one. Null has
//! depth 0. A store may break that order. So a ghost, `intact`, is the greatest depth up to which it still holds:
//!
//! | Event | Effect |
//! |---|---|
//! | A link is loaded from a node whose depth is at most `intact` | The result has a lesser depth |
//! | A pointer of a lesser depth is stored to a link, as in unlinking | None |
//! | Any other is | `intact` falls below that node, which leaves the rest of a list that is reversed |
//! | A node is allocated | It gets the depth just below the top, above all that were there at first |
//! | A link may be written in a way that is not followed | Nothing is intact |

use super::depths::{Depths, Role};
use super::ghosts::Ghosts;
use crate::compiled::code_base::calls::Node;
use crate::compiled::code_base::meddlers::{Meddlers, Meddling};
use crate::compiled::program::fields::{Field, Written};
use crate::compiled::program::{Action, Event, Expression, Operand, Slot, VarId};
use rustc_hash::FxHashMap;

/// How far below the top the depth of a fresh node lies, and the greatest of those that were there at first.
const FRESH: i64 = -1;
const OLD: i64 = -2;

/// Where the depths come from.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    /// The links are taken to form no circle at first.
    Granted,
    /// A node's depth is the number of those that were allocated up to it, so the top rises. Each pointer that is stored in
    /// a node counts as a link. [`ages`](super::ages) says when that will do.
    ByAge,
}

/// What the events mean for some links.
struct Links<'l> {
    order: Order,
    fields: &'l [Field],
    meddlers: &'l Meddlers,
    meddling: FxHashMap<Node, Meddling>,
    /// Whether the address of one of them is taken. Only then is it worth following loads such as `*at`.
    is_taken: bool,
}

/// An event that bears on the links. Each has the ghost of the place that it goes to.
enum Step {
    Load { place: Place, value: VarId },
    Store { place: Place, value: Option<VarId> },
    Meddle(Meddling),
}

#[derive(Clone, Copy)]
struct Place {
    pointer: Option<VarId>,
    role: Role,
}

struct Writer {
    order: Order,
    depths: Depths,
    top: VarId,
    /// Unless no link is ever written.
    intact: Option<VarId>,
}

/// Says whether the program follows one of the links at all.
pub fn grant(ghosts: &mut Ghosts, fields: &[Field], order: Order, meddlers: &Meddlers) -> bool {
    let is_taken =
        ghosts.events().any(|event| matches!(event, Event::AddressTaken { field, .. } if fields.contains(field)));
    let links = Links { order, fields, meddlers, meddling: meddlers.of_links(fields), is_taken };
    let steps: Vec<Step> = ghosts.events().filter_map(|event| links.step(event)).collect();
    if !steps.iter().any(|step| matches!(step, Step::Load { .. })) {
        return false;
    }
    let mut wanted: Vec<(VarId, Role)> = steps.iter().flat_map(Step::ghosts).collect();
    for event in ghosts.events() {
        if let Event::AddressTaken { field, node: Some(node), .. } = event
            && fields.contains(field)
        {
            wanted.push((*node, Role::Depth));
        }
    }
    let is_written = steps.iter().any(|step| !matches!(step, Step::Load { .. }));
    let writer = Writer {
        order,
        depths: Depths::new(ghosts, wanted),
        top: ghosts.add(Some("links.top")),
        intact: (is_written || order == Order::ByAge).then(|| ghosts.add(Some("links.intact"))),
    };
    ghosts.rewrite(|ghosts, action| writer.rewrite(ghosts, action, &links));
    ghosts.on_each_way_in(|ghosts| writer.begin(ghosts));
    true
}

impl Links<'_> {
    fn may_change(&self, written: &Written) -> bool {
        self.fields.iter().any(|link| written.may_change(link))
    }

    fn step(&self, event: &Event) -> Option<Step> {
        match event {
            Event::Loaded { from: Slot::Field(field, node), value }
                if self.fields.contains(field) && (node.is_some() || self.order == Order::Granted) =>
            {
                Some(Step::Load { place: Place { pointer: *node, role: Role::Depth }, value: *value })
            }
            _ if self.order == Order::ByAge => self.step_by_age(event),
            Event::Loaded { from: Slot::Pointed { address, .. }, value } if self.is_taken => {
                Some(Step::Load { place: Place { pointer: *address, role: Role::Ceiling }, value: *value })
            }
            Event::Stored { to: Slot::Field(field, node), value } if self.fields.contains(field) => {
                Some(Step::Store { place: Place { pointer: *node, role: Role::Depth }, value: *value })
            }
            Event::Stored { to: Slot::Field(field, _), .. } => {
                self.may_change(&Written::Field(field.clone())).then_some(Step::Meddle(Meddling::Any))
            }
            Event::Stored { to: Slot::Pointed { address, among }, value } => {
                // No user has the address of a link of the library.
                let may_be_any = self.fields.iter().any(|link| !link.is_promised());
                let may_be_link =
                    among.as_ref().map_or(may_be_any, |slots| slots.iter().any(|slot| self.may_change(slot)));
                may_be_link
                    .then_some(Step::Store { place: Place { pointer: *address, role: Role::Ceiling }, value: *value })
            }
            Event::Overwritten(written) => {
                written.iter().any(|written| self.may_change(written)).then_some(Step::Meddle(Meddling::Any))
            }
            Event::Called { functions, may_be_unseen } => {
                Some(self.of_call(functions, *may_be_unseen)).filter(|&how| how != Meddling::None).map(Step::Meddle)
            }
            _ => None,
        }
    }

    fn step_by_age(&self, event: &Event) -> Option<Step> {
        let Event::Stored { to, value } = event else { return None };
        // A constant address is that of a variable, which is no node.
        Some(Step::Store { place: Place { pointer: Some(to.pointer()?), role: Role::Depth }, value: *value })
    }

    /// The condition excuses code that the scan cannot see. The library's promise does not.
    fn of_call(&self, functions: &[Node], may_be_unseen: bool) -> Meddling {
        let leaves = may_be_unseen || functions.iter().any(|&node| self.meddlers.may_run_unseen_code(node));
        if leaves && self.fields.iter().any(Field::is_promised) {
            return Meddling::Any;
        }
        functions.iter().filter_map(|node| self.meddling.get(node)).copied().max().unwrap_or(Meddling::None)
    }
}

impl Step {
    fn ghosts(&self) -> Vec<(VarId, Role)> {
        let (place, value) = match *self {
            Self::Load { place, value } => (place, Some(value)),
            Self::Store { place, value } => (place, value),
            Self::Meddle(_) => return Vec::new(),
        };
        [place.pointer.map(|var| (var, place.role)), value.map(|var| (var, Role::Depth))]
            .into_iter()
            .flatten()
            .collect()
    }
}

impl Writer {
    /// How far below the top the depths are at first.
    fn old(&self) -> i64 {
        if self.order == Order::ByAge { FRESH } else { OLD }
    }

    fn below_top(&self, ghosts: &mut Ghosts, distance: i64) -> Operand {
        ghosts.plus(Operand::Variable(self.top), distance)
    }

    /// Gives a ghost any value. If links are written, it matters that a depth is at most `highest` from the top.
    fn guess(&self, ghosts: &mut Ghosts, ghost: VarId, role: Role, highest: i64) {
        ghosts.assign(ghost, Expression::Guess);
        if self.intact.is_some() {
            let most = self.below_top(ghosts, if role == Role::Depth { highest } else { 0 });
            let fits = ghosts.is_at_most(Operand::Variable(ghost), most);
            ghosts.push(Action::narrow_value(ghost, vec![fits]));
        }
    }

    fn begin(&self, ghosts: &mut Ghosts) {
        // Null has depth 0, and the first node depth 1.
        let top = if self.order == Order::ByAge { Expression::Copy(Operand::ONE) } else { Expression::Guess };
        ghosts.assign(self.top, top);
        self.intact.into_iter().for_each(|intact| ghosts.assign(intact, Expression::Copy(Operand::Variable(self.top))));
        self.depths.all().for_each(|(ghost, role)| self.guess(ghosts, ghost, role, self.old()));
    }

    fn ghost(&self, ghosts: &mut Ghosts, pointer: Option<VarId>, role: Role) -> Operand {
        self.depths.operand(ghosts, Operand::or_unknown(pointer), role, &|ghosts, ghost, role| {
            self.guess(ghosts, ghost, role, FRESH)
        })
    }

    fn rewrite(&self, ghosts: &mut Ghosts, action: Action, links: &Links) {
        let Action::Event(event) = &action else { return self.carry(ghosts, action) };
        match (links.step(event), event) {
            (Some(Step::Load { place, value }), _) => self.load(ghosts, place, value),
            (Some(Step::Store { place, value }), _) => self.store(ghosts, place, value),
            (Some(Step::Meddle(Meddling::InFreshNodes)), _) => {
                let highest = self.below_top(ghosts, OLD);
                self.lower_intact(ghosts, highest, None);
            }
            (Some(Step::Meddle(_)), _) => self.lower_intact(ghosts, Operand::ZERO, None),
            (None, &Event::AddressTaken { ref field, node, address }) => {
                self.take_address(ghosts, links, field, node, address)
            }
            (None, &Event::Allocated(pointer)) if self.intact.is_some() => self.allocate(ghosts, pointer),
            _ => {}
        }
    }

    /// For an action that is no event.
    fn carry(&self, ghosts: &mut Ghosts, action: Action) {
        // The arguments of the call that a run starts with were there at first.
        let is_argument = matches!(action, Action::Assign(_, Expression::Arbitrary(_)));
        let highest = if is_argument { self.old() } else { FRESH };
        let mut shared = Vec::from_iter(self.intact);
        if self.order == Order::ByAge {
            shared.push(self.top);
        }
        self.depths.carry(ghosts, action, &shared, &|ghosts, ghost, role| self.guess(ghosts, ghost, role, highest));
    }

    /// The address of a field that only may be a link keeps the ceiling that it has.
    fn take_address(&self, ghosts: &mut Ghosts, links: &Links, field: &Field, node: Option<VarId>, address: VarId) {
        let Some(ceiling) = self.depths.of(address, Role::Ceiling) else { return };
        if links.fields.contains(field) {
            let depth = self.ghost(ghosts, node, Role::Depth);
            ghosts.assign(ceiling, Expression::Copy(depth));
        } else if !links.may_change(&Written::Field(field.clone())) {
            ghosts.assign(ceiling, Expression::Copy(Operand::Variable(self.top)));
        }
    }

    fn allocate(&self, ghosts: &mut Ghosts, pointer: VarId) {
        if self.order == Order::ByAge {
            self.raise_top(ghosts);
        }
        if let Some(depth) = self.depths.of(pointer, Role::Depth) {
            let fresh = self.below_top(ghosts, FRESH);
            ghosts.assign(depth, Expression::Copy(fresh));
        }
    }

    /// If all was intact, it stays so.
    fn raise_top(&self, ghosts: &mut Ghosts) {
        let Some(intact) = self.intact else { return };
        let is_whole = ghosts.is_at_most(Operand::Variable(self.top), Operand::Variable(intact));
        let higher = ghosts.plus(Operand::Variable(self.top), 1);
        ghosts.assign(intact, Expression::Select([is_whole, higher, Operand::Variable(intact)]));
        ghosts.assign(self.top, Expression::Copy(higher));
    }

    fn load(&self, ghosts: &mut Ghosts, place: Place, value: VarId) {
        let Some(depth) = self.depths.of(value, Role::Depth) else { return };
        let ceiling = self.ghost(ghosts, place.pointer, place.role);
        let is_depth = ghosts.is_at_most(Operand::ZERO, Operand::Variable(depth));
        let is_lower = ghosts.is_less(Operand::Variable(depth), ceiling);
        let mut alternatives = vec![vec![is_depth, is_lower]];
        if let Some(intact) = self.intact {
            alternatives.push(vec![ghosts.is_less(Operand::Variable(intact), ceiling)]);
        }
        ghosts.assume(alternatives);
    }

    fn store(&self, ghosts: &mut Ghosts, place: Place, value: Option<VarId>) {
        let ceiling = self.ghost(ghosts, place.pointer, place.role);
        let depth = self.ghost(ghosts, value, Role::Depth);
        let keeps_order = ghosts.is_less(depth, ceiling);
        let highest = ghosts.plus(ceiling, -1);
        self.lower_intact(ghosts, highest, Some(keeps_order));
    }

    /// Makes it at most `highest`, unless a bit is set.
    fn lower_intact(&self, ghosts: &mut Ghosts, highest: Operand, unless: Option<Operand>) {
        let Some(intact) = self.intact else { return };
        let before = Operand::Variable(intact);
        let mut highest = highest;
        if let Some(bit) = unless {
            let chosen = ghosts.add(None);
            ghosts.assign(chosen, Expression::Select([bit, before, highest]));
            highest = Operand::Variable(chosen);
        }
        let stays = ghosts.is_at_most(before, highest);
        ghosts.assign(intact, Expression::Select([stays, before, highest]));
    }
}
