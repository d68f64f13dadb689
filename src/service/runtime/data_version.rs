//! Polling for the data version and the keys. Nothing is trusted from before a request arrived, which is what lets
//! replicas share only the database.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

use cerne_engine::error::{Error, Result};
use foldhash::HashMap;
use tokio::sync::Mutex;

use super::cache::Cache;
use crate::store::{Caller, DataVersion, PollResult, Store, VersionPoller};

/// The database as a request finds it.
#[derive(Clone)]
pub(super) struct DatabaseState {
    pub data_version: DataVersion,
    pub cache: Arc<Cache>,
    /// Each key's holder, by the key's digest; `None` for a revoked key.
    pub keys: Arc<HashMap<Vec<u8>, Option<Arc<Caller>>>>,
}

impl DatabaseState {
    pub fn empty(cache_mb: u64) -> Self {
        Self { data_version: DataVersion::default(), cache: Arc::new(Cache::new(cache_mb)), keys: Arc::default() }
    }

    fn update(&mut self, polled: PollResult, cache_mb: u64) {
        self.data_version = polled.latest;
        // A restored database uses the same version numbers for other data.
        if polled.was_restored {
            self.cache = Arc::new(Cache::new(cache_mb));
        }
        if let Some(keys) = polled.keys {
            let mut holders = HashMap::default();
            for key in keys {
                let holder = if key.revoked_at.is_none() { Some(Arc::new(key.holder)) } else { None };
                holders.insert(key.digest, holder);
            }
            self.keys = Arc::new(holders);
        }
    }
}

/// Requests that wait together share the next poll, so many of them cost the database little more than one.
pub(super) struct SharedPoller {
    cache_mb: u64,
    polls_begun: AtomicU64,
    last: Mutex<LastPoll>,
}

struct LastPoll {
    /// Which poll it was, counting from 1.
    number: u64,
    poller: VersionPoller,
    state: DatabaseState,
    error: Option<Error>,
}

impl SharedPoller {
    pub fn new(state: DatabaseState, cache_mb: u64) -> Self {
        let last = LastPoll { number: 0, poller: VersionPoller::default(), state, error: None };
        Self { cache_mb, polls_begun: AtomicU64::new(0), last: Mutex::new(last) }
    }

    pub async fn last_state(&self) -> DatabaseState {
        self.last.lock().await.state.clone()
    }

    /// The result of a poll that began after this call did.
    pub async fn poll(&self, store: &Store) -> Result<DatabaseState> {
        let begun_on_arrival = self.polls_begun.load(SeqCst);
        let last = &mut *self.last.lock().await;
        if last.number <= begun_on_arrival {
            let number = self.polls_begun.fetch_add(1, SeqCst) + 1;
            match last.poller.poll(store).await {
                Ok(polled) => {
                    last.state.update(polled, self.cache_mb);
                    last.error = None;
                }
                Err(error) => last.error = Some(error.into()),
            }
            // The number is set last, so that a poll whose caller went away counts for nothing.
            last.number = number;
        }
        match &last.error {
            Some(error) => Err(error.clone()),
            None => Ok(last.state.clone()),
        }
    }
}
