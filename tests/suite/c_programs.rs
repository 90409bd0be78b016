//! Seeded random C programs against a plain interpreter.

use crate::common::{parse, prove_briefly};
use fastrand::Rng;
use rankcert::{Answer, COptions, Integers, Problem, Reader};
use std::collections::HashSet;

const NAMES: [&str; 3] = ["a", "b", "c"];

enum Expression {
    Number(i64),
    Variable(usize),
    Binary(Box<Expression>, &'static str, Box<Expression>),
    Choice(Box<[Expression; 3]>),
}

enum Statement {
    Assign(usize, Expression),
    If(Expression, Vec<Statement>, Vec<Statement>),
    /// `for (; condition; counter += step)`, or `do ... while` if the test comes last.
    Loop {
        condition: Expression,
        counter: usize,
        step: i64,
        test_first: bool,
        body: Vec<Statement>,
    },
    /// `if (variable-- > 0 && condition) break;`, or `continue`.
    Leave {
        variable: usize,
        condition: Expression,
        breaks: bool,
    },
}

fn binary(left: Expression, operator: &'static str, right: Expression) -> Expression {
    Expression::Binary(left.into(), operator, right.into())
}

fn term(random: &mut Rng, depth: usize) -> Expression {
    match random.usize(..if depth == 0 { 3 } else { 9 }) {
        0 => Expression::Number(random.i64(-4..=4)),
        1..=3 => Expression::Variable(random.usize(..3)),
        4..=6 => binary(term(random, depth - 1), ["+", "-"][random.usize(..2)], term(random, depth - 1)),
        7 => binary(
            term(random, depth - 1),
            ["/", "%", "*"][random.usize(..3)],
            Expression::Number([2, 3, -2][random.usize(..3)]),
        ),
        _ => Expression::Choice([condition(random, 0), term(random, 0), term(random, 0)].into()),
    }
}

fn condition(random: &mut Rng, depth: usize) -> Expression {
    match random.usize(..4) {
        0 if depth > 0 => {
            binary(condition(random, depth - 1), ["&&", "||"][random.usize(..2)], condition(random, depth - 1))
        }
        _ => binary(
            Expression::Variable(random.usize(..3)),
            ["<", "<=", ">", ">=", "!=", "=="][random.usize(..6)],
            term(random, depth),
        ),
    }
}

fn repetition(random: &mut Rng, depth: usize) -> Statement {
    let (condition, body) = (condition(random, 1), block(random, depth));
    Statement::Loop {
        condition,
        counter: random.usize(..3),
        step: random.i64(-2..=2),
        test_first: random.u8(..4) > 0,
        body,
    }
}

fn block(random: &mut Rng, depth: usize) -> Vec<Statement> {
    let count = random.usize(1..=2);
    let statement = |_| match random.usize(..8) {
        0 | 1 if depth > 0 => Statement::If(condition(random, 1), block(random, depth - 1), block(random, depth - 1)),
        2 if depth > 0 => repetition(random, depth - 1),
        3 => Statement::Leave { variable: random.usize(..3), condition: condition(random, 0), breaks: random.bool() },
        _ => Statement::Assign(random.usize(..3), term(random, 2)),
    };
    (0..count).map(statement).collect()
}

impl Expression {
    fn text(&self) -> String {
        match self {
            Self::Number(value) => format!("({value})"),
            Self::Variable(index) => NAMES[*index].into(),
            Self::Binary(left, operator, right) => format!("({} {operator} {})", left.text(), right.text()),
            Self::Choice(parts) => format!("({} ? {} : {})", parts[0].text(), parts[1].text(), parts[2].text()),
        }
    }

    fn value(&self, state: &[i64; 3]) -> i64 {
        match self {
            Self::Number(value) => *value,
            Self::Variable(index) => state[*index],
            Self::Choice(parts) => parts[if parts[0].value(state) != 0 { 1 } else { 2 }].value(state),
            Self::Binary(left, operator, right) => match (left.value(state), *operator, right.value(state)) {
                (a, "+", b) => a + b,
                (a, "-", b) => a - b,
                (a, "*", b) => a * b,
                (a, "/", b) => a / b,
                (a, "%", b) => a % b,
                (a, "&&", b) => i64::from(a != 0 && b != 0),
                (a, "||", b) => i64::from(a != 0 || b != 0),
                (a, "!=", b) => i64::from(a != b),
                (a, relation, b) => i64::from(relation.contains(if a < b {
                    '<'
                } else if a > b {
                    '>'
                } else {
                    '='
                })),
            },
        }
    }
}

fn text(statements: &[Statement]) -> String {
    let one = |statement: &Statement| match statement {
        Statement::Assign(index, value) => format!("{} = {};\n", NAMES[*index], value.text()),
        Statement::If(test, then, otherwise) => {
            format!("if ({}) {{\n{}}} else {{\n{}}}\n", test.text(), text(then), text(otherwise))
        }
        Statement::Loop { condition, counter, step, test_first: true, body } => {
            format!("for (; {}; {} += {step}) {{\n{}}}\n", condition.text(), NAMES[*counter], text(body))
        }
        Statement::Loop { condition, counter, step, body, .. } => {
            format!("do {{\n{}}} while ({} += {step}, {});\n", text(body), NAMES[*counter], condition.text())
        }
        Statement::Leave { variable, condition, breaks } => {
            format!(
                "if ({}-- > 0 && {}) {};\n",
                NAMES[*variable],
                condition.text(),
                if *breaks { "break" } else { "continue" }
            )
        }
    };
    statements.iter().map(one).collect()
}

#[derive(Debug, PartialEq)]
enum Exit {
    Break,
    Continue,
    /// A loop has come back to a state that it was in.
    Cycle,
    /// The run is too long, or its numbers too large, to tell.
    Unknown,
}

fn run(statements: &[Statement], state: &mut [i64; 3], fuel: &mut usize) -> Result<(), Exit> {
    for statement in statements {
        *fuel = fuel.checked_sub(1).filter(|_| state.iter().all(|value| value.abs() < 1 << 50)).ok_or(Exit::Unknown)?;
        match statement {
            Statement::Assign(index, value) => state[*index] = value.value(state),
            Statement::If(test, then, otherwise) => {
                run(if test.value(state) != 0 { then } else { otherwise }, state, fuel)?
            }
            Statement::Leave { variable, condition, breaks } => {
                state[*variable] -= 1;
                if state[*variable] >= 0 && condition.value(state) != 0 {
                    return Err(if *breaks { Exit::Break } else { Exit::Continue });
                }
            }
            Statement::Loop { condition, counter, step, test_first, body } => {
                let mut seen = HashSet::new();
                while (!test_first && seen.is_empty()) || condition.value(state) != 0 {
                    if !seen.insert(*state) {
                        return Err(Exit::Cycle);
                    }
                    match run(body, state, fuel) {
                        Ok(()) | Err(Exit::Continue) => state[*counter] += step,
                        Err(Exit::Break) => break,
                        other => return other,
                    }
                }
            }
        }
    }
    Ok(())
}

/// A program with two inputs from -2 to 2, and how its run on each ends.
fn sample(random: &mut Rng) -> (String, Vec<Result<(), Exit>>) {
    let (body, c) = ([repetition(random, 1)], random.i64(-3..=6));
    let inputs = "int a = __VERIFIER_nondet_int(), b = __VERIFIER_nondet_int();\nif (a < -2 || a > 2 || b < -2 || b > 2) return 0;";
    let source = format!("int main(void) {{\n{inputs}\nint c = {c};\n{}}}\n", text(&body));
    (source, (0..25).map(|at| run(&body, &mut [at % 5 - 2, at / 5 - 2, c], &mut 3_000)).collect())
}

#[test]
fn answers_agree_with_an_interpreter() {
    let (mut random, mut confirmed) = (Rng::with_seed(21), [0, 0]);
    for _ in 0..250 {
        let (source, ends) = sample(&mut random);
        let (all_end, cycles) = (ends.iter().all(Result::is_ok), ends.contains(&Err(Exit::Cycle)));
        match prove_briefly(&parse(&source)).answer() {
            Answer::Yes => (assert!(!cycles, "{source}"), confirmed[0] += usize::from(all_end)),
            Answer::No => (assert!(!all_end, "{source}"), confirmed[1] += usize::from(cycles)),
            _ => continue,
        };
    }
    assert!(confirmed.iter().all(|&count| count > 30), "{confirmed:?}");
}

#[test]
fn a_program_and_its_export_get_the_same_certificate_every_time() {
    let (mut random, mut compared) = (Rng::with_seed(22), 0);
    for _ in 0..60 {
        let problem = parse(&sample(&mut random).0);
        let outcomes = [problem.clone(), parse(&problem.to_json()), problem].map(|it| prove_briefly(&it));
        let results = outcomes.each_ref().map(|it| (it.answer(), it.certificate().map(|it| it.to_json()), it.smtlib()));
        assert!(results.iter().all(|result| *result == results[0]));
        compared += usize::from(results[0].1.is_some());
    }
    assert!(compared > 30, "{compared}");
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "needs clang: run tests/run")]
fn clang_and_the_built_in_reader_agree() {
    let (mut random, mut options, mut agreed) = (Rng::with_seed(23), COptions::default(), 0);
    (options.reader, options.integers) = (Some(Reader::Clang), Some(Integers::Unbounded));
    for _ in 0..60 {
        let source = sample(&mut random).0;
        let problems = [parse(&source), Problem::parse_c(&source, &Default::default(), &options).unwrap()];
        let [own, compiled] = problems.map(|problem| prove_briefly(&problem).answer());
        assert!(own == compiled || [own, compiled].contains(&Answer::Maybe), "{source}");
        agreed += usize::from(own == compiled && own != Answer::Maybe);
    }
    assert!(agreed > 40, "{agreed}");
}
