//! The faults that `stress` turns up: the standard ones, and any key of the user's.

use dinosim_core::spec::{Attackers, Failure, TimingKind};
use toml::Value;

use crate::scenario::{Case, Override};

/// One `--vary KEY=LOW..HIGH`.
#[derive(Debug, Clone)]
pub struct Vary {
    pub key: String,
    pub low: f64,
    pub high: f64,
}

impl std::str::FromStr for Vary {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number =
            |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let read = || {
            let (key, range) = text.rsplit_once('=')?;
            let (low, high) = range.split_once("..")?;
            Some(Self { key: key.trim().into(), low: number(low)?, high: number(high)? })
        };
        read()
            .filter(|vary| vary.low < vary.high)
            .ok_or("write KEY=LOW..HIGH with LOW below HIGH, such as network.loss.p=0..0.9")
    }
}

/// The changes that put a case at a level.
type Setter = fn(&Case, f64) -> Vec<Override>;

#[derive(Debug, Clone)]
pub struct Axis {
    pub range: Vary,
    /// For a standard fault: what its level means, and how it is set.
    standard: Option<(&'static str, Setter)>,
}

/// A link's mean time from one outage to the next.
const FLAP_CYCLE: f64 = 20.0;

const STANDARD: [(&str, f64, f64, &str, Setter); 7] = [
    ("loss", 0.0, 1.0, "the share of messages lost", |_, p| {
        vec![set("network.loss", format!("{{ kind = 'bernoulli', p = {p} }}"))]
    }),
    (
        "burst",
        1.0,
        201.0,
        "the mean length of a burst, with a fifth of all messages lost",
        |_, length| {
            vec![set(
                "network.loss",
                format!(
                    "{{ kind = 'gilbert-elliott', to_bad = {}, to_good = {} }}",
                    0.25 / length,
                    1.0 / length
                ),
            )]
        },
    ),
    ("latency", 0.0, 20.0, "the mean of a uniform delay from 0", |_, mean| {
        vec![set(
            "network.latency",
            format!("{{ kind = 'uniform', min = 0, max = {} }}", 2.0 * mean),
        )]
    }),
    ("straggler", 1.0, 41.0, "how many times slower agent 0 is", straggler),
    (
        "flapping",
        0.0,
        0.96,
        "the share of time for which each pair's links are down, in cycles of 20",
        |case, share| flapping(case, share),
    ),
    (
        "detection",
        0.0,
        20.0,
        "the time until an outage is noticed, with flapping at 0.1",
        |case, delay| {
            [flapping(case, 0.1), vec![Override::new("network.detection", delay)]].concat()
        },
    ),
    (
        "crashes",
        0.0,
        0.96,
        "the share of time for which one agent after another is down, and keeps its state",
        crashes,
    ),
];

const ATTACKERS: &str = "attackers";
const OF_ATTACKERS: (&str, Setter) = (
    "the number of random agents that make the scenario's first attack, or else sign-flip",
    attackers,
);

fn inline(text: &str) -> Value {
    text.parse().expect("the standard faults are written in TOML")
}

fn set(key: &str, text: String) -> Override {
    Override::new(key, inline(&text))
}

fn own_failures(case: &Case) -> Vec<Value> {
    case.table()["network"]["failures"].as_array().cloned().unwrap_or_default()
}

/// Adds to the scenario's own failures.
fn failures(case: &Case, added: impl Iterator<Item = String>) -> Vec<Override> {
    let mut all = own_failures(case);
    all.extend(added.map(|text| inline(&text)));
    vec![Override::new("network.failures", all)]
}

fn straggler(case: &Case, factor: f64) -> Vec<Override> {
    let clocks = (case.scenario.timing.kind == TimingKind::Lockstep)
        .then(|| Override::new("timing.kind", "async"));
    clocks
        .into_iter()
        .chain([set("timing.slowdown", format!("[{{ agent = 0, factor = {factor} }}]"))])
        .collect()
}

fn flapping(case: &Case, share: f64) -> Vec<Override> {
    let down = share * FLAP_CYCLE;
    let flap = (share > 0.0).then(|| {
        format!(
            "{{ kind = 'flap', symmetric = true, mean_up = {}, mean_down = {down} }}",
            FLAP_CYCLE - down
        )
    });
    failures(case, flap.into_iter())
}

fn crashes(case: &Case, share: f64) -> Vec<Override> {
    let horizon = case.scenario.rounds as f64;
    let period = (horizon / 100.0).max(50.0).min(horizon / 2.0);
    let count = if share > 0.0 { (horizon / period) as usize } else { 0 };
    let crash = |turn: usize| {
        let at = (turn as f64 + 0.02) * period;
        format!(
            "{{ kind = 'crash', agent = {}, at = {at}, until = {} }}",
            turn % case.scenario.network.agents,
            at + share * period
        )
    };
    failures(case, (0..count).map(crash))
}

fn attackers(case: &Case, count: f64) -> Vec<Override> {
    let mut given = case.scenario.network.failures.iter();
    let Some(first) = given.position(|failure| failure.attackers().is_some()) else {
        let attack = format!("{{ kind = 'byzantine', agents = {count}, attack = 'sign-flip' }}");
        return failures(case, [attack].into_iter());
    };
    let mut all = own_failures(case);
    all[first]["agents"] = count.into();
    vec![Override::new("network.failures", all)]
}

/// The most that the axis can add while they stay a minority. `None` for a scenario with neither
/// attackers nor an `aggregate`, which makes no claim about them.
fn most_attackers(case: &Case) -> Option<usize> {
    let network = &case.scenario.network;
    let counts: Vec<usize> =
        network.failures.iter().filter_map(Failure::attackers).map(Attackers::count).collect();
    let aggregates = case.scenario.algorithm.iter().any(|spec| spec.aggregate.is_some());
    let most = ((network.agents - 1) / 2).saturating_sub(counts.iter().skip(1).sum());
    (aggregates || !counts.is_empty()).then_some(most)
}

impl Axis {
    /// A standard fault if it has that name, or else a key.
    fn new(range: Vary) -> Self {
        let named = STANDARD.iter().find(|standard| standard.0 == range.key);
        let standard = named.map(|&(.., meaning, setter)| (meaning, setter));
        Self { standard: standard.or((range.key == ATTACKERS).then_some(OF_ATTACKERS)), range }
    }

    /// The user's, or else the standard ones for these cases.
    pub fn all<'c>(varied: &[Vary], cases: impl Iterator<Item = &'c Case>) -> Vec<Self> {
        if !varied.is_empty() {
            return varied.iter().cloned().map(Self::new).collect();
        }
        let attackers = cases.filter_map(most_attackers).min().filter(|&most| most > 0);
        let ranges = STANDARD.iter().map(|&(key, low, high, ..)| (key, low, high));
        let ranges = ranges.chain(attackers.map(|most| (ATTACKERS, 0.0, most as f64)));
        ranges.map(|(key, low, high)| Self::new(Vary { key: key.into(), low, high })).collect()
    }

    pub fn meaning(&self) -> Option<&'static str> {
        self.standard.map(|standard| standard.0)
    }

    pub fn changes(&self, case: &Case, level: f64) -> Vec<Override> {
        let key = self.range.key.as_str();
        match self.standard {
            Some((_, setter)) => setter(case, level),
            None if key == "network.loss.p" && case.scenario.network.loss.is_none() => {
                STANDARD[0].4(case, level)
            }
            None => vec![Override::new(key, level)],
        }
    }
}
