//! The two halves of an agent's round: its send and its update. The updates of one instant touch only
//! their own agents, so threads can share them.

use std::ops::Range;

use super::chunks::{Chunk, Stage};
use super::event::Event;
use super::state::Engine;
use super::trace::TraceEvent;
use crate::agent::{Worker, World};
use crate::message::{Mail, Message, Payload, Pending};
use crate::queue::Phase;

impl Engine<'_> {
    /// Whether an agent is up, and has rounds left to make.
    pub(super) fn is_active(&self, agent: usize) -> bool {
        self.chunks.is_up(agent) && !self.progress.is_done(agent)
    }

    /// Has an active agent do what comes before its send, unless it has done so.
    #[inline]
    pub(super) fn prepare(&mut self, agent: usize) {
        let (chunk, index) = self.chunks.of(agent);
        if chunk.statuses[index].is_up_at(Stage::Idle) && !self.progress.is_done(agent) {
            chunk.statuses[index].stage = Stage::Prepared;
            chunk.prepare(index..index + 1, &self.world, &mut self.threads.main);
        }
    }

    /// The same for all agents that take part in this round of lock-step, with one call for consecutive ones.
    pub(super) fn prepare_together(&mut self, everyone: &[u32]) {
        let round = self.world.now.round();
        let mut agents: Vec<usize> = everyone.iter().map(|&agent| agent as usize).collect();
        agents.retain(|&agent| self.run.network.takes_part(agent, round) && self.is_active(agent));
        agents.retain(|&agent| self.chunks.status(agent).stage == Stage::Idle);
        let size = self.chunks.size();
        for run in agents.chunk_by(|a, b| a + 1 == *b && b % size != 0) {
            let (chunk, first) = self.chunks.of(run[0]);
            let indices = first..first + run.len();
            chunk.statuses[indices.clone()]
                .iter_mut()
                .for_each(|status| status.stage = Stage::Prepared);
            chunk.prepare(indices, &self.world, &mut self.threads.main);
        }
    }

    /// Starts an active agent's round, unless it has one open.
    pub(super) fn send(&mut self, agent: usize) {
        self.prepare(agent);
        let (chunk, index) = self.chunks.of(agent);
        if !chunk.statuses[index].is_up_at(Stage::Prepared) {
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
        self.stop_if_gradients_are_spent();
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
        if self.progress.is_kept() {
            self.count_round(agent);
        }
    }

    pub(super) fn count_round(&mut self, agent: usize) {
        self.progress.count(agent);
        if self.progress.is_done(agent) {
            self.time_use.switch(agent, self.world.now, true);
            self.stop_if_all_are_done();
        }
    }

    /// Counts a round that all agents have just ended.
    pub fn count_round_of_all(&mut self) {
        let agents = self.world.graph.agents();
        self.events += agents as u64;
        self.ticks += agents as u64;
        if self.progress.is_kept() {
            (0..agents).for_each(|agent| self.count_round(agent));
        }
    }

    pub(super) fn stop_if_all_are_done(&mut self) {
        if self.progress.are_all_done() {
            self.queue.push(self.world.now, Phase::Observe, Event::Observe);
        }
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
    while let Some(run) = chunk.first_run(indices.clone(), |status| status.is_up_at(Stage::Sent)) {
        indices.start = run.end;
        chunk.statuses[run.clone()].iter_mut().for_each(|status| status.stage = Stage::Updated);
        chunk.update(run, mail, world, worker);
    }
}
