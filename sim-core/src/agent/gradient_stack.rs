//! Gradients that an objective takes for several agents in one call, before they ask one by one.

use dinosim_objectives::Objective;

/// Agents first run with this `is_listing`, which only notes where each takes its first gradient.
#[derive(Default)]
pub(crate) struct GradientStack {
    pub is_listing: bool,
    /// Whether an agent has asked at another point than was listed.
    pub has_missed: bool,
    /// In rising order.
    agents: Vec<usize>,
    /// Each tells one of its agent's gradients from the others.
    seeds: Vec<u64>,
    points: Vec<f64>,
    gradients: Vec<f64>,
}

impl GradientStack {
    pub fn start_listing(&mut self) {
        self.is_listing = true;
        self.agents.clear();
        self.seeds.clear();
        self.points.clear();
    }

    pub fn list(&mut self, agent: usize, seed: u64, x: &[f64]) {
        if self.agents.last() != Some(&agent) {
            self.agents.push(agent);
            self.seeds.push(seed);
            self.points.extend_from_slice(x);
        }
    }

    /// After a failure the agents ask by themselves, so that it is reported for the right one.
    pub fn evaluate(&mut self, objective: &dyn Objective, batch: Option<usize>) {
        self.is_listing = false;
        self.gradients.resize(self.points.len(), 0.0);
        let Self { agents, seeds, points, gradients, .. } = self;
        if !agents.is_empty()
            && objective.stacked_gradients(agents, points, batch, seeds, gradients).is_err()
        {
            agents.clear();
        }
    }

    /// Writes the gradient, if it is among those that were listed.
    pub fn take(&mut self, agent: usize, seed: u64, x: &[f64], out: &mut [f64]) -> bool {
        let place =
            self.agents.binary_search(&agent).ok().filter(|&place| self.seeds[place] == seed);
        let Some(row) = place.map(|place| place * x.len()..(place + 1) * x.len()) else {
            return false;
        };
        let is_listed = self.points[row.clone()] == *x;
        self.has_missed |= !is_listed;
        if is_listed {
            out.copy_from_slice(&self.gradients[row]);
        }
        is_listed
    }
}
