//! The loops of one function, or one cycle of recursion: their sites, with names and ids.

use super::units::{Unit, Units};
use super::verdict::{Site, SiteKind};
use rankcert_readers::compiled::code_base::calls::CallGraph;
use rankcert_readers::compiled::code_base::function::FunctionFacts;
use rankcert_readers::compiled::code_base::loops::Loop;
use rankcert_readers::compiled::code_base::place::Place;
use rankcert_readers::compiled::code_base::subject::Subject;
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::hash::stable_hash;
use std::cmp::Reverse;

/// Leaves room for the rest within a file name of 255 bytes.
const MAX_NAME_PART: usize = 60;
const SYSTEM_FOLDERS: [&str; 4] = ["/usr/include", "/usr/lib", "/usr/local/include", "/Library/Developer"];
/// Where a compiler that is installed elsewhere keeps its own headers.
const TOOLCHAIN_FOLDERS: [&str; 4] = ["/include/c++/", "/lib/clang/", "/lib/gcc/", "/sysroot/usr/include/"];

/// Its sites are numbered from 0. A recursion is one site.
#[derive(Clone, Copy)]
pub struct Question<'u> {
    pub units: &'u Units,
    pub unit: &'u Unit,
    pub subject: &'u Subject,
}

impl<'u> Question<'u> {
    /// File by file and the largest first, so that the threads finish together. The system's headers are left out, and so
    /// is what the user excludes.
    pub fn all(units: &'u Units) -> Vec<Self> {
        let all = units.subjects.iter().map(|subject| Self { units, unit: &units.list[subject.file()], subject });
        let mut questions: Vec<Self> = all.filter(|question| !question.is_left_out()).collect();
        questions.sort_by_key(|question| (question.subject.file(), Reverse(question.size())));
        questions
    }

    pub fn graph(&self) -> &'u CallGraph {
        &self.units.linked.graph
    }

    fn functions(&self) -> impl Iterator<Item = &'u FunctionFacts> {
        self.subject.functions().iter().map(|&id| self.graph().function(id))
    }

    /// The function with the loops, or the cycle's first.
    pub fn first(&self) -> SymbolId {
        self.subject.functions()[0]
    }

    /// The numbers of the outermost of the loops within a site.
    pub fn inner_loops(&self, number: usize) -> Vec<usize> {
        self.subject.inner_loops(number, self.graph())
    }

    pub fn loops(&self) -> &'u [Loop] {
        self.subject.loops(self.graph())
    }

    pub fn site_count(&self) -> usize {
        self.loops().len().max(1)
    }

    /// In instructions.
    pub fn size(&self) -> usize {
        self.functions().map(|function| function.size).sum()
    }

    /// Whether all of it stands in excluded files, or in the headers of the system or of the compiler.
    fn is_left_out(&self) -> bool {
        let excluded = &self.units.excluded;
        self.functions().all(|function| {
            let Some(place) = &function.place else { return excluded.contains(&self.unit.source.path) };
            let file = place.file.canonicalize().unwrap_or_else(|_| place.file.clone());
            let is_toolchains = TOOLCHAIN_FOLDERS.iter().any(|folder| file.to_string_lossy().contains(folder));
            let is_systems = SYSTEM_FOLDERS.iter().any(|folder| file.starts_with(folder));
            excluded.contains(&file) || ((is_toolchains || is_systems) && file != self.unit.source.path)
        })
    }

    /// All of a verdict's id but the name of its plan.
    pub fn id(&self, number: usize) -> String {
        let which = if self.subject.is_recursion() { "recursion".into() } else { (number + 1).to_string() };
        format!("{}:{}:{which}", self.unit.name, self.graph().symbol(self.first()).name)
    }

    pub fn site(&self, number: usize) -> Site {
        let function = self.graph().function(self.first());
        let own_loop = self.loops().get(number);
        let place = own_loop.and_then(|own| own.place.as_ref()).or(function.place.as_ref());
        let (file, line, column) = match place.cloned() {
            Some(Place { file, line, column }) => (file.canonicalize().unwrap_or(file), line, column),
            // Without debug information, its number tells it from the others.
            None => (self.unit.source.path.clone(), 0, number as u32),
        };
        Site {
            kind: if own_loop.is_some() { SiteKind::Loop } else { SiteKind::Recursion },
            file,
            line,
            column,
            functions: self.functions().map(|function| function.name.clone()).collect(),
            function_lines: (function.place.as_ref().map_or(0, |place| place.line), function.last_line),
            is_exported: self.graph().symbol(self.first()).exported,
            has_exit: own_loop.is_none_or(|own| own.has_exit),
            is_reached: self.graph().is_reached(self.first()),
            name: self.artefact_name(number, &function.name),
        }
    }

    fn artefact_name(&self, number: usize, function: &str) -> String {
        let path = &self.unit.source.path;
        let digest = stable_hash(format!("{}{}", path.display(), self.id(number)).as_bytes()) >> 16;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        format!("{}.{}.{digest:012x}", safe_part(&stem), safe_part(function))
    }
}

fn safe_part(text: &str) -> String {
    let safe = |character: char| if character.is_ascii_alphanumeric() || character == '-' { character } else { '_' };
    text.chars().take(MAX_NAME_PART).map(safe).collect()
}
