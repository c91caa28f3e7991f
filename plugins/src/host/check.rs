//! The conformance check. A faulty plugin may crash it, so it belongs in a process of its own.

use std::hint::black_box;
use std::time::{Duration, Instant};

use dinosim_support::random::{Purpose, Stream, normals, stream};
use dinosim_support::vector::{add_scaled, dot, is_finite, norm, scale, squared_distance};

use super::library::Library;
use super::loaded::Loaded;
use crate::{Error, Objective, Result};

/// Entries on each side of a buffer that must stay as they are.
const MARGIN: usize = 256;
/// A NaN that no computation makes.
const UNTOUCHED: u64 = 0x7ff8_d1d0_51d0_0001;
/// The largest error of a slope, relative to the gradient's length.
const TOLERANCE: f64 = 1e-5;

/// A plugin under test.
pub struct Subject<'a> {
    /// The library and the first instance, unless it runs in an interpreter.
    pub native: Option<(&'a Library, &'a Loaded)>,
    pub objective: &'a dyn Objective,
    /// A second instance, from the same parameters and seed.
    pub second: &'a dyn Objective,
    pub agents: usize,
}

/// One test: what it found, or what is wrong.
pub type Test = fn(&Subject<'_>) -> Result<String>;

pub const TESTS: [(&str, Test); 7] = [
    ("buffers", buffers),
    ("determinism", determinism),
    ("gradient", gradients),
    ("optional functions", optional_functions),
    ("prox", prox),
    ("samples", samples),
    ("cost", cost),
];

impl Subject<'_> {
    fn point(&self, rng: &mut Stream) -> Vec<f64> {
        normals(rng, self.objective.dim())
    }

    fn total(&self, x: &[f64]) -> Result<f64> {
        (0..self.agents).map(|agent| self.objective.value(agent, x)).sum()
    }

    fn penalised_total(&self, x: &[f64]) -> Result<f64> {
        Ok(self.total(x)? + self.agents as f64 * self.objective.penalty(x)?)
    }
}

fn gradient(objective: &dyn Objective, agent: usize, x: &[f64]) -> Result<Vec<f64>> {
    let mut out = vec![0.0; x.len()];
    objective.gradient(agent, x, &mut out).map(|()| out)
}

fn bits(values: &[f64]) -> Vec<u64> {
    black_box(values).iter().map(|value| value.to_bits()).collect()
}

/// Calls `fill` on a buffer between two margins. It answers `false` if it has nothing to write.
fn fenced(what: &str, length: usize, fill: impl FnOnce(&mut [f64]) -> Result<bool>) -> Result<()> {
    let mut buffer = vec![f64::from_bits(UNTOUCHED); length + 2 * MARGIN];
    let answered = fill(&mut buffer[MARGIN..][..length])?;
    for (entry, index) in bits(&buffer).into_iter().zip(-(MARGIN as isize)..) {
        match ((0..length as isize).contains(&index), entry == UNTOUCHED) {
            (false, false) => return Err(format!("{what} writes past its buffer: to out[{index}], where out has {length} entries").into()),
            (true, true) if answered => return Err(format!("{what} does not set out[{index}]; assign every entry, and do not add to the old one").into()),
            _ => {}
        }
    }
    Ok(())
}

fn buffers(subject: &Subject<'_>) -> Result<String> {
    let Some((_, objective)) = subject.native else {
        return Ok("arrays are copied in and out".into());
    };
    let dim = objective.dim();
    let x = subject.point(&mut stream(1, Purpose::Probe, 0));
    let before = bits(&x);
    for agent in 0..subject.agents {
        fenced(&format!("agent {agent}'s gradient"), dim, |out| {
            objective.gradient(agent, &x, out).map(|()| true)
        })?;
        fenced(&format!("agent {agent}'s value"), 1, |out| {
            objective.value_into(agent, &x, out).map(|()| true)
        })?;
        fenced(&format!("agent {agent}'s start"), dim, |out| objective.start_into(agent, out))?;
    }
    fenced("batch_gradient", dim, |out| Ok(objective.batch_gradient(0, &x, 1, 1, out).is_ok()))?;
    fenced("prox", dim, |out| {
        out.copy_from_slice(&x);
        objective.prox(out, 1.0)
    })?;
    fenced("penalty_subgradient", dim, |out| objective.penalty_subgradient(&x, out))?;
    fenced("total_gradient", dim, |out| objective.total_gradient(&x, out))?;
    fenced("sample_gradient", dim, |out| {
        Ok(objective.samples(0)?.is_some() && objective.sample_gradient(0, 0, &x, out).is_ok())
    })?;
    fenced("optimum", dim, |out| objective.optimum_into(&vec![true; subject.agents], out))?;
    if !objective.metric_names().is_empty() {
        fenced("metrics", objective.metric_names().len(), |out| {
            objective.metrics(&x, out).map(|()| true)
        })?;
    }
    if bits(&x) != before {
        return Err("a function writes to x, which it may only read".into());
    }
    Ok("every entry is written, and nothing beyond".into())
}

fn determinism(subject: &Subject<'_>) -> Result<String> {
    let x = subject.point(&mut stream(2, Purpose::Probe, 0));
    let answer = |objective: &dyn Objective, agent| -> Result<Vec<u64>> {
        let mut all = gradient(objective, agent, &x)?;
        all.push(objective.value(agent, &x)?);
        Ok(bits(&all))
    };
    let first: Vec<Vec<u64>> =
        (0..subject.agents).map(|agent| answer(subject.objective, agent)).collect::<Result<_>>()?;
    let repeat = |objective: &dyn Objective, fault: &str| {
        (0..subject.agents).rev().try_for_each(|agent| {
            match answer(objective, agent)? == first[agent] {
                true => Ok(()),
                false => Err(Error::new(format!("agent {agent} is not deterministic: {fault}"))),
            }
        })
    };
    repeat(subject.objective, "the same call gives another answer; keep no state between calls")?;
    repeat(
        subject.second,
        "a second instance with the same seed gives another answer; draw from the seed alone",
    )?;
    let Some((library, _)) = subject.native else {
        return Ok("the same answers again, and from a second instance".into());
    };
    if !library.is_thread_safe() {
        return Ok(
            "the same answers again; calls take turns, as DINOSIM_THREAD_SAFE is not set".into()
        );
    }
    let race = || -> Result<()> {
        let began = Instant::now();
        while began.elapsed() < Duration::from_millis(200) {
            repeat(
                subject.objective,
                "overlapping calls give another answer; share no buffers, or clear DINOSIM_THREAD_SAFE",
            )?;
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let other = scope.spawn(race);
        race().and(other.join().unwrap_or_else(|_| Err("a thread failed".into())))
    })?;
    Ok("the same answers again, from a second instance, and from two threads at once".into())
}

/// How far the gradient's slope along `direction` is from the nearest central difference, beyond
/// rounding. The smaller steps are for a point that lies near a kink.
fn slope_error(
    objective: &dyn Objective,
    agent: usize,
    x: &[f64],
    direction: &[f64],
    slope: f64,
) -> Result<(f64, f64)> {
    let mut nearest = (f64::INFINITY, f64::NAN);
    for step in [1e-5, 1e-3, 1e-7] {
        let at = |side: f64| {
            let mut moved = x.to_vec();
            add_scaled(&mut moved, side * step, direction);
            objective.value(agent, &moved)
        };
        let ahead = at(1.0)?;
        let behind = at(-1.0)?;
        let difference = (ahead - behind) / (2.0 * step);
        let error = (difference - slope).abs() - 4.0 * f64::EPSILON * ahead.abs() / step;
        if error < nearest.0 {
            nearest = (error.max(0.0), difference);
        }
    }
    Ok(nearest)
}

fn gradients(subject: &Subject<'_>) -> Result<String> {
    let objective = subject.objective;
    let dim = subject.objective.dim();
    let mut rng = stream(3, Purpose::Probe, 0);
    let mut worst = 0.0f64;
    let mut points = 0;
    for agent in 0..subject.agents {
        let start = objective.start(agent)?.unwrap_or_else(|| vec![0.0; dim]);
        let mut finite = false;
        for distance in [0.1, 1.0, 5.0] {
            let mut x = start.clone();
            add_scaled(&mut x, distance, &subject.point(&mut rng));
            // Outside the function's domain there is nothing to compare.
            if !objective.value(agent, &x)?.is_finite() {
                continue;
            }
            let gradient = gradient(objective, agent, &x)?;
            if !is_finite(&gradient) {
                return Err(format!(
                    "agent {agent}'s gradient is NaN or infinite where its value is finite"
                )
                .into());
            }
            finite = true;
            points += 1;
            // Some coordinates by name, and then a random direction, which covers them all.
            for coordinate in (0..dim).step_by(dim.div_ceil(16)).map(Some).chain([None]) {
                let mut direction = subject.point(&mut rng);
                coordinate.inspect(|&m| direction = (0..dim).map(|k| f64::from(k == m)).collect());
                let length = norm(&direction);
                scale(&mut direction, 1.0 / length);
                let slope = dot(&gradient, &direction);
                let (error, difference) = slope_error(objective, agent, &x, &direction, slope)?;
                if error > TOLERANCE * norm(&gradient) {
                    let along = coordinate.map_or("along a random direction".into(), |m| {
                        format!("in coordinate {m}")
                    });
                    return Err(format!("agent {agent}'s gradient is {slope:.6e} {along}, and finite differences of its value give {difference:.6e}").into());
                }
                worst = worst.max(error / norm(&gradient));
            }
        }
        if !finite {
            return Err(format!(
                "agent {agent}'s value is NaN or infinite at every point tried around its start"
            )
            .into());
        }
    }
    Ok(format!(
        "matches finite differences for all {} agents at {points} points, to {:.0e}",
        subject.agents,
        worst.max(1e-12)
    ))
}

fn optional_functions(subject: &Subject<'_>) -> Result<String> {
    let objective = subject.objective;
    let mut rng = stream(4, Purpose::Probe, 0);
    let x = subject.point(&mut rng);
    if let (Some(stated), sum) = (objective.total_value(&x)?, subject.total(&x)?)
        && (stated - sum).abs() > 1e-9 * sum.abs()
    {
        return Err(format!(
            "total_value is {stated:e} where the agents' values add up to {sum:e}"
        )
        .into());
    }
    let Some(optimum) = objective.optimum(&vec![true; subject.agents])? else {
        return Ok("no optimum is given, so dinosim will compute one".into());
    };
    let lowest = subject.penalised_total(&optimum)?;
    let mut slope = vec![0.0; x.len()];
    for agent in 0..subject.agents {
        add_scaled(&mut slope, 1.0, &gradient(objective, agent, &optimum)?);
    }
    for power in 0..12 {
        let mut moved = optimum.clone();
        add_scaled(&mut moved, -(0.1f64.powi(power)), &slope);
        objective.prox(&mut moved, subject.agents as f64 * 0.1f64.powi(power))?;
        if !is_finite(&optimum)
            || subject.penalised_total(&moved)? < lowest - 1e-10 * (1.0 + lowest.abs())
        {
            return Err(
                "the stated optimum is no minimiser: a step down the gradient lowers the sum"
                    .into(),
            );
        }
    }
    Ok("no step down the gradient improves on the stated optimum".into())
}

/// The prox must beat other points of the domain, near it and far.
fn prox(subject: &Subject<'_>) -> Result<String> {
    let objective = subject.objective;
    let mut rng = stream(6, Purpose::Probe, 0);
    for step in [0.01, 0.3, 5.0] {
        let x = subject.point(&mut rng);
        let mut found = x.clone();
        if !objective.prox(&mut found, step)? {
            return Ok("none is given".into());
        }
        let cost = |u: &[f64]| {
            Ok::<_, Error>(objective.penalty(u)? + squared_distance(u, &x) / (2.0 * step))
        };
        let towards_x: Vec<f64> = x.iter().zip(&found).map(|(x, found)| x - found).collect();
        for direction in [towards_x, subject.point(&mut rng), subject.point(&mut rng)] {
            for reach in [1.0, -1.0, 0.1, -0.1, 1e-3, -1e-3] {
                let mut rival = found.clone();
                add_scaled(&mut rival, reach, &direction);
                objective.prox(&mut rival, 0.0)?;
                if !is_finite(&found)
                    || cost(&rival)? < cost(&found)? - 1e-9 * (1.0 + cost(&found)?.abs())
                {
                    return Err(format!("with the step {step}, another u has a lower penalty(u) + ‖u − x‖²/(2·step) than the prox; fix one of the two").into());
                }
            }
        }
    }
    Ok("no other point tried does better, by the stated penalty".into())
}

fn samples(subject: &Subject<'_>) -> Result<String> {
    let objective = subject.objective;
    let x = subject.point(&mut stream(7, Purpose::Probe, 0));
    let mut term = x.clone();
    let agent = subject.agents - 1;
    let Some(count) = objective
        .samples(agent)?
        .filter(|_| objective.sample_gradient(agent, 0, &x, &mut term).is_ok())
    else {
        return Ok("no gradients of single samples are given".into());
    };
    let mut rest = gradient(objective, agent, &x)?;
    let mut size = 0.0;
    for sample in 0..count {
        objective.sample_gradient(agent, sample, &x, &mut term)?;
        add_scaled(&mut rest, -1.0, &term);
        size += norm(&term);
    }
    match norm(&rest) <= TOLERANCE * size {
        true => Ok(format!("agent {agent}'s {count} sample gradients add up to its gradient")),
        false => Err(format!("agent {agent}'s sample gradients miss its gradient by {:.1e}; their sum, not their mean, must equal it", norm(&rest)).into()),
    }
}

fn cost(subject: &Subject<'_>) -> Result<String> {
    let x = subject.point(&mut stream(5, Purpose::Probe, 0));
    let mut out = x.clone();
    let mut calls = 0;
    let began = Instant::now();
    while began.elapsed() < Duration::from_millis(100) {
        (0..subject.agents)
            .try_for_each(|agent| subject.objective.gradient(agent, &x, &mut out))?;
        calls += subject.agents;
    }
    Ok(format!("{:.2} µs a gradient call", began.elapsed().as_secs_f64() * 1e6 / calls as f64))
}
