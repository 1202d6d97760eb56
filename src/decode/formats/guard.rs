//! Turns the panic of a library that reads a damaged file into an error.

use std::cell::Cell;

use anyhow::{Result, anyhow};

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread is about to become an error about the input. A panic hook should let it pass.
#[cfg(feature = "service")]
pub fn panic_is_caught() -> bool {
    GUARDED.get()
}

pub fn guarded<T>(step: impl FnOnce() -> Result<T>) -> Result<T> {
    GUARDED.set(true);
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(step));
    GUARDED.set(false);
    result.unwrap_or_else(|_| Err(anyhow!("its structure is inconsistent")))
}
