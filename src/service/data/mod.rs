//! What is stored, as users send and read it: market data, portfolios, scenario sets, and the record of writes and runs.

pub mod b3_margins;
pub mod book_request;
pub mod close_out_defaults;
pub mod curves;
pub mod date_range;
mod effect;
mod event_checks;
pub mod files;
pub mod generation;
pub mod implied_surfaces;
pub mod market_data;
pub mod market_writes;
pub mod portfolios;
pub mod quality;
pub mod revisions;
pub mod runs;
pub mod sample;
pub mod scenario_set_data;
pub mod scenario_sets;
pub mod securities;
pub mod security_writes;
mod snapshot;
pub mod stored_sets;
pub mod surfaces;
