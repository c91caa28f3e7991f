//! A generator as one agent: each `yield` is a round.

use dinosim_core::toolkit::DynamicVerbs;
use dinosim_core::{Agent, Context, Holdings, Inbox, Outbox};
use pyo3::exceptions::{PyStopIteration, PyTypeError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::arrays::point;
use crate::failure::{carry, is_interrupted};
use crate::me::{Me, Uses};
use crate::message::Message;
use crate::request::{MISSING_YIELD, Request};

/// An estimate must be set within so many rounds, and this share of the horizon.
const GRACE_ROUNDS: u64 = 1000;
const GRACE_SHARE: f64 = 0.9;
const NARROW: &str = "the method sends or estimates arrays of 32 bits, which limits its accuracy to about 1e-7; compute in 64, which in JAX takes jax.config.update(\"jax_enable_x64\", True)";

pub struct Generator {
    /// `None` once it has failed.
    running: Option<(Py<PyAny>, Py<Me>)>,
    verbs: DynamicVerbs,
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
    pub fn start(method: &Bound<'_, PyAny>, uses: Uses, cx: &mut Context<'_>, x: Vec<f64>) -> Self {
        let py = method.py();
        let mut agent = Self {
            running: None,
            verbs: DynamicVerbs::default(),
            message: Message::default(),
            estimate: x.clone(),
            has_estimate: false,
        };
        agent.attempt(py, cx, |agent, cx| {
            let me = Bound::new(py, Me::new(cx, x, uses))?;
            let keys = serde_json::json!(cx.parameters()).to_string();
            let turn = me.borrow().turn.clone();
            let generator =
                turn.lend(py, cx, || method.call0()?.call_method1("start", (&me, keys)))?;
            agent.running = Some((generator.unbind(), me.unbind()));
            agent.resume(cx, py.None().into_bound(py))
        });
        agent
    }

    fn attempt(
        &mut self,
        py: Python<'_>,
        cx: &mut Context<'_>,
        work: impl FnOnce(&mut Self, &mut Context<'_>) -> PyResult<()>,
    ) {
        if is_interrupted() {
            cx.refuse("interrupted");
        } else if let Err(error) = work(self, cx).and_then(|()| py.check_signals()) {
            cx.refuse(carry(py, error));
        } else {
            return;
        }
        self.running = None;
    }

    /// Runs the generator to its next `yield`, and hands what it yields to the verbs.
    fn resume(&mut self, cx: &mut Context<'_>, reply: Bound<'_, PyAny>) -> PyResult<()> {
        let py = reply.py();
        let Some((generator, me)) = &self.running else { return Ok(()) };
        let generator = generator.bind(py);
        let turn = me.try_borrow(py)?.turn.clone();
        let yielded = match turn
            .lend(py, cx, || generator.call_method1(intern!(py, "send"), (reply,)))
        {
            Err(error) if error.is_instance_of::<PyStopIteration>(py) => {
                cx.refuse("the method's generator has ended; it must yield for as long as the run lasts, so loop with `for t in itertools.count(1)`");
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
        me.compressed.truncate(8);
        let is_late = cx.round() >= GRACE_ROUNDS || cx.time() >= GRACE_SHARE * cx.horizon();
        let compresses = cx.kept() < cx.dim() || cx.compressed_bits() < 32 * cx.dim() as u64;
        if is_late
            && cx.round() > 1
            && compresses
            && !me.uses.compress
            && !self.message.was_compressible
        {
            cx.refuse(format!("the compressor has nothing to act on, since the method sends no array of {} entries; give a verb each such array as an argument of its own", cx.dim()));
        }
        match &me.estimate {
            Some(estimate) => {
                let estimate = point(estimate.bind(py), "me.estimate", cx.dim())?;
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
        if me.is_narrow {
            cx.warn(NARROW);
        }
        let is_bundle = yielded.cast::<Request>().is_err() && !yielded.is_none();
        self.message.offer(&requests, is_bundle, place(generator)?, cx, &mut self.verbs)
    }
}

impl Agent for Generator {
    fn send(&mut self, cx: &mut Context<'_>, out: &mut Outbox<'_>) {
        if self.running.is_some() {
            self.verbs.send(cx, out);
        }
    }

    fn update(&mut self, cx: &mut Context<'_>, inbox: &Inbox<'_>) {
        if self.running.is_some() {
            Python::attach(|py| {
                self.attempt(py, cx, |agent, cx| {
                    let reply = agent.message.reply(py, cx, inbox, &mut agent.verbs)?;
                    agent.resume(cx, reply)
                });
            });
        }
    }

    fn estimate(&self) -> &[f64] {
        &self.estimate
    }

    fn add_holdings(&self, holdings: &mut Holdings) {
        self.verbs.add_holdings(holdings);
    }
}
