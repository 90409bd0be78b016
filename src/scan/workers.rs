//! Sharing numbered pieces of work among threads.

use crate::budget::STACK_BYTES;
use rankcert_readers::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Runs `work` on this thread and on more, and gives each the means to take the next number below `count`.
pub fn share_out(jobs: usize, count: usize, work: impl Fn(&mut dyn Iterator<Item = usize>) + Sync) {
    let next = AtomicUsize::new(0);
    let worker = || {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        work(&mut numbers.take_while(|&number| number < count));
    };
    std::thread::scope(|scope| {
        for _ in 1..jobs.min(count) {
            // If a thread cannot be started, the others take its share.
            let _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, worker);
        }
        worker();
    });
}

/// A fault in one piece of work must not lose the others.
pub fn without_panic<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::Internal("a panic".into())))
}
