//! Seeded properties of the numbers and the linear programs. Each answer is checked by its own witness.

use super::project::{OnGrowth, project};
use super::{Simplex, guide};
use crate::budget::Budget;
use crate::linear::{Form, FormExt, Point, Rational, Relation, Row, RowExt, Var, normalise};
use fastrand::Rng;

fn form(random: &mut Rng, variables: u32) -> Form {
    let terms = (0..variables).map(|index| (Var::Now(index), (random.i64(-3..=3) * random.i64(0..=1)).into()));
    Form::new(terms.collect(), random.i64(-4..=4).into())
}

fn rows(random: &mut Rng, variables: u32) -> Vec<Row> {
    let relations = [Relation::Weak, Relation::Weak, Relation::Weak, Relation::Strict, Relation::Equal];
    (0..random.usize(1..9))
        .map(|_| Row { form: form(random, variables), relation: relations[random.usize(..5)] })
        .collect()
}

fn combine(rows: &[Row], multipliers: &[(usize, Rational)]) -> Row {
    assert!(multipliers.iter().all(|(index, k)| rows[*index].is_equation() || k.is_positive()));
    let sum = multipliers.iter().fold(Form::default(), |sum, (index, k)| sum.add_scaled(k, &rows[*index].form));
    if multipliers.iter().any(|entry| rows[entry.0].relation == Relation::Strict) {
        Row::strict(sum)
    } else {
        Row::weak(sum)
    }
}

#[test]
fn machine_rationals_agree_with_big_ones() {
    let mut random = Rng::with_seed(1);
    let edges = [0, 1, -1, 2, 6, i64::MAX, i64::MIN, i64::MIN + 1, 1 << 32, -(1 << 62)];
    let mut number = || {
        let [a, b] = [(); 2].map(|()| {
            if random.bool() { edges[random.usize(..edges.len())] } else { random.i64(..) >> random.u32(..64) }
        });
        format!("{a}{}/{}", "0".repeat(random.usize(..2)), b.unsigned_abs().max(1))
    };
    for _ in 0..20_000 {
        let texts = [number(), number()];
        let [a, b] = texts.clone().map(|text| text.parse::<Rational>().unwrap());
        let [x, y] = texts.map(|text| text.parse::<num_rational::BigRational>().unwrap());
        assert_eq!(
            [&a + &b, &a - &b, &a * &b, -&a, a.floor()],
            [&x + &y, &x - &y, &x * &y, -&x, x.floor()].map(Rational::from)
        );
        assert_eq!((a.cmp(&b), a.to_string(), a.is_integer()), (x.cmp(&y), x.to_string(), x.is_integer()));
        if !b.is_zero() {
            assert_eq!(&a / &b, Rational::from(&x / &y));
            let [p, q] = [&a, &b].map(|it| it / &a.gcd(&b));
            assert!(p.is_integer() && q.is_integer() && p.gcd(&q) == Rational::ONE);
        }
    }
}

#[test]
fn each_answer_of_the_simplex_has_a_right_witness() {
    let (mut random, budget, mut answers) = (Rng::with_seed(2), Budget::new(None), [0; 3]);
    for _ in 0..5_000 {
        let rows = rows(&mut random, 4);
        let mut simplex = Simplex::certifying(0, 0);
        let feasible = rows.chunks(3).all(|chunk| {
            simplex.add_all(chunk);
            simplex.check(&budget).unwrap()
        });
        if !feasible {
            assert_eq!(combine(&rows, simplex.conflict()).truth(), Some(false));
            answers[0] += 1;
            continue;
        }
        let objective = form(&mut random, 4);
        match simplex.minimise(&objective, &budget).unwrap() {
            Some(low) => {
                let gap = &objective - &low.value.into();
                assert_eq!(combine(&rows, &low.multipliers).form, gap);
                assert_eq!(simplex.extended([&Row::equal(gap)], &budget).unwrap().is_some(), low.attained);
                answers[1] += 1;
            }
            None => {
                assert!(simplex.extended([&Row::weak((-&objective).plus(-1_000_000))], &budget).unwrap().is_some());
                answers[2] += 1;
            }
        }
        let solution = simplex.solution();
        assert!(rows.iter().all(|row| solution.satisfies(row)));
    }
    assert!(answers.iter().all(|&count| count > 300), "{answers:?}");
}

#[test]
fn normalising_and_projecting_keep_the_points() {
    let (mut random, budget) = (Rng::with_seed(3), Budget::new(None));
    for _ in 0..1_500 {
        let rows = rows(&mut random, 2);
        let shadow = project(rows.clone(), |var| var == Var::Now(0), OnGrowth::Eliminate, &budget).unwrap();
        let normal = [false, true].map(|integer| normalise(rows.clone(), integer));
        for (x, y) in (-3..=3).flat_map(|x| (-3..=3).map(move |y| (x, y))) {
            let point = Point([(Var::Now(0), x.into()), (Var::Now(1), y.into())].into_iter().collect());
            let holds = |rows: &[Row]| rows.iter().all(|row| point.satisfies(row));
            assert!(normal.iter().all(|normal| holds(normal) == holds(&rows)), "{rows:?}");
            let mut above = Simplex::of(rows.iter().chain([&Row::equal(Form::from(Var::Now(0)).plus(-x))]));
            assert_eq!(holds(&shadow), above.check(&budget).unwrap(), "{rows:?}");
        }
    }
}

#[test]
fn the_guide_finds_most_conflicts_and_survives_the_rest() {
    let (mut random, budget) = (Rng::with_seed(4), Budget::new(None));
    let (mut infeasible, mut confirmed) = (0, 0);
    for _ in 0..1_000 {
        let rows: Vec<Row> = rows(&mut random, 3).iter().map(Row::closed).collect();
        infeasible += usize::from(!Simplex::of(&rows).check(&budget).unwrap());
        if let Some(support) = guide::conflicting_rows(&rows, &budget).unwrap() {
            confirmed += usize::from(!Simplex::of(support.iter().map(|&index| &rows[index])).check(&budget).unwrap());
        }
    }
    assert!(infeasible > 100 && 10 * confirmed >= 9 * infeasible, "{confirmed} of {infeasible}");
}
