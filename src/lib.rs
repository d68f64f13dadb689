//! Cerne, an open market-risk service. Its interfaces are HTTP and the command line; this library only starts it.
//!
//! A request goes one way: `api` → `service` → `risk` → `instruments` → `market` and `math`, with `store` and
//! `import` beside the engine. `docs/architecture.md` has the map.

mod api;
mod cli;
mod error;
mod import;
mod instruments;
mod json;
mod limits;
mod market;
mod math;
mod report;
mod risk;
mod service;
mod store;

pub use cli::run;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
