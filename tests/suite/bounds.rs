//! Bounds of single loops: their words, their files, and that no run exceeds one.

use crate::common::{RUNNING_EXAMPLE, Sandbox, TestLoop, deadline, parse};
use fastrand::Rng;
use rankcert::{Answer, Class, LoopBound, Query};
use serde_json::Value;

fn bound(text: &str) -> Option<LoopBound> {
    rankcert::bound(&parse(text), deadline()).unwrap()
}

#[test]
fn a_bound_is_as_a_person_would_write_it() {
    for (text, expression, most) in [
        (RUNNING_EXAMPLE, "ceil(max(2, 2*y + 4, 2*x + 2))", None),
        ("domain integer while i < n do i' = i + 1, n' = n", "max(0, n - i)", None),
        ("domain integer while i < n do i' = i + 3, n' = n", "ceil(max(0, (n - i)/3))", None),
        ("domain integer while 0 <= x <= 10 do x' = x - 1", "max(0, x + 1)", Some("11")),
        ("domain integer while x >= 1 do 2*x' <= x", "ceil(log2(max(1, x + 1)))", None),
        ("domain integer while x > 0 do x' = x - 1 or x' = x - 2", "max(0, x)", None),
    ] {
        let found = bound(text).unwrap_or_else(|| panic!("{text}"));
        assert_eq!((found.expression.as_deref(), found.most.as_deref()), (Some(expression), most), "{text}");
    }
    assert!(bound("while x > 0 do x' = x").is_none());
}

/// The value of a form of a certificate, over the variables in order.
fn value(form: &Value, state: &[i128]) -> f64 {
    let term = |(key, number): (&String, &Value)| {
        let (above, below) = number.as_str().unwrap().split_once('/').unwrap_or((number.as_str().unwrap(), "1"));
        let factor = key.strip_prefix('x').map_or(1, |index| state[index.parse::<usize>().unwrap()]);
        factor as f64 * above.parse::<f64>().unwrap() / below.parse::<f64>().unwrap()
    };
    form.as_object().unwrap().iter().map(term).sum()
}

/// How many steps a bound allows from a state, by its definition.
fn allowed(bound: &Value, state: &[i128]) -> usize {
    let greatest = bound["forms"].as_array().unwrap().iter().map(|form| value(form, state)).fold(0.0, f64::max);
    let rooms = std::iter::successors(Some(0.0), |room| Some(room * bound["base"].as_f64().unwrap() + 1.0));
    rooms.take_while(|room| *room < greatest - 1e-9).count()
}

/// The steps of a random run, up to a limit. It looks for each next state near the last.
fn steps(path: &TestLoop, mut state: Vec<i128>, limit: usize, random: &mut Rng) -> usize {
    for taken in 0..limit {
        let reach = 3 + 3 * state.iter().map(|value| value.abs()).max().unwrap().min(12);
        let near = || (-reach..=reach).flat_map(|first| (-reach..=reach).map(move |second| vec![first, second]));
        let Some(next) = random.choice(Vec::from_iter(near().filter(|next| path.allows(&state, next)))) else {
            return taken;
        };
        state = next;
    }
    limit
}

#[test]
fn each_loop_with_a_multiphase_function_has_a_bound_that_no_run_exceeds() {
    let (mut random, mut bounded, mut all_steps) = (Rng::with_seed(23), 0, 0);
    for number in 0..300 {
        let path = TestLoop::random(&mut random, 2);
        let text = path.text(["integer", "rational"][number % 2]);
        let function = rankcert::find(&parse(&text), &Query::new(Class::Multiphase(4)), deadline()).unwrap();
        let Some(found) = bound(&text) else {
            assert_ne!(function.answer(), Answer::Found, "{text}");
            continue;
        };
        bounded += 1;
        let certificate: Value = serde_json::from_str(found.outcome.unwrap().certificate().unwrap().to_json()).unwrap();
        for _ in 0..12 {
            let start = vec![random.i128(-6..=6), random.i128(-6..=6)];
            let most =
                certificate["claim"]["bounded"].as_array().unwrap().iter().map(|it| allowed(it, &start)).min().unwrap();
            let taken = steps(&path, start.clone(), most + 1, &mut random);
            assert!(taken <= most, "{text} from {start:?}");
            all_steps += taken;
        }
    }
    assert!(bounded > 40 && all_steps > 200, "{bounded} loops, {all_steps} steps");
}

#[test]
fn prove_writes_the_bound_beside_the_answer() {
    let sandbox = Sandbox::with(&[("a.loop", RUNNING_EXAMPLE), ("never.loop", "while x >= 0 do x' = x")]);
    let lines = sandbox.expect("rankcert prove a.loop never.loop --bounds --json --jobs 1 --out out", 1, "").json();
    assert_eq!(lines[0]["bound"]["certificate"], "out/a.bound.cert.json");
    assert_eq!(lines[1].get("bound"), Some(&Value::Null));
    assert!(sandbox.read("out/a.cert.json").contains("\"version\": 1,\n \"problem\""));
    let check = "rankcert export a.loop | rankcert-check out/a.bound.cert.json --problem - --claim";
    sandbox.expect(&format!("{check} bounded"), 0, "at most ceil(max(0, 2, 2*y + 4, 2*x + 2)) times");
    sandbox.expect(&format!("{check} terminates"), 1, "");
    let explained = sandbox.expect("rankcert explain out/a.bound.cert.json --steps", 0, "phases (y + 1, x)");
    assert!(explained.out.contains("*fuel!'"), "{}", explained.out);

    // A bound does not outlive its problem.
    sandbox.write("a.loop", "while x >= 0 do x' = x - 1");
    assert_eq!(sandbox.expect("rankcert prove a.loop --json --out out", 0, "").json()[0].get("bound"), None);
    assert!(!sandbox.path("out/a.bound.cert.json").exists());
}

#[test]
fn a_bound_does_not_take_the_name_of_another_input() {
    let sandbox = Sandbox::with(&[("a.loop", RUNNING_EXAMPLE), ("a.bound.loop", "while x >= 0 do x' = x")]);
    sandbox.expect("rankcert prove a.bound.loop; rankcert prove a.loop --bounds && rankcert prove a.loop", 0, "");
    sandbox.expect("rankcert-check rankcert-out/a.bound.cert.json --claim runs-for-ever", 0, "");
}

#[test]
fn a_program_is_pointed_to_the_scan() {
    let sandbox = Sandbox::with(&[("a.c", "int main(void) { int i = 0; while (i < 3) i++; }")]);
    sandbox.expect("rankcert prove a.c --bounds --reader built-in", 0, "`scan --bounds` gives one for each loop of C");
}
