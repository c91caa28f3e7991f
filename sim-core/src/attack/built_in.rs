//! The attacks that a scenario can name. With m and σ for the mean and the deviation of the honest
//! values, c for the strength, and i for the receiver:
//!
//! | attack | sends |
//! |---|---|
//! | `sign-flip` | −c times its true value |
//! | `noise` | m + c·N(0, I) |
//! | `ipm` | −c·m |
//! | `alie` | m − c·σ |
//! | `dissensus` | x_i − c·Σ_honest w_ij (x_j − x_i) / Σ_attackers w_ij |

use std::collections::BTreeMap;

use dinosim_objectives::Result;
use dinosim_support::random::{Purpose, Stream, normal, stream};

use super::view::{Attack, View};
use crate::spec::AttackRule;

/// Gives one entry of what is sent.
struct ByEntry<F>(F);

impl<F: FnMut(&View<'_>, usize) -> f64> Attack for ByEntry<F> {
    fn forge(&mut self, view: &View<'_>, out: &mut [f64]) -> Result<()> {
        out.iter_mut().enumerate().for_each(|(entry, value)| *value = self.0(view, entry));
        Ok(())
    }
}

fn by_entry(rule: impl FnMut(&View<'_>, usize) -> f64 + 'static) -> Option<Box<dyn Attack>> {
    Some(Box::new(ByEntry(rule)))
}

/// `None` for a script.
pub(crate) fn built_in(rule: AttackRule<'_>, seed: u64) -> Option<Box<dyn Attack>> {
    match rule {
        AttackRule::SignFlip => by_entry(|view, entry| -view.strength * view.own[entry]),
        AttackRule::Noise => {
            let mut streams = BTreeMap::<usize, Stream>::new();
            by_entry(move |view, entry| {
                let new = || stream(seed, Purpose::Attack, view.sender as u64);
                let draw = normal(streams.entry(view.sender).or_insert_with(new));
                view.moments(entry)[0] + view.strength * draw
            })
        }
        AttackRule::Ipm => by_entry(|view, entry| -view.strength * view.moments(entry)[0]),
        AttackRule::Alie => by_entry(|view, entry| {
            let [mean, deviation] = view.moments(entry);
            mean - view.strength * deviation
        }),
        AttackRule::Dissensus => by_entry(dissensus),
        AttackRule::Script(_) => None,
    }
}

fn dissensus(view: &View<'_>, entry: usize) -> f64 {
    let target = view.value_of(view.receiver, entry);
    let mut pull = 0.0;
    let mut attackers_weight = 0.0;
    for neighbour in view.neighbours {
        match neighbour.is_honest {
            true => pull += neighbour.weight * (view.value_of(neighbour.agent, entry) - target),
            false => attackers_weight += neighbour.weight,
        }
    }
    if attackers_weight == 0.0 { target } else { target - view.strength * pull / attackers_weight }
}
