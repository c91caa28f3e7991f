//! Lending a stack's [`Group`] to Python for the length of one call.
#![allow(unsafe_code)]

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::ThreadId;

use dinosim_core::Group;
use pyo3::exceptions::PyRuntimeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyDict;

/// A group lies on its lender's stack, which greenlets move aside while another of them runs.
#[derive(Clone, Copy)]
struct Loan {
    address: usize,
    thread: ThreadId,
    /// The lender's greenlet, if the program has any.
    greenlet: Option<usize>,
}

/// One generator's line to its agents.
#[derive(Default)]
pub struct Turn(Mutex<Option<Loan>>);

/// Puts back what was lent before, also after a panic.
struct Restore<'a>(&'a Turn, Option<Loan>);

impl Drop for Restore<'_> {
    fn drop(&mut self) {
        *self.0.loan() = self.1;
    }
}

fn current_greenlet(py: Python<'_>) -> Option<usize> {
    static MODULES: PyOnceLock<Py<PyDict>> = PyOnceLock::new();
    let module =
        MODULES.import(py, "sys", "modules").ok()?.get_item(intern!(py, "greenlet")).ok()??;
    Some(module.call_method0(intern!(py, "getcurrent")).ok()?.as_ptr().addr())
}

impl Turn {
    fn loan(&self) -> MutexGuard<'_, Option<Loan>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets [`borrow`](Self::borrow) reach `group` while `call` runs.
    pub fn lend<T>(&self, py: Python<'_>, group: &mut Group<'_>, call: impl FnOnce() -> T) -> T {
        let loan = Loan {
            address: std::ptr::from_mut(group).expose_provenance(),
            thread: std::thread::current().id(),
            greenlet: current_greenlet(py),
        };
        let _restore = Restore(self, self.loan().replace(loan));
        call()
    }

    pub fn borrow<T>(&self, py: Python<'_>, call: impl FnOnce(&mut Group<'_>) -> T) -> PyResult<T> {
        let lent = *self.loan();
        let is_lender = |loan: &Loan| {
            loan.thread == std::thread::current().id()
                && (loan.greenlet.is_none() || loan.greenlet == current_greenlet(py))
        };
        let Some(loan) = lent.filter(is_lender) else {
            return Err(PyRuntimeError::new_err(
                "`me` can be used only by its own agent, while its generator runs, and not from another thread or greenlet",
            ));
        };
        let _restore = Restore(self, self.loan().take());
        let group = std::ptr::with_exposed_provenance_mut::<Group<'_>>(loan.address);
        // SAFETY: `lend` holds the only other reference, and does not use it until it takes the loan
        // back. Its frame is in place, since this is its thread and its greenlet, or one that began below
        // that frame. The loan is out of `self` meanwhile, so it is lent once.
        Ok(call(unsafe { &mut *group }))
    }
}
