//! Who lies, and how.

use std::path::Path;

use dinosim_support::spelling::advice;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::invalid::{Checked, Invalid, known_agent};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a whole number of agents, or a list such as [0, 3]")]
pub enum Attackers {
    Random(usize),
    Listed(Vec<usize>),
}

impl Attackers {
    pub fn count(&self) -> usize {
        match self {
            Self::Random(count) => *count,
            Self::Listed(agents) => agents.len(),
        }
    }

    pub fn listed(&self) -> &[usize] {
        if let Self::Listed(agents) = self { agents } else { &[] }
    }

    /// `earlier` are those of the failures before it.
    pub(super) fn check(&self, earlier: &[&Self], agents: usize) -> Checked {
        let mut listed: Vec<usize> = earlier.iter().flat_map(|own| own.listed()).copied().collect();
        for &agent in self.listed() {
            known_agent("agents", agent, agents)?;
            if listed.contains(&agent) {
                let problem = format!("agent {agent} is listed twice as an attacker");
                return Err(Invalid::new("agents", problem, "give each attacker one attack"));
            }
            listed.push(agent);
        }
        let total = earlier.iter().fold(self.count(), |sum, own| sum.saturating_add(own.count()));
        if total >= agents {
            let problem = format!("{total} attackers among {agents} agents leave none to measure");
            return Err(Invalid::new("agents", problem, "leave at least one agent honest"));
        }
        Ok(())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AttackRule<'a> {
    SignFlip,
    Noise,
    Ipm,
    Alie,
    Dissensus,
    /// A function in this Python file.
    Script(&'a Path),
}

impl<'a> AttackRule<'a> {
    const NAMED: [(&'static str, AttackRule<'static>); 5] = [
        ("sign-flip", AttackRule::SignFlip),
        ("noise", AttackRule::Noise),
        ("ipm", AttackRule::Ipm),
        ("alie", AttackRule::Alie),
        ("dissensus", AttackRule::Dissensus),
    ];

    pub fn parse(text: &'a str) -> Checked<Self> {
        if text.to_lowercase().ends_with(".py") {
            return Ok(Self::Script(Path::new(text)));
        }
        let named = Self::NAMED.into_iter().find(|(name, _)| *name == text);
        named.map(|(_, rule)| rule).ok_or_else(|| {
            let names = Self::NAMED.map(|(name, _)| name);
            Invalid::new("attack", format!("there is no attack `{text}`"), advice(text, names))
        })
    }
}
