//! What a method sends and computes in a round, from a few rounds of faultless lock-step.

use crate::engine::{Run, Sample};
use crate::fast::FastPaths;
use crate::network::Network;
use crate::simulation::simulate;
use crate::spec::{Record, Stop, Timing};

const ROUNDS: u64 = 12;
/// The first rounds may differ from the rest.
const SKIPPED: usize = 2;

#[derive(Debug, Clone)]
pub struct Workload {
    /// Of each message.
    pub bits: f64,
    /// Each agent's sample gradients.
    pub gradients: Vec<f64>,
}

/// How much a count grows in each round, if that is always the same.
fn each_round(rows: &[Sample], count: fn(&Sample) -> f64) -> Option<f64> {
    let mut steps = rows.windows(2).map(|pair| count(&pair[1]) - count(&pair[0]));
    let first = steps.next().filter(|&step| step > 0.0)?;
    steps.all(|step| (step - first).abs() < 1e-9 * first).then_some(first)
}

impl Workload {
    /// `None` unless all those rounds are alike.
    pub fn of(run: Run<'_>) -> Option<Self> {
        let graph = &run.network.graph;
        let network =
            Network::until(&run.network.spec.faultless(), run.network.seed, run.rounds, &[]);
        let network = &network.ok().filter(|network| network.graph.links() == graph.links())?;
        let pilot = Run {
            network,
            timing: &Timing::default(),
            scripts: &(),
            rounds: ROUNDS,
            stop: Stop::default(),
            record: Record { every: Some(1), ..Record::default() },
            ..run
        };
        let rows = simulate(pilot, FastPaths::ALL, None).ok()?.samples;
        let rows = rows.get(SKIPPED..)?;
        let mean = each_round(rows, |row| row.gradients)?;
        let sizes = run.sizes().ok()?;
        let gradients = match sizes.len() {
            0 | 1 => vec![mean; graph.agents()],
            _ if run.settings.rules.batch.is_some() => return None,
            _ => {
                let epochs =
                    each_round(rows, |row| row.epochs).filter(|epochs| epochs.fract() == 0.0)?;
                sizes.iter().map(|size| epochs * size).collect()
            }
        };
        let bits = each_round(rows, |row| row.bits as f64)?;
        Some(Self { bits: bits / each_round(rows, |row| row.sent as f64)?, gradients })
    }
}
