//! What every request runs on: the data version, caches, the compute pool, jobs and access. Nothing here knows what
//! a calculation computes.

pub mod access;
mod blocking;
mod cache;
mod compute_pool;
pub mod conditions;
mod data_version;
mod derived;
mod histories;
mod inputs;
pub mod jobs;
mod lanes;
mod master;
mod opened_funds;
mod page;
mod recent;
mod service;
mod shares;
mod versioned_data;
mod worker;

pub(super) use self::blocking::wait;
pub(super) use self::cache::KeptAnswer;
pub(super) use self::compute_pool::{Turn, wait_for_turn};
pub(super) use self::inputs::{Changes, Input, Inputs};
pub(super) use self::lanes::in_lanes;
pub(super) use self::opened_funds::OpenedFunds;
pub(super) use self::page::Page;
pub(super) use self::recent::Record;
pub(super) use self::service::ENGINE_VERSION;
pub use self::service::Service;
pub use self::shares::Shares;
pub(super) use self::versioned_data::VersionedData;
