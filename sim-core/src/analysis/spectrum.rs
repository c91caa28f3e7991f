//! The paper's theory of surplus consensus, made computable.
//!
//! For one coordinate, a round maps z = (x, y) by M̄ = [[A, 0], [I − A, B]], and a window by
//! M = M̄((k+1)B−1 : kB) + εF with F = [[0, I], [0, −I]]. M keeps (1, 0) and the sum of z. Consensus
//! needs all else to shrink: |λ₂| < 1 for one repeated M, and for a sequence of them a negative
//! top Lyapunov exponent, which no single window's eigenvalues decide.

use dinosim_linalg::eigenvalue_moduli;
use dinosim_support::random::{Purpose, normals, stream};
use dinosim_support::vector::{norm, scale};

use super::lasting::lasting_components;
use super::sample::LinkSample;
use crate::settings::Settings;
use crate::time::Time;

/// The most agents for which matrices are formed.
const MAX_DENSE: usize = 60;
/// The operations that one estimate by iteration aims at.
const WORK: usize = 4_000_000;
/// The most agents and links for which ε is scanned.
const MAX_SCANNED: usize = 200_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stability {
    Stable,
    Unstable,
    /// The rate is too near 1 to tell.
    Undecided,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Spectrum {
    pub epsilon: f64,
    /// The median and the largest |λ₂| of single windows; `None` for a large graph.
    pub second_eigenvalue: Option<(f64, f64)>,
    /// What disagreement and surplus are multiplied by in a round, in the long run.
    pub rate: f64,
    /// The rounds that `rate` was measured over; `None` if it is an eigenvalue's.
    pub measured_over: Option<usize>,
    pub stability: Stability,
    /// The ε at which stability ends; `None` if none was found stable, or the graph is too large.
    pub stable_below: Option<f64>,
    /// log₁₀ of Lemma 1's bound (1 − |λ₃(M̄)|)ⁿ/(20 + 8n)ⁿ in the worst window. For a large graph
    /// λ₃ is taken as 0, which can only raise it.
    pub lemma_log10: f64,
}

/// One coordinate's rounds.
struct Sequence<'a> {
    sample: &'a LinkSample<'a>,
    sent: Vec<bool>,
    window: usize,
    windows: usize,
    /// Whether to leave out the mode in which Σy ≠ 0, which decays by 1 − ε. Where A is doubly
    /// stochastic, Σy stays at its starting value of 0, and no run ever shows that mode.
    balanced: bool,
}

impl Sequence<'_> {
    /// z ← Mz for window `k`. `work` has 4n entries.
    fn apply(&self, k: usize, epsilon: f64, z: &mut [f64], work: &mut [f64]) {
        let graph = self.sample.graph();
        let n = self.sample.graph().agents();
        let (x, y) = z.split_at_mut(n);
        let Ok([stored, sum, count, next_y]) =
            work.get_disjoint_mut([0, 1, 2, 3].map(|k| k * n..(k + 1) * n))
        else {
            return;
        };
        stored.copy_from_slice(y);
        for round in k * self.window..(k + 1) * self.window {
            let up = self.sample.up(round);
            sum.copy_from_slice(x);
            count.fill(1.0);
            next_y.copy_from_slice(y);
            for sender in (0..n).filter(|sender| self.sent[round * n + sender]) {
                let receivers = || {
                    graph.out_links(sender).filter(|&link| up[link]).map(|link| graph.ends(link).1)
                };
                let share = y[sender] / (receivers().count() + 1) as f64;
                for receiver in receivers() {
                    sum[receiver] += x[sender];
                    count[receiver] += 1.0;
                    next_y[receiver] += share;
                    next_y[sender] -= share;
                }
            }
            (0..n).for_each(|i| {
                (x[i], y[i]) = (sum[i] / count[i], next_y[i] + x[i] - sum[i] / count[i])
            });
        }
        (0..n)
            .for_each(|i| (x[i], y[i]) = (x[i] + epsilon * stored[i], y[i] - epsilon * stored[i]));
    }

    /// Removes the part of z that is consensus already.
    fn deflate(&self, z: &mut [f64]) {
        let n = z.len() / 2;
        let surplus = if self.balanced { z[n..].iter().sum::<f64>() / n as f64 } else { 0.0 };
        z[n..].iter_mut().for_each(|y| *y -= surplus);
        let average = z.iter().sum::<f64>() / n as f64;
        z[..n].iter_mut().for_each(|x| *x -= average);
    }

    /// The moduli of window `k`'s eigenvalues, without the 1 that belongs to consensus.
    fn moduli(&self, k: usize, epsilon: f64) -> Vec<f64> {
        let size = 2 * self.sample.graph().agents();
        let mut matrix = vec![0.0; size * size];
        let mut work = vec![0.0; 2 * size];
        for (index, column) in matrix.chunks_mut(size).enumerate() {
            column[index] = 1.0;
            self.apply(k, epsilon, column, &mut work);
            self.deflate(column);
        }
        eigenvalue_moduli(&matrix, size).unwrap_or_else(|| vec![f64::NAN; size])
    }

    /// The logarithm of a random vector's growth over `windows`, after a third as many to settle.
    fn growth(&self, epsilon: f64, windows: usize) -> f64 {
        let size = 2 * self.sample.graph().agents();
        let mut z = normals(&mut stream(0, Purpose::Probe, 0), size);
        let mut work = vec![0.0; 2 * size];
        let mut growth = 0.0;
        for step in 0..windows / 3 + 1 + windows {
            self.apply(step % self.windows, epsilon, &mut z, &mut work);
            self.deflate(&mut z);
            let length = norm(&z);
            if length == 0.0 {
                return f64::NEG_INFINITY;
            }
            scale(&mut z, 1.0 / length);
            growth += if step > windows / 3 { length.ln() } else { 0.0 };
        }
        growth
    }
}

/// `None` for an algorithm without a surplus, a mask that depends on the values, a single agent,
/// a failure that lasts, or a sample shorter than one window. Only with `scan` is the stable range looked for.
pub fn spectrum(
    sample: &LinkSample<'_>,
    settings: &Settings,
    dim: usize,
    scan: bool,
) -> Option<Spectrum> {
    let agents = sample.graph().agents();
    let size = sample.graph().agents() + sample.graph().links();
    let epsilon = settings.parameter("epsilon")?;
    let window = settings.parameter("window").unwrap_or(1.0) as usize;
    if !settings.algorithm.surplus_consensus
        || settings.rules.weights.are_given()
        || settings.rules.aggregate.is_some()
        || settings.rules.codec.ranks()
        || agents == 1
        || window > sample.rounds
    {
        return None;
    }
    // Repeating the sample would bring back the links that are gone.
    if lasting_components(sample.network, Time::of_round(sample.rounds as u64)).is_some() {
        return None;
    }
    let masked = settings.spec.compressor.keep(dim) < dim;
    let repeats = sample.is_static() && !masked;
    let windows = if repeats { 1 } else { (sample.rounds.min(20_000) / window).max(1) };
    let coordinates = if masked && size <= MAX_SCANNED / 10 { dim.min(3) } else { 1 };
    let masks = sample.masks(settings, coordinates, windows * window);
    let graph = sample.graph();
    let weight = |agent: usize| 1.0 / (graph.in_slots(agent).len() + 1) as f64;
    let column_sum = |agent: usize| {
        weight(agent) + graph.out_links(agent).map(|link| weight(graph.ends(link).1)).sum::<f64>()
    };
    let balanced = repeats && (0..agents).all(|agent| (column_sum(agent) - 1.0).abs() < 1e-12);
    let sequences: Vec<Sequence<'_>> = masks
        .into_iter()
        .map(|sent| Sequence { sample, sent, window, windows, balanced })
        .collect();

    let dense = agents <= MAX_DENSE;
    let measured = (WORK / size).clamp(150, 20_000).div_ceil(window);
    let judge = |epsilon: f64| {
        // The logarithm of the growth, over how many rounds, and how near 0 it is too near to tell.
        let (growth, rounds, doubt) = match dense && repeats {
            true => (sequences[0].moduli(0, epsilon)[0].ln(), window, 1e-7),
            false => (
                sequences.iter().map(|one| one.growth(epsilon, measured)).fold(f64::MIN, f64::max),
                measured * window,
                3.0,
            ),
        };
        let stability = match growth {
            _ if growth > doubt => Stability::Unstable,
            _ if growth < -doubt => Stability::Stable,
            _ => Stability::Undecided,
        };
        ((growth / rounds as f64).exp(), stability)
    };

    let whole = Sequence { balanced: false, sent: sequences[0].sent.clone(), ..sequences[0] };
    let of_windows = |epsilon: f64, rank: usize| {
        let mut moduli: Vec<f64> =
            (0..windows.min(4000 / agents)).map(|k| whole.moduli(k, epsilon)[rank]).collect();
        moduli.sort_by(f64::total_cmp);
        (moduli[moduli.len() / 2], moduli[moduli.len() - 1])
    };
    let gap = if dense { 1.0 - of_windows(0.0, 1).1 } else { 1.0 };
    let (rate, stability) = judge(epsilon);
    Some(Spectrum {
        epsilon,
        second_eigenvalue: dense.then(|| of_windows(epsilon, 0)),
        rate,
        measured_over: (!(dense && repeats)).then_some(measured * window),
        stability,
        stable_below: (scan && size <= MAX_SCANNED).then(|| end_of_stability(judge)).flatten(),
        lemma_log10: agents as f64
            * (if gap > 1e-7 { gap } else { 0.0 } / (20.0 + 8.0 * agents as f64)).log10(),
    })
}

/// Climbs from a tiny ε to the first unstable one, and bisects.
fn end_of_stability(judge: impl Fn(f64) -> (f64, Stability)) -> Option<f64> {
    let mut stable = None;
    for epsilon in (0..=14).map(|k| 10f64.powf(f64::from(k) / 2.5 - 5.0)) {
        match judge(epsilon).1 {
            Stability::Stable => stable = Some(epsilon),
            Stability::Undecided => {}
            Stability::Unstable => {
                let mut low = stable?;
                let mut high = epsilon;
                for _ in 0..9 {
                    let middle = (low * high).sqrt();
                    *(if judge(middle).0 < 1.0 { &mut low } else { &mut high }) = middle;
                }
                return Some(low);
            }
        }
    }
    stable
}
