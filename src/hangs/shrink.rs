//! Makes the input of a hang smaller, one choice at a time, while it still hangs.

use super::explorer::Found;
use super::grade::{Grade, Rules};
use super::target::Target;
use super::trial::Trial;
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::inputs::{ARGUMENTS, Choices, Leaf, Place};
use rankcert_readers::compiled::exact::machine::Machine;
use rankcert_readers::compiled::exact::value::{mask, signed};

/// The steps of all tries together. A hang that is a NO is read more closely, and gets more.
const LATENT_WORK: i64 = 40_000;
const USER_WORK: i64 = 1_500_000;
/// A hang is shown from the first of these iterations at which its period is found.
const PATIENCES: [u32; 4] = [1, 2, 4, 12];

struct Shrinker<'s, 'a> {
    found: Found,
    rules: &'s Rules<'s, 'a>,
    target: &'s Target<'s>,
    grade: Grade,
    /// Those of the last run that hung.
    leaves: Vec<Leaf>,
    work_left: i64,
}

/// `None` if it is not a hang of that grade.
pub fn shrunk(found: Found, rules: &Rules, target: &Target, grade: Grade) -> Option<Found> {
    let work_left = if grade == Grade::User { USER_WORK } else { LATENT_WORK };
    let mut shrinker = Shrinker { found, rules, target, grade, leaves: Vec::new(), work_left };
    shrinker.lower_patience().then(|| {
        shrinker.shrink();
        shrinker.lower_patience();
        shrinker.found
    })
}

impl Shrinker<'_, '_> {
    /// Says whether it hangs with any.
    fn lower_patience(&mut self) -> bool {
        let present = self.found.effort.patience;
        PATIENCES.into_iter().filter(|&lower| lower < present).chain([present]).any(|patience| {
            self.found.effort.patience = patience;
            self.hangs_with(self.found.choices.clone())
        })
    }

    /// If it does, those of the choices are kept that the run has read.
    fn hangs_with(&mut self, mut choices: Choices) -> bool {
        let Found { scenario, inputs, effort, steps, .. } = &mut self.found;
        let mut trial = Trial::new(Machine::new(self.rules.image, inputs, &choices, *steps), self.target, *effort);
        let hangs =
            trial.approach(scenario) == Ok(true) && self.rules.hangs(&mut trial, scenario, self.grade).is_some();
        self.work_left -= trial.steps_taken() + choices.len() as i64;
        if hangs {
            self.leaves = trial.machine.taken.leaves;
            let read = rustc_hash::FxHashSet::from_iter(self.leaves.iter().map(|leaf| leaf.place));
            choices.retain(|place, _| read.contains(place));
            self.found.choices = choices;
        }
        hangs
    }

    fn hangs_after(&mut self, change: impl FnOnce(&mut Choices)) -> bool {
        let mut choices = self.found.choices.clone();
        change(&mut choices);
        self.work_left > 0 && choices != self.found.choices && self.hangs_with(choices)
    }

    fn hangs_at(&mut self, place: Place, value: u64) -> bool {
        self.hangs_after(|choices| _ = choices.insert(place, value))
    }

    fn shrink(&mut self) {
        if let Some(prelude) = self.found.scenario.prelude.take()
            && !self.hangs_with(self.found.choices.clone())
        {
            self.found.scenario.prelude = Some(prelude);
        }
        self.remove_bytes();
        let mut next = 0;
        while let Some(&leaf) = self.leaves.get(next).filter(|_| self.work_left > 0) {
            let initial = self.found.scenario.settings.iter().find(|it| it.place == leaf.place).map(|it| it.initial);
            match leaf.scalar {
                _ if initial.is_some_and(|initial| self.hangs_at(leaf.place, initial)) => {}
                _ if leaf.value.bits == 0 => {}
                Scalar::Pointer if leaf.place.input != ARGUMENTS && self.hangs_at(leaf.place, 0) => {}
                Scalar::Pointer => _ = self.hangs_after(|choices| _ = choices.remove(&leaf.place)),
                _ if self.hangs_at(leaf.place, 0) => {}
                Scalar::Integer(8) if leaf.place.input != ARGUMENTS => {
                    // Text reads better.
                    _ = (leaf.value.bits as u8).is_ascii_graphic() || self.hangs_at(leaf.place, b'a'.into());
                }
                Scalar::Integer(bits) => self.shrink_integer(leaf.place, leaf.value.bits, bits),
                Scalar::Float(_) => {}
            }
            next += 1;
        }
    }

    /// Long stretches first.
    fn remove_bytes(&mut self) {
        for count in [64, 16, 4, 1] {
            let bytes = self.leaves.iter().filter(|leaf| leaf.scalar == Scalar::BYTE && leaf.place.input != ARGUMENTS);
            let starts = Vec::from_iter(bytes.map(|leaf| leaf.place).step_by(count as usize));
            for start in starts.into_iter().rev() {
                self.hangs_after(|choices| remove(choices, start, count));
            }
        }
    }

    fn shrink_integer(&mut self, place: Place, value: u64, bits: u8) {
        const SMALL: [i64; 8] = [1, 2, -1, 4, 8, 16, 256, 65536];
        let is_smaller = |small: &i64| {
            small.unsigned_abs() < signed(value, bits).unsigned_abs() || (*small > 0 && signed(value, bits) < 0)
        };
        _ = SMALL.into_iter().filter(is_smaller).any(|small| self.hangs_at(place, small as u64 & mask(bits)));
    }
}

/// So many bytes of an input. The later ones move up.
fn remove(choices: &mut Choices, start: Place, count: u32) {
    let end = Place { offset: u32::MAX, ..start };
    for (later, value) in Vec::from_iter(choices.range(start..end).map(|(&later, &value)| (later, value))) {
        choices.remove(&later);
        if later.offset >= start.offset + count {
            choices.insert(Place { offset: later.offset - count, ..later }, value);
        }
    }
}
