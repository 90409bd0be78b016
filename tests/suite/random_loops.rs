//! Seeded properties of random loops and transition systems.

use crate::common::{TestLoop, deadline, parse, prove_briefly};
use fastrand::Rng;
use rankcert::{Answer, Builder, Candidate, Certificate, Class, Domain, Query};
use serde_json::Value;
use std::collections::HashMap;

#[test]
fn what_is_synthesised_is_checked_verified_and_within_the_wider_classes() {
    let classes = [
        Class::Linear,
        Class::EventualLinear,
        Class::EventualLinearRelaxed,
        Class::EventualAffine,
        Class::Multiphase(2),
        Class::Multiphase(4),
    ];
    let (mut random, mut found) = (Rng::with_seed(11), 0);
    for round in 0..400 {
        let text = TestLoop::random(&mut random, 1 + round % 3).text(["rational", "integer"][round % 2]);
        let problem = parse(&text);
        let outcomes = classes.map(|class| rankcert::find(&problem, &Query::new(class), deadline()).unwrap());
        let exists = outcomes.each_ref().map(|outcome| outcome.answer() == Answer::Found);
        assert!(exists.is_sorted() && exists[3] == exists[4], "{text}: {exists:?}");
        for outcome in &outcomes {
            assert_ne!(outcome.answer(), Answer::Maybe, "{text}");
            outcome
                .certificate()
                .iter()
                .for_each(|it| Certificate::check(it.to_json()).unwrap().bind(&problem).unwrap());
            let Some(rank) = outcome.rank() else { continue };
            let candidate = match (outcome.increasing(), outcome.threshold()) {
                (Some(f), Some(k)) => Candidate::new(rank).increasing(f).threshold(k),
                _ => Candidate::new(rank),
            };
            assert_eq!(rankcert::verify(&problem, &candidate, deadline()).unwrap().answer(), Answer::Valid, "{text}");
            found += 1;
        }
    }
    assert!(found > 200, "{found}");
}

/// Whether the states of a box have a cycle: whether any stays when those without a successor are removed.
fn has_cycle(mut states: Vec<Vec<i128>>, step: impl Fn(&[i128], &[i128]) -> bool) -> bool {
    loop {
        let kept: Vec<_> = states.iter().filter(|from| states.iter().any(|to| step(from, to))).cloned().collect();
        if kept.len() == states.len() {
            return !kept.is_empty();
        }
        states = kept;
    }
}

fn square(locations: i128) -> Vec<Vec<i128>> {
    (0..81 * locations).map(|at| vec![at % 9 - 4, at / 9 % 9 - 4, at / 81]).collect()
}

type Values = HashMap<String, i128>;

fn value(form: &Value, values: &Values) -> i128 {
    let term = |(key, k): (&String, &Value)| {
        k.as_str().unwrap().parse::<i128>().unwrap() * if key == "1" { 1 } else { values[key] }
    };
    form.as_object().unwrap().iter().map(term).sum()
}

/// Follows a certificate's witness as docs/certificate.md describes it, and gives the states with their locations.
fn follow(certificate: &Certificate, count: usize) -> Vec<Vec<i128>> {
    let json: Value = serde_json::from_str(certificate.to_json()).unwrap();
    let (set, problem) = (&json["proof"][0]["rule"]["recurrent-set"], &json["problem"]);
    let (list, index) =
        (|it: &Value| it.as_array().cloned().unwrap_or_default(), |it: &Value| it.as_u64().unwrap() as usize);
    let mut state: Vec<i128> = list(&set["start"]).iter().map(|it| it.as_str().unwrap().parse().unwrap()).collect();
    state.push(index(&problem["start"]) as i128);
    let (mut states, mut path, mut origin) = (vec![state.clone()], &set["stem"], Values::new());
    while states.len() < count && state.iter().all(|it| it.abs() < 1 << 80) {
        for hop in list(&path["hops"]) {
            let transition = &problem["transitions"][index(&hop["transition"])];
            list(&transition["writes"])
                .iter()
                .zip(list(&hop["next"]))
                .for_each(|(var, new)| state[index(var)] = value(&new, &origin));
            *state.last_mut().unwrap() = index(&transition["to"]) as i128;
            states.push(state.clone());
        }
        let piece = &set["pieces"][index(&path["piece"])];
        let parameters: Vec<i128> = list(&path["parameters"]).iter().map(|form| value(form, &origin)).collect();
        origin = state.iter().enumerate().map(|(at, it)| (format!("x{at}"), *it)).collect();
        origin.extend(parameters.iter().enumerate().map(|(at, it)| (format!("t{at}"), *it)));
        for (at, quotient) in list(&piece["quotients"]).iter().enumerate() {
            let by = quotient["by"].as_str().unwrap().parse().unwrap();
            origin.insert(format!("t{}", parameters.len() + at), value(&quotient["of"], &origin).div_euclid(by));
        }
        let mut onward = &piece["move"];
        while let Some((relation, form)) = onward["branch"]["on"].as_object().and_then(|row| row.iter().next()) {
            onward =
                &onward["branch"][if value(form, &origin) >= i128::from(relation == ">") { "holds" } else { "fails" }];
        }
        path = &onward["go"];
    }
    states
}

#[test]
fn integer_loops_agree_with_brute_force() {
    let (mut random, mut counts) = (Rng::with_seed(12), HashMap::new());
    for _ in 0..500 {
        let sample = TestLoop::random(&mut random, 2);
        let text = sample.text("integer");
        let step = |from: &[i128], to: &[i128]| sample.allows(&from[..2], &to[..2]);
        let outcome = prove_briefly(&parse(&text));
        *counts.entry(outcome.answer()).or_insert(0) += 1;
        match outcome.answer() {
            Answer::Yes => assert!(!has_cycle(square(1), step), "{text}"),
            Answer::No => assert!(
                follow(outcome.certificate().unwrap(), 40).windows(2).all(|pair| step(&pair[0], &pair[1])),
                "{text}"
            ),
            _ => {}
        }
    }
    assert!(counts[&Answer::Yes] > 80 && counts[&Answer::No] > 80, "{counts:?}");
}

#[test]
fn transition_systems_agree_with_brute_force() {
    let (mut random, mut counts) = (Rng::with_seed(13), HashMap::new());
    for _ in 0..150 {
        let arcs = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|ends| (ends, TestLoop::random(&mut random, 2)));
        let arcs: Vec<_> = arcs.into_iter().filter(|arc| arc.0.0 != arc.0.1 || random.u8(..3) == 0).collect();
        let problem = arcs.iter().fold(Builder::new(Domain::Integer, "0"), |builder, ((from, to), sample)| {
            builder.transition(&from.to_string(), &to.to_string(), sample.text("integer").split_once(" do ").unwrap().1)
        });
        let step = |from: &[i128], to: &[i128]| {
            arcs.iter().any(|arc| arc.0 == (from[2], to[2]) && arc.1.allows(&from[..2], &to[..2]))
        };
        let problem = problem.build().unwrap();
        let outcome = prove_briefly(&problem);
        *counts.entry(outcome.answer()).or_insert(0) += 1;
        // A cycle through location 0 starts a run, since any state there does.
        let through_start = |from: &[i128], to: &[i128]| from[2] + to[2] < 2 && step(from, to);
        match outcome.answer() {
            Answer::Yes => assert!(!has_cycle(square(2), through_start), "{}", problem.to_json()),
            Answer::No => {
                assert!(follow(outcome.certificate().unwrap(), 40).windows(2).all(|pair| step(&pair[0], &pair[1])))
            }
            _ => {}
        }
    }
    assert!(counts[&Answer::Yes] > 15 && counts[&Answer::No] > 15, "{counts:?}");
}
