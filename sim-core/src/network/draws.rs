//! The graphs that a changing topology goes through.

use dinosim_support::random::{Purpose, Stream, stream};
use rand::RngExt;

use super::generate::{self, Edges};
use super::geometric::Plane;
use super::matchings::Matchings;
use crate::spec::Topology;

/// Random-waypoint motion: each agent heads straight for a random point, and then for the next.
struct Motion {
    plane: Plane,
    speed: f64,
    /// Each agent's stream, and where it is heading.
    goals: Vec<(Stream, [f64; 2])>,
}

impl Motion {
    fn new(plane: Plane, speed: f64, seed: u64) -> Self {
        let first_goal = |agent: usize| {
            let mut rng = stream(seed, Purpose::Motion, agent as u64);
            let goal = [rng.random(), rng.random()];
            (rng, goal)
        };
        Self { goals: (0..plane.points.len()).map(first_goal).collect(), plane, speed }
    }

    /// Moves every agent for one time unit.
    fn advance(&mut self) {
        for (point, (rng, goal)) in self.plane.points.iter_mut().zip(&mut self.goals) {
            let mut left = self.speed;
            loop {
                let [dx, dy] = [goal[0] - point[0], goal[1] - point[1]];
                let distance = (dx * dx + dy * dy).sqrt();
                if distance > left {
                    *point = [point[0] + dx * left / distance, point[1] + dy * left / distance];
                    break;
                }
                left -= distance;
                *point = std::mem::replace(goal, [rng.random(), rng.random()]);
            }
        }
    }
}

/// An endless run of graphs, of which a fixed topology uses the first.
pub(super) struct Draws<'a> {
    topology: &'a Topology,
    agents: usize,
    seed: u64,
    index: u64,
    /// Whether the first graph was strongly connected. If not, the others are taken as they come.
    pub connected: bool,
    motion: Option<Motion>,
    pub matchings: Option<Matchings>,
}

impl<'a> Draws<'a> {
    pub fn new(topology: &'a Topology, agents: usize, seed: u64) -> Self {
        let matchings = Matchings::new(topology, agents, seed);
        Self { topology, agents, seed, index: 0, connected: true, motion: None, matchings }
    }

    pub fn next_graph(&mut self) -> Edges {
        self.index += 1;
        if let Some(matchings) = &self.matchings {
            return matchings.draw(self.index - 1);
        }
        if let Some(motion) = &mut self.motion {
            motion.advance();
            return motion.plane.edges();
        }
        let drawn = generate::draw(
            self.topology,
            self.agents,
            self.seed,
            self.index - 1,
            self.connected,
            self.index == 1,
        );
        if self.index == 1 {
            self.connected = drawn.connected;
        }
        if let (Topology::Geometric { speed: Some(speed), .. }, Some(plane)) =
            (self.topology, drawn.plane)
        {
            self.motion = Some(Motion::new(plane, *speed, self.seed));
        }
        drawn.edges
    }

    /// Where the agents are, if they have places.
    pub fn points(&self) -> Option<&[[f64; 2]]> {
        self.motion.as_ref().map(|motion| &motion.plane.points[..])
    }
}
