//! The number of agents, where a graph or a data set from memory says it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use dinosim_formats::values::{self, Agents};
use dinosim_formats::{Budget, File};
use toml::{Table, Value};

/// What each file has said.
#[derive(Default)]
pub struct StoredAgents(Mutex<BTreeMap<PathBuf, Option<Agents>>>);

/// `None` also for a file that cannot be read, which is reported when its contents are needed.
pub fn stored_agents(path: &Path, is_topology: bool, budget: &Budget) -> Option<Agents> {
    path.extension().filter(|extension| *extension == "npz")?;
    values::agents(&File::open(path, budget).ok()?, is_topology, budget).ok()?
}

impl StoredAgents {
    fn of_file(&self, path: Option<&Value>, is_topology: bool, directory: &Path) -> Option<Agents> {
        let path = directory.join(path?.as_str()?);
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // dinosim stores values uncompressed, so reading them takes a few times their file's size.
        let budget = Budget::of_gigabytes(0.01 + 1e-8 * path.metadata().ok()?.len() as f64);
        known
            .entry(path)
            .or_insert_with_key(|path| stored_agents(path, is_topology, &budget))
            .clone()
    }

    /// Graphs that take turns have all the nodes that any of them has.
    fn of_topology(&self, topology: &Value, directory: &Path) -> Option<usize> {
        let topology = topology.get("of").unwrap_or(topology);
        let graphs = topology.get("graphs").and_then(Value::as_array);
        let graphs = graphs.map_or(std::slice::from_ref(topology), Vec::as_slice);
        let all: Vec<Agents> = graphs
            .iter()
            .filter_map(|graph| self.of_file(graph.get("path"), true, directory))
            .collect();
        let names: BTreeSet<&String> = all.iter().flat_map(|agents| &agents.names).collect();
        all.iter().map(|agents| agents.count.max(names.len())).max()
    }

    /// Sets `network.agents`, if it is left out and stored values say it.
    pub fn fill_in(&self, scenario: &mut Table, directory: &Path) {
        let key = |table: &str, key: &str| scenario.get(table)?.get(key);
        if key("network", "agents").is_some() {
            return;
        }
        let of_data = || Some(self.of_file(key("objective", "data"), false, directory)?.count);
        let count =
            key("network", "topology").and_then(|topology| self.of_topology(topology, directory));
        let Some(count) = count.or_else(of_data) else { return };
        if let Value::Table(network) =
            scenario.entry("network").or_insert_with(|| Table::new().into())
        {
            network.insert("agents".into(), (count as i64).into());
        }
    }
}
