//! Each key's share of something that all callers need, so that no one key can take it all.

use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use tokio::sync::Semaphore;

use crate::locked;

pub struct Shares {
    size: usize,
    by_key: Mutex<HashMap<String, Arc<Semaphore>>>,
}

impl Shares {
    /// Each key gets so many places, and at least one.
    pub fn of(size: usize) -> Self {
        Self { size: size.max(1), by_key: Mutex::default() }
    }

    pub fn for_key(&self, key: &str) -> Arc<Semaphore> {
        let mut by_key = locked(&self.by_key);
        by_key.entry(key.into()).or_insert_with(|| Arc::new(Semaphore::new(self.size))).clone()
    }
}
