//! What a scenario says about one run. The doc comments here become the key reference and the
//! JSON Schema.

mod aggregate;
mod algorithm;
mod attack;
mod capacity;
mod compressor;
mod distribution;
mod failure;
mod init;
mod invalid;
mod latency;
mod loss;
mod network;
mod resend;
mod run;
mod step;
mod timing;
mod topology;
mod topology_rules;
mod weights;

pub use aggregate::{Aggregate, AggregateKind};
pub use algorithm::AlgorithmSpec;
pub use attack::{AttackRule, Attackers};
pub use capacity::Capacity;
pub use compressor::Compressor;
pub use distribution::Distribution;
pub use failure::{AgentState, Failure, LinkState, TraceChange, TraceRow};
pub use init::Init;
pub use invalid::{Checked, Invalid, MAX_TIME, under, within};
pub use latency::{Latency, Measured};
pub use loss::Loss;
pub use network::{Detection, LinkOverride, NetworkSpec, Noise};
pub use resend::{Acks, Resend};
pub use run::{Record, Stop};
pub use step::{Facts, Schedule, Step};
pub use timing::{Scope, Slowdown, Timing, TimingKind};
pub use topology::{Radius, Topology};
pub use weights::WeightsSpec;
