//! The service as its users meet it: the real binary, real HTTP and real PostgreSQL. One module for each resource.

#[path = "../support/mod.rs"]
mod support;

mod backtests;
mod capital;
mod docs;
mod evaluation;
mod market_data;
mod openapi;
mod portfolios;
mod process;
mod refusals;
mod var_figures;
mod var_history;
mod var_properties;
