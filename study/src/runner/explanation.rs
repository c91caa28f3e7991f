//! What was measured to go wrong in a run, in sentences. What caused it is for `why` to find.

use dinosim_core::Settings;
use dinosim_core::analysis::{Gossip, LinkSample, Stability, breaches, spectrum, step_excess};
use dinosim_core::engine::{Balance, Cause, Deadlock, Ending, Obstacle, Outcome};
use dinosim_core::network::Network;
use dinosim_reports::text::{first_few, short};
use dinosim_support::vector::norm;

use super::attackers;
use super::trial::Trial;
use super::warnings::{excess_error, runaway};
use crate::scenario::Case;

fn percent(part: u64, whole: u64) -> String {
    dinosim_reports::text::percent(part as f64 / whole as f64)
}

/// The last residual over the first, which is above 1 where a method makes its own first estimate.
fn growth(outcome: &Outcome) -> f64 {
    let ends = outcome.samples.first().zip(outcome.samples.last());
    ends.map_or(f64::NAN, |(first, last)| last.residual / first.residual.max(1.0))
}

/// Whether the run diverged, or ended further from the optimum than it began.
fn went_astray(outcome: &Outcome) -> bool {
    outcome.ending.is_divergence() || growth(outcome) > 1.0 + 1e-9
}

/// Empty if nothing went wrong.
pub fn explanation(outcome: &Outcome, case: &Case, settings: &Settings, trial: &Trial) -> String {
    let Some(last) = outcome.samples.last() else { return String::new() };
    let mut sentences = Vec::new();
    match outcome.ending {
        Ending::Diverged => sentences.push(format!("It diverged by round {}.", last.round)),
        Ending::NonFiniteGradient { agent, round } => sentences.push(format!(
            "It diverged: agent {agent}'s gradient was NaN or infinite in round {round}."
        )),
        Ending::Deadlock(_) => sentences.extend(deadlock(outcome, &trial.network)),
        _ if last.disagreement.is_nan() => sentences.push(format!(
            "Every {}agent was down at the end, so there is nothing to measure.",
            if trial.network.spec.attacker_count() > 0 { "honest " } else { "" }
        )),
        _ if went_astray(outcome) => sentences.push(format!(
            "It ended {} times as far from the optimum as it began.",
            short(growth(outcome))
        )),
        _ => {}
    }
    if went_astray(outcome) {
        sentences.extend(instabilities(last.round, case, settings, trial));
    }
    sentences.extend(attackers::sentences(outcome, &trial.network, settings));
    sentences.extend(messages(outcome, &trial.network));
    sentences.extend(departures(outcome, settings));
    if let Some(balance) = &outcome.balance {
        let how = if settings.algorithm.sends_differences() {
            "with copies that had missed an increment, or that only one of two neighbours did,"
        } else {
            "that only one of two neighbours did"
        };
        let shifted = |cause: Cause| {
            destroyed(balance, &[cause], rounding(outcome, balance, cause))
                .map(|size| format!("shifted the sum of the agents' {} by {size}.", balance.name))
        };
        sentences.extend(
            shifted(Cause::Quantisation).map(|shift| {
                format!("Quantisation errors, which nothing carries forward, {shift}")
            }),
        );
        sentences.extend(
            shifted(Cause::OneSided)
                .filter(|_| can_mix_one_sidedly(case, settings, trial))
                .map(|shift| format!("Mixing {how} {shift}")),
        );
        sentences
            .extend(shifted(Cause::Noise).map(|shift| format!("Noise on the channel {shift}")));
        sentences.extend(
            shifted(Cause::Crash).map(|shift| format!("State that was lost with an agent {shift}")),
        );
    }
    sentences.join(" ")
}

/// Who waits for whom, if the run ended in a deadlock.
pub fn deadlock(outcome: &Outcome, network: &Network) -> Option<String> {
    let Ending::Deadlock(Deadlock { agent, sender, round, obstacle }) = outcome.ending else {
        return None;
    };
    let (why, fix) = match obstacle {
        Obstacle::Lost if network.spec.resend.is_some() => {
            ("which was lost in all of its tries", "Raise or remove `network.resend.tries`")
        }
        Obstacle::Lost => ("which was lost, and is not sent again", "Set `network.resend`"),
        Obstacle::LosesAll => ("but that link loses every message", "Lower its loss"),
        Obstacle::DownForGood => {
            ("but that link is down for good, and no agent learns of it", "Set `network.detection`")
        }
    };
    Some(format!(
        "It stopped in a deadlock at time {}: in round {round}, agent {} waits for the message of agent {}, {why}. {fix}, or set `timing.timeout`.",
        short(outcome.samples.last()?.time),
        network.name(agent),
        network.name(sender)
    ))
}

/// On a fixed network that meets the algorithm's assumptions, every move has its opposite.
fn can_mix_one_sidedly(case: &Case, settings: &Settings, trial: &Trial) -> bool {
    trial.network.spec.is_dynamic()
        || !case.scenario.timing.is_lockstep()
        || trial.network.spec.may_take_longer_than(1.0)
        || trial.network.spec.any_link(|link| link.loss.is_some())
        || !breaches(&settings.algorithm, &trial.network, &case.scenario.timing).is_empty()
}

/// What pilots and spectra show of a run that had gone astray by `round`.
fn instabilities(round: u64, case: &Case, settings: &Settings, trial: &Trial) -> Vec<String> {
    let compression =
        Gossip::of(&trial.network, settings, trial.objective().dim()).and_then(|gossip| {
            // A slow growth may have escaped the pilot before the run.
            let rounds = gossip.pilot_rounds(case.scenario.rounds).max(round.saturating_mul(2));
            runaway(&gossip, rounds).or_else(|| excess_error(&gossip))
        });
    let step = trial.curvatures().and_then(|curvatures| step_excess(settings.step(), &curvatures));
    let epsilon = settings.parameter("epsilon").and_then(|_| {
        let sample = LinkSample::new(&trial.network, case.scenario.rounds.min(2000));
        spectrum(&sample, settings, trial.objective().dim(), false)
            .filter(|found| found.stability == Stability::Unstable)
    });
    let sentences = [
        compression.map(|cause| format!("It {cause}.")),
        step.map(|excess| format!("Its {excess}.")),
        epsilon.map(|found| {
            format!(
                "ε = {} is unstable on this network; `dinosim check` gives the stable range.",
                found.epsilon
            )
        }),
    ];
    sentences.into_iter().flatten().collect()
}

/// What rounding may leave in the books of a lost message, which is next to nothing.
const NOISE: f64 = 1e-12;

/// The most that rounding books under `cause`. Moves that should cancel leave some in proportion to
/// their own size, and agents that fly apart make huge ones while their sum stays small.
fn rounding(outcome: &Outcome, balance: &Balance, cause: Cause) -> f64 {
    if cause != Cause::OneSided {
        return NOISE;
    }
    let spreads = outcome.samples.iter().map(|sample| sample.disagreement);
    1e-10 * spreads.fold(norm(&balance.expected).max(1.0), f64::max)
}

/// The size of what these causes destroyed, unless it is mere `noise`.
fn destroyed(balance: &Balance, causes: &[Cause], noise: f64) -> Option<String> {
    let lost: Vec<f64> = (0..balance.held.len())
        .map(|m| causes.iter().map(|&cause| balance.lost[cause as usize][m]).sum())
        .collect();
    (norm(&lost) > noise && norm(&lost).is_finite()).then(|| short(norm(&lost)))
}

fn messages(outcome: &Outcome, network: &Network) -> Vec<String> {
    let tally = outcome.messages;
    let mut sentences = Vec::new();
    let lost: u64 = tally.lost.iter().sum();
    let resends = network.spec.resend.is_some();
    if (if resends { tally.given_up } else { lost }) > 0 {
        let unseen = match resends {
            true => format!(
                "Despite resending, {} of messages were lost",
                percent(tally.given_up, tally.sent - tally.resent)
            ),
            false => format!("{} of messages were lost unseen", percent(lost, tally.sent)),
        };
        sentences.push(match &outcome.balance {
            Some(balance) if balance.running_sums && tally.delivered > 0 => format!("{unseen}; running sums kept their {}, and none was destroyed.", balance.name),
            Some(balance) => match destroyed(balance, &Cause::ALL[..3], NOISE) {
                Some(size) => format!("{unseen} and their {} with them. What is missing from the sum has the norm {size}.", balance.name),
                None => unseen + ".",
            },
            None => unseen + ".",
        });
        let parts = [
            (Cause::LinkDown, "on links that were or went down"),
            (Cause::QueueFull, "in full send queues"),
        ];
        let parts: Vec<String> = parts
            .iter()
            .filter(|part| tally.lost[part.0 as usize] > 0)
            .map(|&(cause, place)| format!("{} {place}", percent(tally.lost[cause as usize], lost)))
            .collect();
        let those = if resends { "the lost copies" } else { "those lost" };
        sentences.extend((!parts.is_empty()).then(|| format!("Of {those}: {}.", parts.join(", "))));
    }
    match outcome.components {
        // The run may have been too short to tell.
        _ if matches!(outcome.ending, Ending::Deadlock(_) | Ending::Target(_)) => {}
        Some(2..) if tally.delivered == 0 => {
            sentences.push("No message arrived, so each agent was on its own.".into())
        }
        Some(parts) if parts > 1 + outcome.left_for_good.len() => {
            sentences.push(format!("The links that delivered anything form {parts} strong components, so the agents cannot agree."));
        }
        _ => {}
    }
    sentences
}

fn departures(outcome: &Outcome, settings: &Settings) -> Vec<String> {
    let gone = &outcome.left_for_good;
    if gone.is_empty() || outcome.optimum.is_none() {
        return Vec::new();
    }
    let mut sentences = vec![format!(
        "Agent{} {} left for good, so x* is the survivors' optimum.",
        if gone.len() > 1 { "s" } else { "" },
        first_few(gone, 5)
    )];
    if let Some(balance) = outcome.balance.as_ref().filter(|balance| balance.running_sums) {
        let waiting = format!(
            "The survivors' running sums still hold {} of norm {}",
            balance.name,
            short(norm(&balance.waiting))
        );

        let last = outcome.samples.last().map_or(0.0, |sample| sample.time);
        sentences.extend(match settings.parameter("forget_after") {
            None => Some(format!("{waiting} on its links; forget_after settles that.")),
            Some(span) => (outcome.last_departure + span > last)
                .then(|| format!("{waiting}, since the run ended before forget_after had passed.")),
        });
    }
    sentences
}
