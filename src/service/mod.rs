//! Loads the data that a request needs, runs the engine off the async threads, and records the result.

pub mod backtests;
mod cache;
mod calculation;
pub mod capital;
pub mod clearing;
pub mod curves;
pub mod cvm;
pub mod evaluation;
pub mod files;
mod inputs;
pub mod leverage;
pub mod margin;
pub mod margin_backtest;
pub mod market_data;
mod market_writes;
mod page;
pub mod pnl;
pub mod portfolios;
pub mod runs;
mod sample;
pub mod scenario_sets;
mod scope;
pub mod stress;
pub mod valuation;
pub mod var;

use std::sync::Arc;

use tokio::runtime::Handle;

use self::cache::Cache;
pub use self::market_writes::{MarketReceipt, Withdrawal};
pub use self::sample::FIRST_REQUEST;
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::store::{Revision, Store};

#[derive(Clone)]
pub struct Service {
    store: Store,
    cache: Arc<Cache>,
    pub limits: Arc<Limits>,
}

impl Service {
    pub fn new(store: Store, limits: Limits, cache_mb: u64) -> Self {
        Self { store, cache: Arc::new(Cache::new(cache_mb)), limits: Arc::new(limits) }
    }

    pub async fn check_database(&self) -> Result<()> {
        self.store.version().await.map(drop)
    }

    async fn revise(&self, source: &str) -> Result<Revision> {
        self.store.revise(source).await
    }

    /// Runs CPU-bound work on a thread where it cannot hold up other requests.
    async fn off_thread<T: Send + 'static>(&self, work: impl FnOnce(&Self) -> Result<T> + Send + 'static) -> Result<T> {
        let (service, span) = (self.clone(), tracing::Span::current());
        tokio::task::spawn_blocking(move || span.in_scope(|| work(&service))).await.map_err(Error::internal)?
    }
}

/// Waits for the database from within [`Service::off_thread`].
fn wait<T>(query: impl Future<Output = T>) -> T {
    Handle::current().block_on(query)
}
