//! Values that cannot be simulated, and the checks that find them.

/// The longest horizon, and the largest time that a key may name.
pub const MAX_TIME: f64 = 1e9;
/// The shortest mean time between events. Below it a run would all but stand still.
pub(super) const MIN_INTERVAL: f64 = 1e-3;

/// A value that cannot be simulated.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{problem}; {fix}")]
pub struct Invalid {
    /// The dotted path of the key at fault, such as `network.failures.0.agent`.
    pub key: String,
    pub problem: String,
    pub fix: String,
}

pub type Checked<T = ()> = Result<T, Invalid>;

impl Invalid {
    pub fn new(key: impl ToString, problem: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { key: key.to_string(), problem: problem.into(), fix: fix.into() }
    }
}

/// Places an error's key under `parent`.
pub fn under<T>(parent: impl std::fmt::Display, checked: Checked<T>) -> Checked<T> {
    checked.map_err(|invalid| {
        let key = if invalid.key.is_empty() {
            parent.to_string()
        } else {
            format!("{parent}.{}", invalid.key)
        };
        Invalid { key, ..invalid }
    })
}

/// Fails unless `least ≤ value ≤ most`.
pub fn within(key: &str, value: f64, least: f64, most: f64) -> Checked {
    if (least..=most).contains(&value) {
        return Ok(());
    }
    let show = |x: f64| {
        if x != 0.0 && !(1e-4..1e7).contains(&x.abs()) { format!("{x:e}") } else { x.to_string() }
    };
    let range = match (least == f64::MIN_POSITIVE, most == f64::MAX) {
        (true, true) => "above 0".into(),
        (true, false) => format!("above 0 and at most {}", show(most)),
        (false, true) => format!("of at least {}", show(least)),
        (false, false) => format!("from {} to {}", show(least), show(most)),
    };
    Err(Invalid::new(key, format!("`{key}` is {}", show(value)), format!("give a number {range}")))
}

/// Fails unless the agent exists.
pub(super) fn known_agent(key: &str, agent: usize, agents: usize) -> Checked {
    if agent < agents {
        return Ok(());
    }
    let fix = format!("the {agents} agents are numbered 0 to {}", agents - 1);
    Err(Invalid::new(key, format!("there is no agent {agent}"), fix))
}

pub(super) fn yes() -> bool {
    true
}
