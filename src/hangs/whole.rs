//! The search from `main`, for `prove`.
//!
//! It runs when a file is read, and the problem of a hang that it finds takes the place of the file's own. So `export` gives
//! the problem that the certificate is about.

use super::grade::{Grade, Rules};
use super::planning::alone;
use super::replay;
use super::search::{LONG_STEPS, Searcher};
use super::target::{Callers, FAR, Target};
use super::telling::{Told, tell};
use crate::schedule::HangWork;
use rankcert_check::internals::readable::plain;
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::code_base::facts::{Facts, Setting};
use rankcert_readers::compiled::code_base::files::Files;
use rankcert_readers::compiled::code_base::linked::Linked;
use rankcert_readers::compiled::code_base::place::Place;
use rankcert_readers::compiled::code_base::subject::Subject;
use rankcert_readers::compiled::exact::image::Image;
use rankcert_readers::compiled::library::likes::Likes;
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::shared::conduct::Semantics;
use std::path::Path;
use std::sync::OnceLock;

/// A hang of a whole program.
pub struct FromMain {
    pub told: Told,
    /// For people: where it stays and why, its inputs, and one turn.
    pub story: String,
    /// A C file that gives the program its inputs.
    pub replay: String,
}

/// `text` is LLVM's, and has a `main`.
pub fn search(text: &str, semantics: &Semantics) -> Option<FromMain> {
    let likes = Likes::default();
    let setting = Setting { lacking: None, assumptions: &[], integers: semantics.integers, likes: &likes };
    let facts = Facts::of(text, &setting, &Budget::new(None)).ok().filter(|facts| !facts.has_constructors)?;
    let linked = Linked::new(vec![facts], &["main".into()], likes);
    let text_of = |_| Ok(text);
    let files = Files::new(&linked, &text_of);
    let (image, catalogue) = (Image::new(&files), OnceLock::new());
    let main = *linked.graph.entries.iter().find(|&&id| linked.graph.symbol(id).name == "main")?;
    let (subjects, callers) = (Subject::all(&linked), Callers::of(&linked));
    let targets =
        subjects.iter().flat_map(|subject| targets_of(subject, &linked)).map(|it| it.with_callers(&callers, &linked));
    let targets =
        Vec::from_iter(targets.filter(|target| target.distance(main, 0) != FAR).take(HangWork::MOST_SITES_OF_PROGRAM));
    let rules = Rules::new(&image, &catalogue);
    let work = HangWork::from_main(targets.len());
    targets.iter().find_map(|target| search_one(main, &Searcher { rules: &rules, target }, work, semantics))
}

fn targets_of<'t>(subject: &'t Subject, linked: &'t Linked) -> Vec<Target<'t>> {
    let loops = subject.loops(&linked.graph).iter().map(Some).chain(subject.is_recursion().then_some(None));
    loops.map(|own| Target::new(subject.functions(), own, linked)).collect()
}

fn search_one(main: SymbolId, searcher: &Searcher, work: i64, semantics: &Semantics) -> Option<FromMain> {
    let Searcher { rules, target } = *searcher;
    let found = searcher.for_user(vec![alone(main, rules.image, Grade::User)?], LONG_STEPS, work)?;
    let first = rules.image.graph().function(target.functions[0]);
    let place = target.own_loop.map_or(&first.place, |own| &own.place).clone().unwrap_or_default();
    let (told, (replay, inputs)) = tell(found, rules, target, place.line, |machine, scenario| {
        replay::beside_source(machine, scenario, &semantics.missing)
    })?;
    let home = rules.image.graph().function(main).place.clone().unwrap_or_default().file;
    let story = story(&told, &inputs, &place, &home);
    (!told.overflows).then_some(FromMain { told, story, replay })
}

/// `place` is that of the loop or the recursion, and `home` the file of `main`.
fn story(told: &Told, inputs: &[String], place: &Place, home: &Path) -> String {
    /// A longer line is cut short.
    const COLUMNS: usize = 200;
    let cut_short = |text: &str| match text.char_indices().nth(COLUMNS) {
        Some((end, _)) => format!("{} ...", &text[..end]),
        None => text.into(),
    };
    let line = |file: &Path, number: u32| match file.file_name().filter(|&name| Some(name) != home.file_name()) {
        Some(name) => format!("line {number} in {}", plain(&name.to_string_lossy())),
        None => format!("line {number}"),
    };
    let mut text = format!("A run from `main` never gets past {}: {}.", line(&place.file, place.line), told.cause);
    text.extend(inputs.first().map(|_| "\nInputs:"));
    text.extend(inputs.iter().map(|input| format!("\n  {}", cut_short(&input.replace(char::is_control, "?")))));
    let lines = Vec::from_iter(told.iteration.iter().map(|step| line(&step.file, step.line)));
    text.extend(lines.first().map(|_| format!("\nOne turn: {}.", cut_short(&lines.join(" -> ")))));
    text
}
