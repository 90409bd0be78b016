//! The scenarios for a target: its own function alone, and the calls by which a user might get there.

use super::catalogue::{Catalogue, Offer, Passed};
use super::grade::Grade;
use super::scenario::{Argument, Call, Scenario, Setting};
use super::target::Target;
use super::types::{Declared, Prototype};
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::image::Image;
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::compiled::text::types::Type;
use rankcert_readers::compiled::text::values::Value;
use rankcert_readers::compiled::text::{Definition, Linkage};

/// Each scenario takes a share of the work, so there are few: of the functions that lead to the target, of those that
/// make a structure, and of those that fill it.
const MAX_ROOTS: usize = 8;
const MAX_MAKERS: usize = 3;
const MAX_FILLERS: usize = 3;
const MAX_SCENARIOS: usize = 16;
/// A function with one of these in its name is likely to give a structure something to work on. The best come first.
const FILLER_WORDS: &[&str] = &["input", "output", "append", "add", "push", "insert", "put", "feed", "set"];

/// Appends a call whose arguments are all chosen. `None` if no replay could make it.
fn add_call<'s>(scenario: &'s mut Scenario, id: SymbolId, image: &Image) -> Option<&'s mut Call> {
    let symbol = &image.module(id.file)?.symbols[id.symbol];
    let code = image.code(id).filter(|code| code.id == id && !symbol.words.contains(&"sret"))?;
    let is_typed_alone =
        scenario.calls.is_empty() && !symbol.name.starts_with("_Z") && Prototype::of_code(image, &code).is_some();
    if symbol.words.contains(&"byval") && !is_typed_alone {
        return None;
    }
    let mut arguments = Vec::new();
    for parameter in &image.files.body(id).ok()?.function.parameters {
        let place = scenario.new_place();
        scenario.never_null.extend(parameter.is_restricted.then_some(place));
        // A program's arguments keep to rules of their own.
        arguments.push(if symbol.name == "main" { Argument::Unknown } else { Argument::Chosen(place) });
    }
    scenario.calls.push(Call { code, arguments, initialised: None });
    scenario.calls.last_mut()
}

/// One call of a function. The integer variables that it names are chosen too, as far as a grade allows.
pub fn alone(id: SymbolId, image: &Image, grade: Grade) -> Option<Scenario> {
    let mut scenario = Scenario::default();
    let call = add_call(&mut scenario, id, image)?;
    if let Some(&Argument::Chosen(this)) = call.arguments.first().filter(|_| is_constructor(id, image)) {
        call.initialised = Some(this);
    }
    let (module, body) = (image.module(id.file)?, image.files.body(id).ok()?);
    let may_set_exported = image.graph().entries.is_empty() && module.symbols[id.symbol].name != "main";
    for symbol in body.function.mentions.iter().filter_map(|name| module.find(name)) {
        let (variable, own) = (SymbolId { symbol, ..id }, &module.symbols[symbol]);
        // A dot is in the name of a function's own variable, which no replay can reach.
        let is_settable = match own.linkage {
            Linkage::Strong => may_set_exported,
            Linkage::Internal => grade == Grade::Latent && image.graph().symbol(variable).is_stored_to,
            _ => false,
        };
        if let Definition::Variable {
            kind: Type::Integer(bits @ 8..=64),
            initial: Some(Value::Integer(initial)),
            constant: false,
            ..
        } = own.definition
            && is_settable
            && own.name == module.source_name(symbol)
            && scenario.settings.iter().all(|setting| setting.variable != variable)
        {
            let place = scenario.new_place();
            scenario.settings.push(Setting {
                variable,
                scalar: Scalar::Integer(bits as u8),
                place,
                initial: initial as u64,
            });
        }
    }
    Some(scenario)
}

fn is_constructor(id: SymbolId, image: &Image) -> bool {
    let this = Prototype::of(image, id).and_then(|prototype| prototype.parameters.first()?.pointee());
    this.and_then(Declared::structure_name) == Some(&image.graph().function(id).name)
}

/// The same call again.
pub fn repeated(mut scenario: Scenario) -> Option<Scenario> {
    // A structure that is passed by value would not be copied anew.
    scenario.calls.push(scenario.calls.last().filter(|_| scenario.never_null.is_empty())?.clone());
    Some(scenario)
}

pub struct Planner<'p, 'a> {
    pub image: &'p Image<'p, 'a>,
    pub catalogue: &'p Catalogue,
}

impl Planner<'_, '_> {
    /// The most promising first.
    pub fn for_users(&self, target: &Target) -> Vec<Scenario> {
        let offer_of = |id: &SymbolId| self.catalogue.offers.iter().find(|offer| offer.id == *id);
        let roots = || target.leading.iter().filter_map(offer_of);
        // A structure after the first parameter is often one for results.
        let is_plain = |root: &&Offer| !matches!(root.outline.parameters.first(), Some(Passed::Structure(it)) if self.catalogue.owns(it));
        let plain = Vec::from_iter(roots().filter(is_plain).take(MAX_ROOTS));
        let has_maker = |root: &&Offer| self.needed(root).is_some_and(|it| !self.makers(it, root).is_empty());
        let with_structure = Vec::from_iter(roots().filter(has_maker).take(MAX_ROOTS));
        let plain = plain.iter().filter_map(|root| alone(root.id, self.image, Grade::User)).enumerate();
        let made = with_structure
            .iter()
            .enumerate()
            .flat_map(|(nearness, root)| (2 * nearness..).zip(self.with_made_structure(root)));
        let mut ranked = Vec::from_iter(plain.map(|(nearness, scenario)| (2 * nearness, scenario)).chain(made));
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked.into_iter().take(MAX_SCENARIOS).map(|(_, scenario)| scenario).collect()
    }

    /// The first structure that a function is given and that the code base makes.
    fn needed<'o>(&self, offer: &'o Offer) -> Option<&'o str> {
        offer.outline.parameters.iter().find_map(|passed| match passed {
            Passed::Structure(name) if self.catalogue.owns(name) && self.has_maker(name) => Some(&**name),
            _ => None,
        })
    }

    fn has_maker(&self, structure: &str) -> bool {
        self.catalogue.offers.iter().any(|offer| makes(offer, structure))
    }

    /// Those that lead to much code come first, as parsers do. They can make the most.
    fn makers(&self, structure: &str, root: &Offer) -> Vec<&Offer> {
        let needs_other = |offer: &Offer| match offer.outline.parameters.first() {
            Some(Passed::Structure(first)) => {
                self.catalogue.owns(first) && !(first == structure && offer.outline.initialised.contains(first))
            }
            _ => false,
        };
        let mut makers =
            Vec::from_iter(self.catalogue.offers.iter().filter(|it| makes(it, structure) && !needs_other(it)));
        makers.retain(|offer| !self.image.graph().function(offer.id).is_variadic);
        // Beside a function whose name says that it initialises, one that only writes much is a setter.
        let says_so = |offer: &Offer| offer.outline.name.to_ascii_lowercase().contains("init");
        if makers.iter().any(|offer| says_so(offer)) {
            makers.retain(|offer| says_so(offer) || !offer.outline.initialised.contains(structure));
        }
        let size = |offer: &Offer| offer.size_class(self.image.graph());
        let shared = |offer: &Offer| {
            offer.outline.name.bytes().zip(root.outline.name.bytes()).take_while(|(one, other)| one == other).count()
        };
        let is_initialiser = |offer: &Offer| offer.outline.initialised.contains(structure);
        // Among initialisers, the one for the root shares the start of its name.
        makers.sort_by_cached_key(|offer| {
            let kinship = if is_initialiser(offer) { shared(offer) } else { 0 };
            (std::cmp::Reverse((kinship, size(offer))), offer.outline.parameters.len())
        });
        makers.truncate(MAX_MAKERS);
        makers
    }

    fn fillers(&self, structure: &str) -> Vec<&Offer> {
        let fills = |offer: &&Offer| {
            matches!(&offer.outline.parameters[..], [Passed::Structure(first), _, ..] if first == structure)
                && filler_rank(offer).is_some()
        };
        let mut fillers = Vec::from_iter(self.catalogue.offers.iter().filter(fills));
        fillers.sort_by_cached_key(|offer| {
            (filler_rank(offer), !offer.outline.parameters.contains(&Passed::Bytes), offer.outline.parameters.len())
        });
        fillers.truncate(MAX_FILLERS);
        fillers
    }

    fn with_made_structure(&self, root: &Offer) -> Vec<Scenario> {
        let Some(structure) = self.needed(root) else { return Vec::new() };
        let (makers, fillers) = (self.makers(structure, root), self.fillers(structure));
        let plain = makers.iter().map(|maker| self.sequence(structure, maker, &[root]));
        let filled = fillers.iter().filter(|filler| filler.id != root.id);
        let filled = filled.map(|filler| self.sequence(structure, makers.first()?, &[filler, root]));
        let mut ranked = Vec::from_iter(plain.enumerate().chain(filled.enumerate()));
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked.into_iter().filter_map(|(_, scenario)| scenario).collect()
    }

    /// Makes a structure, and passes it to some functions in turn. Each further one that they need is made anew.
    fn sequence(&self, structure: &str, maker: &Offer, users: &[&Offer]) -> Option<Scenario> {
        let mut scenario = Scenario::default();
        let first = self.add_maker(&mut scenario, structure, maker)?;
        for user in users {
            let mut made = Vec::new();
            for (position, passed) in user.outline.parameters.iter().enumerate() {
                if matches!(passed, Passed::Structure(name) if name == structure) {
                    let argument =
                        if made.is_empty() { first } else { self.add_maker(&mut scenario, structure, maker)? };
                    made.push((position, argument));
                }
            }
            let call = add_call(&mut scenario, user.id, self.image)
                .filter(|it| it.arguments.len() == user.outline.parameters.len())?;
            made.into_iter().for_each(|(position, argument)| call.arguments[position] = argument);
        }
        Some(scenario)
    }

    /// Gives the argument for what it makes.
    fn add_maker(&self, scenario: &mut Scenario, structure: &str, maker: &Offer) -> Option<Argument> {
        if self.image.module(maker.id.file)?.symbols[maker.id.symbol].words.contains(&"byval") {
            return None;
        }
        let number = scenario.calls.len();
        let call = add_call(scenario, maker.id, self.image)
            .filter(|it| it.arguments.len() == maker.outline.parameters.len())?;
        let chosen =
            |wanted: Passed| match call.arguments[maker.outline.parameters.iter().position(|it| *it == wanted)?] {
                Argument::Chosen(place) => Some(place),
                _ => None,
            };
        match (chosen(Passed::Structure(structure.into())), chosen(Passed::Slot(structure.into()))) {
            (Some(place), _) if maker.outline.initialised.contains(structure) => {
                call.initialised = Some(place);
                Some(Argument::Chosen(place))
            }
            _ if maker.outline.result.as_deref() == Some(structure) => Some(Argument::Result(number)),
            (_, slot) => slot.map(Argument::Behind),
        }
    }
}

fn filler_rank(offer: &Offer) -> Option<usize> {
    FILLER_WORDS.iter().position(|word| offer.outline.name.to_ascii_lowercase().contains(word))
}

/// Whether a scenario may call it to make or to fill some structure.
pub fn is_helper(offer: &Offer) -> bool {
    let has_slot = offer.outline.parameters.iter().any(|passed| matches!(passed, Passed::Slot(_)));
    let may_fill =
        matches!(offer.outline.parameters[..], [Passed::Structure(_), _, ..]) && filler_rank(offer).is_some();
    offer.outline.result.is_some() || !offer.outline.initialised.is_empty() || has_slot || may_fill
}

fn makes(offer: &Offer, structure: &str) -> bool {
    let has_slot =
        offer.outline.parameters.iter().any(|passed| matches!(passed, Passed::Slot(name) if name == structure));
    offer.outline.result.as_deref() == Some(structure) || offer.outline.initialised.contains(structure) || has_slot
}
