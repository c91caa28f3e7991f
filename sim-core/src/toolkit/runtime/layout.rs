//! The layout of a round's message, worked out once for all agents.

use std::ops::Range;

use crate::agent::{Book, Conserved, World};
use crate::message::{Carried, Header, Part, Payload, Shape};
use crate::time::Time;
use crate::toolkit::api::{Coding, Damping, Variable, Verb, conserved_by, followed};

/// What is done to a variable's values on their way out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoding {
    Exact,
    /// Rounded to 32 bits.
    Single,
    /// On the message's mask, and in 32 bits if the mask says so.
    Masked,
    Quantised,
    /// The compressed difference from its public copy.
    Differences,
}

/// One variable's part of a message.
#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub index: usize,
    pub verb: Verb,
    pub encoding: Encoding,
    pub reliable: bool,
    pub remembers: bool,
    /// Whether its compressed differences are scaled to a contraction.
    pub contractive: bool,
    /// Whether its values are rounded to 32 bits.
    pub single: bool,
    pub damping: f64,
    /// Without the indices of a mask.
    pub bits: u64,
    /// Where it lies in the agent's state, and its result in the results.
    pub place: Range<usize>,
    /// Where it lies among the message's values.
    pub sent: Range<usize>,
    /// Where the ledger books it, if it does.
    pub booked: Option<(Book, usize)>,
}

impl Field {
    /// The part of the message's mask that applies to it.
    pub fn mask<'m>(&self, mask: &'m [u32]) -> &'m [u32] {
        if self.encoding == Encoding::Masked { mask } else { &[] }
    }

    /// A value as its receiver will get it.
    pub fn round(&self, value: f64) -> f64 {
        if self.single { f64::from(value as f32) } else { value }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub fields: Vec<Field>,
    /// The variable that each neighbour gets another value of. That stands before all fields.
    pub addressed: Option<Field>,
    pub channel: u32,
    pub label: u32,
    pub values: usize,
    pub bits: u64,
    /// The coordinates in its mask; 0 without one.
    pub kept: usize,
    /// Whether each link gets a message of its own.
    pub by_link: bool,
    pub forget_after: Option<Time>,
}

/// Where each variable lies in an agent's state.
pub(super) fn places(variables: &[Variable], dim: usize) -> Vec<Range<usize>> {
    let mut end = 0;
    let place = |variable: &Variable| {
        let start = end;
        end += variable.length.unwrap_or(dim);
        start..end
    };
    variables.iter().map(place).collect()
}

/// A variable's encoding, and the bits that it takes beside the mask's indices.
fn encoding_of(
    variable: &Variable,
    reliable: bool,
    beside_differences: bool,
    world: &World<'_>,
) -> (Encoding, u64) {
    let codec = &world.rules.codec;
    let length = variable.length.unwrap_or(world.dim) as u64;
    let whole = variable.length.is_some() || variable.verb == Verb::Pair;
    match variable.coding {
        Coding::Author => (Encoding::Exact, codec.bits()),
        Coding::Priced(bits) => (Encoding::Exact, bits),
        Coding::Nobody => (Encoding::Exact, 64 * length),
        _ if variable.differences && !whole => (Encoding::Differences, codec.bits()),
        _ if codec.is_mask() && !whole => {
            (Encoding::Masked, codec.keep() as u64 * if reliable { 64 } else { codec.value_bits() })
        }
        _ if reliable || (whole && beside_differences) => (Encoding::Exact, 64 * length),
        _ if codec.is_quantiser() && !whole => (Encoding::Quantised, codec.bits()),
        _ if codec.value_bits() == 32 => (Encoding::Single, 32 * length),
        _ => (Encoding::Exact, 64 * length),
    }
}

impl Layout {
    /// The message of those `variables` for which `travels` holds.
    pub fn new(
        variables: &[Variable],
        travels: &dyn Fn(usize) -> bool,
        channel: u32,
        world: &World<'_>,
    ) -> Self {
        let rules = world.rules;
        let number = |key: &str| rules.parameters.get(key).and_then(serde_json::Value::as_f64);
        let places = places(variables, world.dim);
        let (vector, weight) =
            followed(variables).map_or((None, None), |(vector, weight)| (Some(vector), weight));
        let mut order: Vec<usize> = (0..variables.len())
            .filter(|&index| variables[index].verb != Verb::Keep && travels(index))
            .collect();
        // The ledger finds a lost message's shares at its end.
        order.sort_by_key(|&index| (Some(index) == weight, Some(index) == vector));
        let has_differences = variables.iter().any(|variable| variable.differences);

        let mut layout = Self {
            fields: Vec::new(),
            addressed: None,
            channel,
            label: 0,
            values: 0,
            bits: 0,
            kept: 0,
            by_link: false,
            forget_after: number("forget_after").map(Time::from_units),
        };
        let mut carried = Carried::default();
        for index in order {
            let variable = &variables[index];
            let pushed = variable.verb == Verb::Push;
            let reliable = pushed && (variable.reliable || rules.reliable) && !variable.differences;
            let (encoding, bits) = encoding_of(variable, reliable, has_differences, world);
            let length =
                if encoding == Encoding::Masked { rules.codec.keep() } else { places[index].len() };
            let in_shares = pushed && encoding != Encoding::Differences;
            let book = if in_shares { Book::Shares } else { Book::Mixing };
            let field = Field {
                index,
                verb: variable.verb,
                encoding,
                reliable,
                remembers: variable.remembers,
                contractive: variable.contractive,
                single: matches!(encoding, Encoding::Single | Encoding::Masked)
                    && rules.codec.value_bits() == 32
                    && !reliable,
                bits,
                damping: match variable.damping {
                    Damping::Fixed(gamma) => gamma,
                    Damping::By(key) => number(key).unwrap_or(1.0),
                },
                place: places[index].clone(),
                sent: layout.values..layout.values + length,
                booked: [(vector, 0), (weight, world.dim)]
                    .iter()
                    .find(|part| part.0 == Some(index))
                    .map(|part| (book, part.1)),
            };
            layout.by_link |=
                reliable || variable.verb == Verb::Address || (pushed && rules.weights.are_given());
            if variable.verb == Verb::Address {
                layout.addressed = Some(field);
                continue;
            }
            if in_shares && !reliable {
                carried.vector |= Some(index) == vector;
                carried.masked |= Some(index) == vector && encoding == Encoding::Masked;
                carried.weight |= Some(index) == weight;
            }
            layout.kept = layout.kept.max(if encoding == Encoding::Masked { length } else { 0 });
            layout.values += length;
            layout.bits += bits;
            layout.fields.push(field);
        }
        layout.bits += layout.kept as u64 * rules.codec.index_bits();
        layout.label = Header::label(channel, carried);
        layout
    }

    /// That of a message without a unicast part.
    pub fn shape(&self) -> Shape {
        Shape { coordinates: self.kept, values: self.values }
    }

    /// The variables in one of its messages.
    pub fn parts(&self, message: Payload<'_>) -> Vec<Part> {
        let unicast = message.values().len() - self.values;
        let part = |field: &Field| Part {
            variable: field.index,
            place: unicast + field.sent.start..unicast + field.sent.end,
            length: field.place.len(),
            is_masked: field.encoding == Encoding::Masked,
            purpose: field.verb.use_of_weights(),
        };
        let addressed = self.addressed.iter().filter(|_| unicast > 0).map(|field| Part {
            place: 0..unicast,
            length: unicast,
            is_masked: false,
            ..part(field)
        });
        addressed.chain(self.fields.iter().map(part)).collect()
    }

    /// The words of its message, if one goes to all links.
    pub fn broadcast_words(&self) -> Option<usize> {
        (!self.by_link && !self.is_pairing()).then(|| self.shape().words())
    }

    pub fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.addressed.is_none()
    }

    #[inline]
    pub fn is_pairing(&self) -> bool {
        self.fields.first().is_some_and(|field| field.verb == Verb::Pair)
    }
}

/// What the ledger follows of some variables.
#[derive(Debug, Clone, Default)]
pub(super) struct Followed {
    pub conserved: Option<Conserved>,
    /// Each variable that counts: where it lies in the state, and where in the ledger's sum.
    pub parts: Vec<(Range<usize>, usize)>,
}

impl Followed {
    pub fn new(variables: &[Variable], world: &World<'_>) -> Self {
        let Some((vector, weight)) = followed(variables) else { return Self::default() };
        let places = places(variables, world.dim);
        let counted =
            (0..variables.len()).filter(|&index| variables[index].counted || index == vector);
        let parts = counted.map(|index| (index, 0)).chain(weight.map(|index| (index, world.dim)));
        Self {
            conserved: conserved_by(variables, world.rules.reliable),
            parts: parts.map(|(index, offset)| (places[index].clone(), offset)).collect(),
        }
    }
}
