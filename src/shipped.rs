//! The files of `scenarios/`, carried in the binary.

macro_rules! shipped {
    ($($name:literal),* $(,)?) => {
        /// Each scenario's name and text.
        pub const ALL: &[(&str, &str)] = &[$(($name, include_str!(concat!("../scenarios/", $name, ".toml")))),*];
    };
}

shipped![
    "silent-loss",
    "burst-loss",
    "partition",
    "straggler",
    "dead-agent",
    "slow-link",
    "moving",
    "under-loss",
    "wait-or-press-on",
    "every-method",
    "digraph-methods",
    "undirected-methods",
    "step-sweep",
    "fig1a",
    "fig1b",
    "fig1c",
    "fig1d",
    "theorem-smooth",
    "theorem-nonsmooth",
    "gallery-lasso",
    "gallery-push-saga",
    "gallery-choco",
    "gallery-beer",
    "gallery-asy-sonata",
    "gallery-mudag",
    "gallery-one-peer",
    "gallery-ios",
];

pub fn find(name: &str) -> Option<&'static str> {
    ALL.iter().find(|(other, _)| *other == name).map(|(_, text)| *text)
}
