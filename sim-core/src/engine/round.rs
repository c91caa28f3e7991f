//! The two halves of an agent's round: its send and its update. The updates of one instant touch only
//! their own agents, so threads can share them.

use std::ops::Range;

use super::chunks::{Chunk, Stage, Status};
use super::state::Engine;
use super::trace::TraceEvent;
use crate::agent::{Worker, World};
use crate::message::{Mail, Message, Payload, Pending};

impl Engine<'_> {
    /// Starts an agent's round, unless it is down or has one open.
    pub(super) fn send(&mut self, agent: usize) {
        let (chunk, index) = self.chunks.of(agent);
        if !chunk.statuses[index].can_send() {
            return;
        }
        chunk.statuses[index].stage = Stage::Sent;
        self.events += 1;
        let sink = &mut Pending { payloads: &mut self.payloads, outgoing: &mut self.outgoing };
        let out = &mut self.world.outbox(sink);
        chunk.send(index..index + 1, out, &self.world, &mut self.threads.main);
        self.empty_outbox(agent);
    }

    /// Lets the agent of a reactive algorithm answer a message as it arrives.
    pub(super) fn react(&mut self, link: usize, payload: u32) {
        let graph = self.world.graph;
        let agent = graph.ends(link).1;
        // It is copied out of the arena, which the answer may grow.
        self.payloads.read(payload).0.clone_into(&mut self.buffers.words);
        self.payloads.release(payload);
        let port = graph.slot(link) - graph.in_slots(agent).start;
        let message = Message { payload: Payload(&self.buffers.words), port };
        let (chunk, index) = self.chunks.of(agent);
        let sink = &mut Pending { payloads: &mut self.payloads, outgoing: &mut self.outgoing };
        let out = &mut self.world.outbox(sink);
        chunk.receive(index, message, out, &self.world, &mut self.threads.main);
        self.empty_outbox(agent);
    }

    /// Ends the rounds of these agents, given in rising order, unless they are down or have none open.
    pub(super) fn update(&mut self, agents: &[u32]) {
        for &agent in agents {
            self.deliver_arrived(agent as usize);
            self.inboxes.sort(&self.payloads, agent as usize);
        }
        let world = &self.world;
        let mail = Mail { graph: world.graph, payloads: &self.payloads, inboxes: &self.inboxes };
        let mut later = agents;
        let parts = self.chunks.spanning(agents).iter_mut().map(|chunk| {
            let end = chunk.first + chunk.indices().end;
            let own;
            (own, later) = later.split_at(later.partition_point(|&agent| (agent as usize) < end));
            (chunk, own)
        });
        self.threads.for_each(
            parts,
            agents.len(),
            &mut self.update_cost,
            |(chunk, own), worker| {
                for run in own.chunk_by(|a, b| a + 1 == *b) {
                    let start = run[0] as usize - chunk.first;
                    update_open_rounds(chunk, start..start + run.len(), mail, world, worker);
                }
            },
        );
        self.ticks += agents.len() as u64;
        agents.iter().for_each(|&agent| self.close_round(agent as usize));
    }

    fn close_round(&mut self, agent: usize) {
        let status = self.chunks.status(agent);
        if status.stage != Stage::Updated {
            return;
        }
        status.stage = Stage::Idle;
        self.events += 1;
        let round = self.chunks.updates(agent);
        self.trace(TraceEvent::Update { agent, round, inbox: self.inboxes.of(agent).len() });
        self.clear_inbox(agent);
    }

    pub(super) fn clear_inbox(&mut self, agent: usize) {
        self.inboxes.of(agent).iter().for_each(|unread| self.payloads.release(unread.payload));
        self.inboxes.clear(agent);
    }
}

fn update_open_rounds(
    chunk: &mut Chunk,
    mut indices: Range<usize>,
    mail: Mail<'_>,
    world: &World<'_>,
    worker: &mut Worker,
) {
    while let Some(run) = chunk.first_run(indices.clone(), Status::can_update) {
        indices.start = run.end;
        chunk.statuses[run.clone()].iter_mut().for_each(|status| status.stage = Stage::Updated);
        chunk.update(run, mail, world, worker);
    }
}
