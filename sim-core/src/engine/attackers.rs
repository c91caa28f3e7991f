//! A run's attacks, and what they have overheard.

use std::collections::BTreeMap;

use dinosim_objectives::Error;
use dinosim_support::random::{Purpose, derive};

use super::run::Run;
use crate::attack::{Attack, Overheard, built_in};
use crate::message::Part;
use crate::spec::{AttackRule, Failure};

/// A message's channel, and a part's variable and length.
type Key = (u32, usize, usize);

/// It is empty where all agents are honest.
#[derive(Default)]
pub(super) struct Attackers {
    /// Each with its strength, by the place of its failure.
    pub attacks: BTreeMap<usize, (Box<dyn Attack>, f64)>,
    pub overheard: BTreeMap<Key, Overheard>,
}

impl Attackers {
    pub fn new(Run { network, scripts, .. }: &Run<'_>) -> Result<Self, Error> {
        let mut attacks = BTreeMap::new();
        for (place, failure) in network.spec.failures.iter().enumerate() {
            let Failure::Byzantine { agents, attack, strength } = failure else { continue };
            let rule = AttackRule::parse(attack).map_err(|invalid| invalid.to_string())?;
            let seed = derive(network.seed, Purpose::Attack, network.spec.failure_key(place));
            if agents.count() > 0 {
                let attack =
                    built_in(rule, seed).map_or_else(|| scripts.attack(attack, seed), Ok)?;
                attacks.insert(place, (attack, *strength));
            }
        }
        Ok(Self { attacks, overheard: BTreeMap::new() })
    }

    #[inline]
    pub fn exist(&self) -> bool {
        !self.attacks.is_empty()
    }

    /// An agent that is down sends nothing that could be imitated.
    pub fn forget(&mut self, agent: usize) {
        self.overheard.values_mut().for_each(|overheard| overheard.forget(agent));
    }
}

pub(super) fn overheard_of<'o>(
    all: &'o mut BTreeMap<Key, Overheard>,
    channel: u32,
    part: &Part,
    agents: usize,
) -> &'o mut Overheard {
    let key = (channel, part.variable, part.length);
    all.entry(key).or_insert_with(|| Overheard::new(agents, part.length))
}
