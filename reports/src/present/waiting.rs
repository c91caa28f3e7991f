//! Where the agents' time went, and whom they waited for.

use crate::plot::{Band, Bands};
use crate::store::{AgentTime, Record, TimeUse};
use crate::study::Group;
use crate::text::percent;

/// Further settings are left to `summary.json`.
const MAX_SHOWN: usize = 6;
/// An agent stands out if it causes this many times its even share of the waiting.
const STANDS_OUT: f64 = 2.0;

/// Each algorithm's first setting in which time is not all spent in periods, with its first trial.
fn timed<'g, 'a>(groups: &'g [Group<'a>]) -> Vec<(&'g Group<'a>, &'a TimeUse)> {
    let mut found: Vec<(&Group<'_>, &TimeUse)> = Vec::new();
    for group in groups {
        let is_new = found.iter().all(|(other, _)| other.label() != group.label());
        let time = group.first().summary.time_use.as_ref();
        let time = time.filter(|time| is_new && time.total.shares()[1] < 1.0);
        found.extend(time.map(|time| (group, time)));
    }
    found.truncate(MAX_SHOWN);
    found
}

fn name(run: &Record, agent: usize) -> String {
    run.summary.agent_names.get(agent).cloned().unwrap_or_else(|| format!("agent {agent}"))
}

impl TimeUse {
    /// The share of all waiting for others that an agent caused.
    fn caused_by(&self, agent: &AgentTime) -> f64 {
        agent.waited_for / self.total.waited_for.max(f64::MIN_POSITIVE)
    }
}

pub(super) fn sentences(groups: &[Group<'_>]) -> Vec<String> {
    let sentence = |(group, time): (&Group<'_>, &TimeUse)| {
        let run = group.first();
        let [computing, _, sending, waiting] = time.total.shares().map(percent);
        let (&agent, most) =
            time.agents.iter().max_by(|a, b| a.1.waited_for.total_cmp(&b.1.waited_for))?;
        let caused = time.caused_by(most);
        let culprit = if time.total.waited_for == 0.0 {
            String::new()
        } else if caused >= (STANDS_OUT / run.agents as f64).min(0.75) {
            format!(
                " They waited most for {}, which caused {} of that.",
                name(run, agent),
                percent(caused)
            )
        } else {
            " No one agent caused much more of that than the rest.".into()
        };
        Some(format!(
            "In trial {} of “{}”, the agents spent {computing} of their time computing, and beyond their periods {sending} sending and {waiting} waiting for others.{culprit}",
            run.summary.trial,
            group.name()
        ))
    };
    timed(groups).into_iter().filter_map(sentence).collect()
}

pub(super) fn charts(groups: &[Group<'_>]) -> Vec<Bands> {
    let parts = |own: &AgentTime| {
        let ends = own.shares().into_iter().scan(0.0, |end, share| {
            *end += share;
            Some(*end)
        });
        ends.enumerate().map(|(kind, end)| Band { end, kind }).collect::<Vec<_>>()
    };
    let chart = |(group, time): (&Group<'_>, &TimeUse)| {
        let run = group.first();
        let row = |(&agent, own): (&usize, &AgentTime)| {
            (name(run, agent), vec![parts(own), vec![Band { end: time.caused_by(own), kind: 3 }]])
        };
        let all = ("all".to_owned(), vec![parts(&time.total), Vec::new()]);
        let shown = if time.agents.len() < run.agents {
            " Shown: those that were waited for most."
        } else {
            ""
        };
        Bands {
            title: format!("Where the time went: {}", group.name()),
            note: format!(
                "In trial {}. Sending and waiting lie beyond the period: while the agent's own messages were still leaving, and after that. A wait for an agent that was itself waiting counts for whom that one waited for.{shown}",
                run.summary.trial
            ),
            kinds: ["computing", "period", "sending", "waiting"],
            columns: ["share of its time", "share of the others' waiting that it caused"]
                .map(|name| (name.into(), [0.0, 1.0]))
                .into(),
            rows: time.agents.iter().map(row).chain([all]).collect(),
        }
    };
    timed(groups).into_iter().map(chart).collect()
}
