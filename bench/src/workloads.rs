//! The scenarios that are measured.

fn scenario(
    rounds: u64,
    objective: &str,
    network: &str,
    (keep, epsilon, step): (usize, f64, f64),
) -> String {
    format!(
        "rounds = {rounds}\nobjective = {{ {objective} }}\nnetwork = {{ {network} }}\n[[algorithm]]\nname = 'sparse-surplus'\nepsilon = {epsilon}\n\
         step = {{ kind = 'inverse', scale = {step} }}\ncompressor = {{ kind = 'rand-k', keep = {keep} }}"
    )
}

pub fn paper() -> String {
    scenario(
        20_000,
        "name = 'linear-regression'",
        "agents = 10, topology = { kind = 'erdos-renyi', p = 0.9 }",
        (12, 0.05, 0.2),
    )
}

pub fn large(objective: &str, agents: usize, topology: &str, rounds: u64) -> String {
    scenario(
        rounds,
        objective,
        &format!("agents = {agents}, topology = {{ kind = '{topology}' }}"),
        (2, 0.05, 0.2),
    )
}

pub fn mnist() -> String {
    let network = "agents = 10, topology = { kind = 'erdos-renyi', p = 0.9, symmetric = true, drop_edges = 2, redraw_every = 1 }";
    scenario(3000, "name = 'mnist-logistic'", network, (45, 0.01, 0.02))
}

pub const SMALL_ROWS: &str = "name = 'linear-regression', samples = 20, dim = 16";
pub const AVERAGE: &str = "name = 'average', dim = 16";

pub fn saga() -> String {
    "rounds = 200000\nobjective = { name = 'logistic-regression', dim = 32 }\n\
     network = { agents = 10, topology = { kind = 'ring', symmetric = true } }\nalgorithm = [{ name = 'gt-saga', step = 0.002 }]"
        .into()
}

/// 10,000 agents of mean degree 10, on another graph in each of 100 rounds.
pub fn changing(topology: &str) -> String {
    scenario(
        100,
        AVERAGE,
        &format!("agents = 10000, topology = {{ {topology}, connected = false }}"),
        (2, 0.05, 0.2),
    )
}

pub const LOSS: &str = "network.loss={ kind = 'bernoulli', p = 0.3 }";

pub const RANDOM_CLOCKS: [&str; 3] = [
    "timing={ kind = 'async', period = { kind = 'exponential', mean = 1 } }",
    "network.latency={ kind = 'exponential', mean = 2 }",
    LOSS,
];

/// To follow [`RANDOM_CLOCKS`].
pub const WAITING: [&str; 3] = [
    "timing.kind='barrier'",
    "network.resend={ after = 4 }",
    "network.topology={ kind = 'erdos-renyi', p = 0.9, symmetric = true }",
];

/// On a sparse graph and random clocks, with each link busy for about half of the time.
pub const SHARING: [&str; 4] = [
    "network.topology={ kind = 'random-regular', degree = 4 }",
    "timing={ kind = 'async', period = { kind = 'exponential', mean = 1 } }",
    "network.uplink=2000",
    "network.downlink=2000",
];
