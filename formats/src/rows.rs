//! The rows of a list of events, wherever they come from.

use crate::text::{Dialect, Table, Text};
use crate::values::Values;
use crate::{Budget, File, Result};

pub(crate) fn read(file: File, budget: &Budget) -> Result<Table> {
    match Values::read_table(&file, budget)? {
        Some(frame) => frame.table(budget),
        None => Table::parse(&Text::decode(file, budget)?, Dialect::Network, None, budget),
    }
}
