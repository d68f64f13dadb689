//! Records whose type belongs to a room above this one, and a cache of those that grow while they are kept.

use std::any::Any;
use std::sync::{Arc, Mutex};

use indexmap::IndexMap;

use crate::locked;

pub trait Record: Any + Send + Sync {
    /// Roughly how much memory it takes.
    fn bytes(&self) -> usize;
}

/// The most that are kept, however small.
const MOST: usize = 2000;

/// The last to be used is kept whatever its size, and as many before it as fit.
pub struct Recent {
    bytes: usize,
    /// The least recent first.
    records: Mutex<IndexMap<[u8; 32], Arc<dyn Record>>>,
}

impl Recent {
    pub fn new(megabytes: u64) -> Self {
        Self { bytes: (megabytes as usize) << 20, records: Mutex::default() }
    }

    pub fn get_or_make<T: Record>(&self, key: [u8; 32], make: impl FnOnce() -> T) -> Arc<T> {
        let mut records = locked(&self.records);
        let record = records.shift_remove(&key).and_then(of_type).unwrap_or_else(|| Arc::new(make()));
        let mut room = self.bytes.saturating_sub(record.bytes());
        let fits = |other: &&Arc<dyn Record>| room.checked_sub(other.bytes()).map(|left| room = left).is_some();
        let dropped = records.len() - records.values().rev().take(MOST).take_while(fits).count();
        records.drain(..dropped);
        records.insert(key, record.clone());
        record
    }

    /// The most recent first.
    pub fn all<T: Record>(&self) -> Vec<Arc<T>> {
        let records = locked(&self.records);
        records.values().rev().cloned().filter_map(of_type).collect()
    }
}

pub fn of_type<T: Record>(record: Arc<dyn Record>) -> Option<Arc<T>> {
    let record: Arc<dyn Any + Send + Sync> = record;
    record.downcast().ok()
}
