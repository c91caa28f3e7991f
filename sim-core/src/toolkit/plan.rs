//! The layout of a round's message, worked out once for all agents.

use std::ops::Range;

use super::variable::{Coding, Damping, Variable, Verb, conserved_by, followed};
use crate::agent::{Book, Conserved, World};
use crate::mail::{Carried, Envelope};
use crate::time::Time;

/// What is done to a variable's values on their way out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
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
pub(super) struct Lane {
    pub index: usize,
    pub verb: Verb,
    pub form: Form,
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

/// Lanes that follow each other in the state and in the message, and travel alike.
#[derive(Debug, Clone)]
pub(super) struct Span {
    pub verb: Verb,
    pub damping: f64,
    pub place: Range<usize>,
    /// Where it starts among the message's values.
    pub sent: usize,
}

fn spans(lanes: &[Lane]) -> Vec<Span> {
    let joins = |a: &Lane, b: &Lane| {
        a.place.end == b.place.start && a.verb == b.verb && a.damping == b.damping
    };
    let span = |run: &[Lane]| Span {
        verb: run[0].verb,
        damping: run[0].damping,
        place: run[0].place.start..run[run.len() - 1].place.end,
        sent: run[0].sent.start,
    };
    lanes.chunk_by(joins).map(span).collect()
}

/// How a round's messages are written and read. The short ways give what the general one would.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Way {
    General,
    /// Whole vectors that are mixed, pulled or pushed, over links that bring one message a round.
    Plain,
    /// One pulled vector and one pushed, on one mask or over other links.
    PullAndPush,
    /// One pulled vector and one of running sums, on one mask. They are read in one loop.
    PullBesideSums,
}

#[derive(Debug, Clone)]
pub(super) struct Plan {
    pub lanes: Vec<Lane>,
    /// The variable that each neighbour gets another value of. That stands before all lanes.
    pub addressed: Option<Lane>,
    pub channel: u32,
    pub label: u32,
    pub values: usize,
    pub bits: u64,
    /// The coordinates in its mask; 0 without one.
    pub kept: usize,
    /// Whether each link gets a message of its own.
    pub by_link: bool,
    /// Whether it is one pulled vector and one pushed. Then the agent keeps what it did not give, and
    /// not a share like the others, which rounds differently.
    pub pulls_and_pushes: bool,
    pub way: Way,
    pub spans: Vec<Span>,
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

/// A variable's form, and the bits that it takes beside the mask's indices.
fn form_of(
    variable: &Variable,
    reliable: bool,
    beside_differences: bool,
    world: &World<'_>,
) -> (Form, u64) {
    let codec = &world.rules.codec;
    let length = variable.length.unwrap_or(world.dim) as u64;
    let whole = variable.length.is_some() || variable.verb == Verb::Pair;
    match variable.coding {
        Coding::Author => (Form::Exact, codec.bits()),
        Coding::Priced(bits) => (Form::Exact, bits),
        Coding::Nobody => (Form::Exact, 64 * length),
        _ if variable.differences && !whole => (Form::Differences, codec.bits()),
        _ if codec.is_mask() && !whole => {
            (Form::Masked, codec.keep() as u64 * if reliable { 64 } else { codec.value_bits() })
        }
        _ if reliable || (whole && beside_differences) => (Form::Exact, 64 * length),
        _ if codec.is_quantiser() && !whole => (Form::Quantised, codec.bits()),
        _ if codec.value_bits() == 32 => (Form::Single, 32 * length),
        _ => (Form::Exact, 64 * length),
    }
}

impl Plan {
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

        let mut plan = Self {
            lanes: Vec::new(),
            addressed: None,
            channel,
            label: 0,
            values: 0,
            bits: 0,
            kept: 0,
            by_link: false,
            pulls_and_pushes: false,
            way: Way::General,
            spans: Vec::new(),
            forget_after: number("forget_after").map(Time::from_units),
        };
        let mut carried = Carried::default();
        for index in order {
            let variable = &variables[index];
            let pushed = variable.verb == Verb::Push;
            let reliable = pushed && (variable.reliable || rules.reliable) && !variable.differences;
            let (form, bits) = form_of(variable, reliable, has_differences, world);
            let length =
                if form == Form::Masked { rules.codec.keep() } else { places[index].len() };
            let in_shares = pushed && form != Form::Differences;
            let book = if in_shares { Book::Shares } else { Book::Mixing };
            let lane = Lane {
                index,
                verb: variable.verb,
                form,
                reliable,
                remembers: variable.remembers,
                contractive: variable.contractive,
                single: matches!(form, Form::Single | Form::Masked)
                    && rules.codec.value_bits() == 32
                    && !reliable,
                bits,
                damping: match variable.damping {
                    Damping::Fixed(gamma) => gamma,
                    Damping::By(key) => number(key).unwrap_or(1.0),
                },
                place: places[index].clone(),
                sent: plan.values..plan.values + length,
                booked: [(vector, 0), (weight, world.dim)]
                    .iter()
                    .find(|part| part.0 == Some(index))
                    .map(|part| (book, part.1)),
            };
            plan.by_link |=
                reliable || variable.verb == Verb::Address || (pushed && rules.weights.are_given());
            if variable.verb == Verb::Address {
                plan.addressed = Some(lane);
                continue;
            }
            if in_shares && !reliable {
                carried.vector |= Some(index) == vector;
                carried.masked |= Some(index) == vector && form == Form::Masked;
                carried.weight |= Some(index) == weight;
            }
            plan.kept = plan.kept.max(if form == Form::Masked { length } else { 0 });
            plan.values += length;
            plan.bits += bits;
            plan.lanes.push(lane);
        }
        plan.bits += plan.kept as u64 * rules.codec.index_bits();
        plan.label = Envelope::label(channel, carried);
        plan.pulls_and_pushes = plan.needs_no_memory(world) && plan.is_pull_and_push(world);
        plan.way = plan.shortest_way(world);
        plan.spans = spans(&plan.lanes);
        plan
    }

    fn needs_no_memory(&self, world: &World<'_>) -> bool {
        let needs_more = |lane: &Lane| lane.remembers || lane.single;
        !(self.by_link || world.rules.weights.are_given() || self.lanes.iter().any(needs_more))
    }

    fn is_pull_and_push(&self, world: &World<'_>) -> bool {
        let [pulled, pushed] = &self.lanes[..] else { return false };
        (pulled.verb, pushed.verb) == (Verb::Pull, Verb::Push)
            && [pulled, pushed].iter().all(|lane| lane.place.len() == world.dim)
            && matches!(pulled.form, Form::Exact | Form::Masked)
            && pulled.form == pushed.form
    }

    fn is_pull_beside_sums(&self, world: &World<'_>) -> bool {
        self.is_pull_and_push(world)
            && self.lanes.iter().all(|lane| lane.form == Form::Masked && !lane.remembers)
            && self.lanes[1].reliable
            && self.addressed.is_none()
            && !world.rules.weights.are_given()
    }

    fn shortest_way(&self, world: &World<'_>) -> Way {
        let is_plain = |lane: &Lane| {
            lane.form == Form::Exact && matches!(lane.verb, Verb::Mix | Verb::Pull | Verb::Push)
        };
        let all_are_plain = !self.is_silent() && self.lanes.iter().all(is_plain);
        if world.orderly && all_are_plain && self.needs_no_memory(world) {
            Way::Plain
        } else if self.pulls_and_pushes {
            Way::PullAndPush
        } else if self.is_pull_beside_sums(world) {
            Way::PullBesideSums
        } else {
            Way::General
        }
    }

    pub fn is_silent(&self) -> bool {
        self.lanes.is_empty() && self.addressed.is_none()
    }

    #[inline]
    pub fn is_pairing(&self) -> bool {
        self.lanes.first().is_some_and(|lane| lane.verb == Verb::Pair)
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
