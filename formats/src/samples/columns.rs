//! What each column of a table is for.

use std::collections::BTreeSet;

use dinosim_support::spelling::advice;

use super::header::TARGET_NAMES;
use super::options::{Column, Columns, Options, Task};
use crate::Result;
use crate::names::excerpt;
use crate::text::{Table, is_missing, looks_numeric, truth};

pub(super) struct Roles {
    pub target: usize,
    pub owner: Option<usize>,
    pub features: Vec<usize>,
    /// Those of the features that hold categories.
    pub categorical: Vec<usize>,
    /// Whether a nameless first column was left out.
    pub index: bool,
}

impl Roles {
    pub fn assign(table: &Table, width: usize, options: &Options) -> Result<Self> {
        let locate =
            |column: &Column, key| locate(table, width, column).map_err(|error| error.at_key(key));
        let locate_all = |columns: &[Column], key| -> Result<Vec<usize>> {
            columns.iter().map(|column| locate(column, key)).collect()
        };
        let target = match &options.target {
            Some(column) => locate(column, "target")?,
            None => default_target(table)?,
        };
        let owner = options
            .agent_column
            .as_ref()
            .map(|column| locate(column, "agent_column"))
            .transpose()?;
        let mut others = locate_all(&options.ignore, "ignore")?;
        others.push(target);
        others.extend(owner);
        let mut roles =
            Self { target, owner, features: Vec::new(), categorical: Vec::new(), index: false };
        match &options.features {
            Some(columns) => roles.features = locate_all(&columns.list(), "features")?,
            None => roles.take_remaining(table, width, &others)?,
        }
        if roles.features.is_empty() || roles.features.contains(&target) || owner == Some(target) {
            return Err(table.error("the target must be a column of its own, beside at least one feature; check `target`, `features` and the file's separator"));
        }
        roles.categorical = match &options.categorical {
            None => Vec::new(),
            Some(Columns::One(word)) if word == "auto" => roles
                .features
                .iter()
                .copied()
                .filter(|&column| holds_words(table, column))
                .collect(),
            Some(columns) => locate_all(&columns.list(), "categorical")?,
        };
        if let Some(stray) =
            roles.categorical.iter().find(|column| !roles.features.contains(column))
        {
            let problem = format!(
                "column {} is no feature, so it cannot be expanded; take it out of `categorical`",
                stray + 1
            );
            return Err(table.error(problem).at_key("categorical"));
        }
        Ok(roles)
    }

    /// Every column that has no other use, except the row numbers that pandas and R write.
    fn take_remaining(&mut self, table: &Table, width: usize, others: &[usize]) -> Result<()> {
        for column in (0..width).filter(|column| !others.contains(column)) {
            let title = table.header.as_ref().map(|header| header.cell(column));
            let nameless =
                title.is_some_and(|title| title.is_empty() || title.starts_with("Unnamed: "));
            if title.is_none_or(str::is_empty) && table.column(column).all(str::is_empty) {
                continue;
            } else if nameless && self.features.is_empty() {
                self.index = true;
            } else if nameless {
                let fix = format!(
                    "the column has no name; name it, or leave it out with ignore = [{column}]"
                );
                return Err(table.cell_error(
                    table.header.as_ref().unwrap_or(&table.rows[0]),
                    column,
                    fix,
                ));
            } else if is_index(table, column, title) {
                let fix = format!(
                    "the column only counts the rows; leave it out with ignore = [{column}], or list it under `features`"
                );
                return Err(table.cell_error(&table.rows[0], column, fix));
            } else {
                self.features.push(column);
            }
        }
        Ok(())
    }
}

/// Whether a column has cells, and none is a number or a truth value.
pub(super) fn holds_words(table: &Table, column: usize) -> bool {
    let mut cells = table.column(column).filter(|cell| !is_missing(cell)).peekable();
    cells.peek().is_some() && cells.all(|cell| !looks_numeric(cell) && truth(cell).is_none())
}

/// Whether a column's cells become classes, categories or agents, so that any word may stand in it.
pub(super) fn is_read_as_names(
    table: &Table,
    width: usize,
    column: usize,
    options: &Options,
    task: Task,
) -> bool {
    let is_it = |other: &Column| locate(table, width, other) == Ok(column);
    let is_category = match &options.categorical {
        Some(Columns::One(word)) if word == "auto" => !options.ignore.iter().any(is_it),
        listed => listed.iter().flat_map(Columns::list).any(|other| is_it(&other)),
    };
    let is_target =
        options.target.as_ref().map_or_else(|| default_target(table) == Ok(column), is_it);
    (is_target && task == Task::Classification)
        || is_category
        || options.agent_column.as_ref().is_some_and(is_it)
}

fn default_target(table: &Table) -> Result<usize> {
    let columns: Vec<usize> =
        TARGET_NAMES.iter().filter_map(|name| table.header.as_ref()?.find(&[name])).collect();
    match columns[..] {
        [column] => Ok(column),
        _ => Err(table.error("exactly one column must be called y, target, label or class; or name one with target = \"...\", or set target = -1 for the last")),
    }
}

/// Whether a column's name, or its lack of one, and its cells both suggest that it numbers the rows.
fn is_index(table: &Table, column: usize, title: Option<&str>) -> bool {
    let numbers: Option<BTreeSet<usize>> =
        table.column(column).map(|cell| cell.parse().ok()).collect();
    let Some(numbers) =
        numbers.filter(|numbers| numbers.len() == table.rows.len() && numbers.len() > 4)
    else {
        return false;
    };
    match title {
        None | Some("X" | "...1") => numbers.last() <= Some(&numbers.len()),
        Some(title) => ["index", "id", "row", "level_0"].contains(&title.to_lowercase().as_str()),
    }
}

/// A place that may count from the end, among `width` columns.
pub(super) fn place_among(place: i64, width: usize) -> std::result::Result<usize, String> {
    let place = if place < 0 { place + width as i64 } else { place };
    usize::try_from(place).ok().filter(|&place| place < width).ok_or_else(|| {
        format!(
            "there are {width} columns; give a place from 0 to {}, or -1 for the last",
            width.max(1) - 1
        )
    })
}

fn locate(table: &Table, width: usize, column: &Column) -> Result<usize> {
    let name = match column {
        Column::Place(place) => {
            return place_among(*place, width).map_err(|problem| table.error(problem));
        }
        Column::Name(name) => name,
    };
    let Some(header) = &table.header else {
        return Err(table.error(format!(
            "no header names a column `{}`; add a header, or give the column's place (0 is the first, -1 the last)",
            excerpt(name)
        )));
    };
    let Some(place) = header.find(&[name]) else {
        let problem =
            format!("there is no column `{}`; {}", excerpt(name), advice(name, header.cells()));
        return Err(table.row_error(header, problem));
    };
    match (place + 1..width).find(|&other| header.cell(other) == header.cell(place)) {
        Some(duplicate) => Err(table.cell_error(
            header,
            duplicate,
            "an earlier column has the same name; rename one",
        )),
        None => Ok(place),
    }
}
