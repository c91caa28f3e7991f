//! The plugin's side of the boundary: an [`Objective`] behind the C functions.
//!
//! Every function here relies on the caller keeping the contract of `dinosim.h`: a live instance,
//! and buffers of the stated lengths that do not overlap. No panic leaves them.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice::{from_raw_parts, from_raw_parts_mut};
use std::sync::Once;

use crate::abi::{self, Instance};
use crate::{Error, Objective, Result, Setup};

/// Makes this library a dinosim plugin.
///
/// The argument is a function from `&`[`Setup`] to a [`Result`] of a type that implements
/// [`Objective`], or of a `Box<dyn Objective>`.
#[macro_export]
macro_rules! export {
    ($create:expr) => {
        #[allow(unsafe_code)]
        const _: () = {
            fn build(setup: &$crate::Setup) -> $crate::Result<Box<dyn $crate::Objective>> {
                ($create)(setup).map($crate::export::Boxed::boxed)
            }

            unsafe extern "C" fn dinosim_create(
                parameters: *const ::std::ffi::c_char,
                agents: usize,
                seed: u64,
                directory: *const ::std::ffi::c_char,
            ) -> *mut ::std::ffi::c_void {
                // SAFETY: dinosim passes two C strings.
                unsafe { $crate::export::create(build, parameters, agents, seed, directory) }
            }

            #[unsafe(no_mangle)]
            extern "C" fn dinosim_plugin_entry() -> *const $crate::abi::Plugin {
                static PLUGIN: $crate::abi::Plugin =
                    $crate::abi::Plugin { create: Some(dinosim_create), ..$crate::export::TABLE };
                &PLUGIN
            }
        };
    };
}

/// An objective, boxed or not. The parameter only keeps the two implementations apart.
pub trait Boxed<const ALREADY: bool> {
    fn boxed(self) -> Box<dyn Objective>;
}

impl<T: Objective + 'static> Boxed<false> for T {
    fn boxed(self) -> Box<dyn Objective> {
        Box::new(self)
    }
}

impl Boxed<true> for Box<dyn Objective> {
    fn boxed(self) -> Self {
        self
    }
}

/// Every entry but `create`.
pub const TABLE: abi::Plugin = abi::Plugin {
    abi_version: abi::VERSION,
    size: size_of::<abi::Plugin>() as u32,
    flags: abi::THREAD_SAFE,
    create: None,
    destroy: Some(destroy),
    dimension: Some(dimension),
    value: Some(value),
    gradient: Some(gradient),
    last_error: Some(last_error),
    optimum: Some(optimum),
    start: Some(start),
    batch_gradient: Some(batch_gradient),
    metric_name: Some(metric_name),
    metrics: Some(metrics),
    total_value: Some(total_value),
    curvature: Some(curvature),
    description: Some(description),
    prox: Some(prox),
    penalty: Some(penalty),
    penalty_subgradient: Some(penalty_subgradient),
    samples: Some(samples),
    sample_gradient: Some(sample_gradient),
    total_gradient: Some(total_gradient),
};

struct Held {
    objective: Box<dyn Objective>,
    agents: usize,
    dim: usize,
    metric_names: Vec<CString>,
    description: CString,
}

thread_local!(static LAST_ERROR: RefCell<CString> = RefCell::default());

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

/// Runs `work`; on an error or a panic, leaves the message for `last_error`.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Option<T> {
    // The library has its own copy of std, so this hook sees its panics alone.
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        std::panic::set_hook(Box::new(|panic| {
            let payload = panic.payload();
            let text = payload
                .downcast_ref::<&str>()
                .copied()
                .or(payload.downcast_ref::<String>().map(String::as_str));
            let place = panic.location().map_or(String::new(), |place| format!(" in {place}"));
            LAST_ERROR.set(c_string(&format!("a panic{place}: {}", text.unwrap_or("no message"))));
        }));
    });
    catch_unwind(AssertUnwindSafe(work))
        .ok()?
        .map_err(|error| LAST_ERROR.set(c_string(&error.to_string())))
        .ok()
}

/// Runs `work` on an instance. It answers `false` where an optional function has no answer.
unsafe fn call(instance: Instance, work: impl FnOnce(&Held) -> Result<bool>) -> c_int {
    // SAFETY: `instance` came from `create`.
    match guarded(|| work(unsafe { &*instance.cast() })) {
        Some(true) => abi::OK,
        Some(false) => abi::ABSENT,
        None => abi::ERROR,
    }
}

/// Copies an optional answer, which must have `length` entries.
unsafe fn write(answer: Option<impl AsRef<[f64]>>, out: *mut f64, length: usize) -> Result<bool> {
    let Some(answer) = answer.as_ref().map(AsRef::as_ref) else { return Ok(false) };
    if answer.len() != length {
        return Err(Error::new(format!(
            "it returned {} numbers where `dim` is {length}",
            answer.len()
        )));
    }
    // SAFETY: the caller's buffer has `length` entries.
    unsafe { from_raw_parts_mut(out, length) }.copy_from_slice(answer);
    Ok(true)
}

/// # Safety
/// `parameters` and `directory` are C strings.
pub unsafe fn create(
    build: fn(&Setup) -> Result<Box<dyn Objective>>,
    parameters: *const c_char,
    agents: usize,
    seed: u64,
    directory: *const c_char,
) -> *mut c_void {
    // SAFETY: as the caller promises.
    let [parameters, directory] =
        [parameters, directory].map(|text| unsafe { CStr::from_ptr(text) }.to_string_lossy());
    let held = guarded(|| {
        let setup = Setup::new(&parameters, agents, seed, &*directory)?;
        let objective = build(&setup)?;
        setup.refuse_unread_keys()?;
        if objective.moves() {
            let fix = "use the built-in objective, or one in Python";
            return Err(format!("a compiled plugin cannot `drift`; {fix}").into());
        }
        let metric_names = objective.metric_names().iter().map(|name| c_string(name)).collect();
        Ok(Held {
            agents,
            dim: objective.dim(),
            metric_names,
            description: c_string(&objective.description()),
            objective,
        })
    });
    held.map_or(std::ptr::null_mut(), |held| Box::into_raw(Box::new(held)).cast())
}

unsafe extern "C" fn destroy(instance: *mut c_void) {
    // SAFETY: `instance` came from `create`, and is not used again.
    let held = unsafe { Box::from_raw(instance.cast::<Held>()) };
    guarded(|| {
        drop(held);
        Ok(())
    });
}

unsafe extern "C" fn dimension(instance: Instance) -> usize {
    // SAFETY: the contract.
    unsafe { &*instance.cast::<Held>() }.dim
}

unsafe extern "C" fn value(
    instance: Instance,
    agent: usize,
    x: *const f64,
    out: *mut f64,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        call(instance, |held| {
            write(Some([held.objective.value(agent, from_raw_parts(x, held.dim))?]), out, 1)
        })
    }
}

unsafe extern "C" fn gradient(
    instance: Instance,
    agent: usize,
    x: *const f64,
    out: *mut f64,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        call(instance, |held| {
            held.objective
                .gradient(agent, from_raw_parts(x, held.dim), from_raw_parts_mut(out, held.dim))
                .map(|()| true)
        })
    }
}

unsafe extern "C" fn last_error() -> *const c_char {
    LAST_ERROR.with_borrow(|message| message.as_ptr())
}

unsafe extern "C" fn optimum(instance: Instance, members: *const u8, out: *mut f64) -> c_int {
    // SAFETY: the contract.
    unsafe {
        call(instance, |held| {
            let members: Vec<bool> =
                from_raw_parts(members, held.agents).iter().map(|&byte| byte != 0).collect();
            write(held.objective.optimum(&members)?, out, held.dim)
        })
    }
}

unsafe extern "C" fn start(instance: Instance, agent: usize, out: *mut f64) -> c_int {
    // SAFETY: the contract.
    unsafe { call(instance, |held| write(held.objective.start(agent)?, out, held.dim)) }
}

unsafe extern "C" fn batch_gradient(
    instance: Instance,
    agent: usize,
    x: *const f64,
    batch: usize,
    seed: u64,
    out: *mut f64,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        call(instance, |held| {
            let x = from_raw_parts(x, held.dim);
            let out = from_raw_parts_mut(out, held.dim);
            held.objective.batch_gradient(agent, x, batch, seed, out).map(|()| true)
        })
    }
}

unsafe extern "C" fn metric_name(instance: Instance, index: usize) -> *const c_char {
    // SAFETY: the contract.
    unsafe { &*instance.cast::<Held>() }
        .metric_names
        .get(index)
        .map_or(std::ptr::null(), |name| name.as_ptr())
}

unsafe extern "C" fn metrics(instance: Instance, x: *const f64, out: *mut f64) -> c_int {
    // SAFETY: the contract.
    unsafe {
        call(instance, |held| {
            held.objective
                .metrics(
                    from_raw_parts(x, held.dim),
                    from_raw_parts_mut(out, held.metric_names.len()),
                )
                .map(|()| true)
        })
    }
}

unsafe extern "C" fn total_value(instance: Instance, x: *const f64, out: *mut f64) -> c_int {
    // SAFETY: the contract.
    unsafe {
        call(instance, |held| {
            write(
                held.objective.total_value(from_raw_parts(x, held.dim))?.map(|total| [total]),
                out,
                1,
            )
        })
    }
}

unsafe extern "C" fn curvature(instance: Instance, agent: usize, out: *mut f64) -> c_int {
    // SAFETY: the contract.
    unsafe {
        call(instance, |held| {
            let bounds = held.objective.curvature((agent != usize::MAX).then_some(agent))?;
            write(bounds.map(|bounds| [bounds.smoothness, bounds.strong_convexity]), out, 2)
        })
    }
}

unsafe extern "C" fn description(instance: Instance) -> *const c_char {
    // SAFETY: the contract.
    unsafe { &*instance.cast::<Held>() }.description.as_ptr()
}

unsafe extern "C" fn prox(instance: Instance, x: *mut f64, step: f64) -> c_int {
    // SAFETY: the contract.
    unsafe { call(instance, |held| held.objective.prox(from_raw_parts_mut(x, held.dim), step)) }
}

unsafe extern "C" fn penalty(instance: Instance, x: *const f64, out: *mut f64) -> c_int {
    // SAFETY: the contract.
    unsafe {
        call(instance, |held| {
            write(Some([held.objective.penalty(from_raw_parts(x, held.dim))?]), out, 1)
        })
    }
}

unsafe extern "C" fn penalty_subgradient(
    instance: Instance,
    x: *const f64,
    out: *mut f64,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        call(instance, |held| {
            held.objective
                .penalty_subgradient(from_raw_parts(x, held.dim), from_raw_parts_mut(out, held.dim))
        })
    }
}

unsafe extern "C" fn samples(instance: Instance, agent: usize, out: *mut usize) -> c_int {
    // SAFETY: the contract.
    unsafe {
        call(instance, |held| {
            Ok(held.objective.samples(agent)?.map(|count| out.write(count)).is_some())
        })
    }
}

unsafe extern "C" fn sample_gradient(
    instance: Instance,
    agent: usize,
    sample: usize,
    x: *const f64,
    out: *mut f64,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        call(instance, |held| {
            held.objective
                .sample_gradient(
                    agent,
                    sample,
                    from_raw_parts(x, held.dim),
                    from_raw_parts_mut(out, held.dim),
                )
                .map(|()| true)
        })
    }
}

unsafe extern "C" fn total_gradient(instance: Instance, x: *const f64, out: *mut f64) -> c_int {
    // SAFETY: the contract.
    unsafe {
        call(instance, |held| {
            held.objective
                .total_gradient(from_raw_parts(x, held.dim), from_raw_parts_mut(out, held.dim))
        })
    }
}
