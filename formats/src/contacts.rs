//! Contact traces: SocioPatterns' `t i j`, Haggle's `i j start end`, KONECT's `i j weight t`, and the
//! ONE simulator's events.

use std::collections::{BTreeMap, BTreeSet};

use crate::graph::{Direction, is_konect, stated_direction};
use crate::nodes::{TIME, likely_ends};
use crate::text::{Decimal, Row, Table, looks_numeric};
use crate::{Budget, Error, File, Nodes, Reading, Result, rows};

const START: [&str; 5] = ["start", "begin", "start_time", "t_start", "onset"];
const END: [&str; 5] = ["end", "stop", "end_time", "t_end", "terminus"];

#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    /// How many nodes the trace must have.
    pub nodes: usize,
    /// How long a contact lasts whose row gives one time, or the same start and end.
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
    Instants {
        time: usize,
        duration: f64,
    },
    /// A single sighting, which ends as it starts, lasts `sighting`.
    Intervals {
        start: usize,
        end: usize,
        sighting: f64,
    },
    /// KONECT's rows. Without a duration, a weight of 1 adds the link and one of −1 removes it.
    Weighted {
        duration: Option<f64>,
    },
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
    if is_konect(table) {
        return Ok((konect_form(table, options)?, [0, 1]));
    }
    take_heading(table)?;
    refuse_other_forms(table)?;
    let form = form_of_rows(table, options)?;
    Ok((form, ends(table, form)))
}

fn konect_form(table: &Table, options: Options) -> Result<Form> {
    if let Some(row) = table.rows.iter().find(|row| row.width() < 4) {
        return Err(table.row_error(row, "this row of a KONECT file has no time, in its fourth column; for a fixed graph, use the topology kind \"file\""));
    }
    let is_dynamic = table.preamble.iter().any(|line| line.ends_with(" dynamic"));
    match (is_dynamic, options.duration) {
        (true, Some(_)) => Err(needless_duration(table)),
        (false, None) => Err(lacks_duration(table, "`i j weight t`")),
        (_, duration) => Ok(Form::Weighted { duration }),
    }
}

fn lacks_duration(table: &Table, rows: &str) -> Error {
    table.error(format!(
        "rows {rows} do not say how long a contact lasts; add `duration` in the file's unit of time, such as duration = 20"
    ))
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
    if table.is_stated {
        return table.header.iter().try_for_each(|header| check_order(table, header));
    }
    let is_timed = |row: &Row| row.find(&TIME).or(row.find(&START)).is_some();
    table.take_header(&|row| is_timed(row) && row.width() > 2 && row.numbers() == 0)?;
    let is_title = |row: &&Row| row.width() < 3 || row.numbers() == 0;
    let titles = table.rows.iter().take(3).take_while(is_title).count();
    table.rows[..titles].iter().try_for_each(|title| check_order(table, title))?;
    table.drop_titles(titles);
    Ok(())
}

/// A header that names the nodes and no time must agree with the usual order of the columns.
fn check_order(table: &Table, header: &Row) -> Result<()> {
    let usual = if header.width() == 3 { [1, 2] } else { [0, 1] };
    let is_misplaced =
        likely_ends(header, table).is_some_and(|ends| ends != usual && ends != [1, 2]);
    if is_misplaced && header.find(&TIME).or(header.find(&START)).is_none() {
        return Err(table
            .row_error(header, "no column is called `time`, or `start` and `end`; rename them"));
    }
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
    let is_bare_span = time.is_none()
        && has_two_times
        && (options.duration.is_none() || lists_intervals(table, options.nodes));
    let Some((start, end)) = span.or(is_bare_span.then_some((2, 3))) else {
        let duration = options.duration.ok_or_else(|| lacks_duration(table, "`t i j`"))?;
        return Ok(Form::Instants { time: time.unwrap_or(0), duration });
    };
    if span.is_none() && has_weights_and_dates(table) {
        return Err(table.error(
            "its rows seem to be `from to weight time`, and would be read as `i j start end`; write a first line that names the columns",
        ));
    }
    let is_sighting = |row: &Row| number_in(row, start) == number_in(row, end);
    if options.duration.is_some() && !table.rows.iter().any(is_sighting) {
        return Err(needless_duration(table));
    }
    Ok(Form::Intervals { start, end, sighting: options.duration.unwrap_or(0.0) })
}

fn number_in(row: &Row, column: usize) -> Option<f64> {
    row.cell(column).replace(',', ".").parse().ok()
}

/// Whether every third cell is small and every fourth a Unix time, which no contact's ends are.
fn has_weights_and_dates(table: &Table) -> bool {
    let fits = |row: &Row| {
        number_in(row, 2)
            .zip(number_in(row, 3))
            .is_some_and(|(weight, time)| weight < 1e5 && time > 1e8)
    };
    table.rows.iter().all(fits)
}

/// Whether the rows fit `i j start end`.
fn lists_intervals(table: &Table, nodes: usize) -> bool {
    let is_span = |row: &Row| {
        number_in(row, 2).zip(number_in(row, 3)).is_some_and(|(start, end)| start <= end)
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
        Form::Weighted { duration } => Ok(match (table.number(row, 2, decimal)?, duration) {
            (0.0, _) => start,
            (_, Some(duration)) => start + duration,
            (weight, None) => f64::INFINITY.copysign(weight),
        }),
        Form::Intervals { end, sighting, .. } => match table.number(row, end, decimal)? {
            time if time == start => Ok(start + sighting),
            time if time > start => Ok(time),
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
            Self::Intervals { start, end, .. } => vec![start, end],
            Self::Weighted { .. } => vec![3],
            Self::Events => vec![0],
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Instants { .. } => "contacts `t i j`",
            Self::Intervals { .. } => "contacts `i j start end`",
            Self::Weighted { .. } => "contacts `i j weight t` of KONECT",
            Self::Events => "contacts of the ONE simulator",
        }
    }
}

pub fn read(file: File, options: Options, budget: &Budget) -> Result<Contacts> {
    let mut table = rows::read(file, budget)?;
    let (form, ends) = find_form(&mut table, options)?;
    let mut reading = table.reading(form.name());
    if matches!(form, Form::Weighted { .. }) && stated_direction(&table)? == Direction::Directed {
        reading.warn("it says that its links are directed, and a contact goes both ways; for one-way links, use the failure kind \"trace\"");
    }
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
        let interface = if form == Form::Events { row.cell(5) } else { "" };
        rows.push((Contact { pair, start, end, line: row.line }, interface));
    }
    rows.sort_by(|(a, _), (b, _)| a.pair.cmp(&b.pair).then(a.start.total_cmp(&b.start)));
    let origin = rows.iter().map(|(row, _)| row.start).fold(f64::INFINITY, f64::min);
    let mut rows = match form {
        Form::Events | Form::Weighted { duration: None } => pair_events(rows, &mut reading),
        _ => rows.into_iter().map(|(contact, _)| contact).collect(),
    };
    let all = rows.len();
    rows.retain(|contact| contact.pair[0] != contact.pair[1]);
    reading.skip_some(all - rows.len(), "contact", "of a node with itself");
    let all = rows.len();
    rows.retain(|contact| contact.end > contact.start);
    reading.skip_some(all - rows.len(), "contact", "of no duration");
    if rows.len() < all && matches!(form, Form::Intervals { .. }) {
        reading.warn(format_args!(
            "{} of its {all} contacts end as they start, and are left out; to keep such single sightings, say how long they last with `duration`",
            all - rows.len()
        ));
    }

    if rows.is_empty() {
        let problem = "no contact between two nodes lasts any time; check the order of the columns, or give single sightings a `duration`";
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

/// Ends each `up` at the next `down` of its pair on the same interface.
fn pair_events(events: Vec<(Contact, &str)>, reading: &mut Reading) -> Vec<Contact> {
    let mut contacts: Vec<Contact> = Vec::new();
    let mut open = BTreeMap::new();
    let mut idle = 0;
    for (event, interface) in events {
        let up = event.end > event.start;
        let link = (event.pair, interface);
        match (open.get(&link).copied(), up) {
            (None, true) => {
                open.insert(link, contacts.len());
                contacts.push(event);
            }
            (Some(index), false) => {
                contacts[index].end = event.start;
                open.remove(&link);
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
