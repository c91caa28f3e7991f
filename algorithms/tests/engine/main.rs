//! The engine and the algorithms against what is known independently of them.

mod analysis;
mod barrier;
mod behaviour;
mod dense;
mod dense_rounds;
mod edge_cases;
mod fast_paths;
mod gossip;
mod harness;
mod links;
mod matrices;
mod properties;
mod random;
mod resend;
mod settings;
mod shared_bandwidth;
