//! The executor against native runs: what it computes, and that it stops where the sanitizers would.

use crate::common::Sandbox;
use fastrand::Rng;
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::code_base::facts::{Facts, Setting};
use rankcert_readers::compiled::code_base::files::Files;
use rankcert_readers::compiled::code_base::linked::Linked;
use rankcert_readers::compiled::command::sources::sources;
use rankcert_readers::compiled::exact::Stop;
use rankcert_readers::compiled::exact::image::Image;
use rankcert_readers::compiled::exact::inputs::{ARGUMENTS, Choices, Inputs, Place};
use rankcert_readers::compiled::exact::machine::{Machine, Pause};
use rankcert_readers::compiled::exact::value::Sort;
use rankcert_readers::compiled::library::likes::Likes;
use rankcert_readers::shared::options::{COptions, Integers};

const CASES: &str = include_str!("cases.c");
const ARGUMENT_PAIRS: usize = 40;
const TYPES: [&str; 8] =
    ["signed char", "unsigned char", "short", "unsigned short", "int", "unsigned", "long long", "unsigned long long"];

/// A call, and what the executor makes of it. A result that it does not know is `None`.
struct Executed {
    call: String,
    result: Result<Option<u64>, Stop>,
}

/// Small numbers, those next to a power of two, and any.
fn argument(random: &mut Rng) -> u64 {
    match random.u8(..3) {
        0 => random.u64(..14),
        1 => (1u64 << random.u8(..64)).wrapping_sub(random.u64(..3)),
        _ => random.u64(..),
    }
}

/// Calls each function of `cases.c` whose name has a prefix.
fn execute(sandbox: &Sandbox, prefix: &str) -> Vec<Executed> {
    let source = sources(&sandbox.path("cases.c")).remove(0).unwrap();
    let (budget, likes) = (Budget::new(None), Likes::default());
    let text = source.compile(&COptions::default(), &budget).ok().unwrap().text;
    let setting = Setting { lacking: None, assumptions: &[], integers: Integers::Machine, likes: &likes };
    let linked = Linked::new(vec![Facts::of(&text, &setting, &budget).ok().unwrap()], &[], Likes::default());
    let text_of = |_| Ok(text.as_str());
    let files = Files::new(&linked, &text_of);
    let (image, mut random, mut all) = (Image::new(&files), Rng::with_seed(1), Vec::new());
    for &id in linked.graph.functions.iter().filter(|&&id| linked.graph.symbol(id).name.starts_with(prefix)) {
        for _ in 0..ARGUMENT_PAIRS {
            let places = [0, 8].map(|offset| Place { input: ARGUMENTS, offset });
            let choices = Choices::from(places.map(|place| (place, argument(&mut random))));
            let (mut inputs, code) = (Inputs::default(), image.code(id).unwrap());
            let mut machine = Machine::new(&image, &mut inputs, &choices, 100_000);
            let arguments = places.map(|place| machine.given(place, code.parameters[0]).unwrap());
            machine.begin(code, &arguments).unwrap();
            let result = machine.run(&mut |_| false).map(|pause| match pause {
                Pause::Returned(results) => (results[0].sort == Sort::Number).then_some(results[0].bits),
                Pause::Asked => unreachable!(),
            });
            let call = format!("{}({}u, {}u)", linked.graph.symbol(id).name, arguments[0].bits, arguments[1].bits);
            all.push(Executed { call, result });
        }
    }
    all
}

/// Each call that the executor has finished is made natively. Gives the share of those.
fn compare(source: &str) -> f64 {
    let sandbox = Sandbox::with(&[("cases.c", source)]);
    let all = execute(&sandbox, "case_");
    let finished = Vec::from_iter(all.iter().filter_map(|it| Some((&it.call, it.result.clone().ok()??))));
    let rows: String = finished
        .iter()
        .map(|(call, result)| format!("{{{}, {result}u}},\n", call.replace('(', ", ").replace(')', "")))
        .collect();
    sandbox.write(
        "driver.c",
        format!(
            "#include <stdio.h>\n#include \"cases.c\"\ntypedef unsigned long long number;
            static const struct {{ number (*function)(number, number), a, b, result; }} ROWS[] = {{{rows}}};
            int main(void) {{
                for (unsigned k = 0; k < sizeof ROWS / sizeof *ROWS; k++) {{
                    RESET;
                    if (ROWS[k].function(ROWS[k].a, ROWS[k].b) != ROWS[k].result) printf(\"%u\\n\", k);
                }}
            }}"
        ),
    );
    let ran = sandbox.expect(
        "clang -w -fsanitize=address,undefined -fno-sanitize-recover=all driver.c -lm && ./a.out",
        0,
        "",
    );
    let differing = Vec::from_iter(ran.out.lines().map(|row| finished[row.parse::<usize>().unwrap()]));
    assert!(differing.is_empty(), "{differing:?}");
    finished.len() as f64 / all.len() as f64
}

#[test]
fn the_cases_give_what_they_give_natively() {
    // The rest may be rounded once or twice, or need an infinity.
    let share = compare(CASES);
    assert!(share > 0.93, "{share}");
}

#[test]
fn what_is_undefined_stops_a_run() {
    let all = execute(&Sandbox::with(&[("cases.c", CASES)]), "undefined_");
    assert!(all.len() >= 10 * ARGUMENT_PAIRS);
    for Executed { call, result } in all {
        assert!(matches!(result, Err(Stop::Undefined(_))), "{call}: {result:?}");
    }
}

/// Only unsigned numbers are shifted to the left. The compiler's text does not tell a signed shift that overflows.
fn expression(random: &mut Rng, depth: u32) -> String {
    if depth == 0 {
        return random.choice(["a", "b", "1", "3", "255", "-2"]).unwrap().into();
    }
    let (kind, left, right) =
        (random.choice(TYPES).unwrap(), expression(random, depth - 1), expression(random, depth - 1));
    match random.u8(..10) {
        0 => format!("((unsigned)({left}) << (({right}) & 31))"),
        1 => format!("(({kind})({left}) >> (({right}) & 31))"),
        2 => format!("(({left}) ? ({kind})~({right}) : ({kind})-a)"),
        _ => {
            let operator = random.choice(["+", "-", "*", "/", "%", "&", "|", "^", "<", ">=", "==", "&&"]).unwrap();
            format!("(({kind})({left}) {operator} ({})({right}))", random.choice(TYPES).unwrap())
        }
    }
}

#[test]
fn generated_arithmetic_gives_what_it_gives_natively() {
    let mut random = Rng::with_seed(2);
    let function = |number| {
        format!(
            "unsigned long long case_{number}(unsigned long long a, unsigned long long b) {{ return {}; }}\n",
            expression(&mut random, 3)
        )
    };
    let share = compare(&("#define RESET\n".to_owned() + &(0..200).map(function).collect::<String>()));
    // The others divide by 0, or overflow.
    assert!((0.4..1.0).contains(&share), "{share}");
}
