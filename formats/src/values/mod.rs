//! Values that a program held in memory: a table of typed columns, or a graph with its nodes.
//!
//! They are stored as an `.npz` archive that states its own layout, so nothing in it is guessed. Its
//! first array, `dinosim`, holds the kind and the layout's version. `python/dinosim/_values.py` writes it.

mod frame;
mod graph;

pub(crate) use frame::{Cell, Frame, Series};
pub(crate) use graph::Network;

use crate::array::{Array, Bundle};
use crate::file::Kind;
use crate::{Budget, File, Matrix, Result};

const VERSION: &str = "1";

pub(crate) enum Values {
    Table(Box<Frame>),
    Graph(Network),
}

/// The arrays of the archive that have not been taken yet.
struct Parts(Bundle);

impl Parts {
    fn take(&mut self, name: &str) -> Option<Array> {
        let place = self.0.arrays.iter().position(|named| named.name == name)?;
        Some(self.0.arrays.swap_remove(place).array)
    }

    fn words(&mut self, name: &str) -> Vec<String> {
        if let Some(Array::Words(words)) = self.take(name) { words } else { Vec::new() }
    }

    fn matrix(&mut self, name: &str) -> Matrix {
        if let Some(Array::Numbers(matrix)) = self.take(name) { matrix } else { Matrix::default() }
    }

    fn flag(&mut self, name: &str) -> bool {
        self.matrix(name).values() == [1.0]
    }
}

/// Whether `value` is a place in a list of this length.
fn is_place(value: f64, length: usize) -> bool {
    value.fract() == 0.0 && (0.0..length as f64).contains(&value)
}

impl Values {
    /// `None` if the file is of another kind.
    pub fn read(file: &File, budget: &Budget) -> Result<Option<Self>> {
        if file.kind != Kind::Values {
            return Ok(None);
        }
        let damaged = || file.error("its stored values are damaged; give them again from Python");
        let mut parts = Parts(Bundle::read(file, budget)?.ok_or_else(damaged)?);
        let values = match &parts.words("dinosim")[..] {
            [_, version] if version != VERSION => {
                return Err(file.error("a newer dinosim stored these values; install that"));
            }
            [kind, _] if kind == "table" => {
                Frame::from_parts(parts, file).map(Box::new).map(Self::Table)
            }
            [kind, _] if kind == "graph" => Network::from_parts(parts, file).map(Self::Graph),
            _ => None,
        };
        values.map(Some).ok_or_else(damaged)
    }

    /// The same, where only a table will do.
    pub fn read_table(file: &File, budget: &Budget) -> Result<Option<Frame>> {
        match Self::read(file, budget)? {
            Some(Self::Graph(_)) => Err(file.error(
                "this is a graph, where a table or a matrix is needed; networkx's to_pandas_adjacency makes a labelled matrix of one",
            )),
            Some(Self::Table(frame)) => Ok(Some(*frame)),
            None => Ok(None),
        }
    }
}

/// What stored values say of the agents.
#[derive(Debug, Clone, Default)]
pub struct Agents {
    /// A graph's nodes.
    pub names: Vec<String>,
    /// Those, the rows of a square matrix, or the owners of a table's rows.
    pub count: usize,
}

/// The agents of a topology or a data set, if the file holds stored values that say who they are.
pub fn agents(file: &File, is_topology: bool, budget: &Budget) -> Result<Option<Agents>> {
    let numbered = |count: usize| Agents { names: Vec::new(), count };
    Ok(match Values::read(file, budget)? {
        Some(Values::Graph(graph)) => Some(Agents { count: graph.nodes.len(), names: graph.nodes }),
        Some(Values::Table(frame)) if is_topology => {
            frame.is_square().then(|| numbered(frame.cells.rows))
        }
        Some(Values::Table(frame)) => frame.owners.as_ref().map(Series::distinct).map(numbered),
        None => None,
    })
}
