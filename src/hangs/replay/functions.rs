//! The callbacks and the input functions among a run's inputs.

use super::helpers::Helper;
use super::objects::{Objects, declaration, type_of};
use crate::hangs::types::literal;
use rankcert_readers::compiled::exact::code::Scalar;
use rankcert_readers::compiled::exact::inputs::{CALLBACK_BLOCK_BYTES, Leaf, Signature};
use rankcert_readers::compiled::exact::operation::Sign;
use rankcert_readers::compiled::library::table::{Model, verifiers_function};

/// Of a pointer, only whether it is null is kept.
fn stored_as(scalar: Scalar) -> Scalar {
    if scalar == Scalar::Pointer { Scalar::INT } else { scalar }
}

impl Objects<'_, '_> {
    pub(super) fn add_input_function(&mut self, input: u32, number: u32, signature: &Signature) {
        let Some(id) = self.machine.image.symbol(number) else { return };
        let name = self.new_name("replay_input");
        let symbol = &self.machine.image.graph().symbol(id).name;
        let is_unsigned =
            verifiers_function(symbol, 64).is_some_and(|it| matches!(it.model, Model::Input(Some((_, false)))));
        let sign = if is_unsigned { Sign::Unsigned } else { Sign::Signed };
        let (head, body) = self.function(&name, input, signature, sign);
        if let Some((last, earlier)) =
            signature.result.map_or(Vec::new(), |it| self.results(input, it, sign)).split_last()
        {
            let first: String = earlier.iter().map(|result| format!("{result}, ")).collect();
            let then = if earlier.is_empty() { "" } else { "and then " };
            self.supplied.push(format!("`{symbol}` gives {first}{then}{last} each time"));
        }
        self.functions.push(format!("{head} __asm__(\"{symbol}\");\n{head} {body}"));
    }

    /// As literals. The last is given from then on.
    fn results(&self, input: u32, scalar: Scalar, sign: Sign) -> Vec<String> {
        let kind = stored_as(scalar);
        let shown = |leaf: &Leaf| match leaf.scalar {
            Scalar::Integer(bits @ 2..) if bits < kind.bits() => sign.read(leaf.value.bits, bits).to_string(),
            _ => literal(leaf.value.bits, kind, None),
        };
        let mut results = Vec::from_iter(self.leaves(input).map(shown));
        while results.len() > 1 && results[results.len() - 1] == results[results.len() - 2] {
            results.pop();
        }
        results
    }

    /// The head and the body of a function that gives an input's results, which have that sign if its type is wider.
    pub(super) fn function(&mut self, name: &str, input: u32, signature: &Signature, sign: Sign) -> (String, String) {
        let parameters =
            signature.parameters.iter().zip(1..).map(|(&it, number)| declaration(type_of(it), &format!("p{number}")));
        let parameters =
            Some(Vec::from_iter(parameters).join(", ")).filter(|it| !it.is_empty()).unwrap_or("void".into());
        let head = declaration(signature.result.map_or("void", type_of), &format!("{name}({parameters})"));
        let Some(scalar) = signature.result else { return (head, "{}".into()) };
        let kind = stored_as(scalar);
        let results = self.results(input, scalar, sign);
        let last = results.len().saturating_sub(1);
        let (start, next) = match &results[..] {
            [] => (String::new(), "0".into()),
            [only] => (String::new(), only.clone()),
            _ => (
                format!("static const {} results[] = {{{}}}; static int calls; ", type_of(kind), results.join(", ")),
                format!("results[calls < {last} ? calls++ : {last}]"),
            ),
        };
        if scalar != Scalar::Pointer || next == "0" {
            return (head, format!("{{ {start}return {next}; }}"));
        }
        let block = self.call(Helper::Block, &CALLBACK_BLOCK_BYTES.to_string());
        (head, format!("{{ {start}return {next} ? {block} : 0; }}"))
    }
}
