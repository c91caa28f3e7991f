//! Reading matrices whose rows belong to the agents: weights, delays and starting points.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use dinosim_core::spec::{Checked, Init, Invalid, WeightsSpec, under};
use dinosim_formats::square::Square;
use dinosim_formats::{Budget, File, Matrix, Nodes, Reading, points};
use dinosim_reports::text::first_few;

pub fn invalid(error: dinosim_formats::Error) -> Invalid {
    Invalid::new(error.key.unwrap_or("path"), error.message, "")
}

/// Which node each agent is.
#[derive(Clone)]
pub struct Order {
    pub nodes: Nodes,
    /// Whether the topology's owner may well have another order in mind.
    pub in_doubt: bool,
}

impl Order {
    /// A matrix with a row and a column for each agent, in the agents' order.
    pub fn read_square(&self, path: &Path, budget: &Budget) -> dinosim_formats::Result<Square> {
        let square = Square::read(File::open(path, budget)?, budget)?;
        let is_unlabelled = !square.names_its_rows(&self.nodes);
        let mut square = square.arranged(&self.nodes, budget)?;
        if is_unlabelled && self.in_doubt {
            square.reading.warn(format_args!(
                "its rows are taken in the agents' order ({}), and the topology lists or sorts its nodes in another; label the rows and columns with the nodes, as networkx's to_pandas_adjacency does",
                first_few((0..self.nodes.count).map(|node| self.nodes.show(node)), 4)
            ));
        }
        Ok(square)
    }
}

/// For which agents a file is read, from where, and within what memory.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub order: &'a Order,
    pub directory: &'a Path,
    pub memory_gb: f64,
}

/// Each file is read once, however many cases use it.
#[derive(Default)]
pub struct MatrixFiles(BTreeMap<String, (Arc<Matrix>, Reading)>);

impl MatrixFiles {
    /// Fills in the matrices of weights that come from files.
    pub fn weights(
        &mut self,
        weights: &mut WeightsSpec,
        place: Place<'_>,
    ) -> Checked<Vec<Reading>> {
        let is_list = matches!(weights, WeightsSpec::Each(_));
        let mut readings = Vec::new();
        for (index, entry) in weights.entries_mut().iter_mut().enumerate() {
            let WeightsSpec::File { path, matrix, .. } = entry else { continue };
            let reading = self.fill("weights", path, matrix, place, |path, budget| {
                let mut square = place.order.read_square(path, budget)?;
                square.reading.count(square.matrix.rows, "node");
                Ok((square.matrix, square.reading))
            });
            readings.push(if is_list { under(index, reading) } else { reading }?);
        }
        Ok(readings)
    }

    /// Fills in the points of a start that comes from a file.
    pub fn start(&mut self, init: &mut Init, place: Place<'_>) -> Checked<Option<Reading>> {
        let Init::File { path, points } = init else { return Ok(None) };
        let reading = self.fill("init", path, points, place, |path, budget| {
            let read = points::read(File::open(path, budget)?, &place.order.nodes, budget)?;
            Ok((read.matrix, read.reading))
        });
        reading.map(Some)
    }

    fn fill(
        &mut self,
        purpose: &str,
        path: &Path,
        matrix: &mut Arc<Matrix>,
        Place { order, directory, memory_gb }: Place<'_>,
        read: impl FnOnce(&Path, &Budget) -> dinosim_formats::Result<(Matrix, Reading)>,
    ) -> Checked<Reading> {
        let Order { nodes, in_doubt } = order;
        let key =
            serde_json::json!([purpose, path, nodes.count, nodes.names, in_doubt]).to_string();
        if !self.0.contains_key(&key) {
            let budget = Budget::of_gigabytes(memory_gb);
            let (values, reading) = read(&directory.join(path), &budget).map_err(invalid)?;
            self.0.insert(key.clone(), (Arc::new(values), reading));
        }
        let (values, reading) = self.0[&key].clone();
        *matrix = values;
        Ok(reading)
    }
}
