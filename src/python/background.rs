//! Work without the GIL, which Ctrl-C can stop.
//!
//! Python runs signal handlers on its main thread only, and only when asked. So the work gets a thread of its own, and the
//! caller waits, and asks now and then. Pools are made for each piece of work, never shared: a global one would hang in
//! a process that was forked, as those of `multiprocessing` are.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use super::errors::{exception, of_panic};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::run::on_threads;

/// How often signals are looked for, and progress is shown.
const TICK: Duration = Duration::from_millis(50);

/// How long cancelled work is waited for. After that it is left to end by itself, so that Ctrl-C acts within a second.
const GRACE: Duration = Duration::from_millis(700);

/// That of a program's main thread, on which the command reads its specs.
const STACK_BYTES: usize = 8 << 20;

/// Does `work` on the calling thread, where nothing can stop it.
pub fn briefly<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    outcome(py.detach(|| catch_unwind(AssertUnwindSafe(work))))
}

fn outcome<T>(ended: std::thread::Result<Result<T>>) -> PyResult<T> {
    ended.map_err(|payload| of_panic(payload.as_ref()))?.map_err(exception)
}

/// Does `work` on a thread that heeds the token which it is given.
pub fn patiently<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Cancel) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    watching(py, work, || Ok(()))
}

/// The same for work that uses rayon, on all the threads that the process may use.
pub fn in_parallel<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    patiently(py, |cancel| on_threads(0, cancel, Path::new("bifsweep"), work))
}

/// As [`patiently`], with `on_tick` called meanwhile. An exception from that, or from a signal's handler, stops the work.
pub fn watching<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Cancel) -> Result<T> + Send + 'static,
    mut on_tick: impl FnMut() -> PyResult<()>,
) -> PyResult<T> {
    let cancel = Cancel::default();
    let heeded = cancel.clone();
    let (finished, mut ending) = mpsc::channel();
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        heeded.watch();
        // Nobody listens if the grace has run out.
        let _ = finished.send(catch_unwind(AssertUnwindSafe(|| heeded.catch(|| work(&heeded)))));
    })?;
    // A receiver may be lent to another thread only exclusively.
    let mut wait = |limit: Duration| {
        let ending = &mut ending;
        py.detach(move || ending.recv_timeout(limit))
    };
    loop {
        match wait(TICK) {
            Ok(ended) => return outcome(ended),
            Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("bifsweep's thread was lost")),
            Err(RecvTimeoutError::Timeout) => {}
        }
        if let Err(interruption) = py.check_signals().and_then(|()| on_tick()) {
            cancel.cancel();
            let _ = wait(GRACE);
            return Err(interruption);
        }
    }
}
