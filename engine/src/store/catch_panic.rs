//! Turns sled's panics, which some damage provokes, into errors.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    static CONTAINED: Cell<bool> = const { Cell::new(false) };
}

/// Tells a panic hook whether the engine will catch this thread's panic and report it as an error.
///
/// sled panics on some damaged files. The engine leaves the process's hook alone, so a host that
/// wants no message on standard error returns early from its hook when this is true.
pub fn panic_is_contained() -> bool {
    CONTAINED.get()
}

/// Runs `work`, and gives the message of its panic if it has one.
pub(super) fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    let outer = CONTAINED.replace(true);
    let result = catch_unwind(AssertUnwindSafe(work));
    CONTAINED.set(outer);
    result.map_err(|panic| {
        // sled's messages go on to print whole nodes.
        let first_line = crate::system::panic::message(&*panic).lines().next();
        first_line.unwrap_or_default().chars().take(100).collect()
    })
}
