//! From what a generator yields to the round's variables, and from their results back.

use dinosim_core::toolkit::{DynamicVerbs, Exchanged, Origin, Variable};
use dinosim_core::{Context, Group};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::arrays::shaped;
use crate::request::{Item, Kind, Request, Unicasts};
use crate::rows::Rows;

/// One argument of a verb.
struct Part {
    kind: Kind,
    shape: Vec<usize>,
    /// Its place among the round's variables. All addressed parts share one.
    variable: usize,
}

/// The form of the round that is under way.
#[derive(Default)]
pub struct Message {
    parts: Vec<Part>,
    /// How many parts each request has.
    counts: Vec<usize>,
    /// Whether the requests came in a tuple.
    is_bundle: bool,
    /// The shapes of the addressed parts when they last had a receiver.
    addressed_shapes: Vec<Vec<usize>>,
    variables: Vec<Variable>,
    /// Whether any message so far had an array on which a compressor acts.
    pub was_compressible: bool,
    /// Whether any had a mix or a pull.
    pub had_mean: bool,
}

/// One agent's parts for each receiver, compressed and one after another, and the bits that they take.
fn joined(addressed: &[&Item], row: usize, cx: &mut Context<'_>) -> PyResult<(Unicasts, u64)> {
    let unlike = || {
        PyValueError::new_err(
            "the dicts in one yield name different receivers; give them the same ones",
        )
    };
    let mut unicasts: Unicasts =
        addressed[0].unicasts[row].iter().map(|unicast| (unicast.0, Vec::new())).collect();
    let mut bits = 0;
    for item in addressed {
        (item.unicasts[row].len() == unicasts.len()).then_some(()).ok_or_else(unlike)?;
        let is_raw = item.variable.is_left_to_the_toolkit();
        for (receiver, values) in &mut unicasts {
            let part =
                item.unicasts[row].iter().find(|other| other.0 == *receiver).ok_or_else(unlike)?;
            let start = values.len();
            values.extend(&part.1);
            if is_raw {
                cx.compress(&mut values[start..]);
            }
        }
        let is_compressed = is_raw || item.variable == item.variable.compressed_already();
        let length: usize = item.shape.iter().product();
        bits += if is_compressed { cx.compressed_bits() } else { 64 * length as u64 };
    }
    Ok((unicasts, bits))
}

impl Message {
    /// A mask pushes some coordinates and keeps others, so each needs a push-sum weight of its own.
    fn add_plain(&mut self, item: &Item, masked_push: bool) {
        let is_number = item.shape.iter().all(|&length| length == 1);
        let is_weight = masked_push && item.kind == Kind::Pushed && is_number;
        self.parts.push(Part {
            kind: item.kind,
            shape: item.shape.clone(),
            variable: self.variables.len(),
        });
        self.variables.push(if is_weight { item.variable.of_dimension() } else { item.variable });
    }

    fn add_addressed(
        &mut self,
        addressed: &[&Item],
        group: &mut Group<'_>,
    ) -> PyResult<Vec<Unicasts>> {
        let has_receiver = addressed[0].unicasts.iter().any(|own| !own.is_empty());
        if has_receiver || self.addressed_shapes.len() != addressed.len() {
            self.addressed_shapes = addressed.iter().map(|item| item.shape.clone()).collect();
        }
        let parts = self.parts.iter_mut().filter(|part| part.kind == Kind::Addressed);
        for (part, shape) in parts.zip(&self.addressed_shapes) {
            part.shape.clone_from(shape);
            part.variable = self.variables.len();
        }
        if let [only] = addressed {
            self.variables.push(only.variable);
            return Ok(only.unicasts.clone());
        }
        let length = addressed.iter().map(|item| item.shape.iter().product::<usize>()).sum();
        let rows = (0..group.rows()).map(|row| joined(addressed, row, &mut group.context(row)));
        let (unicasts, bits): (Vec<Unicasts>, Vec<u64>) = rows.collect::<PyResult<_>>()?;
        self.variables.push(Variable::addressed().of_length(length).costing(bits[0]));
        Ok(unicasts)
    }

    pub fn offer(
        &mut self,
        requests: &[Bound<'_, Request>],
        is_bundle: bool,
        place: u64,
        group: &mut Group<'_>,
        verbs: &mut DynamicVerbs,
    ) -> PyResult<()> {
        let items = || requests.iter().flat_map(|request| &request.get().items);
        self.is_bundle = is_bundle;
        self.was_compressible |= items().any(|item| item.variable.is_left_to_the_toolkit());
        self.had_mean |= items().any(|item| item.variable.has_mean());
        self.counts.clear();
        self.counts.extend(requests.iter().map(|request| request.get().items.len()));
        self.parts.clear();
        self.variables.clear();
        let cx = group.context(0);
        let masked_push = cx.kept() < cx.dim()
            && items()
                .any(|item| item.kind == Kind::Pushed && item.variable.is_left_to_the_toolkit());
        for item in items() {
            match item.kind {
                Kind::Addressed => {
                    self.parts.push(Part { kind: item.kind, shape: Vec::new(), variable: 0 })
                }
                _ => self.add_plain(item, masked_push),
            }
        }
        let addressed: Vec<&Item> = items().filter(|item| item.kind == Kind::Addressed).collect();
        let unicasts =
            if addressed.is_empty() { Vec::new() } else { self.add_addressed(&addressed, group)? };
        let channels: Vec<&str> =
            requests.iter().map(|request| request.get().channel.as_str()).collect();
        let channel = if channels.iter().all(|name| name.is_empty()) {
            String::new()
        } else {
            channels.join(" ")
        };
        verbs
            .offer(group, &Origin { place, channel }, &self.variables, unicasts)
            .map_err(PyValueError::new_err)?;
        for (item, part) in
            items().zip(&self.parts).filter(|(item, _)| item.kind != Kind::Addressed)
        {
            verbs.fill(part.variable, &item.values);
        }
        Ok(())
    }

    /// Files what a sender's vector holds of each part that it serves. `heard` has each part's dicts.
    fn file(&self, heard: &[Vec<Bound<'_, PyDict>>], exchanged: &Exchanged) -> PyResult<()> {
        let &Exchanged { row, variable, sender, .. } = exchanged;
        let mut values = &exchanged.values[..];
        let mut parts =
            self.parts.iter().zip(heard).filter(|(part, _)| part.variable == variable).peekable();
        while let Some((part, dicts)) = parts.next() {
            let length =
                if parts.peek().is_some() { part.shape.iter().product() } else { values.len() };
            let unlike = || {
                PyValueError::new_err(format!(
                    "agent {sender} sends other shapes from this yield; all agents must send the same"
                ))
            };
            let (own, rest) = values.split_at_checked(length).ok_or_else(unlike)?;
            dicts[row].set_item(sender, shaped(dicts[row].py(), own, &part.shape)?)?;
            values = rest;
        }
        Ok(())
    }

    /// What the `yield` gives for the round that has ended.
    pub fn reply<'py>(
        &self,
        py: Python<'py>,
        rows: Rows,
        verbs: &DynamicVerbs,
    ) -> PyResult<Bound<'py, PyAny>> {
        let is_heard = |part: &Part| matches!(part.kind, Kind::Exchanged | Kind::Addressed);
        let blank = |part: &Part| {
            let count = if is_heard(part) { rows.count } else { 0 };
            (0..count).map(|_| PyDict::new(py)).collect()
        };
        let heard: Vec<Vec<Bound<'py, PyDict>>> = self.parts.iter().map(blank).collect();
        verbs.exchanged().iter().try_for_each(|exchanged| self.file(&heard, exchanged))?;
        let result = |(part, dicts)| match is_heard(part) {
            true => rows.list(py, dicts),
            false => rows.array(py, verbs.result(part.variable), &part.shape),
        };
        let results: Vec<_> = self.parts.iter().zip(heard).map(result).collect::<PyResult<_>>()?;

        let mut results = results.into_iter();
        let mut of_request = |count: usize| match count {
            1 => Ok(results.next().unwrap_or_else(|| py.None().into_bound(py))),
            _ => PyTuple::new(py, results.by_ref().take(count)).map(Bound::into_any),
        };
        match self.counts[..] {
            [] if !self.is_bundle => Ok(py.None().into_bound(py)),
            [count] if !self.is_bundle => of_request(count),
            _ => PyTuple::new(
                py,
                self.counts.iter().map(|&count| of_request(count)).collect::<PyResult<Vec<_>>>()?,
            )
            .map(Bound::into_any),
        }
    }
}
