//! The engine and the algorithms against what is known independently of them.

mod analysis;
mod attackers;
mod barrier;
mod behaviour;
mod dense;
mod dense_rounds;
mod edge_cases;
mod fast_paths;
mod gossip;
mod harness;
mod links;
mod matchings;
mod matrices;
mod moving;
mod properties;
mod random;
mod resend;
mod settings;
mod shared_bandwidth;
