//! The event trace and the link history, streamed to files.

use std::path::{Path, PathBuf};

use dinosim_core::engine::Tracer;
use dinosim_core::network::{Change, History, Network};
use dinosim_core::spec::Timing;
use dinosim_core::time::Time;
use dinosim_reports::Result;
use dinosim_reports::store::write_atomically;

/// Calls `run` with a tracer that writes JSON Lines to `path`.
pub fn with_event_file<T>(path: &Path, run: impl FnOnce(Tracer<'_>) -> T) -> Result<T> {
    write_atomically(path, |file| {
        let mut written = Ok(());
        let result = run(&mut |time, event| {
            if written.is_ok() {
                written = event.write_line(time, file);
            }
        });
        written.map(|()| result)
    })
}

/// Writes every link that can be up, and then each change as a `trace` failure reads it.
pub fn write_links(
    [edges, changes]: [PathBuf; 2],
    network: &Network,
    timing: &Timing,
    rounds: u64,
) -> Result<()> {
    let graph = &network.graph;
    write_atomically(&edges, |file| {
        writeln!(file, "from,to")?;
        (0..graph.links())
            .map(|link| graph.ends(link))
            .try_for_each(|(from, to)| writeln!(file, "{from},{to}"))
    })?;
    write_atomically(&changes, |file| {
        writeln!(file, "time,from,to,state")?;
        let mut history = History::under(timing, network, Time::of_round(rounds));
        let mut time = Time::ZERO;
        let missing = (0..graph.links()).filter(|&link| !history.up()[link]);
        let mut changes: Vec<Change> =
            missing.map(|link| Change::Link { link, up: false }).collect();
        while time <= Time::of_round(rounds) {
            for &change in &changes {
                let ((from, to), state) = match change {
                    Change::Link { link, up } => (graph.ends(link), if up { "up" } else { "down" }),
                    Change::Agent { agent, state } => ((agent, agent), state.name()),
                };
                writeln!(file, "{},{from},{to},{state}", time.units())?;
            }
            time = history.next_time();
            if time <= Time::of_round(rounds) {
                history.advance(&mut changes);
            }
        }
        Ok(())
    })
}
