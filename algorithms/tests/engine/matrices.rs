//! Dense matrices of a small network, for writing a method as its paper does.

use std::ops::{Add, Mul, Sub};

use dinosim_core::network::History;
use dinosim_core::spec::Init;
use dinosim_core::time::Time;

use crate::harness::{SMALL, Setup};

pub const N: usize = 6;
pub const D: usize = 5;
pub const ROUNDS: usize = 30;
pub const A: f64 = 0.03;

#[derive(Debug, Clone)]
pub struct M(pub Vec<Vec<f64>>);

pub fn matrix(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> M {
    M((0..rows).map(|i| (0..columns).map(|j| entry(i, j)).collect()).collect())
}

pub fn eye() -> M {
    matrix(N, N, |i, j| f64::from(i == j))
}

impl M {
    pub fn map(&self, entry: impl Fn(usize, usize, f64) -> f64) -> M {
        matrix(self.0.len(), self.0[0].len(), |i, j| entry(i, j, self.0[i][j]))
    }

    pub fn over(&self, weights: &M) -> M {
        self.map(|i, _, x| x / weights.0[i][0])
    }
}

impl Add<&M> for M {
    type Output = M;
    fn add(self, other: &M) -> M {
        self.map(|i, j, x| x + other.0[i][j])
    }
}

impl Sub<&M> for M {
    type Output = M;
    fn sub(self, other: &M) -> M {
        self + &(-1.0 * other)
    }
}

impl Mul<&M> for f64 {
    type Output = M;
    fn mul(self, other: &M) -> M {
        other.map(|_, _, x| self * x)
    }
}

impl Mul<&M> for &M {
    type Output = M;
    fn mul(self, other: &M) -> M {
        matrix(N, other.0[0].len(), |i, j| (0..N).map(|k| self.0[i][k] * other.0[k][j]).sum())
    }
}

/// One round's links: entry (i, j) is 1 for a link from j to i.
pub struct Round(pub M);

impl Round {
    pub fn rows(&self) -> M {
        let pattern = eye() + &self.0;
        pattern.map(|i, _, x| x / pattern.0[i].iter().sum::<f64>())
    }

    pub fn columns(&self) -> M {
        let pattern = eye() + &self.0;
        pattern.map(|_, j, x| x / pattern.0.iter().map(|row| row[j]).sum::<f64>())
    }

    pub fn metropolis(&self) -> M {
        let degree = |i: usize| self.0.0[i].iter().sum::<f64>();
        let others = self.0.map(|i, j, link| link / (1.0 + degree(i).max(degree(j))));
        others
            .map(|i, j, weight| if i == j { 1.0 - others.0[i].iter().sum::<f64>() } else { weight })
    }
}

pub struct Case {
    pub setup: Setup,
    pub rounds: Vec<Round>,
}

pub const DIRECTED: &str = "topology = { kind = 'erdos-renyi', p = 0.5, redraw_every = 2 }, failures = [{ kind = 'flap', mean_up = 4, mean_down = 1 }]";
pub const UNDIRECTED: &str =
    "topology = { kind = 'erdos-renyi', p = 0.5, symmetric = true, redraw_every = 1 }";
pub const FIXED_DIRECTED: &str = "topology = { kind = 'erdos-renyi', p = 0.4 }";
pub const FIXED_UNDIRECTED: &str = "topology = { kind = 'erdos-renyi', p = 0.5, symmetric = true }";

pub fn cases(network: &str) -> impl Iterator<Item = Case> {
    cases_of(SMALL, network)
}

pub fn cases_of(objective: (&str, &str), network: &str) -> impl Iterator<Item = Case> {
    (0..5).map(move |seed| {
        let setup = Setup {
            init: Init::Zeros {},
            ..Setup::new(objective, &format!("agents = {N}, {network}"), ROUNDS as u64, seed)
        };
        let mut history = History::new(&setup.network, Time::NEVER);
        let graph = &setup.network.graph;
        let round = |t: usize| {
            while history.next_time() <= Time::of_round(t as u64) {
                history.advance(&mut Vec::new());
            }
            Round(matrix(N, N, |i, j| {
                f64::from(graph.link(j, i).is_some_and(|link| history.up()[link]))
            }))
        };
        let rounds = (0..ROUNDS).map(round).collect();
        drop(history);
        Case { rounds, setup }
    })
}

pub fn zeros() -> M {
    matrix(N, D, |_, _| 0.0)
}

pub fn ones() -> M {
    matrix(N, 1, |_, _| 1.0)
}

impl Case {
    pub fn g(&self, x: &M) -> M {
        let mut gradients = zeros();
        (0..N)
            .for_each(|i| self.setup.objective.gradient(i, &x.0[i], &mut gradients.0[i]).unwrap());
        gradients
    }

    #[track_caller]
    pub fn expect(&self, algorithm: &str, x: &M) {
        // A local solve stops a little short of rounding.
        let bound = if algorithm.contains("admm") { 1e-10 } else { 1e-11 };
        let states = self.setup.run(algorithm).states;
        let error = states
            .iter()
            .zip(x.0.concat())
            .map(|(found, expected)| (found - expected).abs())
            .fold(0.0, f64::max);
        assert!(
            error < bound && states.iter().all(|x| x.is_finite()) && states[0] != 0.0,
            "{algorithm}: off by {error:e}"
        );
    }

    /// Applies `mix` to each coordinate, with the links of the senders whose round-robin mask has it.
    pub fn masked(&self, t: usize, keep: usize, z: &M, mix: impl Fn(&Round) -> M) -> M {
        let sends =
            |j: usize, m: usize| f64::from((0..keep).any(|c| ((j + t) * keep + c) % D == m));
        let mixed: Vec<M> = (0..D)
            .map(|m| &mix(&Round(self.rounds[t].0.map(|_, j, link| link * sends(j, m)))) * z)
            .collect();
        matrix(N, D, |i, m| mixed[m].0[i][m])
    }
}

/// What a round-robin mask of two leaves of each agent's row.
pub fn two_of(t: usize, rows: &M) -> M {
    rows.map(|j, m, x| if (0..2).any(|c| ((j + t) * 2 + c) % D == m) { x } else { 0.0 })
}
