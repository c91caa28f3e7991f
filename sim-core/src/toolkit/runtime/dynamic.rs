//! The toolkit's verbs for a method in another language, which names its variables round by round.

use std::ops::Range;

use bumpalo::Bump;

use super::backlog::Backlog;
use super::layout::{Layout, places};
use super::round::{ChooseVerbs, GeneralVerbs, Verbs};
use super::state::BatchState;
use crate::agent::{Call, Group, Holdings, World};
use crate::message::{Mail, Outbox, Part, Payload};
use crate::toolkit::api::{Unicast, Variable, Verb};

/// So many agents' messages are read together.
const GROUP: usize = 16;
/// A channel's low bits number the shape of its messages, and the others the place that sends them.
const SHAPE_BITS: u32 = 14;

/// Where in a method a message is sent from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Origin {
    /// A number for the place in its code.
    pub place: u64,
    /// What tells apart the variables that pass through one place; empty for none.
    pub channel: String,
}

/// One place in the method that sends, with one list of variables.
struct Site {
    key: Origin,
    places: Vec<Range<usize>>,
    /// Of the sites of one key, only the last that was used has the memories: a place whose variables
    /// change keeps its running sums.
    batch: BatchState,
    /// The verbs of a built-in method, where every message is from this site and this round.
    verbs: Option<Box<dyn Verbs>>,
}

/// A neighbour's own vector, which an agent heard.
pub struct Exchanged {
    /// The agent's.
    pub row: usize,
    /// Its place among the round's variables.
    pub variable: usize,
    /// The neighbour.
    pub sender: usize,
    /// What it sent.
    pub values: Vec<f64>,
}

/// The rounds of one stack of agents. A message is read by the round of the same number, if that has
/// the same shape and channel, and otherwise by the next round from the same origin.
pub struct DynamicVerbs {
    /// `None` unless the stack holds all agents.
    choose: Option<ChooseVerbs>,
    sites: Vec<Site>,
    /// That of the round that was last offered.
    site: usize,
    /// One for each agent.
    backlogs: Vec<Backlog>,
    results: Vec<f64>,
    exchanged: Vec<Exchanged>,
}

/// The number that all agents give to a name.
fn number(world: &World<'_>, kind: usize, name: String) -> u32 {
    let mut known = world.channels.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    let names = &mut known[kind];
    let next = names.len() as u32;
    *names.entry(name).or_insert(next)
}

/// The channel of these variables' messages from one origin.
fn channel_of(world: &World<'_>, key: &Origin, variables: &[Variable]) -> Result<u32, String> {
    let layout = Layout::new(variables, &|_| true, 0, world);
    let fields = layout
        .fields
        .iter()
        .map(|field| (field.verb, field.reliable, field.encoding, field.sent.len()));
    let described =
        format!("{:?} {} {}", fields.collect::<Vec<_>>(), layout.addressed.is_some(), key.channel);
    let shape = number(world, 0, described);
    let place = number(world, 1, format!("{key:?}"));
    if shape.max(place) >= 1 << SHAPE_BITS {
        return Err(
            "its messages keep changing their shape or channel; give each array a fixed length, and use a few channels again and again".into()
        );
    }
    Ok(place << SHAPE_BITS | shape)
}

impl DynamicVerbs {
    pub(super) fn new(rows: usize, choose: Option<ChooseVerbs>) -> Self {
        let backlogs = vec![Backlog::default(); rows];
        Self {
            choose,
            sites: Vec::new(),
            site: 0,
            backlogs,
            results: Vec::new(),
            exchanged: Vec::new(),
        }
    }

    fn new_site(
        &self,
        world: &World<'_>,
        key: &Origin,
        variables: &[Variable],
    ) -> Result<Site, String> {
        for needed in variables.iter().filter_map(|variable| variable.verb.use_of_weights()) {
            world.rules.weights.serve(needed).map_err(|invalid| invalid.to_string())?;
        }
        let channel = channel_of(world, key, variables)?;
        let mut batch = BatchState::new(variables, channel, world, self.backlogs.len());
        if let Some(other) = self.sites.iter().find(|other| other.key == *key) {
            if other.batch.layouts[0].channel != channel {
                return Err("this yield sent other lengths or verbs before; each must stay the same from round to round, unless `channel` tells them apart".into());
            }
            batch.memories = Vec::new();
        }
        let is_heard =
            |variable: &Variable| matches!(variable.verb, Verb::Exchange | Verb::Address);
        let is_plain =
            world.links_keep_order && batch.stride > 0 && !variables.iter().any(is_heard);
        Ok(Site {
            key: key.clone(),
            places: places(variables, world.dim),
            verbs: self
                .choose
                .as_ref()
                .filter(|_| is_plain)
                .map(|choose| choose(&batch.layouts[0], world)),
            batch,
        })
    }

    /// Opens the next round's message: these variables, from the place `key` in the method. `unicasts`
    /// are what each agent has for single neighbours. [`fill`](Self::fill) then gives the values.
    pub fn offer(
        &mut self,
        group: &Group<'_>,
        key: &Origin,
        variables: &[Variable],
        unicasts: Vec<Vec<Unicast>>,
    ) -> Result<(), String> {
        let known = self
            .sites
            .iter()
            .position(|site| site.key == *key && site.batch.variables == variables);
        if known.is_none() {
            self.sites.push(self.new_site(group.0.world, key, variables)?);
        }
        self.site = known.unwrap_or(self.sites.len() - 1);
        let holder =
            self.sites.iter_mut().find(|site| site.key == *key && !site.batch.memories.is_empty());
        let memories = holder.map(|holder| std::mem::take(&mut holder.batch.memories));
        let batch = &mut self.sites[self.site].batch;
        batch.memories = memories.unwrap_or_default();
        batch.unicasts = unicasts;
        Ok(())
    }

    /// Sets a variable of the round that was offered, from `values` that hold it for each agent in turn.
    /// One number an agent fills all its entries.
    pub fn fill(&mut self, variable: usize, values: &[f64]) {
        let Site { batch, places, .. } = &mut self.sites[self.site];
        let rows = values.chunks(values.len() / self.backlogs.len());
        for (state, own) in batch.states.chunks_mut(batch.stride).zip(rows) {
            let entries = &mut state[places[variable].clone()];
            match own {
                &[number] => entries.fill(number),
                _ => entries.copy_from_slice(own),
            }
        }
    }

    /// Sends what was offered for these agents.
    pub(super) fn send(
        &mut self,
        rows: Range<usize>,
        call: &mut Call<'_>,
        out: &mut Outbox<'_>,
        arena: &mut Bump,
    ) {
        if let Some(Site { batch, verbs, .. }) = self.sites.get_mut(self.site) {
            verbs.as_deref().unwrap_or(&GeneralVerbs).send(batch, rows, call, out, arena);
        }
    }

    /// Ends the round of all its agents.
    pub(super) fn receive(&mut self, call: &mut Call<'_>, mail: Mail<'_>, arena: &mut Bump) {
        let Some(site) = self.sites.get(self.site) else { return };
        let (rows, stride) = (self.backlogs.len(), site.batch.stride);
        self.results.resize(rows * stride, 0.0);
        self.exchanged.clear();
        for first in (0..rows).step_by(GROUP) {
            let members = first..rows.min(first + GROUP);
            match &mut self.sites[self.site] {
                Site { batch, verbs: Some(verbs), .. } => {
                    verbs.receive(
                        batch,
                        members,
                        call,
                        mail,
                        &mut self.results[first * stride..],
                        arena,
                    );
                }
                _ => members.for_each(|row| self.receive_by_origin(row, call, mail, arena)),
            }
            arena.reset();
        }
    }

    fn receive_by_origin(&mut self, row: usize, call: &mut Call<'_>, mail: Mail<'_>, arena: &Bump) {
        let cx = &mut call.context(row);
        let inbox = mail.inbox(cx.agent);
        let batch = &mut self.sites[self.site].batch;
        let results = &mut self.results[row * batch.stride..][..batch.stride];
        let (layout, agent, _) = batch.agent(row);
        let round = cx.round() as u32;
        let same_shape = |payload: Payload<'_>| {
            (payload.channel() ^ layout.channel).trailing_zeros() >= SHAPE_BITS
        };
        let same_place =
            |payload: Payload<'_>| (payload.channel() ^ layout.channel) >> SHAPE_BITS == 0;
        if let Some(odd) =
            inbox.all().find(|message| same_place(message.payload) && !same_shape(message.payload))
        {
            cx.refuse(format!("agent {} sends other lengths or verbs from this yield; all agents must send the same", odd.sender()));
        }
        let belongs = |payload: Payload<'_>| {
            same_shape(payload) && (same_place(payload) || payload.round() == round)
        };
        let messages = self.backlogs[row].take_round(layout, cx, &inbox, belongs, arena);
        for heard in layout.receive(cx, &messages, agent, results, arena) {
            let (variable, sender) = (heard.variable, heard.sender);
            self.exchanged.push(Exchanged { row, variable, sender, values: heard.values.to_vec() });
        }
    }

    /// What the last round made of a variable, for each agent in turn.
    pub fn result(&self, variable: usize) -> Vec<f64> {
        let Site { batch, places, .. } = &self.sites[self.site];
        let place = &places[variable];
        let mut all = Vec::with_capacity(self.backlogs.len() * place.len());
        self.results
            .chunks(batch.stride)
            .for_each(|own| all.extend_from_slice(&own[place.clone()]));
        all
    }

    /// The neighbours' own vectors of the last round.
    pub fn exchanged(&self) -> &[Exchanged] {
        &self.exchanged
    }

    pub(super) fn parts(&self, message: Payload<'_>) -> Vec<Part> {
        self.sites[self.site].batch.layouts[0].parts(message)
    }

    pub(super) fn broadcast_words(&self) -> Option<usize> {
        self.sites.get(self.site)?.batch.layouts[0].broadcast_words()
    }

    /// Adds the agents' part of the sum that the ledger follows: that of their present message.
    pub(super) fn add_holdings(&self, holdings: &mut Holdings) {
        let first = self.sites.iter().find_map(|site| site.batch.followed.conserved);
        holdings.conserved = holdings.conserved.or(first);
        for (place, Site { batch, .. }) in self.sites.iter().enumerate() {
            if place == self.site {
                batch.add_holdings(0..self.backlogs.len(), holdings);
            } else {
                batch
                    .memories
                    .iter()
                    .for_each(|memory| batch.layouts[0].add_waiting(memory, holdings));
            }
        }
        self.backlogs.iter().for_each(|backlog| backlog.add_unread(holdings));
    }
}
