//! `loop variant` and `loop prevariant` in C: which loops have one, confirming or refuting it, and proposing our own.
//! Their syntax is the business of the reader `acsl`.

mod confirm;
mod propose;
mod refute;

pub use confirm::{Confirmation, confirm};
pub use propose::{Annotation, propose};
pub use refute::refute;

use crate::linear::{Form, Rational};
use crate::ranking::verify::Functions;
use rankcert_readers::error::Error;
use rankcert_readers::formats::acsl::{self, Variant};
use rankcert_readers::shared::source_loops::{SourceLoop, SourceLoops};
use std::collections::BTreeSet;

/// One copy of a loop, with its functions over the variables of the problem.
pub struct Annotated {
    /// Which loop of the source it is.
    pub site: usize,
    pub line: u32,
    /// Unless no run comes to it.
    pub head: Option<usize>,
    /// Its locations, in ascending order.
    pub body: Vec<usize>,
    pub functions: Functions,
    /// The parts of a lexicographic tuple after ρ.
    pub later: Vec<Form>,
}

impl Annotated {
    fn new(copy: &SourceLoop, functions: Functions, later: Vec<Form>) -> Self {
        Self { site: copy.site, line: copy.line, head: copy.head, body: copy.body.clone(), functions, later }
    }

    pub fn tuple(&self) -> impl Iterator<Item = &Form> {
        [&self.functions.rank].into_iter().chain(&self.later)
    }

    fn forms(&self) -> impl Iterator<Item = &Form> {
        self.functions.increasing.iter().chain(self.tuple())
    }

    fn owns(&self, location: usize) -> bool {
        self.body.binary_search(&location).is_ok()
    }
}

/// The copy of a loop at an index, if this text gives it a variant.
fn annotate(
    loops: &SourceLoops,
    index: usize,
    text: &str,
    threshold: Option<&Rational>,
) -> Result<Option<Annotated>, Error> {
    let copy = &loops.list[index];
    let refuse =
        |reason: &str| Error::Unsupported(format!("in the annotation of the loop at line {}: {reason}", copy.line));
    let variant = acsl::variant(text, &|name| loops.meaning(index, name)).map_err(|reason| refuse(&reason))?;
    let Some(Variant { first, later, increasing }) = variant else { return Ok(None) };
    if threshold.is_some() && increasing.is_empty() {
        return Err(refuse("a threshold needs an increasing function"));
    }
    Ok(Some(Annotated::new(copy, Functions { rank: first, increasing, threshold: threshold.cloned() }, later)))
}

/// The loops that the source annotates.
pub fn from_source(loops: &SourceLoops, threshold: Option<&Rational>) -> Result<Vec<Annotated>, Error> {
    if let Some(line) = loops.misplaced.first() {
        return Err(Error::Unsupported(format!("the annotation before line {line} does not stand before a loop")));
    }
    let mut annotated = Vec::new();
    for (index, text) in
        loops.list.iter().enumerate().filter_map(|(index, copy)| Some((index, copy.annotation.as_ref()?)))
    {
        annotated.extend(annotate(loops, index, text, threshold)?);
    }
    if annotated.is_empty() {
        return Err(Error::Unsupported(
            "no loop that the program reaches has an annotation /*@ loop variant ...; */".into(),
        ));
    }
    Ok(annotated)
}

/// What a name means at a loop.
pub type Meaning<'a> = dyn Fn(&str) -> Option<Form> + Sync + 'a;

/// The one loop of a program, with the functions that `resolve` gives for what its names mean.
pub fn from_caller(
    loops: &SourceLoops,
    resolve: impl Fn(&Meaning) -> Result<Functions, Error>,
) -> Result<Vec<Annotated>, Error> {
    let count = loops.list.iter().map(|copy| copy.site).collect::<BTreeSet<_>>().len();
    if count != 1 {
        let advice = "put /*@ loop variant ...; */ before those to verify";
        return Err(Error::Unsupported(format!("the program has {count} loops; {advice}")));
    }
    let annotate = |(index, copy): (usize, &SourceLoop)| match resolve(&|name| loops.meaning(index, name)) {
        Ok(functions) => Ok(Annotated::new(copy, functions, Vec::new())),
        Err(Error::Input(error)) => {
            Err(Error::Unsupported(format!("in the functions for the loop at line {}: {}", copy.line, error.message())))
        }
        Err(other) => Err(other),
    };
    loops.list.iter().enumerate().map(annotate).collect()
}
