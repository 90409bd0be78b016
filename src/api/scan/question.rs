//! The loops of one function, or one cycle of recursion: their sites, and the problems that can settle each.

use super::{CodeBase, Site, SiteKind, Unit};
use crate::schedule::{FAR_BLOCKS, NEAR_BLOCKS};
use rankcert_check::internals::readable::plain;
use rankcert_readers::compiled::code_base::effects::FunctionId;
use rankcert_readers::compiled::code_base::facts::FunctionFacts;
use rankcert_readers::compiled::code_base::loops::Loop;
use rankcert_readers::compiled::scan::callers::{Callers, Entrance, MAX_LEVELS, MAX_SIZE};
use rankcert_readers::compiled::scan::{Bounds, Detail, Subject};
use rankcert_readers::hash::stable_hash;

/// A NO in a static function is sought from no more of its outside callers.
const MAX_ENTRANCES: usize = 3;
/// Leaves room for the rest within a file name of 255 bytes.
const MAX_NAME_PART: usize = 60;
const SYSTEM_FOLDERS: [&str; 4] = ["/usr/include", "/usr/lib", "/usr/local/include", "/Library/Developer"];
/// Where a compiler that is installed elsewhere keeps its own headers.
const TOOLCHAIN_FOLDERS: [&str; 4] = ["/include/c++/", "/lib/clang/", "/lib/gcc/", "/sysroot/usr/include/"];

/// How much of the code base one problem has.
pub struct Scope {
    /// The last part of a verdict's id.
    pub name: String,
    pub entrance: Entrance,
    pub detail: Detail,
    /// The function that it follows besides, as the source calls it.
    pub callee: Option<String>,
    /// Whether its search gets more work than the others.
    pub is_thorough: bool,
}

pub struct Question<'c> {
    base: &'c CodeBase,
    pub file: usize,
    /// The function with the loops, or those of the cycle that this file has.
    symbols: Vec<usize>,
    cycle: Option<&'c [FunctionId]>,
}

impl<'c> Question<'c> {
    pub fn about_loops(base: &'c CodeBase, (file, symbol): FunctionId) -> Self {
        Self { base, file, symbols: vec![symbol], cycle: None }
    }

    pub fn about_cycle(base: &'c CodeBase, members: &'c [FunctionId]) -> Self {
        let place = |(file, symbol): &&FunctionId| &base.units[*file].facts.functions[symbol].place;
        let file = members.iter().min_by_key(place).map_or(0, |first| first.0);
        let mut own = Vec::from_iter(members.iter().filter(|it| it.0 == file));
        own.sort_by_key(place);
        Self { base, file, symbols: own.iter().map(|it| it.1).collect(), cycle: Some(members) }
    }

    fn unit(&self) -> &'c Unit {
        &self.base.units[self.file]
    }

    pub fn function(&self, symbol: usize) -> &'c FunctionFacts {
        &self.unit().facts.functions[&symbol]
    }

    pub fn is_exported(&self, symbol: usize) -> bool {
        self.unit().facts.symbols[symbol].exported
    }

    pub fn size(&self) -> usize {
        self.symbols.iter().map(|&symbol| self.function(symbol).size).sum()
    }

    /// Whether all of it stands in the headers of the system or of the compiler.
    pub fn is_the_systems(&self) -> bool {
        self.symbols.iter().all(|&symbol| {
            let Some(place) = &self.function(symbol).place else { return false };
            let file = place.file.canonicalize().unwrap_or_else(|_| place.file.clone());
            let is_toolchains = TOOLCHAIN_FOLDERS.iter().any(|folder| file.to_string_lossy().contains(folder));
            let is_systems = SYSTEM_FOLDERS.iter().any(|folder| file.starts_with(folder));
            (is_toolchains || is_systems) && file != self.unit().source.path
        })
    }

    pub fn subject(&self) -> Subject<'_> {
        if self.cycle.is_some() { Subject::Recursion(&self.symbols) } else { Subject::LoopsOf(self.symbols[0]) }
    }

    pub fn loops(&self) -> &'c [Loop] {
        if self.cycle.is_some() { &[] } else { &self.function(self.symbols[0]).loops }
    }

    /// The loop of a site, by its position among the sites.
    pub fn scanned(&self, site: usize) -> Option<&'c Loop> {
        self.loops().get(site)
    }

    /// The outermost of the loops within that of a site.
    pub fn inner(&self, site: usize) -> Vec<&'c Loop> {
        let (loops, mut found) = (self.loops(), Vec::<&Loop>::new());
        for later in loops.iter().skip(site + 1).filter(|it| it.blocks.is_subset(&loops[site].blocks)) {
            if !found.iter().any(|it| later.blocks.is_subset(&it.blocks)) {
                found.push(later);
            }
        }
        found
    }

    /// Why no problem is posed, if none is.
    pub fn refusal(&self) -> Option<String> {
        if let Some(unknown) = self.symbols.iter().find_map(|&symbol| self.function(symbol).unknown.as_ref()) {
            return Some(plain(&format!("the meaning depends on {unknown}")));
        }
        let reason = match self.cycle? {
            members if members.len() > self.symbols.len() => "the cycle runs through several files",
            _ if self.size() > MAX_SIZE => "the functions of the cycle are too large",
            _ if self.symbols.iter().any(|&it| self.function(it).is_reentered) => "the cycle calls `setjmp`",
            _ => return None,
        };
        Some(reason.into())
    }

    /// All of a verdict's id but the scope.
    pub fn id(&self, site: usize) -> String {
        let which = if self.cycle.is_some() { "recursion".into() } else { (site + 1).to_string() };
        format!("{}:{}:{which}", self.unit().name, self.unit().facts.symbols[self.symbols[0]].name)
    }

    pub fn find(&self, id: &str) -> Option<(usize, Scope)> {
        let (site, name) = (0..self.loops().len().max(1))
            .find_map(|at| Some((at, id.strip_prefix(&self.id(at))?.strip_prefix(':')?)))?;
        Some((site, self.scopes().into_iter().find(|scope| scope.name == name)?))
    }

    pub fn sites(&self) -> Vec<Site> {
        let (unit, function) = (self.unit(), self.function(self.symbols[0]));
        let others = self.cycle.into_iter().flatten().filter(|it| it.0 != self.file);
        let others = others.map(|(file, symbol)| &self.base.units[*file].facts.functions[symbol]);
        let functions: Vec<String> =
            self.symbols.iter().map(|&it| self.function(it)).chain(others).map(|it| it.name.clone()).collect();
        let safe = |text: &str| -> String {
            text.chars()
                .take(MAX_NAME_PART)
                .map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' })
                .collect()
        };
        let site = |at: usize| {
            let scanned = self.scanned(at);
            let place = scanned.and_then(|it| it.place.clone()).or(function.place.clone()).unwrap_or_default();
            let file = if place.line == 0 {
                unit.source.path.clone()
            } else {
                place.file.canonicalize().unwrap_or(place.file)
            };
            let digest = stable_hash(format!("{}{}", unit.source.path.display(), self.id(at)).as_bytes()) >> 16;
            let stem = unit.source.path.file_stem().unwrap_or_default().to_string_lossy();
            Site {
                kind: if scanned.is_some() { SiteKind::Loop } else { SiteKind::Recursion },
                file,
                // Without debug information, its number tells it from the others.
                column: if place.line == 0 { at as u32 } else { place.column },
                line: place.line,
                functions: functions.clone(),
                function_lines: (function.place.as_ref().map_or(0, |it| it.line), function.last_line),
                is_exported: self.is_exported(self.symbols[0]),
                has_exit: scanned.is_none_or(|it| it.has_exit),
                name: format!("{}.{}.{digest:012x}", safe(&stem), safe(&function.name)),
            }
        };
        (0..self.loops().len().max(1)).map(site).collect()
    }

    /// In the order in which they are tried: those that can show YES, from the smallest on, and then those for NO.
    pub fn scopes(&self) -> Vec<Scope> {
        if self.refusal().is_some() {
            return Vec::new();
        }
        let (callers, recursive) = (Callers::new(&self.unit().facts), self.cycle.is_some());
        let own = Entrance { roots: self.symbols.clone(), followed: Vec::new() };
        let scope = |name: &str, entrance: &Entrance, detail| Scope {
            name: name.into(),
            entrance: entrance.clone(),
            detail,
            callee: None,
            is_thorough: false,
        };
        let alone =
            Detail { blocks: 0, bounds: Bounds::None, has_only_counters: false, counts_inner: false, is_exact: false };
        let bounded = |blocks| Detail { blocks, bounds: Bounds::All, ..alone };
        let only_counters = Detail { has_only_counters: true, ..alone };
        let counters = |blocks| Detail { blocks, bounds: Bounds::Indices, ..only_counters };
        if self.function(self.symbols[0]).is_reentered {
            // `longjmp` may lead to the code before the loop with any values.
            return vec![scope("alone", &own, alone), scope("near", &own, bounded(0))];
        }
        let mut scopes =
            vec![scope("alone", &own, alone), Scope { is_thorough: true, ..scope("near", &own, bounded(NEAR_BLOCKS)) }];
        if !recursive {
            let outer = |detail| Detail { counts_inner: true, ..detail };
            scopes.extend([
                scope("counters", &own, only_counters),
                scope("near-counters", &own, counters(2 * NEAR_BLOCKS)),
                scope("function", &own, counters(FAR_BLOCKS)),
                scope("outer-counters", &own, outer(only_counters)),
                scope("outer", &own, outer(bounded(NEAR_BLOCKS))),
            ]);
            for (callee, entrance) in callers.with_a_callee(self.symbols[0]) {
                let name = format!("with-{}", self.unit().facts.symbols[callee].name);
                let callee = Some(self.function(callee).name.clone());
                scopes.push(Scope { callee, ..scope(&name, &entrance, outer(bounded(NEAR_BLOCKS))) });
            }
        }
        if let Some(direct) = callers.covering(&self.symbols, recursive, 1) {
            scopes.push(scope("calls", &direct, bounded(2 * NEAR_BLOCKS)));
            scopes.extend((!recursive).then(|| scope("calls-counters", &direct, counters(2 * NEAR_BLOCKS))));
        }
        let higher = callers.covering(&self.symbols, recursive, MAX_LEVELS);
        scopes.extend(higher.map(|it| scope("callers", &it, bounded(FAR_BLOCKS))));
        for entrance in callers.entrances(&self.symbols, recursive).iter().take(MAX_ENTRANCES) {
            let name = format!("from-{}", self.unit().facts.symbols[entrance.roots[0]].name);
            scopes.push(scope(&name, entrance, Detail { is_exact: true, ..bounded(FAR_BLOCKS) }));
        }
        scopes
    }
}
