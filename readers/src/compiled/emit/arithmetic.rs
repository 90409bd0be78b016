//! The operators, as linear facts.

use super::interval::{Interval, power_of_two};
use super::path::{Path, Step, Truth, Value};
use crate::compiled::program::{Operand, Operator, Predicate, UNBOUNDED, View, truncated};
use crate::forms::{Form, FormExt, Rational, Row, as_i128, from_i128};
use crate::shared::conduct::Excess;
use crate::shared::doubt::Doubt;
use crate::shared::options::Integers;
use rankcert_check::internals::Product;

/// A mask is exact if it changes between ones and zeros no more often. Each change takes a quotient.
const MAX_MASK_EDGES: usize = 6;
/// A value that is not wrapped for long is wrapped once a coefficient has this many words.
const MAX_WORDS: usize = 4;

struct Division {
    /// Rounded toward zero.
    quotient: Form,
    remainder: Form,
}

impl Path<'_> {
    pub fn compare(&mut self, predicate: Predicate, bits: u32, [a, b]: [Operand; 2]) -> Step<Truth> {
        if let Predicate::Less(view) | Predicate::AtMost(view) = predicate {
            let (a, b) = (self.read(a, bits, view)?, self.read(b, bits, view)?);
            return Ok(Truth {
                rows: vec![Row::weak((&b - &a).plus(-i64::from(predicate == Predicate::Less(view))))],
                negated: false,
            });
        }
        let (left, negated) = (self.value(a, bits), predicate == Predicate::Unequal);
        if let (Value::Truth(truth), Operand::Constant(0)) = (&left, b) {
            return Ok(Truth { rows: truth.rows.clone(), negated: truth.negated == negated });
        }
        let operands = [self.form(left)?, self.bits(b, bits)?];
        let ([a, b], _) = self.in_one_view(operands, bits, View::Signed)?;
        Ok(Truth { rows: vec![Row::equal(&a - &b)], negated })
    }

    /// Both in the view that needs least wrapping.
    fn in_one_view(&mut self, [a, b]: [Form; 2], bits: u32, preferred: View) -> Step<([Form; 2], View)> {
        let misfits = |view: &View| {
            [&a, &b].into_iter().filter(|form| !form.is_constant() && !self.fits(form, bits, *view)).count()
        };
        let views = [if bits == 1 { View::Unsigned } else { preferred }, View::Signed, View::Unsigned];
        let view = views.into_iter().min_by_key(misfits).unwrap_or(preferred);
        Ok(([self.wrapped(a, bits, view)?, self.wrapped(b, bits, view)?], view))
    }

    /// `view` is that of the variable for the result.
    pub fn binary(
        &mut self,
        operator: Operator,
        no_signed_wrap: bool,
        [a, b]: [Operand; 2],
        bits: u32,
        view: View,
    ) -> Step<Value> {
        if let (Operator::Xor, Operand::Constant(mask), 1) = (operator, b, bits) {
            let truth = self.truth(a)?;
            return Ok(Value::Truth(Truth { negated: truth.negated != (mask & 1 == 1), ..truth }));
        }
        let no_signed_wrap = no_signed_wrap
            && self.integers != Integers::Wrap
            && matches!(operator, Operator::Add | Operator::Subtract | Operator::Multiply);
        let (a, b) = match operator {
            Operator::Divide(view) | Operator::Remainder(view) => {
                (self.read(a, bits, view)?, self.read(b, bits, view)?)
            }
            Operator::ShiftRight(view) => (self.read(a, bits, view)?, self.bits(b, bits)?),
            _ if no_signed_wrap => (self.read(a, bits, View::Signed)?, self.read(b, bits, View::Signed)?),
            _ => (self.bits(a, bits)?, self.bits(b, bits)?),
        };
        let (result, symbol) = match operator {
            Operator::Add => (&a + &b, '+'),
            Operator::Subtract => (&a - &b, '-'),
            Operator::Multiply => (self.multiply([a, b], bits, view)?, '*'),
            Operator::Divide(_) => (self.divide(&a, &b)?.quotient, '/'),
            Operator::Remainder(_) => (self.divide(&a, &b)?.remainder, '%'),
            Operator::ShiftLeft | Operator::ShiftRight(_) => (self.shift(operator, a, &b, bits, view)?, '<'),
            Operator::And | Operator::Or | Operator::Xor => (self.bitwise(operator, [a, b], bits, view)?, '&'),
        };
        let is_signed_quotient = operator == Operator::Divide(View::Signed) && self.integers != Integers::Wrap;
        if no_signed_wrap || is_signed_quotient {
            self.take_as_unwrapped(&result, bits, symbol);
        }
        if result.numbers().any(|number| number.words() > MAX_WORDS) {
            return Ok(Value::Number(self.unknown(&Doubt::LargeFactor, bits, view)));
        }
        Ok(Value::Number(result))
    }

    /// For the result of a signed operator, whose overflow C leaves undefined. No row says that it is within its type.
    fn take_as_unwrapped(&mut self, result: &Form, bits: u32, operator: char) {
        if !Interval::of_type(bits, View::Signed).contains(&self.range(result)) {
            self.conduct.excesses.push(Excess {
                value: result.clone(),
                bits,
                line: self.line,
                operator: Some(operator),
            });
        }
        self.know(result, &self.type_range(bits, View::Signed));
        self.unwrapped.insert((result.clone(), bits));
    }

    fn multiply(&mut self, [a, b]: [Form; 2], bits: u32, view: View) -> Step<Form> {
        if let Some((factor, other)) = self.constant(&b).zip(Some(&a)).or(self.constant(&a).zip(Some(&b))) {
            return Ok(other.scaled(&factor));
        }
        let ([a, b], _) = self.in_one_view([a, b], bits, view)?;
        let product = self.body.multiply(&a, &b, 0)?;
        self.know(&product, &self.range(&a).times(&self.range(&b)));
        Ok(product)
    }

    /// The quotient, rounded down, by a positive number.
    fn floor(&mut self, dividend: &Form, divisor: &Rational) -> Form {
        let range = self.range(dividend).map(|end| (end / divisor).floor());
        let exact = dividend.scaled(&(&Rational::ONE / divisor));
        let quotient = match range.ends() {
            Some((low, high)) if low == high => low.clone().into(),
            _ if exact.is_integral() => exact,
            _ => self.body.euclidean_quotient(dividend, divisor),
        };
        self.know(&quotient, &range);
        self.know(
            &dividend.add_scaled(&-divisor, &quotient),
            &Interval::between(Rational::ZERO, divisor - &Rational::ONE),
        );
        quotient
    }

    /// The divisor is not zero in any run.
    fn divide(&mut self, dividend: &Form, divisor: &Form) -> Step<Division> {
        if let Some(divisor) = self.constant(divisor).filter(|divisor| !divisor.is_zero()) {
            let sign = if self.holds(dividend.clone())? { Rational::ONE } else { Rational::MINUS_ONE };
            let quotient =
                self.floor(&dividend.scaled(&sign), &divisor.abs()).scaled(&(&sign * &(&divisor / &divisor.abs())));
            let remainder = dividend.add_scaled(&-&divisor, &quotient);
            return Ok(Division { quotient, remainder });
        }
        let (quotient, remainder) = self.body.truncated_division(dividend, divisor);
        self.body.products.push(Product {
            result: dividend - &remainder,
            left: divisor.clone(),
            right: quotient.clone(),
        });
        let up_to = self.range(dividend).hull(&Interval::point(&Rational::ZERO));
        self.know(&remainder, &up_to);
        self.know(
            &quotient,
            &if self.range(divisor).is_from_zero() {
                up_to.clone()
            } else {
                up_to.hull(&up_to.scaled(&Rational::MINUS_ONE))
            },
        );
        Ok(Division { quotient, remainder })
    }

    fn shift(&mut self, operator: Operator, value: Form, distance: &Form, bits: u32, view: View) -> Step<Form> {
        let places = self.constant(distance).and_then(|distance| u32::try_from(as_i128(&distance)?).ok());
        match (places.filter(|&places| places < bits).map(power_of_two), operator) {
            (Some(factor), Operator::ShiftLeft) => Ok(value.scaled(&factor)),
            (Some(divisor), _) => Ok(self.floor(&value, &divisor)),
            (None, Operator::ShiftLeft) if value == Form::integer(1) => Ok(self.power_of_two(distance, bits)),
            (None, Operator::ShiftLeft) => Ok(self.unknown(&Doubt::VariableShift, bits, view)),
            (None, _) => self.shift_right_by_variable(value, distance, bits),
        }
    }

    /// One bit is set in it, since a shift by the width or more is undefined.
    fn power_of_two(&mut self, exponent: &Form, bits: u32) -> Form {
        let key = (Operator::ShiftLeft, [Form::integer(1), exponent.clone()], bits);
        self.doubt(&Doubt::VariableShift, &[]);
        if let Some(known) = self.results.get(&key) {
            return known.clone();
        }
        let result = self.fresh("power", &Interval::between(Rational::ONE, power_of_two(bits - 1)));
        self.results.insert(key, result.clone());
        result
    }

    /// It halves the value at least, unless the distance is zero. A shift by the width or more is undefined.
    fn shift_right_by_variable(&mut self, value: Form, distance: &Form, bits: u32) -> Step<Form> {
        let distance = self.wrapped(distance.clone(), bits, View::Signed)?;
        if !self.holds(distance.clone().plus(-1))? {
            self.doubt(&Doubt::VariableShift, &[vec![Row::equal(distance)]]);
            return Ok(value);
        }
        // The complement of a negative value is shifted like a positive one.
        let is_negative = !self.holds(value.clone())?;
        let flipped = |form: Form| if is_negative { (-&form).plus(-1) } else { form };
        let size = flipped(value);
        let result = self.fresh("shifted", &Interval::from(Rational::ZERO));
        let rest = size.add_scaled(&(-2).into(), &result);
        let by_one_place = vec![Row::equal(distance.plus(-1)), Row::weak((-&rest).plus(1))];
        self.doubt(&Doubt::VariableShift, &[by_one_place]);
        self.know(&result, &Interval { low: None, ..self.range(&size) });
        self.assume(Row::weak(rest))?;
        Ok(flipped(result))
    }

    /// In two's complement, `a | b` is `a + b - (a & b)`, and `a ^ b` is that less `a & b` again.
    fn bitwise(&mut self, operator: Operator, operands: [Form; 2], bits: u32, preferred: View) -> Step<Form> {
        let ones = operands.each_ref().map(|form| self.ones(form, bits));
        let ([a, b], view) = self.in_one_view(operands, bits, preferred)?;
        let mask = |form: &Form| self.constant(form).and_then(|number| as_i128(&number));
        let exact =
            mask(&b).zip(Some(&a)).or(mask(&a).zip(Some(&b))).and_then(|(mask, other)| self.masked(other, mask));
        let both =
            exact.or((ones[0] & ones[1] == 0).then(Form::default)).map_or_else(|| self.conjunction(&a, &b), Ok)?;
        let result = match operator {
            Operator::And => both,
            _ => (&a + &b).add_scaled(&if operator == Operator::Or { -1 } else { -2 }.into(), &both),
        };
        self.masks.insert(
            (result.clone(), bits),
            if operator == Operator::And { ones[0] & ones[1] } else { ones[0] | ones[1] },
        );
        // It needs no more bits than its operands.
        let either = self.range(&a).hull(&self.range(&b));
        let narrowest = (1..=bits)
            .flat_map(|bits| [View::Unsigned, View::Signed].map(|view| Interval::of_type(bits, view)))
            .find(|range| range.contains(&either));
        self.know(&result, &narrowest.unwrap_or_else(|| self.type_range(bits, view)));
        Ok(result)
    }

    /// Those of the low bits that may be set. That tells the fields of a word apart.
    fn ones(&self, form: &Form, bits: u32) -> i128 {
        let below = |high: i128| if high == 0 { 0 } else { i128::MAX >> (high.leading_zeros() - 1) };
        let range = self.range(form);
        let by_size = range.high.as_ref().filter(|_| range.is_from_zero()).and_then(as_i128).map_or(-1, below);
        let by_factors = form
            .numbers()
            .try_fold(0, |all, number| Some(all | as_i128(number)?))
            .map_or(-1, |all| all | all.wrapping_neg());
        let known = form
            .is_constant()
            .then(|| as_i128(&form.constant))
            .flatten()
            .or(self.masks.get(&(form.clone(), bits)).copied());
        truncated(known.unwrap_or(-1) & by_size & by_factors, bits, View::Unsigned)
    }

    /// A run of ones from bit i up to bit j leaves the difference of the remainders by 2^j and 2^i.
    fn masked(&mut self, value: &Form, mask: i128) -> Option<Form> {
        let edges: Vec<u32> = (0..i128::BITS).filter(|&at| (mask ^ (mask << 1)) >> at & 1 == 1).collect();
        if edges.len() > MAX_MASK_EDGES {
            return None;
        }
        let mut result = Form::default();
        for (index, &at) in edges.iter().enumerate() {
            let above = self.floor(value, &power_of_two(at)).scaled(&power_of_two(at));
            result = if index % 2 == 0 { &result + &above } else { &result - &above };
        }
        if mask >= 0 {
            self.know(&result, &Interval::between(Rational::ZERO, from_i128(mask)));
        }
        Some(result)
    }

    /// What is linear about `a & b`.
    fn conjunction(&mut self, a: &Form, b: &Form) -> Step<Form> {
        let is_bit = |form: &Form| Interval::of_type(1, View::Unsigned).contains(&self.range(form));
        if is_bit(a) && is_bit(b) {
            return Ok(if self.holds(a.clone().plus(-1))? { b.clone() } else { Form::default() });
        }
        let key = (Operator::And, [a.clone(), b.clone()], UNBOUNDED);
        if let Some(known) = self.results.get(&key) {
            return Ok(known.clone());
        }
        let is_a_from_zero = self.holds(a.clone())?;
        let is_b_from_zero = self.holds(b.clone())?;
        let result = self.body.fresh("and");
        let above_sum = (&result - &(a + b)).plus(-1);
        // Each of these is at least zero.
        let facts = match (is_a_from_zero, is_b_from_zero) {
            (true, true) => [result.clone(), a - &result, b - &result],
            (true, false) => [result.clone(), above_sum, a - &result],
            (false, true) => [result.clone(), above_sum, b - &result],
            (false, false) => [above_sum, a - &result, b - &result],
        };
        for fact in facts {
            self.assume(Row::weak(fact))?;
        }
        // It is exact where the operands are equal, or one is 0 or -1.
        let equal = |forms: [Form; 2]| forms.map(Row::equal).to_vec();
        let neutral = |one: &Form, other: &Form| {
            [equal([one.clone(), result.clone()]), equal([one.clone().plus(1), &result - other])]
        };
        let cases = [equal([a - b, a - &result])].into_iter().chain(neutral(a, b)).chain(neutral(b, a));
        let cases: Vec<Vec<Row>> =
            cases.filter(|rows| rows.iter().all(|row| self.truth_of(row) != Some(false))).collect();
        self.doubt(&Doubt::BitOperation, &cases);
        self.results.insert(key, result.clone());
        Ok(result)
    }
}
