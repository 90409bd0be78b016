//! The calls that set up a library's own variables, such as `library_init()`. Any scenario may begin with them.

use super::scenario::{Argument, Call};
use rankcert_readers::compiled::code_base::calls::CallGraph;
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::image::Image;
use rankcert_readers::compiled::exact::inputs::{Choices, Inputs};
use rankcert_readers::compiled::exact::machine::{Machine, Pause, Snapshot};
use rankcert_readers::compiled::exact::value::Value;
use rankcert_readers::compiled::program::SymbolId;

/// The name of such a function ends with one of these.
const ENDINGS: [&str; 5] = ["init", "initialize", "initialise", "setup", "seed"];
const MAX_CALLS: usize = 2;
/// They are run once, and so may take long.
const MAX_STEPS: i64 = 2_000_000;
/// For each parameter. As a seed, 0 often asks for a random one.
const ARGUMENT: u64 = 1;

pub struct Prelude {
    pub calls: Vec<Call>,
    /// The state after them.
    pub snapshot: Snapshot,
}

fn is_candidate(id: SymbolId, graph: &CallGraph) -> bool {
    let function = graph.function(id);
    let name = function.name.to_ascii_lowercase();
    function.parameter_count <= 1 && graph.symbol(id).exported && ENDINGS.iter().any(|ending| name.ends_with(ending))
}

/// The functions that may be such calls. One that another calls is only its helper.
pub fn candidates(graph: &CallGraph) -> Vec<SymbolId> {
    let all = Vec::from_iter(graph.functions.iter().copied().filter(|&id| is_candidate(id, graph)));
    let is_helper = |id: SymbolId| {
        graph
            .callers_of(id)
            .any(|caller| all.contains(&caller) && graph.function(caller).size > graph.function(id).size)
    };
    all.iter().copied().filter(|&id| !is_helper(id)).collect()
}

impl Prelude {
    /// `None` if the code base has no such function that can be run.
    pub fn of(image: &Image) -> Option<Self> {
        let mut prelude: Option<Self> = None;
        for id in candidates(image.graph()).into_iter().filter(|&id| super::catalogue::is_offered(id, image)) {
            if prelude.as_ref().is_none_or(|known| known.calls.len() < MAX_CALLS) {
                prelude = Self::extended(prelude.as_ref(), id, image).or(prelude);
            }
        }
        prelude
    }

    fn extended(earlier: Option<&Self>, id: SymbolId, image: &Image) -> Option<Self> {
        let code = image.code(id).filter(|code| code.parameters.iter().all(|it| matches!(it, Scalar::Integer(_))))?;
        let (mut inputs, choices) = (Inputs::default(), Choices::new());
        let mut machine = Machine::new(image, &mut inputs, &choices, MAX_STEPS);
        earlier.iter().for_each(|earlier| machine.restore(&earlier.snapshot));
        let count = code.parameters.len();
        machine.begin(code.clone(), &vec![Value::number(ARGUMENT); count]).ok()?;
        let Ok(Pause::Returned(_)) = machine.run(&mut |_| false) else { return None };
        let mut calls = earlier.map_or(Vec::new(), |earlier| earlier.calls.clone());
        calls.push(Call { code, arguments: vec![Argument::Number(ARGUMENT); count], initialised: None });
        Some(Self { calls, snapshot: machine.snapshot()? })
    }
}
