//! Reading the files that describe the network, into its spec.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use dinosim_core::spec::{
    AgentState, Checked, Failure, Invalid, Latency, LinkState, Measured, NetworkSpec, Topology,
    TraceChange, TraceRow, under,
};
use dinosim_core::time::Time;
use dinosim_formats::contacts::{self, Contact};
use dinosim_formats::graph::{self, Direction};
use dinosim_formats::square::Square;
use dinosim_formats::trace::{self, State};
use dinosim_formats::{Budget, File, Matrix, Nodes, Reading};
use dinosim_reports::text::{counted, short};

use super::agents::stored_agents;
use super::matrix_files::{MatrixFiles, Order, invalid};

/// A network whose files have been read.
#[derive(Clone)]
pub struct Loaded {
    pub spec: NetworkSpec,
    pub order: Order,
    pub readings: Vec<Reading>,
}

/// Each network's files are read once, however many cases use it.
#[derive(Default)]
pub struct NetworkFiles {
    networks: BTreeMap<String, Loaded>,
    pub matrices: MatrixFiles,
}

impl NetworkFiles {
    pub fn read(
        &mut self,
        spec: &NetworkSpec,
        rounds: u64,
        directory: &Path,
        memory_gb: f64,
    ) -> Checked<Loaded> {
        let key =
            serde_json::json!([spec.agents, spec.topology, spec.failures, spec.latency, rounds])
                .to_string();
        if !self.networks.contains_key(&key) {
            let budget = Budget::of_gigabytes(memory_gb);
            let mut reader = Reader {
                directory,
                budget,
                rounds,
                order: Order { nodes: Nodes::numbered(spec.agents), in_doubt: false },
                readings: Vec::new(),
            };
            let spec = under("network", reader.network(spec.clone()))?;
            self.networks.insert(
                key.clone(),
                Loaded { spec, order: reader.order, readings: reader.readings },
            );
        }
        let loaded = self.networks[&key].clone();
        let NetworkSpec { topology, failures, latency, .. } = loaded.spec;
        Ok(Loaded { spec: NetworkSpec { topology, failures, latency, ..spec.clone() }, ..loaded })
    }
}

struct Reader<'a> {
    directory: &'a Path,
    budget: Budget,
    rounds: u64,
    order: Order,
    readings: Vec<Reading>,
}

impl Reader<'_> {
    fn network(&mut self, mut spec: NetworkSpec) -> Checked<NetworkSpec> {
        under("topology", self.topology(&mut spec.topology, None))?;
        for (index, failure) in spec.failures.iter_mut().enumerate() {
            if let Failure::Trace { path, initially, rows } = failure {
                *rows =
                    under(format_args!("failures.{index}"), self.trace(path, *initially))?.into();
            }
        }
        if let Latency::Measured(Measured::Matrix { path, delays, .. }) = &mut spec.latency {
            *delays = under("latency", self.latencies(path))?.into();
        }
        Ok(spec)
    }

    fn open(&self, path: &Path) -> Checked<File> {
        File::open(&self.directory.join(path), &self.budget).map_err(invalid)
    }

    /// `among` holds the nodes of the graphs from memory that it takes turns with.
    fn topology(&mut self, topology: &mut Topology, among: Option<&Nodes>) -> Checked {
        let nodes = self.order.nodes.count;
        match topology {
            Topology::File { path, format, header, symmetric, relabel, edges } => {
                let format = format.unwrap_or_default();
                let options = graph::Options {
                    nodes,
                    format,
                    header: *header,
                    relabel: *relabel,
                    symmetric: *symmetric,
                };
                let graph = graph::read_among(self.open(path)?, among, options, &self.budget)
                    .map_err(invalid)?;
                // A list that says nothing is taken as directed, and that is stored with the results.
                if graph.direction == Direction::Unstated {
                    symmetric.get_or_insert(false);
                }
                *edges = graph.links.into();
                self.order.nodes = graph.nodes;
                self.order.in_doubt |= graph.order_in_doubt;
                self.readings.push(graph.reading);
            }
            Topology::Contacts { path, duration, time_unit, relabel, edges, rows } => {
                let options = contacts::Options { nodes, duration: *duration, relabel: *relabel };
                let mut trace =
                    contacts::read(self.open(path)?, options, &self.budget).map_err(invalid)?;
                self.review_contacts(&trace.contacts, *time_unit, &mut trace.reading);
                let pairs = trace.contacts.chunk_by(|a, b| a.pair == b.pair).map(|run| run[0].pair);
                *edges = pairs.flat_map(|[a, b]| [(a, b), (b, a)]).collect();
                *rows = contact_rows(&trace.contacts, *time_unit);
                self.order.nodes = trace.nodes;
                self.readings.push(trace.reading);
            }
            Topology::Sequence { graphs, .. } => self.sequence(graphs)?,
            Topology::RandomMatching { of, .. } => under("of", self.topology(of, among))?,
            _ => {}
        }
        Ok(())
    }

    /// Each file of a sequence must give its nodes the same names, or one agent would be two.
    fn sequence(&mut self, graphs: &mut [Topology]) -> Checked {
        let stored = graphs.iter().filter_map(|graph| match graph {
            Topology::File { path, .. } => {
                stored_agents(&self.directory.join(path), true, &self.budget)
            }
            _ => None,
        });
        let stored: Vec<String> = stored.flat_map(|agents| agents.names).collect();
        let among = Nodes::of_sequence(&stored, self.order.nodes.count)
            .map_err(|problem| Invalid::new("graphs", format!("taken together, {problem}"), ""))?;
        let mut names: Option<Vec<String>> = None;
        for (index, graph) in graphs.iter_mut().enumerate() {
            under(format_args!("graphs.{index}"), self.topology(graph, Some(&among)))?;
            if matches!(graph, Topology::File { .. })
                && *names.get_or_insert_with(|| self.order.nodes.names.clone())
                    != self.order.nodes.names
            {
                let problem = "this graph has other node names than an earlier one, or has them in another order";
                return Err(Invalid::new(
                    format_args!("graphs.{index}.path"),
                    problem,
                    "number the nodes from 0 in every file",
                ));
            }
        }
        Ok(())
    }

    /// Says where the trace and the run do not fit each other.
    fn review_contacts(&self, contacts: &[Contact], unit: f64, reading: &mut Reading) {
        let end = contacts.iter().map(|contact| contact.end / unit).fold(0.0, f64::max);
        if end.is_finite() {
            reading.state(format_args!("the last ends at time {}", short(end)));
        }
        if end < self.rounds as f64 {
            reading.warn(format_args!(
                "the last contact ends at time {}, and no link is up from then until the horizon at {}; lower `rounds` or `time_unit`",
                short(end),
                self.rounds
            ));
        }
        let brief = |contact: &&Contact| (contact.start / unit).ceil() >= contact.end / unit;
        let missed = contacts.iter().filter(brief).count();
        if 10 * missed > contacts.len() {
            reading.warn(format_args!(
                "{missed} of its {} lie between two whole times, so in lock-step they carry nothing; lower `time_unit`",
                counted(contacts.len(), "contact")
            ));
        }
    }

    fn trace(&mut self, path: &Path, initially: Option<LinkState>) -> Checked<Vec<TraceRow>> {
        let mut trace =
            trace::read(self.open(path)?, &self.order.nodes, &self.budget).map_err(invalid)?;
        let row = |event: &trace::Event| {
            let agent = |state| TraceChange::Agent { agent: event.from, state };
            let change = match event.state {
                State::Up | State::Down => TraceChange::Link {
                    from: event.from,
                    to: event.to,
                    up: event.state == State::Up,
                },
                State::Crash => agent(AgentState::Crash),
                State::Leave => agent(AgentState::Leave),
                State::Return => agent(AgentState::Return),
                State::Restart => agent(AgentState::Restart),
            };
            TraceRow { time: Time::from_units(event.time), change, line: event.line }
        };
        let mut seen = BTreeSet::new();
        let firsts = trace.events.iter().filter(|event| event.from != event.to);
        let firsts: Vec<&trace::Event> =
            firsts.filter(|event| seen.insert((event.from, event.to))).collect();
        let late_ups: Vec<_> =
            firsts.iter().filter(|event| event.state == State::Up && event.time > 0.0).collect();
        if let (None, [first, ..]) = (initially, &late_ups[..]) {
            trace.reading.warn(format_args!(
                "{} first appear as `up` (line {}), but links start up, so that changes nothing; if they are down until then, set initially = \"down\", and otherwise \"up\"",
                counted(late_ups.len(), "link"),
                first.line
            ));
        }
        let starts_down = initially == Some(LinkState::Down);
        let opening = firsts
            .iter()
            .filter(|_| starts_down)
            .map(|&first| row(&trace::Event { time: 0.0, state: State::Down, ..*first }));
        let rows = opening.chain(trace.events.iter().map(row)).collect();
        trace.reading.state(format_args!(
            "{} that start {}",
            counted(firsts.len(), "link"),
            if starts_down { "down" } else { "up" }
        ));
        self.readings.push(trace.reading);
        Ok(rows)
    }

    fn latencies(&mut self, path: &Path) -> Checked<Matrix> {
        let square = self.order.read_square(&self.directory.join(path), &self.budget);
        let Square { matrix, mut reading, .. } = square.map_err(invalid)?;
        let between = || matrix.entries().filter(|(from, to, _)| from != to).map(|entry| entry.2);
        let measured = || between().filter(|delay| delay.is_finite() && *delay >= 0.0);
        reading.count(matrix.rows, "node");
        reading.count(measured().count(), "delay");
        if let Some(least) = measured().reduce(f64::min) {
            reading.state(format_args!(
                "from {} to {}",
                short(least),
                short(measured().fold(0.0, f64::max))
            ));
        }
        let zeros = between().filter(|&delay| delay == 0.0).count();
        if zeros > 0 && zeros < measured().count() {
            reading.warn(format_args!("{} have a delay of 0, which is taken as it stands; if they were not measured, fill them in", counted(zeros, "pair")));
        }
        self.readings.push(reading);
        Ok(matrix)
    }
}

/// The history of the links: each is down, except during a contact.
fn contact_rows(contacts: &[Contact], unit: f64) -> Arc<[TraceRow]> {
    let mut rows = Vec::new();
    let mut change = |contact: &Contact, time: f64, up: bool| {
        let [a, b] = contact.pair;
        let row = |(from, to)| TraceRow {
            time: Time::from_units(time / unit),
            change: TraceChange::Link { from, to, up },
            line: contact.line,
        };
        rows.extend([(a, b), (b, a)].map(row));
    };
    for of_pair in contacts.chunk_by(|a, b| a.pair == b.pair) {
        change(&of_pair[0], 0.0, false);
        for contact in of_pair {
            change(contact, contact.start, true);
            change(contact, contact.end, false);
        }
    }
    rows.sort_by_key(|row| row.time);
    rows.into()
}
