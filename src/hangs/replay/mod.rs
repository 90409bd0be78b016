//! A run as a program of C or C++. It includes the file of its last call, and so reaches static functions and types.

mod build;
mod data;
mod functions;
mod helpers;
mod objects;

use super::report::ReplayProgram;
use super::scenario::{Argument, Call, Scenario};
use super::types::{Declared, Prototype, declared_target, literal};
use objects::{Objects, declaration, type_of};
use rankcert_readers::compiled::command::sources::Source;
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::inputs::Place;
use rankcert_readers::compiled::exact::machine::Machine;
use rankcert_readers::compiled::exact::value::mask;
use rankcert_readers::compiled::program::SymbolId;
use rankcert_readers::format::Format;
use rankcert_readers::shared::conduct::{Missing, Role};
use rankcert_readers::shared::options::COptions;
use std::collections::BTreeMap;

/// What the included file's own `main` is called.
const OWN_MAIN: &str = "scanned_main";

/// The files of a code base, and how they are compiled.
#[derive(Clone, Copy)]
pub struct Build<'b> {
    pub sources: &'b [&'b Source],
    pub options: &'b COptions,
}

pub struct Written {
    /// For people.
    pub calls: Vec<String>,
    pub input: Option<Vec<u8>>,
    pub program: Result<ReplayProgram, String>,
}

struct Writer<'w, 'a> {
    machine: &'w Machine<'w, 'a>,
    scenario: &'w Scenario,
    included: usize,
    is_cpp: bool,
    objects: Objects<'w, 'a>,
    /// By the symbol of a function that is declared anew: its name there, and its declaration.
    declarations: BTreeMap<String, (String, String)>,
    /// By call, the variable for its result.
    results: Vec<String>,
}

/// `machine` has made the scenario's calls. `title` says what the program shows.
pub fn write(machine: &Machine, scenario: &Scenario, build: Build, title: &str) -> Written {
    let included = scenario.calls.last().map_or(0, |call| call.code.id.file);
    let is_cpp = build.sources[included].format == Format::Cpp;
    let objects = Objects::of(machine, scenario, (!is_cpp).then_some(included));
    let mut writer =
        Writer { machine, scenario, included, is_cpp, objects, declarations: BTreeMap::new(), results: Vec::new() };
    writer.objects.clear_environment();
    scenario.prelude.iter().flat_map(|prelude| &prelude.calls).for_each(|call| writer.add_call(None, call));
    writer.add_settings();
    scenario.calls.iter().enumerate().for_each(|(number, call)| writer.add_call(Some(number), call));
    let program = writer.program(build, title);
    let Objects { functions, lines, input, .. } = writer.objects;
    let shown = functions.iter().filter_map(|function| function.lines().last());
    let shown = shown.map(|function| function.trim_start_matches(helpers::Helper::Callback.name()).trim().to_owned());
    Written { calls: shown.chain(lines).collect(), input: input.map(|(_, bytes)| bytes), program }
}

/// For a run from `main`: a file to be compiled together with the source. It also defines what is `missing` there.
/// With it come its inputs, for people.
pub fn beside_source(machine: &Machine, scenario: &Scenario, missing: &[Missing]) -> (String, Vec<String>) {
    let mut objects = Objects::of(machine, scenario, None);
    objects.clear_environment();
    let mut text =
        "/* Compiled together with its source, this makes a program that never ends. Written by rankcert. */\n"
            .to_owned();
    text += &helpers::definitions(objects.helpers.iter().copied());
    text.extend(objects.functions.iter().map(|function| format!("{function}\n")));
    let is_plain = |name: &str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.$".contains(&byte));
    for (number, Missing { name, role }) in missing.iter().enumerate() {
        let label = format!("__asm__(\"{name}\")");
        // The library has those that scan. The run uses none of the others.
        if is_plain(name) && !text.contains(&label) && !matches!(role, Role::Scan(_)) {
            text += &format!("__attribute__((weak)) char unused{number} {label};\n");
        }
    }
    if !objects.lines.is_empty() {
        text += &format!("__attribute__((constructor)) static void prepare(void) {{ {} }}\n", objects.lines.join(" "));
    }
    (text, objects.supplied)
}

impl Writer<'_, '_> {
    /// A place that the run has not got to is 0.
    fn chosen(&self, place: Place, declared: Option<Declared>) -> String {
        self.machine.taken.overlapping(place, 1).map_or("0".into(), |leaf| self.objects.value(leaf, declared))
    }

    fn add_settings(&mut self) {
        for setting in &self.scenario.settings {
            let declared = Declared::of_global(self.machine.image, setting.variable);
            let value = self.chosen(setting.place, declared);
            let initial = setting.initial & mask(setting.scalar.bits());
            if value != literal(initial, setting.scalar, declared) {
                let name = &self.machine.image.graph().symbol(setting.variable).name;
                self.objects.lines.push(format!("{name} = {value};"));
            }
        }
    }

    /// One of the prelude has no number.
    fn add_call(&mut self, number: Option<usize>, call: &Call) {
        let prototype = Prototype::of_code(self.machine.image, &call.code);
        let argument = |(position, argument): (usize, &Argument)| match *argument {
            Argument::Chosen(place) => match prototype.as_ref().map(|it| it.parameters[position]) {
                Some(kind) if kind.is_passed_in_memory() && !self.is_cpp => {
                    format!("*({} *){}", kind.spelled().unwrap_or_default(), self.chosen(place, None))
                }
                kind => self.chosen(place, kind),
            },
            Argument::Result(earlier) => self.results[earlier].clone(),
            Argument::Behind(place) => format!("*(void **){}", self.chosen(place, None)),
            Argument::Number(number) => number.to_string(),
            Argument::Unknown => "0".into(),
        };
        let arguments = Vec::from_iter(call.arguments.iter().enumerate().map(argument)).join(", ");
        let is_in_reach = call.code.id.file == self.included && !self.is_cpp && prototype.is_some();
        let called = format!("{}({arguments});", self.callee(call, is_in_reach));
        let uses = |later: &Call| number.is_some_and(|number| later.arguments.contains(&Argument::Result(number)));
        let is_used = self.scenario.calls.iter().any(uses);
        let result = if is_used { self.objects.new_name("made") } else { String::new() };
        self.objects.lines.push(if is_used { format!("void *{result} = (void *){called}") } else { called });
        self.results.extend(number.map(|_| result));
    }

    /// One that the source cannot name with these arguments is declared anew, by its symbol.
    fn callee(&mut self, call: &Call, is_in_reach: bool) -> String {
        let graph = self.machine.image.graph();
        let (symbol, name) = (&graph.symbol(call.code.id).name, &graph.function(call.code.id).name);
        if symbol == "main" {
            return OWN_MAIN.into();
        } else if is_in_reach {
            return name.clone();
        }
        if let Some((alias, _)) = self.declarations.get(symbol) {
            return alias.clone();
        }
        let alias = self.objects.new_name(&format!("call_{name}"));
        let prototype = Prototype::of_code(self.machine.image, &call.code);
        let parameter = |(position, &scalar): (usize, &Scalar)| {
            let kind = prototype.as_ref().map(|it| it.parameters[position]);
            let is_signed = kind.and_then(|kind| kind.debug.is_signed(kind.node)) == Some(true);
            // The caller extends a narrow argument.
            if is_signed && scalar.bits() < 32 {
                type_of(scalar).replace("unsigned", "signed")
            } else {
                type_of(scalar).into()
            }
        };
        let mut parameters = Vec::from_iter(call.code.parameters.iter().enumerate().map(parameter));
        parameters.extend(call.code.is_variadic.then(|| "...".into()));
        let result = if call.code.results == [Scalar::Pointer] { "void *" } else { "void" };
        let head = declaration(result, &format!("{alias}({})", parameters.join(", ")));
        // In C++, clang can fail on a second declaration of a symbol with other types.
        let text = match self.is_cpp {
            true => format!("extern \"C\" {head};\n__asm__(\".set {alias}, {symbol}\");"),
            false => format!("{head} __asm__(\"{symbol}\");"),
        };
        self.declarations.insert(symbol.clone(), (alias.clone(), text));
        alias
    }

    fn program(&self, build: Build, title: &str) -> Result<ReplayProgram, String> {
        let Self { machine, scenario, .. } = *self;
        let is_polymorphic =
            |&input: &u32| declared_target(input, machine, scenario).is_some_and(Declared::has_virtual_functions);
        let is_made_by_hand = |input: &&u32| {
            let is_it = |place| machine.taken.overlapping(place, 8).and_then(super::grade::target_of) == Some(**input);
            !scenario.calls.iter().any(|call| call.initialised.is_some_and(is_it))
        };
        if machine.taken.uses.keys().filter(is_made_by_hand).any(is_polymorphic) {
            return Err("it needs an object with virtual functions, which only a constructor can make".into());
        }
        let path = build.sources[self.included].given.to_string_lossy();
        if path.contains(['"', '\n']) {
            return Err("the path of the source cannot be included".into());
        }
        let needed = Vec::from_iter(self.files()?.into_iter().map(|file| build.sources[file]));
        let [words_before, words_after] = build::words(&needed, build.options)?;
        let mut source = format!(
            "/* {} */\n#define main {OWN_MAIN}\n#include \"{path}\"\n#undef main\n\n",
            title.replace("*/", "* /")
        );
        source += &helpers::definitions(self.objects.helpers.iter().copied());
        source.extend(
            self.declarations
                .values()
                .map(|(_, text)| text)
                .chain(&self.objects.functions)
                .map(|line| format!("{line}\n")),
        );
        source += "\nint main(void) {\n";
        source.extend(self.objects.lines.iter().map(|line| format!("    {line}\n")));
        source += "    return 0;\n}\n";
        Ok(ReplayProgram { source, extension: if self.is_cpp { "cpp" } else { "c" }, words_before, words_after })
    }

    /// The included one first. Code that runs before `main` may need any other, and no hidden symbol may be left undefined.
    fn files(&self) -> Result<Vec<usize>, String> {
        let image = self.machine.image;
        let all = &image.graph().files;
        let needs_all = self.machine.files.iter().any(|&file| all[file].has_constructors);
        let is_needed = |file: &usize| *file != self.included && (needs_all || self.machine.files.contains(file));
        let mut files = Vec::from_iter(std::iter::once(self.included).chain((0..all.len()).filter(is_needed)));
        let mut next = 0;
        while let Some(&file) = files.get(next) {
            let symbols = image.module(file).into_iter().flat_map(|module| module.symbols.iter().enumerate());
            for (symbol, own) in symbols.filter(|(_, own)| own.words.contains(&"hidden") && own.name != "__dso_handle")
            {
                let defined = image.linked(SymbolId { file, symbol }).filter(|&id| image.is_defined(id));
                let defined =
                    defined.ok_or_else(|| format!("no scanned file defines the hidden symbol `{}`", own.name))?;
                files.extend((!files.contains(&defined.file)).then_some(defined.file));
            }
            next += 1;
        }
        Ok(files)
    }
}
