//! The toolkit's verbs for a method in another language, which names its variables round by round.

use bumpalo::Bump;

use super::backlog::Backlog;
use super::layout::{Followed, Layout, places};
use super::memory::{AgentData, Memory, Round};
use crate::agent::{Context, Holdings};
use crate::message::{Inbox, Outbox, Payload};
use crate::toolkit::api::{Unicast, Variable};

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
    variables: Vec<Variable>,
    layout: Layout,
    places: Vec<std::ops::Range<usize>>,
    followed: Followed,
}

/// One agent's rounds. A message is read by the round of the same number, if that has the same
/// shape and channel, and otherwise by the next round from the same origin.
#[derive(Default)]
pub struct DynamicVerbs {
    sites: Vec<Site>,
    /// One for each place in the method: a place whose shape changes keeps its running sums.
    memories: Vec<(Origin, Memory)>,
    /// The site and the memory of the round that was last offered.
    site: usize,
    memory: usize,
    backlog: Backlog,
    state: Vec<f64>,
    results: Vec<f64>,
    round: Round,
    mask: Vec<u32>,
    unicasts: Vec<Unicast>,
    arena: Bump,
}

/// The number that all agents give to a name.
fn number(cx: &Context<'_>, kind: usize, name: String) -> u32 {
    let mut known = cx.world.channels.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    let names = &mut known[kind];
    let next = names.len() as u32;
    *names.entry(name).or_insert(next)
}

impl DynamicVerbs {
    fn new_site(cx: &Context<'_>, key: &Origin, variables: &[Variable]) -> Result<Site, String> {
        for needed in variables.iter().filter_map(|variable| variable.verb.use_of_weights()) {
            cx.world.rules.weights.serve(needed).map_err(|invalid| invalid.to_string())?;
        }
        let layout = Layout::new(variables, &|_| true, 0, cx.world);
        let fields = layout
            .fields
            .iter()
            .map(|field| (field.verb, field.reliable, field.encoding, field.sent.len()));
        let shape = number(
            cx,
            0,
            format!(
                "{:?} {} {}",
                fields.collect::<Vec<_>>(),
                layout.addressed.is_some(),
                key.channel
            ),
        );
        let place = number(cx, 1, format!("{key:?}"));
        if shape.max(place) >= 1 << SHAPE_BITS {
            return Err(
                "its messages keep changing their shape or channel; give each array a fixed length, and use a few channels again and again".into()
            );
        }
        Ok(Site {
            key: key.clone(),
            variables: variables.to_vec(),
            layout: Layout::new(variables, &|_| true, place << SHAPE_BITS | shape, cx.world),
            places: places(variables, cx.dim()),
            followed: Followed::new(variables, cx.world),
        })
    }

    /// Takes the next round's message: from the place `key` in the method, these variables, with
    /// their `values` one after another. `unicasts` are what single neighbours get.
    pub fn offer(
        &mut self,
        cx: &Context<'_>,
        key: &Origin,
        variables: &[Variable],
        values: &[f64],
        unicasts: Vec<(usize, Vec<f64>)>,
    ) -> Result<(), String> {
        let known =
            self.sites.iter().position(|site| site.key == *key && site.variables == variables);
        self.site = known.unwrap_or(self.sites.len());
        if known.is_none() {
            let site = Self::new_site(cx, key, variables)?;
            if self
                .sites
                .iter()
                .any(|other| other.key == *key && other.layout.channel != site.layout.channel)
            {
                return Err("this yield sent other lengths or verbs before; each must stay the same from round to round, unless `channel` tells them apart".into());
            }
            self.sites.push(site);
        }
        self.memory =
            self.memories.iter().position(|memory| memory.0 == *key).unwrap_or_else(|| {
                self.memories.push((key.clone(), Memory::default()));
                self.memories.len() - 1
            });
        self.unicasts = unicasts;
        self.state.clear();
        self.state.extend_from_slice(values);
        self.round = Round::default();
        self.mask.resize(self.sites[self.site].layout.kept, 0);
        Ok(())
    }

    /// Sends what was offered.
    pub fn send(&mut self, cx: &mut Context<'_>, out: &mut Outbox<'_>) {
        let memory = &mut self.memories[self.memory].1;
        let agent =
            AgentData { state: &self.state, round: &mut self.round, mask: &mut self.mask, memory };
        self.sites[self.site].layout.send(cx, out, agent, &mut self.unicasts, &self.arena);
        self.arena.reset();
    }

    /// Ends the round. `hear` is called with each exchanged variable's place, sender and vector.
    pub fn receive(
        &mut self,
        cx: &mut Context<'_>,
        inbox: &Inbox<'_>,
        mut hear: impl FnMut(usize, usize, &[f64]),
    ) {
        let layout = &self.sites[self.site].layout;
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
        let messages = self.backlog.take_round(layout, cx, inbox, belongs, &self.arena);
        self.results.resize(self.state.len(), 0.0);
        let memory = &mut self.memories[self.memory].1;
        let agent =
            AgentData { state: &self.state, round: &mut self.round, mask: &mut self.mask, memory };
        for heard in layout.receive(cx, &messages, agent, &mut self.results, &self.arena) {
            hear(heard.variable, heard.sender, heard.values);
        }
        self.state.copy_from_slice(&self.results);
        self.arena.reset();
    }

    /// What the last round made of its variable number `index`.
    pub fn result(&self, index: usize) -> &[f64] {
        &self.results[self.sites[self.site].places[index].clone()]
    }

    /// Adds the agent's part of the sum that the ledger follows: that of its present message.
    pub fn add_holdings(&self, holdings: &mut Holdings) {
        let Some(site) = self.sites.get(self.site) else { return };
        holdings.conserved =
            holdings.conserved.or(self.sites.iter().find_map(|site| site.followed.conserved));
        site.followed.add_variables(&self.state, self.state.len(), holdings);
        if self.round.is_open {
            let memory = &self.memories[self.memory].1;
            site.layout.add_pending(&self.state, self.round, &self.mask, memory, holdings);
        }
        for (key, memory) in &self.memories {
            if let Some(site) = self.sites.iter().find(|site| site.key == *key) {
                site.layout.add_waiting(memory, holdings);
            }
        }
        self.backlog.add_unread(holdings);
    }
}
