//! The handle that every route is given.

use std::sync::Arc;

use cerne_engine::error::{Error, Result};
use cerne_engine::market::Date;
use chrono::Utc;

use super::cache::Cache;
use super::compute_pool::ComputePool;
use super::data_version::{DatabaseState, SharedPoller};
use crate::limits::Limits;
use crate::store::{Caller, RequestKey, Store, Version};

pub const ENGINE_VERSION: &str = env!("CARGO_PKG_VERSION");

/// The service as one caller sees it at one moment.
#[derive(Clone)]
pub struct Service {
    pub limits: Arc<Limits>,
    pub(in crate::service) store: Store,
    pub(in crate::service) caller: Arc<Caller>,
    /// The request's `Idempotency-Key`, which is stored with whatever the request makes.
    pub(in crate::service) request_key: Option<Arc<RequestKey>>,
    pub(super) state: DatabaseState,
    pub(super) compute_pool: Arc<ComputePool>,
    poller: Arc<SharedPoller>,
    /// Whether this process takes tasks from the queue.
    pub has_own_worker: bool,
}

impl Service {
    /// The new service sees nothing stored until it is [`refreshed`](Self::refreshed).
    pub fn new(store: Store, limits: Limits, cache_mb: u64, caller: Caller) -> Self {
        let limits = Arc::new(limits);
        let state = DatabaseState::empty(cache_mb);
        let poller = Arc::new(SharedPoller::new(state.clone(), cache_mb));
        let compute_pool = ComputePool::new(limits.clone());
        Self {
            limits,
            store,
            caller: Arc::new(caller),
            request_key: None,
            state,
            compute_pool,
            poller,
            has_own_worker: false,
        }
    }

    /// The same service, seeing every write that was acknowledged before this call, by any process.
    pub async fn refreshed(&self) -> Result<Self> {
        Ok(Self { state: self.poller.poll(&self.store).await?, ..self.clone() })
    }

    /// The same service as the last request saw it, without asking the database.
    pub(in crate::service) async fn latest_seen(&self) -> Self {
        Self { state: self.poller.last_state().await, ..self.clone() }
    }

    pub(in crate::service) fn acting_for(self, caller: Arc<Caller>) -> Self {
        Self { caller, ..self }
    }

    pub(in crate::service) fn cache(&self) -> &Cache {
        &self.state.cache
    }

    /// Each gauge's name, meaning and value.
    pub async fn gauges(&self) -> Result<[(&'static str, &'static str, i64); 3]> {
        Ok([
            ("heavy_calculations", "Heavy calculations running here", self.compute_pool.busy() as i64),
            ("job_backlog", "Calculations that jobs have queued or running", self.store.backlog().await?),
            ("data_version", "The version of the stored data", self.data_version()),
        ])
    }

    /// The latest version when the request arrived.
    pub fn data_version(&self) -> Version {
        self.state.data_version.number
    }

    /// In UTC. Nothing that is stored under a later date counts as the latest.
    pub(in crate::service) fn today(&self) -> Date {
        Utc::now().date_naive().into()
    }

    /// Runs CPU-bound work on a thread where it cannot hold up other requests.
    pub(in crate::service) async fn off_thread<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let service = self.clone();
        let span = tracing::Span::current();
        tokio::task::spawn_blocking(move || span.in_scope(|| work(&service))).await.map_err(Error::internal)?
    }
}
