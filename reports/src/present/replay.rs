//! What the page's replay needs: one network through time, and each algorithm's course on it.

use serde_json::{Value, json};

use crate::store::Record;
use crate::study::Group;

const MAX_RUNS: usize = 12;

/// As JSON. It is the first setting in which a link goes down, or else the first.
pub(super) fn replay(groups: &[Group<'_>]) -> Option<String> {
    let firsts = || {
        groups.iter().filter_map(|group| {
            Some((
                group,
                group
                    .first()
                    .replay
                    .as_ref()
                    .filter(|_| group.first().column("residual").any(f64::is_finite))?,
            ))
        })
    };
    let (host, network) =
        firsts().find(|(group, _)| group.first().outages.is_some()).or(firsts().next())?;
    let on_it = firsts().filter(|(group, replay)| {
        let run = group.first();
        run.cell == host.first().cell
            && run.shares_links_with(host.first())
            && replay.links == network.links
    });
    let on_it = on_it.take(MAX_RUNS);
    let runs: Vec<Value> = on_it.map(|(group, replay)| json!({"name": group.name(), "moments": replay.moments, "curve": curve(group.first())})).collect();
    let record = host.first();
    Some(json!({"agents": record.agents, "names": record.summary.agent_names, "links": network.links, "runs": runs}).to_string())
}

/// Each row's time, and log₁₀ of its residual.
fn curve(run: &Record) -> Vec<[f64; 2]> {
    let rows =
        run.column("time").zip(run.column("residual")).filter(|(_, residual)| residual.is_finite());
    rows.map(|(time, residual)| [time, (residual.max(1e-99).log10() * 100.0).round() / 100.0])
        .collect()
}
