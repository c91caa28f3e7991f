//! What every reader of graphs collects.

use std::collections::BTreeSet;

use super::options::Options;
use crate::text::looks_numeric;
use crate::{Nodes, Reading};

/// What a file says of its own links.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Direction {
    #[default]
    Unstated,
    Directed,
    Undirected,
    /// It speaks of both, or gives each link a direction of its own.
    Mixed,
}

#[derive(Debug, Clone)]
pub struct Graph {
    pub nodes: Nodes,
    /// Sorted, without loops or repeats, and with both directions of each undirected edge.
    pub links: Vec<(u32, u32)>,
    pub direction: Direction,
    /// Whether its owner may well have another order of the nodes in mind than the agents'.
    pub order_in_doubt: bool,
    pub reading: Reading,
}

#[derive(Default)]
pub(super) struct Links {
    /// Each with whether it says itself that it is undirected.
    listed: Vec<(u32, u32, Option<bool>)>,
    weightless: usize,
    pub weighted: bool,
}

impl Links {
    /// A row of weight 0 is no link.
    pub fn add(&mut self, [from, to]: [u32; 2], undirected: Option<bool>, weight: Option<f64>) {
        self.weighted |= weight.is_some_and(|weight| weight != 0.0 && weight != 1.0);
        if weight == Some(0.0) {
            self.weightless += 1;
        } else {
            self.listed.push((from, to, undirected));
        }
    }

    pub fn weightless(&self) -> usize {
        self.weightless
    }

    /// `stated` is the direction of the links that have none of their own.
    pub fn finish(
        self,
        nodes: Nodes,
        stated: Direction,
        options: Options,
        mut reading: Reading,
    ) -> Graph {
        let undirected = |own: Option<bool>| own.unwrap_or(stated == Direction::Undirected);
        let two_way = self.listed.iter().filter(|link| undirected(link.2)).count();
        let direction = match two_way {
            0 if self.listed.iter().any(|link| link.2.is_some()) => Direction::Directed,
            0 => stated,
            _ if two_way == self.listed.len() => Direction::Undirected,
            _ => Direction::Mixed,
        };
        let mut links = BTreeSet::new();
        let loops = self.listed.iter().filter(|link| link.0 == link.1).count();
        for &(from, to, own) in self.listed.iter().filter(|link| link.0 != link.1) {
            links.insert((from, to));
            if options.symmetric.unwrap_or(undirected(own)) {
                links.insert((to, from));
            }
        }
        let distinct: BTreeSet<(u32, u32)> = self
            .listed
            .iter()
            .filter(|link| link.0 != link.1)
            .map(|link| (link.0, link.1))
            .collect();
        let one_way = links.iter().filter(|&&(from, to)| !links.contains(&(to, from))).count();

        nodes.describe(&mut reading);
        reading.count(links.len(), "link");
        reading.state(match (options.symmetric, direction) {
            (Some(true), _) => "undirected, as `symmetric` says",
            (None, Direction::Undirected) => "undirected, as the file says",
            _ if one_way == 0 => "each in both directions",
            (None, Direction::Mixed) if two_way > 0 => "partly directed, as the file says",
            (_, Direction::Directed) => "directed, as the file says",
            _ => "directed",
        });
        reading.skip_some(self.weightless, "link", "of weight 0");
        reading.skip_some(loops, "loop", "");
        reading.skip_some(self.listed.len() - loops - distinct.len(), "repeated link", "");
        if self.weighted {
            reading.skip("the weights");
        }
        match (options.symmetric, direction) {
            _ if one_way == 0 => {}
            (Some(false), _) if two_way > 0 => reading.warn(
                "the file says that it is undirected, and symmetric = false makes its links one-way; remove that key to follow the file",
            ),
            (None, Direction::Mixed) if two_way == 0 => reading.warn(
                "its heading speaks of an undirected graph, and is not clear, so it is read as directed; set symmetric = true or false",
            ),
            _ => {}
        }
        let are_words = nodes.names.iter().any(|name| !looks_numeric(name));
        let order_in_doubt = are_words && !nodes.names.is_sorted();
        Graph { nodes, links: links.into_iter().collect(), direction, order_in_doubt, reading }
    }
}
