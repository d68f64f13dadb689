//! Cerne, an open market-risk service. Its interfaces are HTTP and the command line; this library only starts it.
//!
//! A request goes one way: `api` → `service` → the crate `cerne-engine`, with `store` and the crate `cerne-import`
//! beside it. `docs/architecture.md` has the map.

mod api;
mod cli;
mod limits;
mod report;
mod service;
mod store;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use cli::run;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A panic fails its own request, and must not shut out every later one.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
