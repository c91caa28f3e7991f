//! Small parts that several methods share.

use std::cell::OnceCell;

use super::me::Me;
use super::vector::{Buffer, Vector};
use crate::agent::Context;

/// Windows of B rounds, with vectors that are kept from a window's first round until its last.
#[derive(Debug, Clone)]
pub struct Window {
    length: u64,
    /// Boxed, to keep small the agents whose windows last one round.
    kept: OnceCell<Box<Buffer>>,
}

impl Window {
    /// Windows of `length` rounds each.
    pub fn new(length: u64) -> Self {
        Self { length, kept: OnceCell::new() }
    }

    /// The number of the present window, from 1.
    #[inline]
    pub fn number(&self, cx: &Context<'_>) -> u64 {
        if self.length == 1 { cx.round() } else { cx.round().div_ceil(self.length) }
    }

    /// Whether this is a window's first round.
    #[inline]
    pub fn opens(&self, cx: &Context<'_>) -> bool {
        self.length == 1 || cx.round() % self.length == 1
    }

    /// Whether this is a window's last round.
    #[inline]
    pub fn closes(&self, cx: &Context<'_>) -> bool {
        self.length == 1 || cx.round().is_multiple_of(self.length)
    }

    /// What `first` gave in this window's first round. In a window of one round nothing is copied,
    /// so hand it a [`copy`](Me::copy) of a variable that will change before it is last read.
    #[inline]
    pub fn hold<'s, 'a: 's, const K: usize>(
        &'s self,
        me: &mut Me<'a>,
        first: impl FnOnce(&mut Me<'a>) -> [Vector<'s>; K],
    ) -> [Vector<'s>; K] {
        let fresh = if self.opens(me) { Some(first(me)) } else { None };
        if let (1, Some(fresh)) = (self.length, fresh) {
            return fresh;
        }
        let dim = me.dim();
        let all = self.kept.get_or_init(|| Box::new(Buffer::zeros(K * dim))).vector();
        let kept: [Vector<'s>; K] =
            std::array::from_fn(|index| Vector(&all.0[index * dim..][..dim]));
        if let Some(fresh) = fresh {
            kept.iter().zip(fresh).for_each(|(kept, value)| kept.set(value));
        }
        kept
    }
}

/// A vector of d entries for each agent that can ever be a neighbour, at first zero.
#[derive(Debug, Clone)]
pub struct PerNeighbour {
    neighbours: Vec<usize>,
    vectors: Vec<Buffer>,
}

impl PerNeighbour {
    /// For this agent's [neighbours](Context::neighbours).
    pub fn new(cx: &Context<'_>) -> Self {
        let neighbours = cx.neighbours();
        Self { vectors: vec![Buffer::zeros(cx.dim()); neighbours.len()], neighbours }
    }

    /// The vector for a neighbour. It panics for any other agent.
    pub fn of(&self, neighbour: usize) -> Vector<'_> {
        let place = self.neighbours.binary_search(&neighbour);
        self.vectors[place.unwrap_or_else(|_| panic!("agent {neighbour} is no neighbour"))].vector()
    }

    /// Each neighbour and its vector, in rising order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (usize, Vector<'_>)> {
        self.neighbours.iter().copied().zip(self.vectors.iter().map(Buffer::vector))
    }

    /// The sum of the vectors.
    pub fn sum<'a>(&self, me: &Me<'a>) -> Vector<'a> {
        let sum = Vector::from(me.zeros(me.dim()));
        self.iter().for_each(|(_, vector)| sum.set(sum + vector));
        sum
    }
}

/// Gossip with momentum: v⁺ = (1 + η)Wv − ηv⁻, with η = (1 − √(1 − λ₂²))/(1 + √(1 − λ₂²)).
/// It needs about the square root of the rounds that plain gossip does.
#[derive(Debug, Clone)]
pub struct AcceleratedGossip {
    momentum: f64,
    previous: Buffer,
}

impl AcceleratedGossip {
    /// η for the scenario's W, from [`Context::mixing_rate`].
    pub fn momentum(cx: &Context<'_>) -> f64 {
        let root = (1.0 - cx.mixing_rate().powi(2)).max(0.0).sqrt();
        (1.0 - root) / (1.0 + root)
    }

    /// For vectors of d entries.
    pub fn new(cx: &Context<'_>) -> Self {
        Self { momentum: Self::momentum(cx), previous: Buffer::zeros(cx.dim()) }
    }

    /// Starts a series of rounds on `v`, with v⁻ = v.
    pub fn begin(&self, v: Vector<'_>) {
        self.previous.vector().set(v);
    }

    /// Takes one round, given the mixed `v`.
    pub fn advance(&self, me: &Me<'_>, v: Vector<'_>, mixed: Vector<'_>) {
        let previous = self.previous.vector();
        let next = me.copy((1.0 + self.momentum) * mixed - self.momentum * previous);
        previous.set(v);
        v.set(next);
    }
}
