//! What attackers know of one variable: the last value that each honest agent sent.

use std::cell::OnceCell;

pub(crate) struct Overheard {
    length: usize,
    /// A row for each agent, with NaN for what it has not sent.
    values: Vec<f64>,
    /// Each coordinate's mean and standard deviation, until the next change.
    moments: OnceCell<Vec<[f64; 2]>>,
}

impl Overheard {
    pub fn new(agents: usize, length: usize) -> Self {
        Self { length, values: vec![f64::NAN; agents * length], moments: OnceCell::new() }
    }

    fn row_mut(&mut self, agent: usize) -> &mut [f64] {
        self.moments.take();
        &mut self.values[agent * self.length..][..self.length]
    }

    /// The `values` are at the coordinates of the `mask`, or without one at all.
    pub fn note(&mut self, agent: usize, mask: &[u32], values: &[f64]) {
        let row = self.row_mut(agent);
        match mask {
            [] => row.copy_from_slice(values),
            _ => mask.iter().zip(values).for_each(|(&m, &value)| row[m as usize] = value),
        }
    }

    pub fn forget(&mut self, agent: usize) {
        self.row_mut(agent).fill(f64::NAN);
    }

    pub fn agents(&self) -> usize {
        self.values.len() / self.length
    }

    pub fn row(&self, agent: usize) -> &[f64] {
        &self.values[agent * self.length..][..self.length]
    }

    /// NaN in a coordinate that no agent has sent.
    pub fn moments(&self) -> &[[f64; 2]] {
        self.moments.get_or_init(|| {
            let means = self.means_of(|_, value| value);
            let variances = self.means_of(|m, value| (value - means[m]).powi(2));
            means.iter().zip(variances).map(|(&mean, variance)| [mean, variance.sqrt()]).collect()
        })
    }

    /// For each coordinate, the mean of a `term` of it and its value, over the agents that sent it.
    fn means_of(&self, term: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let mut sums = vec![[0.0; 2]; self.length];
        for row in self.values.chunks(self.length) {
            for (m, &value) in row.iter().enumerate().filter(|entry| !entry.1.is_nan()) {
                sums[m] = [sums[m][0] + term(m, value), sums[m][1] + 1.0];
            }
        }
        sums.into_iter().map(|[sum, count]| sum / count).collect()
    }
}
