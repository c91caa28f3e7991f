//! A graph from memory.

use super::{Parts, is_place};
use crate::{File, Reading};

pub(crate) struct Network {
    /// Every node's name.
    pub nodes: Vec<String>,
    /// Each link's two places in `nodes`.
    pub links: Vec<[usize; 2]>,
    pub directed: bool,
    /// Whether its owner's program lists or sorts the nodes in another order than the agents'.
    pub order_in_doubt: bool,
    pub reading: Reading,
}

impl Network {
    /// `None` if they do not fit together.
    pub(super) fn from_parts(mut parts: Parts, file: &File) -> Option<Self> {
        let nodes = parts.words("nodes");
        let ends = parts.matrix("links");
        let (links, []) = ends.values().as_chunks::<2>() else { return None };
        ends.values().iter().all(|&end| is_place(end, nodes.len())).then(|| Self {
            nodes,
            links: links.iter().map(|link| link.map(|end| end as usize)).collect(),
            directed: parts.flag("directed"),
            order_in_doubt: parts.flag("order_in_doubt"),
            reading: file.reading("a graph from Python"),
        })
    }
}
