//! Stopping a run from another thread.
//!
//! Each run has worker threads of its own, which [`Cancel::watch`] ties to its token. Long loops call
//! [`checkpoint`], which unwinds once the token is set, as far as [`Cancel::catch`]. So no solver needs an
//! argument or a result for it, and none can pass off half an answer as a whole one.

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use crate::error::{AtPath, Error, Result};

/// Stops the runs whose options hold a clone of it. They then end with [`Error::Cancelled`].
///
/// A program that is built with `panic = "abort"` stops only between jobs.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

thread_local! {
    static WATCHED: OnceCell<Cancel> = const { OnceCell::new() };
}

/// What a cancelled worker unwinds with.
struct Unwinding;

impl Cancel {
    /// Asks for the stop, and returns at once. It may be called from any thread, and cannot be undone.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.0.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Makes [`checkpoint`] heed this token on the calling thread, for as long as that lives.
    pub(crate) fn watch(&self) {
        WATCHED.with(|watched| {
            watched.get_or_init(|| self.clone());
        });
    }

    /// Runs `body`, unless or until the run is cancelled.
    pub(crate) fn catch<T>(&self, body: impl FnOnce() -> Result<T>) -> Result<T> {
        self.check()?;
        // Whatever `body` leaves half changed is dropped with it: only the error comes out.
        match catch_unwind(AssertUnwindSafe(body)) {
            Ok(result) => result,
            Err(payload) if payload.is::<Unwinding>() => Err(Error::Cancelled),
            Err(payload) => resume_unwind(payload),
        }
    }
}

/// Does `work` on a thread that heeds the token which it is given, and sets that after `limit`.
pub fn within<T: Send>(limit: Duration, work: impl FnOnce(&Cancel) -> Result<T> + Send) -> Result<T> {
    let cancel = Cancel::default();
    let (finished, waiting) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        let heeding = || {
            let _finished = finished;
            cancel.watch();
            cancel.catch(|| work(&cancel))
        };
        let worker = std::thread::Builder::new().spawn_scoped(scope, heeding).at(Path::new("a thread"))?;
        let _ = waiting.recv_timeout(limit);
        cancel.cancel();
        worker.join().unwrap_or_else(|payload| resume_unwind(payload))
    })
}

/// Leaves the work in hand if its run is cancelled. It belongs in any loop that can take a noticeable time,
/// but never under a lock.
#[inline]
pub fn checkpoint() {
    let is_cancelled = WATCHED.with(|watched| watched.get().is_some_and(|cancel| cancel.check().is_err()));
    if cfg!(panic = "unwind") && is_cancelled {
        // Unlike `panic!`, this prints nothing.
        resume_unwind(Box::new(Unwinding));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::continuation::{Scanner, ScannerScratch};
    use crate::equilibria::{Solutions, Solver, Workspace};
    use crate::expr::Interval;
    use crate::testing::system;

    /// Whether `work` is left, when the run is cancelled as it begins.
    fn is_left(work: impl FnOnce() + Send) -> bool {
        let on_own_thread = || {
            let cancel = Cancel::default();
            cancel.watch();
            cancel.catch(|| {
                cancel.cancel();
                work();
                Ok(())
            })
        };
        matches!(std::thread::scope(|scope| scope.spawn(on_own_thread).join().unwrap()), Err(Error::Cancelled))
    }

    #[test]
    fn planning_searching_and_following_can_be_left() {
        let toggle = "states: {x: {min: 0}, y: {min: 0}}\nequations: {x: exp(-x*y) - x, y: exp(-x - y) - y}";
        assert!(is_left(|| drop(Solver::new(system(toggle, &[])))));

        let solver = Solver::new(system(toggle, &[]));
        assert!(is_left(|| solver.solve(&[], 1, &mut Workspace::default(), &mut Solutions::default())));

        let range = Interval::new(1.0, 2.0);
        let scanner = Scanner::new(system("states: {x: }\nparameters: {a: 1}\nequations: {x: a - x}", &[("a", range)]));
        assert!(is_left(|| drop(scanner.diagram(range, &[], &[], &mut ScannerScratch::default()))));
        assert!(!is_left(|| ()));
    }
}
