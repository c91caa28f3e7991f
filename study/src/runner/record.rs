//! From the engine's outcome to the stored format.

use dinosim_core::engine::{self, Balance, Cause, Ending, Frame, Outcome, Sample};
use dinosim_core::network::Network;
use dinosim_core::{Settings, spec};
use dinosim_objectives::Objective;
use dinosim_reports::store::{
    AgentTime, LEADING, Ledger, Messages, Moment, OptimumNote, Outages, Record, Replay, Status,
    Summary, TimeUse,
};
use dinosim_support::vector::norm;

/// Longer vectors are left out of `summary.json`.
const MAX_LISTED: usize = 1024;

const MESSAGE_COLUMNS: [&str; 2] = ["messages_sent", "messages_lost"];
const MASS_COLUMNS: [&str; 4] = ["mass_lost", "mass_held", "mass_in_flight", "mass_waiting"];

/// An objective's own metric of one of these names takes the column's place.
const LAST_COLUMNS: [&str; 5] =
    ["gradients", "epochs", "gradient_norm", "messages_resent", "waiting"];
/// For an objective that moves. The second has a value only in the last row.
pub const TRACKING_COLUMNS: [&str; 2] = ["tracking_error", "steady_error"];
/// Beyond so many agents, only the time of those that were waited for most is listed.
const MAX_TIMED: usize = 60;
const MOST_WAITED_FOR: usize = 20;

/// Whether a metric of this name would collide with a column, or a field of a run's summary.
pub fn is_reserved(name: &str) -> bool {
    let columns = LEADING.iter().chain(&MESSAGE_COLUMNS).chain(&MASS_COLUMNS).chain(&["best_gap"]);
    columns.into_iter().any(|&column| column == name)
        || serde_json::json!(Summary::default()).get(name).is_some()
}

/// The same, also for those that an objective's metric may replace, or that only some runs have.
pub fn is_built_in_column(name: &str) -> bool {
    let optional = ["set", "attackers", "target_metric", "agent_names", "files_read", "time_use"];
    is_reserved(name) || [&LAST_COLUMNS[..], &TRACKING_COLUMNS, &optional].concat().contains(&name)
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

/// The part of a summary that the outcome decides.
pub fn summary(outcome: &Outcome, stop: spec::Stop, has_optimum: bool) -> Summary {
    let reached = stop.targets().find(|&(column, _)| outcome.ending == Ending::Target(column));
    let target = reached.or(stop.targets().next());
    let (status, stopped_by) = match outcome.ending {
        Ending::Horizon => (Status::Completed, "horizon"),
        Ending::Target(_) => (Status::Completed, "target"),
        Ending::Budget => (Status::Completed, "budget"),
        Ending::Rounds => (Status::Completed, "rounds"),
        Ending::Deadlock(_) => (Status::Deadlocked, "deadlock"),
        Ending::Diverged | Ending::NonFiniteGradient { .. } => (Status::Diverged, "divergence"),
    };
    let tally = outcome.messages;
    let lost_by_cause = Cause::ALL
        .iter()
        .zip(tally.lost)
        .map(|(cause, count)| (cause.name().into(), count))
        .collect();
    let optimum = outcome.optimum.as_ref().filter(|_| has_optimum).map(|optimum| OptimumNote {
        method: optimum.method.clone(),
        accuracy: finite(optimum.accuracy),
        residual_floor: finite(outcome.floors.0),
        gap_floor: finite(outcome.floors.1),
        x: (optimum.x.len() <= MAX_LISTED).then(|| optimum.x.clone()),
    });
    Summary {
        status,
        stopped_by: stopped_by.into(),
        target: target.map(|(_, value)| value),
        target_metric: target
            .map(|(column, _)| column.into())
            .filter(|column| column != "residual"),
        messages: Messages {
            sent: tally.sent,
            delivered: tally.delivered,
            lost: tally.lost.iter().sum(),
            in_flight: tally.in_flight,
            lost_by_cause,
            acks: tally.acks,
            given_up: tally.given_up,
        },
        time_use: time_use(&outcome.time_use),
        events: outcome.events,
        wall_seconds: outcome.wall.as_secs_f64(),
        optimum,
        ledger: outcome.balance.as_ref().map(ledger),
        ..Summary::default()
    }
}

fn time_use(agents: &[engine::AgentTime]) -> Option<TimeUse> {
    let stored = |own: &engine::AgentTime| {
        let engine::AgentTime { computing, period, sending, waiting, waited_for } = *own;
        AgentTime { computing, period, sending, waiting, waited_for }
    };
    let mut listed: Vec<(usize, AgentTime)> = agents.iter().map(stored).enumerate().collect();
    let total = listed.iter().map(|own| own.1).reduce(AgentTime::plus)?;
    if listed.len() > MAX_TIMED {
        listed.sort_by(|a, b| b.1.waited_for.total_cmp(&a.1.waited_for));
        listed.truncate(MOST_WAITED_FOR);
    }
    Some(TimeUse { total, agents: listed.into_iter().collect() })
}

fn ledger(balance: &Balance) -> Ledger {
    let size = |vector: &[f64]| finite(norm(vector));
    let lost = balance.total_lost();
    let parts = [
        ("expected", &balance.expected),
        ("held", &balance.held),
        ("in_flight", &balance.in_flight),
        ("waiting", &balance.waiting),
        ("lost", &lost),
    ];
    let listed = parts.iter().filter(|_| lost.len() <= MAX_LISTED / 4);
    Ledger {
        quantity: balance.name.into(),
        expected: size(&balance.expected),
        held: size(&balance.held),
        in_flight: size(&balance.in_flight),
        waiting: size(&balance.waiting),
        lost: size(&lost),
        lost_by_cause: Cause::ALL
            .iter()
            .zip(&balance.lost)
            .map(|(cause, lost)| (cause.name().into(), size(lost)))
            .collect(),
        imbalance: size(&balance.imbalance()),
        vectors: listed
            .map(|(name, vector)| ((*name).into(), vector.iter().copied().map(finite).collect()))
            .collect(),
    }
}

/// The part of a record that is drawn.
pub fn series(
    outcome: &Outcome,
    settings: &Settings,
    objective: &dyn Objective,
    asked: spec::Record,
    has_optimum: bool,
) -> Record {
    let named = [objective.metric_names(), outcome.observed.clone()].concat();
    let mut columns: Vec<&str> =
        LEADING.into_iter().chain(named.iter().map(String::as_str)).collect();
    columns.extend(asked.best_gap.then_some("best_gap"));
    columns.extend(MESSAGE_COLUMNS.into_iter().chain(MASS_COLUMNS));
    let is_free = LAST_COLUMNS.map(|column| named.iter().all(|name| name != column));
    columns.extend(
        LAST_COLUMNS.into_iter().zip(is_free).filter_map(|(column, free)| free.then_some(column)),
    );
    columns.extend(TRACKING_COLUMNS.into_iter().filter(|_| objective.moves()));
    // A run that has stopped at its target has had no time to settle.
    let is_whole = !matches!(outcome.ending, Ending::Target(_));
    let end = outcome.samples.last().filter(|_| is_whole).map(|last| last.time);
    let gap = |gap: f64| if has_optimum { gap } else { f64::NAN };
    let row =
        |sample: &Sample| {
            let mut row = vec![
                sample.round as f64,
                sample.time,
                sample.bits as f64,
                sample.residual,
                gap(sample.objective_gap),
                sample.disagreement,
            ];
            row.extend(&sample.named);
            row.extend(asked.best_gap.then_some(gap(sample.best_gap)));
            row.extend([sample.sent as f64, sample.lost as f64]);
            row.extend(sample.mass.map_or([f64::NAN; 4], |mass| {
                [mass.lost, mass.held, mass.in_flight, mass.waiting]
            }));
            let counts = [
                sample.gradients,
                sample.epochs,
                sample.gradient_norm,
                sample.resent as f64,
                sample.waiting,
            ];
            row.extend(
                counts.into_iter().zip(is_free).filter_map(|(value, free)| free.then_some(value)),
            );
            if let Some(steady) = outcome.steady_error {
                let is_last = Some(sample.time) == end;
                row.extend([sample.tracking_error, if is_last { steady.mean } else { f64::NAN }]);
            }
            row.into_iter().map(finite).collect()
        };
    let percent = |shares: &Vec<f64>| {
        shares.iter().map(|share| (100.0 * share - 1e-9).ceil() as u8).collect()
    };
    Record {
        agents: outcome.states.len() / objective.dim(),
        dim: objective.dim(),
        diminishing_step: !settings.step().is_constant(),
        columns: columns.into_iter().map(String::from).collect(),
        rows: outcome.samples.iter().map(row).collect(),
        outages: outcome.outages.as_ref().map(|outages| Outages {
            agents_per_row: outages.agents_per_row,
            span: outages.span,
            rows: outages.rows.iter().map(percent).collect(),
        }),
        links: outcome
            .links
            .iter()
            .map(|link| [link.from as u64, link.to as u64, link.sent, link.lost])
            .collect(),
        named,
        ..Record::default()
    }
}

/// The frames, as coarsely as a page shows them.
pub fn replay(outcome: &Outcome, network: &Network) -> Option<Replay> {
    let rounded = |value: f64, unit: f64| (value * unit).round() / unit;
    let digit = |four: &[bool]| {
        char::from_digit(four.iter().rev().fold(0, |digit, &up| 2 * digit + u32::from(up)), 16)
    };
    let moment = |frame: &Frame| Moment {
        time: frame.time,
        errors: frame
            .errors
            .iter()
            .map(|error| {
                (!error.is_nan()).then(|| rounded(error.log10().clamp(-99.0, 99.0), 100.0))
            })
            .collect(),
        up: frame.up.chunks(4).filter_map(digit).collect(),
        points: frame
            .points
            .iter()
            .map(|point| point.map(|value| rounded(value, 1000.0)))
            .collect(),
    };
    (!outcome.frames.is_empty()).then(|| Replay {
        links: (0..network.graph.links()).map(|link| network.graph.ends(link).into()).collect(),
        moments: outcome.frames.iter().map(moment).collect(),
    })
}
