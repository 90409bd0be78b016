//! Each deterministic loop with rational eigenvalues is decided, as an oracle says that knows its closed form.

use crate::common::{parse, prove_within_work};
use fastrand::Rng;
use rankcert::Answer;

/// Twice each eigenvalue.
const DOUBLED: [i64; 9] = [-6, -2, -1, 0, 1, 2, 3, 4, 6];

/// The guard `a*u + b*v + c > 0`, where u and v are the eigenvectors' coordinates.
type Guard = [i64; 3];

/// After n steps the guard is `a*u*μ^n + b*v*ν^n + c`. For n of one parity its sign is in the end that of the sum of the
/// terms with the greatest rate that does not vanish.
fn holds_in_the_end(guard: Guard, start: [i64; 3], doubled: [i64; 3], is_odd: bool) -> bool {
    let term = |at: usize| guard[at] * start[at] * if is_odd { doubled[at].signum() } else { 1 };
    let sums = (1..=6).rev().map(|size| (0..3).filter(|&at| doubled[at].abs() == size).map(term).sum::<i64>());
    sums.into_iter().find(|sum| *sum != 0) > Some(0)
}

/// The coefficients are from -1 to 1, so each region that the signs depend on has a point in quarters from -3 to 3.
fn runs_for_ever(guards: &[Guard], doubled: [i64; 3]) -> bool {
    let mut starts = (-12..=12).flat_map(|u| (-12..=12).map(move |v| [u, v, 4]));
    starts.any(|start| {
        guards.iter().all(|&guard| [false, true].iter().all(|&is_odd| holds_in_the_end(guard, start, doubled, is_odd)))
    })
}

#[test]
fn loops_with_rational_eigenvalues_are_decided() {
    let (mut random, mut counts) = (Rng::with_seed(41), [0, 0]);
    for _ in 0..120 {
        let [mu, nu] = [(); 2].map(|()| DOUBLED[random.usize(..DOUBLED.len())]);
        let guards: Vec<Guard> = (0..random.usize(2..=3)).map(|_| [(); 3].map(|()| random.i64(-1..=1))).collect();
        // The loop is written in other coordinates, so that it is not diagonal and has constants.
        let (shear, shift) = (random.i64(-2..=2), random.i64(-2..=2));
        let at = |prime: &str| {
            [format!("(x{prime} + {shear}*y{prime} + {shift})"), format!("(y{prime} - x{prime} - {shear}*y{prime})")]
        };
        let ([u, v], [next_u, next_v]) = (at(""), at("'"));
        let tests: Vec<String> = guards.iter().map(|[a, b, c]| format!("{a}*{u} + {b}*{v} + {c} > 0")).collect();
        let text = format!("while {} do 2*{next_u} = {mu}*{u}, 2*{next_v} = {nu}*{v}", tests.join(", "));
        let is_endless = runs_for_ever(&guards, [mu, nu, 2]);
        let outcome = prove_within_work(&parse(&text), 300_000_000);
        assert_eq!(outcome.answer(), if is_endless { Answer::No } else { Answer::Yes }, "{text}");
        counts[usize::from(is_endless)] += 1;
    }
    assert!(counts.iter().all(|&count| count > 15), "{counts:?}");
}

#[test]
fn an_interval_that_is_halved_gets_narrower_than_any_positive_tolerance() {
    let halving = "(2*lo' = lo + hi, hi' = hi or 2*hi' = lo + hi, lo' = lo), tol' = tol";
    for (guard, expected) in [("hi - lo >= tol, tol > 0", Answer::Yes), ("hi - lo >= tol, tol >= 0", Answer::No)] {
        assert_eq!(crate::common::prove(&format!("while {guard} do {halving}")).answer(), expected, "{guard}");
    }
}
