//! A method, and its agent's view of the world in the toolkit's vectors.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};

use bumpalo::Bump;
use dinosim_support::lanes::LANES;

use super::variable::Variable;
use super::vector::{Expression, Vector};
use crate::agent::Context;

/// One agent of a method with `N` variables. The same code runs under every timing and fault.
///
/// A round is: [`prepare`](Self::prepare), send, wait, receive, [`update`](Self::update).
pub trait Method<const N: usize>: Send + Sized + 'static {
    /// The first is the agent's estimate of the optimum, and starts at its starting point. The
    /// others start at zero.
    const VARIABLES: [Variable; N];

    /// Gives the variables their first values, and returns whatever else the agent keeps.
    fn start(me: &mut Me, variables: [Vector; N]) -> Self;

    /// What is done just before the variables are sent.
    fn prepare(&mut self, me: &mut Me, variables: [Vector; N]) {
        let _ = (me, variables);
    }

    /// Which variables travel in the agent's round number `round`, for an iteration that takes
    /// several. A message waits for its receiver's next round that sends the same variables.
    fn travels(&self, round: u64) -> [bool; N] {
        let _ = round;
        [true; N]
    }

    /// Whether the agent only listens in its round number `round`, as if it had no out-links.
    fn is_silent(&self, round: u64) -> bool {
        let _ = round;
        false
    }

    /// Ends a round. `variables` are as they were sent, and `results` are what each one's verb made
    /// of it. For one that did not travel, that is the variable itself.
    fn update(&mut self, me: &mut Me, variables: [Vector; N], results: [Vector; N]);
}

/// An agent's own function, step and randomness. It has all that a [`Context`] has.
///
/// A vector that it returns lasts until the end of the call into the method.
pub struct Me<'a> {
    cx: Context<'a>,
    arena: &'a Bump,
    /// Room for new vectors, after which they come from the `arena`.
    pub(crate) spare: Cell<&'a mut [f64]>,
    /// What is to be sent of the addressed variable, if the method has one.
    unicasts: Option<&'a mut Vec<Unicast>>,
    /// Each variable that was heard, its sender, and the sender's vector.
    pub(crate) heard: &'a [(Vector<'a>, usize, Vector<'a>)],
}

/// A neighbour, and what it alone is to get.
pub(crate) type Unicast = (usize, Vec<f64>);

impl<'a> Deref for Me<'a> {
    type Target = Context<'a>;

    #[inline]
    fn deref(&self) -> &Context<'a> {
        &self.cx
    }
}

impl<'a> DerefMut for Me<'a> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Context<'a> {
        &mut self.cx
    }
}

impl<'a> Me<'a> {
    /// One that has heard nothing, and has no spare room.
    #[inline]
    pub(crate) fn new(
        cx: Context<'a>,
        arena: &'a Bump,
        unicasts: Option<&'a mut Vec<Unicast>>,
    ) -> Self {
        Self { cx, arena, spare: Cell::default(), unicasts, heard: &[] }
    }

    /// A new vector of no particular value.
    #[inline]
    pub(super) fn take(&self, length: usize) -> &'a mut [f64] {
        let mut spare = self.spare.take();
        let taken = spare.split_off_mut(..length.next_multiple_of(LANES));
        self.spare.set(spare);
        &mut taken.unwrap_or_else(|| self.arena.alloc_slice_fill_copy(length, 0.0))[..length]
    }

    #[inline]
    pub(super) fn zeros(&self, length: usize) -> &'a mut [f64] {
        let zeros = self.take(length);
        zeros.fill(0.0);
        zeros
    }

    pub(super) fn evaluate(&self, value: impl Expression) -> &'a mut [f64] {
        let entries = self.take(value.length());
        Vector::from(&mut *entries).set(value);
        entries
    }

    /// The entries of `x`, which are not copied if it is a plain vector.
    ///
    /// # Safety
    /// No [`Vector`] may be written while the slice is in use.
    #[expect(unsafe_code, reason = "a copy of the point is a measurable part of a small update")]
    #[inline]
    pub(super) unsafe fn point<'x>(&self, x: &'x impl Expression) -> &'x [f64]
    where
        'a: 'x,
    {
        match x.cells() {
            // SAFETY: a cell has the layout of its number, and the caller keeps it unchanged.
            Some(cells) => unsafe { &*(std::ptr::from_ref(cells) as *const [f64]) },
            None => self.evaluate(*x),
        }
    }

    /// The expression's present value, in a vector of its own.
    #[inline]
    pub fn copy(&self, value: impl Expression) -> Vector<'a> {
        self.evaluate(value).into()
    }

    /// Runs one pass of a long loop, and then frees the vectors that it made.
    pub fn briefly<T>(&mut self, pass: impl FnOnce(&mut Me<'_>) -> T) -> T {
        let arena = Bump::new();
        let mut brief = Me::new(self.cx.reborrow(), &arena, self.unicasts.as_deref_mut());
        brief.spare.set(self.spare.get_mut());
        pass(&mut brief)
    }

    /// The gradient of the agent's function, with the scenario's `batch`, `clip` and `gradient_noise`.
    #[inline]
    #[expect(unsafe_code, reason = "see `point`")]
    pub fn gradient(&mut self, x: impl Expression) -> Vector<'a> {
        let gradient = self.zeros(x.length());
        // SAFETY: the objective has no handle on the agent's vectors.
        let x = unsafe { self.point(&x) };
        self.cx.gradient(x, gradient);
        gradient.into()
    }

    /// The sum of some samples' loss gradients. See [`Context::gradient_on`].
    pub fn gradient_on(&mut self, x: impl Expression, samples: &[usize]) -> Vector<'a> {
        let gradient = self.zeros(x.length());
        let x = self.evaluate(x);
        self.cx.gradient_on(x, samples, gradient);
        gradient.into()
    }

    /// The agent's function.
    pub fn value(&mut self, x: impl Expression) -> f64 {
        let x = self.evaluate(x);
        self.cx.value(x)
    }

    /// The prox of the objective's non-smooth term. See [`Context::prox`].
    #[inline]
    pub fn prox(&mut self, v: impl Expression, step: f64) -> Vector<'a> {
        let v = self.evaluate(v);
        self.cx.prox(v, step);
        v.into()
    }

    /// What the scenario's compressor leaves of a vector of d entries. Send it in a variable that
    /// is [`compressed_already`](Variable::compressed_already). `qsgd` is unbiased here; times
    /// [`Context::contraction_factor`] it is a contraction.
    pub fn compress(&mut self, v: impl Expression) -> Vector<'a> {
        let v = self.evaluate(v);
        self.cx.compress(v);
        v.into()
    }

    /// In `prepare`: sets what `neighbour` gets of the [addressed](Variable::addressed) variable.
    pub fn address(&mut self, neighbour: usize, value: impl Expression) {
        let value = self.evaluate(value).to_vec();
        if let Some(unicasts) = &mut self.unicasts {
            unicasts.retain(|unicast| unicast.0 != neighbour);
            unicasts.push((neighbour, value));
        }
    }

    /// In `update`: each neighbour from which an [exchanged](Variable::exchanged) or
    /// [addressed](Variable::addressed) variable arrived, and its newest vector.
    pub fn heard(
        &self,
        variable: Vector<'_>,
    ) -> impl Iterator<Item = (usize, Vector<'a>)> + use<'a> {
        let wanted = variable.0.as_ptr().addr();
        let own = self.heard.iter().filter(move |heard| heard.0.0.as_ptr().addr() == wanted);
        own.map(|&(_, sender, vector)| (sender, vector))
    }
}
