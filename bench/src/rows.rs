//! The rows of the table.

use dinosim_core::fast::TimingWheel;
use dinosim_core::queue::Heap;

use crate::sides::{Result, Sides};
use crate::workloads::{
    AVERAGE, LOSS, RANDOM_CLOCKS, SHARING, SMALL_ROWS, WAITING, changing, large, mnist, paper, saga,
};
use crate::{phold, sparse};

/// One measurement of a row.
pub struct Figure {
    pub value: f64,
    pub is_ratio: bool,
    /// Memory, unless it is PyTorch's, does not vary from run to run, and is measured once.
    pub varies: bool,
    /// What it is made of.
    pub detail: String,
}

type Measure = fn(&Sides) -> Result<Figure>;

fn ratio(ours: f64, theirs: f64, unit: &str) -> Result<Figure> {
    let digits = if ours.min(theirs) < 50.0 { 2 } else { 0 };
    Ok(Figure {
        value: ours / theirs,
        is_ratio: true,
        varies: unit != "MB",
        detail: format!("{ours:.digits$} and {theirs:.digits$} {unit}"),
    })
}

fn rates(ours: f64, theirs: f64) -> Result<Figure> {
    ratio(ours, theirs, "rounds/s")
}

fn memory(sides: &Sides, scenario: &str) -> Result<Figure> {
    let run = sides.dinosim(scenario, 1, &[])?;
    Ok(Figure {
        value: run.peak_megabytes,
        is_ratio: false,
        varies: false,
        detail: format!("{:.0} s in all", run.seconds),
    })
}

/// The time with default recording against that with the first and last row only.
fn recording(sides: &Sides, scenario: &str) -> Result<Figure> {
    rates(
        sides.rate(scenario, &["record.rows=2", "record.metric_rows=2"])?,
        sides.rate(scenario, &[])?,
    )
}

/// The speed with every fast path against that without one.
fn gain(sides: &Sides, fast_path: &str, scenario: &str, changes: &[&str]) -> Result<Figure> {
    rates(
        sides.rate(scenario, changes)?,
        sides.without(fast_path, scenario, 1, changes)?.rounds_per_second,
    )
}

/// The faster of the two compilers.
fn compiled(sides: &Sides, size: &str) -> Result<f64> {
    Ok(sides
        .script("compiled_baselines.py", &format!("numba {size}"))?
        .max(sides.script("compiled_baselines.py", &format!("jax {size}"))?))
}

/// DIGing in Python, in this `form`, against the script of the same method and `size`.
fn diging(sides: &Sides, form: &str, size: &str) -> Result<Figure> {
    rates(
        sides.script("python_side.py", &format!("{form} {size}"))?,
        sides.script("numpy_diging.py", size)?,
    )
}

fn many() -> String {
    large(SMALL_ROWS, 10_000, "exponential", 200)
}

const MANY: &str = "--agents 10000 --samples 20 --dim 16 --keep 2 --rounds 200";
const SHORTER: [&str; 1] = ["rounds=5000"];

pub const ROWS: &[(&str, Measure)] = &[
    ("10 agents, 200×128, k = 12, against NumPy", |sides| {
        rates(sides.rate(&paper(), &SHORTER)?, sides.script("numpy_baseline.py", "")?)
    }),
    ("10 agents, against the faster of Numba and JAX", |sides| {
        rates(sides.rate(&paper(), &SHORTER)?, compiled(sides, "")?)
    }),
    ("10,000 agents, 20×16, k = 2, against NumPy", |sides| {
        rates(sides.rate(&many(), &[])?, sides.script("numpy_baseline.py", MANY)?)
    }),
    ("10,000 agents, against the faster of Numba and JAX", |sides| {
        rates(sides.rate(&many(), &[])?, compiled(sides, MANY)?)
    }),
    ("MNIST panel, q = 0.07, against NumPy", |sides| {
        rates(sides.rate(&mnist(), &[])?, sides.script("numpy_mnist.py", "")?)
    }),
    ("`gt-saga`, logistic, 10 agents, 200×32, one sample a step, against NumPy", |sides| {
        rates(sides.rate(&saga(), &[])?, sides.script("numpy_saga.py", "")?)
    }),
    ("a built-in method from Python, against the binary", |sides| {
        let binary = sides.rate(&paper(), &[])?;
        rates(
            sides.script(
                "python_side.py",
                &format!("scenario {}", sides.scenario_file().display()),
            )?,
            binary,
        )
    }),
    ("DIGing as a Python generator, 10 agents, against NumPy", |sides| {
        diging(sides, "generator", "")
    }),
    ("stacked DIGing, 10 agents of 200×128, against NumPy", |sides| diging(sides, "stacked", "")),
    ("stacked DIGing, 1,000 agents of 20×16, against NumPy", |sides| {
        diging(sides, "stacked", "--agents 1000 --samples 20 --dim 16 --rounds 2000")
    }),
    ("stacked DIGing, 10,000 agents of 20×16, against NumPy", |sides| {
        diging(sides, "stacked", "--agents 10000 --samples 20 --dim 16 --rounds 300")
    }),
    ("`dsgd` on a network of 64-128-10, against a loop over 16 PyTorch modules", |sides| {
        rates(sides.script("torch_dsgd.py", "dinosim")?, sides.script("torch_dsgd.py", "loop")?)
    }),
    (
        "peak memory of 16 networks of a million parameters, against their states and messages",
        |sides| {
            // Each agent has x, its momentum and a message.
            let figure = ratio(sides.script("torch_dsgd.py", "memory")?, 16.0 * 3.0 * 8.0, "MB")?;
            Ok(Figure { varies: true, ..figure })
        },
    ),
    ("DIGing as a Python generator, against tvopt", |sides| {
        rates(
            sides.script("python_side.py", "generator")?,
            sides.script("python_side.py", "tvopt")?,
        )
    }),
    ("sparse gradient at rcv1's shape, against SciPy", |sides| {
        let (ours, file) = sparse::run(sides, 1)?;
        ratio(ours.rounds_per_second, sides.script("scipy_sparse.py", &file)?, "gradients/s")
    }),
    ("sparse time a gradient at ten times the rows, against rcv1's shape", |sides| {
        let time = |times| sparse::run(sides, times).map(|run| 1e3 / run.0.rounds_per_second);
        ratio(time(10)?, time(1)?, "ms")
    }),
    ("sparse peak memory at ten times the rows, against rcv1's shape", |sides| {
        let peak = |times| sparse::run(sides, times).map(|run| run.0.peak_megabytes);
        ratio(peak(10)?, peak(1)?, "MB")
    }),
    ("PHOLD, against simcore", |_| {
        ratio(
            phold::on_dinosim::<TimingWheel<_>>() / 1e6,
            phold::on_simcore() / 1e6,
            "million events/s",
        )
    }),
    ("async with random latency and loss, against lock-step", |sides| {
        rates(sides.rate(&paper(), &RANDOM_CLOCKS)?, sides.rate(&paper(), &[])?)
    }),
    ("10,000 agents under 30% loss, against none", |sides| {
        rates(sides.rate(&many(), &[LOSS])?, sides.rate(&many(), &[])?)
    }),
    ("a barrier with resending under 30% loss, against that async row", |sides| {
        let events = |changes: &[&str]| {
            sides.dinosim(&paper(), 1, changes).map(|run| run.events_per_second / 1e6)
        };
        ratio(
            events(&[RANDOM_CLOCKS, WAITING].concat())?,
            events(&RANDOM_CLOCKS)?,
            "million events/s",
        )
    }),
    ("shared bandwidth: time a message at 10,000 agents, against 1,000", |sides| {
        let time = |agents, rounds| {
            let run = sides.dinosim(&large(SMALL_ROWS, agents, "ring", rounds), 1, &SHARING);
            run.map(|run| run.nanoseconds_a_message)
        };
        ratio(time(10_000, 20)?, time(1000, 20)?, "ns")
    }),
    ("8 trials on 2 threads, against 1", |sides| {
        let seconds =
            |threads| sides.dinosim(&paper(), threads, &["trials=8"]).map(|run| run.seconds);
        ratio(seconds(1)?, seconds(2)?, "s")
    }),
    ("one run of 10,000 agents, 50×64, on 2 threads, against 1", |sides| {
        let scenario =
            large("name = 'linear-regression', samples = 50, dim = 64", 10_000, "exponential", 100);
        rates(sides.dinosim(&scenario, 2, &[])?.rounds_per_second, sides.rate(&scenario, &[])?)
    }),
    ("time a message at 100,000 agents, against 10,000", |sides| {
        let time = |agents, rounds| {
            sides
                .dinosim(&large(SMALL_ROWS, agents, "exponential", rounds), 1, &[])
                .map(|run| run.nanoseconds_a_message)
        };
        ratio(time(100_000, 40)?, time(10_000, 400)?, "ns")
    }),
    ("peak memory of 100,000 agents, `average`, d = 16", |sides| {
        memory(sides, &large(AVERAGE, 100_000, "exponential", 20))
    }),
    ("peak memory of a million agents on a ring, 100 rounds", |sides| {
        memory(sides, &large(AVERAGE, 1_000_000, "ring", 100))
    }),
    ("peak memory of 10,000 agents of degree 10, redrawn in each of 100 rounds", |sides| {
        memory(sides, &changing("kind = 'erdos-renyi', p = 0.001, redraw_every = 1"))
    }),
    ("peak memory of 10,000 agents of degree 10, moving in each of 100 rounds", |sides| {
        memory(sides, &changing("kind = 'geometric', radius = 0.0179, speed = 0.01"))
    }),
    ("peak memory at 200,000 rounds, against 20,000", |sides| {
        ratio(
            sides.dinosim(&paper(), 1, &["rounds=200000"])?.peak_megabytes,
            sides.dinosim(&paper(), 1, &[])?.peak_megabytes,
            "MB",
        )
    }),
    ("recording, 10 agents", |sides| recording(sides, &paper().replace("20000", "5000"))),
    ("recording, MNIST", |sides| recording(sides, &mnist())),
    ("recording, 10,000 agents", |sides| recording(sides, &many())),
    ("recording, 10,000 agents with running sums", |sides| {
        recording(
            sides,
            &large(SMALL_ROWS, 10_000, "exponential", 60)
                .replace("sparse-surplus", "robust-surplus"),
        )
    }),
    ("fast path `broadcast-buffer`, 10,000 agents", |sides| {
        gain(sides, "broadcast-buffer", &many(), &[])
    }),
    ("fast path `broadcast-buffer`, 10,000 agents under 30% loss", |sides| {
        gain(sides, "broadcast-buffer", &many(), &[LOSS])
    }),
    ("fast path `pull-and-push`, 10,000 agents", |sides| {
        gain(sides, "pull-and-push", &many(), &[])
    }),
    ("fast path `prefetch`, 10,000 agents", |sides| gain(sides, "prefetch", &many(), &[])),
    ("fast path `whole-vectors`, `gt-saga`", |sides| gain(sides, "whole-vectors", &saga(), &[])),
    ("fast path `one-pass-saga`, `gt-saga`", |sides| gain(sides, "one-pass-saga", &saga(), &[])),
    ("fast path `receiver-lists`, 1,000 agents with latency", |sides| {
        let scenario = large(SMALL_ROWS, 1000, "exponential", 300);
        gain(sides, "receiver-lists", &scenario, &["network.latency=0.5"])
    }),
    ("fast path `timing-wheel`, PHOLD", |_| {
        let rates = [phold::on_dinosim::<TimingWheel<_>>(), phold::on_dinosim::<Heap<_>>()];
        ratio(rates[0] / 1e6, rates[1] / 1e6, "million events/s")
    }),
];
