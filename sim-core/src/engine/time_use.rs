//! Where each agent's time goes, and whom the others wait for.

use super::outcome::AgentTime;
use super::run::Run;
use crate::time::Time;

/// An agent that another has waited for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Holdup {
    pub agent: u32,
    /// Until when it was waiting itself, and mostly for whom.
    pub until: Time,
    pub behind: u32,
}

impl Holdup {
    /// By an agent that was not waiting itself.
    pub fn by(agent: usize) -> Self {
        Self { agent: agent as u32, until: Time::ZERO, behind: agent as u32 }
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Timesheet {
    /// Ticks of computing, of its period, of sending and of waiting, up to `since`.
    parts: [u64; 4],
    since: Time,
    /// In an open round: when its period ends, and when its messages will have left.
    round: Option<[Time; 2]>,
    /// Whether it is down, or has made its last round.
    is_off: bool,
    /// Ticks for which others have waited for it.
    waited_for: f64,
}

impl Timesheet {
    fn parts_until(&self, now: Time) -> [u64; 4] {
        let bounds = match self.round {
            _ if self.is_off => return self.parts,
            None => [self.since, now, now, now, now],
            Some([period_end, departure]) => {
                let period_end = period_end.clamp(self.since, now);
                [self.since, self.since, period_end, departure.clamp(period_end, now), now]
            }
        };
        std::array::from_fn(|part| self.parts[part] + bounds[part + 1].since(bounds[part]).0)
    }
}

/// By agent. It is empty where no agent can wait, and gradients take no time.
pub(super) struct TimeUse(Vec<Timesheet>);

impl TimeUse {
    pub fn new(Run { timing, network, .. }: &Run<'_>) -> Self {
        let is_kept = timing.has_barrier() || timing.blocking || timing.charges_gradients();
        Self(vec![Timesheet::default(); if is_kept { network.graph.agents() } else { 0 }])
    }

    pub fn is_kept(&self) -> bool {
        !self.0.is_empty()
    }

    fn change(&mut self, agent: usize, now: Time, change: impl FnOnce(&mut Timesheet)) {
        if let Some(sheet) = self.0.get_mut(agent) {
            sheet.parts = sheet.parts_until(now);
            sheet.since = now;
            change(sheet);
        }
    }

    pub fn start_round(&mut self, agent: usize, now: Time, period_end: Time, departure: Time) {
        self.change(agent, now, |sheet| sheet.round = Some([period_end, departure]));
    }

    pub fn end_sending(&mut self, agent: usize, now: Time) {
        self.change(agent, now, |sheet| sheet.round = sheet.round.map(|[end, _]| [end, now]));
    }

    pub fn start_computing(&mut self, agent: usize, now: Time) {
        self.change(agent, now, |sheet| sheet.round = None);
    }

    pub fn switch(&mut self, agent: usize, now: Time, is_off: bool) {
        self.change(agent, now, |sheet| sheet.is_off = is_off);
    }

    /// Since when an agent in an open round has had nothing to do but wait for others.
    pub fn waiting_since(&self, agent: usize, now: Time) -> Time {
        let sheet = &self.0[agent];
        sheet.round.into_iter().flatten().fold(sheet.since, Time::max).min(now)
    }

    /// Charges an agent's present wait to those who held it up, in equal parts. As far as one was
    /// waiting itself, that goes to whom it waited for. Returns what the agent passes on in turn.
    pub fn blame(&mut self, agent: usize, now: Time, holdups: &[Holdup]) -> Holdup {
        let start = self.waiting_since(agent, now);
        let mut own = Holdup::by(agent);
        for holdup in holdups.iter().filter(|_| start < now) {
            let is_circular = holdup.behind as usize == agent;
            let middle = if is_circular { start } else { holdup.until.clamp(start, now) };
            let parts = [(middle.since(start), holdup.behind), (now.since(middle), holdup.agent)];
            for (span, culprit) in parts.into_iter().filter(|part| part.1 as usize != agent) {
                self.0[culprit as usize].waited_for += span.0 as f64 / holdups.len() as f64;
            }
            own.until = now;
            own.behind = parts[0].max(parts[1]).1;
        }
        own
    }

    /// The share of the agents' time so far that lay beyond their periods.
    pub fn waiting_share(&self, now: Time) -> f64 {
        let mut waiting = 0.0;
        let mut total = 0.0;
        for sheet in &self.0 {
            let parts = sheet.parts_until(now).map(|ticks| ticks as f64);
            waiting += parts[2] + parts[3];
            total += parts.iter().sum::<f64>();
        }
        if total > 0.0 { waiting / total } else { 0.0 }
    }

    pub fn of_agents(&self, now: Time) -> Vec<AgentTime> {
        let of_agent = |sheet: &Timesheet| {
            let [computing, period, sending, waiting] =
                sheet.parts_until(now).map(|ticks| Time(ticks).units());
            let waited_for = sheet.waited_for / Time::UNIT.0 as f64;
            AgentTime { computing, period, sending, waiting, waited_for }
        };
        self.0.iter().map(of_agent).collect()
    }
}
