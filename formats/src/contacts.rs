//! Contact traces: SocioPatterns' `t i j`, Haggle's `i j start end`, and the ONE simulator's events.

use std::collections::{BTreeMap, BTreeSet};

use crate::nodes::{TIME, likely_ends};
use crate::text::{Decimal, Dialect, Row, Table, Text, looks_numeric};
use crate::{Budget, Error, Nodes, Reading, Result};

const START: [&str; 5] = ["start", "begin", "start_time", "t_start", "onset"];
const END: [&str; 5] = ["end", "stop", "end_time", "t_end", "terminus"];

#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    /// How many nodes the trace must have.
    pub nodes: usize,
    /// How long the contact of a row `t i j` lasts.
    pub duration: Option<f64>,
    /// Whether numbers are names. By default they are, if some is no node's.
    pub relabel: Option<bool>,
}

/// Two nodes meet from `start` until `end`, which may be infinite. Times count from the file's first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Contact {
    /// The lower number first.
    pub pair: [u32; 2],
    pub start: f64,
    pub end: f64,
    pub line: usize,
}

#[derive(Debug, Clone)]
pub struct Contacts {
    pub nodes: Nodes,
    /// By pair and then by time. Those that touch or overlap are joined.
    pub contacts: Vec<Contact>,
    pub reading: Reading,
}

/// The form of the rows, and its columns of times.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Form {
    Instants { time: usize, duration: f64 },
    Intervals { start: usize, end: usize },
    Events,
}

fn is_event(row: &Row) -> bool {
    row.cell(1).eq_ignore_ascii_case("conn")
}

fn is_state(cell: &str) -> bool {
    ["up", "down"].iter().any(|state| cell.eq_ignore_ascii_case(state))
}

fn needless_duration(table: &Table) -> Error {
    let problem = "its rows say when each contact ends, so `duration` would be ignored; remove it";
    table.error(problem).at_key("duration")
}

/// Takes the header and the titles off the table, and returns the form and the columns of the nodes.
fn find_form(table: &mut Table, options: Options) -> Result<(Form, [usize; 2])> {
    if table.rows.iter().any(is_event) {
        check_events(table, options)?;
        return Ok((Form::Events, [2, 3]));
    }
    take_heading(table)?;
    refuse_other_forms(table)?;
    let form = form_of_rows(table, options)?;
    Ok((form, ends(table, form)))
}

fn check_events(table: &Table, options: Options) -> Result<()> {
    if options.duration.is_some() {
        return Err(needless_duration(table));
    }
    let is_mistyped =
        |row: &&Row| !is_event(row) && looks_numeric(row.cell(0)) && row.cells().any(is_state);
    match table.rows.iter().find(is_mistyped) {
        Some(row) => {
            Err(table.row_error(row, "this event is not `t CONN i j up` or `down`; correct it"))
        }
        None => Ok(()),
    }
}

fn take_heading(table: &mut Table) -> Result<()> {
    let is_timed = |row: &Row| row.find(&TIME).or(row.find(&START)).is_some();
    table.take_header(&|row| is_timed(row) && row.width() > 2 && row.numbers() == 0)?;
    let is_title = |row: &&Row| row.width() < 3 || row.numbers() == 0;
    let titles = table.rows.iter().take(3).take_while(is_title).count();
    // A header that names the nodes and no time must agree with the usual order of the columns.
    let is_misplaced = |row: &&Row| {
        let usual = if row.width() == 3 { [1, 2] } else { [0, 1] };
        likely_ends(row, table).is_some_and(|ends| ends != usual && ends != [1, 2])
    };
    if let Some(header) = table.rows[..titles].iter().find(is_misplaced) {
        return Err(table
            .row_error(header, "no column is called `time`, or `start` and `end`; rename them"));
    }
    table.drop_titles(titles);
    Ok(())
}

/// Refuses rows that say how long a contact lasts in a way that would be passed over.
fn refuse_other_forms(table: &Table) -> Result<()> {
    if table.rows.is_empty() {
        return Err(table.error("there are no contacts; write rows `t i j` or `i j start end`"));
    }
    if table.column(3).all(is_state) {
        return Err(table.error(
            "its rows are events; write them as `t CONN i j up`, or use the failure kind \"trace\"",
        ));
    }
    if table.titled(&["duration", "length"]).is_some() && table.titled(&END).is_none() {
        return Err(
            table.error("a column of durations is not read; write the columns i,j,start,end")
        );
    }
    Ok(())
}

fn form_of_rows(table: &Table, options: Options) -> Result<Form> {
    let time = table.titled(&TIME).or(table.titled(&START));
    let span = table.titled(&START).zip(table.titled(&END));
    let has_two_times = (2..4).all(|column| looks_numeric(table.rows[0].cell(column)));
    match (span, options.duration) {
        (Some(_), Some(_)) => Err(needless_duration(table)),
        (Some((start, end)), None) => Ok(Form::Intervals { start, end }),
        (None, Some(_)) if time.is_none() && lists_intervals(table, options.nodes) => {
            Err(needless_duration(table))
        }
        (None, Some(duration)) => Ok(Form::Instants { time: time.unwrap_or(0), duration }),
        (None, None) if time.is_none() && has_two_times => Ok(Form::Intervals { start: 2, end: 3 }),
        (None, None) => Err(table.error(
            "rows `t i j` do not say how long a contact lasts; add `duration` in the file's unit of time, such as duration = 20",
        )),
    }
}

/// Whether the rows fit `i j start end`.
fn lists_intervals(table: &Table, nodes: usize) -> bool {
    let is_span = |row: &Row| {
        let time = |column| row.cell(column).replace(',', ".").parse::<f64>().ok();
        time(2).zip(time(3)).is_some_and(|(start, end)| start <= end)
    };
    let names = || table.column(0).chain(table.column(1)).collect::<BTreeSet<_>>();
    table.rows.len() > 1 && table.rows.iter().all(is_span) && names().len() <= nodes
}

/// The columns of the nodes: by their names, or the first two that hold neither a time nor an index.
fn ends(table: &Table, form: Form) -> [usize; 2] {
    let times = form.times();
    let has_index = table.header.is_some() && table.title(0).is_empty();
    let mut others = (usize::from(has_index)..).filter(|column| !times.contains(column));
    let by_place = [others.next().unwrap_or(0), others.next().unwrap_or(1)];
    table.header.as_ref().and_then(|header| likely_ends(header, table)).unwrap_or(by_place)
}

/// Until they are paired, an `up` event lasts for ever, and a `down` ends before it starts.
fn end_of(table: &Table, row: &Row, form: Form, start: f64, decimal: Decimal) -> Result<f64> {
    match form {
        Form::Instants { duration, .. } => Ok(start + duration),
        Form::Intervals { end, .. } => match table.number(row, end, decimal)? {
            time if time >= start => Ok(time),
            _ => Err(table.cell_error(
                row,
                end,
                "the contact ends before it starts; write rows `i j start end`",
            )),
        },
        Form::Events => match row.cell(4).to_lowercase().as_str() {
            "up" => Ok(f64::INFINITY),
            "down" => Ok(f64::NEG_INFINITY),
            _ => Err(table.cell_error(row, 4, "this is neither up nor down; correct it")),
        },
    }
}

impl Form {
    fn times(self) -> Vec<usize> {
        match self {
            Self::Instants { time, .. } => vec![time],
            Self::Intervals { start, end } => vec![start, end],
            Self::Events => vec![0],
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Instants { .. } => "contacts `t i j`",
            Self::Intervals { .. } => "contacts `i j start end`",
            Self::Events => "contacts of the ONE simulator",
        }
    }
}

pub fn read(text: &Text, options: Options, budget: &Budget) -> Result<Contacts> {
    let mut table = Table::parse(text, Dialect::Network, None, budget)?;
    let (form, ends) = find_form(&mut table, options)?;
    let mut reading = table.reading(text, form.name());
    if form == Form::Events {
        let all = table.rows.len();
        table.rows.retain(is_event);
        reading.skip_some(all - table.rows.len(), "line", "other than CONN");
    }
    let cells = table.rows.iter().flat_map(|row| ends.map(|column| row.cell(column)));
    let numbered = Nodes::numbered(options.nodes);
    let relabel =
        options.relabel.unwrap_or_else(|| cells.clone().any(|cell| numbered.find(cell).is_none()));
    let nodes = Nodes::mentioned(cells, options.nodes, relabel)
        .map_err(|problem| table.error(format!("read as {}, {problem}", form.name())))?;

    let decimal = table.decimal(Decimal::Auto, &form.times());
    let mut rows = Vec::with_capacity(table.rows.len());
    for row in &table.rows {
        let mut pair = [nodes.in_cell(&table, row, ends[0])?, nodes.in_cell(&table, row, ends[1])?];
        pair.sort_unstable();
        let start = table.number(row, form.times()[0], decimal)?;
        let end = end_of(&table, row, form, start, decimal)?;
        rows.push(Contact { pair, start, end, line: row.line });
    }
    rows.sort_by(|a, b| a.pair.cmp(&b.pair).then(a.start.total_cmp(&b.start)));
    let origin = rows.iter().map(|row| row.start).fold(f64::INFINITY, f64::min);
    if form == Form::Events {
        rows = pair_events(rows, &mut reading);
    }
    let all = rows.len();
    rows.retain(|contact| contact.pair[0] != contact.pair[1]);
    reading.skip_some(all - rows.len(), "contact", "of a node with itself");
    let all = rows.len();
    rows.retain(|contact| contact.end > contact.start);
    reading.skip_some(all - rows.len(), "contact", "of no duration");

    if rows.is_empty() {
        let problem = "no contact between two nodes lasts any time; check the order of the columns";
        return Err(table.error(format!("read as {}, {problem}", form.name())));
    }
    let contacts = joined(rows, origin);
    nodes.describe(&mut reading);
    reading.count(contacts.len(), "contact");
    reading.count(2 * contacts.chunk_by(|a, b| a.pair == b.pair).count(), "link");
    reading.state("undirected");
    reading.state(format_args!("time 0 is its {origin}"));
    Ok(Contacts { nodes, contacts, reading })
}

/// Ends each `up` at the next `down` of its pair.
fn pair_events(events: Vec<Contact>, reading: &mut Reading) -> Vec<Contact> {
    let mut contacts: Vec<Contact> = Vec::new();
    let mut open = BTreeMap::new();
    let mut idle = 0;
    for event in events {
        let up = event.end > event.start;
        match (open.get(&event.pair).copied(), up) {
            (None, true) => {
                open.insert(event.pair, contacts.len());
                contacts.push(event);
            }
            (Some(index), false) => {
                contacts[index].end = event.start;
                open.remove(&event.pair);
            }
            _ => idle += 1,
        }
    }
    reading.skip_some(idle, "event", "without a change");
    contacts
}

fn joined(sorted: Vec<Contact>, origin: f64) -> Vec<Contact> {
    let mut contacts: Vec<Contact> = Vec::new();
    for contact in sorted {
        let contact =
            Contact { start: contact.start - origin, end: contact.end - origin, ..contact };
        match contacts.last_mut() {
            Some(last) if last.pair == contact.pair && contact.start <= last.end => {
                last.end = last.end.max(contact.end)
            }
            _ => contacts.push(contact),
        }
    }
    contacts
}
