//! The robust rules. With z_j = x_j − x_i for the values that arrived, and b to tolerate, agent i moves by:
//!
//! | rule | move |
//! |---|---|
//! | `trimmed-mean` | in each coordinate, the mean of 0 and the z_j without the b largest and b smallest |
//! | `nearest` | Σ w_ij z_j, without the b longest z_j |
//! | `clip` | Σ w_ij z_j·min(1, τ/‖z_j‖), where τ is the longest ‖z_j‖ after the 2b longest |
//! | `ios` | b times, drop the z_j farthest from the weighted mean of 0 and those left; then that mean |
//!
//! A value that is NaN or infinite counts as the farthest.

use crate::spec::{Aggregate, AggregateKind};

pub(super) struct Neighbour {
    pub port: usize,
    pub weight: f64,
    /// Each coordinate that arrived, and z there.
    pub differences: Vec<(usize, f64)>,
}

impl Neighbour {
    /// Over its own coordinates. NaN becomes infinite.
    fn distance_from(&self, point: impl Fn(usize) -> f64) -> f64 {
        let squares: f64 = self.differences.iter().map(|&(m, z)| (z - point(m)).powi(2)).sum();
        if squares.is_nan() { f64::INFINITY } else { squares.sqrt() }
    }

    fn length(&self) -> f64 {
        self.distance_from(|_| 0.0)
    }
}

pub(super) struct Arrivals {
    neighbours: Vec<Neighbour>,
    /// In each coordinate, the weight of the agent and all its neighbours together.
    totals: Vec<f64>,
}

impl Arrivals {
    /// Without weights, the agent and each of the `neighbours` have the weight 1. A neighbour of
    /// weight 0 is none.
    pub fn new(mut neighbours: Vec<Neighbour>, length: usize, has_weights: bool) -> Self {
        neighbours.retain(|neighbour| neighbour.weight != 0.0);
        let mut totals = vec![1.0; length];
        for neighbour in neighbours.iter().filter(|_| !has_weights) {
            neighbour.differences.iter().for_each(|&(m, _)| totals[m] += 1.0);
        }
        Self { neighbours, totals }
    }

    /// Says whether enough values had arrived. If not, the move is 0.
    pub fn write_move(mut self, rule: Aggregate, out: &mut [f64]) -> bool {
        let tolerated = rule.tolerate as usize;
        out.fill(0.0);
        if self.neighbours.len() <= rule.discounted() {
            return false;
        }
        match rule.kind {
            AggregateKind::TrimmedMean => return self.write_trimmed_mean(tolerated, out),
            AggregateKind::Nearest => self.drop_longest(tolerated),
            AggregateKind::Clip => self.clip_longest(2 * tolerated),
            AggregateKind::Ios => (0..tolerated).for_each(|_| self.drop_farthest(out)),
        }
        self.write_mean(out);
        true
    }

    fn write_mean(&self, out: &mut [f64]) {
        out.fill(0.0);
        for Neighbour { weight, differences, .. } in &self.neighbours {
            differences.iter().for_each(|&(m, z)| out[m] += weight * z);
        }
        // Under negative weights, those that are left may sum to nothing.
        for (sum, &total) in out.iter_mut().zip(&self.totals) {
            *sum = if total > 0.0 { *sum / total } else { 0.0 };
        }
    }

    /// Sorts the neighbours from the shortest z on, and returns their lengths.
    fn sort(&mut self) -> Vec<f64> {
        let mut measured: Vec<_> =
            self.neighbours.drain(..).map(|own| (own.length(), own)).collect();
        measured.sort_by(|a, b| a.0.total_cmp(&b.0));
        let lengths;
        (lengths, self.neighbours) = measured.into_iter().unzip();
        lengths
    }

    fn drop_longest(&mut self, count: usize) {
        let left = self.sort().len() - count;
        self.neighbours.truncate(left);
    }

    fn clip_longest(&mut self, count: usize) {
        let lengths = self.sort();
        let radius = lengths[lengths.len() - count - 1];
        for (neighbour, length) in self.neighbours.iter_mut().zip(lengths) {
            if length > radius {
                neighbour.weight *= radius / length;
                neighbour.differences.retain(|_| length.is_finite());
            }
        }
    }

    fn drop_farthest(&mut self, mean: &mut [f64]) {
        self.write_mean(mean);
        let unbounded = self.neighbours.iter().position(|own| own.length().is_infinite());
        let distances = self.neighbours.iter().map(|own| own.distance_from(|m| mean[m]));
        let farthest = || distances.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map(|own| own.0);
        let Some(place) = unbounded.or_else(farthest) else { return };
        let dropped = self.neighbours.remove(place);
        dropped.differences.iter().for_each(|&(m, _)| self.totals[m] -= dropped.weight);
    }

    /// Says whether any coordinate had enough values.
    fn write_trimmed_mean(&self, tolerated: usize, out: &mut [f64]) -> bool {
        let room = self.neighbours.len();
        let mut columns = vec![0.0; out.len() * room];
        let mut counts = vec![0; out.len()];
        for &(m, z) in self.neighbours.iter().flat_map(|own| &own.differences) {
            columns[m * room + counts[m]] = z;
            counts[m] += 1;
        }
        for ((mean, column), &count) in out.iter_mut().zip(columns.chunks_mut(room)).zip(&counts) {
            column[..count].sort_unstable_by(f64::total_cmp);
            let kept = column.get(tolerated..count.saturating_sub(tolerated)).unwrap_or_default();
            *mean = kept.iter().sum::<f64>() / (1 + kept.len()) as f64;
        }
        counts.iter().any(|&count| count > 2 * tolerated)
    }
}
