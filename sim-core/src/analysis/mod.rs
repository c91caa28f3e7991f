//! What can be said of a run before it is made.

mod assumptions;
mod attackers;
mod connectivity;
mod footprint;
mod gossip;
mod lasting;
mod round_time;
mod sample;
mod spectrum;
mod step;
mod workload;

pub use assumptions::breaches;
pub use attackers::Exposure;
pub use connectivity::{Connectivity, Joint, connectivity, coordinate_connectivity};
pub use footprint::run_bytes;
pub use gossip::{Gossip, Remedy, Runaway};
pub use lasting::lasting_components;
pub use round_time::{RoundTime, round_time};
pub use sample::LinkSample;
pub use spectrum::{Spectrum, Stability, spectrum};
pub use step::{Curvatures, curvatures, step_excess, step_warning};
pub use workload::Workload;
