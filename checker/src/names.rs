//! Names, forms and rows as they are printed. Two different names never print alike, and none can pass for a row or
//! for a sentence of ours.

use crate::certificate::Eventual;
use crate::limits::MAX_NAME_BYTES;
use crate::linear::{Form, Row, Var};
use crate::meter::join;
use crate::problem::Problem;
use crate::rational::Rational;

/// The Greek, Cyrillic and Japanese letters that look like a Latin one, like each other, or like a sign.
const LOOKALIKES: &str = "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧγικνορςυχАВГЕЁЗКМНОПРСТУФХЬабвгеёзкморпстуфхьー一二ニノ丿丨";

/// The block of a letter beyond ASCII whose shape is known.
fn script(letter: char) -> Option<u8> {
    match letter {
        'À'..='ÿ' if letter.is_alphabetic() => Some(0),
        'Α'..='ω' if letter.is_alphabetic() => Some(1),
        'А'..='я' | 'Ё' | 'ё' => Some(2),
        'ぁ'..='ゖ' | 'ァ'..='ヺ' | 'ー' | '一'..='鿿' | '가'..='힣' => Some(3),
        _ => None,
    }
}

/// Whether the letters cannot be taken for others: none has a lookalike, or they are all of one script and some letter
/// shows which.
fn is_unmistakable(name: &str) -> bool {
    let letters = || name.chars().filter(|c| !c.is_ascii() || c.is_ascii_alphabetic());
    let is_distinct = |c: char| c.is_ascii() || (script(c).is_some() && !LOOKALIKES.contains(c));
    let first = letters().next().and_then(script);
    letters().all(is_distinct)
        || (first.is_some() && letters().all(|c| script(c) == first) && letters().any(is_distinct))
}

/// What stands between the bars of a name: no space, relation, comma or bar, and no letter that could be mistaken.
/// The arrow of `p->n` stays, as no row has one.
pub fn escaped(name: &str) -> String {
    let unmistakable = is_unmistakable(name);
    let stays = |c: char| if c.is_ascii() { c.is_ascii_graphic() && !"|\\<>=,".contains(c) } else { unmistakable };
    let shown = |c: char| if stays(c) { c.to_string() } else { c.escape_unicode().to_string() };
    name.chars().map(shown).collect::<String>().replace(r"-\u{3e}", "->")
}

/// A name between bars. A long one is cut short, and `…` after the bars says so.
pub fn quoted(name: &str) -> String {
    let text = escaped(&name.chars().take(MAX_NAME_BYTES + 1).collect::<String>());
    match (0..=MAX_NAME_BYTES).rfind(|&end| end < text.len() && text.is_char_boundary(end)) {
        Some(end) if text.len() > MAX_NAME_BYTES => format!("|{}|…", &text[..end]),
        _ => format!("|{text}|"),
    }
}

fn is_word(name: &str) -> bool {
    name.len() <= MAX_NAME_BYTES
        && name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || "_.^#!".contains(c))
        && (name.is_ascii() || is_unmistakable(name))
}

/// The name of the item at an index, which follows a name that is cut short.
pub fn label(name: &str, index: usize) -> String {
    let text = if is_word(name) { name.into() } else { quoted(name) };
    if text.ends_with('…') { format!("{text}@{index}") } else { text }
}

/// The name of a location. Those that the C readers give, such as `loop at line 3`, need no bars.
pub fn place(problem: &Problem, location: usize) -> String {
    let Some(name) = problem.locations.get(location) else { return format!("#{location}") };
    let words: Vec<&str> = name.splitn(8, ' ').take_while(|_| name.len() <= MAX_NAME_BYTES).collect();
    let (site, function) =
        if let [site @ .., "in", function] = &words[..] { (site, *function) } else { (&words[..], "f") };
    let (subject, line) = match site {
        ["line", line] | ["loop", "at", "line", line] => ("loop", *line),
        ["label", subject, "at", "line", line] => (*subject, *line),
        _ => ("", ""),
    };
    let is_line = !line.is_empty() && line.bytes().all(|byte| byte.is_ascii_digit() || byte == b'#');
    if is_line && is_word(subject) && is_word(function) { name.clone() } else { label(name, location) }
}

/// A text from outside, with the characters escaped that could steer a terminal or forge a line.
pub fn plain(text: &str) -> String {
    let harmless = |c: char| matches!(c, '\'' | '"' | '\\') || c.escape_debug().len() == 1;
    text.chars().map(|c| if harmless(c) { c.to_string() } else { c.escape_debug().to_string() }).collect()
}

/// A message that may quote a file at any length, as its two ends.
pub fn shortened(message: &str) -> String {
    let (count, kept) = (message.chars().count(), 2 * MAX_NAME_BYTES);
    let part = |skipped: usize, taken: usize| plain(&message.chars().skip(skipped).take(taken).collect::<String>());
    if count <= 2 * kept { plain(message) } else { format!("{}…{}", part(0, kept), part(count - kept, kept)) }
}

#[derive(Clone, Copy)]
pub struct Names<'a> {
    pub variables: &'a [String],
    /// As they are to be printed: see [`Printer::temporaries`](crate::readable::Printer::temporaries).
    pub temporaries: &'a [String],
}

impl<'a> Names<'a> {
    pub fn of(problem: &'a Problem) -> Self {
        Self { variables: &problem.variables, temporaries: &[] }
    }

    pub fn var(&self, var: Var) -> String {
        let variable = |index: u32| self.variables.get(index as usize).map(|name| label(name, index as usize));
        let name = match var {
            Var::Now(index) => variable(index),
            Var::Next(index) => variable(index).map(|name| name + "'"),
            Var::Temp(index) => self.temporaries.get(index as usize).cloned(),
        };
        name.unwrap_or_else(|| format!("#{var}"))
    }

    fn sum(&self, terms: &[(Var, Rational)], constant: &Rational) -> String {
        let mut terms: Vec<_> = terms.iter().map(|(var, k)| (k, Some(*var))).collect();
        if terms.is_empty() || !constant.is_zero() {
            terms.push((constant, None));
        }
        // `n - x` reads better than `-x + n`.
        if let Some(first) = terms.iter().position(|term| term.0.is_positive()) {
            terms[..=first].rotate_right(1);
        }
        let term = |(index, (k, var)): (usize, (&Rational, Option<Var>))| {
            let sign = [["", "-"], [" + ", " - "]][usize::from(index > 0)][usize::from(k.is_negative())];
            match var {
                Some(var) if k.abs() == Rational::ONE => format!("{sign}{}", self.var(var)),
                Some(var) => format!("{sign}{}*{}", k.abs(), self.var(var)),
                None => format!("{sign}{}", k.abs()),
            }
        };
        join(terms.into_iter().enumerate().map(term), "")
    }

    pub fn form(&self, form: &Form) -> String {
        self.sum(form.terms(), &form.constant)
    }

    /// A row with its primed variables on the left, or all its variables if none is primed.
    pub fn row(&self, Row { form, relation }: &Row) -> String {
        let primed = form.vars().any(|var| matches!(var, Var::Next(_)));
        let (left, right): (Vec<_>, Vec<_>) =
            form.terms().iter().cloned().partition(|term| !primed || matches!(term.0, Var::Next(_)));
        let negated = |terms: Vec<(Var, Rational)>| terms.into_iter().map(|(var, k)| (var, -&k)).collect::<Vec<_>>();
        let (left, symbol, right) = match left.first().is_some_and(|term| term.1.is_negative()) {
            true => (negated(left), relation.symbol().replace('>', "<"), self.sum(&right, &form.constant)),
            false => (left, relation.symbol().into(), self.sum(&negated(right), &-&form.constant)),
        };
        join([self.sum(&left, &Rational::ZERO), symbol, right], " ")
    }

    pub fn rows(&self, rows: &[Row]) -> String {
        if rows.is_empty() { "true".into() } else { join(rows.iter().map(|row| self.row(row)), ", ") }
    }

    pub fn forms(&self, forms: &[Form]) -> String {
        join(forms.iter().map(|form| self.form(form)), ", ")
    }

    pub fn minimum(&self, forms: &[Form]) -> String {
        if forms.len() == 1 { self.forms(forms) } else { format!("min({})", self.forms(forms)) }
    }

    pub fn eventual(&self, Eventual { rank, increasing, threshold, .. }: &Eventual) -> String {
        format!("ρ = {}, f = {}, k = {threshold}", self.form(rank), self.minimum(increasing))
    }

    pub fn phases(&self, phases: &[Form]) -> String {
        let forms = self.forms(phases);
        if phases.len() == 1 { format!("ρ = {forms}") } else { format!("phases ({forms})") }
    }
}
