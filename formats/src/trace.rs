//! Link traces: `time,from,to,state`.

use crate::names::excerpt;
use crate::nodes::{TIME, named_ends};
use crate::text::{Decimal, Row, looks_numeric};
use crate::{Budget, File, Nodes, Reading, Result, rows};

/// The first two are about a link, and the others about a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Up,
    Down,
    Crash,
    Leave,
    Return,
    Restart,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Event {
    pub time: f64,
    pub from: u32,
    pub to: u32,
    pub state: State,
    pub line: usize,
}

#[derive(Debug, Clone)]
pub struct Trace {
    /// In order of time; those of one time keep the file's order.
    pub events: Vec<Event>,
    pub reading: Reading,
}

fn columns(header: &Row) -> Option<[usize; 4]> {
    let [from, to] = named_ends(header)?;
    Some([header.find(&TIME)?, from, to, header.find(&["state", "status"])?])
}

pub fn read(file: File, nodes: &Nodes, budget: &Budget) -> Result<Trace> {
    let mut table = rows::read(file, budget)?;
    let headed = table.take_header(&|row| columns(row).is_some())?;
    let is_bare = table.header.is_none()
        && table.rows.first().is_some_and(|row| looks_numeric(row.cell(0)) && row.width() == 4);
    if !headed && !is_bare {
        return Err(table.error(
            "there is no header with the columns time,from,to,state; write that as the first line, or for contacts use the topology kind \"contacts\"",
        ));
    }
    table.require_width(table.header.as_ref().map_or(4, Row::width))?;
    let [time, from, to, state] = table.header.as_ref().and_then(columns).unwrap_or([0, 1, 2, 3]);
    let decimal = table.decimal(Decimal::Auto, &[time]);
    let mut events = Vec::with_capacity(table.rows.len());
    for row in &table.rows {
        let at = table.number(row, time, decimal)?;
        if at < 0.0 {
            return Err(table.cell_error(row, time, "the time is negative; a run starts at 0"));
        }
        let from = nodes.in_cell(&table, row, from)?;
        let to = nodes.in_cell(&table, row, to)?;
        let word = table.name(row, state)?.to_lowercase();
        let state = match (word.as_str(), from == to) {
            ("up", false) => State::Up,
            ("down", false) => State::Down,
            ("crash", true) => State::Crash,
            ("leave", true) => State::Leave,
            ("return", true) => State::Return,
            ("restart", true) => State::Restart,
            _ => {
                let fix = "for a link write up or down; or, with one agent as both `from` and `to`, crash, leave, return or restart";
                let problem = format!("`{}` does not fit these agents; {fix}", excerpt(&word));
                return Err(table.cell_error(row, state, problem));
            }
        };
        events.push(Event { time: at, from, to, state, line: row.line });
    }
    events.sort_by(|a, b| a.time.total_cmp(&b.time));
    let mut gone = std::collections::BTreeSet::new();
    for event in events.iter().filter(|event| event.from == event.to) {
        if gone.contains(&event.from) {
            let problem =
                "this agent has left for good; write crash, not leave, for one that returns";
            return Err(table.line_error(event.line, problem));
        }
        gone.extend((event.state == State::Leave).then_some(event.from));
    }
    let mut reading = table.reading("link trace");
    reading.count(events.len(), "event");
    if let Some(last) = events.last() {
        reading.state(format_args!("the last at time {}", last.time));
    }
    Ok(Trace { events, reading })
}
