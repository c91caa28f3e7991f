//! The trait that every objective implements, linked or loaded.

use crate::{Error, Result};

/// The local functions f_0 … f_(n−1) of n agents, who together minimise (1/n) Σ f_i.
///
/// One value serves every algorithm and thread of a trial, so each method must give the same
/// answer whenever it gets the same arguments. Every `x` and `out` has [`dim`](Self::dim) entries
/// unless stated, and `out` holds old values that must all be overwritten.
pub trait Objective: Send + Sync {
    /// The number of coordinates, d.
    fn dim(&self) -> usize;

    /// f_agent(x).
    fn value(&self, agent: usize, x: &[f64]) -> Result<f64>;

    /// Writes ∇f_agent(x), or a subgradient where there is no gradient.
    fn gradient(&self, agent: usize, x: &[f64], out: &mut [f64]) -> Result<()>;

    /// The exact minimiser of the sum over the agents whose entry in `members` is true.
    /// With `None`, dinosim computes one centrally.
    fn optimum(&self, members: &[bool]) -> Result<Option<Vec<f64>>> {
        let _ = members;
        Ok(None)
    }

    /// Where `agent` starts unless the scenario says otherwise. With `None`, at zero.
    fn start(&self, agent: usize) -> Result<Option<Vec<f64>>> {
        let _ = agent;
        Ok(None)
    }

    /// Writes an unbiased estimate of ∇f_agent(x) from `batch` samples, chosen by `seed` alone.
    fn batch_gradient(
        &self,
        agent: usize,
        x: &[f64],
        batch: usize,
        seed: u64,
        out: &mut [f64],
    ) -> Result<()> {
        let _ = (agent, x, batch, seed, out);
        Err(Error::new(
            "this objective has no mini-batch gradient; remove `batch` from the algorithm",
        ))
    }

    /// Σ f_i(x) over all agents, where that is cheaper than asking each of them.
    fn total_value(&self, x: &[f64]) -> Result<Option<f64>> {
        let _ = x;
        Ok(None)
    }

    /// The names of further metrics, such as `accuracy`. Each becomes a column of the results.
    fn metric_names(&self) -> Vec<String> {
        Vec::new()
    }

    /// Writes one value for each of [`metric_names`](Self::metric_names), at `x`.
    fn metrics(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let _ = (x, out);
        Ok(())
    }

    /// Bounds on the eigenvalues of f_agent's Hessian, or with `None` of the Hessian of
    /// (1/n) Σ f_i, where they are known.
    fn curvature(&self, agent: Option<usize>) -> Result<Option<Curvature>> {
        let _ = agent;
        Ok(None)
    }

    /// One line on the data, for the caption of a figure.
    fn description(&self) -> String {
        String::new()
    }

    /// Writes Σ ∇f_i(x) over all agents and answers true, where that is cheaper than asking each.
    fn total_gradient(&self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        let _ = (x, out);
        Ok(false)
    }

    /// Writes the mean of all agents' gradients, if that is quicker than taking them one by one.
    #[doc(hidden)]
    fn mean_gradient(&self, x: &[f64], out: &mut [f64]) -> bool {
        let _ = (x, out);
        false
    }

    /// How many samples f_agent is a sum over, if it is one. Gradients are then counted in samples.
    fn samples(&self, agent: usize) -> Result<Option<usize>> {
        let _ = agent;
        Ok(None)
    }

    /// Writes the gradient of one sample's term, for SAGA and SVRG. Those of all an agent's
    /// [`samples`](Self::samples), which count from 0, must add up to ∇f_agent(x).
    fn sample_gradient(
        &self,
        agent: usize,
        sample: usize,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let _ = (agent, sample, x, out);
        Err(Error::new("this objective has no gradients of single samples"))
    }

    /// For a problem (1/n) Σ f_i + h, where all agents know h and no other method includes it:
    /// replaces `x` with argmin_u h(u) + ‖u − x‖²/(2·step), and answers true. With a `step` of 0 that
    /// is the projection on h's domain.
    fn prox(&self, x: &mut [f64], step: f64) -> Result<bool> {
        let _ = (x, step);
        Ok(false)
    }

    /// h(x), without any constraint's infinity.
    fn penalty(&self, x: &[f64]) -> Result<f64> {
        let _ = x;
        Ok(0.0)
    }

    /// Writes a subgradient of h and answers true. Without one, as for a constraint, only methods
    /// with a prox can run.
    fn penalty_subgradient(&self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        let _ = (x, out);
        Ok(false)
    }

    /// False for a problem without one minimiser, such as a neural network. None is then sought.
    fn has_optimum(&self) -> bool {
        true
    }

    /// A minimiser by a method of the objective's own, where [`optimum`](Self::optimum) gives none.
    #[doc(hidden)]
    fn approximate_optimum(
        &self,
        members: &[bool],
        cancelled: &dyn Fn() -> bool,
    ) -> Option<Optimum> {
        let _ = (members, cancelled);
        None
    }

    /// Runs `probe`, whose calls must leave no trace in a later run. Returns what the objective knows to
    /// limit its accuracy.
    #[doc(hidden)]
    fn inspect(&self, probe: &mut dyn FnMut()) -> Vec<String> {
        probe();
        Vec::new()
    }

    /// Whether agents take their gradients from [`stacked_gradients`](Self::stacked_gradients): those of
    /// mini-batches, or else those on all samples.
    #[doc(hidden)]
    fn stacks_gradients(&self, of_batches: bool) -> bool {
        let _ = of_batches;
        false
    }

    /// Writes several agents' gradients, at `x` and into `out` one after another. Each has a seed for its
    /// `batch`. Unlike any other call, it may change what is kept for these agents.
    #[doc(hidden)]
    fn stacked_gradients(
        &self,
        agents: &[usize],
        x: &[f64],
        batch: Option<usize>,
        seeds: &[u64],
        out: &mut [f64],
    ) -> Result<()> {
        let _ = (agents, x, batch, seeds, out);
        Err(Error::new("this objective has no stacked gradients"))
    }

    /// Forgets what is kept for an agent, such as the statistics of a batch norm.
    #[doc(hidden)]
    fn restart_agent(&self, agent: usize) -> Result<()> {
        let _ = agent;
        Ok(())
    }

    /// [`metrics`](Self::metrics) with what is kept for this agent.
    #[doc(hidden)]
    fn agent_metrics(&self, agent: usize, x: &[f64], out: &mut [f64]) -> Result<()> {
        let _ = agent;
        self.metrics(x, out)
    }

    /// What it takes to make a trained model of the states of the run that has just ended.
    #[doc(hidden)]
    fn stored_model(&self) -> Result<Option<String>> {
        Ok(None)
    }

    /// Writes the sum of these samples' gradients, without a penalty that belongs to none of them.
    #[doc(hidden)]
    fn loss_gradient(
        &self,
        agent: usize,
        samples: &[usize],
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let mut term = vec![0.0; out.len()];
        out.fill(0.0);
        for &sample in samples {
            self.sample_gradient(agent, sample, x, &mut term)?;
            out.iter_mut().zip(&term).for_each(|(sum, term)| *sum += term);
        }
        Ok(())
    }

    /// Whether the functions change with time. This value stays at time 0, and each run moves a
    /// [copy](Self::copy_for_run).
    #[doc(hidden)]
    fn moves(&self) -> bool {
        false
    }

    /// The same functions at time 0, for one run alone.
    #[doc(hidden)]
    fn copy_for_run(&self) -> Result<Box<dyn Objective>> {
        Err(Error::new("this objective does not move"))
    }

    /// Moves such a copy to the next whole time, and says whether that may have changed it.
    #[doc(hidden)]
    fn advance(&self, time: u64) -> Result<bool> {
        let _ = time;
        Ok(false)
    }

    /// What this agent's gradient will read, if that is worth fetching ahead.
    #[doc(hidden)]
    fn gradient_data(&self, _agent: usize) -> &[f64] {
        &[]
    }

    /// For a linear model, the short form of its samples' gradients.
    #[doc(hidden)]
    fn slopes(&self) -> Option<&dyn Slopes> {
        None
    }
}

/// In a linear model, a sample's gradient is its row times one slope for each output.
#[doc(hidden)]
pub trait Slopes: Sync {
    fn outputs(&self) -> usize;
    fn of_sample(&self, agent: usize, sample: usize, x: &[f64], slopes: &mut [f64]);
    /// Adds `factor` times the gradient that these slopes stand for.
    fn add_gradient(
        &self,
        agent: usize,
        sample: usize,
        slopes: &[f64],
        factor: f64,
        out: &mut [f64],
    );
    /// Adds the gradient of one agent's smooth penalty, which belongs to no sample.
    fn add_penalty_gradient(&self, x: &[f64], out: &mut [f64]);
    /// Whether [`replace`](Self::replace) may be called.
    fn can_replace(&self) -> bool;
    /// Writes where each of these of an agent's samples lies among all.
    fn find_rows(&self, agent: usize, samples: &[u32], rows: &mut [u32]);
    /// Takes a step of SAGA on one sample, in a single pass.
    fn replace(&self, step: &mut Replacement<'_>);
}

/// One sample's slope is replaced with that at `x`, which changes its gradient by some Δ.
#[doc(hidden)]
pub struct Replacement<'a> {
    /// The sample's [row](Slopes::find_rows), and that of the agent's next step, to fetch ahead.
    pub row: u32,
    pub next_row: u32,
    pub x: &'a [f64],
    pub slope: &'a mut f64,
    /// The sum of all samples' last gradients, which gains Δ.
    pub sum: &'a mut [f64],
    pub weight: f64,
    /// Gets the old `sum`, plus the penalty's gradient, plus `weight`·Δ.
    pub out: &'a mut [f64],
}

/// Bounds on the eigenvalues of a Hessian.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Curvature {
    /// The upper bound, L.
    pub smoothness: f64,
    /// The lower bound, μ.
    pub strong_convexity: f64,
}

/// The point that residuals are measured from, and how well it is known.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Optimum {
    /// The minimiser, x*.
    pub x: Vec<f64>,
    /// An estimate of the distance from `x` to the true minimiser; 0 where it is exact to rounding.
    pub accuracy: f64,
    /// An estimate of how far the members' mean function at `x` lies above its minimum.
    pub value_accuracy: f64,
    /// How it was found, in a few words.
    pub method: String,
}

impl Optimum {
    /// An optimum that was found by `method`, to the given accuracies.
    pub fn new(x: Vec<f64>, accuracy: f64, value_accuracy: f64, method: impl Into<String>) -> Self {
        Self { x, accuracy, value_accuracy, method: method.into() }
    }
}
