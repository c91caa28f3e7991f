//! A generator as one agent, or as a stack of them: each `yield` is a round.

use dinosim_core::Group;
use dinosim_core::toolkit::{DynamicVerbs, Stack};
use pyo3::exceptions::{PyStopIteration, PyTypeError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::failure::{carry, is_interrupted};
use crate::items::Uses;
use crate::me::Me;
use crate::message::Message;
use crate::request::{MISSING_YIELD, Request};
use crate::rows::Rows;

/// An estimate must be set within so many rounds, and this share of the horizon.
const GRACE_ROUNDS: u64 = 1000;
const GRACE_SHARE: f64 = 0.9;
const NARROW: &str = "the method sends or estimates arrays of 32 bits, which limits its accuracy to about 1e-7; compute in 64, which in JAX takes jax.config.update(\"jax_enable_x64\", True)";

pub struct Generator {
    /// `None` once it has failed.
    running: Option<(Py<PyAny>, Py<Me>)>,
    rows: Rows,
    message: Message,
    estimate: Vec<f64>,
    /// Whether that is the method's own, and no longer the start.
    has_estimate: bool,
}

/// A number for the `yield` at which a generator waits, through every `yield from`.
fn place(generator: &Bound<'_, PyAny>) -> PyResult<u64> {
    let py = generator.py();
    let mut place = 0u64;
    let mut inner = generator.clone();
    while !inner.is_none()
        && let Some(frame) = inner.getattr_opt(intern!(py, "gi_frame"))?
    {
        let offset: u64 = frame.getattr(intern!(py, "f_lasti"))?.extract()?;
        place = place.wrapping_mul(1_000_003).wrapping_add(offset + 1);
        inner = inner.getattr(intern!(py, "gi_yieldfrom"))?;
    }
    Ok(place)
}

fn requests<'py>(yielded: &Bound<'py, PyAny>) -> PyResult<Vec<Bound<'py, Request>>> {
    let request = |item: Bound<'py, PyAny>| {
        let kind = item.get_type().name()?;
        let fix = if kind == "generator" {
            "write `yield from` to call a helper that yields"
        } else {
            "yield what me.mix, me.pull, me.push or me.exchange returns, or a tuple of those"
        };
        item.cast_into().map_err(|_| {
            PyTypeError::new_err(format!("the method yielded a value of the type {kind}; {fix}"))
        })
    };
    match yielded {
        _ if yielded.is_none() => Ok(Vec::new()),
        _ if yielded.is_instance_of::<PyTuple>() || yielded.is_instance_of::<PyList>() => {
            yielded.try_iter()?.map(|item| request(item?)).collect()
        }
        _ => match yielded.cast::<Request>() {
            Ok(one) => Ok(vec![one.clone()]),
            Err(_) => Ok(vec![request(yielded.clone())?]),
        },
    }
}

impl Generator {
    /// `method` is a weak reference to a `dinosim.Method`.
    pub fn start(
        method: &Bound<'_, PyAny>,
        uses: Uses,
        group: &mut Group<'_>,
        verbs: &mut DynamicVerbs,
        x: Vec<f64>,
    ) -> Self {
        let py = method.py();
        let mut agent = Self {
            running: None,
            rows: Rows { count: group.rows(), is_stacked: uses.stacks },
            message: Message::default(),
            estimate: x.clone(),
            has_estimate: false,
        };
        agent.attempt(py, group, |agent, group| {
            let me = Bound::new(py, Me::new(group, x, uses))?;
            let keys = serde_json::json!(group.context(0).parameters()).to_string();
            let turn = me.borrow().turn.clone();
            let generator =
                turn.lend(py, group, || method.call0()?.call_method1("start", (&me, keys)))?;
            agent.running = Some((generator.unbind(), me.unbind()));
            agent.run_to_yield(group, verbs, py.None().into_bound(py))
        });
        agent
    }

    fn attempt(
        &mut self,
        py: Python<'_>,
        group: &mut Group<'_>,
        work: impl FnOnce(&mut Self, &mut Group<'_>) -> PyResult<()>,
    ) {
        if is_interrupted() {
            group.context(0).refuse("interrupted");
        } else if let Err(error) = work(self, group).and_then(|()| py.check_signals()) {
            group.context(0).refuse(carry(py, error));
        } else {
            return;
        }
        self.running = None;
    }

    /// Runs the generator to its next `yield`, and hands what it yields to the verbs.
    fn run_to_yield(
        &mut self,
        group: &mut Group<'_>,
        verbs: &mut DynamicVerbs,
        reply: Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let py = reply.py();
        let Some((generator, me)) = &self.running else { return Ok(()) };
        let generator = generator.bind(py);
        let turn = me.try_borrow(py)?.turn.clone();
        let yielded = match turn
            .lend(py, group, || generator.call_method1(intern!(py, "send"), (reply,)))
        {
            Err(error) if error.is_instance_of::<PyStopIteration>(py) => {
                group.context(0).refuse("the method's generator has ended; it must yield for as long as the run lasts, so loop with `for t in itertools.count(1)`");
                self.running = None;
                return Ok(());
            }
            other => other?,
        };
        let requests = requests(&yielded)?;
        let mut me = me.try_borrow_mut(py)?;
        if std::mem::take(&mut me.requests) > requests.len() {
            return Err(PyTypeError::new_err(MISSING_YIELD));
        }
        me.sender.compressed.truncate(8);
        let mut cx = group.context(0);
        let is_late = cx.round() >= GRACE_ROUNDS || cx.time() >= GRACE_SHARE * cx.horizon();
        let compresses = cx.kept() < cx.dim() || cx.compressed_bits() < 32 * cx.dim() as u64;
        if is_late
            && cx.round() > 1
            && compresses
            && !me.sender.uses.compress
            && !self.message.was_compressible
        {
            cx.refuse(format!("the compressor has nothing to act on, since the method sends no array of {} entries; give a verb each such array as an argument of its own", cx.dim()));
        }
        if is_late && cx.round() > 1 && cx.aggregates() && !self.message.had_mean {
            cx.refuse("`aggregate` has no mean to replace, since the method neither mixes nor pulls; remove it");
        }
        match &me.estimate {
            Some(estimate) => {
                let estimate = self.rows.points(estimate.bind(py), "me.estimate", cx.dim())?;
                if self.has_estimate && estimate != self.estimate {
                    cx.note_new_estimate();
                }
                self.estimate = estimate;
                self.has_estimate = true;
            }
            None if is_late => {
                cx.refuse("the method never sets me.estimate, so there is nothing to measure; write `me.estimate = x` in its loop");
            }
            None => {}
        }
        if me.sender.is_narrow {
            cx.warn(NARROW);
        }
        let is_bundle = yielded.cast::<Request>().is_err() && !yielded.is_none();
        self.message.offer(&requests, is_bundle, place(generator)?, group, verbs)
    }
}

impl Stack for Generator {
    fn resume(&mut self, group: &mut Group<'_>, verbs: &mut DynamicVerbs) {
        if self.running.is_some() {
            Python::attach(|py| {
                self.attempt(py, group, |agent, group| {
                    let reply = agent.message.reply(py, agent.rows, verbs)?;
                    agent.run_to_yield(group, verbs, reply)
                });
            });
        }
    }

    fn estimates(&self) -> &[f64] {
        &self.estimate
    }
}
