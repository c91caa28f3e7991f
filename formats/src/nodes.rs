//! From the cells that name nodes to numbers from 0.

use crate::Reading;
use crate::names::{distinct_names, excerpt, listed, place_of};
use crate::text::{Row, Table, looks_numeric, whole};

/// Column names in common use for the two ends of a link.
pub(crate) const FROM: [&str; 6] = ["from", "source", "src", "fromnodeid", "sender", "from_node"];
pub(crate) const TO: [&str; 7] =
    ["to", "target", "dst", "tonodeid", "receiver", "to_node", "destination"];
/// Pairs that could also be the names of nodes.
const PAIRS: [[&str; 2]; 9] = [
    ["i", "j"],
    ["u", "v"],
    ["id1", "id2"],
    ["node1", "node2"],
    ["node_1", "node_2"],
    ["id_1", "id_2"],
    ["node_a", "node_b"],
    ["user_a", "user_b"],
    ["host1", "host2"],
];
pub(crate) const TIME: [&str; 6] = ["time", "round", "t", "timestamp", "contact_time", "ts"];

/// The columns that a header gives to the two ends of a link, by names that leave no doubt.
pub(crate) fn named_ends(row: &Row) -> Option<[usize; 2]> {
    Some([row.find(&FROM)?, row.find(&TO)?])
}

/// The columns that names such as `u` and `v` give to them.
pub(crate) fn paired_ends(row: &Row) -> Option<[usize; 2]> {
    PAIRS.iter().find_map(|[from, to]| Some([row.find(&[from])?, row.find(&[to])?]))
}

/// Either of those, the second only if no row of the table has such a node.
pub(crate) fn likely_ends(row: &Row, table: &Table) -> Option<[usize; 2]> {
    let unused = |&column: &usize| {
        let others = table.rows.iter().filter(|other| other.line != row.line);
        !others.flat_map(Row::cells).any(|cell| cell == row.cell(column))
    };
    named_ends(row).or_else(|| paired_ends(row).filter(|ends| ends.iter().all(unused)))
}

/// The nodes of a network: numbered from 0, or named and numbered in natural order.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Nodes {
    pub count: usize,
    /// Empty where they have only numbers.
    pub names: Vec<String>,
}

type Outcome<T> = Result<T, String>;

impl Nodes {
    pub fn numbered(count: usize) -> Self {
        Self { count, names: Vec::new() }
    }

    fn named(cells: &mut dyn Iterator<Item = &str>, count: usize, fix: &str) -> Outcome<Self> {
        let names = distinct_names(cells.filter(|cell| !cell.is_empty()));
        if names.len() != count {
            return Err(format!(
                "it names {} nodes ({}), and the network has {count} agents; {fix}set network.agents = {}",
                names.len(),
                listed(&names, 12),
                names.len()
            ));
        }
        Ok(Self { count, names })
    }

    /// The nodes of a file that only mentions them. With `relabel`, numbers are names too.
    pub(crate) fn mentioned<'a>(
        mut cells: impl Iterator<Item = &'a str> + Clone,
        count: usize,
        relabel: bool,
    ) -> Outcome<Self> {
        // One mistyped number must not turn all the others into names.
        let words = cells.clone().filter(|cell| !looks_numeric(cell)).count();
        if !relabel && 2 * words <= cells.clone().count() {
            return Ok(Self::numbered(count));
        }
        let fix = "check the names (one with blanks needs quotes, or tabs or commas between \
                    cells), put a # before a title, or ";
        Self::named(&mut cells, count, fix)
    }

    /// The nodes of a file that lists each of them once.
    pub(crate) fn declared<'a>(
        mut cells: impl Iterator<Item = &'a str> + Clone,
        count: usize,
    ) -> Outcome<Self> {
        let named = Self::named(&mut cells, count, "")?;
        let plain = named.names.iter().zip(0..).all(|(name, number)| whole(name) == Some(number));
        Ok(if plain { Self::numbered(count) } else { named })
    }

    /// The nodes of graphs that take turns, each of which may leave out some. Numbers that are all
    /// agents' need not be complete even together.
    pub fn of_sequence(names: &[String], count: usize) -> Outcome<Self> {
        let numbered = Self::numbered(count);
        match names.iter().all(|name| numbered.find(name).is_some()) {
            true => Ok(numbered),
            false => Self::declared(names.iter().map(String::as_str), count),
        }
    }

    pub(crate) fn find(&self, cell: &str) -> Option<u32> {
        let place = match self.names[..] {
            [] => usize::try_from(whole(cell)?).ok()?,
            _ => place_of(&self.names, cell)?,
        };
        (place < self.count).then_some(place as u32)
    }

    pub(crate) fn number(&self, cell: &str) -> Outcome<u32> {
        self.find(cell).ok_or_else(|| {
            let fix = match self.names[..] {
                [] => format!(
                    "the {} agents are numbered 0 to {}. Correct it or raise network.agents; for a graph with other numbers, add relabel = true to the topology",
                    self.count,
                    self.count.saturating_sub(1)
                ),
                _ => format!("the topology names {}", listed(&self.names, 8)),
            };
            format!("there is no agent `{}`; {fix}", excerpt(cell))
        })
    }

    pub(crate) fn in_cell(&self, table: &Table, row: &Row, column: usize) -> crate::Result<u32> {
        self.number(table.name(row, column)?)
            .map_err(|problem| table.cell_error(row, column, problem))
    }

    /// A node as its file calls it.
    pub fn show(&self, node: usize) -> String {
        self.names.get(node).map_or_else(|| node.to_string(), |name| format!("`{}`", excerpt(name)))
    }

    pub(crate) fn describe(&self, reading: &mut Reading) {
        reading.count(self.count, if self.names.is_empty() { "node" } else { "named node" });
    }
}
