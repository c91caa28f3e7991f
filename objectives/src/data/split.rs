//! Assigning rows to agents. Each row goes to exactly one, and each agent gets at least one.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::dataset::Dataset;
use crate::{Error, Result};
use dinosim_formats::names::{distinct_names, place_of};
use dinosim_support::random::{Purpose, Stream, batch_places, log_gamma, shuffle, stream};

/// How rows are assigned to agents.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Split {
    /// Equal runs of rows, in the file's order.
    Contiguous {},
    /// Equal shares, drawn at random in each trial.
    Iid {},
    /// Equal runs of rows, sorted by their label or target.
    Sorted {},
    /// Each class is assigned in shares drawn from a Dirichlet distribution.
    Dirichlet {
        /// The concentration: a small one gives each agent few classes.
        alpha: f64,
    },
}

/// The training rows of each agent, in rising order.
#[derive(Debug)]
pub(crate) struct Shares {
    rows: Vec<u32>,
    starts: Vec<usize>,
}

impl Shares {
    pub fn agents(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn of(&self, agent: usize) -> &[u32] {
        &self.rows[self.starts[agent]..self.starts[agent + 1]]
    }

    /// The rows of all the `members`.
    pub fn of_members(&self, members: &[bool]) -> Vec<u32> {
        (0..self.agents())
            .filter(|&agent| members[agent])
            .flat_map(|agent| self.of(agent))
            .copied()
            .collect()
    }

    /// Calls `add` on a mini-batch of the agent's rows, drawn with replacement, and on the weight
    /// that makes its sum unbiased. A batch as large as the share is the whole share.
    pub fn with_batch(&self, agent: usize, batch: usize, seed: u64, add: impl FnOnce(&[u32], f64)) {
        let rows = self.of(agent);
        if batch >= rows.len() {
            return add(rows, 1.0);
        }
        let drawn: Vec<u32> =
            batch_places(seed, agent, rows.len(), batch).map(|place| rows[place]).collect();
        add(&drawn, rows.len() as f64 / batch as f64);
    }

    /// Equal runs of `order`.
    pub fn runs(mut order: Vec<u32>, agents: usize) -> Self {
        let starts: Vec<usize> = (0..=agents).map(|agent| agent * order.len() / agents).collect();
        starts.windows(2).for_each(|run| order[run[0]..run[1]].sort_unstable());
        Self { rows: order, starts }
    }

    fn from_lists(mut lists: Vec<Vec<u32>>) -> Self {
        let mut starts = vec![0];
        for list in &mut lists {
            list.sort_unstable();
            starts.push(starts[starts.len() - 1] + list.len());
        }
        Self { rows: lists.concat(), starts }
    }

    /// Agents take the distinct names in natural order, as the named nodes of an edge list do.
    pub fn by_owner(
        owners: &[String],
        agents: usize,
        nodes: &[String],
    ) -> std::result::Result<Self, String> {
        let whole = |owner| {
            let owner: &str = owner;
            owner
                .split_once(['.', ','])
                .filter(|(_, rest)| rest.bytes().all(|b| b == b'0'))
                .map_or(owner, |parts| parts.0)
        };
        let names = distinct_names(owners.iter().map(|owner| whole(owner.as_str())));
        if names.len() != agents {
            let shown = names[..names.len().min(12)].join(", ");
            let found = names.len();
            let more = if names.len() > 12 { ", …" } else { "" };
            return Err(format!(
                "the training rows belong to {found} agents ({shown}{more}) but the network has {agents}; \
                 correct the column, or set network.agents = {found}"
            ));
        }
        let numbered = names.iter().zip(0..).all(|(name, agent)| name.parse() == Ok(agent));
        if let Some(stranger) = names
            .iter()
            .find(|name| !nodes.is_empty() && !numbered && place_of(nodes, name).is_none())
        {
            let unused = nodes
                .iter()
                .find(|node| place_of(&names, node).is_none())
                .map_or("", String::as_str);
            return Err(format!(
                "the agent `{stranger}` is no node of the topology, whose `{unused}` has no rows; spell the names alike in both files"
            ));
        }
        let mut lists = vec![Vec::new(); agents];
        for (owner, row) in owners.iter().zip(0..) {
            lists[place_of(&names, whole(owner)).unwrap_or_default()].push(row);
        }
        Ok(Self::from_lists(lists))
    }
}

impl Split {
    pub fn assign(self, dataset: &Dataset, agents: usize, seed: u64) -> Result<Shares> {
        let targets = &dataset.train.targets;
        if targets.len() < agents {
            let problem = format!(
                "{} training rows cannot be assigned to {agents} agents; use fewer agents",
                targets.len()
            );
            return Err(Error::new(problem).at_key("data"));
        }
        let mut order: Vec<u32> = (0..targets.len() as u32).collect();
        let mut rng = stream(seed, Purpose::Split, 0);
        match self {
            Self::Contiguous {} => {}
            Self::Iid {} => shuffle(&mut rng, &mut order),
            Self::Sorted {} => sort_by_target(&mut order, targets),
            Self::Dirichlet { alpha } if !(1e-6..=1e9).contains(&alpha) => {
                return Err(Error::new("`alpha` must lie between 1e-6 and 1e9, such as 0.5")
                    .at_key("split"));
            }
            Self::Dirichlet { alpha } => {
                return Ok(dirichlet(strata(dataset, order), agents, alpha, &mut rng));
            }
        }
        Ok(Shares::runs(order, agents))
    }
}

fn sort_by_target(rows: &mut [u32], targets: &[f64]) {
    rows.sort_by(|&a, &b| targets[a as usize].total_cmp(&targets[b as usize]));
}

/// The rows of each class; for regression, of each tenth of the targets.
fn strata(dataset: &Dataset, mut order: Vec<u32>) -> Vec<Vec<u32>> {
    let target = |row: &u32| dataset.train.targets[*row as usize];
    sort_by_target(&mut order, &dataset.train.targets);
    if dataset.classes.is_empty() {
        order.chunks(order.len().div_ceil(10)).map(<[u32]>::to_vec).collect()
    } else {
        order.chunk_by(|a, b| target(a) == target(b)).map(<[u32]>::to_vec).collect()
    }
}

fn dirichlet(strata: Vec<Vec<u32>>, agents: usize, alpha: f64, rng: &mut Stream) -> Shares {
    let mut lists = vec![Vec::new(); agents];
    for mut rows in strata {
        shuffle(rng, &mut rows);
        let logs: Vec<f64> = (0..agents).map(|_| log_gamma(rng, alpha)).collect();
        let top = logs.iter().copied().fold(f64::MIN, f64::max);
        let weights: Vec<f64> = logs.iter().map(|log| libm::exp(log - top)).collect();
        let total: f64 = weights.iter().sum();
        let mut reached = 0.0;
        let mut start = 0;
        for (list, weight) in lists.iter_mut().zip(weights) {
            reached += weight;
            let end = (reached / total * rows.len() as f64).round() as usize;
            list.extend_from_slice(&rows[start..end]);
            start = end;
        }
    }
    for empty in 0..agents {
        if lists[empty].is_empty() {
            let spare = lists.iter_mut().max_by_key(|list| list.len()).and_then(Vec::pop);
            lists[empty].extend(spare);
        }
    }
    Shares::from_lists(lists)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Samples;

    fn labelled(rows: usize) -> Dataset {
        let targets = (0..rows).map(|row| (row % 4) as f64).collect();
        Dataset {
            train: Samples::new(Default::default(), targets),
            classes: vec![String::new(); 4],
            ..Dataset::default()
        }
    }

    /// The share of an agent's rows that are of its commonest class, averaged over the agents.
    fn purity(split: Split) -> f64 {
        let shares = split.assign(&labelled(4000), 8, 1).unwrap();
        let commonest = |rows: &[u32]| {
            (0..4).map(|class| rows.iter().filter(|&row| row % 4 == class).count()).max().unwrap()
        };
        (0..8)
            .map(|agent| commonest(shares.of(agent)) as f64 / shares.of(agent).len() as f64)
            .sum::<f64>()
            / 8.0
    }

    #[test]
    fn each_row_goes_to_exactly_one_agent_and_each_agent_gets_one() {
        let dirichlets = [1e-6, 0.05, 100.0].map(|alpha| Split::Dirichlet { alpha });
        for split in
            [Split::Contiguous {}, Split::Iid {}, Split::Sorted {}].into_iter().chain(dirichlets)
        {
            for (seed, (rows, agents)) in
                [(7, 7), (23, 5), (100, 1), (101, 40)].into_iter().enumerate()
            {
                let shares = split.assign(&labelled(rows), agents, seed as u64).unwrap();
                assert!((0..agents).all(|agent| !shares.of(agent).is_empty()));
                let mut assigned = shares.of_members(&vec![true; agents]);
                assigned.sort_unstable();
                assert_eq!(assigned, (0..rows as u32).collect::<Vec<_>>(), "{split:?}");
            }
        }
    }

    #[test]
    fn splits_skew_the_classes_as_they_promise() {
        assert_eq!(purity(Split::Sorted {}), 1.0);
        assert!(purity(Split::Iid {}) < 0.3 && purity(Split::Dirichlet { alpha: 1000.0 }) < 0.3);
        assert!(purity(Split::Dirichlet { alpha: 0.05 }) > 0.7);
    }
}
